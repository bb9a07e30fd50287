//! Assignments, to a variable or to a part of one.

use crate::b::ir::{self, Selector, Span, Target};
use crate::translate::emit::claim::ClaimKind;
use crate::translate::emit::origin::Origin;
use crate::translate::execute::Translator;
use crate::translate::execute::recorder::Access;
use crate::translate::execute::state::{Element, SlotId};
use crate::translate::values::formula::Formula;
use crate::translate::values::set::Set;
use crate::translate::values::value::Value;
use crate::translate::{Fallible, Obstacle};

/// A target whose indices have been evaluated.
pub struct Place {
    slot: SlotId,
    /// That of the target.
    span: Span,
    steps: Vec<PlaceStep>,
}

enum PlaceStep {
    Index(Value, Span),
    Field(usize),
}

impl Place {
    pub fn slot(&self) -> SlotId {
        self.slot
    }

    /// The element that a value is written to, if the target is a variable with indices only.
    fn element(&self, value: &Value) -> Option<Element> {
        let index = |step: &PlaceStep| match step {
            PlaceStep::Index(index, _) => Some(index.clone()),
            PlaceStep::Field(_) => None,
        };
        let indices: Vec<Value> = self.steps.iter().map(index).collect::<Option<_>>()?;
        (!indices.is_empty()).then(|| Element { indices, value: value.clone() })
    }
}

impl Translator<'_> {
    /// `x, y := E, F`, which evaluates everything before it writes anything.
    pub fn assign_all(&mut self, pairs: &[(Target, ir::Formula)], span: Span) -> Fallible<()> {
        let mut evaluated = Vec::new();
        for (target, value) in pairs {
            evaluated.push((self.place(target)?, self.evaluate(value)?));
        }
        for (place, value) in &evaluated {
            self.assign(place, value, span)?;
        }
        Ok(())
    }

    pub fn places(&mut self, targets: &[Target]) -> Fallible<Vec<Place>> {
        targets.iter().map(|target| self.place(target)).collect()
    }

    pub fn assign(&mut self, place: &Place, value: &Value, span: Span) -> Fallible<()> {
        self.budget.refuel();
        let whole = if place.steps.is_empty() {
            value.clone()
        } else {
            let old = self.read_at(place.slot, place.span)?;
            self.replaced(&old, &place.steps, value)?
        };
        self.write(place.slot, &whole, Origin::at(span))?;
        self.note_assignment(place.slot, place.element(value), span);
        self.record_write(place);
        Ok(())
    }

    /// Notes the version that a target has just got.
    pub fn record_write(&mut self, place: &Place) {
        if self.recorder.is_some()
            && let Some(version) = self.state.current(place.slot).cloned()
        {
            self.record_version(place.span, Access::Write, place.slot, &version);
        }
    }

    fn place(&mut self, target: &Target) -> Fallible<Place> {
        let mut steps = Vec::new();
        for selector in &target.path {
            steps.push(match selector {
                Selector::Index(index) => PlaceStep::Index(self.evaluate(index)?, index.span),
                Selector::Field(index) => PlaceStep::Field(*index as usize),
            });
        }
        let Some(slot) = self.slot_named(&target.variable)? else {
            let name = target.variable.symbol.name.clone();
            return Err(Obstacle::VanishedTarget(name).at(target.span));
        };
        Ok(Place { slot, span: target.span, steps })
    }

    /// `whole` with `part` at the end of `steps`. In code an index must be in the domain; elsewhere
    /// it joins it.
    fn replaced(&mut self, whole: &Value, steps: &[PlaceStep], part: &Value) -> Fallible<Value> {
        match steps {
            [] => Ok(part.clone()),
            [PlaceStep::Field(changed), rest @ ..] => {
                let (label, old) = whole.fields()?.get(*changed).ok_or(Obstacle::IllTyped)?;
                let new = self.replaced(old, rest, part)?;
                Value::record(whole.fields()?, |name, old| {
                    Ok(if name == label { &new } else { old }.clone())
                })
            }
            [PlaceStep::Index(index, _)] if !self.in_implementation() => {
                let pair =
                    Set::listed(&self.budget, vec![Value::pair(index.clone(), part.clone())]);
                Ok(whole.set()?.overridden(&pair)?.into())
            }
            [PlaceStep::Index(index, span), rest @ ..] => {
                let function = whole.set()?;
                let (new, is_function) = if rest.is_empty() {
                    (part.clone(), Formula::truth(true))
                } else {
                    (self.replaced(&function.at(index)?, rest, part)?, function.is_function()?)
                };
                let defined = function.domain()?.contains(index)?.and(&is_function);
                self.claim(ClaimKind::WellDefinedness, *span, defined)?;
                Ok(function.updated(index.clone(), new)?.into())
            }
        }
    }
}
