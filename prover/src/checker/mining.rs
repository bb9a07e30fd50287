//! Guesses lemmas of the form "these two conditions never hold together", proves them, and tries
//! induction with them.
//!
//! An interlocking's invariant is mostly thousands of these: a route that is set holds its points,
//! two routes never hold the same points. IC3 finds them one at a time and frame by frame. Here
//! simulation proposes them all at once, and those that some step breaks are dropped until the rest
//! are inductive.

use std::time::Duration;

use super::circuit::{Circuit, word};
use super::engine::{Search, Task};
use super::scheduler::Turn;
use super::unroll::{Start, Unrolling};
use super::{Engine, induction};
use crate::aig::Lit;

pub struct Mining;

/// Most properties need no lemma, and are settled by then.
const HEAD_START: Duration = Duration::from_millis(50);
/// The guesses are quadratic in the signals, so a larger cone is not mined.
const MOST_SIGNALS: usize = 4000;
/// With more guesses than this the solver would not finish.
const MOST_GUESSES: usize = 2_000_000;
/// Conflicts for one query. The guesses of a harder one are dropped.
const CONFLICTS: i32 = 2000;
/// The greatest k that is tried with the mined lemmas.
const DEEPEST_INDUCTION: usize = 3;

/// Its share of the processors, against 1 for a plain engine.
const WEIGHT: f64 = 1.5;
/// The guesses come from this many simulations from the initial state.
const FIRST_SIMULATIONS: usize = 4;
/// The length of each of those.
const FIRST_STEPS: usize = 64;
/// The length of each later round of simulation.
const PRUNING_STEPS: usize = 32;
/// Simulation ends after this many rounds in a row that drop no guess.
const QUIET_ROUNDS: usize = 4;
/// How far to simulate from a state that the solver found.
const FOLLOWED_STEPS: usize = 12;

impl Search for Mining {
    fn run(&self, task: &Task, turn: &Turn) {
        if task.options.engines != [Engine::Mining] {
            turn.yield_during(|| task.table.wait(HEAD_START, |_| false));
        }
        if turn.is_over() {
            return;
        }
        turn.set_weight(WEIGHT);
        if let Some(exclusions) = InvariantMiner::new(task, turn).mine() {
            induction::induct(task, turn, Engine::Mining, &exclusions, DEEPEST_INDUCTION);
        }
    }
}

struct InvariantMiner<'a> {
    circuit: &'a Circuit,
    turn: &'a Turn,
    /// The signals of the cone, in both signs.
    literals: Vec<Lit>,
    /// For each literal, the indices of the later ones with which it has never been true. Its own
    /// index is among them if it has never been true at all.
    guesses: Vec<Vec<u32>>,
    /// Each node's value in 64 simulations.
    words: Vec<u64>,
    random: fastrand::Rng,
}

