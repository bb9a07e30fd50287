//! HLL files know the B: their paths are completed, explained, checked and renamed.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use analysis::ide::{self, Position};
use analysis::syntax::hll::ast::{Ast, Item, ItemKind};
use analysis::{FileKind, Host, Settings, config, findings, translate};
use serde_json::{Value, json};

use crate::editor::{Client, Editor, path_of};
use crate::support::{Scratch, root};

const YARD: &str = "//- balise.toml
root = 'Yard_i.imp'
requirements = ['rules.hll']
abstract = ['Door']
[set-sizes]
TRACK = 4
[models.other]
root = './Yard_i.imp'
requirements = ['rules.hll']
abstract = ['Door']
//- Yard.mch
MACHINE Yard
OPERATIONS
  enter(speed) = PRE speed : 0..3 THEN skip END;
  leave = skip
END
//- Yard_i.imp
IMPLEMENTATION Yard_i REFINES Yard IMPORTS lhs.Door(2), rhs.Door(3)
OPERATIONS
  enter(speed) = lhs.push(speed);
  leave = rhs.push(0)
END
//- Door.mch
MACHINE Door(width)
CONSTRAINTS width : 1..3
SETS TRACK; Colour = {red, green}
CONSTANTS limit PROPERTIES limit : 1..3
VARIABLES
  lamp, /* What the driver sees. */
  state, log, table
INVARIANT lamp : Colour & state : struct(pos : 0..3, ok : BOOL) & log : 0..1 +-> BOOL &
  table : 0..1 --> BOOL
INITIALISATION lamp := red || state := rec(pos : 0, ok : TRUE) || log := {} ||
  table := (0..1) * {TRUE}
OPERATIONS
  push(force) = PRE force : 0..3 THEN lamp := green || log(0) := TRUE END;
  service = lamp := red
END
//- rules.hll
Proof Obligations:
  lhs::Door::called::push -> lhs::Door::lamp = Door::green;
  rhs::Door::before::'state.pos' <= 3 # lhs::Door::push::force = Yard::enter::speed;
  Yard::operation::chosen = Yard::operation::leave -> Yard::called::leave # Yard_i_0::first;
";

/// The paths of the streams and types that some items declare.
fn declared(items: &[Item], within: &str, streams: &mut Vec<String>, types: &mut Vec<String>) {
    for item in items {
        match &item.kind {
            ItemKind::Namespace { name, items } => {
                declared(items, &format!("{within}{}::", name.text), streams, types);
            }
            ItemKind::Stream { name, .. } => streams.push(format!("{within}{}", name.text)),
            ItemKind::Definition(definition) if within.is_empty() => {
                streams.extend(definition.targets.iter().map(|name| name.text.to_string()));
            }
            ItemKind::Enum { name, values } => {
                types.push(format!("{within}{}", name.text));
                streams.extend(values.iter().map(|value| format!("{within}{}", value.text)));
            }
            _ => {}
        }
    }
}

/// The streams that completion leads to from the start of a path.
fn completed(host: &mut Host, probe: &Path, start: &str, found: &mut BTreeSet<String>) {
    let text = format!("Outputs: {start}");
    let (file, offset) = (host.set_file(probe, &text), (text.len() as u32).into());
    let offered = ide::language(host.db(), file).completions(host.db(), Position { file, offset });
    for item in offered.into_iter().flat_map(|offered| offered.items) {
        let path = format!("{start}{}", item.label);
        if item.kind == ide::NameKind::Module || opens_a_namespace(&item, start) {
            completed(host, probe, &format!("{path}::"), found);
        } else {
            found.insert(path.trim_start_matches(':').to_owned());
        }
    }
}

fn opens_a_namespace(item: &ide::Completion, start: &str) -> bool {
    item.kind == ide::NameKind::Operation && !start.ends_with("::called::")
}

