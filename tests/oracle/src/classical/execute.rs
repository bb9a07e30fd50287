//! Executes initialisations and calls, with all their outcomes, and records what they break.

use std::collections::BTreeSet;

use super::evaluate::{State, Store};
use super::formula::{Expression, Name, Predicate, Set, Substitution};
use super::model::{Component, ComponentKind, LocalOperation, Model, Operation};
use super::system::System;

/// What a component must respect. A number is that of a conjunct in its clause.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    Constraint(usize),
    Property(usize),
    Invariant(usize),
    Assertion(usize),
    /// Some constants and parameters satisfy all that is assumed of them.
    Consistency,
    Precondition(Name),
    Specification(Step),
    Feasibility,
    Assert,
    LoopInvariant,
    LoopVariant,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Step {
    Initialisation,
    Operation(Name),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Violation {
    pub component: usize,
    pub rule: Rule,
    /// Whether `verify` is to find it. It runs neither the abstractions of code nor the
    /// environment's operations.
    pub is_claimed: bool,
}

pub struct Executor<'a> {
    pub model: &'a Model,
    pub system: &'a System,
    pub violations: BTreeSet<Violation>,
    /// Whether `verify` also executes what is running now.
    is_claimed: bool,
}

impl<'a> Executor<'a> {
    pub fn new(model: &'a Model, system: &'a System) -> Executor<'a> {
        Executor { model, system, violations: BTreeSet::new(), is_claimed: true }
    }

    pub fn component(&self, node: usize) -> &'a Component {
        &self.model.components[self.system.nodes[node].component]
    }

    pub fn record(&mut self, node: usize, rule: Rule, is_claimed: bool) {
        let component = self.system.nodes[node].component;
        self.violations.insert(Violation {
            component,
            rule,
            is_claimed: is_claimed && self.is_claimed,
        });
    }

    /// The states after the initialisation of every instance.
    pub fn initialise(&mut self, constants: State) -> Vec<State> {
        let mut stores = vec![Store::new(constants, 0)];
        for module in self.system.modules() {
            stores = each(stores, |store| self.perform(module, Step::Initialisation, store));
        }
        stores.into_iter().map(|store| store.state).collect()
    }

    /// The outcomes of a call from outside the system, for every input within the precondition.
    pub fn cycle(&mut self, node: usize, name: Name, state: &State) -> Vec<Store> {
        let (owner, operation) = self.definition(node, name);
        let start = Store::new(state.clone(), 0);
        let scope = &self.system.nodes[owner];
        let inputs = operation.input.as_ref().map_or(vec![0], |set| start.members(scope, set));
        let mut stores: Vec<Store> =
            inputs.into_iter().map(|input| Store::new(state.clone(), input)).collect();
        stores.retain(|store| self.is_enabled(owner, operation, store));
        each(stores, |store| self.perform(node, Step::Operation(name), store))
    }

    /// Records the invariants and assertions that a state between two cycles breaks, and says
    /// whether all hold.
    pub fn check(&mut self, store: &Store) -> bool {
        let mut broken = Vec::new();
        for (index, node) in self.system.nodes.iter().enumerate() {
            let component = self.component(index);
            let invariant = component
                .invariant
                .iter()
                .enumerate()
                .map(|(number, it)| (Rule::Invariant(number), it));
            let assertions = component
                .assertions
                .iter()
                .enumerate()
                .map(|(number, it)| (Rule::Assertion(number), it));
            let failed =
                invariant.chain(assertions).filter(|(_, conjunct)| !store.holds(node, conjunct));
            broken.extend(failed.map(|(rule, _)| (index, rule)));
        }
        // `verify` keeps the environment within its invariant, and takes a gluing invariant for a
        // definition.
        let nodes = &self.system.nodes;
        let is_gluing = |node: usize, rule| match rule {
            Rule::Invariant(it) => nodes[node].gluing.contains(&it),
            _ => false,
        };
        let is_claimed =
            !broken.iter().any(|&(node, rule)| nodes[node].is_environment || is_gluing(node, rule));
        for &(node, rule) in broken.iter() {
            self.record(node, rule, is_claimed);
        }
        broken.is_empty()
    }

    /// The node and the text of an operation, which may be promoted.
    fn definition(&self, node: usize, name: Name) -> (usize, &'a Operation) {
        match self.component(node).operations.iter().find(|operation| operation.name == name) {
            Some(operation) => (node, operation),
            None => {
                let (callee, name) = self.callee(node, name);
                self.definition(callee, name)
            }
        }
    }

    fn callee(&self, node: usize, name: Name) -> (usize, Name) {
        let callee = self.system.nodes[node].callees.iter().find(|callee| callee.0 == name);
        let &(_, callee, name) =
            callee.unwrap_or_else(|| panic!("the generator called `{name}` outside its scope"));
        (callee, name)
    }

    fn is_enabled(&self, node: usize, operation: &Operation, store: &Store) -> bool {
        let node = &self.system.nodes[node];
        operation.input.as_ref().is_none_or(|set| store.is_member(node, Name::INPUT, set))
            && operation.precondition.iter().all(|conjunct| store.holds(node, conjunct))
    }

    fn call(&mut self, caller: usize, name: Name, store: Store) -> Vec<Store> {
        let locals = &self.component(caller).local_operations;
        if let Some(local) = locals.iter().find(|local| local.specification.name == name) {
            return self.call_local(caller, local, store);
        }
        let (callee, name_there) = self.callee(caller, name);
        let (owner, operation) = self.definition(callee, name_there);
        if !self.is_enabled(owner, operation, &store) {
            self.record(caller, Rule::Precondition(name), true);
            return Vec::new();
        }
        self.perform(callee, Step::Operation(name_there), store)
    }

    fn call_local(&mut self, node: usize, local: &LocalOperation, store: Store) -> Vec<Store> {
        let name = local.specification.name;
        if !self.is_enabled(node, &local.specification, &store) {
            self.record(node, Rule::Precondition(name), true);
            return Vec::new();
        }
        let allowed =
            self.unclaimed(|this| this.execute(node, &local.specification.body, store.clone()));
        let outcomes = self.execute(node, &local.code, store);
        let variables = &self.system.nodes[node].variables;
        let agree = |left: &Store, right: &Store| {
            left.output() == right.output()
                && variables.iter().all(|&(_, slot)| left.state[slot] == right.state[slot])
        };
        if !outcomes.iter().all(|outcome| allowed.iter().any(|other| agree(outcome, other))) {
            self.record(node, Rule::Specification(Step::Operation(name)), false);
        }
        outcomes
    }

    /// Takes a step at a node and at all its refinements. Each concrete outcome must have an
    /// abstract one to match.
    fn perform(&mut self, node: usize, step: Step, store: Store) -> Vec<Store> {
        let upper = &self.system.nodes[node];
        let Some(refinement) = upper.refinement else {
            return match upper.is_environment {
                true => self.unclaimed(|this| this.perform_own(node, step, store)),
                false => self.perform_own(node, step, store),
            };
        };
        let allowed = self.unclaimed(|this| this.perform_own(node, step, store.clone()));
        let outcomes = self.perform(refinement, step, store);
        each(outcomes, |mut outcome| {
            let matches: Vec<Store> = allowed
                .iter()
                .filter_map(|it| self.glued(node, refinement, it, &outcome))
                .collect();
            if !matches.is_empty() {
                return matches;
            }
            self.record(refinement, Rule::Specification(step), false);
            // If no variable vanishes, the run can go on to what else it breaks.
            let namesakes = &self.system.nodes[refinement].namesakes;
            for &(ghost, slot) in namesakes.iter() {
                outcome.state[ghost] = outcome.state[slot];
            }
            if namesakes.len() == upper.variables.len() { vec![outcome] } else { Vec::new() }
        })
    }

    /// The concrete outcome with the ghosts of the abstract one, if the two match.
    fn glued(
        &self,
        node: usize,
        refinement: usize,
        allowed: &Store,
        outcome: &Store,
    ) -> Option<Store> {
        let lower = &self.system.nodes[refinement];
        let agree = |&(ghost, slot): &(usize, usize)| allowed.state[ghost] == outcome.state[slot];
        if allowed.output() != outcome.output() || !lower.namesakes.iter().all(agree) {
            return None;
        }
        let mut glued = outcome.clone();
        for &(_, ghost) in self.system.nodes[node].variables.iter() {
            glued.state[ghost] = allowed.state[ghost];
        }
        let invariant = &self.component(refinement).invariant;
        lower.gluing.iter().all(|&number| glued.holds(lower, &invariant[number])).then_some(glued)
    }

    fn perform_own(&mut self, node: usize, step: Step, store: Store) -> Vec<Store> {
        match step {
            Step::Initialisation => {
                let mut stores = vec![store];
                for &part in self.system.nodes[node].included.iter().chain([&node]) {
                    let body = &self.component(part).initialisation;
                    stores = each(stores, |store| self.execute_body(part, body, store));
                }
                stores
            }
            Step::Operation(name) => {
                match self.component(node).operations.iter().find(|it| it.name == name) {
                    Some(operation) => self.execute_body(node, &operation.body, store),
                    None => self.call(node, name, store),
                }
            }
        }
    }

    /// A specification may block in some states, but one that another component relies on must not
    /// block in all.
    fn execute_body(&mut self, node: usize, body: &Substitution, store: Store) -> Vec<Store> {
        let instance = &self.system.nodes[node];
        if instance.origin.is_some()
            && !instance.is_environment
            && self.always_blocks(node, body, &store)
        {
            self.record(node, Rule::Feasibility, true);
        }
        self.execute(node, body, store)
    }

    fn always_blocks(&self, node: usize, body: &Substitution, store: &Store) -> bool {
        match body {
            Substitution::Parallel(parts) | Substitution::Sequence(parts) => {
                parts.iter().any(|part| self.always_blocks(node, part, store))
            }
            Substitution::Choose { target, set, condition } => {
                let mut names =
                    set.names().into_iter().chain(condition.iter().flat_map(Predicate::names));
                names.all(|name| name == *target)
                    && self.choices(node, *target, set, condition, store).is_empty()
            }
            _ => false,
        }
    }

    fn choices(
        &self,
        node: usize,
        target: Name,
        set: &Set,
        condition: &Option<Predicate>,
        store: &Store,
    ) -> Vec<Store> {
        let node = &self.system.nodes[node];
        let stores = store
            .members(node, set)
            .into_iter()
            .map(|value| store.clone().with(node, target, value));
        stores
            .filter(|store| condition.as_ref().is_none_or(|condition| store.holds(node, condition)))
            .collect()
    }

    fn execute(&mut self, node: usize, substitution: &Substitution, store: Store) -> Vec<Store> {
        let scope = &self.system.nodes[node];
        match substitution {
            Substitution::Skip => vec![store],
            Substitution::Assign(target, value) => {
                let value = store.value(scope, value);
                vec![store.with(scope, *target, value)]
            }
            Substitution::Choose { target, set, condition } => {
                let stores = self.choices(node, *target, set, condition, &store);
                if stores.is_empty() && self.component(node).kind == ComponentKind::Implementation {
                    self.record(node, Rule::Feasibility, true);
                }
                stores
            }
            Substitution::Choice(left, right) => {
                [self.execute(node, left, store.clone()), self.execute(node, right, store)].concat()
            }
            Substitution::If(condition, then, otherwise) => {
                let branch = if store.holds(scope, condition) { then } else { otherwise };
                self.execute(node, branch, store)
            }
            Substitution::Parallel(parts) => {
                parts.iter().fold(vec![store.clone()], |merged, part| {
                    let outcomes = self.execute(node, part, store.clone());
                    each(merged, |merged| {
                        outcomes.iter().map(|it| with_changes(merged.clone(), &store, it)).collect()
                    })
                })
            }
            Substitution::Sequence(parts) => parts.iter().fold(vec![store], |stores, part| {
                each(stores, |store| self.execute(node, part, store))
            }),
            Substitution::Call { output, operation, input } => {
                let input = input.as_ref().map_or(0, |input| store.value(scope, input));
                let frame = store.frame;
                let returned = |outcome: Store| {
                    let result = outcome.output();
                    let store = Store { state: outcome.state, frame };
                    if let Some(output) = output {
                        store.with(scope, *output, result)
                    } else {
                        store
                    }
                };
                self.call(node, *operation, Store::new(store.state, input))
                    .into_iter()
                    .map(returned)
                    .collect()
            }
            Substitution::Assert(condition) => {
                self.require(node, store.holds(scope, condition), Rule::Assert, store)
            }
            Substitution::While { condition, body, invariant, variant } => {
                self.repeat(node, (condition, body, invariant, variant), store)
            }
        }
    }

    fn repeat(&mut self, node: usize, the_loop: Loop, store: Store) -> Vec<Store> {
        let scope = &self.system.nodes[node];
        let (condition, body, invariant, variant) = the_loop;
        if !store.holds(scope, invariant) {
            self.record(node, Rule::LoopInvariant, true);
            return Vec::new();
        }
        if !store.holds(scope, condition) {
            return vec![store];
        }
        let before = store.value(scope, variant);
        let turned = self.execute(node, body, store);
        let turned = each(turned, |store| {
            self.require(
                node,
                before >= 0 && store.value(scope, variant) < before,
                Rule::LoopVariant,
                store,
            )
        });
        each(turned, |store| self.repeat(node, the_loop, store))
    }

    fn require(&mut self, node: usize, holds: bool, rule: Rule, store: Store) -> Vec<Store> {
        if holds {
            return vec![store];
        }
        self.record(node, rule, true);
        Vec::new()
    }

    fn unclaimed(&mut self, action: impl FnOnce(&mut Self) -> Vec<Store>) -> Vec<Store> {
        let before = std::mem::replace(&mut self.is_claimed, false);
        let stores = action(self);
        self.is_claimed = before;
        stores
    }
}

/// A loop's condition, body, invariant and variant.
type Loop<'a> = (&'a Predicate, &'a Substitution, &'a Predicate, &'a Expression);

/// The distinct outcomes of a step from each of the stores.
fn each(mut stores: Vec<Store>, mut step: impl FnMut(Store) -> Vec<Store>) -> Vec<Store> {
    if stores.len() == 1 {
        return step(stores.remove(0));
    }
    let mut outcomes: Vec<Store> = stores.into_iter().flat_map(step).collect();
    outcomes.sort();
    outcomes.dedup();
    outcomes
}

/// Repeats in a store the changes that led from `before` to `after`.
fn with_changes(mut store: Store, before: &Store, after: &Store) -> Store {
    let old = before.state.iter().chain(&before.frame);
    let new = after.state.iter().chain(&after.frame);
    for (cell, (old, new)) in store.state.iter_mut().chain(&mut store.frame).zip(old.zip(new)) {
        if old != new {
            *cell = *new;
        }
    }
    store
}
