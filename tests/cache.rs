//! The proof cache and sharding.

use std::process::{Command, Stdio};

use serde_json::Value;

use crate::support::{Run, Scratch};

const PROJECT: &str = "
//- Tank.mch
MACHINE Tank
VARIABLES level, valve
INVARIANT level : 0..9 & valve : 0..1 & level + valve <= 9
INITIALISATION level, valve := 0, 0
OPERATIONS
    fill = PRE level < 8 THEN level := level + 1 END;
    drain = PRE level > 0 THEN level := level - 1 END;
    open = valve := 1
END
";

fn solved(scratch: &Scratch) -> u64 {
    scratch.json("prove .")["statistics"]["solved"].as_u64().unwrap()
}

fn verdicts(report: &Value) -> Vec<String> {
    report["obligations"]
        .as_array()
        .unwrap()
        .iter()
        .map(|goal| format!("{} {}", goal["id"], goal["verdict"]))
        .collect()
}

#[test]
fn only_changed_goals_are_proved_again() {
    let scratch = Scratch::new(PROJECT);
    assert!(solved(&scratch) > 6);
    assert_eq!(solved(&scratch), 0);
    scratch.replace("Tank.mch", "VARIABLES", "/* Moves every line. */\nVARIABLES");
    assert_eq!(solved(&scratch), 0);
    scratch.replace("Tank.mch", "level - 1", "level - level");
    let changed = scratch.json("obligations .")["obligations"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|goal| goal["operation"] == "drain")
        .count();
    assert_eq!(solved(&scratch), changed as u64);
}

#[test]
fn damaged_entries_and_rival_processes_change_no_verdict() {
    let scratch = Scratch::new(PROJECT);
    let expected = verdicts(&scratch.json("prove . --no-cache"));
    assert!(
        !scratch.path(".cache").exists() && expected.iter().any(|goal| goal.contains("refuted"))
    );
    let start = || {
        scratch
            .command()
            .args(["prove", ".", "--format", "json"])
            .stdout(Stdio::piped())
            .spawn()
            .unwrap()
    };
    let [mut killed, first, second] = [start(), start(), start()];
    killed.kill().and_then(|()| killed.wait()).unwrap();
    for other in [first, second] {
        assert_eq!(
            verdicts(&serde_json::from_slice(&other.wait_with_output().unwrap().stdout).unwrap()),
            expected
        );
    }
    for entry in
        ignore::Walk::new(scratch.path(".cache")).flatten().filter(|entry| entry.path().is_file())
    {
        let text = std::fs::read_to_string(entry.path()).unwrap();
        let (sum, _) = text.split_once(' ').unwrap();
        std::fs::write(
            entry.path(),
            format!(r#"{sum} {{"timeout":{{"secs":99,"nanos":0}},"verdict":{{"Proved":{{"engine":"z3"}}}}}}"#),
        )
        .unwrap();
    }
    assert_eq!(verdicts(&scratch.json("prove .")), expected);
}

#[test]
fn shards_cover_the_project_and_their_caches_merge() {
    let scratch = Scratch::new(PROJECT);
    let mut parallel = Command::new("parallel");
    parallel
        .current_dir(scratch.path(""))
        .env("HOME", scratch.path(".home"))
        .env("BALISE", env!("CARGO_BIN_EXE_balise"));
    let job =
        r#"BALISE_CACHE_DIR=.part{} "$BALISE" prove . --shard {}/3 --format json > part{}.json"#;
    let run = Run::of(parallel.args([job, ":::", "1", "2", "3"]));
    let mut parts = Vec::new();
    for part in 1..=3 {
        parts.extend(verdicts(
            &serde_json::from_str(&scratch.read(&format!("part{part}.json"))).expect(&run.stderr),
        ));
        scratch.write(&format!(".part{part}/keep"), "");
        assert!(
            Command::new("cp")
                .current_dir(scratch.path(""))
                .args(["-r", &format!(".part{part}/."), ".cache"])
                .status()
                .unwrap()
                .success()
        );
    }
    let whole = scratch.json("prove .");
    let mut all = verdicts(&whole);
    all.sort();
    parts.sort();
    assert_eq!((parts, whole["statistics"]["solved"].as_u64()), (all, Some(0)));
}
