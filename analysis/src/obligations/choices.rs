//! A choice in code must have an outcome. No later refinement shows that it has, and without one the rest of the
//! operation would refine anything.

use prover::Term;

use super::path::Claim;
use super::run::{Frame, Run};
use super::{Attempt, Kind, event, formula};
use crate::ir::{Substitution, SubstitutionKind};

impl<'a> Run<'a> {
    /// Proves that a statement's own guard or choice can be met. Its parts answer for themselves when they are run.
    pub fn prove_feasible(&mut self, statement: &'a Substitution, frame: Frame) -> Attempt {
        // An event may be disabled, and has a goal for the feasibility of its whole action.
        if self.path.world.component(self.db, 0)?.is_event_b {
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
                let keyword = crate::ir::Span { end: span.start + 1, ..span };
                self.path.prove(Claim::new(Kind::Feasibility, some, keyword), keyword)
            }
            _ => Ok(()),
        }
    }
}
