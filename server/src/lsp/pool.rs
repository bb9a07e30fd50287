//! The threads that prove in the background. They are told which goals are wanted, most relevant
//! first; a goal that is no longer wanted is cancelled. Verdicts are kept by the digest of the
//! goal, so none can outlive its text.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use analysis::ide::proofs::{Activity, KnownVerdicts};
use analysis::obligations::proving::{CachedUnknown, Prover};
use analysis::obligations::vacuity::{CheckedVerdict, Contradiction};
use analysis::obligations::{Obligation, Probe};
use analysis::prover::{STACK_SIZE, Solvers, Stop, Verdict};
use dashmap::DashMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::lock;

/// Verdicts on goals that are gone are kept up to this number, since undoing an edit brings them
/// back.
const SPARE_VERDICTS: usize = 4096;
/// How far the priority of a prover thread is lowered, so that requests are answered first.
#[cfg(target_os = "linux")]
const NICENESS: i32 = 3;

pub struct Pool {
    prover: Prover,
    answers: DashMap<u128, Answer>,
    queue: Mutex<Queue>,
    queue_changed: Condvar,
    on_change: Box<dyn Fn() + Send + Sync>,
}

/// A goal to prove, or a probe to search for contradictions.
#[derive(Clone)]
pub struct Job {
    pub digest: u128,
    kind: JobKind,
}

#[derive(Clone)]
enum JobKind {
    Goal(Arc<Obligation>),
    Probe(Arc<Probe>),
}

enum Answer {
    Verdict(Arc<CheckedVerdict>),
    Contradictions(Vec<Arc<Contradiction>>),
}

#[derive(Default)]
struct Queue {
    waiting: VecDeque<Job>,
    running: FxHashMap<u128, Stop>,
    /// The digests of the jobs that were last asked for.
    wanted: FxHashSet<u128>,
    /// The revision of the workspace that the user's last cancellation began.
    cancelled_at: u64,
    /// Goals to solve again although the cache calls them unknown.
    to_retry: FxHashSet<u128>,
    is_closed: bool,
}

/// A job that a thread has taken.
struct Assignment {
    job: Job,
    stop: Stop,
    cached_unknown: CachedUnknown,
}

impl Job {
    /// `None` for an obligation that has no goal.
    pub fn prove(obligation: &Arc<Obligation>) -> Option<Job> {
        let digest = obligation.provenance.digest(obligation.goal.as_ref().ok()?);
        Some(Job { digest, kind: JobKind::Goal(obligation.clone()) })
    }

    pub fn probe(probe: Arc<Probe>) -> Job {
        Job { digest: probe.digest, kind: JobKind::Probe(probe) }
    }

    /// The operation or the clause that it belongs to.
    pub fn operation(&self) -> &str {
        match &self.kind {
            JobKind::Goal(obligation) => &obligation.operation,
            JobKind::Probe(probe) => &probe.operation,
        }
    }
}

impl Pool {
    /// `on_change` is called before and after each job, on the thread that does it.
    pub fn start(
        prover: Prover,
        threads: usize,
        on_change: impl Fn() + Send + Sync + 'static,
    ) -> Arc<Pool> {
        let pool = Arc::new(Pool {
            prover,
            answers: DashMap::new(),
            queue: Mutex::default(),
            queue_changed: Condvar::new(),
            on_change: Box::new(on_change),
        });
        for _ in 0..threads {
            // The threads outlive the request that starts them, so they do not enter its span.
            let pool = pool.clone();
            let builder = std::thread::Builder::new().stack_size(STACK_SIZE);
            if let Err(error) = builder.spawn(move || pool.work()) {
                eprintln!("balise: cannot start a prover thread: {error}");
            }
        }
        pool
    }

    pub fn solvers(&self) -> &Solvers {
        &self.prover.options.solvers
    }

    /// What a probe has found.
    pub fn contradictions(&self, digest: u128) -> Vec<Arc<Contradiction>> {
        match self.answers.get(&digest).as_deref() {
            Some(Answer::Contradictions(found)) => found.clone(),
            _ => Vec::new(),
        }
    }

    pub fn has_answered(&self, digest: u128) -> bool {
        self.answers.contains_key(&digest)
    }

    /// Replaces the jobs that are wanted, and cancels those running that are not among them.
    /// `revision` is that of the workspace in which they were chosen.
    pub fn want(&self, mut jobs: Vec<Job>, revision: u64) {
        let (mut queue, mut wanted) = (lock(&self.queue), FxHashSet::default());
        if revision < queue.cancelled_at {
            return;
        }
        jobs.retain(|job| wanted.insert(job.digest) && !self.has_answered(job.digest));
        for (digest, stop) in &queue.running {
            if !wanted.contains(digest) {
                stop.cancel();
            }
        }
        (queue.waiting, queue.wanted) = (jobs.into(), wanted);
        self.queue_changed.notify_all();
    }

