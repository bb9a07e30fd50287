//! `balise equiv`.

use super::check;

const COUNTER: &str = "//- Counter.mch
MACHINE Counter SETS MODE = {up, down}
OPERATIONS res <-- step(mode) = PRE mode : MODE THEN res :: 0..7 END; clear = skip END
//- One.imp
IMPLEMENTATION One REFINES Counter CONCRETE_VARIABLES count INVARIANT count : 0..7 INITIALISATION count := 0
OPERATIONS
    res <-- step(mode) = BEGIN IF mode = up THEN count := (count + 1) mod 8 ELSE count := (count + 7) mod 8 END; res := count END;
    clear = count := 0
END
//- Two.imp
IMPLEMENTATION Two REFINES Counter CONCRETE_VARIABLES count INVARIANT count : 0..7 INITIALISATION count := 7
OPERATIONS
    res <-- step(mode) = BEGIN IF mode = down THEN count := (count + 1) mod 8 ELSE count := (count + 7) mod 8 END; res := 7 - count END;
    clear = count := 7
END
//- design.hll
Types: enum {up, down} Mode; enum {step, clear} Operation;
Inputs: Mode mode; Operation operation;
Declarations: int [0, 7] kept; int res;
Definitions:
    kept := 0, if operation = clear then 0 else res;
    res := (kept + (if mode = up then 1 else 7)) % 8;
Outputs: res;
";

#[test]
fn two_implementations_are_compared_by_their_outputs() {
    check(
        COUNTER,
        "equiv One.imp Two.imp",
        "valid",
        &[
            (
                "Two.imp",
                "clear = count := 7",
                "clear = skip",
                "falsified same output step.res in 3",
            ),
            ("Two.imp", "res := 7 - count", "res := count", "falsified same output step.res in 1"),
        ],
    );
}

#[test]
fn a_design_is_joined_by_name() {
    check(
        COUNTER,
        "equiv One.imp design.hll",
        "valid",
        &[
            ("design.hll", "else 7)", "else 6)", "falsified same output res in 1"),
            ("design.hll", "Outputs: res;", "Outputs: res; kept;", "error not-comparable"),
            ("design.hll", "Inputs:", "Inputs: bool stray;", "error not-comparable"),
        ],
    );
}

#[test]
fn both_get_the_same_answers_from_a_basic_machine_and_must_make_the_same_calls() {
    let code = |name: &str, body: &str| {
        format!(
            "//- {name}.imp\nIMPLEMENTATION {name} REFINES Main IMPORTS Port OPERATIONS cycle = VAR got, more IN got <-- read; more <-- read; {body} END END\n"
        )
    };
    let fixture = "//- Main.mch\nMACHINE Main OPERATIONS cycle = skip END\n\
        //- Port.mch\nMACHINE Port OPERATIONS res <-- read = res :: 0..9; write(value) = PRE value : INT THEN skip END END\n"
        .to_owned()
        + &code("One", "write(2 * got - more)")
        + &code("Two", "IF got > 4 THEN write(got - more + got) ELSE write(got + got - more) END");
    check(
        &fixture,
        "equiv One.imp Two.imp",
        "valid",
        &[
            (
                "Two.imp",
                "got - more + got",
                "more - got + more",
                "falsified same calls of Port in 1",
            ),
            ("Two.imp", " ELSE write(got + got - more)", "", "falsified same calls of Port in 1"),
            (
                "Two.imp",
                "ELSE write(got + got - more)",
                "ELSE write(got + got - more); write(0)",
                "falsified same calls of Port in 1",
            ),
        ],
    );
}

/// The streams of a partial function are also called `defined` and `value`.
#[test]
fn a_record_is_compared_whole_whatever_its_fields_are_called() {
    let fixture = "//- Main.mch
MACHINE Main OPERATIONS
    res <-- step(input) = PRE input : 0..3 THEN res :: struct(defined : BOOL, value : INT) END
END
//- One.imp
IMPLEMENTATION One REFINES Main OPERATIONS
    res <-- step(input) = res := rec(defined : FALSE, value : input)
END
//- Two.imp
IMPLEMENTATION Two REFINES Main OPERATIONS
    res <-- step(input) = res := rec(defined : FALSE, value : input * 1)
END
";
    let twin = ("Two.imp", "input * 1", "input + 1", "falsified same output step.res in 1");
    check(fixture, "equiv One.imp Two.imp", "valid", &[twin]);
}
