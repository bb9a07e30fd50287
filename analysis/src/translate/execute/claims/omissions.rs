//! What the model leaves out. A hypothesis that is left out only admits more runs; a claim must not
//! pass for shown.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::ClaimKey;
use crate::b::ir::Span;
use crate::translate::emit::claim::ClaimKind;
use crate::translate::emit::omission::OmissionReason;
use crate::translate::execute::Translator;
use crate::translate::values::formula::Formula;
use crate::translate::{Fallible, LEFT_OUT, NO_LOOP_BOUND, Obstacle};
use crate::{Db, Diagnostic, Location, project};

/// The most operators that one predicate may have once its quantifiers are expanded.
const MAX_PREDICATE_COST: u64 = 1_000_000;
/// The most operators that one predicate may have in print.
const MAX_PREDICATE_SIZE: u64 = MAX_PREDICATE_COST / 4;

#[derive(Default)]
pub struct Omissions {
    reasons: IndexMap<OmissionKey, OmissionReason, FxBuildHasher>,
    warnings: IndexMap<Span, Warning, FxBuildHasher>,
}

/// What a predicate is translated for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum PredicateUse {
    Claim(ClaimKind),
    Hypothesis,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct OmissionKey {
    usage: PredicateUse,
    instance: usize,
    span: Span,
}

enum Warning {
    LeftOut(PredicateUse, Obstacle),
    CutLoop { limit: u32, iterations: u32 },
}

impl PredicateUse {
    pub const DEFINEDNESS: PredicateUse = PredicateUse::Claim(ClaimKind::WellDefinedness);

    fn noun(self) -> &'static str {
        match self {
            PredicateUse::DEFINEDNESS => "condition of well-definedness",
            PredicateUse::Claim(ClaimKind::LoopVariant) => "variant",
            PredicateUse::Claim(_) => "claim",
            PredicateUse::Hypothesis => "hypothesis",
        }
    }
}

impl Omissions {
    /// Whether the predicate at this place is itself left out at least once, and not only its
    /// well-definedness.
    pub fn has(&self, predicate: Span) -> bool {
        self.predicates().any(|key| key.span == predicate && key.usage != PredicateUse::DEFINEDNESS)
    }

    /// Warns that no bound up to `limit` was found for the loop with this condition.
    pub fn warn_of_cut_loop(&mut self, condition: Span, limit: u32, iterations: u32) {
        self.warnings.insert(condition, Warning::CutLoop { limit, iterations });
    }

    pub fn diagnostics(&self, db: &Db) -> Vec<Diagnostic> {
        let warnings = self.warnings.iter();
        warnings.map(|(span, warning)| warning.diagnostic(project::locate(db, *span))).collect()
    }

    /// The places of the formulas that are left out, or whose well-definedness is.
    pub(super) fn spans(&self) -> impl Iterator<Item = Span> {
        self.predicates().map(|key| key.span)
    }

    /// The claims among the omissions.
    pub(super) fn claims(&self) -> impl Iterator<Item = (ClaimKey, &OmissionReason)> {
        self.reasons.iter().filter_map(|(&OmissionKey { usage, instance, span }, reason)| {
            let PredicateUse::Claim(kind) = usage else { return None };
            Some((ClaimKey { kind, instance, span }, reason))
        })
    }

    fn predicates(&self) -> impl Iterator<Item = &OmissionKey> {
        self.reasons.iter().filter(|(_, reason)| reason.is_of_predicate()).map(|(key, _)| key)
    }
}

impl Warning {
    fn diagnostic(&self, place: Location) -> Diagnostic {
        match self {
            Warning::LeftOut(usage, obstacle) => {
                let message = format!(
                    "this {} is left out of the HLL model: cannot translate {obstacle}",
                    usage.noun()
                );
                Diagnostic::new(&LEFT_OUT, place, message)
            }
            Warning::CutLoop { limit, iterations } => {
                let message = format!(
                    "no bound was found for this loop within {limit} iterations, so it is cut \
                     short after {iterations}"
                );
                Diagnostic::new(&NO_LOOP_BOUND, place, message).with_help(
                    "pass `--loop-invariants` to let the loop's invariant stand for it, or raise \
                     `--unroll-limit`",
                )
            }
        }
    }
}

impl Translator<'_> {
    /// The formula, unless it has no translation or is too large to check, which is then recorded.
    pub fn keep_or_omit(
        &mut self,
        formula: Fallible<Formula>,
        span: Span,
        usage: PredicateUse,
    ) -> Option<Formula> {
        let is_modest = |formula: &Formula| {
            formula.cost <= MAX_PREDICATE_COST && formula.size <= MAX_PREDICATE_SIZE
        };
        let obstacle = match formula {
            Ok(formula) if is_modest(&formula) => return Some(formula),
            Ok(formula) if formula.known().is_some() => return Some(formula.settled()),
            Ok(_) => Obstacle::LargeQuantifier,
            Err(error) => *error.obstacle,
        };
        self.omit(span, usage, obstacle);
        None
    }

    /// Records that a predicate of the current instance is left out, and warns of it.
    pub fn omit(&mut self, span: Span, usage: PredicateUse, obstacle: Obstacle) {
        let key = OmissionKey { usage, instance: self.frame.instance(), span };
        let Omissions { reasons, warnings } = &mut self.omissions;
        warnings.entry(span).or_insert_with(|| Warning::LeftOut(usage, obstacle.clone()));
        reasons.entry(key).or_insert(OmissionReason::Untranslatable(obstacle));
    }

    /// Records that an input takes fewer values than the B allows, so that the model may lack runs.
    pub fn omit_values(&mut self, span: Span, reason: OmissionReason) {
        let usage = PredicateUse::Claim(ClaimKind::Range);
        let key = OmissionKey { usage, instance: self.frame.instance(), span };
        self.omissions.reasons.entry(key).or_insert(reason);
    }
}
