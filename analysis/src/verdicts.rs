//! The prover's verdicts on obligations, as diagnostics and as text for reading.

use std::fmt::Write;

use prover::Verdict;

use crate::obligations::{Clause, Explanation, Kind, Named, Obligation, Probe};
use crate::{Db, Diagnostic, project};

crate::rules! {
    REFUTED = "refuted-obligation", Error,
        "A proof obligation is false for the values shown. They satisfy its hypotheses, but no run need reach them: \
        if none can, an invariant or a precondition is too weak.";
    UNKNOWN = "unknown-obligation", Warning,
        "A proof obligation was neither proved nor refuted. More time, an SMT solver or an assertion may help.";
    CONTRADICTORY = "contradictory-hypotheses", Warning,
        "No values satisfy this clause together with those that it assumes, so every obligation under it is proved, \
        whatever it says.";
}

/// An obligation that needs attention.
pub struct Failure {
    pub diagnostic: Diagnostic,
    /// Empty unless it is refuted.
    pub explanation: Explanation,
}

/// `None` for a proved obligation.
pub fn failure(db: &Db, obligation: &Obligation, verdict: &Verdict) -> Option<Failure> {
    // Most goals are proved, and printing one is costly.
    let (goal, kind) = (std::cell::LazyCell::new(|| obligation.text()), obligation.kind);
    let (rule, message, explanation) = match verdict {
        Verdict::Proved { .. } => return None,
        Verdict::Refuted { counterexample, .. } => {
            (&REFUTED, format!("{}: `{}` is false", kind.failure(), *goal), obligation.explain(counterexample))
        }
        Verdict::Unknown { reason } if obligation.goal.is_err() => {
            (&UNKNOWN, format!("{}: {reason}", kind.failure()), Explanation::default())
        }
        Verdict::Unknown { reason } => {
            (&UNKNOWN, format!("`{}` ({}) is not decided: {reason}", *goal, kind.name()), Explanation::default())
        }
    };
    let is_about_a_result = matches!(kind, Kind::Invariant | Kind::Refinement | Kind::Simulation);
    let fault = explanation.fault.filter(|fault| is_about_a_result && fault.file == obligation.span.file);
    let (place, conjunct) =
        (project::locate(db, fault.unwrap_or(obligation.span)), project::locate(db, obligation.conjunct));
    let mut diagnostic = Diagnostic::new(rule, place, message);
    if conjunct.file != place.file || !place.range.contains_range(conjunct.range) {
        diagnostic = diagnostic.with_related(conjunct, "this must hold");
    }
    Some(Failure { diagnostic, explanation })
}

/// The warnings for the probes of one component that were proved. A clause that only inherits a contradiction gets none.
pub fn contradictions<'p>(db: &Db, proved: impl Iterator<Item = &'p Probe> + Clone) -> Vec<Diagnostic> {
    let first = proved.clone().map(|probe| probe.clause).min();
    let warning = |probe: &Probe| {
        let subject = match probe.clause {
            Clause::Constraints => "the constraints are".to_owned(),
            Clause::Properties => "the properties are".to_owned(),
            Clause::Invariant => "the invariant is".to_owned(),
            Clause::Precondition => format!("the precondition of `{}` is", probe.operation),
        };
        Diagnostic::new(&CONTRADICTORY, project::locate(db, probe.span), format!("{subject} contradictory"))
            .with_help("anything follows from a contradiction, so the proofs that assume it say nothing")
    };
    proved.filter(|probe| Some(probe.clause) == first).map(warning).collect()
}

/// `a = 1, b = 2`.
pub fn list(values: &[Named]) -> String {
    values.iter().map(|Named { name, value }| format!("{name} = {value}")).collect::<Vec<_>>().join(", ")
}

/// What fits in a message: the inputs and the names in the goal's text, or else the first few values.
pub fn essentials(explanation: &Explanation, goal: &str) -> String {
    const FEW: usize = 6;
    let words: Vec<&str> =
        goal.split(|c: char| !(c.is_alphanumeric() || "_.'$".contains(c))).flat_map(|word| word.split("..")).collect();
    let is_essential = |named: &&Named| explanation.inputs.contains(named) || words.contains(&named.name.as_str());
    let essential: Vec<Named> = explanation.values.iter().filter(is_essential).cloned().collect();
    list(if explanation.values.len() <= FEW || essential.is_empty() {
        &explanation.values[..explanation.values.len().min(FEW)]
    } else {
        &essential
    })
}

/// A counterexample on a few lines: what makes the goal false, then the state before and after.
pub fn counterexample(explanation: &Explanation) -> String {
    let Explanation { values, before, after, .. } = explanation;
    let is_after =
        |named: &&Named| named.name.strip_suffix('\'').is_some_and(|name| after.iter().any(|a| a.name == name));
    let others: Vec<Named> =
        values.iter().filter(|named| !before.contains(named) && !is_after(named)).cloned().collect();
    let parts = [("with:  ", &others), ("before:", before), ("after: ", after)];
    parts
        .iter()
        .filter(|(_, values)| !values.is_empty())
        .map(|(label, values)| format!("{label} {}\n", list(values)))
        .collect()
}

/// An obligation with its hypotheses, and its verdict if it has one.
pub fn view(obligation: &Obligation, verdict: Option<&Verdict>) -> String {
    let mut text = sequent(&obligation.id, &obligation.goal, &obligation.hypotheses(), &obligation.text());
    match verdict.filter(|_| obligation.goal.is_ok()) {
        None => {}
        Some(Verdict::Proved { engine }) => text += &format!("\nProved ({engine})\n"),
        Some(Verdict::Unknown { reason }) => text += &format!("\nUnknown: {reason}\n"),
        Some(Verdict::Refuted { counterexample: found, .. }) => {
            text += "\nRefuted\n";
            counterexample(&obligation.explain(found)).lines().for_each(|line| text.extend(["    ", line, "\n"]));
        }
    }
    text
}

/// The part of a [`view`] that comes before the verdict.
pub fn sequent(id: &str, goal: &Result<prover::Goal, String>, hypotheses: &[String], conclusion: &str) -> String {
    if let Err(reason) = goal {
        return format!("{id}\n\nThere is no goal: {reason}\n");
    }
    let mut text = format!("{id}\n\nHypotheses\n");
    for hypothesis in hypotheses {
        let _ = writeln!(text, "    {hypothesis}");
    }
    text + &format!("\nGoal\n    {conclusion}\n")
}
