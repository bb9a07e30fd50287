//! Editor features as plain data. Each language has a folder, and [`language`] chooses by the kind
//! of file.

mod astd;
mod b;
pub mod cycle;
mod data;
mod eventb;
pub mod goals;
mod hll;
pub mod proofs;
mod translated;

pub use data::*;
use text_size::TextRange;
pub use translated::{Refusal, Translated};

use crate::Notation;
use crate::translate::Versions;
use crate::{Db, FileKind, Location, SourceFile};

/// What an editor can ask about a file. A language leaves out what makes no sense for it.
pub trait Language: Sync {
    fn hover(&self, _: &Db, _: Position) -> Option<Hover> {
        None
    }

    fn definition(&self, _: &Db, _: Position) -> Vec<Location> {
        Vec::new()
    }

    /// The same operation, datum or component one level up the refinement chain.
    fn abstraction(&self, _: &Db, _: Position) -> Vec<Location> {
        Vec::new()
    }

    /// The same, one level down.
    fn refinements(&self, _: &Db, _: Position) -> Vec<Location> {
        Vec::new()
    }

    /// The occurrences of the name at the cursor, with its declarations.
    fn references(&self, _: &Db, _: Position, _: Reach) -> Vec<Occurrence> {
        Vec::new()
    }

    /// The range of the name at the cursor, or why it cannot be renamed.
    fn prepare_rename(&self, _: &Db, _: Position) -> Result<TextRange, String> {
        Err(NOTHING_TO_RENAME.to_owned())
    }

    fn rename(&self, _: &Db, _: Position, _name: &str) -> Result<Change, String> {
        Err(NOTHING_TO_RENAME.to_owned())
    }

    fn completions(&self, _: &Db, _: Position) -> Option<Completions> {
        None
    }

    fn signature(&self, _: &Db, _: Position) -> Option<Signature> {
        None
    }

    fn outline(&self, _: &Db, _: SourceFile) -> Vec<OutlineItem> {
        Vec::new()
    }

    fn folds(&self, _: &Db, _: SourceFile) -> Vec<Fold> {
        Vec::new()
    }

    /// The ranges around the cursor, from the smallest outward.
    fn selections(&self, _: &Db, _: Position) -> Vec<TextRange> {
        Vec::new()
    }

    /// In text order, without overlaps.
    fn highlights(&self, _: &Db, _: SourceFile) -> Vec<Highlight> {
        Vec::new()
    }

    /// What the variable or statement at the cursor is in HLL, to show after [`Language::hover`].
    fn version_hover(&self, _: &Db, _: Position, _: &Translated) -> Option<Hover> {
        None
    }

    /// The HLL version of each variable in a range of code.
    fn version_hints(&self, _: &Db, _: Location, _: &Versions) -> Vec<InlayHint> {
        Vec::new()
    }

    /// What can be done at a range, beside the fixes that diagnostics carry.
    fn actions(&self, _: &Db, _: Location) -> Vec<Action> {
        Vec::new()
    }

    /// The operation named at the cursor.
    fn callable(&self, _: &Db, _: Position) -> Option<Callable> {
        None
    }

    /// Its callers, each with the ranges of its calls.
    fn callers(&self, _: &Db, _: Position) -> Vec<(Callable, Vec<TextRange>)> {
        Vec::new()
    }

    /// What it calls, each with the ranges of the calls in the cursor's file.
    fn callees(&self, _: &Db, _: Position) -> Vec<(Callable, Vec<TextRange>)> {
        Vec::new()
    }
}

pub const NOTHING_TO_RENAME: &str = "there is no name to rename here";

pub fn language(db: &Db, file: SourceFile) -> &'static dyn Language {
    if FileKind::of(file.path(db)).is_none() {
        return &Plain;
    }
    match Notation::of(db, file) {
        Notation::ClassicalB => &b::B,
        Notation::Astd => &astd::Astd,
        Notation::EventB => &eventb::EventB,
        Notation::Hll => &hll::Hll,
    }
}

/// Any other file, such as `balise.toml`.
struct Plain;

impl Language for Plain {}
