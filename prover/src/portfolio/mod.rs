//! Tries the engines on a goal, the cheapest first.
//!
//! After rewriting, each attempt gets a short turn. Those that ran out of time, and did not
//! give up, then get longer and longer turns until the goal's time is up.

mod plan;
mod search;
#[cfg(test)]
mod tests;

use std::time::Duration;

use plan::Attempt;
use search::{DecidingAttempt, GoalSearch};
use tracing::{debug, debug_span};

use crate::simplify::{Sequent, simplify};
use crate::{Goal, ProofEngine, Solvers, Stop, Term, Variable, Verdict};

#[derive(Clone, Debug)]
pub struct Options {
    /// For one goal, over all engines.
    pub timeout: Duration,
    pub solvers: Solvers,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decision {
    pub verdict: Verdict,
    /// The goal is proved, and the same attempt proves its hypotheses contradictory.
    pub is_vacuous: bool,
    /// The goal is unknown, and a solver that was wanted is missing or failed. The verdict is not
    /// worth keeping.
    pub is_provisional: bool,
}

/// How hard to look for a contradiction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Effort {
    /// With the simplifier alone.
    Rewriting,
    /// Most hypotheses are not contradictory, and those that are show it quickly.
    Brief,
    /// As for a goal.
    Full,
}

/// The most time that [`Effort::Brief`] takes.
const BRIEF_TIME: Duration = Duration::from_millis(500);

/// Decides a goal. The thread needs a stack of [`crate::STACK_SIZE`].
pub fn prove(goal: &Goal, options: &Options, stop: &Stop) -> Verdict {
    decide(goal, &[], options, stop, |_| true).0.verdict
}

/// As [`prove`], and finds out whether the proof is vacuous: whether it needs neither the
/// conclusion nor the last `premises` local hypotheses, which count as part of the conclusion.
pub fn decision(goal: &Goal, premises: usize, options: &Options, stop: &Stop) -> Decision {
    let (mut decision, deciding) = decide(goal, &[], options, stop, |_| true);
    if matches!(decision.verdict, Verdict::Proved { .. }) {
        let local = goal.local[..goal.local.len() - premises].to_vec();
        let bare = Goal { context: goal.context.clone(), local, conclusion: Term::bool(false) };
        decision.is_vacuous = is_proved_again(&bare, deciding, options, stop);
    }
    decision
}

/// Decides whether a goal's hypotheses contradict each other, starting with those close to its
/// conclusion.
pub fn contradiction(goal: &Goal, effort: Effort, options: &Options, stop: &Stop) -> Decision {
    let bare = Goal { conclusion: Term::bool(false), ..goal.clone() };
    let options =
        Options { timeout: effort.timeout(options.timeout), solvers: options.solvers.clone() };
    let uses_engines = effort != Effort::Rewriting;
    let focus = goal.conclusion.free_variables();
    let (decision, _) = decide(&bare, &focus, &options, stop, |_| uses_engines);
    Decision { is_provisional: decision.is_provisional && uses_engines, ..decision }
}

/// Whether the hypotheses were proved to contradict each other.
pub fn contradictory(hypotheses: &[Term], options: &Options, stop: &Stop) -> bool {
    let goal = Goal::new(hypotheses.to_vec(), Term::bool(false));
    matches!(prove(&goal, options, stop), Verdict::Proved { .. })
}

impl Effort {
    /// The time allowed, given that for a goal.
    pub fn timeout(self, of_goal: Duration) -> Duration {
        if self == Effort::Brief { of_goal.min(BRIEF_TIME) } else { of_goal }
    }
}

impl Decision {
    fn of(verdict: Verdict) -> Decision {
        Decision { verdict, is_vacuous: false, is_provisional: false }
    }
}

/// As [`prove`], with only some of the attempts that follow rewriting. Hypotheses on `focus` are
/// tried early. There is no deciding attempt if rewriting proves the goal.
fn decide(
    goal: &Goal,
    focus: &[Variable],
    options: &Options,
    stop: &Stop,
    wanted: impl Fn(Attempt) -> bool,
) -> (Decision, Option<DecidingAttempt>) {
    let stop = stop.child(Some(options.timeout));
    match rewrite(goal, &stop) {
        Some(sequent) => GoalSearch::new(goal, sequent, focus, options, stop).run(wanted),
        None => (Decision::of(Verdict::Proved { engine: ProofEngine::Builtin }), None),
    }
}

/// Whether what proved a goal also proves `bare`, which lacks its conclusion.
fn is_proved_again(
    bare: &Goal,
    deciding: Option<DecidingAttempt>,
    options: &Options,
    stop: &Stop,
) -> bool {
    let _span = debug_span!("vacuity").entered();
    let stop = stop.child(Some(options.timeout));
    let Some(sequent) = rewrite(bare, &stop) else { return true };
    let Some(deciding) = deciding else { return false };
    GoalSearch::new(bare, sequent, &deciding.focus, options, stop).proves_again(&deciding)
}

/// The simplifier's turn. `None` if it proves the goal.
fn rewrite(goal: &Goal, stop: &Stop) -> Option<Sequent> {
    let _span =
        debug_span!("rewriting", hypotheses = goal.context.len() + goal.local.len()).entered();
    let sequent = simplify(goal, stop);
    debug!(proved = sequent.is_none(), "rewrote the goal");
    sequent
}
