//! WHILE: the invariant stands for any number of iterations, and what the body may write is
//! forgotten.

use indexmap::IndexSet;
use prover::{Arrow, Op, Sort, Term};

use super::writes::Write;
use super::{Frame, Role, Run};
use crate::b::ir::{Bound, Formula, FormulaKind, Loop, Span, Substitution};
use crate::obligations::path::{Claim, UsableBy};
use crate::obligations::{Fallible, Kind, NoGoal, formula};

/// Where the invariant of a loop is proved.
#[derive(Clone, Copy)]
enum Moment {
    OnEntry,
    AfterIteration,
}

impl<'a> Run<'a> {
    /// Runs a loop. Its goals are placed at `keyword`, which is its WHILE.
    pub(super) fn execute_loop(
        &mut self,
        repeat: &'a Loop,
        frame: Frame,
        keyword: Span,
    ) -> Fallible {
        if self.matching.is_some() {
            return Err(NoGoal::LoopInAbstraction);
        }
        if frame.is_own() {
            self.prove_loop_invariant(repeat, frame, keyword, Moment::OnEntry)?;
        }
        self.forget_writes(&repeat.body, frame, keyword)?;
        self.restrict(&repeat.invariant, frame, Kind::LoopInvariant)?;
        let condition = self.evaluate(&repeat.condition, frame)?;
        if frame.is_own() {
            self.prove_iteration(repeat, &condition, frame, keyword)?;
        }
        self.path.assume(condition.negated(), UsableBy::AllGoals);
        Ok(())
    }

    /// Gives any value to each variable that the body of a loop may write.
    fn forget_writes(&mut self, body: &'a Substitution, frame: Frame, keyword: Span) -> Fallible {
        let writes = self.writes(body, frame)?;
        for variable in writes.iter().map(|write| &write.variable).collect::<IndexSet<_>>() {
            let (old, new) = (self.path.value(variable), self.path.version(variable).term());
            self.set(variable, new.clone(), frame, keyword);
            if frame.role == Role::Code {
                let own = writes.iter().filter(|write| write.variable == *variable);
                self.keep_representation(old, new, own);
            }
        }
        Ok(())
    }

    /// Proves that the variant is natural, and that an iteration keeps the invariant and lowers the
    /// variant. Nothing that the iteration assumes or writes remains on the path.
    fn prove_iteration(
        &mut self,
        repeat: &'a Loop,
        condition: &Term,
        frame: Frame,
        keyword: Span,
    ) -> Fallible {
        let (state, mark) = (self.path.state.clone(), self.path.entries.len());
        let span = repeat.variant.span;
        let variant = self.evaluate(&repeat.variant, frame.annotation())?;
        let natural = Term::less_equal(Term::int(0), variant.clone());
        self.path.prove(Claim::new(Kind::LoopVariant, natural, span), span)?;
        self.path.guards.push(condition.clone());
        self.execute_branch(&repeat.body, frame)?;
        self.prove_loop_invariant(repeat, frame, keyword, Moment::AfterIteration)?;
        let lower = Term::less(self.evaluate(&repeat.variant, frame.trusted(span))?, variant);
        self.path.prove(Claim::new(Kind::LoopVariant, lower, span), span)?;
        self.path.guards.pop();
        self.path.entries.truncate(mark);
        self.path.state = state;
        Ok(())
    }

    fn prove_loop_invariant(
        &mut self,
        repeat: &Loop,
        frame: Frame,
        keyword: Span,
        moment: Moment,
    ) -> Fallible {
        for conjunct in formula::conjuncts(&repeat.invariant) {
            let term = self.evaluate(conjunct, frame.trusted(keyword))?;
            let subject = match moment {
                Moment::OnEntry => Vec::new(),
                Moment::AfterIteration => self.subject(conjunct, frame),
            };
            let claim = Claim { subject, ..Claim::new(Kind::LoopInvariant, term, conjunct.span) };
            self.path.prove(claim, keyword)?;
        }
        Ok(())
    }

    /// What a loop keeps whatever its invariant: writing cells leaves an array's domain as it is,
    /// and a result whose overflow is checked lies in INT.
    fn keep_representation<'w>(
        &mut self,
        old: Term,
        new: Term,
        writes: impl Iterator<Item = &'w Write<'w>>,
    ) {
        let assignments: Option<Vec<_>> = writes.map(|write| write.assignment).collect();
        let Some(assignments) = assignments else { return };
        let (low, high) = self.path.graph.bounds;
        let is_checked = |value: &Formula| match &value.kind {
            FormulaKind::Apply(Op::Int(literal), _) => (low.into()..=high.into()).contains(literal),
            FormulaKind::Apply(op, _) => {
                matches!(op, Op::Add | Op::Subtract | Op::Multiply | Op::Power)
            }
            _ => false,
        };
        let kept = match old.sort().ends() {
            Some((_, cell)) if assignments.iter().all(|(target, _)| !target.path.is_empty()) => {
                let ends = [Term::apply(Op::Domain, [old.clone()]), Term::universe(cell.clone())];
                Term::apply(Op::Relations(Arrow::TOTAL_FUNCTION), ends)
            }
            None if *old.sort() == Sort::Int
                && assignments.iter().all(|(_, value)| is_checked(value)) =>
            {
                formula::bound(Bound::Int, (low, high))
            }
            _ => return,
        };
        self.path.assume(
            Term::implies(Term::member(old, kept.clone()), Term::member(new, kept)),
            UsableBy::SafetyGoals,
        );
    }
}
