//! All diagnostics of a file, whatever its language, at the levels that the user chose.

use crate::{Db, Diagnostic, Location, SourceFile, config, settings};

/// What checking this file finds. A fault in a definition file that it includes is placed in that file.
pub fn diagnostics(db: &Db, file: SourceFile) -> Vec<Diagnostic> {
    let found = match config::faults(file.path(db), file.text(db)) {
        Some(faults) => faults.iter().map(|fault| fault.map_places(|&range| Location { file, range })).collect(),
        None => by_language(db, file),
    };
    with_levels(db, file, found)
}

/// Applies the `[diagnostics]` settings of a file.
pub fn with_levels(db: &Db, file: SourceFile, mut found: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let levels = &settings(db, file).levels;
    found.retain_mut(|diagnostic| match levels.get(diagnostic.code) {
        Some(level) => level.map(|level| diagnostic.severity = level).is_some(),
        None => true,
    });
    found
}

fn by_language(db: &Db, file: SourceFile) -> Vec<Diagnostic> {
    match crate::FileKind::of(file.path(db)) {
        Some(crate::FileKind::Hll) => crate::hll::diagnostics(db, file),
        Some(_) if crate::astd::is_astd(db, file) => crate::astd::diagnostics(db, file),
        Some(_) => crate::check::diagnostics(db, file).to_vec(),
        None => Vec::new(),
    }
}
