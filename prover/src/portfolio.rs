//! Tries the engines on a goal, the cheapest first.

use std::time::Duration;

use crate::{Goal, Solvers, Stop, Term, Verdict};

#[derive(Clone, Debug)]
pub struct Options {
    /// For one goal, over all engines.
    pub timeout: Duration,
    pub solvers: Solvers,
}

/// Decides a goal. The thread needs a stack of [`crate::STACK_SIZE`].
pub fn prove(goal: &Goal, _: &Options, _: &Stop) -> Verdict {
    if goal.hypotheses().any(|hypothesis| *hypothesis == goal.conclusion) {
        return Verdict::Proved { engine: "builtin".into() };
    }
    Verdict::Unknown { reason: "the goal is not among its hypotheses".to_owned() }
}

/// Whether the hypotheses were proved to contradict each other.
pub fn contradictory(hypotheses: &[Term], options: &Options, stop: &Stop) -> bool {
    matches!(prove(&Goal::new(hypotheses.to_vec(), Term::bool(false)), options, stop), Verdict::Proved { .. })
}
