//! A solver that is missing or fails leaves no lasting "unknown". Shell scripts play the solver.

use std::process::Command;

use serde_json::{Value, json};

use crate::editor::Editor;
use crate::support::{Run, Scratch};

/// True, and beyond the embedded engines, so only the solver's word proves it.
const PROJECT: &str = "//- Cubes.mch
MACHINE Cubes ASSERTIONS
!(aa, bb, cc).(aa : NATURAL1 & bb : NATURAL1 & cc : NATURAL1 => aa * aa * aa + bb * bb * bb /= cc * cc * cc)
END
";

const WORKS: &str = "echo unsat";
/// What the solver does at `check-sat`, or `None` if it is not installed.
const FAULTS: [Option<&str>; 4] =
    [None, Some("kill -s SEGV $$"), Some("exit 1"), Some("echo nonsense")];

/// Puts a `z3` in the folder `.bin`, which is all of PATH for [`command`].
fn install(scratch: &Scratch, action: &str) {
    let each = format!(r#"case "$line" in *check-sat*) {action};; *echo*) echo balise-end;; esac"#);
    scratch.write(".bin/script", format!("#!/bin/sh\nwhile read -r line; do {each}; done\n"));
    // A child writes the program: a file that any thread of this process has had open may be
    // refused as busy.
    let mut writer = Command::new("sh");
    writer
        .args(["-c", "cp script new && chmod +x new && mv new z3"])
        .current_dir(scratch.path(".bin"));
    assert!(writer.status().unwrap().success());
}

fn project(action: Option<&str>) -> Scratch {
    let scratch = Scratch::new(PROJECT);
    for action in action.iter() {
        install(&scratch, action);
    }
    scratch
}

fn command(scratch: &Scratch) -> Command {
    let mut command = scratch.command();
    command.env("PATH", scratch.path(".bin")).env_remove("BALISE_Z3").env_remove("BALISE_CVC5");
    command
}

fn prove(scratch: &Scratch) -> Value {
    Run::of(command(scratch).args(["prove", ".", "--timeout", "3", "--format", "json"])).json()
}

fn has_cached_unknown(scratch: &Scratch) -> bool {
    let mut entries = ignore::Walk::new(scratch.path(".cache")).flatten();
    entries.any(|entry| {
        std::fs::read_to_string(entry.path()).is_ok_and(|text| text.contains("Unknown"))
    })
}

#[test]
fn the_cache_keeps_no_unknown_from_a_faulty_solver() {
    for fault in FAULTS {
        let scratch = project(fault);
        assert_eq!(prove(&scratch)["obligations"][0]["verdict"], "unknown", "{fault:?}");
        assert!(!has_cached_unknown(&scratch), "{fault:?}");
        install(&scratch, WORKS);
        assert_eq!(prove(&scratch)["obligations"][0]["engine"], "z3", "{fault:?}");
    }
}

#[test]
fn the_cache_keeps_the_unknown_of_a_solver_that_gives_up() {
    let scratch = project(Some("echo unknown"));
    assert_eq!(prove(&scratch)["obligations"][0]["verdict"], "unknown");
    assert!(has_cached_unknown(&scratch));
    assert_eq!(prove(&scratch)["statistics"]["solved"], 0);
}

#[test]
fn the_editor_tries_again_once_the_solver_is_back() {
    for fault in &FAULTS[..2] {
        let scratch = project(*fault);
        let command = command(&scratch);
        let mut editor = Editor::start(scratch, command, json!({ "timeout": 3 }), "utf-16");
        editor.open("Cubes.mch");
        assert_eq!(editor.settled("Cubes.mch", 0)[0]["state"], "unknown", "{fault:?}");
        install(&editor.scratch, WORKS);
        editor.edit("Cubes.mch", 1, "END", "/* The goal is the same. */ END");
        while editor.settled("Cubes.mch", 1)[0]["state"] != "proved" {}
    }
}
