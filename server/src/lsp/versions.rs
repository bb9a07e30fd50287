//! The translations that hover and version hints read. They are made in the background, on a
//! detached copy of the workspace, and serve only while every B text and setting is as it was.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use analysis::ide::Translated;
use analysis::prover::{Stop, digest};
use analysis::{FileKind, Notation, Settings, SourceFile, verify};
use tokio::sync::watch;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::Url;

use super::publisher::{Event, SMALL_WORKSPACE, Scope};
use super::snapshot::{Interruption, Snapshot, guarded};
use super::workspace::path_of;
use super::{Server, lock};

/// How long a request for hints may wait for a translation.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct State {
    /// The files whose versions were asked for, until their translation is begun.
    wanted: BTreeSet<PathBuf>,
    current: Option<Generation>,
    /// Whether the user is typing, so that a translation would be wasted.
    awaits_pause: bool,
    /// Changes when a translation ends or is given up.
    news: watch::Sender<()>,
}

/// The translations of one state of the texts.
struct Generation {
    fingerprint: Fingerprint,
    stop: Stop,
    /// The root of each file whose translation was begun.
    roots: BTreeMap<PathBuf, PathBuf>,
    /// By root.
    translations: BTreeMap<PathBuf, Arc<Translated>>,
}

/// All that a translation may read.
#[derive(PartialEq)]
struct Fingerprint {
    /// A digest of the B files.
    texts: u128,
    folders: Vec<(PathBuf, Arc<Settings>)>,
}

/// What is known of a file's translation. This never waits.
pub fn of_file(server: &Server, snapshot: &Snapshot, file: SourceFile) -> Arc<Translated> {
    let (fingerprint, state) = (fingerprint(snapshot), lock(&server.versions));
    let current = state.current.as_ref().filter(|own| own.fingerprint == fingerprint);
    let known = current.and_then(|own| own.translation(file.path(&snapshot.db)));
    known.cloned().unwrap_or_else(|| Arc::new(Translated::Pending))
}

/// Has a file translated at the next pause.
pub fn request(server: &Server, snapshot: &Snapshot, file: SourceFile) {
    if has_versions(snapshot, file)
        && lock(&server.versions).wanted.insert(file.path(&snapshot.db).to_owned())
    {
        server.tell_publisher(Event::Verdict);
    }
}

/// Waits for the translation that version hints need, if the client cannot be told to ask again.
pub async fn wait_for_hints(server: &Server, uri: &Url) -> Result<()> {
    let session = server.session();
    if !session.settings.version_hints || session.client.hint_refresh {
        return Ok(());
    }
    let mut news = lock(&server.versions).news.subscribe();
    let waiting = async {
        while needs_translation(server, uri).await? && news.changed().await.is_ok() {
            if lock(&server.versions).current.as_ref().is_some_and(|own| own.stop.is_cancelled()) {
                break;
            }
        }
        Result::Ok(())
    };
    tokio::time::timeout(PATIENCE, waiting).await.unwrap_or(Ok(()))?;
    let sessions = [session, server.session()];
    let [then, now] = sessions.map(|own| own.documents.get(&path_of(uri)).map(|open| open.version));
    if then == now { Ok(()) } else { Err(Error::content_modified()) }
}

/// Stops the translations. They start again after an edit, or when one is asked for.
pub fn cancel(server: &Server) {
    let mut state = lock(&server.versions);
    state.wanted.clear();
    if let Some(current) = &state.current {
        current.stop.cancel();
    }
    state.news.send_replace(());
}

/// Gives up the translations of an old text, and begins those that are missing. The publisher calls
/// this at the end of each pass.
pub fn follow(server: &Server, snapshot: &Snapshot, scope: Scope) {
    let (db, fingerprint) = (&snapshot.db, fingerprint(snapshot));
    let stale = lock(&server.versions).give_up_unless(&fingerprint);
    if stale.is_some() {
        announce(server, snapshot);
    }
    let files = lock(&server.versions).files_to_translate(snapshot, fingerprint, scope);
    // An edit may interrupt these queries, so the state changes only after them. They run on the
    // live database, which has most of their results already.
    let roots: Vec<_> = files.iter().map(|file| verify::root_of(db, *file)).collect();
    let faults: Vec<_> = roots.iter().map(|root| Translated::if_faulty(db, *root)).collect();

    let mut state = lock(&server.versions);
    for file in &files {
        state.wanted.remove(file.path(db));
    }
    let Some(current) = state.current.as_mut().filter(|_| !files.is_empty()) else { return };
    let mut to_translate = Vec::new();
    for ((file, root), fault) in files.iter().zip(roots).zip(faults) {
        let root = root.path(db).to_owned();
        current.roots.insert(file.path(db).to_owned(), root.clone());
        if let Entry::Vacant(entry) = current.translations.entry(root) {
            if fault.is_none() {
                to_translate.push(entry.key().clone());
            }
            entry.insert(Arc::new(fault.unwrap_or(Translated::Pending)));
        }
    }
    let stop = current.stop.clone();
    drop(state);
    announce(server, snapshot);
    if !to_translate.is_empty() {
        let copy = snapshot.detached();
        server.spawn(move |server| translate(server, &copy, to_translate, &stop));
    }
}

