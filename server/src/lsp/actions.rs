//! Code actions, in the form that the client takes, and the two commands that they may carry.

use analysis::{Location, ide};
use tower_lsp::lsp_types as lsp;

use super::commands::offer;
use super::extensions::{Command, OfferedEdit, Target};
use super::snapshot::Snapshot;
use super::{Server, proofs, to_protocol};

/// An action that changes the project.
struct EditAction {
    kind: lsp::CodeActionKind,
    mended: Vec<lsp::Diagnostic>,
    offered: OfferedEdit,
}

pub fn offered(
    snapshot: &Snapshot,
    request: &lsp::CodeActionParams,
) -> Option<lsp::CodeActionResponse> {
    let (uri, context) = (&request.text_document.uri, &request.context);
    let place = snapshot.selection(uri, request.range)?;
    let mut edits = edit_actions(snapshot, place);
    if let Some(wanted) = &context.only {
        edits.retain(|action| wanted.contains(&action.kind));
    }
    let (client, edits) = (snapshot.session.client, edits.into_iter());
    let mut actions: lsp::CodeActionResponse = if client.action_literals {
        edits.map(|action| action.into_literal().into()).collect()
    } else if client.apply_edit {
        edits.map(|action| action.into_command().into()).collect()
    } else {
        Vec::new()
    };
    // Commands apply everywhere, so offering them unasked would light the bulb on every line.
    if context.only.is_none() && context.trigger_kind != Some(lsp::CodeActionTriggerKind::AUTOMATIC)
    {
        let target = Target { position: Some(request.range.start.into()), ..Target::file(uri) };
        actions.extend(proofs::actions(snapshot, place.file, &target).into_iter().map(Into::into));
    }
    Some(actions)
}

/// `balise.applyEdit`.
pub fn apply(server: &Server, OfferedEdit { title, edit, created }: OfferedEdit) {
    let request = lsp::ApplyWorkspaceEditParams { label: Some(title), edit };
    let own = server.clone();
    server.outbox.request(|client| async move {
        let answer = client.send_request::<lsp::request::ApplyWorkspaceEdit>(request).await;
        if let Some(uri) = created.filter(|_| answer.is_ok_and(|answer| answer.applied)) {
            show_file(&own, uri);
        }
    });
}

/// `balise.showFile`.
pub fn show_file(server: &Server, uri: lsp::Url) {
    if server.session().client.show_document {
        let request = lsp::ShowDocumentParams {
            uri,
            external: None,
            take_focus: Some(true),
            selection: None,
        };
        server.outbox.request(|client| async move { client.show_document(request).await });
    }
}

impl EditAction {
    /// The client applies the edit, and then runs the command.
    fn into_literal(self) -> lsp::CodeAction {
        let OfferedEdit { title, edit, created } = self.offered;
        let show = |uri| offer("Open the new file", Command::ShowFile, &Target::file(uri));
        lsp::CodeAction {
            title,
            kind: Some(self.kind),
            diagnostics: Some(self.mended),
            edit: Some(edit),
            command: created.as_ref().map(show),
            ..Default::default()
        }
    }

    fn into_command(self) -> lsp::Command {
        let arguments = serde_json::to_value(&self.offered).ok().map(|edit| vec![edit]);
        lsp::Command { title: self.offered.title, command: Command::ApplyEdit.name(), arguments }
    }
}

/// The fixes of the diagnostics at a place, then what else its language offers there.
fn edit_actions(snapshot: &Snapshot, place: Location) -> Vec<EditAction> {
    let mut found = analysis::findings::diagnostics(&snapshot.db, place.file);
    found.retain(|found| {
        found.place.file == place.file && found.place.range.intersect(place.range).is_some()
    });
    let fixes = found.iter().flat_map(|found| {
        found.fixes.iter().map(|fix| ide::Action {
            title: fix.title.clone(),
            mends: Some(found.code),
            change: ide::Change { edits: fix.edits.clone(), ..Default::default() },
        })
    });
    let action = |action: ide::Action| {
        let mended = found.iter().filter(|found| Some(found.code) == action.mends);
        let created = action.change.created.first().and_then(|(path, _)| snapshot.uri(path));
        let edit = to_protocol::change(snapshot, action.change)?;
        Some(EditAction {
            kind: match action.mends {
                Some(_) => lsp::CodeActionKind::QUICKFIX,
                None => lsp::CodeActionKind::REFACTOR,
            },
            mended: mended.map(|found| to_protocol::diagnostic(snapshot, found)).collect(),
            offered: OfferedEdit { title: action.title, edit, created },
        })
    };
    fixes
        .chain(snapshot.language(place.file).actions(&snapshot.db, place))
        .filter_map(action)
        .collect()
}
