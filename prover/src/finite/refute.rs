//! Counterexamples: a search on growing instances, confirmation by the evaluator, and shrinking.

use std::collections::VecDeque;
use std::fmt;
use std::time::Duration;

use num_bigint::BigInt;
use num_traits::Signed;
use serde::{Deserialize, Serialize};

use super::ground::{Ground, Instance, Measure};
use super::problem::{Part, Problem};
use super::theory::{Arithmetic, Linear, Model, Satisfiability};
use super::{PartCache, evaluate, is_contradictory};
use crate::aig::Lit;
use crate::eval::{EvalError, Evaluator};
use crate::{Counterexample, Goal, Op, Sort, Stop, Term, Value, Variable};

/// How a search for a counterexample ended without one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum NoCounterexample {
    ContradictoryHypotheses,
    /// No larger instance would have helped.
    NotFound,
    /// The largest instance that was searched gave each set at most this many members.
    UpToMembers(usize),
    /// The largest instance that was searched gave each deferred set at most this many elements.
    UpToSetSize(u32),
    /// The evaluator could neither confirm nor reject a candidate.
    Unconfirmed(EvalError),
    OutOfTime,
}

impl fmt::Display for NoCounterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ContradictoryHypotheses => write!(f, "the hypotheses contradict each other"),
            Self::NotFound => write!(f, "no counterexample was found"),
            Self::UpToMembers(most) => {
                write!(f, "no counterexample was found with sets of up to {most} members")
            }
            Self::UpToSetSize(most) => {
                write!(f, "no counterexample was found with deferred sets of up to {most} elements")
            }
            Self::Unconfirmed(error) => {
                write!(f, "a possible counterexample could not be confirmed: {error}")
            }
            Self::OutOfTime => write!(f, "the search for a counterexample ran out of time"),
        }
    }
}

/// The instances to search, in order.
const INSTANCES: [Instance; 5] = [
    Instance { size: 2, slots: 1, window: 2 },
    Instance { size: 4, slots: 3, window: 4 },
    Instance { size: 60_000, slots: 2, window: 3 },
    Instance { size: 8, slots: 6, window: 9 },
    Instance { size: 32, slots: 12, window: 33 },
];

/// A function with more pairs is shown as its default value and its exceptions, if it was found in
/// that form.
const LONGEST_SHOWN: usize = 16;

/// A set with more members is left out if a hypothesis defines it.
const LONGEST_DEFINED: usize = 64;

/// The fuel for a value that is shown only if it is short: listing a lambda over two bytes takes a
/// second.
const SHORT_VALUE_FUEL: u64 = 5_000;

/// The fuel for any other value of a counterexample.
const VALUE_FUEL: u64 = 100_000;
/// The fuel for checking a candidate against the facts of a part.
const CONFIRMATION_FUEL: u64 = 3_000_000;
/// How long to look for a contradiction in a part that a counterexample need not satisfy.
const CONTEXT_CHECK_TIME: Duration = Duration::from_millis(100);
/// An instance with deferred sets this large is only for goals that need such a set. It lists few
/// of their elements, so it does not count as searched.
const HUGE_SET: u32 = 1000;

/// Values that break the goal, or how far the search went. `hints` are values to try first.
///
/// The evaluator has confirmed the values against the conclusion, every local hypothesis, and every
/// hypothesis that shares a symbol with those, directly or through others. The rest was searched
/// for a contradiction in vain.
pub fn refute(
    goal: &Goal,
    hints: &[(Variable, Value)],
    stop: &Stop,
) -> Result<Counterexample, NoCounterexample> {
    static CACHE: PartCache<Counterexample> = PartCache::new();
    let problem = Problem::new(goal);
    let mut whole = Counterexample::default();
    for part in &problem.parts {
        if !part.required {
            let brief = stop.child(Some(CONTEXT_CHECK_TIME));
            if is_contradictory(&problem, part, &brief) == Some(true) {
                return Err(NoCounterexample::ContradictoryHypotheses);
            }
            continue;
        }
        let found = CACHE.get(part).map_or_else(|| satisfy(&problem, part, hints, stop), Ok)?;
        CACHE.insert(part, found.clone());
        whole.values.extend(found.values);
        whole.defaults.extend(found.defaults);
        whole.sizes.extend(found.sizes);
    }
    // Parts share their constants.
    let mut seen = rustc_hash::FxHashSet::default();
    whole.values.retain(|(variable, _)| seen.insert(variable.clone()));
    Ok(whole)
}

