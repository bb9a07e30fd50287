//! What the binary prints and sends fits the schemas under `docs/schemas`.

use boon::{Compiler, SchemaIndex, Schemas};
use serde_json::{Value, json};

use crate::editor::Editor;
use crate::support::{Scratch, root};

const PROJECT: &str = "//- Gate.mch
MACHINE Gate CONSTANTS width PROPERTIES width : NAT1 ASSERTIONS width > 0; width > 1 END
//- Void.mch
MACHINE Void CONSTANTS depth PROPERTIES depth : NAT & depth > 2 & depth < 1 ASSERTIONS depth = 7 END
//- Typo.mch
MACHINE Typo CONSTANTS width PROPERTIES width : NAT1 ASSERTIONS widht > 0 END
//- Lamp.sys
SYSTEM Lamp VARIABLES lit, used INVARIANT lit : BOOL & used : BOOL
INITIALISATION lit := FALSE || used := FALSE
EVENTS light = BEGIN lit := TRUE END; wear = BEGIN used := TRUE END END
//- model.hll
Inputs: bool press;
Proof Obligations: press # ~press; press;
";

struct Schema {
    all: Schemas,
    index: SchemaIndex,
}

impl Schema {
    /// `location` is a file's name, perhaps followed by `#` and a JSON pointer into it.
    fn new(location: &str) -> Schema {
        let name = location.split('#').next().unwrap();
        let text = std::fs::read_to_string(root().join("docs/schemas").join(name)).unwrap();
        let (mut compiler, mut all) = (Compiler::new(), Schemas::new());
        let document = serde_json::from_str(&text).unwrap();
        compiler.add_resource(&format!("balise:/{name}"), document).unwrap();
        let index = compiler.compile(&format!("balise:/{location}"), &mut all).unwrap();
        Schema { all, index }
    }

    fn accepts(&self, value: &Value) -> bool {
        self.all.validate(value, self.index).is_ok()
    }

    #[track_caller]
    fn check(&self, value: &Value) {
        if let Err(error) = self.all.validate(value, self.index) {
            panic!("{error:#}\nin {value}");
        }
    }
}

/// Each command comes with a pointer to a member that its report must have.
fn check_reports(scratch: &Scratch, commands: &[(&str, &str)]) {
    let schema = Schema::new("report.json");
    for (command, member) in commands {
        let report = scratch.json(command);
        assert!(report.pointer(member).is_some(), "`{command}` gives no {member}: {report}");
        schema.check(&report);
    }
}

#[test]
fn the_reports_on_b_fit() {
    let commands = [
        ("check Typo.mch", "/diagnostics/0/code"),
        ("obligations Typo.mch", "/obligations/0/conjunct"),
        ("obligations Gate.mch --show Gate/ASSERTIONS/assertion/1", "/obligations/0/hypotheses"),
        ("prove Gate.mch", "/obligations/1/counterexample/width"),
        ("prove Typo.mch", "/obligations/0/reason"),
        ("prove Void.mch", "/diagnostics/0/related/0"),
        ("prove Void.mch", "/obligations/0/set_aside/0"),
        ("fmt Gate.mch --check", "/changed/0"),
        ("diagram Gate.mch", "/diagram"),
        ("decompose Lamp.sys --by shared-variable --part On=light --part Old=wear", "/written/1"),
    ];
    check_reports(&Scratch::new(PROJECT), &commands);
}

#[test]
fn the_reports_on_astds_fit() {
    let commands = [
        ("astd machine Level1.astd", "/machine"),
        ("astd compare Level1.astd Level2.astd --size 1", "/comparison/sides/1"),
        ("astd compare Level1.astd Level2.astd --timeout 0.000000001", "/comparison/reason"),
    ];
    check_reports(&Scratch::example("astd-trains"), &commands);
}

#[test]
fn the_reports_on_models_fit() {
    let commands = [
        ("verify model.hll", "/properties/1/trace/0/press"),
        ("simulate model.hll", "/trace/0/press"),
    ];
    check_reports(&Scratch::new(PROJECT), &commands);
    let commands = [
        ("translate Main_i.imp", "/source_map/0/hll_line"),
        ("translate Main_i.imp --list-operations", "/operations/0"),
        ("translate Main_i.imp --validate", "/validation/0/verdict"),
        ("verify Main_i.imp", "/properties/0/verdict"),
        ("equiv Main_i.imp Main_i.imp", "/properties"),
    ];
    check_reports(&Scratch::example("toy"), &commands);
}

#[test]
fn a_stored_trace_fits() {
    let scratch = Scratch::new(PROJECT);
    assert_eq!(scratch.run("verify model.hll --trace run.json").status, 1);
    let (schema, trace) = (Schema::new("trace.json"), scratch.read("run.json"));
    schema.check(&serde_json::from_str(&trace).unwrap());
    assert!(!schema.accepts(&json!({ "version": 1, "trace": [1] })));
}

#[test]
fn a_report_may_gain_members_but_not_lose_or_change_them() {
    let (schema, report) =
        (Schema::new("report.json"), Scratch::new(PROJECT).json("prove Gate.mch"));
    let with = |name: &str, value: Option<Value>| {
        let mut report = report.clone();
        let obligation = report["obligations"][0].as_object_mut().unwrap();
        match value {
            Some(value) => obligation.insert(name.to_owned(), value),
            None => obligation.remove(name),
        };
        report
    };
    schema.check(&with("colour", Some(json!("green"))));
    schema.check(&with("kind", Some(json!("a-new-kind"))));
    assert!(!schema.accepts(&with("id", None)));
    assert!(!schema.accepts(&with("line", Some(json!("7")))));
    assert!(!schema.accepts(&with("verdict", Some(json!("probable")))));
    assert!(!schema.accepts(&with("engine", Some(Value::Null))));
}

#[test]
fn the_messages_of_the_language_server_fit() {
    let schema = |member| Schema::new(&format!("protocol.json#/properties/{member}"));
    let settings = json!({ "timeout": 60, "showsTraces": true });
    schema("settings").check(&settings);
    assert!(!schema("settings").accepts(&json!({ "proveOn": "always" })));

    let mut editor = Editor::new(Scratch::new(PROJECT), settings);
    editor.open("Gate.mch");
    let is_settled = |file: &Value| file["isSettled"] == true;
    let changed = editor.client.wait("balise/obligationsChanged", is_settled).unwrap();
    assert_eq!(changed["obligations"][1]["state"], "refuted");
    schema("obligationsChanged").check(&changed);

    let target = editor.at("Gate.mch", "width > 1");
    let lens = &editor.request("textDocument/codeLens", target.clone())[0]["command"];
    schema("command").check(&lens["command"]);
    schema("commandArgument").check(&lens["arguments"][0]);
    let shown = editor.command("balise.showGoal", target.clone());
    schema("commandResult").check(&shown);
    let diagram = editor.request("balise/diagram", target);
    schema("diagramResult").check(&diagram);
    assert!(shown.is_object() && diagram.is_object());

    editor.command("balise.verify", json!({ "uri": editor.uri("model.hll") }));
    let verified = editor.client.wait("balise/verified", |_| true).unwrap();
    assert_eq!(verified["properties"][1]["verdict"], "falsified");
    schema("verified").check(&verified);
    let is_done = |changed: &Value| changed["models"][0]["state"] == "done";
    schema("modelsChanged").check(&editor.client.wait("balise/modelsChanged", is_done).unwrap());
}
