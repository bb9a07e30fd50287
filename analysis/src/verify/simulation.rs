//! One run of a model, on recorded or drawn inputs, and the properties that it breaks.

use prover::checker::{self, End, Run, SimulationError, Stimulus};
use prover::{Stop, System};

use super::checking::Counterexample;
use super::trace::{Focus, Note, Replay, Trace};
use super::{Assumption, Engine, SourceModel, Verdict};
use crate::hll::{Design, Place, PropertyKind, rules};
use crate::validate::Comparison;
use crate::{Db, Diagnostic};

pub struct SimulationOptions {
    /// The length of the run.
    pub steps: usize,
    /// The inputs that a stored trace fixes. All others are drawn.
    pub replay: Option<Replay>,
    pub seed: u64,
    pub stop: Stop,
}

pub struct Simulation {
    pub trace: Trace,
    /// How the run relates to the stored trace.
    pub replay_notes: Vec<Note>,
    /// Whether the run has all the steps that were asked for.
    pub is_complete: bool,
    /// The constraint that ended the run early.
    pub diagnostic: Option<Diagnostic>,
    /// Those of the properties that the run breaks. None is valid.
    pub verdicts: Vec<Verdict>,
    pub assumptions: Vec<Assumption>,
    pub interpretation: Option<Interpretation>,
}

/// What the B0 interpreter makes of the inputs of a run.
pub struct Interpretation {
    pub comparison: Comparison,
    /// The error, if the HLL differs from it.
    pub diagnostic: Option<Diagnostic>,
}

/// `design` is the flattened `model`.
pub fn simulate(
    db: &Db,
    model: &dyn SourceModel,
    design: &Design,
    options: &SimulationOptions,
) -> Result<Simulation, SimulationError> {
    let run = run(design, options)?;
    let trace = model.trace(design, &run.steps, Focus::Run);
    Ok(Simulation {
        replay_notes: options.replay.iter().flat_map(|replay| replay.notes(&trace)).collect(),
        trace,
        is_complete: run.end == End::Complete,
        diagnostic: early_end(design, &run).map(|found| model.locate_diagnostic(&found)),
        verdicts: broken_properties(model, design, &run),
        assumptions: model.assumptions(),
        interpretation: model.interpret(db, design, &run),
    })
}

fn run(design: &Design, options: &SimulationOptions) -> Result<Run, SimulationError> {
    let stimuli: &[Stimulus] = options.replay.as_ref().map_or(&[], Replay::stimuli);
    let run = |system: &System| {
        checker::simulate(system, stimuli, options.steps, options.seed, &options.stop)
    };
    // An input that is read ahead is drawn early. So first try to meet the constraints of its own
    // step already then.
    if !design.future_constraints.is_empty() {
        let mut foreseeing = design.system.clone();
        foreseeing.constraints.extend(design.future_constraints.iter().cloned());
        let run = run(&foreseeing)?;
        if run.end == End::Complete {
            return Ok(run);
        }
    }
    run(&design.system)
}

fn early_end(design: &Design, run: &Run) -> Option<Diagnostic<Place>> {
    let step = run.steps.len();
    let broken = |place| {
        let message = format!("the trace breaks this constraint at step {step}");
        Diagnostic::new(&rules::BROKEN_CONSTRAINT, place, message)
    };
    match run.end {
        End::Complete | End::Stopped => None,
        End::Constraint(index) => Some(broken(design.constraints[index])),
        End::InitialConstraint(index) => Some(broken(design.initial_constraints[index])),
        End::DeadEnd => {
            let place = *design.constraints.first().or(design.initial_constraints.first())?;
            let message = format!("no inputs were found that meet the constraints at step {step}");
            Some(Diagnostic::new(&rules::RUNS_END, place, message))
        }
    }
}

fn broken_properties(model: &dyn SourceModel, design: &Design, run: &Run) -> Vec<Verdict> {
    let mut verdicts = Vec::new();
    for (index, property) in design.properties.iter().enumerate() {
        if property.kind != PropertyKind::Lemma
            && let Some(step) = run.failures[index]
            // A property that looks ahead gets no verdict from steps that the run does not show.
            && let Some(steps) = run.steps.get(..=step + property.lookahead)
        {
            let found = Counterexample { engine: Engine::Simulation, property: index, step, steps };
            verdicts.push(model.verdict(property, found.answer(model, design)));
        }
    }
    verdicts
}
