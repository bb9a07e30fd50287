//! The search for a verdict on one simplified goal: rounds of turns, and what one turn leaves for
//! the next.

use std::rc::Rc;
use std::time::{Duration, Instant};

use rustc_hash::{FxHashMap, FxHashSet};
use tracing::{debug, debug_span};

use super::plan::{Attempt, Planned, plan};
use super::{Decision, Options};
use crate::finite::{self, NoCounterexample};
use crate::simplify::Sequent;
use crate::smt::{Answer, LemmaSet, Script, SolverFailure, encode, selections};
use crate::{
    FailedSearch, Goal, ProofEngine, SmtObstacle, Stop, Term, UnknownReason, Value, Variable,
    Verdict, digest,
};

pub struct GoalSearch<'a> {
    goal: &'a Goal,
    options: &'a Options,
    stop: Stop,
    sequent: Sequent,
    selections: Vec<Vec<Term>>,
    /// The attempts that more time would not help.
    finished: FxHashSet<Attempt>,
    /// By selection and lemmas. `None` for a problem that was too large to encode.
    scripts: FxHashMap<(usize, LemmaSet), Option<Rc<Script>>>,
    /// By solver and digest of a script: the first attempt that sent it. Two attempts may come to
    /// the same script, and only one need ask.
    first_senders: FxHashMap<(usize, u128), Attempt>,
    broken_solvers: FxHashSet<usize>,
    solver_failures: Vec<SolverFailure>,
    /// Values from a solver's model, for the search for a counterexample.
    hints: Vec<(Variable, Value)>,
    /// How that search last ended.
    refutation: Option<NoCounterexample>,
}

/// The attempt that decided a goal, with what is needed to repeat it on a similar goal.
pub struct DecidingAttempt {
    attempt: Attempt,
    duration: Duration,
    /// The variables of the conclusion.
    pub focus: Vec<Variable>,
    /// How many hypotheses it had, beside the negated conclusion.
    hypotheses: usize,
}

enum TurnResult {
    Decided(Verdict),
    OutOfTime,
    /// More time would not help.
    GaveUp,
}

/// The length of the first round, however long the timeout.
const FIRST_ROUND: Duration = Duration::from_secs(3);
/// Each round is this many times longer than the one before.
const ROUND_GROWTH: u32 = 6;
/// A repeated attempt gets this much beyond twice its first duration, to allow for noise.
const REPEAT_MARGIN: Duration = Duration::from_millis(40);

