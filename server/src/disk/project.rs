//! Loads what a command line names into a database.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use analysis::fault::contained;
use analysis::{Database, Diagnostic, Dialect, FileKind, Host, Location, SourceFile, config};
use anyhow::{Context, bail};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::discover::{Discovery, project_of, settings_files};
use super::{absolute, read, relative};

pub struct Project {
    pub host: Host,
    /// The source files that the user named, directly or by a folder: in the order given, and by
    /// path within a folder.
    pub targets: Vec<SourceFile>,
    /// The settings files that apply to the targets.
    settings: Vec<SourceFile>,
    unreadable: Vec<Diagnostic>,
}

impl Project {
    pub fn load(paths: &[PathBuf], dialect: Option<Dialect>) -> anyhow::Result<Project> {
        let mut found = Discovery::default();
        let named: Vec<PathBuf> = paths.iter().map(|path| absolute(path)).collect();
        for (given, path) in paths.iter().zip(&named) {
            if path
                .metadata()
                .with_context(|| format!("cannot read `{}`", given.display()))?
                .is_dir()
            {
                found.add_folder(path);
            } else if FileKind::of(path).is_some() {
                found.add_file(path);
            } else {
                bail!("`{}` is not a B or HLL source file, by its extension", given.display());
            }
        }
        let mut project = Project {
            host: Host::default(),
            targets: Vec::new(),
            settings: Vec::new(),
            unreadable: Vec::new(),
        };
        project.read_found(&mut found, dialect);
        // A file outside any project is first read with its own folder only, which is quick and
        // nearly always enough.
        for file in
            named.iter().filter(|path| FileKind::of(path).is_some() && project_of(path).is_none())
        {
            let current = absolute(Path::new("."));
            for folder in file
                .parent()
                .into_iter()
                .chain(Some(&*current).filter(|current| file.starts_with(current)))
            {
                if analysis::file_at(project.db(), file)
                    .is_some_and(|file| lacks_components(project.db(), file))
                {
                    found.widen(folder);
                    project.read_found(&mut found, dialect);
                }
            }
        }
        for (given, path) in paths.iter().zip(&named) {
            let inside =
                found.sources.range(path.clone()..).take_while(|source| source.starts_with(path));
            let inside: Vec<_> = inside.filter(|source| FileKind::of(source).is_some()).collect();
            if let Some((_, reason)) = found.unreadable.iter().find(|(unread, _)| unread == path) {
                bail!("cannot read `{}`: {reason}", given.display());
            } else if inside.is_empty() {
                bail!("`{}` holds no B or HLL source file", given.display());
            }
            project.targets.extend(
                inside.iter().filter_map(|source| analysis::file_at(project.host.db(), source)),
            );
        }
        let mut seen = FxHashSet::default();
        project.targets.retain(|file| seen.insert(*file));
        project.find_settings();
        project.report_unreadable(&found, &named);
        Ok(project)
    }

    pub fn db(&self) -> &Database {
        self.host.db()
    }

    /// What checking the targets finds, with the errors of what they refer to: by file and place,
    /// each fault once.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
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
        files.par_iter().map_with(self.db().clone(), |db, file| query(db, *file)).collect()
    }

    fn read_found(&mut self, found: &mut Discovery, dialect: Option<Dialect>) {
        let folders = found.settle(dialect, &mut |path| read(path).ok().map(|(text, _)| text));
        self.host.set_folders(folders);
        let db = self.host.db();
        let new: Vec<&PathBuf> =
            found.sources.iter().filter(|path| analysis::file_at(db, path).is_none()).collect();
        let results: Vec<_> = new.into_par_iter().map(|path| (path.clone(), read(path))).collect();
        let mut texts = Vec::new();
        for (path, result) in results {
            match result {
                Ok((text, _)) => texts.push((path, Arc::from(text))),
                Err(error) => found.unreadable.push((path, error.to_string())),
            }
        }
        self.host.set_files(texts);
    }

    fn find_settings(&mut self) {
        let db = self.host.db();
        let folders: FxHashSet<&Path> =
            self.targets.iter().filter_map(|file| file.path(db).parent()).collect();
        let projects: FxHashSet<&Path> = folders.into_iter().filter_map(project_of).collect();
        let files = projects.into_iter().flat_map(settings_files);
        self.settings = files.filter_map(|path| analysis::file_at(db, &path)).collect();
    }

    /// Each gets an input to hang its diagnostic on, which no name resolves to.
    fn report_unreadable(&mut self, found: &Discovery, named: &[PathBuf]) {
        let is_wanted = |path: &Path| {
            path.ends_with(config::FILE_NAME) || named.iter().any(|n| path.starts_with(n))
        };
        for (path, reason) in found.unreadable.iter().filter(|(path, _)| is_wanted(path)) {
            let file = SourceFile::new(self.host.db(), path.clone(), Arc::from(""));
            let message = format!("cannot read `{}`: {reason}", relative(path));
            let place = Location { file, range: Default::default() };
            self.unreadable.push(Diagnostic::new(&config::UNREADABLE_FILE, place, message));
        }
    }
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
