//! A choice must have an outcome, or what follows it would refine anything.
//!
//! In code that is a goal, since no later refinement shows it. A specification is probed where it
//! is written and where it is used.

use prover::Term;

use super::{Frame, Matching, Role, Run};
use crate::b::ir::{Span, Substitution, SubstitutionKind};
use crate::obligations::graph::InstanceGraph;
use crate::obligations::path::Claim;
use crate::obligations::witness::{self, Namesakes};
use crate::obligations::{Fallible, Justification, Kind, formula};
use crate::project;

impl<'a> Run<'a> {
    /// Why the predicate of a choice is assumed.
    pub fn justify_choice(&self, frame: Frame) -> Fallible<Justification> {
        Ok(match frame.role {
            // The guards of an event may be false, and its action has a goal of feasibility.
            _ if self.path.graph.has_events(self.db, 0)? => Justification::Branch,
            Role::Code => Justification::Established,
            _ if self.path.is_initialisation() => Justification::InitialOutcome,
            Role::Specification => Justification::Outcome { site: None },
            Role::Trusted(site) => Justification::Outcome { site: Some(site) },
        })
    }

    /// Why a guard of a SELECT is assumed. It may disable an operation, but code that calls one
    /// cannot wait.
    pub fn justify_guard(&self, frame: Frame) -> Fallible<Justification> {
        let must_hold = self.path.is_initialisation() || self.own_frame()?.role == Role::Code;
        if must_hold { self.justify_choice(frame) } else { Ok(Justification::Branch) }
    }

    /// Runs the specification of something that code uses. If no implementation shows that it
    /// always has an outcome, asks whether it has one in every state here.
    pub fn execute_used(&mut self, specification: &'a Substitution, frame: Frame) -> Fallible {
        if self.matching.is_some()
            || self.own_frame()?.role != Role::Code
            || !self.is_in_unimplemented_module(frame.instance)
        {
            return self.execute(specification, frame);
        }
        // The choices of the trial run end up bound in the formula, so their names are free again.
        let (mark, names, locals) =
            (self.path.entries.len(), self.path.taken_names(), self.locals.clone());
        let claims = self.conditions_of_an_outcome(|run| run.execute(specification, frame));
        self.path.release_names(names);
        self.locals = locals;
        self.execute(specification, frame)?;
        // A loop has no such conditions. That leaves the question undecided, which changes nothing.
        if let Ok(claims) = claims {
            self.path.probe_feasibility(mark, Term::and(claims.iter().map(Claim::guarded)));
        }
        Ok(())
    }

    /// Whether an instance is, or is included in, a seen or imported machine that nothing
    /// implements.
    fn is_in_unimplemented_module(&self, instance: usize) -> bool {
        let InstanceGraph { instances, levels, .. } = self.path.graph;
        let is_module = |index: &usize| instances[*index].parent.is_none_or(|parent| parent == 0);
        instances.ancestors(instance).find(is_module).is_some_and(|module| {
            module >= *levels
                && project::implementations_of(self.db, instances[module].file).is_empty()
        })
    }

    /// Proves that an action has at least one outcome.
    pub fn prove_outcome(
        &mut self,
        header: Span,
        action: impl FnOnce(&mut Self) -> Fallible,
    ) -> Fallible {
        for claim in self.conditions_of_an_outcome(action)? {
            let span = if claim.conjunct.file == header.file { claim.conjunct } else { header };
            self.path
                .prove(Claim { kind: Kind::Feasibility, subject: Vec::new(), ..claim }, span)?;
        }
        Ok(())
    }

    /// What must hold for an action to have an outcome in the current state, which is left as it
    /// was.
    fn conditions_of_an_outcome(
        &mut self,
        action: impl FnOnce(&mut Self) -> Fallible,
    ) -> Fallible<Vec<Claim>> {
        // What matching takes on trust is proved only later, by the action's own run.
        let (mark, depth, state) =
            (self.path.entries.len(), self.path.guards.len(), self.path.state.clone());
        let trial = self.matched(Matching::default(), state.clone(), action);
        self.path.entries.truncate(mark);
        // A run that fails stops where it is.
        self.path.guards.truncate(depth);
        (self.matching, self.path.state) = (None, state);
        let (matching, _) = trial?;
        Ok(witness::eliminate_choices(matching.choices, matching.claims, Namesakes::AreHints))
    }

    /// Proves that a statement's own guard or choice can be met. Its parts get goals of their own
    /// when they are run.
    pub fn prove_feasible(&mut self, statement: &'a Substitution, frame: Frame) -> Fallible {
        // An event may be disabled, and has a goal for the feasibility of its whole action.
        if self.path.graph.has_events(self.db, 0)? {
            return Ok(());
        }
        let (span, trusted) = (statement.span, frame.trusted(statement.span));
        match &statement.kind {
            SubstitutionKind::BecomesElement { .. } | SubstitutionKind::BecomesSuchThat { .. } => {
                self.prove_outcome(span, |run| run.execute(statement, trusted))
            }
            SubstitutionKind::Any { variables, predicate, .. } => {
                formula::require_ranges(variables, predicate, &self.scope(frame))?;
                self.prove_outcome(span, |run| {
                    run.declare_chosen(variables, trusted);
                    run.restrict(predicate, trusted, Kind::Feasibility)
                })
            }
            SubstitutionKind::Select { branches, otherwise: None } => {
                let guards = branches.iter().map(|(guard, _)| self.evaluate(guard, trusted));
                let some = Term::or(guards.collect::<Fallible<Vec<_>>>()?);
                let keyword = Span { end: span.start + 1, ..span };
                self.path.prove(Claim::new(Kind::Feasibility, some, keyword), keyword)
            }
            _ => Ok(()),
        }
    }
}
