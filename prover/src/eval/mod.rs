//! The plain evaluator, which replays every counterexample and trace. It shares no code with the
//! encodings.
//!
//! An answer is certain, or it is an [`EvalError`]. The connectives follow Kleene's three-valued
//! logic: a conjunction with a false operand is false, in either order, even if the other has no
//! value. Huge and infinite sets are kept as descriptions. A quantifier over one is decided, where
//! it can be, by evaluating on whole spans of integers and halving those that give no answer.

mod cover;
mod datum;
mod listing;
mod numbers;
mod relations;
mod search;
mod sequences;
mod sets;
#[cfg(test)]
mod tests;

use std::fmt;
use std::rc::Rc;

use datum::{Datum, Scope, Set, Shape};
use num_bigint::BigInt;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use crate::{Kind, Op, Sort, Stop, Term, Value, Variable};

/// Why a term has no certain value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum EvalError {
    /// It depends on an operator outside its well-definedness condition.
    Undefined,
    /// It depends on a variable without a value, a set without a size, or an uninterpreted
    /// operator.
    Unknown,
    /// It needs more of a huge or infinite set than can be listed or reasoned about.
    TooLarge,
    /// The fuel or the time ran out.
    Exhausted,
}

/// Values for variables, and what has been computed from them.
pub struct Evaluator {
    variables: FxHashMap<Variable, Meaning>,
    sizes: FxHashMap<SmolStr, u32>,
    suggestions: Vec<Vec<BigInt>>,
    witnesses: Vec<BigInt>,
    fuel: u64,
    stop: Stop,
    /// Results that depend on no bound variable, and those that do, by the serial number of their
    /// scope.
    closed: FxHashMap<Term, Answer<Datum>>,
    open: FxHashMap<(u64, u128, bool), Answer<Datum>>,
    mentions: FxHashMap<(u128, u128), bool>,
    scopes: u64,
    /// How many searches are halving spans, one inside the other.
    halving: u32,
}

type Answer<T> = Result<T, EvalError>;

enum Meaning {
    Value(Value),
    Definition(Term),
}

/// The steps that an evaluator may take unless it is given a limit.
const DEFAULT_FUEL: u64 = 50_000_000;
/// The results that depend on bound variables are forgotten once there are this many.
const MOST_OPEN_RESULTS: usize = 1 << 17;

impl Default for Evaluator {
    fn default() -> Evaluator {
        Evaluator {
            variables: FxHashMap::default(),
            sizes: FxHashMap::default(),
            suggestions: Vec::new(),
            witnesses: Vec::new(),
            fuel: DEFAULT_FUEL,
            stop: Stop::default(),
            closed: FxHashMap::default(),
            open: FxHashMap::default(),
            mentions: FxHashMap::default(),
            scopes: 0,
            halving: 0,
        }
    }
}

impl Evaluator {
    pub fn new() -> Evaluator {
        Evaluator::default()
    }

    /// Gives up after about `fuel` more steps, or when told to stop.
    pub fn limit(&mut self, fuel: u64, stop: &Stop) {
        (self.fuel, self.stop) = (fuel, stop.clone());
    }

    /// Gives a variable a value, or a new one.
    pub fn assign(&mut self, variable: Variable, value: Value) {
        self.give(variable, Meaning::Value(value));
    }

    /// Makes a variable stand for a term, which may be an infinite set. Definitions must not be
    /// circular.
    pub fn define(&mut self, variable: Variable, definition: Term) {
        self.give(variable, Meaning::Definition(definition));
    }

    /// Fixes the size of a deferred or carrier set.
    pub fn size(&mut self, set: SmolStr, size: u32) {
        self.sizes.insert(set, size);
        self.forget();
    }

    /// Names integers worth trying together where a search ranges over too many to try them all.
    pub fn suggest(&mut self, integers: Vec<BigInt>) {
        self.suggestions.push(integers);
    }

    pub fn value(&mut self, term: &Term) -> Result<Value, EvalError> {
        let datum = self.evaluate(term, &Scope::default())?;
        self.exact(&datum)
    }

    /// As [`Evaluator::value`], but a set with more members is too large.
    pub fn short_value(&mut self, term: &Term, most: usize) -> Result<Value, EvalError> {
        let datum = self.evaluate(term, &Scope::default())?;
        if term.sort().element().is_some()
            && self.cardinality(&datum).map_or(true, |count| count > most.into())
        {
            return Err(EvalError::TooLarge);
        }
        self.exact(&datum)
    }

