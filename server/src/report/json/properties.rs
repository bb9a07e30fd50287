//! The JSON members of `verify`, `equiv` and `simulate`.

use std::collections::BTreeMap;
use std::ops::Not;

use analysis::verify::trace::{Note, Trace};
use analysis::{Db, verify};
use schemars::JsonSchema;
use serde::Serialize;

use crate::report::Place;
use crate::trace::json::{self, Step};

/// A property of a model, with its verdict. Its place is in the HLL or the B that states it.
#[derive(Serialize, JsonSchema)]
pub struct Property {
    /// The name in the HLL or, for a claim of the B, such as `Main_i/invariant/7:5`.
    name: String,
    kind: PropertyKind,
    #[serde(flatten)]
    place: Place,
    #[serde(flatten)]
    answer: Answer,
}

/// Where a property comes from.
#[derive(Clone, Copy, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum PropertyKind {
    /// A proof obligation of an HLL file, or a claim of the B.
    User,
    /// A condition that HLL itself asks for, such as that a memory stays in its range.
    Sanity,
}

#[derive(Serialize, JsonSchema)]
#[serde(tag = "verdict", rename_all = "lowercase")]
enum Answer {
    /// The property holds at every step of every run.
    Valid {
        /// What proved it, such as `ic3`.
        engine: String,
    },
    /// A run breaks the property.
    Falsified {
        /// What found the run, such as `bmc` or `simulation`.
        engine: String,
        /// The step at which the property fails, counted from 0.
        step: usize,
        /// Whether the property has no value there, rather than being false.
        nil: bool,
        /// The run. It goes on past `step` if the property reads ahead.
        trace: Vec<Step>,
        /// Sentences on the run, such as the initial values of B variables.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        notes: Vec<String>,
        /// The B variables as the initialisation leaves them, before step 0.
        #[serde(skip_serializing_if = "BTreeMap::is_empty")]
        initial: BTreeMap<String, String>,
        /// The names in `trace` that a table for reading hides: streams that the translation adds,
        /// and those that the property does not depend on. A replay may need them.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        internal: Vec<String>,
    },
    /// The property is neither valid nor falsified.
    Indeterminate {
        /// Present only if the model lacks this claim of the B, or a part of it.
        #[serde(skip_serializing_if = "Not::not")]
        left_out: bool,
        /// Present only if the property may hold for want of runs.
        #[serde(skip_serializing_if = "Not::not")]
        vacuous: bool,
        /// Why there is no other verdict.
        reason: String,
        /// No run of this many steps breaks the property.
        depth: usize,
        /// The steps that defeated induction, which no run need reach. It may be empty.
        induction: Vec<Step>,
    },
}

/// How a run of an implementation compares with the B0 interpreter.
#[derive(Serialize, JsonSchema)]
pub struct Interpreter {
    /// The number of cycles in which the two agree.
    pub cycles: usize,
    /// The number of values that were compared.
    pub values: usize,
    /// How the two differ in the next cycle, or null.
    pub difference: Option<String>,
    /// Why the two cannot be compared further, or null.
    pub end: Option<String>,
}

impl Property {
    pub fn new(db: &Db, verdict: &verify::Verdict) -> Property {
        Property {
            name: verdict.name.clone(),
            kind: PropertyKind::of(verdict),
            place: Place::of(db, verdict.location),
            answer: Answer::new(&verdict.answer),
        }
    }
}

impl PropertyKind {
    pub fn of(verdict: &verify::Verdict) -> PropertyKind {
        if verdict.is_sanity { PropertyKind::Sanity } else { PropertyKind::User }
    }

    pub fn name(self) -> &'static str {
        match self {
            PropertyKind::User => "user",
            PropertyKind::Sanity => "sanity",
        }
    }
}

impl Answer {
    fn new(answer: &verify::Answer) -> Answer {
        let notes = |trace: &Trace| trace.notes.iter().map(ToString::to_string).collect();
        match answer {
            verify::Answer::Valid { engine } => Answer::Valid { engine: engine.to_string() },
            verify::Answer::Falsified { engine, step, is_nil, trace } => Answer::Falsified {
                engine: engine.to_string(),
                step: *step,
                nil: *is_nil,
                trace: json::steps(trace),
                notes: notes(trace),
                initial: initial_values(trace),
                internal: (trace.columns.iter())
                    .filter(|column| !column.is_shown)
                    .map(|column| column.name.clone())
                    .collect(),
            },
            verify::Answer::Indeterminate { reason, depth, induction } => Answer::Indeterminate {
                left_out: reason.is_left_out(),
                vacuous: reason.is_vacuous(),
                reason: reason.to_string(),
                depth: *depth,
                induction: json::steps(induction),
            },
        }
    }
}

fn initial_values(trace: &Trace) -> BTreeMap<String, String> {
    let states = trace.notes.iter().filter_map(|note| match note {
        Note::InitialState(variables) => Some(variables),
        _ => None,
    });
    states.flatten().map(|variable| (variable.name.clone(), variable.value.to_string())).collect()
}
