//! The rows of the table, each by what it does. `tests/verdicts/verify` has B models for them.

use ClaimKind as Kind;
use FailureImpact as Impact;

use super::*;
use crate::translate::OmissionReason;
use crate::{Host, Location};

const KINDS: [Kind; 13] = [
    Kind::Invariant,
    Kind::Assertion,
    Kind::Precondition,
    Kind::Constraints,
    Kind::Properties,
    Kind::LoopInvariant,
    Kind::LoopVariant,
    Kind::LoopExit,
    Kind::WellDefinedness,
    Kind::Overflow,
    Kind::Range,
    Kind::Feasibility,
    Kind::Deadlock,
];

const NAME: &str = "Main_i/claim/1:1";

fn place() -> Location {
    let (_host, files) = Host::from_fixture("//- Main.mch\n");
    Location { file: files[0], range: Default::default() }
}

fn claim(impact: Impact, kind: Kind) -> Claim {
    Claim {
        name: NAME.into(),
        kind,
        impact,
        guards_later_claims: false,
        is_partial: false,
        place: place(),
        text: String::new(),
        range: Default::default(),
    }
}

fn failed(impact: Impact, kind: Kind) -> Rule {
    rule(Cause::Failed(&claim(impact, kind)))
}

fn rests_on() -> Reason {
    Reason::RestsOn { claim: NAME.into() }
}

/// The properties whose counterexamples a rule withdraws, when its cause occurs then.
fn withdrawn(rule: &Rule, when: When) -> Vec<&'static str> {
    let properties = [
        ("requirement", None),
        ("invariant", Some(claim(Impact::None, Kind::Invariant))),
        ("range", Some(claim(Impact::Model, Kind::Range))),
    ];
    properties
        .iter()
        .filter(|(_, broken)| rule.counterexample.reason(when, broken.as_ref()).is_some())
        .map(|(name, _)| *name)
        .collect()
}

const ALL: [&str; 3] = ["requirement", "invariant", "range"];
const NONE: [&str; 0] = [];

#[test]
fn nothing_is_valid_past_a_claim_that_the_model_needs() {
    for kind in KINDS {
        for impact in [Impact::Model, Impact::Limit] {
            let rule = failed(impact, kind);
            assert_eq!(rule.valid.reason(|| true), Some(&rests_on()), "{impact:?} {kind:?}");
            assert_eq!(withdrawn(&rule, When::BeforeLastStep), ALL, "{impact:?} {kind:?}");
        }
    }
}

#[test]
fn a_claim_is_falsified_only_if_its_failure_is_a_fault_of_the_b() {
    for kind in KINDS {
        for impact in [Impact::None, Impact::Fault, Impact::Narrow, Impact::Model] {
            assert_eq!(failed(impact, kind).own, None, "{impact:?} {kind:?}");
        }
        for impact in [Impact::Approximate, Impact::Limit] {
            assert!(failed(impact, kind).own.is_some(), "{impact:?} {kind:?}");
        }
    }
}

#[test]
fn each_limit_has_its_own_reason() {
    for (impact, kind, reason) in [
        (Impact::Limit, Kind::LoopExit, Reason::MoreIterations),
        (Impact::Limit, Kind::Overflow, Reason::LoopVariableBeyond),
        (Impact::Limit, Kind::Properties, Reason::PickedSetSizes),
        (Impact::Limit, Kind::Range, Reason::SetOutgrown),
        (Impact::Limit, Kind::Constraints, Reason::NoSolutionFound),
        (Impact::Approximate, Kind::Range, Reason::BeyondMachineIntegers),
        (Impact::Approximate, Kind::Feasibility, Reason::NoSolutionFound),
        (Impact::Approximate, Kind::Deadlock, Reason::NoSolutionFound),
    ] {
        assert_eq!(failed(impact, kind).own, Some(reason));
    }
}

#[test]
fn a_broken_invariant_changes_no_other_verdict() {
    assert_eq!(failed(Impact::None, Kind::Invariant), Rule::HARMLESS);
}

