//! Substitutions that choose. A choice is an input, under a constraint that applies only where it
//! can be met.
//!
//! That it can be met is a claim, so a specification without a solution shows as a failure and ends
//! no run.

use std::sync::Arc;

use prover::Op;

use super::claim::{ClaimKind, FailureImpact};
use super::omission::Purpose;
use super::state::{Branch, SlotId, structure};
use super::theorem::narrowing_guards;
use super::translator::Translator;
use crate::b::ir::{self, FormulaKind, Span, Substitution, Symbol, Target};
use crate::translate::Obstacle;
use crate::translate::OmissionReason;
use crate::translate::emit::document::Origin;
use crate::translate::evaluate::binding::{Fact, Source, Unknown, conjuncts};
use crate::translate::evaluate::partial::{narrowing, partial_parts};
use crate::translate::evaluate::scope::{Key, Scope};
use crate::translate::values::formula::{Fold, Formula};
use crate::translate::values::quantifier::witnessed;
use crate::translate::values::range::Range;
use crate::translate::values::set::{Set, refuel};
use crate::translate::values::shape::Shape;
use crate::translate::values::value::{LISTED, Value};
use crate::translate::{Fallible, Untranslatable};

/// The most operators that the search for a solution may expand to.
const SEARCH_COST: u64 = 20_000;

/// A condition under which a choice has a solution. If `is_exact`, it has none otherwise.
pub struct Solvable {
    pub condition: Formula,
    pub is_exact: bool,
}

/// A variable that was given a value, and the shape of its input unless an equality defined it.
pub struct Chosen {
    pub unknown: Unknown,
    pub input: Option<Shape>,
    /// Whether that shape is less than the predicate allows.
    pub is_cut: bool,
}

