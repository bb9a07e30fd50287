//! An obligation as reports list it, whether Balise made it or read it from a POG file.

use analysis::obligations::{Named, Obligation};
use analysis::prover::Verdict;
use analysis::{Db, Diagnostic, Location, project, verdicts};
use serde_json::{Map, Value, json};

use super::{Finding, Place};
use crate::proof::pog::Imported;
use crate::proof::verdict_name;

pub struct Row {
    pub id: String,
    pub component: String,
    pub operation: String,
    pub kind: &'static str,
    pub place: Location,
    pub goal: String,
    pub verdict: Option<Verdict>,
    /// For a verdict that needs attention.
    pub finding: Option<Finding>,
    conjunct: Location,
    values: Vec<Named>,
}

impl Row {
    pub fn new(db: &Db, obligation: &Obligation, verdict: Option<Verdict>) -> Row {
        let failure = verdict.as_ref().and_then(|verdict| verdicts::failure(db, obligation, verdict));
        Row {
            id: obligation.id.clone(),
            component: obligation.component.to_string(),
            operation: obligation.operation.to_string(),
            kind: obligation.kind.name(),
            place: project::locate(db, obligation.span),
            conjunct: project::locate(db, obligation.conjunct),
            goal: obligation.text(),
            verdict,
            values: failure.as_ref().map(|failure| failure.explanation.values.clone()).unwrap_or_default(),
            finding: failure.map(|verdicts::Failure { diagnostic, explanation }| Finding {
                diagnostic,
                details: format!("{}obligation: {}", verdicts::counterexample(&explanation), obligation.id),
            }),
        }
    }

    pub fn imported(imported: Imported, verdict: Option<Verdict>) -> Row {
        let (goal, mut values) = (imported.text(), Vec::new());
        let finding = match &verdict {
            None | Some(Verdict::Proved { .. }) => None,
            Some(Verdict::Unknown { reason }) => Some((&verdicts::UNKNOWN, format!("is not decided: {reason}"))),
            Some(Verdict::Refuted { counterexample, .. }) => {
                values = imported.values(counterexample);
                Some((&verdicts::REFUTED, "is false".to_owned()))
            }
        };
        let Imported { id, component, operation, kind, place, .. } = imported;
        let finding = finding.map(|(rule, claim)| Finding {
            diagnostic: Diagnostic::new(rule, place, format!("`{goal}` {claim}")),
            details: format!("{}\nobligation: {id}", verdicts::list(&values)).trim_start().to_owned(),
        });
        Row { id, component, operation, kind, place, conjunct: place, goal, verdict, finding, values }
    }

    pub fn json(&self, db: &Db) -> Value {
        let Row { id, component, operation, kind, goal, .. } = self;
        let members = json!({ "id": id, "component": component, "operation": operation, "kind": kind, "goal": goal });
        let mut members = Place::of(db, self.place).join(members);
        members["conjunct"] = json!(Place::of(db, self.conjunct));
        let Some(verdict) = &self.verdict else { return members };
        members["verdict"] = json!(verdict_name(verdict));
        match verdict {
            Verdict::Proved { engine } | Verdict::Refuted { engine, .. } => members["engine"] = json!(engine),
            Verdict::Unknown { reason } => members["reason"] = json!(reason),
        }
        if matches!(verdict, Verdict::Refuted { .. }) {
            let values = self.values.iter().map(|Named { name, value }| (name.clone(), json!(value)));
            members["counterexample"] = values.collect::<Map<_, _>>().into();
        }
        members
    }
}
