//! The one mutable state of the server: the database, kept in step with the editor's buffers and
//! the disk.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use analysis::{FileKind, Host, Lines, SourceFile};
use rustc_hash::FxHashMap;
use tower_lsp::lsp_types::{ClientCapabilities, TextDocumentContentChangeEvent, Url};

use super::options::{Abilities, Options};
use super::snapshot::{Document, Session, Snapshot};
use crate::disk::{self, Discovery};

pub struct Workspace {
    host: Host,
    session: Arc<Session>,
    /// When each file that came from the disk was last changed there, and its size.
    stamps: FxHashMap<PathBuf, Option<(std::time::SystemTime, u64)>>,
}

impl Default for Workspace {
    fn default() -> Workspace {
        let session = Session {
            revision: 0,
            folders: Vec::new(),
            documents: BTreeMap::new(),
            options: Options::default(),
            abilities: Abilities::of(&ClientCapabilities::default()),
        };
        Workspace {
            host: Host::default(),
            session: Arc::new(session),
            stamps: FxHashMap::default(),
        }
    }
}

/// The path under which the database knows a document. One that is no file gets a folder of its
/// own.
pub fn path_of(uri: &Url) -> PathBuf {
    match uri.to_file_path() {
        Ok(path) if uri.scheme() == "file" => disk::absolute(&path),
        _ => {
            let folder = format!("/.unsaved/{:032x}", analysis::prover::digest(&uri.as_str()));
            disk::absolute(
                &Path::new(&folder).join(Path::new(uri.path()).file_name().unwrap_or_default()),
            )
        }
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
        let is_known = self.file(&path).is_some()
            && self.session.folders.iter().any(|folder| path.starts_with(folder));
        self.host.set_file(&path, text);
        self.stamps.remove(&path);
        let session = self.session_mut();
        session
            .documents
            .insert(path.clone(), Document { uri, version, touched: session.revision });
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
                usize::from(lines.offset(&text, at.line, at.character, self.session.abilities.unit))
            });
            text.replace_range(start.min(end)..start.max(end), &change.text);
            cursor = Some(start as u32);
        }
        self.host.set_file(&path, &text);
        let session = self.session_mut();
        session.documents.insert(
            path.clone(),
            Document { uri: uri.clone(), version, touched: session.revision },
        );
        if FileKind::of(&path).is_none() {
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
        let is_settings =
            path.ends_with(analysis::config::FILE_NAME) || path.ends_with("bdp/AtelierB");
        FileKind::of(path).is_some()
            || is_settings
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
        let (mut found, session) = (Discovery::default(), self.session.clone());
        session.folders.iter().for_each(|folder| found.add_folder(folder));
        for path in session.documents.keys().filter(|path| !super::views::is_view(path)) {
            if !found.sources.contains(path) {
                found.add_file(path);
            }
        }
        let folders = found.settle(None, &mut |path| match self.file(path) {
            Some(file) if session.documents.contains_key(path) => {
                Some(file.text(self.host.db()).to_owned())
            }
            _ => disk::read(path).ok().map(|(text, _)| text),
        });
        self.host.set_folders(folders);

        let mut kept: BTreeSet<&PathBuf> = session.documents.keys().collect();
        let mut texts = Vec::new();
        for path in found.sources.iter().filter(|path| !session.documents.contains_key(*path)) {
            let stamp = path.metadata().and_then(|data| Ok((data.modified()?, data.len()))).ok();
            if stamp.is_none() || self.stamps.get(path) != Some(&stamp) {
                let Ok((text, _)) = disk::read(path) else { continue };
                texts.push((path.clone(), Arc::from(text)));
                self.stamps.insert(path.clone(), stamp);
            }
            kept.insert(path);
        }
        self.host.set_files(texts);
        let db = self.host.db();
        let listed =
            analysis::Workspace::get(db).files(db).iter().map(|file| file.path(db).to_owned());
        for path in listed.filter(|path| !kept.contains(path)).collect::<Vec<_>>() {
            self.host.remove_file(&path);
            self.stamps.remove(&path);
        }
        self.session_mut();
    }

    fn file(&self, path: &Path) -> Option<SourceFile> {
        analysis::file_at(self.host.db(), path)
    }
}
