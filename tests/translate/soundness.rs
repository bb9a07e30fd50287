//! Places where the HLL could allow less than the B, which gives a false "valid", or more, which
//! gives a false trace.

use super::{check, outcome, root};
use crate::support::Scratch;

const VERIFY: &str = "verify Main_i.imp";
const SUMMARISED: &str = "verify Main_i.imp --loop-invariants";
const CODE: &str = "Main_i.imp";

#[test]
fn a_comprehension_with_an_equality_has_one_member() {
    let fixture = "//- Main.mch\nMACHINE Main VARIABLES ss INVARIANT ss <: 0..3 & 2 : ss INITIALISATION ss := {2} \
        OPERATIONS put(xx) = PRE xx : 0..3 THEN ss := {yy | yy = xx} \\/ {2} END END\n";
    check(
        fixture,
        "verify Main.mch",
        "valid",
        &[("Main.mch", " \\/ {2}", "", "falsified invariant in 1")],
    );
}

#[test]
fn properties_of_valued_constants_are_claimed_although_they_read_free_ones() {
    let fixture = "//- Data.mch\nMACHINE Data CONCRETE_CONSTANTS kk PROPERTIES kk : 0..9 END\n\
        //- Main.mch\nMACHINE Main SEES Data CONCRETE_CONSTANTS cc PROPERTIES cc : 1..10 \
        CONCRETE_VARIABLES xx INVARIANT xx : 0..10 INITIALISATION xx := 0 OPERATIONS cycle = xx := cc END\n\
        //- Main_i.imp\nIMPLEMENTATION Main_i REFINES Main SEES Data VALUES cc = kk + 1 \
        INITIALISATION xx := 0 OPERATIONS cycle = xx := cc END\n";
    check(
        fixture,
        VERIFY,
        "valid",
        &[
            ("Main.mch", "cc : 1..10", "cc : 1..5", "falsified properties in 1"),
            ("Main.mch", "cc : 1..10", "cc : 1..10 & kk : 0..4", "falsified properties in 1"),
        ],
    );
}

#[test]
fn a_deferred_set_has_the_size_that_its_properties_state() {
    let fixture = "//- Main.mch\nMACHINE Main SETS SS PROPERTIES card(SS) = 7 VARIABLES ss INVARIANT ss <: SS & card(ss) < 7 \
        INITIALISATION ss := {} OPERATIONS put(xx) = PRE xx : SS THEN ss := ss \\/ {xx} END END\n";
    let too_small = "indeterminate invariant, indeterminate properties";
    check(
        fixture,
        "verify Main.mch",
        "falsified invariant in 7",
        &[("Main.mch", "= 7", "> 6", too_small)],
    );
}

#[test]
fn a_cell_that_is_never_initialised_may_be_out_of_range() {
    let clauses = "CONCRETE_VARIABLES tab INVARIANT tab : 0..1 --> 1..5 INITIALISATION tab(0) := 1; tab(1) := 2";
    check(
        &root("BOOL", clauses, "skip"),
        VERIFY,
        "valid",
        &[(CODE, "; tab(1) := 2", "", "falsified invariant in 1")],
    );
}

#[test]
fn an_invariant_that_stands_for_a_loop_hides_no_overflow() {
    let body = "VAR ii, sum IN ii := 0; sum := 0; WHILE ii < input DO ii := ii + 1; sum := sum + 1024 \
        INVARIANT ii : 0..input & sum = 1024 * ii VARIANT input - ii END END";
    check(
        &root("0..100000", "", body),
        SUMMARISED,
        "valid",
        &[("Main.mch", "0..100000", "3000000..3000001", "falsified overflow in 1")],
    );
}

#[test]
fn such_a_loop_writes_what_was_not_set_before_it() {
    let body = "VAR ii, seen IN ii := 0; WHILE ii < input DO seen := ii; ii := ii + 1 \
        INVARIANT ii : 0..input & (ii > 0 => seen = ii - 1) VARIANT input - ii END; xx := seen END";
    let clauses = "CONCRETE_VARIABLES xx INVARIANT xx : INT & xx /= 200000 INITIALISATION xx := 0";
    let project = Scratch::new(&root(
        "1..100000",
        clauses,
        &body.replace("ii := 0;", "ii := 0; IF input = 0 THEN seen := 0 END;"),
    ));
    assert_eq!(outcome(&project, SUMMARISED), "valid");
    project.replace(CODE, "200000", "99999");
    assert_eq!(outcome(&project, SUMMARISED), "falsified invariant in 1");
}

#[test]
fn calls_in_such_a_loop_have_no_path_for_requirements() {
    let body = "VAR ii IN ii := 0; WHILE ii < input DO ii := ii + 1; beep INVARIANT ii : 0..input VARIANT input - ii END END";
    let fixture = root("0..3", "IMPORTS Horn", body)
        + "//- Horn.mch\nMACHINE Horn OPERATIONS beep = skip END\n\
           //- heard.hll\nDefinitions: Heard := Horn::called::beep -> Main::cycle::input > 0; Proof Obligations: Heard;";
    let project = Scratch::new(&fixture);
    assert_eq!(outcome(&project, &format!("{SUMMARISED} --with heard.hll")), "valid");
    project.replace("Main.mch", "0..3", "0..100000");
    assert!(outcome(&project, &format!("{SUMMARISED} --with heard.hll")).starts_with("error hll-"));
}

