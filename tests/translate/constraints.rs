//! No constraint, of the user or of the model, hides a run by a value that the B does not have.

use super::{check, outcome, root};
use crate::support::Scratch;

const WITH: &str = "verify Main_i.imp --with needs.hll";
const NEEDS: &str = "needs.hll";
const LEVEL: &str = "CONCRETE_VARIABLES level INVARIANT level : INT INITIALISATION level := 0";
const GAUGE: &str = "//- Gauge.mch\nMACHINE Gauge OPERATIONS value <-- sense = value :: 0..1000; \
    show(shown) = PRE shown : INT THEN skip END END\n";

fn needs(text: &str) -> String {
    format!("//- needs.hll\n{text}\n")
}

fn count_to(end: &str) -> String {
    format!(
        "level := 0; WHILE level < {end} DO level := level + 1 INVARIANT level : NAT VARIANT {end} - level END"
    )
}

#[test]
fn a_constraint_that_the_code_meets_does_not_hide_a_cut_loop() {
    let fixture = root("0..100000", LEVEL, &count_to("input"))
        + &needs(
            "Constraints: Main::level = Main::cycle::input; Proof Obligations: Small; Definitions: Small := Main::level <= 50;",
        );
    let open = "indeterminate Small, indeterminate invariant, indeterminate loop-exit, indeterminate loop-invariant, \
        indeterminate loop-variant, warning no-loop-bound";
    let on_input = (
        NEEDS,
        "Main::level = Main::cycle::input",
        "Main::cycle::input <= 3",
        "warning no-loop-bound",
    );
    check(&fixture, WITH, open, &[on_input]);
}

#[test]
fn a_sensor_bounds_a_later_loop_but_not_one_that_reads_it_again() {
    let clauses = format!("IMPORTS Gauge {LEVEL}");
    let later =
        root("BOOL", &clauses, &format!("VAR end_ IN end_ <-- sense; {} END", count_to("end_")));
    let constraint = needs("Constraints: Gauge::sense::value <= 3;");
    check(
        &(later + GAUGE + &constraint).replace("0..1000", "0..100000"),
        WITH,
        "warning no-loop-bound",
        &[],
    );

    // The last reading of every run that ends is small. That of a run which is cut need not be.
    let polling = "level <-- sense; WHILE level > 3 DO level <-- sense INVARIANT level : NAT VARIANT MAXINT END";
    let found =
        outcome(&Scratch::new(&(root("BOOL", &clauses, polling) + GAUGE + &constraint)), WITH);
    assert!(found.contains("indeterminate loop-exit"), "{found}");
}

#[test]
fn a_constraint_on_a_result_does_not_hide_a_division_by_zero() {
    let fixture =
        root("0..9", LEVEL, "level := input / input") + &needs("Constraints: Main::level = 1;");
    let on_input = (NEEDS, "Main::level = 1", "Main::cycle::input > 0", "valid");
    let on_the_past =
        (NEEDS, "Main::level = 1", "Main::cycle::input > pre(Main::level, 0)", "valid");
    check(&fixture, WITH, "indeterminate well-definedness", &[on_input, on_the_past]);
}

#[test]
fn a_constraint_on_a_call_does_not_remove_the_cycles_without_one() {
    let body = "level := input; IF input <= 5 THEN show(input) END";
    let fixture = root("0..9", &format!("IMPORTS Gauge {LEVEL}"), body)
        + GAUGE
        + &needs(
            "Constraints: Gauge::show::shown <= 5; Definitions: Small := Main::level <= 5; Proof Obligations: Small;",
        );
    let guarded = (
        NEEDS,
        "Gauge::show::shown",
        "Gauge::called::show -> Gauge::show::shown",
        "falsified Small in 1",
    );
    check(&fixture, WITH, "indeterminate Small", &[guarded]);
}

#[test]
fn a_constraint_on_one_operation_does_not_stop_another() {
    let fixture =
        "//- Tank.mch\nMACHINE Tank VARIABLES level INVARIANT level : -1..2 INITIALISATION level := 2 OPERATIONS\n\
        draw(amount) = PRE amount : 1..2 THEN level := level - amount END;\n\
        fill = level := 2; leak = SELECT level >= 0 THEN level := level - 1 END END\n"
            .to_owned()
            + &needs(
                "Constraints: Tank::draw::amount <= Tank::before::level; Definitions: Wet := Tank::level >= 0; Proof Obligations: Wet;",
            );
    let found = outcome(&Scratch::new(&fixture), "verify Tank.mch --with needs.hll");
    assert!(found.contains("indeterminate Wet") && !found.contains("invariant"), "{found}");
}

