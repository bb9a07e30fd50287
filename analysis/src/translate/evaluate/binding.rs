//! Variables that a predicate introduces: what its conjuncts say of each, and how to range over
//! them.

use std::sync::Arc;

use prover::{Op, Sort};
use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::names::{NameKey, conjuncts, free_names};
use super::scope::Scope;
use crate::b::ir::{self, FormulaKind, Symbol};
use crate::translate::values::Range;
use crate::translate::values::formula::{Fold, Formula};
use crate::translate::values::set::Set;
use crate::translate::values::shape::Shape;
use crate::translate::values::value::Value;
use crate::translate::{Fallible, Untranslatable};

/// A variable to find values for.
#[derive(Clone)]
pub struct Unknown {
    pub key: NameKey,
    pub name: SmolStr,
    pub sort: Sort,
}

/// Where the values of a variable come from.
pub enum ValueSource {
    /// An equality gives it.
    Defined(Value),
    /// It has this shape. The set, if any, holds it, and is less work to go through than the shape.
    Ranging(Shape, Option<Set>),
}

/// What one conjunct says of a name.
#[derive(Clone)]
pub enum Fact<'f> {
    Equal(&'f ir::Formula),
    /// It is a member of the set, or the part of a member that the path leads to.
    Member(&'f ir::Formula, Vec<Half>),
    Subset(&'f ir::Formula),
    /// It is at most the formula plus the offset.
    AtMost(&'f ir::Formula, i128),
    AtLeast(&'f ir::Formula, i128),
    /// It ends an interval that starts here and has no more members than the set.
    Counts(&'f ir::Formula, i128),
}

/// A half of a pair.
#[derive(Clone, Copy)]
pub enum Half {
    First,
    Second,
}

impl Unknown {
    pub fn of_each(symbols: &[Arc<Symbol>]) -> Vec<Unknown> {
        symbols.iter().map(|symbol| Unknown::of(symbol)).collect()
    }

    fn of(symbol: &Symbol) -> Unknown {
        let key =
            NameKey { prefix: SmolStr::default(), declaration: symbol.declaration, before: false };
        Unknown { key, name: symbol.name.clone(), sort: symbol.sort.clone() }
    }

    pub fn occurs_in(&self, formula: &ir::Formula) -> bool {
        free_names(formula).iter().any(|name| !name.before && name.key() == self.key)
    }

    pub fn facts<'f>(&self, conjuncts: &[&'f ir::Formula]) -> Vec<Fact<'f>> {
        let all = conjuncts.iter().flat_map(|conjunct| facts(conjunct));
        all.filter(|(name, _)| NameKey::named(name).as_ref() == Some(&self.key))
            .map(|(_, fact)| fact)
            .collect()
    }

    /// As [`Unknown::facts`] for each, in one pass over the conjuncts.
    fn facts_of_each<'f>(
        unknowns: &[Unknown],
        conjuncts: &[&'f ir::Formula],
    ) -> Vec<Vec<Fact<'f>>> {
        let mut by_name = FxHashMap::<NameKey, Vec<Fact>>::default();
        for (name, fact) in conjuncts.iter().flat_map(|conjunct| facts(conjunct)) {
            if let Some(key) = NameKey::named(name) {
                by_name.entry(key).or_default().push(fact);
            }
        }
        let own = |unknown: &Unknown| by_name.get(&unknown.key).cloned().unwrap_or_default();
        unknowns.iter().map(own).collect()
    }
}

/// Each name that stands alone on a side of the conjunct, with what is said of it.
pub fn facts(conjunct: &ir::Formula) -> Vec<(&ir::Formula, Fact<'_>)> {
    fn members<'f>(
        part: &'f ir::Formula,
        set: &'f ir::Formula,
        path: Vec<Half>,
    ) -> Vec<(&'f ir::Formula, Fact<'f>)> {
        let FormulaKind::Apply(Op::Pair, halves) = &part.kind else {
            return vec![(part, Fact::Member(set, path))];
        };
        halves
            .iter()
            .zip([Half::First, Half::Second])
            .flat_map(|(half, step)| members(half, set, [&path[..], &[step]].concat()))
            .collect()
    }
    let ordered = |low, high, gap: i128| {
        vec![(low, Fact::AtMost(high, -gap)), (high, Fact::AtLeast(low, gap))]
    };
    let mut facts = match &conjunct.kind {
        FormulaKind::Apply(operator, operands) => match (operator, &operands[..]) {
            (Op::Equal, [left, right]) => {
                vec![(left, Fact::Equal(right)), (right, Fact::Equal(left))]
            }
            (Op::Member, [left, set]) => {
                members(left, set, Vec::new()).into_iter().chain(numbering(set)).collect()
            }
            (Op::Subset | Op::StrictSubset, [left, set]) => vec![(left, Fact::Subset(set))],
            (Op::Less | Op::LessEqual, [low, high]) => {
                ordered(low, high, (*operator == Op::Less).into())
            }
            _ => Vec::new(),
        },
        FormulaKind::Greater { or_equal, operands } => {
            ordered(&operands[1], &operands[0], (!or_equal).into())
        }
        _ => Vec::new(),
    };
    facts.retain(|(name, _)| matches!(name.kind, FormulaKind::Name(_)));
    facts
}

