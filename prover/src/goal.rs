//! A self-contained proof goal, and what can be said of it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use crate::{Term, Value, Variable, digest};

/// The claim that the hypotheses imply the conclusion, for all values of the free variables and all
/// sizes of the deferred and carrier sets.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Goal {
    /// Hypotheses that many goals share, such as properties and invariants.
    pub context: Arc<[Term]>,
    /// Hypotheses of this goal alone: guards, and the equations `version = value` of the steps
    /// before it.
    pub local: Vec<Term>,
    pub conclusion: Term,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Verdict {
    /// `engine` is `builtin`, `z3` or `cvc5`.
    Proved {
        engine: SmolStr,
    },
    Refuted {
        engine: SmolStr,
        counterexample: Counterexample,
    },
    /// Why, and how far the search went, in words for the user.
    Unknown {
        reason: String,
    },
}

/// Values that the evaluator has confirmed against a goal.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counterexample {
    /// A variable that a hypothesis defines as an infinite or huge set is left out.
    pub values: Vec<(Variable, Value)>,
    /// Total functions too large to list: `values` has only their exceptions, and this is their
    /// value elsewhere.
    pub defaults: Vec<(Variable, Value)>,
    /// The size taken for each deferred or carrier set.
    pub sizes: Vec<(SmolStr, u32)>,
}

/// Tells an engine when to give up: once cancelled, or past a deadline. Clones share their state.
#[derive(Clone, Debug, Default)]
pub struct Stop {
    cancelled: Arc<AtomicBool>,
    deadline: Option<Instant>,
    parent: Option<Arc<Stop>>,
}

impl Goal {
    pub fn new(hypotheses: Vec<Term>, conclusion: Term) -> Goal {
        Goal { context: Arc::default(), local: hypotheses, conclusion }
    }

    pub fn hypotheses(&self) -> impl Iterator<Item = &Term> {
        self.context.iter().chain(&self.local)
    }

    /// Identifies the goal by its content.
    pub fn digest(&self) -> u128 {
        digest(self)
    }
}

impl Stop {
    /// A handle that stops when this one does, when cancelled itself, or after `limit`.
    pub fn child(&self, limit: Option<Duration>) -> Stop {
        let own = limit.and_then(|limit| Instant::now().checked_add(limit));
        let deadline = own.into_iter().chain(self.deadline).min();
        Stop { cancelled: Arc::default(), deadline, parent: Some(Arc::new(self.clone())) }
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
            || self.parent.as_ref().is_some_and(|parent| parent.is_cancelled())
    }

    pub fn is_stopped(&self) -> bool {
        self.is_cancelled() || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// The time left, if there is a deadline.
    pub fn remaining(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }
}
