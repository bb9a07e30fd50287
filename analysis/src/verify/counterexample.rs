//! Whether a counterexample in the model of a B root is a run of the B. This finds the causes that
//! occur in it, and `withdrawal` says what each does.

use prover::{Step, Value};

use super::withdrawal::{Cause, OnCounterexample, When, rule};
use super::{BModel, Reason};
use crate::hll::Design;
use crate::translate::{Cells, Claim, TraceMap};

/// Why steps of the model show no fault of the B, unless they do. `broken` is the claim that they
/// break, or `None` for a requirement.
pub(super) fn doubt(
    model: &BModel,
    design: &Design,
    broken: Option<&Claim>,
    steps: &[Step],
) -> Option<Reason> {
    if let Some(reason) = broken.and_then(|claim| rule(Cause::Failed(claim)).own) {
        return Some(reason);
    }
    let run = Run { model, cells: Cells::new(design), broken, steps };
    run.first_failed_claim().or_else(|| run.left_out_hypothesis()).or_else(|| run.idle_step())
}

struct Run<'a> {
    model: &'a BModel,
    cells: Cells<'a>,
    broken: Option<&'a Claim>,
    steps: &'a [Step],
}

impl Run<'_> {
    fn first_failed_claim(&self) -> Option<Reason> {
        let watched: Vec<(String, OnCounterexample)> = (self.model.claims())
            .map(|claim| (claim.stream(), rule(Cause::Failed(claim)).counterexample))
            .filter(|(_, effect)| *effect != OnCounterexample::Stands)
            .collect();
        self.timed_steps().find_map(|(step, when)| {
            self.cells.at(step, |read| {
                watched.iter().find_map(|(stream, effect)| {
                    let reason = effect.reason(when, self.broken)?;
                    (read(stream, &[]) == Some(Value::Bool(false))).then(|| reason.clone())
                })
            })
        })
    }

    fn left_out_hypothesis(&self) -> Option<Reason> {
        if !self.model.trace_maps().any(|trace_map| trace_map.has_omitted_hypothesis) {
            return None;
        }
        // The hypothesis is missing from the start.
        let effect = rule(Cause::HypothesisLeftOut).counterexample;
        effect.reason(When::BeforeLastStep, self.broken).cloned()
    }

    fn idle_step(&self) -> Option<Reason> {
        let idles = |trace_map: &TraceMap, step: &Step| {
            trace_map.may_idle
                && self.cells.at(step, |read| {
                    !trace_map.operations.iter().any(|operation| operation.is_made(read))
                })
        };
        let effect = rule(Cause::IdleStep).counterexample;
        self.timed_steps().find_map(|(step, when)| {
            let reason = effect.reason(when, self.broken)?;
            self.model.trace_maps().any(|trace_map| idles(trace_map, step)).then(|| reason.clone())
        })
    }

    fn timed_steps(&self) -> impl Iterator<Item = (&Step, When)> {
        self.steps.iter().enumerate().map(|(index, step)| {
            let is_last = index + 1 == self.steps.len();
            (step, if is_last { When::AtLastStep } else { When::BeforeLastStep })
        })
    }
}
