//! The one mutable state of the server: the database, kept in step with the editor's buffers and
//! the disk.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use analysis::{FileKind, Host, Lines, SourceFile};
use rustc_hash::FxHashMap;
use tower_lsp::lsp_types::{self as lsp, TextDocumentContentChangeEvent, Url};

use super::capabilities::ClientCapabilities;
use super::extensions::Settings;
use super::snapshot::{Document, Session, Snapshot};
use super::{unsaved, views};
use crate::disk::{self, Discovery};

pub struct Workspace {
    host: Host,
    session: Arc<Session>,
    /// For each file whose text came from the disk. It is `None` if the disk did not tell.
    stamps: FxHashMap<PathBuf, Option<Stamp>>,
}

/// While a file's stamp stays the same, the file is not read again.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Stamp {
    modified: SystemTime,
    size: u64,
}

impl Default for Workspace {
    fn default() -> Workspace {
        let session = Session {
            revision: 0,
            is_cancelled: false,
            folders: Vec::new(),
            documents: BTreeMap::new(),
            settings: Settings::default(),
            client: ClientCapabilities::new(&lsp::ClientCapabilities::default()),
        };
        Workspace {
            host: Host::default(),
            session: Arc::new(session),
            stamps: FxHashMap::default(),
        }
    }
}

/// The path under which the database knows a document.
pub fn path_of(uri: &Url) -> PathBuf {
    match uri.to_file_path() {
        Ok(path) if uri.scheme() == "file" => disk::absolute(&path),
        _ => unsaved::path(uri),
    }
}

impl Workspace {
    pub fn snapshot(&self) -> Snapshot {
        Snapshot { db: self.host.db().clone(), session: self.session.clone() }
    }

    pub fn session(&self) -> &Arc<Session> {
        &self.session
    }

    /// Starts a new revision.
    pub fn session_mut(&mut self) -> &mut Session {
        let session = Arc::make_mut(&mut self.session);
        session.revision += 1;
        session
    }

    pub fn open(&mut self, uri: Url, version: i32, text: &str) {
        let path = path_of(&uri);
        let is_known = self.file(&path).is_some() && self.session.is_in_a_folder(&path);
        self.host.set_file(&path, text);
        self.stamps.remove(&path);
        let session = self.session_mut();
        session
            .documents
            .insert(path.clone(), Document { uri, version, last_edit: session.revision });
        if !is_known {
            self.scan();
        }
    }

    /// Gives the offset of the last change, if it had one.
    pub fn change(
        &mut self,
        uri: &Url,
        version: i32,
        changes: Vec<TextDocumentContentChangeEvent>,
    ) -> Option<u32> {
        let path = path_of(uri);
        let file = self.file(&path).filter(|_| self.session.documents.contains_key(&path))?;
        let (mut text, mut cursor) = (file.text(self.host.db()).to_owned(), None);
        for change in changes {
            let Some(range) = change.range else {
                text = change.text;
                continue;
            };
            let lines = Lines::new(&text);
            let [start, end] = [range.start, range.end].map(|at| {
                usize::from(lines.offset(
                    &text,
                    at.line,
                    at.character,
                    self.session.client.column_unit,
                ))
            });
            text.replace_range(start.min(end)..start.max(end), &change.text);
            cursor = Some(start as u32);
        }
        self.resume_if_edited(&path, &text);
        self.host.set_file(&path, &text);
        let session = self.session_mut();
        session.documents.insert(
            path.clone(),
            Document { uri: uri.clone(), version, last_edit: session.revision },
        );
        // What is no source is a settings file, which may name other folders and files.
        if FileKind::of(&path).is_none() && !views::is_view(&path) {
            self.scan();
        }
        cursor
    }

    pub fn close(&mut self, uri: &Url) {
        self.session_mut().documents.remove(&path_of(uri));
        self.scan();
    }

    /// Whether a change on disk at this path can matter: it is a source, a settings file, or a
    /// folder with some.
    pub fn is_affected_by(&self, path: &Path) -> bool {
        FileKind::of(path).is_some()
            || disk::is_settings_file(path)
            || path.is_dir()
            || self.stamps.keys().any(|known| known.starts_with(path))
    }

    /// Reads these paths again, whatever their stamps say, and looks for new and deleted files.
    pub fn reread(&mut self, paths: impl IntoIterator<Item = PathBuf>) {
        for path in paths {
            self.stamps.remove(&path);
        }
        self.scan();
    }

    /// Makes the database hold the open documents and the files on disk around them and in the
    /// folders, and no other.
    pub fn scan(&mut self) {
        let _span = tracing::debug_span!("scan").entered();
        let on_disk = self.discover();
        let mut kept = self.read_changed(on_disk);
        kept.extend(self.session.documents.keys().cloned());
        let db = self.host.db();
        let known = analysis::Workspace::get(db).files(db).iter().map(|file| file.path(db));
        let gone: Vec<_> = known.filter(|path| !kept.contains(*path)).map(Path::to_owned).collect();
        for path in gone {
            self.host.remove_file(&path);
            self.stamps.remove(&path);
        }
        tracing::debug!(files = kept.len(), "scanned");
        self.session_mut();
    }

    /// Applies the settings of each project, and gives the files on disk that are not open.
    fn discover(&mut self) -> BTreeSet<PathBuf> {
        let (mut found, documents) = (Discovery::default(), &self.session.documents);
        for folder in &self.session.folders {
            found.add_folder(folder);
        }
        for path in documents.keys() {
            if !views::is_view(path) && !found.sources.contains(path) {
                found.add_file(path);
            }
        }
        let folders = found.read_projects(None, &mut |path| match self.file(path) {
            Some(file) if documents.contains_key(path) => {
                Some(file.text(self.host.db()).to_owned())
            }
            _ => disk::read_text(path),
        });
        self.host.set_folders(folders);
        found.sources.retain(|path| !documents.contains_key(path));
        found.sources
    }

    /// Reads those of the files that are new or have changed, and gives all that can be read.
    fn read_changed(&mut self, paths: BTreeSet<PathBuf>) -> BTreeSet<PathBuf> {
        let (mut texts, mut readable) = (Vec::new(), BTreeSet::new());
        for path in paths {
            let stamp = Stamp::of(&path);
            if stamp.is_none() || self.stamps.get(&path) != Some(&stamp) {
                let Some(text) = disk::read_text(&path) else { continue };
                self.resume_if_edited(&path, &text);
                texts.push((path.clone(), Arc::from(text)));
                self.stamps.insert(path.clone(), stamp);
            }
            readable.insert(path);
        }
        self.host.set_files(texts);
        readable
    }

    /// An edit ends a cancellation. An editor that reloads a view has edited nothing.
    fn resume_if_edited(&mut self, path: &Path, text: &str) {
        if self.session.is_cancelled
            && !views::is_view(path)
            && self.file(path).is_some_and(|file| file.text(self.host.db()) != text)
        {
            self.session_mut().is_cancelled = false;
        }
    }

    fn file(&self, path: &Path) -> Option<SourceFile> {
        analysis::file_at(self.host.db(), path)
    }
}

impl Stamp {
    fn of(path: &Path) -> Option<Stamp> {
        let metadata = path.metadata().ok()?;
        Some(Stamp { modified: metadata.modified().ok()?, size: metadata.len() })
    }
}
