//! The language server, through its protocol.

use std::io::Write;

use serde_json::{Value, json};

use crate::editor::{Editor, eventually, uri};
use crate::support::Scratch;

const CODE: &str = "TrainPositioning_i.imp";
const SEEN: &str = "//- User.mch\nMACHINE User SEES Gate ASSERTIONS width > 0 END\n";
const GATE: &str = "MACHINE Gate CONSTANTS width PROPERTIES width : NAT1 END";
/// True, and far beyond any prover.
const HARD: &str = "//- Hard.mch
MACHINE Hard ASSERTIONS
!(aa, bb, cc).(aa : NATURAL1 & bb : NATURAL1 & cc : NATURAL1 =>
    aa * aa * aa + bb * bb * bb /= cc * cc * cc) END
";

fn trpl(settings: Value) -> Editor {
    let mut editor = Editor::new(Scratch::example("trpl"), settings);
    editor.open(CODE);
    editor
}

fn has_code(code: &'static str) -> impl Fn(&[Value]) -> bool {
    move |found| found.iter().any(|found| found["code"] == code)
}

fn whole(editor: &Editor, name: &str) -> Value {
    json!({ "textDocument": { "uri": editor.uri(name) }, "range": range([0, 0], [999, 0]) })
}

/// Each end is a line and a column.
fn range(start: [u32; 2], end: [u32; 2]) -> Value {
    let position = |[line, character]: [u32; 2]| json!({ "line": line, "character": character });
    json!({ "start": position(start), "end": position(end) })
}

#[test]
fn a_wrong_edit_is_refuted_in_place_with_its_values() {
    let mut editor = trpl(json!({ "timeout": 60 }));
    assert!(editor.settled(CODE, 0).iter().all(|goal| goal["state"] == "proved"));
    editor.edit(CODE, 1, "v_segment := l_seg", "v_segment := i_seg");
    let goals = editor.settled(CODE, 1);
    let found = editor.diagnostics(CODE, has_code("refuted-obligation")).remove(0);
    assert_eq!(
        goals.iter().find(|goal| goal["state"] == "refuted").unwrap()["range"],
        found["range"]
    );
    assert!(found["message"].as_str().unwrap().contains("i_dep = "), "{found}");
    assert_eq!(
        found["relatedInformation"][0]["location"]["uri"],
        editor.uri("TrainPositioning.mch")
    );

    let lenses = editor.request("textDocument/codeLens", whole(&editor, CODE)).to_string();
    assert!(lenses.contains(" proved, 1 refuted") && lenses.contains("Show HLL"), "{lenses}");
    let hints = editor.request("textDocument/inlayHint", whole(&editor, CODE)).to_string();
    assert!(hints.contains("l_x = "), "{hints}");
    editor.command(
        "balise.showGoal",
        json!({ "uri": editor.uri(CODE), "position": found["range"]["start"] }),
    );
    let (goal, _) = editor.shown();
    assert!(goal.contains("Hypotheses") && goal.contains("Refuted"), "{goal}");

    editor.edit(CODE, 2, "", "");
    editor.diagnostics(CODE, <[Value]>::is_empty);
    assert_eq!(editor.leave(), Some(0));
}

#[test]
fn on_demand_nothing_is_proved_until_asked_and_settings_change_live() {
    let mut editor = trpl(json!({ "proveOn": "demand", "timeout": 60 }));
    assert!(editor.settled(CODE, 0).iter().all(|goal| goal["state"] == "waiting"));
    editor.command("balise.prove", json!({ "uri": editor.uri(CODE), "operation": "findLoc" }));
    let states = |goals: Vec<Value>| {
        goals
            .iter()
            .map(|goal| (goal["operation"] == "findLoc", goal["state"] == "proved"))
            .collect::<Vec<_>>()
    };
    assert!(
        states(editor.settled(CODE, 0)).iter().all(|(is_asked, is_proved)| is_proved >= is_asked)
    );

    assert_eq!(editor.request("textDocument/inlayHint", whole(&editor, CODE)), json!([]));
    let given = json!({ "versionHints": true, "timeout": "long", "z3Path": "./z3" });
    let settings = json!({ "settings": { "balise": given } });
    editor.client.notify("workspace/didChangeConfiguration", settings).unwrap();
    assert!(
        editor
            .request("textDocument/inlayHint", whole(&editor, CODE))
            .to_string()
            .contains("l_x_1")
    );
    for name in ["timeout", "z3Path"] {
        editor
            .client
            .wait("window/showMessage", |shown| shown["message"].as_str().unwrap().contains(name))
            .unwrap();
    }
}

