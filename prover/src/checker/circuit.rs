//! A transition system on bits: an and-inverter graph, some of whose inputs are latches.

use crate::aig::{Aig, Lit, Node};

#[derive(Clone, Debug, Default)]
pub struct Circuit {
    pub aig: Aig,
    /// Free at every step.
    pub inputs: Vec<Lit>,
    pub latches: Vec<Latch>,
    /// Assumed at every step.
    pub constraints: Vec<Lit>,
    /// One for each property: true at a step that breaks it.
    pub bad: Vec<Lit>,
    /// True at every step of every run by construction: each memory is in its range.
    pub facts: Vec<Lit>,
    /// What lemmas may speak of: conditions on latches with initial values, such as that a memory
    /// has some value.
    pub signals: Vec<Lit>,
}

#[derive(Clone, Copy, Debug)]
pub struct Latch {
    pub current: Lit,
    pub next: Lit,
    /// `None`: either.
    pub initial: Option<bool>,
}

/// A run on bits: the first value of each latch, and the value of each input at each step.
#[derive(Clone, Debug, Default)]
pub struct Witness {
    pub latches: Vec<bool>,
    pub inputs: Vec<Vec<bool>>,
}

/// A literal's value in 64 simulations.
pub fn word(words: &[u64], literal: Lit) -> u64 {
    if literal.is_negated() { !words[literal.node()] } else { words[literal.node()] }
}

impl Circuit {
    /// The index of the latch at each node that is one.
    pub fn latch_indices(&self) -> Vec<Option<u32>> {
        let mut indices = vec![None; self.aig.nodes().len()];
        for (index, latch) in self.latches.iter().enumerate() {
            indices[latch.current.node()] = Some(index as u32);
        }
        indices
    }

    /// What is known to hold at every step, once these properties are proved.
    pub fn lemmas(&self, proved: &[usize]) -> impl Iterator<Item = Lit> {
        self.facts.iter().copied().chain(proved.iter().map(|&property| !self.bad[property]))
    }

    /// The cone of influence: the nodes on which the roots or the constraints depend, at any step.
    pub fn cone(&self, roots: impl IntoIterator<Item = Lit>) -> Vec<bool> {
        let indices = self.latch_indices();
        let mut marked = vec![false; indices.len()];
        let mut pending: Vec<Lit> =
            roots.into_iter().chain(self.constraints.iter().copied()).collect();
        while let Some(literal) = pending.pop() {
            if std::mem::replace(&mut marked[literal.node()], true) {
                continue;
            }
            match self.aig.node(literal) {
                Node::And(left, right) => pending.extend([left, right]),
                _ => pending
                    .extend(indices[literal.node()].map(|index| self.latches[index as usize].next)),
            }
        }
        marked
    }

    /// For each node, whether it reads, within one step, a leaf for which `chosen` holds.
    pub fn readers(&self, chosen: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut reads: Vec<bool> = Vec::with_capacity(self.aig.nodes().len());
        for (index, node) in self.aig.nodes().iter().enumerate() {
            reads.push(match node {
                Node::False => false,
                Node::Input => chosen(index),
                Node::And(left, right) => reads[left.node()] || reads[right.node()],
            });
        }
        reads
    }

    /// Computes the gates in 64 simulations at once, one to a bit, from the words of the leaves.
    pub fn simulate(&self, words: &mut [u64]) {
        for (index, node) in self.aig.nodes().iter().enumerate() {
            if let Node::And(left, right) = *node {
                words[index] = word(words, left) & word(words, right);
            }
        }
    }

    /// Calls `visit` with the value of every node at each step of the run.
    pub fn run(&self, witness: &Witness, mut visit: impl FnMut(&dyn Fn(Lit) -> bool)) {
        let mut leaves = vec![false; self.aig.nodes().len()];
        for (latch, &value) in self.latches.iter().zip(&witness.latches) {
            leaves[latch.current.node()] = value;
        }
        for inputs in &witness.inputs {
            for (input, &value) in self.inputs.iter().zip(inputs) {
                leaves[input.node()] = value;
            }
            let values = self.aig.simulate(|node| leaves[node]);
            let value = |literal: Lit| values[literal.node()] != literal.is_negated();
            visit(&value);
            for latch in &self.latches {
                leaves[latch.current.node()] = value(latch.next);
            }
        }
    }
}
