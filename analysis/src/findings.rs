//! All diagnostics of a file, whatever its language, at the levels that the user chose.

use rustc_hash::FxHashSet;
use syntax::b::ast::ComponentKind;

use crate::{Db, Diagnostic, Location, SourceFile, config, project, settings};
use crate::{FileKind, Notation};

/// What checking this file finds. A fault in a definition file that it includes is placed in that
/// file.
pub fn diagnostics(db: &Db, file: SourceFile) -> Vec<Diagnostic> {
    let found = match config::faults(file.path(db), file.text(db)) {
        Some(faults) => {
            faults.iter().map(|fault| fault.map_places(|&range| Location { file, range })).collect()
        }
        None => by_notation(db, file),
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

fn by_notation(db: &Db, file: SourceFile) -> Vec<Diagnostic> {
    if FileKind::of(file.path(db)).is_none() {
        return Vec::new();
    }
    match Notation::of(db, file) {
        Notation::ClassicalB | Notation::EventB => of_component(db, file),
        Notation::Astd => of_astd(db, file),
        Notation::Hll => crate::requirements::diagnostics(db, file),
    }
}

fn of_component(db: &Db, file: SourceFile) -> Vec<Diagnostic> {
    let mut found = crate::b::check::diagnostics(db, file).to_vec();
    if project::node(db, file).is_some_and(|node| node.kind == ComponentKind::Implementation) {
        let conflict = crate::obligations::valued_twice(db, file);
        found.extend(
            conflict.map(|conflict| conflict.map_places(|span| project::locate(db, *span))),
        );
    }
    found
}

/// The machine repeats guards, so it repeats their faults; and its fixes are edits to a text that
/// is not the file's.
fn of_astd(db: &Db, file: SourceFile) -> Vec<Diagnostic> {
    let mut seen = FxHashSet::default();
    let distinct = crate::b::check::diagnostics(db, file)
        .iter()
        .filter(|it| seen.insert((it.place, it.message.clone())));
    distinct.map(|it| Diagnostic { fixes: Vec::new(), ..it.clone() }).collect()
}
