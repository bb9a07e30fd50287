//! Tries the engines on a goal, the cheapest first.
//!
//! After rewriting, each attempt gets a short turn. Those that ran out of time, rather than of
//! ideas, then get longer and longer turns until the goal's time is up.

use std::rc::Rc;
use std::time::{Duration, Instant};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::finite::NoCounterexample;
use crate::simplify::{Sequent, simplify};
use crate::smt::{Answer, Script, encode, selections};
use crate::{
    FailedSearch, Goal, ProofEngine, SmtObstacle, SolverFailure, Solvers, Stop, Term,
    UnknownReason, Value, Variable, Verdict, digest, finite,
};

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

/// Decides a goal. The thread needs a stack of [`crate::STACK_SIZE`].
pub fn prove(goal: &Goal, options: &Options, stop: &Stop) -> Verdict {
    decide(goal, &[], options, stop, |_| true).0.verdict
}

/// As [`prove`], and finds out whether the proof needed the goal, of which the last `premises`
/// hypotheses are a part.
pub fn decision(goal: &Goal, premises: usize, options: &Options, stop: &Stop) -> Decision {
    let (mut decision, success) = decide(goal, &[], options, stop, |_| true);
    if matches!(decision.verdict, Verdict::Proved { .. }) {
        let local = goal.local[..goal.local.len() - premises].to_vec();
        let bare = Goal { context: goal.context.clone(), local, conclusion: Term::bool(false) };
        decision.is_vacuous = is_proved_again(&bare, success, options, stop);
    }
    decision
}

/// Decides whether a goal's hypotheses contradict each other, starting with those close to its
/// conclusion.
pub fn contradiction(goal: &Goal, effort: Effort, options: &Options, stop: &Stop) -> Decision {
    let bare = Goal { conclusion: Term::bool(false), ..goal.clone() };
    let options =
        Options { timeout: effort.timeout(options.timeout), solvers: options.solvers.clone() };
    let (decision, _) = decide(&bare, &goal.conclusion.free_variables(), &options, stop, |_| {
        effort != Effort::Rewriting
    });
    Decision { is_provisional: decision.is_provisional && effort != Effort::Rewriting, ..decision }
}

impl Effort {
    /// The time allowed, given that for a goal.
    pub fn timeout(self, of_goal: Duration) -> Duration {
        if self == Effort::Brief { of_goal.min(Duration::from_millis(500)) } else { of_goal }
    }
}

