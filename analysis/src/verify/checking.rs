//! Runs the model checker on a model, and makes verdicts of its outcomes.

use std::sync::atomic::{AtomicUsize, Ordering};

use prover::checker::{self, Options};
use prover::{Outcome, Step, Stop, Value};

use super::trace::{Focus, Trace};
use super::{Answer, Engine, Reason, SourceModel, Verdict, Verification, vacuity};
use crate::Diagnostic;
use crate::hll::{Design, PropertyKind};

/// A model as a transition system, if it has one.
pub struct Flattening {
    /// Those of the model, and the one that kept it from being flattened.
    pub diagnostics: Vec<Diagnostic>,
    pub design: Result<Design, Reason>,
}

pub fn flatten(model: &dyn SourceModel, stop: &Stop) -> Flattening {
    let mut diagnostics = model.diagnostics();
    let design = match diagnostics.iter().find(|found| found.is_error()) {
        Some(error) => Err(error.clone()),
        None => model.elaborate(stop).map_err(|obstacle| model.locate_diagnostic(&obstacle)),
    };
    let design = design.map_err(|obstacle| {
        let reason = Reason::NotFlattened(obstacle.message.clone());
        if !diagnostics.contains(&obstacle) {
            diagnostics.push(obstacle);
        }
        reason
    });
    Flattening { diagnostics, design }
}

/// Decides every property of a model, and looks for vacuity. For a model of B, what is valid here
/// has yet to pass `masked` and `b_verdicts`.
pub(super) fn check(model: &dyn SourceModel, options: &Options) -> Verification {
    let Flattening { mut diagnostics, design } = flatten(model, &options.stop);
    let verdicts = match design {
        Ok(design) => {
            let mut verdicts = decide(model, &design, options);
            match vacuity::find(&design, options) {
                Some(vacuity) => {
                    diagnostics.push(model.locate_diagnostic(&vacuity.diagnostic));
                    vacuity.withdraw(model, &design, &mut verdicts, options);
                }
                None => verdicts.extend(model.never_enabled(&design, options)),
            }
            verdicts
        }
        Err(_) if diagnostics.iter().any(Diagnostic::is_error) => {
            return Verification::refused(diagnostics);
        }
        Err(reason) => all_indeterminate(model, &reason),
    };
    Verification { diagnostics, verdicts, assumptions: model.assumptions() }
}

/// A verdict for each property of a flattened model that is no lemma, in order.
pub(super) fn decide(model: &dyn SourceModel, design: &Design, options: &Options) -> Vec<Verdict> {
    let is_reported = |index: usize| design.properties[index].kind != PropertyKind::Lemma;
    // Lemmas get no time of their own: the search stops once all else is decided.
    let open = (0..design.properties.len()).filter(|&index| is_reported(index)).count();
    let open = AtomicUsize::new(open);
    let options = Options { stop: options.stop.child(None), ..options.clone() };
    let outcomes = checker::check(&design.system, &options, &|index, _| {
        if is_reported(index) && open.fetch_sub(1, Ordering::Relaxed) == 1 {
            options.stop.cancel();
        }
    });
    let verdict = |(index, outcome)| {
        model.verdict(&design.properties[index], answer(model, design, index, outcome))
    };
    outcomes.into_iter().enumerate().filter(|(index, _)| is_reported(*index)).map(verdict).collect()
}

/// Steps of the model that break a property.
pub(super) struct Counterexample<'a> {
    pub engine: Engine,
    /// The index of the property.
    pub property: usize,
    /// Where it fails.
    pub step: usize,
    /// They go on past `step` as far as the property reads ahead.
    pub steps: &'a [Step],
}

impl Counterexample<'_> {
    /// "Falsified", unless the steps may show no fault of the sources.
    pub fn answer(&self, model: &dyn SourceModel, design: &Design) -> Answer {
        let &Counterexample { engine, property: index, step, steps } = self;
        let property = &design.properties[index];
        if let Some(reason) = model.doubt(design, property, steps) {
            return Answer::indeterminate(reason);
        }
        let is_nil = steps.get(step).is_some_and(|step| {
            let values = checker::values(&design.system, step, std::slice::from_ref(&property.nil));
            values == [Some(Value::Bool(true))]
        });
        let trace = model.trace(design, steps, Focus::Counterexample { property: index });
        Answer::Falsified { engine, step, is_nil, trace }
    }
}

fn answer(model: &dyn SourceModel, design: &Design, property: usize, outcome: Outcome) -> Answer {
    match outcome {
        Outcome::Valid { engine } => Answer::Valid { engine: Engine::Checker(engine) },
        Outcome::Falsified { engine, trace: mut steps } => {
            let step = steps.len().saturating_sub(1);
            // What the property reads ahead is already in the memories, whatever the further inputs
            // are.
            for _ in 0..design.properties[property].lookahead {
                if let Some(next) = steps.last().and_then(|last| successor(design, last)) {
                    steps.push(next);
                }
            }
            Counterexample { engine: Engine::Checker(engine), property, step, steps: &steps }
                .answer(model, design)
        }
        Outcome::Indeterminate { reason, depth, induction } => {
            let induction = if induction.is_empty() {
                Trace::default()
            } else {
                model.trace(design, &induction, Focus::Induction { property })
            };
            Answer::Indeterminate { reason: Reason::Undecided(reason), depth, induction }
        }
    }
}

/// The next step, with the same inputs.
fn successor(design: &Design, step: &Step) -> Option<Step> {
    let next: Vec<_> = design.system.memories.iter().map(|memory| memory.next.clone()).collect();
    let memories =
        checker::values(&design.system, step, &next).into_iter().collect::<Option<_>>()?;
    Some(Step { inputs: step.inputs.clone(), memories })
}

/// The verdicts on a model that is free of errors but has no transition system.
fn all_indeterminate(model: &dyn SourceModel, reason: &Reason) -> Vec<Verdict> {
    let verdict = |(name, place): (String, _)| {
        Verdict::unchecked(model.property_name(&name, place), model.locate(place), reason.clone())
    };
    model.hll().obligations().map(verdict).collect()
}
