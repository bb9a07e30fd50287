//! The threads that prove in the background. They are told which goals are wanted, most relevant
//! first; a goal that is no longer wanted is cancelled. Verdicts are kept by the digest of the
//! goal, so none can outlive its text.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use analysis::obligations::proving::{CachedUnknown, Prover};
use analysis::obligations::vacuity::{CheckedVerdict, Contradiction};
use analysis::obligations::{Obligation, Probe};
use analysis::prover::{STACK_SIZE, Stop, Verdict};
use dashmap::DashMap;
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Pool {
    pub prover: Prover,
    answers: DashMap<u128, Answer>,
    state: Mutex<State>,
    changed: Condvar,
    /// Called after each verdict.
    notify: Box<dyn Fn() + Send + Sync>,
}

#[derive(Clone)]
pub struct Job {
    pub digest: u128,
    pub subject: Subject,
}

#[derive(Clone)]
pub enum Subject {
    Obligation(Arc<Obligation>),
    Probe(Arc<Probe>),
}

enum Answer {
    Obligation(Arc<CheckedVerdict>),
    Probe(Vec<Arc<Contradiction>>),
}

#[derive(Default)]
struct State {
    queue: VecDeque<Job>,
    running: FxHashMap<u128, Stop>,
    /// Goals to solve again although the cache calls them unknown.
    retried: FxHashSet<u128>,
    is_closed: bool,
}

/// Verdicts on goals that are gone are kept up to this number, since undoing an edit brings them
/// back.
const SPARE_VERDICTS: usize = 4096;

impl Pool {
    pub fn start(
        prover: Prover,
        threads: usize,
        notify: impl Fn() + Send + Sync + 'static,
    ) -> Arc<Pool> {
        let (state, changed, notify) = (Mutex::default(), Condvar::new(), Box::new(notify));
        let pool = Arc::new(Pool { prover, answers: DashMap::new(), state, changed, notify });
        for _ in 0..threads {
            let pool = pool.clone();
            if let Err(error) =
                std::thread::Builder::new().stack_size(STACK_SIZE).spawn(move || pool.work())
            {
                eprintln!("balise: cannot start a prover thread: {error}");
            }
        }
        pool
    }

    pub fn judgement(&self, digest: u128) -> Option<Arc<CheckedVerdict>> {
        self.answers.get(&digest)?.judgement().cloned()
    }

    /// What a probe has found.
    pub fn contradictions(&self, digest: u128) -> Vec<Arc<Contradiction>> {
        match self.answers.get(&digest).as_deref() {
            Some(Answer::Probe(found)) => found.clone(),
            _ => Vec::new(),
        }
    }

    pub fn has_answered(&self, digest: u128) -> bool {
        self.answers.contains_key(&digest)
    }

    /// Replaces the goals that are wanted.
    pub fn want(&self, jobs: Vec<Job>) {
        let (mut state, mut wanted) = (self.lock(), FxHashSet::default());
        state.queue = jobs
            .into_iter()
            .filter(|job| wanted.insert(job.digest) && !self.answers.contains_key(&job.digest))
            .collect();
        state
            .running
            .iter()
            .filter(|(digest, _)| !wanted.contains(*digest))
            .for_each(|(_, stop)| stop.cancel());
        self.changed.notify_all();
    }

    /// Forgets an unknown verdict, so that the goal is tried again when next wanted.
    pub fn retry(&self, digest: u128) {
        let is_unknown = |answer: &Answer| {
            answer.judgement().is_some_and(|it| matches!(it.verdict, Verdict::Unknown { .. }))
        };
        if self.answers.remove_if(&digest, |_, answer| is_unknown(answer)).is_some() {
            self.prover.forget_probes();
            self.lock().retried.insert(digest);
        }
    }

    /// The goals whose verdict is unknown for want of a working solver.
    pub fn provisional(&self) -> Vec<u128> {
        let is_provisional =
            |answer: &Answer| answer.judgement().is_some_and(|judgement| judgement.is_provisional);
        self.answers
            .iter()
            .filter(|entry| is_provisional(entry.value()))
            .map(|entry| *entry.key())
            .collect()
    }

    /// Keeps memory level as goals come and go.
    pub fn prune(&self, live: &FxHashSet<u128>) {
        if self.answers.len() > live.len() + SPARE_VERDICTS {
            self.answers.retain(|digest, _| live.contains(digest));
        }
    }

    /// Ends the threads.
    pub fn close(&self) {
        self.lock().is_closed = true;
        self.want(Vec::new());
    }

    fn work(&self) {
        yield_to_the_editor();
        while let Some((job, stop, is_retry)) = self.take() {
            let unknown = if is_retry { CachedUnknown::Retry } else { CachedUnknown::Accept };
            let task = self.prover.task(stop.clone(), unknown);
            let answer = match &job.subject {
                Subject::Obligation(it) => Answer::Obligation(Arc::new(task.judge(it))),
                Subject::Probe(probe) => Answer::Probe(task.contradictions_of(probe)),
            };
            if !stop.is_cancelled() {
                self.answers.insert(job.digest, answer);
            }
            self.lock().running.remove(&job.digest);
            self.changed.notify_all();
            (self.notify)();
        }
    }

    /// A goal that is running stays in the queue, in case that run is cancelled.
    fn take(&self) -> Option<(Job, Stop, bool)> {
        let mut state = self.lock();
        while !state.is_closed {
            let free = state.queue.iter().position(|job| !state.running.contains_key(&job.digest));
            match free.and_then(|index| state.queue.remove(index)) {
                Some(job) if self.answers.contains_key(&job.digest) => {}
                Some(job) => {
                    let stop = Stop::default();
                    state.running.insert(job.digest, stop.clone());
                    let is_retry = state.retried.remove(&job.digest);
                    return Some((job, stop, is_retry));
                }
                None => state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner),
            }
        }
        None
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Answer {
    fn judgement(&self) -> Option<&Arc<CheckedVerdict>> {
        if let Answer::Obligation(judgement) = self { Some(judgement) } else { None }
    }
}

/// Lowers this thread's priority, and so that of the solvers that it starts. Only Linux has one for
/// each thread.
fn yield_to_the_editor() {
    // SAFETY: `nice` has no precondition, and failing does no harm.
    #[cfg(target_os = "linux")]
    unsafe {
        libc::nice(3);
    }
}
