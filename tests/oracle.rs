//! A slice of the oracle for whole projects. docs/testing.md says how to run more of it.

use oracle::Options;

/// What the projects that Balise proves must range over, or the absence of false verdicts would say
/// little.
const FEATURES: [&str; 21] = [
    "SEES",
    "USES",
    "INCLUDES",
    "IMPORTS",
    "EXTENDS",
    "PROMOTES",
    "renamed instance",
    "scalar parameter",
    "set parameter",
    "set parameter named like a set",
    "CONSTRAINTS",
    "PROPERTIES",
    "VALUES",
    "ASSERTIONS",
    "REFINEMENT",
    "several implementations",
    "LOCAL_OPERATIONS",
    "WHILE",
    "choice in code",
    "dialect atelier-b",
    "dialect prob",
];

#[test]
fn no_verdict_is_false_on_random_projects() {
    let count = std::env::var("BALISE_CASES").map_or(1000, |count| count.parse().unwrap());
    let options = Options {
        balise: env!("CARGO_BIN_EXE_balise").into(),
        seeds: 0..count,
        jobs: 0,
        family: None,
        keep: None,
        keep_all: false,
        verify_share: 100,
        solver_share: 2,
    };
    let summary = oracle::run(&options).unwrap();
    assert!(summary.is_clean(), "{summary}");
    assert!(summary.proved * 3 >= summary.projects, "too few projects are proved:\n{summary}");
    assert!(summary.wrong * 5 >= summary.projects, "too few projects are wrong:\n{summary}");
    assert!(summary.falsified > 0, "`verify` falsified nothing:\n{summary}");
    for feature in FEATURES {
        assert!(
            summary.features.get(feature) > Some(&0),
            "no proved project has {feature}:\n{summary}"
        );
    }
}