#[test]
fn a_trace_that_a_left_out_precondition_might_forbid_is_no_counterexample() {
    let fixture = root(
        "0..5",
        "CONCRETE_VARIABLES xx INVARIANT xx : INT & xx /= 3 INITIALISATION xx := 0",
        "xx := input",
    );
    let opaque = "0..5 & !ff.(ff : INTEGER --> INTEGER => ff(input) = ff(2))";
    check(
        &fixture,
        VERIFY,
        "falsified invariant in 1",
        &[("Main.mch", "0..5", opaque, "indeterminate invariant, warning left-out")],
    );
}

#[test]
fn a_step_that_idles_for_want_of_a_solution_is_no_counterexample() {
    let fixture = "//- Main.mch\nMACHINE Main VARIABLES xx INVARIANT xx : 0..1000 INITIALISATION xx := 0 \
        OPERATIONS put(aa, bb) = PRE aa : 2..1000 & bb : 2..1000 & aa * bb = 391 THEN xx := aa END END\n\
        //- set.hll\nDefinitions: Set := Main::xx > 0; Proof Obligations: Set;";
    assert_eq!(
        outcome(&Scratch::new(fixture), "verify Main.mch --with set.hll"),
        "indeterminate Set"
    );
}

#[test]
fn a_comparison_does_not_suppose_that_different_machines_answer_alike() {
    let code = |name: &str| {
        format!(
            "//- {name}.imp\nIMPLEMENTATION {name} REFINES Main IMPORTS Port(3) OPERATIONS res <-- cycle = res <-- read END\n"
        )
    };
    let fixture = "//- Main.mch\nMACHINE Main OPERATIONS res <-- cycle = res :: 0..9 END\n\
        //- Port.mch\nMACHINE Port(start) CONSTRAINTS start : 0..9 VARIABLES held INVARIANT held : 0..9 \
        INITIALISATION held := start OPERATIONS res <-- read = res := held END\n"
        .to_owned()
        + &code("One")
        + &code("Two");
    let differ = "falsified same parameter Port.start in 1";
    check(&fixture, "equiv One.imp Two.imp", "valid", &[("Two.imp", "Port(3)", "Port(4)", differ)]);

    let machines = "//- Main.mch\nMACHINE Main CONCRETE_VARIABLES xx INVARIANT xx : 0..9 INITIALISATION xx := 1 OPERATIONS cycle = skip END\n\
        //- Main_r.ref\nREFINEMENT Main_r REFINES Main INITIALISATION xx := 1 OPERATIONS cycle = skip END\n";
    let differ = "falsified same variable xx in 1";
    check(
        machines,
        "equiv Main.mch Main_r.ref",
        "valid",
        &[("Main_r.ref", "xx := 1", "xx := 2", differ)],
    );
}

#[test]
fn a_comparison_tells_constants_of_one_name_apart() {
    let part = |name: &str| {
        format!(
            "//- {name}.mch\nMACHINE {name} OPERATIONS res <-- get{name} = res :: 0..9 END\n\
             //- {name}_i.imp\nIMPLEMENTATION {name}_i REFINES {name} SEES {name}Data OPERATIONS res <-- get{name} = res := kk END\n\
             //- {name}Data.mch\nMACHINE {name}Data CONCRETE_CONSTANTS kk PROPERTIES kk : 0..9 END\n"
        )
    };
    let code = |name: &str| {
        format!(
            "//- {name}.imp\nIMPLEMENTATION {name} REFINES Main IMPORTS Up, Down OPERATIONS res <-- cycle = res <-- getUp END\n"
        )
    };
    let fixture = "//- Main.mch\nMACHINE Main OPERATIONS res <-- cycle = res :: 0..9 END\n"
        .to_owned()
        + &[part("Up"), part("Down"), code("One"), code("Two")].concat();
    let differ = "falsified same output cycle.res in 1";
    check(&fixture, "equiv One.imp Two.imp", "valid", &[("Two.imp", "getUp", "getDown", differ)]);
}

#[test]
fn code_that_reads_an_unwritten_variable_is_not_validated() {
    let clauses = "CONCRETE_VARIABLES xx INVARIANT xx : INT INITIALISATION xx := 0";
    let body = "VAR blank IN IF input > 3 THEN blank := 1 END; xx := blank END";
    let report = Scratch::new(&root("0..5", clauses, body)).json("translate Main_i.imp --validate");
    let goals = report["validation"].as_array().unwrap();
    assert!(goals.iter().any(|goal| goal["verdict"] == "unknown"), "{report:#}");
    assert!(goals.iter().all(|goal| goal["verdict"] != "refuted"), "{report:#}");
}
