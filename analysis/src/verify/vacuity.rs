//! Constraints that admit no run, or end every run. Anything holds of the steps that no run
//! reaches.

use std::time::Duration;

use crate::Diagnostic;
use crate::hll::{Design, Place, rules};
use prover::checker::{self, End, Options, Runs};
use prover::{Memory, Sort, Stream, System, Term, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::spelling::count;

/// The time for narrowing the blame down to a few constraints.
const BLAME_TIME: Duration = Duration::from_secs(20);
/// In a model with unbounded integers, the last step by which the runs may be shown to end, and the
/// time for it.
const HORIZON: usize = 128;
const HORIZON_TIME: Duration = Duration::from_secs(10);
/// How far a run without inputs is followed.
const FORCED_STEPS: usize = 100_000;

pub struct Vacuity {
    /// At the constraints responsible.
    pub diagnostic: Diagnostic<Place>,
    /// Why a property that is valid in the model is not shown.
    pub reason: String,
    /// The system without those constraints, if its runs go on. What is valid there does not rest
    /// on them.
    pub relaxed: Option<System>,
}

pub fn find(design: &Design, options: &Options) -> Option<Vacuity> {
    let system = &design.system;
    let steps = longest_run(system, options)?;
    let places: Vec<Place> =
        design.constraints.iter().chain(&design.initial_constraints).copied().collect();
    let hurried = Options { stop: options.stop.child(Some(BLAME_TIME)), ..options.clone() };
    let blamed = minimal(places.len(), |kept| {
        let mut part = with_constraints(system, |index| kept.contains(&index));
        if steps == 0 {
            part.initial_constraints.append(&mut part.constraints);
        }
        !hurried.stop.is_stopped()
            && longest_run(&part, &hurried).is_some_and(|longest| longest <= steps)
    });
    let (first, others) = blamed.split_first()?;
    let subject = match others.len() {
        0 => "this constraint".to_owned(),
        others => format!("this constraint, with {},", count(others, "other")),
    };
    let (diagnostic, reason, relaxed) = if steps == 0 {
        let message = format!("{subject} admits no run, so nothing is shown of the model");
        (
            Diagnostic::new(&rules::NO_RUN, places[*first], message),
            "no run meets what is assumed".to_owned(),
            None,
        )
    } else {
        let steps = count(steps, "step");
        let message =
            format!("{subject} ends every run after {steps} at most, so nothing later is checked");
        let relaxed = with_constraints(system, |index| !blamed.contains(&index));
        (
            Diagnostic::new(&rules::RUNS_END, places[*first], message),
            format!("it may hold only because the constraints end every run after {steps} at most"),
            Some(relaxed).filter(|relaxed| longest_run(relaxed, options).is_none()),
        )
    };
    let diagnostic = others
        .iter()
        .fold(diagnostic, |found, other| found.with_related(places[*other], "this takes part"));
    Some(Vacuity { diagnostic, reason, relaxed })
}

/// A number of steps that no run exceeds, if one is found.
fn longest_run(system: &System, options: &Options) -> Option<usize> {
    let mut streams =
        system.inputs.iter().chain(system.memories.iter().map(|memory| &memory.stream));
    let is_unbounded =
        streams.any(|stream| stream.range.is_none() && *stream.variable.term().sort() == Sort::Int);
    match checker::runs(system, options) {
        Runs::None => Some(0),
        Runs::End { steps } => Some(steps),
        Runs::Unknown if !system.constraints.is_empty() => forced_end(system, options)
            .or_else(|| is_unbounded.then(|| horizon(system, options))?),
        Runs::Endless | Runs::Unknown => None,
    }
}

/// The part of a model that reads no input has one run, which can be followed much further than a
/// solver searches.
fn forced_end(system: &System, options: &Options) -> Option<usize> {
    let mut memories: Vec<Memory> =
        system.memories.iter().filter(|memory| memory.initial.is_some()).cloned().collect();
    let constraints = loop {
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
            break constraints;
        }
    };
    let forced = System { memories, constraints, ..System::default() };
    let run =
        checker::simulate(&forced, &[], FORCED_STEPS, 0, &options.stop.child(Some(HORIZON_TIME)))
            .ok()?;
    matches!(run.end, End::Constraint(_) | End::DeadEnd).then_some(run.steps.len())
}

/// Asks the prover, for ever more steps, whether the constraints along them are contradictory.
fn horizon(system: &System, options: &Options) -> Option<usize> {
    let stop = options.stop.child(Some(HORIZON_TIME));
    if checker::simulate(system, &[], HORIZON + 1, 0, &stop)
        .is_ok_and(|run| run.end == End::Complete)
    {
        return None;
    }
    let proving = prover::Options { timeout: HORIZON_TIME, solvers: options.solvers.clone() };
    let streams =
        || system.inputs.iter().chain(system.memories.iter().map(|memory| &memory.stream));
    let (mut hypotheses, mut earlier) = (Vec::new(), FxHashMap::default());
    for step in 0..=HORIZON {
        let mut now = FxHashMap::default();
        for (index, Stream { variable, range }) in streams().enumerate() {
            let value =
                Variable::new(format!("{index}@{step}"), variable.term().sort().clone()).term();
            hypotheses.extend(range.iter().flat_map(|(low, high)| {
                [(Term::int(low.clone()), value.clone()), (value.clone(), Term::int(high.clone()))]
                    .map(|(lower, higher)| Term::less_equal(lower, higher))
            }));
            now.insert(variable.clone(), value);
        }
        for memory in &system.memories {
            let value = match step {
                0 => memory.initial.as_ref().map(|initial| initial.substitute(&now)),
                _ => Some(memory.next.substitute(&earlier)),
            };
            hypotheses.extend(
                value.map(|value| Term::equal(now[&memory.stream.variable].clone(), value)),
            );
        }
        let constraints = system
            .constraints
            .iter()
            .chain(system.initial_constraints.iter().filter(|_| step == 0));
        hypotheses.extend(constraints.map(|constraint| constraint.substitute(&now)));
        if step.is_power_of_two() && prover::contradictory(&hypotheses, &proving, &stop) {
            return Some(step);
        }
        earlier = now;
    }
    None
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
    let (mut kept, mut block): (Vec<usize>, _) = ((0..count).collect(), count);
    while block > 1 {
        block = block.div_ceil(2);
        let mut start = 0;
        while start < kept.len() {
            let rest = [&kept[..start], &kept[kept.len().min(start + block)..]].concat();
            if !rest.is_empty() && suffices(&rest) { kept = rest } else { start += block }
        }
    }
    kept
}
