//! ASTDs: the laws of their operators, their obligations, their faults, and the six levels of the
//! train example.

use serde_json::{Value, json};

use crate::support::Scratch;

/// An ASTD without data. `[a b; a>b go]` stands for an automaton whose first state is initial and
/// last state final.
fn astd(name: &str, behaviour: &str) -> String {
    let mut text = format!("ASTD {name}\nSETS ID; COLOUR = {{red, green}}\nBEHAVIOUR\n");
    for (index, part) in behaviour.split(['[', ']']).enumerate() {
        let Some((states, transitions)) = part.split_once(';').filter(|_| index % 2 == 1) else {
            text += part;
            continue;
        };
        let states: Vec<_> = states.split_whitespace().collect();
        let (first, last) = (states[0], states[states.len() - 1]);
        text += &format!(
            " automaton of_{first} states {} initial {first} final {last}\n",
            states.join(", ")
        );
        for (arrow, event) in transitions.split(';').filter_map(|it| it.trim().split_once(' ')) {
            text += &format!("{} on {event}\n", arrow.replace('>', " --> "));
        }
        text += "end ";
    }
    text + "\nEND\n"
}

/// Each difference as "side kind event event".
fn differences(comparison: &Value) -> Vec<String> {
    let word = |value: &Value| value.as_str().unwrap().to_owned();
    let line = |it: &Value| {
        let events = it["trace"].as_array().unwrap();
        [&it["only_in"], &it["kind"]]
            .into_iter()
            .chain(events)
            .map(word)
            .collect::<Vec<_>>()
            .join(" ")
    };
    let listed = comparison["comparison"]["differences"]
        .as_array()
        .unwrap_or_else(|| panic!("{comparison:#}"));
    listed.iter().map(line).collect()
}

#[test]
fn operators_have_their_traces_and_deadlocks() {
    const PAIR: &str = "[a0 a1 a2; a0>a1 aa; a1>a2 bb]";
    const MEET: &str = "[a0 a1 a2; a0>a1 aa(xx); a1>a2 bb]";
    let cases: &[(String, &str, &[&str])] = &[
        (format!("closure {PAIR}"), "[b0 b1; b0>b1 aa; b1>b0 bb]", &[]),
        (PAIR.into(), "[b0 b1; b0>b1 aa; b1>b0 bb]", &["One deadlock aa bb", "Two trace aa bb aa"]),
        // A hidden event, and a choice that is made too early.
        (PAIR.into(), "[b0 b1 b2 b3; b0>b1 aa; b1>b2 hh; b2>b3 bb]", &[]),
        (PAIR.into(), "[b0 b1 b2 b3; b0>b1 aa; b0>b2 aa; b2>b3 bb]", &["Two deadlock aa"]),
        // A guard is asked at the first event only.
        (format!("guard (of_a0 = a0) {PAIR}"), PAIR, &[]),
        (format!("guard (of_a0 = a1) {PAIR}"), PAIR, &["One deadlock", "Two trace aa"]),
        // A closure is final before it starts, and entering a state begins its diagram again.
        (
            format!(
                "automaton outer states busy initial busy state busy is closure {PAIR} \
                 busy --> busy on cc if final end"
            ),
            "[b0 b1; b0>b1 aa; b1>b0 bb; b0>b0 cc]",
            &[],
        ),
        (
            format!(
                "automaton outer states busy initial busy state busy is closure {PAIR} \
                 busy --> busy on cc end"
            ),
            "[b0 b1; b0>b1 aa; b1>b0 bb; b0>b0 cc]",
            &["One trace aa cc"],
        ),
        (
            "parallel on bb [a0 a1 a2; a0>a1 aa; a1>a2 bb] with [c0 c1; c0>c1 bb] end".into(),
            PAIR,
            &[],
        ),
        (
            "parallel [a0 a1 a2; a0>a1 aa; a1>a2 bb] with [c0 c1; c0>c1 bb] end".into(),
            PAIR,
            &["One trace bb", "Two deadlock aa bb"],
        ),
        // All instances meet; under a predicate, only those that satisfy it.
        (
            format!("synchronise xx : ID on bb {MEET}"),
            "weak synchronise xx : ID on bb when (xx : ID) [a0 a1 a2; a0>a1 aa(xx); a1>a2 bb]",
            &[],
        ),
        (
            format!("synchronise xx : COLOUR on bb {MEET}"),
            "weak synchronise xx : COLOUR on bb when (xx = red) [a0 a1 a2; a0>a1 aa(xx); a1>a2 bb]",
            &["Two trace aa(red) bb"],
        ),
        // Outside a quantifier, a closure waits for every instance; inside, each starts again
        // alone.
        (
            "closure interleave xx : COLOUR [a0 a1; a0>a1 aa(xx)]".into(),
            "interleave xx : COLOUR closure [a0 a1; a0>a1 aa(xx)]",
            &["Two trace aa(green) aa(green)"],
        ),
        (
            "closure synchronise xx : ID on aa, bb [a0 a1 a2; a0>a1 aa; a1>a2 bb]".into(),
            "[b0 b1; b0>b1 aa; b1>b0 bb]",
            &[],
        ),
    ];
    for (one, two, expected) in cases {
        let scratch = Scratch::new("");
        scratch.write("One.astd", astd("One", one));
        scratch.write("Two.astd", astd("Two", two));
        let run = scratch.run("astd compare One.astd Two.astd --format json");
        assert_eq!(differences(&run.json()), *expected, "{one}\n{two}");
        assert_eq!(run.status, i32::from(!expected.is_empty()), "{one}\n{two}");
    }
}

