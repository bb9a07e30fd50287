//! Root operations whose precondition or guards are contradictory. Nothing is checked of their
//! bodies.

use std::time::Duration;

use crate::hll::Design;
use crate::translate::Cells;
use prover::checker::{self, Engine, Options};
use prover::{Outcome, System};

use super::BModel;
use super::{Gap, Verdict};

/// A question that is left open changes no verdict, so it gets little time.
const PATIENCE: Duration = Duration::from_secs(10);

/// A verdict for each operation that can run in no state, reachable or not.
pub(super) fn disabled_operations(
    root: &BModel,
    design: &Design,
    options: &Options,
) -> Vec<Verdict> {
    let (translation, cells, system) = (&root.translations[0], Cells::new(design), &design.system);
    let trace_map = &translation.trace_map;
    let idle = trace_map
        .operations
        .iter()
        .map(|call| Some(call.called.term(&|path, at| cells.term(path, at))?.negated()));
    let Some(properties) =
        idle.collect::<Option<Vec<_>>>().filter(|properties| !properties.is_empty())
    else {
        return Vec::new();
    };
    // The user's constraints may rule an operation out on purpose.
    let constraints = system
        .constraints
        .iter()
        .zip(&design.constraints)
        .filter(|(_, place)| root.is_generated(**place));
    let one_step = System {
        inputs: system
            .inputs
            .iter()
            .chain(system.memories.iter().map(|memory| &memory.stream))
            .cloned()
            .collect(),
        memories: Vec::new(),
        constraints: constraints.map(|(constraint, _)| constraint.clone()).collect(),
        initial_constraints: Vec::new(),
        properties,
    };
    let (engines, stop) =
        (vec![Engine::Induction], options.stop.child(Some(PATIENCE.min(options.timeout))));
    let outcomes =
        checker::check(&one_step, &Options { engines, stop, ..options.clone() }, &|_, _| {});
    let is_disabled = |outcome: &Outcome| matches!(outcome, Outcome::Valid { .. });
    // Event-B switches an event off by a false guard.
    if trace_map.method.rules().has_events && !outcomes.iter().all(is_disabled) {
        return Vec::new();
    }
    let operations = trace_map.operations.iter().zip(&translation.operation_places).zip(&outcomes);
    let verdict = |call: &crate::translate::ObservedCall, place| {
        let reason =
            format!("no state and no inputs let `{}` run, so nothing is checked of it", call.name);
        Verdict::not_shown(
            format!("{}/enabled/{}", call.machine, call.name),
            place,
            Gap::Vacuous,
            reason,
        )
    };
    operations
        .filter(|(_, outcome)| is_disabled(outcome))
        .map(|((call, place), _)| verdict(call, *place))
        .collect()
}
