//! B's own claims on code, and the verdicts that may rest on them.

use super::{check, root};
use crate::support::Scratch;

const VERIFY: &str = "verify Main_i.imp";
const CODE: &str = "Main_i.imp";

#[test]
fn faults_of_code_are_claims_under_their_path() {
    let clauses = "CONCRETE_VARIABLES xx, tab INVARIANT xx : INT & tab : 0..3 --> 0..9 INITIALISATION xx := 0; tab := (0..3) * {0}";
    let body = "IF input > 0 THEN xx := 8 / input END; IF input < 4 THEN tab(input) := 1; xx := tab(input) + 2147483646 END; \
        ASSERT input < 6 THEN xx := input mod 2 END";
    check(
        &root("0..5", clauses, body),
        VERIFY,
        "valid",
        &[
            (CODE, "input > 0", "input >= 0", "falsified well-definedness in 1"),
            (CODE, "input < 4", "input < 5", "falsified well-definedness in 1"),
            (CODE, "2147483646", "2147483647", "falsified overflow in 1"),
            (CODE, "input < 6", "input < 5", "falsified assertion in 1"),
            (CODE, "input mod 2", "(input - 1) mod 2", "falsified well-definedness in 1"),
            (CODE, "* {0}", "* {10}", "falsified invariant in 1"),
        ],
    );
}

#[test]
fn a_variable_that_leaves_its_range_hides_no_later_failure() {
    let fixture = root(
        "BOOL",
        "CONCRETE_VARIABLES xx INVARIANT xx : 0..3 INITIALISATION xx := 0",
        "IF xx < 9 THEN xx := xx + 1 END",
    ) + "//- limit.hll\nDefinitions: Limit := Main::xx <= 6; Proof Obligations: Limit;";
    check(
        &fixture,
        "verify Main_i.imp --with limit.hll",
        "falsified Limit in 7, falsified invariant in 4",
        &[
            (CODE, "xx < 9", "xx < 6", "falsified invariant in 4"),
            (CODE, "xx < 9", "xx < 3", "valid"),
        ],
    );
}

#[test]
fn loops_claim_their_invariant_and_variant() {
    let body = "VAR ii IN ii := 0; xx := 0; WHILE ii < input DO ii := ii + 1; xx := xx + 2 \
        INVARIANT ii : 0..input & xx = 2 * ii VARIANT input - ii END END";
    let fixture = root(
        "0..5",
        "CONCRETE_VARIABLES xx INVARIANT xx : INT & xx /= 15 INITIALISATION xx := 0",
        body,
    );
    check(
        &fixture,
        VERIFY,
        "valid",
        &[
            (CODE, "xx = 2 * ii", "xx <= ii + 4", "falsified loop-invariant in 1"),
            (CODE, "VARIANT input - ii", "VARIANT 4 - ii", "falsified loop-variant in 1"),
            (
                CODE,
                "ii := ii + 1; xx := xx + 2",
                "skip",
                "falsified loop-variant in 1, indeterminate invariant, indeterminate loop-exit, indeterminate loop-invariant, warning no-loop-bound",
            ),
            (CODE, "VARIANT input - ii", "VARIANT input", "falsified loop-variant in 1"),
            (
                "Main.mch",
                "0..5",
                "0..100000",
                "indeterminate invariant, indeterminate loop-exit, indeterminate loop-invariant, indeterminate loop-variant, \
             warning no-loop-bound",
            ),
        ],
    );
    check(
        &fixture.replace("0..5", "0..100000"),
        "verify Main_i.imp --loop-invariants",
        "valid",
        &[
            (CODE, "xx /= 15", "xx /= 150000", "falsified invariant in 1"),
            (
                CODE,
                "xx := xx + 2",
                "xx := xx + 3",
                "falsified loop-invariant in 1, indeterminate invariant, indeterminate loop-invariant, indeterminate loop-variant, indeterminate overflow",
            ),
        ],
    );
}

