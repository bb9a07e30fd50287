//! Which model a file belongs to, where no command line says so: in the editor and in reports.

use analysis::prover::checker::Options;
use analysis::{Db, Diagnostic, FileKind, Location, SourceFile, config, translate};

use crate::roots::{self, Recipe, Root};
use crate::verification::{Files, Subject, Verification};

/// The root of the settings if this component is part of it, or else the component.
pub fn root_of(db: &Db, file: SourceFile) -> SourceFile {
    let is_part = |root: &SourceFile| {
        let components = translate::components(db, *root, &translate::Options::default());
        analysis::project::dependencies(db, &components).contains(&file)
    };
    configured_root(db, file).filter(is_part).unwrap_or(file)
}

/// The B root of a file's model, if it has one, and the HLL files that go with it beside those of
/// the settings.
pub fn parts(db: &Db, file: SourceFile) -> (Option<SourceFile>, Vec<SourceFile>) {
    if FileKind::of(file.path(db)) != Some(FileKind::Hll) {
        return (Some(root_of(db, file)), Vec::new());
    }
    let companions = analysis::hll::companions(db, file);
    // A file that is no whole model by itself speaks of the root, as with `--with`.
    let lacks_names = || Files::new(db, companions).diagnostics().iter().any(Diagnostic::is_error);
    match configured_root(db, file) {
        Some(root)
            if analysis::settings(db, file)
                .requirements
                .iter()
                .any(|path| path == file.path(db)) =>
        {
            (Some(root), Vec::new())
        }
        Some(root) if lacks_names() => (Some(root), vec![file]),
        _ => (None, companions.to_vec()),
    }
}

/// What `balise verify` says of the model of a file.
pub fn verify(db: &Db, file: SourceFile, options: &Options) -> Verification {
    let (root, files) = match parts(db, file) {
        (Some(root), files) => (root, files),
        (None, files) => return Files::new(db, &files).verify(db, options),
    };
    let start = Location { file: root, range: Default::default() };
    let required = roots::requirements(db, root)
        .map_err(|reason| vec![Diagnostic::new(&config::UNREADABLE_FILE, start, reason)]);
    let recipe = required.map(|required| Recipe {
        root,
        options: Default::default(),
        files: [required, files].concat(),
        rival: None,
    });
    match recipe.and_then(|recipe| Root::new(db, recipe, &options.stop)) {
        Ok(root) => root.verify(db, options),
        Err(diagnostics) => Verification { diagnostics, ..Verification::default() },
    }
}

pub fn configured_root(db: &Db, file: SourceFile) -> Option<SourceFile> {
    analysis::file_at(db, analysis::settings(db, file).root.as_ref()?)
}
