//! Evaluates formulas in the current state, and assumes or proves predicates there.

use prover::{Term, Variable};

use super::{Frame, Role, Run};
use crate::b::ir::{Formula, Span};
use crate::obligations::formula::{self, ConditionKind};
use crate::obligations::hypotheses::Conjunct;
use crate::obligations::path::{Claim, UsableBy};
use crate::obligations::witness::Choice;
use crate::obligations::{Fallible, Justification, Kind, Origin};

impl Run<'_> {
    /// A formula's value in the current state, with goals for its conditions in the component's own
    /// text.
    pub fn evaluate(&mut self, formula: &Formula, frame: Frame) -> Fallible<Term> {
        if !frame.is_own() {
            return Ok(self.path.now(&formula::lower(formula, &self.scope(frame))?));
        }
        let (term, conditions) = formula::lower_with_conditions(formula, &self.scope(frame))?;
        for condition in conditions {
            let kind = match condition.kind {
                ConditionKind::Defined => Kind::WellDefinedness,
                ConditionKind::WithinInt if frame.role == Role::Code => Kind::Overflow,
                ConditionKind::WithinInt => continue,
            };
            self.path.prove_condition(kind, self.path.now(&condition.term), condition.span)?;
        }
        Ok(self.path.now(&term))
    }

    /// Goes on only where a predicate holds.
    pub fn restrict(&mut self, predicate: &Formula, frame: Frame, kind: Kind) -> Fallible {
        self.restrict_as(predicate, frame, kind, Justification::Branch)
    }

    /// As [`Run::restrict`], for a predicate that is more than the condition of a branch.
    pub fn restrict_as(
        &mut self,
        predicate: &Formula,
        frame: Frame,
        kind: Kind,
        justification: Justification,
    ) -> Fallible {
        for conjunct in formula::conjuncts(predicate) {
            let term = self.evaluate(conjunct, frame.annotation())?;
            let subject =
                if self.matching.is_some() { self.subject(conjunct, frame) } else { Vec::new() };
            self.restrict_to(
                Claim { subject, ..Claim::new(kind, term, conjunct.span) },
                frame,
                justification,
            );
        }
        Ok(())
    }

    /// Assumes a claim; while matching, it has to be made true instead.
    pub fn restrict_to(&mut self, claim: Claim, frame: Frame, justification: Justification) {
        if self.matching.is_some() {
            self.claim(claim);
        } else {
            self.assume(claim.term, claim.conjunct, frame, justification);
        }
    }

    pub fn assume(&mut self, fact: Term, span: Span, frame: Frame, justification: Justification) {
        let level = self.path.graph.level_of(frame.instance);
        self.path.assume_from(
            Origin { justification, fact, span: Some(span), level },
            UsableBy::AllGoals,
        );
    }

    /// Assumes a precondition or an assertion that is proved where it is written.
    pub fn assume_proved(
        &mut self,
        condition: &Formula,
        frame: Frame,
        justification: Justification,
    ) -> Fallible {
        // Peers could prove their assertions from each other's.
        if self.path.graph.instances[frame.instance].is_peer {
            return Ok(());
        }
        let Some(matching) = &self.matching else {
            return self.restrict_as(condition, frame, Kind::Precondition, justification);
        };
        // It was proved only for the runs that get this far.
        let reached = Term::and(matching.claims.iter().map(Claim::guarded));
        let term = Term::implies(reached, self.evaluate(condition, frame)?);
        let mentions = |choice: &Choice| {
            self.path.guards.iter().chain([&term]).any(|t| t.mentions(&choice.variable))
        };
        if !self.matching.iter().flat_map(|matching| &matching.choices).any(mentions) {
            self.assume(term, condition.span, frame, justification);
        }
        Ok(())
    }

    /// Proves each conjunct of a predicate at `site` (or at itself), then assumes it.
    pub fn prove_and_assume(
        &mut self,
        predicate: &Formula,
        frame: Frame,
        kind: Kind,
        site: Option<Span>,
    ) -> Fallible {
        for conjunct in formula::conjuncts(predicate) {
            let term = self.evaluate(conjunct, frame.annotation())?;
            self.path.prove(
                Claim::new(kind, term.clone(), conjunct.span),
                site.unwrap_or(conjunct.span),
            )?;
            self.path.assume(term, UsableBy::AllGoals);
        }
        Ok(())
    }

    /// Proves conjuncts in the current state.
    pub fn preserve(&mut self, conjuncts: &[Conjunct], header: Span) -> Fallible {
        for Conjunct { term, span } in conjuncts {
            let now = self.path.now(term);
            if !self.path.context.shows(&now) {
                let claim = Claim {
                    subject: term.free_variables(),
                    ..Claim::new(Kind::Invariant, now, *span)
                };
                self.path.prove(claim, header)?;
            }
        }
        Ok(())
    }

    /// The variables that a formula names. See [`Claim::subject`].
    pub fn subject(&self, formula: &Formula, frame: Frame) -> Vec<Variable> {
        let scope = self.scope(frame);
        formula::references(formula)
            .into_iter()
            .filter_map(|name| scope.variable(name).ok().cloned())
            .collect()
    }
}
