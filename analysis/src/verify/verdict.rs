//! The result of model checking, as plain data for the command line, the editor and reports.

use std::fmt;

use prover::checker;

use super::trace::Trace;
use super::{Assumption, Reason};
use crate::hll::rules;
use crate::{Diagnostic, Location};

/// All that is known of one model.
#[derive(Clone, Debug, Default)]
pub struct Verification {
    pub diagnostics: Vec<Diagnostic>,
    /// The proof obligations in the order of the text, then the sanity obligations. A model with
    /// errors has none.
    pub verdicts: Vec<Verdict>,
    pub assumptions: Vec<Assumption>,
}

/// The answer for one property.
#[derive(Clone, Debug)]
pub struct Verdict {
    pub name: String,
    /// Whether it is a sanity obligation, which HLL states of its own accord.
    pub is_sanity: bool,
    pub location: Location,
    pub answer: Answer,
}

/// A verdict's state, with its evidence.
#[derive(Clone, Debug)]
pub enum Answer {
    Valid {
        engine: Engine,
    },
    Falsified {
        engine: Engine,
        /// Where the property fails. The trace ends there, unless the property looks ahead.
        step: usize,
        /// Whether the property has no value there, rather than being false.
        is_nil: bool,
        trace: Trace,
    },
    Indeterminate {
        reason: Reason,
        /// No run of this many steps breaks the property.
        depth: usize,
        /// The steps that defeated induction. There may be none.
        induction: Trace,
    },
}

/// An [`Answer`] without its evidence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VerdictState {
    Valid,
    Falsified,
    Indeterminate,
}

/// What decided a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    Checker(checker::Engine),
    Simulation,
}

impl Verification {
    /// The result for a model that could not be built.
    pub fn refused(diagnostics: Vec<Diagnostic>) -> Verification {
        Verification { diagnostics, ..Verification::default() }
    }

    /// Whether the model could not be built.
    pub fn is_refused(&self) -> bool {
        let is_obstacle = |found: &Diagnostic| {
            (found.is_error() && found.code != rules::NO_RUN.code)
                || found.code == rules::UNSUPPORTED.code
        };
        self.verdicts.is_empty() && self.diagnostics.iter().any(is_obstacle)
    }

    /// Says so if a model that could be built has no property at all.
    pub(super) fn warn_if_empty(&mut self, place: Location) {
        if self.verdicts.is_empty() && !self.is_refused() {
            let warning =
                Diagnostic::new(&rules::NOTHING_TO_CHECK, place, "the model has nothing to check")
                    .with_help("state an invariant, or add a file with `Proof Obligations:`");
            self.diagnostics.push(warning);
        }
    }
}

impl Verdict {
    pub fn state(&self) -> VerdictState {
        match self.answer {
            Answer::Valid { .. } => VerdictState::Valid,
            Answer::Falsified { .. } => VerdictState::Falsified,
            Answer::Indeterminate { .. } => VerdictState::Indeterminate,
        }
    }

    pub fn is_valid(&self) -> bool {
        self.state() == VerdictState::Valid
    }

    pub fn is_falsified(&self) -> bool {
        self.state() == VerdictState::Falsified
    }

    /// The verdict on something that the model checker was not given.
    pub(super) fn unchecked(name: String, location: Location, reason: Reason) -> Verdict {
        Verdict { name, is_sanity: false, location, answer: Answer::indeterminate(reason) }
    }

    /// A property is known by its name and its place, in every model of the same sources.
    pub(super) fn is_about(&self, name: &str, location: Location) -> bool {
        self.name == name && self.location == location
    }

    /// Makes the verdict indeterminate if it is valid.
    pub(super) fn withdraw(&mut self, reason: &Reason) {
        if self.is_valid() {
            self.answer = Answer::indeterminate(reason.clone());
        }
    }
}

impl Answer {
    pub(super) fn indeterminate(reason: Reason) -> Answer {
        Answer::Indeterminate { reason, depth: 0, induction: Trace::default() }
    }
}

impl VerdictState {
    /// As every form of report spells it.
    pub fn name(self) -> &'static str {
        match self {
            VerdictState::Valid => "valid",
            VerdictState::Falsified => "falsified",
            VerdictState::Indeterminate => "indeterminate",
        }
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Engine::Checker(engine) => engine.fmt(f),
            Engine::Simulation => f.write_str("simulation"),
        }
    }
}
