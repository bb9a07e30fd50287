//! REFSEES and `balise decompose`.

use crate::support::Scratch;

const PUMP: &str = "
//- Pump.sys
SYSTEM Pump
SETS MODE = {idle, busy}
VARIABLES mode, level, count
INVARIANT mode : MODE & level : 0..3 & count : NATURAL & level <= count
INITIALISATION mode, level := idle, 0 || count := 0
EVENTS
    start = SELECT mode = idle THEN mode := busy END;
    fill = ANY more WHERE more : 0..1 & mode = busy & level < 3 \
        THEN level := level + more || count := count + 1 || mode := idle END
END
";

/// The verdicts other than "proved", as `component/operation/kind verdict`.
fn failures(scratch: &Scratch, arguments: &str) -> Vec<String> {
    let report = scratch.json(&format!("prove {arguments} --timeout 60"));
    assert!(!report["diagnostics"].to_string().contains("\"error\""), "{}", report["diagnostics"]);
    let goals =
        report["obligations"].as_array().unwrap().iter().filter(|goal| goal["verdict"] != "proved");
    let name = |goal: &serde_json::Value| {
        goal["id"].as_str().unwrap().rsplit_once('/').unwrap().0.to_owned()
    };
    let mut names: Vec<String> =
        goals.map(|goal| format!("{} {}", name(goal), goal["verdict"].as_str().unwrap())).collect();
    names.dedup();
    names
}

fn split_pump() -> Scratch {
    let scratch = Scratch::new(PUMP);
    assert_eq!(
        scratch.run("decompose Pump.sys --by refsees --part Control=start --part Tank=fill").status,
        0
    );
    scratch
}

#[test]
fn the_example_is_proved() {
    assert_eq!(failures(&Scratch::example("refsees-trains"), "."), [""; 0]);
}

#[test]
fn a_private_variable_is_not_visible_in_the_other_invariant() {
    let scratch = Scratch::example("refsees-trains");
    scratch.replace(
        "Train.ref",
        "INVARIANT last_a <= first_a",
        "INVARIANT block_state(first_a) = occupied",
    );
    assert_eq!(scratch.json("check .")["diagnostics"][0]["code"], "not-visible");
}

#[test]
fn dropping_the_free_block_guard_is_refuted() {
    let scratch = Scratch::example("refsees-trains");
    scratch.replace("Train.ref", " &\n        block_state(first_a + 1) = free", "");
    assert_eq!(failures(&scratch, "Train.ref --only enter_a"), ["Train/enter_a/guard refuted"]);
}

#[test]
fn the_sub_machines_answer_to_each_other() {
    assert_eq!(failures(&split_pump(), "."), [""; 0]);
    let twins = [
        (
            "Tank.ref",
            "INITIALISATION",
            "INVARIANT mode = busy => level < 3\nINITIALISATION",
            "Control/start/invariant refuted",
        ),
        ("Control.ref", "mode := idle", "mode := busy", "Tank/INITIALISATION/agreement refuted"),
        ("Tank.ref", "REFSEES\n    Control\n", "", "Control/CLAUSES/not-generated unknown"),
    ];
    for (file, old, new, failure) in twins {
        let scratch = split_pump();
        scratch.replace(file, old, new);
        let found = failures(&scratch, ".");
        assert!(found.iter().any(|found| found == failure), "{failure}: {found:?}");
    }
}

#[test]
fn an_event_that_no_sub_machine_takes_must_still_keep_their_invariants() {
    let scratch = split_pump();
    scratch.replace(
        "Tank.ref",
        "INITIALISATION",
        "INVARIANT level <= 3 & count >= level & count /= 9 - level - level\nINITIALISATION",
    );
    scratch.replace("Pump.sys", "EVENTS", "EVENTS\n    tick = BEGIN count := count + 1 END;");
    assert!(
        failures(&scratch, "Tank.ref --only tick")
            .contains(&"Tank/tick/invariant refuted".to_owned())
    );
}

#[test]
fn shared_variables_bring_external_events() {
    const PARTS: &str = "--part Control=start --part Tank=fill";
    let scratch = Scratch::new(PUMP);
    assert_eq!(
        scratch.run(&format!("decompose Pump.sys --by shared-variable {PARTS} -o parts")).status,
        0
    );
    let control = scratch.read("parts/Control.sys");
    assert!(control.contains("ANY more, level WHERE") && !control.contains("count"), "{control}");
    assert_eq!(failures(&scratch, "parts"), [""; 0]);
    assert_eq!(
        scratch.run(&format!("decompose Pump.sys --by shared-variable {PARTS} -o parts")).status,
        2
    );
}

