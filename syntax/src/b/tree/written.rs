//! The lossless tree of a file that has DEFINITIONS, made from the tree of its expanded tokens.
//!
//! Each node is put back over the text that it came from, and what lies within one call of a
//! definition becomes that call's node. The component is not parsed again. The body of a definition
//! is no part of the expanded tokens, so it gets its structure here, if it is a whole phrase.

use std::cmp::Reverse;
use std::sync::OnceLock;

use rowan::{GreenNode, GreenNodeBuilder, GreenNodeData, NodeOrToken};
use text_size::TextRange;

use crate::b::definitions::{self, Entry, Sources};
use crate::b::kind::SyntaxKind;
use crate::b::{Dialect, Parse, SourceMap, Token, lex, lexer, parser};

/// A file as it is written, and its tree once that is made.
#[derive(Clone, Debug)]
pub(super) struct Text {
    text: Box<str>,
    dialect: Dialect,
    tree: OnceLock<GreenNode>,
}

/// A node to be, with its range in the text.
#[derive(Clone, Copy, PartialEq)]
struct Extent {
    kind: SyntaxKind,
    range: TextRange,
}

impl Text {
    pub fn new(text: &str, dialect: Dialect) -> Text {
        Text { text: text.into(), dialect, tree: OnceLock::new() }
    }

    pub fn tree(&self, expanded: &GreenNodeData, parse: &Parse) -> &GreenNode {
        self.tree.get_or_init(|| {
            // Most files are never edited, so their tokens are not kept for this.
            let tokens = lex(&self.text, self.dialect);
            let extents = self.extents(&lexer::without_trivia(&tokens), expanded, parse);
            self.build(&tokens, extents)
        })
    }

    /// The nodes in the order in which they open.
    fn extents(&self, tokens: &[Token], expanded: &GreenNodeData, parse: &Parse) -> Vec<Extent> {
        let kind = SyntaxKind::DefinitionCall;
        let mut extents: Vec<_> =
            parse.calls.iter().map(|call| Extent { kind, range: call.range }).collect();
        place_children(expanded, &mut 0, &parse.map, &mut extents);
        for clause in definitions::clauses(tokens) {
            // In the expanded tokens, the clause is its keyword alone.
            let keyword =
                Extent { kind: SyntaxKind::Clause, range: tokens[clause.start - 1].range };
            extents.retain(|extent| *extent != keyword);
            self.add_entries(&tokens[clause.clone()], &mut extents);
            let range = keyword.range.cover(tokens[clause.end - 1].range);
            extents.push(Extent { range, ..keyword });
        }
        // A parent comes after its children, so of two nodes with one range the later opens first.
        extents.reverse();
        extents.sort_by_key(|extent| (extent.range.start(), Reverse(extent.range.end())));
        extents
    }

    /// Adds the nodes of the entries of one DEFINITIONS clause.
    fn add_entries(&self, tokens: &[Token], extents: &mut Vec<Extent>) {
        let sources = Sources { own: &self.text, files: Vec::new() };
        let mut add = |kind, first: &Token, last: &Token| {
            extents.push(Extent { kind, range: first.range.cover(last.range) });
        };
        for entry in definitions::entries(tokens) {
            match entry {
                Entry::Definition { head, body } => {
                    let (name, last) = (&tokens[head.start], &tokens[body.end - 1]);
                    let body = &tokens[body];
                    for event in parser::body_events(body, &sources, self.dialect) {
                        if let held @ [first, ..] = &body[event.tokens()] {
                            add(event.kind, first, &held[held.len() - 1]);
                        }
                    }
                    add(SyntaxKind::Name, name, name);
                    add(SyntaxKind::Definition, name, last);
                }
                Entry::File(at) => add(SyntaxKind::DefinitionFile, &tokens[at], &tokens[at]),
                Entry::Stray(_) => {}
            }
        }
    }

    fn build(&self, tokens: &[Token], extents: Vec<Extent>) -> GreenNode {
        let mut builder = GreenNodeBuilder::new();
        builder.start_node(SyntaxKind::File.into());
        let mut extents = extents.into_iter().peekable();
        let mut open: Vec<TextRange> = Vec::new();
        for token in tokens {
            let offset = token.range.start();
            while open.pop_if(|range| range.end() <= offset).is_some() {
                builder.finish_node();
            }
            while let Some(Extent { kind, range }) =
                extents.next_if(|extent| extent.range.start() <= offset)
            {
                // A definition may hold half a phrase, whose node then fits in no tree of the text.
                if range.start() == offset && open.last().is_none_or(|it| it.contains_range(range))
                {
                    builder.start_node(kind.into());
                    open.push(range);
                }
            }
            builder.token(token.kind.into(), &self.text[token.range]);
        }
        for _ in 0..=open.len() {
            builder.finish_node();
        }
        builder.finish()
    }
}

impl PartialEq for Text {
    fn eq(&self, other: &Text) -> bool {
        self.text == other.text && self.dialect == other.dialect
    }
}

/// Adds the extents of the nodes below `parent`, children first. `next` counts the tokens passed.
fn place_children(
    parent: &GreenNodeData,
    next: &mut u32,
    map: &SourceMap,
    extents: &mut Vec<Extent>,
) {
    for child in parent.children() {
        let NodeOrToken::Node(node) = child else {
            *next += 1;
            continue;
        };
        let start = *next;
        place_children(node, next, map, extents);
        if start == *next {
            continue;
        }
        let (first, last) = (map.origin_of(start), map.origin_of(*next - 1));
        let is_within_call = first.call.is_some() && first.call == last.call;
        if !is_within_call {
            let range = first.call.unwrap_or(first.site()).cover(last.call.unwrap_or(last.site()));
            extents.push(Extent { kind: node.kind().into(), range });
        }
    }
}