impl Translator<'_> {
    pub fn choice(&mut self, bodies: &[Substitution], span: Span) -> Fallible<()> {
        let pick = self.pick(bodies.len(), span)?;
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
            guards.push(self.document.shorten(
                self.here(),
                "guard",
                holds,
                Origin::new(guard.span, ""),
            )?);
        }
        if bodies.len() == branches.len() {
            self.require(
                Solvable { condition: Formula::any(guards.clone()), is_exact: true },
                span,
                true,
            )?;
        }
        let pick = self.pick(guards.len(), span)?;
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
        let unknowns: Vec<Unknown> =
            variables.iter().map(|variable| Unknown::of(variable)).collect();
        let slots: Vec<SlotId> = variables.iter().map(|variable| self.local(variable)).collect();
        let (theorems, parts) = (self.early_theorems(predicate, body), conjuncts(predicate));
        let outer = self.scope(&[&[predicate], &theorems[..]].concat(), &unknowns);
        let guards = narrowing_guards(&unknowns, &parts, &theorems);
        let (inner, chosen) =
            self.choose_values(&outer, &unknowns, &slots, &guards, Origin::new(span, ""))?;
        self.claim_theorems(&inner, predicate, &theorems)?;
        if self.blocked.is_none() {
            self.choose_such_that(self.solvable(&outer, &chosen, &parts), &inner, predicate, span)?;
            return self.run(body);
        }
        let holds = self.checked(&inner, predicate)?.scalar()?;
        self.note_parameters(&slots)?;
        let holds = self.document.shorten(
            self.here(),
            "guard",
            holds.settled(),
            Origin::new(predicate.span, ""),
        )?;
        self.require(Solvable { condition: holds.clone(), is_exact: true }, span, true)?;
        // If the guard fails the whole operation is undone, so no merge is needed here.
        let changes = self.branch(holds, |this| this.run(body))?;
        self.merge(
            &[Branch { condition: Formula::truth(true), taken: Formula::truth(true), changes }],
            span,
        )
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
            key: Key::of(&target.variable),
            name: target.variable.symbol.name.clone(),
            sort: target.sort.clone(),
        };
        let unknowns: Vec<Unknown> = targets.iter().map(unknown).collect();
        let places =
            targets.iter().map(|target| self.place(target)).collect::<Fallible<Vec<_>>>()?;
        let slots: Vec<SlotId> = places.iter().map(|place| place.slot).collect();
        let (outer, parts) = (self.scope(&[predicate], &unknowns), conjuncts(predicate));
        let (inner, chosen) =
            self.choose_values(&outer, &unknowns, &slots, &parts, Origin::new(span, ""))?;
        places.iter().for_each(|place| self.record_write(place));
        self.choose_such_that(self.solvable(&outer, &chosen, &parts), &inner, predicate, span)
    }

    pub fn becomes_element(
        &mut self,
        targets: &[Target],
        set: &ir::Formula,
        span: Span,
    ) -> Fallible<()> {
        let places =
            targets.iter().map(|target| self.place(target)).collect::<Fallible<Vec<_>>>()?;
        let (set, origin) = (self.evaluate(set)?.set()?, Origin::new(span, ""));
        let Some(first) = places.first().filter(|_| !set.is_void()) else {
            return self.require(
                Solvable { condition: Formula::truth(false), is_exact: true },
                span,
                false,
            );
        };
        let is_whole = places.len() == 1 && first.target.path.is_empty();
        let shape = self.input_shape(
            &set.universe,
            is_whole.then_some(first.slot),
            &first.target.variable.symbol.name,
            span,
        );
        let value = if is_whole {
            self.write_input(first.slot, &shape, origin)?
        } else {
            let name = self.document.version(self.here(), "choice", 0);
            self.document.declare(self.here(), &name, &shape, true, origin)?.value
        };
        if is_whole {
            self.record_write(first);
        } else {
            let mut rest = value.clone();
            for (index, place) in places.iter().enumerate().rev() {
                let (others, own) = if index == 0 { (&rest, &rest) } else { rest.halves()? };
                self.assign(place, own, span)?;
                rest = others.clone();
            }
        }
        self.constrain_choice(inhabited(&set, &shape), set.contains(&value)?, span)
    }

    /// Gives each variable a version: an input, or the value that an equality gives it.
    pub fn choose_values(
        &mut self,
        scope: &Scope,
        unknowns: &[Unknown],
        slots: &[SlotId],
        conjuncts: &[&ir::Formula],
        origin: Origin,
    ) -> Fallible<(Scope, Vec<Chosen>)> {
        let (mut scope, mut unknowns, mut slots, mut chosen) =
            (scope.clone(), unknowns.to_vec(), slots.to_vec(), Vec::new());
        while !unknowns.is_empty() {
            refuel();
            let (index, source) = scope.next_source(&unknowns, &narrowing(&unknowns, conjuncts))?;
            let (unknown, slot) = (unknowns.remove(index), slots.remove(index));
            let (value, input, is_cut) = match source {
                Source::Defined(value) => {
                    self.write(slot, &value, origin)?;
                    let is_local = self.state.slots[slot.0].storage.is_none();
                    (if is_local { self.read(slot, None)? } else { value }, None, false)
                }
                source => {
                    let allowed = source.shape(&scope, &unknown)?;
                    let shape = self.input_shape(
                        &allowed,
                        Some(slot),
                        &unknown.name,
                        origin.span.unwrap_or(unknown.key.declaration),
                    );
                    let named = |refusal: Untranslatable| -> Untranslatable {
                        Obstacle::Unchoosable {
                            variable: unknown.name.clone(),
                            cause: refusal.obstacle,
                        }
                        .into()
                    };
                    (
                        self.write_input(slot, &shape, origin).map_err(named)?,
                        Some(shape.clone()),
                        shape != allowed,
                    )
                }
            };
            scope = scope.with(&unknown.key, value);
            chosen.push(Chosen { unknown, input, is_cut });
        }
        for defined in chosen.iter().filter(|variable| variable.input.is_none()) {
            self.claim_definition_defined(&scope, &defined.unknown, conjuncts)?;
        }
        Ok((scope, chosen))
    }

    /// An undefined value from an equality may fail the earlier conjuncts on its variable, and so
    /// hide its own fault.
    fn claim_definition_defined(
        &mut self,
        scope: &Scope,
        unknown: &Unknown,
        conjuncts: &[&ir::Formula],
    ) -> Fallible<()> {
        let mut scope = scope.clone();
        scope.values.remove(&unknown.key);
        for (index, conjunct) in conjuncts.iter().enumerate() {
            let defines =
                unknown.facts(&[conjunct]).iter().any(|fact| matches!(fact, Fact::Equal(_)));
            if let Some(part) = partial_parts(conjunct).first()
                && defines
                && conjuncts[..index].iter().any(|earlier| unknown.occurs_in(earlier))
            {
                refuel();
                let holds =
                    scope.defined_in_order(std::slice::from_ref(unknown), &conjuncts[..=index]);
                if let Some(holds) = self.affordable(holds, part.span, Purpose::DEFINEDNESS) {
                    self.claim(ClaimKind::WellDefinedness, part.span, holds)?;
                }
            }
        }
        Ok(())
    }

    /// When the conjuncts have a solution among the values that the inputs can take. `scope` has
    /// none of those.
    pub fn solvable(
        &self,
        scope: &Scope,
        chosen: &[Chosen],
        conjuncts: &[&ir::Formula],
    ) -> Solvable {
        // Variables that no conjunct relates are solved apart, or the search would grow with their
        // product.
        let mut groups: Vec<(Vec<usize>, Vec<&ir::Formula>)> = Vec::new();
        for conjunct in conjuncts {
            let mut members: Vec<usize> = (0..chosen.len())
                .filter(|index| chosen[*index].unknown.occurs_in(conjunct))
                .collect();
            let mut parts = Vec::new();
            for (others, theirs) in groups
                .extract_if(.., |(others, _)| others.iter().any(|other| members.contains(other)))
                .collect::<Vec<_>>()
            {
                members.extend(others);
                parts.extend(theirs);
            }
            members.sort_unstable();
            members.dedup();
            parts.push(*conjunct);
            groups.push((members, parts));
        }
        let (mut conditions, mut is_exact) =
            (Vec::new(), chosen.iter().all(|variable| !variable.is_cut));
        for (members, parts) in groups {
            refuel();
            let solvable = solve(
                scope,
                &members.iter().map(|index| &chosen[*index]).collect::<Vec<_>>(),
                &parts,
            );
            is_exact &= solvable.is_exact || solvable.condition.always();
            conditions.push(solvable.condition.settled());
        }
        Solvable { condition: Formula::all(conditions), is_exact }
    }

    /// The shape of an input for the allowed values, of which a set keeps no more than its variable
    /// can store.
    fn input_shape(
        &mut self,
        allowed: &Shape,
        slot: Option<SlotId>,
        name: &smol_str::SmolStr,
        span: Span,
    ) -> Shape {
        let storage = slot.and_then(|slot| self.state.slots[slot.0].storage.clone());
        let Some(storage) = storage.filter(|_| allowed.cells() > LISTED) else {
            return self.bounded_input(allowed, name, span);
        };
        let shape = allowed.meet(&structure(&storage.shape));
        // The variable's type comes from the invariant, which a value beyond it would break.
        if allowed.meet(&structure(&storage.typed)) != *allowed {
            let reason = OmissionReason::ChoiceOutsideType(name.clone());
            self.leave_out_values(span, reason);
        } else if shape != *allowed {
            self.leave_out_members(name, span);
        }
        self.bounded_input(&shape, name, span)
    }

    /// Values for which the predicate is not well defined may be chosen too, so that the fault
    /// shows.
    fn choose_such_that(
        &mut self,
        solvable: Solvable,
        scope: &Scope,
        predicate: &ir::Formula,
        span: Span,
    ) -> Fallible<()> {
        // The search for a solution may have spent all that there was.
        refuel();
        let start = self.claims.mark();
        let holds = self.checked(scope, predicate)?.scalar()?;
        self.constrain_choice(solvable, self.claims.faithful_since(start).implies(&holds), span)
    }

    fn constrain_choice(&mut self, solvable: Solvable, holds: Formula, span: Span) -> Fallible<()> {
        let origin = Origin::new(span, "");
        let condition =
            self.document.shorten(self.here(), "feasible", solvable.condition.settled(), origin)?;
        if !holds.always() {
            let applies = self.path()?.and(&condition);
            self.document.constrain(self.here(), applies.implies(&holds), origin)?;
        }
        self.require(Solvable { condition, ..solvable }, span, false)
    }

    /// Claims a condition, unless it is a guard under an abstract root: there it decides whether
    /// the operation runs.
    fn require(&mut self, solvable: Solvable, span: Span, is_guard: bool) -> Fallible<()> {
        if is_guard && self.blocked.is_some() {
            let blocked = self.path()?.and(&solvable.condition.not());
            self.blocked.get_or_insert_default().push(blocked);
            self.guarded.end = self.claims.mark();
            return Ok(());
        }
        let impact =
            if solvable.is_exact { FailureImpact::Fault } else { FailureImpact::Approximate };
        self.claim_relied_on(ClaimKind::Feasibility, span, solvable.condition, impact)
    }

    fn pick(&mut self, count: usize, span: Span) -> Fallible<Formula> {
        if count < 2 {
            return Ok(Formula::integer(0));
        }
        let (name, shape) = (
            self.document.version(self.here(), "branch", 0),
            Shape::integers(Range::new(0, count as i128 - 1)),
        );
        self.document
            .declare(self.here(), &name, &shape, true, Origin::new(span, "the branch of "))?
            .value
            .scalar()
    }
}

