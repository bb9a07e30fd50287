//! A B value that streams of the HLL hold, and how to read it back from them.

use std::sync::Arc;

use num_bigint::BigInt;
use prover::{Op, Sort, Term, Value};

use super::document::Document;
use crate::b::ir::Span;
use crate::translate::values::formula::{self, Domain};
use crate::translate::values::shape::{Leaf, Shape, tuples};
use crate::translate::values::streams::ValueStreams;
use crate::translate::values::value::MAX_LISTED;

/// Gives the value at one step of the stream at an absolute path, applied to its arguments if it is
/// a function. As in HLL, an element of an enumeration is its number; so is a Boolean argument.
pub type Reader<'a, T = Value> = &'a dyn Fn(&str, &[i128]) -> Option<T>;

/// The most scalars of one value that are read or compared.
pub(super) const MAX_CELLS: u64 = 16 * MAX_LISTED;

/// A B value that streams hold.
#[derive(Clone, Debug)]
pub struct Observed {
    pub name: String,
    pub declaration: Option<Span>,
    shape: Shape,
    /// One for each leaf of the shape.
    paths: Vec<String>,
}

impl Document {
    pub fn observe(
        &self,
        name: String,
        declaration: Option<Span>,
        streams: &ValueStreams,
    ) -> Observed {
        let paths = streams.leaves.iter().map(|leaf| self.path(leaf.id)).collect();
        Observed { name, declaration, shape: streams.shape.clone(), paths }
    }
}

impl Observed {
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
            Some(&self.shape).filter(|shape| shape.cells() <= MAX_CELLS)?,
            &self.paths,
            &[],
            read,
        )
    }

    pub(in crate::translate) fn renamed(&self, name: &str) -> Observed {
        Observed { name: name.to_owned(), ..self.clone() }
    }

    pub(super) fn shape(&self) -> &Shape {
        &self.shape
    }

    /// Whether the two have the same scalars, for the same indices.
    pub(super) fn is_laid_out_as(&self, other: &Observed) -> bool {
        let layout = |leaf: Leaf| {
            let indices: Vec<_> = leaf.parameters.iter().map(|parameter| parameter.range).collect();
            (leaf.path, indices)
        };
        let leaves = |observed: &Observed| observed.shape.leaves().unwrap_or_default().into_iter();
        leaves(self).map(layout).eq(leaves(other).map(layout))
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

/// The index of this shape that the next scalars make up.
fn index(shape: &Shape, scalars: &mut std::slice::Iter<i128>) -> Option<Term> {
    match shape {
        Shape::Scalar(_) => scalar(sort(shape), Term::int(*scalars.next()?)),
        _ => composite(shape, |part| index(part, scalars)),
    }
}

/// The value that the streams at `paths` hold, at the indices in `arguments`.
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
