//! B values in terms of HLL formulas, and their way into and out of streams.

use std::rc::Rc;

use super::formula::{Domain, Fold, Formula, StreamId};
use super::set::Set;
use super::shape::{Shape, tuples};
use crate::translate::Obstacle;
use crate::translate::{Fallible, Untranslatable};

/// The most values that are ever listed one by one.
pub const LISTED: u64 = 4096;

#[derive(Clone)]
pub enum Value {
    Scalar(Formula),
    /// A string, if it is a literal.
    Text(Option<Rc<str>>),
    Pair(Rc<(Value, Value)>),
    Record(Rc<Vec<(String, Value)>>),
    Set(Set),
}

/// A stream that holds one leaf of a value, and what is known of its results.
#[derive(Clone, Debug)]
pub struct Holder {
    pub stream: StreamId,
    pub result: Domain,
    pub open: bool,
}

/// The definition of one leaf: its parameters and its body.
pub type Cell = (Vec<Formula>, Formula);

impl From<Formula> for Value {
    fn from(formula: Formula) -> Value {
        Value::Scalar(formula)
    }
}

impl From<Set> for Value {
    fn from(set: Set) -> Value {
        Value::Set(set)
    }
}

impl Value {
    pub fn pair(first: Value, second: Value) -> Value {
        Value::Pair(Rc::new((first, second)))
    }

    pub fn scalar(&self) -> Fallible<Formula> {
        if let Value::Scalar(formula) = self {
            Ok(formula.clone())
        } else {
            Err(Untranslatable::ill_typed())
        }
    }

    pub fn set(&self) -> Fallible<Set> {
        if let Value::Set(set) = self { Ok(set.clone()) } else { Err(Untranslatable::ill_typed()) }
    }

    pub fn halves(&self) -> Fallible<(&Value, &Value)> {
        if let Value::Pair(pair) = self {
            Ok((&pair.0, &pair.1))
        } else {
            Err(Untranslatable::ill_typed())
        }
    }

    pub fn fields(&self) -> Fallible<&[(String, Value)]> {
        if let Value::Record(fields) = self { Ok(fields) } else { Err(Untranslatable::ill_typed()) }
    }

    pub fn field(&self, label: &str) -> Fallible<Value> {
        let field = self.fields()?.iter().find(|(name, _)| name == label);
        field.map(|(_, value)| value.clone()).ok_or_else(Untranslatable::ill_typed)
    }

    /// A record of `make`'s value for each field.
    pub fn record<T>(
        fields: &[(String, T)],
        mut make: impl FnMut(&str, &T) -> Fallible<Value>,
    ) -> Fallible<Value> {
        let fields = fields.iter().map(|(name, field)| Ok((name.clone(), make(name, field)?)));
        Ok(Value::Record(Rc::new(fields.collect::<Fallible<_>>()?)))
    }

    pub fn shape(&self) -> Shape {
        match self {
            Value::Scalar(formula) => Shape::Scalar(formula.domain.nameable()),
            Value::Text(_) => Shape::Text,
            Value::Pair(pair) => Shape::pair(pair.0.shape(), pair.1.shape()),
            Value::Record(fields) => Shape::Record(
                fields.iter().map(|(name, field)| (name.clone(), field.shape())).collect(),
            ),
            Value::Set(set) => set.shape(),
        }
    }

    pub fn equals(&self, other: &Value) -> Fallible<Formula> {
        match (self, other) {
            (Value::Scalar(left), Value::Scalar(right))
                if left.domain.sort == right.domain.sort =>
            {
                Ok(left.equals(right))
            }
            (Value::Text(Some(left)), Value::Text(Some(right))) => {
                Ok(Formula::truth(left == right))
            }
            (Value::Text(_), Value::Text(_)) => Err(Obstacle::StringComparison.into()),
            (Value::Pair(left), Value::Pair(right)) => {
                Ok(left.0.equals(&right.0)?.and(&left.1.equals(&right.1)?))
            }
            (Value::Record(fields), Value::Record(_)) => {
                every(fields.iter().map(|(name, field)| field.equals(&other.field(name)?)))
            }
            (Value::Set(left), Value::Set(right)) => left.equals(right),
            _ => Err(Untranslatable::ill_typed()),
        }
    }

