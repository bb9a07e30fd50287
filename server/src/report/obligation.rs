//! An obligation as reports list it, whether Balise made it or read it from a POG file.

use analysis::obligations::vacuity::Judgement;
use analysis::obligations::{Named, Obligation, verdicts};
use analysis::prover::Verdict;
use analysis::{Db, Diagnostic, Location, project};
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
    pub judgement: Option<Judgement>,
    /// For a verdict that needs attention.
    pub finding: Option<Finding>,
    conjunct: Location,
    values: Vec<Named>,
}

impl Row {
    pub fn new(db: &Db, obligation: &Obligation, judgement: Option<Judgement>) -> Row {
        let failure =
            judgement.as_ref().and_then(|judgement| verdicts::failure(db, obligation, judgement));
        Row {
            id: obligation.id.clone(),
            component: obligation.component.to_string(),
            operation: obligation.operation.to_string(),
            kind: obligation.kind.name(),
            place: project::locate(db, obligation.span),
            conjunct: project::locate(db, obligation.conjunct),
            goal: obligation.text(),
            judgement,
            values: failure
                .as_ref()
                .map(|failure| failure.explanation.values.clone())
                .unwrap_or_default(),
            finding: failure.map(|verdicts::Failure { diagnostic, explanation }| Finding {
                diagnostic,
                details: format!(
                    "{}obligation: {}",
                    verdicts::counterexample(&explanation),
                    obligation.id
                ),
            }),
        }
    }

    pub fn imported(imported: Imported, judgement: Option<Judgement>) -> Row {
        let (goal, mut values) = (imported.text(), Vec::new());
        let finding = match judgement.as_ref().map(|judgement| &judgement.verdict) {
            None | Some(Verdict::Proved { .. }) => None,
            Some(Verdict::Unknown { reason }) => {
                Some((&verdicts::UNKNOWN, format!("is not decided: {reason}")))
            }
            Some(Verdict::Refuted { counterexample, .. }) => {
                values = imported.values(counterexample);
                Some((&verdicts::REFUTED, "is false".to_owned()))
            }
        };
        let Imported { id, component, operation, kind, place, .. } = imported;
        let finding = finding.map(|(rule, claim)| Finding {
            diagnostic: Diagnostic::new(rule, place, format!("`{goal}` {claim}")),
            details: format!("{}\nobligation: {id}", verdicts::list(&values))
                .trim_start()
                .to_owned(),
        });
        Row {
            id,
            component,
            operation,
            kind,
            place,
            conjunct: place,
            goal,
            judgement,
            finding,
            values,
        }
    }

    pub fn json(&self, db: &Db) -> Value {
        let Row { id, component, operation, kind, goal, .. } = self;
        let members = json!({ "id": id, "component": component, "operation": operation, "kind": kind, "goal": goal });
        let mut members = Place::of(db, self.place).join(members);
        members["conjunct"] = json!(Place::of(db, self.conjunct));
        let Some(Judgement { verdict, is_vacuous, set_aside, .. }) = &self.judgement else {
            return members;
        };
        members["verdict"] = json!(verdict_name(verdict));
        match verdict {
            Verdict::Proved { engine } | Verdict::Refuted { engine, .. } => {
                members["engine"] = json!(engine)
            }
            Verdict::Unknown { reason } => members["reason"] = json!(reason.to_string()),
        }
        if *is_vacuous {
            members["vacuous"] = json!(true);
        }
        if !set_aside.is_empty() {
            let places = set_aside.iter().flat_map(|contradiction| contradiction.places());
            members["set_aside"] =
                places.map(|span| json!(Place::of(db, project::locate(db, span)))).collect();
        }
        if matches!(verdict, Verdict::Refuted { .. }) {
            let values =
                self.values.iter().map(|Named { name, value }| (name.clone(), json!(value)));
            members["counterexample"] = values.collect::<Map<_, _>>().into();
        }
        members
    }
}
