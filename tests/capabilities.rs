//! The server keeps to what each client says that it can do, and to the rules of LSP 3.17.

use std::io::Write;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use crate::editor::{Client, Editor, eventually};
use crate::support::Scratch;

const PROJECT: &str = "//- Gate.mch
MACHINE Gate
OPERATIONS
    move(angle, speed) = PRE angle : NAT & speed : NAT THEN skip END
END
//- Post.mch
MACHINE Post
INCLUDES Gate
OPERATIONS
    run = move(1, 2)
END
";

/// An editor that declares only these capabilities.
pub fn declaring(fixture: &str, capabilities: Value) -> Editor {
    let scratch = Scratch::new(fixture);
    let (folder, settings) = (scratch.path(""), json!({ "proveOn": "demand" }));
    let client = Client::start(&mut scratch.command(), &[&folder], capabilities, settings);
    Editor { client: client.unwrap(), scratch }
}

/// The code actions that change something, at the first `needle` of a file.
pub fn actions(editor: &mut Editor, name: &str, needle: &str) -> Vec<Value> {
    let at = editor.at(name, needle);
    let request = json!({
        "textDocument": at["textDocument"],
        "range": { "start": at["position"], "end": at["position"] },
        "context": { "diagnostics": [], "triggerKind": 2 },
    });
    editor.request("textDocument/codeAction", request).as_array().unwrap().clone()
}

pub fn with_literals(operations: &[&str]) -> Value {
    let literals = json!({ "codeActionKind": { "valueSet": ["quickfix", "refactor"] } });
    json!({
        "window": { "showDocument": { "support": true } },
        "workspace": { "workspaceEdit": { "resourceOperations": operations } },
        "textDocument": { "codeAction": { "codeActionLiteralSupport": literals } },
    })
}

#[test]
fn symbols_are_nested_and_parameters_are_offsets_only_on_request() {
    let answers = |capabilities| {
        let mut editor = declaring(PROJECT, capabilities);
        let at = editor.at("Post.mch", "2)");
        let help = editor.request("textDocument/signatureHelp", at.clone());
        let symbols = editor.request("textDocument/documentSymbol", at);
        (symbols, help["signatures"][0]["parameters"][1]["label"].clone())
    };
    let (symbols, label) = answers(json!({}));
    let symbols = symbols.as_array().unwrap();
    assert!(symbols.iter().all(|it| it["location"].is_object() && it["children"].is_null()));
    assert!(symbols.iter().any(|it| it["name"] == "run" && it["containerName"].is_string()));
    assert!(label.as_str().unwrap().starts_with("speed"), "{label}");

    let parameters = json!({ "parameterInformation": { "labelOffsetSupport": true } });
    let (symbols, label) = answers(json!({ "textDocument": {
        "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
        "signatureHelp": { "signatureInformation": parameters },
    } }));
    assert!(symbols[0]["children"].is_array() && label.is_array(), "{symbols} {label}");
}

#[test]
fn without_literals_a_fix_is_a_command_that_applies_its_edit() {
    let fixture = "//- Gate.mch\nMACHINE Gate CONSTANTS width PROPERTIES width > 0 END";
    assert!(actions(&mut declaring(fixture, json!({})), "Gate.mch", "width >").is_empty());

    let mut editor = declaring(fixture, json!({ "workspace": { "applyEdit": true } }));
    let offered = actions(&mut editor, "Gate.mch", "width >");
    assert!(offered.iter().all(|it| it["command"].is_string() && it["edit"].is_null()));
    editor.request("workspace/executeCommand", offered[0].clone());
    let request = editor.client.wait("workspace/applyEdit", |_| true).unwrap();
    let edits = &request["edit"]["changes"][editor.uri("Gate.mch")];
    assert_eq!(edits[0]["newText"], "width : INTEGER & ");
}

