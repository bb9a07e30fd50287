//! The salsa database and its inputs: the files, and the settings of the folders that hold them.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;
use salsa::{Durability, Setter};

use crate::Notation;
use crate::Settings;

/// What queries take. It is a plain salsa database, so that features are free functions.
pub type Db = dyn salsa::Database;

/// A file's decoded text, without a byte-order mark and with its line ends as saved (LF, CRLF or a
/// bare CR).
#[salsa::input(debug)]
pub struct SourceFile {
    /// Absolute and normalised.
    #[returns(deref)]
    pub path: PathBuf,
    #[returns(deref)]
    pub text: Arc<str>,
}

/// A document that is no file, such as an untitled buffer, lies in a subfolder of one of this name.
pub const UNSAVED_FOLDER: &str = ".unsaved";

/// Whether the path was made up for a document that is no file.
pub fn is_unsaved(path: &Path) -> bool {
    path.ancestors().nth(2).is_some_and(|folder| folder.ends_with(UNSAVED_FOLDER))
}

/// Every file that a name could resolve to. Only those that a query reaches are ever parsed.
#[salsa::input(singleton)]
pub struct Workspace {
    /// Sorted by path.
    #[returns(deref)]
    pub files: Vec<SourceFile>,
    /// Settings by folder. Those of the deepest folder that holds a file apply to it.
    #[returns(deref)]
    pub folders: Vec<(PathBuf, Arc<Settings>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FileKind {
    /// `.mch`, `.ref`, `.imp`, `.sys`, `.eventb` or `.astd`.
    Component,
    Definitions,
    Hll,
}

impl FileKind {
    /// The kind that a path's extension gives, in any letter case.
    pub fn of(path: &Path) -> Option<FileKind> {
        match Notation::of_path(path) {
            Notation::EventB | Notation::Astd => Some(FileKind::Component),
            Notation::Hll => Some(FileKind::Hll),
            Notation::ClassicalB => match path.extension()?.to_str()?.to_ascii_lowercase().as_str()
            {
                "mch" | "ref" | "imp" | "sys" => Some(FileKind::Component),
                "def" => Some(FileKind::Definitions),
                _ => None,
            },
        }
    }
}

/// The settings that apply to a file.
#[salsa::tracked(returns(deref))]
pub fn settings(db: &dyn salsa::Database, file: SourceFile) -> Arc<Settings> {
    let folders = Workspace::get(db).folders(db).iter();
    let nearest = folders
        .filter(|(folder, _)| file.path(db).starts_with(folder))
        .max_by_key(|(f, _)| f.as_os_str().len());
    let mut settings = nearest.map(|(_, settings)| settings.clone()).unwrap_or_default();
    if let Some(dialect) = Notation::of(db, file).rules().dialect {
        Arc::make_mut(&mut settings).dialect = dialect;
    }
    settings
}

/// Stands for a file's text, where only a change matters.
#[salsa::tracked(returns(copy))]
pub fn text_digest(db: &dyn salsa::Database, file: SourceFile) -> u128 {
    prover::digest(&file.text(db))
}

/// The file at exactly this path.
pub fn file_at(db: &Db, path: &Path) -> Option<SourceFile> {
    let files = Workspace::get(db).files(db);
    files.binary_search_by(|file| file.path(db).cmp(path)).ok().map(|index| files[index])
}

/// A clone is a snapshot, for reading on another thread. A change to the host waits until all are
/// dropped, and makes their running queries unwind with [`salsa::Cancelled`].
#[salsa::db]
#[derive(Clone, Default)]
pub struct Database {
    storage: salsa::Storage<Self>,
}

#[salsa::db]
impl salsa::Database for Database {}

/// Owns the database and makes every change to it.
pub struct Host {
    db: Database,
    /// Removed files stay, since salsa never frees an input: a file that comes back takes its old
    /// place.
    known: FxHashMap<PathBuf, SourceFile>,
}

/// The names of the queries that have run, for tests of incrementality.
#[derive(Clone, Default)]
pub struct QueryLog(Arc<Mutex<Vec<salsa::DatabaseKeyIndex>>>);

impl Default for Host {
    fn default() -> Host {
        Host::new(Database::default())
    }
}

impl Host {
    /// A host that records each query that it runs.
    pub fn with_log() -> (Host, QueryLog) {
        let log = QueryLog::default();
        let sink = log.clone();
        let storage = salsa::Storage::new(Some(Box::new(move |event| {
            if let salsa::EventKind::WillExecute { database_key } = event.kind {
                sink.0.lock().unwrap_or_else(PoisonError::into_inner).push(database_key);
            }
        })));
        (Host::new(Database { storage }), log)
    }

    /// A host with the files of a text in which each starts with a line `//- name`, under the
    /// folder `/project`.
    pub fn from_fixture(fixture: &str) -> (Host, Vec<SourceFile>) {
        let mut host = Host::default();
        let files = host.set_fixture(fixture);
        (host, files)
    }

    /// Adds or replaces the files of a fixture; see [`Host::from_fixture`].
    pub fn set_fixture(&mut self, fixture: &str) -> Vec<SourceFile> {
        let parts =
            fixture.split("//- ").skip(1).map(|part| part.split_once('\n').unwrap_or((part, "")));
        self.set_files(
            parts.map(|(name, text)| (Path::new("/project").join(name.trim()), Arc::from(text))),
        )
    }

    pub fn db(&self) -> &Database {
        &self.db
    }

    pub fn set_file(&mut self, path: &Path, text: &str) -> SourceFile {
        self.set_files([(path.to_owned(), Arc::from(text))])[0]
    }

    /// Adds files or replaces their texts. An unchanged text is no change.
    pub fn set_files(
        &mut self,
        texts: impl IntoIterator<Item = (PathBuf, Arc<str>)>,
    ) -> Vec<SourceFile> {
        let (mut files, mut added) = (Vec::new(), Vec::new());
        for (path, text) in texts {
            let is_listed = file_at(&self.db, &path).is_some();
            let file = match self.known.get(&path) {
                Some(&file) => {
                    if file.text(&self.db) != &*text {
                        file.set_text(&mut self.db).to(text);
                    }
                    file
                }
                None => {
                    let file = SourceFile::builder(path.clone(), text)
                        .path_durability(Durability::HIGH)
                        .new(&self.db);
                    self.known.insert(path, file);
                    file
                }
            };
            added.extend((!is_listed).then_some(file));
            files.push(file);
        }
        if !added.is_empty() {
            added.extend(Workspace::get(&self.db).files(&self.db));
            added.sort_by(|left, right| left.path(&self.db).cmp(right.path(&self.db)));
            added.dedup();
            self.list(added);
        }
        files
    }

    pub fn remove_file(&mut self, path: &Path) {
        let Some(file) = file_at(&self.db, path) else { return };
        file.set_text(&mut self.db).to(Arc::from(""));
        self.list(
            Workspace::get(&self.db)
                .files(&self.db)
                .iter()
                .copied()
                .filter(|other| *other != file)
                .collect(),
        );
    }

    pub fn set_folders(&mut self, folders: Vec<(PathBuf, Arc<Settings>)>) {
        let workspace = Workspace::get(&self.db);
        if workspace.folders(&self.db) != folders {
            workspace.set_folders(&mut self.db).with_durability(Durability::MEDIUM).to(folders);
        }
    }

    /// Takes the files and the settings of another database. What has not changed keeps the results
    /// of its queries.
    pub fn mirror(&mut self, other: &Db) {
        let (own, workspace) = (Workspace::get(&self.db).files(&self.db), Workspace::get(other));
        let paths = own.iter().map(|file| file.path(&self.db).to_owned());
        let gone: Vec<PathBuf> = paths.filter(|path| file_at(other, path).is_none()).collect();
        for path in gone {
            self.remove_file(&path);
        }
        let files = workspace.files(other).iter();
        self.set_files(
            files.map(|file| (file.path(other).to_owned(), Arc::from(file.text(other)))),
        );
        self.set_folders(workspace.folders(other).to_vec());
    }

    fn new(db: Database) -> Host {
        let _ = Workspace::builder(Vec::new(), Vec::new()).durability(Durability::MEDIUM).new(&db);
        Host { db, known: FxHashMap::default() }
    }

    fn list(&mut self, files: Vec<SourceFile>) {
        Workspace::get(&self.db)
            .set_files(&mut self.db)
            .with_durability(Durability::MEDIUM)
            .to(files);
    }
}

impl QueryLog {
    /// The names of the queries run since the last call.
    pub fn take(&self, db: &Db) -> Vec<String> {
        let keys = std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        keys.into_iter()
            .map(|key| db.ingredient_debug_name(key.ingredient_index()).into_owned())
            .collect()
    }
}
