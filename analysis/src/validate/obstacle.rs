//! Why the goals of a validation cannot be stated, with the words for each.

use std::fmt;

use smol_str::SmolStr;

use crate::obligations::formula::LoweringError;
use crate::translate::LoopPlace;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Obstacle {
    NotAnImplementation,

    // The HLL as a whole.
    /// The message of the diagnostic that kept the HLL from being flattened.
    NotFlattened(String),
    ReplacedLoop(LoopPlace),
    /// The goals assume the constraints of the HLL, so contradictory ones would prove them all.
    NoRun,

    // The HLL and the B do not have the same data.
    NoFirstCycle,
    NoStreams {
        name: String,
    },
    NotAMemory {
        name: String,
    },
    NotInB {
        name: String,
    },
    NotInHll {
        name: SmolStr,
    },
    TypesDiffer,

    // The code cannot be run on terms.
    NoBody,
    TooLarge,
    NotB0,
    PartBeforeWhole,
    CircularConstant {
        name: SmolStr,
    },
    Formula(LoweringError),
}

impl From<LoweringError> for Obstacle {
    fn from(error: LoweringError) -> Obstacle {
        Obstacle::Formula(error)
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Obstacle::NotAnImplementation => f.write_str(
                "`--validate` compares code with its HLL, so the root must be an implementation",
            ),
            Obstacle::NotFlattened(message) => f.write_str(message),
            Obstacle::ReplacedLoop(place) => {
                write!(f, "the loop at {place} is replaced by its invariant")
            }
            Obstacle::NoRun => {
                f.write_str("no run meets what the HLL assumes; `balise verify` says where")
            }
            Obstacle::NoFirstCycle => f.write_str("the HLL has no stream for the first cycle"),
            Obstacle::NoStreams { name } => {
                write!(f, "the HLL has no streams for `{name}`, or too many")
            }
            Obstacle::NotAMemory { name } => write!(f, "`{name}` is not a memory of the HLL"),
            Obstacle::NotInB { name } => write!(f, "the B has no `{name}`"),
            Obstacle::NotInHll { name } => write!(f, "the HLL has no `{name}`"),
            Obstacle::TypesDiffer => {
                f.write_str("a variable has different types in the B and in the HLL")
            }
            Obstacle::NoBody => f.write_str("an operation has no body"),
            Obstacle::TooLarge => f.write_str("the code is too large"),
            Obstacle::NotB0 => f.write_str("the code has a substitution that is not B0"),
            Obstacle::PartBeforeWhole => {
                f.write_str("a part of a variable is written before the whole")
            }
            Obstacle::CircularConstant { name } => {
                write!(f, "the value of `{name}` depends on itself")
            }
            Obstacle::Formula(error) => error.fmt(f),
        }
    }
}
