//! Proving, which is slow and so happens outside salsa: one goal through the cache, or whole
//! components.

pub mod batch;
pub mod cache;
pub mod pog;

use std::panic::AssertUnwindSafe;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use analysis::obligations::Provenance;
use analysis::obligations::vacuity::{Engines, Examiner, Judgement};
use analysis::prover::{self, Decision, Effort, Goal, Solvers, Stop, Verdict};
use dashmap::DashMap;

use self::cache::Cache;
use crate::fault::panic_text;

pub struct Prover {
    pub options: prover::Options,
    pub examiner: Examiner,
    cache: Option<Cache>,
    /// How many questions the cache did not answer.
    solved: AtomicUsize,
    has_failed_to_write: AtomicBool,
}

/// Some work of a prover that is stopped as a whole, and in which no question is solved twice.
pub struct Task<'a> {
    prover: &'a Prover,
    stop: Stop,
    /// Whether to solve again what the cache calls unknown.
    pub is_retry: bool,
    answers: DashMap<u128, Arc<OnceLock<Decision>>>,
}

#[derive(Clone, Copy, Hash)]
enum Question {
    Goal { premises: usize },
    Contradiction(Effort),
}

/// The verdicts of several obligations, counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub proved: usize,
    pub refuted: usize,
    pub unknown: usize,
    /// How many of the proofs did not need their goals.
    pub vacuous: usize,
    /// How many goals were decided without the conjuncts of a contradiction.
    pub set_aside: usize,
}

impl Prover {
    pub fn new(timeout: Duration, solvers: Solvers, use_cache: bool) -> Prover {
        Prover {
            options: prover::Options { timeout, solvers },
            examiner: Examiner::default(),
            cache: use_cache.then(Cache::open).flatten(),
            solved: AtomicUsize::new(0),
            has_failed_to_write: AtomicBool::new(false),
        }
    }

    pub fn task(&self, stop: Stop) -> Task<'_> {
        Task { prover: self, stop, is_retry: false, answers: DashMap::new() }
    }

    pub fn solved(&self) -> usize {
        self.solved.load(Ordering::Relaxed)
    }
}

impl Task<'_> {
    /// An obligation that has no goal is unknown, with the reason.
    pub fn judge(&self, goal: &Result<Goal, String>, provenance: &Provenance) -> Judgement {
        match goal {
            Ok(goal) => self.prover.examiner.judge(goal, provenance, self),
            Err(reason) => Judgement::unknown(reason.clone()),
        }
    }

    fn ask(&self, goal: &Goal, question: Question) -> Decision {
        let options = &self.prover.options;
        // The key has the solvers in it, so that `--solver` says whose word a verdict rests on.
        let key = prover::digest(&(goal.digest(), question, options.solvers.names()));
        let timeout = match question {
            Question::Goal { .. } => options.timeout,
            Question::Contradiction(effort) => effort.timeout(options.timeout),
        };
        let answer = self.answers.entry(key).or_default().clone();
        let decide = || {
            let known = self.prover.cache.as_ref().and_then(|cache| cache.get(key, timeout));
            let known = known.filter(|known| {
                !self.is_retry || !matches!(known.verdict, Verdict::Unknown { .. })
            });
            known.unwrap_or_else(|| self.solve(goal, question, key, timeout))
        };
        answer.get_or_init(decide).clone()
    }

    /// A fault of ours makes this one verdict unknown.
    fn solve(&self, goal: &Goal, question: Question, key: u128, timeout: Duration) -> Decision {
        let Prover { options, cache, solved, has_failed_to_write, .. } = self.prover;
        solved.fetch_add(1, Ordering::Relaxed);
        let solve = || match question {
            Question::Goal { premises } => prover::decision(goal, premises, options, &self.stop),
            Question::Contradiction(effort) => {
                prover::contradiction(goal, effort, options, &self.stop)
            }
        };
        let decision = match std::panic::catch_unwind(AssertUnwindSafe(solve)) {
            Ok(decision) => decision,
            Err(payload) => {
                let verdict = Verdict::Unknown {
                    reason: prover::UnknownReason::Panic(panic_text(&*payload)),
                };
                return Decision { verdict, is_vacuous: false, is_provisional: false };
            }
        };
        if let Some(cache) =
            cache.as_ref().filter(|_| !decision.is_provisional && !self.stop.is_cancelled())
            && let Err(error) = cache.put(key, timeout, &decision)
            && !has_failed_to_write.swap(true, Ordering::Relaxed)
        {
            eprintln!("balise: cannot write the proof cache: {error}");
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

impl Tally {
    pub fn of<'j>(judgements: impl IntoIterator<Item = &'j Judgement>) -> Tally {
        let mut tally = Tally::default();
        for judgement in judgements {
            *match judgement.verdict {
                Verdict::Proved { .. } => &mut tally.proved,
                Verdict::Refuted { .. } => &mut tally.refuted,
                Verdict::Unknown { .. } => &mut tally.unknown,
            } += 1;
            tally.vacuous += usize::from(judgement.is_vacuous);
            tally.set_aside += usize::from(!judgement.set_aside.is_empty());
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
