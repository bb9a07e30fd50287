//! IF, CASE, SELECT, CHOICE and `||`. Each branch is run from the same state, and the states are
//! merged afterwards.

use std::ops::Range;

use indexmap::IndexSet;
use prover::{Sort, Term, Variable};

use super::{Frame, Run};
use crate::b::ir::{Formula, Span, Substitution};
use crate::obligations::path::{Claim, State, value_in};
use crate::obligations::{Fallible, Justification, Kind, NoGoal};

/// One side of a fork.
type Arm<'r, 'a> = &'r dyn Fn(&mut Run<'a>) -> Fallible;

/// Branches of which the first whose condition holds is run.
struct Cascade<'r, 'a> {
    /// Evaluates the condition of a branch, given its index.
    condition: &'r dyn Fn(&mut Run<'a>, usize) -> Fallible<Term>,
    bodies: Vec<&'a Substitution>,
    otherwise: Option<&'a Substitution>,
}

impl<'a> Run<'a> {
    pub(super) fn execute_if(
        &mut self,
        branches: &'a [(Formula, Substitution)],
        otherwise: Option<&'a Substitution>,
        frame: Frame,
        span: Span,
    ) -> Fallible {
        let condition = |run: &mut Self, index: usize| run.evaluate(&branches[index].0, frame);
        let bodies = branches.iter().map(|(_, body)| body).collect();
        self.cascade(&Cascade { condition: &condition, bodies, otherwise }, 0, frame, span)
    }

    pub(super) fn execute_case(
        &mut self,
        selector: &Formula,
        branches: &'a [(Vec<Formula>, Substitution)],
        otherwise: Option<&'a Substitution>,
        frame: Frame,
        span: Span,
    ) -> Fallible {
        let selector = self.evaluate(selector, frame)?;
        let condition = |run: &mut Self, index: usize| {
            let mut tests = Vec::new();
            for label in &branches[index].0 {
                tests.push(Term::equal(selector.clone(), run.evaluate(label, frame.annotation())?));
            }
            Ok(Term::or(tests))
        };
        let bodies = branches.iter().map(|(_, body)| body).collect();
        self.cascade(&Cascade { condition: &condition, bodies, otherwise }, 0, frame, span)
    }

    /// Any branch whose guard holds may run. The ELSE runs only where no guard holds.
    pub(super) fn execute_select(
        &mut self,
        branches: &'a [(Formula, Substitution)],
        otherwise: Option<&'a Substitution>,
        frame: Frame,
        span: Span,
    ) -> Fallible {
        let arm = |run: &mut Self, index: usize| {
            if let Some((guard, body)) = branches.get(index) {
                run.restrict_as(guard, frame, Kind::Guard, run.justify_guard(frame)?)?;
                return run.execute(body, frame);
            }
            for (guard, _) in branches {
                let term = run.evaluate(guard, frame.trusted(span))?.negated();
                run.restrict_to(
                    Claim::new(Kind::Guard, term, guard.span),
                    frame,
                    Justification::Branch,
                );
            }
            otherwise.map_or(Ok(()), |body| run.execute(body, frame))
        };
        self.any_of(0..branches.len() + usize::from(otherwise.is_some()), &arm, span)
    }

    /// Runs one of the arms, whichever. A free Boolean picks a half of them, and so on down.
    pub fn any_of(
        &mut self,
        arms: Range<usize>,
        arm: &dyn Fn(&mut Self, usize) -> Fallible,
        span: Span,
    ) -> Fallible {
        match arms.len() {
            0 => return Ok(()),
            1 => return arm(self, arms.start),
            _ => {}
        }
        let choice = self.path.version(&Variable::new("_choice", Sort::Bool));
        self.add_choice(&choice);
        self.path.alternatives.extend([choice.term(), choice.term().negated()]);
        let middle = arms.start + arms.len() / 2;
        let first = |run: &mut Self| run.any_of(arms.start..middle, arm, span);
        let second = |run: &mut Self| run.any_of(middle..arms.end, arm, span);
        self.fork(choice.term(), [&first, &second], span)
    }

    /// Each part starts from the same state and knows nothing of the others' guards.
    pub(super) fn parallel(&mut self, parts: &'a [Substitution], frame: Frame) -> Fallible {
        let (start, mark) = (self.path.state.clone(), self.path.entries.len());
        let (mut end, mut entries) = (start.clone(), Vec::new());
        for part in parts {
            self.execute(part, frame)?;
            entries.extend(self.path.entries.drain(mark..));
            for (variable, value) in std::mem::replace(&mut self.path.state, start.clone()) {
                let old = value_in(&start, &variable);
                if value != old
                    && end.insert(variable.clone(), value).is_some_and(|other| other != old)
                {
                    return Err(NoGoal::WrittenInParallel { variable: variable.name.clone() });
                }
            }
        }
        self.path.entries.extend(entries);
        self.path.state = end;
        Ok(())
    }

    /// Runs a branch, and asks whether what it assumes can hold.
    pub fn execute_branch(&mut self, body: &'a Substitution, frame: Frame) -> Fallible {
        self.execute(body, frame)?;
        if frame.is_own() && self.matching.is_none() {
            self.path.probe();
        }
        Ok(())
    }

    /// Runs the branches of a cascade from `index` on.
    fn cascade(
        &mut self,
        cascade: &Cascade<'_, 'a>,
        index: usize,
        frame: Frame,
        span: Span,
    ) -> Fallible {
        let Some(body) = cascade.bodies.get(index) else {
            return cascade.otherwise.map_or(Ok(()), |body| self.execute_branch(body, frame));
        };
        let test = (cascade.condition)(self, index)?;
        let rest = |run: &mut Self| run.cascade(cascade, index + 1, frame, span);
        self.fork(test, [&|run| run.execute_branch(body, frame), &rest], span)
    }

    /// Runs the first arm where the condition holds and the second where it does not.
    fn fork(&mut self, condition: Term, arms: [Arm<'_, 'a>; 2], span: Span) -> Fallible {
        let start = self.path.state.clone();
        let mut ends: Vec<State> = Vec::new();
        for (guard, arm) in [condition.clone(), condition.negated()].into_iter().zip(arms) {
            self.path.guards.push(guard);
            arm(self)?;
            self.path.guards.pop();
            ends.push(std::mem::replace(&mut self.path.state, start.clone()));
        }
        for variable in ends.iter().flat_map(State::keys).collect::<IndexSet<_>>() {
            let (then, otherwise) = (value_in(&ends[0], variable), value_in(&ends[1], variable));
            if then == otherwise {
                self.path.state.insert(variable.clone(), then);
            } else if self.matching.is_some() {
                self.merge_matched(variable, &condition, [then, otherwise], span);
            } else {
                self.path.write(variable, Term::ite(condition.clone(), then, otherwise), None);
            }
        }
        Ok(())
    }
}
