//! What the model checker says of a property, and the words for why it could not decide one.

use std::fmt;
use std::time::Duration;

use super::Engine;
use super::flatten::NoCircuit;
use super::replay::ReplayError;
use crate::Step;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Valid {
        engine: Engine,
    },
    /// A shortest run that the evaluator has replayed; the property fails at its last step.
    Falsified {
        engine: Engine,
        trace: Vec<Step>,
    },
    Indeterminate {
        reason: IndeterminateReason,
        /// No run of this many steps or fewer breaks the property.
        depth: usize,
        /// The steps that defeated induction, which no run need reach. May be empty.
        induction: Vec<Step>,
    },
}

/// Why a property is neither valid nor falsified.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum IndeterminateReason {
    Cancelled,
    Timeout(Duration),
    /// The engines that work on bits could not take it.
    NoCircuit(NoCircuit),
    /// An engine found a failing run of this many steps, and the evaluator rejected it.
    NotReplayed {
        steps: usize,
        error: ReplayError,
    },
    /// IC3 found an invariant, and the independent check rejected it.
    InvariantRejected,
    EnginePanicked(Engine),
    /// No thread could be started for an engine, with the system's message.
    NoThread(String),
}

impl fmt::Display for IndeterminateReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cancelled => write!(f, "the search was cancelled"),
            Self::Timeout(time) => {
                write!(f, "no proof and no failing run within {} s", time.as_secs_f64())
            }
            Self::NoCircuit(cause) => write!(f, "{cause}"),
            Self::NotReplayed { steps, error } => {
                write!(f, "a run of {steps} steps seems to break it, but did not replay: {error}")
            }
            Self::InvariantRejected => {
                write!(f, "IC3's invariant failed its check, which is a fault in Balise")
            }
            Self::EnginePanicked(engine) => {
                write!(f, "the engine {engine} failed, which is a fault in Balise")
            }
            Self::NoThread(error) => write!(f, "no thread could be started: {error}"),
        }
    }
}
