//! How each view shows a contradiction and a vacuous proof. The kinds of each are cases under
//! `verdicts/vacuity`.

use serde_json::{Value, json};

use crate::editor::Editor;
use crate::support::{Scratch, root};

fn case(name: &str) -> Scratch {
    let scratch = Scratch::copy(&root().join("tests/verdicts/vacuity").join(name));
    std::fs::remove_dir_all(scratch.path("twin")).unwrap();
    scratch
}

fn obligation<'r>(report: &'r Value, id: &str) -> &'r Value {
    report["obligations"]
        .as_array()
        .unwrap()
        .iter()
        .find(|obligation| obligation["id"] == id)
        .unwrap()
}

fn headline(scratch: &Scratch) -> String {
    scratch.run("report . -o page.html");
    scratch
        .read("page.html")
        .lines()
        .find(|line| line.contains("class=outcome>"))
        .unwrap()
        .to_owned()
}

#[test]
fn a_contradiction_is_reported_once_at_its_conjuncts_whichever_files_are_asked_for() {
    let scratch = case("vacuous-green-report");
    for paths in [".", "Atp.mch", "Ctx.mch", "Atp.mch --only overspeed/invariant"] {
        let report = scratch.json(&format!("prove {paths}"));
        let [error] = &report["diagnostics"].as_array().unwrap()[..] else {
            panic!("{paths}: {report}")
        };
        let places = error["related"].as_array().unwrap().iter().chain([error]);
        let text = |place: &Value| {
            let number = |member: &str| place[member].as_u64().unwrap() as usize - 1;
            let source = scratch.read(place["file"].as_str().unwrap());
            source.lines().nth(number("line")).unwrap()[number("column")..number("end_column")]
                .to_owned()
        };
        assert_eq!(
            places.map(text).collect::<Vec<_>>(),
            ["v_max : 1..160", "v_shunt > 200", "v_shunt < v_max"]
        );
        assert_eq!(report["statistics"]["contradictions"], 1);
    }
    let report = scratch.json("prove .");
    assert_eq!(report["statistics"]["solved"], 0);
    let overspeed = obligation(&report, "Atp/overspeed/invariant/1");
    assert_eq!(
        (&overspeed["verdict"], &overspeed["set_aside"][2]["file"]),
        (&json!("refuted"), &json!("Ctx.mch"))
    );
    assert!(headline(&scratch).contains("The hypotheses have 1 contradiction; 2 goals"));
}

#[test]
fn a_vacuous_proof_is_marked_in_the_json_and_the_report_also_from_the_cache() {
    let scratch = case("dead-branches");
    for _ in 0..2 {
        let report = scratch.json("prove .");
        let [dead, live] = ["Main_i/reset/refinement/1", "Main/reset/invariant/1"]
            .map(|id| obligation(&report, id));
        assert_eq!((&dead["verdict"], &dead["vacuous"]), (&json!("proved"), &json!(true)));
        assert_eq!((&live["verdict"], &live["vacuous"]), (&json!("proved"), &Value::Null));
    }
    assert!(headline(&scratch).contains("4 vacuous proofs"));
    assert!(scratch.read("page.html").contains("<td>vacuously proved</td>"));
}

#[test]
fn the_editor_marks_a_vacuous_proof_in_the_lens_and_the_goal_view() {
    let mut editor = Editor::new(case("dead-branches"), json!({ "timeout": 60 }));
    editor.open("Main_i.imp");
    let (goals, uri) = (editor.settled("Main_i.imp", 0), editor.uri("Main_i.imp"));
    assert_eq!(goals.iter().filter(|goal| goal["isVacuous"] == true).count(), 4);
    let lenses = editor
        .request("textDocument/codeLens", json!({ "textDocument": { "uri": uri } }))
        .to_string();
    assert!(lenses.contains(r#""title":"2 vacuous""#), "{lenses}");
    editor.command("balise.showGoal", json!({ "uri": uri, "id": "Main_i/reset/refinement/1" }));
    assert!(editor.shown().0.contains("Vacuously proved"));
}

#[test]
fn the_editor_sets_a_contradiction_aside_until_it_is_mended() {
    let mut editor = Editor::new(case("vacuous-green-report"), json!({ "timeout": 60 }));
    editor.open("Atp.mch");
    assert!(editor.settled("Atp.mch", 0).iter().all(|goal| goal["state"] == "refuted"));
    let found = editor.diagnostics("Ctx.mch", |found| !found.is_empty());
    assert_eq!((found.len(), &found[0]["code"]), (1, &json!("contradictory-hypotheses")));
    let uri = editor.uri("Atp.mch");
    let lenses = editor
        .request("textDocument/codeLens", json!({ "textDocument": { "uri": uri } }))
        .to_string();
    assert!(lenses.contains("1 refuted (a contradiction is set aside)"), "{lenses}");
    editor.command("balise.showGoal", json!({ "uri": uri, "id": "Atp/overspeed/invariant/1" }));
    let (view, _) = editor.shown();
    let (sequent, set_aside) = view.split_once("Decided without").unwrap();
    assert!(!sequent.contains("200") && set_aside.contains("v_shunt > 200"), "{view}");

    editor.open("Ctx.mch");
    editor.edit("Ctx.mch", 1, "> 200", "> 20");
    editor.diagnostics("Ctx.mch", <[Value]>::is_empty);
}

#[test]
fn a_contradiction_among_the_definitions_of_a_pog_file_is_set_aside() {
    let scratch = case("vacuous-exit-0");
    assert_eq!(scratch.run("obligations . --emit pog -o Main.pog").status, 0);
    let run = scratch.run("prove Main.pog");
    assert_eq!(run.status, 1);
    assert!(
        run.stdout.contains("contradictory-hypotheses") && run.stdout.contains("1 refuted"),
        "{}",
        run.stdout
    );
}
