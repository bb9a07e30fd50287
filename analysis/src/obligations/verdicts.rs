//! The prover's verdicts on obligations, as diagnostics and as text for reading.

use std::fmt::Write;

use prover::Verdict;

use crate::obligations::vacuity::CheckedVerdict;
use crate::obligations::{Explanation, Kind, NamedValue, NoGoal, Obligation};
use crate::{Db, Diagnostic, project};

crate::rules! {
    REFUTED = "refuted-obligation", Error,
        "A proof obligation is false for the values shown. They satisfy its hypotheses, but no \
        run need reach them: if none can, an invariant or a precondition is too weak.";
    UNKNOWN = "unknown-obligation", Warning,
        "A proof obligation was neither proved nor refuted. More time, an SMT solver or an \
        assertion may help.";
    CONTRADICTORY = "contradictory-hypotheses", Error,
        "Conjuncts that goals assume cannot hold together, or an initialisation or a \
        specification has no outcome. Anything would follow, so the goals are decided without \
        the conjuncts at fault. The exit status is 1 at any level.";
}

/// A counterexample of at most this many values is given whole in a message.
const FEW_VALUES: usize = 6;

/// An obligation that needs attention.
pub struct Failure {
    pub diagnostic: Diagnostic,
    /// Empty unless it is refuted.
    pub explanation: Explanation,
}

/// `None` for a proved obligation.
pub fn failure(db: &Db, obligation: &Obligation, checked: &CheckedVerdict) -> Option<Failure> {
    if checked.is_proved() {
        return None;
    }
    let obligation = obligation.without(&checked.set_aside);
    let (goal, kind) = (obligation.text(), obligation.kind);
    let (rule, message, explanation) = match &checked.verdict {
        Verdict::Proved { .. } => return None,
        Verdict::Refuted { counterexample, .. } => (
            &REFUTED,
            format!("{}: `{goal}` is false", kind.failure()),
            obligation.explain(counterexample),
        ),
        Verdict::Unknown { reason } if obligation.goal.is_err() => {
            (&UNKNOWN, format!("{}: {reason}", kind.failure()), Explanation::default())
        }
        Verdict::Unknown { reason } => (
            &UNKNOWN,
            format!("`{goal}` ({}) is not decided: {reason}", kind.name()),
            Explanation::default(),
        ),
    };
    let is_about_a_result = matches!(kind, Kind::Invariant | Kind::Refinement | Kind::Simulation);
    let fault =
        explanation.fault.filter(|fault| is_about_a_result && fault.file == obligation.span.file);
    let (place, conjunct) = (
        project::locate(db, fault.unwrap_or(obligation.span)),
        project::locate(db, obligation.conjunct),
    );
    let mut diagnostic = Diagnostic::new(rule, place, message);
    if conjunct.file != place.file || !place.range.contains_range(conjunct.range) {
        diagnostic = diagnostic.with_related(conjunct, "this must hold");
    }
    if !checked.set_aside.is_empty() {
        let texts: Vec<String> =
            checked.set_aside.iter().flat_map(|contradiction| contradiction.texts(db)).collect();
        diagnostic = diagnostic
            .with_help(format!("decided without {}, because of a contradiction", texts.join(", ")));
    }
    Some(Failure { diagnostic, explanation })
}

/// `a = 1, b = 2`.
pub fn list(values: &[NamedValue]) -> String {
    values
        .iter()
        .map(|NamedValue { name, value }| format!("{name} = {value}"))
        .collect::<Vec<_>>()
        .join(", ")
}

/// What fits in a message: the inputs and the names in the goal's text, or else the first few
/// values.
pub fn essentials(explanation: &Explanation, goal: &str) -> Vec<NamedValue> {
    let words: Vec<&str> = goal
        .split(|c: char| !(c.is_alphanumeric() || "_.'$".contains(c)))
        .flat_map(|word| word.split(".."))
        .collect();
    let is_essential = |named: &&NamedValue| {
        explanation.inputs.contains(named) || words.contains(&named.name.as_str())
    };
    let essential: Vec<NamedValue> =
        explanation.values.iter().filter(is_essential).cloned().collect();
    if explanation.values.len() <= FEW_VALUES || essential.is_empty() {
        explanation.values.iter().take(FEW_VALUES).cloned().collect()
    } else {
        essential
    }
}

/// A counterexample on a few lines: what makes the goal false, then the state before and after.
pub fn counterexample(explanation: &Explanation) -> String {
    let Explanation { values, before, after, .. } = explanation;
    let is_after = |named: &&NamedValue| {
        named.name.strip_suffix('\'').is_some_and(|name| after.iter().any(|a| a.name == name))
    };
    let others: Vec<NamedValue> = values
        .iter()
        .filter(|named| !before.contains(named) && !is_after(named))
        .cloned()
        .collect();
    let parts = [("with:  ", &others), ("before:", before), ("after: ", after)];
    parts
        .iter()
        .filter(|(_, values)| !values.is_empty())
        .map(|(label, values)| format!("{label} {}\n", list(values)))
        .collect()
}

/// An obligation as the command line shows it: its hypotheses, then its goal.
pub fn sequent(
    id: &str,
    goal: &Result<prover::Goal, NoGoal>,
    hypotheses: &[String],
    conclusion: &str,
) -> String {
    if let Err(reason) = goal {
        return format!("{id}\n\nThere is no goal: {reason}\n");
    }
    let mut text = format!("{id}\n\nHypotheses\n");
    for hypothesis in hypotheses {
        let _ = writeln!(text, "    {hypothesis}");
    }
    text + &format!("\nGoal\n    {conclusion}\n")
}
