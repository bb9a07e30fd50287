//! Shares a number of processors among more engines.
//!
//! Each engine has a thread, so it need not be resumable, but runs only while it holds a turn. It
//! offers the turn up whenever it asks whether to stop, and the engine that has had the least time
//! for its weight goes next.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::Stop;

pub struct Turns {
    queue: Mutex<Queue>,
    changed: Condvar,
    started: Instant,
    stop: Stop,
}

/// One engine's place. Clones are for the same thread.
#[derive(Clone)]
pub struct Turn(Arc<Seat>);

struct Seat {
    turns: Arc<Turns>,
    index: usize,
    /// Microseconds from the start at which the present turn began.
    since: AtomicU64,
}

struct Queue {
    free: usize,
    accounts: Vec<Account>,
}

struct Account {
    /// Time had, divided by the weight.
    charged: f64,
    weight: f64,
    waiting: bool,
}

const SLICE: Duration = Duration::from_millis(10);

impl Turns {
    pub fn new(processors: usize, stop: Stop) -> Arc<Turns> {
        let queue = Mutex::new(Queue { free: processors.max(1), accounts: Vec::new() });
        Arc::new(Turns { queue, changed: Condvar::new(), started: Instant::now(), stop })
    }

    /// Waits for a first turn. The last clone to be dropped gives it back.
    pub fn join(self: &Arc<Turns>) -> Turn {
        let mut queue = self.lock();
        queue.accounts.push(Account { charged: 0.0, weight: 1.0, waiting: false });
        let seat =
            Seat { turns: self.clone(), index: queue.accounts.len() - 1, since: AtomicU64::new(0) };
        seat.take(queue);
        Turn(Arc::new(seat))
    }

    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn now(&self) -> u64 {
        self.started.elapsed().as_micros() as u64
    }
}

impl Turn {
    /// For work that shares its processor with nothing.
    pub fn alone(stop: Stop) -> Turn {
        Turns::new(1, stop).join()
    }

    /// Whether to give up. It may first let other engines run.
    pub fn is_over(&self) -> bool {
        let seat = &self.0;
        if seat.turns.now() - seat.since.load(Ordering::Relaxed) >= SLICE.as_micros() as u64 {
            seat.take(seat.give());
            return seat.turns.stop.is_stopped();
        }
        seat.turns.stop.is_cancelled()
    }

    /// Lets others run while this engine waits for something.
    pub fn aside<T>(&self, wait: impl FnOnce() -> T) -> T {
        drop(self.0.give());
        self.0.turns.changed.notify_all();
        let result = wait();
        self.0.take(self.0.turns.lock());
        result
    }

    /// Sets this engine's share of time from now on, against 1 for the others.
    pub fn weigh(&self, weight: f64) {
        self.0.turns.lock().accounts[self.0.index].weight = weight;
    }

    pub fn stop(&self) -> &Stop {
        &self.0.turns.stop
    }
}

impl Seat {
    fn give(&self) -> MutexGuard<'_, Queue> {
        let mut queue = self.turns.lock();
        let account = &mut queue.accounts[self.index];
        account.charged +=
            (self.turns.now() - self.since.load(Ordering::Relaxed)) as f64 / account.weight;
        queue.free += 1;
        queue
    }

    fn take(&self, mut queue: MutexGuard<'_, Queue>) {
        queue.accounts[self.index].waiting = true;
        let ahead = |queue: &Queue| {
            let own = (queue.accounts[self.index].charged, self.index);
            let accounts = queue.accounts.iter().enumerate();
            accounts
                .filter(|&(index, account)| account.waiting && (account.charged, index) < own)
                .count()
        };
        if queue.free > 0 && ahead(&queue) > 0 {
            self.turns.changed.notify_all();
        }
        while ahead(&queue) >= queue.free {
            queue = self.turns.changed.wait(queue).unwrap_or_else(PoisonError::into_inner);
        }
        queue.accounts[self.index].waiting = false;
        queue.free -= 1;
        self.since.store(self.turns.now(), Ordering::Relaxed);
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        drop(self.give());
        self.turns.changed.notify_all();
    }
}
