//! Algebraic state-transition diagrams (ASTDs): automata under the operators of a process algebra.
//!
//! [`Document::parse`] reads one. [`machine`] writes the B machine that means the same, and
//! [`lower`] gives that machine's tree with a map back to the ASTD's own text.

mod document;
mod machine;
mod moves;
mod parser;
mod text;

pub use document::{Astd, Automaton, Document, Label, Quantifier, State, Transition, Word};

use crate::b::{self, Dialect, Parse, SyntaxDiagnostic};

/// The text of the B machine. Its formulas are copied as they are, unchecked.
pub fn machine(text: &str, dialect: Dialect) -> Result<String, SyntaxDiagnostic> {
    Ok(machine::write(&Document::parse(text, dialect)?)?.to_string())
}

/// The tree of the B machine. A token that only the translation has gets an empty range near its
/// cause.
pub fn lower(text: &str, dialect: Dialect) -> Parse {
    let machine =
        match Document::parse(text, dialect).and_then(|document| machine::write(&document)) {
            Ok(machine) => machine,
            Err(fault) => return Parse { diagnostics: vec![fault], ..Parse::default() },
        };
    let mut parse = b::parse(&machine.to_string(), dialect, &mut |_| None);
    let origin = machine.origins();
    let places = parse.diagnostics.iter_mut().flat_map(|diagnostic| {
        diagnostic.related.iter_mut().map(|(place, _)| place).chain([&mut diagnostic.place])
    });
    for range in places.map(|place| &mut place.range).chain(&mut parse.map.ranges) {
        *range = origin(*range);
    }
    parse
}
