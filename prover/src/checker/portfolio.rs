//! Runs the engines and turns their findings into outcomes.
//!
//! The engines first work on all properties together, which shares most of the work. If that
//! stalls, each property that is left gets time of its own, so that a hard one does not cost the
//! others their verdicts.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::Scope;
use std::time::{Duration, Instant};

use tracing::{debug, debug_span};

use super::engine::Task;
use super::flatten::Flattened;
use super::property_table::{Evidence, Finding, PropertyTable};
use super::reduce::LatchEquivalences;
use super::scheduler::{Scheduler, Turn};
use super::{Engine, IndeterminateReason, Options, Outcome, induction, replay};
use crate::{STACK_SIZE, Step, Stop, System};

/// The outcome of each property. `report` hears of each once, with its index, as soon as it is
/// known.
pub fn check(
    system: &System,
    options: &Options,
    report: &(dyn Fn(usize, &Outcome) + Sync),
) -> Vec<Outcome> {
    let count = system.properties.len();
    let _span = debug_span!("model_check", properties = count).entered();
    let total_time = options.timeout.saturating_mul(u32::try_from(count).unwrap_or(u32::MAX));
    let flattened =
        Flattened::new(system, &system.properties, &options.stop.child(Some(total_time)));
    let unreduced = &flattened.circuit;
    debug!(nodes = unreduced.aig.nodes().len(), latches = unreduced.latches.len(), "flattened");

    let merge_time = options.timeout / MERGE_TIME_DIVISOR;
    let equivalences =
        LatchEquivalences::find(unreduced, &Turn::alone(options.stop.child(Some(merge_time))));
    let circuit = equivalences.apply(unreduced);
    debug!(nodes = circuit.aig.nodes().len(), "merged equivalent latches");

    let table = PropertyTable::new(count);
    for (property, obstacle) in flattened.obstacles.iter().enumerate() {
        if let Some(obstacle) = obstacle {
            table.record_obstacle(&[property], &IndeterminateReason::NoCircuit(obstacle.clone()));
        }
    }
    let all: Vec<usize> = (0..count).collect();
    let (equivalences, circuit, table) = (&equivalences, &circuit, &table);
    let task = Task { system, options, unreduced, equivalences, circuit, table, properties: &all };
    let outcomes = vec![None; count];
    let mut portfolio = Portfolio { task, flattened: &flattened, report, outcomes };
    portfolio.run_races();
    portfolio.conclude()
}

struct Portfolio<'a> {
    /// With all the properties.
    task: Task<'a>,
    flattened: &'a Flattened<'a>,
    report: &'a (dyn Fn(usize, &Outcome) + Sync),
    outcomes: Vec<Option<Outcome>>,
}

/// Merging latches may take the timeout divided by this.
const MERGE_TIME_DIVISOR: u32 = 8;
/// How often a race looks whether it was cancelled.
const POLL: Duration = Duration::from_millis(20);
/// Finding a counterexample to induction may take a quarter of the timeout, within these limits.
const LEAST_EXPLANATION_TIME: Duration = Duration::from_millis(200);
const MOST_EXPLANATION_TIME: Duration = Duration::from_secs(2);

