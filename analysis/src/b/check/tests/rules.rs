//! The rules that the conformance suite leaves open, and that one fault gives one message at its
//! exact place.

use super::{check, check_with};
use crate::{Dialect, Settings};

const COUNTER: &str =
    "MACHINE Counter VARIABLES count INVARIANT count : NAT INITIALISATION count := 0
    OPERATIONS step = count := count + 1; now <-- read = now := count END";

fn prob() -> Settings {
    Settings { dialect: Dialect::Prob, ..Settings::default() }
}

fn resource(name: &str) -> Settings {
    Settings { resources: [(format!("BCOMP*{name}"), "TRUE".into())].into(), ..Settings::default() }
}

#[test]
fn formulas() {
    let cases: &[(&str, &[&str])] = &[
        ("1.5 + real(1) > 2.0 & floor(1.5) = 1", &[]),
        ("1.5 + 1 > 2.0", &["type-mismatch: 1"]),
        ("succ[{1}] = {2} & (pred ; succ)(1) = 1", &[]),
        ("top(bin(bin(1), 2, bin(3))) = sizet(bin(1)) & prefix(mirror(bin(TRUE))) = [TRUE]", &[]),
        ("top(bin(bin(1), TRUE, bin(3))) = 1", &["type-mismatch: TRUE"]),
        ("∀xx.(xx ∈ ℕ ⇒ xx ≥ 0)", &[]),
        ("closure({1 |-> TRUE}) = {1 |-> 2}", &["type-mismatch: {1 |-> TRUE}"]),
        ("nothing + 1 = card(nothing2)", &["unknown-name: nothing", "unknown-name: nothing2"]),
        ("!xx.(xx : NAT)", &["invalid-binder: !xx.(xx : NAT)"]),
        ("#(xx, xx).(xx : NAT)", &["name-clash: xx"]),
        ("#xx.(xx > 1 & xx < 3)", &["untyped: xx"]),
        ("#xx.(xx = {})", &["ambiguous-type: {}"]),
        ("{} = {}", &["nonstandard?: {}"]),
        ("#xx.((xx = 1 or 1 = 2) & xx : NAT)", &["nonstandard?: xx"]),
        ("#xx.(#yy.(yy = 1 & xx = yy))", &[]),
        ("#xx.(xx = \"a\")", &["string-datum: xx"]),
        ("rec(aa : 1, aa : 2)'aa = 1", &["name-clash: aa"]),
        ("rec(1, TRUE) : struct(aa : NAT, bb : BOOL)", &[]),
        ("rec(1) : struct(aa : NAT, bb : BOOL)", &["type-mismatch: rec(1)"]),
    ];
    for (predicate, expected) in cases {
        check(&[&format!("MACHINE Main ASSERTIONS {predicate} END")], expected);
    }
}

#[test]
fn prob_infers_types_in_any_order() {
    let cases: &[(&str, &[&str])] = &[
        ("aa <: bb & bb <: NAT", &[]),
        ("aa /: {1} & bb = aa * aa", &[]),
        ("bb = aa * aa & aa <: BOOL & bb /= {TRUE |-> TRUE}", &[]),
        ("aa'xx = bb & aa = rec(yy : TRUE, xx : 1) & aa : struct(xx : NAT, yy : BOOL)", &[]),
        ("aa = IF bb THEN 1 ELSE 2 END", &["expected-predicate: bb"]),
        ("aa = (LET xx BE xx = 1 IN xx + bb END) & bb = top(bin(1))", &[]),
        ("aa = 1 & bb = bb", &["untyped: bb"]),
        ("aa : aa & bb = 1", &["type-mismatch: aa"]),
    ];
    for (predicate, expected) in cases {
        check_with(
            prob(),
            &[&format!("MACHINE Main CONSTANTS aa, bb PROPERTIES {predicate} END")],
            expected,
        );
    }
}

#[test]
fn a_type_of_exponential_size_is_refused() {
    let names: Vec<_> = (0..60).map(|index| format!("cc{index}")).collect();
    let doublings = names.windows(2).map(|pair| format!("{} = {1} |-> {1}", pair[1], pair[0]));
    let properties: Vec<_> = ["cc0 = 1".to_owned()].into_iter().chain(doublings).collect();
    let reversed: Vec<_> = properties.iter().rev().cloned().collect();
    for (settings, properties) in [(Settings::default(), properties), (prob(), reversed)] {
        let text = format!(
            "MACHINE Main CONSTANTS {} PROPERTIES {} END",
            names.join(", "),
            properties.join(" & ")
        );
        check_with(settings, &[&text], &["too-large: PROPERTIES"]);
    }
}

