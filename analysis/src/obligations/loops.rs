//! WHILE: the invariant stands for any number of turns, and what the body may write is forgotten.

use indexmap::IndexSet;
use prover::{Arrow, Op, Sort, Term, Variable};

use super::NoGoal;
use super::instance_graph::Located;
use super::path::{Claim, Reach};
use super::run::{Frame, Role, Run};
use super::{Attempt, Kind, formula};
use crate::b::ir::{
    Bound, Formula, FormulaKind, Loop, Span, Substitution, SubstitutionKind, Target,
};

/// A write as a loop or a sequence needs to know it beforehand.
pub struct Write<'a> {
    pub variable: Variable,
    /// The assignment, unless the write is made some other way or by a callee.
    pub assignment: Option<(&'a Target, &'a Formula)>,
    pub by_callee: bool,
}

impl<'a> Run<'a> {
    /// What a substitution may write, among the variables that exist outside it.
    pub fn writes(&self, substitution: &'a Substitution, frame: Frame) -> Attempt<Vec<Write<'a>>> {
        let (mut found, mut pending, mut called) =
            (Vec::new(), vec![(substitution, frame.instance, false)], IndexSet::new());
        while let Some((substitution, instance, by_callee)) = pending.pop() {
            let scope = self.scope(Frame { instance, ..frame });
            let mut note = |target: &'a Target, value: Option<&'a Formula>| {
                // A local that an earlier run of the same text declared is not in the state, and
                // does no harm.
                let is_local = self.locals.contains_key(&target.variable.symbol.declaration);
                if let (Ok(variable), false) =
                    (scope.variable(&target.variable), by_callee && is_local)
                {
                    let assignment = value.filter(|_| !by_callee).map(|value| (target, value));
                    found.push(Write { variable: variable.clone(), assignment, by_callee });
                }
            };
            match &substitution.kind {
                SubstitutionKind::Assign(pairs) => {
                    pairs.iter().for_each(|(target, value)| note(target, Some(value)))
                }
                SubstitutionKind::BecomesElement { targets, .. }
                | SubstitutionKind::BecomesSuchThat { targets, .. } => {
                    targets.iter().for_each(|target| note(target, None));
                }
                SubstitutionKind::Call { callee, results, .. } => {
                    results.iter().for_each(|target| note(target, None));
                    for seen in self.changed_by_code(callee, frame).filter(|_| !by_callee) {
                        let state = self.path.graph.instances[seen].state.iter().cloned();
                        found.extend(state.map(|variable| Write {
                            variable,
                            assignment: None,
                            by_callee: true,
                        }));
                    }
                    let Located { instance, operation } = self.callee(callee, instance)?;
                    if called.insert((instance, &operation.name)) {
                        pending.push((&operation.body, instance, true));
                    }
                }
                _ => {
                    let parts: Vec<&Substitution> = substitution.parts().collect();
                    pending.extend(parts.into_iter().rev().map(|part| (part, instance, by_callee)));
                }
            }
        }
        Ok(found)
    }

    pub fn repeat(&mut self, repeat: &'a Loop, frame: Frame, keyword: Span) -> Attempt {
        if self.matching.is_some() {
            return Err(NoGoal::LoopInAbstraction);
        }
        self.loop_invariant(repeat, frame, keyword, false)?;
        let writes = self.writes(&repeat.body, frame)?;
        for variable in writes.iter().map(|write| &write.variable).collect::<IndexSet<_>>() {
            let (old, new) = (self.path.value(variable), self.path.version(variable).term());
            self.set(variable, new.clone(), frame, keyword);
            if frame.role == Role::Code {
                self.keep_representation(
                    old,
                    new,
                    writes.iter().filter(|write| write.variable == *variable),
                );
            }
        }
        self.restrict(&repeat.invariant, frame, Kind::LoopInvariant)?;
        let condition = self.evaluate(&repeat.condition, frame)?;
        if frame.is_own() {
            let (state, mark) = (self.path.state.clone(), self.path.entries.len());
            let (variant, span) =
                (self.evaluate(&repeat.variant, frame.annotation())?, repeat.variant.span);
            self.path.prove(
                Claim::new(
                    Kind::LoopVariant,
                    Term::less_equal(Term::int(0), variant.clone()),
                    span,
                ),
                span,
            )?;
            self.path.guards.push(condition.clone());
            self.execute_branch(&repeat.body, frame)?;
            self.loop_invariant(repeat, frame, keyword, true)?;
            let lower = Term::less(self.evaluate(&repeat.variant, frame.trusted(span))?, variant);
            self.path.prove(Claim::new(Kind::LoopVariant, lower, span), span)?;
            self.path.guards.pop();
            self.path.entries.truncate(mark);
            self.path.state = state;
        }
        self.path.assume(condition.negated(), Reach::All);
        Ok(())
    }

    fn loop_invariant(
        &mut self,
        repeat: &Loop,
        frame: Frame,
        keyword: Span,
        after_turn: bool,
    ) -> Attempt {
        for conjunct in formula::conjuncts(&repeat.invariant).into_iter().filter(|_| frame.is_own())
        {
            let term = self.evaluate(conjunct, frame.trusted(keyword))?;
            let subject = if after_turn { self.subject(conjunct, frame) } else { Vec::new() };
            self.path.prove(
                Claim { subject, ..Claim::new(Kind::LoopInvariant, term, conjunct.span) },
                keyword,
            )?;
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
            Reach::Safety,
        );
    }
}