/// If there is a function from `S` onto `1..n`, or a one-to-one function from all of `1..n` to `S`,
/// `S` bounds `n`.
fn numbering<'f>(functions: &'f ir::Formula) -> Option<(&'f ir::Formula, Fact<'f>)> {
    let FormulaKind::Apply(Op::Relations(arrow), sides) = &functions.kind else { return None };
    let bound = |interval: &'f ir::Formula, set: &'f ir::Formula| {
        let FormulaKind::Apply(Op::Interval, ends) = &interval.kind else { return None };
        let FormulaKind::Apply(Op::Int(low), _) = &ends[0].kind else { return None };
        Some((&ends[1], Fact::Counts(set, i64::try_from(low).ok()?.into())))
    };
    let onto = bound(&sides[1], &sides[0]).filter(|_| arrow.functional && arrow.surjective);
    onto.or_else(|| bound(&sides[0], &sides[1]).filter(|_| arrow.total && arrow.injective))
}

impl ValueSource {
    /// The shape of an input for these values. Where there are none any will do, since the
    /// predicate then fails.
    pub fn shape(&self, scope: &Scope, unknown: &Unknown) -> Fallible<Shape> {
        Ok(match self {
            ValueSource::Defined(value) => value.shape(),
            ValueSource::Ranging(Shape::Nothing, _) => {
                Value::sample(scope.budget(), &scope.shape_of(&unknown.sort)?)?.shape()
            }
            ValueSource::Ranging(shape, _) => shape.clone(),
        })
    }
}

impl<'f> Fact<'f> {
    pub fn operand(&self) -> &'f ir::Formula {
        let (Fact::Equal(other)
        | Fact::Member(other, _)
        | Fact::Subset(other)
        | Fact::AtMost(other, _)
        | Fact::AtLeast(other, _)
        | Fact::Counts(other, _)) = self;
        other
    }

    pub fn is_equality(&self) -> bool {
        matches!(self, Fact::Equal(_))
    }

    /// The values that this leaves, given the value of its operand.
    pub fn shape(&self, operand: &Value) -> Fallible<Shape> {
        let shifted = |offset: &i128| {
            Ok::<_, Untranslatable>(operand.scalar()?.range().plus(&Range::point(*offset)))
        };
        Ok(match self {
            Fact::Equal(_) => operand.shape(),
            Fact::Member(_, path) => {
                path.iter().fold(operand.set()?.universe.clone(), |shape, half| match half {
                    Half::First => shape.halves().0,
                    Half::Second => shape.halves().1,
                })
            }
            Fact::Subset(_) => operand.set()?.shape().join(&Shape::set(Shape::Nothing)),
            Fact::AtMost(_, offset) => Shape::integers(Range { low: None, ..shifted(offset)? }),
            Fact::Counts(_, low) => {
                let count = Some(operand.set()?.universe.count()).filter(|count| *count < u64::MAX);
                Shape::integers(Range {
                    low: None,
                    high: count.map(|count| low + i128::from(count) - 1),
                })
            }
            Fact::AtLeast(_, offset) => Shape::integers(Range { high: None, ..shifted(offset)? }),
        })
    }
}