#[test]
fn the_translation_opens_at_the_statement_and_leads_back() {
    let mut editor = trpl(json!({ "proveOn": "demand" }));
    let statement = editor.at(CODE, "l_x := i_abs + i_dep");
    editor.command("balise.showTranslation", statement.clone());
    let (text, request) = editor.shown();
    let line =
        text.lines().nth(request["selection"]["start"]["line"].as_u64().unwrap() as usize).unwrap();
    assert!(line.contains("i_abs_0 + i_dep_0"), "{line}");
    let equation = &request["selection"]["start"];
    let back = json!({ "textDocument": { "uri": request["uri"] }, "position": equation });
    let source = editor.request("textDocument/definition", back);
    assert_eq!(
        (&source["uri"], &source["range"]["start"]),
        (&statement["uri"], &statement["position"])
    );
}

#[test]
fn a_falsified_requirement_is_marked_in_both_languages_until_it_is_mended() {
    let mut editor = trpl(json!({ "timeout": 60 }));
    editor.open("requirements.hll");
    let is_falsified = |found: &[Value]| {
        found.iter().any(|found| found["message"].as_str().unwrap().contains("v_segment"))
    };
    editor.diagnostics("requirements.hll", is_falsified);
    editor.diagnostics("Main_i.imp", is_falsified);
    editor.client.unread.clear();
    let environment = editor.scratch.read("environment.hll");
    editor.edit("requirements.hll", 1, "Definitions:", &format!("{environment}\nDefinitions:"));
    editor.diagnostics("requirements.hll", <[Value]>::is_empty);
    let is_valid = |run: &Value| {
        run["properties"].as_array().unwrap().iter().all(|property| property["verdict"] == "valid")
    };
    let run = editor.client.wait("balise/verified", is_valid).unwrap();
    assert!(run["properties"].to_string().contains("SystReq"));
}

#[test]
fn positions_count_in_the_agreed_unit() {
    for (encoding, column) in [("utf-16", 33), ("utf-8", 36)] {
        let scratch = Scratch::new("//- Gate.mch\nMACHINE Gate /* é𝔹 */ ASSERTIONS 1 = 1 END\n");
        let mut editor = Editor::with_encoding(scratch, json!({}), encoding);
        editor.open("Gate.mch");
        let range = range([0, column + 1], [0, column + 2]);
        editor
            .client
            .change(&editor.scratch.path("Gate.mch"), 1, json!({ "range": range, "text": "é" }))
            .unwrap();
        let found = editor.diagnostics("Gate.mch", has_code("unknown-name"));
        assert_eq!(found[0]["range"]["start"]["character"], column + 1, "{encoding}");
    }
}

#[test]
fn files_come_and_go_on_disk() {
    let mut editor = Editor::new(Scratch::new(SEEN), json!({}));
    editor.diagnostics("User.mch", has_code("unknown-component"));
    editor.scratch.write("lib/Gate.mch", GATE);
    editor.changed_on_disk("lib/Gate.mch");
    editor.diagnostics("User.mch", <[Value]>::is_empty);
    editor.scratch.replace("lib/Gate.mch", "NAT1", "INT ");
    editor.changed_on_disk("lib/Gate.mch");
    editor.diagnostics("User.mch", has_code("refuted-obligation"));
    std::fs::rename(editor.scratch.path("lib"), editor.scratch.path(".old")).unwrap();
    editor.changed_on_disk("lib");
    editor.diagnostics("User.mch", has_code("unknown-component"));
}

