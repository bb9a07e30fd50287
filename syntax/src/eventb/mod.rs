//! Textual Event-B: contexts, machines and theories, in Unicode or ASCII.
//!
//! [`parse`] gives the lossless tree of one file, and [`views`] are typed views over it.
//! [`Document`] is the owned form of that tree. [`lower`] turns a document into the tree of the
//! classical B component that means the same, with a map back to the text.
//!
//! In the lossless tree a formula is a flat node of tokens. Its structure depends on the infix
//! operators that imported theories declare, and those lie in other files, so it cannot be known
//! from one text. Formulas are therefore read, and their errors reported, by [`lower`].

mod document;
mod format;
mod kind;
mod lexer;
mod lower;
mod parser;
mod read;
#[cfg(test)]
mod tests;
pub mod views;

pub use document::{
    Convergence, Document, Event, Item, Kind, Law, LawKind, Operator, Parameter, TokenRange, Type,
    Word,
};
pub use format::format;
pub use kind::{EventB, SyntaxKind};
pub use lexer::keywords;
pub use lower::{CONSTRUCTOR_MARK, Environment, PARAMETER_MARK, lower};
use rowan::GreenNode;

use crate::b::SyntaxDiagnostic;

pub type SyntaxNode = rowan::SyntaxNode<EventB>;
pub type SyntaxToken = rowan::SyntaxToken<EventB>;

/// Parses any text. The tree holds every byte of it, whatever the errors.
pub fn parse(text: &str) -> Parse {
    parser::parse(text)
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parse {
    green: GreenNode,
    /// The errors in the structure. Those inside formulas are not among them.
    pub errors: Vec<SyntaxDiagnostic>,
}

impl Parse {
    pub fn file(&self) -> views::File {
        views::File::of_root(SyntaxNode::new_root(self.green.clone()))
    }
}
