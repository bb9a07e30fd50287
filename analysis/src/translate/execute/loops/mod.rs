//! Loops. Each is unrolled the least number of times that suffices, or else replaced by its
//! invariant.
//!
//! This file unrolls. An iteration lies inside the one before, so counters stay constant. `bound`
//! says when to stop, with the help of `solver`, and `invariant` does the replacement.

mod bound;
mod invariant;
mod solver;

pub use bound::LoopBounds;

use self::bound::{BoundSearch, LoopRun};
use super::Translator;
use super::state::{Branch, OpenBranch};
use crate::b::ir::{Loop, Span};
use crate::translate::emit::claim::{ClaimKind, FailureImpact};
use crate::translate::emit::origin::Origin;
use crate::translate::emit::trace_map::UnrolledLoop;
use crate::translate::values::formula::{Formula, Operator};
use crate::translate::{Expansion, Fallible, Obstacle};

/// An iteration that may not run, and whose writes are still to be merged.
struct OpenIteration {
    branch: OpenBranch,
    condition: Formula,
}

/// The annotations of a loop at one point of its run.
struct Annotations {
    /// What was claimed there.
    claimed: Formula,
    /// Missing if it has no translation.
    variant: Option<Formula>,
}

impl Translator<'_> {
    pub fn run_loop(&mut self, repeat: &Loop, span: Span) -> Fallible<()> {
        self.note_missing_calls(&repeat.body)?;
        let run = self.loops.enter(span);
        let result = self.expanding(Expansion::Loop, span, |this| {
            if this.loops.is_replaced(span) {
                return this.summarise(repeat, span);
            }
            let mut open = Vec::new();
            let mut result = this.unroll(repeat, &run, &mut open);
            // Every branch is closed, even after an error.
            for OpenIteration { branch, condition } in open.into_iter().rev() {
                let branch = Branch::new(condition, this.state.close(branch));
                result = result
                    .and_then(|()| this.merge(&[branch], span))
                    .and_then(|()| this.check_size());
            }
            result
        });
        self.loops.leave(run);
        result
    }

    /// Leaves in `open` the iterations that may not run, each inside the one before.
    fn unroll(
        &mut self,
        repeat: &Loop,
        run: &LoopRun,
        open: &mut Vec<OpenIteration>,
    ) -> Fallible<()> {
        let span = run.span();
        let mut variant = self.claim_annotations(repeat, FailureImpact::None)?.variant;
        let mut search = BoundSearch::new(run, variant.as_ref());
        for done in 0.. {
            if self.loops.is_stopped() {
                return Err(Obstacle::LoopTimeout.into());
            }
            self.document.count_iteration();
            let condition = self.evaluate(&repeat.condition)?.scalar()?.settled();
            let is_last = match self.loops.known_count(run) {
                Some(count) => done == count || condition.never(),
                None => self.is_far_enough(&mut search, &condition)?,
            };
            if is_last {
                return self.end_unrolling(repeat, span, done, &condition);
            }
            if condition.as_literal() != Some(1) {
                let condition =
                    self.shorten("condition", condition, Origin::at(repeat.condition.span))?;
                open.push(OpenIteration { branch: self.state.open(condition.clone()), condition });
            }
            self.loops.start_iteration(run, done);
            if let Err(error) = self.at_site(span, done, |this| this.run(&repeat.body)) {
                if self.is_too_large() && error.span == Some(span) {
                    self.loops.give_up(&search);
                }
                return Err(error);
            }
            variant = self.claim_progress(repeat, variant, FailureImpact::None)?.variant;
        }
        Ok(())
    }

    /// Claims that the loop has ended after these iterations, so that its `condition` is false.
    fn end_unrolling(
        &mut self,
        repeat: &Loop,
        span: Span,
        iterations: u32,
        condition: &Formula,
    ) -> Fallible<()> {
        let (place, has_ended) = (repeat.condition.span, condition.not());
        self.trace_map.unrolled.push(UnrolledLoop { site: self.calls.site_of(span), iterations });
        if let Some(limit) = self.loops.exceeded_limit(span)
            && !condition.never()
        {
            self.omissions.warn_of_cut_loop(place, limit, iterations);
        }
        self.claim_with_impact(
            ClaimKind::LoopExit,
            place,
            has_ended.clone(),
            FailureImpact::Limit,
        )?;
        if self.loops.may_cut(span) && !condition.never() {
            self.guard_later_claims(place, &has_ended)?;
        }
        Ok(())
    }

    /// Claims the invariant, and that the variant is natural.
    fn claim_annotations(&mut self, repeat: &Loop, impact: FailureImpact) -> Fallible<Annotations> {
        let invariant =
            self.claim_conjuncts(ClaimKind::LoopInvariant, &repeat.invariant, impact)?;
        let Some(variant) = self.annotation(&repeat.variant, ClaimKind::LoopVariant) else {
            return Ok(Annotations { claimed: invariant, variant: None });
        };
        let span = repeat.variant.span;
        let variant = self.shorten("variant", variant, Origin::at(span))?;
        let natural = Formula::integer(0).at_most(&variant);
        self.claim_with_impact(ClaimKind::LoopVariant, span, natural.clone(), impact)?;
        Ok(Annotations { claimed: invariant.and(&natural), variant: Some(variant) })
    }

    /// Claims the annotations after an iteration, and that the variant is below what it was.
    fn claim_progress(
        &mut self,
        repeat: &Loop,
        before: Option<Formula>,
        impact: FailureImpact,
    ) -> Fallible<Annotations> {
        let mut after = self.claim_annotations(repeat, impact)?;
        if let (Some(before), Some(now)) = (before, &after.variant) {
            let descends = now.compare(Operator::Less, &before);
            after.claimed = after.claimed.and(&descends);
            self.claim_with_impact(ClaimKind::LoopVariant, repeat.variant.span, descends, impact)?;
        }
        Ok(after)
    }
}
