//! The assignments of a cycle, with the streams that say whether each runs and what it writes.
//!
//! The model has no stream for most of these conditions. They stand in a text of their own, which
//! no verdict reads.

use std::path::PathBuf;

use prover::Value;
use smol_str::SmolStr;

use super::observed::{Observed, Reader};
use crate::b::ir::Span;

#[derive(Debug, Default)]
pub struct Assignments {
    /// The translation, followed by the streams that it lacks.
    pub text: String,
    /// Each comes after the one around it.
    pub(in crate::translate) conditions: Vec<Condition>,
    /// In the order in which they run. A statement is here once for each call and iteration.
    pub(in crate::translate) all: Vec<Assignment>,
}

/// The guard of a branch or of an iteration.
#[derive(Debug)]
pub struct Condition {
    pub outer: Option<usize>,
    pub holds: Option<Observed>,
}

/// One target of a `:=`, a choice or a call.
#[derive(Debug)]
pub struct Assignment {
    pub statement: Span,
    /// That of the statement's file, which names it in any database.
    pub path: PathBuf,
    /// The variable, after the prefix of its instance.
    pub name: SmolStr,
    /// Those of the element that is written. There are none if the whole variable is.
    pub indices: Vec<Option<Observed>>,
    /// Missing if no stream can hold it.
    pub value: Option<Observed>,
    /// The innermost of the conditions around it.
    pub(in crate::translate) condition: usize,
}

impl Assignments {
    pub fn all(&self) -> &[Assignment] {
        &self.all
    }

    /// The absolute paths of all the streams that are read.
    pub fn paths(&self) -> impl Iterator<Item = &String> {
        let written = self.all.iter().flat_map(|own| own.indices.iter().chain([&own.value]));
        let conditions = self.conditions.iter().map(|condition| &condition.holds);
        written.chain(conditions).flatten().flat_map(Observed::paths)
    }

    /// Those that run at one step.
    pub fn made(&self, read: Reader) -> Vec<&Assignment> {
        let mut is_reached: Vec<bool> = Vec::new();
        for Condition { outer, holds } in &self.conditions {
            is_reached.push(
                outer.is_none_or(|outer| is_reached[outer])
                    && holds.as_ref().and_then(|holds| holds.read(read)) == Some(Value::Bool(true)),
            );
        }
        self.all.iter().filter(|assignment| is_reached[assignment.condition]).collect()
    }
}