#[test]
fn a_comparison_states_its_bounds_and_never_says_proved() {
    let scratch = Scratch::new("");
    scratch.write("One.astd", astd("One", "[a0 a1 a2; a0>a1 aa; a1>a2 aa]"));
    scratch.write("Two.astd", astd("Two", "[a0; a0>a0 aa]"));
    let run = scratch.run("astd compare One.astd Two.astd --depth 1");
    assert!(
        run.stdout.contains("No difference found in traces of up to 1 event, with sets of size 2"),
        "{}",
        run.stdout
    );
    assert!(run.status == 0 && !run.stdout.contains("proved"));
    assert_eq!(scratch.run("astd compare One.astd Two.astd --depth 2").status, 1);
}

const DOOR: &str = "//- Lock.mch
MACHINE Lock
VARIABLES locked
INVARIANT locked : BOOL
INITIALISATION locked := TRUE
OPERATIONS
    unlock_act = locked := FALSE;
    push_act = PRE locked = FALSE THEN locked := TRUE END
END
//- Door.astd
ASTD Door
INCLUDES Lock
INVARIANT door = released => locked = FALSE
BEHAVIOUR
    automaton door
        states shut, released
        initial shut
        shut --> released on unlock
        released --> shut on push
    end
END
";

#[test]
fn the_guard_of_an_event_is_an_obligation_at_its_transition() {
    let scratch = Scratch::new(DOOR);
    assert_eq!(scratch.run("prove Door.astd").status, 0);
    scratch.replace("Door.astd", "released --> shut", "shut --> shut");
    let report = scratch.json("prove Door.astd");
    let refuted =
        report["obligations"].as_array().unwrap().iter().filter(|it| it["verdict"] == "refuted");
    let found: Vec<_> = refuted.map(|it| json!([it["kind"], it["line"]])).collect();
    assert_eq!(found, [json!(["precondition", 9])], "{report:#}");
    scratch.replace("Door.astd", "on push", "on push when (locked = FALSE)");
    assert_eq!(scratch.run("prove Door.astd").status, 0);
}

#[test]
fn guards_on_data_that_differ_leave_a_comparison_unknown() {
    let scratch = Scratch::new(DOOR);
    let guarded = scratch.read("Door.astd").replace("on push", "on push when (locked = TRUE)");
    scratch.write("Gate.astd", guarded.replace("ASTD Door", "ASTD Gate"));
    assert_eq!(scratch.run("astd compare Door.astd Gate.astd").status, 3);

    let waiting = |end: &str| {
        format!(
            "weak synchronise xx : ID on go when (pp = TRUE) \
             [s0 s1 s2; s0>s1 go; s2>{end} crash(xx)]"
        )
    };
    let both = "[s0 s1; s0>s1 go when (pp = TRUE & qq = TRUE)]";
    for (one, two, status) in [
        (both, both, 0),
        (both, "[s0 s1; s0>s1 go when (pp = TRUE or qq = TRUE)]", 3),
        (
            "[s0 s1; s0>s1 go when (pp = TRUE); s1>s0 go]",
            "[s0 s1; s0>s1 go; s1>s0 go when (pp = TRUE)]",
            3,
        ),
        (&waiting("s1"), &waiting("s2"), 0),
    ] {
        for (name, behaviour) in [("One", one), ("Two", two)] {
            let constants = "CONSTANTS pp, qq PROPERTIES pp : BOOL & qq : BOOL BEHAVIOUR";
            scratch.write(
                &format!("{name}.astd"),
                astd(name, behaviour).replace("BEHAVIOUR", constants),
            );
        }
        assert_eq!(scratch.run("astd compare One.astd Two.astd").status, status, "{one}\n{two}");
    }
}