impl Portfolio<'_> {
    fn run_races(&mut self) {
        let Task { options, table, properties: all, .. } = self.task;
        self.race(all, options.timeout);
        let left = table.open(all);
        if left.len() <= 1 {
            return;
        }
        // Each has had its part of the time of the first race.
        let share = options.timeout - options.timeout / left.len() as u32;
        let lemmas = table.lemmas().len();
        for property in left {
            self.race(&[property], share);
        }
        // A lemma that was proved late may be just what an earlier property lacked.
        if table.lemmas().len() > lemmas {
            self.race(all, options.timeout / 4);
        }
    }

    /// Runs the engines until the properties are decided, or `limit` passes without a verdict.
    fn race(&mut self, properties: &[usize], limit: Duration) {
        let Task { options, table, .. } = self.task;
        let open = table.open(properties);
        if open.is_empty() || options.stop.is_stopped() {
            return;
        }
        let _span = debug_span!("race", open = open.len(), ?limit).entered();
        let has_circuit = |&property: &usize| self.flattened.obstacles[property].is_none();
        let with_circuit: Vec<usize> = open.iter().copied().filter(has_circuit).collect();
        let stop = options.stop.child(None);
        let scheduler = Scheduler::new(options.threads, stop.clone());
        table.update(|state| {
            state.induction_tried = !options.engines.contains(&Engine::Induction);
            state.stopping = false;
        });

        std::thread::scope(|scope| {
            for engine in engines_to_run(&options.engines) {
                let properties = if engine.needs_circuit() { &with_circuit } else { &open };
                let task = Task { properties, ..self.task };
                if let Err(error) = spawn(scope, engine, task, &scheduler) {
                    table.record_obstacle(&open, &IndeterminateReason::NoThread(error.to_string()));
                }
            }
            // The scope waits for the engines, so they must stop even if a report panics.
            let guard = StopOnDrop { stop: &stop, table };
            self.supervise(&open, limit, &stop);
            drop(guard);
            self.publish();
        });
        self.publish();
    }

    /// Reports findings as they come. Returns when the race is over.
    fn supervise(&mut self, properties: &[usize], limit: Duration, stop: &Stop) {
        let table = self.task.table;
        let mut last_verdict = Instant::now();
        while last_verdict.elapsed() < limit && !stop.is_stopped() {
            let wait = POLL.min(limit.saturating_sub(last_verdict.elapsed()));
            table.wait(wait, |state| !state.unreported.is_empty() || state.running == 0);
            if table.open(properties).is_empty() || table.lock().running == 0 {
                break;
            }
            if self.publish() {
                last_verdict = Instant::now();
            }
        }
    }

    /// Reports the new findings, and tells whether there were any.
    fn publish(&mut self) -> bool {
        let findings = std::mem::take(&mut self.task.table.lock().unreported);
        let any = !findings.is_empty();
        for Finding { property, engine, evidence } in findings {
            let outcome = match evidence {
                Evidence::Proof => Outcome::Valid { engine },
                Evidence::BitTrace(witness) => {
                    self.replay(property, engine, &self.flattened.steps(&witness))
                }
                Evidence::WordTrace(steps) => self.replay(property, engine, &steps),
            };
            self.announce(property, &outcome);
            self.outcomes[property] = Some(outcome);
        }
        any
    }

    fn announce(&self, property: usize, outcome: &Outcome) {
        match outcome {
            Outcome::Valid { engine } => debug!(property, %engine, "valid"),
            Outcome::Falsified { engine, trace } => {
                debug!(property, %engine, steps = trace.len(), "falsified");
            }
            Outcome::Indeterminate { reason, depth, .. } => {
                debug!(property, %reason, depth, "indeterminate");
            }
        }
        (self.report)(property, outcome);
    }

    fn replay(&self, property: usize, engine: Engine, steps: &[Step]) -> Outcome {
        match replay::confirm(self.task.system, property, steps) {
            Ok(trace) => Outcome::Falsified { engine, trace },
            Err(error) => Outcome::Indeterminate {
                reason: IndeterminateReason::NotReplayed { steps: steps.len(), error },
                depth: steps.len().saturating_sub(1),
                induction: Vec::new(),
            },
        }
    }

    /// Gives an outcome to each property that has none.
    fn conclude(mut self) -> Vec<Outcome> {
        // A failing run counts, even if time ran out before every shorter one was excluded.
        self.task.table.update(|state| {
            for property in 0..state.entries.len() {
                state.accept_candidate(property);
            }
        });
        self.publish();
        let outcomes = std::mem::take(&mut self.outcomes).into_iter().enumerate();
        outcomes
            .map(|(property, outcome)| outcome.unwrap_or_else(|| self.give_up(property)))
            .collect()
    }

    fn give_up(&self, property: usize) -> Outcome {
        let Task { options, table, .. } = self.task;
        let entry = table.lock().entries[property].clone();
        let reason = match entry.obstacle {
            _ if options.stop.is_cancelled() => IndeterminateReason::Cancelled,
            Some(obstacle) => obstacle,
            None => IndeterminateReason::Timeout(options.timeout),
        };
        let induction = self.counterexample_to_induction(property).unwrap_or_default();
        let outcome = Outcome::Indeterminate { reason, depth: entry.depth, induction };
        self.announce(property, &outcome);
        outcome
    }

    /// Two steps that show the user why the property is not inductive.
    fn counterexample_to_induction(&self, property: usize) -> Option<Vec<Step>> {
        let Task { options, equivalences, unreduced, .. } = self.task;
        if self.flattened.obstacles[property].is_some() || options.stop.is_stopped() {
            return None;
        }
        let time = (options.timeout / 4).clamp(LEAST_EXPLANATION_TIME, MOST_EXPLANATION_TIME);
        let turn = Turn::alone(options.stop.child(Some(time)));
        let task = Task { properties: &[property], ..self.task };
        let mut witness = induction::counterexample(&task, property, &turn)?;
        equivalences.complete(unreduced, &mut witness);
        Some(self.flattened.steps(&witness))
    }
}

/// The chosen engines and those that they need, in the order of [`Engine::ALL`].
fn engines_to_run(chosen: &[Engine]) -> impl Iterator<Item = Engine> {
    let needs_bmc = chosen.iter().any(|engine| engine.needs_base_case());
    let runs =
        move |engine: &Engine| chosen.contains(engine) || needs_bmc && *engine == Engine::Bmc;
    Engine::ALL.into_iter().filter(runs)
}

/// Runs an engine on a thread of its own. A panic there only makes its properties indeterminate.
fn spawn<'scope>(
    scope: &'scope Scope<'scope, '_>,
    engine: Engine,
    task: Task<'scope>,
    scheduler: &'scope Arc<Scheduler>,
) -> std::io::Result<()> {
    let table = task.table;
    // Made on this thread, so that its parent is the race.
    let span = debug_span!("engine", name = %engine);
    let work = move || {
        let _span = span.entered();
        let search = AssertUnwindSafe(|| engine.search().run(&task, &scheduler.join()));
        if catch_unwind(search).is_err() {
            table.record_obstacle(task.properties, &IndeterminateReason::EnginePanicked(engine));
        }
        debug!(open = task.open().len(), "the engine ended");
        table.update(|state| state.running -= 1);
    };
    table.update(|state| state.running += 1);
    let thread = std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work);
    if thread.is_err() {
        table.update(|state| state.running -= 1);
    }
    thread.map(drop)
}

/// Stops the engines when dropped, and wakes those that wait on the table.
struct StopOnDrop<'a> {
    stop: &'a Stop,
    table: &'a PropertyTable,
}

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.stop.cancel();
        self.table.update(|state| state.stopping = true);
    }
}
