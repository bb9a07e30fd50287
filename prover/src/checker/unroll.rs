//! Copies of a circuit for successive steps, made on demand in one hashed graph, with a solver over
//! them.

use super::circuit::{Circuit, Witness};
use super::scheduler::Turn;
use crate::aig::{Aig, Lit, Node, Solver};

pub struct Unrolling<'a> {
    pub aig: Aig,
    pub solver: Solver,
    circuit: &'a Circuit,
    latch_indices: Vec<Option<u32>>,
    start: Start,
    /// For each step, the copy of each node, or `ABSENT`.
    copies: Vec<Vec<Lit>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    Initial,
    Anywhere,
}

/// Marks a node that has no copy yet.
const ABSENT: Lit = Lit(u32::MAX);

impl<'a> Unrolling<'a> {
    pub fn new(circuit: &'a Circuit, start: Start, turn: &Turn) -> Unrolling<'a> {
        let turn = turn.clone();
        Unrolling {
            aig: Aig::new(),
            solver: Solver::new(move || turn.is_over()),
            circuit,
            latch_indices: circuit.latch_indices(),
            start,
            copies: Vec::new(),
        }
    }

    /// The literal's copy at a step.
    pub fn at(&mut self, step: usize, literal: Lit) -> Lit {
        if let Some(copy) = self.copy(step, literal) {
            return copy;
        }
        self.reach(step);
        let mut pending = vec![(step, literal)];
        while let Some(&(step, literal)) = pending.last() {
            if self.copy(step, literal).is_some() {
                pending.pop();
                continue;
            }
            let mut operand = |step: usize, operand: Lit| {
                let copy = self.copy(step, operand);
                if copy.is_none() {
                    pending.push((step, operand));
                }
                copy
            };
            let latch = self.latch_indices[literal.node()]
                .map(|index| self.circuit.latches[index as usize]);
            let copy = match (self.circuit.aig.node(literal), latch) {
                (Node::And(left, right), _) => operand(step, left)
                    .zip(operand(step, right))
                    .map(|(left, right)| self.aig.and(left, right)),
                (_, Some(latch)) if step > 0 => operand(step - 1, latch.next),
                (_, latch) => match latch
                    .and_then(|latch| latch.initial)
                    .filter(|_| self.start == Start::Initial)
                {
                    Some(value) => Some(Lit::constant(value)),
                    None => Some(self.aig.input()),
                },
            };
            if let Some(copy) = copy {
                self.copies[step][literal.node()] = copy;
            }
        }
        self.copies[step][literal.node()].negate_if(literal.is_negated())
    }

    /// Fixes what a latch or an input is at a step, before anything reads it there.
    pub fn bind(&mut self, step: usize, leaf: Lit, copy: Lit) {
        self.reach(step);
        self.copies[step][leaf.node()] = copy;
    }

    pub fn assert_at(&mut self, step: usize, literal: Lit) {
        let copy = self.at(step, literal);
        self.solver.assert(&self.aig, copy);
    }

    pub fn constrain(&mut self, step: usize) {
        for &constraint in &self.circuit.constraints {
            self.assert_at(step, constraint);
        }
    }

    /// Keeps the two literals of each pair from being true together at step 0.
    pub fn exclude(&mut self, pairs: &[[Lit; 2]]) {
        for pair in pairs {
            let clause = pair.map(|literal| !self.at(0, literal));
            self.solver.add_clause(&self.aig, &clause);
        }
    }

    /// `None` once the turn is over or the conflicts are spent.
    pub fn solve(&mut self, assumptions: &[Lit], conflicts: Option<i32>) -> Option<bool> {
        if assumptions.contains(&Lit::FALSE) {
            return Some(false);
        }
        if let Some(conflicts) = conflicts {
            self.solver.limit_conflicts(conflicts);
        }
        self.solver.solve(&self.aig, assumptions)
    }

    /// Straight after a satisfiable `solve`: the run that the solver found.
    pub fn witness(&self, steps: usize) -> Witness {
        let value = |step: usize, leaf: Lit| {
            let copy = self.copy(step, leaf)?;
            Some(self.solver.value(copy).unwrap_or(copy.is_negated()))
        };
        let latches = self.circuit.latches.iter();
        let inputs = |step| {
            self.circuit.inputs.iter().map(|&input| value(step, input).unwrap_or(false)).collect()
        };
        Witness {
            latches: latches
                .map(|latch| value(0, latch.current).or(latch.initial).unwrap_or(false))
                .collect(),
            inputs: (0..steps).map(inputs).collect(),
        }
    }

    /// A rough count of the bytes in use, for giving up before memory runs out.
    pub fn footprint(&self) -> usize {
        self.aig.nodes().len() * 300
            + self.copies.len() * self.latch_indices.len() * size_of::<Lit>()
    }

    fn copy(&self, step: usize, literal: Lit) -> Option<Lit> {
        let copy = self.copies.get(step)?[literal.node()];
        (copy != ABSENT).then(|| copy.negate_if(literal.is_negated()))
    }

    fn reach(&mut self, step: usize) {
        while self.copies.len() <= step {
            let mut copies = vec![ABSENT; self.latch_indices.len()];
            copies[0] = Lit::FALSE;
            self.copies.push(copies);
        }
    }
}
