//! The whole translation beside the B: written as a view, with the way back from each equation to
//! its source.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use analysis::prover::Stop;
use analysis::translate::{self, Translation};
use analysis::{Lines, SourceFile};
use text_size::TextRange;
use tower_lsp::lsp_types as lsp;

use super::commands::Target;
use super::snapshot::Snapshot;
use super::workspace::path_of;
use super::{Server, lock, views};

#[derive(Default)]
pub struct State {
    /// By the path of the view.
    views: BTreeMap<PathBuf, View>,
    stop: Stop,
}

struct View {
    root: PathBuf,
    map: Vec<(lsp::Range, lsp::Location)>,
}

/// Translates the project's root if the file is part of it, or else the file, and shows the
/// cursor's statement.
pub fn show(server: &Server, target: Target) {
    let (copy, stop) = (server.snapshot().detached(), restart(server));
    server.spawn(move |server| {
        let _progress = server.0.outbox.progress(copy.session.abilities.progress, "Translating");
        let Some(file) = copy.file(&target.uri) else { return };
        match write(server, &copy, analysis::verify::root_of(&copy.db, file), &stop) {
            Ok((path, translation)) => {
                let ranges = translation.ranges_of(file, copy.offset(file, target.position));
                let lines = Lines::new(&translation.text);
                views::show(
                    server,
                    &path,
                    ranges.first().map(|range| range_in(&copy, &translation, &lines, *range)),
                );
            }
            Err(message) if !stop.is_cancelled() => server.0.outbox.warn(message),
            Err(_) => {}
        }
    });
}

/// Writes the open translations again, as after a save. One that cannot be made keeps its old text.
pub fn refresh(server: &Server) {
    let snapshot = server.snapshot();
    let mut state = lock(&server.0.translations);
    state.views.retain(|path, _| snapshot.session.documents.contains_key(path));
    let roots: Vec<PathBuf> = state.views.values().map(|view| view.root.clone()).collect();
    drop(state);
    if !roots.is_empty() {
        let (copy, stop) = (snapshot.detached(), restart(server));
        server.spawn(move |server| {
            let roots = roots.iter().filter_map(|root| analysis::file_at(&copy.db, root));
            roots.for_each(|root| drop(write(server, &copy, root, &stop)));
        });
    }
}

pub fn cancel(server: &Server) {
    restart(server);
}

/// The B that a place in a translation comes from.
pub fn source_of(server: &Server, at: &lsp::TextDocumentPositionParams) -> Option<lsp::Location> {
    let state = lock(&server.0.translations);
    let mut map = state.views.get(&path_of(&at.text_document.uri))?.map.iter();
    let (_, source) =
        map.find(|(range, _)| (range.start.line..=range.end.line).contains(&at.position.line))?;
    Some(source.clone())
}

fn restart(server: &Server) -> Stop {
    let mut state = lock(&server.0.translations);
    std::mem::take(&mut state.stop).cancel();
    state.stop.clone()
}

fn write(
    server: &Server,
    copy: &Snapshot,
    root: SourceFile,
    stop: &Stop,
) -> Result<(PathBuf, Translation), String> {
    let source: &Path = root.path(&copy.db);
    let translation =
        analysis::verify::translated(&copy.db, root, &translate::Options::default(), stop)
            .map_err(|found| {
                let first = found
                    .first()
                    .map(|first| (crate::report::Place::of(&copy.db, first.place), &first.message));
                first.map_or_else(String::new, |(at, message)| {
                    format!("No translation: {message} ({}:{})", at.file, at.line)
                })
            })?;
    if stop.is_cancelled() {
        return Err("cancelled".to_owned());
    }
    let (path, lines) =
        (views::write(source, "hll", &translation.text)?, Lines::new(&translation.text));
    let map = translation.map.iter().filter_map(|(range, source)| {
        Some((range_in(copy, &translation, &lines, *range), copy.location(*source)?))
    });
    let view = View { root: source.to_owned(), map: map.collect() };
    lock(&server.0.translations).views.insert(path.clone(), view);
    Ok((path, translation))
}

fn range_in(
    copy: &Snapshot,
    translation: &Translation,
    lines: &Lines,
    range: TextRange,
) -> lsp::Range {
    let [start, end] = [range.start(), range.end()].map(|offset| {
        let (line, character) =
            lines.position(&translation.text, offset, copy.session.abilities.unit);
        lsp::Position { line, character }
    });
    lsp::Range { start, end }
}
