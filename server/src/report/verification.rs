//! The report on a model's verdicts.

use analysis::hll::rules;
use analysis::verify::{Answer, Gap, Verdict, Verification};
use analysis::{Db, Diagnostic};
use serde_json::{Value, json};

use super::{Finding, Place, Report, Status, count};
use crate::trace::{json::steps, table};

/// The report on a model that could not be built.
pub fn refusal(diagnostics: Vec<Diagnostic>) -> Report {
    let mut report = Report::new(diagnostics);
    report.fields.insert("properties".into(), json!([]));
    report.summary = format!("The model could not be built: {}.\n", report.tally());
    Report { status: Status::Undecided, ..report }
}

pub fn report(db: &Db, verification: &Verification) -> Report {
    let Verification { diagnostics, verdicts, assumptions } = verification;
    if verification.is_refused() {
        return refusal(at_levels(db, diagnostics));
    }
    let mut report = with_verdicts(db, diagnostics, verdicts);
    if verdicts.is_empty() {
        report.status = Status::Undecided;
    }
    for verdict in verdicts.iter().filter(|verdict| !verdict.is_sanity || !verdict.is_valid()) {
        let Place { file, line, .. } = Place::of(db, verdict.location);
        let name = verdict.name.replace(char::is_control, " ");
        report.summary += &format!("{:13}  {name}  ({file}:{line})\n", verdict.answer.word());
    }
    report.fields.insert("assumptions".into(), json!(assumptions));
    assumptions
        .iter()
        .for_each(|assumption| report.summary += &format!("Assumption: {assumption}\n"));
    let number = |word| verdicts.iter().filter(|verdict| verdict.answer.word() == word).count();
    let sanity = verdicts.iter().filter(|verdict| verdict.is_sanity).count();
    report.summary += &format!(
        "Checked {} and {}: {} valid, {} falsified, {} indeterminate.\n",
        count(verdicts.len() - sanity, "proof obligation"),
        count(sanity, "sanity obligation"),
        number("valid"),
        number("falsified"),
        number("indeterminate"),
    );
    report
}

/// A report without its summary.
pub fn with_verdicts(db: &Db, diagnostics: &[Diagnostic], verdicts: &[Verdict]) -> Report {
    let mut report = Report::new(at_levels(db, diagnostics));
    report
        .fields
        .insert("properties".into(), verdicts.iter().map(|verdict| entry(db, verdict)).collect());
    for (diagnostic, details) in verdicts.iter().filter_map(finding) {
        report.status = report.status.max(if diagnostic.is_error() {
            Status::Fault
        } else {
            Status::Undecided
        });
        report.findings.push(Finding { diagnostic, details });
    }
    report
}

fn at_levels(db: &Db, diagnostics: &[Diagnostic]) -> Vec<Diagnostic> {
    diagnostics
        .iter()
        .flat_map(|found| {
            analysis::findings::with_levels(db, found.place.file, vec![found.clone()])
        })
        .collect()
}

fn entry(db: &Db, verdict: &Verdict) -> Value {
    let kind = if verdict.is_sanity { "sanity" } else { "user" };
    let mut entry =
        Place::of(db, verdict.location).join(json!({ "name": verdict.name, "kind": kind }));
    entry["verdict"] = json!(verdict.answer.word());
    match verdict.gap {
        Some(Gap::LeftOut) => entry["left_out"] = json!(true),
        Some(Gap::Vacuous) => entry["vacuous"] = json!(true),
        None => {}
    }
    let (rest, trace) = match &verdict.answer {
        Answer::Valid { engine } => (json!({ "engine": engine }), None),
        Answer::Falsified { engine, step, is_nil, trace } => (
            json!({ "engine": engine, "step": step, "nil": is_nil, "trace": steps(trace) }),
            Some(trace),
        ),
        Answer::Indeterminate { reason, depth, induction } => {
            (json!({ "reason": reason, "depth": depth, "induction": steps(induction) }), None)
        }
    };
    if let (Value::Object(members), Value::Object(rest)) = (&mut entry, rest) {
        members.extend(rest);
        members.extend(
            trace
                .filter(|trace| !trace.notes.is_empty())
                .map(|trace| ("notes".to_owned(), json!(trace.notes))),
        );
    }
    entry
}

/// For a property that is not valid: the message at its place, and the lines to print under
/// that.
pub fn finding(verdict: &Verdict) -> Option<(Diagnostic, String)> {
    let subject = if verdict.is_sanity {
        format!("the sanity obligation `{}`", verdict.name)
    } else {
        format!("`{}`", verdict.name)
    };
    match &verdict.answer {
        Answer::Valid { .. } => None,
        Answer::Falsified { step, is_nil, trace, .. } => {
            let why = if *is_nil { ", where it is nil" } else { "" };
            let message = format!("{subject} is falsified at step {step} of a run{why}");
            let found = Diagnostic::new(&rules::FALSIFIED, verdict.location, message);
            Some((
                if *is_nil {
                    found.with_help("a falsified sanity obligation shows where nil comes from")
                } else {
                    found
                },
                table::abridged(trace),
            ))
        }
        Answer::Indeterminate { reason, depth, induction } => {
            let mut found = Diagnostic::new(
                &rules::INDETERMINATE,
                verdict.location,
                format!("{subject} is indeterminate: {reason}"),
            );
            if *depth > 0 {
                found.message += &format!("; no run of up to {} breaks it", count(*depth, "step"));
            }
            if induction.steps.is_empty() {
                return Some((found, String::new()));
            }
            let help = "these steps defeat induction; if no run reaches them, add an obligation that excludes them";
            Some((found.with_help(help), table::abridged(induction)))
        }
    }
}
