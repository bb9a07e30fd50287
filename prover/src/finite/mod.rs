//! The embedded prover and the search for counterexamples. Neither needs an SMT solver.
//!
//! A goal is split into independent parts ([`problem`]). Each is encoded ([`ground`]) into a
//! quantifier-free theory ([`theory`]): soundly for a proof, or on a small instance for a
//! counterexample, which the evaluator must confirm.

mod ground;
mod problem;
mod refute;
#[cfg(test)]
mod tests;
mod theory;

use std::sync::{LazyLock, Mutex};
use std::time::Duration;

use ground::Ground;
use problem::{Part, Problem};
pub use refute::{NoCounterexample, refute, replay};
use rustc_hash::FxHashMap;
use theory::{Arithmetic, Satisfiability};

use crate::eval::Evaluator;
use crate::{Goal, Stop, Term};

/// The time of the first try on each part, if the goal has no deadline to divide.
const FIRST_TRY: Duration = Duration::from_millis(200);
/// A cache of parts is emptied once it is this large.
const MOST_CACHED_PARTS: usize = 1 << 14;
/// The fuel for evaluating a part that speaks of constants alone.
const EVALUATION_FUEL: u64 = 300_000;
/// For a part that is tied to the conclusion or to a local hypothesis.
const FULL_SEARCH: Budget = Budget { efforts: Ground::EFFORTS, rounds: 200, turns: 8 };
/// The context alone is seldom contradictory, and is not worth a long search.
const BRIEF_SEARCH: Budget = Budget { efforts: 1, rounds: 10, turns: 2 };

/// Whether the goal was proved. It answers before `stop` once it has nothing more to try.
pub fn prove(goal: &Goal, stop: &Stop) -> bool {
    let problem = Problem::new(goal);
    // One contradictory part is a proof. A hard part must not keep an easy one from its turn.
    let first_try = stop.remaining().map_or(FIRST_TRY, |left| left / 4);
    let mut hard = Vec::new();
    for part in &problem.parts {
        let time = if part.from_conclusion { 2 * first_try } else { first_try };
        match is_contradictory(&problem, part, &stop.child(Some(time))) {
            Some(true) => return true,
            Some(false) => {}
            None => hard.push(part),
        }
    }
    hard.into_iter().any(|part| is_contradictory(&problem, part, stop) == Some(true))
}

/// How long to search one part for a contradiction.
struct Budget {
    /// How many levels of effort of [`Ground::refine`] to go through.
    efforts: u32,
    /// How many models to refine.
    rounds: u32,
    /// How many turns each solver of the theory gets for one model.
    turns: u32,
}

/// Results for parts by their digest: goals share the parts that are only context.
struct PartCache<T>(LazyLock<Mutex<FxHashMap<u128, T>>>);

impl<T: Clone> PartCache<T> {
    const fn new() -> PartCache<T> {
        PartCache(LazyLock::new(Mutex::default))
    }

    fn get(&self, part: &Part) -> Option<T> {
        self.0.lock().ok()?.get(&part.digest).cloned()
    }

    fn insert(&self, part: &Part, result: T) {
        if let Ok(mut known) = self.0.lock() {
            if known.len() >= MOST_CACHED_PARTS {
                known.clear();
            }
            known.insert(part.digest, result);
        }
    }
}

/// `Some(false)` says only that no more time would find a contradiction; `None` is for being
/// stopped.
fn is_contradictory(problem: &Problem, part: &Part, stop: &Stop) -> Option<bool> {
    static CACHE: PartCache<bool> = PartCache::new();
    if let Some(known) = CACHE.get(part) {
        return Some(known);
    }
    let found = !stop.is_stopped()
        && evaluate(problem, part, stop)
            .map_or_else(|| finds_contradiction(problem, part, stop), |(holds, _)| !holds);
    if !found && stop.is_stopped() {
        return None;
    }
    CACHE.insert(part, found);
    Some(found)
}

/// The truth of a part that speaks of constants alone, if the evaluator finds it.
fn evaluate(problem: &Problem, part: &Part, stop: &Stop) -> Option<(bool, Evaluator)> {
    let mut evaluator = Evaluator::new();
    for variable in &part.variables {
        evaluator.define(variable.clone(), problem.definitions.get(variable)?.clone());
    }
    evaluator.limit(EVALUATION_FUEL, stop);
    Some((evaluator.holds(&Term::and(part.facts.iter().cloned())).ok()?, evaluator))
}

fn finds_contradiction(problem: &Problem, part: &Part, stop: &Stop) -> bool {
    if part.facts.is_empty() {
        return false;
    }
    let mut ground = Ground::new(problem, part, None, stop);
    let (mut effort, mut arithmetic) = (0, Arithmetic::Linearised);
    let Budget { efforts, rounds, turns } = if part.required { FULL_SEARCH } else { BRIEF_SEARCH };
    for _ in 0..rounds {
        let model = match ground.theory.solve(&[], arithmetic, turns) {
            Satisfiability::Satisfied(model) => model,
            Satisfiability::Contradictory => return true,
            Satisfiability::Unknown => return false,
        };
        while !ground.refine(&model, effort) {
            if arithmetic == Arithmetic::Linearised {
                arithmetic = Arithmetic::Exact;
                break;
            }
            effort += 1;
            if effort == efforts {
                return false;
            }
        }
    }
    false
}
