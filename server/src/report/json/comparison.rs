//! The JSON member of `astd compare`.

use analysis::tools::astd;
use schemars::JsonSchema;
use serde::Serialize;

/// The comparison of the traces and deadlocks of two ASTDs, within bounds.
#[derive(Serialize, JsonSchema)]
pub struct Comparison {
    /// The two ASTDs, if the search was finished.
    #[serde(skip_serializing_if = "Option::is_none")]
    sides: Option<[Side; 2]>,
    /// A shortest difference of each kind for each side, if the search was finished.
    #[serde(skip_serializing_if = "Option::is_none")]
    differences: Option<Vec<Difference>>,
    /// Why the search was not finished.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    result: ComparisonResult,
    bounds: Bounds,
}

/// One of the two ASTDs.
#[derive(Serialize, JsonSchema)]
struct Side {
    /// The name of the ASTD.
    name: String,
    /// The number of its states.
    states: usize,
    /// The events that the other side lacks, and that are therefore hidden.
    hidden: Vec<String>,
    /// The guards that read data and were taken as possibly true, each as `event: guard`.
    open_guards: Vec<String>,
}

/// A behaviour that only one of the two ASTDs has.
#[derive(Serialize, JsonSchema)]
struct Difference {
    kind: DifferenceKind,
    /// The name of the ASTD that has it.
    only_in: String,
    /// The events that show it.
    trace: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum DifferenceKind {
    /// Only this side has the trace.
    Trace,
    /// Both sides have the trace, but only this side can deadlock after it.
    Deadlock,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum ComparisonResult {
    /// There is no difference within the bounds. This is not a proof.
    NoDifferenceFound,
    /// The search was not finished, or the guards on data differ.
    Unknown,
    /// There is a difference.
    Different,
}

/// How far the search went.
#[derive(Serialize, JsonSchema)]
struct Bounds {
    /// The size of every deferred set.
    size: u32,
    /// The most events in a trace, hidden ones aside.
    depth: usize,
}

impl Comparison {
    pub fn finished(found: &astd::Comparison, bounds: astd::Bounds) -> Comparison {
        let side = |index: usize| Side {
            name: found.names[index].to_string(),
            states: found.states[index],
            hidden: found.hidden[index].iter().map(ToString::to_string).collect(),
            open_guards: (found.open_guards[index].iter())
                .map(|(event, guard)| format!("{event}: {guard}"))
                .collect(),
        };
        let difference = |difference: &astd::Difference| Difference {
            kind: match difference.is_deadlock {
                true => DifferenceKind::Deadlock,
                false => DifferenceKind::Trace,
            },
            only_in: found.names[difference.side].to_string(),
            trace: difference.trace.clone(),
        };
        Comparison {
            sides: Some([0, 1].map(side)),
            differences: Some(found.differences.iter().map(difference).collect()),
            reason: None,
            result: match found.conclusion() {
                astd::Conclusion::NoDifferenceFound => ComparisonResult::NoDifferenceFound,
                astd::Conclusion::GuardsDiffer => ComparisonResult::Unknown,
                astd::Conclusion::Different => ComparisonResult::Different,
            },
            bounds: Bounds { size: bounds.size, depth: bounds.depth },
        }
    }

    pub fn unfinished(reason: String, bounds: astd::Bounds) -> Comparison {
        Comparison {
            sides: None,
            differences: None,
            reason: Some(reason),
            result: ComparisonResult::Unknown,
            bounds: Bounds { size: bounds.size, depth: bounds.depth },
        }
    }
}