/// An evaluator that knows what a counterexample to this goal says, and the goal's definitions.
pub fn replay(goal: &Goal, counterexample: &Counterexample) -> Evaluator {
    let (Problem { definitions, types, .. }, mut evaluator) =
        (Problem::new(goal), Evaluator::new());
    for (set, size) in &counterexample.sizes {
        evaluator.size(set.clone(), *size);
    }
    for (variable, definition) in definitions {
        evaluator.define(variable, definition);
    }
    for (variable, value) in &counterexample.values {
        let Some((_, default)) =
            counterexample.defaults.iter().find(|(function, _)| function == variable)
        else {
            evaluator.assign(variable.clone(), value.clone());
            continue;
        };
        let space = types.get(variable).and_then(Term::as_apply);
        let Some(((Op::Relations(_), [from, _]), (_, to))) = space.zip(variable.sort.ends()) else {
            continue;
        };
        let mut named = |role: &str, sort: &Sort, value: &Value| {
            let name = Variable::new(format!("\0{role} {}", variable.name), sort.clone());
            evaluator.assign(name.clone(), value.clone());
            name.term()
        };
        let constant = Term::apply(
            Op::Product,
            [from.clone(), Term::apply(Op::Extension, [named("default", to, default)])],
        );
        let table =
            Term::apply(Op::Override, [constant, named("exceptions", &variable.sort, value)]);
        evaluator.define(variable.clone(), table);
    }
    evaluator
}

/// How many models to try, and how many turns each solver of the theory gets for one.
struct Budget {
    rounds: usize,
    turns: u32,
}

/// With a solver's hints assumed, which are often wrong.
const HINTED_SEARCH: Budget = Budget { rounds: 8, turns: 3 };
/// With nothing assumed.
const FREE_SEARCH: Budget = Budget { rounds: 40, turns: 8 };
/// For a smaller counterexample than the one in hand.
const SHRINKING_SEARCH: Budget = Budget { rounds: 6, turns: 2 };

/// The search on one instance.
struct Search<'a> {
    ground: Ground<'a>,
    problem: &'a Problem,
    part: &'a Part,
    stop: &'a Stop,
    assumptions: Vec<Lit>,
    /// Why the evaluator last had no answer.
    error: Option<EvalError>,
}

/// Why the evaluator did not confirm a model.
enum Rejection {
    /// A fact is false, perhaps for these values of its bound variables.
    False(Vec<BigInt>),
    NoValue(EvalError),
}

fn satisfy(
    problem: &Problem,
    part: &Part,
    hints: &[(Variable, Value)],
    stop: &Stop,
) -> Result<Counterexample, NoCounterexample> {
    match evaluate(problem, part, stop).filter(|_| part.sets.is_empty()) {
        Some((true, mut evaluator)) => {
            return Ok(constant_values(part, &mut evaluator));
        }
        Some((false, _)) => return Err(NoCounterexample::NotFound),
        None => {}
    }
    let scalar = part.sets.is_empty()
        && part.variables.iter().all(|it| problem.definitions.contains_key(it) || is_scalar(it));
    let (mut reached, mut error) = (None, None);
    let useful =
        INSTANCES.into_iter().filter(|instance| instance.size < HUGE_SET || !part.sets.is_empty());
    let mut pending: VecDeque<(Instance, bool)> =
        useful.map(|instance| (instance, !scalar)).collect();
    while let Some((instance, is_brief)) = pending.pop_front().filter(|_| !stop.is_stopped()) {
        // A first visit leaves time for the next instance, which may be easier to satisfy.
        let stop = &stop.child(stop.remaining().filter(|_| is_brief).map(|left| left / 2));
        let mut search = Search::new(problem, part, instance, stop);
        if let Some((model, found)) = search.find(hints) {
            return Ok(search.shrink(model, found));
        }
        error = search.error.or(error);
        let is_whole = part.sets.is_empty() && !search.ground.is_limited();
        if stop.is_stopped() {
            pending.retain(|_| !is_whole);
            pending.push_back((instance, false));
        } else if is_whole {
            return Err(failure(error, Some(NoCounterexample::NotFound)));
        } else if instance.size < HUGE_SET
            && reached.is_none_or(|it: Instance| it.size < instance.size)
        {
            reached = Some(instance);
        }
    }
    let extent = |Instance { size, slots, .. }| match part.sets.is_empty() {
        true => NoCounterexample::UpToMembers(slots),
        false => NoCounterexample::UpToSetSize(size),
    };
    Err(failure(error, reached.map(extent)))
}

