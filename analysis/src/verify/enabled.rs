//! Finds the root operations whose precondition or guards are contradictory. Nothing is checked of
//! their bodies.

use std::time::Duration;

use prover::checker::{self, Engine, Options};
use prover::{Outcome, System, Term};

use super::withdrawal::{Cause, rule};
use super::{BModel, Verdict};
use crate::hll::Design;
use crate::translate::{Cells, ObservedCall};

/// The time for the search. A question that is left open changes no verdict, so it gets little.
const SEARCH_TIME: Duration = Duration::from_secs(10);

/// A verdict for each operation that can run in no state, reachable or not.
pub(super) fn never_enabled(model: &BModel, design: &Design, options: &Options) -> Vec<Verdict> {
    let translation = model.root_translation();
    let operations = &translation.trace_map.operations;
    let cells = Cells::new(design);
    let is_not_called = |operation: &ObservedCall| {
        Some(operation.called.term(&|path, arguments| cells.term(path, arguments))?.negated())
    };
    let properties: Option<Vec<Term>> = operations.iter().map(is_not_called).collect();
    let Some(properties) = properties.filter(|properties| !properties.is_empty()) else {
        return Vec::new();
    };
    let options = Options {
        engines: vec![Engine::Induction],
        stop: options.stop.child(Some(SEARCH_TIME.min(options.timeout))),
        ..options.clone()
    };
    let outcomes = checker::check(&any_one_step(model, design, properties), &options, &|_, _| {});
    let is_disabled = |outcome: &Outcome| matches!(outcome, Outcome::Valid { .. });
    // Event-B switches an event off by a false guard.
    if translation.trace_map.method.rules().has_events && !outcomes.iter().all(is_disabled) {
        return Vec::new();
    }
    let mut verdicts = Vec::new();
    for (index, operation) in operations.iter().enumerate() {
        if is_disabled(&outcomes[index])
            && let Some(reason) = rule(Cause::NeverEnabled { operation: &operation.name }).own
        {
            let name = format!("{}/enabled/{}", operation.machine, operation.name);
            verdicts.push(Verdict::unchecked(name, translation.operation_places[index], reason));
        }
    }
    verdicts
}

/// The model with its memories made inputs, so that each step starts in any state. The user's
/// constraints are dropped, since they may rule an operation out on purpose.
fn any_one_step(model: &BModel, design: &Design, properties: Vec<Term>) -> System {
    let system = &design.system;
    let memories = system.memories.iter().map(|memory| &memory.stream);
    let constraints = (system.constraints.iter().zip(&design.constraints))
        .filter(|(_, place)| model.is_generated(**place))
        .map(|(constraint, _)| constraint.clone());
    System {
        inputs: system.inputs.iter().chain(memories).cloned().collect(),
        memories: Vec::new(),
        constraints: constraints.collect(),
        initial_constraints: Vec::new(),
        properties,
    }
}
