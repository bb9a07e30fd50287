//! Textual Event-B: the document of a file, and the files that it needs.
//!
//! `syntax::eventb` gives each file the tree of a B component, so checking, obligations and editor
//! features are those of B.

pub(crate) mod reach;

pub(crate) use reach::lower;
use smol_str::SmolStr;
use syntax::eventb::{Convergence, Document, Parse};

use crate::{Db, Notation, SourceFile, Span, project};

#[salsa::tracked]
pub(crate) fn parse(db: &dyn salsa::Database, file: SourceFile) -> Parse {
    syntax::eventb::parse(file.text(db))
}

#[salsa::tracked]
pub(crate) fn document(db: &dyn salsa::Database, file: SourceFile) -> Document {
    Document::new(parse(db, file))
}

/// The document of a file, if it is an `.eventb` file.
pub(crate) fn document_of(db: &Db, file: SourceFile) -> Option<&Document> {
    (Notation::of(db, file) == Notation::EventB).then(|| document(db, file))
}

/// What must be proved of an event against the variant. `None` outside textual Event-B: there,
/// every new event must lower it.
#[salsa::tracked(returns(copy))]
pub(crate) fn convergence(
    db: &dyn salsa::Database,
    file: SourceFile,
    event: SmolStr,
) -> Option<Convergence> {
    let event = document_of(db, file)?.event(&event)?;
    Some(
        event.required_convergence(project::abstraction(db, file).map(|above| document(db, above))),
    )
}

/// Whether a name stands in the file's own text, and is neither implied nor inherited by an
/// extended event.
pub(crate) fn is_written(db: &Db, name: Span) -> bool {
    let source = project::source(db, name.file);
    let origin = source.item(name.item).map(|item| source.parse.map.origin(item, name.start));
    origin.is_some_and(|origin| origin.call.is_none() && !origin.place.range.is_empty())
}
