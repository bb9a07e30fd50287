//! The whole translation beside the B: written as a view, with the way back from each equation to
//! its source.

use std::collections::BTreeMap;
use std::path::PathBuf;

use analysis::prover::Stop;
use analysis::translate::{Options, Translation};
use analysis::{Db, Diagnostic, Lines, SourceFile, verify};
use text_size::TextRange;
use tower_lsp::lsp_types as lsp;

use super::extensions::Target;
use super::snapshot::Snapshot;
use super::views::{self, ViewKind};
use super::workspace::path_of;
use super::{Server, lock};
use crate::report::Place;

#[derive(Default)]
pub struct State {
    /// By the path of the view.
    views: BTreeMap<PathBuf, View>,
    /// Stops the translation that is being made.
    stop: Stop,
}

struct View {
    root: PathBuf,
    /// Each equation's range in the view, with the B that it comes from.
    source_map: Vec<(lsp::Range, lsp::Location)>,
}

/// Translates the project's root if the file is part of it, or else the file, and shows the
/// equation of the statement at the cursor.
pub fn show(server: &Server, target: Target) {
    let (copy, stop) = (server.snapshot().detached(), restart(server));
    server.spawn(move |server| {
        let _progress = server.outbox.progress(copy.session.client, "Translating");
        let Some(file) = copy.file(&target.uri) else { return };
        match write_view(server, &copy, verify::root_of(&copy.db, file), &stop) {
            Ok(Some((path, translation))) => {
                let equations = translation.ranges_of(file, copy.offset(file, target.cursor()));
                let to_range = ranges_in(&copy, &translation.text);
                views::show(server, &path, equations.first().copied().map(to_range));
            }
            Ok(None) => {}
            Err(message) => server.outbox.warn(message),
        }
    });
}

/// Writes the open translations again, as after a save.
pub fn refresh(server: &Server) {
    let snapshot = server.snapshot();
    let mut state = lock(&server.translations);
    state.views.retain(|path, _| snapshot.session.documents.contains_key(path));
    let roots: Vec<PathBuf> = state.views.values().map(|view| view.root.clone()).collect();
    drop(state);
    if roots.is_empty() {
        return;
    }
    let (copy, stop) = (snapshot.detached(), restart(server));
    server.spawn(move |server| {
        for root in roots.iter().filter_map(|root| analysis::file_at(&copy.db, root)) {
            if let Err(message) = write_view(server, &copy, root, &stop) {
                tracing::info!("a translation keeps its old text. {message}");
            }
        }
    });
}

pub fn cancel(server: &Server) {
    restart(server);
}

/// The B that a place in a translation comes from.
pub fn source_of(server: &Server, at: &lsp::TextDocumentPositionParams) -> Option<lsp::Location> {
    let state = lock(&server.translations);
    let view = state.views.get(&path_of(&at.text_document.uri))?;
    let has_cursor =
        |range: &lsp::Range| (range.start.line..=range.end.line).contains(&at.position.line);
    view.source_map.iter().find(|(range, _)| has_cursor(range)).map(|(_, source)| source.clone())
}

/// Stops the translation that is being made, and gives the handle for the next.
fn restart(server: &Server) -> Stop {
    let mut state = lock(&server.translations);
    std::mem::take(&mut state.stop).cancel();
    state.stop.clone()
}

/// Gives the path of the view with its translation, or `None` if it was cancelled. An error is a
/// message for the user.
fn write_view(
    server: &Server,
    copy: &Snapshot,
    root: SourceFile,
    stop: &Stop,
) -> Result<Option<(PathBuf, Translation)>, String> {
    let (db, root_path) = (&copy.db, root.path(&copy.db));
    let _span = tracing::info_span!("translation", root = %root_path.display()).entered();
    let translation = verify::translated(db, root, &Options::default(), stop);
    if stop.is_cancelled() {
        return Ok(None);
    }
    let translation = translation.map_err(|errors| refusal(db, &errors))?;
    let path = views::write(root_path, ViewKind::Translation, &translation.text)?;
    let source_map = {
        let to_range = ranges_in(copy, &translation.text);
        let entries = translation.map.iter();
        entries.filter_map(|(range, b)| Some((to_range(*range), copy.location(*b)?))).collect()
    };
    let view = View { root: root_path.to_owned(), source_map };
    lock(&server.translations).views.insert(path.clone(), view);
    Ok(Some((path, translation)))
}

fn refusal(db: &Db, errors: &[Diagnostic]) -> String {
    let Some(first) = errors.first() else { return String::new() };
    let Place { file, line, .. } = Place::of(db, first.place);
    format!("No translation: {} ({file}:{line})", first.message)
}

/// Converts ranges of a text that is not in the database.
fn ranges_in(snapshot: &Snapshot, text: &str) -> impl Fn(TextRange) -> lsp::Range {
    let (lines, unit) = (Lines::new(text), snapshot.session.client.column_unit);
    move |range| {
        let [start, end] = [range.start(), range.end()].map(|offset| {
            let (line, character) = lines.position(text, offset, unit);
            lsp::Position { line, character }
        });
        lsp::Range { start, end }
    }
}
