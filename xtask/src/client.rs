//! A small blocking LSP client, for the benchmarks, the packages' check and the protocol tests.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

/// Only a hung server takes this long to say anything.
const PATIENCE: Duration = Duration::from_secs(180);

pub struct Client {
    pub server: Child,
    /// The server's notifications and requests that no wait has taken yet. Requests are already
    /// answered.
    pub unread: VecDeque<Value>,
    pub input: ChildStdin,
    output: Receiver<Value>,
    requests: u64,
}

pub fn uri(path: &Path) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte);
    let escape = |byte: u8| {
        if is_plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") }
    };
    format!("file://{}", path.to_string_lossy().bytes().map(escape).collect::<String>())
}

impl Client {
    /// Runs `balise lsp` and initialises it.
    pub fn start(
        balise: &mut Command,
        folders: &[&Path],
        capabilities: Value,
        settings: Value,
    ) -> Result<Client> {
        let mut server = balise.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let input = server.stdin.take().context("no standard input")?;
        let mut reader = BufReader::new(server.stdout.take().context("no standard output")?);
        let (sender, output) = channel();
        std::thread::spawn(move || {
            std::iter::from_fn(|| read(&mut reader)).try_for_each(|message| sender.send(message))
        });
        let mut client = Client { server, unread: VecDeque::new(), input, output, requests: 0 };
        let folders: Value =
            folders.iter().map(|folder| json!({ "uri": uri(folder), "name": "project" })).collect();
        let start = json!({
            "capabilities": capabilities,
            "workspaceFolders": folders,
            "initializationOptions": settings,
        });
        client.request("initialize", start)?;
        client.notify("initialized", json!({}))?;
        Ok(client)
    }

    pub fn open(&mut self, path: &Path, text: &str) -> Result<()> {
        let document = json!({ "uri": uri(path), "languageId": "b", "version": 0, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }))
    }

    /// Sends one content change.
    pub fn change(&mut self, path: &Path, version: u64, change: Value) -> Result<()> {
        let document = json!({ "uri": uri(path), "version": version });
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": [change] }),
        )
    }

    pub fn notify(&mut self, method: &str, params: Value) -> Result<()> {
        self.send(json!({ "method": method, "params": params }))
    }

    /// The result of a request, which must not fail.
    pub fn request(&mut self, method: &str, params: Value) -> Result<Value> {
        let id = self.ask(method, params)?;
        let mut response = self.response(id)?;
        ensure!(response["error"].is_null(), "{method} failed: {}", response["error"]);
        Ok(response["result"].take())
    }

    /// Sends a request without waiting, and gives its id.
    pub fn ask(&mut self, method: &str, params: Value) -> Result<u64> {
        self.requests += 1;
        self.send(json!({ "id": self.requests, "method": method, "params": params }))?;
        Ok(self.requests)
    }

    pub fn response(&mut self, id: u64) -> Result<Value> {
        self.take(|message| message["id"] == id && message["method"].is_null())
    }

    /// The parameters of the first unread message of this method that `is_wanted`.
    pub fn wait(&mut self, method: &str, is_wanted: impl Fn(&Value) -> bool) -> Result<Value> {
        let message =
            self.take(|message| message["method"] == method && is_wanted(&message["params"]));
        Ok(message.with_context(|| format!("waiting for {method}"))?["params"].take())
    }

    fn send(&mut self, mut message: Value) -> Result<()> {
        message["jsonrpc"] = json!("2.0");
        if let Some(members) = message.as_object_mut() {
            members.retain(|name, value| name != "params" || !value.is_null());
        }
        let body = message.to_string();
        Ok(self
            .input
            .write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())?)
    }

    fn take(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Result<Value> {
        let mut found = self.unread.iter().position(&is_wanted);
        while found.is_none() {
            let message = self
                .output
                .recv_timeout(PATIENCE)
                .context("the server has stopped or is silent")?;
            if !message["method"].is_null() && !message["id"].is_null() {
                let result = if message["method"] == "window/showDocument" {
                    json!({ "success": true })
                } else {
                    Value::Null
                };
                self.send(json!({ "id": message["id"], "result": result }))?;
            }
            found = is_wanted(&message).then_some(self.unread.len());
            self.unread.push_back(message);
        }
        found.and_then(|index| self.unread.remove(index)).context("the message has gone")
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

fn read(reader: &mut impl BufRead) -> Option<Value> {
    let headers = reader.lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let length: usize =
        headers.filter_map(|line| line.strip_prefix("Content-Length: ")?.parse().ok()).last()?;
    let mut body = vec![0; length];
    reader.read_exact(&mut body).ok()?;
    serde_json::from_slice(&body).ok()
}
