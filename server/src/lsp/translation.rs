//! The whole translation beside the B: written as a view, with the way back from each equation to
//! its source.
//!
//! A view remembers the texts that it was made from. While the B is not those, its first line says
//! that it is out of date, and its source map leads nowhere.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use analysis::prover::Stop;
use analysis::translate::{self, Options, Translation};
use analysis::{Db, Diagnostic, FileKind, Lines, Settings, SourceFile, project, verify};
use text_size::TextRange;
use tokio::sync::watch;
use tower_lsp::jsonrpc;
use tower_lsp::lsp_types as lsp;

use super::extensions::Target;
use super::publisher::Event;
use super::snapshot::{Session, Snapshot, guarded};
use super::views::{self, Freshness, ViewKind};
use super::workspace::path_of;
use super::{Server, lock};
use crate::report::Place;

/// Follows the name of the root.
const CHANGED: &str = "or a file that it uses has changed since this translation";

#[derive(Default)]
pub struct State {
    /// By the path of the view.
    views: BTreeMap<PathBuf, View>,
    /// Stops the translation that the user last asked for.
    requested: Stop,
    /// What the translation of each root reads, at the revision when that was last looked up.
    present: BTreeMap<PathBuf, KnownInputs>,
}

/// What a place in a file has to do with the B.
pub enum Origin {
    Source(lsp::Location),
    /// It is in a translation that the present B does not give.
    OutOfDate,
    NoEquation,
}

struct View {
    root: PathBuf,
    made: Arc<Made>,
    /// What its first line gives as the reason why it is out of date.
    staleness: Option<String>,
    /// The last attempt to translate a later text.
    renewal: Option<Renewal>,
}

/// A translation, with what it was made from.
struct Made {
    inputs: Inputs,
    text: String,
    /// Each equation's range in the text, with the B that it comes from.
    source_map: Vec<(lsp::Range, lsp::Location)>,
}

struct Renewal {
    inputs: Inputs,
    stop: Stop,
    /// Its channel closes when the attempt ends.
    end: watch::Receiver<()>,
    /// Why there is no translation of these inputs.
    refusal: Option<String>,
}

/// The files that the translation of a root reads. It is empty if the root is gone.
type Inputs = Arc<[Input]>;

struct KnownInputs {
    revision: u64,
    inputs: Inputs,
}

#[derive(PartialEq)]
struct Input {
    path: PathBuf,
    text_digest: u128,
    settings: Settings,
}

/// Translates the project's root if the file is part of it, or else the file, and shows the
/// equation of the statement at the cursor.
pub fn show(server: &Server, target: Target) {
    let (copy, stop) = (server.snapshot().detached(), Stop::default());
    std::mem::replace(&mut lock(&server.translations).requested, stop.clone()).cancel();
    server.spawn(move |server| {
        let _progress = server.outbox.progress(copy.session.client, "Translating");
        if let Err(reason) = translate_and_show(server, &copy, &target, &stop) {
            server.outbox.warn(format!("No translation: {reason}"));
        }
    });
}

/// Has each view say whether it is out of date. The publisher calls this after every change.
pub fn mark_stale(server: &Server, snapshot: &Snapshot) {
    let roots: Vec<PathBuf> =
        lock(&server.translations).views.values().map(|view| view.root.clone()).collect();
    for root in roots {
        let inputs = &present_inputs(server, snapshot, &root);
        let mut state = lock(&server.translations);
        let Some(view) = state.views.values_mut().find(|view| view.root == root) else { continue };
        if let Some(renewal) = view.renewal.take_if(|renewal| renewal.inputs != *inputs) {
            renewal.stop.cancel();
        }
        let staleness = view.staleness_for(inputs);
        if std::mem::replace(&mut view.staleness, staleness) != view.staleness
            && let Err(message) = view.write(server, &snapshot.session)
        {
            server.outbox.warn(message);
        }
    }
}

