//! Error recovery. In each notation, three faults in one file give three errors, each on its own
//! line, and nothing is proved of what the parser has skipped.

use serde_json::Value;

use crate::support::Scratch;

/// Replaces `old` by `new`, and expects an error with this code on that line.
struct Fault {
    old: &'static str,
    new: &'static str,
    code: &'static str,
}

const fn fault(old: &'static str, new: &'static str, code: &'static str) -> Fault {
    Fault { old, new, code }
}

const SYNTAX: &str = "syntax-error";

/// Seeds the faults, given in text order, in a file of a correct project.
#[track_caller]
fn check(project: &str, file: &str, faults: [Fault; 3]) {
    let scratch = Scratch::new(project);
    assert_eq!(errors(&scratch.json("check .")), [""; 0]);
    let text = scratch.read(file);
    let mut expected = Vec::new();
    for Fault { old, new, code } in faults {
        assert_eq!(text.matches(old).count(), 1, "`{old}` must stand once");
        let line = text.lines().position(|line| line.contains(old)).unwrap() + 1;
        expected.push(format!("{file}:{line} {code}"));
        scratch.replace(file, old, new);
    }
    let report = scratch.json("check .");
    assert_eq!(errors(&report), expected, "{report:#}");
}

fn errors(report: &Value) -> Vec<String> {
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let all = report["diagnostics"].as_array().unwrap().iter();
    all.filter(|it| it["severity"] == "error")
        .map(|it| format!("{}:{} {}", text(&it["file"]), it["line"], text(&it["code"])))
        .collect()
}

const CLASSICAL: &str = "//- Counter.mch
MACHINE Counter
DEFINITIONS \"limits.def\"
VARIABLES count, full
INVARIANT count : LOW..HIGH & full : BOOL
INITIALISATION count := LOW || full := FALSE
OPERATIONS
    up = PRE count < HIGH THEN count := count + STEP END;
    down = PRE count > LOW THEN count := count - 1 END;
    look = BEGIN full := bool(count = HIGH) END;
    clear = BEGIN count := 0 END
END
//- limits.def
DEFINITIONS
    LOW == 0;
    HIGH == 9;
    STEP == 1;
    twice(aa) == (aa + aa);
    half(bb) == (bb / 2);
    square(cc) == (cc * cc)
";

#[test]
fn classical_b() {
    let syntax = [
        fault("count + STEP", "count +", SYNTAX),
        fault("LOW THEN", "LOW", SYNTAX),
        fault("count := 0", "count = 0", SYNTAX),
    ];
    check(CLASSICAL, "Counter.mch", syntax);
    let mixed = [
        fault("count + STEP", "count +", SYNTAX),
        fault("count - 1", "cuont - 1", "unknown-name"),
        fault("count := 0", "count := TRUE", "type-mismatch"),
    ];
    check(CLASSICAL, "Counter.mch", mixed);
}

#[test]
fn a_definition_file() {
    let in_heads = [
        fault("twice(aa)", "twice(aa,)", SYNTAX),
        fault("half(bb)", "half(2)", SYNTAX),
        fault("square(cc)", "square(cc dd)", SYNTAX),
    ];
    check(CLASSICAL, "limits.def", in_heads);
    let in_bodies = [
        fault("LOW == 0", "LOW == 0 §", "invalid-character"),
        fault("HIGH == 9", "HIGH == 9 §", "invalid-character"),
        fault("STEP == 1", "STEP == 1 §", "invalid-character"),
    ];
    check(CLASSICAL, "limits.def", in_bodies);
}

const EVENT_B: &str = "//- Order.eventb
theory Order
datatypes SIDE = left | right
operators
    ⊕ (a: ℤ, b: ℤ): ℤ infix ≙ a + b
    half(a: ℤ): ℤ
        for a ≥ 0
        ≙ a ÷ 2
    low(a: ℤ) ≙ a < 3
    high(a: ℤ) ≙ a > 7
axioms
    @one 1 ⊕ 1 = 2
    @two left ≠ right
    theorem @three 3 ≥ 2
end
//- Yard.eventb
context Yard
imports Order
sets WAGON
constants size, spare
axioms
    @size size ∈ ℕ
    @spare spare ∈ ℕ
    @few spare ⊕ 1 < size
    @some size > 1
    @most size < 99
    theorem @positive size ≠ 0