    /// The exceptions and the default value of a function that is a constant overridden at a few
    /// points.
    pub fn table(&mut self, function: &Term) -> Option<(Value, Value)> {
        function.sort().ends()?;
        let whole = self.evaluate(function, &Scope::default()).ok()?;
        let (mut base, mut keys) = (whole.clone(), std::collections::BTreeSet::new());
        while let Some((Op::Override, [old, new])) = base.clone().as_apply() {
            keys.extend(
                self.list(new)
                    .ok()?
                    .iter()
                    .filter_map(|pair| Some(datum::sides(pair).ok()?.0.clone())),
            );
            base = old.clone();
        }
        let (Op::Product, [_, images]) = base.as_apply()? else { return None };
        let default = self.list(images).ok().filter(|images| images.len() == 1)?.first()?.clone();
        let mut exceptions = std::collections::BTreeSet::new();
        for key in keys {
            let image =
                self.apply(&whole, &Datum::of(&key)).and_then(|image| self.exact(&image)).ok()?;
            if image != default {
                exceptions.insert(datum::pair(key, image));
            }
        }
        Some((Value::Set(exceptions.into()), default))
    }

    pub fn holds(&mut self, predicate: &Term) -> Result<bool, EvalError> {
        self.truth(predicate, &Scope::default())
    }

    /// The last few integers that have decided a quantifier or an inclusion since the last call.
    pub fn take_witnesses(&mut self) -> Vec<BigInt> {
        std::mem::take(&mut self.witnesses)
    }

    fn give(&mut self, variable: Variable, meaning: Meaning) {
        // A variable that nothing has read yet leaves the results standing.
        if !self.closed.is_empty() && self.closed.contains_key(&variable.term()) {
            self.forget();
        }
        self.variables.insert(variable, meaning);
    }

    fn note_witness(&mut self, datum: &Datum) {
        if let Ok(integer) = datum.integer() {
            self.witnesses.retain(|it| it != integer);
            self.witnesses.drain(..self.witnesses.len().saturating_sub(3));
            self.witnesses.push(integer.clone());
        } else if let Ok((left, right)) = datum.sides() {
            self.note_witness(&left);
            self.note_witness(&right);
        }
    }

    fn forget(&mut self) {
        self.closed.clear();
        self.open.clear();
    }

    fn spend(&mut self, steps: usize) -> Answer<()> {
        let before = self.fuel;
        self.fuel = before.saturating_sub(steps as u64);
        if before >> 12 != self.fuel >> 12 && self.stop.is_stopped() {
            self.fuel = 0;
        }
        if self.fuel == 0 { Err(EvalError::Exhausted) } else { Ok(()) }
    }

    fn truth(&mut self, term: &Term, scope: &Scope) -> Answer<bool> {
        match self.evaluate(term, scope)? {
            Datum::Exact(Value::Bool(truth)) => Ok(truth),
            _ => Err(EvalError::Unknown),
        }
    }

    /// Whether `variable`, a term, is free in `term`.
    fn occurs(&mut self, variable: &Term, term: &Term) -> bool {
        let key = (variable.digest(), term.digest());
        if let Some(&known) = self.mentions.get(&key) {
            return known;
        }
        let found = match term.kind() {
            Kind::Variable(_) => term == variable,
            Kind::Bind { variables, .. }
                if variables.iter().any(|it| Some(it) == variable.as_variable()) =>
            {
                false
            }
            _ => term.children().any(|child| self.occurs(variable, child)),
        };
        self.mentions.insert(key, found);
        found
    }

    fn evaluate(&mut self, term: &Term, mut scope: &Scope) -> Answer<Datum> {
        self.spend(1)?;
        // A result belongs to the innermost binding that it depends on, so loops do not repeat it.
        while let Some(binding) = scope.innermost() {
            if binding.variable == *term {
                return Ok(binding.datum.clone());
            }
            if self.occurs(&binding.variable, term) {
                let key = (binding.serial, term.digest(), self.halving > 0);
                if let Some(known) = self.open.get(&key) {
                    return known.clone();
                }
                let answer = self.compute(term, scope);
                if self.open.len() > MOST_OPEN_RESULTS {
                    self.open.clear();
                }
                self.open.insert(key, answer.clone());
                return answer;
            }
            scope = &binding.outer;
        }
        if let Some(known) = self.closed.get(term) {
            return known.clone();
        }
        if term.as_variable().is_some() {
            self.closed.insert(term.clone(), Err(EvalError::Unknown));
        }
        let halving = std::mem::take(&mut self.halving);
        let answer = self.compute(term, scope);
        self.halving = halving;
        self.closed.insert(term.clone(), answer.clone());
        answer
    }