    pub fn choose(condition: &Formula, then: &Value, otherwise: &Value) -> Fallible<Value> {
        if let Some(value) = condition.as_literal() {
            return Ok(if value == 1 { then.clone() } else { otherwise.clone() });
        }
        Ok(match (then, otherwise) {
            (Value::Scalar(a), Value::Scalar(b)) if a.domain.sort == b.domain.sort => {
                Formula::choose(condition, a, b).into()
            }
            (Value::Text(a), Value::Text(b)) => Value::Text(a.clone().filter(|_| a == b)),
            (Value::Pair(a), Value::Pair(b)) => Value::pair(
                Value::choose(condition, &a.0, &b.0)?,
                Value::choose(condition, &a.1, &b.1)?,
            ),
            (Value::Record(fields), Value::Record(_)) => Value::record(fields, |name, field| {
                Value::choose(condition, field, &otherwise.field(name)?)
            })?,
            (Value::Set(a), Value::Set(b)) => Set::choose(condition, a, b)?.into(),
            _ => return Err(Untranslatable::ill_typed()),
        })
    }

    /// The value of the first case whose condition holds, or else of the last.
    pub fn first_of(cases: Vec<(Formula, Value)>) -> Fallible<Option<Value>> {
        let mut cases = cases.into_iter().filter(|(condition, _)| !condition.never()).rev();
        let Some((_, last)) = cases.next() else { return Ok(None) };
        cases
            .try_fold(last, |rest, (condition, value)| {
                Value::choose(&condition.settled(), &value, &rest)
            })
            .map(Some)
    }

    /// The scalars of a value that can be an index, in the order of [`Shape::indices`].
    pub fn scalars(&self) -> Fallible<Vec<Formula>> {
        match self {
            Value::Pair(pair) => Ok([pair.0.scalars()?, pair.1.scalars()?].concat()),
            Value::Record(fields) => Ok(fields
                .iter()
                .map(|(_, field)| field.scalars())
                .collect::<Fallible<Vec<_>>>()?
                .concat()),
            _ => Ok(vec![self.scalar()?]),
        }
    }

    /// Whether this is one of the values of `shape`.
    pub fn fits(&self, shape: &Shape) -> Fallible<Formula> {
        if self.shape().join(shape) == *shape {
            return Ok(Formula::truth(true));
        }
        match shape {
            Shape::Nothing => Ok(Formula::truth(false)),
            Shape::Text => Ok(Formula::truth(true)),
            Shape::Scalar(domain) => Ok(self.scalar()?.within(domain.range)),
            Shape::Pair(first, second) => {
                Ok(self.halves()?.0.fits(first)?.and(&self.halves()?.1.fits(second)?))
            }
            Shape::Record(fields) => {
                every(fields.iter().map(|(name, field)| self.field(name)?.fits(field)))
            }
            Shape::Set(element) => self.set()?.fold(Fold::All, &|member| member.fits(element)),
            Shape::Function { from, total, .. } => {
                let (set, element) = (self.set()?, shape.element());
                let covers = if *total {
                    Set::whole(from).within(&set.domain()?)?
                } else {
                    Formula::truth(true)
                };
                every([
                    set.is_function(),
                    Ok(covers),
                    set.fold(Fold::All, &|member| member.fits(&element)),
                ])
            }
        }
    }

    /// Some fixed value of `shape`.
    pub fn sample(shape: &Shape) -> Fallible<Value> {
        match shape {
            Shape::Set(_) | Shape::Function { total: false, .. } => Ok(Set::empty().into()),
            Shape::Function { from, to, .. } => {
                Ok(Set::whole(from).times(&Set::listed(vec![Value::sample(to)?])).into())
            }
            _ => Value::assemble(
                shape,
                &mut |domain| domain.literal(domain.range.sample()),
                &mut Value::sample,
            ),
        }
    }

    /// A value of which only the shape is known. It serves to find the shape of what is computed
    /// from it.
    pub fn unknown(shape: &Shape) -> Fallible<Value> {
        Value::assemble(shape, &mut Formula::bound, &mut |shape| {
            let flag = |_: &Value| Ok(Formula::bound(&Domain::BOOL));
            let Shape::Function { from, to, total } = shape else {
                return Ok(Set::whole(&shape.element()).filter(flag)?.into());
            };
            let domain = if *total { Set::whole(from) } else { Set::whole(from).filter(flag)? };
            let to = to.clone();
            Ok(Set::map(domain, move |_| Value::unknown(&to))?.into())
        })
    }