#[test]
fn other_folders_and_files_outside_any_are_served() {
    let (mut editor, other) = (Editor::new(Scratch::new(SEEN), json!({})), Scratch::new(SEEN));
    other.write("Gate.mch", GATE);
    editor.client.open(&other.path("User.mch"), &other.read("User.mch")).unwrap();
    let user = json!({ "uri": uri(&other.path("User.mch")) });
    let at = json!({ "textDocument": user, "position": { "line": 0, "character": 36 } });
    assert_eq!(
        editor.request("textDocument/definition", at)[0]["uri"],
        uri(&other.path("Gate.mch"))
    );

    let third = Scratch::new("//- Broken.mch\nMACHINE Broken ASSERTIONS absent = 1 END\n");
    let (folder, broken) =
        (json!([{ "uri": uri(&third.path("")), "name": "third" }]), uri(&third.path("Broken.mch")));
    for (change, count) in [
        (json!({ "added": folder, "removed": [] }), 1),
        (json!({ "added": [], "removed": folder }), 0),
    ] {
        editor
            .client
            .notify("workspace/didChangeWorkspaceFolders", json!({ "event": change }))
            .unwrap();
        let is_wanted = |file: &Value| {
            file["uri"] == broken && file["diagnostics"].as_array().unwrap().len() == count
        };
        editor.client.wait("textDocument/publishDiagnostics", is_wanted).unwrap();
    }
}

#[test]
fn malformed_messages_lose_only_themselves() {
    let mut editor = trpl(json!({ "proveOn": "demand" }));
    let faulty = r#"{"jsonrpc":"2.0","id":900,"method":7}"#;
    let framed = format!("Content-Length: {}\r\n\r\n{faulty}", faulty.len());
    for bytes in [
        &b"Content-Length: 5\r\n\r\n{\"a\":"[..],
        b"Content-Length: 2\r\n\r\n\xff\xfe",
        b"noise\r\n\r\n",
        b"Content-Length: x\r\n\r\n{}",
        framed.as_bytes(),
    ] {
        editor.client.input.write_all(bytes).unwrap();
    }
    assert!(editor.client.response(900).unwrap()["error"].is_object());
    assert!(editor.client.request("textDocument/hover", json!({ "position": "here" })).is_err());
    let outside = range([9999, 7], [9998, 0]);
    editor
        .client
        .change(&editor.scratch.path(CODE), 1, json!({ "range": outside, "text": "\n" }))
        .unwrap();
    eventually("the hover has the equation", || {
        let hover = editor.request("textDocument/hover", editor.at(CODE, "l_x := i_abs"));
        hover["contents"]["value"].as_str().unwrap().contains("l_x_0 := i_abs_0 + i_dep_0")
    });
}

#[test]
fn a_proof_is_cancelled_and_no_solver_outlives_the_server() {
    for is_killed in [false, true] {
        let mut editor = Editor::new(Scratch::new(HARD), json!({ "timeout": 600 }));
        editor.open("Hard.mch");
        let progress = editor
            .client
            .wait("$/progress", |progress| progress["value"]["kind"] == "begin")
            .unwrap();
        editor
            .client
            .notify("window/workDoneProgress/cancel", json!({ "token": progress["token"] }))
            .unwrap();
        assert_eq!(editor.settled("Hard.mch", 0)[0]["state"], "waiting");
        editor.command("balise.prove", json!({ "uri": editor.uri("Hard.mch") }));
        eventually("a solver starts", || !editor.solvers().is_empty());
        if is_killed {
            editor.client.server.kill().unwrap();
        } else {
            assert_eq!(editor.leave(), Some(0));
        }
        eventually("the solvers end", || editor.solvers().is_empty());
    }
}
