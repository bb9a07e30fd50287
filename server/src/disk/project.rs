//! Loads what a command line names into a database.

use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use analysis::fault::contained;
use analysis::{Database, Diagnostic, Dialect, FileKind, Host, Location, SourceFile, config};
use anyhow::{Context, bail, ensure};
use indexmap::IndexSet;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::discover::{Discovery, project_of, settings_files};
use super::{absolute, read, read_text, relative};

/// The sources that a command names, with all that they may refer to.
pub struct Project {
    /// It is never freed. A command ends soon after its project does, and freeing each result of
    /// each query would take a tenth of the time of a check.
    host: ManuallyDrop<Host>,
    /// The source files that the user named, directly or by a folder: in the order given, and by
    /// path within a folder.
    pub targets: Vec<SourceFile>,
    /// The settings files that apply to the targets.
    settings: Vec<SourceFile>,
    unreadable: Vec<Diagnostic>,
}

impl Project {
    /// Fails if a path cannot be read or holds no source. `dialect` overrides the settings.
    pub fn load(paths: &[PathBuf], dialect: Option<Dialect>) -> anyhow::Result<Project> {
        let _span = tracing::debug_span!("load").entered();
        let mut loader = Loader { host: Host::default(), found: Discovery::default(), dialect };
        for path in paths {
            loader.search(path)?;
        }
        loader.read_found();
        let named: Vec<PathBuf> = paths.iter().map(|path| absolute(path)).collect();
        for path in &named {
            loader.find_missing_components(path);
        }
        let mut targets = IndexSet::new();
        for path in paths {
            targets.extend(loader.sources_at(path)?);
        }
        let targets: Vec<SourceFile> = targets.into_iter().collect();
        tracing::debug!(targets = targets.len(), files = loader.found.sources.len(), "loaded");
        Ok(Project {
            settings: settings_of(loader.host.db(), &targets),
            unreadable: loader.unreadable_errors(&named),
            host: ManuallyDrop::new(loader.host),
            targets,
        })
    }

    pub fn db(&self) -> &Database {
        self.host.db()
    }

    /// What checking the targets finds, with the errors of what they refer to: by file and place,
    /// each fault once.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let _span = tracing::info_span!("check", files = self.targets.len()).entered();
        let db = self.db();
        let files: Vec<SourceFile> = self.targets.iter().chain(&self.settings).copied().collect();
        let check = |db: &Database, file| {
            contained(file, || analysis::findings::diagnostics(db, file))
                .unwrap_or_else(|fault| vec![*fault])
        };
        let mut found = self.map_files(&files, check).concat();
        let referred =
            analysis::project::dependencies(db, &self.targets).split_off(self.targets.len());
        found.extend(
            self.map_files(&referred, check).into_iter().flatten().filter(Diagnostic::is_error),
        );
        found.extend_from_slice(&self.unreadable);
        let key = |d: &Diagnostic| {
            (d.place.file.path(db), d.place.range.start(), d.place.range.end(), d.code)
        };
        found.sort_by(|left, right| (key(left), &left.message).cmp(&(key(right), &right.message)));
        found.dedup_by(|left, right| key(left) == key(right) && left.message == right.message);
        found
    }

    /// The faults of the settings files alone.
    pub fn setting_faults(&self) -> Vec<Diagnostic> {
        self.settings
            .iter()
            .flat_map(|file| analysis::findings::diagnostics(self.db(), *file))
            .collect()
    }

    /// The named files and folders that could not be read.
    pub fn unreadable(&self) -> &[Diagnostic] {
        &self.unreadable
    }

    /// Runs a query on each file, on all threads.
    pub fn map_files<T: Send>(
        &self,
        files: &[SourceFile],
        query: impl Fn(&Database, SourceFile) -> T + Sync,
    ) -> Vec<T> {
        let span = tracing::Span::current();
        let run = |db: &mut Database, file: &SourceFile| span.in_scope(|| query(db, *file));
        files.par_iter().map_with(self.db().clone(), run).collect()
    }
}

/// A project while it is being read.
struct Loader {
    host: Host,
    found: Discovery,
    dialect: Option<Dialect>,
}

