//! Finds source files and settings on disk.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use analysis::{Dialect, FileKind, Settings, config};
use ignore::DirEntry;

/// How deep a folder is searched that the user did not name, since it may be huge.
const WIDER_SEARCH_DEPTH: usize = 4;

/// What the searches so far have found.
#[derive(Default)]
pub struct Discovery {
    pub sources: BTreeSet<PathBuf>,
    /// The folders and files that could not be read, each with the reason.
    pub unreadable: Vec<(PathBuf, String)>,
    /// Folders with a `balise.toml` or a `bdp/AtelierB`.
    projects: BTreeSet<PathBuf>,
    /// Folders that have been searched to any depth.
    searched: BTreeSet<PathBuf>,
}

/// The folders and settings that [`analysis::Host::set_folders`] takes.
pub type Folders = Vec<(PathBuf, Arc<Settings>)>;

/// The two files that may hold the settings of a folder. The second overrides the first.
pub fn settings_files(folder: &Path) -> [PathBuf; 2] {
    [folder.join("bdp").join("AtelierB"), folder.join(config::FILE_NAME)]
}

pub fn is_settings_file(path: &Path) -> bool {
    path.ends_with(config::FILE_NAME) || path.ends_with("bdp/AtelierB")
}

/// The settings of a folder. Their faults are reported as the diagnostics of their files.
pub fn read_settings(folder: &Path, read: &mut dyn FnMut(&Path) -> Option<String>) -> Settings {
    let (mut settings, [resources, toml]) = (Settings::default(), settings_files(folder));
    config::apply_resources(&read(&resources).unwrap_or_default(), &mut settings);
    config::apply_toml(&read(&toml).unwrap_or_default(), folder, &mut settings);
    settings
}

/// The nearest folder with settings, from `path` upward.
pub fn project_of(path: &Path) -> Option<&Path> {
    path.ancestors().find(|folder| settings_files(folder).iter().any(|file| file.is_file()))
}

impl Discovery {
    /// Searches a folder that the user named, and the rest of its project.
    pub fn add_folder(&mut self, folder: &Path) {
        self.search(folder, None);
        self.add_project_of(folder);
    }

    /// Searches where the components that a file refers to may be: its project, or else its own
    /// folder.
    pub fn add_file(&mut self, file: &Path) {
        self.sources.insert(file.to_owned());
        let Some(folder) = file.parent() else { return };
        self.search(folder, Some(1));
        self.add_project_of(folder);
    }

    /// Searches a folder that nobody named, which may be huge, to a small depth only.
    pub fn widen(&mut self, folder: &Path) {
        self.search(folder, Some(WIDER_SEARCH_DEPTH));
    }

    /// Reads the settings of every project found, and searches their search paths and the files
    /// that they name. `read` gives the text of a settings file.
    pub fn read_projects(
        &mut self,
        dialect: Option<Dialect>,
        read: &mut dyn FnMut(&Path) -> Option<String>,
    ) -> Folders {
        let defaults = Settings { dialect: dialect.unwrap_or_default(), ..Settings::default() };
        let mut folders = BTreeMap::from([(PathBuf::new(), Arc::new(defaults))]);
        while let Some(folder) =
            self.projects.iter().find(|folder| !folders.contains_key(*folder)).cloned()
        {
            let mut settings = read_settings(&folder, read);
            settings.dialect = dialect.unwrap_or(settings.dialect);
            self.sources.extend(settings_files(&folder).into_iter().filter(|file| file.is_file()));
            self.sources.extend(settings.requirements.iter().chain(&settings.root).cloned());
            for model in settings.models.values() {
                self.sources.extend(model.requirements.iter().chain(&model.root).cloned());
            }
            for path in &settings.search_paths {
                self.widen(path);
            }
            folders.insert(folder, Arc::new(settings));
        }
        folders.into_iter().collect()
    }

    fn add_project_of(&mut self, folder: &Path) {
        if let Some(project) = project_of(folder) {
            self.projects.insert(project.to_owned());
            self.search(project, None);
        }
    }

    /// Hidden folders are left out. Ignore files are not read: a source that version control
    /// ignores is a source still.
    fn search(&mut self, root: &Path, depth: Option<usize>) {
        if depth.is_none() && !self.searched.insert(root.to_owned()) {
            return;
        }
        let mut walk = ignore::WalkBuilder::new(root);
        walk.standard_filters(false).hidden(true).follow_links(true).max_depth(depth);
        walk.filter_entry(|entry| entry.depth() == 0 || !is_generated(entry));
        for entry in walk.build() {
            match entry {
                Ok(entry) => self.add_entry(entry),
                Err(ignore::Error::WithPath { path, err })
                    if depth.is_none() && (path.is_dir() || FileKind::of(&path).is_some()) =>
                {
                    self.unreadable.push((path, err.to_string()));
                }
                Err(_) => {}
            }
        }
    }

    fn add_entry(&mut self, entry: DirEntry) {
        if entry.file_name() == "bdp" || entry.file_name() == config::FILE_NAME {
            if let Some(folder) = entry.path().parent()
                && project_of(folder) == Some(folder)
            {
                self.projects.insert(folder.to_owned());
            }
        } else if entry.file_type().is_some_and(|kind| kind.is_file())
            && FileKind::of(entry.path()).is_some()
        {
            self.sources.insert(entry.into_path());
        }
    }
}

/// Whether a tool has made it: the content of Atelier B's `bdp`, or the folder of npm or Cargo.
fn is_generated(entry: &DirEntry) -> bool {
    let (path, name) = (entry.path(), entry.file_name());
    let is_in_bdp = entry.depth() > 1 && path.parent().is_some_and(|it| it.ends_with("bdp"));
    is_in_bdp || name == "node_modules" || (name == "target" && path.join("CACHEDIR.TAG").exists())
}
