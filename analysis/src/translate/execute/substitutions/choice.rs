//! Substitutions that choose. A choice is an input, under a constraint that applies only where it
//! can be met.
//!
//! That it can be met is a claim, so a specification without a solution shows as a failure and ends
//! no run.

use std::sync::Arc;

use smol_str::SmolStr;

use super::assignment::Place;
use super::theorem::narrowing_guards;
use super::{ChosenVariable, Feasibility, feasibility};
use crate::b::ir::{self, Span, Substitution, Symbol, Target};
use crate::translate::emit::claim::{ClaimKind, FailureImpact};
use crate::translate::emit::omission::OmissionReason;
use crate::translate::emit::origin::{Note, Origin};
use crate::translate::evaluate::binding::{Fact, Unknown, ValueSource, facts};
use crate::translate::evaluate::names::{NameKey, conjuncts};
use crate::translate::evaluate::partial::{narrowing, partial_parts};
use crate::translate::evaluate::scope::Scope;
use crate::translate::execute::Translator;
use crate::translate::execute::claims::PredicateUse;
use crate::translate::execute::state::SlotId;
use crate::translate::values::Range;
use crate::translate::values::formula::Formula;
use crate::translate::values::shape::Shape;
use crate::translate::values::value::{MAX_LISTED, Value};
use crate::translate::{Fallible, Obstacle};

/// The values that were chosen for some variables.
struct Choice {
    /// With those values.
    scope: Scope,
    variables: Vec<ChosenVariable>,
}

