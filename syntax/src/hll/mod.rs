//! HLL: text to a lossless tree, the tree to an owned abstract syntax, and the formatter.

pub mod ast;
mod format;
mod kind;
mod lexer;
mod lower;
mod parser;
#[cfg(test)]
mod tests;

pub use format::format;
pub use kind::{Hll, SyntaxKind};
pub use lexer::{KEYWORDS, is_identifier};
pub use parser::MAX_NESTING;
use rowan::GreenNode;
use text_size::TextRange;

pub type SyntaxNode = rowan::SyntaxNode<Hll>;
pub type SyntaxToken = rowan::SyntaxToken<Hll>;

/// Parses any text. The tree holds every byte of it, whatever the errors.
pub fn parse(text: &str) -> Parse {
    parser::parse(text)
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parse {
    green: GreenNode,
    pub errors: Vec<SyntaxError>,
}

impl Parse {
    pub fn tree(&self) -> SyntaxNode {
        SyntaxNode::new_root(self.green.clone())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    pub range: TextRange,
    pub message: String,
}
