//! What the model leaves out. A hypothesis that is left out only admits more runs; a claim must not
//! pass for shown.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::claim::{ClaimKind, FailureImpact};
use super::translator::Translator;
use crate::b::ir::Span;
use crate::translate::Obstacle;
use crate::translate::Omission;
use crate::translate::OmissionReason;
use crate::translate::values::formula::Formula;
use crate::translate::{Fallible, LEFT_OUT};
use crate::{Diagnostic, project};

/// The most operators that one predicate may have once its quantifiers are expanded.
const PREDICATE_COST: u64 = 1_000_000;

/// What a predicate is translated for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Purpose {
    Claim(ClaimKind),
    Hypothesis,
}

/// By purpose, instance and place, with the reason.
#[derive(Default)]
pub struct Omissions(
    IndexMap<(Purpose, usize, Span), (OmissionReason, FailureImpact), FxBuildHasher>,
);

impl Purpose {
    pub const DEFINEDNESS: Purpose = Purpose::Claim(ClaimKind::WellDefinedness);

    fn noun(self) -> &'static str {
        match self {
            Purpose::DEFINEDNESS => "condition of well-definedness",
            Purpose::Claim(ClaimKind::LoopVariant) => "variant",
            Purpose::Claim(_) => "claim",
            Purpose::Hypothesis => "hypothesis",
        }
    }
}

impl Omissions {
    /// Whether the predicate at this place is itself left out at least once, and not only its
    /// well-definedness.
    pub fn has(&self, predicate: Span) -> bool {
        self.0.iter().any(|((purpose, _, span), (_, impact))| {
            *span == predicate && *purpose != Purpose::DEFINEDNESS && *impact == FailureImpact::None
        })
    }

    /// The places of the formulas that are left out, or whose well-definedness is.
    pub fn spans(&self) -> impl Iterator<Item = Span> {
        self.0
            .iter()
            .filter(|(_, (_, impact))| *impact == FailureImpact::None)
            .map(|((.., span), _)| *span)
    }
}

impl Translator<'_> {
    /// The formula, unless it was refused or is too large to check, which is then reported.
    pub fn affordable(
        &mut self,
        formula: Fallible<Formula>,
        span: Span,
        purpose: Purpose,
    ) -> Option<Formula> {
        match formula {
            Ok(formula) if formula.cost <= PREDICATE_COST && formula.size <= PREDICATE_COST / 4 => {
                return Some(formula);
            }
            Ok(formula) if formula.known().is_some() => return Some(formula.settled()),
            Ok(_) => self.leave_out(span, purpose, &Obstacle::LargeQuantifier),
            Err(refusal) => self.leave_out(span, purpose, &refusal.obstacle),
        }
        None
    }

    pub fn leave_out(&mut self, span: Span, purpose: Purpose, obstacle: &Obstacle) {
        let reason = format!("left out of the HLL model: cannot translate {obstacle}");
        let message = format!("this {} is {reason}", purpose.noun());
        self.warnings.entry(span).or_insert_with(|| Diagnostic::new(&LEFT_OUT, span, message));
        let key = (purpose, self.frame.context.instance, span);
        self.omissions
            .0
            .entry(key)
            .or_insert((OmissionReason::Untranslatable(obstacle.clone()), FailureImpact::None));
    }

    /// Notes that an input takes fewer values than the B allows, so that the model may lack runs.
    pub fn leave_out_values(&mut self, span: Span, reason: OmissionReason) {
        let key = (Purpose::Claim(ClaimKind::Range), self.frame.context.instance, span);
        self.omissions.0.entry(key).or_insert((reason, FailureImpact::Limit));
    }

    pub fn omitted_claims(&self) -> Vec<Omission> {
        let claims =
            self.omissions.0.iter().filter_map(|(&(purpose, instance, span), (reason, impact))| {
                let Purpose::Claim(kind) = purpose else { return None };
                let (name, place) =
                    (self.claim_name(kind, instance, span), project::locate(self.db, span));
                Some(Omission { name, place, reason: reason.clone(), impact: *impact })
            });
        claims.collect()
    }
}