impl<'a> InvariantMiner<'a> {
    fn new(task: &'a Task, turn: &'a Turn) -> InvariantMiner<'a> {
        let (circuit, cone) = (task.circuit, task.cone());
        let relevant = circuit.readers(|leaf| cone[leaf]);
        let mut nodes: Vec<usize> = circuit.signals.iter().map(|signal| signal.node()).collect();
        nodes.retain(|&node| relevant[node]);
        nodes.sort_unstable();
        nodes.dedup();
        let literals =
            nodes.iter().flat_map(|&node| [false, true].map(|sign| Lit::new(node, sign))).collect();
        let (words, random) = (vec![0; cone.len()], fastrand::Rng::with_seed(0));
        InvariantMiner { circuit, turn, literals, guesses: Vec::new(), words, random }
    }

    /// Pairs of literals that are not both true in any state of any run.
    fn mine(&mut self) -> Option<Vec<[Lit; 2]>> {
        if self.literals.len() > 2 * MOST_SIGNALS {
            return None;
        }
        self.propose()?;
        self.prune_by_simulation()?;
        while !self.check_inductive()? {}
        let exclusions = self.exclusions();
        tracing::debug!(lemmas = exclusions.len(), "mined an invariant");
        Some(exclusions)
    }

    /// Guesses each pair of literals that is never true together in the first simulations.
    fn propose(&mut self) -> Option<()> {
        let count = self.literals.len();
        // The samples include the initial state, which is the base case.
        let mut samples = vec![Vec::new(); count];
        for _ in 0..FIRST_SIMULATIONS {
            self.restart();
            self.sample(&mut samples, FIRST_STEPS, None)?;
        }
        // Late steps are the most varied, and end most comparisons at once.
        for words in &mut samples {
            words.reverse();
        }
        let mut total = 0;
        for first in 0..count {
            let others = (first..count)
                .filter(|&other| other != first ^ 1 && !overlap(&samples[first], &samples[other]));
            self.guesses.push(others.map(|other| other as u32).collect());
            total += self.guesses[first].len();
            if total > MOST_GUESSES || self.turn.is_over() {
                return None;
            }
        }
        Some(())
    }

    /// Simulation drops a guess far more cheaply than the solver, so it goes on while it drops any.
    fn prune_by_simulation(&mut self) -> Option<()> {
        let mut fruitless = 0;
        for round in 0.. {
            if round % 2 == 0 {
                self.restart();
            }
            fruitless = if self.drop_refuted(PRUNING_STEPS, None)? > 0 { 0 } else { fruitless + 1 };
            if fruitless == QUIET_ROUNDS {
                break;
            }
        }
        Some(())
    }

    /// Whether the guesses are inductive. If not, some are dropped.
    fn check_inductive(&mut self) -> Option<bool> {
        let mut unrolling = Unrolling::new(self.circuit, Start::Anywhere, self.turn);
        unrolling.constrain(0);
        for &fact in &self.circuit.facts {
            unrolling.assert_at(0, fact);
        }
        unrolling.exclude(&self.exclusions());
        let next: Vec<Lit> =
            self.literals.iter().map(|&literal| unrolling.at(1, literal)).collect();
        let mut intact = true;
        for first in 0..next.len() {
            while !self.guesses[first].is_empty() {
                if self.turn.is_over() {
                    return None;
                }
                let guard = unrolling.aig.input();
                let others: Vec<Lit> = self.guesses[first]
                    .iter()
                    .map(|&at| next[at as usize])
                    .chain([!guard])
                    .collect();
                unrolling.solver.add_clause(&unrolling.aig, &others);
                let answer = unrolling.solve(&[next[first], guard], Some(CONFLICTS));
                match answer {
                    Some(true) => self.simulate_from_model(&unrolling)?,
                    None => self.guesses[first].clear(),
                    Some(false) => {}
                }
                unrolling.solver.assert(&unrolling.aig, !guard);
                if answer == Some(false) {
                    break;
                }
                intact = false;
            }
        }
        Some(intact)
    }

    /// Drops the guesses that fail after the step that the solver found, or in random runs from its
    /// first state.
    fn simulate_from_model(&mut self, unrolling: &Unrolling) -> Option<()> {
        let witness = unrolling.witness(1);
        for (latch, &value) in self.circuit.latches.iter().zip(&witness.latches) {
            self.words[latch.current.node()] = broadcast(value);
        }
        self.drop_refuted(FOLLOWED_STEPS, Some(&witness.inputs[0])).map(drop)
    }

    fn restart(&mut self) {
        for latch in &self.circuit.latches {
            self.words[latch.current.node()] = latch.initial.map_or(self.random.u64(..), broadcast);
        }
    }

    /// Simulates, drops the guesses that fail, and counts them.
    fn drop_refuted(&mut self, steps: usize, first: Option<&[bool]>) -> Option<usize> {
        let mut samples: Vec<Vec<u64>> =
            self.literals.iter().map(|_| Vec::with_capacity(steps)).collect();
        self.sample(&mut samples, steps, first)?;
        let mut dropped = 0;
        for (others, own) in
            self.guesses.iter_mut().zip(&samples).filter(|(_, own)| overlap(own, own))
        {
            dropped +=
                others.extract_if(.., |other| overlap(own, &samples[*other as usize])).count();
        }
        Some(dropped)
    }

    /// Simulates from the present words, and appends the value of each literal at each step.
    /// Half of the simulations take `first` as their first inputs.
    fn sample(
        &mut self,
        samples: &mut [Vec<u64>],
        steps: usize,
        mut first: Option<&[bool]>,
    ) -> Option<()> {
        let circuit = self.circuit;
        // In each simulation an input is unbiased, mostly false or mostly true.
        let biases: Vec<[u64; 2]> =
            circuit.inputs.iter().map(|_| [(); 2].map(|()| self.random.u64(..))).collect();
        for _ in 0..steps {
            for (index, (input, [is_biased, towards])) in
                circuit.inputs.iter().zip(&biases).enumerate()
            {
                let kept = is_biased & (self.random.u64(..) | self.random.u64(..));
                let drawn = kept & towards | !kept & self.random.u64(..);
                self.words[input.node()] =
                    first.map_or(drawn, |values| drawn << 32 | broadcast(values[index]) >> 32);
            }
            first = None;
            circuit.simulate(&mut self.words);
            for (words, &at) in samples.iter_mut().zip(&self.literals) {
                words.push(word(&self.words, at));
            }
            // A simulation that breaks a constraint stays where it is, and draws again.
            let moves =
                circuit.constraints.iter().fold(!0, |mask, &at| mask & word(&self.words, at));
            let latches = circuit.latches.iter();
            let next: Vec<u64> = latches
                .map(|latch| {
                    moves & word(&self.words, latch.next)
                        | !moves & word(&self.words, latch.current)
                })
                .collect();
            for (latch, next) in circuit.latches.iter().zip(next) {
                self.words[latch.current.node()] = next;
            }
            if self.turn.is_over() {
                return None;
            }
        }
        Some(())
    }

    fn exclusions(&self) -> Vec<[Lit; 2]> {
        let rows = self.guesses.iter().zip(&self.literals);
        rows.flat_map(|(others, &own)| {
            others.iter().map(move |&other| [own, self.literals[other as usize]])
        })
        .collect()
    }
}

fn broadcast(value: bool) -> u64 {
    if value { !0 } else { 0 }
}

/// Whether two literals are true together in some sample.
fn overlap(left: &[u64], right: &[u64]) -> bool {
    left.iter().zip(right).any(|(left, right)| left & right != 0)
}