    fn compute(&mut self, term: &Term, scope: &Scope) -> Answer<Datum> {
        match term.kind() {
            Kind::Variable(variable) => {
                match self.variables.get(variable).ok_or(EvalError::Unknown)? {
                    Meaning::Value(value) => Ok(Datum::Exact(value.clone())),
                    Meaning::Definition(definition) => {
                        self.evaluate(&definition.clone(), &Scope::default())
                    }
                }
            }
            Kind::Bind { .. } => self.binder(term, scope),
            Kind::Apply(op, arguments) => match (op, &arguments[..]) {
                (Op::And, _) => {
                    self.all(arguments, |this, it| this.truth(it, scope)).map(Datum::bool)
                }
                (Op::Or, _) => {
                    self.any(arguments, |this, it| this.truth(it, scope)).map(Datum::bool)
                }
                (Op::Implies, [premise, conclusion]) => {
                    either(self.truth(premise, scope).map(|it| !it), || {
                        self.truth(conclusion, scope)
                    })
                    .map(Datum::bool)
                }
                (Op::Ite, [condition, then, otherwise]) => match self.truth(condition, scope) {
                    Ok(taken) => self.evaluate(if taken { then } else { otherwise }, scope),
                    Err(error) => self
                        .evaluate(then, scope)?
                        .join(&self.evaluate(otherwise, scope)?)
                        .ok_or(error),
                },
                (Op::Equal, [left, right]) if left == right => Ok(Datum::bool(true)),
                _ => {
                    let operands = arguments
                        .iter()
                        .map(|it| self.evaluate(it, scope))
                        .collect::<Answer<Vec<_>>>()?;
                    self.operate(op, operands, term)
                }
            },
        }
    }

    fn operate(&mut self, op: &Op, operands: Vec<Datum>, term: &Term) -> Answer<Datum> {
        use Op::*;
        let exact = |value| Ok(Datum::Exact(value));
        match (op, &operands[..]) {
            (Bool(value), _) => exact(Value::Bool(*value)),
            (Int(value), _) => exact(Value::Int(value.clone())),
            (Real(value), _) => exact(Value::Real(value.clone())),
            (String(value), _) => exact(Value::String(value.clone())),
            (Element(index), _) => match term.sort() {
                Sort::Deferred(set) | Sort::Carrier(set)
                    if self.sizes.get(set).is_none_or(|size| size <= index) =>
                {
                    Err(EvalError::Unknown)
                }
                _ => exact(Value::Element(*index)),
            },
            (Opaque(_), _) => Err(EvalError::Unknown),
            (Not, [Datum::Exact(Value::Bool(value))]) => exact(Value::Bool(!value)),
            (Equal, [a, b]) => self.equal(a, b).map(Datum::bool),
            (
                Less | LessEqual | Negate | Add | Subtract | Multiply | Divide | Modulo | Remainder,
                _,
            )
            | (FloorDivide | Power | BitAnd | BitOr | BitXor | ToReal | Floor | Ceiling, _) => {
                let result = numbers::calculate(op, &operands)?;
                self.spend(numbers::cost(&result))?;
                Ok(result)
            }
            (Pair, [a, b]) => Ok(Datum::pair(a.clone(), b.clone())),
            (First, [pair]) => Ok(pair.sides()?.0),
            (Second, [pair]) => Ok(pair.sides()?.1),
            (Record, _) => Ok(Datum::record(operands)),
            (Field(index), [record]) => {
                record.fields()?.get(*index as usize).cloned().ok_or(EvalError::Unknown)
            }
            (WithField(index), [record, value]) => {
                let mut fields = record.fields()?;
                *fields.get_mut(*index as usize).ok_or(EvalError::Unknown)? = value.clone();
                Ok(Datum::record(fields))
            }
            (Member, [element, set]) => self.contains(set, element).map(Datum::bool),
            (Subset, [a, b]) => self.subset(a, b).map(Datum::bool),
            (StrictSubset, [a, b]) => {
                both(self.subset(a, b), || self.subset(b, a).map(|it| !it)).map(Datum::bool)
            }
            (Finite, [set]) => self.is_finite(set).map(Datum::bool),
            (Cardinality, [set]) => {
                self.cardinality(set).map(|count| Datum::Exact(Value::Int(count)))
            }
            (Minimum | Maximum, [set]) => self.extremum(op, set),
            (Apply, [function, argument]) => self.apply(function, argument),
            (Sequence | Size | Head | Last | Front | Tail | Reverse | Concatenate, _)
            | (Flatten | Prepend | Append | Take | Drop, _) => {
                self.sequence_operation(op, &operands)
            }
            _ => self.build_set(op, operands, term),
        }
    }