impl Loader {
    fn search(&mut self, given: &Path) -> anyhow::Result<()> {
        let (path, name) = (absolute(given), given.display());
        if path.metadata().with_context(|| format!("cannot read `{name}`"))?.is_dir() {
            self.found.add_folder(&path);
        } else if FileKind::of(&path).is_some() {
            self.found.add_file(&path);
        } else {
            bail!("`{name}` is not a B or HLL source file, by its extension");
        }
        Ok(())
    }

    /// Puts into the database what the searches have found since the last call.
    fn read_found(&mut self) {
        self.host.set_folders(self.found.read_projects(self.dialect, &mut read_text));
        let db = self.host.db();
        let is_new = |path: &&PathBuf| analysis::file_at(db, path).is_none();
        let new: Vec<&PathBuf> = self.found.sources.iter().filter(is_new).collect();
        let results: Vec<_> = new.into_par_iter().map(|path| (path.clone(), read(path))).collect();
        let mut texts = Vec::new();
        for (path, result) in results {
            match result {
                Ok((text, _)) => texts.push((path, Arc::from(text))),
                Err(error) => self.found.unreadable.push((path, error.to_string())),
            }
        }
        self.host.set_files(texts);
    }

    /// A file outside any project is first read with its own folder only, which is quick and nearly
    /// always enough. While it lacks a component, the search is widened: to the folders below it,
    /// then to the working directory if the file is under that.
    fn find_missing_components(&mut self, path: &Path) {
        if FileKind::of(path).is_none() || project_of(path).is_some() {
            return;
        }
        let working_directory = absolute(Path::new("."));
        let above = path.starts_with(&working_directory).then_some(&*working_directory);
        for folder in [path.parent(), above].into_iter().flatten() {
            let db = self.host.db();
            if analysis::file_at(db, path).is_some_and(|file| lacks_components(db, file)) {
                self.found.widen(folder);
                self.read_found();
            }
        }
    }

    /// The source that a path names, or those in its folder.
    fn sources_at(&self, given: &Path) -> anyhow::Result<Vec<SourceFile>> {
        let (path, name) = (absolute(given), given.display());
        if let Some((_, reason)) = self.found.unreadable.iter().find(|(other, _)| *other == path) {
            bail!("cannot read `{name}`: {reason}");
        }
        let inside =
            self.found.sources.range(path.clone()..).take_while(|it| it.starts_with(&path));
        let sources: Vec<_> = inside.filter(|source| FileKind::of(source).is_some()).collect();
        ensure!(!sources.is_empty(), "`{name}` holds no B or HLL source file");
        Ok(sources.iter().filter_map(|source| analysis::file_at(self.host.db(), source)).collect())
    }

    /// An error for each settings file, and each thing under the named paths, that cannot be read.
    fn unreadable_errors(&self, named: &[PathBuf]) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        for (path, reason) in &self.found.unreadable {
            if path.ends_with(config::FILE_NAME) || named.iter().any(|it| path.starts_with(it)) {
                // The error needs a file for its place. No name resolves to this empty one.
                let file = SourceFile::new(self.host.db(), path.clone(), Arc::from(""));
                let place = Location { file, range: Default::default() };
                let message = format!("cannot read `{}`: {reason}", relative(path));
                errors.push(Diagnostic::new(&config::UNREADABLE_FILE, place, message));
            }
        }
        errors
    }
}

/// The settings files that apply to some sources.
fn settings_of(db: &Database, sources: &[SourceFile]) -> Vec<SourceFile> {
    let folders: FxHashSet<&Path> = sources.iter().filter_map(|it| it.path(db).parent()).collect();
    let projects: FxHashSet<&Path> = folders.into_iter().filter_map(project_of).collect();
    let paths = projects.into_iter().flat_map(settings_files);
    paths.filter_map(|path| analysis::file_at(db, &path)).collect()
}

/// Whether a file, or one that it refers to, names a component that is not among those read.
fn lacks_components(db: &Database, file: SourceFile) -> bool {
    let components = analysis::project::dependencies(db, &[file]).into_iter();
    let components =
        components.filter(|file| FileKind::of(file.path(db)) == Some(FileKind::Component));
    components
        .flat_map(|file| analysis::project::links(db, file).links.iter())
        .any(|link| link.target.is_none())
}
