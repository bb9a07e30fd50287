//! Proving, which is slow and so happens outside salsa: one goal through the cache, or whole components.

pub mod batch;
pub mod cache;
pub mod pog;

use std::panic::AssertUnwindSafe;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use analysis::prover::{self, Goal, Solvers, Stop, Verdict};
use dashmap::DashSet;

use self::cache::Cache;
use crate::fault::panic_text;

pub struct Prover {
    pub options: prover::Options,
    cache: Option<Cache>,
    /// How many goals the cache did not answer.
    solved: AtomicUsize,
    has_failed_to_write: AtomicBool,
    /// The digests of the goals that were last left unknown for want of a working solver. These are not cached.
    provisional: DashSet<u128>,
}

/// What a goal is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Obligation,
    /// Most clauses are not contradictory, and one that is shows it quickly, so a probe gets little time.
    Vacuity,
}

/// The verdicts of several obligations, counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub proved: usize,
    pub refuted: usize,
    pub unknown: usize,
}

const PROBE_TIME: Duration = Duration::from_millis(500);

impl Prover {
    pub fn new(timeout: Duration, solvers: Solvers, use_cache: bool) -> Prover {
        let (options, cache) = (prover::Options { timeout, solvers }, use_cache.then(Cache::open).flatten());
        Prover {
            options,
            cache,
            solved: AtomicUsize::new(0),
            has_failed_to_write: AtomicBool::new(false),
            provisional: DashSet::new(),
        }
    }

    /// `digest` is the goal's. A fault of ours makes this one verdict unknown.
    pub fn decide(&self, digest: u128, goal: &Goal, purpose: Purpose, stop: &Stop) -> Verdict {
        let known = self.cache.as_ref().and_then(|cache| cache.get(self.key(digest), self.timeout(purpose)));
        known.unwrap_or_else(|| self.solve(digest, goal, purpose, stop))
    }

    /// As [`Prover::decide`], whatever the cache has.
    pub fn solve(&self, digest: u128, goal: &Goal, purpose: Purpose, stop: &Stop) -> Verdict {
        self.solved.fetch_add(1, Ordering::Relaxed);
        let options = prover::Options { timeout: self.timeout(purpose), ..self.options.clone() };
        self.provisional.remove(&digest);
        let verdict = match std::panic::catch_unwind(AssertUnwindSafe(|| prover::decision(goal, &options, stop))) {
            Ok(prover::Decision { verdict, is_provisional: false }) => verdict,
            Ok(prover::Decision { verdict, is_provisional: true }) => {
                self.provisional.insert(digest);
                return verdict;
            }
            Err(payload) => {
                return Verdict::Unknown { reason: format!("a fault in Balise ({})", panic_text(&*payload)) };
            }
        };
        if let Some(cache) = self.cache.as_ref().filter(|_| !stop.is_cancelled())
            && let Err(error) = cache.put(self.key(digest), options.timeout, &verdict)
            && !self.has_failed_to_write.swap(true, Ordering::Relaxed)
        {
            eprintln!("balise: cannot write the proof cache: {error}");
        }
        verdict
    }

    /// The digests of the goals that deserve another try once a solver works.
    pub fn provisional(&self) -> Vec<u128> {
        self.provisional.iter().map(|digest| *digest).collect()
    }

    pub fn solved(&self) -> usize {
        self.solved.load(Ordering::Relaxed)
    }

    fn timeout(&self, purpose: Purpose) -> Duration {
        if purpose == Purpose::Vacuity { self.options.timeout.min(PROBE_TIME) } else { self.options.timeout }
    }

    /// Has the solvers in it, so that `--solver` says whose word a verdict rests on.
    fn key(&self, digest: u128) -> u128 {
        prover::digest(&(digest, self.options.solvers.names()))
    }
}

impl Tally {
    pub fn of<'v>(verdicts: impl IntoIterator<Item = &'v Verdict>) -> Tally {
        let mut tally = Tally::default();
        for verdict in verdicts {
            *match verdict {
                Verdict::Proved { .. } => &mut tally.proved,
                Verdict::Refuted { .. } => &mut tally.refuted,
                Verdict::Unknown { .. } => &mut tally.unknown,
            } += 1;
        }
        tally
    }

    pub fn total(self) -> usize {
        self.proved + self.refuted + self.unknown
    }
}

/// The contract's word for a verdict.
pub fn verdict_name(verdict: &Verdict) -> &'static str {
    match verdict {
        Verdict::Proved { .. } => "proved",
        Verdict::Refuted { .. } => "refuted",
        Verdict::Unknown { .. } => "unknown",
    }
}
