//! Which model a file belongs to, where no command line says so: in the editor and in reports.

use crate::{Db, Diagnostic, FileKind, Location, SourceFile, config, translate};
use prover::checker::Options;

use super::{BModel, HllModel, ModelDefinition, SourceModel, Verification};
use std::path::{Path, PathBuf};

/// The root of the settings if this component is part of it, or else the component.
pub fn root_of(db: &Db, file: SourceFile) -> SourceFile {
    let is_part = |root: &SourceFile| {
        let components = translate::components(db, *root, &translate::Options::default());
        crate::project::dependencies(db, &components).contains(&file)
    };
    configured_root(db, file).filter(is_part).unwrap_or(file)
}

/// The B root of a file's model, if it has one, and the HLL files that go with it beside those of
/// the settings.
pub fn model_files(db: &Db, file: SourceFile) -> (Option<SourceFile>, Vec<SourceFile>) {
    if FileKind::of(file.path(db)) != Some(FileKind::Hll) {
        return (Some(root_of(db, file)), Vec::new());
    }
    let companions = crate::hll::companions(db, file);
    // A file that is no whole model by itself speaks of the root, as with `--with`.
    let lacks_names =
        || HllModel::new(db, companions).diagnostics().iter().any(Diagnostic::is_error);
    match configured_root(db, file) {
        Some(root)
            if crate::settings(db, file).requirements.iter().any(|path| path == file.path(db)) =>
        {
            (Some(root), Vec::new())
        }
        Some(root) if lacks_names() => (Some(root), vec![file]),
        _ => (None, companions.to_vec()),
    }
}

/// What `balise verify` says of the model of a file.
pub fn verify_file(
    db: &Db,
    file: SourceFile,
    options: &Options,
    show_path: fn(&Path) -> String,
) -> Verification {
    let (root, files) = match model_files(db, file) {
        (Some(root), files) => (root, files),
        (None, files) => return HllModel::new(db, &files).verify(db, options),
    };
    let start = Location { file: root, range: Default::default() };
    let required = requirements(db, root, show_path)
        .map_err(|reason| vec![Diagnostic::new(&config::UNREADABLE_FILE, start, reason)]);
    let definition = required.map(|required| ModelDefinition {
        root,
        options: Default::default(),
        files: [required, files].concat(),
        target: None,
    });
    match definition.and_then(|definition| BModel::new(db, definition, &options.stop)) {
        Ok(root) => root.verify(db, options),
        Err(diagnostics) => Verification { diagnostics, ..Verification::default() },
    }
}

pub fn configured_root(db: &Db, file: SourceFile) -> Option<SourceFile> {
    crate::file_at(db, crate::settings(db, file).root.as_ref()?)
}

/// The requirement files of the settings, unless those name another root.
pub fn requirements(
    db: &Db,
    root: SourceFile,
    show_path: fn(&Path) -> String,
) -> Result<Vec<SourceFile>, String> {
    let settings = crate::settings(db, root);
    let applies = settings.root.as_ref().is_none_or(|path| path == root.path(db));
    let file = |path: &PathBuf| {
        crate::file_at(db, path).ok_or_else(|| {
            format!("cannot read `{}`, a requirement file of the settings", show_path(path))
        })
    };
    settings.requirements.iter().filter(|_| applies).map(file).collect()
}
