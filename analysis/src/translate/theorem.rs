//! The theorems among the guards of an Event-B event. The tree of B has them after all the guards, but each may assume
//! only those that precede it in the text.

use super::Fallible;
use super::binding::{Unknown, conjuncts};
use super::claim::ClaimKind;
use super::formula::Formula;
use super::omission::Purpose;
use super::scope::Scope;
use super::translator::Translator;
use crate::ir::{self, Substitution, SubstitutionKind};

/// The guards that may narrow the parameters of an event: not those on one that an earlier theorem reads.
pub(super) fn narrowing_guards<'f>(
    unknowns: &[Unknown],
    guards: &[&'f ir::Formula],
    theorems: &[&ir::Formula],
) -> Vec<&'f ir::Formula> {
    let comes_late = |guard: &ir::Formula| {
        let mut bounded = unknowns.iter().filter(|unknown| !unknown.facts(&[guard]).is_empty());
        bounded.any(|unknown| theorems.iter().any(|theorem| precedes(theorem, guard) && unknown.occurs_in(theorem)))
    };
    guards.iter().copied().filter(|guard| !comes_late(guard)).collect()
}

fn precedes(one: &ir::Formula, other: &ir::Formula) -> bool {
    one.span.start < other.span.start
}

impl Translator<'_> {
    /// The theorems that open the body of an event and that one of its guards follows.
    pub fn early_theorems<'s>(&self, guard: &ir::Formula, body: &'s Substitution) -> Vec<&'s ir::Formula> {
        let file = self.instances.component(self.frame.context).file;
        match &body.kind {
            SubstitutionKind::Witness { body, .. } => self.early_theorems(guard, body),
            SubstitutionKind::Assert { condition, .. } if crate::eventb::is_textual(self.db, file) => {
                let is_early = |theorem: &&ir::Formula| conjuncts(guard).iter().any(|guard| precedes(theorem, guard));
                conjuncts(condition).into_iter().filter(is_early).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Claims each theorem where the guards before it hold. `scope` has the names of both.
    pub fn claim_theorems(&mut self, scope: &Scope, guard: &ir::Formula, theorems: &[&ir::Formula]) -> Fallible<()> {
        for theorem in theorems {
            let earlier = conjuncts(guard).into_iter().filter(|guard| precedes(guard, theorem));
            let earlier = earlier.map(|guard| scope.test(guard)).collect::<Fallible<Vec<_>>>()?;
            let holds = scope.test(theorem).map(|holds| Formula::all(earlier.clone()).implies(&holds));
            if let Some(holds) = self.affordable(holds, theorem.span, Purpose::Claim(ClaimKind::Assertion)) {
                self.claim_defined(&earlier, scope, theorem)?;
                self.claim(ClaimKind::Assertion, theorem.span, holds)?;
            }
        }
        Ok(())
    }
}