fn inhabited(set: &Set, input: &Shape) -> Solvable {
    let is_exact = *input == set.universe;
    let found =
        if is_exact { set.inhabited() } else { set.fold(Fold::Some, &|member| member.fits(input)) };
    match found.ok().filter(|condition| condition.cost <= SEARCH_COST) {
        Some(condition) => Solvable { condition, is_exact },
        None => {
            let sample = Value::sample(input).and_then(|sample| set.contains(&sample));
            Solvable {
                condition: sample.unwrap_or_else(|_| Formula::truth(false)),
                is_exact: false,
            }
        }
    }
}

fn solve(scope: &Scope, variables: &[&Chosen], conjuncts: &[&ir::Formula]) -> Solvable {
    if let ([Chosen { unknown, input: Some(input), .. }], [conjunct]) = (variables, conjuncts)
        && let FormulaKind::Apply(operator @ (Op::Member | Op::Subset), operands) = &conjunct.kind
        && Key::named(&operands[0]).as_ref() == Some(&unknown.key)
        && let Ok(set) = scope.value(&operands[1]).and_then(|value| value.set())
    {
        return match operator {
            Op::Subset => Solvable { condition: Formula::truth(true), is_exact: true },
            _ => inhabited(&set, input),
        };
    }
    let modest = |found: Fallible<Formula>| {
        found.ok().filter(|condition| condition.cost <= SEARCH_COST && condition.free.is_empty())
    };
    match modest(search(scope, variables, conjuncts, true)) {
        Some(condition) => Solvable { condition, is_exact: true },
        None => {
            refuel();
            let condition = modest(search(scope, variables, conjuncts, false))
                .unwrap_or_else(|| Formula::truth(false));
            Solvable { condition, is_exact: false }
        }
    }
}

