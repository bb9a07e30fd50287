//! The streams that each variable and statement of the B became, for the editor. Their lines are
//! cut from the text of the translation, so the two cannot disagree.
//!
//! Nothing here refers to a database, so it serves any database that has the same texts.

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use crate::b::ir::Span;
use crate::{Db, SourceFile};

#[derive(Clone, Debug, Default)]
pub struct Versions {
    /// The name of the root.
    pub root: SmolStr,
    files: FxHashMap<PathBuf, FileVersions>,
}

/// The line that defines a stream, or that declares it as an input.
#[derive(Debug, PartialEq, Eq)]
pub struct Equation {
    /// Absolute, such as `::Main_i_0::cycle_0`.
    pub namespace: Arc<str>,
    /// That of the stream, with its quotes if it needs any.
    pub name: String,
    pub text: String,
    pub is_input: bool,
}

/// What a piece of code became in one call of its operation, in order. In a loop, that covers every
/// iteration.
pub type CallEquations = Vec<Arc<Equation>>;

/// A variable where code reads or writes it. `t(i) := E` does both. A call has no equations if the
/// value is a set that stays an expression.
#[derive(Clone, Debug, Default)]
pub struct Occurrence {
    pub variable: SmolStr,
    pub reads: Vec<CallEquations>,
    pub writes: Vec<CallEquations>,
}

#[derive(Clone, Debug, Default)]
struct FileVersions {
    occurrences: FxHashMap<Tokens, Occurrence>,
    statements: FxHashMap<Tokens, Vec<CallEquations>>,
}

/// A span without its file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Tokens {
    item: u32,
    start: u32,
    end: u32,
}

impl Tokens {
    fn of(Span { item, start, end, .. }: Span) -> Tokens {
        Tokens { item, start, end }
    }
}

impl Versions {
    pub fn new(root: SmolStr) -> Versions {
        Versions { root, files: FxHashMap::default() }
    }

    /// The occurrences that the translation runs, in no order.
    pub fn occurrences(
        &self,
        db: &Db,
        file: SourceFile,
    ) -> impl Iterator<Item = (Span, &Occurrence)> {
        let all = self.files.get(file.path(db)).into_iter().flat_map(|own| &own.occurrences);
        all.map(move |(&Tokens { item, start, end }, own)| (Span { file, item, start, end }, own))
    }

    /// The equations of a statement and of those in it, for each call that runs it.
    pub fn statement(&self, db: &Db, span: Span) -> &[CallEquations] {
        let file = self.files.get(span.file.path(db));
        file.and_then(|file| file.statements.get(&Tokens::of(span))).map_or(&[], Vec::as_slice)
    }

    pub(in crate::translate) fn add_occurrence(&mut self, db: &Db, span: Span, new: Occurrence) {
        self.file(db, span).occurrences.insert(Tokens::of(span), new);
    }

    pub(in crate::translate) fn add_statement(
        &mut self,
        db: &Db,
        span: Span,
        calls: Vec<CallEquations>,
    ) {
        self.file(db, span).statements.insert(Tokens::of(span), calls);
    }

    fn file(&mut self, db: &Db, span: Span) -> &mut FileVersions {
        self.files.entry(span.file.path(db).to_owned()).or_default()
    }
}