/// Takes each component of a folder as the root. No name of its translation may be an error.
/// Returns the number of roots, and the paths that are offered although a translation lacks them.
fn compare_with_translations(folder: &Path) -> (usize, Vec<String>) {
    let paths = ignore::Walk::new(folder).map(|entry| entry.unwrap().into_path());
    let sources = paths.filter(|path| FileKind::of(path).is_some_and(|it| it != FileKind::Hll));
    let read = |path: PathBuf| {
        let text = Arc::from(String::from_utf8_lossy(&std::fs::read(&path).unwrap()));
        (path, text)
    };
    let (mut host, probe) = (Host::default(), folder.join("probe.hll"));
    let mut settings = Settings::default();
    let toml = std::fs::read_to_string(folder.join(config::FILE_NAME)).unwrap_or_default();
    config::apply_toml(&toml, folder, &mut settings);
    settings.models.clear();
    let (mut roots, mut surplus) = (0, Vec::new());
    for file in host.set_files(sources.map(read)) {
        let path = file.path(host.db()).to_owned();
        (settings.root, settings.requirements) = (Some(path.clone()), vec![probe.clone()]);
        host.set_folders(vec![(folder.to_owned(), Arc::new(settings.clone()))]);
        let options = translate::Options { unroll_limit: Some(2), ..Default::default() };
        let Ok(translation) = translate::translate(host.db(), file, &options, &Default::default())
        else {
            continue;
        };
        let (mut streams, mut types) = (Vec::new(), Vec::new());
        let items = Ast::new(&[analysis::syntax::hll::parse(&translation.text)]).items;
        declared(&items, "", &mut streams, &mut types);
        let aliases = types.iter().enumerate().map(|(index, it)| format!("Types: {it} T{index};"));
        let outputs = streams.iter().map(|stream| format!("Outputs: {stream};"));
        let text: Vec<_> = aliases.chain(outputs).chain(["Outputs: No::such;".into()]).collect();
        let uses = host.set_file(&probe, &text.join("\n"));
        let faults = findings::diagnostics(host.db(), uses).into_iter();
        let faults: Vec<_> = faults.map(|fault| fault.message).collect();
        assert_eq!(faults, ["there is no namespace `No` here"], "{}", path.display());

        let mut offered = BTreeSet::new();
        completed(&mut host, &probe, "::", &mut offered);
        let lacking = offered.into_iter().filter(|offered| !streams.contains(offered));
        let name = path.file_name().unwrap().display().to_string();
        surplus.extend(lacking.map(|lacking| format!("{name}: {lacking}")));
        roots += 1;
    }
    (roots, surplus)
}

#[test]
fn the_paths_are_those_that_the_translation_declares() {
    let (roots, surplus) = compare_with_translations(&Scratch::new(YARD).path(""));
    assert_eq!((roots, surplus), (3, Vec::new()));
    for example in ["toy", "trpl", "block", "refsees-trains", "astd-trains", "railground"] {
        let (roots, surplus) = compare_with_translations(&root().join("examples").join(example));
        assert!(roots >= 3 && surplus.is_empty(), "{example}: {surplus:#?}");
    }
}

#[test]
fn an_edit_to_a_comment_or_a_requirement_does_not_list_the_paths_again() {
    let (mut host, log) = Host::with_log();
    let mut lists_paths = |machine: &str, rules: &str| {
        let fixture = format!("//- Gate.mch\n{machine}\n//- rules.hll\nOutputs: {rules};");
        let rules = host.set_fixture(&fixture)[1];
        assert_eq!(findings::diagnostics(host.db(), rules), []);
        log.take(host.db()).iter().any(|query| query == "stable_paths")
    };
    assert!(lists_paths("MACHINE Gate SETS Side = {up, down} END", "Gate::up"));
    assert!(!lists_paths("/* Why. */ MACHINE Gate SETS Side = {up, down} END", "Gate::down"));
    assert!(lists_paths("MACHINE Gate SETS Side = {up, down, ajar} END", "Gate::ajar"));
}