    /// A set is listed at once if its operands are values, unless its operator makes large ones.
    fn build_set(&mut self, op: &Op, operands: Vec<Datum>, term: &Term) -> Answer<Datum> {
        use Op::*;
        self.check_defined(op, &operands)?;
        let sort = term.sort().element().ok_or(EvalError::Unknown)?.clone();
        let eager =
            !matches!(op, Universe | Naturals | PositiveNaturals | Interval | Product | Records)
                && !matches!(op, Subsets { .. } | Relations(_) | Sequences { .. } | Permutations)
                && operands.iter().all(|operand| matches!(operand, Datum::Exact(_)));
        let shape = Shape::Apply(op.clone(), operands);
        let set = Datum::Set(Rc::new(Set::new(shape, sort)));
        Ok(if eager { self.exact(&set).map_or(set, Datum::Exact) } else { set })
    }

    /// The set operators that have a well-definedness condition are checked as they are built.
    fn check_defined(&mut self, op: &Op, operands: &[Datum]) -> Answer<()> {
        let defined = match (op, operands) {
            (Op::IntersectionOf, [sets]) => !self.is_empty(sets)?,
            (Op::Iterate, [_, count]) => *count.integer()? >= BigInt::ZERO,
            (Op::Permutations, [set]) => self.is_finite(set)?,
            (Op::ToRelation, [function]) => self.is_function(function)?,
            _ => true,
        };
        if defined { Ok(()) } else { Err(EvalError::Undefined) }
    }

    /// The value itself, with its sets listed.
    fn exact(&mut self, datum: &Datum) -> Answer<Value> {
        Ok(match datum {
            Datum::Exact(value) => value.clone(),
            Datum::Span(_) => return Err(EvalError::TooLarge),
            Datum::Pair(pair) => datum::pair(self.exact(&pair.0)?, self.exact(&pair.1)?),
            Datum::Record(fields) => {
                Value::Record(fields.iter().map(|it| self.exact(it)).collect::<Answer<_>>()?)
            }
            Datum::Set(_) => Value::Set(self.list(datum)?),
        })
    }

    fn equal(&mut self, left: &Datum, right: &Datum) -> Answer<bool> {
        match (left, right) {
            (Datum::Exact(a), Datum::Exact(b)) => Ok(a == b),
            (Datum::Set(_), _) | (_, Datum::Set(_)) => {
                both(self.subset(left, right), || self.subset(right, left))
            }
            (Datum::Span(_), _) | (_, Datum::Span(_)) => {
                if left.span()?.meet(&right.span()?).is_none() {
                    Ok(false)
                } else {
                    Err(EvalError::TooLarge)
                }
            }
            (Datum::Pair(_), _) | (_, Datum::Pair(_)) => {
                let ((a, b), (c, d)) = (left.sides()?, right.sides()?);
                both(self.equal(&a, &c), || self.equal(&b, &d))
            }
            _ => self
                .all(left.fields()?.iter().zip(&right.fields()?), |this, (a, b)| this.equal(a, b)),
        }
    }

    fn all<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut test: impl FnMut(&mut Evaluator, T) -> Answer<bool>,
    ) -> Answer<bool> {
        let mut answer = Ok(true);
        for item in items {
            self.spend(1)?;
            match test(self, item) {
                Ok(false) => return Ok(false),
                other => answer = answer.and(other),
            }
        }
        answer
    }

    fn any<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut test: impl FnMut(&mut Evaluator, T) -> Answer<bool>,
    ) -> Answer<bool> {
        self.all(items, |this, item| test(this, item).map(|it| !it)).map(|it| !it)
    }
}

impl fmt::Display for EvalError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            EvalError::Undefined => "the value depends on an undefined operation",
            EvalError::Unknown => "the value depends on something uninterpreted",
            EvalError::TooLarge => "a set or number is too large to evaluate",
            EvalError::Exhausted => "the evaluation ran out of time",
        })
    }
}

fn both(first: Answer<bool>, second: impl FnOnce() -> Answer<bool>) -> Answer<bool> {
    match first {
        Ok(true) => second(),
        Ok(false) => Ok(false),
        Err(error) => {
            if second() == Ok(false) {
                Ok(false)
            } else {
                Err(error)
            }
        }
    }
}

fn either(first: Answer<bool>, second: impl FnOnce() -> Answer<bool>) -> Answer<bool> {
    both(first.map(|it| !it), || second().map(|it| !it)).map(|it| !it)
}
