//! The rowan tree of a file.
//!
//! A file without DEFINITIONS has one tree, which is lossless and from which the meaning is read.
//! With DEFINITIONS, the parser sees the expanded tokens, and its tree has no blanks or comments.
//! The lossless tree is then made from that one, when an editor or the formatter first asks.
//!
//! A missing name, formula or substitution is an empty node. rowan's `first_token`, `last_token`,
//! `prev_token` and `next_token` stop at one, so walk with `descendants_with_tokens`.

mod build;
mod written;

use std::sync::OnceLock;

use rowan::{GreenNode, GreenNodeData, NodeOrToken};
use text_size::{TextRange, TextSize};

use super::definitions::Sources;
use super::kind::{self, B, SyntaxKind};
use super::parser::Event;
use super::{Dialect, Parse, SourceMap, Token, views};

pub type SyntaxNode = rowan::SyntaxNode<B>;
pub type SyntaxToken = rowan::SyntaxToken<B>;

/// The green tree that the parser's events make. Read it through [`Parse::written`] or
/// [`Parse::expanded`].
#[derive(Clone, Debug)]
pub struct Tree {
    green: GreenNode,
    /// Present if the file has DEFINITIONS, so that `green` is not its text.
    written: Option<written::Text>,
    /// Where each of the parser's tokens starts in `green`.
    token_starts: OnceLock<Vec<TextSize>>,
}

/// A file with its definitions expanded, and the way back from there to its text.
pub struct Expanded<'a> {
    pub file: views::File,
    token_starts: &'a [TextSize],
    map: &'a SourceMap,
}

impl Parse {
    /// The lossless tree: it prints back as the text that was parsed, whatever that is. A call of a
    /// definition is one node in it.
    pub fn written(&self) -> views::File {
        let Tree { green, written, .. } = &self.tree;
        views::File::new(written.as_ref().map_or(green, |text| text.tree(green, self)))
    }

    /// The tree that the meaning is read from. It shows what definitions bring, such as operations.
    pub fn expanded(&self) -> Expanded<'_> {
        let token_starts = self.tree.token_starts.get_or_init(|| {
            let mut starts = Vec::new();
            collect_token_starts(&self.tree.green, TextSize::new(0), &mut starts);
            starts
        });
        Expanded { file: views::File::new(&self.tree.green), token_starts, map: &self.map }
    }
}

impl Expanded<'_> {
    /// Where a range of this tree is in the file's text. What a definition made counts as its call.
    pub fn locate(&self, range: TextRange) -> TextRange {
        let token = |offset| self.token_starts.partition_point(|start| *start < offset) as u32;
        self.map.range_of(token(range.start()), token(range.end()))
    }
}

impl Tree {
    /// The one tree of a file without DEFINITIONS. `tokens` are all of its tokens, trivia included.
    pub(super) fn lossless(text: &str, tokens: &[Token], events: &[Event]) -> Tree {
        Tree::new(build::build(tokens, events, |token| &text[token.range]), None)
    }

    /// The tree of the `expanded` tokens of a file.
    pub(super) fn with_definitions(
        sources: &Sources<'_>,
        dialect: Dialect,
        expanded: &[Token],
        events: &[Event],
    ) -> Tree {
        let green = build::build(expanded, events, |token| sources.shown(token));
        Tree::new(green, Some(written::Text::new(sources.own, dialect)))
    }

    pub(super) fn green(&self) -> &GreenNodeData {
        &self.green
    }

    fn new(green: GreenNode, written: Option<written::Text>) -> Tree {
        Tree { green, written, token_starts: OnceLock::new() }
    }
}

/// The tree of an empty text.
impl Default for Tree {
    fn default() -> Tree {
        Tree::new(GreenNode::new(SyntaxKind::File.into(), []), None)
    }
}

/// What is computed on demand does not count.
impl PartialEq for Tree {
    fn eq(&self, other: &Tree) -> bool {
        self.written == other.written && self.green == other.green
    }
}

impl Eq for Tree {}

fn collect_token_starts(node: &GreenNodeData, mut offset: TextSize, starts: &mut Vec<TextSize>) {
    for child in node.children() {
        match child {
            NodeOrToken::Node(node) => collect_token_starts(node, offset, starts),
            NodeOrToken::Token(token) if kind::is_trivia(token.kind()) => {}
            NodeOrToken::Token(_) => starts.push(offset),
        }
        offset += child.text_len();
    }
}
