//! Explores every reachable state of every system that a project can make.

use std::collections::{BTreeSet, HashSet};

use super::evaluate::{State, Store};
use super::execute::{Executor, Rule, Violation};
use super::formula::Name;
use super::model::{ComponentKind, LinkKind, Model};
use super::system::{Implementations, System};

/// What the runs from one root break.
#[derive(Default)]
pub struct Exploration {
    pub violations: BTreeSet<Violation>,
    /// Those that `verify` must find, whichever implementations it takes.
    pub claimed: BTreeSet<Violation>,
}

/// Runs a component over the specifications of what it imports, and then over each choice of their
/// implementations.
pub fn explore_root(model: &Model, root: usize) -> Exploration {
    let mut violations = BTreeSet::new();
    let mut claimed: Option<BTreeSet<Violation>> = None;
    let choices = choices(model, root);
    if !choices[0].is_empty() {
        violations = explore(model, &System::link(model, root, &Implementations::new()));
    }
    for implementations in &choices {
        let system = System::link(model, root, implementations);
        let mut found = explore(model, &system);
        // VALUES may contradict the PROPERTIES of a machine without code. That machine then has no
        // implementation.
        found.retain(|violation| implementations.is_empty() || violation.rule != Rule::Consistency);
        violations.extend(&found);
        found.retain(|violation| violation.is_claimed && !ignores_values(model, &system));
        claimed = Some(claimed.map_or(found.clone(), |earlier| &earlier & &found));
    }
    Exploration { violations, claimed: claimed.unwrap_or_default() }
}

/// Each way to give an implementation to every machine under the root that has one.
fn choices(model: &Model, root: usize) -> Vec<Implementations> {
    let mut choices = vec![Implementations::new()];
    for machine in (0..root).rev().filter(|&it| model.components[it].kind == ComponentKind::Machine)
    {
        let implementations = model.implementations(machine);
        let imports = |code: &usize| {
            model.components[*code].links_of(LinkKind::Imports).any(|it| it.target == machine)
        };
        let extend = |choice: Implementations| {
            if implementations.is_empty() || !choice.values().chain([&root]).any(imports) {
                return vec![choice];
            }
            implementations
                .iter()
                .map(|&code| choice.clone().into_iter().chain([(machine, code)]).collect())
                .collect()
        };
        choices = choices.into_iter().flat_map(extend).collect();
    }
    choices
}

/// Whether the system leaves a constant free that `verify` may take from the VALUES of code that
/// does not run.
fn ignores_values(model: &Model, system: &System) -> bool {
    let runs = |component: usize| system.nodes.iter().any(|node| node.component == component);
    let idle = (0..model.components.len()).filter(|&component| !runs(component));
    idle.flat_map(|component| &model.components[component].values)
        .any(|(name, _)| system.slots.iter().any(|slot| slot.name == *name))
}

fn explore(model: &Model, system: &System) -> BTreeSet<Violation> {
    let mut executor = Executor::new(model, system);
    // The environment answers for its own faults where it is the root.
    let mut environment = Executor::new(model, system);
    let operations = |node: usize| {
        model.operations(system.nodes[node].component).into_iter().map(move |it| (node, it.0))
    };
    let callers =
        system.modules().into_iter().filter(|&node| node == 0 || system.nodes[node].is_environment);
    let steps: Vec<(usize, Name)> = callers.flat_map(operations).collect();

    let valuations = executor.valuations();
    let initial: Vec<State> =
        valuations.into_iter().flat_map(|constants| executor.initialise(constants)).collect();
    let mut pending: Vec<Store> = initial.into_iter().map(|state| Store::new(state, 0)).collect();
    pending.retain(|store| executor.check(store));
    let mut reached: HashSet<State> = pending.iter().map(|store| store.state.clone()).collect();
    while let Some(store) = pending.pop() {
        for &(node, operation) in &steps {
            let runner = if node == 0 { &mut executor } else { &mut environment };
            for outcome in runner.cycle(node, operation, &store.state) {
                if !reached.contains(&outcome.state) && runner.check(&outcome) {
                    reached.insert(outcome.state.clone());
                    pending.push(outcome);
                }
            }
        }
    }
    executor.violations
}
