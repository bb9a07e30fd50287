//! Algebraic state-transition diagrams (ASTDs): automata under the operators of a process algebra.
//!
//! [`parse`] gives the lossless tree of one file, and [`views`] are typed views over it.
//! [`Document`] is the owned form of that tree, with its states and labels checked. [`machine`]
//! writes the B machine that means the same, and [`lower`] gives that machine's tree with a map
//! back to the ASTD's own text.
//!
//! Sets, predicates and the bodies of clauses are B. In the lossless tree each is a flat node of
//! tokens, which is copied into the machine, where the parser of B reads it.

mod document;
mod format;
mod kind;
mod lexer;
mod machine;
mod moves;
mod parser;
mod read;
#[cfg(test)]
mod tests;
mod text;
pub mod views;

pub use document::{Astd, Automaton, Clause, Document, Label, Quantifier, State, Transition, Word};
pub use format::format;
pub use kind::{AstdLanguage, SyntaxKind};
pub use lexer::keywords;
use rowan::GreenNode;
use text_size::TextRange;

use crate::b::report::Code;
use crate::b::{self, Dialect, Place, SyntaxDiagnostic};

pub type SyntaxNode = rowan::SyntaxNode<AstdLanguage>;
pub type SyntaxToken = rowan::SyntaxToken<AstdLanguage>;

/// Past this many errors the text is most likely not an ASTD, and more messages help nobody.
const MOST_ERRORS: usize = 100;

/// Parses any text. The tree holds every byte of it, whatever the errors.
pub fn parse(text: &str, dialect: Dialect) -> Parse {
    parser::parse(text, dialect)
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parse {
    green: GreenNode,
    dialect: Dialect,
    /// The errors in the structure. Those inside formulas are not among them.
    pub errors: Vec<SyntaxDiagnostic>,
}

impl Parse {
    pub fn file(&self) -> views::File {
        views::File::of_root(SyntaxNode::new_root(self.green.clone()))
    }
}

/// The text of the B machine, or the document's first error. Its formulas are copied unchecked.
pub fn machine(document: &Document) -> Result<String, SyntaxDiagnostic> {
    match document.errors.first() {
        Some(error) => Err(error.clone()),
        None => Ok(machine::write(document)?.to_string()),
    }
}

/// The tree of the B machine. A token that only the translation has gets an empty range near its
/// cause.
///
/// If the document has errors, this is the machine of the parts that could be read. It serves to
/// find the errors in their formulas. It lacks behaviour, so nothing may be proved of it.
pub fn lower(document: &Document) -> b::Parse {
    let mut parse = match machine::write(document) {
        _ if document.name.text.is_empty() => b::Parse::default(),
        Ok(machine) => parse_machine(&machine, document.dialect),
        Err(limit) => b::Parse { diagnostics: vec![limit], ..b::Parse::default() },
    };
    if !document.errors.is_empty() {
        parse.diagnostics.extend(document.errors.iter().cloned());
        parse.diagnostics.sort_by_key(|diagnostic| diagnostic.place.range.start());
    }
    parse
}

/// Parses generated B, and moves every place in the result to the text of the ASTD.
fn parse_machine(machine: &text::Text, dialect: Dialect) -> b::Parse {
    let mut parse = b::parse(&machine.to_string(), dialect, &mut |_| None);
    let origin = machine.origins();
    for diagnostic in &mut parse.diagnostics {
        diagnostic.place.range = origin(diagnostic.place.range);
        for (place, _) in &mut diagnostic.related {
            place.range = origin(place.range);
        }
    }
    for range in &mut parse.map.ranges {
        *range = origin(*range);
    }
    parse
}

type Fallible<T> = Result<T, SyntaxDiagnostic>;

fn error_at(code: Code, range: TextRange, message: impl Into<String>) -> SyntaxDiagnostic {
    SyntaxDiagnostic::new(code, Place { file: 0, range }, message)
}