/// Translates again for the open views that are out of date.
pub fn renew_open(server: &Server, snapshot: &Snapshot) {
    let is_due = |(path, view): &(&PathBuf, &View)| {
        snapshot.session.documents.contains_key(*path) && view.staleness.is_some()
    };
    let state = lock(&server.translations);
    let due: Vec<PathBuf> = state.views.iter().filter(is_due).map(|it| it.0.clone()).collect();
    drop(state);
    for path in due {
        renew(server, snapshot, &path);
    }
}

/// The same after a save, whatever the user has chosen about proving.
pub fn refresh(server: &Server) {
    if lock(&server.translations).views.is_empty() {
        return;
    }
    server.spawn(|server| {
        let snapshot = server.snapshot();
        mark_stale(server, &snapshot);
        renew_open(server, &snapshot);
    });
}

pub fn cancel(server: &Server) {
    let mut state = lock(&server.translations);
    state.requested.cancel();
    for view in state.views.values_mut() {
        if let Some(renewal) = view.renewal.take_if(|renewal| renewal.refusal.is_none()) {
            renewal.stop.cancel();
        }
    }
}

/// The B that a place in a translation comes from. If the B has changed, this waits for its new
/// translation, and uses that if the editor's text agrees with it as far as the cursor's line.
pub async fn source_of(
    server: &Server,
    at: &lsp::TextDocumentPositionParams,
) -> jsonrpc::Result<Origin> {
    let (path, line) = (path_of(&at.text_document.uri), at.position.line);
    let Some(seen) = lock(&server.translations).views.get(&path).map(|view| view.made.clone())
    else {
        return Ok(Origin::NoEquation);
    };
    let (handle, view) = (server.clone(), path.clone());
    let start = server.read(move |snapshot| {
        let open = analysis::file_at(&snapshot.db, &view);
        let shown = open.map_or(seen.text.as_str(), |file| file.text(&snapshot.db));
        // The source map says nothing of an editor's text that is not its own.
        let has_no_equation = seen.source_at(line).is_none()
            && code_down_to(line, shown).eq(code_down_to(line, &seen.text));
        (!has_no_equation).then(|| (Arc::<str>::from(shown), renew(&handle, snapshot, &view)))
    });
    let Some((shown, end)) = start.await? else { return Ok(Origin::NoEquation) };
    if let Some(mut end) = end {
        // Nothing is ever sent, so this waits for the channel to close.
        let _ = end.changed().await;
    }
    loop {
        let (handle, path, shown) = (server.clone(), path.clone(), shown.clone());
        match server.read(move |it| present_source(&handle, it, &path, &shown, line)).await {
            // The editor has reloaded the view, most likely.
            Err(error) if error.code == jsonrpc::ErrorCode::ContentModified => {}
            source => return Ok(source?.map_or(Origin::OutOfDate, Origin::Source)),
        }
    }
}

/// The source of a line of `shown`, if the view is of the present B and agrees with that text.
fn present_source(
    server: &Server,
    snapshot: &Snapshot,
    path: &Path,
    shown: &str,
    line: u32,
) -> Option<lsp::Location> {
    let state = lock(&server.translations);
    let (root, made) = state.views.get(path).map(|view| (view.root.clone(), view.made.clone()))?;
    drop(state);
    let is_current = code_down_to(line, shown).eq(code_down_to(line, &made.text))
        && made.inputs == present_inputs(server, snapshot, &root);
    let mut source = made.source_at(line).filter(|_| is_current)?.clone();
    snapshot.session.respell(&mut source);
    Some(source)
}

/// The lines of a translation as far as this one. Comments are blanked, since they quote the
/// numbers of the B's lines.
fn code_down_to(line: u32, text: &str) -> impl Iterator<Item = &str> {
    let lines = text.lines().take(line as usize + 1);
    lines.map(|line| if line.trim_start().starts_with("//") { "" } else { line })
}

