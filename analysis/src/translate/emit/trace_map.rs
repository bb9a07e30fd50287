//! A run of the HLL model in B terms: for each cycle the operation, its inputs and outputs, and the
//! variables.

use std::sync::Arc;

use num_bigint::BigInt;
use prover::{Op, Sort, Term, Value};

use super::document::{Document, Held};
use super::print::{identifier, literal};
use crate::Method;
use crate::b::ir::Span;
use crate::translate::values::formula::{self, Domain};
use crate::translate::values::shape::{Leaf, Shape, tuples};
use crate::translate::values::value::LISTED;

/// Gives the value at one step of the stream at an absolute path, applied to its arguments if it is
/// a function. As in HLL, an element of an enumeration is its number; so is a Boolean argument.
pub type Reader<'a, T = Value> = &'a dyn Fn(&str, &[i128]) -> Option<T>;

/// The most scalars of one value that are read.
const MOST_CELLS: u64 = 16 * LISTED;

/// A place in a cycle. First comes the root's header with a digest of the operation's name, or an
/// initialisation with a digest of its instance's name. Then comes each call and loop on the way,
/// with the number of iterations done.
pub type Site = Vec<(Span, u32)>;

/// The streams that tell a run.
#[derive(Clone, Debug, Default)]
pub struct TraceMap {
    /// The root's machine.
    pub machine: String,
    pub method: Method,
    /// The path of the stream that is true in the first cycle only.
    pub first: String,
    pub operations: Vec<ObservedCall>,
    /// The path of the input that chooses among them, if there are several.
    pub selector: Option<String>,
    /// Whether a guard of the root may read a value that the B does not have.
    pub has_doubtful_guard: bool,
    /// The variables of the root's machine that have a value, at the end of a cycle.
    pub visible: Vec<Observed>,
    /// The variables of the machines that are only seen.
    pub environment: Vec<Observed>,
    /// The instances that run their specification.
    pub specified: Vec<String>,
    /// Where the loops are that their invariant stands for.
    pub replaced_loops: Vec<String>,
    /// Each variable that has memories, at the start of a cycle and at its end. Their names are
    /// like `left.Door.open`.
    pub variables: Vec<(Observed, Observed)>,
    /// The constants that nothing values.
    pub constants: Vec<Observed>,
    /// The variables of the machines without code, as the initialisations of the others find them.
    pub initial: Vec<Observed>,
    /// The calls that run a specification in place of code, in order. Those of the initialisation
    /// come first.
    pub abstracted: Vec<ObservedCall>,
    /// For each machine that runs its specification under code, a digest of all that decides its
    /// behaviour but its scalar parameters.
    pub specifications: Vec<(String, u128)>,
    /// Those parameters.
    pub arguments: Vec<Observed>,
    /// Whether a loop that its invariant stands for calls a specification.
    pub has_untold_calls: bool,
    /// Whether a step may run no operation although the B could run one.
    pub may_idle: bool,
    /// Whether something that restricts inputs or constants has no translation, so that a run may
    /// be none of the B.
    pub is_loose: bool,
    /// The number of iterations unrolled for each run of a loop, in order.
    pub unrolled: Vec<(Site, u32)>,
}

#[derive(Clone, Debug)]
pub struct ObservedCall {
    pub machine: String,
    pub name: String,
    /// Whether the call is made.
    pub called: Observed,
    pub inputs: Vec<Observed>,
    pub outputs: Vec<Observed>,
    /// For a call of a specification, the variables that it may change, as it leaves them.
    pub changed: Vec<Observed>,
    /// For such a call, which one it is.
    pub site: Site,
    /// Whether it only gives results, which its arguments and the state decide.
    pub is_query: bool,
}

/// A B value that streams hold.
#[derive(Clone, Debug)]
pub struct Observed {
    pub name: String,
    pub declaration: Option<Span>,
    shape: Shape,
    /// The absolute paths of the streams.
    paths: Vec<String>,
}

/// One scalar of a value, as HLL writes it.
pub struct Scalar {
    pub text: String,
    /// The condition under which it means anything, for the result of a partial function.
    pub guard: Option<String>,
    pub kind: ScalarKind,
}

#[derive(PartialEq, Eq)]
pub enum ScalarKind {
    Bool,
    Integer,
    /// The name of each element, and its path.
    Named(Vec<(String, String)>),
}

impl TraceMap {
    /// Everything that a trace or a comparison reads.
    pub fn observed(&self) -> impl Iterator<Item = &Observed> {
        let calls = self.operations.iter().chain(&self.abstracted);
        let calls = calls.flat_map(|call| {
            [&call.called].into_iter().chain(&call.inputs).chain(&call.outputs).chain(&call.changed)
        });
        calls
            .chain(self.variables.iter().flat_map(|(before, after)| [before, after]))
            .chain(&self.constants)
            .chain(&self.initial)
            .chain(&self.arguments)
            .chain(&self.visible)
    }
}

