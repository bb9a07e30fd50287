//! Guesses lemmas of the form "these two conditions never hold together", proves them, and tries
//! induction with them.
//!
//! An interlocking's invariant is mostly thousands of these: a route that is set holds its points,
//! two routes never hold the same points. IC3 finds them one at a time and frame by frame. Here
//! simulation proposes them all at once, and those that some step breaks are dropped until the rest
//! are inductive.

use std::time::Duration;

use super::circuit::{Circuit, word};
use super::portfolio::{Search, Task};
use super::turns::Turn;
use super::unroll::{Start, Unrolling};
use super::{Engine, induction};
use crate::aig::Lit;

pub struct Mining;

/// Most properties need no lemma, and are settled by then.
const HEAD_START: Duration = Duration::from_millis(50);
const MOST_SIGNALS: usize = 4000;
const MOST_GUESSES: usize = 2_000_000;
const EFFORT: i32 = 2000;
const DEEPEST_INDUCTION: usize = 3;

impl Search for Mining {
    fn run(&self, task: &Task, turn: &Turn) {
        if task.options.engines != [Engine::Mining] {
            turn.aside(|| task.board.wait(HEAD_START, |_| false));
        }
        if turn.is_over() {
            return;
        }
        turn.weigh(1.5);
        if let Some(exclusions) = Miner::new(task, turn).mine() {
            induction::induct(task, turn, Engine::Mining, &exclusions, DEEPEST_INDUCTION);
        }
    }
}

struct Miner<'a> {
    circuit: &'a Circuit,
    turn: &'a Turn,
    /// The signals of the cone, in both signs.
    literals: Vec<Lit>,
    /// For each literal, those from it on with which it has never been true. With itself: it has
    /// never been true.
    apart: Vec<Vec<u32>>,
    /// Each node's value in 64 simulations.
    words: Vec<u64>,
    random: fastrand::Rng,
}

