//! Editor features for ASTDs. Those that follow names are B's, on the machine that the ASTD is
//! lowered to; those that follow the shape of the text use its own tree.

mod structure;
#[cfg(test)]
mod tests;

use text_size::TextRange;

use super::b::B;
use super::{
    Action, Callable, Change, Completion, Completions, Fold, Highlight, Hover, InlayHint, Language,
    NameKind, Occurrence, OutlineItem, Position, Reach, Signature, Translated,
};
use crate::project::astd::parse;
use crate::translate::Versions;
use crate::{Db, Location, SourceFile};

pub struct Astd;

impl Language for Astd {
    fn hover(&self, db: &Db, cursor: Position) -> Option<Hover> {
        B.hover(db, cursor)
    }

    fn definition(&self, db: &Db, cursor: Position) -> Vec<Location> {
        B.definition(db, cursor)
    }

    fn abstraction(&self, db: &Db, cursor: Position) -> Vec<Location> {
        B.abstraction(db, cursor)
    }

    fn refinements(&self, db: &Db, cursor: Position) -> Vec<Location> {
        B.refinements(db, cursor)
    }

    fn references(&self, db: &Db, cursor: Position, reach: Reach) -> Vec<Occurrence> {
        B.references(db, cursor, reach)
    }

    fn prepare_rename(&self, db: &Db, cursor: Position) -> Result<TextRange, String> {
        B.prepare_rename(db, cursor)
    }

    fn rename(&self, db: &Db, cursor: Position, name: &str) -> Result<Change, String> {
        B.rename(db, cursor, name)
    }

    fn completions(&self, db: &Db, cursor: Position) -> Option<Completions> {
        let mut completions = B.completions(db, cursor)?;
        if structure::is_in_diagram(&parse(db, cursor.file).file(), completions.range.start()) {
            completions.items.extend(syntax::astd::keywords().map(|word| Completion {
                label: word.to_owned(),
                kind: NameKind::Keyword,
                detail: None,
                snippet: None,
            }));
        }
        Some(completions)
    }

    fn signature(&self, db: &Db, cursor: Position) -> Option<Signature> {
        B.signature(db, cursor)
    }

    fn outline(&self, db: &Db, file: SourceFile) -> Vec<OutlineItem> {
        structure::outline(&parse(db, file).file(), B.outline(db, file))
    }

    fn folds(&self, db: &Db, file: SourceFile) -> Vec<Fold> {
        structure::folds(&parse(db, file).file(), file.text(db))
    }

    fn selections(&self, db: &Db, cursor: Position) -> Vec<TextRange> {
        structure::selections(&parse(db, cursor.file).file(), cursor.offset)
    }

    fn highlights(&self, db: &Db, file: SourceFile) -> Vec<Highlight> {
        B.highlights(db, file)
    }

    fn version_hover(&self, db: &Db, cursor: Position, translated: &Translated) -> Option<Hover> {
        B.version_hover(db, cursor, translated)
    }

    fn version_hints(&self, db: &Db, place: Location, versions: &Versions) -> Vec<InlayHint> {
        B.version_hints(db, place, versions)
    }

    fn actions(&self, db: &Db, place: Location) -> Vec<Action> {
        B.actions(db, place)
    }

    fn callable(&self, db: &Db, cursor: Position) -> Option<Callable> {
        B.callable(db, cursor)
    }

    fn callers(&self, db: &Db, cursor: Position) -> Vec<(Callable, Vec<TextRange>)> {
        B.callers(db, cursor)
    }

    fn callees(&self, db: &Db, cursor: Position) -> Vec<(Callable, Vec<TextRange>)> {
        B.callees(db, cursor)
    }
}