/// Whether the hypotheses were proved to contradict each other.
pub fn contradictory(hypotheses: &[Term], options: &Options, stop: &Stop) -> bool {
    matches!(
        prove(&Goal::new(hypotheses.to_vec(), Term::bool(false)), options, stop),
        Verdict::Proved { .. }
    )
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Attempt {
    /// The embedded prover, on the goal as it was given.
    Embedded,
    /// The same on a selection of the simplified hypotheses.
    EmbeddedOn(usize),
    Counterexample,
    /// A solver and a selection of hypotheses, by their indices.
    Solver {
        solver: usize,
        selection: usize,
        thorough: bool,
    },
}

/// The attempt that decided a goal after rewriting.
struct Success {
    attempt: Attempt,
    duration: Duration,
    /// The variables of the conclusion, and how many other hypotheses the attempt had.
    focus: Vec<Variable>,
    hypotheses: usize,
}

/// As [`prove`], with only some of the attempts that follow rewriting. Hypotheses on `focus` are
/// tried early.
fn decide(
    goal: &Goal,
    focus: &[Variable],
    options: &Options,
    stop: &Stop,
    wanted: impl Fn(Attempt) -> bool,
) -> (Decision, Option<Success>) {
    let decided = |verdict| Decision { verdict, is_vacuous: false, is_provisional: false };
    let stop = stop.child(Some(options.timeout));
    let Some(sequent) = simplify(goal, &stop) else {
        return (decided(Verdict::Proved { engine: ProofEngine::Builtin }), None);
    };
    let selections = selections(&sequent, focus);
    let mut plan = plan(options.solvers.all().len(), selections.len());
    plan.retain(|(attempt, _)| wanted(*attempt));
    let mut run = Run { goal, options, stop, sequent, selections, notes: Notes::default() };
    let mut length = options.timeout.min(FIRST_ROUND);
    while plan.iter().any(|(attempt, _)| !run.notes.finished.contains(attempt)) {
        if run.stop.is_stopped() {
            return (run.give_up(true), None);
        }
        for (index, &(attempt, share)) in plan.iter().enumerate() {
            let waiting =
                plan[index + 1..].iter().filter(|(later, _)| !run.notes.finished.contains(later));
            let weight = share + waiting.map(|(_, share)| share).sum::<u32>();
            let fair = run.stop.remaining().map_or(Duration::MAX, |left| left / weight * share);
            let start = Instant::now();
            match run.turn(attempt, fair.min(length / 100 * share)) {
                Turn::Decided(verdict) => {
                    return (decided(verdict), Some(run.success(attempt, start.elapsed())));
                }
                Turn::OutOfTime => {}
                Turn::OutOfIdeas => _ = run.notes.finished.insert(attempt),
            }
        }
        length = length.saturating_mul(6);
    }
    (run.give_up(false), None)
}

/// Whether what proved a goal also proves `bare`, which lacks its conclusion, in a time of the same
/// order.
fn is_proved_again(bare: &Goal, success: Option<Success>, options: &Options, stop: &Stop) -> bool {
    let stop = stop.child(Some(options.timeout));
    let Some(sequent) = simplify(bare, &stop) else { return true };
    let Some(Success { attempt, duration, focus, hypotheses }) = success else { return false };
    let selections = selections(&sequent, &focus);
    let selection =
        selections.iter().position(|it| it.len() >= hypotheses).unwrap_or(selections.len() - 1);
    let attempt = match attempt {
        Attempt::EmbeddedOn(_) => Attempt::EmbeddedOn(selection),
        Attempt::Solver { solver, thorough, .. } => Attempt::Solver { solver, selection, thorough },
        Attempt::Embedded | Attempt::Counterexample => attempt,
    };
    let mut run = Run { goal: bare, options, stop, sequent, selections, notes: Notes::default() };
    matches!(
        run.turn(attempt, 2 * duration + Duration::from_millis(40)),
        Turn::Decided(Verdict::Proved { .. })
    )
}

/// What the shares of the first round are taken of, however long the timeout.
const FIRST_ROUND: Duration = Duration::from_secs(3);

/// The attempts in order, each with its share of a round, in percent. The search for a
/// counterexample has a glance before any process starts, and its real turn once a solver has
/// failed and may have left hints.
fn plan(solvers: usize, selections: usize) -> Vec<(Attempt, u32)> {
    let ask = |solver, selection, thorough| Attempt::Solver { solver, selection, thorough };
    let (all, wide) = (selections - 1, selections.saturating_sub(2));
    let mut plan =
        vec![(Attempt::EmbeddedOn(0), 3), (Attempt::Embedded, 4), (Attempt::Counterexample, 3)];
    for selection in 0..=all {
        plan.extend((selection == 1).then_some((Attempt::EmbeddedOn(1), 3)));
        plan.push((ask(0, selection, false), if selection == all { 10 } else { 5 }));
    }
    plan.push((Attempt::Counterexample, 24));
    let mut thorough = vec![0, wide, all];
    thorough.dedup();
    plan.extend(thorough.into_iter().map(|selection| (ask(0, selection, true), 5)));
    plan.extend((1..solvers).map(|solver| (ask(solver, wide, true), 5)));
    plan.retain(|(attempt, _)| solvers > 0 || !matches!(attempt, Attempt::Solver { .. }));
    plan
}

enum Turn {
    Decided(Verdict),
    OutOfTime,
    OutOfIdeas,
}

struct Run<'a> {
    goal: &'a Goal,
    options: &'a Options,
    stop: Stop,
    sequent: Sequent,
    selections: Vec<Vec<Term>>,
    notes: Notes,
}

