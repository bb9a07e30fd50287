//! ASTDs: their diagrams, and the comparison of two.
//!
//! `syntax::astd` gives each file the tree of a B machine, so checking, obligations, model checking
//! and editor features are those of B.

mod compare;
mod diagram;
mod graph;

pub use compare::{Bounds, Comparison, Difference, compare};
pub(crate) use diagram::automata;
use rustc_hash::FxHashSet;

use crate::{Db, Diagnostic, SourceFile, project, settings};

pub const EXTENSION: &str = "astd";

pub fn is_astd(db: &Db, file: SourceFile) -> bool {
    file.path(db).extension().is_some_and(|extension| extension.eq_ignore_ascii_case(EXTENSION))
}

/// The text of the B machine; `None` for an ASTD with a fault in its structure.
pub fn machine(db: &Db, file: SourceFile) -> Option<String> {
    syntax::astd::machine(file.text(db), dialect(db, file)).ok()
}

pub(crate) fn lower(db: &Db, file: SourceFile) -> syntax::b::Parse {
    syntax::astd::lower(file.text(db), dialect(db, file))
}

/// The machine repeats guards, so it repeats their faults; and its fixes are edits to a text that
/// is not the file's.
pub(crate) fn diagnostics(db: &Db, file: SourceFile) -> Vec<Diagnostic> {
    let mut seen = FxHashSet::default();
    let distinct = crate::check::diagnostics(db, file)
        .iter()
        .filter(|it| seen.insert((it.place, it.message.clone())));
    distinct.map(|it| Diagnostic { fixes: Vec::new(), ..it.clone() }).collect()
}

fn dialect(db: &Db, file: SourceFile) -> syntax::b::Dialect {
    project::syntax_dialect(settings(db, file).dialect)
}
