//! The threads that prove in the background. They are told which goals are wanted, most relevant first; a goal that
//! is no longer wanted is cancelled. Verdicts are kept by the digest of the goal, so none can outlive its text.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use analysis::prover::{Goal, STACK_SIZE, Stop, Verdict};
use dashmap::DashMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::proof::{Prover, Purpose};

pub struct Pool {
    pub prover: Prover,
    verdicts: DashMap<u128, Arc<Verdict>>,
    state: Mutex<State>,
    changed: Condvar,
    /// Called after each verdict.
    notify: Box<dyn Fn() + Send + Sync>,
}

#[derive(Clone)]
pub struct Job {
    pub digest: u128,
    pub goal: Arc<Goal>,
    pub purpose: Purpose,
}

#[derive(Default)]
struct State {
    queue: VecDeque<Job>,
    running: FxHashMap<u128, Stop>,
    /// Goals to solve again although the cache calls them unknown.
    retried: FxHashSet<u128>,
    is_closed: bool,
}

/// Verdicts on goals that are gone are kept up to this number, since undoing an edit brings them back.
const SPARE_VERDICTS: usize = 4096;

impl Pool {
    pub fn start(prover: Prover, threads: usize, notify: impl Fn() + Send + Sync + 'static) -> Arc<Pool> {
        let (state, changed, notify) = (Mutex::default(), Condvar::new(), Box::new(notify));
        let pool = Arc::new(Pool { prover, verdicts: DashMap::new(), state, changed, notify });
        for _ in 0..threads {
            let pool = pool.clone();
            if let Err(error) = std::thread::Builder::new().stack_size(STACK_SIZE).spawn(move || pool.work()) {
                eprintln!("balise: cannot start a prover thread: {error}");
            }
        }
        pool
    }

    pub fn verdict(&self, digest: u128) -> Option<Arc<Verdict>> {
        self.verdicts.get(&digest).map(|verdict| verdict.clone())
    }

    /// Replaces the goals that are wanted.
    pub fn want(&self, jobs: Vec<Job>) {
        let (mut state, mut wanted) = (self.lock(), FxHashSet::default());
        state.queue = jobs
            .into_iter()
            .filter(|job| wanted.insert(job.digest) && !self.verdicts.contains_key(&job.digest))
            .collect();
        state.running.iter().filter(|(digest, _)| !wanted.contains(*digest)).for_each(|(_, stop)| stop.cancel());
        self.changed.notify_all();
    }

    /// Forgets an unknown verdict, so that the goal is tried again when next wanted.
    pub fn retry(&self, digest: u128) {
        if self.verdicts.remove_if(&digest, |_, verdict| matches!(**verdict, Verdict::Unknown { .. })).is_some() {
            self.lock().retried.insert(digest);
        }
    }

    /// The goals whose verdict is unknown for want of a working solver.
    pub fn provisional(&self) -> Vec<u128> {
        self.prover.provisional().into_iter().filter(|digest| self.verdicts.contains_key(digest)).collect()
    }

    /// Keeps memory level as goals come and go.
    pub fn prune(&self, live: &FxHashSet<u128>) {
        if self.verdicts.len() > live.len() + SPARE_VERDICTS {
            self.verdicts.retain(|digest, _| live.contains(digest));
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
            let decide = if is_retry { Prover::solve } else { Prover::decide };
            let verdict = decide(&self.prover, job.digest, &job.goal, job.purpose, &stop);
            if !stop.is_cancelled() {
                self.verdicts.insert(job.digest, Arc::new(verdict));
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
                Some(job) if self.verdicts.contains_key(&job.digest) => {}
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

/// Lowers this thread's priority, and so that of the solvers that it starts. Only Linux has one for each thread.
fn yield_to_the_editor() {
    // SAFETY: `nice` has no precondition, and failing does no harm.
    #[cfg(target_os = "linux")]
    unsafe {
        libc::nice(3);
    }
}