    /// Drops every job at once, and refuses those that were chosen before this revision.
    pub fn cancel(&self, revision: u64) {
        lock(&self.queue).cancelled_at = revision;
        self.want(Vec::new(), revision);
    }

    /// Forgets an unknown verdict, so that the goal is tried again when next wanted.
    pub fn retry(&self, digest: u128) {
        let is_unknown = |answer: &Answer| {
            answer.verdict().is_some_and(|it| matches!(it.verdict, Verdict::Unknown { .. }))
        };
        if self.answers.remove_if(&digest, |_, answer| is_unknown(answer)).is_some() {
            self.prover.forget_probes();
            lock(&self.queue).to_retry.insert(digest);
        }
    }

    /// The goals whose verdict is unknown for want of a working solver.
    pub fn provisional(&self) -> Vec<u128> {
        let is_provisional = |answer: &Answer| answer.verdict().is_some_and(|it| it.is_provisional);
        let entries = self.answers.iter().filter(|entry| is_provisional(entry.value()));
        entries.map(|entry| *entry.key()).collect()
    }

    /// Forgets the answers to jobs that are no longer `live`, once there are many of those.
    pub fn prune(&self, live: &FxHashSet<u128>) {
        if self.answers.len() > live.len() + SPARE_VERDICTS {
            self.answers.retain(|digest, _| live.contains(digest));
        }
    }

    /// Ends the threads.
    pub fn close(&self) {
        lock(&self.queue).is_closed = true;
        self.want(Vec::new(), u64::MAX);
    }

    fn work(&self) {
        lower_priority();
        while let Some(Assignment { job, stop, cached_unknown }) = self.next_assignment() {
            (self.on_change)();
            let task = self.prover.task(stop.clone(), cached_unknown);
            let answer = match &job.kind {
                JobKind::Goal(obligation) => Answer::Verdict(Arc::new(task.judge(obligation))),
                JobKind::Probe(probe) => Answer::Contradictions(task.contradictions_of(probe)),
            };
            if !stop.is_cancelled() {
                self.answers.insert(job.digest, answer);
            }
            lock(&self.queue).running.remove(&job.digest);
            self.queue_changed.notify_all();
            (self.on_change)();
        }
    }

    /// Waits for a job, or gives `None` once the pool is closed. A job that is already running is
    /// left in the queue, in case that run is cancelled.
    fn next_assignment(&self) -> Option<Assignment> {
        let mut queue = lock(&self.queue);
        while !queue.is_closed {
            let is_free = |job: &Job| !queue.running.contains_key(&job.digest);
            let first_free = queue.waiting.iter().position(is_free);
            let Some(job) = first_free.and_then(|index| queue.waiting.remove(index)) else {
                queue = self.queue_changed.wait(queue).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            if !self.has_answered(job.digest) {
                let stop = Stop::default();
                queue.running.insert(job.digest, stop.clone());
                let cached_unknown = match queue.to_retry.remove(&job.digest) {
                    true => CachedUnknown::Retry,
                    false => CachedUnknown::Accept,
                };
                return Some(Assignment { job, stop, cached_unknown });
            }
        }
        None
    }
}

impl KnownVerdicts for Pool {
    fn by_digest(&self, digest: u128) -> Option<Arc<CheckedVerdict>> {
        self.answers.get(&digest)?.verdict().cloned()
    }

    fn activity_by_digest(&self, digest: u128) -> Activity {
        let queue = lock(&self.queue);
        if queue.running.get(&digest).is_some_and(|stop| !stop.is_cancelled()) {
            Activity::Running
        } else if queue.wanted.contains(&digest) {
            Activity::Queued
        } else {
            Activity::Idle
        }
    }
}

impl Answer {
    fn verdict(&self) -> Option<&Arc<CheckedVerdict>> {
        match self {
            Answer::Verdict(verdict) => Some(verdict),
            Answer::Contradictions(_) => None,
        }
    }
}

/// Lowers this thread's priority, and so that of the solvers that it starts. Only Linux has a
/// priority for each thread.
fn lower_priority() {
    // SAFETY: `nice` has no precondition, and failing does no harm.
    #[cfg(target_os = "linux")]
    unsafe {
        libc::nice(NICENESS);
    }
}
