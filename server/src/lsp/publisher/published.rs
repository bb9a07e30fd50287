//! The diagnostics that the editor has, so that only changes are sent.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use analysis::SourceFile;
use rustc_hash::FxHashSet;
use tower_lsp::lsp_types as lsp;
use tower_lsp::lsp_types::notification::PublishDiagnostics;

use super::FileStates;
use crate::lsp::snapshot::{Session, Snapshot};
use crate::lsp::to_protocol::FileDiagnostic;
use crate::lsp::{Server, model_checking};

/// The last message for each file that is open or has diagnostics.
#[derive(Default)]
pub struct Published(BTreeMap<PathBuf, lsp::PublishDiagnosticsParams>);

impl Published {
    /// Sends the diagnostics that the editor does not have, of one file or of all.
    pub fn update(
        &mut self,
        server: &Server,
        snapshot: &Snapshot,
        files: &FileStates,
        only: Option<SourceFile>,
    ) {
        let session = &*snapshot.session;
        let is_wanted = |path: &Path| only.is_none_or(|only| only.path(&snapshot.db) == path);
        let mut of_model = model_checking::diagnostics(server, snapshot);
        // A model finds an unknown name again, and may give other advice on it.
        of_model.retain(|FileDiagnostic { path, diagnostic }| {
            let mut checked = files.get(path).into_iter().flat_map(|file| file.check_diagnostics());
            !checked.any(|FileDiagnostic { path: own, diagnostic: old }| {
                own == path && old.range == diagnostic.range && old.code == diagnostic.code
            })
        });
        let all = to_show(session, files).chain(&of_model);
        let mut current = by_path(session, all.filter(|found| is_wanted(&found.path)));

        let paths = current.keys().copied().chain(session.documents.keys()).chain(self.0.keys());
        let paths: BTreeSet<PathBuf> = paths.filter(|path| is_wanted(path)).cloned().collect();
        for path in paths {
            let diagnostics = current.remove(&path).unwrap_or_default();
            self.send_if_changed(server, session, path, diagnostics);
        }
    }

    fn send_if_changed(
        &mut self,
        server: &Server,
        session: &Session,
        path: PathBuf,
        diagnostics: Vec<lsp::Diagnostic>,
    ) {
        let (document, old) = (session.documents.get(&path), self.0.remove(&path));
        let uri = match (document, &old) {
            // A file that has been closed keeps the URI under which the editor has its diagnostics.
            (None, Some(old)) => Some(old.uri.clone()),
            _ => session.uri(&path),
        };
        let Some(uri) = uri else { return };
        let version = document.map(|document| document.version);
        let new = lsp::PublishDiagnosticsParams { uri, diagnostics, version };
        if old.as_ref() != Some(&new) {
            server.outbox.notify::<PublishDiagnostics>(new.clone());
        }
        if document.is_some() || !new.diagnostics.is_empty() {
            self.0.insert(path, new);
        }
    }
}

/// An open file never shows the verdicts on an older text. A closed one keeps its verdicts until
/// the user pauses.
fn to_show<'a>(
    session: &Session,
    files: &'a FileStates,
) -> impl Iterator<Item = &'a FileDiagnostic> {
    files.iter().flat_map(|(path, file)| {
        let is_stale =
            session.documents.contains_key(path) && !file.has_verdicts_of(session.revision);
        let verdicts = if is_stale { &[] } else { file.verdict_diagnostics() };
        file.check_diagnostics().iter().chain(verdicts)
    })
}

/// Several files may report the same fault, as in a definition file that they share. It is kept
/// once.
fn by_path<'a>(
    session: &Session,
    all: impl Iterator<Item = &'a FileDiagnostic>,
) -> BTreeMap<&'a PathBuf, Vec<lsp::Diagnostic>> {
    let (mut groups, mut seen) = (BTreeMap::<_, Vec<_>>::new(), FxHashSet::default());
    for FileDiagnostic { path, diagnostic } in all {
        let lsp::Range { start, end } = diagnostic.range;
        let range = [start.line, start.character, end.line, end.character];
        if seen.insert((path, range, &diagnostic.message)) {
            let mut diagnostic = diagnostic.clone();
            for related in diagnostic.related_information.iter_mut().flatten() {
                session.respell(&mut related.location);
            }
            groups.entry(path).or_default().push(diagnostic);
        }
    }
    groups
}