/// An error is the reason why there is no translation.
fn translate_and_show(
    server: &Server,
    copy: &Snapshot,
    target: &Target,
    stop: &Stop,
) -> Result<(), String> {
    let source = path_of(&target.uri);
    let file = copy.file(&target.uri).filter(|_| FileKind::of(&source) != Some(FileKind::Hll));
    let file = file.ok_or_else(|| format!("`{}` holds no B component", views::name_of(&source)))?;
    let root = verify::root_of(&copy.db, file).path(&copy.db);
    let Some(translation) = translated(copy, root, stop)? else { return Ok(()) };
    let Some(path) = store(server, copy, root, &translation, stop)? else { return Ok(()) };
    let equations = translation.ranges_of(file, copy.offset(file, target.cursor()));
    let to_range = ranges_in(copy, &translation.text);
    views::show(server, &path, equations.first().copied().map(to_range));
    Ok(())
}

/// Starts to translate again for a view that is out of date, unless that has been tried or the user
/// has cancelled. It gives the channel that closes at the end of the attempt.
fn renew(server: &Server, snapshot: &Snapshot, path: &Path) -> Option<watch::Receiver<()>> {
    let root = lock(&server.translations).views.get(path)?.root.clone();
    let inputs = present_inputs(server, snapshot, &root);
    let mut state = lock(&server.translations);
    let view = state.views.get_mut(path).filter(|view| view.made.inputs != inputs)?;
    if let Some(renewal) = view.renewal.as_ref().filter(|renewal| renewal.inputs == inputs) {
        return Some(renewal.end.clone());
    }
    if snapshot.session.is_cancelled {
        return None;
    }
    let (copy, path, stop) = (snapshot.detached(), path.to_owned(), Stop::default());
    let (running, end) = watch::channel(());
    let renewal = Renewal { inputs, stop: stop.clone(), end: end.clone(), refusal: None };
    if let Some(old) = view.renewal.replace(renewal) {
        old.stop.cancel();
    }
    server.spawn(move |server| {
        let (_running, _progress) =
            (running, server.outbox.progress(copy.session.client, "Translating"));
        // The user may have cancelled since the snapshot was taken.
        if server.session().is_cancelled {
            cancel_renewal(server, &path, &stop);
            return;
        }
        let outcome = translated(&copy, &root, &stop).and_then(|translation| {
            translation.map(|it| store(server, &copy, &root, &it, &stop)).transpose()
        });
        let Err(reason) = outcome else { return };
        let mut state = lock(&server.translations);
        let renewal = state.views.get_mut(&path).and_then(|view| view.renewal.as_mut());
        if let Some(renewal) = renewal.filter(|_| !stop.is_cancelled()) {
            renewal.refusal = Some(reason);
            server.tell_publisher(Event::Verdict);
        }
    });
    Some(end)
}

/// A renewal that has been replaced is cancelled, so one that is not is still the view's own.
fn cancel_renewal(server: &Server, path: &Path, stop: &Stop) {
    let mut state = lock(&server.translations);
    if let Some(view) = state.views.get_mut(path).filter(|_| !stop.is_cancelled()) {
        view.renewal = None;
    }
}

/// `None` if it was cancelled. An error is the reason why there is no translation.
fn translated(copy: &Snapshot, root: &Path, stop: &Stop) -> Result<Option<Translation>, String> {
    let _span = tracing::info_span!("translation", root = %root.display()).entered();
    let file = analysis::file_at(&copy.db, root).ok_or("its file is not in the workspace")?;
    let translation = verify::translated(&copy.db, file, &Options::default(), stop);
    if stop.is_cancelled() {
        return Ok(None);
    }
    translation.map(Some).map_err(|errors| refusal(&copy.db, &errors))
}

