//! Substitutions: assignments, sequences and conditionals, and the way to the other kinds.

use super::claim::{ClaimKind, FailureImpact};
use super::state::{Branch, SlotId};
use super::translator::Translator;
use crate::b::ir::{self, Selector, Span, Substitution, SubstitutionKind, SymbolKind, Target};
use crate::translate::Obstacle;
use crate::translate::emit::document::Origin;
use crate::translate::values::formula::Formula;
use crate::translate::values::set::{Set, refuel};
use crate::translate::values::value::Value;
use crate::translate::{Fallible, Untranslatable};

/// A target whose indices have been evaluated.
pub struct Place<'t> {
    pub target: &'t Target,
    pub slot: SlotId,
    steps: Vec<Step>,
}

enum Step {
    Index(Value, Span),
    Field(usize),
}

impl Translator<'_> {
    pub fn run(&mut self, substitution: &Substitution) -> Fallible<()> {
        self.check_size()?;
        let first = self.document.streams.len();
        let result = self.dispatch(substitution).map_err(|refusal| refusal.at(substitution.span));
        match &mut self.recorder {
            Some(recorder) => {
                recorder.statement(
                    substitution.span,
                    first..self.document.streams.len(),
                    result.err(),
                );
                Ok(())
            }
            None => result,
        }
    }

    pub fn place<'t>(&mut self, target: &'t Target) -> Fallible<Place<'t>> {
        let step = |selector: &Selector| match selector {
            Selector::Index(index) => Ok(Step::Index(self.evaluate(index)?, index.span)),
            Selector::Field(index) => Ok(Step::Field(*index as usize)),
        };
        let steps = target.path.iter().map(step).collect::<Fallible<_>>()?;
        Ok(Place { target, slot: self.slot_of(target)?, steps })
    }

    pub fn slot_of(&mut self, target: &Target) -> Fallible<SlotId> {
        let symbol = &target.variable.symbol;
        let slot = match symbol.kind {
            SymbolKind::Variable { .. } => {
                self.slot(self.instances.datum(self.frame.context.instance, &target.variable))?
            }
            _ => self.frame.locals.get(&symbol.declaration).copied(),
        };
        slot.ok_or_else(|| Obstacle::VanishedTarget(symbol.name.clone()).at(target.span))
    }

    pub fn assign(&mut self, place: &Place, value: &Value, span: Span) -> Fallible<()> {
        refuel();
        let whole = if place.steps.is_empty() {
            value.clone()
        } else {
            let old = self.read(place.slot, Some(place.target.span))?;
            self.replaced(&old, &place.steps, value)?
        };
        self.write(place.slot, &whole, Origin::new(span, ""))?;
        self.record_write(place);
        Ok(())
    }

    pub fn record_write(&mut self, place: &Place) {
        if let (Some(recorder), Some(version)) =
            (&mut self.recorder, self.state.current(place.slot))
        {
            recorder.occurrence(place.target.span, true, version.name.clone());
        }
    }

    /// Runs the first body whose condition holds. `condition` is asked in turn, with the earlier
    /// ones false.
    pub fn conditional(
        &mut self,
        bodies: &[&Substitution],
        span: Span,
        mut condition: impl FnMut(&mut Self, usize) -> Fallible<Formula>,
    ) -> Fallible<()> {
        let (mut branches, mut remaining, here) = (Vec::new(), Formula::truth(true), self.here());
        for (index, body) in bodies.iter().enumerate() {
            let mark = self.state.open(remaining.clone());
            let own = condition(self, index);
            self.state.close(mark);
            // The editor shows every branch, even one that no run takes.
            let own = if self.recorder.is_some() { own? } else { own?.settled() };
            if own.as_literal() == Some(0) && self.recorder.is_none() {
                self.leave_untaken(&[body])?;
                continue;
            }
            let origin = Origin::new(span, "a condition of ");
            let own = self.document.shorten(here, "condition", own, origin)?;
            let taken = self.document.shorten(here, "condition", remaining.and(&own), origin)?;
            let changes = self.branch(taken.clone(), |this| this.run(body))?;
            branches.push(Branch { condition: own.clone(), taken, changes });
            if own.as_literal() == Some(1) || index + 1 == bodies.len() {
                self.leave_untaken(&bodies[index + 1..])?;
                break;
            }
            remaining =
                self.document.shorten(here, "condition", remaining.and(&own.not()), origin)?;
        }
        self.merge(&branches, span)
    }

    /// Branches that no run of the model takes. After a loop that is cut, a run of the B may.
    fn leave_untaken(&mut self, bodies: &[&Substitution]) -> Fallible<()> {
        if self.loops.doubtful.is_empty() {
            Ok(())
        } else {
            bodies.iter().try_for_each(|body| self.note_unseen(body))
        }
    }

    fn dispatch(&mut self, substitution: &Substitution) -> Fallible<()> {
        let span = substitution.span;
        match &substitution.kind {
            SubstitutionKind::Skip => Ok(()),
            SubstitutionKind::Assign(pairs) => {
                let evaluated = pairs
                    .iter()
                    .map(|(target, value)| Ok((self.place(target)?, self.evaluate(value)?)));
                let evaluated = evaluated.collect::<Fallible<Vec<_>>>()?;
                evaluated.iter().try_for_each(|(place, value)| self.assign(place, value, span))
            }
            SubstitutionKind::Sequence(parts) => parts.iter().try_for_each(|part| self.run(part)),
            SubstitutionKind::Parallel(parts) => {
                let guards = self.blocked.as_ref().map(Vec::len);
                let changes = parts
                    .iter()
                    .map(|part| self.branch(Formula::truth(true), |this| this.run(part)));
                let changes = changes.collect::<Fallible<Vec<_>>>()?;
                // A guard in one part does not spare the others their faults, on whichever side
                // they stand.
                if guards != self.blocked.as_ref().map(Vec::len) {
                    self.guarded.end = self.claims.mark();
                }
                let mut written = rustc_hash::FxHashSet::default();
                for (slot, version) in changes.into_iter().flatten() {
                    if !written.insert(slot) {
                        return Err(Obstacle::ParallelWrites(
                            self.state.slots[slot.0].name.clone(),
                        )
                        .into());
                    }
                    self.state.set(slot, version);
                }
                Ok(())
            }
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
                    let matches = labels
                        .iter()
                        .map(|label: &ir::Formula| selector.equals(&this.evaluate(label)?));
                    Ok(Formula::any(matches.collect::<Fallible<Vec<_>>>()?))
                })
            }
            SubstitutionKind::Var { variables, body } => {
                variables.iter().for_each(|variable| _ = self.local(variable));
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
            SubstitutionKind::While(repeat) => self.repeat(repeat, span),
            SubstitutionKind::Call { callee, arguments, results } => {
                self.call(callee, arguments, results, span)
            }
            SubstitutionKind::Error => Err(Obstacle::FaultySubstitution.into()),
        }
    }

    /// `whole` with `part` at the end of `steps`. In code an index must be in the domain; elsewhere
    /// it joins it.
    fn replaced(&mut self, whole: &Value, steps: &[Step], part: &Value) -> Fallible<Value> {
        match steps {
            [] => Ok(part.clone()),
            [Step::Field(changed), rest @ ..] => {
                let (label, old) =
                    whole.fields()?.get(*changed).ok_or_else(Untranslatable::ill_typed)?;
                let new = self.replaced(old, rest, part)?;
                Value::record(whole.fields()?, |name, old| {
                    Ok(if name == label { &new } else { old }.clone())
                })
            }
            [Step::Index(index, span), rest @ ..] => {
                let function = whole.set()?;
                let new = if rest.is_empty() {
                    part.clone()
                } else {
                    self.replaced(&function.at(index)?, rest, part)?
                };
                if !self.in_implementation() && rest.is_empty() {
                    return Ok(function
                        .overridden(&Set::listed(vec![Value::pair(index.clone(), new)]))?
                        .into());
                }
                let is_function =
                    if rest.is_empty() { Formula::truth(true) } else { function.is_function()? };
                self.claim(
                    ClaimKind::WellDefinedness,
                    *span,
                    function.domain()?.contains(index)?.and(&is_function),
                )?;
                Ok(function.updated(index.clone(), new)?.into())
            }
        }
    }
}

pub fn bodies<'s, T>(
    branches: &'s [(T, Substitution)],
    otherwise: &'s Option<Box<Substitution>>,
) -> Vec<&'s Substitution> {
    branches.iter().map(|(_, body)| body).chain(otherwise.as_deref()).collect()
}