#[test]
fn code() {
    let machine = "MACHINE Main OPERATIONS res <-- run(aa) = PRE aa : NAT THEN res :: NAT END END";
    let cases: &[(&str, &[&str])] = &[
        ("res := res + 1", &["unassigned?: res"]),
        ("VAR tmp IN IF aa = 1 THEN tmp := 1 END; res := tmp END", &["unassigned?: tmp"]),
        ("VAR tmp IN IF aa = 1 THEN tmp := 1 ELSE tmp := 2 END; res := tmp END", &[]),
        (
            "VAR tmp IN WHILE aa = 1 DO tmp := 1 INVARIANT 1 = 1 VARIANT 1 END; res := tmp END",
            &["unassigned?: tmp"],
        ),
        ("VAR tmp IN res := tmp; tmp := 1 END", &["read-before-write: tmp"]),
        ("VAR tmp IN res := 1 END", &["unused-variable?: tmp"]),
        ("aa := 1", &["read-only: aa"]),
        ("res <-- read; step", &[]),
        ("res := count", &["not-visible: count"]),
        ("res := read", &["expected-expression: read"]),
        ("IF aa + 1 = 2 THEN res := 1 END", &["unassigned?: res", "not-b0: aa + 1"]),
        (
            "IF (aa = 1) <=> (aa = 2) THEN res := 1 ELSE res := 2 END",
            &["not-b0: (aa = 1) <=> (aa = 2)"],
        ),
        ("res := 1; table := {0 |-> 1, 1 |-> aa}", &[]),
        ("res := 1; table := {0 |-> 1, 2 |-> aa}", &["array-mismatch: {0 |-> 1, 2 |-> aa}"]),
        ("res := 1; table := {0 |-> 1, 0 |-> 2}", &["not-b0: 0"]),
        ("res := 1; VAR tmp IN tmp := (0..2) * {0}; table := tmp END", &["array-mismatch: tmp"]),
        ("res :(res : NAT)", &["substitution-not-allowed: res :(res : NAT)"]),
    ];
    let implementation = |body: &str| {
        format!(
            "IMPLEMENTATION Main_i REFINES Main IMPORTS Counter CONCRETE_VARIABLES table INVARIANT table : 0..1 --> NAT
            INITIALISATION table := (0..1) * {{0}} OPERATIONS res <-- run(aa) = BEGIN {body} END END"
        )
    };
    for (body, expected) in cases {
        check(&[COUNTER, machine, &implementation(body)], expected);
    }
    check_with(
        resource("Allow_Becomes_Such_That"),
        &[COUNTER, machine, &implementation("res :(res : NAT)")],
        &[],
    );
    let outside_b0 = [COUNTER, machine, &implementation("res := max({aa})")];
    check(&outside_b0, &["not-b0: max({aa})"]);
    check_with(resource("Disable_Expression_Syntax_Check"), &outside_b0, &[]);
}

#[test]
fn b0_types_bind_a_machine_once_it_is_implemented() {
    let machine = "MACHINE Main CONSTANTS big PROPERTIES big : INTEGER OPERATIONS run(set) = PRE \
         set <: NAT THEN skip END END";
    let implementation =
        "IMPLEMENTATION Main_i REFINES Main VALUES big = 1 OPERATIONS run(set) = skip END";
    check(&[machine], &[]);
    check(&[machine, implementation], &["not-b0-type: Main", "not-b0-type: set"]);
    check(
        &[machine, "MACHINE User END", "IMPLEMENTATION User_i REFINES User SEES Main END"],
        &["not-b0-type?: Main"],
    );
}

#[test]
fn what_only_the_manual_forbids() {
    let table = "MACHINE Table CONCRETE_VARIABLES cells INVARIANT cells : BOOL --> NAT \
         INITIALISATION cells := BOOL * {0} END";
    check(
        &[table, "MACHINE Main INCLUDES Table OPERATIONS run = cells(TRUE) := 1 END"],
        &["read-only: cells"],
    );
    let outer = "MACHINE Outer EXTENDS Counter END";
    check(
        &[COUNTER, outer, "MACHINE Main SEES Outer OPERATIONS res <-- run = res <-- read END"],
        &[],
    );
    check(
        &[COUNTER, outer, "MACHINE Main SEES Outer OPERATIONS run = step END"],
        &["not-visible: step"],
    );
    check(&["MACHINE One SEES Two END", "MACHINE Two INCLUDES One END"], &["link-cycle: Two"]);
    check(
        &["REFINEMENT One REFINES Two END", "REFINEMENT Two REFINES One END"],
        &["link-cycle: Two"],
    );
}

#[test]
fn a_seen_variable_in_an_invariant() {
    let texts = [COUNTER, "MACHINE Main SEES Counter INVARIANT count = 0 END"];
    check(&texts, &["not-visible: count"]);
    check_with(resource("Extended_SEES"), &texts, &["seen-in-invariant?: count"]);
}

#[test]
fn local_operations_do_not_recurse() {
    let implementation = |last: &str| {
        format!(
            "IMPLEMENTATION Main_i REFINES Main LOCAL_OPERATIONS ping = skip; pong = skip \
             OPERATIONS ping = pong; pong = {last} END"
        )
    };
    check(&["MACHINE Main END", &implementation("skip")], &[]);
    check(&["MACHINE Main END", &implementation("ping")], &["recursive-operation: ping"]);
}

