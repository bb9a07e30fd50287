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
use theory::Outcome;

use crate::eval::Evaluator;
use crate::{Goal, Stop, Term};

/// Whether the goal was proved. It answers before `stop` once it has nothing more to try.
pub fn prove(goal: &Goal, stop: &Stop) -> bool {
    let problem = Problem::new(goal);
    // One contradictory part is a proof. A hard part must not keep an easy one from its turn.
    let glance = stop.remaining().map_or(Duration::from_millis(200), |left| left / 4);
    let mut hard = Vec::new();
    for part in &problem.parts {
        match is_contradictory(
            &problem,
            part,
            &stop.child(Some(if part.from_conclusion { 2 * glance } else { glance })),
        ) {
            Some(true) => return true,
            Some(false) => {}
            None => hard.push(part),
        }
    }
    hard.into_iter().any(|part| is_contradictory(&problem, part, stop) == Some(true))
}

/// Results for parts by their digest: goals share the parts that are only context.
struct Memory<T>(LazyLock<Mutex<FxHashMap<u128, T>>>);

impl<T: Clone> Memory<T> {
    const fn new() -> Memory<T> {
        Memory(LazyLock::new(Mutex::default))
    }

    fn recall(&self, part: &Part) -> Option<T> {
        self.0.lock().ok()?.get(&part.digest).cloned()
    }

    fn keep(&self, part: &Part, result: T) {
        if let Ok(mut known) = self.0.lock() {
            if known.len() >= 1 << 14 {
                known.clear();
            }
            known.insert(part.digest, result);
        }
    }
}

/// `Some(false)` says only that no more time would find a contradiction; `None` is for being
/// stopped.
fn is_contradictory(problem: &Problem, part: &Part, stop: &Stop) -> Option<bool> {
    static KNOWN: Memory<bool> = Memory::new();
    if let Some(known) = KNOWN.recall(part) {
        return Some(known);
    }
    let found = !stop.is_stopped()
        && evaluate(problem, part, stop)
            .map_or_else(|| finds_contradiction(problem, part, stop), |(holds, _)| !holds);
    (found || !stop.is_stopped()).then(|| {
        KNOWN.keep(part, found);
        found
    })
}

/// The truth of a part that speaks of constants alone, if the evaluator finds it.
fn evaluate(problem: &Problem, part: &Part, stop: &Stop) -> Option<(bool, Evaluator)> {
    let mut evaluator = Evaluator::new();
    for variable in &part.variables {
        evaluator.define(variable.clone(), problem.definitions.get(variable)?.clone());
    }
    evaluator.limit(300_000, stop);
    Some((evaluator.holds(&Term::and(part.facts.iter().cloned())).ok()?, evaluator))
}

fn finds_contradiction(problem: &Problem, part: &Part, stop: &Stop) -> bool {
    if part.facts.is_empty() {
        return false;
    }
    let mut ground = Ground::new(problem, part, None, stop);
    let (mut effort, mut exact) = (0, false);
    // The context alone is seldom contradictory, and is not worth a long search.
    let (efforts, rounds, turns) =
        if part.required { (Ground::EFFORTS, 200, 8) } else { (1, 10, 2) };
    for _ in 0..rounds {
        let model = match ground.theory.solve(&[], exact, turns) {
            Outcome::Satisfied(model) => model,
            Outcome::Contradictory => return true,
            Outcome::Unknown => return false,
        };
        while !ground.refine(&model, effort) {
            if !std::mem::replace(&mut exact, true) {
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