impl State {
    /// Stops the generation and hands it over, if it is of another text.
    fn give_up_unless(&mut self, fingerprint: &Fingerprint) -> Option<Generation> {
        let stale = self.current.take_if(|own| own.fingerprint != *fingerprint)?;
        stale.stop.cancel();
        self.awaits_pause = true;
        Some(stale)
    }

    /// The files whose translation is to begin now.
    fn files_to_translate(
        &mut self,
        snapshot: &Snapshot,
        fingerprint: Fingerprint,
        scope: Scope,
    ) -> Vec<SourceFile> {
        let sources = snapshot.files().filter(|own| FileKind::of(own.path(&snapshot.db)).is_some());
        let is_small = sources.count() <= SMALL_WORKSPACE;
        self.awaits_pause &= scope == Scope::OpenFiles;
        if scope == Scope::OpenFiles && (self.awaits_pause || !is_small) {
            return Vec::new();
        }
        let current = self.current.get_or_insert_with(|| Generation::new(fingerprint));
        if current.stop.is_cancelled() {
            if self.wanted.is_empty() {
                return Vec::new();
            }
            current.resume();
        }
        let file_at = |path: &PathBuf| analysis::file_at(&snapshot.db, path);
        self.wanted.retain(|path| !current.roots.contains_key(path) && file_at(path).is_some());
        let open = snapshot.session.documents.keys();
        let unasked = open.filter(|path| is_small && !current.roots.contains_key(*path));
        let files = self.wanted.iter().chain(unasked).filter_map(file_at);
        files.filter(|file| has_versions(snapshot, *file)).collect()
    }
}

impl Generation {
    fn new(fingerprint: Fingerprint) -> Generation {
        let (roots, translations) = Default::default();
        Generation { fingerprint, stop: Stop::default(), roots, translations }
    }

    fn translation(&self, file: &Path) -> Option<&Arc<Translated>> {
        self.translations.get(self.roots.get(file)?)
    }

    /// Forgets the translations that were stopped, so that they can begin again.
    fn resume(&mut self) {
        self.stop = Stop::default();
        self.translations.retain(|_, own| !matches!(**own, Translated::Pending));
        self.roots.retain(|_, root| self.translations.contains_key(root));
    }
}

/// Whether the translation of a file is still to come. If so, it is asked for.
async fn needs_translation(server: &Server, uri: &Url) -> Result<bool> {
    let (handle, uri) = (server.clone(), uri.clone());
    let ask = move |snapshot: &Snapshot| {
        let file = snapshot.file(&uri).filter(|file| has_versions(snapshot, *file))?;
        let is_pending = matches!(*of_file(&handle, snapshot, file), Translated::Pending);
        is_pending.then(|| request(&handle, snapshot, file))
    };
    Ok(server.read(ask).await?.is_some())
}

fn translate(server: &Server, copy: &Snapshot, roots: Vec<PathBuf>, stop: &Stop) {
    for path in roots {
        let Some(root) = analysis::file_at(&copy.db, &path) else { continue };
        let _span = tracing::debug_span!("versions", root = %path.display()).entered();
        let translated = match guarded(|| Translated::new(&copy.db, root, stop)) {
            Ok(translated) => translated,
            Err(Interruption::Panicked(text)) => Translated::after_fault(&copy.db, root, &text),
            Err(Interruption::Edited) => return,
        };
        // A generation is stopped, under this lock, before it gives way to another.
        let mut state = lock(&server.versions);
        let Some(current) = state.current.as_mut().filter(|_| !stop.is_cancelled()) else { return };
        current.translations.insert(path, Arc::new(translated));
        drop(state);
        announce(server, copy);
    }
}

fn announce(server: &Server, snapshot: &Snapshot) {
    lock(&server.versions).news.send_replace(());
    // The settings of now are behind the lock of the workspace, which an edit holds while it waits
    // for live snapshots. So the publisher is left to decide.
    if snapshot.session.client.hint_refresh {
        server.tell_publisher(Event::Translated);
    }
}

/// A file of definitions has none: they would differ with each component that uses it.
pub fn has_versions(snapshot: &Snapshot, file: SourceFile) -> bool {
    FileKind::of(file.path(&snapshot.db)) == Some(FileKind::Component)
        && Notation::of(&snapshot.db, file) != Notation::EventB
}

fn fingerprint(snapshot: &Snapshot) -> Fingerprint {
    let db = &snapshot.db;
    let read = snapshot.files().filter(|file| FileKind::of(file.path(db)) != Some(FileKind::Hll));
    let texts: Vec<_> = read.map(|file| (file.path(db), analysis::text_digest(db, file))).collect();
    let folders = analysis::Workspace::get(db).folders(db).to_vec();
    Fingerprint { texts: digest(&texts), folders }
}
