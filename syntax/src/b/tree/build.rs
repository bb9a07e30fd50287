//! Makes the green tree from the tokens and the parser's events, in one pass, leaves first.
//!
//! Checking builds a tree for each file of a project, so this must be quick. rowan's own builder
//! hashes every small node in order to share it. This one shares only tokens and nodes of one
//! token, which are most of a tree, through a small cache that forgets on a collision.

use std::hash::BuildHasher;

use rowan::{GreenNode, GreenToken, NodeOrToken};
use rustc_hash::FxBuildHasher;

use crate::b::kind::SyntaxKind;
use crate::b::parser::Event;
use crate::b::{Token, TokenKind};

/// The cache has about one slot for this many tokens of the file.
const TOKENS_PER_SLOT: usize = 4;
/// A larger cache would no longer fit in that of the processor.
const MOST_SLOTS: usize = 4096;

/// The events count only the tokens that are not trivia. No node starts or ends with trivia.
pub(super) fn build<'a>(
    tokens: &'a [Token],
    events: &[Event],
    text_of: impl Fn(Token) -> &'a str,
) -> GreenNode {
    let mut builder = Builder::new(tokens.len());
    let mut tokens = tokens.iter().copied();
    for (index, event) in (0..).zip(events) {
        let is_leaf = event.start.event == index && event.tokens().len() == 1;
        let mut leaf = None;
        while builder.taken < event.end
            && let Some(token) = tokens.next()
        {
            if is_leaf && builder.taken == event.start.token && !token.kind.is_trivia() {
                leaf = Some(token);
                break;
            }
            builder.token(token.kind, text_of(token));
        }
        match leaf {
            Some(token) => builder.leaf(event, token.kind, text_of(token)),
            None => builder.node(event),
        }
    }
    for token in tokens {
        builder.token(token.kind, text_of(token));
    }
    GreenNode::new(SyntaxKind::File.into(), builder.elements)
}

struct Builder {
    /// The nodes and tokens that have no parent yet, in text order.
    elements: Vec<NodeOrToken<GreenNode, GreenToken>>,
    /// One for each element.
    positions: Vec<Position>,
    /// How many of the parser's tokens are in the tree.
    taken: u32,
    /// Its length is a power of two.
    cache: Vec<Option<Shared>>,
}

/// Where an element starts, which tells whether a node holds it.
#[derive(Clone, Copy)]
struct Position {
    /// Its first token, counted from one. Trivia has the number of the token before it.
    token: u32,
    /// For a node, how many nodes were finished when it started. This sets an empty node apart from
    /// its next sibling, which starts at the same token.
    event: u32,
}

/// A token, and the last node that was made of it alone.
#[derive(Clone)]
struct Shared {
    token: GreenToken,
    leaf: Option<GreenNode>,
}

impl Builder {
    fn new(token_count: usize) -> Builder {
        let slots = (token_count / TOKENS_PER_SLOT).next_power_of_two().min(MOST_SLOTS);
        Builder { elements: Vec::new(), positions: Vec::new(), taken: 0, cache: vec![None; slots] }
    }

    fn token(&mut self, kind: TokenKind, text: &str) {
        let token = self.shared(kind, text).token.clone();
        self.taken += u32::from(!kind.is_trivia());
        // Trivia goes before the empty nodes that wait for the next token: they may start a node.
        let waiting = self.positions.iter().rev().take_while(|it| it.token > self.taken).count();
        let at = self.elements.len() - waiting;
        self.elements.insert(at, token.into());
        self.positions.insert(at, Position { token: self.taken, event: u32::MAX });
    }

    /// Adds a token together with the node that holds nothing else.
    fn leaf(&mut self, event: &Event, kind: TokenKind, text: &str) {
        let raw = event.kind.into();
        let Shared { token, leaf } = self.shared(kind, text);
        leaf.take_if(|node| node.kind() != raw);
        let node = leaf.get_or_insert_with(|| GreenNode::new(raw, [token.clone().into()])).clone();
        self.taken += 1;
        self.elements.push(node.into());
        self.positions.push(Position::of(event));
    }

    fn node(&mut self, event: &Event) {
        let start = Position::of(event);
        let is_child = |it: &&Position| it.token >= start.token && it.event >= start.event;
        let first = self.positions.len() - self.positions.iter().rev().take_while(is_child).count();
        let node = GreenNode::new(event.kind.into(), self.elements.drain(first..));
        self.elements.push(node.into());
        self.positions.truncate(first);
        self.positions.push(start);
    }

    #[inline]
    fn shared(&mut self, kind: TokenKind, text: &str) -> &mut Shared {
        let raw = kind.into();
        let index = FxBuildHasher.hash_one(text) as usize & (self.cache.len() - 1);
        let slot = &mut self.cache[index];
        slot.take_if(|it| it.token.kind() != raw || it.token.text() != text);
        slot.get_or_insert_with(|| Shared { token: GreenToken::new(raw, text), leaf: None })
    }
}

impl Position {
    fn of(event: &Event) -> Position {
        Position { token: event.start.token + 1, event: event.start.event }
    }
}