#[test]
fn looking_ahead_does_not_read_a_value_that_was_clamped() {
    let fixture = "//- Tank.mch\nMACHINE Tank VARIABLES level INVARIANT level : 0..2 INITIALISATION level := 0 \
        OPERATIONS fill = SELECT level < 4 THEN level := level + 1 END; rest = skip END\n"
        .to_owned()
        + &needs("Constraints: X(Tank::before::level) = Tank::level;");
    let project = Scratch::new(&fixture);
    assert_eq!(outcome(&project, "verify Tank.mch --with needs.hll"), "falsified invariant in 3");
    project.write(
        NEEDS,
        "Definitions: Kept := X(Tank::before::level) = Tank::level; Proof Obligations: Kept;",
    );
    assert_eq!(outcome(&project, "verify Tank.mch --with needs.hll"), "falsified invariant in 3");
}

#[test]
fn a_guard_or_a_choice_does_not_vouch_for_its_own_definedness() {
    let machine = |operation: &str| {
        format!(
            "//- Tank.mch\nMACHINE Tank VARIABLES level INVARIANT level : 0..4 INITIALISATION level := 0 OPERATIONS\n\
             fill = level := 2; split = {operation} END\n"
        )
    };
    for (operation, unsafe_, safe) in [
        ("SELECT level >= 0 & 8 / level = 4 THEN level := 1 END", "level >= 0", "level > 0"),
        (
            "ANY part WHERE part : 0..4 & 8 / part = 4 THEN level := part END",
            "part : 0..4",
            "part : 1..4",
        ),
        ("level :(level : 0..3 & 8 / level = 4)", "0..3", "1..3"),
    ] {
        let found = outcome(&Scratch::new(&machine(operation)), "verify Tank.mch");
        assert_eq!(found, "falsified well-definedness in 1", "{operation}");
        assert_eq!(
            outcome(&Scratch::new(&machine(&operation.replace(unsafe_, safe))), "verify Tank.mch"),
            "valid"
        );
    }
}

#[test]
fn what_is_assumed_without_a_check_is_listed() {
    let fixture = "//- Tank.mch\nMACHINE Tank CONSTANTS part PROPERTIES part : 0..3 & 8 / part = 4 VARIABLES level \
        INVARIANT level : 0..4 INITIALISATION level := part END\n"
        .to_owned()
        + &needs("Constraints: Tank::part > 0;");
    let assumptions =
        Scratch::new(&fixture).json("verify Tank.mch --with needs.hll")["assumptions"].to_string();
    assert!(assumptions.contains("The constraints of the HLL files hold"), "{assumptions}");
}

#[test]
fn a_constraint_on_a_result_does_not_hide_the_fault_that_gave_it() {
    let clauses = format!("IMPORTS Gauge {LEVEL}");
    let gauge = GAUGE.replace(
        "show(shown) = PRE shown : INT THEN skip",
        "copy <-- show(shown) = PRE shown : 0..5 THEN copy := shown",
    );
    let call = root("0..9", &clauses, "level <-- show(input)")
        + &gauge
        + &needs("Constraints: Gauge::show::copy <= 5;");
    check(&call, WITH, "indeterminate precondition", &[(NEEDS, "::copy", "::shown", "valid")]);

    let sum = root("NAT", LEVEL, "level := input + 1")
        + &needs("Constraints: Main::level <= 2147483647;");
    let found = outcome(&Scratch::new(&sum), WITH);
    assert!(found.contains("indeterminate overflow"), "{found}");
}

#[test]
fn a_reading_that_is_not_taken_removes_no_run() {
    let body = "IF input > 0 THEN level <-- sense ELSE level := 3 / input END";
    let fixture = root("0..9", &format!("IMPORTS Gauge {LEVEL}"), body)
        + GAUGE
        + &needs("Constraints: Gauge::sense::value < Main::cycle::input;");
    check(&fixture, WITH, "indeterminate well-definedness", &[]);
}

