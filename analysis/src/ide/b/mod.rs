//! Editor features for B, and for the notations that are lowered to it.

mod calls;
mod completion;
mod context;
mod events;
mod hover;
mod identity;
mod navigation;
mod outline;
mod rename;
mod requirements;
mod settings;
mod signature;
mod skeleton;
mod structure;
#[cfg(test)]
mod tests;
pub(super) mod text;
mod versions;

use text_size::TextRange;

use super::{
    Action, Callable, Change, Completions, Fold, Highlight, Hover, InlayHint, Language, Occurrence,
    OutlineItem, Position, Reach, Signature, Translated,
};
use crate::translate::Versions;
use crate::{Db, Location, SourceFile};

pub struct B;

impl Language for B {
    fn hover(&self, db: &Db, cursor: Position) -> Option<Hover> {
        hover::hover(db, cursor)
    }

    fn definition(&self, db: &Db, cursor: Position) -> Vec<Location> {
        navigation::definition(db, cursor).into_iter().collect()
    }

    fn abstraction(&self, db: &Db, cursor: Position) -> Vec<Location> {
        navigation::abstraction(db, cursor)
    }

    fn refinements(&self, db: &Db, cursor: Position) -> Vec<Location> {
        navigation::refinements(db, cursor)
    }

    fn references(&self, db: &Db, cursor: Position, reach: Reach) -> Vec<Occurrence> {
        let Some(name) = identity::at(db, cursor) else { return Vec::new() };
        let in_b = identity::occurrences(db, cursor.file, &name, reach);
        match reach {
            Reach::File => in_b,
            Reach::Workspace => requirements::with_mentions(db, name.text, in_b),
        }
    }

    fn prepare_rename(&self, db: &Db, cursor: Position) -> Result<TextRange, String> {
        Ok(identity::at(db, cursor).ok_or(super::NOTHING_TO_RENAME)?.range)
    }

    fn rename(&self, db: &Db, cursor: Position, name: &str) -> Result<Change, String> {
        rename::rename(db, cursor, name)
    }

    fn completions(&self, db: &Db, cursor: Position) -> Option<Completions> {
        completion::completions(db, cursor)
    }

    fn signature(&self, db: &Db, cursor: Position) -> Option<Signature> {
        signature::signature(db, cursor)
    }

    fn outline(&self, db: &Db, file: SourceFile) -> Vec<OutlineItem> {
        outline::outline(db, file)
    }

    fn folds(&self, db: &Db, file: SourceFile) -> Vec<Fold> {
        structure::folds(db, file)
    }

    fn selections(&self, db: &Db, cursor: Position) -> Vec<TextRange> {
        structure::selections(db, cursor)
    }

    fn highlights(&self, db: &Db, file: SourceFile) -> Vec<Highlight> {
        structure::highlights(db, file)
    }

    fn version_hover(&self, db: &Db, cursor: Position, translated: &Translated) -> Option<Hover> {
        versions::hover(db, cursor, translated)
    }

    fn version_hints(&self, db: &Db, place: Location, versions: &Versions) -> Vec<InlayHint> {
        versions::hints(db, place, versions)
    }

    fn actions(&self, db: &Db, place: Location) -> Vec<Action> {
        skeleton::actions(db, place)
    }

    fn callable(&self, db: &Db, cursor: Position) -> Option<Callable> {
        calls::callable(db, cursor)
    }

    fn callers(&self, db: &Db, cursor: Position) -> Vec<(Callable, Vec<TextRange>)> {
        calls::callers(db, cursor)
    }

    fn callees(&self, db: &Db, cursor: Position) -> Vec<(Callable, Vec<TextRange>)> {
        calls::callees(db, cursor)
    }
}
