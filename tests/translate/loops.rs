//! Loops at the limits of the translation: of effort, of room, of integers and of predicates.

use super::{outcome, root};
use crate::support::Scratch;

const CODE: &str = "Main_i.imp";

/// A loop about which the solver must show, gate by gate, that a product distributes over a sum.
const COSTLY: &str = "jj := wide * (tall + 3); kk := wide * tall + wide * 3; ii := 0; \
    WHILE ii < 2 & (ii = 0 or jj /= kk) DO ii := ii + 1 INVARIANT ii : 0..2 VARIANT 2 - ii END;";

/// A project that runs `body` several times after the costly loop. From the second time on it has
/// `input <= 2`, but only by a test, so no range says so.
fn after_a_costly_loop(times: u32, body: &str) -> Scratch {
    let clauses = "CONCRETE_VARIABLES xx, wide, tall INVARIANT xx : 0..8 & wide : 2..30000 & tall : 2..30000 \
        INITIALISATION xx := 0; wide := 2; tall := 2";
    let body = format!(
        "VAR ii, jj, kk, twice IN {COSTLY} twice := input + input; ii := 0; \
         WHILE ii < {times} DO IF ii = 0 or twice <= 4 THEN {body} END; ii := ii + 1 \
         INVARIANT ii : NAT VARIANT {times} - ii END END"
    );
    Scratch::new(&root("0..8", clauses, &body))
}

fn counting(variant: &str) -> String {
    format!("xx := 0; WHILE xx < input DO xx := xx + 1 INVARIANT xx : NAT VARIANT {variant} END")
}

/// How often the HLL adds to `xx`.
fn copies(project: &Scratch) -> usize {
    let report = project.json("translate Main_i.imp");
    let text = report["hll"].as_str().unwrap_or_else(|| panic!("{report:#}"));
    text.lines()
        .filter(|line| line.trim_start().starts_with("xx_") && line.ends_with(" + 1;"))
        .count()
}

#[test]
fn past_the_allowance_a_short_loop_is_shortened_only_until_a_run_needs_its_variant() {
    let project = after_a_costly_loop(2, &counting("input - xx"));
    assert_eq!(copies(&project), 8 + 8);
    project.replace(CODE, "ii = 0 or twice", "twice");
    assert_eq!(copies(&project), 2 + 2);

    let project = after_a_costly_loop(2, &counting("100 - xx"));
    assert_eq!(copies(&project), 8 + 2);
    project.replace(CODE, "100 - xx", "input - xx");
    project.replace(CODE, COSTLY, "");
    assert_eq!(copies(&project), 8 + 2);
}

#[test]
fn a_loop_unrolled_for_a_wrong_variant_leaves_nothing_valid() {
    // The second iteration, which the variant hides, breaks the invariant.
    let project = after_a_costly_loop(1, &counting("0"));
    project.replace(CODE, "xx : 0..8", "xx : 0..8 & xx /= 2");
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
    let body = counting("input - xx").replace(" INVARIANT", &format!("; {} INVARIANT", bulk(2000)));
    assert_eq!(copies(&after_a_costly_loop(60, &body)), 8 + 59 * 2);
}

#[test]
fn a_search_that_outgrows_the_model_finds_no_bound() {
    let body = format!(
        "xx := 0; WHILE xx < input DO xx := xx + 1; {} INVARIANT xx : NAT VARIANT input - xx END",
        bulk(8000)
    );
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

#[test]
fn a_replaced_loop_does_not_drop_integers_beyond_the_machine() {
    let body = "VAR ii, copy IN ii := 0; copy := 0; \
        WHILE ii < input DO ii := ii + 1; copy := stamp INVARIANT ii : 0..input & copy : 0..4294967295 VARIANT input - ii END; \
        ASSERT copy /= 4000000000 THEN skip END END";
    let fixture = root("1..100000 & stamp : 0..4294967295", "", body)
        .replace("cycle(input)", "cycle(input, stamp)");
    let found = outcome(&Scratch::new(&fixture), "verify Main_i.imp --loop-invariants");
    assert!(found.contains("indeterminate assertion"), "{found}");
    let narrow = fixture.replace("4294967295", "1000");
    assert_eq!(outcome(&Scratch::new(&narrow), "verify Main_i.imp --loop-invariants"), "valid");
}

#[test]
fn a_cut_loop_fails_validation_although_later_code_fails_where_it_is_cut() {
    let clauses = "CONCRETE_VARIABLES xx INVARIANT xx : INT INITIALISATION xx := 0";
    let body = format!("{}; xx := (xx - input) mod 2", counting("input - xx"));
    let report =
        Scratch::new(&root("0..100000", clauses, &body)).json("translate Main_i.imp --validate");
    let goals = report["validation"].as_array().unwrap();
    let exit = goals
        .iter()
        .find(|goal| goal["goal"].as_str().unwrap().starts_with("the loop ends"))
        .unwrap();
    assert_eq!(exit["verdict"], "refuted");
}

#[test]
fn a_claim_that_is_left_out_in_some_iterations_is_not_valid() {
    let body = "VAR ii, most IN ii := 0; most := 0; WHILE ii < 2 DO ii := ii + 1; IF input <= 3 THEN most := input END \
        INVARIANT ii : 0..2 & !jj.(jj : 0..most => jj * jj < 4) VARIANT 2 - ii END END";
    let report = Scratch::new(&root("NAT", "", body)).json("verify Main_i.imp");
    assert_eq!(report["diagnostics"][0]["code"], "left-out");
    let properties = report["properties"].as_array().unwrap().iter();
    let own =
        properties.filter(|property| property["name"].as_str().unwrap().contains("loop-invariant"));
    assert_eq!(
        own.map(|property| &property["verdict"]).collect::<Vec<_>>(),
        ["valid", "indeterminate"]
    );
}
