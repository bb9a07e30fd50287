//! The whole HLL text of a translation: its opening comments, its namespaces and its proof
//! obligations.

use text_size::TextRange;

use super::claim::Claim;
use super::document::Document;
use super::omission::Omission;
use super::origin::{Note, Origin};
use super::print::Printer;
use crate::b::ir::Span;
use crate::translate::Assumption;
use crate::translate::values::formula::Formula;
use crate::{Db, Location};

/// What there is to print.
pub struct Contents<'a> {
    /// The name of the root.
    pub root: &'a str,
    pub assumptions: &'a [Assumption],
    pub omissions: &'a [Omission],
    pub document: &'a Document,
    pub claims: &'a [ClaimDefinition],
}

/// A claim that is not yet printed, and so has no range.
pub struct ClaimDefinition {
    pub claim: Claim,
    pub span: Span,
    pub holds: Formula,
}

pub struct Listing {
    pub text: String,
    /// Each range of the text with the B that it comes from.
    pub map: Vec<(TextRange, Location)>,
    pub claims: Vec<Claim>,
    /// The line that defines each stream, or declares it as an input, by its number.
    pub streams: Vec<TextRange>,
}

impl Contents<'_> {
    pub fn print(&self, db: &Db) -> Listing {
        let mut printer = Printer::new(db, self.document);
        let root = self.root;
        printer.comment(&format!(
            "`{root}` in HLL, by Balise. A step is one call of one of its operations."
        ));
        for assumption in self.assumptions {
            printer.comment(&format!("Assumption: {assumption}"));
        }
        for Omission { name, reason, .. } in self.omissions {
            printer.comment(&format!("`{name}` is not checked: {reason}."));
        }
        let top: Vec<_> = self.document.top_namespaces().collect();
        printer.section("Namespaces:", &top, |printer, namespace| printer.namespace(*namespace));
        printer.section("Definitions:", self.claims, |printer, definition| {
            let origin = Origin::new(definition.span, Note::Claim(definition.claim.kind));
            printer.define(&definition.claim.stream(), &definition.holds, origin);
        });
        let mut claims = Vec::new();
        printer.section("Proof Obligations:", self.claims, |printer, definition| {
            let claim = &definition.claim;
            let range = printer.obligation(&claim.stream(), claim.place);
            claims.push(Claim { range, ..claim.clone() });
        });
        let streams = printer.take_stream_ranges();
        let (text, map) = printer.finish();
        Listing { text, map, claims, streams }
    }
}
