//! Atelier B's XML format for proof obligations, POG 1.0: its goals are read, and Balise's are
//! written.

mod formula;
mod import;
mod operators;
mod read;
#[cfg(test)]
mod tests;
mod write;
mod xml;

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

/// Why a file is refused, and at which line, from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub line: u32,
    pub message: String,
}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "line {}: {}", self.line, self.message)
    }
}

impl std::error::Error for Error {}
