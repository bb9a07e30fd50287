//! Counterexamples: a search on growing instances, confirmation by the evaluator, and shrinking.

use std::collections::VecDeque;
use std::fmt;
use std::time::Duration;

use num_bigint::BigInt;
use num_traits::Signed;
use serde::{Deserialize, Serialize};

use super::ground::{Ground, Instance};
use super::problem::{Part, Problem};
use super::theory::{Linear, Model, Outcome};
use super::{Memory, evaluate, is_contradictory};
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
const GLANCE: u64 = 5_000;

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
    static KNOWN: Memory<Counterexample> = Memory::new();
    let problem = Problem::new(goal);
    let mut whole = Counterexample::default();
    for part in &problem.parts {
        if !part.required {
            let glance = stop.child(Some(Duration::from_millis(100)));
            if is_contradictory(&problem, part, &glance) == Some(true) {
                return Err(NoCounterexample::ContradictoryHypotheses);
            }
            continue;
        }
        let found = KNOWN.recall(part).map_or_else(|| satisfy(&problem, part, hints, stop), Ok)?;
        KNOWN.keep(part, found.clone());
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
    counterexample.sizes.iter().for_each(|(set, size)| evaluator.size(set.clone(), *size));
    definitions
        .into_iter()
        .for_each(|(variable, definition)| evaluator.define(variable, definition));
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

struct Search<'a> {
    ground: Ground<'a>,
    problem: &'a Problem,
    part: &'a Part,
    stop: &'a Stop,
    assumptions: Vec<Lit>,
    /// Why the evaluator last had no answer.
    gap: Option<EvalError>,
}

/// Why the evaluator did not confirm a model.
enum Doubt {
    /// A fact is false, perhaps for these values of its bound variables.
    False(Vec<BigInt>),
    EvalError(EvalError),
}

fn satisfy(
    problem: &Problem,
    part: &Part,
    hints: &[(Variable, Value)],
    stop: &Stop,
) -> Result<Counterexample, NoCounterexample> {
    match evaluate(problem, part, stop).filter(|_| part.sets.is_empty()) {
        Some((true, mut evaluator)) => {
            let value = |variable: &Variable| {
                evaluator.limit(GLANCE, &Stop::default());
                Some((
                    variable.clone(),
                    evaluator.short_value(&variable.term(), LONGEST_DEFINED).ok()?,
                ))
            };
            return Ok(Counterexample {
                values: part.variables.iter().filter_map(value).collect(),
                ..Counterexample::default()
            });
        }
        Some((false, _)) => return Err(NoCounterexample::NotFound),
        None => {}
    }
    let scalar = part.sets.is_empty()
        && part.variables.iter().all(|it| problem.definitions.contains_key(it) || is_scalar(it));
    let (mut reached, mut gap) = (None, None);
    let useful =
        INSTANCES.into_iter().filter(|instance| instance.size < 1000 || !part.sets.is_empty());
    let mut pending: VecDeque<(Instance, bool)> =
        useful.map(|instance| (instance, !scalar)).collect();
    while let Some((instance, is_brief)) = pending.pop_front().filter(|_| !stop.is_stopped()) {
        // A first visit leaves time for the next instance, which may be easier to satisfy.
        let stop = &stop.child(stop.remaining().filter(|_| is_brief).map(|left| left / 2));
        let ground = Ground::new(problem, part, Some(instance), stop);
        let mut search = Search { ground, problem, part, stop, assumptions: Vec::new(), gap: None };
        part.variables.iter().for_each(|variable| search.ground.include(variable));
        let hints = hints.iter().filter(|(variable, _)| part.variables.contains(variable));
        search.assumptions = hints
            .filter_map(|(variable, value)| search.ground.has_value(variable, value))
            .collect();
        let hinted =
            if search.assumptions.is_empty() { None } else { search.confirmed_model(8, 3) };
        search.assumptions.clear();
        if let Some((model, found)) = hinted.or_else(|| search.confirmed_model(40, 8)) {
            return Ok(search.shrink(model, found));
        }
        gap = search.gap.or(gap);
        let is_whole = part.sets.is_empty() && !search.ground.is_limited();
        if stop.is_stopped() {
            pending.retain(|_| !is_whole);
            pending.push_back((instance, false));
        } else if is_whole {
            return Err(failure(gap, Some(NoCounterexample::NotFound)));
        } else if instance.size < 1000 && reached.is_none_or(|it: Instance| it.size < instance.size)
        {
            reached = Some(instance);
        }
    }
    let extent = |Instance { size, slots, .. }| match part.sets.is_empty() {
        true => NoCounterexample::UpToMembers(slots),
        false => NoCounterexample::UpToSetSize(size),
    };
    Err(failure(gap, reached.map(extent)))
}

fn failure(gap: Option<EvalError>, extent: Option<NoCounterexample>) -> NoCounterexample {
    let unconfirmed =
        gap.filter(|gap| *gap != EvalError::Exhausted).map(NoCounterexample::Unconfirmed);
    unconfirmed.or(extent).unwrap_or(NoCounterexample::OutOfTime)
}

