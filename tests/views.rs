//! The views and the status of proofs: what they say, and that they are never stale.

use serde_json::{Value, json};

use crate::editor::{Editor, path_of};
use crate::support::Scratch;

const FILE: &str = "Counter.mch";
const COUNTER: &str = "//- Counter.mch
MACHINE Counter
CONSTANTS width, limit, highest
PROPERTIES width : 1..9 & highest : 20..30 & limit : 5..highest
VARIABLES count
INVARIANT count : 0..limit
INITIALISATION count := 0
OPERATIONS
  enter = PRE count <= limit THEN count := count + 1 END
END
";
const ENTER: &str = "Counter/enter/invariant/1";
/// Both are true, and far beyond any prover.
const HARD: &str = "//- Hard.mch
MACHINE Hard ASSERTIONS
!(aa, bb, cc).(aa : NATURAL1 & bb : NATURAL1 & cc : NATURAL1 =>
    aa * aa * aa + bb * bb * bb /= cc * cc * cc);
!(aa, bb, cc).(aa : NATURAL1 & bb : NATURAL1 & cc : NATURAL1 =>
    aa * aa * aa * aa + bb * bb * bb * bb /= cc * cc * cc * cc) END
//- Other.mch
MACHINE Other END
";
const CODE: &str = "TrainPositioning_i.imp";
const STATEMENT: &str = "l_x := i_abs + i_dep";

fn opened(scratch: Scratch, name: &str, settings: Value) -> Editor {
    let mut editor = Editor::new(scratch, settings);
    editor.open(name);
    editor
}

/// Waits until the server announces a text of the view that is as wanted.
fn view(editor: &mut Editor, uri: &Value, is_wanted: impl Fn(&str) -> bool) -> String {
    loop {
        editor.client.wait("balise/viewChanged", |changed| changed["uri"] == *uri).unwrap();
        let text = std::fs::read_to_string(path_of(uri)).unwrap();
        if is_wanted(&text) {
            return text;
        }
    }
}

fn lenses(editor: &mut Editor, name: &str) -> String {
    let file = json!({ "textDocument": { "uri": editor.uri(name) } });
    editor.request("textDocument/codeLens", file).to_string()
}

fn message_with(editor: &mut Editor, part: &str) {
    let has_part = |shown: &Value| shown["message"].as_str().unwrap().contains(part);
    editor.client.wait("window/showMessage", has_part).unwrap();
}

/// Shows the translation at [`STATEMENT`], opens it, and gives the place of the equation.
fn open_translation(editor: &mut Editor) -> Value {
    editor.command("balise.showTranslation", editor.at(CODE, STATEMENT));
    let (text, request) = editor.shown();
    editor.client.open(&path_of(&request["uri"]), &text).unwrap();
    json!({ "textDocument": { "uri": request["uri"] }, "position": request["selection"]["start"] })
}

#[test]
fn a_goal_opens_on_its_verdict_and_folds_the_hypotheses_that_do_not_matter() {
    let mut editor = opened(Scratch::new(COUNTER), FILE, json!({ "timeout": 60 }));
    editor.settled(FILE, 0);
    editor.command("balise.showGoal", json!({ "uri": editor.uri(FILE), "id": ENTER }));
    let (text, request) = editor.shown();
    let parts = [
        "Refuted: the invariant may not hold afterwards\nCounter/enter/invariant/1, at Counter.mch:8",
        "\nGoal\n    count + 1 : 0..limit\n",
        "\nCounterexample\n",
        "\nHypotheses\n",
        "    count <= limit\n",
        "    limit : 5..highest\n",
        "    highest : 20..30\n",
        "\nOther hypotheses (1)\n    width : 1..9\n",
    ];
    let places = parts.map(|part| text.find(part).unwrap_or_else(|| panic!("{part} in {text}")));
    assert!(places[0] == 0 && places.is_sorted(), "{text}");

    let file = json!({ "textDocument": { "uri": request["uri"] } });
    let last = text.lines().count() - 1;
    assert_eq!(
        editor.request("textDocument/foldingRange", file),
        json!([{ "startLine": last - 1, "endLine": last, "kind": "region" }])
    );
}

