//! Runs the engines and turns their findings into outcomes.
//!
//! The engines first work on all properties together, which shares most of the work. If that
//! stalls, each property that is left gets time of its own, so that a hard one does not cost the
//! others their verdicts.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use super::board::{Board, Finding, State, Status};
use super::circuit::Circuit;
use super::flatten::Flattened;
use super::reduce::Merges;
use super::turns::{Turn, Turns};
use super::{Engine, Options, bmc, ic3, induction, mining, replay, words};
use crate::{IndeterminateReason, Outcome, STACK_SIZE, Step, Stop, System};

/// The outcome of each property. `report` hears of each once, with its index, as soon as it is
/// known.
pub fn check(
    system: &System,
    options: &Options,
    report: &(dyn Fn(usize, &Outcome) + Sync),
) -> Vec<Outcome> {
    let count = system.properties.len();
    let patience = options.timeout.saturating_mul(u32::try_from(count).unwrap_or(u32::MAX));
    let flattened = Flattened::new(system, &system.properties, &options.stop.child(Some(patience)));
    let merges = Merges::find(
        &flattened.circuit,
        &Turn::alone(options.stop.child(Some(options.timeout / 8))),
    );
    let (circuit, board) = (merges.apply(&flattened.circuit), Board::new(count));
    for (property, obstacle) in flattened.obstacles.iter().enumerate() {
        if let Some(obstacle) = obstacle {
            board.obstruct(&[property], &IndeterminateReason::NoCircuit(obstacle.clone()));
        }
    }
    let task = Task {
        system,
        options,
        unreduced: &flattened.circuit,
        merges: &merges,
        circuit: &circuit,
        board: &board,
        properties: &[],
    };
    let mut portfolio =
        Portfolio { task, flattened: &flattened, report, outcomes: vec![None; count] };

    let all: Vec<usize> = (0..count).collect();
    portfolio.race(&all, &options.engines, options.timeout);
    let left = board.open(&all);
    if left.len() > 1 {
        let share = options.timeout - options.timeout / left.len() as u32;
        let lemmas = board.lemmas().len();
        left.iter().for_each(|&property| portfolio.race(&[property], &options.engines, share));
        // A lemma that was proved late may be just what an earlier property lacked.
        if board.lemmas().len() > lemmas {
            portfolio.race(&all, &options.engines, options.timeout / 4);
        }
    }
    portfolio.conclude()
}

/// One way of deciding properties. It returns when it has no more to give or its turn is over.
pub trait Search: Sync {
    fn run(&self, task: &Task, turn: &Turn);
}

#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub system: &'a System,
    pub options: &'a Options,
    pub unreduced: &'a Circuit,
    pub merges: &'a Merges,
    pub circuit: &'a Circuit,
    pub board: &'a Board,
    pub properties: &'a [usize],
}

/// The bytes that one engine's unrolling may take.
pub const MEMORY_LIMIT: usize = 1 << 30;

impl Task<'_> {
    pub fn open(&self) -> Vec<usize> {
        self.board.open(self.properties)
    }

    /// The cone of influence of the open properties.
    pub fn cone(&self) -> Vec<bool> {
        self.circuit.cone(self.open().into_iter().map(|property| self.circuit.bad[property]))
    }
}

struct Portfolio<'a> {
    task: Task<'a>,
    flattened: &'a Flattened<'a>,
    report: &'a (dyn Fn(usize, &Outcome) + Sync),
    outcomes: Vec<Option<Outcome>>,
}

const POLL: Duration = Duration::from_millis(20);

fn search(engine: Engine) -> &'static dyn Search {
    match engine {
        Engine::Bmc => &bmc::Bmc,
        Engine::Induction => &induction::Induction,
        Engine::Ic3 => &ic3::Ic3,
        Engine::Mining => &mining::Mining,
        Engine::Words => &words::Words,
    }
}

