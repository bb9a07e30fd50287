//! `balise prove` and `balise obligations` on the examples.

use serde_json::Value;

use crate::support::Scratch;

fn with_verdict<'a>(report: &'a Value, verdict: &str) -> Vec<&'a Value> {
    report["obligations"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|obligation| obligation["verdict"] == verdict)
        .collect()
}

fn assert_wholly_proved(example: &str, flags: &str) {
    let run = Scratch::example(example).run(&format!("prove . {flags} --timeout 60 --format json"));
    let report = run.json();
    assert_eq!(with_verdict(&report, "refuted"), [&Value::Null; 0]);
    assert_eq!(with_verdict(&report, "unknown"), [&Value::Null; 0]);
    assert_eq!(report["diagnostics"], Value::Array(Vec::new()));
    assert!(with_verdict(&report, "proved").len() > 20);
    assert_eq!(run.status, 0);
}

#[test]
fn trpl_is_proved_without_a_solver() {
    assert_wholly_proved("trpl", "--solver builtin");
}

#[test]
fn a_wrong_step_in_trpl_is_refuted_at_its_statement() {
    let project = Scratch::example("trpl");
    project.replace("TrainPositioning_i.imp", "l_seg := l_seg + 1", "l_seg := l_seg + 2");
    let report = project.json("prove TrainPositioning_i.imp --solver builtin --timeout 60");
    let refuted = with_verdict(&report, "refuted");
    let line = project
        .read("TrainPositioning_i.imp")
        .lines()
        .position(|line| line.contains("l_seg + 2"))
        .unwrap()
        + 1;
    assert_eq!(refuted[0]["kind"], "loop-invariant");
    assert_eq!(refuted[0]["line"], line);
    assert_eq!(refuted[0]["goal"], "l_seg + 2 : t_segment");
    assert_eq!(refuted[0]["counterexample"]["l_seg"], "11");
}

#[test]
fn block_is_proved() {
    assert_wholly_proved("block", "");
}

#[test]
fn property_1_needs_occupy_blocks_to_come_last() {
    for order in ["release_blocks", "occupy_blocks; release_blocks"] {
        let project = Scratch::example("block");
        project.replace(
            "block_occupancy_seq_i.imp",
            "release_blocks;\n        occupy_blocks",
            order,
        );
        let report = project.json("prove block_occupancy_seq_i.imp --timeout 60");
        let [refuted] = with_verdict(&report, "refuted")[..] else { panic!("{report:#}") };
        assert_eq!(refuted["operation"], "set_block_occupancy");
        assert!(
            refuted["counterexample"]["block"].as_str().unwrap().starts_with("t_block_i"),
            "{refuted:#}"
        );
    }
}

#[test]
fn a_counterexample_gives_the_constant_that_allows_it() {
    let project = Scratch::new(
        "//- Meter.mch
        MACHINE Meter CONSTANTS cap PROPERTIES cap : 0..9 VARIABLES level INVARIANT level : 0..cap
        INITIALISATION level := 0 OPERATIONS read = ASSERT level < 9 THEN skip END END",
    );
    let report = project.json("prove . --solver builtin --timeout 60");
    assert_eq!(
        with_verdict(&report, "refuted")[0]["counterexample"],
        serde_json::json!({ "level": "9", "cap": "9" })
    );
}

#[test]
fn the_goals_of_a_pog_file_are_listed_shown_and_decided() {
    let scratch = Scratch::new(
        "//- Tank.mch\nMACHINE Tank VARIABLES level INVARIANT level : 0..9 INITIALISATION level := 0
         OPERATIONS fill = PRE level /= 4 THEN level := level + 1 END END",
    );
    assert_eq!(scratch.run("obligations Tank.mch --emit pog -o Tank.pog").status, 0);
    let report = scratch.json("prove Tank.pog");
    let [refuted] = with_verdict(&report, "refuted")[..] else { panic!("{report}") };
    assert_eq!(refuted["counterexample"]["level"], "9");

    let listing = scratch.json("obligations Tank.pog");
    assert_eq!(
        listing["obligations"].as_array().unwrap().len(),
        report["obligations"].as_array().unwrap().len()
    );
    let shown =
        scratch.run(&format!("obligations Tank.pog --show {}", refuted["id"].as_str().unwrap()));
    assert!(
        shown.stdout.contains("Hypotheses") && shown.stdout.contains("level /= 4"),
        "{}",
        shown.stdout
    );

    scratch.replace("Tank.pog", "version=\"1.0\">", "version=\"0.2\">");
    assert_eq!(scratch.run("obligations Tank.pog").status, 1);
}