impl ObservedCall {
    pub fn is_made(&self, read: Reader) -> bool {
        self.called.read(read) == Some(Value::Bool(true))
    }
}

impl Observed {
    pub(in crate::translate) fn new(
        document: &Document,
        name: String,
        declaration: Option<Span>,
        held: &Held,
    ) -> Observed {
        Observed {
            name,
            declaration,
            shape: held.shape.clone(),
            paths: held.holders.iter().map(|holder| document.path(holder.stream)).collect(),
        }
    }

    /// The name without that of its machine.
    pub fn short_name(&self) -> &str {
        self.name.rsplit('.').next().unwrap_or_default()
    }

    /// The sort of the value. The members of a deferred set are integers.
    pub fn sort(&self) -> Sort {
        sort(&self.shape)
    }

    /// The absolute paths of the streams.
    pub fn paths(&self) -> &[String] {
        &self.paths
    }

    pub(in crate::translate) fn renamed(&self, name: &str) -> Observed {
        Observed { name: name.to_owned(), ..self.clone() }
    }

    /// Whether the two have the same scalars, for the same indices.
    pub(in crate::translate) fn is_laid_out_as(&self, other: &Observed) -> bool {
        let layout = |observed: &Observed| {
            let leaves = observed.shape.leaves().unwrap_or_default().into_iter();
            leaves
                .map(|leaf| {
                    (
                        leaf.path,
                        leaf.parameters.iter().map(|parameter| parameter.range).collect::<Vec<_>>(),
                    )
                })
                .collect::<Vec<_>>()
        };
        layout(self) == layout(other)
    }

    /// `None` if there are too many.
    pub(in crate::translate) fn scalars(&self) -> Option<Vec<Scalar>> {
        let leaves = self.shape.leaves().ok().filter(|_| self.shape.cells() <= MOST_CELLS)?;
        let cell = |path: &String, tuple: &[formula::Formula]| {
            let arguments: Vec<String> = tuple
                .iter()
                .map(|argument| literal(&argument.domain.sort, argument.known().unwrap_or(0)))
                .collect();
            if arguments.is_empty() {
                path.clone()
            } else {
                format!("{path}({})", arguments.join(", "))
            }
        };
        let mut scalars = Vec::new();
        for (path, leaf) in self.paths.iter().zip(&leaves) {
            let is_its_domain = |(_, other): &(&String, &Leaf)| {
                other.path.split_last().is_some_and(|(last, stem)| {
                    last == "defined"
                        && leaf
                            .path
                            .strip_prefix(stem)
                            .is_some_and(|rest| rest.first().is_some_and(|step| step == "value"))
                })
            };
            for tuple in tuples(&leaf.parameters) {
                let guards = self
                    .paths
                    .iter()
                    .zip(&leaves)
                    .filter(is_its_domain)
                    .map(|(path, domain)| cell(path, &tuple[..domain.parameters.len()]));
                let kind = match &leaf.result.sort {
                    formula::Sort::Bool => ScalarKind::Bool,
                    formula::Sort::Integer => ScalarKind::Integer,
                    sort @ formula::Sort::Enumerated(enumeration) => ScalarKind::Named(
                        enumeration
                            .source
                            .elements
                            .iter()
                            .zip(0..)
                            .map(|(name, index)| (identifier(name), literal(sort, index)))
                            .collect(),
                    ),
                };
                scalars.push(Scalar {
                    text: cell(path, &tuple),
                    guard: guards.reduce(|one, other| format!("{one} & {other}")),
                    kind,
                });
            }
        }
        Some(scalars)
    }

    /// `None` if a stream has no value, or there are too many to read.
    pub fn read(&self, read: Reader) -> Option<Value> {
        let literal = |path: &str, arguments: &[i128]| match read(path, arguments)? {
            Value::Bool(value) => Some(Term::bool(value)),
            Value::Int(value) => Some(Term::int(value)),
            _ => None,
        };
        constant(&self.term(&literal)?)
    }

    /// The value as a term of its B sort, given the terms of the streams.
    pub fn term(&self, read: Reader<Term>) -> Option<Term> {
        gather(
            Some(&self.shape).filter(|shape| shape.cells() <= MOST_CELLS)?,
            &self.paths,
            &[],
            read,
        )
    }

    pub fn show(&self, read: Reader) -> String {
        self.read(read)
            .map_or_else(|| "?".to_owned(), |value| crate::b::printing::value(&value, &self.sort()))
    }
}

