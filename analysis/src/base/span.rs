//! Places in a component that hold no text offsets.

use syntax::b::ast;

use crate::SourceFile;

/// A run of expanded tokens, counted from the start of an item, so that no edit elsewhere moves it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub file: SourceFile,
    /// Names the header, clause or operation, in a way that does not depend on the other items.
    pub item: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: SourceFile, item: u32, tokens: ast::Span) -> Span {
        Span { file, item, start: tokens.start, end: tokens.end }
    }

    /// The empty span before the first token, where a fix inserts text.
    pub fn before(self) -> Span {
        Span { end: self.start, ..self }
    }
}
