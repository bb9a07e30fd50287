//! What the engines know of each property, shared among their threads.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::circuit::Witness;
use super::{Engine, IndeterminateReason};
use crate::Step;

/// A property is given by its index among those of the system.
pub struct PropertyTable {
    state: Mutex<TableState>,
    changed: Condvar,
}

#[derive(Default)]
pub struct TableState {
    pub entries: Vec<PropertyState>,
    /// The verdicts that the portfolio has not yet turned into outcomes.
    pub unreported: Vec<Finding>,
    /// Whether induction has had its first try, after which few properties are usually left.
    pub induction_tried: bool,
    /// How many engines are still at work.
    pub running: usize,
    /// Whether they have been told to stop.
    pub stopping: bool,
}

#[derive(Clone, Default)]
pub struct PropertyState {
    pub status: Status,
    /// No run of this many steps breaks the property, by a bounded search. Induction takes its base
    /// case from this alone.
    pub base_depth: usize,
    /// No run of this many steps breaks the property, by any engine.
    pub depth: usize,
    /// A failing run that is not yet known to be shortest, and the engine that found it.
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

/// An engine's verdict on a property.
pub struct Finding {
    pub property: usize,
    pub engine: Engine,
    pub evidence: Evidence,
}

/// A failing run here has not been replayed yet.
pub enum Evidence {
    Proof,
    BitTrace(Witness),
    WordTrace(Vec<Step>),
}

/// A deep search records thousands of depths a second. Beyond this one, the engines that wait for a
/// depth are no longer woken for each, and poll instead.
const DEEPEST_NOTIFIED: usize = 16;

impl PropertyTable {
    pub fn new(properties: usize) -> PropertyTable {
        let entries = vec![PropertyState::default(); properties];
        let state = Mutex::new(TableState { entries, ..TableState::default() });
        PropertyTable { state, changed: Condvar::new() }
    }

    /// Changes through this guard wake nobody.
    pub fn lock(&self) -> MutexGuard<'_, TableState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn update(&self, change: impl FnOnce(&mut TableState)) {
        change(&mut self.lock());
        self.changed.notify_all();
    }

    /// Returns when the condition holds, the time has passed or the engines are told to stop.
    pub fn wait(&self, limit: Duration, ready: impl Fn(&TableState) -> bool) {
        let keep_waiting = |state: &mut TableState| !state.stopping && !ready(state);
        drop(self.changed.wait_timeout_while(self.lock(), limit, keep_waiting));
    }

    pub fn is_open(&self, property: usize) -> bool {
        self.lock().entries[property].status == Status::Open
    }

    /// Those of the properties that have no verdict yet.
    pub fn open(&self, properties: &[usize]) -> Vec<usize> {
        let state = self.lock();
        let is_open = |&property: &usize| state.entries[property].status == Status::Open;
        properties.iter().copied().filter(is_open).collect()
    }

    /// The valid properties that are worth assuming.
    pub fn lemmas(&self) -> Vec<usize> {
        let state = self.lock();
        let is_lemma = |&property: &usize| state.entries[property].status == Status::Lemma;
        (0..state.entries.len()).filter(is_lemma).collect()
    }

    pub fn record_proof(&self, properties: &[usize], engine: Engine, status: Status) {
        self.update(|state| {
            for &property in properties {
                state.decide(status, Finding { property, engine, evidence: Evidence::Proof });
            }
        });
    }

    /// Records that no run of `steps` steps or fewer breaks the properties.
    pub fn record_depth(&self, properties: &[usize], steps: usize, engine: Engine) {
        let mut state = self.lock();
        for &property in properties {
            let entry = &mut state.entries[property];
            entry.depth = entry.depth.max(steps);
            if engine != Engine::Ic3 {
                entry.base_depth = entry.base_depth.max(steps);
            }
            state.accept_if_shortest(property);
        }
        if steps <= DEEPEST_NOTIFIED || !state.unreported.is_empty() {
            self.changed.notify_all();
        }
    }

    /// Records a failing run. It becomes the verdict once no shorter one can exist.
    pub fn record_failure(&self, property: usize, engine: Engine, witness: Witness) {
        self.update(|state| {
            let (candidate, steps) = (&mut state.entries[property].candidate, witness.inputs.len());
            if candidate.as_ref().is_none_or(|(_, known)| steps < known.inputs.len()) {
                *candidate = Some((engine, witness));
            }
            state.accept_if_shortest(property);
        });
    }

    /// Records why an engine gave up on the properties. The first reason stands.
    pub fn record_obstacle(&self, properties: &[usize], reason: &IndeterminateReason) {
        tracing::debug!(?properties, %reason, "an engine cannot decide these properties");
        let mut state = self.lock();
        for &property in properties {
            state.entries[property].obstacle.get_or_insert_with(|| reason.clone());
        }
    }
}

impl TableState {
    /// The first verdict on a property stands.
    pub fn decide(&mut self, status: Status, finding: Finding) {
        let entry = &mut self.entries[finding.property];
        if entry.status == Status::Open {
            entry.status = status;
            self.unreported.push(finding);
        }
    }

    /// Makes the property's failing run, if it has one, its verdict.
    pub fn accept_candidate(&mut self, property: usize) {
        if let Some((engine, witness)) = self.entries[property].candidate.take() {
            let evidence = Evidence::BitTrace(witness);
            self.decide(Status::Failed, Finding { property, engine, evidence });
        }
    }

    fn accept_if_shortest(&mut self, property: usize) {
        let PropertyState { candidate, depth, .. } = &self.entries[property];
        if candidate.as_ref().is_some_and(|(_, witness)| witness.inputs.len() <= depth + 1) {
            self.accept_candidate(property);
        }
    }
}
