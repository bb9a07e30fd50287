//! A loop that is replaced by its invariant: one iteration from any state that the invariant
//! allows, then any such state in which the loop has ended.

use crate::b::ir::{Loop, Span};
use crate::project;
use crate::translate::emit::claim::{ClaimKind, FailureImpact};
use crate::translate::emit::origin::{Note, Origin};
use crate::translate::evaluate::binding::{Fact, Unknown};
use crate::translate::evaluate::names::{conjuncts, free_names};
use crate::translate::evaluate::scope::Scope;
use crate::translate::execute::Translator;
use crate::translate::execute::claims::{FailureEffect, PredicateUse};
use crate::translate::execute::state::SlotId;
use crate::translate::values::Range;
use crate::translate::values::formula::Formula;
use crate::translate::values::shape::Shape;
use crate::translate::values::value::Value;
use crate::translate::{Assumption, Fallible, LoopPlace, Obstacle};

/// A loop that is being replaced.
struct Summary<'a> {
    repeat: &'a Loop,
    span: Span,
    /// What its body may write.
    slots: Vec<SlotId>,
    /// The conjuncts of its invariant that have been assumed.
    assumed: Vec<Span>,
}

/// The states of a loop that inputs stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum States {
    Any,
    /// Those in which its condition is false.
    Final,
}

