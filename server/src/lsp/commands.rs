//! `workspace/executeCommand`, and the other messages that tower-lsp has no handler for.

use analysis::tools::diagram;
use serde_json::Value;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types as lsp;

use super::extensions::{Command, Diagram, ShownView, Target};
use super::model_checking::Wish;
use super::publisher::{Event, ProofRequest};
use super::workspace::path_of;
use super::{Server, actions, live_views, model_checking, translation};

/// A command as a lens or a code action offers it.
pub fn offer(title: impl Into<String>, command: Command, target: &Target) -> lsp::Command {
    let arguments = serde_json::to_value(target).ok().map(|target| vec![target]);
    lsp::Command { title: title.into(), command: command.name(), arguments }
}

pub async fn execute(
    server: &Server,
    request: lsp::ExecuteCommandParams,
) -> Result<Option<ShownView>> {
    let name = &request.command;
    let command = Command::named(name)
        .ok_or_else(|| Error::invalid_params(format!("there is no command `{name}`")))?;
    tracing::info!("executing {name}");
    let argument = request.arguments.into_iter().next().unwrap_or_default();
    let target = serde_json::from_value::<Target>(argument.clone())
        .map_err(|_| Error::invalid_params("expected one argument, with a `uri`"));
    match command {
        Command::Cancel => server.cancel(),
        Command::ShowFile => actions::show_file(server, target?.uri),
        Command::ApplyEdit => {
            let edit = serde_json::from_value(argument)
                .map_err(|_| Error::invalid_params("expected the argument of a code action"))?;
            actions::apply(server, edit);
        }
        Command::Prove => {
            let Target { uri, operation, .. } = target?;
            server.tell_publisher(Event::Prove(ProofRequest::by_command(path_of(&uri), operation)));
        }
        Command::Verify => model_checking::request(server, target?, Wish::Verify),
        Command::TryConstraints => model_checking::request(server, target?, Wish::Try),
        Command::ShowTranslation => translation::show(server, target?),
        Command::ShowGoal => return live_views::show_goal(server, target?).await,
        Command::ShowTrace => return show_trace(server, target?).await,
        Command::ShowCycle => return super::cycle::show(server, target?).await,
        Command::ShowDiagram => return live_views::show_diagram(server, target?).await,
    }
    Ok(None)
}

impl Server {
    /// `balise/diagram`.
    pub(super) async fn diagram(&self, target: Target) -> Result<Option<Diagram>> {
        self.read(move |snapshot| {
            let diagram = diagram::of_file(&snapshot.db, snapshot.file(&target.uri)?)?;
            let (dot, mermaid) = (diagram.dot(), diagram.mermaid());
            Some(Diagram { title: diagram.title, dot, mermaid })
        })
        .await
    }

    /// `window/workDoneProgress/cancel`. Whichever indicator the user cancels, all work stops.
    pub(super) async fn cancel_progress(&self, _: Value) {
        self.cancel();
    }
}

async fn show_trace(server: &Server, target: Target) -> Result<Option<ShownView>> {
    let own = server.clone();
    server.read(move |snapshot| super::trace_view::open(&own, snapshot, target)).await
}