    /// A value that takes every value of `shape` as fresh bound variables, added to `variables`,
    /// take theirs.
    pub fn generic(shape: &Shape, variables: &mut Vec<Formula>) -> Fallible<Value> {
        Value::generic_once(shape, variables, &mut Vec::new())
    }

    /// As [`Value::generic`]. Where the conditions added to `once` hold, it takes each value only
    /// once: a key outside the domain of a function then has one fixed result.
    pub fn generic_once(
        shape: &Shape,
        variables: &mut Vec<Formula>,
        once: &mut Vec<Formula>,
    ) -> Fallible<Value> {
        let mut nested = Vec::new();
        let mut scalar = |domain: &Domain| {
            let variable = Formula::bound(domain);
            variables.push(variable.clone());
            variable
        };
        let value = Value::assemble(shape, &mut scalar, &mut |shape| {
            let (keys, to, total) = match shape {
                Shape::Function { from, to, total } => ((**from).clone(), Some(to), *total),
                _ => (shape.element(), None, false),
            };
            if keys.count() > 64 {
                return Err(Obstacle::QuantifierOverSubsets.into());
            }
            let mut members = Vec::new();
            for key in Value::all_of(&keys)? {
                let flag = Shape::Scalar(Domain::BOOL);
                let present = if total {
                    Formula::truth(true)
                } else {
                    Value::generic(&flag, &mut nested)?.scalar()?
                };
                let member = match to {
                    Some(to) => {
                        let first = nested.len();
                        let result = Value::generic_once(to, &mut nested, once)?;
                        for variable in nested[first..].iter().filter(|_| !total) {
                            let fixed = variable.domain.literal(variable.domain.range.sample());
                            once.push(present.or(&variable.equals(&fixed)));
                        }
                        Value::pair(key, result)
                    }
                    None => key,
                };
                members.push((present, member));
            }
            Ok(Set::guarded(members).into())
        });
        variables.extend(nested);
        value
    }

    /// Every value of a shape that can be an index, as literals.
    pub fn all_of(shape: &Shape) -> Fallible<Vec<Value>> {
        match shape.count() {
            0 => Ok(Vec::new()),
            1..=LISTED => tuples(&shape.indices()?)
                .into_iter()
                .map(|tuple| Value::index(shape, tuple))
                .collect(),
            _ => Err(Obstacle::LargeSearch { limit: LISTED }.into()),
        }
    }

    /// The inverse of [`Value::scalars`].
    pub fn index(shape: &Shape, scalars: Vec<Formula>) -> Fallible<Value> {
        let mut scalars = scalars.into_iter();
        let mut next = |domain: &Domain| scalars.next().unwrap_or_else(|| domain.literal(0));
        Value::assemble(shape, &mut next, &mut |_| Err(Untranslatable::ill_typed()))
    }

    /// The value that streams hold, one for each of [`Shape::leaves`].
    pub fn held(shape: &Shape, holders: &[Holder]) -> Fallible<Value> {
        Value::held_at(shape, holders, &[])
    }

