//! `balise simulate`.

use std::path::PathBuf;

use analysis::hll::Design;
use analysis::prover::Stop;
use analysis::verify::trace::Replay;
use analysis::verify::{Flattening, SimulationOptions, SourceModel, flatten, simulate};

use super::Flags;
use super::model::Sources;
use crate::disk::Output;
use crate::report::{Status, verification};
use crate::trace::{self, Form};

/// The length of a run that neither `--steps` nor `--inputs` gives one.
const DEFAULT_STEPS: usize = 10;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    sources: Sources,
    /// The length of the run [default: that of --inputs, or 10]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    steps: Option<u32>,
    /// Take the inputs from a JSON, CSV or VCD trace, or from a JSON report of `verify`
    #[arg(long, value_name = "TRACE")]
    inputs: Option<PathBuf>,
    /// Of such a report, take the trace of this property [default: the shortest]
    #[arg(long, value_name = "NAME", requires = "inputs")]
    property: Option<String>,
    /// The seed for the inputs that are drawn
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Write the run to a .json, .csv or .vcd file
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, flags: &Flags) -> anyhow::Result<Status> {
    // A file that cannot be written is refused before the long work.
    arguments.trace.as_deref().map(Form::of).transpose()?;
    let project = arguments.sources.load(flags)?;
    Output::Other.check(arguments.trace.as_deref(), &project, arguments.inputs.as_slice())?;
    let db = project.db();
    let model = match arguments.sources.model(&project)? {
        Ok(model) => model,
        Err(diagnostics) => return verification::refusal(diagnostics).print(db, flags.format),
    };
    let Flattening { diagnostics, design } = flatten(&*model, &Stop::default());
    let Ok(design) = design else {
        return verification::refusal(diagnostics).print(db, flags.format);
    };

    let replay = read_inputs(arguments, &*model, &design)?;
    let steps = match (arguments.steps, &replay) {
        (Some(steps), _) => steps as usize,
        (None, Some(replay)) => replay.stimuli().len(),
        (None, None) => DEFAULT_STEPS,
    };
    let stop = Stop::default().child(flags.timeout);
    let options = SimulationOptions { steps, replay, seed: arguments.seed, stop };
    let simulation = simulate(db, &*model, &design, &options)?;
    if let Some(path) = &arguments.trace {
        trace::write(&simulation.trace, path)?;
    }
    verification::simulation(db, diagnostics, &simulation, steps).print(db, flags.format)
}

fn read_inputs(
    arguments: &Arguments,
    model: &dyn SourceModel,
    design: &Design,
) -> anyhow::Result<Option<Replay>> {
    let Some(path) = &arguments.inputs else { return Ok(None) };
    let stored = trace::read(path, &model.columns(design), arguments.property.as_deref())?;
    Ok(Some(model.replay(design, &stored)?))
}
