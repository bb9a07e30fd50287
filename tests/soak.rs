//! Seeded random edits, requests, cancellations and file events, after which the server must be as
//! good as new.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::editor::{Editor, eventually};
use crate::support::Scratch;

const OPEN: [&str; 3] = ["TrainPositioning_i.imp", "TrainPositioning.mch", "requirements.hll"];
const ON_DISK: [&str; 2] = ["Odometer.mch", "Line_i.imp"];
const SCRAPS: &[&str] =
    &["", "", " ", "1", "+ 1", "END", "(", "&", ";", "l_x", "/*", "é", "\n", "IF", ":=", "\"", "'"];
const REQUESTS: &[&str] = &[
    "hover",
    "completion",
    "definition",
    "declaration",
    "implementation",
    "references",
    "documentHighlight",
    "signatureHelp",
    "documentSymbol",
    "foldingRange",
    "semanticTokens/full",
    "codeLens",
    "inlayHint",
    "codeAction",
    "formatting",
    "prepareCallHierarchy",
];

#[test]
fn the_server_survives_and_agrees_with_a_fresh_one() {
    let steps: u64 = std::env::var("BALISE_CASES").map_or(600, |steps| steps.parse().unwrap());
    let settings = json!({ "timeout": 60, "versionHints": true, "cache": false });
    let (mut editor, mut rng) =
        (Editor::new(Scratch::example("trpl"), settings.clone()), Rng::with_seed(7));
    let originals = ON_DISK.map(|name| editor.scratch.read(name));
    let mut texts = OPEN.map(|name| editor.scratch.read(name));
    for name in OPEN.iter() {
        editor.open(name);
    }
    let (mut published, mut memory) = (BTreeMap::new(), Vec::new());
    for version in 1..=steps {
        let which = rng.usize(..OPEN.len());
        match rng.u8(..100) {
            0..45 => edit(&mut editor, &mut rng, OPEN[which], &mut texts[which], version),
            45..70 => {
                texts[which] = editor.scratch.read(OPEN[which]);
                editor.edit(OPEN[which], version, "", "");
            }
            70..92 => ask(&mut editor, &mut rng, OPEN[which], &texts[which]),
            92..95 => drop(editor.command(
                ["balise.cancel", "balise.prove", "balise.verify"][rng.usize(..3)],
                json!({ "uri": editor.uri(OPEN[which]) }),
            )),
            _ => {
                let which = rng.usize(..ON_DISK.len());
                match rng.u8(..4) {
                    0 => drop(std::fs::remove_file(editor.scratch.path(ON_DISK[which]))),
                    _ => editor.scratch.write(ON_DISK[which], &originals[which]),
                }
                editor.changed_on_disk(ON_DISK[which]);
            }
        }
        // Now and then the user pauses, so that proofs and model checking get under way.
        if version % 100 == 0 {
            std::thread::sleep(std::time::Duration::from_millis(400));
            memory.push(resident_megabytes(editor.client.server.id()));
            collect(&mut editor, &mut published);
        }
    }
    let (early, late) = memory.split_at(memory.len() / 2);
    let [early, late] = [early, late].map(|half| half.iter().copied().max().unwrap_or_default());
    println!("{steps} steps: at most {early} MB in the first half, {late} MB in the second");
    assert!(late <= early + 40, "{memory:?}");

    // The last texts have a syntax error in one operation and a false goal in another.
    for (name, text) in ON_DISK.iter().zip(&originals) {
        editor.scratch.write(name, text);
        editor.changed_on_disk(name);
    }
    editor.scratch.replace(OPEN[0], "o_abs := v_absOnSegment", "o_abs := (");
    editor.scratch.replace(OPEN[0], "o_seg := v_segment", "o_seg := 1");
    for name in OPEN.iter() {
        editor.edit(name, steps + 1, "", "");
    }
    let mut fresh = Editor::new(Scratch::copy(&editor.scratch.path("")), settings);
    for name in OPEN.iter() {
        fresh.open(name);
    }
    let mut expected = BTreeMap::new();
    eventually("the diagnostics are those of a fresh server", || {
        collect(&mut editor, &mut published);
        collect(&mut fresh, &mut expected);
        published == expected && format!("{expected:?}").contains("refuted-obligation")
    });
    assert_eq!(editor.leave(), Some(0));
    eventually("the solvers end", || editor.solvers().is_empty());
}