/// Whether some values satisfy the conjuncts: any of their shapes if `exact`, or else one of a few
/// likely ones.
fn search(
    scope: &Scope,
    variables: &[&Chosen],
    conjuncts: &[&ir::Formula],
    exact: bool,
) -> Fallible<Formula> {
    let Some((Chosen { unknown, input, .. }, rest)) = variables.split_first() else {
        return crate::translate::values::value::every(
            conjuncts.iter().map(|conjunct| Ok(scope.test(conjunct)?.settled())),
        );
    };
    let with =
        |value: &Value| search(&scope.with(&unknown.key, value.clone()), rest, conjuncts, exact);
    let facts = unknown.facts(conjuncts);
    let operands = facts.iter().filter_map(|fact| Some((fact, scope.value(fact.operand()).ok()?)));
    let Some(shape) = input else {
        let mut equal = operands.filter(|(fact, _)| matches!(fact, Fact::Equal(_)));
        return with(&equal.next().ok_or_else(Untranslatable::ill_typed)?.1);
    };
    if exact {
        return Set::whole(shape).fold(Fold::Some, &with);
    }
    if shape.indices().is_ok() {
        let mut bound = Vec::new();
        let body = with(&Value::generic(shape, &mut bound)?)?;
        return if shape.count() <= 64 {
            Fold::Some.over(&bound, body)
        } else {
            Ok(witnessed(&bound, body))
        };
    }
    let old = scope
        .values
        .get(&Key { before: true, ..unknown.key.clone() })
        .and_then(|old| old.clone().ok());
    let supersets =
        operands.filter(|(fact, _)| matches!(fact, Fact::Subset(_))).map(|(_, set)| set);
    let candidates = old.into_iter().chain(supersets.take(1)).chain([Value::sample(shape)?]);
    Ok(Formula::any(
        candidates
            .map(|value| Ok(value.fits(shape)?.and(&with(&value)?)))
            .collect::<Fallible<Vec<_>>>()?,
    ))
}
