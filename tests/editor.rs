//! A scratch project with the language server running on it.

use serde_json::{Value, json};

pub use self::client::{Client, uri};
use crate::support::Scratch;

#[path = "../xtask/src/client.rs"]
mod client;

pub struct Editor {
    pub client: Client,
    pub scratch: Scratch,
}

impl Editor {
    pub fn new(scratch: Scratch, settings: Value) -> Editor {
        Editor::with_encoding(scratch, settings, "utf-16")
    }

    pub fn with_encoding(scratch: Scratch, settings: Value, encoding: &str) -> Editor {
        let command = scratch.command();
        Editor::start(scratch, command, settings, encoding)
    }

    /// `command` is [`Scratch::command`], perhaps with more in its environment.
    pub fn start(
        scratch: Scratch,
        mut command: std::process::Command,
        settings: Value,
        encoding: &str,
    ) -> Editor {
        let capabilities = json!({
            "general": { "positionEncodings": [encoding] },
            "window": { "workDoneProgress": true, "showDocument": { "support": true } },
            "textDocument": {
                "publishDiagnostics": { "relatedInformation": true },
                "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
                "codeAction": {
                    "codeActionLiteralSupport": { "codeActionKind": { "valueSet": [] } },
                },
            },
        });
        scratch.write(".tmp/keep", "");
        let client = Client::start(
            command.env("TMPDIR", scratch.path(".tmp")),
            &[&scratch.path("")],
            capabilities,
            settings,
        );
        Editor { client: client.unwrap(), scratch }
    }

    pub fn uri(&self, name: &str) -> String {
        uri(&self.scratch.path(name))
    }

    pub fn open(&mut self, name: &str) {
        self.client.open(&self.scratch.path(name), &self.scratch.read(name)).unwrap();
    }

    /// The start of the first `needle` in a saved file, whose line must be ASCII up to there.
    pub fn at(&self, name: &str, needle: &str) -> Value {
        let text = self.scratch.read(name);
        let before = &text[..text.find(needle).unwrap()];
        let (line, column) = (before.matches('\n').count(), before.rsplit('\n').next().unwrap());
        let (uri, position) = (self.uri(name), json!({ "line": line, "character": column.len() }));
        json!({ "textDocument": { "uri": uri }, "uri": uri, "position": position })
    }

    /// Sends the saved text with one replacement, as a version that is not saved.
    pub fn edit(&mut self, name: &str, version: u64, old: &str, new: &str) {
        let text = self.scratch.read(name);
        assert!(text.contains(old));
        self.client
            .change(
                &self.scratch.path(name),
                version,
                json!({ "text": text.replacen(old, new, 1) }),
            )
            .unwrap();
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.client.request(method, params).unwrap()
    }

    pub fn command(&mut self, name: &str, target: Value) -> Value {
        self.request("workspace/executeCommand", json!({ "command": name, "arguments": [target] }))
    }

    pub fn changed_on_disk(&mut self, name: &str) {
        let changes = json!({ "changes": [{ "uri": self.uri(name), "type": 2 }] });
        self.client.notify("workspace/didChangeWatchedFiles", changes).unwrap();
    }

    /// Waits until a file's diagnostics are as wanted, and drops those published for it before.
    pub fn diagnostics(&mut self, name: &str, is_wanted: impl Fn(&[Value]) -> bool) -> Vec<Value> {
        let path = self.scratch.path(name);
        loop {
            let is_of_file = |file: &Value| path_of(&file["uri"]) == path;
            let published =
                self.client.wait("textDocument/publishDiagnostics", is_of_file).unwrap();
            let found = published["diagnostics"].as_array().unwrap();
            if is_wanted(found) {
                return found.clone();
            }
        }
    }

    /// Waits until no proof of this version is running, and gives the obligations.
    pub fn settled(&mut self, name: &str, version: u64) -> Vec<Value> {
        let uri = self.uri(name);
        let is_settled = |file: &Value| {
            file["uri"] == uri && file["version"] == version && file["isSettled"] == true
        };
        self.client.wait("balise/obligationsChanged", is_settled).unwrap()["obligations"]
            .as_array()
            .unwrap()
            .clone()
    }

    /// The text and the request of the next document that the server shows.
    pub fn shown(&mut self) -> (String, Value) {
        let request = self.client.wait("window/showDocument", |_| true).unwrap();
        (std::fs::read_to_string(path_of(&request["uri"])).unwrap(), request)
    }

    /// Shuts the server down, and gives its exit status.
    pub fn leave(&mut self) -> Option<i32> {
        self.request("shutdown", Value::Null);
        self.client.notify("exit", Value::Null).unwrap();
        self.client.server.wait().unwrap().code()
    }

    /// The live processes, the server aside, that have this project's cache in their environment:
    /// its solvers.
    pub fn solvers(&self) -> Vec<String> {
        let mark = format!("BALISE_CACHE_DIR={}", self.scratch.path(".cache").display());
        let processes = std::fs::read_dir("/proc").unwrap().flatten();
        let is_ours = |path: std::path::PathBuf| {
            String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).contains(&mark)
        };
        let ours = processes.filter(|process| is_ours(process.path().join("environ")));
        ours.map(|process| process.file_name().to_string_lossy().into_owned())
            .filter(|id| *id != self.client.server.id().to_string())
            .collect()
    }
}

pub fn path_of(uri: &Value) -> std::path::PathBuf {
    tower_lsp::lsp_types::Url::parse(uri.as_str().unwrap()).unwrap().to_file_path().unwrap()
}

/// Waits for something that happens soon, but is not announced.
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    for _ in 0..1200 {
        if holds() {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    panic!("never: {what}");
}