impl Portfolio<'_> {
    /// Runs the engines until the properties are decided, or `patience` passes without a verdict.
    fn race(&mut self, properties: &[usize], engines: &[Engine], patience: Duration) {
        let (shared, board) = (self.task, self.task.board);
        let properties = board.open(properties);
        if properties.is_empty() || shared.options.stop.is_stopped() {
            return;
        }
        let on_bits: Vec<usize> = properties
            .iter()
            .copied()
            .filter(|&at| self.flattened.obstacles[at].is_none())
            .collect();
        let inducts = engines.contains(&Engine::Induction);
        let needs_base = inducts || engines.contains(&Engine::Mining);
        let chosen =
            |engine: &Engine| engines.contains(engine) || needs_base && *engine == Engine::Bmc;
        let stop = shared.options.stop.child(None);
        let turns = Turns::new(shared.options.threads, stop.clone());
        board.update(|state| (state.sifted, state.called_off) = (!inducts, false));

        std::thread::scope(|scope| {
            for engine in Engine::ALL.into_iter().filter(chosen) {
                let task = Task {
                    properties: if engine == Engine::Words { &properties } else { &on_bits },
                    ..shared
                };
                let turns = &turns;
                let work = move || {
                    if catch_unwind(AssertUnwindSafe(|| search(engine).run(&task, &turns.join())))
                        .is_err()
                    {
                        board.obstruct(
                            task.properties,
                            &IndeterminateReason::EnginePanicked(engine),
                        );
                    }
                    board.update(|state| state.running -= 1);
                };
                board.update(|state| state.running += 1);
                if let Err(error) =
                    std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work)
                {
                    board.obstruct(&properties, &IndeterminateReason::NoThread(error.to_string()));
                    board.update(|state| state.running -= 1);
                }
            }
            // The scope waits for the engines, so they must stop even if a report panics.
            let call_off = CallOff(&stop, board);
            let mut progress = Instant::now();
            while progress.elapsed() < patience && !stop.is_stopped() {
                let wait = POLL.min(patience.saturating_sub(progress.elapsed()));
                board.wait(wait, |state: &State| !state.news.is_empty() || state.running == 0);
                if board.open(&properties).is_empty() || board.read().running == 0 {
                    break;
                }
                if self.publish() {
                    progress = Instant::now();
                }
            }
            drop(call_off);
            self.publish();
        });
        self.publish();
    }

    /// Reports the new findings, and tells whether there were any.
    fn publish(&mut self) -> bool {
        let news = std::mem::take(&mut self.task.board.read().news);
        let any = !news.is_empty();
        for (property, engine, finding) in news {
            let outcome = match finding {
                Finding::Valid => Outcome::Valid { engine },
                Finding::Bits(witness) => {
                    self.confirm(property, engine, &self.flattened.steps(&witness))
                }
                Finding::Words(steps) => self.confirm(property, engine, &steps),
            };
            (self.report)(property, &outcome);
            self.outcomes[property] = Some(outcome);
        }
        any
    }

    fn confirm(&self, property: usize, engine: Engine, steps: &[Step]) -> Outcome {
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
        // A failure is a failure, even if time ran out before every shorter run was excluded.
        self.task.board.update(|state| {
            for property in 0..state.entries.len() {
                if let Some((engine, witness)) = state.entries[property].candidate.take() {
                    state.settle(property, Status::Failed, engine, Finding::Bits(witness));
                }
            }
        });
        self.publish();
        let outcomes = std::mem::take(&mut self.outcomes).into_iter().enumerate();
        outcomes
            .map(|(property, outcome)| outcome.unwrap_or_else(|| self.give_up(property)))
            .collect()
    }

    fn give_up(&self, property: usize) -> Outcome {
        let Task { options, board, merges, unreduced, .. } = self.task;
        let entry = board.read().entries[property].clone();
        let reason = match entry.obstacle {
            _ if options.stop.is_cancelled() => IndeterminateReason::Cancelled,
            Some(obstacle) => obstacle,
            None => IndeterminateReason::Timeout(options.timeout),
        };
        let mut induction = Vec::new();
        if self.flattened.obstacles[property].is_none() && !options.stop.is_stopped() {
            let turn = Turn::alone(
                options.stop.child(Some(options.timeout.clamp(POLL * 40, POLL * 400) / 4)),
            );
            let task = Task { properties: &[property], ..self.task };
            if let Some(mut witness) = induction::counterexample(&task, property, &turn) {
                merges.complete(unreduced, &mut witness);
                induction = self.flattened.steps(&witness);
            }
        }
        let outcome = Outcome::Indeterminate { reason, depth: entry.depth, induction };
        (self.report)(property, &outcome);
        outcome
    }
}

/// Stops the engines when dropped.
struct CallOff<'a>(&'a Stop, &'a Board);

impl Drop for CallOff<'_> {
    fn drop(&mut self) {
        self.0.cancel();
        self.1.update(|state| state.called_off = true);
    }
}
