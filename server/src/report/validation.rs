//! What `translate --validate` adds to its report.

use analysis::translate::{self, Translation};
use analysis::validate::{DecidedGoal, GoalVerdict, Obstacle, Validation};
use analysis::{Db, Diagnostic};

use super::json::ValidationEntry;
use super::{Report, Status, count};

/// Why a stored translation that [is altered](Validation::is_altered) is not validated.
const ALTERED: &str =
    "its ranges, constraints or proof obligations are not those of a new translation";

pub fn add_goals(report: &mut Report, db: &Db, validation: &Validation, translation: &Translation) {
    let mut entries = Vec::new();
    for goal in &validation.goals {
        entries.push(ValidationEntry::goal(db, goal));
        if let Some(diagnostic) = diagnostic(goal) {
            report.add_finding(diagnostic, String::new());
        }
    }
    if validation.is_altered {
        entries.push(ValidationEntry::obstacle(ALTERED));
        report.status = report.status.max(Status::Undecided);
        report.summary += &format!("The stored HLL is not validated: {ALTERED}.\n");
    }
    report.members.validation = Some(entries);
    report.summary += &format!(
        "The translation is {}: {} of {} proved.\n",
        if validation.is_validated() { "validated" } else { "not validated" },
        validation.proved(),
        count(validation.goals.len(), "goal")
    );
    if !translation.trace_map.abstracted.is_empty() {
        report.summary +=
            "Both sides take the results of a machine without code from the same streams.\n";
    }
}

/// For a validation whose goals could not be stated.
pub fn add_obstacle(report: &mut Report, obstacle: &Obstacle) {
    report.status = Status::Undecided;
    report.summary = format!("The translation is not validated: {obstacle}.\n");
    report.members.validation = Some(vec![ValidationEntry::obstacle(obstacle)]);
}

/// For a goal that is not proved.
fn diagnostic(goal: &DecidedGoal) -> Option<Diagnostic> {
    let claim = format!("after `{}`, {}", goal.operation, goal.statement);
    match &goal.verdict {
        GoalVerdict::Proved => None,
        GoalVerdict::Refuted => {
            let message = format!("the HLL differs from the B: it is false that, {claim}");
            Some(Diagnostic::new(&translate::TRANSLATION_DIFFERS, goal.location, message))
        }
        GoalVerdict::Unknown(reason) => {
            let message = format!("not shown that, {claim}");
            let warning = Diagnostic::new(&translate::NOT_VALIDATED, goal.location, message);
            Some(warning.with_help(reason.to_string()))
        }
    }
}
