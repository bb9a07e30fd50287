//! A self-contained proof goal, and the handle that stops the work on one.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::{Term, digest};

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