/// The values of a part whose variables are all defined by constants.
fn constant_values(part: &Part, evaluator: &mut Evaluator) -> Counterexample {
    let value = |variable: &Variable| {
        evaluator.limit(SHORT_VALUE_FUEL, &Stop::default());
        Some((variable.clone(), evaluator.short_value(&variable.term(), LONGEST_DEFINED).ok()?))
    };
    let values = part.variables.iter().filter_map(value).collect();
    Counterexample { values, ..Counterexample::default() }
}

fn failure(error: Option<EvalError>, extent: Option<NoCounterexample>) -> NoCounterexample {
    let unconfirmed =
        error.filter(|error| *error != EvalError::Exhausted).map(NoCounterexample::Unconfirmed);
    unconfirmed.or(extent).unwrap_or(NoCounterexample::OutOfTime)
}

fn is_scalar(variable: &Variable) -> bool {
    variable.sort.element().is_none()
        && variable.sort.components().is_none()
        && variable.sort.fields().is_none()
}

impl<'a> Search<'a> {
    fn new(problem: &'a Problem, part: &'a Part, instance: Instance, stop: &'a Stop) -> Self {
        let mut ground = Ground::new(problem, part, Some(instance), stop);
        for variable in &part.variables {
            ground.include(variable);
        }
        Search { ground, problem, part, stop, assumptions: Vec::new(), error: None }
    }

    /// Searches briefly with the hinted values, and then freely.
    fn find(&mut self, hints: &[(Variable, Value)]) -> Option<(Box<Model>, Counterexample)> {
        let hints = hints.iter().filter(|(variable, _)| self.part.variables.contains(variable));
        self.assumptions =
            hints.filter_map(|(variable, value)| self.ground.has_value(variable, value)).collect();
        let hinted =
            if self.assumptions.is_empty() { None } else { self.confirmed_model(HINTED_SEARCH) };
        self.assumptions.clear();
        hinted.or_else(|| self.confirmed_model(FREE_SEARCH))
    }

    /// Refines models until the evaluator confirms one.
    fn confirmed_model(
        &mut self,
        Budget { rounds, turns }: Budget,
    ) -> Option<(Box<Model>, Counterexample)> {
        // Partial operators that a rejected model left undefined are assumed defined, for as long
        // as that can be.
        let (mut defined, mut never_defined): (Vec<Lit>, Vec<Lit>) = (Vec::new(), Vec::new());
        let (mut batch, mut settled) = (8, 0);
        for round in 0..rounds {
            let assumptions = [&self.assumptions[..], &defined].concat();
            let model = match self.ground.theory.solve(&assumptions, Arithmetic::Exact, turns) {
                Satisfiability::Satisfied(model) => model,
                Satisfiability::Contradictory if defined.len() > settled + 1 => {
                    defined.truncate(settled);
                    batch = 1;
                    continue;
                }
                Satisfiability::Contradictory => {
                    never_defined.push(defined.pop()?);
                    continue;
                }
                Satisfiability::Unknown => return None,
            };
            let rejection = match self.confirm(&model) {
                Ok(found) => return Some((model, found)),
                Err(rejection) => rejection,
            };
            settled = defined.len();
            let mut progress = match rejection {
                Rejection::False(values) => self.ground.refine_at(&model, &values),
                Rejection::NoValue(error) => {
                    self.error = Some(error);
                    let undefined = |(marker, meaning): &&(Lit, Lit)| {
                        *meaning != Lit::FALSE
                            && !never_defined.contains(marker)
                            && !model.truth(&self.ground.theory, *meaning)
                    };
                    let mut markers: Vec<Lit> = self
                        .ground
                        .defined
                        .iter()
                        .filter(undefined)
                        .map(|(marker, _)| *marker)
                        .collect();
                    markers.sort_by_key(|marker| model.relies_on(*marker).is_none());
                    defined.extend(markers.into_iter().take(batch));
                    defined.len() > settled
                }
            };
            // Instances one at a time suit a few exceptions; where they do not suffice, the
            // quantifiers are written out.
            progress |=
                self.ground.refine(&model, if round % 10 == 9 { Ground::EFFORTS - 1 } else { 0 });
            if !progress && !(1..Ground::EFFORTS).any(|effort| self.ground.refine(&model, effort)) {
                return None;
            }
        }
        None
    }

