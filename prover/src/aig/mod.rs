//! A structurally hashed and-inverter graph, and its incremental translation into a SAT solver.
//!
//! Literals are numbered as in AIGER: node 0 is the constant, and a literal is twice its node plus
//! one if negated. The operands of a node are always older than the node, so index order is a
//! topological order.

mod solver;

use std::ops::Not;

use rustc_hash::FxHashMap;
pub use solver::{Model, Solver};

/// A node of the graph, or its negation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(pub u32);

impl Lit {
    pub const FALSE: Lit = Lit(0);
    pub const TRUE: Lit = Lit(1);

    pub fn new(node: usize, negated: bool) -> Lit {
        Lit((node as u32) << 1 | u32::from(negated))
    }

    pub fn constant(value: bool) -> Lit {
        Lit(u32::from(value))
    }

    pub fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn as_constant(self) -> Option<bool> {
        (self.node() == 0).then_some(self.is_negated())
    }

    pub fn negate_if(self, negate: bool) -> Lit {
        Lit(self.0 ^ u32::from(negate))
    }
}

impl Not for Lit {
    type Output = Lit;

    fn not(self) -> Lit {
        Lit(self.0 ^ 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Node {
    False,
    /// A free bit. A model checker's latches are inputs that it keeps a list of.
    Input,
    And(Lit, Lit),
}

/// A multiplexer.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub condition: Lit,
    pub then: Lit,
    pub otherwise: Lit,
}

#[derive(Clone, Debug)]
pub struct Aig {
    nodes: Vec<Node>,
    known: FxHashMap<(Lit, Lit), Lit>,
}

impl Default for Aig {
    fn default() -> Aig {
        Aig { nodes: vec![Node::False], known: FxHashMap::default() }
    }
}

impl Aig {
    pub fn new() -> Aig {
        Aig::default()
    }

    /// Every node, by index.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn node(&self, literal: Lit) -> Node {
        self.nodes[literal.node()]
    }

    pub fn input(&mut self) -> Lit {
        self.push(Node::Input)
    }

    pub fn and(&mut self, left: Lit, right: Lit) -> Lit {
        let (left, right) = (left.min(right), left.max(right));
        if left == Lit::FALSE || left == !right {
            return Lit::FALSE;
        }
        if left == Lit::TRUE || left == right {
            return right;
        }
        if let Some(simpler) = self.absorb(left, right).or_else(|| self.absorb(right, left)) {
            return simpler;
        }
        if let Some(&known) = self.known.get(&(left, right)) {
            return known;
        }
        let made = self.push(Node::And(left, right));
        self.known.insert((left, right), made);
        made
    }

    pub fn or(&mut self, left: Lit, right: Lit) -> Lit {
        !self.and(!left, !right)
    }

    pub fn implies(&mut self, left: Lit, right: Lit) -> Lit {
        !self.and(left, !right)
    }

    pub fn xor(&mut self, left: Lit, right: Lit) -> Lit {
        // Signs are pulled out so that the four sign patterns share their nodes.
        let negated = left.is_negated() != right.is_negated();
        let (left, right) = (Lit(left.0 & !1), Lit(right.0 & !1));
        let (both, neither) = (self.and(left, right), self.and(!left, !right));
        self.and(!both, !neither).negate_if(negated)
    }

    pub fn iff(&mut self, left: Lit, right: Lit) -> Lit {
        !self.xor(left, right)
    }

    pub fn ite(&mut self, condition: Lit, then: Lit, otherwise: Lit) -> Lit {
        if then == otherwise {
            return then;
        }
        if then == !otherwise {
            return self.iff(condition, then);
        }
        if then == Lit::TRUE || then == condition {
            return self.or(condition, otherwise);
        }
        if otherwise == Lit::TRUE || otherwise == !condition {
            return self.implies(condition, then);
        }
        let (taken, skipped) = (self.and(condition, then), self.and(!condition, otherwise));
        self.or(taken, skipped)
    }

    /// The conjunction, as a balanced tree.
    pub fn all(&mut self, literals: impl IntoIterator<Item = Lit>) -> Lit {
        let mut level: Vec<Lit> =
            literals.into_iter().filter(|&literal| literal != Lit::TRUE).collect();
        if level.contains(&Lit::FALSE) {
            return Lit::FALSE;
        }
        while level.len() > 1 {
            level = level.chunks(2).map(|pair| self.and(pair[0], pair[pair.len() - 1])).collect();
        }
        level.first().copied().unwrap_or(Lit::TRUE)
    }

    pub fn any(&mut self, literals: impl IntoIterator<Item = Lit>) -> Lit {
        !self.all(literals.into_iter().map(Not::not))
    }

    /// Reads a node as `!(if condition { then } else { otherwise })`, which covers exclusive or
    /// too.
    pub fn negated_choice(&self, node: usize) -> Option<Choice> {
        let Node::And(left, right) = self.nodes[node] else { return None };
        if !left.is_negated() || !right.is_negated() {
            return None;
        }
        let (Node::And(a, b), Node::And(c, d)) = (self.node(left), self.node(right)) else {
            return None;
        };
        [(a, b, c, d), (a, b, d, c), (b, a, c, d), (b, a, d, c)]
            .into_iter()
            .find(|&(condition, _, opposite, _)| condition == !opposite)
            .map(|(condition, then, _, otherwise)| Choice { condition, then, otherwise })
    }

    /// The value of every node, given the value of each input node.
    pub fn simulate(&self, mut input: impl FnMut(usize) -> bool) -> Vec<bool> {
        let mut values: Vec<bool> = Vec::with_capacity(self.nodes.len());
        for (index, node) in self.nodes.iter().enumerate() {
            values.push(match *node {
                Node::False => false,
                Node::Input => input(index),
                Node::And(a, b) => {
                    values[a.node()] != a.is_negated() && values[b.node()] != b.is_negated()
                }
            });
        }
        values
    }

    fn push(&mut self, node: Node) -> Lit {
        self.nodes.push(node);
        Lit::new(self.nodes.len() - 1, false)
    }

    /// The two-level rules that never add a node: contradiction, idempotence and subsumption.
    fn absorb(&self, gate: Lit, other: Lit) -> Option<Lit> {
        let Node::And(a, b) = self.node(gate) else { return None };
        if other == !a || other == !b {
            return Some(if gate.is_negated() { other } else { Lit::FALSE });
        }
        (!gate.is_negated() && (other == a || other == b)).then_some(gate)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Random circuits over four inputs, each literal paired with its truth table.
    #[test]
    fn gates_and_clauses_match_truth_tables() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut aig = Aig::new();
            let inputs = [0xaaaa_u16, 0xcccc, 0xf0f0, 0xff00].map(|table| (aig.input(), table));
            let mut pool = inputs.to_vec();
            pool.push((Lit::FALSE, 0));
            for _ in 0..25 {
                let [(a, x), (b, y), (c, z)] = [(); 3].map(|()| {
                    let (literal, table) = pool[random.usize(..pool.len())];
                    if random.bool() { (!literal, !table) } else { (literal, table) }
                });
                pool.push(match random.u8(..4) {
                    0 => (aig.and(a, b), x & y),
                    1 => (aig.xor(a, b), x ^ y),
                    2 => (aig.ite(a, b, c), x & y | !x & z),
                    _ => (aig.any([a, b, c]), x | y | z),
                });
            }
            let mut solver = Solver::new(|| false);
            for &(literal, table) in pool.iter().rev().take(5) {
                assert_eq!(solver.solve(&aig, &[literal]), Some(table != 0));
                if table != 0 {
                    let model = solver.model(&aig);
                    let row: usize =
                        (0..4).map(|bit| usize::from(model.value(inputs[bit].0)) << bit).sum();
                    assert!(model.value(literal));
                    assert!(
                        pool.iter().all(
                            |&(literal, table)| model.value(literal) == (table >> row & 1 == 1)
                        )
                    );
                }
            }
        }
    }
}