impl Translator<'_> {
    pub fn summarise(&mut self, repeat: &Loop, span: Span) -> Fallible<()> {
        self.state_replacement(span);
        let slots = self.writes(&repeat.body)?;
        let mut summary = Summary { repeat, span, slots, assumed: Vec::new() };
        // Outside code, a variable that is not yet initialised need not hold a machine integer
        // either.
        for &slot in &summary.slots {
            let is_unset = self.state[slot].storage.is_some() && self.state.current(slot).is_none();
            if is_unset && !self.is_of_code(slot) {
                let unset = self.current_or_any(slot, None)?;
                self.state.set(slot, unset);
            }
        }
        let established = self.claim_annotations(repeat, FailureImpact::Model)?.claimed;
        let established = established.and(&self.claim_machine_integers(&summary)?);
        let established = self.shorten("check", established, Origin::default())?;
        let mut preserved = Formula::truth(true);
        self.branch(established.clone(), |this| {
            preserved = this.without_noting(|this| this.claim_preservation(&mut summary))?;
            Ok(())
        })?;
        // Where these claims hold for all states the loop ends, so the constraint has a solution
        // and ends no run.
        let ends = self.shorten("check", established.and(&preserved), Origin::default())?;
        let changes =
            self.branch(ends, |this| this.assume_invariant(&mut summary, States::Final))?;
        if let Some(unchecked) = summary.assumed.into_iter().find(|own| self.omissions.has(*own)) {
            return Err(Obstacle::UncheckedLoopInvariant.at(unchecked));
        }
        self.keep(changes);
        Ok(())
    }

    fn state_replacement(&mut self, span: Span) {
        let place = project::locate(self.db, span);
        let place = LoopPlace {
            component: self.instances.component(self.frame.context()).name.clone(),
            line: crate::lines(self.db, place.file).line(place.range.start()) + 1,
        };
        if self.assumptions.insert(Assumption::LoopInvariant(place.clone())) {
            self.trace_map.replaced_loops.push(place);
        }
    }

    /// Runs one iteration from any state that the invariant allows, and returns what is claimed of
    /// it.
    fn claim_preservation(&mut self, summary: &mut Summary) -> Fallible<Formula> {
        let repeat = summary.repeat;
        self.assume_invariant(summary, States::Any)?;
        let layouts = self.local_layouts(&summary.slots);
        let before = self.annotation(&repeat.variant, ClaimKind::LoopVariant);
        let before = before.ok_or(Obstacle::LoopWithoutVariant)?;
        let condition = self.evaluate(&repeat.condition)?.scalar()?;
        let mut holds = Formula::truth(true);
        self.branch(condition.clone(), |this| {
            this.run(&repeat.body)?;
            let after = this.claim_progress(repeat, Some(before), FailureImpact::Model)?;
            holds = after.claimed.and(&this.claim_machine_integers(summary)?);
            this.claim_layouts(&layouts, summary.span)
        })?;
        Ok(condition.implies(&holds))
    }

    /// The indices that the streams of each local variable among the slots have now.
    fn local_layouts(&self, slots: &[SlotId]) -> Vec<(SlotId, Shape)> {
        let locals = slots.iter().copied().filter(|slot| self.state[*slot].storage.is_none());
        let layout =
            |slot| Some((slot, self.state.current(slot)?.streams.as_ref()?.shape.layout()));
        locals.filter_map(layout).collect()
    }

    /// The input for a local set has the indices of its value before the loop, so an iteration must
    /// keep to them.
    fn claim_layouts(&mut self, layouts: &[(SlotId, Shape)], span: Span) -> Fallible<()> {
        for (slot, layout) in layouts {
            let Some(version) = self.state.current(*slot) else { continue };
            self.budget.refuel();
            let fits = version.value.fits(layout)?;
            self.claim_with_impact(ClaimKind::Range, span, fits, FailureImpact::Limit)?;
        }
        Ok(())
    }

    /// Returns the condition that what the loop writes holds machine integers, since the inputs
    /// that stand for it can hold no others. It is claimed of every run that has not overflowed.
    fn claim_machine_integers(&mut self, summary: &Summary) -> Fallible<Formula> {
        let mut fits = Vec::new();
        for version in summary.slots.iter().filter_map(|slot| self.state.current(*slot)) {
            self.budget.refuel();
            let shape = version.value.shape().map_values(|_| self.data.machine_integers());
            fits.push(version.value.fits(&shape)?.settled());
        }
        let fits = Formula::all(fits);
        let so_far = 0..self.claims.position();
        let holds = self.claims.none_fails(&[FailureEffect::Overflows], so_far).implies(&fits);
        self.claim_with_impact(ClaimKind::Overflow, summary.span, holds, FailureImpact::Limit)?;
        Ok(fits)
    }

    /// Gives what the loop writes any values that satisfy the invariant. A conjunct that could not
    /// be claimed is not assumed.
    fn assume_invariant(&mut self, summary: &mut Summary, states: States) -> Fallible<()> {
        let Loop { invariant, condition, .. } = summary.repeat;
        let origin = Origin::new(summary.span, Note::LoopInvariant);
        let mut parts = conjuncts(invariant);
        parts.retain(|conjunct| !self.omissions.has(conjunct.span));
        let named = self.written_names(summary);
        let unknowns: Vec<Unknown> = named.iter().map(|(_, unknown)| unknown.clone()).collect();
        let scope =
            self.within(self.frame.over_shapes(), |this| this.scope(&[invariant], &unknowns));
        for &slot in &summary.slots {
            // If no stream can hold it yet, any later reading is refused.
            let Ok(old) = self.current_or_any(slot, None) else { continue };
            let unknown = named.iter().find(|(own, _)| *own == slot);
            let facts = unknown.map(|(_, unknown)| unknown.facts(&parts)).unwrap_or_default();
            let shape = self.shape_in_loop(slot, &old.value, &scope, &facts)?;
            self.write_input(slot, &shape, origin)?;
        }
        let mut holds = Vec::new();
        for conjunct in parts {
            let value = self.scope_of(conjunct).test(conjunct);
            if let Some(value) = self.keep_or_omit(value, conjunct.span, PredicateUse::Hypothesis) {
                holds.push(value);
                summary.assumed.push(conjunct.span);
            }
        }
        if states == States::Final {
            holds.push(self.scope_of(condition).test(condition)?.not());
        }
        let constraint = self.path()?.implies(&Formula::all(holds));
        self.document.constrain(self.here(), constraint, origin)
    }

    /// The names in the invariant that the loop may write, each with its slot.
    fn written_names(&mut self, summary: &Summary) -> Vec<(SlotId, Unknown)> {
        let mut named = Vec::new();
        for name in free_names(&summary.repeat.invariant) {
            if let Ok(Some(slot)) = self.slot_named(name.reference)
                && summary.slots.contains(&slot)
            {
                let (key, sort) = (name.key(), name.occurrence.sort.clone());
                named.push((slot, Unknown { key, name: name.reference.symbol.name.clone(), sort }));
            }
        }
        named
    }

    /// The shape of the input for a slot. The facts of the invariant narrow it, unless it holds a
    /// set.
    fn shape_in_loop(
        &mut self,
        slot: SlotId,
        old: &Value,
        scope: &Scope,
        facts: &[Fact],
    ) -> Fallible<Shape> {
        let integers = self.data.machine_integers();
        let mut shape = self.any_shape(slot, Some(old))?.layout();
        if shape.indices().is_err() {
            return Ok(shape.map_values(|range| range.meet(&integers)));
        }
        for fact in facts {
            if let Ok(allowed) = scope.value(fact.operand()).and_then(|value| fact.shape(&value)) {
                shape = shape.meet(&allowed);
            }
        }
        Ok(shape.join(&old.shape()).map_integers(|range, _| Range {
            low: range.low.or(integers.low),
            high: range.high.or(integers.high),
        }))
    }
}
