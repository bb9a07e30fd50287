//! The part of a Boolean assignment that makes the assertions true, and values for the numbers that
//! it relies on.

use std::cell::RefCell;

use num_bigint::BigInt;
use num_traits::Zero;
use rustc_hash::{FxHashMap, FxHashSet};

use super::solve::Backend;
use super::{Definition, Id, Linear, Theory, nonlinear};
use crate::aig::{self, Lit, Node};

pub struct Model {
    assignment: aig::Model,
    /// The inputs and numbers that the assertions rely on, the inputs as true literals.
    inputs: Vec<Lit>,
    numbers: Vec<Id>,
    seen_nodes: FxHashSet<usize>,
    seen_numbers: FxHashSet<Id>,
    /// What the rest comes to is worked out on demand.
    values: RefCell<FxHashMap<Id, BigInt>>,
    truths: RefCell<FxHashMap<usize, bool>>,
}

impl Model {
    /// Follows the true literals down to the inputs. One false operand is enough for a false
    /// conjunction.
    pub(super) fn justify(
        theory: &Theory,
        assignment: aig::Model,
        assumptions: &[Lit],
        backend: Backend,
    ) -> Model {
        let (mut inputs, mut numbers) = (Vec::new(), Vec::new());
        let (mut seen_nodes, mut seen_numbers) = (FxHashSet::default(), FxHashSet::default());
        let mut literals: Vec<Lit> =
            assumptions.iter().chain(theory.roots.iter().rev()).copied().collect();
        let mut ids: Vec<Id> = Vec::new();
        loop {
            if let Some(id) = ids.pop() {
                if !seen_numbers.insert(id) {
                    continue;
                }
                numbers.push(id);
                let number = &theory.numbers[id];
                if backend == Backend::Simplex {
                    literals.extend(&number.lemmas);
                }
                add_operands(&number.definition, &assignment, &mut literals, &mut ids);
                continue;
            }
            let Some(node) = literals.pop().map(Lit::node) else { break };
            if !seen_nodes.insert(node) {
                continue;
            }
            let truth = assignment.value(Lit::new(node, false));
            match theory.aig.nodes()[node] {
                Node::False => {}
                Node::And(left, right) if truth => literals.extend([right, left]),
                Node::And(left, right) => {
                    let cost = |it: &Lit| (assignment.value(*it), !seen_nodes.contains(&it.node()));
                    literals.extend([left, right].into_iter().min_by_key(cost));
                }
                Node::Input => {
                    inputs.push(Lit::new(node, !truth));
                    literals.extend(theory.attached.get(&node).into_iter().flatten());
                    if let Some(atom) = theory.atoms.get(&node) {
                        ids.extend(atom.sum.iter().map(|(id, _)| *id));
                    }
                    if let Some(predicate) = theory.predicates.get(&node) {
                        ids.extend(predicate.arguments.iter().flat_map(Linear::numbers));
                    }
                }
            }
        }
        numbers.sort_unstable();
        Model {
            assignment,
            inputs,
            numbers,
            seen_nodes,
            seen_numbers,
            values: RefCell::default(),
            truths: RefCell::default(),
        }
    }

    pub(super) fn inputs(&self) -> &[Lit] {
        &self.inputs
    }

    pub(super) fn numbers(&self) -> &[Id] {
        &self.numbers
    }

    pub(super) fn assigned(&self, literal: Lit) -> bool {
        self.assignment.value(literal)
    }

    pub(super) fn set(&mut self, id: Id, value: BigInt) {
        self.values.get_mut().insert(id, value);
    }

    /// The truth of an input, if the assertions rely on it.
    pub fn relies_on(&self, input: Lit) -> Option<bool> {
        self.seen_nodes.contains(&input.node()).then(|| self.assignment.value(input))
    }

    pub fn uses(&self, value: &Linear) -> bool {
        value.numbers().all(|id| self.seen_numbers.contains(&id))
    }

    pub fn value(&self, theory: &Theory, value: &Linear) -> BigInt {
        value.sum.iter().fold(value.constant.clone(), |total, (id, factor)| {
            total + self.number(theory, *id) * factor
        })
    }

    /// A free input that nothing relies on is false.
    pub fn truth(&self, theory: &Theory, literal: Lit) -> bool {
        let node = literal.node();
        if let Some(truth) = self.relies_on(literal) {
            return truth;
        }
        let known = self.truths.borrow().get(&node).copied();
        let truth = known.unwrap_or_else(|| match theory.aig.node(literal) {
            Node::And(left, right) => self.truth(theory, left) && self.truth(theory, right),
            _ => {
                theory.atoms.contains_key(&node)
                    && self.value(theory, &theory.slack(Lit::new(node, false))) <= BigInt::ZERO
            }
        });
        self.truths.borrow_mut().insert(node, truth);
        truth != literal.is_negated()
    }

    fn number(&self, theory: &Theory, id: Id) -> BigInt {
        if let Some(known) = self.values.borrow().get(&id) {
            return known.clone();
        }
        let of = |value| self.value(theory, value);
        let value = match &theory.numbers[id].definition {
            Definition::Free(_) | Definition::Application(_) => {
                theory.numbers[id].range.nearest_zero()
            }
            Definition::Choice(condition, then, otherwise) => {
                of(if self.truth(theory, *condition) { then } else { otherwise })
            }
            Definition::Alias(value) => of(value),
            Definition::Product(a, b) => self.number(theory, *a) * self.number(theory, *b),
            Definition::Quotient(a, b) => of(a).checked_div(&of(b)).unwrap_or_default(),
            Definition::Remainder(a, b) if of(b).is_zero() => of(a),
            Definition::Remainder(a, b) => of(a) % of(b),
            Definition::Bitwise(operation, a, b) => nonlinear::combine(*operation, &of(a), &of(b)),
        };
        self.values.borrow_mut().insert(id, value.clone());
        value
    }
}

/// Adds the literals and numbers that a number reads under an assignment.
fn add_operands(
    definition: &Definition,
    assignment: &aig::Model,
    literals: &mut Vec<Lit>,
    ids: &mut Vec<Id>,
) {
    match definition {
        Definition::Free(_) => {}
        Definition::Application(it) => ids.extend(it.arguments.iter().flat_map(Linear::numbers)),
        Definition::Choice(condition, then, otherwise) => {
            literals.push(*condition);
            ids.extend(if assignment.value(*condition) { then } else { otherwise }.numbers());
        }
        Definition::Alias(value) => ids.extend(value.numbers()),
        Definition::Product(a, b) => ids.extend([*a, *b]),
        Definition::Quotient(a, b) | Definition::Remainder(a, b) | Definition::Bitwise(_, a, b) => {
            ids.extend(a.numbers().chain(b.numbers()));
        }
    }
}