/// With the lamps, a project of three models: two of HLL alone, and one of B.
const COUNTER: &str = "//- Counter.mch
MACHINE Counter CONCRETE_VARIABLES count INVARIANT count : 0..3 INITIALISATION count := 0
OPERATIONS step = BEGIN count :: 0..3 END END
//- Counter_i.imp
IMPLEMENTATION Counter_i REFINES Counter INITIALISATION count := 0
OPERATIONS step = IF count < 2 THEN count := count + 1 END END
//- low.hll
Definitions: Low := Counter::count <= 2;
Proof Obligations: Low;
";

/// A file, and two texts of which an edit puts one in place of the other.
const TOGGLES: &[[&str; 3]] = &[
    ["Counter.mch", "count : 0..3", "count : 0..1"],
    ["Counter_i.imp", "count < 2", "count < 3"],
    ["Counter_i.imp", "count + 1", "count + (1"],
    ["low.hll", "<= 2", "<= 3"],
    ["lamp.hll", "false, press", "false, false"],
    ["safety.hll", "~lit", "press # ~press"],
    ["comfort.hll", "-> lit", "-> ~lit"],
    ["idle.hll", " ~press", " press"],
    ["balise.toml", "'safety.hll']", "'safety.hll', 'idle.hll']"],
];

#[test]
fn after_any_opens_closes_and_edits_the_verdicts_are_those_of_verify() {
    let rounds: u64 = std::env::var("BALISE_CASES").map_or(12, |cases| cases.parse().unwrap());
    let scratch = Scratch::new(&format!("{}{COUNTER}", crate::models::LAMPS));
    scratch.replace("balise.toml", "", "root = 'Counter_i.imp'\nrequirements = ['low.hll']\n");
    // This copy has the texts of the editor, whether or not they are saved.
    let typed = Scratch::copy(&scratch.path(""));
    let mut editor = Editor::new(scratch, json!({ "timeout": 60, "showsTraces": true }));
    let (mut rng, mut open, mut version) = (Rng::with_seed(14), BTreeSet::new(), 0);
    let (mut status, mut seen) = (Value::Null, BTreeSet::new());
    for round in 0..rounds {
        for _ in 0..rng.usize(1..12) {
            let [name, one, other] = TOGGLES[rng.usize(..TOGGLES.len())];
            let document = json!({ "textDocument": { "uri": editor.uri(name) } });
            let (text, choice) = (typed.read(name), rng.u8(..10));
            if open.insert(name) {
                editor.open(name);
            }
            match choice {
                0..4 if text.contains(one) => typed.replace(name, one, other),
                0..4 => typed.replace(name, other, one),
                4..6 if name != "balise.toml" => typed.replace(name, "", "/* é */\n"),
                6 => {
                    if rng.bool() {
                        editor.scratch.write(name, &text);
                    }
                    editor.client.notify("textDocument/didClose", document).unwrap();
                    typed.write(name, editor.scratch.read(name));
                    open.remove(name);
                }
                7 => {
                    drop(editor.command("balise.tryConstraints", document["textDocument"].clone()))
                }
                _ => {}
            }
            if open.contains(name) && typed.read(name) != text {
                version += 1;
                let change = json!({ "text": typed.read(name) });
                editor.client.change(&editor.scratch.path(name), version, change).unwrap();
            }
        }
        let expected = verdicts(&typed.json("verify . --timeout 240")["models"]);
        eventually(&format!("round {round} ends with {expected:?}"), || {
            editor.request("workspace/symbol", json!({ "query": "?" }));
            for mut message in editor.client.unread.drain(..) {
                assert!(!message.to_string().contains("fault in Balise"), "{message}");
                if message["method"] == "balise/modelsChanged" {
                    status = message["params"]["models"].take();
                }
            }
            let is_due = |model: &Value| model["state"] != "done" && model["state"] != "refused";
            status.as_array().is_some_and(|all| !all.iter().any(is_due))
                && verdicts(&status) == expected
        });
        seen.extend(expected);
    }
    let seen = format!("{seen:?}");
    assert!(seen.contains("valid") && seen.contains("falsified"), "{seen}");
}

