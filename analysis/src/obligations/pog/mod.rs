//! Atelier B's XML format for proof obligations, POG 1.0: its goals are read, and Balise's are
//! written.

mod error;
mod formula;
mod import;
mod operators;
mod read;
#[cfg(test)]
mod tests;
mod types;
mod write;
mod xml;

pub use error::{Error, Fault, WriteError};
pub use import::{ImportedObligation, import};
use prover::Goal;
pub use read::read;
pub use write::{is_own, write};

use super::NoGoal;

/// One `Simple_Goal`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    /// The tag of its group, such as `Operation_step`.
    pub group: String,
    /// Its own tag, which is free text.
    pub tag: String,
    /// Its line in the file, from 1. The writer ignores it.
    pub line: u32,
    /// How many hypotheses of the goal's context come from the component's clauses. The writer
    /// ignores it.
    pub clauses: usize,
    /// The goal, or why it cannot be read.
    pub goal: Result<Goal, NoGoal>,
}
