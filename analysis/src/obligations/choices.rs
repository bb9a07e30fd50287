//! A choice must have an outcome, or what follows it would refine anything.
//!
//! In code that is a goal, since no later refinement shows it. A specification is probed where it
//! is written and where it is used.

use prover::Term;

use super::path::Claim;
use super::refine::Matching;
use super::run::{Frame, Role, Run};
use super::{Attempt, Basis, Kind, event, formula, witness};
use crate::b::ir::{Span, Substitution, SubstitutionKind};
use crate::project;

impl<'a> Run<'a> {
    /// Why the predicate of a choice is assumed.
    pub fn choice(&self, frame: Frame) -> Attempt<Basis> {
        Ok(match frame.role {
            // The guards of an event may be false, and its action has a goal of feasibility.
            _ if self.path.graph.component(self.db, 0)?.method.rules().has_events => Basis::Branch,
            Role::Code => Basis::Established,
            _ if self.path.is_initialisation() => Basis::InitialOutcome,
            Role::Specification => Basis::Outcome { site: None },
            Role::Trusted(site) => Basis::Outcome { site: Some(site) },
        })
    }

    /// Why a guard of a SELECT is assumed. It may disable an operation, but code that calls one
    /// cannot wait.
    pub fn guard(&self, frame: Frame) -> Attempt<Basis> {
        let must_hold = self.path.is_initialisation() || self.own_frame()?.role == Role::Code;
        if must_hold { self.choice(frame) } else { Ok(Basis::Branch) }
    }

    /// Runs the specification of something that code uses. If no implementation shows that it
    /// always has an outcome, asks whether it has one in every state here.
    pub fn execute_used(&mut self, specification: &'a Substitution, frame: Frame) -> Attempt {
        let graph = self.path.graph;
        let is_module =
            |index: &usize| graph.instances[*index].parent.is_none_or(|parent| parent == 0);
        let module = graph
            .instances
            .ancestors(frame.instance)
            .find(is_module)
            .filter(|module| *module >= graph.levels);
        let is_basic = |module: usize| {
            project::implementations_of(self.db, graph.instances[module].file).is_empty()
        };
        if self.matching.is_some()
            || self.own_frame()?.role != Role::Code
            || !module.is_some_and(is_basic)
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

    /// What must hold for an action to have an outcome in the current state, which is left as it
    /// was.
    pub fn conditions_of_an_outcome(
        &mut self,
        action: impl FnOnce(&mut Self) -> Attempt,
    ) -> Attempt<Vec<Claim>> {
        // What matching takes on trust is proved only later, by the action's own run.
        let (mark, depth, state) =
            (self.path.entries.len(), self.path.guards.len(), self.path.state.clone());
        let trial = self.matched(Matching::default(), state.clone(), action);
        self.path.entries.truncate(mark);
        // A run that fails stops where it is.
        self.path.guards.truncate(depth);
        (self.matching, self.path.state) = (None, state);
        let (matching, _) = trial?;
        Ok(witness::settle(matching.choices, matching.claims, false))
    }

    /// Runs a branch, and asks whether what it assumes can hold.
    pub fn execute_branch(&mut self, body: &'a Substitution, frame: Frame) -> Attempt {
        self.execute(body, frame)?;
        if frame.is_own() && self.matching.is_none() {
            self.path.probe();
        }
        Ok(())
    }

    /// Proves that a statement's own guard or choice can be met. Its parts answer for themselves
    /// when they are run.
    pub fn prove_feasible(&mut self, statement: &'a Substitution, frame: Frame) -> Attempt {
        // An event may be disabled, and has a goal for the feasibility of its whole action.
        if self.path.graph.component(self.db, 0)?.method.rules().has_events {
            return Ok(());
        }
        let (span, trusted) = (statement.span, frame.trusted(statement.span));
        match &statement.kind {
            SubstitutionKind::BecomesElement { .. } | SubstitutionKind::BecomesSuchThat { .. } => {
                event::feasibility(self, span, |run| run.execute(statement, trusted))
            }
            SubstitutionKind::Any { variables, predicate, .. } => {
                formula::require_ranges(variables, predicate, &self.scope(frame))?;
                event::feasibility(self, span, |run| {
                    run.declare_chosen(variables, trusted);
                    run.restrict(predicate, trusted, Kind::Feasibility)
                })
            }
            SubstitutionKind::Select { branches, otherwise: None } => {
                let guards = branches.iter().map(|(guard, _)| self.evaluate(guard, trusted));
                let some = Term::or(guards.collect::<Attempt<Vec<_>>>()?);
                let keyword = Span { end: span.start + 1, ..span };
                self.path.prove(Claim::new(Kind::Feasibility, some, keyword), keyword)
            }
            _ => Ok(()),
        }
    }
}
