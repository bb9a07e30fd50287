//! The provers on the theorems of `theorems.txt` and their false twins, and with solvers that fail.

use serde_json::Value;

use crate::support::Scratch;

const TYPES: &[(&str, &str)] = &[
    ("aa bb cc", "<: SS"),
    ("xx yy", ": SS"),
    ("ii jj", ": INTEGER"),
    ("nn mm", "<: INTEGER"),
    ("uu", "<: POW(SS)"),
    ("rr qq", ": SS <-> SS"),
    ("gg", ": SS <-> (SS <-> INTEGER)"),
    ("hh", ": SS <-> EE"),
    ("ff", ": INTEGER <-> BOOL"),
    ("tt", ": INTEGER <-> INTEGER"),
    ("sa sb", ": INTEGER <-> SS"),
];

fn machine(name: &str, statement: &str) -> String {
    let (hypotheses, conclusion) = statement.split_once(" |- ").unwrap();
    let words: Vec<&str> =
        statement.split(|character: char| !character.is_alphanumeric()).collect();
    let typed = TYPES
        .iter()
        .flat_map(|(names, set)| names.split(' ').map(move |name| (name, format!("{name} {set}"))));
    let (names, types): (Vec<_>, Vec<_>) = typed.filter(|(name, _)| words.contains(name)).unzip();
    let (names, types, hypotheses) =
        (names.join(", "), types.join(" & "), hypotheses.replace("btrue", "0 = 0"));
    format!(
        "MACHINE {name} SETS SS; EE = {{e1, e2, e3}} ABSTRACT_CONSTANTS {names}
         PROPERTIES {types} & {hypotheses} ASSERTIONS {conclusion} END"
    )
}

/// Each statement, and whether all its obligations were proved.
fn check(true_twin: bool, timeout: &str) -> Vec<(String, bool)> {
    let lines = include_str!("theorems.txt")
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with("# "));
    let choose = |part: &'static str| {
        part.split_once('¦').map_or(part, |(a, b)| if true_twin { a } else { b })
    };
    let statements: Vec<String> =
        lines.map(|line| line.split(['«', '»']).map(choose).collect()).collect();
    let scratch = Scratch::new("");
    for (index, statement) in statements.iter().enumerate() {
        scratch.write(&format!("M{index}.mch"), machine(&format!("M{index}"), statement));
    }
    let report = scratch.json(&format!("prove . --solver z3 --timeout {timeout}"));
    let errors = report["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|found| found["severity"] == "error");
    assert_eq!(errors.collect::<Vec<_>>(), Vec::<&Value>::new());
    let is_proved = |index| {
        let all = report["obligations"].as_array().unwrap().iter();
        all.filter(|one| one["component"] == format!("M{index}"))
            .all(|one| one["verdict"] == "proved")
    };
    statements
        .into_iter()
        .enumerate()
        .map(|(index, statement)| (statement, is_proved(index)))
        .collect()
}

#[test]
fn every_theorem_is_proved() {
    let open: Vec<_> = check(true, "120").into_iter().filter(|(_, proved)| !proved).collect();
    assert_eq!(open, []);
}

#[test]
fn no_false_twin_is_proved() {
    let proved: Vec<_> = check(false, "1").into_iter().filter(|(_, proved)| *proved).collect();
    assert_eq!(proved, []);
}

#[cfg(unix)]
mod failing_solvers {
    use std::process::{Command, Stdio};
    use std::time::{Duration, Instant};

    use super::*;
    use crate::support::Run;

    /// A project with one goal that no embedded engine can decide, and a script to stand for Z3.
    fn project(script: &str) -> (Scratch, Command) {
        let scratch = Scratch::new(
            "//- Cubes.mch\nMACHINE Cubes ASSERTIONS
             !(aa, bb, cc).(aa : NATURAL1 & bb : NATURAL1 & cc : NATURAL1 => aa ** 3 + bb ** 3 /= cc ** 3) END",
        );
        scratch.write("text", format!("#!/bin/sh\n{script}\n"));
        // A file that a thread of this process has had open may be refused as busy.
        let copied =
            Command::new("install").arg(scratch.path("text")).arg(scratch.path("z3")).status();
        assert!(copied.unwrap().success());
        let mut command = scratch.command();
        command.env("BALISE_Z3", scratch.path("z3")).args([
            "prove",
            "Cubes.mch",
            "--solver",
            "z3",
            "--timeout",
        ]);
        (scratch, command)
    }

    fn eventually(what: &str, condition: impl Fn() -> bool) {
        let started = Instant::now();
        while !condition() {
            assert!(started.elapsed() < Duration::from_secs(120), "never: {what}");
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    #[test]
    fn a_crash_gives_unknown_with_the_reason() {
        let (_scratch, mut command) = project("exit 7");
        let run = Run::of(command.arg("3"));
        assert_eq!(run.status, 3);
        assert!(run.stdout.contains("z3 crashed (exit status: 7)"), "{}", run.stdout);
    }

    #[test]
    fn killing_balise_ends_a_solver_that_hangs() {
        let (scratch, mut command) =
            project("trap '' TERM HUP INT; sleep 600 & echo $$,$! > next; mv next ids; wait");
        let mut balise =
            command.arg("600").stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        eventually("the solver starts", || scratch.path("ids").exists());
        balise.kill().unwrap();
        balise.wait().unwrap();
        eventually("the solver and its child end", || {
            let states = Command::new("ps")
                .args(["-o", "stat=", "-p", scratch.read("ids").trim()])
                .output()
                .unwrap();
            String::from_utf8(states.stdout).unwrap().lines().all(|state| state.contains('Z'))
        });
    }
}
