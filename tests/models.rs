//! A project has models, and each keeps its verdicts.

use serde_json::{Value, json};

use crate::editor::Editor;
use crate::support::Scratch;

/// Two named models that share a design, and a constraint that neither lists.
pub const LAMPS: &str = "//- balise.toml
[models.safety]
requirements = ['lamp.hll', 'safety.hll']
[models.comfort]
requirements = ['lamp.hll', 'comfort.hll']
//- lamp.hll
Inputs: bool press;
Declarations: bool lit;
Definitions: lit := false, press;
//- safety.hll
Definitions: Dark := ~lit;
Proof Obligations: Dark;
//- comfort.hll
Definitions: Follows := pre(press, false) -> lit;
Proof Obligations: Follows;
//- idle.hll
Constraints: ~press;
";

fn start(scratch: Scratch) -> Editor {
    Editor::new(scratch, json!({ "timeout": 60, "showsTraces": true }))
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

/// Such as `safety done: Dark falsified`, for each model.
fn outline(changed: &Value) -> Vec<String> {
    let word = |value: &Value| value.as_str().unwrap().to_owned();
    let model = |model: &Value| {
        let requirement = |own: &Value| format!(" {} {}", word(&own["name"]), word(&own["state"]));
        let requirements: String = list(&model["requirements"]).iter().map(requirement).collect();
        format!("{} {}:{requirements}", word(&model["name"]), word(&model["state"]))
    };
    list(&changed["models"]).iter().map(model).collect()
}

fn next(editor: &mut Editor) -> Value {
    editor.client.wait("balise/modelsChanged", |_| true).unwrap()
}

/// The first status in which every model has been checked. Those before it are dropped.
fn settled(editor: &mut Editor) -> Value {
    let is_checked = |model: &Value| model["state"] == "done" || model["state"] == "refused";
    loop {
        let changed = next(editor);
        if !list(&changed["models"]).is_empty() && list(&changed["models"]).iter().all(is_checked) {
            return changed;
        }
    }
}

fn lenses(editor: &mut Editor, name: &str) -> Vec<Value> {
    let found = editor.request("textDocument/codeLens", editor.at(name, ""));
    list(&found).iter().map(|lens| lens["command"].clone()).collect()
}

fn titles(editor: &mut Editor, name: &str) -> Vec<Value> {
    lenses(editor, name).iter().map(|command| command["title"].clone()).collect()
}

const COMFORT: &str = "comfort done: Follows valid";
const SAFETY: &str = "safety done: Dark falsified";

#[test]
fn a_workspace_is_checked_before_any_file_is_opened() {
    let scratch = Scratch::new(LAMPS);
    scratch.write("far/away/Gate.mch", "MACHINE Gate ASSERTIONS width > 0 END");
    let mut editor = start(scratch);
    assert_eq!(outline(&settled(&mut editor)), [COMFORT, SAFETY]);
    editor.diagnostics("safety.hll", |found| found.len() == 1);
    editor.diagnostics("far/away/Gate.mch", |found| found[0]["code"] == "unknown-name");
    assert_eq!(titles(&mut editor, "comfort.hll"), ["Model-check", "✓ valid"]);
    assert_eq!(titles(&mut editor, "safety.hll"), ["Model-check", "✗ falsified"]);
}

#[test]
fn an_edit_drops_only_the_results_that_it_affects() {
    let mut editor = start(Scratch::new(LAMPS));
    settled(&mut editor);
    editor.open("safety.hll");
    settled(&mut editor);
    editor.edit("safety.hll", 1, "~lit", "lit # ~lit");
    assert_eq!(outline(&next(&mut editor))[0], COMFORT);
    assert_eq!(outline(&settled(&mut editor)), [COMFORT, "safety done: Dark valid"]);

    // Opening a file brings a status too, which must not pass for that of the edit.
    editor.open("lamp.hll");
    settled(&mut editor);
    editor.edit("lamp.hll", 1, "false, press", "false, ~press");
    let changed = next(&mut editor);
    assert!(list(&changed["models"]).iter().all(|model| model["properties"] == json!([])));
    assert_eq!(outline(&settled(&mut editor))[0], "comfort done: Follows falsified");
}

#[test]
fn a_comment_moves_the_verdicts_of_b_and_of_hll() {
    let mut editor = start(Scratch::example("trpl"));
    assert_eq!(outline(&settled(&mut editor)), ["Main_i done: SystReq falsified"]);
    editor.open("environment.hll");
    for name in ["requirements.hll", "TrainPositioning_i.imp"] {
        editor.open(name);
        settled(&mut editor);
        editor.edit(name, 1, "", "/* é */\n\n");
        editor.scratch.replace(name, "", "/* é */\n\n");
        let changed = next(&mut editor);
        assert_eq!(outline(&changed), ["Main_i done: SystReq falsified"]);
        let places = |properties: &Value| -> Vec<_> {
            let place =
                |own: &Value| ["name", "line", "column", "verdict"].map(|it| own[it].clone());
            list(properties).iter().map(place).collect()
        };
        let report = editor.scratch.json("verify . --timeout 240");
        assert_eq!(places(&changed["models"][0]["properties"]), places(&report["properties"]));
    }
    let line = editor.at("requirements.hll", "SystReq;")["position"]["line"].clone();
    editor.diagnostics("requirements.hll", |found| {
        found.iter().any(|found| found["range"]["start"]["line"] == line)
    });
}

#[test]
fn a_trial_is_a_model_of_its_own_and_says_so() {
    let mut editor = start(Scratch::example("trpl"));
    settled(&mut editor);
    editor.open("environment.hll");
    let lens = lenses(&mut editor, "environment.hll").pop().unwrap();
    assert_eq!(lens["command"], "balise.tryConstraints");
    editor.command("balise.tryConstraints", lens["arguments"][0].clone());
    let changed = settled(&mut editor);
    let expected =
        ["Main_i done: SystReq falsified", "Main_i with environment.hll done: SystReq valid"];
    assert_eq!(outline(&changed), expected);
    assert_eq!(changed["models"][1]["trial"], json!([editor.uri("environment.hll")]));
    assert!(changed["models"][1]["assumptions"].to_string().contains("trial with `environment"));
    let expected =
        ["Model-check", "✗ falsified", "✓ valid in the trial of Main_i with environment.hll"];
    assert_eq!(titles(&mut editor, "requirements.hll"), expected);
    let uri = editor.uri("requirements.hll");
    for message in editor.client.unread.iter().map(|message| &message["params"]) {
        assert!(message["uri"] != uri || message["diagnostics"] != json!([]), "{message}");
    }
}

#[test]
fn without_settings_the_names_make_the_models() {
    let scratch = Scratch::new(LAMPS);
    std::fs::remove_file(scratch.path("balise.toml")).unwrap();
    let mut editor = start(scratch);
    assert_eq!(outline(&settled(&mut editor)), [COMFORT, SAFETY]);
    editor.command(
        "balise.tryConstraints",
        json!({ "uri": editor.uri("idle.hll"), "model": "safety" }),
    );
    assert_eq!(
        outline(&settled(&mut editor))[1..],
        [SAFETY, "safety with idle.hll done: Dark valid"]
    );

    let scratch = Scratch::example("trpl");
    std::fs::remove_file(scratch.path("balise.toml")).unwrap();
    assert_eq!(outline(&settled(&mut start(scratch))), ["requirements done: SystReq falsified"]);
}

#[test]
fn the_files_of_the_interlocking_are_one_model_that_cancel_stops() {
    let mut editor = Editor::new(
        Scratch::example("interlocking"),
        json!({ "proveOn": "demand", "timeout": 600 }),
    );
    let waiting = ["safety waiting: NoCollision waiting NoDerailment waiting"];
    let has_models = |changed: &Value| changed["models"] != json!([]);
    let changed = editor.client.wait("balise/modelsChanged", has_models).unwrap();
    assert_eq!(outline(&changed), waiting);
    assert_eq!(list(&changed["models"][0]["files"]).len(), 4);
    editor.client.unread.clear();

    let target = json!({ "uri": editor.uri("interlocking.hll") });
    editor.command("balise.verify", target.clone());
    while next(&mut editor)["models"][0]["state"] != "running" {}
    editor.command("balise.cancel", target);
    assert_eq!(outline(&next(&mut editor)), waiting);
}

#[test]
fn cancel_empties_the_queue_until_the_next_edit() {
    let scratch = Scratch::example("interlocking");
    scratch.write("toggle.hll", "Inputs: bool press;\nProof Obligations: press;\n");
    let mut editor = Editor::new(scratch, json!({ "timeout": 600 }));
    let states = |changed: Value| -> Value {
        list(&changed["models"]).iter().map(|model| model["state"].clone()).collect()
    };
    while states(next(&mut editor)) != json!(["running", "queued"]) {}
    editor.command("balise.cancel", Value::Null);
    assert_eq!(states(next(&mut editor)), json!(["waiting", "waiting"]));

    editor.open("toggle.hll");
    editor.edit("toggle.hll", 1, "Obligations: press", "Obligations: ~press");
    while states(next(&mut editor)) != json!(["running", "done"]) {}
    assert_eq!(editor.leave(), Some(0));
}

#[test]
fn a_large_workspace_checks_only_the_models_of_open_files() {
    let scratch = Scratch::new(LAMPS);
    for number in 0..64 {
        scratch.write(&format!("library/M{number}.mch"), format!("MACHINE M{number} END"));
    }
    let mut editor = start(scratch);
    editor.open("safety.hll");
    let is_done = |changed: &Value| changed["models"][1]["state"] == "done";
    let changed = editor.client.wait("balise/modelsChanged", is_done).unwrap();
    assert_eq!(outline(&changed), ["comfort waiting: Follows waiting", SAFETY]);
}

#[test]
fn a_refused_model_says_why() {
    let scratch = Scratch::new(LAMPS);
    scratch.replace("balise.toml", "'comfort.hll'", "'gone.hll'");
    let changed = settled(&mut start(scratch));
    assert_eq!(outline(&changed), ["comfort refused:", SAFETY]);
    assert!(changed["models"][0]["message"].as_str().unwrap().contains("gone.hll"));
}

#[test]
fn the_command_line_checks_named_models() {
    let scratch = Scratch::new(LAMPS);
    for (arguments, status) in [
        ("verify . --model comfort", 0),
        ("verify . --model safety", 1),
        ("verify . --model safety --with idle.hll", 0),
        ("verify . --model speed", 2),
        ("verify . --trace run.json", 2),
        ("verify .", 1),
        ("report . -o page.html", 1),
    ] {
        assert_eq!(scratch.run(arguments).status, status, "{arguments}");
    }
    let report = scratch.json("verify .");
    let verdict = |own: &Value| json!([own["name"], own["properties"][0]["verdict"]]);
    let verdicts: Value = list(&report["models"]).iter().map(verdict).collect();
    assert_eq!(verdicts, json!([["comfort", "valid"], ["safety", "falsified"]]));
    assert_eq!(list(&report["properties"]).len(), 2);
    let page = scratch.read("page.html");
    assert!(
        page.contains("lamp.hll with comfort.hll") && page.contains("lamp.hll with safety.hll")
    );

    scratch.write("balise.toml", "[models.empty]\n[models.typo]\nroot = 3\nrequirement = []\n");
    let faults = scratch.json("check .")["diagnostics"].to_string();
    for part in ["a model needs", "expected a string", "unknown setting `requirement`"] {
        assert!(faults.contains(part), "{faults}");
    }
}

#[test]
fn no_failing_model_is_passed_over() {
    let comfort = "[models.comfort]\nrequirements = ['lamp.hll', 'comfort.hll']\n";
    let silenced = "[diagnostics]\ninvalid-setting = 'off'\n";
    for settings in [
        format!("requirements = ['lamp.hll', 'safety.hll']\n{comfort}"),
        format!("{comfort}requirement = ['safety.hll']\n"),
        format!("{comfort}requirement = ['safety.hll']\n{silenced}"),
    ] {
        let scratch = Scratch::new(LAMPS);
        scratch.write("balise.toml", &settings);
        assert_eq!(scratch.run("verify .").status, 1, "{settings}");
    }

    let scratch = Scratch::new(LAMPS);
    scratch.replace("balise.toml", "[models.safety]\n", "");
    for arguments in ["verify . --trace run.csv", "verify . --with idle.hll", "verify . idle.hll"] {
        assert_eq!(scratch.run(arguments).status, 2, "{arguments}");
    }
    scratch.write("balise.toml", comfort);
    assert!(scratch.run("verify .").stdout.contains("safety.hll has obligations, but is in none"));
}

#[test]
fn a_report_has_the_models_whose_files_lie_elsewhere() {
    let scratch = Scratch::new(
        "//- own/balise.toml
[models.far]
requirements = ['../other/far.hll']
//- own/near.hll
Proof Obligations: true;
//- other/far.hll
Proof Obligations: false;
",
    );
    assert_eq!(scratch.run("report own").status, 1);
}

#[test]
fn an_unlisted_constraint_hides_no_fault_of_another_file() {
    let scratch = Scratch::new(
        "//- lamp.hll
Inputs: bool press;
Definitions: Dark := ~press;
Proof Obligations: Dark;
//- idle.hll
Constraints: ~press;
Proof Obligations: true;
",
    );
    assert_eq!(scratch.run("report .").status, 1);
}

#[test]
fn a_pragma_is_no_mere_comment() {
    let scratch = Scratch::new(
        "//- balise.toml
dialect = 'prob'
root = 'Top.mch'
//- low/Limit.mch
MACHINE Limit CONSTANTS limit PROPERTIES limit = 1 END
//- high/Limit.mch
MACHINE Limit CONSTANTS limit PROPERTIES limit = 2 END
//- Low.mch
MACHINE Low SEES Limit /*@file \"low/Limit.mch\" */ END
//- High.mch
MACHINE High SEES Limit /*@file \"high/Limit.mch\" */ END
//- Chosen.mch
MACHINE Chosen SEES Limit /*@file \"low/Limit.mch\" */ CONSTANTS cap PROPERTIES cap = limit END
//- Top.mch
MACHINE Top SEES Low, High, Chosen VARIABLES speed INVARIANT speed : 0..1
INITIALISATION speed := cap OPERATIONS idle = skip END
",
    );
    let has_failure =
        |changed: Value| changed["models"][0]["properties"].to_string().contains("falsified");
    let mut editor = start(scratch);
    editor.open("Chosen.mch");
    assert!(!has_failure(settled(&mut editor)));
    editor.edit("Chosen.mch", 2, "low/", "high/");
    while !has_failure(settled(&mut editor)) {}
}