#[test]
fn a_goal_follows_edits_and_verdicts_or_says_that_it_is_out_of_date() {
    let mut editor = opened(Scratch::new(COUNTER), FILE, json!({ "timeout": 60 }));
    let shown = editor.command("balise.showGoal", json!({ "uri": editor.uri(FILE), "id": ENTER }));
    let uri = &shown["uri"];
    view(&mut editor, uri, |text| text.starts_with("Refuted"));
    editor.edit(FILE, 1, "count <= limit", "count < limit");
    let text = view(&mut editor, uri, |text| text.starts_with("Proved"));
    assert!(text.contains("count < limit") && !text.contains("Counterexample"), "{text}");

    editor.edit(FILE, 2, "count + 1", "absent");
    let text = view(&mut editor, uri, |text| text.starts_with("Out of date"));
    assert!(text.lines().next().unwrap().contains("errors"), "{text}");
    editor.edit(FILE, 3, "enter", "leave");
    view(&mut editor, uri, |text| text.starts_with("Out of date: the present text has no"));
    editor.edit(FILE, 4, "", "");
    view(&mut editor, uri, |text| text.starts_with("Refuted"));
}

#[test]
fn a_diagram_follows_edits_or_says_that_it_is_out_of_date() {
    let scratch = Scratch::new(&format!("{COUNTER}//- Gate.mch\nMACHINE Gate END\n"));
    let mut editor = opened(scratch, FILE, json!({ "proveOn": "demand" }));
    let shown = editor.command("balise.showDiagram", json!({ "uri": editor.uri(FILE) }));
    let (text, _) = editor.shown();
    assert!(text.starts_with("%% The diagram of Counter.mch\n") && !text.contains("Gate"));
    editor.edit(FILE, 1, "CONSTANTS", "SEES Gate CONSTANTS");
    view(&mut editor, &shown["uri"], |text| text.contains("Gate"));
    editor.client.change(&editor.scratch.path(FILE), 2, json!({ "text": "" })).unwrap();
    view(&mut editor, &shown["uri"], |text| text.starts_with("%% Out of date: `Counter.mch`"));
}

#[test]
fn the_first_line_of_a_failure_is_short() {
    let long = COUNTER.replace("count", "number_of_trains_in_the_station");
    let mut editor = opened(Scratch::new(&long), FILE, json!({ "timeout": 60 }));
    let refuted = editor.diagnostics(FILE, |found| !found.is_empty()).remove(0);
    let mut editor = opened(Scratch::new(HARD), "Hard.mch", json!({ "timeout": 0.2 }));
    let unknown = editor.diagnostics("Hard.mch", |found| !found.is_empty()).remove(0);
    for (found, first, detail) in [
        (refuted, "the invariant may not hold afterwards", "number_of_trains_in_the_station = "),
        (unknown, "this assertion obligation is not decided", "NATURAL1"),
    ] {
        let (line, rest) = found["message"].as_str().unwrap().split_once('\n').unwrap();
        assert!(line == first && rest.contains(detail), "{found}");
    }
}

#[test]
fn a_file_without_a_component_has_no_obligation_and_its_views_say_why() {
    let mut editor = opened(Scratch::new(COUNTER), FILE, json!({}));
    for (version, text) in [(1, ""), (2, "/* To do. */"), (3, "MACH")] {
        editor.client.change(&editor.scratch.path(FILE), version, json!({ "text": text })).unwrap();
        assert_eq!(editor.settled(FILE, version), Vec::<Value>::new(), "{text}");
        assert_eq!(lenses(&mut editor, FILE), "[]");
    }
    for command in ["balise.showGoal", "balise.showDiagram"] {
        assert!(editor.command(command, json!({ "uri": editor.uri(FILE) })).is_null());
        message_with(&mut editor, "`Counter.mch` holds no B component");
    }
    editor.command("balise.showTranslation", json!({ "uri": editor.uri(FILE) }));
    message_with(&mut editor, "No translation: ");
}

