//! Stands between standard input and tower-lsp, which would stop reading at the first malformed
//! message.

use std::io::{BufRead, Read};

use serde_json::{Value, json};
use tokio::io::{AsyncWriteExt, DuplexStream};
use tokio::sync::oneshot;
use tower_lsp::jsonrpc::{Request, Response};

use super::capabilities;

/// A message that claims more bytes than this is taken for noise.
const SIZE_LIMIT: u64 = 256 << 20;
/// The bytes that may wait between the thread that reads and tower-lsp.
const BUFFER_SIZE: usize = 1 << 16;

/// The well-formed messages of standard input, which end after `exit`, and a signal that they have
/// ended.
pub fn input() -> (DuplexStream, oneshot::Receiver<()>) {
    let (signal, ended) = oneshot::channel();
    let (reader, mut writer) = tokio::io::duplex(BUFFER_SIZE);
    let runtime = tokio::runtime::Handle::current();
    std::thread::spawn(move || {
        let mut input = std::io::stdin().lock();
        while let Some(body) = next_body(&mut input) {
            let Some(message) = well_formed(&body) else {
                eprintln!("balise: ignored a malformed message");
                continue;
            };
            let text = message.to_string();
            let framed = format!("Content-Length: {}\r\n\r\n{text}", text.len());
            if runtime.block_on(writer.write_all(framed.as_bytes())).is_err()
                || message["method"] == "exit"
            {
                break;
            }
        }
        let _ = signal.send(());
    });
    (reader, ended)
}

/// The next body. Anything before a usable length header is passed over.
fn next_body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        input.read_until(b'\n', &mut line).ok().filter(|read| *read > 0)?;
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, value)) = line.rsplit_once("content-length:") {
            length = value.trim().parse().ok().filter(|length| *length <= SIZE_LIMIT);
        } else if let (Some(length), "") = (length, line.trim()) {
            let mut body = Vec::new();
            return input.take(length).read_to_end(&mut body).ok().map(|_| body);
        }
    }
}

/// The message, if tower-lsp can read it. A malformed request that has a usable id becomes a
/// request for a method that does not exist, so that its sender gets an error and does not wait.
fn well_formed(body: &[u8]) -> Option<Value> {
    let mut message: Value = serde_json::from_slice(body).ok()?;
    message.as_object_mut()?.retain(|name, value| name != "params" || !value.is_null());
    if serde_json::from_value::<Request>(message.clone()).is_ok() {
        return Some(adapted(message));
    }
    if message["method"].is_null() && serde_json::from_value::<Response>(message.clone()).is_ok() {
        return Some(message);
    }
    let id = &message["id"];
    (id.is_i64() || id.is_string()).then(|| json!({ "jsonrpc": "2.0", "id": id, "method": "" }))
}

/// Rewrites the messages that tower-lsp would not answer as the protocol says.
fn adapted(mut message: Value) -> Value {
    let is_request = message.get("id").is_some();
    match message["method"].as_str().unwrap_or_default() {
        "initialize" => {
            if let Some(parameters) = message.get_mut("params") {
                capabilities::shield(parameters);
            }
        }
        // Some clients write `{}` for no parameters.
        "shutdown" | "exit" => {
            if let Some(members) = message.as_object_mut() {
                members.remove("params");
            }
        }
        // Without its prefix it is refused as an unknown method. With it, it would get no answer.
        method if is_request && method.starts_with("$/") => {
            message["method"] = method.replacen('$', "", 1).into();
        }
        _ => {}
    }
    message
}
