//! The reports of `verify`, `equiv` and `simulate`.

use analysis::hll::rules;
use analysis::verify::{
    Answer, Assumption, Interpretation, Simulation, Verdict, VerdictState, Verification,
};
use analysis::{Db, Diagnostic, findings, project};

use super::{Finding, Place, Report, Status, count, json};
use crate::trace::{self, table};

/// The last line of its summary is the outcome as a whole.
pub fn report(db: &Db, verification: &Verification) -> Report {
    let Verification { diagnostics, verdicts, assumptions } = verification;
    if verification.is_refused() {
        return refusal(with_levels(db, diagnostics));
    }
    let mut report = with_properties(db, diagnostics, verdicts);
    for Finding { diagnostic, details } in verdicts.iter().filter_map(finding) {
        report.add_finding(diagnostic, details);
    }
    if verdicts.is_empty() {
        report.status = Status::Undecided;
    }
    for verdict in verdicts.iter().filter(|verdict| !verdict.is_sanity || !verdict.is_valid()) {
        let Place { file, line, .. } = Place::of(db, verdict.location);
        let (state, name) = (verdict.state().name(), on_one_line(&verdict.name));
        report.summary += &format!("{state:13}  {name}  ({file}:{line})\n");
    }
    add_assumptions(&mut report, assumptions);
    let number = |state| verdicts.iter().filter(|verdict| verdict.state() == state).count();
    let sanity = verdicts.iter().filter(|verdict| verdict.is_sanity).count();
    report.summary += &format!(
        "Checked {} and {}: {} valid, {} falsified, {} indeterminate.\n",
        count(verdicts.len() - sanity, "proof obligation"),
        count(sanity, "sanity obligation"),
        number(VerdictState::Valid),
        number(VerdictState::Falsified),
        number(VerdictState::Indeterminate),
    );
    report
}

/// The report on a model that could not be built.
pub fn refusal(diagnostics: Vec<Diagnostic>) -> Report {
    let mut report = Report::new(diagnostics);
    report.members.properties = Some(Vec::new());
    report.summary = format!("The model could not be built: {}.\n", report.tally());
    report.status = Status::Undecided;
    report
}

/// `diagnostics` are those of the model, and `steps` were asked for.
pub fn simulation(
    db: &Db,
    mut diagnostics: Vec<Diagnostic>,
    simulation: &Simulation,
    steps: usize,
) -> Report {
    let Simulation { trace, replay_notes, verdicts, .. } = simulation;
    diagnostics.extend(simulation.diagnostic.clone());
    let mut report = with_properties(db, &diagnostics, verdicts);
    // The whole run is printed once, and not again under each property.
    for diagnostic in verdicts.iter().filter_map(diagnostic) {
        report.add_finding(diagnostic, String::new());
    }
    report.members.trace = Some(trace::json::steps(trace));
    report.members.notes =
        Some(trace.notes.iter().chain(replay_notes).map(ToString::to_string).collect());
    for line in table::whole(trace).lines() {
        report.summary += &(on_one_line(line) + "\n");
    }
    for note in replay_notes {
        report.summary += &(on_one_line(&note.to_string()) + "\n");
    }
    add_assumptions(&mut report, &simulation.assumptions);
    report.summary += &format!(
        "Simulated {}: {} falsified.\n",
        count(trace.steps.len(), "step"),
        count(verdicts.iter().filter(|verdict| verdict.is_falsified()).count(), "obligation")
    );
    if let Some(interpretation) = &simulation.interpretation {
        add_interpretation(&mut report, db, interpretation);
    }
    if !simulation.is_complete {
        report.status = report.status.max(Status::Undecided);
        report.summary +=
            &format!("The run ended early: {} were asked for.\n", count(steps, "step"));
    }
    report
}

/// For a property that is not valid: the message at its place, and the table to print under that.
pub fn finding(verdict: &Verdict) -> Option<Finding> {
    let details = match &verdict.answer {
        Answer::Valid { .. } => return None,
        Answer::Falsified { trace, .. } => table::abridged(trace),
        Answer::Indeterminate { induction, .. } => table::abridged(induction),
    };
    Some(Finding { diagnostic: diagnostic(verdict)?, details })
}

fn diagnostic(verdict: &Verdict) -> Option<Diagnostic> {
    let property = match verdict.is_sanity {
        true => format!("the sanity obligation `{}`", verdict.name),
        false => format!("`{}`", verdict.name),
    };
    match &verdict.answer {
        Answer::Valid { .. } => None,
        Answer::Falsified { step, is_nil, .. } => {
            let message = format!("{property} is falsified at step {step} of a run");
            let mut error = Diagnostic::new(&rules::FALSIFIED, verdict.location, message);
            if *is_nil {
                error.message += ", where it is nil";
                error = error.with_help("a falsified sanity obligation shows where nil comes from");
            }
            Some(error)
        }
        Answer::Indeterminate { reason, depth, induction } => {
            let message = format!("{property} is indeterminate: {reason}");
            let mut warning = Diagnostic::new(&rules::INDETERMINATE, verdict.location, message);
            if *depth > 0 {
                let steps = count(*depth, "step");
                warning.message += &format!("; no run of up to {steps} breaks it");
            }
            if !induction.steps.is_empty() {
                warning = warning.with_help(
                    "these steps defeat induction; if no run reaches them, add an obligation that \
                     excludes them",
                );
            }
            Some(warning)
        }
    }
}

fn with_properties(db: &Db, diagnostics: &[Diagnostic], verdicts: &[Verdict]) -> Report {
    let mut report = Report::new(with_levels(db, diagnostics));
    report.members.properties =
        Some(verdicts.iter().map(|verdict| json::Property::new(db, verdict)).collect());
    report
}

/// Each diagnostic at the level that the settings of its own file give it.
fn with_levels(db: &Db, diagnostics: &[Diagnostic]) -> Vec<Diagnostic> {
    let adjusted =
        |found: &Diagnostic| findings::with_levels(db, found.place.file, vec![found.clone()]);
    diagnostics.iter().flat_map(adjusted).collect()
}

fn add_assumptions(report: &mut Report, assumptions: &[Assumption]) {
    report.members.assumptions = Some(assumptions.iter().map(ToString::to_string).collect());
    for assumption in assumptions {
        report.summary += &format!("Assumption: {assumption}\n");
    }
}

fn add_interpretation(report: &mut Report, db: &Db, interpretation: &Interpretation) {
    let comparison = &interpretation.comparison;
    let end = comparison.end.as_ref().map(|end| match end.span() {
        Some(span) => {
            let Place { file, line, .. } = Place::of(db, project::locate(db, span));
            format!("{end} ({file}:{line})")
        }
        None => end.to_string(),
    });
    report.summary += &format!(
        "The B0 interpreter agrees with the HLL for {}, on {}{}.\n",
        count(comparison.cycles, "cycle"),
        count(comparison.values, "value"),
        end.as_ref().map_or(String::new(), |end| format!("; then {end}"))
    );
    report.diagnostics.extend(interpretation.diagnostic.clone());
    report.members.interpreter = Some(json::Interpreter {
        cycles: comparison.cycles,
        values: comparison.values,
        difference: comparison.difference.as_ref().map(ToString::to_string),
        end,
    });
}

/// A name in a model must not break a line or drive the terminal.
pub fn on_one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}
