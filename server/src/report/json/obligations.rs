//! The JSON members of `obligations` and `prove`.

use std::collections::BTreeMap;
use std::ops::Not;

use analysis::obligations::NamedValue;
use analysis::obligations::proving::Tally;
use analysis::obligations::vacuity::CheckedVerdict;
use analysis::{Db, project, prover};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Serialize, Serializer};

use crate::report::{ObligationRow, Place};

/// A proof obligation. Its place is that of its cause: an operation, a call, a loop or an
/// expression.
#[derive(Serialize, JsonSchema)]
pub struct Obligation {
    /// `component/operation/kind/number`. An edit to one operation changes no id in another.
    id: String,
    /// The name of the component that has the obligation.
    component: String,
    /// An operation's name, or a clause's keyword.
    operation: String,
    /// Such as `invariant`, `refinement` or `well-definedness`. More kinds may be added.
    kind: &'static str,
    /// What must be proved, in B's notation.
    goal: String,
    #[serde(flatten)]
    place: Place,
    /// The place of the conjunct that must hold. It may lie in another file.
    conjunct: Place,
    #[serde(flatten)]
    outcome: Outcome,
    /// From `obligations --show`: what the goal may assume.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hypotheses: Option<Vec<String>>,
}

/// The members that `prove` adds to an obligation.
#[derive(Default, Serialize, JsonSchema)]
struct Outcome {
    /// Only `prove` gives a verdict.
    #[serde(skip_serializing_if = "Option::is_none")]
    verdict: Option<Verdict>,
    /// What proved or refuted the goal: `builtin`, `z3` or `cvc5`.
    #[serde(skip_serializing_if = "Option::is_none")]
    engine: Option<String>,
    /// Why the verdict is unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    /// Present only if the goal is proved because no run gets as far as the goal.
    #[serde(skip_serializing_if = "Not::not")]
    vacuous: bool,
    /// Present only if the hypotheses are contradictory: the conjuncts that the goal was decided
    /// without.
    #[serde(skip_serializing_if = "Option::is_none")]
    set_aside: Option<Vec<Place>>,
    /// The values that make a refuted goal false.
    #[serde(skip_serializing_if = "Option::is_none")]
    counterexample: Option<Counterexample>,
}

/// The verdict on a proof obligation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// The goal holds for all values and all sizes of sets.
    Proved,
    /// Some values satisfy the hypotheses and make the goal false. No run need reach them.
    Refuted,
    /// The goal was neither proved nor refuted.
    Unknown,
}

/// The value of each name, in B's notation.
#[derive(JsonSchema)]
struct Counterexample(#[schemars(with = "BTreeMap<String, String>")] IndexMap<String, String>);

/// The counts of one run of `prove`.
#[derive(Serialize, JsonSchema)]
pub struct Statistics {
    /// The obligations that are proved, the vacuous ones included.
    proved: usize,
    /// The obligations that are refuted.
    refuted: usize,
    /// The obligations that are neither proved nor refuted.
    unknown: usize,
    /// The obligations that are proved because no run gets as far as the goal.
    vacuous: usize,
    /// The contradictions that were found among the hypotheses.
    contradictions: usize,
    /// The distinct goals and probes for contradictions that the cache did not answer.
    solved: usize,
}

impl Obligation {
    pub fn new(db: &Db, row: &ObligationRow) -> Obligation {
        let outcome = |checked| Outcome::new(db, checked, &row.counterexample);
        Obligation {
            id: row.id.clone(),
            component: row.component.clone(),
            operation: row.operation.clone(),
            kind: row.kind,
            goal: row.goal.clone(),
            place: Place::of(db, row.place),
            conjunct: Place::of(db, row.conjunct),
            outcome: row.checked.as_ref().map(outcome).unwrap_or_default(),
            hypotheses: None,
        }
    }
}

impl Outcome {
    fn new(db: &Db, checked: &CheckedVerdict, values: &[NamedValue]) -> Outcome {
        let mut outcome = Outcome {
            verdict: Some(Verdict::of(&checked.verdict)),
            vacuous: checked.is_vacuous,
            ..Outcome::default()
        };
        match &checked.verdict {
            prover::Verdict::Proved { engine } => outcome.engine = Some(engine.to_string()),
            prover::Verdict::Refuted { engine, .. } => {
                let values = values.iter().map(|named| (named.name.clone(), named.value.clone()));
                outcome.engine = Some(engine.to_string());
                outcome.counterexample = Some(Counterexample(values.collect()));
            }
            prover::Verdict::Unknown { reason } => outcome.reason = Some(reason.to_string()),
        }
        if !checked.set_aside.is_empty() {
            let spans = checked.set_aside.iter().flat_map(|contradiction| contradiction.places());
            let places = spans.map(|span| Place::of(db, project::locate(db, span)));
            outcome.set_aside = Some(places.collect());
        }
        outcome
    }
}

impl Verdict {
    pub fn of(verdict: &prover::Verdict) -> Verdict {
        match verdict {
            prover::Verdict::Proved { .. } => Verdict::Proved,
            prover::Verdict::Refuted { .. } => Verdict::Refuted,
            prover::Verdict::Unknown { .. } => Verdict::Unknown,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Verdict::Proved => "proved",
            Verdict::Refuted => "refuted",
            Verdict::Unknown => "unknown",
        }
    }
}

impl Serialize for Counterexample {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(&self.0)
    }
}

impl Statistics {
    pub fn new(tally: Tally, contradictions: usize, solved: usize) -> Statistics {
        let Tally { proved, refuted, unknown, vacuous, .. } = tally;
        Statistics { proved, refuted, unknown, vacuous, contradictions, solved }
    }
}
