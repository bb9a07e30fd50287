//! What is claimed of the state, after the initialisation and after each step.

use rustc_hash::FxHashSet;

use super::Layout;
use crate::translate::Fallible;
use crate::translate::emit::claim::{ClaimKind, FailureImpact};
use crate::translate::execute::Translator;
use crate::translate::execute::data::ConjunctId;
use crate::translate::execute::frame::View;
use crate::translate::execute::state::{SlotId, Storage};
use crate::translate::values::formula::Formula;

/// A variable whose value the ranges do not show to fit its memory.
struct OpenFit {
    slot: SlotId,
    storage: Storage,
    fits: Formula,
}

impl Translator<'_> {
    /// Claims the invariants that the code must keep, the assertions, and that the variables fit
    /// their memories.
    pub(super) fn claim_state(&mut self, layout: &Layout) -> Fallible<()> {
        let open = self.open_fits(&layout.remembered)?;
        // If a typing conjunct of such a variable fails, its memory holds another value.
        let mut typing = FxHashSet::default();
        if !self.options.wide {
            typing.extend(open.iter().flat_map(|fit| fit.storage.typing.iter().flatten()));
        }
        let instances = self.instances;
        let refined = (0..instances.all.len()).filter(|own| instances.is_refined_away(*own));
        let mut claimed = FxHashSet::default();
        for instance in layout.order.iter().copied().chain(refined) {
            for context in instances.levels(instance) {
                claimed.extend(
                    self.in_clauses(context, View::LATEST, |this| this.claim_clauses(&typing))?,
                );
            }
        }
        for fit in open {
            self.claim_fit(fit, &claimed)?;
        }
        Ok(())
    }

    fn open_fits(&mut self, slots: &[SlotId]) -> Fallible<Vec<OpenFit>> {
        let mut open = Vec::new();
        for &slot in slots {
            let Some(storage) = self.state[slot].storage.clone() else { continue };
            self.budget.refuel();
            let fits = self.read(slot)?.fits(&storage.shape)?;
            if !fits.always() {
                open.push(OpenFit { slot, storage, fits });
            }
        }
        Ok(open)
    }

    /// Claims the INVARIANT and ASSERTIONS of the current component, and returns the conjuncts that
    /// got a claim.
    fn claim_clauses(&mut self, typing: &FxHashSet<ConjunctId>) -> Fallible<Vec<ConjunctId>> {
        let instance = self.frame.instance();
        let component = self.instances.component(self.frame.context());
        let invariant = if self.is_environment(instance) { &[] } else { &component.invariant[..] };
        let mut claimed = Vec::new();
        for (kind, clause) in
            [(ClaimKind::Invariant, invariant), (ClaimKind::Assertion, &component.assertions)]
        {
            for conjunct in clause {
                let id = ConjunctId { instance, span: conjunct.span };
                let Some(holds) = self.annotation(conjunct, kind) else { continue };
                if self.data.variables().is_gluing(id) {
                    continue;
                }
                let impact =
                    if typing.contains(&id) { FailureImpact::Narrow } else { FailureImpact::None };
                self.claim_with_impact(kind, conjunct.span, holds, impact)?;
                claimed.push(id);
            }
        }
        Ok(claimed)
    }

    /// A variable's typing conjuncts claim that it fits, so it needs no claim of its own once they
    /// are all `claimed`, unless its memory has bounds that they lack.
    fn claim_fit(&mut self, fit: OpenFit, claimed: &FxHashSet<ConjunctId>) -> Fallible<()> {
        let OpenFit { slot, storage, fits } = fit;
        let is_typed =
            storage.typing.is_some_and(|typing| typing.iter().all(|own| claimed.contains(own)));
        let impact = match (is_typed, storage.is_bounded) {
            _ if self.options.wide => FailureImpact::Fault,
            (true, false) => return Ok(()),
            (true, true) => FailureImpact::Approximate,
            (false, _) => FailureImpact::Narrow,
        };
        let span = self.state[slot].declaration;
        self.in_clauses(self.instances.running(storage.instance), View::Now, |this| {
            this.claim_with_impact(ClaimKind::Range, span, fits, impact)
        })
    }
}
