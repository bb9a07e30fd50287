//! The workspace at one revision, for reading on another thread, and positions in its texts.

use std::collections::BTreeMap;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use analysis::fault::panic_text;
use analysis::{Database, Host, Location, SourceFile, ide};
use text_size::{TextRange, TextSize};
use tower_lsp::lsp_types::{self as lsp, Url};

use super::capabilities::ClientCapabilities;
use super::extensions::Settings;
use super::views;
use super::workspace::path_of;

/// An edit waits until every snapshot is dropped, so slow work takes [`Snapshot::detached`].
pub struct Snapshot {
    pub db: Database,
    pub session: Arc<Session>,
}

/// What the editor has told the server, apart from the texts.
#[derive(Clone)]
pub struct Session {
    /// Grows with every change to a text, a file or a setting.
    pub revision: u64,
    /// Whether the user has cancelled, and no text has changed since. Opening a file is no change.
    pub is_cancelled: bool,
    pub folders: Vec<PathBuf>,
    pub documents: BTreeMap<PathBuf, Document>,
    pub settings: Settings,
    pub client: ClientCapabilities,
}

/// A file that is open in the editor.
#[derive(Clone)]
pub struct Document {
    /// As the editor spells it.
    pub uri: Url,
    pub version: i32,
    /// The revision of its last edit.
    pub last_edit: u64,
}

impl Session {
    /// One path has many URIs, which differ in what they escape and how. So nothing is keyed by a
    /// URI, and the editor gets its own spelling for a file that it has open.
    pub fn uri(&self, path: &Path) -> Option<Url> {
        self.documents
            .get(path)
            .map(|open| open.uri.clone())
            .or_else(|| Url::from_file_path(path).ok())
    }

    pub fn is_in_a_folder(&self, path: &Path) -> bool {
        self.folders.iter().any(|folder| path.starts_with(folder))
    }

    /// Renews the spelling in a location that was made before the editor opened its file.
    pub fn respell(&self, location: &mut lsp::Location) {
        if let Some(open) = self.documents.get(&path_of(&location.uri)) {
            location.uri = open.uri.clone();
        }
    }
}

/// Why work on a snapshot did not finish.
pub enum Interruption {
    /// The workspace is about to change.
    Edited,
    Panicked(String),
}

/// Runs work on a snapshot, so that neither an edit nor a fault of ours takes the server down.
pub fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, Interruption> {
    std::panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        match payload.is::<analysis::Cancelled>() {
            true => Interruption::Edited,
            false => Interruption::Panicked(panic_text(&*payload)),
        }
    })
}

impl Snapshot {
    /// A copy with a database of its own, which no edit waits for.
    pub fn detached(&self) -> Snapshot {
        let (mut host, workspace) = (Host::default(), analysis::Workspace::get(&self.db));
        let files = workspace.files(&self.db).iter();
        host.set_files(
            files.map(|file| (file.path(&self.db).to_owned(), Arc::from(file.text(&self.db)))),
        );
        host.set_folders(workspace.folders(&self.db).to_vec());
        Snapshot { db: host.db().clone(), session: self.session.clone() }
    }

    /// Every source and settings file. Views are left out.
    pub fn files(&self) -> impl Iterator<Item = SourceFile> {
        let all = analysis::Workspace::get(&self.db).files(&self.db).iter().copied();
        all.filter(|file| !views::is_view(file.path(&self.db)))
    }

    pub fn file(&self, uri: &Url) -> Option<SourceFile> {
        analysis::file_at(&self.db, &path_of(uri))
    }

    pub fn document(&self, file: SourceFile) -> Option<&Document> {
        self.session.documents.get(file.path(&self.db))
    }

    pub fn language(&self, file: SourceFile) -> &'static dyn ide::Language {
        ide::language(&self.db, file)
    }

    pub fn cursor(&self, at: &lsp::TextDocumentPositionParams) -> Option<ide::Position> {
        let file = self.file(&at.text_document.uri)?;
        Some(ide::Position { file, offset: self.offset(file, at.position) })
    }

    pub fn offset(&self, file: SourceFile, at: lsp::Position) -> TextSize {
        analysis::lines(&self.db, file).offset(
            file.text(&self.db),
            at.line,
            at.character,
            self.session.client.column_unit,
        )
    }

    pub fn selection(&self, uri: &Url, range: lsp::Range) -> Option<Location> {
        let file = self.file(uri)?;
        let (start, end) = (self.offset(file, range.start), self.offset(file, range.end));
        Some(Location { file, range: TextRange::new(start.min(end), start.max(end)) })
    }

    pub fn position(&self, file: SourceFile, offset: TextSize) -> lsp::Position {
        let (line, character) = analysis::lines(&self.db, file).position(
            file.text(&self.db),
            offset,
            self.session.client.column_unit,
        );
        lsp::Position { line, character }
    }

    pub fn range(&self, file: SourceFile, range: TextRange) -> lsp::Range {
        lsp::Range {
            start: self.position(file, range.start()),
            end: self.position(file, range.end()),
        }
    }

    pub fn location(&self, Location { file, range }: Location) -> Option<lsp::Location> {
        Some(lsp::Location { uri: self.uri(file.path(&self.db))?, range: self.range(file, range) })
    }

    pub fn uri(&self, path: &Path) -> Option<Url> {
        self.session.uri(path)
    }
}
