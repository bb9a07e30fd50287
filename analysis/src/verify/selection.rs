//! Which model a file belongs to, where no command line says so: in the editor and in reports.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use prover::checker::Options;

use super::{BModel, HllModel, ModelDefinition, SourceModel, Verification};
use crate::{Db, Diagnostic, FileKind, Location, SourceFile, config, hll, project, translate};

/// The sources of one model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ModelFiles {
    /// The B root, if it has one.
    pub root: Option<SourceFile>,
    /// Its HLL files, besides the requirement files of the root's settings.
    pub hll: Vec<SourceFile>,
}

/// Writes a path as a message should show it, which depends on the working directory.
pub type ShowPath = fn(&Path) -> String;

/// What `balise verify` says of the model of a file.
pub fn verify_file(db: &Db, file: SourceFile, options: &Options, show: ShowPath) -> Verification {
    let ModelFiles { root, hll } = model_files(db, file);
    let Some(root) = root else { return HllModel::new(db, &hll).verify(db, options) };
    let files = match requirements(db, root, show) {
        Ok(required) => [required, hll].concat(),
        Err(unreadable) => return Verification::refused(vec![*unreadable]),
    };
    let definition = ModelDefinition { root, options: Default::default(), files, target: None };
    match BModel::new(db, definition, &options.stop) {
        Ok(model) => model.verify(db, options),
        Err(diagnostics) => Verification::refused(diagnostics),
    }
}

pub fn model_files(db: &Db, file: SourceFile) -> ModelFiles {
    if FileKind::of(file.path(db)) != Some(FileKind::Hll) {
        return ModelFiles { root: Some(root_of(db, file)), hll: Vec::new() };
    }
    let companions = hll::companions(db, file);
    let is_requirement =
        crate::settings(db, file).requirements.iter().any(|path| path == file.path(db));
    // A file that is no whole model by itself speaks of the root, as with `--with`.
    let lacks_names =
        || HllModel::new(db, companions).diagnostics().iter().any(Diagnostic::is_error);
    match configured_root(db, file) {
        Some(root) if is_requirement => ModelFiles { root: Some(root), hll: Vec::new() },
        Some(root) if lacks_names() => ModelFiles { root: Some(root), hll: vec![file] },
        _ => ModelFiles { root: None, hll: companions.to_vec() },
    }
}

/// The distinct models among some files: that of each HLL file, and that of each root which the
/// settings name. It maps the root and the HLL files of a model to a file for [`verify_file`].
pub fn models_among(db: &Db, files: &[SourceFile]) -> IndexMap<Vec<SourceFile>, SourceFile> {
    let mut models = IndexMap::new();
    for &file in files {
        let is_hll = FileKind::of(file.path(db)) == Some(FileKind::Hll);
        if is_hll || configured_root(db, file) == Some(file) {
            let ModelFiles { root, mut hll } = model_files(db, file);
            hll.sort_by_key(|file| file.path(db));
            models.entry(root.into_iter().chain(hll).collect()).or_insert(file);
        }
    }
    models
}

/// The root of the settings if this component is part of it, or else the component.
pub fn root_of(db: &Db, file: SourceFile) -> SourceFile {
    let contains_file = |root: &SourceFile| {
        let components = translate::components(db, *root, &translate::Options::default());
        project::dependencies(db, &components).contains(&file)
    };
    configured_root(db, file).filter(contains_file).unwrap_or(file)
}

/// The root that the settings of a file name.
pub fn configured_root(db: &Db, file: SourceFile) -> Option<SourceFile> {
    crate::file_at(db, crate::settings(db, file).root.as_ref()?)
}

/// The requirement files of the settings, unless those name another root.
pub fn requirements(
    db: &Db,
    root: SourceFile,
    show: ShowPath,
) -> Result<Vec<SourceFile>, Box<Diagnostic>> {
    let settings = crate::settings(db, root);
    if settings.root.as_ref().is_some_and(|path| path != root.path(db)) {
        return Ok(Vec::new());
    }
    let unreadable = |path: &PathBuf| {
        let message = format!("cannot read `{}`, a requirement file of the settings", show(path));
        let start = Location { file: root, range: Default::default() };
        Box::new(Diagnostic::new(&config::UNREADABLE_FILE, start, message))
    };
    let file = |path: &PathBuf| crate::file_at(db, path).ok_or_else(|| unreadable(path));
    settings.requirements.iter().map(file).collect()
}