    /// The definitions of the streams that would hold this value, one for each of
    /// [`Shape::leaves`].
    pub fn cells(&self, shape: &Shape) -> Fallible<Vec<Cell>> {
        let under = |parameters: &[Formula], cells: Vec<Cell>| -> Vec<Cell> {
            cells.into_iter().map(|(inner, body)| ([parameters, &inner].concat(), body)).collect()
        };
        let generic_index = |shape: &Shape| -> Fallible<(Vec<Formula>, Value)> {
            let parameters: Vec<Formula> = shape.indices()?.iter().map(Formula::bound).collect();
            Ok((parameters.clone(), Value::index(shape, parameters)?))
        };
        Ok(match shape {
            Shape::Nothing | Shape::Text => Vec::new(),
            Shape::Scalar(domain) if self.scalar()?.domain.sort == domain.sort => {
                vec![(Vec::new(), self.scalar()?)]
            }
            Shape::Scalar(_) => return Err(Untranslatable::ill_typed()),
            Shape::Pair(first, second) => {
                [self.halves()?.0.cells(first)?, self.halves()?.1.cells(second)?].concat()
            }
            Shape::Record(fields) => fields
                .iter()
                .map(|(name, field)| self.field(name)?.cells(field))
                .collect::<Fallible<Vec<_>>>()?
                .concat(),
            Shape::Set(element) if **element == Shape::Nothing => Vec::new(),
            Shape::Set(element) => {
                let (parameters, index) = generic_index(element)?;
                vec![(parameters, self.set()?.contains(&index)?.settled())]
            }
            Shape::Function { from, to, total } => {
                let (set, (parameters, index)) = (self.set()?, generic_index(from)?);
                let mut cells = Vec::new();
                if !total {
                    cells.push((parameters.clone(), set.domain()?.contains(&index)?.settled()));
                }
                let result = set.apply(&index)?.map_or_else(|| Value::sample(to), Ok)?;
                cells.extend(under(&parameters, result.cells(to)?));
                cells
            }
        })
    }

    fn held_at(shape: &Shape, holders: &[Holder], arguments: &[Formula]) -> Fallible<Value> {
        let mut rest = holders;
        let mut part = |shape: &Shape| {
            let (own, others) = rest.split_at(shape.leaves()?.len());
            rest = others;
            Value::held_at(shape, own, arguments)
        };
        // Reads `holders` one index further down.
        let reader = |index: &Shape, shape: &Shape, holders: &[Holder]| {
            let (domains, shape, holders, arguments) =
                (index.indices()?, shape.clone(), holders.to_vec(), arguments.to_vec());
            Ok::<_, Untranslatable>(move |index: &Value| {
                let inside = index
                    .scalars()?
                    .into_iter()
                    .zip(&domains)
                    .map(|(scalar, domain)| scalar.clamped(domain.range));
                Value::held_at(
                    &shape,
                    &holders,
                    &arguments.iter().cloned().chain(inside).collect::<Vec<_>>(),
                )
            })
        };
        let members = |index: &Shape| {
            let read = reader(index, &Shape::Scalar(Domain::BOOL), &holders[..1])?;
            Set::whole(index).filter(move |member| read(member)?.scalar())
        };
        Ok(match shape {
            Shape::Nothing => return Err(Obstacle::EmptyType.into()),
            Shape::Text => Value::Text(None),
            Shape::Scalar(_) => {
                let Holder { stream, result, open } = &holders[0];
                Formula::stream(*stream, arguments.to_vec(), result.clone(), *open).into()
            }
            Shape::Pair(first, second) => Value::pair(part(first)?, part(second)?),
            Shape::Record(fields) => Value::record(fields, |_, field| part(field))?,
            Shape::Set(element) if **element == Shape::Nothing => Set::empty().into(),
            Shape::Set(element) => members(element)?.into(),
            Shape::Function { from, to, total: true } => {
                Set::map(Set::whole(from), reader(from, to, holders)?)?.into()
            }
            Shape::Function { from, to, .. } => {
                Set::map(members(from)?, reader(from, to, &holders[1..])?)?.into()
            }
        })
    }

    fn assemble(
        shape: &Shape,
        scalar: &mut dyn FnMut(&Domain) -> Formula,
        set: &mut dyn FnMut(&Shape) -> Fallible<Value>,
    ) -> Fallible<Value> {
        match shape {
            Shape::Nothing => Err(Obstacle::EmptyType.into()),
            Shape::Scalar(domain) => Ok(scalar(domain).into()),
            Shape::Text => Ok(Value::Text(None)),
            Shape::Pair(first, second) => Ok(Value::pair(
                Value::assemble(first, scalar, set)?,
                Value::assemble(second, scalar, set)?,
            )),
            Shape::Record(fields) => {
                Value::record(fields, |_, field| Value::assemble(field, scalar, set))
            }
            Shape::Set(_) | Shape::Function { .. } => set(shape),
        }
    }
}

/// The conjunction of formulas, unless one of them is refused.
pub fn every(parts: impl IntoIterator<Item = Fallible<Formula>>) -> Fallible<Formula> {
    Ok(Formula::all(parts.into_iter().collect::<Fallible<Vec<_>>>()?))
}