#[test]
fn callees_have_their_preconditions_and_glued_invariants_checked() {
    let fixture = root(
        "0..3",
        "IMPORTS near.Store(0..3, 3), far.Store(BOOL, 1)",
        "near.put(input); far.put(TRUE)",
    ) + "//- Store.mch\nMACHINE Store(ITEM, most) CONSTRAINTS most : 1..3 ABSTRACT_VARIABLES held, count \
           INVARIANT held <: ITEM & count : NAT & count <= most INITIALISATION held := {} || count := 0 \
           OPERATIONS put(item) = PRE item : ITEM THEN held := held \\/ {item} || count :: 0..most END END\n\
           //- Store_i.imp\nIMPLEMENTATION Store_i(ITEM, most) REFINES Store CONCRETE_VARIABLES flags, left_ \
           INVARIANT flags : ITEM --> BOOL & left_ : INT & held = flags~[{TRUE}] & count = most - left_ \
           INITIALISATION flags := ITEM * {FALSE}; left_ := most \
           OPERATIONS put(item) = BEGIN flags(item) := TRUE; IF left_ > 0 THEN left_ := left_ - 1 END END END\n";
    check(
        &fixture,
        VERIFY,
        "valid",
        &[
            (
                "Store_i.imp",
                "left_ > 0",
                "left_ >= 0",
                "falsified invariant in 2, falsified invariant in 4",
            ),
            (
                CODE,
                "near.put(input)",
                "near.put(input + 1)",
                "falsified precondition in 1, falsified well-definedness in 1",
            ),
            (CODE, "BOOL, 1", "BOOL, 4", "falsified constraints in 1"),
            (
                "Store_i.imp",
                "held = flags~[{TRUE}]",
                "held <: flags~[{TRUE}]",
                "indeterminate invariant, warning left-out",
            ),
        ],
    );
}

#[test]
fn free_constants_take_every_value_that_their_properties_allow() {
    let fixture = root(
        "0..9",
        "SEES Data CONCRETE_VARIABLES xx INVARIANT xx : 0..9 & xx /= 8 INITIALISATION xx := 0",
        "IF input <= limit THEN xx := input END",
    ) + "//- Data.mch\nMACHINE Data CONCRETE_CONSTANTS limit PROPERTIES limit : NAT & limit * 2 < 15 END\n";
    check(
        &fixture,
        VERIFY,
        "valid",
        &[
            ("Data.mch", "< 15", "< 17", "falsified invariant in 1"),
            ("Data.mch", "< 15", "= 15", "error hll-no-run, indeterminate invariant"),
            (
                "Data.mch",
                "< 15",
                "< 15 & limit = 9",
                "falsified invariant in 1, falsified properties in 1",
            ),
        ],
    );
}

#[test]
fn a_machine_that_is_only_seen_may_change_between_cycles() {
    let fixture = root(
        "BOOL",
        "SEES Sensor CONCRETE_VARIABLES xx INVARIANT xx : 0..9 & xx /= 7 INITIALISATION xx := 0",
        "xx := speed",
    ) + "//- Sensor.mch\nMACHINE Sensor CONCRETE_VARIABLES speed INVARIANT speed : 0..9 & speed mod 2 = 0 INITIALISATION speed := 0 END\n";
    check(
        &fixture,
        VERIFY,
        "valid",
        &[("Sensor.mch", "mod 2", "mod 7", "falsified invariant in 1")],
    );
}

#[test]
fn a_specification_that_cannot_be_met_fails_and_ends_no_run() {
    let fixture = root(
        "0..5",
        "IMPORTS Probe CONCRETE_VARIABLES xx INVARIANT xx : INT & xx /= 6 INITIALISATION xx := 0",
        "VAR got IN got <-- above(input); xx := input END",
    ) + "//- Probe.mch\nMACHINE Probe OPERATIONS res <-- above(low) = PRE low : NAT THEN res :(res : 0..6 & res > low) END END\n";
    check(
        &fixture,
        VERIFY,
        "valid",
        &[
            ("Main.mch", "0..5", "0..6", "falsified feasibility in 1, falsified invariant in 1"),
            ("Probe.mch", "res : 0..6", "res : NAT", "valid"),
            (
                "Probe.mch",
                "res :(res : 0..6 & res > low)",
                "res :: low..4",
                "falsified feasibility in 1",
            ),
            (
                "Probe.mch",
                "res :(res : 0..6 & res > low)",
                "SELECT low < 3 THEN res := 1 WHEN low > 3 THEN res := 2 END",
                "falsified feasibility in 1",
            ),
        ],
    );
}

