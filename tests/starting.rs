//! Starting a component in the editor: skeletons, the fixes for what is absent, and Event-B's
//! parameters and operators.

use serde_json::{Value, json};

use crate::capabilities::{actions, declaring, with_literals};
use crate::editor::{Editor, path_of};
use crate::support::Scratch;

const DEPOT: &str = "//- Depot.mch
MACHINE Depot
DEFINITIONS LAST == 3
SETS TRAIN; MODE = {idle, busy}
CONSTANTS limit, base, first_train, lengths
PROPERTIES base : NAT1 & limit : NAT & limit = base + 2 & first_train : TRAIN &
    lengths : TRAIN --> 10..20
CONCRETE_VARIABLES mode
VARIABLES count, tracks, parked, current
INVARIANT mode : MODE & count : 0..limit & tracks : 0..LAST --> BOOL & parked <: TRAIN &
    current : TRAIN
INITIALISATION
    mode := busy || count := 1 || tracks :: 0..LAST --> BOOL || parked := {} || current :: TRAIN
OPERATIONS
    wait = skip
END
";

/// Applies an edit to the files on disk, whose changed lines must be ASCII.
fn apply(editor: &mut Editor, edit: &Value) {
    for change in edit["documentChanges"].as_array().unwrap() {
        if change["kind"] == "create" {
            std::fs::write(path_of(&change["uri"]), "").unwrap();
            continue;
        }
        let path = path_of(&change["textDocument"]["uri"]);
        let mut text = std::fs::read_to_string(&path).unwrap();
        for edit in change["edits"].as_array().unwrap().iter().rev() {
            let [start, end] = ["start", "end"].map(|end| {
                let number = |name| edit["range"][end][name].as_u64().unwrap() as usize;
                let lines = text.split_inclusive('\n').take(number("line"));
                lines.map(str::len).sum::<usize>() + number("character")
            });
            text.replace_range(start..end, edit["newText"].as_str().unwrap());
        }
        std::fs::write(&path, text).unwrap();
        editor.changed_on_disk(path.file_name().unwrap().to_str().unwrap());
    }
}

fn take(editor: &mut Editor, name: &str, needle: &str, title: &str) -> Value {
    let offered = actions(editor, name, needle);
    let action = offered.iter().find(|action| action["title"] == title);
    let action = action.unwrap_or_else(|| panic!("no `{title}` in {offered:?}"));
    apply(editor, &action["edit"]);
    action.clone()
}

fn assert_checks(editor: &Editor, name: &str) {
    let run = editor.scratch.run("check .");
    assert_eq!(run.status, 0, "{}{}", editor.scratch.read(name), run.stdout);
}

