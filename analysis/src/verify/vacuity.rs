//! Finds constraints that admit no run, or end every run. Anything holds of the steps that no run
//! reaches, so `withdrawal` does not let such verdicts stand.

use std::time::Duration;

use prover::checker::{self, End, Options, Runs};
use prover::{Memory, Sort, Stream, System, Term, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use super::withdrawal::{Cause, rule};
use super::{SourceModel, Verdict, checking};
use crate::Diagnostic;
use crate::base::spelling::count;
use crate::hll::{Design, Place, PropertyKind, rules};

/// The time for narrowing the blame down to a few constraints.
const BLAME_TIME: Duration = Duration::from_secs(20);
/// The time for each of the two searches that follow where the model checker cannot tell whether
/// the runs end.
const SEARCH_TIME: Duration = Duration::from_secs(10);
/// How far a run without inputs is followed.
const MOST_FORCED_STEPS: usize = 100_000;
/// How far the constraints of a model with unbounded integers are unrolled.
const MOST_UNROLLED_STEPS: usize = 128;

pub(super) struct Vacuity {
    /// At the constraints that are to blame.
    pub diagnostic: Diagnostic<Place>,
    cause: Cause<'static>,
    /// The system without those constraints, if its runs go on.
    relaxed: Option<System>,
}

pub(super) fn find(design: &Design, options: &Options) -> Option<Vacuity> {
    let system = &design.system;
    let steps = longest_run(system, options)?;
    let places: Vec<Place> =
        design.constraints.iter().chain(&design.initial_constraints).copied().collect();
    let blamed = blame(system, places.len(), steps, options);
    let blamed_places: Vec<Place> = blamed.iter().map(|index| places[*index]).collect();
    let diagnostic = diagnostic(&blamed_places, steps)?;
    if steps == 0 {
        return Some(Vacuity { diagnostic, cause: Cause::NoRun, relaxed: None });
    }
    let relaxed = with_constraints(system, |index| !blamed.contains(&index));
    let relaxed = longest_run(&relaxed, options).is_none().then_some(relaxed);
    Some(Vacuity { diagnostic, cause: Cause::RunsEnd { steps }, relaxed })
}

impl Vacuity {
    /// Leaves valid only what also holds without the constraints that are to blame. `verdicts` are
    /// those that [`checking::decide`] gave for the design.
    pub fn withdraw(
        self,
        model: &dyn SourceModel,
        design: &Design,
        verdicts: &mut [Verdict],
        options: &Options,
    ) {
        let confirmations = (self.relaxed)
            .filter(|_| verdicts.iter().any(Verdict::is_valid))
            .map(|system| checking::decide(model, &Design { system, ..design.clone() }, options));
        let effect = rule(self.cause).valid;
        let reported = design.properties.iter().filter(|it| it.kind != PropertyKind::Lemma);
        for (index, (verdict, property)) in verdicts.iter_mut().zip(reported).enumerate() {
            // A property that reads ahead has the constraints of those steps among its own terms,
            // so the relaxed system is not free of them.
            let is_confirmed = || {
                property.lookahead == 0
                    && confirmations.as_ref().is_some_and(|verdicts| verdicts[index].is_valid())
            };
            if let Some(reason) = effect.reason(is_confirmed) {
                verdict.withdraw(reason);
            }
        }
    }
}

/// The numbers of a few constraints that suffice to end every run within `steps`.
fn blame(system: &System, constraints: usize, steps: usize, options: &Options) -> Vec<usize> {
    let options = Options { stop: options.stop.child(Some(BLAME_TIME)), ..options.clone() };
    minimal(constraints, |kept| {
        let mut part = with_constraints(system, |index| kept.contains(&index));
        if steps == 0 {
            // Only the first step is in question.
            part.initial_constraints.append(&mut part.constraints);
        }
        !options.stop.is_stopped()
            && longest_run(&part, &options).is_some_and(|longest| longest <= steps)
    })
}

/// `None` if no constraint is to blame.
fn diagnostic(blamed: &[Place], steps: usize) -> Option<Diagnostic<Place>> {
    let (first, others) = blamed.split_first()?;
    let these = match others.len() {
        0 => "this constraint".to_owned(),
        others => format!("this constraint, with {},", count(others, "other")),
    };
    let mut diagnostic = if steps == 0 {
        let message = format!("{these} admits no run, so nothing is shown of the model");
        Diagnostic::new(&rules::NO_RUN, *first, message)
    } else {
        let steps = count(steps, "step");
        let message =
            format!("{these} ends every run after {steps} at most, so nothing later is checked");
        Diagnostic::new(&rules::RUNS_END, *first, message)
    };
    for other in others {
        diagnostic = diagnostic.with_related(*other, "this takes part");
    }
    Some(diagnostic)
}

/// A number of steps that no run exceeds, if one is found.
fn longest_run(system: &System, options: &Options) -> Option<usize> {
    let is_unbounded =
        |stream: &Stream| stream.range.is_none() && *stream.variable.term().sort() == Sort::Int;
    match checker::runs(system, options) {
        Runs::None => Some(0),
        Runs::End { steps } => Some(steps),
        Runs::Endless => None,
        Runs::Unknown if system.constraints.is_empty() => None,
        Runs::Unknown => match end_of_forced_run(system, options) {
            None if streams(system).any(is_unbounded) => end_by_unrolling(system, options),
            end => end,
        },
    }
}

/// The part of a model that reads no input has one run, which can be followed much further than a
/// solver searches.
fn end_of_forced_run(system: &System, options: &Options) -> Option<usize> {
    let forced = forced_part(system)?;
    let stop = options.stop.child(Some(SEARCH_TIME));
    let run = checker::simulate(&forced, &[], MOST_FORCED_STEPS, 0, &stop).ok()?;
    matches!(run.end, End::Constraint(_) | End::DeadEnd).then_some(run.steps.len())
}

/// The memories and the constraints that depend on no free value. `None` if there is no such
/// constraint.
fn forced_part(system: &System) -> Option<System> {
    let mut memories: Vec<Memory> =
        system.memories.iter().filter(|memory| memory.initial.is_some()).cloned().collect();
    loop {
        let known: FxHashSet<Variable> =
            memories.iter().map(|memory| memory.stream.variable.clone()).collect();
        let is_forced =
            |term: &Term| term.free_variables().iter().all(|variable| known.contains(variable));
        let constraints: Vec<Term> =
            system.constraints.iter().filter(|term| is_forced(term)).cloned().collect();
        if constraints.is_empty() {
            return None;
        }
        memories.retain(|memory| memory.initial.iter().chain([&memory.next]).all(is_forced));
        if memories.len() == known.len() {
            return Some(System { memories, constraints, ..System::default() });
        }
    }
}

/// Asks the prover, for ever more steps, whether the constraints along them are contradictory.
fn end_by_unrolling(system: &System, options: &Options) -> Option<usize> {
    let stop = options.stop.child(Some(SEARCH_TIME));
    let drawn = checker::simulate(system, &[], MOST_UNROLLED_STEPS + 1, 0, &stop);
    if drawn.is_ok_and(|run| run.end == End::Complete) {
        return None;
    }
    let proving = prover::Options { timeout: SEARCH_TIME, solvers: options.solvers.clone() };
    let mut hypotheses = Vec::new();
    let mut values = FxHashMap::default();
    for step in 0..=MOST_UNROLLED_STEPS {
        values = unroll(system, step, &values, &mut hypotheses);
        if step.is_power_of_two() && prover::contradictory(&hypotheses, &proving, &stop) {
            return Some(step);
        }
    }
    None
}

/// Gives each stream a new variable for one step, and adds all that holds of these to `hypotheses`.
/// `earlier` has the variables of the step before.
fn unroll(
    system: &System,
    step: usize,
    earlier: &FxHashMap<Variable, Term>,
    hypotheses: &mut Vec<Term>,
) -> FxHashMap<Variable, Term> {
    let mut now = FxHashMap::default();
    for (index, Stream { variable, range }) in streams(system).enumerate() {
        let value = Variable::new(format!("{index}@{step}"), variable.term().sort().clone()).term();
        if let Some((low, high)) = range {
            hypotheses.push(Term::less_equal(Term::int(low.clone()), value.clone()));
            hypotheses.push(Term::less_equal(value.clone(), Term::int(high.clone())));
        }
        now.insert(variable.clone(), value);
    }
    for memory in &system.memories {
        let value = match step {
            0 => memory.initial.as_ref().map(|initial| initial.substitute(&now)),
            _ => Some(memory.next.substitute(earlier)),
        };
        if let Some(value) = value {
            hypotheses.push(Term::equal(now[&memory.stream.variable].clone(), value));
        }
    }
    hypotheses.extend(system.constraints.iter().map(|term| term.substitute(&now)));
    if step == 0 {
        hypotheses.extend(system.initial_constraints.iter().map(|term| term.substitute(&now)));
    }
    now
}

fn streams(system: &System) -> impl Iterator<Item = &Stream> {
    system.inputs.iter().chain(system.memories.iter().map(|memory| &memory.stream))
}

/// The constraints are numbered with the initial ones last.
fn with_constraints(system: &System, is_kept: impl Fn(usize) -> bool) -> System {
    let kept = |terms: &[Term], first: usize| {
        (first..)
            .zip(terms)
            .filter(|(index, _)| is_kept(*index))
            .map(|(_, term)| term.clone())
            .collect()
    };
    System {
        constraints: kept(&system.constraints, 0),
        initial_constraints: kept(&system.initial_constraints, system.constraints.len()),
        ..system.clone()
    }
}

/// Drops ever smaller blocks of `0..count` for as long as the rest still suffices.
fn minimal(count: usize, suffices: impl Fn(&[usize]) -> bool) -> Vec<usize> {
    let mut kept: Vec<usize> = (0..count).collect();
    let mut block = count;
    while block > 1 {
        block = block.div_ceil(2);
        let mut start = 0;
        while start < kept.len() {
            let rest = [&kept[..start], &kept[kept.len().min(start + block)..]].concat();
            if !rest.is_empty() && suffices(&rest) {
                kept = rest;
            } else {
                start += block;
            }
        }
    }
    kept
}