#[test]
fn creating_and_renaming_files_are_each_asked_only_of_a_client_that_can() {
    for (operation, can_create) in [("create", true), ("rename", false)] {
        let mut editor = declaring(PROJECT, with_literals(&[operation]));
        assert_eq!(actions(&mut editor, "Gate.mch", "Gate").is_empty(), !can_create);
        let mut request = editor.at("Gate.mch", "Gate");
        request["newName"] = json!("Barrier");
        match editor.client.request("textDocument/rename", request) {
            Ok(edit) => assert!(!can_create && edit.to_string().contains(r#""kind":"rename""#)),
            Err(error) => assert!(can_create && error.to_string().contains("does not offer")),
        }
    }
}

#[test]
fn an_untitled_buffer_is_read_in_its_language() {
    let mut editor = declaring("", json!({}));
    for (number, language, text) in [
        (1, "b", "MACHINE Gate ASSERTIONS width > 0 END"),
        (2, "eventb", "context Gate axioms @a width > 0 end"),
        (3, "hll", "Outputs: width;"),
    ] {
        let uri = format!("untitled:Untitled-{number}");
        let document = json!({ "uri": uri, "languageId": language, "version": 1, "text": text });
        editor.client.notify("textDocument/didOpen", json!({ "textDocument": document })).unwrap();
        let is_checked = |file: &Value| file["uri"] == uri && file["diagnostics"] != json!([]);
        let file = editor.client.wait("textDocument/publishDiagnostics", is_checked).unwrap();
        let [only] = &file["diagnostics"].as_array().unwrap()[..] else { panic!("{file}") };
        assert!(only["message"].as_str().unwrap().contains("`width`"), "{only}");
    }
}

#[test]
fn a_dollar_request_is_unknown_and_shutdown_takes_an_empty_object() {
    let mut editor = declaring("", json!({}));
    let id = editor.client.ask("$/anything", json!({})).unwrap();
    assert_eq!(editor.client.response(id).unwrap()["error"]["code"], -32601);
    assert_eq!(editor.request("shutdown", json!({})), Value::Null);
    editor.client.notify("exit", json!({})).unwrap();
    assert_eq!(editor.client.server.wait().unwrap().code(), Some(0));
}

/// A server that has been sent `initialize`, and whose input stays open.
fn initialised(scratch: &Scratch, arguments: &[String], parameters: Value) -> Child {
    let mut command = scratch.command();
    command.arg("lsp").args(arguments).stdin(Stdio::piped());
    let output = std::fs::File::create(scratch.path("output")).unwrap();
    let mut server = command.stdout(output).spawn().unwrap();
    let body = json!({ "jsonrpc": "2.0", "id": 1, "method": "initialize", "params": parameters });
    let (input, body) = (server.stdin.as_mut().unwrap(), body.to_string());
    write!(input, "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    eventually("an answer comes", || scratch.read("output").ends_with('}'));
    server
}

#[test]
fn unknown_values_in_initialize_are_ignored() {
    let capabilities = json!({
        "general": { "positionEncodings": ["utf-7", "utf-8"] },
        "workspace": {
            "workspaceEdit": { "resourceOperations": ["copy"], "failureHandling": "retry" },
        },
        "textDocument": { "hover": { "contentFormat": ["asciidoc", "markdown"] } },
    });
    let scratch = Scratch::new("");
    let parameters = json!({ "capabilities": capabilities, "trace": "compact" });
    initialised(&scratch, &[], parameters).wait().unwrap();
    let answer = scratch.read("output");
    assert!(answer.contains(r#""positionEncoding":"utf-8""#), "{answer}");
}

#[test]
fn the_server_ends_with_the_process_of_its_client() {
    for is_by_flag in [true, false] {
        let mut client = Command::new("cat").stdin(Stdio::piped()).spawn().unwrap();
        let (scratch, flag) = (Scratch::new(""), format!("--clientProcessId={}", client.id()));
        let id = (!is_by_flag).then(|| client.id());
        let parameters = json!({ "capabilities": {}, "processId": id });
        let mut server = initialised(&scratch, is_by_flag.then_some(flag).as_slice(), parameters);
        assert!(server.try_wait().unwrap().is_none());
        client.wait().unwrap();
        eventually("the server ends", || server.try_wait().unwrap().is_some());
        assert_eq!(server.wait().unwrap().code(), Some(1));
    }
}
