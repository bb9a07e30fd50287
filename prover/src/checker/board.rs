//! What the engines know of each property, shared among their threads.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::circuit::Witness;
use super::{Engine, IndeterminateReason};
use crate::Step;

pub struct Board {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
pub struct State {
    pub entries: Vec<Entry>,
    /// Findings that have not been reported yet.
    pub news: Vec<(usize, Engine, Finding)>,
    /// Whether induction has had its first try, after which few properties are usually left.
    pub sifted: bool,
    /// The engines that are still at work.
    pub running: usize,
    /// Whether they have been told to stop.
    pub called_off: bool,
}

#[derive(Clone, Default)]
pub struct Entry {
    pub status: Status,
    /// No run of this many steps breaks the property, by a bounded search. Induction rests on this
    /// alone.
    pub base: usize,
    /// The same, by any engine.
    pub depth: usize,
    /// A failing run that is not yet known to be shortest.
    pub candidate: Option<(Engine, Witness)>,
    /// Why an engine gave up on it.
    pub obstacle: Option<IndeterminateReason>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Status {
    #[default]
    Open,
    /// Valid, and says something of the reachable states.
    Lemma,
    /// Valid in any state.
    Tautology,
    Failed,
}

pub enum Finding {
    Valid,
    Bits(Witness),
    Words(Vec<Step>),
}

impl Board {
    pub fn new(properties: usize) -> Board {
        let state = State { entries: vec![Entry::default(); properties], ..State::default() };
        Board { state: Mutex::new(state), changed: Condvar::new() }
    }

    pub fn read(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.read());
        self.changed.notify_all();
    }

    /// Returns when the condition holds, the time has passed or the engines are called off.
    pub fn wait(&self, limit: Duration, ready: impl Fn(&State) -> bool) {
        drop(
            self.changed
                .wait_timeout_while(self.read(), limit, |state| !state.called_off && !ready(state)),
        );
    }

    pub fn is_open(&self, property: usize) -> bool {
        self.read().entries[property].status == Status::Open
    }

    /// Those of the properties that have no verdict yet.
    pub fn open(&self, properties: &[usize]) -> Vec<usize> {
        let state = self.read();
        properties
            .iter()
            .copied()
            .filter(|&property| state.entries[property].status == Status::Open)
            .collect()
    }

    pub fn lemmas(&self) -> Vec<usize> {
        let state = self.read();
        (0..state.entries.len())
            .filter(|&property| state.entries[property].status == Status::Lemma)
            .collect()
    }

    pub fn prove(&self, properties: &[usize], engine: Engine, status: Status) {
        self.update(|state| {
            properties.iter().for_each(|&at| state.settle(at, status, engine, Finding::Valid))
        });
    }

    /// Records that no run of `steps` steps or fewer breaks the properties.
    pub fn clear(&self, properties: &[usize], steps: usize, engine: Engine) {
        let mut state = self.read();
        for &property in properties {
            let entry = &mut state.entries[property];
            entry.depth = entry.depth.max(steps);
            if engine != Engine::Ic3 {
                entry.base = entry.base.max(steps);
            }
            state.accept_if_shortest(property);
        }
        // A deep search clears thousands of steps a second, and by then those who wait can do with
        // polling.
        if steps <= 16 || !state.news.is_empty() {
            self.changed.notify_all();
        }
    }

    /// Records a failing run. It becomes the verdict once no shorter one can exist.
    pub fn falsify(&self, property: usize, engine: Engine, witness: Witness) {
        self.update(|state| {
            let candidate = &mut state.entries[property].candidate;
            if candidate.as_ref().is_none_or(|(_, known)| witness.inputs.len() < known.inputs.len())
            {
                *candidate = Some((engine, witness));
            }
            state.accept_if_shortest(property);
        });
    }

    pub fn obstruct(&self, properties: &[usize], reason: &IndeterminateReason) {
        let mut state = self.read();
        for &property in properties {
            state.entries[property].obstacle.get_or_insert_with(|| reason.clone());
        }
    }
}

impl State {
    /// The first verdict stands.
    pub fn settle(&mut self, property: usize, status: Status, engine: Engine, finding: Finding) {
        if self.entries[property].status == Status::Open {
            self.entries[property].status = status;
            self.news.push((property, engine, finding));
        }
    }

    fn accept_if_shortest(&mut self, property: usize) {
        let entry = &mut self.entries[property];
        if let Some((engine, witness)) =
            entry.candidate.take_if(|(_, witness)| witness.inputs.len() <= entry.depth + 1)
        {
            self.settle(property, Status::Failed, engine, Finding::Bits(witness));
        }
    }
}