#[test]
fn queued_is_not_running_and_cancelling_lasts_until_an_edit() {
    let name = "Hard.mch";
    let mut editor = opened(Scratch::new(HARD), name, json!({ "timeout": 600, "jobs": 1 }));
    let is_one_queued = |file: &Value| {
        let goals = file["obligations"].as_array().unwrap();
        goals.iter().all(|goal| goal["state"] == "running")
            && goals.iter().filter(|goal| goal["isQueued"] == true).count() == 1
    };
    editor.client.wait("balise/obligationsChanged", is_one_queued).unwrap();
    assert!(lenses(&mut editor, name).contains("1 running, 1 queued"));

    editor.command("balise.cancel", Value::Null);
    assert!(lenses(&mut editor, name).contains("2 to prove"));
    assert!(editor.settled(name, 0).iter().all(|goal| goal["state"] == "waiting"));
    editor.client.unread.clear();
    editor.open("Other.mch");
    editor.settled("Other.mch", 0);
    assert!(lenses(&mut editor, name).contains("2 to prove"));

    editor.edit("Other.mch", 1, "END", " END");
    editor.client.wait("balise/obligationsChanged", is_one_queued).unwrap();
}

#[test]
fn an_open_translation_follows_unsaved_edits_or_says_why_it_cannot() {
    let mut editor = opened(Scratch::example("trpl"), CODE, json!({}));
    let equation = open_translation(&mut editor);
    let uri = &equation["textDocument"]["uri"];
    editor.edit(CODE, 1, STATEMENT, "l_x := i_dep + i_abs");
    let text = view(&mut editor, uri, |text| text.contains("l_x_0 := i_dep_0 + i_abs_0"));
    assert!(text.starts_with("// `Main_i` in HLL"), "{text}");
    editor.edit(CODE, 2, STATEMENT, "l_x := absent");
    let text = view(&mut editor, uri, |text| text.lines().next().unwrap().contains("absent"));
    assert!(text.starts_with("// Out of date: `Main_i.imp` cannot be translated"), "{text}");
    assert!(editor.request("textDocument/definition", equation.clone()).is_null());
}

#[test]
fn jumps_use_no_source_map_of_an_older_text() {
    let mut editor = opened(Scratch::example("trpl"), CODE, json!({ "proveOn": "demand" }));
    let (equation, mut statement) = (open_translation(&mut editor), editor.at(CODE, STATEMENT));
    let line = statement["position"]["line"].as_u64().unwrap();
    editor.edit(CODE, 1, "", "\n\n\n");
    view(&mut editor, &equation["textDocument"]["uri"], |text| text.starts_with("// Out of date"));
    let source = editor.request("textDocument/definition", equation.clone());
    assert_eq!(source["range"]["start"]["line"], line + 3);

    // The editor still shows an equation that the B no longer gives.
    editor.edit(CODE, 2, STATEMENT, &format!("l_x := 0;\n{STATEMENT}"));
    assert!(editor.request("textDocument/definition", equation.clone()).is_null());
    statement["position"] = json!({ "line": line + 1, "character": 0 });
    editor.command("balise.showTranslation", statement);
    let (text, request) = editor.shown();
    let selected = request["selection"]["start"]["line"].as_u64().unwrap() as usize;
    assert!(text.lines().nth(selected).unwrap().contains("l_x_1 := i_abs_0 + i_dep_0"));

    // Once the user has cancelled, nothing is translated, so nothing is known of the new text.
    editor.edit(CODE, 3, "", "\n");
    editor.command("balise.cancel", Value::Null);
    assert_eq!(editor.request("textDocument/definition", equation), Value::Null);
}
