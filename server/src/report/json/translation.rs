//! The JSON members of `translate`.

use analysis::translate::{self, Translation};
use analysis::validate::{DecidedGoal, GoalVerdict};
use analysis::{Db, Lines, Location};
use schemars::JsonSchema;
use serde::Serialize;
use text_size::TextRange;

use super::{Members, Verdict};
use crate::report::Place;

/// A proof obligation of the HLL, with the place of the B that it comes from.
#[derive(Serialize, JsonSchema)]
pub struct Claim {
    /// The name that `verify` gives it, such as `Main_i/invariant/7:5`.
    name: String,
    /// Such as `invariant`, `overflow` or `loop-exit`. More kinds may be added.
    kind: &'static str,
    /// The B at that place, which may be cut short.
    text: String,
    #[serde(flatten)]
    place: Place,
}

/// An equation, an input or a constraint of the HLL, with the place of the B that it comes from.
#[derive(Serialize, JsonSchema)]
pub struct SourceMapping {
    /// The line at which it starts in the HLL, counted from 1.
    hll_line: u32,
    #[serde(flatten)]
    place: Place,
}

/// An entry of a validation. The translation is validated only if every entry is proved.
#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum ValidationEntry {
    /// A goal that says that the HLL behaves as the code does.
    Goal {
        /// The root operation, or `INITIALISATION`.
        operation: String,
        /// What the goal says, in words.
        goal: String,
        verdict: Verdict,
        #[serde(flatten)]
        place: Place,
    },
    /// Something that keeps the translation as a whole from being validated.
    Obstacle {
        /// It is always `unknown`.
        verdict: Verdict,
        /// What that is.
        reason: String,
    },
}

impl Members {
    pub fn add_translation(&mut self, db: &Db, translation: &Translation) {
        let lines = Lines::new(&translation.text);
        let mapping = |(range, source): &(TextRange, Location)| SourceMapping {
            hll_line: lines.line(range.start()) + 1,
            place: Place::of(db, *source),
        };
        self.hll = Some(translation.text.clone());
        self.assumptions = Some(translation.assumptions.iter().map(ToString::to_string).collect());
        self.claims = Some(translation.claims.iter().map(|claim| Claim::new(db, claim)).collect());
        self.source_map = Some(translation.map.iter().map(mapping).collect());
    }
}

impl Claim {
    fn new(db: &Db, claim: &translate::Claim) -> Claim {
        Claim {
            name: claim.name.clone(),
            kind: claim.kind.name(),
            text: claim.text.clone(),
            place: Place::of(db, claim.place),
        }
    }
}

impl ValidationEntry {
    pub fn goal(db: &Db, goal: &DecidedGoal) -> ValidationEntry {
        ValidationEntry::Goal {
            operation: goal.operation.clone(),
            goal: goal.statement.to_string(),
            verdict: match goal.verdict {
                GoalVerdict::Proved => Verdict::Proved,
                GoalVerdict::Refuted => Verdict::Refuted,
                GoalVerdict::Unknown(_) => Verdict::Unknown,
            },
            place: Place::of(db, goal.location),
        }
    }

    pub fn obstacle(reason: impl ToString) -> ValidationEntry {
        ValidationEntry::Obstacle { verdict: Verdict::Unknown, reason: reason.to_string() }
    }
}
