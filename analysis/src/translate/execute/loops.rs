//! Loops. Each is unrolled the least number of times that suffices, or else replaced by its
//! invariant.
//!
//! An iteration lies inside the one before, so counters stay constant. `bound` says when to stop.

use prover::digest;

use super::bound::Search;
use super::claim::{ClaimKind, Failure, FailureImpact};
use super::omission::Purpose;
use super::state::{Branch, Mark, SlotId, structure};
use super::translator::{Frame, Translator, View};
use crate::Diagnostic;
use crate::b::ir::{Loop, Span, SymbolKind};
use crate::translate::Assumption;
use crate::translate::Obstacle;
use crate::translate::emit::document::Origin;
use crate::translate::evaluate::binding::{Unknown, conjuncts};
use crate::translate::evaluate::scope::{Key, free_names};
use crate::translate::values::formula::{Formula, Operator};
use crate::translate::values::range::Range;
use crate::translate::values::shape::Shape;
use crate::translate::{Fallible, NO_LOOP_BOUND};

/// The iterations that the editor shows.
const SHOWN: u32 = 2;

impl Translator<'_> {
    pub fn repeat(&mut self, repeat: &Loop, span: Span) -> Fallible<()> {
        let (outer, number) = self.loops.position;
        let run = digest(&(outer, number, span.item, span.start));
        self.growth.push((span, crate::translate::obstacle::Expansion::Loop, self.document.size));
        self.note_unseen(&repeat.body)?;
        let mut open = Vec::new();
        let mut result = if self.loops.replaced.contains(&span) {
            self.loops.position = (run, 0);
            let was_summarising = std::mem::replace(&mut self.calls.is_summarising, true);
            let result = self.summarise(repeat, span);
            self.calls.is_summarising = was_summarising;
            result
        } else {
            self.unroll(repeat, span, run, &mut open)
        };
        for (mark, condition) in open.into_iter().rev() {
            let branch =
                Branch { taken: condition.clone(), condition, changes: self.state.close(mark) };
            result =
                result.and_then(|()| self.merge(&[branch], span)).and_then(|()| self.check_size());
        }
        self.growth.pop();
        self.loops.position = (outer, number + 1);
        result
    }

    /// Leaves in `open` the iterations that may not run, each inside the one before.
    fn unroll(
        &mut self,
        repeat: &Loop,
        span: Span,
        run: u128,
        open: &mut Vec<(Mark, Formula)>,
    ) -> Fallible<()> {
        let mut variant = self.loop_head(repeat, FailureImpact::None)?.1;
        let mut search = Search::new(span, run, variant.as_ref());
        for done in 0.. {
            if self.loops.stop.is_stopped() {
                return Err(Obstacle::LoopTimeout.into());
            }
            self.document.size += 1;
            let condition = self.evaluate(&repeat.condition)?.scalar()?;
            let condition = if self.recorder.is_some() { condition } else { condition.settled() };
            let is_last = match self.loops.counts.get(&run) {
                _ if self.recorder.is_some() => done == SHOWN,
                Some(count) => done == *count || condition.never(),
                None => {
                    let entry = (self.path()?, condition.clone());
                    self.is_far_enough(&mut search, entry)
                }
            };
            if is_last {
                self.trace_map.unrolled.push(crate::translate::UnrolledLoop {
                    site: [&self.calls.site[..], &[(span, 0)]].concat(),
                    iterations: done,
                });
                self.warn_if_unbounded(repeat, span, done, &condition);
                self.claim_relied_on(
                    ClaimKind::LoopExit,
                    repeat.condition.span,
                    condition.not(),
                    FailureImpact::Limit,
                )?;
                if self.loops.doubtful.contains(&span) && !condition.never() {
                    self.guard_later_claims(repeat.condition.span, &condition.not())?;
                }
                return Ok(());
            }
            if condition.as_literal() != Some(1) {
                let condition = self.document.shorten(
                    self.here(),
                    "condition",
                    condition,
                    Origin::new(repeat.condition.span, ""),
                )?;
                open.push((self.state.open(condition.clone()), condition));
            }
            self.loops.position = (digest(&(run, done)), 0);
            self.calls.site.push((span, done));
            let result = self.run(&repeat.body);
            self.calls.site.pop();
            if self.is_too_large()
                && result.as_ref().is_err_and(|refusal| refusal.span == Some(span))
            {
                self.give_up(&search);
            }
            result?;
            variant = self.loop_end(repeat, variant, FailureImpact::None)?.1;
        }
        Ok(())
    }

    fn warn_if_unbounded(&mut self, repeat: &Loop, span: Span, done: u32, condition: &Formula) {
        if let Some(limit) = self.loops.unbounded.get(&span).filter(|_| !condition.never()) {
            let message = format!(
                "no bound was found for this loop within {limit} iterations, so it is cut short after {done}"
            );
            let help = "pass `--loop-invariants` to let the loop's invariant stand for it, or raise `--unroll-limit`";
            let place = repeat.condition.span;
            self.warnings
                .insert(place, Diagnostic::new(&NO_LOOP_BOUND, place, message).with_help(help));
        }
    }

    /// Claims the invariant, and that the variant is natural. Returns what was claimed, and the
    /// variant.
    fn loop_head(
        &mut self,
        repeat: &Loop,
        impact: FailureImpact,
    ) -> Fallible<(Formula, Option<Formula>)> {
        let invariant =
            self.claim_conjuncts(ClaimKind::LoopInvariant, &repeat.invariant, impact)?;
        let Some(variant) = self.annotation(&repeat.variant, ClaimKind::LoopVariant) else {
            return Ok((invariant, None));
        };
        let variant = self.document.shorten(
            self.here(),
            "variant",
            variant,
            Origin::new(repeat.variant.span, ""),
        )?;
        let natural = Formula::integer(0).at_most(&variant);
        self.claim_relied_on(ClaimKind::LoopVariant, repeat.variant.span, natural.clone(), impact)?;
        Ok((invariant.and(&natural), Some(variant)))
    }

    /// As `loop_head`, with the claim that the variant is below what it was.
    fn loop_end(
        &mut self,
        repeat: &Loop,
        before: Option<Formula>,
        impact: FailureImpact,
    ) -> Fallible<(Formula, Option<Formula>)> {
        let (holds, after) = self.loop_head(repeat, impact)?;
        let (Some(before), Some(now)) = (before, &after) else { return Ok((holds, after)) };
        let descends = now.compare(Operator::Less, &before);
        self.claim_relied_on(
            ClaimKind::LoopVariant,
            repeat.variant.span,
            descends.clone(),
            impact,
        )?;
        Ok((holds.and(&descends), after))
    }

    /// One iteration from any state that the invariant allows, then any such state in which the
    /// loop has ended.
    fn summarise(&mut self, repeat: &Loop, span: Span) -> Fallible<()> {
        let place = crate::project::locate(self.db, span);
        let (file, line) = (
            self.instances.component(self.frame.context),
            crate::lines(self.db, place.file).line(place.range.start()) + 1,
        );
        let place = crate::translate::LoopPlace { component: file.name.clone(), line };
        if self.assumptions.insert(Assumption::LoopInvariant(place.clone())) {
            self.trace_map.replaced_loops.push(place);
        }
        let slots: Vec<SlotId> = self.writes(&repeat.body)?.into_iter().collect();
        // Outside code, a variable that is not yet initialised need not hold a machine integer
        // either.
        for &slot in &slots {
            if self.state.slots[slot.0].storage.is_some()
                && self.state.current(slot).is_none()
                && !self.is_of_code(slot)
            {
                let unset = self.current_or_any(slot, None)?;
                self.state.set(slot, unset);
            }
        }
        let entered =
            self.loop_head(repeat, FailureImpact::Model)?.0.and(&self.fit_machine(&slots, span)?);
        let entered = self.document.shorten(self.here(), "check", entered, Origin::default())?;
        let (mut preserved, mut assumed) = (Formula::truth(true), Vec::new());
        self.branch(entered.clone(), |this| {
            assumed = this.assume_invariant(repeat, &slots, false, span)?;
            let inputs = this.local_structures(&slots);
            let before = this.annotation(&repeat.variant, ClaimKind::LoopVariant);
            let before = before.ok_or(Obstacle::LoopWithoutVariant)?;
            let condition = this.evaluate(&repeat.condition)?.scalar()?;
            let step = this.branch(condition.clone(), |this| {
                this.run(&repeat.body)?;
                let holds = this.loop_end(repeat, Some(before), FailureImpact::Model)?.0;
                preserved = condition.implies(&holds.and(&this.fit_machine(&slots, span)?));
                this.claim_structures(&inputs, span)
            });
            step.map(drop)
        })?;
        // Where these claims hold for all states the loop ends, so the constraint has a solution
        // and ends no run.
        let ends = self.document.shorten(
            self.here(),
            "check",
            entered.and(&preserved),
            Origin::default(),
        )?;
        let changes = self.branch(ends, |this| {
            assumed.extend(this.assume_invariant(repeat, &slots, true, span)?);
            Ok(())
        })?;
        if let Some(unchecked) = assumed.into_iter().find(|conjunct| self.omissions.has(*conjunct))
        {
            return Err(Obstacle::UncheckedLoopInvariant.at(unchecked));
        }
        self.merge(
            &[Branch { condition: Formula::truth(true), taken: Formula::truth(true), changes }],
            span,
        )
    }

    /// The indices that the streams of each local variable among the slots have now.
    fn local_structures(&self, slots: &[SlotId]) -> Vec<(SlotId, Shape)> {
        let locals = slots.iter().filter(|slot| self.state.slots[slot.0].storage.is_none());
        locals
            .filter_map(|&slot| {
                Some((slot, structure(&self.state.current(slot)?.held.as_ref()?.shape)))
            })
            .collect()
    }

    /// The input for a local set has the indices of its value before the loop, so an iteration must
    /// keep to them.
    fn claim_structures(&mut self, inputs: &[(SlotId, Shape)], span: Span) -> Fallible<()> {
        for (slot, shape) in inputs {
            let Some(version) = self.state.current(*slot) else { continue };
            crate::translate::values::set::refuel();
            let fits = version.value.fits(shape)?;
            if !fits.always() {
                self.claim_relied_on(ClaimKind::Range, span, fits, FailureImpact::Limit)?;
            }
        }
        Ok(())
    }

    /// That the slots hold machine integers. The inputs that stand for a loop can hold no others,
    /// so a run that overflows must not be asked to go on from them, and that no other run has
    /// wider ones is claimed.
    fn fit_machine(&mut self, slots: &[SlotId], span: Span) -> Fallible<Formula> {
        let integers = self.sorts.machine_integers;
        let fits = slots.iter().filter_map(|slot| self.state.current(*slot)).map(|version| {
            crate::translate::values::set::refuel();
            let shape = version.value.shape();
            let shape =
                shape.map_integers(false, &mut |range, index| if index { range } else { integers });
            Ok(version.value.fits(&shape)?.settled())
        });
        let fits = Formula::all(fits.collect::<Fallible<Vec<_>>>()?);
        let is_meant = self.claims.avoid(&[Failure::Overflows], 0..self.claims.mark());
        self.claim_relied_on(
            ClaimKind::Overflow,
            span,
            is_meant.implies(&fits),
            FailureImpact::Limit,
        )?;
        Ok(fits)
    }

    /// Gives the slots any values that satisfy the invariant and, if the loop `has_ended`, not its
    /// condition. Returns the conjuncts that are assumed: one that could not be claimed is not.
    fn assume_invariant(
        &mut self,
        repeat: &Loop,
        slots: &[SlotId],
        has_ended: bool,
        span: Span,
    ) -> Fallible<Vec<Span>> {
        let (origin, mut parts, integers) = (
            Origin::new(span, "by the invariant of "),
            conjuncts(&repeat.invariant),
            self.sorts.machine_integers,
        );
        parts.retain(|conjunct| !self.omissions.has(conjunct.span));
        let mut named: Vec<(SlotId, Unknown)> = Vec::new();
        free_names(&repeat.invariant, &mut |reference, _, occurrence| {
            let slot = match reference.symbol.kind {
                SymbolKind::Variable { .. } => self
                    .slot(self.instances.datum(self.frame.context.instance, reference))
                    .ok()
                    .flatten(),
                _ => self.frame.locals.get(&reference.symbol.declaration).copied(),
            };
            let unknown = Unknown {
                key: Key::of(reference),
                name: reference.symbol.name.clone(),
                sort: occurrence.sort.clone(),
            };
            named.extend(slot.filter(|slot| slots.contains(slot)).map(|slot| (slot, unknown)));
        });
        let unknowns: Vec<Unknown> = named.iter().map(|(_, unknown)| unknown.clone()).collect();
        let frame = Frame {
            locals: self.frame.locals.clone(),
            ..Frame::outside(self.frame.context, View::Shapes)
        };
        let scope = self.within(frame, |this| this.scope(&[&repeat.invariant], &unknowns));
        for &slot in slots {
            let Ok(old) = self.current_or_any(slot, None).map(|version| version.value) else {
                // No stream can hold it yet, so any later reading is refused.
                continue;
            };
            let widest = structure(&self.any_shape(slot, Some(&old))?);
            let facts = named
                .iter()
                .filter(|(own, _)| *own == slot)
                .take(1)
                .flat_map(|(_, unknown)| unknown.facts(&parts));
            let shapes = facts
                .filter(|_| widest.indices().is_ok())
                .filter_map(|fact| fact.shape(&scope.value(fact.operand()).ok()?).ok());
            let shape =
                shapes.fold(widest.clone(), |shape, other| shape.meet(&other)).join(&old.shape());
            let shape = shape.map_integers(false, &mut |range, _| Range {
                low: range.low.or(integers.low),
                high: range.high.or(integers.high),
            });
            self.write_input(
                slot,
                &if widest.indices().is_ok() {
                    shape
                } else {
                    widest.map_integers(false, &mut |range, index| {
                        if index { range } else { range.meet(integers) }
                    })
                },
                origin,
            )?;
        }
        let (mut holds, mut assumed) = (Vec::new(), Vec::new());
        for conjunct in parts {
            let value = self.scope(&[conjunct], &[]).test(conjunct);
            if let Some(value) = self.affordable(value, conjunct.span, Purpose::Hypothesis) {
                holds.push(value);
                assumed.push(conjunct.span);
            }
        }
        if has_ended {
            holds.push(self.scope(&[&repeat.condition], &[]).test(&repeat.condition)?.not());
        }
        let constraint = self.path()?.implies(&Formula::all(holds));
        self.document.constrain(self.here(), constraint, origin)?;
        Ok(assumed)
    }
}
