//! What a reader should know of a trace besides its table, with the sentence for each.

use std::fmt;

use super::{Cell, listed};
use crate::translate::LoopPlace;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Note {
    /// The variables as the initialisation leaves them.
    InitialState(Vec<NamedValue>),
    /// The variables before the steps that defeat an induction.
    InductionState(Vec<NamedValue>),
    /// The constants that nothing values.
    Constants(Vec<NamedValue>),
    /// The run calls these machines, which run their specifications.
    Specifications { machines: Vec<String> },
    /// Its invariant stands for the loop at this place.
    ReplacedLoop { place: LoopPlace },
    /// These columns of a stored trace name no stream.
    UnknownColumns(Vec<String>),
    /// A stored trace leaves these columns open where the run needs them.
    DrawnColumns(Vec<String>),
    /// The first cell in which a run differs from a stored trace.
    Departure { step: usize, column: String, computed: Cell, recorded: Cell },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NamedValue {
    pub name: String,
    pub value: Cell,
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const CYCLES: &str = "Variables are shown as each cycle leaves them.";
        match self {
            Note::InitialState(values) => {
                write!(f, "{CYCLES} The initialisation gives {}.", equations(values))
            }
            Note::InductionState(values) => write!(
                f,
                "{CYCLES} These steps start from {}, a state that perhaps no run reaches.",
                equations(values)
            ),
            Note::Constants(values) => write!(f, "The constants are {}.", equations(values)),
            Note::Specifications { machines } => write!(
                f,
                "The run passes through an abstraction: the specification of `{}` allows what it \
                 does, but code need not do it.",
                machines.join("`, `")
            ),
            Note::ReplacedLoop { place } => write!(
                f,
                "The loop at {place} is an abstraction: its invariant allows what the run does, \
                 but the code need not do it."
            ),
            Note::UnknownColumns(names) => {
                write!(f, "The model has no stream for {} of the trace.", listed(names))
            }
            Note::DrawnColumns(names) => {
                write!(f, "The trace lacks values for {}; they are drawn.", listed(names))
            }
            Note::Departure { step, column, computed, recorded } => write!(
                f,
                "The run departs from the trace at step {step}: `{column}` is {computed}, not \
                 {recorded}."
            ),
        }
    }
}

fn equations(values: &[NamedValue]) -> String {
    let equation = |NamedValue { name, value }: &NamedValue| format!("{name} = {value}");
    values.iter().map(equation).collect::<Vec<_>>().join(", ")
}