#[test]
#[ignore = "needs the corpus"]
fn no_name_of_a_translated_public_model_is_an_unknown_path() {
    let workbook = Path::new(&std::env::var("BALISE_CORPUS").unwrap()).join("workbook");
    let folders = std::fs::read_dir(workbook).unwrap().map(|entry| entry.unwrap().path());
    let roots = folders.filter(|it| it.is_dir()).map(|it| compare_with_translations(&it).0);
    assert!(roots.sum::<usize>() > 0);
}

/// The messages of `check` on a project whose `rules.hll` has this proof obligation.
fn messages(scratch: &Scratch, obligation: &str) -> Vec<String> {
    scratch.write("rules.hll", format!("Proof Obligations: {obligation};"));
    let report = scratch.json("check rules.hll");
    let diagnostics = report["diagnostics"].as_array().unwrap().iter();
    diagnostics.map(|it| it["message"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn check_reports_the_unknown_names_that_verify_reports() {
    let scratch = Scratch::new(YARD);
    for (obligation, message) in [
        ("lhs::Door::lmap = Door::red", "`lhs::Door` has no stream `lmap`"),
        ("lhs::Door::befor::lamp = Door::red", "`lhs::Door` has no namespace `befor`"),
        ("Yrad::called::leave", "there is no namespace `Yrad` here"),
        ("lhs::Door::state = 1", "`lhs::Door` has no stream `state`"),
        ("lhs::Door::called::service", "`lhs::Door::called` has no stream `service`"),
        ("Yard_i_1::first", "there is no namespace `Yard_i_1` here"),
        ("missing[0]", "there is no stream `missing` here"),
    ] {
        assert_eq!(messages(&scratch, obligation), [message]);
        let run = scratch.run("verify Yard_i.imp");
        assert!((run.stdout + &run.stderr).contains(message), "{obligation}");
    }
    let reopened = "true; Namespaces: Yard { Definitions: own := called::leave; } \
                    Outputs: Yard::own";
    assert_eq!(messages(&scratch, reopened), [""; 0]);
}

#[test]
fn a_file_that_no_settings_list_may_fit_any_root() {
    let scratch = Scratch::new(YARD);
    for settings in ["root = 'Yard_i.imp'", ""] {
        scratch.write("balise.toml", settings);
        assert_eq!(messages(&scratch, "Door::called::service & lhs::Door::called::push"), [""; 0]);
        let unknown = messages(&scratch, "Door::called::servic");
        assert_eq!(unknown, ["`Door::called` has no stream `servic`"]);
    }
}

#[test]
fn an_uncalled_operation_is_an_error_only_under_a_known_root() {
    let scratch = Scratch::new(YARD);
    scratch.write("balise.toml", "");
    assert_eq!(messages(&scratch, "lhs::Door::called::service"), [""; 0]);
    scratch.write("balise.toml", "root = 'Yard_i.imp'");
    assert_eq!(messages(&scratch, "lhs::Door::called::service").len(), 1);
}

#[test]
fn a_listed_file_must_fit_each_of_its_models() {
    let scratch = Scratch::new(YARD);
    scratch.replace("balise.toml", "./Yard_i.imp", "Yard.mch");
    assert_eq!(messages(&scratch, "Yard::called::leave"), [""; 0]);
    assert_eq!(messages(&scratch, "lhs::Door::called::push").len(), 1);
}

#[test]
fn paths_are_not_checked_against_faulty_b() {
    let scratch = Scratch::new(YARD);
    scratch.replace("Yard_i.imp", "lhs.push(speed)", "lhs.psh(speed)");
    assert_eq!(messages(&scratch, "lhs::Door::called::push"), [""; 0]);
}

fn labels(editor: &mut Editor, name: &str, version: u64, start: &str) -> Vec<String> {
    let text = format!("Outputs: {start}");
    editor.client.change(&editor.scratch.path(name), version, json!({ "text": text })).unwrap();
    let position = json!({ "line": 0, "character": text.len() });
    let at = json!({ "textDocument": { "uri": editor.uri(name) }, "position": position });
    let items = editor.request("textDocument/completion", at);
    items.as_array().unwrap().iter().map(|item| item["label"].as_str().unwrap().into()).collect()
}

#[test]
fn paths_are_completed_in_listed_and_unlisted_files() {
    let mut editor = Editor::new(Scratch::example("trpl"), json!({ "proveOn": "demand" }));
    for name in ["requirements.hll", "environment.hll"] {
        editor.open(name);
        let members = labels(&mut editor, name, 2, "TrainPositioning::");
        for wanted in ["v_segment", "before", "called", "findLoc"] {
            assert!(members.contains(&wanted.into()), "{members:?}");
        }
        let inputs = labels(&mut editor, name, 3, "TrainPositioning::findLoc::i_");
        assert_eq!(inputs, ["i_seg", "i_abs", "i_dep"]);
        assert!(labels(&mut editor, name, 4, "Tra").contains(&"TrainPositioning".into()));
    }
}

fn file_names(locations: &Value) -> BTreeSet<String> {
    let name = |it: &Value| path_of(&it["uri"]).file_name().unwrap().display().to_string();
    locations.as_array().unwrap().iter().map(name).collect()
}

#[test]
fn hover_definition_and_references_cross_the_languages() {
    let mut editor = Editor::new(Scratch::new(YARD), json!({ "proveOn": "demand" }));
    editor.open("rules.hll");
    let hover = editor.request("textDocument/hover", editor.at("rules.hll", "lamp")).to_string();
    for wanted in ["lamp : Colour", "What the driver sees", "lhs.Door", "at the end of the cycle"] {
        assert!(hover.contains(wanted), "{hover}");
    }
    let hover = editor.request("textDocument/hover", editor.at("rules.hll", "force")).to_string();
    assert!(hover.contains("force : 0..3") && hover.contains("last call"), "{hover}");

    let found = editor.request("textDocument/definition", editor.at("rules.hll", "lamp"));
    assert_eq!(found[0]["uri"], editor.uri("Door.mch"));
    assert_eq!(found[0]["range"]["start"], editor.at("Door.mch", "lamp")["position"]);
    for name in ["rules.hll", "Yard_i.imp"] {
        let mut at = editor.at(name, "push");
        at["context"] = json!({ "includeDeclaration": true });
        let found = file_names(&editor.request("textDocument/references", at));
        assert_eq!(Vec::from_iter(found), ["Door.mch", "Yard_i.imp", "rules.hll"]);
    }
}

#[test]
fn a_misspelt_path_is_marked_while_typing_and_has_a_fix() {
    let mut editor = Editor::new(Scratch::example("trpl"), json!({ "proveOn": "demand" }));
    editor.open("environment.hll");
    editor.edit("environment.hll", 2, "o_dep", "o_dpe");
    let found = editor.diagnostics("environment.hll", |found| !found.is_empty());
    assert_eq!(found[0]["code"], "hll-unknown-name");
    let request = json!({
        "textDocument": { "uri": editor.uri("environment.hll") },
        "range": found[0]["range"],
        "context": { "diagnostics": found },
    });
    let actions = editor.request("textDocument/codeAction", request);
    assert_eq!(actions[0]["title"], "Change to `o_dep`");
}

/// Renames the first `old` of a file, and applies the change to the disk.
fn rename(scratch: &Scratch, name: &str, old: &str, new: &str) -> Result<(), String> {
    let operations = json!({ "documentChanges": true, "resourceOperations": ["create", "rename"] });
    let capabilities = json!({ "workspace": { "workspaceEdit": operations } });
    let (folder, settings) = (scratch.path(""), json!({ "proveOn": "demand" }));
    let mut client =
        Client::start(&mut scratch.command(), &[&folder], capabilities, settings).unwrap();
    let text = scratch.read(name);
    let before = &text[..text.find(old).unwrap()];
    let (line, column) = (before.matches('\n').count(), before.rsplit('\n').next().unwrap().len());
    let request = json!({
        "textDocument": { "uri": crate::editor::uri(&scratch.path(name)) },
        "position": { "line": line, "character": column },
        "newName": new,
    });
    let change = client.request("textDocument/rename", request).map_err(|it| it.to_string())?;
    for operation in change["documentChanges"].as_array().unwrap() {
        if operation["kind"] == "rename" {
            std::fs::rename(path_of(&operation["oldUri"]), path_of(&operation["newUri"])).unwrap();
            continue;
        }
        let path = path_of(&operation["textDocument"]["uri"]);
        let text = std::fs::read_to_string(&path).unwrap();
        let mut lines: Vec<String> = text.split('\n').map(String::from).collect();
        for edit in operation["edits"].as_array().unwrap().iter().rev() {
            let number =
                |end: &str, unit: &str| edit["range"][end][unit].as_u64().unwrap() as usize;
            let columns = number("start", "character")..number("end", "character");
            lines[number("start", "line")]
                .replace_range(columns, edit["newText"].as_str().unwrap());
        }
        std::fs::write(path, lines.join("\n")).unwrap();
    }
    Ok(())
}

#[test]
fn renaming_updates_the_requirements_and_the_settings() {
    let scratch = Scratch::new(YARD);
    for (file, old, new) in [
        ("Door.mch", "state", "mode"),
        ("rules.hll", "lamp", "cast"),
        ("Door.mch", "push", "press"),
        ("Yard_i.imp", "speed", "pace"),
        ("Yard.mch", "leave", "depart"),
        ("Door.mch", "TRACK", "LANE"),
        ("Door.mch", "Door", "Gate"),
        ("Yard_i.imp", "Yard_i", "Depot_i"),
        ("Yard.mch", "Yard", "Depot"),
    ] {
        rename(&scratch, file, old, new).unwrap();
    }
    let rules = "Proof Obligations:
  lhs::Gate::called::press -> lhs::Gate::'cast' = Gate::green;
  rhs::Gate::before::'mode.pos' <= 3 # lhs::Gate::press::force = Depot::enter::pace;
  Depot::operation::chosen = Depot::operation::depart -> Depot::called::depart # Depot_i_0::first;
";
    assert_eq!(scratch.read("rules.hll"), rules);
    let settings = Scratch::new(YARD).read("balise.toml");
    let settings = settings.replace("Yard", "Depot").replace("Door", "Gate");
    assert_eq!(scratch.read("balise.toml"), settings.replace("TRACK", "LANE"));
    let run = scratch.run("verify Depot_i.imp");
    assert_eq!(run.status, 0, "{}{}", run.stdout, run.stderr);
}

#[test]
fn a_size_stays_for_another_set_of_the_old_name() {
    let scratch = Scratch::new(YARD);
    scratch.write("Spare.mch", "MACHINE Spare SETS TRACK END");
    rename(&scratch, "Door.mch", "TRACK", "LANE").unwrap();
    assert!(scratch.read("balise.toml").contains("[set-sizes]\nLANE = 4\nTRACK = 4\n"));
}

#[test]
fn a_rename_that_would_change_the_meaning_of_a_path_is_refused() {
    let scratch = Scratch::new(YARD);
    scratch.write("rules.hll", "Outputs: Yard::called::leave; Yard::operation::leave;");
    let refusal = rename(&scratch, "Yard.mch", "leave", "chosen").unwrap_err();
    assert!(refusal.contains("rules.hll"), "{refusal}");
}

#[test]
fn a_saved_translation_does_not_stand_for_the_b() {
    let scratch = Scratch::new(YARD);
    scratch.write("saved.hll", scratch.run("translate Yard_i.imp").stdout);
    rename(&scratch, "Door.mch", "push", "press").unwrap();
    assert!(scratch.read("rules.hll").contains("called::press"));
    let unknown = messages(&scratch, "lhs::Door::called::push");
    assert_eq!(unknown, ["`lhs::Door::called` has no stream `push`"]);
}
