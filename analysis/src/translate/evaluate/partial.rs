//! Operators that are not defined everywhere. A conjunct must be well defined where the earlier
//! ones hold, so the later ones may not narrow the values for which it is checked.

use prover::{Binder, Op};
use rustc_hash::FxHashSet;

use super::binding::{Unknown, facts};
use super::names::{NameKey, free_names, operands};
use super::operators::is_partial;
use super::scope::Scope;
use crate::b::ir::{self, FormulaKind, SymbolKind};
use crate::translate::Fallible;
use crate::translate::values::formula::{Fold, Formula};
use crate::translate::values::value::every;

/// The parts of a formula that may be undefined. The formula is well defined exactly where they all
/// are.
pub fn partial_parts(formula: &ir::Formula) -> Vec<&ir::Formula> {
    let (is_own, guards_operands) = match &formula.kind {
        FormulaKind::Apply(operator, _) => {
            (is_partial(operator), matches!(operator, Op::And | Op::Or | Op::Implies | Op::Ite))
        }
        FormulaKind::Bind { binder, .. } => (*binder == Binder::Intersection, true),
        _ => (false, false),
    };
    let inner: Vec<&ir::Formula> = operands(formula).into_iter().flat_map(partial_parts).collect();
    if is_own || (guards_operands && !inner.is_empty()) { vec![formula] } else { inner }
}

/// The names on which it depends whether the checks met so far in a list of conjuncts can fail. A
/// later conjunct may not narrow them. They are those that a check reads, and those that the
/// conjuncts before it relate to these.
#[derive(Default)]
pub struct CheckedNames {
    names: FxHashSet<NameKey>,
    /// The names of each earlier conjunct that no check depends on yet.
    unrelated: Vec<Vec<NameKey>>,
}

impl CheckedNames {
    pub fn contains(&self, key: &NameKey) -> bool {
        self.names.contains(key)
    }

    /// Notes a formula that must hold, or be well defined, wherever the conjuncts so far do.
    pub fn check(&mut self, formula: &ir::Formula) {
        self.names.extend(free_names(formula).iter().map(|name| name.key()));
        while let Some(index) =
            self.unrelated.iter().position(|keys| keys.iter().any(|key| self.names.contains(key)))
        {
            self.names.extend(self.unrelated.swap_remove(index));
        }
    }

    /// Goes past a conjunct, whose partial operators are checked.
    pub fn pass(&mut self, conjunct: &ir::Formula) {
        for part in partial_parts(conjunct) {
            self.check(part);
        }
        self.assume(conjunct);
    }

    /// Goes past a conjunct that later checks assume.
    pub fn assume(&mut self, conjunct: &ir::Formula) {
        use SymbolKind::{DeferredSet, Element, EnumeratedSet, SetParameter};
        let is_fixed =
            |kind| matches!(kind, DeferredSet | Element(_) | EnumeratedSet | SetParameter);
        let names = free_names(conjunct).into_iter().filter(|name| !is_fixed(name.kind()));
        let keys: Vec<NameKey> = names.map(|name| name.key()).collect();
        if keys.len() > 1 {
            self.unrelated.push(keys);
        }
    }

    /// Whether a conjunct would narrow one of `unknowns` that a check depends on.
    pub fn are_narrowed_by(&self, conjunct: &ir::Formula, unknowns: &[Unknown]) -> bool {
        let mut narrowed = facts(conjunct).into_iter().filter_map(|(name, _)| NameKey::named(name));
        narrowed.any(|key| self.contains(&key) && unknowns.iter().any(|own| own.key == key))
    }
}

/// The conjuncts that may narrow the inputs for `unknowns`: not those on one that an earlier
/// partial operator needs.
pub fn narrowing<'f>(unknowns: &[Unknown], conjuncts: &[&'f ir::Formula]) -> Vec<&'f ir::Formula> {
    if conjuncts.iter().all(|conjunct| partial_parts(conjunct).is_empty()) {
        return conjuncts.to_vec();
    }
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
                let defined =
                    every(parts.iter().map(|part| Ok(scope.checked(part)?.is_defined())))?;
                Ok(every(earlier.iter().map(|conjunct| scope.test(conjunct)))?
                    .settled()
                    .implies(&defined))
            })
        }))
    }
}
