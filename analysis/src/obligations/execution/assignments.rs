//! The substitutions that write variables: `:=`, `::` and `:(...)`.

use prover::{Op, Term, Variable};

use super::{Frame, Role, Run};
use crate::b::ir::{Formula, Selector, Span, Target};
use crate::obligations::graph::before_of;
use crate::obligations::path::Claim;
use crate::obligations::{Fallible, Kind, NoGoal, definedness, formula};

impl Run<'_> {
    /// `x, y := E, F`.
    pub(super) fn becomes_equal(
        &mut self,
        pairs: &[(Target, Formula)],
        frame: Frame,
        span: Span,
    ) -> Fallible {
        let values = pairs.iter().map(|(_, value)| self.evaluate(value, frame));
        let values = values.collect::<Fallible<Vec<_>>>()?;
        self.assign(pairs.iter().map(|(target, _)| target).zip(values), frame, span)
    }

    /// `x, y :: S`.
    pub(super) fn becomes_element(
        &mut self,
        targets: &[Target],
        set: &Formula,
        frame: Frame,
        span: Span,
    ) -> Fallible {
        let members = self.evaluate(set, frame.annotation())?;
        let values = self.choose_for(targets, frame)?;
        let tuple =
            values.iter().cloned().reduce(|left, right| Term::apply(Op::Pair, [left, right]));
        let term = tuple.map_or(Term::bool(true), |tuple| Term::member(tuple, members));
        let subject = self.variables(targets, frame)?;
        let claim = Claim { subject, ..Claim::new(Kind::Refinement, term, span) };
        self.restrict_to(claim, frame, self.justify_choice(frame)?);
        self.assign(targets.iter().zip(values), frame, span)
    }

    /// `x, y :(P)`, where `x$0` stands for the value before this statement.
    pub(super) fn becomes_such_that(
        &mut self,
        targets: &[Target],
        predicate: &Formula,
        frame: Frame,
        span: Span,
    ) -> Fallible {
        let symbols = targets.iter().map(|target| &target.variable.symbol);
        formula::require_ranges(symbols, predicate, &self.scope(frame))?;
        let variables = self.variables(targets, frame)?;
        let old: Vec<_> = variables.iter().map(|it| (before_of(it), self.path.value(it))).collect();
        let values = self.choose_for(targets, frame)?;
        self.assign(targets.iter().zip(values), frame, span)?;
        self.path.state.extend(old);
        self.restrict_as(predicate, frame, Kind::Refinement, self.justify_choice(frame)?)?;
        self.forget(variables.iter().map(before_of));
        Ok(())
    }

    /// Every index is read before anything is written.
    pub fn assign<'t>(
        &mut self,
        pairs: impl Iterator<Item = (&'t Target, Term)>,
        frame: Frame,
        span: Span,
    ) -> Fallible {
        let mut updates: Vec<(Variable, Term)> = Vec::new();
        for (target, value) in pairs {
            let variable = self.variable(target, frame)?;
            let earlier = updates
                .iter()
                .position(|(other, _)| *other == variable)
                .map(|index| updates.remove(index).1);
            let whole = self.updated(
                earlier.unwrap_or_else(|| self.path.value(&variable)),
                &target.path,
                value,
                frame,
            )?;
            if *whole.sort() != variable.sort {
                return Err(NoGoal::AssignmentOfAnotherType { variable: variable.name.clone() });
            }
            updates.push((variable, whole));
        }
        for (variable, value) in updates {
            self.set(&variable, value, frame, span);
        }
        Ok(())
    }

    /// Writes a whole variable.
    pub fn set(&mut self, variable: &Variable, value: Term, frame: Frame, span: Span) {
        if self.matching.is_some() {
            return self.set_matched(variable, value, span);
        }
        let statement = match frame.role {
            Role::Trusted(site) => self.path.graph.is_taken(&variable.name).then_some(site),
            _ => Some(span),
        };
        self.path.write(variable, value, statement);
    }

    /// The variable that a target is, or is a part of.
    pub fn variable(&self, target: &Target, frame: Frame) -> Fallible<Variable> {
        self.scope(frame).variable(&target.variable).cloned()
    }

    pub fn variables(&self, targets: &[Target], frame: Frame) -> Fallible<Vec<Variable>> {
        targets.iter().map(|target| self.variable(target, frame)).collect()
    }

    /// Any value for each target.
    fn choose_for(&mut self, targets: &[Target], frame: Frame) -> Fallible<Vec<Term>> {
        let mut values = Vec::new();
        for target in targets {
            let variable = self.variable(target, frame)?;
            let part =
                target.path.iter().try_fold(&variable.sort, |sort, selector| match selector {
                    Selector::Index(_) => sort.ends().map(|(_, cell)| cell),
                    Selector::Field(index) => {
                        sort.fields()?.get(*index as usize).map(|(_, field)| field)
                    }
                });
            values.push(self.choose(&Variable::new(
                variable.name.clone(),
                part.unwrap_or(&variable.sort).clone(),
            )));
        }
        Ok(values)
    }

    /// `old` with the part that the selectors lead to replaced by `value`.
    fn updated(
        &mut self,
        old: Term,
        selectors: &[Selector],
        value: Term,
        frame: Frame,
    ) -> Fallible<Term> {
        let Some((selector, rest)) = selectors.split_first() else { return Ok(value) };
        match selector {
            Selector::Field(index) => {
                let inner = self.updated(
                    Term::apply(Op::Field(*index), [old.clone()]),
                    rest,
                    value,
                    frame,
                )?;
                Ok(Term::apply(Op::WithField(*index), [old, inner]))
            }
            Selector::Index(formula) => {
                let index = self.evaluate(formula, frame)?;
                if frame.role == Role::Code || (frame.is_own() && !rest.is_empty()) {
                    let condition = definedness::in_domain(&index, &old);
                    self.path.prove_condition(Kind::WellDefinedness, condition, formula.span)?;
                }
                let inner = self.updated(
                    Term::apply(Op::Apply, [old.clone(), index.clone()]),
                    rest,
                    value,
                    frame,
                )?;
                let cell = Term::apply(Op::Extension, [Term::apply(Op::Pair, [index, inner])]);
                Ok(Term::apply(Op::Override, [old, cell]))
            }
        }
    }
}