#[test]
fn a_fault_is_shown_once_where_it_is_written() {
    let nested = format!("{}automaton", "closure ".repeat(40));
    for (old, new, code, line) in [
        ("--> released", "--> ajar", "invalid-astd", 8),
        ("on push", "on push(xx)", "invalid-astd", 9),
        ("automaton", "interleave xx : BOOL automaton", "invalid-astd", 8),
        ("automaton", "synchronise xx : BOOL on unlock, push, pull automaton", "invalid-astd", 5),
        ("automaton", "interleave xx : BOOL interleave yy : BOOL automaton", "invalid-astd", 5),
        ("INCLUDES Lock", "INCLUDES Lock VARIABLES xx", "invalid-astd", 2),
        ("on push", "push", "syntax-error", 9),
        ("on push", "on push when (locked = )", "syntax-error", 9),
        ("locked = FALSE", "1 = 1) or (1 = 1", "syntax-error", 3),
        ("automaton", &*nested, "syntax-limit", 5),
        ("on push", "on pull", "unknown-operation", 9),
        ("on push", "on push when (lokced = TRUE) shut --> shut on push", "unknown-name", 9),
    ] {
        let scratch = Scratch::new(DOOR);
        scratch.replace("Door.astd", old, new);
        let report = scratch.json("check Door.astd");
        let errors =
            report["diagnostics"].as_array().unwrap().iter().filter(|it| it["severity"] == "error");
        let found: Vec<_> = errors.map(|it| json!([it["code"], it["line"]])).collect();
        assert_eq!(found, [json!([code, line])], "{new}: {report:#}");
        assert_eq!(scratch.run("prove Door.astd").status, 1, "{new}");
    }
}

#[test]
fn hover_and_definition_reach_states_and_the_data_model() {
    let (host, files) = analysis::Host::from_fixture(DOOR);
    let (db, file) = (host.db(), files[1]);
    let at = |text: &str| {
        let offset = u32::try_from(file.text(db).rfind(text).unwrap() + 1).unwrap();
        analysis::ide::Position { file, offset: offset.into() }
    };
    let language = analysis::ide::language(db, file);
    for (name, holder, declaration) in
        [("push", 0, "push_act"), ("locked", 0, "locked"), ("shut", 1, "shut")]
    {
        let [found] = language.definition(db, at(name))[..] else {
            panic!("no definition of {name}")
        };
        let first = files[holder].text(db).find(declaration).unwrap();
        assert_eq!(
            (found.file, usize::from(found.range.start())),
            (files[holder], first),
            "{name}"
        );
        assert!(language.hover(db, at(name)).is_some(), "{name}");
    }
}

#[test]
fn the_printed_machine_has_the_same_obligations() {
    let scratch = Scratch::example("astd-trains");
    let ids = |file: &str| {
        let report = scratch.json(&format!("obligations {file}"));
        report["obligations"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["id"].clone())
            .collect::<Vec<_>>()
    };
    let expected = ids("Level4.astd");
    scratch.write("Level4.mch", scratch.run("astd machine Level4.astd").stdout);
    std::fs::remove_file(scratch.path("Level4.astd")).unwrap();
    assert!(expected.contains(&json!("Level4/movement/precondition/1")));
    assert_eq!(ids("Level4.mch"), expected);
}

#[test]
fn a_diagram_shows_operators_states_and_transitions() {
    let dot = Scratch::example("astd-trains").run("diagram Level4.astd --to dot").stdout;
    for part in [
        "weak synchronise tt : TRAIN on compute when (train(tt) = running)",
        "moved|final",
        "stop(tt) if final",
    ] {
        assert!(dot.contains(part), "{part}: {dot}");
    }
}

#[test]
fn the_six_levels_are_proved() {
    let run = Scratch::example("astd-trains").run("prove . --timeout 120");
    assert_eq!(run.status, 0, "{}", run.stdout);
    assert!(
        (1..=6).all(|level| run.stdout.contains(&format!("Level{level}.astd"))),
        "{}",
        run.stdout
    );
}

#[test]
fn the_levels_keep_their_traces_except_where_limits_are_computed_together() {
    let scratch = Scratch::example("astd-trains");
    for (level, size, expected) in
        [(1, 2, 0), (2, 2, 0), (3, 1, 0), (3, 2, 1), (4, 2, 0), (5, 2, 0)]
    {
        let next = level + 1;
        let report = scratch.json(&format!(
            "astd compare Level{level}.astd Level{next}.astd --size {size} --timeout 300"
        ));
        let found = differences(&report);
        assert!(
            found.len() == expected && found.iter().all(|it| it.starts_with("Level3 trace")),
            "{level}: {found:?}"
        );
    }
}

#[test]
fn a_limit_that_may_reach_the_train_ahead_gives_a_collision() {
    let scratch = Scratch::example("astd-trains");
    scratch.replace(
        "Limited.mch",
        "=> mm |-> position(t2) : behind",
        "=> position(t2) |-> mm /: behind",
    );
    assert_eq!(scratch.run("prove Limited.mch --only compute_l_act --timeout 120").status, 1);
    let line =
        scratch.read("Limited.mch").lines().position(|it| it.contains("t1 /= t2")).unwrap() + 1;
    let report = scratch.json("verify Level3.astd --timeout 120");
    let is_collision = |it: &&Value| {
        it["name"].as_str().unwrap().starts_with(&format!("Limited/invariant/{line}:"))
    };
    let collision = report["properties"].as_array().unwrap().iter().find(is_collision);
    assert_eq!(collision.map(|it| &it["verdict"]), Some(&json!("falsified")), "{report:#}");
}