end
//- Siding.eventb
machine Siding
sees Yard
variables count
invariants
    @count count ∈ 0‥size
events
    event INITIALISATION then @zero count ≔ 0 end
    event enter
    any added
    where
        @added added ∈ ℕ1
        @room count + added ≤ size
    then
        @more count ≔ count + added
    end
    event leave
    where
        @some count > 0
    then
        @less count ≔ count − 1
    end
    event clear then @none count ≔ 0 end
end
";

#[test]
fn an_event_b_context() {
    let syntax = [
        fault("size, spare", "size, 1, spare", SYNTAX),
        fault("1 < size", "1 <", SYNTAX),
        fault("< 99", "< (99", SYNTAX),
    ];
    check(EVENT_B, "Yard.eventb", syntax);
    // Axioms type their names together, so a syntax error in one silences the checker in all.
    let mixed = [
        fault("size > 1", "sise > 1", "unknown-name"),
        fault("< 99", "< TRUE", "type-mismatch"),
        fault("size ≠ 0", "size ≠", SYNTAX),
    ];
    check(EVENT_B, "Yard.eventb", mixed);
}

#[test]
fn an_event_b_machine() {
    let in_one_event = [
        fault("any added", "any added 1", SYNTAX),
        fault("@added added", "added", SYNTAX),
        fault("count ≔ count + added", "count = count + added", SYNTAX),
    ];
    check(EVENT_B, "Siding.eventb", in_one_event);
    let in_headings = [
        fault("sees Yard", "seen Yard", SYNTAX),
        fault("event enter", "event 1", SYNTAX),
        fault("clear then", "clear than", SYNTAX),
    ];
    check(EVENT_B, "Siding.eventb", in_headings);
    let mixed = [
        fault("@added added", "added", SYNTAX),
        fault("count > 0", "cuont > 0", "unknown-name"),
        fault("@none count ≔ 0", "@none count ≔ TRUE", "type-mismatch"),
    ];
    check(EVENT_B, "Siding.eventb", mixed);
}

#[test]
fn an_event_b_theory() {
    let in_declarations = [
        fault("a: ℤ, b: ℤ", "a: ℤ, b", SYNTAX),
        fault("half(a: ℤ)", "half(a ℤ)", SYNTAX),
        fault("low(a: ℤ)", "low(a: ℤ) infix", SYNTAX),
    ];
    check(EVENT_B, "Order.eventb", in_declarations);
    let mixed = [
        fault("1 = 2", "1 = two", "unknown-name"),
        fault("≠ right", "≠ 1", "type-mismatch"),
        fault("3 ≥ 2", "3 ≥", SYNTAX),
    ];
    check(EVENT_B, "Order.eventb", mixed);
}

const ASTD: &str = "//- Doors.astd
ASTD Doors
SETS DOOR
CONSTANTS main
PROPERTIES main : DOOR
INVARIANT door(main) : {shut, open, locked}
BEHAVIOUR
    interleave dd : DOOR
    automaton door
        states shut, open, locked
        initial shut
        state open is
            closure
            automaton timer
                states counting, done
                initial counting
                counting --> done on tick(dd)
            end
        shut --> open on push(dd)
        open --> shut on pull(dd) if final
        shut --> locked on lock(dd) when (dd /= main)
        locked --> shut on unlock(dd) when (dd : DOOR)
    end
END
";

#[test]
fn an_astd() {
    let in_transitions = [
        fault("done on tick", "done tick", SYNTAX),
        fault("shut --> open", "shut open", SYNTAX),
        fault("(dd /= main)", "(dd /= main", "unclosed-delimiter"),
    ];
    check(ASTD, "Doors.astd", in_transitions);
    let in_headings = [
        fault("main : DOOR", "main : DOOR)", SYNTAX),
        fault("interleave", "interleaf", SYNTAX),
        fault("counting, done", "counting done", SYNTAX),
    ];
    check(ASTD, "Doors.astd", in_headings);
    let in_formulas = [
        fault("main : DOOR", "main : : DOOR", SYNTAX),
        fault("if final", "if done", SYNTAX),
        fault("(dd : DOOR)", "(dd : )", SYNTAX),
    ];
    check(ASTD, "Doors.astd", in_formulas);
    let mixed = [
        fault("done on tick", "done tick", SYNTAX),
        fault("shut --> open", "shut --> ajar", "invalid-astd"),
        fault("dd /= main", "dd /= 1", "type-mismatch"),
    ];
    check(ASTD, "Doors.astd", mixed);
}

