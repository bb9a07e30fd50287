//! The search for the bounds of loops, where it runs out of effort or of room.

use super::{outcome, root};
use crate::support::Scratch;

const CODE: &str = "Main_i.imp";

/// Loops about which the solver must show, gate by gate, that products distribute over sums.
fn costly() -> String {
    let search = |term| {
        format!(
            "jj := wide * (tall + {term}); kk := wide * tall + wide * {term}; ii := 0; \
             WHILE ii < 2 & (ii = 0 or jj /= kk) DO ii := ii + 1 INVARIANT ii : 0..2 VARIANT 2 - ii END;"
        )
    };
    [3, 5, 7].map(search).concat()
}

/// A project that runs `body` after the costly loops. It has `input <= 2` only by a test, so no range says so.
fn after_costly_loops(body: &str) -> Scratch {
    let clauses = "CONCRETE_VARIABLES xx, wide, tall INVARIANT xx : 0..2 & wide : 2..30000 & tall : 2..30000 \
        INITIALISATION xx := 0; wide := 2; tall := 2";
    let body =
        format!("VAR ii, jj, kk, twice IN {} twice := input + input; IF twice <= 4 THEN {body} END END", costly());
    Scratch::new(&root("0..8", clauses, &body))
}

fn counting(variant: &str) -> String {
    format!("xx := 0; WHILE xx < input DO xx := xx + 1 INVARIANT xx : NAT VARIANT {variant} END")
}

/// How often the HLL adds to `xx`.
fn copies(project: &Scratch) -> usize {
    let report = project.json("translate Main_i.imp");
    let text = report["hll"].as_str().unwrap_or_else(|| panic!("{report:#}"));
    text.lines().filter(|line| line.trim_start().starts_with("xx_") && line.ends_with(" + 1;")).count()
}

#[test]
fn past_the_allowance_only_long_loops_are_shortened() {
    let project = after_costly_loops(&counting("input - xx"));
    assert_eq!(copies(&project), 8);
    project.replace(CODE, "VARIANT input - xx", "VARIANT 100 - xx");
    assert_eq!(copies(&project), 2);
    project.replace(CODE, "VARIANT 100 - xx", "VARIANT input - xx");
    project.replace(CODE, &costly(), "");
    assert_eq!(copies(&project), 2);
}

#[test]
fn a_loop_unrolled_for_a_wrong_variant_leaves_nothing_valid() {
    // The second iteration, which the variant hides, breaks the invariant.
    let project = after_costly_loops(&counting("0"));
    project.replace(CODE, "xx : 0..2", "xx : 0..2 & xx /= 2");
    assert_eq!(copies(&project), 1);
    let found = outcome(&project, "verify Main_i.imp");
    assert_eq!(
        found,
        "falsified loop-variant in 1, indeterminate invariant, indeterminate loop-exit, indeterminate loop-invariant, \
         indeterminate loop-variant"
    );
}

/// A statement of about `operators` operators in HLL.
fn bulk(operators: usize) -> String {
    format!(
        "ASSERT {} THEN skip END",
        (0..operators / 4).map(|n| format!("wide + input /= {n}")).collect::<Vec<_>>().join(" & ")
    )
}

#[test]
fn short_loops_are_shortened_after_all_if_the_model_needs_it() {
    let nest = |body: String, counter: &str| {
        format!(
            "{counter} := 0; WHILE {counter} < input DO {body}; {counter} := {counter} + 1 \
             INVARIANT {counter} : NAT VARIANT input - {counter} END"
        )
    };
    let project =
        after_costly_loops(&["ii", "jj", "kk"].into_iter().fold(format!("xx := xx + 1; {}", bulk(8000)), nest));
    assert_eq!(copies(&project), 8);
}

#[test]
fn a_search_that_outgrows_the_model_finds_no_bound() {
    let body =
        format!("xx := 0; WHILE xx < input DO xx := xx + 1; {} INVARIANT xx : NAT VARIANT input - xx END", bulk(8000));
    let project = Scratch::new(&root(
        "NAT",
        "CONCRETE_VARIABLES xx, wide INVARIANT xx : NAT & wide : NAT INITIALISATION xx := 0; wide := 0",
        &body,
    ));
    let report = project.json("translate Main_i.imp");
    let warning = &report["diagnostics"][0];
    assert_eq!(warning["code"], "no-loop-bound", "{warning}");
    assert!(!warning["message"].as_str().unwrap().contains("128"), "{warning}");
}
