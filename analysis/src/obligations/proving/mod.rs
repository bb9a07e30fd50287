//! From obligations to verdicts: the prover behind a cache, and what the verdicts add up to.
//!
//! Proving is slow, so nothing here is a salsa query. The caller chooses the threads and the order.

mod assumptions;
mod cache;
mod summary;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use prover::{Decision, Effort, Goal, Stop, UnknownReason, Verdict};
use rustc_hash::FxHashMap;

pub use self::assumptions::{Assumption, assumptions};
pub use self::cache::{Cache, CacheEntry, CachedUnknown};
pub use self::summary::{ContradictionReport, Tally};
use crate::fault::panic_text;
use crate::obligations::pog::ImportedObligation;
use crate::obligations::vacuity::{CheckedVerdict, Contradiction, Engines, VacuityChecker};
use crate::obligations::{Obligation, Probe, Provenance};

/// The engines with their options, and what earlier goals have left in the cache.
pub struct Prover {
    pub options: prover::Options,
    vacuity: VacuityChecker,
    cache: Option<Box<dyn Cache>>,
    solved: AtomicUsize,
}

/// Some work of a prover that is stopped as a whole, and in which no question is solved twice.
pub struct Task<'a> {
    prover: &'a Prover,
    stop: Stop,
    cached_unknown: CachedUnknown,
    answers: Mutex<FxHashMap<u128, Arc<OnceLock<Decision>>>>,
}

/// What the engines are asked about a goal.
#[derive(Clone, Copy, Debug, Hash)]
enum Question {
    /// Whether it holds. Its last `premises` hypotheses count as part of the conclusion.
    Goal { premises: usize },
    /// Whether its hypotheses contradict each other.
    Contradiction(Effort),
}

impl Prover {
    pub fn new(options: prover::Options, cache: Option<Box<dyn Cache>>) -> Prover {
        Prover { options, vacuity: VacuityChecker::default(), cache, solved: AtomicUsize::new(0) }
    }

    pub fn task(&self, stop: Stop, cached_unknown: CachedUnknown) -> Task<'_> {
        Task { prover: self, stop, cached_unknown, answers: Mutex::default() }
    }

    /// How many questions went to the engines, because the cache did not answer them.
    pub fn solved(&self) -> usize {
        self.solved.load(Ordering::Relaxed)
    }

    /// Has every probe searched again, as when a solver has become available.
    pub fn forget_probes(&self) {
        self.vacuity.forget();
    }
}

impl Task<'_> {
    /// The verdict on an obligation. One that has no goal is unknown, with the reason.
    pub fn judge(&self, obligation: &Obligation) -> CheckedVerdict {
        let _span = tracing::info_span!("goal", id = %obligation.id).entered();
        match &obligation.goal {
            Ok(goal) => self.judge_goal(goal, &obligation.provenance),
            Err(reason) => CheckedVerdict::unknown(reason.clone()),
        }
    }

    /// The same for an obligation of a POG file.
    pub fn judge_imported(&self, obligation: &ImportedObligation) -> CheckedVerdict {
        let _span = tracing::info_span!("goal", id = %obligation.id).entered();
        match &obligation.goal {
            Ok(goal) => self.judge_goal(goal, &Provenance::imported(goal, obligation.clauses)),
            Err(reason) => CheckedVerdict::unknown(reason.clone()),
        }
    }

    /// The contradictions that a probe finds. A second call gives them without more work.
    pub fn contradictions_of(&self, probe: &Probe) -> Vec<Arc<Contradiction>> {
        let _span = tracing::debug_span!("probe", operation = %probe.operation).entered();
        self.prover.vacuity.contradictions_of(probe, self)
    }

    fn judge_goal(&self, goal: &Goal, provenance: &Provenance) -> CheckedVerdict {
        let checked = self.prover.vacuity.judge(goal, provenance, self);
        match &checked.verdict {
            Verdict::Proved { engine } => tracing::info!(%engine, "proved"),
            Verdict::Refuted { engine, .. } => tracing::info!(%engine, "refuted"),
            Verdict::Unknown { reason } => tracing::info!(%reason, "unknown"),
        }
        checked
    }

    fn ask(&self, goal: &Goal, question: Question) -> Decision {
        let options = &self.prover.options;
        // The key has the solvers in it, so that `--solver` says whose word a verdict rests on.
        let key = prover::digest(&(goal.digest(), question, options.solvers.names()));
        let timeout = match question {
            Question::Goal { .. } => options.timeout,
            Question::Contradiction(effort) => effort.timeout(options.timeout),
        };
        let answer = {
            let mut answers = self.answers.lock().unwrap_or_else(PoisonError::into_inner);
            answers.entry(key).or_default().clone()
        };
        let decide = || {
            self.cached(key, timeout).unwrap_or_else(|| self.solve(goal, question, key, timeout))
        };
        answer.get_or_init(decide).clone()
    }

    fn cached(&self, key: u128, timeout: Duration) -> Option<Decision> {
        let entry = self.prover.cache.as_ref()?.get(key)?;
        let decision = entry.decision(timeout, self.cached_unknown)?;
        tracing::debug!("answered by the cache");
        Some(decision)
    }

    /// Asks the engines, and caches their answer. A panic makes this one verdict unknown.
    fn solve(&self, goal: &Goal, question: Question, key: u128, timeout: Duration) -> Decision {
        let Prover { options, cache, solved, .. } = self.prover;
        solved.fetch_add(1, Ordering::Relaxed);
        tracing::debug!(?question, "asking the engines");
        let solve = || match question {
            Question::Goal { premises } => prover::decision(goal, premises, options, &self.stop),
            Question::Contradiction(effort) => {
                prover::contradiction(goal, effort, options, &self.stop)
            }
        };
        let decision = match catch_unwind(AssertUnwindSafe(solve)) {
            Ok(decision) => decision,
            Err(payload) => {
                let reason = UnknownReason::Panic(panic_text(&*payload));
                let verdict = Verdict::Unknown { reason };
                return Decision { verdict, is_vacuous: false, is_provisional: false };
            }
        };
        if let Some(cache) = cache
            && !decision.is_provisional
            && !self.stop.is_cancelled()
        {
            cache.put(key, &CacheEntry::new(&decision, timeout));
        }
        decision
    }
}

impl Engines for Task<'_> {
    fn decide(&self, goal: &Goal, premises: usize) -> Decision {
        self.ask(goal, Question::Goal { premises })
    }

    fn contradicts(&self, goal: &Goal, effort: Effort) -> Option<bool> {
        match self.ask(goal, Question::Contradiction(effort)).verdict {
            Verdict::Proved { .. } => Some(true),
            Verdict::Refuted { .. } => Some(false),
            Verdict::Unknown { .. } => None,
        }
    }

    fn is_cancelled(&self) -> bool {
        self.stop.is_cancelled()
    }
}