impl<'a> Miner<'a> {
    fn new(task: &'a Task, turn: &'a Turn) -> Miner<'a> {
        let (circuit, cone) = (task.circuit, task.cone());
        let relevant = circuit.readers(|leaf| cone[leaf]);
        let mut nodes: Vec<usize> = circuit.signals.iter().map(|signal| signal.node()).collect();
        nodes.retain(|&node| relevant[node]);
        nodes.sort_unstable();
        nodes.dedup();
        let literals =
            nodes.iter().flat_map(|&node| [false, true].map(|sign| Lit::new(node, sign))).collect();
        let (words, random) = (vec![0; cone.len()], fastrand::Rng::with_seed(0));
        Miner { circuit, turn, literals, apart: Vec::new(), words, random }
    }

    /// Pairs of literals that are not both true in any state of any run.
    fn mine(&mut self) -> Option<Vec<[Lit; 2]>> {
        let count = self.literals.len();
        if count > 2 * MOST_SIGNALS {
            return None;
        }
        // The samples include the initial state, which is the base case.
        let mut samples = vec![Vec::new(); count];
        for _ in 0..4 {
            self.restart();
            self.sample(&mut samples, 64, None)?;
        }
        // Late steps are the most varied, and end most comparisons at once.
        samples.iter_mut().for_each(|words| words.reverse());
        let mut guesses = 0;
        for first in 0..count {
            let others = (first..count)
                .filter(|&other| other != first ^ 1 && !meet(&samples[first], &samples[other]));
            self.apart.push(others.map(|other| other as u32).collect());
            guesses += self.apart[first].len();
            if guesses > MOST_GUESSES || self.turn.is_over() {
                return None;
            }
        }
        // Simulation drops a guess for far less than the solver does, for as long as it drops any.
        let mut fruitless = 0;
        for round in 0.. {
            if round % 2 == 0 {
                self.restart();
            }
            fruitless = if self.refute(32, None)? > 0 { 0 } else { fruitless + 1 };
            if fruitless == 4 {
                break;
            }
        }
        while !self.confirm()? {}
        Some(self.exclusions())
    }

    /// Whether the guesses are inductive. If not, some are dropped.
    fn confirm(&mut self) -> Option<bool> {
        let mut unrolling = Unrolling::new(self.circuit, Start::Anywhere, self.turn);
        unrolling.constrain(0);
        self.circuit.facts.iter().for_each(|&fact| unrolling.assert_at(0, fact));
        unrolling.exclude(&self.exclusions());
        let next: Vec<Lit> =
            self.literals.iter().map(|&literal| unrolling.at(1, literal)).collect();
        let mut intact = true;
        for first in 0..next.len() {
            while !self.apart[first].is_empty() {
                if self.turn.is_over() {
                    return None;
                }
                let guard = unrolling.aig.input();
                let others: Vec<Lit> =
                    self.apart[first].iter().map(|&at| next[at as usize]).chain([!guard]).collect();
                unrolling.solver.add_clause(&unrolling.aig, &others);
                let answer = unrolling.solve(&[next[first], guard], Some(EFFORT));
                match answer {
                    Some(true) => self.follow(&unrolling)?,
                    None => self.apart[first].clear(),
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
    fn follow(&mut self, unrolling: &Unrolling) -> Option<()> {
        let witness = unrolling.witness(1);
        for (latch, &value) in self.circuit.latches.iter().zip(&witness.latches) {
            self.words[latch.current.node()] = spread(value);
        }
        self.refute(12, Some(&witness.inputs[0])).map(drop)
    }

    fn restart(&mut self) {
        for latch in &self.circuit.latches {
            self.words[latch.current.node()] = latch.initial.map_or(self.random.u64(..), spread);
        }
    }

    /// Simulates, drops the guesses that fail, and counts them.
    fn refute(&mut self, steps: usize, first: Option<&[bool]>) -> Option<usize> {
        let mut samples: Vec<Vec<u64>> =
            self.literals.iter().map(|_| Vec::with_capacity(steps)).collect();
        self.sample(&mut samples, steps, first)?;
        let mut dropped = 0;
        for (others, own) in self.apart.iter_mut().zip(&samples).filter(|(_, own)| meet(own, own)) {
            dropped += others.extract_if(.., |other| meet(own, &samples[*other as usize])).count();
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
        // In each simulation an input is even, mostly false or mostly true.
        let leanings: Vec<[u64; 2]> =
            circuit.inputs.iter().map(|_| [(); 2].map(|()| self.random.u64(..))).collect();
        for _ in 0..steps {
            for (index, (input, [leans, towards])) in
                circuit.inputs.iter().zip(&leanings).enumerate()
            {
                let kept = leans & (self.random.u64(..) | self.random.u64(..));
                let drawn = kept & towards | !kept & self.random.u64(..);
                self.words[input.node()] =
                    first.map_or(drawn, |values| drawn << 32 | spread(values[index]) >> 32);
            }
            first = None;
            circuit.simulate(&mut self.words);
            samples
                .iter_mut()
                .zip(&self.literals)
                .for_each(|(words, &at)| words.push(word(&self.words, at)));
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
            circuit
                .latches
                .iter()
                .zip(next)
                .for_each(|(latch, next)| self.words[latch.current.node()] = next);
            if self.turn.is_over() {
                return None;
            }
        }
        Some(())
    }

    fn exclusions(&self) -> Vec<[Lit; 2]> {
        let rows = self.apart.iter().zip(&self.literals);
        rows.flat_map(|(others, &own)| {
            others.iter().map(move |&other| [own, self.literals[other as usize]])
        })
        .collect()
    }
}

fn spread(value: bool) -> u64 {
    if value { !0 } else { 0 }
}

/// Whether two literals are true together in some sample.
fn meet(left: &[u64], right: &[u64]) -> bool {
    left.iter().zip(right).any(|(left, right)| left & right != 0)
}