#[test]
fn a_fault_only_qualifies_the_other_verdicts() {
    let rule = failed(Impact::Fault, Kind::WellDefinedness);
    assert_eq!(rule.valid, OnValid::Qualified(Assumption::UpToFault { claim: NAME.into() }));
    assert_eq!(withdrawn(&rule, When::BeforeLastStep), NONE);
}

#[test]
fn an_integer_out_of_range_is_exact_until_its_cycle_ends() {
    let narrow = failed(Impact::Narrow, Kind::Invariant);
    assert_eq!(narrow.valid.reason(|| false), Some(&rests_on()));
    assert_eq!(narrow.valid.reason(|| true), None);
    let unbounded = failed(Impact::Approximate, Kind::Range);
    assert_eq!(unbounded.valid, OnValid::Stands);
    for rule in [narrow, unbounded] {
        assert_eq!(withdrawn(&rule, When::BeforeLastStep), ALL);
        assert_eq!(withdrawn(&rule, When::AtLastStep), NONE);
    }
}

#[test]
fn two_values_that_do_not_fit_do_not_hide_each_other() {
    let rule = failed(Impact::Model, Kind::Range);
    assert_eq!(withdrawn(&rule, When::AtLastStep), ["requirement", "invariant"]);
}

#[test]
fn a_fault_within_the_iterations_of_a_cut_loop_is_kept() {
    let exit = claim(Impact::Limit, Kind::LoopExit);
    assert_eq!(withdrawn(&rule(Cause::Failed(&exit)), When::AtLastStep), ALL);

    let guarding = rule(Cause::Failed(&Claim { guards_later_claims: true, ..exit }));
    assert_eq!(withdrawn(&guarding, When::AtLastStep), ["requirement"]);
    assert_eq!(withdrawn(&guarding, When::BeforeLastStep), ALL);
    assert_eq!(guarding.valid, OnValid::Withdrawn(rests_on()));
}

#[test]
fn extra_runs_withdraw_counterexamples_only() {
    for rule in [failed(Impact::Approximate, Kind::Feasibility), rule(Cause::HypothesisLeftOut)] {
        assert_eq!(rule.valid, OnValid::Stands);
        assert_eq!(withdrawn(&rule, When::AtLastStep), ALL);
    }
    let idle = rule(Cause::IdleStep);
    assert_eq!(idle.valid, OnValid::Stands);
    assert_eq!(withdrawn(&idle, When::BeforeLastStep), ["requirement"]);
    let deadlock = failed(Impact::Approximate, Kind::Deadlock);
    assert_eq!(withdrawn(&deadlock, When::BeforeLastStep), NONE);
}

#[test]
fn an_omitted_claim_is_never_valid() {
    for (impact, valid) in [
        (Impact::None, OnValid::Stands),
        (Impact::Model, OnValid::Withdrawn(rests_on())),
        (Impact::Limit, OnValid::Withdrawn(rests_on())),
    ] {
        let reason = OmissionReason::TruncatedSet("ss".into());
        let omission = Omission { name: NAME.into(), place: place(), reason, impact };
        let rule = rule(Cause::Omitted(&omission));
        assert!(rule.own.is_some_and(|reason| reason.is_left_out()));
        assert_eq!(rule.valid, valid);
    }
}

#[test]
fn constraints_that_remove_too_much_need_a_second_model() {
    assert_eq!(rule(Cause::NoRun).valid.reason(|| true), Some(&Reason::NoRun));
    for (cause, reason) in [
        (Cause::RunsEnd { steps: 3 }, Reason::RunsEnd { steps: 3 }),
        (Cause::ConstraintOnUndefined, Reason::RemovedByConstraint),
    ] {
        assert_eq!(rule(cause).valid.reason(|| false), Some(&reason));
        assert_eq!(rule(cause).valid.reason(|| true), None);
        assert_eq!(rule(cause).counterexample, OnCounterexample::Stands);
    }
}

#[test]
fn an_operation_that_cannot_run_is_reported() {
    let rule = rule(Cause::NeverEnabled { operation: "step" });
    assert!(rule.own.is_some_and(|reason| reason.is_vacuous()));
}
