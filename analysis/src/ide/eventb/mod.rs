//! Editor features for textual Event-B. Those that follow names are B's; those that show or offer
//! text are its own.

mod completion;
mod hover;
mod structure;
#[cfg(test)]
mod tests;

use text_size::TextRange;

use super::b::B;
use super::{
    Change, Completions, Fold, Highlight, Hover, Language, Occurrence, OutlineItem, Position, Reach,
};
use crate::project::eventb::parse;
use crate::{Db, Location, SourceFile};

pub struct EventB;

impl Language for EventB {
    fn hover(&self, db: &Db, cursor: Position) -> Option<Hover> {
        hover::hover(db, cursor)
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
        completion::completions(db, cursor)
    }

    fn outline(&self, db: &Db, file: SourceFile) -> Vec<OutlineItem> {
        structure::outline(&parse(db, file).file()).into_iter().collect()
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
}
