//! The condition under which a choice has a solution among the values that its inputs can take.

use std::collections::BTreeSet;

use prover::Op;
use rustc_hash::FxHashSet;

use crate::b::ir::{self, FormulaKind};
use crate::translate::evaluate::binding::{Fact, Unknown};
use crate::translate::evaluate::names::{NameKey, free_names};
use crate::translate::evaluate::scope::Scope;
use crate::translate::values::budget::Budget;
use crate::translate::values::formula::{Fold, Formula};
use crate::translate::values::quantifier::witnessed;
use crate::translate::values::set::Set;
use crate::translate::values::shape::Shape;
use crate::translate::values::value::{Value, every};
use crate::translate::{Fallible, Obstacle};

/// The most operators that the search for a solution may expand to.
const MAX_SEARCH_COST: u64 = 20_000;
/// The most values of one variable that a search by sampling still tries all of.
const MAX_FULLY_SAMPLED: u64 = 64;

/// A condition under which a choice has a solution. If `is_exact`, it has none otherwise.
pub struct Feasibility {
    pub condition: Formula,
    pub is_exact: bool,
}

/// A variable that a choice gives a value.
pub struct ChosenVariable {
    unknown: Unknown,
    /// The shape of its input, unless an equality defines it.
    input: Option<Shape>,
    /// Whether that shape is less than the predicate allows.
    is_truncated: bool,
}

/// Variables that conjuncts relate, with those conjuncts.
#[derive(Default)]
struct Group<'f> {
    /// By index.
    variables: BTreeSet<usize>,
    conjuncts: Vec<&'f ir::Formula>,
}

#[derive(Clone, Copy)]
enum Search {
    /// Over every value of the shapes.
    Exhaustive,
    /// Over a few likely values.
    Sampling,
}

/// When the conjuncts have a solution. `scope` has no value for the variables.
pub fn feasibility(
    scope: &Scope,
    variables: &[ChosenVariable],
    conjuncts: &[&ir::Formula],
) -> Feasibility {
    let mut is_exact = variables.iter().all(|variable| !variable.is_truncated);
    let mut conditions = Vec::new();
    // Variables that no conjunct relates are solved apart, or the search would grow with their
    // product.
    for group in groups(variables, conjuncts) {
        scope.budget().refuel();
        let own: Vec<_> = group.variables.iter().map(|index| &variables[*index]).collect();
        let found = solve(scope, &own, &group.conjuncts);
        is_exact &= found.is_exact || found.condition.always();
        conditions.push(found.condition.settled());
    }
    Feasibility { condition: Formula::all(conditions), is_exact }
}

impl Feasibility {
    /// No solution is known, although there may be one.
    pub fn unknown() -> Feasibility {
        Feasibility { condition: Formula::truth(false), is_exact: false }
    }

    /// When an input of this shape can be a member of the set.
    pub fn of_member(budget: &Budget, set: &Set, input: &Shape) -> Feasibility {
        let is_exact = *input == set.universe;
        let found = if is_exact {
            set.inhabited()
        } else {
            set.fold(Fold::Some, &|member| member.fits(input))
        };
        if let Ok(condition) = found
            && condition.cost <= MAX_SEARCH_COST
        {
            return Feasibility { condition, is_exact };
        }
        match Value::sample(budget, input).and_then(|sample| set.contains(&sample)) {
            Ok(condition) => Feasibility { condition, is_exact: false },
            Err(_) => Feasibility::unknown(),
        }
    }
}

impl ChosenVariable {
    /// One that an equality defines.
    pub fn defined(unknown: Unknown) -> ChosenVariable {
        ChosenVariable { unknown, input: None, is_truncated: false }
    }

    /// One that is an input of `shape`, where the predicate leaves it the values of `allowed`.
    pub fn input(unknown: Unknown, shape: Shape, allowed: &Shape) -> ChosenVariable {
        ChosenVariable { unknown, is_truncated: shape != *allowed, input: Some(shape) }
    }

    pub fn as_defined(&self) -> Option<&Unknown> {
        self.input.is_none().then_some(&self.unknown)
    }
}

