//! What the B claims. A claim gathers its occurrences in every call and iteration.
//!
//! `checks` evaluates formulas with the claims that they are well defined, `omissions` records what
//! cannot be claimed, and `report` names both for the finished translation.

mod checks;
mod omissions;
mod report;

pub use omissions::{Omissions, PredicateUse};

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::Translator;
use crate::b::ir::Span;
use crate::translate::Fallible;
use crate::translate::emit::claim::{ClaimKind, FailureImpact};
use crate::translate::emit::origin::{Note, Origin};
use crate::translate::values::formula::Formula;

/// The most occurrences of a claim that are kept apart before one stream names them all.
const MAX_PARTS: usize = 32;

#[derive(Default)]
pub struct Claims {
    gathered: IndexMap<ClaimKey, Gathered, FxBuildHasher>,
    /// The occurrences whose failure bears on the values of the model, in the order of execution.
    log: Vec<(FailureEffect, Formula)>,
    /// That every loop so far that was cut short has ended.
    loops_ended: Option<Formula>,
    /// The conditions of those loops.
    cut_loops: Vec<Span>,
    /// The calls whose precondition is claimed without one of its conjuncts.
    partial_calls: FxHashSet<Span>,
}

/// What the model does where a claim fails.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FailureEffect {
    /// It goes on with values that the B does not have.
    ArbitraryValues,
    /// It stores the nearest integer in range for the next cycle.
    Clamps,
    /// It goes on with the exact integer.
    Overflows,
    /// It goes on as if nothing had been asserted.
    Continues,
}

/// A stretch of the execution, from one [`Claims::position`] to another.
pub type Stretch = std::ops::Range<usize>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ClaimKey {
    kind: ClaimKind,
    instance: usize,
    span: Span,
}

/// The occurrences of one claim.
struct Gathered {
    /// The greatest among them.
    impact: FailureImpact,
    parts: Vec<Formula>,
}

impl Claims {
    /// How far the execution has come, in occurrences of claims.
    pub fn position(&self) -> usize {
        self.log.len()
    }

    /// That no occurrence in a stretch fails with one of these effects.
    pub fn none_fails(&self, effects: &[FailureEffect], stretch: Stretch) -> Formula {
        let relevant = self.log[stretch].iter().filter(|(effect, _)| effects.contains(effect));
        Formula::all(relevant.map(|(_, holds)| holds.clone()))
    }

    /// That the values computed since a position are those of the B.
    pub fn faithful_since(&self, position: usize) -> Formula {
        self.none_fails(&[FailureEffect::ArbitraryValues], position..self.position())
    }

    /// Notes that the precondition of a call is claimed without one of its conjuncts.
    pub fn note_partial_call(&mut self, call: Span) {
        self.partial_calls.insert(call);
    }

    /// Adds an occurrence, and returns all those of its claim.
    fn add(&mut self, key: ClaimKey, impact: FailureImpact, holds: Formula) -> &mut Vec<Formula> {
        if let Some(effect) = FailureEffect::of(key.kind, impact)
            && !holds.always()
        {
            self.log.push((effect, holds.clone()));
        }
        let gathered = self.gathered.entry(key).or_insert(Gathered { impact, parts: Vec::new() });
        gathered.impact = gathered.impact.max(impact);
        if holds.as_literal() != Some(1) {
            gathered.parts.push(holds);
        }
        &mut gathered.parts
    }
}

impl FailureEffect {
    /// `None` if a failure changes no value of the model.
    fn of(kind: ClaimKind, impact: FailureImpact) -> Option<FailureEffect> {
        match (kind, impact) {
            (ClaimKind::Precondition, _) => Some(FailureEffect::ArbitraryValues),
            (ClaimKind::Assertion, FailureImpact::None) => Some(FailureEffect::Continues),
            (ClaimKind::Properties, _)
            | (ClaimKind::Range, FailureImpact::Fault)
            | (_, FailureImpact::None) => None,
            (ClaimKind::Overflow, FailureImpact::Fault) => Some(FailureEffect::Overflows),
            (ClaimKind::Range, FailureImpact::Approximate) | (_, FailureImpact::Narrow) => {
                Some(FailureEffect::Clamps)
            }
            (_, FailureImpact::Approximate) => None,
            (_, FailureImpact::Fault | FailureImpact::Model | FailureImpact::Limit) => {
                Some(FailureEffect::ArbitraryValues)
            }
        }
    }
}

impl Translator<'_> {
    /// Claims that a formula holds whenever control is here, with the usual impact of its kind.
    pub fn claim(&mut self, kind: ClaimKind, span: Span, holds: Formula) -> Fallible<()> {
        let impact = match kind {
            ClaimKind::WellDefinedness | ClaimKind::Overflow | ClaimKind::Feasibility => {
                FailureImpact::Fault
            }
            _ => FailureImpact::None,
        };
        self.claim_with_impact(kind, span, holds, impact)
    }

    pub fn claim_with_impact(
        &mut self,
        kind: ClaimKind,
        span: Span,
        holds: Formula,
        impact: FailureImpact,
    ) -> Fallible<()> {
        if holds.always() && !kind.is_written() {
            return Ok(());
        }
        let (here, origin) = (self.here(), Origin::new(span, Note::Claim(kind)));
        let holds = match &self.claims.loops_ended {
            Some(ended) if !holds.always() => ended.implies(&holds),
            _ => holds,
        };
        // In an operation each occurrence gets a stream, beside the equations that it checks.
        let occurrence = match self.frame.namespace() {
            Some(_) if holds.always() => Formula::truth(true),
            Some(_) => {
                let guarded = self.path()?.implies(&holds);
                self.document.name(here, "check", &guarded, origin)?
            }
            None => self.path()?.implies(&holds),
        };
        let key = ClaimKey { kind, instance: self.frame.instance(), span };
        let parts = self.claims.add(key, impact, occurrence);
        if parts.len() > MAX_PARTS {
            let all = Formula::all(parts.drain(..));
            parts.push(self.document.name(here, "check", &all, origin)?);
        }
        Ok(())
    }

    /// Makes the later claims of a cycle speak only of runs in which this loop has ended here. One
    /// that fails in the same cycle as the loop's exit has then failed before it.
    pub fn guard_later_claims(&mut self, condition: Span, has_ended: &Formula) -> Fallible<()> {
        let earlier = Formula::all(self.claims.loops_ended.clone());
        let ended = earlier.and(&self.path()?.implies(has_ended));
        let ended = self.document.name(self.here(), "ended", &ended, Origin::default())?;
        self.claims.loops_ended = Some(ended);
        self.claims.cut_loops.push(condition);
        Ok(())
    }
}
