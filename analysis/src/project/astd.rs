//! ASTDs: the tree and the document of a file.
//!
//! `syntax::astd` gives each file the tree of a B machine, so checking, obligations and model
//! checking are those of B.

use syntax::astd::{Document, Parse};

use crate::{Db, Notation, SourceFile, project, settings};

/// The text of the B machine; `None` for an ASTD with a fault in its structure.
pub fn machine(db: &Db, file: SourceFile) -> Option<String> {
    syntax::astd::machine(document(db, file)).ok()
}

#[salsa::tracked]
pub(crate) fn parse(db: &dyn salsa::Database, file: SourceFile) -> Parse {
    syntax::astd::parse(file.text(db), project::syntax_dialect(settings(db, file).dialect))
}

#[salsa::tracked]
pub(crate) fn document(db: &dyn salsa::Database, file: SourceFile) -> Document {
    Document::new(parse(db, file))
}

pub(crate) fn lower(db: &Db, file: SourceFile) -> syntax::b::Parse {
    syntax::astd::lower(document(db, file))
}

/// Whether the file is an ASTD whose machine lacks the parts that have errors. A missing transition
/// or state changes every operation, so nothing may be proved of any of them.
pub(super) fn is_partial(db: &Db, file: SourceFile) -> bool {
    Notation::of(db, file) == Notation::Astd && !document(db, file).errors.is_empty()
}
