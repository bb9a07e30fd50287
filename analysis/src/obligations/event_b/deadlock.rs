//! Freedom from deadlock: some event can always occur.

use prover::Term;

use super::assume_guard;
use crate::b::ir::Span;
use crate::obligations::execution::{Matching, Run};
use crate::obligations::path::{Claim, UsableBy};
use crate::obligations::{Fallible, INITIALISATION, Kind, witness};

/// Proves that some event can occur; in a refinement, wherever some abstract event can.
pub fn prove_freedom(run: &mut Run, header: Span) -> Fallible {
    let own = enabled(run, 0, header)?;
    // An abstraction without events has no such goal, and gives nothing to build on.
    let (graph, mut has_events) = (run.path.graph, false);
    for level in 1..graph.levels {
        let component = graph.component(run.db, level)?;
        has_events |= !component.operations.is_empty() || !component.promoted.is_empty();
    }
    if has_events {
        let abstracted = enabled(run, 1, header)?;
        run.path.assume(abstracted, UsableBy::AllGoals);
    }
    run.path.prove(Claim::new(Kind::DeadlockFreedom, own, header), header)
}

/// That the guard of one of a level's events holds.
fn enabled(run: &mut Run, level: usize, header: Span) -> Fallible<Term> {
    let (graph, mut events, mut guards) = (run.path.graph, Vec::new(), Vec::new());
    let dropped = graph
        .component(run.db, level)?
        .operations
        .iter()
        .filter(|name| !graph.operations.contains(*name));
    for name in graph.operations.iter().chain(dropped).filter(|name| *name != INITIALISATION) {
        if level > 0 || !run.is_left_to_a_peer(name)? {
            events.extend(graph.versions(run.db, level, name)?.first().copied());
        } else {
            events.extend(graph.operation(run.db, 0, name)?);
        }
    }
    for peer in graph.peers().filter(|_| level == 0) {
        for name in &graph.component(run.db, peer)?.operations {
            events.extend(graph.operation(run.db, peer, name)?);
        }
    }
    for event in events {
        let (matching, _) = run.matched(Matching::default(), run.path.state.clone(), |run| {
            assume_guard(run, &event.operation.body, event.trusted(header)).map(|_| ())
        })?;
        let variables = matching.choices.into_iter().map(|choice| choice.variable).collect();
        guards.push(witness::exists(
            variables,
            &Term::and(matching.claims.iter().map(Claim::guarded)),
        ));
    }
    Ok(Term::or(guards))
}
