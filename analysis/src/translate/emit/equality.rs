//! The HLL which says that two values, each in the streams of its own model, are equal; and why two
//! models cannot be compared.

use std::fmt;

use super::observed::{MAX_CELLS, Observed};
use super::print::{identifier, literal};
use crate::hll::{self, Stream, Values};
use crate::translate::values::formula::{Formula, Sort};
use crate::translate::values::shape::tuples;

/// Why `equiv` cannot pair two models.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NotComparable {
    UnpairedOperation(String),
    DifferentParameters(String),
    DifferentTypes(String),
    /// Of an instance without code.
    DifferentSpecifications(String),
    AmbiguousConstant(String),
    TooLarge(String),
    TooManyCalls {
        machine: String,
        limit: usize,
    },
    /// See [`super::trace_map::TraceMap::has_unobserved_calls`].
    UnobservedCalls,
    /// The design's input `operation` has no value for this operation of the root.
    UnselectableOperation(String),
    /// Of the design.
    UnpairedInput(String),
    /// Of the design.
    UnpairedOutput(String),
    NothingToCompare,
}

/// One scalar of a value, as HLL writes it.
pub(super) struct Scalar {
    pub text: String,
    /// The condition under which it means anything, for the result of a partial function.
    pub guard: Option<String>,
    pub kind: ScalarKind,
}

#[derive(PartialEq, Eq)]
pub(super) enum ScalarKind {
    Bool,
    Integer,
    Named(Vec<Element>),
}

/// An element of an enumeration.
#[derive(PartialEq, Eq)]
pub(super) struct Element {
    pub name: String,
    pub path: String,
}

/// The conjunction.
pub(super) fn all(parts: &[String]) -> String {
    if parts.is_empty() { "true".into() } else { format!("({})", parts.join(" & ")) }
}

pub(super) fn equal(one: &Observed, other: &Observed) -> Result<String, NotComparable> {
    if !one.is_laid_out_as(other) {
        return Err(NotComparable::DifferentTypes(one.name.clone()));
    }
    equal_scalars(&scalars(one)?, &scalars(other)?, &one.name)
}

pub(super) fn equal_lists(
    left: &[Observed],
    right: &[Observed],
) -> Result<Vec<String>, NotComparable> {
    left.iter().zip(right).map(|(one, other)| equal(one, other)).collect()
}

pub(super) fn equal_scalars(
    left: &[Scalar],
    right: &[Scalar],
    name: &str,
) -> Result<String, NotComparable> {
    let differ = || NotComparable::DifferentTypes(name.to_owned());
    if left.len() != right.len() {
        return Err(differ());
    }
    let mut parts = Vec::new();
    for (one, other) in left.iter().zip(right) {
        let same = one.equals(other).ok_or_else(differ)?;
        parts.push(match &one.guard {
            Some(guard) => format!("({guard} -> {same})"),
            None => same,
        });
    }
    Ok(all(&parts))
}

/// The scalars of a B value.
pub(super) fn scalars(observed: &Observed) -> Result<Vec<Scalar>, NotComparable> {
    let shape = observed.shape();
    let leaves = shape.leaves().ok().filter(|_| shape.cells() <= MAX_CELLS);
    let leaves = leaves.ok_or_else(|| NotComparable::TooLarge(observed.name.clone()))?;
    let streams = || observed.paths().iter().zip(&leaves);
    let mut scalars = Vec::new();
    for (path, leaf) in streams() {
        for tuple in tuples(&leaf.parameters) {
            let guards = streams()
                .filter(|(_, other)| other.is_domain_of(leaf))
                .map(|(path, domain)| application(path, &tuple[..domain.parameters.len()]));
            scalars.push(Scalar {
                text: application(path, &tuple),
                guard: guards.reduce(|one, other| format!("{one} & {other}")),
                kind: ScalarKind::of(&leaf.result.sort),
            });
        }
    }
    Ok(scalars)
}

/// The scalars of a stream of a design.
pub(super) fn design_scalars(stream: &Stream) -> Vec<Scalar> {
    let scalar = |leaf: &hll::Leaf| {
        let kind = match &leaf.values {
            Values::Bool => ScalarKind::Bool,
            Values::Int(_) => ScalarKind::Integer,
            Values::Named { names, codes } => ScalarKind::Named(
                codes
                    .iter()
                    .filter_map(|code| names.get(*code as usize))
                    .map(|name| Element { name: name.to_string(), path: name.to_string() })
                    .collect(),
            ),
        };
        Scalar { text: format!("::{}{}", stream.path, leaf.suffix), guard: None, kind }
    };
    stream.leaves.iter().map(scalar).collect()
}

/// The stream at a path, applied to literals if it is a function.
fn application(path: &str, arguments: &[Formula]) -> String {
    if arguments.is_empty() {
        return path.to_owned();
    }
    let arguments: Vec<String> = arguments
        .iter()
        .map(|argument| literal(&argument.domain.sort, argument.known().unwrap_or(0)))
        .collect();
    format!("{path}({})", arguments.join(", "))
}

impl Scalar {
    /// `None` if the types differ. Elements are equal if they have the same name, since each side
    /// has its own enumerations.
    fn equals(&self, other: &Scalar) -> Option<String> {
        let (ScalarKind::Named(ours), ScalarKind::Named(theirs)) = (&self.kind, &other.kind) else {
            return (self.kind == other.kind).then(|| format!("{} = {}", self.text, other.text));
        };
        let mut cases = Vec::new();
        for own in ours {
            let twin = theirs.iter().find(|twin| twin.name == own.name)?;
            cases.push(format!("({} = {} & {} = {})", self.text, own.path, other.text, twin.path));
        }
        Some(format!("({})", cases.join(" # ")))
    }
}

impl ScalarKind {
    fn of(sort: &Sort) -> ScalarKind {
        match sort {
            Sort::Bool => ScalarKind::Bool,
            Sort::Integer => ScalarKind::Integer,
            Sort::Enumerated(enumeration) => ScalarKind::Named(
                (0..)
                    .zip(&enumeration.source.elements)
                    .map(|(code, name)| Element {
                        name: identifier(name),
                        path: literal(sort, code),
                    })
                    .collect(),
            ),
        }
    }
}

impl fmt::Display for NotComparable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        use NotComparable::*;
        match self {
            UnpairedOperation(name) => write!(f, "only one of the two has the operation `{name}`"),
            DifferentParameters(name) => write!(f, "`{name}` has different parameters in the two"),
            DifferentTypes(name) => write!(f, "`{name}` has different types in the two"),
            DifferentSpecifications(name) => write!(
                f,
                "`{name}` has no code, and its text, its sets or its constants differ in the two"
            ),
            AmbiguousConstant(name) => write!(f, "several free constants are called `{name}`"),
            TooLarge(name) => write!(f, "`{name}` is too large to compare"),
            TooManyCalls { machine, limit } => {
                write!(f, "a cycle has more than {limit} calls of `{machine}`, which has no code")
            }
            UnobservedCalls => {
                write!(f, "a loop that its invariant stands for calls a machine without code")
            }
            UnselectableOperation(name) => {
                write!(f, "the design's `operation` has no value `{name}`")
            }
            UnpairedInput(name) => write!(
                f,
                "the design's input `{name}` is not an input of a root operation, a free \
                 constant, or the result of just one call of a machine without code"
            ),
            UnpairedOutput(name) => write!(
                f,
                "the design's output `{name}` is neither an output of a root operation nor the \
                 name of just one variable"
            ),
            NothingToCompare => {
                write!(f, "there is nothing to compare: no output, and no variable that both have")
            }
        }
    }
}
