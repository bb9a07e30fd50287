//! What the proof cache holds, and when an entry may stand for a new proof.

use std::time::Duration;

use prover::{Decision, Verdict};
use serde::{Deserialize, Serialize};

/// Keeps entries from one run to the next. It may lose an entry, but must never give another key's.
pub trait Cache: Send + Sync {
    fn get(&self, key: u128) -> Option<CacheEntry>;
    fn put(&self, key: u128, entry: &CacheEntry);
}

/// An answer of the engines, with the time that they were allowed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CacheEntry {
    timeout: Duration,
    verdict: Verdict,
    is_vacuous: bool,
}

/// What to do with a goal that the cache calls unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CachedUnknown {
    /// Leave it unknown, unless there is more time now than there was.
    Accept,
    Retry,
}

impl CacheEntry {
    pub fn new(decision: &Decision, timeout: Duration) -> CacheEntry {
        CacheEntry { timeout, verdict: decision.verdict.clone(), is_vacuous: decision.is_vacuous }
    }

    /// The stored answer, unless the engines should try again within `timeout`.
    pub(super) fn decision(self, timeout: Duration, unknown: CachedUnknown) -> Option<Decision> {
        let stands = match self.verdict {
            Verdict::Proved { .. } | Verdict::Refuted { .. } => true,
            Verdict::Unknown { .. } => unknown == CachedUnknown::Accept && self.timeout >= timeout,
        };
        let CacheEntry { verdict, is_vacuous, .. } = self;
        stands.then_some(Decision { verdict, is_vacuous, is_provisional: false })
    }
}

#[cfg(test)]
mod tests {
    use prover::{ProofEngine, UnknownReason};

    use super::CachedUnknown::{Accept, Retry};
    use super::*;

    #[test]
    fn only_an_unknown_verdict_is_tried_again() {
        let second = Duration::from_secs(1);
        let stored = |decision| CacheEntry::new(decision, second);
        let verdict = Verdict::Proved { engine: ProofEngine::Z3 };
        let proved = Decision { verdict, is_vacuous: true, is_provisional: false };
        assert_eq!(stored(&proved).decision(2 * second, Retry).as_ref(), Some(&proved));

        let verdict = Verdict::Unknown { reason: UnknownReason::Cancelled };
        let unknown = Decision { verdict, is_vacuous: false, is_provisional: false };
        assert_eq!(stored(&unknown).decision(second, Accept).as_ref(), Some(&unknown));
        assert_eq!(stored(&unknown).decision(2 * second, Accept), None);
        assert_eq!(stored(&unknown).decision(second, Retry), None);
    }
}
