//! Obligations as reports list them, whether Balise made them or read them from a POG file.

use analysis::obligations::pog::ImportedObligation;
use analysis::obligations::proving::Tally;
use analysis::obligations::vacuity::CheckedVerdict;
use analysis::obligations::verdicts::{self, Failure};
use analysis::obligations::{NamedValue, Obligation};
use analysis::{Db, Diagnostic, Location, SourceFile, project};

use super::{Finding, Status, count};

/// What proving some files found.
pub struct ProofResults {
    pub diagnostics: Vec<Diagnostic>,
    /// The files that have obligations.
    pub components: Vec<ComponentRows>,
    /// How many were found. They are among `diagnostics`, unless the settings turn their rule off.
    pub contradictions: usize,
}

/// The obligations of one source or POG file.
pub struct ComponentRows {
    pub file: SourceFile,
    /// The path, as reports show it.
    pub name: String,
    pub rows: Vec<ObligationRow>,
}

pub struct ObligationRow {
    pub id: String,
    pub component: String,
    pub operation: String,
    pub kind: &'static str,
    /// What causes the obligation.
    pub place: Location,
    /// What must hold.
    pub conjunct: Location,
    pub goal: String,
    /// `None` where obligations are only listed.
    pub checked: Option<CheckedVerdict>,
    /// Empty unless the goal is refuted.
    pub counterexample: Vec<NamedValue>,
    /// For a verdict that needs attention.
    pub finding: Option<Finding>,
}

impl ProofResults {
    pub fn rows(&self) -> impl Iterator<Item = &ObligationRow> {
        self.components.iter().flat_map(|component| &component.rows)
    }

    pub fn tally(&self) -> Tally {
        Tally::of(self.rows().filter_map(|row| row.checked.as_ref()))
    }

    /// The exit status for the verdicts. Errors among the diagnostics count by themselves.
    pub fn status(&self) -> Status {
        let tally = self.tally();
        if self.contradictions > 0 || tally.refuted > 0 {
            Status::Fault
        } else if tally.unknown > 0 {
            Status::Undecided
        } else {
            Status::Success
        }
    }

    /// The sentence on contradictions, if there are any.
    pub fn contradictions_sentence(&self) -> Option<String> {
        (self.contradictions > 0).then(|| {
            format!(
                "The hypotheses have {}; {} had to be decided without the conjuncts at fault.",
                count(self.contradictions, "contradiction"),
                count(self.tally().set_aside, "goal"),
            )
        })
    }
}

impl ComponentRows {
    pub fn tally(&self) -> Tally {
        Tally::of(self.rows.iter().filter_map(|row| row.checked.as_ref()))
    }
}

impl ObligationRow {
    pub fn new(db: &Db, obligation: &Obligation, checked: Option<CheckedVerdict>) -> ObligationRow {
        let failure = checked.as_ref().and_then(|it| verdicts::failure(db, obligation, it));
        let mut row = ObligationRow {
            id: obligation.id.clone(),
            component: obligation.component.to_string(),
            operation: obligation.operation.to_string(),
            kind: obligation.kind.name(),
            place: project::locate(db, obligation.span),
            conjunct: project::locate(db, obligation.conjunct),
            goal: obligation.text(),
            checked,
            counterexample: Vec::new(),
            finding: None,
        };
        if let Some(Failure { diagnostic, explanation }) = failure {
            let values = verdicts::counterexample(&explanation);
            let details = format!("{values}obligation: {}", row.id);
            row.finding = Some(Finding { diagnostic, details });
            row.counterexample = explanation.values;
        }
        row
    }

    pub fn imported(
        obligation: &ImportedObligation,
        checked: Option<CheckedVerdict>,
    ) -> ObligationRow {
        let failure = checked.as_ref().and_then(|checked| obligation.failure(checked));
        let mut row = ObligationRow {
            id: obligation.id.clone(),
            component: obligation.component.clone(),
            operation: obligation.operation.clone(),
            kind: obligation.kind_name(),
            place: obligation.place,
            conjunct: obligation.place,
            goal: obligation.text(),
            checked,
            counterexample: Vec::new(),
            finding: None,
        };
        if let Some(Failure { diagnostic, explanation }) = failure {
            let values = verdicts::list(&explanation.values);
            let details = format!("{values}\nobligation: {}", row.id).trim_start().to_owned();
            row.finding = Some(Finding { diagnostic, details });
            row.counterexample = explanation.values;
        }
        row
    }
}
