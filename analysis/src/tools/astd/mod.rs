//! The comparison of two ASTDs.
//!
//! `paths` reads the B machine of each, `graph` explores its states, and `compare` walks the two
//! graphs together.

mod compare;
mod graph;
mod paths;

use std::fmt;

pub use compare::{Bounds, Comparison, Conclusion, Difference, compare};
use prover::eval::EvalError;
use smol_str::SmolStr;

/// Why a comparison could not be finished.
#[derive(Debug)]
pub enum Unfinished {
    /// The states of the ASTD in the file of this name could not be listed.
    Exploration { file: String, obstacle: Obstacle },
    /// The time or the room ran out at traces of this length.
    Search { length: usize },
}

/// Why the states of an ASTD could not be listed.
#[derive(Debug)]
pub enum Obstacle {
    HasErrors,
    ForeignStatement,
    /// A formula has no term, for this reason.
    Formula(String),
    Evaluation {
        label: SmolStr,
        error: EvalError,
    },
    /// The time or the room ran out at this many states.
    Stopped {
        states: usize,
    },
}

impl fmt::Display for Unfinished {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exploration { file, obstacle } => write!(formatter, "in `{file}`, {obstacle}"),
            Self::Search { length } => {
                write!(formatter, "the search stopped at traces of length {length}")
            }
        }
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::HasErrors => formatter.write_str("it has errors"),
            Self::ForeignStatement => formatter.write_str("it has a statement that no ASTD gives"),
            Self::Formula(reason) => formatter.write_str(reason),
            Self::Stopped { states } => write!(formatter, "the search stopped at {states} states"),
            Self::Evaluation { label, error } => {
                let reason = match error {
                    EvalError::Undefined => "has an expression that is not defined",
                    EvalError::Unknown => {
                        "ranges over a set that depends on a constant or on the data"
                    }
                    EvalError::TooLarge => "ranges over too large a set",
                    EvalError::Exhausted => "was being explored when the time ran out",
                };
                write!(formatter, "`{label}` {reason}")
            }
        }
    }
}