const HLL: &str = "//- counter.hll
Inputs:
  bool up;
  int [0, 3] step;
Declarations:
  int [0, 9] count;
  bool full;
  bool empty;
Definitions:
  count := 0, if up & count < 9 then count + 1 else count;
  full := count = 9;
  empty := count = 0;
Proof Obligations:
  count >= 0;
  step <= 3;
";

#[test]
fn hll() {
    let syntax = [
        fault("count + 1 else", "count + else", "hll-syntax"),
        fault("empty := count", "empty count", "hll-syntax"),
        fault("step <= 3", "(step <= 3", "hll-syntax"),
    ];
    check(HLL, "counter.hll", syntax);
    let mixed = [
        fault("bool up", "Flag up", "hll-unknown-name"),
        fault("count = 9", "count =", "hll-syntax"),
        fault("step <= 3", "step <= true", "hll-type-mismatch"),
    ];
    check(HLL, "counter.hll", mixed);
}

/// The identifiers of the obligations of a file that are proved. `verify` must find nothing valid.
fn proved_despite_an_error(scratch: &Scratch, file: &str) -> Vec<String> {
    let verified = scratch.run(&format!("verify {file} --format json"));
    let properties = verified.json()["properties"].as_array().cloned().unwrap_or_default();
    assert!(properties.iter().all(|it| it["verdict"] != "valid"), "{}", verified.stdout);
    let run = scratch.run(&format!("prove {file} --format json"));
    assert_eq!((verified.status, run.status), (1, 1), "{}", run.stdout);
    let obligations = run.json()["obligations"].as_array().cloned().unwrap_or_default();
    let proved = obligations.iter().filter(|it| it["verdict"] == "proved");
    proved.map(|it| it["id"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn nothing_is_proved_of_an_astd_with_a_skipped_part() {
    for (old, new) in [
        ("shut --> open", "shut open"),
        ("shut --> open", "shut --> ajar"),
        ("closure", "closer"),
        ("locked}", "locked})"),
        ("END", "END END"),
        // The skipped transition must not pass for a part of the guard, whose error is local.
        ("(dd /= main)", "(dd /= ) shut open on push(dd)"),
    ] {
        let scratch = Scratch::new(ASTD);
        scratch.replace("Doors.astd", old, new);
        assert_eq!(proved_despite_an_error(&scratch, "Doors.astd"), [""; 0], "{new}");
    }
}

#[test]
fn nothing_is_proved_of_an_event_with_a_skipped_part() {
    let of_enter = |ids: Vec<String>| ids.iter().filter(|id| id.contains("/enter/")).count();
    let whole = Scratch::new(EVENT_B).run("obligations Siding.eventb --format json");
    assert!(whole.stdout.contains("/enter/"), "{}", whole.stdout);
    for (old, new) in [
        ("@added added", "added"),
        ("any added", "any added 1"),
        ("@more count", "count"),
        ("+ added\n", "+ added where @late ⊥\n"),
    ] {
        let scratch = Scratch::new(EVENT_B);
        scratch.replace("Siding.eventb", old, new);
        assert_eq!(of_enter(proved_despite_an_error(&scratch, "Siding.eventb")), 0, "{new}");
    }
}

#[test]
fn nothing_is_proved_of_a_machine_that_rests_on_a_skipped_part() {
    for (file, old, new) in [
        ("Siding.eventb", "@count count", "count"),
        ("Siding.eventb", "invariants", "axioms"),
        ("Yard.eventb", "@size size", "size"),
        ("Order.eventb", "a: ℤ, b: ℤ", "a: ℤ, b"),
    ] {
        let scratch = Scratch::new(EVENT_B);
        scratch.replace(file, old, new);
        assert_eq!(proved_despite_an_error(&scratch, "Siding.eventb"), [""; 0], "{new}");
    }
}

#[test]
fn a_file_in_another_language_gives_one_error() {
    let export = "load(model(variables([aa]), invariants([in(aa, nat)]), events([event(go)]))).\n";
    let scratch = Scratch::new(&format!("//- Export.eventb\n{export}{export}"));
    assert_eq!(errors(&scratch.json("check .")), ["Export.eventb:1 syntax-error"]);
}
