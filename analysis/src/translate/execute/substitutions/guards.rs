//! The guards of the root operation in progress.
//!
//! Under code, the guard of a SELECT or an ANY must hold, which is a claim. Under an abstract root
//! it decides whether the operation runs at all.

use smol_str::SmolStr;

use crate::b::ir::Span;
use crate::translate::Fallible;
use crate::translate::emit::claim::ClaimKind;
use crate::translate::execute::Translator;
use crate::translate::execute::claims::Stretch;
use crate::translate::execute::state::SlotId;
use crate::translate::values::formula::Formula;
use crate::translate::values::streams::ValueStreams;

#[derive(Default)]
pub struct Guards {
    /// Under an abstract root, the conditions under which a guard stops the operation.
    blocking: Option<Vec<Formula>>,
    /// From the start of the operation to its last such guard.
    stretch: Stretch,
    /// The variables of its ANYs, which a trace shows as its parameters.
    parameters: Vec<Parameter>,
}

/// An input, an output or an ANY variable of an operation.
pub struct Parameter {
    pub name: SmolStr,
    pub streams: ValueStreams,
}

/// What the guards of a finished operation were.
pub struct GuardsMet {
    pub blocking: Vec<Formula>,
    pub stretch: Stretch,
    pub parameters: Vec<Parameter>,
}

impl Guards {
    /// For an operation of an implementation that starts at this position among the claims.
    pub fn of_code(start: usize) -> Guards {
        Guards { stretch: start..start, ..Guards::default() }
    }

    /// As [`Guards::of_code`], under an abstract root.
    pub fn of_specification(start: usize) -> Guards {
        Guards { blocking: Some(Vec::new()), ..Guards::of_code(start) }
    }

    /// Whether a false guard stops the operation, and is no fault.
    pub fn can_block(&self) -> bool {
        self.blocking.is_some()
    }

    /// The position among the claims at which the operation started.
    pub fn start(&self) -> usize {
        self.stretch.start
    }

    pub fn finish(&mut self) -> GuardsMet {
        let Guards { blocking, stretch, parameters } = std::mem::take(self);
        GuardsMet { blocking: blocking.unwrap_or_default(), stretch, parameters }
    }

    /// The number of guards so far that can stop the operation.
    pub(super) fn count(&self) -> usize {
        self.blocking.as_ref().map_or(0, Vec::len)
    }

    /// Counts the claims up to a position as coming before the last guard.
    pub(super) fn extend_to(&mut self, position: usize) {
        self.stretch.end = position;
    }
}

impl Translator<'_> {
    /// Lets a guard stop the operation where guards can, and claims it elsewhere.
    pub fn require_guard(&mut self, holds: Formula, span: Span) -> Fallible<()> {
        if !self.guards.can_block() {
            return self.claim(ClaimKind::Feasibility, span, holds);
        }
        let blocks = self.path()?.and(&holds.not());
        self.guards.blocking.get_or_insert_default().push(blocks);
        self.guards.extend_to(self.claims.position());
        Ok(())
    }

    /// Keeps the variables of an ANY, if it stands in the root's operation itself.
    pub fn note_parameters(&mut self, slots: &[SlotId]) -> Fallible<()> {
        if self.calls.is_in_call() {
            return Ok(());
        }
        for &slot in slots {
            if let Some(streams) = self.current_or_any(slot, None)?.streams {
                let name = self.state[slot].name.clone();
                self.guards.parameters.push(Parameter { name, streams });
            }
        }
        Ok(())
    }
}