impl<'a> GoalSearch<'a> {
    /// Hypotheses on the variables of `focus` are tried early.
    pub fn new(
        goal: &'a Goal,
        sequent: Sequent,
        focus: &[Variable],
        options: &'a Options,
        stop: Stop,
    ) -> GoalSearch<'a> {
        GoalSearch {
            goal,
            options,
            stop,
            selections: selections(&sequent, focus),
            sequent,
            finished: FxHashSet::default(),
            scripts: FxHashMap::default(),
            first_senders: FxHashMap::default(),
            broken_solvers: FxHashSet::default(),
            solver_failures: Vec::new(),
            hints: Vec::new(),
            refutation: None,
        }
    }

    /// Runs longer and longer rounds of the wanted attempts, until one decides, all have given up
    /// or the time is over.
    pub fn run(mut self, wanted: impl Fn(Attempt) -> bool) -> (Decision, Option<DecidingAttempt>) {
        let mut plan = plan(self.options.solvers.all().len(), self.selections.len());
        plan.retain(|planned| wanted(planned.attempt));
        let mut round = self.options.timeout.min(FIRST_ROUND);
        while plan.iter().any(|planned| !self.finished.contains(&planned.attempt)) {
            if self.stop.is_stopped() {
                let timeout = self.options.timeout;
                return (self.give_up(Some(timeout)), None);
            }
            for (index, &Planned { attempt, percent }) in plan.iter().enumerate() {
                let limit = self.fair_share(percent, &plan[index + 1..]).min(round / 100 * percent);
                let start = Instant::now();
                match self.turn(attempt, limit) {
                    TurnResult::Decided(verdict) => {
                        let deciding = self.deciding_attempt(attempt, start.elapsed());
                        return (Decision::of(verdict), Some(deciding));
                    }
                    TurnResult::OutOfTime => {}
                    TurnResult::GaveUp => _ = self.finished.insert(attempt),
                }
            }
            round = round.saturating_mul(ROUND_GROWTH);
        }
        (self.give_up(None), None)
    }

    /// Whether an attempt that proved a similar goal proves this one, in a time of the same order.
    pub fn proves_again(mut self, earlier: &DecidingAttempt) -> bool {
        let as_large = self.selections.iter().position(|list| list.len() >= earlier.hypotheses);
        let attempt = earlier.attempt.with_selection(as_large.unwrap_or(self.selections.len() - 1));
        let result = self.turn(attempt, 2 * earlier.duration + REPEAT_MARGIN);
        matches!(result, TurnResult::Decided(Verdict::Proved { .. }))
    }

    /// The part of the remaining time that leaves the later attempts of the round their shares.
    fn fair_share(&self, percent: u32, later: &[Planned]) -> Duration {
        let waiting = later.iter().filter(|planned| !self.finished.contains(&planned.attempt));
        let total = percent + waiting.map(|planned| planned.percent).sum::<u32>();
        self.stop.remaining().map_or(Duration::MAX, |left| left / total * percent)
    }

    fn turn(&mut self, attempt: Attempt, limit: Duration) -> TurnResult {
        if self.finished.contains(&attempt) {
            return TurnResult::GaveUp;
        }
        if self.stop.is_stopped() {
            return TurnResult::OutOfTime;
        }
        let _span = debug_span!("turn", ?attempt, ?limit).entered();
        let result = match attempt {
            Attempt::Embedded => self.prove_embedded(self.goal, limit),
            Attempt::EmbeddedOn { selection } => {
                let goal = Goal::new(self.selections[selection].clone(), Term::bool(false));
                self.prove_embedded(&goal, limit)
            }
            Attempt::Refutation => self.refute(limit),
            Attempt::Solver { solver, selection, lemmas } => match self.script(selection, lemmas) {
                Some(script) if self.is_worth_sending(attempt, solver, &script) => {
                    self.ask_solver(solver, &script, limit)
                }
                None if self.stop.is_stopped() => TurnResult::OutOfTime,
                _ => TurnResult::GaveUp,
            },
        };
        result.log();
        result
    }

    fn prove_embedded(&self, goal: &Goal, limit: Duration) -> TurnResult {
        let stop = self.stop.child(Some(limit));
        if finite::prove(goal, &stop) {
            return TurnResult::Decided(Verdict::Proved { engine: ProofEngine::Builtin });
        }
        TurnResult::undecided(&stop, limit)
    }

    fn refute(&mut self, limit: Duration) -> TurnResult {
        let stop = self.stop.child(Some(limit));
        match finite::refute(self.goal, &self.hints, &stop) {
            Ok(counterexample) => {
                let engine = ProofEngine::Builtin;
                TurnResult::Decided(Verdict::Refuted { engine, counterexample })
            }
            Err(end) => {
                self.refutation = Some(end);
                TurnResult::undecided(&stop, limit)
            }
        }
    }

    fn script(&mut self, selection: usize, lemmas: LemmaSet) -> Option<Rc<Script>> {
        let script = self.scripts.entry((selection, lemmas)).or_insert_with(|| {
            let problem =
                encode(&self.selections[selection], &mut self.sequent.simplifier, lemmas)?;
            Some(Rc::new(Script::new(&problem)))
        });
        script.clone()
    }

    fn is_worth_sending(&mut self, attempt: Attempt, solver: usize, script: &Script) -> bool {
        let first = *self.first_senders.entry((solver, digest(&script.text))).or_insert(attempt);
        first == attempt && !self.broken_solvers.contains(&solver)
    }

    fn ask_solver(&mut self, index: usize, script: &Script, limit: Duration) -> TurnResult {
        let solver = &self.options.solvers.all()[index];
        let wanted: Vec<String> = script.scalars.keys().cloned().collect();
        match solver.check(&script.text, &wanted, limit, &self.stop) {
            Answer::Unsatisfiable => {
                TurnResult::Decided(Verdict::Proved { engine: solver.kind.into() })
            }
            Answer::OutOfTime => TurnResult::OutOfTime,
            Answer::Open(values) => {
                let hints = script.values(&values);
                if !hints.is_empty() {
                    self.hints = hints;
                    self.finished.remove(&Attempt::Refutation);
                }
                TurnResult::GaveUp
            }
            Answer::Failed(failure) => {
                self.broken_solvers.insert(index);
                self.solver_failures.push(failure);
                TurnResult::GaveUp
            }
        }
    }

    fn deciding_attempt(&self, attempt: Attempt, duration: Duration) -> DecidingAttempt {
        let conclusion: Vec<_> =
            self.sequent.local.iter().filter(|part| part.is_from_conclusion()).collect();
        let hypotheses = attempt
            .selection()
            .map_or(0, |selection| self.selections[selection].len() - conclusion.len());
        let focus = conclusion.iter().flat_map(|part| part.variables()).cloned().collect();
        DecidingAttempt { attempt, duration, focus, hypotheses }
    }

    /// `timeout` is the time that ran out, if that is what ended the search.
    fn give_up(self, timeout: Option<Duration>) -> Decision {
        let solvers = &self.options.solvers;
        let is_provisional = solvers.advice().is_some() || !self.broken_solvers.is_empty();
        let smt_obstacle = if solvers.all().is_empty() {
            Some(SmtObstacle::NoSolver)
        } else if timeout.is_none() && self.scripts.values().any(Option::is_none) {
            Some(SmtObstacle::TooLargeToEncode)
        } else {
            None
        };
        let reason = if self.stop.is_cancelled() {
            UnknownReason::Cancelled
        } else {
            let GoalSearch { solver_failures, refutation, .. } = self;
            UnknownReason::NoProof(FailedSearch {
                timeout,
                smt_obstacle,
                solver_failures,
                refutation,
            })
        };
        debug!(%reason, "no engine decided the goal");
        Decision { is_provisional, ..Decision::of(Verdict::Unknown { reason }) }
    }
}

impl TurnResult {
    /// The embedded engines divide their time among their own tries. So one of those may have run
    /// out of it as soon as a quarter of the turn is gone.
    fn undecided(stop: &Stop, limit: Duration) -> TurnResult {
        if stop.remaining().is_some_and(|left| left < limit * 3 / 4) {
            TurnResult::OutOfTime
        } else {
            TurnResult::GaveUp
        }
    }

    fn log(&self) {
        match self {
            TurnResult::Decided(Verdict::Proved { engine }) => debug!(%engine, "proved"),
            TurnResult::Decided(Verdict::Refuted { engine, .. }) => debug!(%engine, "refuted"),
            TurnResult::Decided(Verdict::Unknown { .. }) | TurnResult::GaveUp => debug!("gave up"),
            TurnResult::OutOfTime => debug!("out of time"),
        }
    }
}
