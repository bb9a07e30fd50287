//! Which file a name stands for: the nearest of that name. Only paths are read, so no file is
//! parsed to find another.

use std::path::{Component, Path, PathBuf};

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use crate::{Db, Dialect, FileKind, SourceFile, Workspace, file_at, settings};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lookup {
    Found(SourceFile),
    /// Two files are equally near.
    Ambiguous(SourceFile, SourceFile),
    Missing,
}

/// The component of that name: in the folder of `from`, else on the search path, else the nearest
/// in the workspace.
pub fn find_component(db: &Db, from: SourceFile, name: &str) -> Lookup {
    nearest(db, from, directory(db).components.get(name).map_or(&[], Vec::as_slice))
}

/// The other components in the file's folder and on its search path, with the names that their
/// files give them.
pub fn neighbours(db: &Db, file: SourceFile) -> impl Iterator<Item = (&str, SourceFile)> {
    let folders = [folder(db, file)]
        .into_iter()
        .chain(settings(db, file).search_paths.iter().map(PathBuf::as_path));
    let files = folders.filter_map(|folder| directory(db).folders.get(folder)).flatten();
    files
        .filter(move |other| **other != file)
        .filter_map(|&other| Some((other.path(db).file_stem()?.to_str()?, other)))
}

/// The file at a path written in `from`.
pub(super) fn find_relative(db: &Db, from: SourceFile, path: &str) -> Option<SourceFile> {
    file_at(db, &join(folder(db, from), path))
}

/// The definition file that `asking`, which is the component or one of its definition files, names.
pub(super) fn find_definitions(
    db: &Db,
    component: SourceFile,
    asking: SourceFile,
    name: &str,
    library: bool,
) -> Option<SourceFile> {
    let nearby = || find_relative(db, asking, name).or_else(|| find_relative(db, component, name));
    let on_path = || {
        settings(db, component)
            .search_paths
            .iter()
            .find_map(|folder| file_at(db, &join(folder, name)))
    };
    let found = if library { on_path().or_else(nearby) } else { nearby().or_else(on_path) };
    found.or_else(|| {
        // Projects made on Windows differ in case, and a library's folder is seldom configured
        // outside its tool.
        let is_anywhere = library || settings(db, component).dialect == Dialect::Prob;
        match nearest(db, component, directory(db).definitions.get(&*name.to_lowercase())?) {
            Lookup::Found(file) | Lookup::Ambiguous(file, _) => {
                (is_anywhere || folder(db, file) == folder(db, component)).then_some(file)
            }
            Lookup::Missing => None,
        }
    })
}

#[derive(Debug, Default, PartialEq, Eq)]
struct Directory {
    components: FxHashMap<SmolStr, Vec<SourceFile>>,
    /// By file name in lower case.
    definitions: FxHashMap<SmolStr, Vec<SourceFile>>,
    /// The components that each folder holds directly.
    folders: FxHashMap<PathBuf, Vec<SourceFile>>,
}

#[salsa::tracked]
fn directory(db: &dyn salsa::Database) -> Directory {
    let mut directory = Directory::default();
    for &file in Workspace::get(db).files(db) {
        let path = file.path(db);
        match FileKind::of(path) {
            Some(FileKind::Component) => {
                let name = path.file_stem().unwrap_or_default().to_string_lossy();
                directory.components.entry(name.into()).or_default().push(file);
                directory.folders.entry(folder(db, file).to_owned()).or_default().push(file);
            }
            Some(FileKind::Definitions) => {
                let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
                directory.definitions.entry(name.into()).or_default().push(file);
            }
            _ => {}
        }
    }
    directory
}

fn nearest(db: &Db, from: SourceFile, candidates: &[SourceFile]) -> Lookup {
    if let [only] = candidates {
        return Lookup::Found(*only);
    }
    let (home, search_paths) = (folder(db, from), &settings(db, from).search_paths);
    let distance = |candidate: SourceFile| {
        let there = folder(db, candidate);
        if there == home {
            return (0, 0, 0);
        }
        let shared = home
            .components()
            .zip(there.components())
            .take_while(|(ours, theirs)| ours == theirs)
            .count();
        let rank = search_paths
            .iter()
            .position(|path| there.starts_with(path))
            .unwrap_or(search_paths.len());
        (rank + 1, home.components().count() - shared, there.components().count() - shared)
    };
    let mut ranked: Vec<_> =
        candidates.iter().map(|&candidate| (distance(candidate), candidate)).collect();
    ranked.sort_by_key(|(distance, _)| *distance);
    match ranked[..] {
        [(best, first), (next, second), ..] if best == next => Lookup::Ambiguous(first, second),
        [(_, first), ..] => Lookup::Found(first),
        [] => Lookup::Missing,
    }
}

fn folder(db: &Db, file: SourceFile) -> &Path {
    file.path(db).parent().unwrap_or(Path::new(""))
}

/// Joins without asking the disk, and reads `\` as a separator too.
fn join(folder: &Path, relative: &str) -> PathBuf {
    let mut path = folder.to_owned();
    for part in Path::new(&relative.replace('\\', "/")).components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir => drop(path.pop()),
            _ => path.push(part),
        }
    }
    path
}