impl Translator<'_> {
    pub fn choice(&mut self, bodies: &[Substitution], span: Span) -> Fallible<()> {
        let pick = self.branch_input(bodies.len(), span)?;
        self.conditional(&bodies.iter().collect::<Vec<_>>(), span, |_, index| {
            Ok(if index + 1 == bodies.len() {
                Formula::truth(true)
            } else {
                pick.equals(&Formula::integer(index as i128))
            })
        })
    }

    /// An input names a branch. The first from there on whose guard holds runs, or else the last
    /// whose guard does.
    pub fn select(
        &mut self,
        branches: &[(ir::Formula, Substitution)],
        bodies: &[&Substitution],
        span: Span,
    ) -> Fallible<()> {
        let mut guards = Vec::new();
        for (guard, body) in branches {
            let theorems = self.early_theorems(guard, body);
            if !theorems.is_empty() {
                let scope = self.scope(&[&[guard], &theorems[..]].concat(), &[]);
                self.claim_theorems(&scope, guard, &theorems)?;
            }
            let holds = self.evaluate(guard)?.scalar()?;
            guards.push(self.shorten("guard", holds, Origin::at(guard.span))?);
        }
        let has_else = bodies.len() > branches.len();
        if !has_else {
            self.require_guard(Formula::any(guards.clone()), span)?;
        }
        let pick = self.branch_input(guards.len(), span)?;
        self.conditional(bodies, span, |_, index| {
            let Some(guard) = guards.get(index) else { return Ok(Formula::truth(true)) };
            let later = Formula::any(guards[index + 1..].iter().cloned());
            Ok(guard.and(&pick.at_most(&Formula::integer(index as i128)).or(&later.not())))
        })
    }

    pub fn any(
        &mut self,
        variables: &[Arc<Symbol>],
        predicate: &ir::Formula,
        body: &Substitution,
        span: Span,
    ) -> Fallible<()> {
        let (unknowns, slots) = (Unknown::of_each(variables), self.declare_locals(variables));
        let (theorems, parts) = (self.early_theorems(predicate, body), conjuncts(predicate));
        let outer = self.scope(&[&[predicate], &theorems[..]].concat(), &unknowns);
        let guards = narrowing_guards(&unknowns, &parts, &theorems);
        let choice = self.choose_values(&outer, &unknowns, &slots, &guards, span)?;
        self.claim_theorems(&choice.scope, predicate, &theorems)?;
        if !self.guards.can_block() {
            self.constrain_to_predicate(&outer, &choice, predicate, span)?;
            return self.run(body);
        }
        let holds = self.checked(&choice.scope, predicate)?.scalar()?;
        self.note_parameters(&slots)?;
        let holds = self.shorten("guard", holds.settled(), Origin::at(predicate.span))?;
        self.require_guard(holds.clone(), span)?;
        // If the guard fails the whole operation is undone, so no merge is needed here.
        let changes = self.branch(holds, |this| this.run(body))?;
        self.keep(changes);
        Ok(())
    }

    pub fn becomes_such_that(
        &mut self,
        targets: &[Target],
        predicate: &ir::Formula,
        span: Span,
    ) -> Fallible<()> {
        if let Some(part) = targets.iter().find(|target| !target.path.is_empty()) {
            return Err(Obstacle::ChoiceOfPart.at(part.span));
        }
        let unknown = |target: &Target| Unknown {
            key: NameKey::of(&target.variable),
            name: target.variable.symbol.name.clone(),
            sort: target.sort.clone(),
        };
        let unknowns: Vec<Unknown> = targets.iter().map(unknown).collect();
        let places = self.places(targets)?;
        let slots: Vec<SlotId> = places.iter().map(Place::slot).collect();
        let outer = self.scope(&[predicate], &unknowns);
        let choice = self.choose_values(&outer, &unknowns, &slots, &conjuncts(predicate), span)?;
        for place in &places {
            self.note_assignment(place.slot(), None, span);
            self.record_write(place);
        }
        self.constrain_to_predicate(&outer, &choice, predicate, span)
    }

    pub fn becomes_element(
        &mut self,
        targets: &[Target],
        set: &ir::Formula,
        span: Span,
    ) -> Fallible<()> {
        let places = self.places(targets)?;
        let (set, origin) = (self.evaluate(set)?.set()?, Origin::at(span));
        let Some(first) = targets.first().filter(|_| !set.is_known_empty()) else {
            return self.claim(ClaimKind::Feasibility, span, Formula::truth(false));
        };
        let name = &first.variable.symbol.name;
        let (shape, value);
        if let [place] = &places[..]
            && first.path.is_empty()
        {
            shape = self.input_shape(&set.universe, place.slot(), name, span);
            value = self.write_input(place.slot(), &shape, origin)?;
            self.note_assignment(place.slot(), None, span);
            self.record_write(place);
        } else {
            shape = self.truncated_input(&set.universe, name, span);
            let name = self.document.version(self.here(), "choice");
            value = self.document.input(self.here(), &name, &shape, origin)?.value;
            self.assign_tuple(&places, &value, span)?;
        }
        let feasibility = Feasibility::of_member(&self.budget, &set, &shape);
        self.constrain_choice(feasibility, set.contains(&value)?, span)
    }

    /// Gives the places the parts of a tuple, which nests to the left.
    fn assign_tuple(&mut self, places: &[Place], tuple: &Value, span: Span) -> Fallible<()> {
        match places {
            [] => Ok(()),
            [only] => self.assign(only, tuple, span),
            [others @ .., last] => {
                let (rest, own) = tuple.halves()?;
                self.assign(last, own, span)?;
                self.assign_tuple(others, rest, span)
            }
        }
    }

    /// Gives each variable a version: an input, or the value that an equality gives it.
    fn choose_values(
        &mut self,
        scope: &Scope,
        unknowns: &[Unknown],
        slots: &[SlotId],
        conjuncts: &[&ir::Formula],
        span: Span,
    ) -> Fallible<Choice> {
        let (mut unknowns, mut slots) = (unknowns.to_vec(), slots.to_vec());
        let (mut scope, mut variables) = (scope.clone(), Vec::new());
        // Only a partial operator, or a fact about a name, bears on where values come from. The
        // conjuncts before the last such operator may relate the names that it reads.
        let checked = conjuncts.iter().rposition(|own| !partial_parts(own).is_empty());
        let (early, late) = conjuncts.split_at(checked.map_or(0, |last| last + 1));
        let late = late.iter().filter(|conjunct| !facts(conjunct).is_empty());
        let relevant: Vec<&ir::Formula> = early.iter().chain(late).copied().collect();
        while !unknowns.is_empty() {
            self.budget.refuel();
            let (index, source) = scope.next_source(&unknowns, &narrowing(&unknowns, &relevant))?;
            let (unknown, slot) = (unknowns.remove(index), slots.remove(index));
            if let ValueSource::Defined(value) = source {
                self.write(slot, &value, Origin::at(span))?;
                let is_local = self.state[slot].storage.is_none();
                scope = scope.with(&unknown.key, if is_local { self.read(slot)? } else { value });
                variables.push(ChosenVariable::defined(unknown));
            } else {
                let allowed = source.shape(&scope, &unknown)?;
                let shape = self.input_shape(&allowed, slot, &unknown.name, span);
                let value = self.write_input(slot, &shape, Origin::at(span)).map_err(|error| {
                    Obstacle::Unchoosable { variable: unknown.name.clone(), cause: error.obstacle }
                })?;
                scope = scope.with(&unknown.key, value);
                variables.push(ChosenVariable::input(unknown, shape, &allowed));
            }
        }
        for unknown in variables.iter().filter_map(ChosenVariable::as_defined) {
            self.claim_definition_defined(&scope, unknown, conjuncts)?;
        }
        Ok(Choice { scope, variables })
    }

    /// An undefined value from an equality may fail the earlier conjuncts on its variable, and so
    /// hide its own fault.
    fn claim_definition_defined(
        &mut self,
        scope: &Scope,
        unknown: &Unknown,
        conjuncts: &[&ir::Formula],
    ) -> Fallible<()> {
        let scope = scope.without(&unknown.key);
        for (index, conjunct) in conjuncts.iter().enumerate() {
            if let Some(part) = partial_parts(conjunct).first()
                && unknown.facts(&[conjunct]).iter().any(Fact::is_equality)
                && conjuncts[..index].iter().any(|earlier| unknown.occurs_in(earlier))
            {
                self.budget.refuel();
                let holds =
                    scope.defined_in_order(std::slice::from_ref(unknown), &conjuncts[..=index]);
                if let Some(holds) = self.keep_or_omit(holds, part.span, PredicateUse::DEFINEDNESS)
                {
                    self.claim(ClaimKind::WellDefinedness, part.span, holds)?;
                }
            }
        }
        Ok(())
    }

    /// The shape of an input for the allowed values, of which a set keeps no more than its variable
    /// can store.
    fn input_shape(&mut self, allowed: &Shape, slot: SlotId, name: &SmolStr, span: Span) -> Shape {
        let storage = self.state[slot].storage.clone();
        let Some(storage) = storage.filter(|_| allowed.cells() > MAX_LISTED) else {
            return self.truncated_input(allowed, name, span);
        };
        let shape = allowed.meet(&storage.shape.layout());
        // The variable's type comes from the invariant, which a value beyond it would break.
        if allowed.meet(&storage.typed.layout()) != *allowed {
            self.omit_values(span, OmissionReason::ChoiceOutsideType(name.clone()));
        } else if shape != *allowed {
            self.omit_members(name, span);
        }
        self.truncated_input(&shape, name, span)
    }

    /// Values for which the predicate is not well defined may be chosen too, so that the fault
    /// shows. `outer` is the scope without the chosen values.
    fn constrain_to_predicate(
        &mut self,
        outer: &Scope,
        choice: &Choice,
        predicate: &ir::Formula,
        span: Span,
    ) -> Fallible<()> {
        let feasibility = feasibility(outer, &choice.variables, &conjuncts(predicate));
        // The search for a solution may have spent all the fuel.
        self.budget.refuel();
        let start = self.claims.position();
        let holds = self.checked(&choice.scope, predicate)?.scalar()?;
        self.constrain_choice(feasibility, self.claims.faithful_since(start).implies(&holds), span)
    }

    /// Constrains the inputs wherever the choice is feasible, and claims that it always is.
    fn constrain_choice(
        &mut self,
        feasibility: Feasibility,
        holds: Formula,
        span: Span,
    ) -> Fallible<()> {
        let origin = Origin::at(span);
        let condition = self.shorten("feasible", feasibility.condition.settled(), origin)?;
        if !holds.always() {
            let applies = self.path()?.and(&condition);
            self.document.constrain(self.here(), applies.implies(&holds), origin)?;
        }
        let impact =
            if feasibility.is_exact { FailureImpact::Fault } else { FailureImpact::Approximate };
        self.claim_with_impact(ClaimKind::Feasibility, span, condition, impact)
    }

    /// An input that names one of `count` branches, from zero.
    fn branch_input(&mut self, count: usize, span: Span) -> Fallible<Formula> {
        if count < 2 {
            return Ok(Formula::integer(0));
        }
        let name = self.document.version(self.here(), "branch");
        let shape = Shape::integers(Range::new(0, count as i128 - 1));
        let origin = Origin::new(span, Note::Branch);
        self.document.input(self.here(), &name, &shape, origin)?.value.scalar()
    }
}