#[test]
fn a_reading_prevents_a_fault_whatever_else_calls_its_machine() {
    let body = "level <-- sense; level := 1000 / level; show(level)";
    let fixture = root("BOOL", &format!("IMPORTS Gauge {LEVEL}"), body)
        .replace("skip END END", "skip END; again = skip END")
        .replace(&format!("{body} END END"), &format!("{body} END; again = BEGIN {body} END END"))
        + GAUGE
        + &needs("Constraints: Gauge::called::sense -> Gauge::sense::value > 0;");
    check(&fixture, WITH, "valid", &[(NEEDS, "> 0", ">= 0", "falsified well-definedness in 1")]);
}

#[test]
fn a_call_that_only_a_longer_loop_reaches_still_counts_as_the_last() {
    let body = format!(
        "VAR end_ IN end_ <-- sense; {}; IF level > 4 THEN end_ <-- sense END END",
        count_to("end_")
    );
    let fixture = root("BOOL", &format!("IMPORTS Gauge {LEVEL}"), &body)
        + &GAUGE.replace("0..1000", "0..100000")
        + &needs("Constraints: Gauge::sense::value <= 4;");
    let found = outcome(&Scratch::new(&fixture), WITH);
    assert!(found.contains("indeterminate loop-exit"), "{found}");
}

#[test]
fn a_constraint_that_repeats_a_precondition_does_not_hide_a_deadlock() {
    let fixture = "//- balise.toml\ndeadlock-freedom = true\n\
        //- Tank.mch\nMACHINE Tank VARIABLES level INVARIANT level : 0..2 INITIALISATION level := 2 OPERATIONS\n\
        draw(amount) = PRE amount : 1..2 & amount <= level THEN level := level - amount END END\n"
        .to_owned()
        + &needs("Constraints: Tank::draw::amount <= Tank::before::level;");
    let found = outcome(&Scratch::new(&fixture), "verify Tank.mch --with needs.hll");
    assert!(found.contains("indeterminate deadlock"), "{found}");
}

#[test]
fn a_partial_function_has_no_value_to_constrain_outside_its_domain() {
    let fixture =
        "//- Tank.mch\nMACHINE Tank VARIABLES held INVARIANT held : 1..2 +-> 0..3 & 1 : dom(held) \
        INITIALISATION held := {1 |-> 2} OPERATIONS drain = held := {}; rest = skip END\n"
            .to_owned()
            + &needs("Constraints: Tank::'held.value'(1) > 0;");
    let guarded = (
        NEEDS,
        "Tank::'held.value'",
        "Tank::'held.defined'(1) -> Tank::'held.value'",
        "falsified invariant in 1",
    );
    check(&fixture, "verify Tank.mch --with needs.hll", "indeterminate invariant", &[guarded]);
}

#[test]
fn a_parameter_of_an_event_may_be_constrained_to_keep_its_guard_defined() {
    let fixture =
        "//- Tank.mch\nMACHINE Tank VARIABLES level INVARIANT level : 0..4 INITIALISATION level := 0 OPERATIONS\n\
        split = ANY part WHERE part : 0..4 & 8 / part > 2 THEN level := part END; rest = skip END\n"
            .to_owned()
            + &needs("Constraints: Tank::called::split -> Tank::split::part > 0;");
    check(&fixture, "verify Tank.mch --with needs.hll", "valid", &[]);
}

#[test]
fn a_comparison_does_not_hide_a_guard_that_is_not_defined() {
    let machine = |name: &str, guard: &str| {
        format!(
            "//- {name}.mch\nMACHINE {name} VARIABLES level INVARIANT level : 0..4 INITIALISATION level := 0 OPERATIONS\n\
             fill = level := 2; split = SELECT {guard} THEN level := 1 END END\n"
        )
    };
    let project =
        Scratch::new(&(machine("Tank", "8 / level = 4") + &machine("Twin", "level <= 2")));
    let found = outcome(&project, "equiv Tank.mch Twin.mch");
    assert!(found.contains("falsified well-definedness"), "{found}");

    let computed = "//- Tank.mch\nMACHINE Tank VARIABLES level INVARIANT level : 0..4 INITIALISATION level := 1 OPERATIONS\n\
        split(whole) = PRE whole : 0..4 THEN ANY part WHERE part = whole / whole THEN level := part END END END\n\
        //- design.hll\nInputs: int [0, 4] whole; int [1, 1] part; Definitions: level := part; Outputs: level;\n";
    let found = outcome(&Scratch::new(computed), "equiv Tank.mch design.hll");
    assert!(found.contains("indeterminate well-definedness"), "{found}");
}