#[test]
fn abstraction_by_choice_allows_what_the_specification_allows() {
    let fixture = root(
        "BOOL",
        "IMPORTS Probe CONCRETE_VARIABLES xx INVARIANT xx : 0..9 & xx < 5 INITIALISATION xx := 0",
        "xx <-- get",
    ) + "//- Probe.mch\nMACHINE Probe OPERATIONS res <-- get = CHOICE res := 1 OR res := 7 END END\n\
           //- Probe_i.imp\nIMPLEMENTATION Probe_i REFINES Probe OPERATIONS res <-- get = res := 1 END\n";
    check(&fixture, VERIFY, "valid", &[]);
    check(&fixture, "verify Main_i.imp --abstract Probe", "falsified invariant in 1", &[]);
    check(&fixture, "verify Main_i.imp --abstract Prob", "error not-translated", &[]);
}

#[test]
fn a_precondition_that_stops_the_root_is_reported_and_ends_no_run() {
    let fixture = "//- Main.mch\nMACHINE Main CONCRETE_VARIABLES xx INVARIANT xx : 0..9 & xx /= 5 INITIALISATION xx := 0 \
        OPERATIONS up = PRE xx < 3 THEN xx := xx + 1 END; res <-- down(by) = PRE by : 1..2 & by <= xx THEN xx := xx - by || res := by END END\n\
        //- Main_i.imp\nIMPLEMENTATION Main_i REFINES Main INITIALISATION xx := 0 \
        OPERATIONS up = xx := xx + 1; res <-- down(by) = BEGIN xx := xx - by; res := by END END\n";
    check(
        fixture,
        VERIFY,
        "valid",
        &[
            ("Main.mch", "xx < 3", "xx < 5", "falsified invariant in 5"),
            ("Main.mch", "by <= xx", "by > 2", "indeterminate enabled, warning deadlock"),
        ],
    );
}

#[test]
fn names_that_hll_reserves_or_generates_do_not_clash() {
    let clauses = "CONCRETE_VARIABLES sort, path, check_0, called, ii_1, before INVARIANT sort : 0..3 & path : 0..3 & check_0 : 0..3 & \
        called : 0..3 & ii_1 : 0..3 & before : 0..3 & before = sort INITIALISATION sort := 0; path := 0; check_0 := 0; called := 0; ii_1 := 0; before := 0";
    let body = "sort := input; path := sort; check_0 := path; called := check_0; ii_1 := called; before := ii_1";
    check(
        &root("0..3", clauses, body),
        VERIFY,
        "valid",
        &[(CODE, "before := ii_1", "before := 1", "falsified invariant in 1")],
    );
}

#[test]
fn a_refusal_names_the_construct() {
    let refusal = |fixture: &str| {
        Scratch::new(fixture).json("translate Main_i.imp")["diagnostics"][0]["message"].to_string()
    };
    let mut fixture = root("BOOL", "IMPORTS Part0", "run0");
    for level in 0..40 {
        let (imports, body) = if level == 39 {
            (String::new(), "skip".to_owned())
        } else {
            (format!("IMPORTS Part{}", level + 1), format!("run{0}; run{0}", level + 1))
        };
        fixture +=
            &format!("//- Part{level}.mch\nMACHINE Part{level} OPERATIONS run{level} = skip END\n");
        fixture += &format!(
            "//- Part{level}_i.imp\nIMPLEMENTATION Part{level}_i REFINES Part{level} {imports} OPERATIONS run{level} = BEGIN {body} END END\n"
        );
    }
    assert!(refusal(&fixture).contains("this call of `run"), "{}", refusal(&fixture));
    assert!(refusal(&root("FLOAT", "", "skip")).contains("floating-point"));
}
