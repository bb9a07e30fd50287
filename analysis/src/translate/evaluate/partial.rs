//! Operators that are not defined everywhere. A conjunct must be well defined where the earlier
//! ones hold, so the later ones may not narrow the values for which it is checked.

use std::cell::RefCell;

use prover::{Binder, Op};
use rustc_hash::FxHashSet;

use super::binding::Unknown;
use super::scope::{Key, Scope, free_names};
use crate::b::ir::{self, FormulaKind, SymbolKind};
use crate::translate::Fallible;
use crate::translate::values::formula::{Fold, Formula};
use crate::translate::values::value::every;

/// Whether [`Scope::conditions`] has a condition of well-definedness for an operator.
fn is_partial(operator: &Op) -> bool {
    use Op::*;
    let of_numbers = matches!(operator, Divide | Remainder | Modulo | Power | Minimum | Maximum);
    let of_sets = matches!(operator, Apply | Iterate | IntersectionOf | ToRelation | Permutations);
    let of_sequences =
        matches!(operator, Size | Reverse | Append | Prepend | Concatenate | Flatten);
    of_numbers
        || of_sets
        || of_sequences
        || matches!(operator, Head | Last | Front | Tail | Take | Drop)
}

/// The parts of a formula that may be undefined. The formula is well defined exactly where they all
/// are.
pub fn partial_parts(formula: &ir::Formula) -> Vec<&ir::Formula> {
    let (is_own, guards_operands, operands): (bool, bool, Vec<&ir::Formula>) = match &formula.kind {
        FormulaKind::Apply(operator, operands) => {
            let guards_operands = matches!(operator, Op::And | Op::Or | Op::Implies | Op::Ite);
            (is_partial(operator), guards_operands, operands.iter().collect())
        }
        FormulaKind::Greater { operands, .. } => (false, false, operands.iter().collect()),
        FormulaKind::Bind { binder, predicate, body, .. } => (
            *binder == Binder::Intersection,
            true,
            std::iter::once(&**predicate).chain(body.as_deref()).collect(),
        ),
        FormulaKind::Name(_)
        | FormulaKind::Before(_)
        | FormulaKind::Bound(_)
        | FormulaKind::Error => {
            return Vec::new();
        }
    };
    let inner: Vec<&ir::Formula> = operands.into_iter().flat_map(partial_parts).collect();
    if is_own || (guards_operands && !inner.is_empty()) { vec![formula] } else { inner }
}

/// The names on which it depends whether the checks met so far in a list of conjuncts can fail. A
/// later conjunct may not narrow them. They are those that a check reads, and those that the
/// conjuncts before it relate to these.
#[derive(Default)]
pub struct CheckedNames {
    names: FxHashSet<Key>,
    /// The names of each earlier conjunct that no check depends on yet.
    unrelated: Vec<Vec<Key>>,
}

impl CheckedNames {
    pub fn contains(&self, key: &Key) -> bool {
        self.names.contains(key)
    }

    /// Notes a formula that must hold, or be well defined, wherever the conjuncts so far do.
    pub fn check(&mut self, formula: &ir::Formula) {
        free_names(formula, &mut |name, _, _| _ = self.names.insert(Key::of(name)));
        while let Some(index) =
            self.unrelated.iter().position(|keys| keys.iter().any(|key| self.names.contains(key)))
        {
            self.names.extend(self.unrelated.swap_remove(index));
        }
    }

    /// Goes past a conjunct, whose partial operators are checked.
    pub fn pass(&mut self, conjunct: &ir::Formula) {
        partial_parts(conjunct).into_iter().for_each(|part| self.check(part));
        self.assume(conjunct);
    }

    /// Goes past a conjunct that later checks assume.
    pub fn assume(&mut self, conjunct: &ir::Formula) {
        use SymbolKind::{DeferredSet, Element, EnumeratedSet, SetParameter};
        let mut keys = Vec::new();
        free_names(conjunct, &mut |name, _, _| {
            let is_fixed =
                matches!(name.symbol.kind, DeferredSet | Element(_) | EnumeratedSet | SetParameter);
            keys.extend((!is_fixed).then(|| Key::of(name)));
        });
        if keys.len() > 1 {
            self.unrelated.push(keys);
        }
    }

    /// Whether a conjunct would narrow one of `unknowns` that a check depends on.
    pub fn are_narrowed_by(&self, conjunct: &ir::Formula, unknowns: &[Unknown]) -> bool {
        unknowns
            .iter()
            .any(|unknown| self.contains(&unknown.key) && !unknown.facts(&[conjunct]).is_empty())
    }
}

/// The conjuncts that may narrow the inputs for `unknowns`: not those on one that an earlier
/// partial operator needs.
pub fn narrowing<'f>(unknowns: &[Unknown], conjuncts: &[&'f ir::Formula]) -> Vec<&'f ir::Formula> {
    let (mut kept, mut checked) = (Vec::new(), CheckedNames::default());
    for &conjunct in conjuncts {
        if !checked.are_narrowed_by(conjunct, unknowns) {
            kept.push(conjunct);
        }
        checked.pass(conjunct);
    }
    kept
}

impl Scope {
    /// That each conjunct of a binder is well defined for the values which only it and the later
    /// ones rule out.
    pub fn defined_in_order(
        &self,
        unknowns: &[Unknown],
        conjuncts: &[&ir::Formula],
    ) -> Fallible<Formula> {
        every((0..conjuncts.len()).map(|index| {
            let ((earlier, rest), parts) =
                (conjuncts.split_at(index), partial_parts(conjuncts[index]));
            if parts.is_empty() || unknowns.iter().all(|unknown| unknown.facts(rest).is_empty()) {
                return Ok(Formula::truth(true));
            }
            let is_read = |unknown: &&Unknown| {
                earlier.iter().chain(&parts).any(|formula| unknown.occurs_in(formula))
            };
            let read: Vec<Unknown> = unknowns.iter().filter(is_read).cloned().collect();
            self.fold(Fold::All, &read, earlier, &|scope| {
                let checks = RefCell::default();
                for part in &parts {
                    scope.checked(part, Some(&checks))?;
                }
                let defined =
                    Formula::all(checks.into_inner().into_iter().map(|check| check.holds));
                Ok(every(earlier.iter().map(|conjunct| scope.test(conjunct)))?
                    .settled()
                    .implies(&defined))
            })
        }))
    }
}
