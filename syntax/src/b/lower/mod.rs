//! Lowers the green tree to the owned tree without offsets, [`super::ast`].
//!
//! This runs for every file that is checked, so it reads green nodes directly and makes no cursor.
//! It reports nothing: the parser has, and has left a node, perhaps empty, for each part that a
//! phrase must have. [`SyntaxKind`] lists the children of each kind of node.

mod component;
mod formula;
mod substitution;

pub(super) use component::component;
use rowan::{GreenNodeData, GreenTokenData, NodeOrToken};
use rustc_hash::FxHashSet;
use smol_str::SmolStr;

use super::ast::{Name, Span};
use super::kind::{self, SyntaxKind};
use super::{Dialect, TokenKind, literal};

/// What lowering needs and the tree does not hold. Tokens are counted from the start of the tree.
pub(super) struct Context<'a> {
    pub dialect: Dialect,
    /// The first tokens of the clauses and operations in which something may be missing.
    pub damaged: &'a FxHashSet<u32>,
    /// The path of the `/*@file "path" */` after a token. An expanded tree has no comments.
    pub file_pragma: &'a dyn Fn(u32) -> Option<SmolStr>,
}

type Element<'a> = NodeOrToken<&'a GreenNodeData, &'a GreenTokenData>;

/// Reads the children of one node from left to right, and counts the tokens that it passes.
struct Reader<'a> {
    context: &'a Context<'a>,
    /// The next child that is not trivia, and those after it.
    current: Option<Element<'a>>,
    rest: rowan::Children<'a>,
    /// How many tokens of the tree are before `current`.
    at: u32,
    /// The first token of the item, from which spans count.
    base: u32,
}

impl<'a> Reader<'a> {
    fn new(context: &'a Context<'a>, node: &'a GreenNodeData, at: u32, base: u32) -> Self {
        let mut reader = Reader { context, current: None, rest: node.children(), at, base };
        reader.advance();
        reader
    }

    fn advance(&mut self) {
        self.current = self.rest.find(|child| !kind::is_trivia(child.kind()));
    }

    /// Passes the current child.
    fn skip(&mut self) {
        self.at += self.current.map_or(0, token_count);
        self.advance();
    }

    /// Takes the next child if it is a token.
    fn token(&mut self) -> Option<(TokenKind, &'a str)> {
        let token = self.current?.into_token()?;
        self.skip();
        Some((SyntaxKind::from(token.kind()).token()?, token.text()))
    }

    /// Passes the tokens before the next node, and says whether one of them is of this kind.
    fn passes(&mut self, wanted: impl Into<TokenKind> + Copy) -> bool {
        std::iter::from_fn(|| self.token()).any(|(kind, _)| kind == wanted.into())
    }

    /// Moves to the next node that means something, past tokens and `Error` nodes.
    fn next_kind(&mut self) -> Option<SyntaxKind> {
        loop {
            match self.current? {
                NodeOrToken::Node(node) if node.kind() != SyntaxKind::Error.into() => {
                    return Some(node.kind().into());
                }
                _ => self.skip(),
            }
        }
    }

    /// Reads the next node with a reader of its own, which is also given the node's kind. Where
    /// there is no node left, it reads as an empty `Error`.
    fn node<T>(&mut self, read: impl FnOnce(&mut Self, SyntaxKind) -> T) -> T {
        let (Some(kind), Some(NodeOrToken::Node(node))) = (self.next_kind(), self.current) else {
            return read(self, SyntaxKind::Error);
        };
        let mut inner = Reader::new(self.context, node, self.at, self.base);
        let result = read(&mut inner, kind);
        self.at = inner.finish();
        self.advance();
        result
    }

    /// Reads the next node if it is of this kind.
    fn optional<T>(&mut self, kind: SyntaxKind, read: impl FnOnce(&mut Self) -> T) -> Option<T> {
        (self.next_kind() == Some(kind)).then(|| self.node(|inner, _| read(inner)))
    }

    /// Reads nodes for as long as they are of this kind.
    fn repeated<T>(&mut self, kind: SyntaxKind, mut read: impl FnMut(&mut Self) -> T) -> Vec<T> {
        std::iter::from_fn(|| self.optional(kind, &mut read)).collect()
    }

    /// Passes the rest of the node, and gives the number of the token after it.
    fn finish(&mut self) -> u32 {
        while self.current.is_some() {
            self.skip();
        }
        self.at
    }

    /// Passes the rest of the node, and gives the span from the token `start` to its end.
    fn span_from(&mut self, start: u32) -> Span {
        Span { start: start - self.base, end: self.finish() - self.base }
    }

    /// The next node as a name, whose text is empty if it is missing.
    fn name(&mut self) -> Name {
        self.node(|name, _| {
            let start = name.at;
            let token = name.token().filter(|(kind, _)| *kind != TokenKind::Error);
            let text = token.map_or("", |(_, text)| literal::name(text));
            Name { text: text.into(), span: name.span_from(start) }
        })
    }

    /// The names that come next, less the missing ones.
    fn names(&mut self) -> Vec<Name> {
        let mut names = Vec::new();
        while self.next_kind() == Some(SyntaxKind::Name) {
            let name = self.name();
            if !name.text.is_empty() {
                names.push(name);
            }
        }
        names
    }
}

/// Trivia does not count.
fn token_count(element: Element<'_>) -> u32 {
    match element {
        NodeOrToken::Node(node) => node.children().map(token_count).sum(),
        NodeOrToken::Token(token) => u32::from(!kind::is_trivia(token.kind())),
    }
}
