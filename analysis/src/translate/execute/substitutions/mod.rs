//! Running substitutions: the dispatch on their kind, sequences, `||` and conditionals.
//!
//! `assignment` has `:=`. `choice` has the substitutions that choose, `feasibility` says when they
//! can, and `guards` has what differs when they are the guards of an abstract root. `theorem`
//! places the theorems of Event-B among those guards.

mod assignment;
mod choice;
mod feasibility;
mod guards;
mod theorem;

pub use feasibility::{ChosenVariable, Feasibility, feasibility};
pub use guards::{Guards, Parameter};
pub use theorem::theorems_before_axioms;

use rustc_hash::FxHashSet;

use super::Translator;
use super::state::Branch;
use crate::b::ir::{Span, Substitution, SubstitutionKind};
use crate::translate::emit::claim::{ClaimKind, FailureImpact};
use crate::translate::emit::origin::{Note, Origin};
use crate::translate::values::formula::Formula;
use crate::translate::{Fallible, Obstacle};

impl Translator<'_> {
    pub fn run(&mut self, substitution: &Substitution) -> Fallible<()> {
        self.check_size()?;
        // The editor gives up a translation at each edit, and reads nothing of it.
        if self.recorder.is_some() && self.loops.is_cancelled() {
            return Err(Obstacle::Cancelled.into());
        }
        let first = self.document.stream_count();
        self.dispatch(substitution).map_err(|error| error.at(substitution.span))?;
        self.record_statement(substitution.span, first);
        Ok(())
    }

    fn dispatch(&mut self, substitution: &Substitution) -> Fallible<()> {
        let span = substitution.span;
        match &substitution.kind {
            SubstitutionKind::Skip => Ok(()),
            SubstitutionKind::Assign(pairs) => self.assign_all(pairs, span),
            SubstitutionKind::Sequence(parts) => {
                for part in parts {
                    self.run(part)?;
                }
                Ok(())
            }
            SubstitutionKind::Parallel(parts) => self.parallel(parts),
            SubstitutionKind::Precondition { condition, body } => {
                self.claim_conjuncts(ClaimKind::Precondition, condition, FailureImpact::None)?;
                self.run(body)
            }
            SubstitutionKind::Assert { condition, body } => {
                self.claim_conjuncts(ClaimKind::Assertion, condition, FailureImpact::None)?;
                self.run(body)
            }
            SubstitutionKind::If { branches, otherwise } => {
                self.conditional(&bodies(branches, otherwise), span, |this, index| {
                    match branches.get(index) {
                        Some((condition, _)) => this.evaluate(condition)?.scalar(),
                        None => Ok(Formula::truth(true)),
                    }
                })
            }
            SubstitutionKind::Case { selector, branches, otherwise } => {
                let selector = self.evaluate(selector)?;
                self.conditional(&bodies(branches, otherwise), span, |this, index| {
                    let Some((labels, _)) = branches.get(index) else {
                        return Ok(Formula::truth(true));
                    };
                    let matches =
                        labels.iter().map(|label| selector.equals(&this.evaluate(label)?));
                    Ok(Formula::any(matches.collect::<Fallible<Vec<_>>>()?))
                })
            }
            SubstitutionKind::Var { variables, body } => {
                self.declare_locals(variables);
                self.run(body)
            }
            SubstitutionKind::Witness { body, .. } => self.run(body),
            SubstitutionKind::Select { branches, otherwise } => {
                self.select(branches, &bodies(branches, otherwise), span)
            }
            SubstitutionKind::Choice(bodies) => self.choice(bodies, span),
            SubstitutionKind::Any { variables, predicate, body } => {
                self.any(variables, predicate, body, span)
            }
            SubstitutionKind::BecomesElement { targets, set } => {
                self.becomes_element(targets, set, span)
            }
            SubstitutionKind::BecomesSuchThat { targets, predicate } => {
                self.becomes_such_that(targets, predicate, span)
            }
            SubstitutionKind::While(repeat) => self.run_loop(repeat, span),
            SubstitutionKind::Call { callee, arguments, results } => {
                self.call(callee, arguments, results, span)
            }
            SubstitutionKind::Error => Err(Obstacle::FaultySubstitution.into()),
        }
    }

    /// Each part runs from the same state.
    fn parallel(&mut self, parts: &[Substitution]) -> Fallible<()> {
        let guards = self.guards.count();
        let mut changes = Vec::new();
        for part in parts {
            changes.extend(self.branch(Formula::truth(true), |this| this.run(part))?);
        }
        // A guard in one part does not excuse the faults of the others, on whichever side they
        // stand.
        if self.guards.count() != guards {
            self.guards.extend_to(self.claims.position());
        }
        let mut written = FxHashSet::default();
        for (slot, version) in changes {
            if !written.insert(slot) {
                return Err(Obstacle::ParallelWrites(self.state[slot].name.clone()).into());
            }
            self.state.set(slot, version);
        }
        Ok(())
    }

    /// Runs the first body whose condition holds. `condition` is asked in turn, with the earlier
    /// ones false.
    fn conditional(
        &mut self,
        bodies: &[&Substitution],
        span: Span,
        mut condition: impl FnMut(&mut Self, usize) -> Fallible<Formula>,
    ) -> Fallible<()> {
        let origin = Origin::new(span, Note::Condition);
        let (mut branches, mut remaining) = (Vec::new(), Formula::truth(true));
        for (index, body) in bodies.iter().enumerate() {
            let branch = self.state.open(remaining.clone());
            let own = condition(self, index);
            self.state.close(branch);
            let own = own?.settled();
            if own.as_literal() == Some(0) {
                self.skip_branches(&[body])?;
                continue;
            }
            let own = self.shorten("condition", own, origin)?;
            let taken = self.shorten("condition", remaining.and(&own), origin)?;
            let changes = self.branch(taken.clone(), |this| this.run(body))?;
            branches.push(Branch { condition: own.clone(), taken, changes });
            if own.as_literal() == Some(1) || index + 1 == bodies.len() {
                self.skip_branches(&bodies[index + 1..])?;
                break;
            }
            remaining = self.shorten("condition", remaining.and(&own.not()), origin)?;
        }
        self.merge(&branches, span)
    }

    /// Branches that no run of the model takes. After a loop that is cut, a run of the B may.
    fn skip_branches(&mut self, bodies: &[&Substitution]) -> Fallible<()> {
        if self.loops.may_cut_some_loop() {
            for body in bodies {
                self.note_missing_calls(body)?;
            }
        }
        Ok(())
    }
}

/// The bodies of an IF, a CASE or a SELECT, with the ELSE last.
pub fn bodies<'s, T>(
    branches: &'s [(T, Substitution)],
    otherwise: &'s Option<Box<Substitution>>,
) -> Vec<&'s Substitution> {
    branches.iter().map(|(_, body)| body).chain(otherwise.as_deref()).collect()
}
