//! `workspace/executeCommand`. Each command takes one [`Target`], and one that opens a view answers
//! with its URI.

use serde::Deserialize;
use serde_json::{Value, json};
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types as lsp;

use super::publisher::Event;
use super::workspace::path_of;
use super::{Server, checking, proofs, translation, views};

pub const PROVE: &str = "balise.prove";
pub const SHOW_GOAL: &str = "balise.showGoal";
pub const SHOW_TRANSLATION: &str = "balise.showTranslation";
pub const VERIFY: &str = "balise.verify";
const SHOW_TRACE: &str = "balise.showTrace";
const SHOW_DIAGRAM: &str = "balise.showDiagram";
const CANCEL: &str = "balise.cancel";

pub const ALL: &[&str] =
    &[PROVE, SHOW_GOAL, SHOW_TRANSLATION, VERIFY, SHOW_TRACE, SHOW_DIAGRAM, CANCEL];

#[derive(Deserialize)]
pub struct Target {
    pub uri: lsp::Url,
    #[serde(default)]
    pub position: lsp::Position,
    operation: Option<String>,
    id: Option<String>,
}

pub fn command(title: String, name: &str, target: Value) -> lsp::Command {
    lsp::Command { title, command: name.to_owned(), arguments: Some(vec![target]) }
}

pub async fn execute(server: &Server, request: lsp::ExecuteCommandParams) -> Result<Option<Value>> {
    if request.command == CANCEL {
        server.cancel();
        return Ok(None);
    }
    let target = request
        .arguments
        .into_iter()
        .next()
        .and_then(|argument| serde_json::from_value(argument).ok());
    let target: Target =
        target.ok_or_else(|| Error::invalid_params("expected one argument, with a `uri`"))?;
    let (path, pool) = (path_of(&target.uri), server.pool());
    let (ending, text) = match request.command.as_str() {
        PROVE => {
            server.tell(Event::Prove { path, operation: target.operation, retry: true });
            return Ok(None);
        }
        VERIFY => {
            checking::request(server, path);
            return Ok(None);
        }
        SHOW_TRANSLATION => {
            translation::show(server, target);
            return Ok(None);
        }
        SHOW_GOAL => {
            let goals = server.read(move |snapshot| {
                let file = snapshot.file(&target.uri)?;
                proofs::goals(
                    snapshot,
                    &pool,
                    file,
                    target.id.as_deref(),
                    snapshot.offset(file, target.position),
                )
            });
            ("goal.txt", goals.await?.ok_or("There is no proof obligation here."))
        }
        SHOW_TRACE => (
            "trace.txt",
            checking::text(server).ok_or("Nothing has been model-checked in the present text."),
        ),
        SHOW_DIAGRAM => {
            let diagram = server.read(move |snapshot| {
                analysis::tools::diagram::of_file(&snapshot.db, snapshot.file(&target.uri)?)
            });
            (
                "mmd",
                diagram.await?.map(|diagram| diagram.mermaid()).ok_or("This file has no diagram."),
            )
        }
        other => return Err(Error::invalid_params(format!("there is no command `{other}`"))),
    };
    match text.map_err(str::to_owned).and_then(|text| views::write(&path, ending, &text)) {
        Ok(view) => Ok(views::show(server, &view, None).map(|uri| json!({ "uri": uri }))),
        Err(message) => {
            server.0.outbox.inform(message);
            Ok(None)
        }
    }
}

impl Server {
    /// `balise/diagram`.
    pub(super) async fn diagram(&self, target: Target) -> Result<Option<Value>> {
        let diagram = self.read(move |snapshot| {
            analysis::tools::diagram::of_file(&snapshot.db, snapshot.file(&target.uri)?)
        });
        Ok(diagram
            .await?
            .map(|diagram| json!({ "title": diagram.title, "dot": diagram.dot(), "mermaid": diagram.mermaid() })))
    }

    /// `window/workDoneProgress/cancel`.
    pub(super) async fn cancel_progress(&self, _: Value) {
        self.cancel();
    }
}
