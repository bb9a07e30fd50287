//! The obligations of Event-B: those of refinement, and feasibility, convergence and freedom from
//! deadlock.

mod deadlock;
mod parameters;
mod sub_machines;
mod theorems;
mod variants;

use prover::Term;
use smol_str::SmolStr;
use syntax::eventb::Convergence;

pub use self::theorems::prove_theorems;
use super::execution::{Frame, Run};
use super::graph::InstanceOperation;
use super::path::Claim;
use super::{Fallible, Group, Justification, Kind, NoGoal};
use crate::b::ir::{Component, Span, Substitution, SubstitutionKind};
use crate::{Notation, project, settings};

/// The obligations of the event of this name.
pub fn obligations(run: &mut Run, name: &SmolStr, header: Span) -> Fallible {
    let (db, graph) = (run.db, run.path.graph);
    // An event that others refine under new names is gone.
    let Some(event) = graph.versions(db, 0, name)?.first().copied() else { return Ok(()) };
    if graph.instances[event.instance].root != 0 {
        return inherited_event(run, event, name, header);
    }
    // A promoted event owes all that the component's own do, but for the conditions that its
    // machine has proved.
    let frame = if event.instance == 0 { run.own_frame()? } else { event.trusted(header) };
    let action = if Notation::of(db, header.file).rules().has_ordered_theorems {
        theorems::among_guards(run, &event.operation.body, frame)?
    } else {
        assume_guard(run, &event.operation.body, frame)?
    };
    run.prove_outcome(header, |run| run.execute(action, frame.trusted(header)))?;
    let abstractions: Vec<InstanceOperation> = match &event.operation.refines[..] {
        [] => graph.versions(db, 1, name)?.into_iter().take(1).collect(),
        names => names.iter().map(|name| abstract_event(run, name)).collect::<Fallible<_>>()?,
    };
    let usual =
        if abstractions.is_empty() { Convergence::Convergent } else { Convergence::Ordinary };
    let convergence = project::eventb::convergence(db, header.file, name.clone()).unwrap_or(usual);
    let variants = variants::before_event(run, convergence, header)?;
    run.execute(action, frame)?;
    for variant in variants {
        variant.compare(run, header)?;
    }
    if graph.levels == 1 {
        return run.preserve(&graph.hypotheses.preserved, header);
    }
    run.keep_parameters(event.operation, &abstractions)?;
    // A new event refines `skip`, and a merged one the choice of its abstract events.
    run.refine(&run.shared_variables(), &graph.hypotheses.preserved, header, |run| {
        one_of(run, &abstractions, header)
    })
}

/// The obligations of a machine that belong to none of its events.
pub fn machine_obligations(run: &mut Run, machine: &Component) -> Fallible {
    let (db, graph) = (run.db, run.path.graph);
    require_no_returning_variable(run)?;
    let has_events = graph.operations.len() > 1 || graph.levels > 1;
    // A system with neither events nor variables is a context.
    let is_context = !has_events && graph.state.is_empty();
    if !is_context && settings(db, machine.file).deadlock_freedom {
        run.path.restart(&graph.hypotheses.operations, "EVENTS");
        if let Err(reason) = deadlock::prove_freedom(run, machine.span) {
            let group = Group::not_generated(db, machine.file, "EVENTS", None, reason);
            run.path.group.obligations.extend(group.obligations);
        }
    }
    Ok(())
}

/// An abstract event that the refinement does not mention has only the new invariants to keep.
fn inherited_event<'a>(
    run: &mut Run<'a>,
    event: InstanceOperation<'a>,
    name: &SmolStr,
    header: Span,
) -> Fallible {
    if run.is_left_to_a_peer(name)? {
        return Ok(());
    }
    let hypotheses = &run.path.graph.hypotheses;
    run.execute(&event.operation.body, event.trusted(header))?;
    // It writes directly what may now belong to an included machine.
    run.preserve(&hypotheses.imported, header)?;
    run.preserve(&hypotheses.preserved, header)
}

/// Refuses a variable with the name of one that vanished above. It would be another variable, which
/// neither the abstract invariants nor the inherited events touch.
fn require_no_returning_variable(run: &Run) -> Fallible {
    let graph = run.path.graph;
    let own = &graph.component(run.db, 0)?.variables;
    for level in 2..graph.levels {
        let above = graph.component(run.db, level)?;
        let state = &graph.instances[level].state;
        let gone = state.iter().filter(|variable| !graph.instances[0].state.contains(*variable));
        for name in gone.filter_map(|variable| variable.name.split('#').next()) {
            if own.iter().any(|variable| variable.name == name) {
                return Err(NoGoal::VariableComesBack {
                    component: above.name.clone(),
                    variable: name.into(),
                });
            }
        }
    }
    Ok(())
}

fn one_of<'a>(run: &mut Run<'a>, events: &[InstanceOperation<'a>], header: Span) -> Fallible {
    let arm = |run: &mut Run<'a>, index: usize| {
        run.execute(&events[index].operation.body, events[index].trusted(header))
    };
    run.any_of(0..events.len(), &arm, header)
}

/// The nearest version of an event that a `ref` names.
fn abstract_event<'a>(run: &Run<'a>, name: &SmolStr) -> Fallible<InstanceOperation<'a>> {
    let nearest = run.path.graph.versions(run.db, 1, name)?.first().copied();
    nearest.ok_or_else(|| NoGoal::NoSuchEvent { event: name.clone() })
}

/// Assumes the guard that opens an event, and gives its action.
fn assume_guard<'a>(
    run: &mut Run<'a>,
    mut body: &'a Substitution,
    frame: Frame,
) -> Fallible<&'a Substitution> {
    loop {
        body = match &body.kind {
            SubstitutionKind::Any { variables, predicate, body } => {
                run.declare_chosen(variables, frame);
                run.restrict(predicate, frame, Kind::Guard)?;
                body
            }
            SubstitutionKind::Select { branches, otherwise: None } if branches.len() == 1 => {
                run.restrict(&branches[0].0, frame, Kind::Guard)?;
                &branches[0].1
            }
            SubstitutionKind::Select { branches, otherwise: None } => {
                let guards = branches
                    .iter()
                    .map(|(guard, _)| run.evaluate(guard, frame.trusted(guard.span)));
                let some = Term::or(guards.collect::<Fallible<Vec<_>>>()?);
                run.restrict_to(
                    Claim::new(Kind::Guard, some, body.span),
                    frame,
                    Justification::Branch,
                );
                return Ok(body);
            }
            SubstitutionKind::Precondition { condition, body } => {
                run.restrict(condition, frame, Kind::Guard)?;
                body
            }
            SubstitutionKind::Witness { predicate, body } => {
                run.witness(predicate, frame)?;
                body
            }
            _ => return Ok(body),
        };
    }
}
