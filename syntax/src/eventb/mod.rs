//! Textual Event-B: contexts, machines and theories, in Unicode or ASCII.
//!
//! [`Document::parse`] finds the structure of one file. [`lower`] then reads its formulas, which
//! takes the theories in reach, and gives the tree of the classical B component that means the
//! same, with a map back to the text.

mod binders;
mod document;
mod emit;
mod events;
mod format;
mod formula;
mod lexer;
mod lower;
mod outline;
#[cfg(test)]
mod tests;
mod theory;

pub use document::{Convergence, Document, Event, Item, Kind, Operator, Phrase, Type, Word};
pub use format::format;
pub use lexer::{Token, TokenKind, lex};
pub use lower::{Environment, lower};
pub use outline::{is_keyword, keywords};
pub use theory::{CONSTRUCTOR_MARK, PARAMETER_MARK};
