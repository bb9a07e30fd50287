//! Variables that a predicate introduces: what its conjuncts tell of each, and how to range over
//! them.

use prover::{Op, Sort};
use smol_str::SmolStr;

use super::scope::{Key, Scope, free_names};
use crate::b::ir::{self, FormulaKind, Symbol};
use crate::translate::values::formula::{Fold, Formula};
use crate::translate::values::range::Range;
use crate::translate::values::set::Set;
use crate::translate::values::shape::Shape;
use crate::translate::values::value::Value;
use crate::translate::{Fallible, Untranslatable};

/// A variable to find values for.
#[derive(Clone)]
pub struct Unknown {
    pub key: Key,
    pub name: SmolStr,
    pub sort: Sort,
}

/// Where the values of a variable come from.
pub enum Source {
    /// An equality gives it.
    Defined(Value),
    /// It has this shape. The set, if any, holds it, and is less work to go through than the shape.
    Ranging(Shape, Option<Set>),
}

/// What one conjunct says of a name.
pub enum Fact<'f> {
    Equal(&'f ir::Formula),
    /// It is in the set, or is the part of a member that the way leads to: `false` for a first
    /// half.
    Member(&'f ir::Formula, Vec<bool>),
    Subset(&'f ir::Formula),
    /// It is at most the formula plus the offset.
    AtMost(&'f ir::Formula, i128),
    AtLeast(&'f ir::Formula, i128),
    /// It ends an interval that starts here and has no more members than the set.
    Counts(&'f ir::Formula, i128),
}

impl Unknown {
    pub fn of(symbol: &Symbol) -> Unknown {
        let key =
            Key { prefix: SmolStr::default(), declaration: symbol.declaration, before: false };
        Unknown { key, name: symbol.name.clone(), sort: symbol.sort.clone() }
    }

    pub fn occurs_in(&self, formula: &ir::Formula) -> bool {
        let mut found = false;
        free_names(formula, &mut |reference, before, _| {
            found |= !before && Key::of(reference) == self.key
        });
        found
    }

    pub fn facts<'f>(&self, conjuncts: &[&'f ir::Formula]) -> Vec<Fact<'f>> {
        let all = conjuncts.iter().flat_map(|conjunct| facts(conjunct));
        all.filter(|(name, _)| Key::named(name).as_ref() == Some(&self.key))
            .map(|(_, fact)| fact)
            .collect()
    }
}

/// The operands of nested conjunctions.
pub fn conjuncts(formula: &ir::Formula) -> Vec<&ir::Formula> {
    match &formula.kind {
        FormulaKind::Apply(Op::And, operands) => operands.iter().flat_map(conjuncts).collect(),
        _ => vec![formula],
    }
}

/// Each name that stands alone on a side of the conjunct, with what is said of it.
pub fn facts(conjunct: &ir::Formula) -> Vec<(&ir::Formula, Fact<'_>)> {
    fn members<'f>(
        part: &'f ir::Formula,
        set: &'f ir::Formula,
        way: Vec<bool>,
    ) -> Vec<(&'f ir::Formula, Fact<'f>)> {
        let FormulaKind::Apply(Op::Pair, halves) = &part.kind else {
            return vec![(part, Fact::Member(set, way))];
        };
        halves
            .iter()
            .zip([false, true])
            .flat_map(|(half, step)| members(half, set, [&way[..], &[step]].concat()))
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
fn numbering(functions: &ir::Formula) -> Option<(&ir::Formula, Fact<'_>)> {
    let FormulaKind::Apply(Op::Relations(arrow), sides) = &functions.kind else { return None };
    let ways =
        [(arrow.functional && arrow.surjective, 1, 0), (arrow.total && arrow.injective, 0, 1)];
    ways.into_iter().filter(|(applies, ..)| *applies).find_map(|(_, numbers, set)| {
        let FormulaKind::Apply(Op::Interval, ends) = &sides[numbers].kind else { return None };
        let FormulaKind::Apply(Op::Int(low), _) = &ends[0].kind else { return None };
        Some((&ends[1], Fact::Counts(&sides[set], i64::try_from(low).ok()?.into())))
    })
}

impl Source {
    /// The shape of an input for these values. Where there are none any will do, since the
    /// predicate then fails.
    pub fn shape(&self, scope: &Scope, unknown: &Unknown) -> Fallible<Shape> {
        Ok(match self {
            Source::Defined(value) => value.shape(),
            Source::Ranging(Shape::Nothing, _) => {
                Value::sample(&scope.shape_of(&unknown.sort)?)?.shape()
            }
            Source::Ranging(shape, _) => shape.clone(),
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

    /// The values that this leaves, given the value of its operand.
    pub fn shape(&self, operand: &Value) -> Fallible<Shape> {
        let shifted = |offset: &i128| {
            Ok::<_, Untranslatable>(operand.scalar()?.range().plus(Range::point(*offset)))
        };
        Ok(match self {
            Fact::Equal(_) => operand.shape(),
            Fact::Member(_, way) => {
                way.iter().fold(operand.set()?.universe.clone(), |shape, second| {
                    if *second { shape.halves().1 } else { shape.halves().0 }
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
    ) -> Fallible<(usize, Source)> {
        let facts: Vec<Vec<Fact>> =
            unknowns.iter().map(|unknown| unknown.facts(conjuncts)).collect();
        let is_equality = |fact: &&Fact| matches!(fact, Fact::Equal(_));
        for (index, facts) in facts.iter().enumerate() {
            if let Some(value) =
                facts.iter().filter(is_equality).find_map(|fact| self.value(fact.operand()).ok())
            {
                return Ok((index, Source::Defined(value)));
            }
        }
        let index = facts
            .iter()
            .position(|facts| !facts.iter().any(|fact| is_equality(&fact)))
            .unwrap_or(0);
        let (mut shape, mut holder) = (self.shape_of(&unknowns[index].sort)?, None::<Set>);
        for fact in &facts[index] {
            let Ok(operand) = self.value(fact.operand()) else { continue };
            shape = shape.meet(&fact.shape(&operand)?);
            if matches!(fact, Fact::Member(_, way) if way.is_empty()) {
                holder = holder.into_iter().chain([operand.set()?]).min_by_key(Set::effort);
            }
        }
        let holder = holder.filter(|set| set.effort() < shape.count());
        Ok((index, Source::Ranging(shape, holder)))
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
            Source::Defined(value) => each(&value),
            Source::Ranging(shape, holder) => {
                holder.unwrap_or_else(|| Set::whole(&shape)).fold(fold, &each)
            }
        }
    }

    /// The tuples of the variables that satisfy the predicate.
    pub fn comprehension(&self, unknowns: &[Unknown], predicate: &ir::Formula) -> Fallible<Set> {
        let conjuncts = conjuncts(predicate);
        let (mut probe, mut pending, mut holder) = (self.clone(), unknowns.to_vec(), None);
        // Whether the probe stands for every tuple of the base, which one tied to an equality does
        // not.
        let mut is_free = true;
        while !pending.is_empty() {
            let (index, source) = probe.next_source(&pending, &conjuncts)?;
            is_free &= !matches!(source, Source::Defined(_));
            let value = match source {
                Source::Defined(value) => value,
                Source::Ranging(Shape::Nothing, _) => return Ok(Set::empty()),
                Source::Ranging(shape, set) => {
                    holder = set.filter(|_| unknowns.len() == 1);
                    Value::unknown(&shape)?
                }
            };
            probe = probe.with(&pending.remove(index).key, value);
        }
        let shapes = unknowns
            .iter()
            .filter_map(|unknown| Some(probe.values.get(&unknown.key)?.as_ref().ok()?.shape()));
        let base = holder
            .unwrap_or_else(|| Set::whole(&shapes.reduce(Shape::pair).unwrap_or(Shape::Nothing)));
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
