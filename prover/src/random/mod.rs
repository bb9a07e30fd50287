//! The differential test of the provers: seeded random goals over every operator, against brute
//! force.
//!
//! Each variable of a goal is confined to a small set by a hypothesis, so trying every value finds
//! the truth for deferred sets of each small size. `BALISE_CASES` sets the number of goals and
//! `BALISE_SEED` the first seed.

mod generator;
mod oracle;
pub mod reader;

use std::time::Duration;

use oracle::Truth;

use crate::{FailedSearch, Goal, ProofEngine, Stop, UnknownReason, Verdict, finite};

/// How an engine fared. None of its verdicts was wrong.
#[derive(Debug, Default)]
pub struct Tally {
    pub true_goals: u64,
    pub proved: u64,
    pub false_goals: u64,
    pub refuted: u64,
    /// Goals that rest on an undefined value or a set too large for brute force, and how many got
    /// a verdict.
    pub other_goals: u64,
    pub other_verdicts: u64,
}

/// Runs an engine on `cases` goals, or as many as `BALISE_CASES` says.
///
/// # Panics
/// On a false "proved" or a false "refuted".
pub fn compare(cases: u64, engine: impl Fn(&Goal) -> Verdict + Sync) -> Tally {
    let setting = |name: &str| std::env::var(name).ok().and_then(|text| text.parse::<u64>().ok());
    let (first, cases) =
        (setting("BALISE_SEED").unwrap_or(0), setting("BALISE_CASES").unwrap_or(cases));
    let run = || {
        let mut tally = Tally::default();
        for seed in first..first + cases {
            let case = generator::case(seed);
            let truth = oracle::truth(&case);
            let verdict =
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| engine(&case.goal)));
            let verdict = verdict
                .unwrap_or_else(|_| panic!("seed {seed}: the engine panicked on {:#?}", case.goal));
            let wrong = match &verdict {
                Verdict::Proved { .. } => truth == Truth::False,
                Verdict::Refuted { counterexample, .. } => {
                    !oracle::accepts(&case, counterexample, truth)
                }
                Verdict::Unknown { .. } => false,
            };
            assert!(
                !wrong,
                "seed {seed}: {verdict:?} of a goal that is {truth:?}: {:#?}",
                case.goal
            );
            let (goals, decided) = match truth {
                Truth::True => (&mut tally.true_goals, &mut tally.proved),
                Truth::False => (&mut tally.false_goals, &mut tally.refuted),
                Truth::Open => (&mut tally.other_goals, &mut tally.other_verdicts),
            };
            *goals += 1;
            *decided += u64::from(!matches!(verdict, Verdict::Unknown { .. }));
            if setting("BALISE_SHOW").is_some()
                && truth != Truth::Open
                && matches!(verdict, Verdict::Unknown { .. })
            {
                println!("seed {seed}: {truth:?}, {verdict:?}: {:?}", case.goal);
            }
        }
        tally
    };
    let tally = on_large_stack(run);
    println!("{tally:?}");
    tally
}

pub fn on_large_stack<T: Send>(run: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread =
            std::thread::Builder::new().stack_size(crate::STACK_SIZE).spawn_scoped(scope, run);
        thread.unwrap().join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Both halves of the embedded engine run on every goal, so that they check each other where brute
/// force cannot.
pub fn embedded(goal: &Goal, limit: Duration) -> Verdict {
    let stop = || Stop::default().child(Some(limit));
    let found = finite::refute(goal, &[], &stop());
    match (finite::prove(goal, &stop()), found) {
        (true, Ok(counterexample)) => panic!("both proved and refuted: {counterexample:?}"),
        (true, Err(_)) => Verdict::Proved { engine: ProofEngine::Builtin },
        (false, Ok(counterexample)) => {
            Verdict::Refuted { engine: ProofEngine::Builtin, counterexample }
        }
        (false, Err(end)) => {
            let search = FailedSearch { refutation: Some(end), ..FailedSearch::default() };
            Verdict::Unknown { reason: UnknownReason::NoProof(search) }
        }
    }
}

#[test]
fn the_embedded_engine_agrees_with_brute_force() {
    let tally = compare(300, |goal| embedded(goal, Duration::from_millis(250)));
    assert!(
        2 * tally.proved > tally.true_goals && 2 * tally.refuted > tally.false_goals,
        "{tally:?}"
    );
}
