//! The language server knows a file by its path, however the editor spells its URI.

use serde_json::{Value, json};

use crate::editor::{Editor, path_of, uri};
use crate::support::Scratch;

const PUBLISH: &str = "textDocument/publishDiagnostics";
const FAULTY: &str = "MACHINE Gate CONSTANTS width PROPERTIES width : NAT1 & width < height END";

/// A folder, and how some editor spells it.
const SPELLINGS: [(&str, &str); 6] = [
    ("Sécurité (v2)", "S%C3%A9curit%C3%A9%20%28v2%29"),
    ("Sécurité (v2)", "S%c3%a9curit%c3%a9%20(v2)"),
    ("[a]+b,c", "%5Ba%5D%2Bb%2Cc"),
    ("[a]+b,c", "%5ba%5d+b,c"),
    ("50% #1 a&b=c@d", "50%25%20%231%20a%26b%3Dc%40d"),
    ("plain", "%70lain"),
];

fn open(editor: &mut Editor, uri: &str, text: &str) {
    let document = json!({ "uri": uri, "languageId": "b", "version": 0, "text": text });
    editor.client.notify("textDocument/didOpen", json!({ "textDocument": document })).unwrap();
}

/// The next diagnostics of the file, under any spelling.
fn published(editor: &mut Editor, name: &str) -> Value {
    let path = editor.scratch.path(name);
    editor.client.wait(PUBLISH, |file| path_of(&file["uri"]) == path).unwrap()
}

#[test]
fn opening_and_closing_a_file_keeps_its_errors() {
    for (folder, spelling) in SPELLINGS {
        let name = format!("{folder}/Gate.mch");
        let mut editor = Editor::new(Scratch::new(&format!("//- {name}\n{FAULTY}")), json!({}));
        let errors = published(&mut editor, &name)["diagnostics"].take();
        assert_eq!(errors[0]["code"], "unknown-name");

        let own = format!("{}{spelling}/Gate.mch", uri(&editor.scratch.path("")));
        open(&mut editor, &own, FAULTY);
        assert_eq!(
            published(&mut editor, &name),
            json!({ "uri": own, "version": 0, "diagnostics": errors })
        );
        let at = json!({ "textDocument": { "uri": editor.uri(&name) }, "position": { "line": 0, "character": 41 } });
        assert_eq!(editor.request("textDocument/definition", at)[0]["uri"], own);

        editor
            .client
            .notify("textDocument/didClose", json!({ "textDocument": { "uri": own } }))
            .unwrap();
        assert_eq!(published(&mut editor, &name), json!({ "uri": own, "diagnostics": errors }));
        editor.scratch.replace(&name, "height", "9");
        editor.changed_on_disk(&name);
        assert_eq!(published(&mut editor, &name), json!({ "uri": own, "diagnostics": [] }));
    }
}

#[test]
fn the_marks_of_model_checking_follow_a_new_spelling() {
    let (name, text) = ("a+b/rules.hll", "Inputs: bool on; Proof Obligations: on;");
    let mut editor = Editor::new(Scratch::new(&format!("//- {name}\n{text}")), json!({}));
    let (own, other) = (editor.uri(name), editor.uri(name).replace("%2B", "%2b"));
    open(&mut editor, &other, text);
    let marks = editor.diagnostics(name, |found| !found.is_empty());

    open(&mut editor, &own, text);
    assert_eq!(
        published(&mut editor, name),
        json!({ "uri": own, "version": 0, "diagnostics": marks })
    );
}