impl Scope {
    /// Picks the variable to bind next, by its index. The scope has no value for any of `unknowns`.
    pub fn next_source(
        &self,
        unknowns: &[Unknown],
        conjuncts: &[&ir::Formula],
    ) -> Fallible<(usize, ValueSource)> {
        let facts = Unknown::facts_of_each(unknowns, conjuncts);
        for (index, facts) in facts.iter().enumerate() {
            let mut equalities = facts.iter().filter(|fact| fact.is_equality());
            if let Some(value) = equalities.find_map(|fact| self.value(fact.operand()).ok()) {
                return Ok((index, ValueSource::Defined(value)));
            }
        }
        let index =
            facts.iter().position(|facts| !facts.iter().any(Fact::is_equality)).unwrap_or(0);
        let (mut shape, mut superset) = (self.shape_of(&unknowns[index].sort)?, None::<Set>);
        for fact in &facts[index] {
            let Ok(operand) = self.value(fact.operand()) else { continue };
            shape = shape.meet(&fact.shape(&operand)?);
            if matches!(fact, Fact::Member(_, path) if path.is_empty()) {
                superset = superset.into_iter().chain([operand.set()?]).min_by_key(Set::effort);
            }
        }
        let superset = superset.filter(|set| set.effort() < shape.count());
        Ok((index, ValueSource::Ranging(shape, superset)))
    }

    /// Combines the values of `body` over values of the variables, among which are all that satisfy
    /// the conjuncts.
    pub fn fold(
        &self,
        fold: Fold,
        unknowns: &[Unknown],
        conjuncts: &[&ir::Formula],
        body: &dyn Fn(&Scope) -> Fallible<Formula>,
    ) -> Fallible<Formula> {
        if unknowns.is_empty() {
            return body(self);
        }
        let (index, source) = self.next_source(unknowns, conjuncts)?;
        let mut rest = unknowns.to_vec();
        let key = rest.remove(index).key;
        let each =
            |value: &Value| self.with(&key, value.clone()).fold(fold, &rest, conjuncts, body);
        match source {
            ValueSource::Defined(value) => each(&value),
            ValueSource::Ranging(shape, superset) => {
                superset.unwrap_or_else(|| Set::whole(self.budget(), &shape)).fold(fold, &each)
            }
        }
    }

    /// The tuples of the variables that satisfy the predicate.
    pub fn comprehension(&self, unknowns: &[Unknown], predicate: &ir::Formula) -> Fallible<Set> {
        let conjuncts = conjuncts(predicate);
        let (mut probe, mut pending, mut superset) = (self.clone(), unknowns.to_vec(), None);
        // The probe gives each variable any value of its shape. So it stands for every tuple of
        // the base, unless an equality defines one of them.
        let mut is_free = true;
        while !pending.is_empty() {
            let (index, source) = probe.next_source(&pending, &conjuncts)?;
            is_free &= !matches!(source, ValueSource::Defined(_));
            let value = match source {
                ValueSource::Defined(value) => value,
                ValueSource::Ranging(Shape::Nothing, _) => return Ok(Set::empty(self.budget())),
                ValueSource::Ranging(shape, set) => {
                    superset = set.filter(|_| unknowns.len() == 1);
                    Value::unknown(self.budget(), &shape)?
                }
            };
            probe = probe.with(&pending.remove(index).key, value);
        }
        let shapes = unknowns.iter().filter_map(|unknown| Some(probe.get(&unknown.key)?.shape()));
        let base = superset.unwrap_or_else(|| {
            Set::whole(self.budget(), &shapes.reduce(Shape::pair).unwrap_or(Shape::Nothing))
        });
        if probe.test(predicate)?.always() && base.full && is_free {
            return Ok(base);
        }
        let (scope, unknowns, predicate) = (self.clone(), unknowns.to_vec(), predicate.clone());
        base.filter(move |tuple| scope.with_tuple(&unknowns, tuple)?.test(&predicate))
    }

    /// Gives the variables the parts of a tuple, which nests to the left.
    pub fn with_tuple(&self, unknowns: &[Unknown], tuple: &Value) -> Fallible<Scope> {
        match unknowns {
            [] => Err(Untranslatable::ill_typed()),
            [only] => Ok(self.with(&only.key, tuple.clone())),
            [others @ .., last] => Ok(self
                .with_tuple(others, tuple.halves()?.0)?
                .with(&last.key, tuple.halves()?.1.clone())),
        }
    }
}
