//! The theorems among the guards of an Event-B event or the axioms of a context. The tree of B has
//! them after all of those, but each may assume only the ones that precede it in the text.

use crate::b::ir::{self, Span, Substitution, SubstitutionKind};
use crate::translate::Fallible;
use crate::translate::emit::claim::ClaimKind;
use crate::translate::evaluate::binding::Unknown;
use crate::translate::evaluate::names::conjuncts;
use crate::translate::evaluate::partial::CheckedNames;
use crate::translate::evaluate::scope::Scope;
use crate::translate::execute::Translator;
use crate::translate::execute::claims::PredicateUse;
use crate::translate::values::formula::Formula;
use crate::{Db, Notation};

/// A theorem of a context that an axiom follows.
pub struct EarlyTheorem<'c> {
    pub theorem: &'c ir::Formula,
    /// The first conjunct of the PROPERTIES that comes after it.
    pub next_axiom: Span,
}

/// The guards that may narrow the parameters of an event: not those on one that an earlier theorem
/// reads.
pub fn narrowing_guards<'f>(
    unknowns: &[Unknown],
    guards: &[&'f ir::Formula],
    theorems: &[&ir::Formula],
) -> Vec<&'f ir::Formula> {
    let (mut kept, mut checked) = (Vec::new(), CheckedNames::default());
    let mut theorems = theorems.iter().peekable();
    for &guard in guards {
        while let Some(theorem) = theorems.next_if(|theorem| precedes(theorem, guard)) {
            checked.check(theorem);
        }
        if !checked.are_narrowed_by(guard, unknowns) {
            kept.push(guard);
        }
        checked.assume(guard);
    }
    kept
}

pub fn theorems_before_axioms<'c>(db: &Db, context: &'c ir::Component) -> Vec<EarlyTheorem<'c>> {
    if !Notation::of(db, context.file).rules().has_ordered_theorems || !context.invariant.is_empty()
    {
        return Vec::new();
    }
    let theorems =
        context.assertions.iter().zip(crate::b::theory::facts_after_theorems(db, context.file));
    let next_axiom =
        |later: usize| context.properties.get(context.properties.len().checked_sub(later)?);
    theorems
        .filter_map(|(theorem, later)| {
            Some(EarlyTheorem { theorem, next_axiom: next_axiom(*later)?.span })
        })
        .collect()
}

fn precedes(one: &ir::Formula, other: &ir::Formula) -> bool {
    one.span.start < other.span.start
}

impl Translator<'_> {
    /// The theorems that open the body of an event and that one of its guards follows.
    pub fn early_theorems<'s>(
        &self,
        guard: &ir::Formula,
        body: &'s Substitution,
    ) -> Vec<&'s ir::Formula> {
        let file = self.instances.component(self.frame.context()).file;
        match &body.kind {
            SubstitutionKind::Witness { body, .. } => self.early_theorems(guard, body),
            SubstitutionKind::Assert { condition, .. }
                if Notation::of(self.db, file).rules().has_ordered_theorems =>
            {
                let is_early = |theorem: &&ir::Formula| {
                    conjuncts(guard).iter().any(|guard| precedes(theorem, guard))
                };
                conjuncts(condition).into_iter().filter(is_early).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Claims each theorem where the guards before it hold. `scope` has the names of both.
    pub fn claim_theorems(
        &mut self,
        scope: &Scope,
        guard: &ir::Formula,
        theorems: &[&ir::Formula],
    ) -> Fallible<()> {
        for theorem in theorems {
            let earlier = conjuncts(guard).into_iter().filter(|guard| precedes(guard, theorem));
            let earlier = earlier.map(|guard| scope.test(guard)).collect::<Fallible<Vec<_>>>()?;
            let holds =
                scope.test(theorem).map(|holds| Formula::all(earlier.clone()).implies(&holds));
            if let Some(holds) =
                self.keep_or_omit(holds, theorem.span, PredicateUse::Claim(ClaimKind::Assertion))
            {
                self.claim_defined(&earlier, scope, theorem)?;
                self.claim(ClaimKind::Assertion, theorem.span, holds)?;
            }
        }
        Ok(())
    }
}