fn is_scalar(variable: &Variable) -> bool {
    variable.sort.element().is_none()
        && variable.sort.components().is_none()
        && variable.sort.fields().is_none()
}

impl Search<'_> {
    fn confirmed_model(
        &mut self,
        rounds: usize,
        turns: u32,
    ) -> Option<(Box<Model>, Counterexample)> {
        // Partial operators that a doubtful model relied on are assumed defined, for as long as
        // that can be.
        let (mut defined, mut hopeless): (Vec<Lit>, Vec<Lit>) = (Vec::new(), Vec::new());
        let (mut batch, mut settled) = (8, 0);
        for round in 0..rounds {
            let model = match self.ground.theory.solve(
                &[&self.assumptions[..], &defined].concat(),
                true,
                turns,
            ) {
                Outcome::Satisfied(model) => model,
                Outcome::Contradictory if defined.len() > settled + 1 => {
                    defined.truncate(settled);
                    batch = 1;
                    continue;
                }
                Outcome::Contradictory => {
                    hopeless.push(defined.pop()?);
                    continue;
                }
                Outcome::Unknown => return None,
            };
            let doubt = match self.confirm(&model) {
                Ok(found) => return Some((model, found)),
                Err(doubt) => doubt,
            };
            settled = defined.len();
            let mut progress = match doubt {
                Doubt::False(values) => self.ground.refine_at(&model, &values),
                Doubt::EvalError(gap) => {
                    self.gap = Some(gap);
                    let undefined = |(marker, meaning): &&(Lit, Lit)| {
                        *meaning != Lit::FALSE
                            && !hopeless.contains(marker)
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

    fn confirm(&self, model: &Model) -> Result<Counterexample, Doubt> {
        let mut evaluator = Evaluator::new();
        evaluator.limit(3_000_000, self.stop);
        let sizes: Vec<_> = self
            .part
            .sets
            .iter()
            .map(|set| (set.clone(), self.ground.size_in(model, set)))
            .collect();
        sizes.iter().for_each(|(set, size)| evaluator.size(set.clone(), *size));
        self.ground.describe(model, self.part.variables.iter(), &mut evaluator);
        self.ground.witnesses(model).into_iter().for_each(|value| evaluator.suggest(value));
        let mut gap = None;
        for fact in &self.part.facts {
            evaluator.take_witnesses();
            match evaluator.holds(fact) {
                Ok(true) => {}
                Ok(false) => return Err(Doubt::False(evaluator.take_witnesses())),
                Err(found) => gap = gap.or(Some(found)),
            }
        }
        gap.map_or(Ok(()), |gap| Err(Doubt::EvalError(gap)))?;
        let mut found = Counterexample { sizes, ..Counterexample::default() };
        for variable in &self.part.variables {
            let (name, defined) =
                (variable.term(), self.problem.definitions.contains_key(variable));
            evaluator.limit(100_000, &Stop::default());
            let table = self.ground.is_table(variable).then(|| evaluator.table(&name)).flatten();
            let most = match (&table, defined) {
                (Some(_), _) => LONGEST_SHOWN,
                (_, true) => LONGEST_DEFINED,
                _ => usize::MAX,
            };
            evaluator.limit(if most == usize::MAX { 100_000 } else { GLANCE }, &Stop::default());
            match (evaluator.short_value(&name, most), table) {
                (Ok(value), _) => found.values.push((variable.clone(), value)),
                (Err(_), Some((exceptions, default))) => {
                    found.values.push((variable.clone(), exceptions));
                    found.defaults.push((variable.clone(), default));
                }
                // A free variable must have a value, even if no fact needs it: its type may have
                // none.
                (Err(gap), None) if !defined && gap != EvalError::TooLarge => {
                    return Err(Doubt::EvalError(gap));
                }
                _ => {}
            }
        }
        Ok(found)
    }

    /// Lowers one measure at a time, for as long as the evaluator confirms what is left.
    fn shrink(&mut self, mut model: Box<Model>, mut best: Counterexample) -> Counterexample {
        let (sizes, absences, numbers) = self.ground.measures(self.part.variables.iter());
        let wishes =
            sizes.iter().map(Ok).chain(absences.iter().map(Err)).chain(numbers.iter().map(Ok));
        let mut attempts = if self.part.from_conclusion { 24 } else { 6 };
        for wish in wishes {
            let goals: Vec<(Lit, bool)> = match wish {
                Err(&absent) => vec![(absent, model.relies_on(absent) != Some(false))],
                Ok(number) => {
                    let now = model.value(&self.ground.theory, number).abs();
                    let mut within = |limit: i32| {
                        let literal = self.ground.theory.within(
                            number,
                            &Linear::constant(-limit),
                            &Linear::constant(limit),
                        );
                        (literal, now <= limit.into())
                    };
                    if sizes.contains(number) {
                        [1, 2, 3, 6].map(&mut within).into()
                    } else {
                        [3, 20, 1000].map(within).into()
                    }
                }
            };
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
                if let Some(smaller) = self.confirmed_model(6, 2) {
                    (model, best) = smaller;
                    break;
                }
                self.assumptions.pop();
            }
        }
        best
    }
}