/// Writes the view and gives its path, or `None` if it was cancelled.
fn store(
    server: &Server,
    copy: &Snapshot,
    root: &Path,
    translation: &Translation,
    stop: &Stop,
) -> Result<Option<PathBuf>, String> {
    let to_range = ranges_in(copy, &translation.text);
    let entries = translation.map.iter();
    let source_map =
        entries.filter_map(|(range, b)| Some((to_range(*range), copy.location(*b)?))).collect();
    let made = Made { inputs: inputs_of(copy, root), text: translation.text.clone(), source_map };
    let mut view =
        View { root: root.to_owned(), made: made.into(), staleness: None, renewal: None };
    // The B may have been edited meanwhile. An edit that interrupts this look counts as one.
    let present = guarded(|| inputs_of(&server.snapshot(), root));
    view.staleness = present.map_or(Some(CHANGED.to_owned()), |it| view.staleness_for(&it));
    let (session, mut state) = (server.session(), lock(&server.translations));
    if stop.is_cancelled() {
        return Ok(None);
    }
    let path = view.write(server, &session)?;
    if let Some(renewal) = state.views.insert(path.clone(), view).and_then(|old| old.renewal) {
        renewal.stop.cancel();
    }
    server.tell_publisher(Event::Verdict);
    Ok(Some(path))
}

/// [`inputs_of`], looked up once for each revision of the workspace.
fn present_inputs(server: &Server, snapshot: &Snapshot, root: &Path) -> Inputs {
    let revision = snapshot.session.revision;
    if let Some(known) = lock(&server.translations).present.get(root)
        && known.revision == revision
    {
        return known.inputs.clone();
    }
    let inputs = inputs_of(snapshot, root);
    let known = KnownInputs { revision, inputs: inputs.clone() };
    lock(&server.translations).present.insert(root.to_owned(), known);
    inputs
}

fn inputs_of(snapshot: &Snapshot, root: &Path) -> Inputs {
    let db = &snapshot.db;
    let Some(root) = analysis::file_at(db, root) else { return Inputs::default() };
    let is_definitions =
        |file: &SourceFile| FileKind::of(file.path(db)) == Some(FileKind::Definitions);
    let components = translate::components(db, root, &Options::default());
    let files = project::dependencies(db, &components).into_iter();
    let input = |file: SourceFile| Input {
        path: file.path(db).to_owned(),
        text_digest: analysis::text_digest(db, file),
        settings: Settings::clone(analysis::settings(db, file)),
    };
    files.chain(snapshot.files().filter(is_definitions)).map(input).collect()
}

impl View {
    fn staleness_for(&self, present: &Inputs) -> Option<String> {
        let refusal = self.renewal.as_ref().and_then(|renewal| renewal.refusal.as_ref());
        (self.made.inputs != *present).then(|| match refusal {
            Some(reason) => format!("cannot be translated now: {}", views::one_line(reason)),
            None => CHANGED.to_owned(),
        })
    }

    /// A warning takes the place of the first line, so that no equation moves.
    fn write(&self, server: &Server, session: &Session) -> Result<PathBuf, String> {
        let (text, freshness) = match &self.staleness {
            None => (self.made.text.clone(), Freshness::Current),
            Some(reason) => {
                let (name, rest) = (views::name_of(&self.root), self.made.text.split_once('\n'));
                let rest = rest.unwrap_or_default().1;
                (format!("// Out of date: `{name}` {reason}.\n{rest}"), Freshness::OutOfDate)
            }
        };
        views::update(server, session, &self.root, ViewKind::Translation, &text, freshness)
    }
}

impl Made {
    fn source_at(&self, line: u32) -> Option<&lsp::Location> {
        let has_line = |range: &lsp::Range| (range.start.line..=range.end.line).contains(&line);
        self.source_map.iter().find(|(range, _)| has_line(range)).map(|(_, source)| source)
    }
}

fn refusal(db: &Db, errors: &[Diagnostic]) -> String {
    let Some(first) = errors.first() else { return String::new() };
    let Place { file, line, .. } = Place::of(db, first.place);
    format!("{} ({file}:{line})", first.message)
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
