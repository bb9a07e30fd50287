//! What the parser gives: a list of events, from which [`crate::b::tree`] makes the green tree.

use std::ops::Range;

use super::Parser;
use crate::b::kind::SyntaxKind;

/// A node is finished. Its children were finished before it, so an infix or postfix node needs no
/// going back: it starts where its first operand did.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Event {
    pub kind: SyntaxKind,
    pub start: Marker,
    /// The token after its last. Tokens are counted without trivia, from the start of the text.
    pub end: u32,
}

/// Where a node starts. One marker may start any number of nodes, or none.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Marker {
    pub token: u32,
    /// How many nodes were finished by then. Those that are finished later lie within this node.
    pub event: u32,
}

impl Event {
    pub fn tokens(&self) -> Range<usize> {
        self.start.at()..self.end as usize
    }
}

impl Marker {
    /// The index of the node's first token.
    pub(super) fn at(self) -> usize {
        self.token as usize
    }
}

impl Parser<'_> {
    /// Starts a node at the current token.
    pub(super) fn start(&self) -> Marker {
        Marker { token: self.at as u32, event: self.events.len() as u32 }
    }

    /// Starts a node at the keyword that was just taken.
    pub(super) fn start_at_previous(&self) -> Marker {
        Marker { token: self.at as u32 - 1, ..self.start() }
    }

    /// Finishes a node before the current token.
    pub(super) fn finish(&mut self, start: Marker, kind: SyntaxKind) {
        self.finish_before(self.at, start, kind);
    }

    pub(super) fn finish_before(&mut self, end: usize, start: Marker, kind: SyntaxKind) {
        self.events.push(Event { kind, start, end: end as u32 });
    }

    /// Moves on to the token `end`, and puts what is skipped in a node.
    pub(super) fn skip_as(&mut self, kind: SyntaxKind, end: usize) {
        let start = self.start();
        self.at = end;
        self.finish(start, kind);
    }
}
