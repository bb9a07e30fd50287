//! `balise simulate`.

use std::path::PathBuf;

use analysis::hll::{Design, Place, PropertyKind, rules};
use analysis::prover::checker::{self, End, Run, Stimulus};
use analysis::prover::{Outcome, Stop, System};
use analysis::{Db, Diagnostic, Location, project, translate, validate::Comparison};
use anyhow::anyhow;
use serde_json::json;

use super::Flags;
use super::verify::{self, Sources};
use crate::disk::Output;
use crate::report::{Report, Status, count, verification};
use crate::trace::{self, Form};
use analysis::verify::trace::{Replay, Trace, is_true};
use analysis::verify::{Answer, SourceModel, Verdict, flatten};

const STEPS: usize = 10;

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
    arguments.trace.as_deref().map(Form::of).transpose()?;
    let project = arguments.sources.load(flags)?;
    Output::Other.check(arguments.trace.as_deref(), &project, arguments.inputs.as_slice())?;
    let db = project.db();
    let subject = match verify::subject(&project, &arguments.sources)? {
        Ok(subject) => subject,
        Err(diagnostics) => return verification::refusal(diagnostics).print(db, flags.format),
    };
    let (subject, mut diagnostics) = (&*subject, subject.diagnostics());
    let Ok(design) = flatten(subject, &Stop::default(), &mut diagnostics) else {
        return verification::refusal(diagnostics).print(db, flags.format);
    };
    let read = |path: &PathBuf| {
        subject.replay(
            &design,
            &trace::read(path, &subject.columns(&design), arguments.property.as_deref())?,
        )
    };
    let replay: Option<Replay> = arguments.inputs.as_ref().map(read).transpose()?;
    let given = replay.as_ref().map_or(&[][..], |replay| &replay.given);
    let steps = arguments
        .steps
        .map_or(if given.is_empty() { STEPS } else { given.len() }, |steps| steps as usize);
    let run =
        simulate(&design, given, steps, arguments.seed, &Stop::default().child(flags.timeout))?;
    diagnostics.extend(
        early_end(&design, &run).map(|found| found.map_places(|place| subject.locate(*place))),
    );

    let trace = subject.trace(&design, &run.steps, None);
    let notes = replay.map_or_else(Vec::new, |replay| replay.notes(&trace));
    let verdicts = failures(subject, &design, &run);
    let mut report = verification::with_verdicts(db, &diagnostics, &verdicts);
    report.findings.iter_mut().for_each(|finding| finding.details.clear());
    report.fields.extend([
        ("trace".into(), trace::json::steps(&trace)),
        ("notes".into(), json!([&trace.notes[..], &notes].concat())),
    ]);
    let lines = trace::table::whole(&trace)
        .lines()
        .chain(notes.iter().map(String::as_str))
        .map(|line| line.replace(char::is_control, " ") + "\n")
        .collect::<String>();
    let assumptions = subject.assumptions();
    report.fields.insert("assumptions".into(), json!(assumptions));
    report.summary = format!(
        "{lines}{}Simulated {}: {} falsified.\n",
        assumptions
            .iter()
            .map(|assumption| format!("Assumption: {assumption}\n"))
            .collect::<String>(),
        count(run.steps.len(), "step"),
        count(
            verdicts
                .iter()
                .filter(|verdict| matches!(verdict.answer, Answer::Falsified { .. }))
                .count(),
            "obligation"
        )
    );
    if let Some((comparison, header)) = subject.interpret(db, &design, &run) {
        add_comparison(db, comparison, header, &mut report);
    }
    if run.end != End::Complete {
        report.status = report.status.max(Status::Undecided);
        report.summary +=
            &format!("The run ended early: {} were asked for.\n", count(steps, "step"));
    }
    arguments.trace.iter().try_for_each(|path| trace::write(&trace, path))?;
    report.print(db, flags.format)
}

/// Inputs that are read ahead are drawn early, so they must meet the constraints of their own step
/// already then.
fn simulate(
    design: &Design,
    given: &[Stimulus],
    steps: usize,
    seed: u64,
    stop: &Stop,
) -> anyhow::Result<Run> {
    let run = |system: &System| {
        checker::simulate(system, given, steps, seed, stop).map_err(|reason| anyhow!(reason))
    };
    if !design.future_constraints.is_empty() {
        let mut careful = design.system.clone();
        careful.constraints.extend(design.future_constraints.iter().cloned());
        let run = run(&careful)?;
        if run.end == End::Complete {
            return Ok(run);
        }
    }
    run(&design.system)
}

fn early_end(design: &Design, run: &Run) -> Option<Diagnostic<Place>> {
    let step = run.steps.len();
    let broken = |place| {
        Diagnostic::new(
            &rules::BROKEN_CONSTRAINT,
            place,
            format!("the trace breaks this constraint at step {step}"),
        )
    };
    match run.end {
        End::Complete | End::Stopped => None,
        End::Constraint(index) => Some(broken(design.constraints[index])),
        End::InitialConstraint(index) => Some(broken(design.initial_constraints[index])),
        End::DeadEnd => {
            let place = *design.constraints.first().or(design.initial_constraints.first())?;
            Some(Diagnostic::new(
                &rules::RUNS_END,
                place,
                format!("no inputs were found that meet the constraints at step {step}"),
            ))
        }
    }
}

/// A property that looks ahead is not judged on steps that the run does not show.
fn failures(subject: &dyn SourceModel, design: &Design, run: &Run) -> Vec<Verdict> {
    let failure = |(index, step): (usize, &Option<usize>)| {
        let (property, step) = (&design.properties[index], (*step)?);
        let last = step + property.lookahead;
        let steps = run.steps.get(..=last).filter(|_| property.kind != PropertyKind::Lemma)?;
        // Only the trace decides whether the subject withdraws a verdict, so any engine will do.
        let found = Outcome::Falsified { engine: checker::Engine::Bmc, trace: steps.to_vec() };
        if let Outcome::Indeterminate { reason, depth, .. } = subject.outcome(design, index, found)
        {
            let answer = Answer::Indeterminate {
                reason: reason.to_string(),
                depth,
                induction: Trace::default(),
            };
            return Some(Verdict::new(subject, property, answer));
        }
        let (is_nil, trace) = (
            is_true(design, &steps[step], &property.nil),
            subject.trace(design, steps, Some(index)),
        );
        Some(Verdict::new(
            subject,
            property,
            Answer::Falsified { engine: "simulation".into(), step, is_nil, trace },
        ))
    };
    run.failures.iter().enumerate().filter_map(failure).collect()
}

fn add_comparison(db: &Db, comparison: Comparison, header: Location, report: &mut Report) {
    report.summary += &format!(
        "The B0 interpreter agrees with the HLL for {}, on {}",
        count(comparison.cycles, "cycle"),
        count(comparison.values, "value")
    );
    let end = comparison.end.map(|(reason, span)| {
        match span.map(|span| crate::report::Place::of(db, project::locate(db, span))) {
            Some(place) => format!("{reason} ({}:{})", place.file, place.line),
            None => reason,
        }
    });
    report.summary += &end.as_ref().map_or(".\n".to_owned(), |end| format!("; then {end}.\n"));
    if let Some(difference) = &comparison.difference {
        let message =
            format!("the HLL differs from the B at step {}: {difference}", comparison.cycles);
        report.diagnostics.push(Diagnostic::new(&translate::TRANSLATION_DIFFERS, header, message));
    }
    let entry = json!({ "cycles": comparison.cycles, "values": comparison.values, "difference": comparison.difference, "end": end });
    report.fields.insert("interpreter".into(), entry);
}