#[test]
fn shared_events_name_what_cannot_be_split() {
    let (scratch, command) = (
        Scratch::new(PUMP),
        "decompose Pump.sys --by shared-event --part Gauge=level --part Rest=mode,count",
    );
    scratch.replace("Pump.sys", "count + 1", "count + level");
    let report = scratch.json(command);
    let codes: Vec<_> =
        report["diagnostics"].as_array().unwrap().iter().map(|found| &found["code"]).collect();
    assert_eq!(codes, ["not-split", "lost-invariant"]);
    assert!(!scratch.path("Gauge.sys").exists());

    scratch.replace("Pump.sys", "count + level", "count + 1");
    assert_eq!(scratch.run(command).status, 0);
    assert!(
        scratch.read("Gauge.sys").contains("level := level + more")
            && !scratch.read("Gauge.sys").contains("busy &")
    );
    assert_eq!(failures(&scratch, "Gauge.sys Rest.sys"), [""; 0]);
}

const BY_EVENT: &str = "--by shared-event --part Left=aa --part Right=bb -o parts";

fn pair(clauses: &str, event: &str) -> String {
    format!(
        "//- Pair.sys\nSYSTEM Pair VARIABLES aa, bb INVARIANT aa : 0..2 & bb : 0..2 {clauses}
         INITIALISATION aa, bb := 0, 0 EVENTS one = {event}; two = BEGIN bb := 1 END END\n"
    )
}

#[test]
fn sub_machines_keep_the_meaning_of_definitions_assertions_and_blocking_actions() {
    let guarded = "SELECT aa /= 2 & (READY) THEN aa := aa + 1 END";
    let blocking = "BEGIN aa := 1 || SELECT bb > 0 THEN skip END END";
    for (clauses, event, file, text, failing) in [
        (
            "DEFINITIONS READY == aa = 1 or aa = 2 & aa > 0",
            guarded,
            "Left",
            "(aa = 1 or aa = 2)",
            &[][..],
        ),
        (
            "ASSERTIONS aa = 99",
            "BEGIN aa := 1 END",
            "Left",
            "aa = 99",
            &["Left/ASSERTIONS/assertion refuted"],
        ),
        ("", blocking, "Right", "SELECT bb > 0", &[]),
    ] {
        let scratch = Scratch::new(&pair(clauses, event));
        assert_eq!(
            scratch.run(&format!("decompose Pair.sys {BY_EVENT}")).status,
            0,
            "{clauses} {event}"
        );
        let part = scratch.read(&format!("parts/{file}.sys"));
        assert!(part.contains(text), "{part}");
        assert_eq!(failures(&scratch, "parts"), failing, "{part}");
    }
}

#[test]
fn each_level_keeps_its_own_definitions() {
    let top =
        pair("CONSTANTS cc PROPERTIES cc = MOST DEFINITIONS MOST == 1", "BEGIN aa :: 0..2 END");
    let scratch = Scratch::new(&format!(
        "{top}//- Fine.ref\nREFINEMENT Fine REFINES Pair DEFINITIONS MOST == 2 \
         VARIABLES aa, bb INVARIANT aa <= cc
         INITIALISATION aa, bb := 0, 0 \
         EVENTS one = BEGIN aa := MOST END; two = BEGIN bb := 1 END END"
    ));
    assert_eq!(scratch.run(&format!("decompose Fine.ref {BY_EVENT}")).status, 0);
    assert_eq!(failures(&scratch, "parts"), ["Left/one/invariant refuted"]);
}

#[test]
fn parameters_of_one_name_are_not_merged() {
    let scratch = Scratch::new(&pair(
        "",
        "ANY pp WHERE pp = 1 THEN ANY pp WHERE pp = 9 THEN aa := pp END END",
    ));
    let run = scratch.run(&format!("decompose Pair.sys {BY_EVENT}"));
    assert!(run.status == 2 && run.stderr.contains("two data named `pp`"), "{}", run.stderr);
}

#[test]
fn sub_machines_that_are_not_one_refinement_are_left_unknown() {
    let reading = split_pump();
    reading.replace("Control.ref", "mode := idle", "mode :: {idle} - {xx | xx : MODE & level > 3}");
    let twice = split_pump();
    for file in ["Control.ref", "Tank.ref"] {
        twice.replace(file, "VARIABLES", "CONSTANTS kk PROPERTIES kk : NATURAL\nVARIABLES");
    }
    for scratch in [reading, twice] {
        let found = failures(&scratch, "Control.ref");
        assert!(found.iter().any(|it| it.ends_with("not-generated unknown")), "{found:?}");
    }
}
