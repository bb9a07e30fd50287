//! The theorems of textual Event-B, each of which may assume only what precedes it.
//!
//! The tree of B has the axioms, invariants or guards in one place and the theorems in another.
//! Here they are put back in the order of the text.

use std::cmp::Reverse;

use crate::b::ir::{Component, Formula, Substitution, SubstitutionKind};
use crate::b::theory;
use crate::obligations::execution::{Frame, Run};
use crate::obligations::{Fallible, Kind, formula};

/// Proves the theorems of a context, a theory or a machine.
pub fn prove_theorems(run: &mut Run, component: &Component) -> Fallible {
    let (hypotheses, frame) = (&run.path.graph.hypotheses, run.own_frame()?);
    let (context, facts) = match component.method.rules().has_events {
        true => (&hypotheses.invariant, &component.invariant),
        false => (&hypotheses.properties, &component.properties),
    };
    run.path.restart(context, "ASSERTIONS");
    let later = theory::facts_after_theorems(run.db, component.file);
    let mut theorems: Vec<_> = component.assertions.iter().zip(later).collect();
    theorems.sort_by_key(|(_, later)| Reverse(**later));
    let mut assumed = 0;
    for (theorem, later) in theorems {
        let earlier = facts.len() - later;
        for fact in &facts[assumed..earlier] {
            run.restrict(fact, frame.trusted(fact.span), Kind::Guard)?;
        }
        assumed = earlier;
        run.prove_and_assume(theorem, frame, Kind::Assertion, None)?;
    }
    Ok(())
}

/// Assumes the guards and witnesses of an event, proves the theorems among them, and gives its
/// action.
pub fn among_guards<'a>(
    run: &mut Run<'a>,
    mut body: &'a Substitution,
    frame: Frame,
) -> Fallible<&'a Substitution> {
    let mut predicates: Vec<(&Formula, Kind)> = Vec::new();
    let mut witness = None;
    loop {
        let (predicate, kind, inner) = match &body.kind {
            SubstitutionKind::Any { variables, predicate, body } => {
                run.declare_chosen(variables, frame);
                (predicate, Kind::Guard, &**body)
            }
            SubstitutionKind::Select { branches, .. } => {
                (&branches[0].0, Kind::Guard, &branches[0].1)
            }
            SubstitutionKind::Assert { condition, body } => (condition, Kind::Assertion, &**body),
            SubstitutionKind::Witness { predicate, body: inner } => {
                (witness, body) = (Some(predicate), inner);
                continue;
            }
            _ => break,
        };
        predicates
            .extend(formula::conjuncts(predicate).into_iter().map(|conjunct| (conjunct, kind)));
        body = inner;
    }
    predicates.sort_by_key(|(predicate, _)| predicate.span.start);
    for (predicate, kind) in predicates {
        match kind {
            Kind::Assertion => run.prove_and_assume(predicate, frame, kind, None)?,
            _ => run.restrict(predicate, frame, kind)?,
        }
    }
    if let Some(predicate) = witness {
        run.witness(predicate, frame)?;
    }
    Ok(body)
}
