//! Each engine of the portfolio by itself, against brute force on random goals.

use super::*;
use crate::random::{Tally, compare};
use crate::smt::LemmaSet;
use crate::{SolverChoice, SolverFault};
use crate::{SolverFailure, UnknownReason};

fn against_brute_force(cases: u64, choice: SolverChoice, wanted: fn(Attempt) -> bool) -> Tally {
    let options =
        Options { timeout: Duration::from_secs(2), solvers: Solvers::find(choice, None, None) };
    assert_eq!(options.solvers.advice(), None);
    compare(cases, |goal| {
        let verdict = decide(goal, &[], &options, &Stop::default(), wanted).0.verdict;
        // A solver that refuses a script shows a fault in the encoding.
        if let Verdict::Unknown { reason: UnknownReason::NoProof(search) } = &verdict {
            let is_refusal =
                |failure: &SolverFailure| matches!(failure.fault, SolverFault::UnusableAnswer(_));
            assert!(!search.solver_failures.iter().any(is_refusal), "{verdict:?}");
        }
        verdict
    })
}

#[test]
fn a_proof_is_vacuous_only_if_no_values_satisfy_its_hypotheses() {
    let options = Options {
        timeout: Duration::from_secs(2),
        solvers: Solvers::find(SolverChoice::Builtin, None, None),
    };
    // The hypotheses of the goal that is asked include the negated conclusion, so it is vacuous
    // just if that holds.
    let tally = compare(40, |goal| {
        let local = goal.local.iter().cloned().chain([goal.conclusion.negated()]).collect();
        let conclusion = Variable::new("unrelated", crate::Sort::Bool).term();
        let asked = Goal { context: goal.context.clone(), local, conclusion };
        match decision(&asked, 0, &options, &Stop::default()) {
            Decision { verdict, is_vacuous: true, .. } => verdict,
            _ => Verdict::Unknown { reason: UnknownReason::FrontEnd("not vacuous".into()) },
        }
    });
    assert!(2 * tally.proved > tally.true_goals, "{tally:?}");
}

#[test]
fn rewriting_agrees_with_brute_force() {
    let tally = against_brute_force(80, SolverChoice::Builtin, |_| false);
    assert!(4 * tally.proved > tally.true_goals, "{tally:?}");
}

#[test]
fn the_embedded_prover_agrees_with_brute_force_after_rewriting() {
    let tally = against_brute_force(25, SolverChoice::Builtin, |it| {
        matches!(it, Attempt::EmbeddedOn { .. })
    });
    assert!(2 * tally.proved > tally.true_goals, "{tally:?}");
}

#[test]
fn the_encoding_agrees_with_brute_force() {
    // The thorough encoding has every lemma of the other.
    let tally = against_brute_force(25, SolverChoice::Z3, |it| {
        matches!(it, Attempt::Solver { lemmas: LemmaSet::Thorough, .. })
    });
    assert!(2 * tally.proved > tally.true_goals, "{tally:?}");
}