fn groups<'f>(variables: &[ChosenVariable], conjuncts: &[&'f ir::Formula]) -> Vec<Group<'f>> {
    let mut groups: Vec<Group> = Vec::new();
    for &conjunct in conjuncts {
        let names = free_names(conjunct).into_iter().filter(|name| !name.before);
        let names: FxHashSet<NameKey> = names.map(|name| name.key()).collect();
        let is_read = |index: &usize| names.contains(&variables[*index].unknown.key);
        let read: BTreeSet<usize> = (0..variables.len()).filter(is_read).collect();
        let mut joined = Group::default();
        for related in groups.extract_if(.., |group| !group.variables.is_disjoint(&read)) {
            joined.variables.extend(related.variables);
            joined.conjuncts.extend(related.conjuncts);
        }
        joined.variables.extend(read);
        joined.conjuncts.push(conjunct);
        groups.push(joined);
    }
    groups
}

fn solve(scope: &Scope, variables: &[&ChosenVariable], conjuncts: &[&ir::Formula]) -> Feasibility {
    // `x : S` and `x <: S` need no search.
    if let ([ChosenVariable { unknown, input: Some(input), .. }], [conjunct]) =
        (variables, conjuncts)
        && let FormulaKind::Apply(operator @ (Op::Member | Op::Subset), operands) = &conjunct.kind
        && NameKey::named(&operands[0]).as_ref() == Some(&unknown.key)
        && let Ok(set) = scope.value(&operands[1]).and_then(|value| value.set())
    {
        return match operator {
            Op::Subset => Feasibility { condition: Formula::truth(true), is_exact: true },
            _ => Feasibility::of_member(scope.budget(), &set, input),
        };
    }
    let attempt = |search: Search| {
        let found = search.run(scope, variables, conjuncts).ok();
        found.filter(|condition| condition.cost <= MAX_SEARCH_COST && condition.free.is_empty())
    };
    if let Some(condition) = attempt(Search::Exhaustive) {
        return Feasibility { condition, is_exact: true };
    }
    scope.budget().refuel();
    match attempt(Search::Sampling) {
        Some(condition) => Feasibility { condition, is_exact: false },
        None => Feasibility::unknown(),
    }
}

impl Search {
    /// Whether some of the values that this tries satisfy the conjuncts.
    fn run(
        self,
        scope: &Scope,
        variables: &[&ChosenVariable],
        conjuncts: &[&ir::Formula],
    ) -> Fallible<Formula> {
        let Some((ChosenVariable { unknown, input, .. }, rest)) = variables.split_first() else {
            return every(conjuncts.iter().map(|conjunct| Ok(scope.test(conjunct)?.settled())));
        };
        let budget = scope.budget();
        let with =
            |value: &Value| self.run(&scope.with(&unknown.key, value.clone()), rest, conjuncts);
        let facts = unknown.facts(conjuncts);
        let mut operands =
            facts.iter().filter_map(|fact| Some((fact, scope.value(fact.operand()).ok()?)));
        match (input, self) {
            (None, _) => {
                let (_, value) =
                    operands.find(|(fact, _)| fact.is_equality()).ok_or(Obstacle::IllTyped)?;
                with(&value)
            }
            (Some(shape), Search::Exhaustive) => Set::whole(budget, shape).fold(Fold::Some, &with),
            (Some(shape), Search::Sampling) if shape.indices().is_ok() => {
                let generic = Value::generic(budget, shape)?;
                let body = with(&generic.value)?;
                if shape.count() <= MAX_FULLY_SAMPLED {
                    Fold::Some.over(&generic.variables, body)
                } else {
                    Ok(witnessed(&generic.variables, body))
                }
            }
            // For a set, try its old value, a set that must hold it, and one fixed value.
            (Some(shape), Search::Sampling) => {
                let old = scope.get(&NameKey { before: true, ..unknown.key.clone() }).cloned();
                let supersets = operands.filter(|(fact, _)| matches!(fact, Fact::Subset(_)));
                let superset = supersets.map(|(_, set)| set).take(1);
                let mut cases = Vec::new();
                for value in old.into_iter().chain(superset).chain([Value::sample(budget, shape)?])
                {
                    cases.push(value.fits(shape)?.and(&with(&value)?));
                }
                Ok(Formula::any(cases))
            }
        }
    }
}
