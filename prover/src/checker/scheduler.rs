//! Shares a number of processors among more engines, by weighted fair scheduling.
//!
//! Each engine has a thread, so it need not be resumable, but runs only while it holds a turn. It
//! offers the turn up whenever it asks whether to stop, and the engine that has had the least time
//! for its weight goes next.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use tracing::Span;

use crate::Stop;

pub struct Scheduler {
    queue: Mutex<RunQueue>,
    changed: Condvar,
    started: Instant,
    stop: Stop,
}

/// One engine's handle on the scheduler. Clones are for the same thread.
#[derive(Clone)]
pub struct Turn(Arc<ScheduledEngine>);

struct ScheduledEngine {
    scheduler: Arc<Scheduler>,
    /// Of its share in the run queue.
    index: usize,
    /// When its present turn began, as [`Scheduler::now`] gives it.
    since: AtomicU64,
}

struct RunQueue {
    free_processors: usize,
    shares: Vec<TimeShare>,
}

struct TimeShare {
    /// The time that the engine has had, divided by its weight.
    virtual_time: f64,
    weight: f64,
    is_waiting: bool,
    /// Open while the engine holds a turn. There are a hundred turns a second on each processor, so
    /// it is at trace level.
    span: Option<Span>,
}

/// How long an engine runs before it offers its turn up.
const SLICE_MICROSECONDS: u64 = 10_000;

impl Scheduler {
    pub fn new(processors: usize, stop: Stop) -> Arc<Scheduler> {
        let queue = Mutex::new(RunQueue { free_processors: processors.max(1), shares: Vec::new() });
        Arc::new(Scheduler { queue, changed: Condvar::new(), started: Instant::now(), stop })
    }

    /// Waits for a first turn. The last clone to be dropped gives it back.
    pub fn join(self: &Arc<Scheduler>) -> Turn {
        let mut queue = self.lock();
        let index = queue.shares.len();
        queue.shares.push(TimeShare {
            virtual_time: 0.0,
            weight: 1.0,
            is_waiting: false,
            span: None,
        });
        let engine = ScheduledEngine { scheduler: self.clone(), index, since: AtomicU64::new(0) };
        engine.acquire(queue);
        Turn(Arc::new(engine))
    }

    fn lock(&self) -> MutexGuard<'_, RunQueue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Microseconds from the start.
    fn now(&self) -> u64 {
        self.started.elapsed().as_micros() as u64
    }
}

impl Turn {
    /// For work that shares its processor with nothing.
    pub fn alone(stop: Stop) -> Turn {
        Scheduler::new(1, stop).join()
    }

    /// Whether to give up. It may first let other engines run.
    pub fn is_over(&self) -> bool {
        let engine = &self.0;
        if engine.elapsed() >= SLICE_MICROSECONDS {
            engine.acquire(engine.release());
            return self.stop().is_stopped();
        }
        self.stop().is_cancelled()
    }

    /// Lets others run while this engine waits for something.
    pub fn yield_during<T>(&self, wait: impl FnOnce() -> T) -> T {
        let engine = &self.0;
        drop(engine.release());
        engine.scheduler.changed.notify_all();
        let result = wait();
        engine.acquire(engine.scheduler.lock());
        result
    }

    /// Sets this engine's share of time from now on, against 1 for the others.
    pub fn set_weight(&self, weight: f64) {
        self.0.scheduler.lock().shares[self.0.index].weight = weight;
    }

    pub fn stop(&self) -> &Stop {
        &self.0.scheduler.stop
    }
}

impl ScheduledEngine {
    /// Microseconds since its present turn began.
    fn elapsed(&self) -> u64 {
        self.scheduler.now() - self.since.load(Ordering::Relaxed)
    }

    /// Ends its turn, and returns the queue still locked.
    fn release(&self) -> MutexGuard<'_, RunQueue> {
        let mut queue = self.scheduler.lock();
        let share = &mut queue.shares[self.index];
        share.virtual_time += self.elapsed() as f64 / share.weight;
        share.span = None;
        queue.free_processors += 1;
        queue
    }

    /// Waits until a processor is left over after the engines that are ahead of this one.
    fn acquire(&self, mut queue: MutexGuard<'_, RunQueue>) {
        let changed = &self.scheduler.changed;
        queue.shares[self.index].is_waiting = true;
        if queue.free_processors > 0 && queue.waiting_ahead_of(self.index) > 0 {
            changed.notify_all();
        }
        while queue.waiting_ahead_of(self.index) >= queue.free_processors {
            queue = changed.wait(queue).unwrap_or_else(PoisonError::into_inner);
        }
        queue.free_processors -= 1;
        let share = &mut queue.shares[self.index];
        share.is_waiting = false;
        share.span = Some(tracing::trace_span!("turn", weight = share.weight));
        self.since.store(self.scheduler.now(), Ordering::Relaxed);
    }
}

impl RunQueue {
    fn waiting_ahead_of(&self, engine: usize) -> usize {
        let rank = |index: usize| (self.shares[index].virtual_time, index);
        let is_ahead = |&other: &usize| self.shares[other].is_waiting && rank(other) < rank(engine);
        (0..self.shares.len()).filter(is_ahead).count()
    }
}

impl Drop for ScheduledEngine {
    fn drop(&mut self) {
        drop(self.release());
        self.scheduler.changed.notify_all();
    }
}
