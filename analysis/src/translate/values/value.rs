//! B values in terms of HLL formulas.

use std::rc::Rc;

use super::budget::Budget;
use super::formula::{Domain, Fold, Formula};
use super::set::Set;
use super::shape::{Shape, tuples};
use crate::translate::Obstacle;
use crate::translate::{Fallible, Untranslatable};

/// The most values that are ever listed one by one.
pub const MAX_LISTED: u64 = 4096;
/// The most possible members of a set whose subsets a quantifier ranges over.
const MAX_SUBSET_BASE: u64 = 64;

#[derive(Clone)]
pub enum Value {
    Scalar(Formula),
    /// A string, if it is a literal.
    Text(Option<Rc<str>>),
    Pair(Rc<(Value, Value)>),
    Record(Rc<Vec<(String, Value)>>),
    Set(Set),
}

/// A value that takes every value of a shape as fresh bound variables take theirs.
pub struct Generic {
    pub value: Value,
    pub variables: Vec<Formula>,
    /// Where these all hold, it takes each value only once: a key outside the domain of a function
    /// then has one fixed result.
    pub once: Vec<Formula>,
}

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
                    Set::whole(set.budget(), from).within(&set.domain()?)?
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
    pub fn sample(budget: &Budget, shape: &Shape) -> Fallible<Value> {
        match shape {
            Shape::Set(_) | Shape::Function { total: false, .. } => Ok(Set::empty(budget).into()),
            Shape::Function { from, to, .. } => {
                let result = Set::listed(budget, vec![Value::sample(budget, to)?]);
                Ok(Set::whole(budget, from).times(&result).into())
            }
            _ => Value::assemble(
                shape,
                &mut |domain| domain.literal(domain.range.nearest_zero()),
                &mut |part| Value::sample(budget, part),
            ),
        }
    }

    /// A value of which only the shape is known. It serves to find the shape of what is computed
    /// from it.
    pub fn unknown(budget: &Budget, shape: &Shape) -> Fallible<Value> {
        let any_subset = |members: &Shape| {
            let own = budget.clone();
            Set::whole(budget, members).filter(move |_| Ok(own.fresh_variable(&Domain::BOOL)))
        };
        Value::assemble(shape, &mut |domain| budget.fresh_variable(domain), &mut |shape| {
            let Shape::Function { from, to, total } = shape else {
                return Ok(any_subset(&shape.element())?.into());
            };
            let domain = if *total { Set::whole(budget, from) } else { any_subset(from)? };
            let (budget, to) = (budget.clone(), to.clone());
            Ok(Set::map(domain, move |_| Value::unknown(&budget, &to))?.into())
        })
    }

    /// The variables of the scalars come first, then those of the sets.
    pub fn generic(budget: &Budget, shape: &Shape) -> Fallible<Generic> {
        let (mut variables, mut of_sets, mut once) = (Vec::new(), Vec::new(), Vec::new());
        let mut scalar = |domain: &Domain| {
            let variable = budget.fresh_variable(domain);
            variables.push(variable.clone());
            variable
        };
        let value = Value::assemble(shape, &mut scalar, &mut |shape| {
            let set = generic_set(budget, shape)?;
            of_sets.extend(set.variables);
            once.extend(set.once);
            Ok(set.value)
        })?;
        variables.extend(of_sets);
        Ok(Generic { value, variables, once })
    }

    /// Every value of a shape that can be an index, as literals.
    pub fn all_of(shape: &Shape) -> Fallible<Vec<Value>> {
        match shape.count() {
            0 => Ok(Vec::new()),
            1..=MAX_LISTED => tuples(&shape.indices()?)
                .into_iter()
                .map(|tuple| Value::index(shape, tuple))
                .collect(),
            _ => Err(Obstacle::LargeSearch { limit: MAX_LISTED }.into()),
        }
    }

    /// The inverse of [`Value::scalars`].
    pub fn index(shape: &Shape, scalars: Vec<Formula>) -> Fallible<Value> {
        let mut scalars = scalars.into_iter();
        let mut next = |domain: &Domain| scalars.next().unwrap_or_else(|| domain.literal(0));
        Value::assemble(shape, &mut next, &mut |_| Err(Untranslatable::ill_typed()))
    }

    /// A value of `shape`, from one for each scalar and each set in it.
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

/// A generic set has a variable for whether it holds each possible member, and a generic function
/// has a generic result for each key.
fn generic_set(budget: &Budget, shape: &Shape) -> Fallible<Generic> {
    let (keys, results, total) = match shape {
        Shape::Function { from, to, total } => ((**from).clone(), Some(to), *total),
        _ => (shape.element(), None, false),
    };
    if keys.count() > MAX_SUBSET_BASE {
        return Err(Obstacle::QuantifierOverSubsets.into());
    }
    let (mut members, mut variables, mut once) = (Vec::new(), Vec::new(), Vec::new());
    for key in Value::all_of(&keys)? {
        let mut present = Formula::truth(true);
        if !total {
            present = budget.fresh_variable(&Domain::BOOL);
            variables.push(present.clone());
        }
        let Some(results) = results else {
            members.push((present, key));
            continue;
        };
        let result = Value::generic(budget, results)?;
        once.extend(result.once);
        if !total {
            for variable in &result.variables {
                let fixed = variable.domain.literal(variable.range().nearest_zero());
                once.push(present.or(&variable.equals(&fixed)));
            }
        }
        variables.extend(result.variables);
        members.push((present, Value::pair(key, result.value)));
    }
    Ok(Generic { value: Set::guarded(budget, members).into(), variables, once })
}

/// The conjunction of formulas, unless one of them has no translation.
pub fn every(parts: impl IntoIterator<Item = Fallible<Formula>>) -> Fallible<Formula> {
    Ok(Formula::all(parts.into_iter().collect::<Fallible<Vec<_>>>()?))
}
