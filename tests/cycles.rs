//! A cycle of a counterexample, shown on the statements that ran in it.

use serde_json::{Value, json};

use crate::editor::{Editor, eventually, path_of};
use crate::support::Scratch;

/// `Low` fails in the third cycle, which is the first to take the ELSE.
pub const COUNTER: &str = "//- balise.toml
root = \"Counter_i.imp\"
requirements = [\"low.hll\"]
//- low.hll
Definitions:
  Low := Counter::total < 3;
Proof Obligations:
  Low;
//- Counter.mch
MACHINE Counter
CONCRETE_VARIABLES count, total, table
INVARIANT count : 0..2 & total : 0..3 & table : 0..2 --> 0..9
INITIALISATION count := 0 || total := 0 || table := (0..2) * {0}
OPERATIONS
  step = BEGIN count :: 0..2 || total :: 0..3 || table :: 0..2 --> 0..9 END
END
//- Counter_i.imp
IMPLEMENTATION Counter_i
REFINES Counter
INITIALISATION count := 0; total := 0; table := (0..2) * {0}
OPERATIONS
  step =
  VAR ii, unread IN
    ii := 0;
    unread := count + 40;
    WHILE ii < count DO
      ii := ii + 1
    INVARIANT ii : 0..count VARIANT count - ii END;
    table(count) := ii + 5;
    IF count < 2 THEN count := count + 1 ELSE total := 3 END
  END
END
";

/// An editor in which the model of a file has been checked, with the properties of that.
fn checked(project: &str, file: &str) -> (Editor, Value) {
    let mut editor = Editor::new(Scratch::new(project), json!({ "timeout": 60 }));
    editor.open(file);
    editor.command("balise.verify", json!({ "uri": editor.uri(file) }));
    let verified = editor.client.wait("balise/verified", |run| run["isRequested"] == true).unwrap();
    (editor, verified["properties"].clone())
}

fn show(editor: &mut Editor, file: &str, property: &str, cycle: Option<usize>) -> Value {
    let target = json!({ "uri": editor.uri(file), "property": property, "cycle": cycle });
    editor.command("balise.showCycle", target)
}

/// Each hint after its line and column, from 1.
fn hints(editor: &mut Editor, file: &str) -> Vec<String> {
    let [start, end] = [0, 999].map(|line| json!({ "line": line, "character": 0 }));
    let range = json!({ "start": start, "end": end });
    let request = json!({ "textDocument": { "uri": editor.uri(file) }, "range": range });
    let text = |hint: &Value| {
        let [line, column] = ["line", "character"].map(|at| hint["position"][at].as_u64().unwrap());
        format!("{}:{} {}", line + 1, column + 1, hint["label"].as_str().unwrap())
    };
    editor.request("textDocument/inlayHint", request).as_array().unwrap().iter().map(text).collect()
}

#[test]
fn a_cycle_shows_on_the_statements_that_ran_and_on_no_others() {
    let file = "Counter_i.imp";
    let (mut editor, _) = checked(COUNTER, file);
    assert!(hints(&mut editor, file).is_empty());

    assert_eq!(show(&mut editor, file, "Low", Some(0))["uri"], editor.uri(file));
    assert_eq!(
        hints(&mut editor, file),
        ["7:13 ii = 0", "8:26 unread = 40", "12:28 table(0) = 5", "13:41 count = 1"]
    );
    show(&mut editor, file, "Low", Some(2));
    assert_eq!(
        hints(&mut editor, file),
        [
            "7:13 ii = 0",
            "8:26 unread = 42",
            "10:19 ii = 1 then 2",
            "12:28 table(2) = 7",
            "13:57 total = 3"
        ]
    );
    assert!(hints(&mut editor, "Counter.mch").is_empty());

    assert_eq!(show(&mut editor, file, "Low", None), Value::Null);
    assert!(hints(&mut editor, file).is_empty());
}

#[test]
fn a_cycle_that_does_not_exist_is_refused_with_the_reason() {
    let file = "Counter_i.imp";
    let (mut editor, _) = checked(COUNTER, file);
    for (property, cycle, reason) in [("Low", 3, "ends with cycle 2"), ("High", 0, "`High` is not")]
    {
        show(&mut editor, file, "Low", Some(0));
        assert_eq!(show(&mut editor, file, property, Some(cycle)), Value::Null);
        let says = |shown: &Value| shown["message"].as_str().unwrap().contains(reason);
        editor.client.wait("window/showMessage", says).unwrap();
        assert!(hints(&mut editor, file).is_empty());
    }
}

#[test]
fn an_edit_to_another_file_of_the_model_clears_the_cycle() {
    let file = "Counter_i.imp";
    let (mut editor, _) = checked(COUNTER, file);
    show(&mut editor, file, "Low", Some(1));
    assert_eq!(hints(&mut editor, file).len(), 5);
    editor.open("low.hll");
    editor.edit("low.hll", 2, "total < 3", "count < 1");
    assert!(hints(&mut editor, file).is_empty());
}

#[test]
fn only_the_operation_that_is_called_and_enabled_shows_values() {
    let project = "//- Lock.mch
MACHINE Lock
VARIABLES stage, key
INVARIANT stage : 0..2 & key : 0..9 & stage < 2
INITIALISATION stage := 0 || key := 0
OPERATIONS
  pick = SELECT stage = 0 THEN stage := 1 || key :: {7} END;
  turn = SELECT stage = 1 THEN stage := 2 END
END
";
    let (mut editor, properties) = checked(project, "Lock.mch");
    let mut falsified = properties.as_array().unwrap().iter();
    let name = falsified.find(|own| own["verdict"] == "falsified").unwrap()["name"].clone();
    show(&mut editor, "Lock.mch", name.as_str().unwrap(), Some(0));
    assert_eq!(hints(&mut editor, "Lock.mch"), ["6:42 stage = 1", "6:56 key = 7"]);
    show(&mut editor, "Lock.mch", name.as_str().unwrap(), Some(1));
    assert_eq!(hints(&mut editor, "Lock.mch"), ["7:42 stage = 2"]);
}

#[test]
fn the_hints_of_called_operations_agree_with_the_trace() {
    let (root, file) = ("Main_i.imp", "TrainPositioning_i.imp");
    let mut editor = Editor::new(Scratch::example("trpl"), json!({ "timeout": 60 }));
    editor.open(root);
    editor.command("balise.verify", json!({ "uri": editor.uri(root) }));
    let verified = editor.client.wait("balise/verified", |run| run["isRequested"] == true).unwrap();
    let mut properties = verified["properties"].as_array().unwrap().iter();
    let property = properties.find(|own| own["name"] == "SystReq").unwrap();
    assert_eq!(property["initial"]["v_segment"], "1");

    assert_eq!(show(&mut editor, root, "SystReq", Some(0))["uri"], editor.uri(file));
    let value = |name: &str| property["trace"][0][name].as_str().unwrap().to_owned();
    assert!(hints(&mut editor, root)[0].ends_with(&format!(" l_xDep = {}", value("o_dep"))));
    let shown = hints(&mut editor, file);
    for name in ["v_segment", "v_absOnSegment", "v_displacement", "v_isSegmentFound"] {
        let own: Vec<_> = shown.iter().filter(|own| own.contains(&format!(" {name} ="))).collect();
        assert!(own.len() == 1 && own[0].ends_with(&format!("= {}", value(name))), "{shown:?}");
    }
}

#[test]
fn streams_that_the_translation_adds_are_kept_and_named_as_internal() {
    let project = "//- Dice.mch
MACHINE Dice
VARIABLES red, blue
INVARIANT red : 0..6 & blue : 0..6 & red + blue < 12
INITIALISATION red := 0 || blue := 0
OPERATIONS roll = red, blue :: (1..6) * (1..6)
END
";
    let (_editor, properties) = checked(project, "Dice.mch");
    let mut properties = properties.as_array().unwrap().iter();
    let property = properties.find(|own| own["verdict"] == "falsified").unwrap();
    let internal = property["internal"].as_array().unwrap();
    let names = property["trace"][0].as_object().unwrap().keys();
    let (hidden, mut shown): (Vec<_>, Vec<_>) =
        names.partition(|name| internal.contains(&json!(name)));
    shown.sort();
    assert_eq!(shown, ["blue", "operation", "red"]);
    assert!(!hidden.is_empty());
}

#[test]
fn a_comment_moves_the_values_with_their_statements() {
    let file = "Counter_i.imp";
    let (mut editor, _) = checked(COUNTER, file);
    show(&mut editor, file, "Low", Some(0));
    editor.edit(file, 2, "    ii := 0;", "    // One more line.\n    ii := 0;");
    assert_eq!(hints(&mut editor, file)[..2], ["8:13 ii = 0", "9:26 unread = 40"]);
}

#[test]
fn the_text_of_a_trace_opens_on_the_failing_step_and_follows_its_model() {
    let mut editor = Editor::new(Scratch::new(COUNTER), json!({ "proveOn": "demand" }));
    let target = json!({ "uri": editor.uri("low.hll") });
    editor.open("low.hll");
    editor.command("balise.verify", target.clone());
    let (text, request) = editor.shown();
    assert!(text.starts_with("Model: Counter_i\n") && text.contains("The initialisation gives"));
    let start = &request["selection"]["start"];
    let [line, column] = ["line", "character"].map(|at| start[at].as_u64().unwrap() as usize);
    let heading = text.lines().nth(line).unwrap();
    assert!(heading.trim_start().starts_with("step") && &heading[column..] == "2", "{text}");

    let view = || std::fs::read_to_string(path_of(&request["uri"])).unwrap_or_default();
    editor.edit("low.hll", 2, "total < 3", "total < 4");
    eventually("the view is out of date", || view().contains("Out of date"));
    assert!(!view().contains("falsified"));
    editor.command("balise.verify", target);
    eventually("the view says why it has no trace", || view().contains("no property is falsified"));
}