#[derive(Default)]
struct Notes {
    /// The attempts that more time would not help.
    finished: FxHashSet<Attempt>,
    scripts: FxHashMap<(usize, bool), Option<Rc<Script>>>,
    /// The first attempt that gave each script to each solver. Two attempts may come to the same
    /// script.
    askers: FxHashMap<(usize, u128), Attempt>,
    broken_solvers: FxHashSet<usize>,
    failures: Vec<SolverFailure>,
    /// Values from a solver's model, for the search for a counterexample.
    hints: Vec<(Variable, Value)>,
    /// How far that search went.
    search: Option<NoCounterexample>,
}

impl Run<'_> {
    fn turn(&mut self, attempt: Attempt, limit: Duration) -> Turn {
        if self.notes.finished.contains(&attempt) {
            return Turn::OutOfIdeas;
        }
        if self.stop.is_stopped() {
            return Turn::OutOfTime;
        }
        let stop = self.stop.child(Some(limit));
        match attempt {
            Attempt::Embedded if finite::prove(self.goal, &stop) => {
                return Turn::Decided(Verdict::Proved { engine: ProofEngine::Builtin });
            }
            Attempt::EmbeddedOn(selection)
                if finite::prove(
                    &Goal::new(self.selections[selection].clone(), Term::bool(false)),
                    &stop,
                ) =>
            {
                return Turn::Decided(Verdict::Proved { engine: ProofEngine::Builtin });
            }
            Attempt::Embedded | Attempt::EmbeddedOn(_) => {}
            Attempt::Counterexample => match finite::refute(self.goal, &self.notes.hints, &stop) {
                Ok(counterexample) => {
                    return Turn::Decided(Verdict::Refuted {
                        engine: ProofEngine::Builtin,
                        counterexample,
                    });
                }
                Err(reach) => self.notes.search = Some(reach),
            },
            Attempt::Solver { solver, selection, thorough } => {
                let Some(script) = self.script(selection, thorough) else {
                    return if self.stop.is_stopped() { Turn::OutOfTime } else { Turn::OutOfIdeas };
                };
                let is_first =
                    *self.notes.askers.entry((solver, digest(&script.text))).or_insert(attempt)
                        == attempt;
                let is_useful = is_first && !self.notes.broken_solvers.contains(&solver);
                return if is_useful { self.ask(solver, &script, limit) } else { Turn::OutOfIdeas };
            }
        }
        // These engines divide their time among their own tries, so one of those may have run out
        // of it.
        if stop.remaining().is_some_and(|left| left < limit * 3 / 4) {
            Turn::OutOfTime
        } else {
            Turn::OutOfIdeas
        }
    }

    fn script(&mut self, selection: usize, thorough: bool) -> Option<Rc<Script>> {
        let script = self.notes.scripts.entry((selection, thorough)).or_insert_with(|| {
            let problem =
                encode(&self.selections[selection], &mut self.sequent.simplifier, thorough)?;
            Some(Rc::new(Script::new(&problem)))
        });
        script.clone()
    }

    fn ask(&mut self, index: usize, script: &Script, limit: Duration) -> Turn {
        let solver = &self.options.solvers.all()[index];
        let wanted: Vec<String> = script.scalars.keys().cloned().collect();
        match solver.check(&script.text, &wanted, limit, &self.stop) {
            Answer::Unsatisfiable => {
                return Turn::Decided(Verdict::Proved { engine: solver.kind.into() });
            }
            Answer::OutOfTime => return Turn::OutOfTime,
            Answer::Open(values) => {
                let hints = script.values(&values);
                if !hints.is_empty() {
                    self.notes.hints = hints;
                    self.notes.finished.remove(&Attempt::Counterexample);
                }
            }
            Answer::Failed(why) => {
                self.notes.broken_solvers.insert(index);
                self.notes.failures.push(why);
            }
        }
        Turn::OutOfIdeas
    }

    fn success(&self, attempt: Attempt, duration: Duration) -> Success {
        let conclusion: Vec<_> =
            self.sequent.local.iter().filter(|part| part.from_conclusion).collect();
        let hypotheses = match attempt {
            Attempt::EmbeddedOn(selection) | Attempt::Solver { selection, .. } => {
                self.selections[selection].len() - conclusion.len()
            }
            Attempt::Embedded | Attempt::Counterexample => 0,
        };
        let focus = conclusion.iter().flat_map(|part| part.variables()).cloned().collect();
        Success { attempt, duration, focus, hypotheses }
    }

    fn give_up(self, out_of_time: bool) -> Decision {
        let is_provisional =
            self.options.solvers.advice().is_some() || !self.notes.broken_solvers.is_empty();
        Decision {
            verdict: Verdict::Unknown { reason: self.reason(out_of_time) },
            is_vacuous: false,
            is_provisional,
        }
    }

    fn reason(self, out_of_time: bool) -> UnknownReason {
        if self.stop.is_cancelled() {
            return UnknownReason::Cancelled;
        }
        let smt_obstacle = if self.options.solvers.all().is_empty() {
            Some(SmtObstacle::NoSolver)
        } else if !out_of_time && self.notes.scripts.values().any(Option::is_none) {
            Some(SmtObstacle::TooLargeToEncode)
        } else {
            None
        };
        UnknownReason::NoProof(FailedSearch {
            timeout: out_of_time.then_some(self.options.timeout),
            smt_obstacle,
            solver_failures: self.notes.failures,
            refutation: self.notes.search,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Tally, compare};
    use crate::{SolverChoice, SolverFault};

    fn against_brute_force(cases: u64, choice: SolverChoice, wanted: fn(Attempt) -> bool) -> Tally {
        let options =
            Options { timeout: Duration::from_secs(2), solvers: Solvers::find(choice, None, None) };
        assert_eq!(options.solvers.advice(), None);
        compare(cases, |goal| {
            let verdict = decide(goal, &[], &options, &Stop::default(), wanted).0.verdict;
            // A solver that refuses a script shows a fault in the encoding.
            if let Verdict::Unknown { reason: UnknownReason::NoProof(search) } = &verdict {
                let is_refusal = |failure: &SolverFailure| {
                    matches!(failure.fault, SolverFault::UnusableAnswer(_))
                };
                assert!(!search.solver_failures.iter().any(is_refusal), "{verdict:?}");
            }
            verdict
        })
    }

    #[test]
    fn a_proof_is_vacuous_only_if_no_values_satisfy_its_hypotheses() {
        let options = Options {
            timeout: Duration::from_secs(2),
            solvers: Solvers::find(SolverChoice::Builtin, None, None),
        };
        // The hypotheses of the goal that is asked include the negated conclusion, so it is vacuous
        // just if that holds.
        let tally = compare(40, |goal| {
            let local = goal.local.iter().cloned().chain([goal.conclusion.negated()]).collect();
            let conclusion = Variable::new("unrelated", crate::Sort::Bool).term();
            let asked = Goal { context: goal.context.clone(), local, conclusion };
            match decision(&asked, 0, &options, &Stop::default()) {
                Decision { verdict, is_vacuous: true, .. } => verdict,
                _ => Verdict::Unknown { reason: UnknownReason::FrontEnd("not vacuous".into()) },
            }
        });
        assert!(2 * tally.proved > tally.true_goals, "{tally:?}");
    }

    #[test]
    fn rewriting_agrees_with_brute_force() {
        let tally = against_brute_force(80, SolverChoice::Builtin, |_| false);
        assert!(4 * tally.proved > tally.true_goals, "{tally:?}");
    }

    #[test]
    fn the_embedded_prover_agrees_with_brute_force_after_rewriting() {
        let tally = against_brute_force(25, SolverChoice::Builtin, |it| {
            matches!(it, Attempt::EmbeddedOn(_))
        });
        assert!(2 * tally.proved > tally.true_goals, "{tally:?}");
    }

    #[test]
    fn the_encoding_agrees_with_brute_force() {
        // The thorough encoding has every lemma of the other.
        let tally = against_brute_force(25, SolverChoice::Z3, |it| {
            matches!(it, Attempt::Solver { thorough: true, .. })
        });
        assert!(2 * tally.proved > tally.true_goals, "{tally:?}");
    }
}