#[test]
fn a_skeleton_has_its_data_and_opens() {
    let mut editor = declaring(DEPOT, with_literals(&["create"]));
    let action = take(&mut editor, "Depot.mch", "Depot", "Create the implementation `Depot_i`");
    editor.request("workspace/executeCommand", action["command"].clone());
    expect_test::expect![[r#"
        IMPLEMENTATION Depot_i
        REFINES Depot
        VALUES
            TRAIN = 0..9;
            base = 1;
            limit = base + 2;
            first_train = 0;
            lengths = TRAIN * {10}
        CONCRETE_VARIABLES
            count, tracks, current
        INVARIANT
            count : 0..limit &
            tracks : (0..3) --> BOOL &
            current : TRAIN
        INITIALISATION
            mode := busy;
            count := 1;
            tracks := (0..3) * {FALSE};
            current := 0
        OPERATIONS
            wait =
            BEGIN
                skip
            END
        END
    "#]]
    .assert_eq(&editor.shown().0);
    assert_checks(&editor, "Depot_i.imp");

    take(&mut editor, "Depot.mch", "Depot", "Create the refinement `Depot_r`");
    expect_test::expect![[r#"
        REFINEMENT Depot_r
        REFINES Depot
        ABSTRACT_VARIABLES
            count, tracks, parked, current
        INITIALISATION
            mode := busy ||
            count := 1 ||
            tracks := (0..3) * {FALSE} ||
            parked := {} ||
            current := first_train
        OPERATIONS
            wait =
            BEGIN
                skip
            END
        END
    "#]]
    .assert_eq(&editor.scratch.read("Depot_r.ref"));
    take(&mut editor, "Depot_r.ref", "Depot_r", "Create the implementation `Depot_i2`");
    take(&mut editor, "Depot_r.ref", "Depot_r", "Create the refinement `Depot_r2`");
    assert_checks(&editor, "Depot_i2.imp");
}

#[test]
fn quick_fixes_complete_an_implementation() {
    let name = "Depot_i.imp";
    let start = "IMPLEMENTATION Depot_i\nREFINES Depot // The yard.\nDEFINITIONS ONE == 1\nEND\n";
    let mut editor = declaring(&format!("{DEPOT}//- {name}\n{start}"), with_literals(&["create"]));
    for title in ["Add the missing operations", "Add the missing values", "Initialise `mode`"] {
        take(&mut editor, name, "Depot_i", title);
    }
    assert_checks(&editor, name);
    editor.scratch.replace(name, "skip", "count := ONE");
    editor.scratch.replace(name, ";\n    first_train = 0", "");
    editor.changed_on_disk(name);
    take(&mut editor, name, "VALUES", "Add the missing values");
    take(&mut editor, name, "count", "Declare `count` in CONCRETE_VARIABLES");
    take(&mut editor, name, "INITIALISATION", "Initialise `count`");
    expect_test::expect![[r#"
        IMPLEMENTATION Depot_i
        REFINES Depot // The yard.
        DEFINITIONS ONE == 1
        VALUES
            TRAIN = 0..9;
            base = 1;
            limit = base + 2;
            lengths = TRAIN * {10};
            first_train = 0
        CONCRETE_VARIABLES
            count
        INITIALISATION
            mode := busy;
            count := 1
        OPERATIONS
            wait =
            BEGIN
                count := ONE
            END
        END
    "#]]
    .assert_eq(&editor.scratch.read(name));
    assert_checks(&editor, name);
}

#[test]
fn a_variable_without_a_type_is_offered_one() {
    for (clauses, title, mended) in [
        ("INITIALISATION open := TRUE", "Add `open : BOOL`", "INVARIANT\n    open : BOOL"),
        ("INVARIANT 1 = 1 INITIALISATION open := 0", "Add `open : NAT`", "open : NAT & 1 = 1"),
        (
            "INVARIANT 1 = 2 => 2 = 3 INITIALISATION open :: {1}",
            "Add `open : INT`",
            "open : INT & (1 = 2 => 2 = 3)",
        ),
    ] {
        let fixture = format!("//- Gate.mch\nMACHINE Gate VARIABLES open {clauses} END");
        let mut editor = declaring(&fixture, with_literals(&["create"]));
        take(&mut editor, "Gate.mch", "open", title);
        assert!(editor.scratch.read("Gate.mch").contains(mended));
        assert_checks(&editor, "Gate.mch");
    }
}

#[test]
fn formatting_says_why_it_declines() {
    let mut editor = declaring("//- Gate.mch\nMACHINE Gate\nINVARIANT (1 = 1\nEND", json!({}));
    let mut request = editor.at("Gate.mch", "Gate");
    request["options"] = json!({ "tabSize": 4, "insertSpaces": true });
    assert_eq!(editor.request("textDocument/formatting", request), Value::Null);
    let shown = editor.client.wait("window/showMessage", |_| true).unwrap();
    let message = shown["message"].as_str().unwrap();
    assert!(message.contains("line 2 of Gate.mch: this `(` is never closed"), "{message}");
}

#[test]
fn a_parameter_is_followed_into_extending_and_refining_events() {
    let fixture = "//- A.eventb
machine A events
    event deliver any batch where @g1 batch : NAT end
    event other any batch where @g1 batch : BOOL end
end
//- B.eventb
machine B refines A events
    event deliver extends deliver end
    event other extends other end
end
//- C.eventb
machine C refines B events
    event small extends deliver where @g2 batch < 5 end
    event tiny refines deliver any batch where @g1 batch : 0..1 end
    event other extends other where @g2 batch = TRUE end
end
";
    let mut editor = declaring(fixture, with_literals(&["create"]));
    for (name, needle) in [("A.eventb", "batch"), ("C.eventb", "batch <")] {
        let mut request = editor.at(name, needle);
        request["context"] = json!({ "includeDeclaration": true });
        assert_eq!(editor.request("textDocument/references", request).as_array().unwrap().len(), 5);
    }
    let mut request = editor.at("A.eventb", "batch");
    request["newName"] = json!("lot");
    let edit = editor.request("textDocument/rename", request);
    apply(&mut editor, &edit);
    let text = editor.scratch.read("C.eventb");
    assert!(text.contains("lot < 5") && text.contains("any lot") && text.contains("batch = TRUE"));
    assert_checks(&editor, "C.eventb");
}

#[test]
fn the_operators_of_a_theory_print_as_they_were_written() {
    let scratch = Scratch::new(
        "//- Pile.eventb
theory Pile(T)
types PILE(T)
operators
    put(e: T, s: PILE(T)): PILE(T)
    ≺ (e: T, s: PILE(T)) infix
    ⊞ (a: T, b: T): T infix
    low(n: 0‥9) ≙ n < 5
axioms
    theorem @all ∀e, s · e ∈ T ∧ s ∈ PILE(T) ⇒ e ≺ s
end
//- Yard.eventb
context Yard imports Pile constants s b
axioms
    @s s ∈ PILE(ℤ) ∧ b ∈ PILE(BOOL)
    theorem @both ¬ (1 ⊞ 2) ≺ put(3, s) ∨ TRUE ≺ put(FALSE, b) ∨ low(1) ∨ ¬ low(2)
end
",
    );
    let listed = scratch.run("obligations .").stdout;
    let goal = "not((1 ⊞ 2) ≺ put(3, s)) or TRUE ≺ put(FALSE, b) or low(1) or not(low(2))";
    assert!(listed.contains(goal), "{listed}");
    let shown = scratch.run("obligations . --show Yard/ASSERTIONS/assertion/1").stdout;
    assert!(shown.contains(goal) && !shown.contains(['#', '@']), "{shown}");
    let refuted = scratch.run("prove Pile.eventb").stdout;
    assert!(refuted.contains("e : T & s : PILE(T) => e ≺ s"), "{refuted}");
    assert!(refuted.contains("e = T1") && !refuted.contains("@Pile"), "{refuted}");
}