#[test]
fn import_trees() {
    let main = [
        "MACHINE Main END",
        "IMPLEMENTATION Main_i REFINES Main IMPORTS Counter, Left END",
        "MACHINE Left END",
    ];
    let with = |more: &[&'static str]| [&[COUNTER][..], &main, more].concat();
    check(
        &with(&["IMPLEMENTATION Left_i REFINES Left IMPORTS Counter END"]),
        &["imported-twice: Counter"],
    );
    check(&with(&["IMPLEMENTATION Left_i REFINES Left IMPORTS own.Counter END"]), &[]);
    check(&with(&["IMPLEMENTATION Left_i REFINES Left SEES Counter END"]), &[]);
    check(&with(&["IMPLEMENTATION Left_i REFINES Left SEES Main END"]), &["link-cycle: Main"]);
    // The project may mean either of two implementations.
    check(
        &with(&[
            "IMPLEMENTATION Left_i REFINES Left END",
            "IMPLEMENTATION Left_j REFINES Left IMPORTS Counter END",
        ]),
        &["imported-twice: Counter"],
    );

    let partial =
        [COUNTER, "MACHINE Left END", "IMPLEMENTATION Left_i REFINES Left SEES Counter END"];
    check(&partial, &[]);
    let complete = Settings { root: Some("/project/Left_i.imp".into()), ..Settings::default() };
    check_with(complete, &partial, &["not-imported?: Counter"]);
}

#[test]
fn events() {
    let system = "SYSTEM Lift VARIABLES level INVARIANT level : NAT INITIALISATION level := 0
        EVENTS move = ANY next WHERE next : NAT THEN level := next END END";
    let cases: &[(&str, &[&str])] = &[
        (
            "up ref move = BEGIN WITNESS next = level + 1 THEN level := level + 1 END END; wait = \
             skip",
            &[],
        ),
        ("up ref mov = skip", &["invalid-event: mov"]),
        ("move = BEGIN WITNESS next = TRUE THEN skip END END", &["type-mismatch: TRUE"]),
        ("move = BEGIN WITNESS next > 1 THEN skip END END", &["invalid-event: next > 1"]),
        ("move = level := next", &["unknown-name: next"]),
        ("move = IF level = 0 THEN skip END", &["invalid-event: IF"]),
    ];
    for (events, expected) in cases {
        let refinement = format!(
            "REFINEMENT Lift_r REFINES Lift VARIABLES level INITIALISATION level := 0 VARIANT \
             level EVENTS {events} END"
        );
        check(&[system, &refinement], expected);
    }
}

#[test]
fn refsees() {
    let parent = "SYSTEM Line SETS TURN = {track, train} VARIABLES turn, busy, place
        INVARIANT turn : TURN & busy : BOOL & place : NAT INITIALISATION turn, busy, place := track, FALSE, 0
        EVENTS sense = busy :: BOOL; move = place :: NAT END";
    let track = "REFINEMENT Track REFINES Line REFSEES Train SETS BLOCK CONSTANTS reach PROPERTIES reach = speed + 1
        VARIABLES turn, busy INITIALISATION turn, busy := track, FALSE EVENTS sense = busy := bool(place > reach) END";
    let train = |invariant: &str, event: &str| {
        format!(
            "REFINEMENT Train REFINES Line REFSEES Track CONSTANTS speed, home PROPERTIES speed = 2 & home : BLOCK
            VARIABLES turn, place INVARIANT {invariant} INITIALISATION turn, place := track, 0 EVENTS move = {event} END"
        )
    };
    let guarded = "SELECT busy = FALSE THEN place, turn := place + reach, track END";
    check(&[parent, track, &train("place /= reach & turn : TURN", guarded)], &[]);
    check(&[parent, track, &train("busy = FALSE", guarded)], &["not-visible: busy"]);
    check(&[parent, track, &train("place >= 0", "busy := TRUE")], &["read-only: busy"]);
    check(&[parent, track, &train("place >= 0", "sense")], &["not-visible: sense"]);
    check(&[parent, track, &train("reach = home", guarded)], &["type-mismatch: home"]);
}

#[test]
fn one_fault_gives_one_message() {
    check(
        &["MACHINE Main SEES Gone OPERATIONS res <-- run = res <-- ask(lost) END"],
        &["unknown-component: Gone"],
    );
    let untyped = "MACHINE Context CONSTANTS size0, limit PROPERTIES limit : NAT END";
    check(&[untyped, "MACHINE Main SEES Context ASSERTIONS size0 = TRUE END"], &["untyped: size0"]);
    let machine = "MACHINE Main OPERATIONS start = skip; halt = skip END";
    check(
        &[machine, "IMPLEMENTATION Main_i REFINES Main OPERATIONS strat = skip; halt = skip END"],
        &["unknown-operation: strat"],
    );
}

#[test]
fn an_unfinished_operation_hides_nothing_in_the_others() {
    let text = "MACHINE Main OPERATIONS res <-- one = BEGIN res := lost + END; res <-- two = res \
         := missing END";
    check(&[text], &["syntax-error: END", "unknown-name: missing"]);
}