/// The name, the verdict and the place of each property of each model that is no trial.
fn verdicts(models: &Value) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    for model in models.as_array().unwrap().iter().filter(|model| model["trial"].is_null()) {
        for property in model["properties"].as_array().unwrap() {
            let members = ["name", "verdict", "file", "line", "column", "end_line", "end_column"];
            found.insert(format!("{} {}", model["name"], json!(members.map(|it| &property[it]))));
        }
    }
    found
}

fn position(text: &str, offset: usize) -> Value {
    let before = &text[..offset];
    json!({ "line": before.matches('\n').count(), "character": before.rsplit('\n').next().unwrap().encode_utf16().count() })
}

fn edit(editor: &mut Editor, rng: &mut Rng, name: &str, text: &mut String, version: u64) {
    let digits: Vec<usize> = text.match_indices(['0', '1']).map(|(at, _)| at).collect();
    // Half the edits keep the text well formed, and so make new goals.
    let (start, length, scrap) = match rng.choice(digits).filter(|_| rng.bool()) {
        Some(digit) => (digit, 1, rng.u32(..500).to_string()),
        None => (
            text.floor_char_boundary(rng.usize(..=text.len())),
            rng.usize(..6),
            SCRAPS[rng.usize(..SCRAPS.len())].to_owned(),
        ),
    };
    let end = text.floor_char_boundary(start + length);
    let range = json!({ "start": position(text, start), "end": position(text, end) });
    editor
        .client
        .change(&editor.scratch.path(name), version, json!({ "range": range, "text": scrap }))
        .unwrap();
    text.replace_range(start..end, &scrap);
}

fn ask(editor: &mut Editor, rng: &mut Rng, name: &str, text: &str) {
    let at = position(text, text.floor_char_boundary(rng.usize(..=text.len())));
    let params = json!({
        "textDocument": { "uri": editor.uri(name) }, "position": at, "range": { "start": position(text, 0), "end": at },
        "context": { "includeDeclaration": true, "diagnostics": [], "triggerKind": 1, "isRetrigger": false }, "options": { "tabSize": 4, "insertSpaces": true },
    });
    let id = editor
        .client
        .ask(&format!("textDocument/{}", REQUESTS[rng.usize(..REQUESTS.len())]), params)
        .unwrap();
    match rng.u8(..4) {
        0 => editor.client.notify("$/cancelRequest", json!({ "id": id })).unwrap(),
        1 => {}
        _ => assert_eq!(editor.client.response(id).unwrap()["error"], Value::Null),
    }
}

/// Reads what the server has sent, in which only cancellation may have failed a request, into
/// diagnostics by file.
fn collect(editor: &mut Editor, published: &mut BTreeMap<String, String>) {
    editor.request("workspace/symbol", json!({ "query": "?" }));
    let folder = editor.uri("");
    for message in editor.client.unread.drain(..) {
        assert!(!message.to_string().contains("fault in Balise"), "{message}");
        assert!(
            [Value::Null, json!(-32800), json!(-32801)].contains(&message["error"]["code"]),
            "{message}"
        );
        if message["method"] == "textDocument/publishDiagnostics" {
            let [name, found] = ["uri", "diagnostics"]
                .map(|member| message["params"][member].to_string().replace(&folder, ""));
            published.insert(name, found);
        }
    }
    published.retain(|_, found| found != "[]");
}

fn resident_megabytes(process: u32) -> u64 {
    let pages = std::fs::read_to_string(format!("/proc/{process}/statm")).unwrap();
    pages.split(' ').nth(1).unwrap().parse::<u64>().unwrap() / 256
}
