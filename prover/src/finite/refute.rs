//! Counterexamples: a search on growing instances, confirmation by the evaluator, and shrinking.

use std::time::Duration;

use num_bigint::BigInt;
use num_traits::Signed;

use super::ground::{Ground, Instance};
use super::problem::{Part, Problem};
use super::theory::{Linear, Model, Outcome};
use super::{Memory, is_contradictory};
use crate::aig::Lit;
use crate::eval::{Evaluator, Gap};
use crate::{Counterexample, Goal, Stop, Value, Variable};

const INSTANCES: [Instance; 5] = [
    Instance { size: 2, slots: 1, window: 2 },
    Instance { size: 4, slots: 3, window: 4 },
    Instance { size: 60_000, slots: 2, window: 3 },
    Instance { size: 8, slots: 6, window: 9 },
    Instance { size: 32, slots: 12, window: 33 },
];

/// A function with more pairs is shown as its default value and its exceptions, if it was found in that form.
const LONGEST_SHOWN: usize = 16;

/// Values that break the goal, or how far the search went. `hints` are values to try first.
///
/// The evaluator has confirmed the values against the conclusion, every local hypothesis, and every hypothesis that
/// shares a symbol with those, directly or through others. The rest was searched for a contradiction in vain.
pub fn refute(goal: &Goal, hints: &[(Variable, Value)], stop: &Stop) -> Result<Counterexample, String> {
    static KNOWN: Memory<Counterexample> = Memory::new();
    let problem = Problem::new(goal);
    let mut whole = Counterexample::default();
    for part in &problem.parts {
        if !part.required {
            let glance = stop.child(Some(Duration::from_millis(100)));
            if is_contradictory(&problem, part, &glance) == Some(true) {
                return Err("the hypotheses contradict each other".to_owned());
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

struct Search<'a> {
    ground: Ground<'a>,
    problem: &'a Problem,
    part: &'a Part,
    stop: &'a Stop,
    assumptions: Vec<Lit>,
    /// Why the evaluator last had no answer.
    gap: Option<Gap>,
}

/// Why the evaluator did not confirm a model.
enum Doubt {
    /// A fact is false, perhaps for these values of its bound variables.
    False(Vec<BigInt>),
    Gap(Gap),
}

fn satisfy(problem: &Problem, part: &Part, hints: &[(Variable, Value)], stop: &Stop) -> Result<Counterexample, String> {
    let scalar =
        part.sets.is_empty() && part.variables.iter().all(|it| problem.definitions.contains_key(it) || is_scalar(it));
    let (mut reached, mut gap) = (None, None);
    for (round, instance) in INSTANCES.into_iter().enumerate() {
        if part.sets.is_empty() && instance.size > 1000 {
            continue;
        }
        // Each instance but the last leaves time for the next, which may be easier to satisfy.
        let share = stop.remaining().filter(|_| !scalar && round + 1 < INSTANCES.len()).map(|left| left / 2);
        let stop = &stop.child(share);
        let ground = Ground::new(problem, part, Some(instance), stop);
        let mut search = Search { ground, problem, part, stop, assumptions: Vec::new(), gap: None };
        part.variables.iter().for_each(|variable| search.ground.include(variable));
        let hints = hints.iter().filter(|(variable, _)| part.variables.contains(variable));
        search.assumptions = hints.filter_map(|(variable, value)| search.ground.has_value(variable, value)).collect();
        let hinted = if search.assumptions.is_empty() { None } else { search.confirmed_model(8, 3) };
        search.assumptions.clear();
        if let Some((model, found)) = hinted.or_else(|| search.confirmed_model(40, 8)) {
            return Ok(search.shrink(model, found));
        }
        gap = search.gap.or(gap);
        if !stop.is_stopped() && instance.size < 1000 {
            reached = Some(instance);
        }
        if scalar && !search.ground.has_windows() {
            break;
        }
    }
    Err(match (gap, reached) {
        (Some(gap), _) => format!("a possible counterexample could not be confirmed: {gap}"),
        (_, None) => "the search for a counterexample ran out of time".to_owned(),
        _ if scalar => "no counterexample was found".to_owned(),
        (_, Some(Instance { slots, .. })) if part.sets.is_empty() => {
            format!("no counterexample was found with sets of up to {slots} members")
        }
        (_, Some(Instance { size, .. })) => {
            format!("no counterexample was found with deferred sets of up to {size} elements")
        }
    })
}

fn is_scalar(variable: &Variable) -> bool {
    variable.sort.element().is_none() && variable.sort.components().is_none() && variable.sort.fields().is_none()
}

impl Search<'_> {
    fn confirmed_model(&mut self, rounds: usize, turns: u32) -> Option<(Box<Model>, Counterexample)> {
        // Partial operators that a doubtful model relied on are assumed defined, for as long as that can be.
        let (mut defined, mut hopeless): (Vec<Lit>, Vec<Lit>) = (Vec::new(), Vec::new());
        for _ in 0..rounds {
            let model = match self.ground.theory.solve(&[&self.assumptions[..], &defined].concat(), true, turns) {
                Outcome::Satisfied(model) => model,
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
            let relied = |marker: &&Lit| model.relies_on(**marker) == Some(false) && !hopeless.contains(marker);
            let before = defined.len();
            defined.extend(self.ground.defined.iter().filter(relied).take(4));
            let mut progress = defined.len() > before;
            match doubt {
                Doubt::False(values) => progress |= self.ground.refine_at(&model, &values),
                Doubt::Gap(gap) => self.gap = Some(gap),
            }
            progress |= self.ground.refine(&model, 0);
            if !progress && !(1..Ground::EFFORTS).any(|effort| self.ground.refine(&model, effort)) {
                return None;
            }
        }
        None
    }

    fn confirm(&self, model: &Model) -> Result<Counterexample, Doubt> {
        let mut evaluator = Evaluator::new();
        evaluator.limit(3_000_000, self.stop);
        let sizes: Vec<_> = self.part.sets.iter().map(|set| (set.clone(), self.ground.size_in(model, set))).collect();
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
        gap.map_or(Ok(()), |gap| Err(Doubt::Gap(gap)))?;
        let mut found = Counterexample { sizes, ..Counterexample::default() };
        for variable in &self.part.variables {
            let (name, defined) = (variable.term(), self.problem.definitions.contains_key(variable));
            evaluator.limit(100_000, &Stop::default());
            let table = self.ground.default_and_exceptions(variable);
            let most = if table.is_some() {
                LONGEST_SHOWN
            } else if defined {
                64
            } else {
                usize::MAX
            };
            match (evaluator.short_value(&name, most), table) {
                (Ok(value), _) => found.values.push((variable.clone(), value)),
                (Err(_), Some((default, exceptions))) => {
                    evaluator.limit(100_000, &Stop::default());
                    found.values.push((variable.clone(), evaluator.value(&exceptions).map_err(Doubt::Gap)?));
                    found.defaults.push((variable.clone(), evaluator.value(&default).map_err(Doubt::Gap)?));
                }
                // A free variable must have a value, even if no fact needs it: its type may have none.
                (Err(gap), None) if !defined && gap != Gap::TooLarge => return Err(Doubt::Gap(gap)),
                _ => {}
            }
        }
        Ok(found)
    }

    /// Lowers one measure at a time, for as long as the evaluator confirms what is left.
    fn shrink(&mut self, mut model: Box<Model>, mut best: Counterexample) -> Counterexample {
        let (sizes, absences, numbers) = self.ground.measures(self.part.variables.iter());
        let wishes = sizes.iter().map(Ok).chain(absences.iter().map(Err)).chain(numbers.iter().map(Ok));
        let mut attempts = if self.part.from_conclusion { 24 } else { 6 };
        for wish in wishes {
            let goals: Vec<(Lit, bool)> = match wish {
                Err(&absent) => vec![(absent, model.relies_on(absent) != Some(false))],
                Ok(number) => {
                    let now = model.value(&self.ground.theory, number).abs();
                    let mut within = |limit: i32| {
                        let literal =
                            self.ground.theory.within(number, &Linear::constant(-limit), &Linear::constant(limit));
                        (literal, now <= limit.into())
                    };
                    if sizes.contains(number) {
                        [1, 2, 3, 6].map(&mut within).into()
                    } else {
                        [3, 20, 1000].map(within).into()
                    }
                }
            };
            for (literal, holds) in goals.into_iter().filter(|(literal, _)| *literal != Lit::FALSE) {
                if attempts == 0 || self.stop.is_stopped() {
                    return best;
                }
                self.assumptions.push(literal);
                if holds {
                    break;
                }
                attempts -= 1;
                if let Some(smaller) = self.confirmed_model(3, 1) {
                    (model, best) = smaller;
                    break;
                }
                self.assumptions.pop();
            }
        }
        best
    }
}