    fn confirm(&self, model: &Model) -> Result<Counterexample, Rejection> {
        let mut evaluator = Evaluator::new();
        evaluator.limit(CONFIRMATION_FUEL, self.stop);
        let sizes: Vec<_> = self
            .part
            .sets
            .iter()
            .map(|set| (set.clone(), self.ground.size_in(model, set)))
            .collect();
        for (set, size) in &sizes {
            evaluator.size(set.clone(), *size);
        }
        self.ground.describe(model, self.part.variables.iter(), &mut evaluator);
        for value in self.ground.witnesses(model) {
            evaluator.suggest(value);
        }
        let mut error = None;
        for fact in &self.part.facts {
            evaluator.take_witnesses();
            match evaluator.holds(fact) {
                Ok(true) => {}
                Ok(false) => return Err(Rejection::False(evaluator.take_witnesses())),
                Err(found) => error = error.or(Some(found)),
            }
        }
        error.map_or(Ok(()), |error| Err(Rejection::NoValue(error)))?;
        let mut found = Counterexample { sizes, ..Counterexample::default() };
        for variable in &self.part.variables {
            let (name, defined) =
                (variable.term(), self.problem.definitions.contains_key(variable));
            evaluator.limit(VALUE_FUEL, &Stop::default());
            let table = self.ground.is_table(variable).then(|| evaluator.table(&name)).flatten();
            let most = match (&table, defined) {
                (Some(_), _) => LONGEST_SHOWN,
                (_, true) => LONGEST_DEFINED,
                _ => usize::MAX,
            };
            evaluator.limit(
                if most == usize::MAX { VALUE_FUEL } else { SHORT_VALUE_FUEL },
                &Stop::default(),
            );
            match (evaluator.short_value(&name, most), table) {
                (Ok(value), _) => found.values.push((variable.clone(), value)),
                (Err(_), Some((exceptions, default))) => {
                    found.values.push((variable.clone(), exceptions));
                    found.defaults.push((variable.clone(), default));
                }
                // A free variable must have a value, even if no fact needs it: its type may have
                // none.
                (Err(error), None) if !defined && error != EvalError::TooLarge => {
                    return Err(Rejection::NoValue(error));
                }
                _ => {}
            }
        }
        Ok(found)
    }

    /// The conditions that would make a measure small, the strongest first, each with whether the
    /// model meets it already.
    fn targets(&mut self, measure: &Measure, model: &Model) -> Vec<(Lit, bool)> {
        let (number, limits): (_, &[i32]) = match measure {
            Measure::Absence(absent) => {
                return vec![(*absent, model.relies_on(*absent) != Some(false))];
            }
            Measure::SetSize(size) => (size, &[1, 2, 3, 6]),
            Measure::Integer(number) => (number, &[3, 20, 1000]),
        };
        let theory = &mut self.ground.theory;
        let now = model.value(theory, number).abs();
        let within = |&limit: &i32| {
            let literal =
                theory.within(number, &Linear::constant(-limit), &Linear::constant(limit));
            (literal, now <= limit.into())
        };
        limits.iter().map(within).collect()
    }

    /// Lowers one measure at a time, for as long as the evaluator confirms what is left.
    fn shrink(&mut self, mut model: Box<Model>, mut best: Counterexample) -> Counterexample {
        let mut attempts = if self.part.from_conclusion { 24 } else { 6 };
        for measure in self.ground.measures(self.part.variables.iter()) {
            let goals = self.targets(&measure, &model);
            for (literal, holds) in goals.into_iter().filter(|(literal, _)| *literal != Lit::FALSE)
            {
                if attempts == 0 || self.stop.is_stopped() {
                    return best;
                }
                self.assumptions.push(literal);
                if holds {
                    break;
                }
                attempts -= 1;
                if let Some(smaller) = self.confirmed_model(SHRINKING_SEARCH) {
                    (model, best) = smaller;
                    break;
                }
                self.assumptions.pop();
            }
        }
        best
    }
}