fn sort(shape: &Shape) -> Sort {
    match shape {
        Shape::Scalar(Domain { sort: formula::Sort::Bool, .. }) => Sort::Bool,
        Shape::Scalar(Domain { sort: formula::Sort::Enumerated(enumeration), .. }) => {
            Sort::Enumeration(enumeration.source.clone())
        }
        Shape::Scalar(_) | Shape::Nothing => Sort::Int,
        Shape::Text => Sort::String,
        Shape::Pair(first, second) => Sort::pair(sort(first), sort(second)),
        Shape::Record(fields) => {
            Sort::Record(fields.iter().map(|(name, field)| (name.into(), sort(field))).collect())
        }
        Shape::Set(_) | Shape::Function { .. } => Sort::set(sort(&shape.element())),
    }
}

/// The value of what [`gather`] makes of literals.
fn constant(term: &Term) -> Option<Value> {
    let (operator, operands) = term.as_apply()?;
    let mut values = operands.iter().map(constant);
    Some(match operator {
        Op::Bool(value) => Value::Bool(*value),
        Op::Int(value) => Value::Int(value.clone()),
        Op::String(text) => Value::String(text.clone()),
        Op::Element(index) => Value::Element(*index),
        Op::Pair => Value::Pair(Arc::new((values.next()??, values.next()??))),
        Op::Record => Value::Record(values.collect::<Option<_>>()?),
        Op::Extension => Value::Set(Arc::new(values.collect::<Option<_>>()?)),
        _ => return None,
    })
}

/// A Boolean, an integer or an element, from the term that HLL has for it.
fn scalar(sort: Sort, term: Term) -> Option<Term> {
    let element = |index| Term::apply_with_sort(Op::Element(index), [], sort.clone());
    match (&sort, term.as_int()) {
        (Sort::Bool, Some(value)) => Some(Term::bool(*value == BigInt::from(1))),
        (Sort::Enumeration(_), Some(index)) => Some(element(u32::try_from(index).ok()?)),
        (Sort::Enumeration(enumeration), None) => {
            Some((1..enumeration.elements.len() as u32).fold(element(0), |rest, index| {
                Term::ite(Term::equal(term.clone(), Term::int(index)), element(index), rest)
            }))
        }
        _ => Some(term),
    }
}

/// A pair or a record of the terms that `part` gives.
fn composite(shape: &Shape, mut part: impl FnMut(&Shape) -> Option<Term>) -> Option<Term> {
    match shape {
        Shape::Pair(first, second) => Some(Term::apply(Op::Pair, [part(first)?, part(second)?])),
        Shape::Record(fields) => {
            let fields = fields.iter().map(|(_, field)| part(field)).collect::<Option<Vec<_>>>()?;
            Some(Term::apply_with_sort(Op::Record, fields, sort(shape)))
        }
        _ => None,
    }
}

fn index(shape: &Shape, scalars: &mut std::slice::Iter<i128>) -> Option<Term> {
    match shape {
        Shape::Scalar(_) => scalar(sort(shape), Term::int(*scalars.next()?)),
        _ => composite(shape, |part| index(part, scalars)),
    }
}

fn gather(
    shape: &Shape,
    mut paths: &[String],
    arguments: &[i128],
    read: Reader<Term>,
) -> Option<Term> {
    let element = sort(&shape.element());
    let (keys, results, is_total) = match shape {
        Shape::Text => return Some(Term::apply(Op::String("".into()), [])),
        Shape::Scalar(_) => return scalar(sort(shape), read(paths.first()?, arguments)?),
        Shape::Set(keys) if **keys == Shape::Nothing => return Some(Term::extension(element, [])),
        Shape::Set(keys) => (keys, None, false),
        Shape::Function { from, to, total } => (from, Some(to), *total),
        Shape::Nothing | Shape::Pair(..) | Shape::Record(_) => {
            return composite(shape, |part| {
                gather(part, paths.split_off(..part.leaves().ok()?.len())?, arguments, read)
            });
        }
    };
    let (mut certain, mut possible) = (Vec::new(), Vec::new());
    for tuple in tuples(&keys.indices().ok()?) {
        let tuple: Vec<i128> = tuple.iter().filter_map(formula::Formula::known).collect();
        let (key, arguments) = (index(keys, &mut tuple.iter())?, [arguments, &tuple].concat());
        let present = if is_total { Term::bool(true) } else { read(paths.first()?, &arguments)? };
        let member = match results {
            _ if present.as_bool() == Some(false) => continue,
            Some(results) => Term::apply(
                Op::Pair,
                [key, gather(results, &paths[usize::from(!is_total)..], &arguments, read)?],
            ),
            None => key,
        };
        match present.as_bool() {
            Some(_) => certain.push(member),
            None => possible.push(Term::ite(
                present,
                Term::extension(element.clone(), [member]),
                Term::extension(element.clone(), []),
            )),
        }
    }
    Some(
        possible.into_iter().fold(Term::extension(element, certain), |set, part| {
            Term::apply(Op::Union, [set, part])
        }),
    )
}
