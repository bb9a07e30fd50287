//! ASTDs. `syntax::astd` gives each file the tree of a B machine, so checking, obligations, model
//! checking and editor features are those of B.

use crate::{Db, SourceFile, project, settings};

/// The text of the B machine; `None` for an ASTD with a fault in its structure.
pub fn machine(db: &Db, file: SourceFile) -> Option<String> {
    syntax::astd::machine(file.text(db), dialect(db, file)).ok()
}

pub(crate) fn lower(db: &Db, file: SourceFile) -> syntax::b::Parse {
    syntax::astd::lower(file.text(db), dialect(db, file))
}

pub(crate) fn dialect(db: &Db, file: SourceFile) -> syntax::b::Dialect {
    project::syntax_dialect(settings(db, file).dialect)
}
