//! What HLL, Event-B and ASTD share to build and read their lossless trees.
//!
//! Each notation declares its kinds with [`kinds!`], splits a text into [`Token`]s that cover it,
//! and adds one function for each production to a [`Parser`]. The tree that results holds every
//! byte of the text, whatever its errors. [`views!`] declares the typed views over its nodes.

use rowan::{Checkpoint, GreenNode, GreenNodeBuilder, Language, SyntaxNode, SyntaxToken};
use text_size::{TextRange, TextSize};

/// Declares `SyntaxKind`, and the rowan language whose trees have these kinds. They must include
/// `End` and `Skipped`, and the caller defines `SyntaxKind::is_trivia`.
macro_rules! kinds {
    ($language:ident: $($(#[$comment:meta])* $kind:ident)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[repr(u16)]
        pub enum SyntaxKind { $($(#[$comment])* $kind),* }

        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum $language {}

        impl rowan::Language for $language {
            type Kind = SyntaxKind;

            fn kind_from_raw(raw: rowan::SyntaxKind) -> SyntaxKind {
                const ALL: &[SyntaxKind] = &[$(SyntaxKind::$kind),*];
                ALL[usize::from(raw.0)]
            }

            fn kind_to_raw(kind: SyntaxKind) -> rowan::SyntaxKind {
                rowan::SyntaxKind(kind as u16)
            }
        }

        impl $crate::lossless::Grammar for $language {
            const END: SyntaxKind = SyntaxKind::End;
            const SKIPPED: SyntaxKind = SyntaxKind::Skipped;

            fn is_trivia(kind: SyntaxKind) -> bool {
                kind.is_trivia()
            }
        }
    };
}
pub(crate) use kinds;

/// Declares a typed view for each of these kinds of node, under the name of the kind.
macro_rules! views {
    ($language:ident: $($(#[$comment:meta])* $view:ident)*) => {$(
        $(#[$comment])*
        #[derive(Clone, Debug, PartialEq, Eq)]
        pub struct $view(rowan::SyntaxNode<$language>);

        impl rowan::ast::AstNode for $view {
            type Language = $language;

            fn can_cast(kind: SyntaxKind) -> bool {
                kind == SyntaxKind::$view
            }

            fn cast(node: rowan::SyntaxNode<$language>) -> Option<Self> {
                Self::can_cast(node.kind()).then_some(Self(node))
            }

            fn syntax(&self) -> &rowan::SyntaxNode<$language> {
                &self.0
            }
        }

        impl $view {
            pub fn range(&self) -> text_size::TextRange {
                self.0.text_range()
            }

            /// Whether the parser met an error in it. Any of its parts may then be absent.
            pub fn has_errors(&self) -> bool {
                self.0.descendants().any(|node| node.kind() == SyntaxKind::Error)
            }
        }
    )*};
}
pub(crate) use views;

/// What the shared code needs to know of a notation's kinds.
pub(crate) trait Grammar: Language {
    /// The kind of the empty token that the parser sees after the last one.
    const END: Self::Kind;
    /// The node that holds the tokens which the parser passes over after an error.
    const SKIPPED: Self::Kind;

    /// Whether this is a blank or a comment.
    fn is_trivia(kind: Self::Kind) -> bool;
}

#[derive(Clone, Copy)]
pub(crate) struct Token<Kind> {
    pub kind: Kind,
    pub range: TextRange,
}

/// A position among the tokens of a text, and the tree of those before it. Productions never see
/// blanks and comments, which go into the tree just before the token or node that follows them.
pub(crate) struct Parser<'a, G: Grammar, State> {
    /// What the notation's own productions keep, such as their errors.
    pub state: State,
    text: &'a str,
    tokens: Vec<Token<G::Kind>>,
    /// The indices of the tokens that are not trivia; `position` is an index in this list.
    significant: Vec<u32>,
    position: usize,
    /// How many tokens are in the tree.
    emitted: usize,
    builder: GreenNodeBuilder<'static>,
}

impl<'a, G: Grammar, State> Parser<'a, G, State> {
    /// Starts the root of the tree. The tokens must cover the text.
    pub fn new(text: &'a str, tokens: Vec<Token<G::Kind>>, root: G::Kind, state: State) -> Self {
        let significant = (0..tokens.len() as u32)
            .filter(|&index| !G::is_trivia(tokens[index as usize].kind))
            .collect();
        let mut builder = GreenNodeBuilder::new();
        builder.start_node(G::kind_to_raw(root));
        Parser { state, text, tokens, significant, position: 0, emitted: 0, builder }
    }

    /// Ends the root. What no production has read goes into it as skipped.
    pub fn into_tree(mut self) -> (GreenNode, State) {
        self.skip_until(|_| false);
        self.emit_trivia();
        self.finish_node();
        (self.builder.finish(), self.state)
    }

    /// How many tokens have been read, blanks and comments apart.
    pub fn position(&self) -> usize {
        self.position
    }

    pub fn token(&self, position: usize) -> Token<G::Kind> {
        match self.significant.get(position) {
            Some(&index) => self.tokens[index as usize],
            None => Token { kind: G::END, range: TextRange::empty(TextSize::of(self.text)) },
        }
    }

    pub fn text(&self, range: TextRange) -> &'a str {
        &self.text[range]
    }

    pub fn nth(&self, ahead: usize) -> G::Kind {
        self.token(self.position + ahead).kind
    }

    pub fn current(&self) -> G::Kind {
        self.nth(0)
    }

    pub fn current_range(&self) -> TextRange {
        self.token(self.position).range
    }

    pub fn current_text(&self) -> &'a str {
        self.text(self.current_range())
    }

    pub fn at(&self, kind: G::Kind) -> bool {
        self.current() == kind
    }

    /// Whether only blanks and comments stand before the current token on its line.
    pub fn starts_line(&self) -> bool {
        self.nth_starts_line(0)
    }

    pub fn nth_starts_line(&self, ahead: usize) -> bool {
        let Some(previous) = (self.position + ahead).checked_sub(1) else { return true };
        let start = self.token(previous + 1).range.start();
        self.text(TextRange::new(self.token(previous).range.end(), start)).contains(['\n', '\r'])
    }

    /// Puts the current token in the tree, and moves to the next.
    pub fn bump(&mut self) {
        if let Some(&index) = self.significant.get(self.position) {
            self.emit_until(index as usize + 1);
            self.position += 1;
        }
    }

    pub fn bump_many(&mut self, count: usize) {
        for _ in 0..count {
            self.bump();
        }
    }

    pub fn eat(&mut self, kind: G::Kind) -> bool {
        let found = self.at(kind);
        if found {
            self.bump();
        }
        found
    }

    /// Passes over the tokens before the first at which `stops` holds, or before the end.
    pub fn skip_until(&mut self, stops: impl Fn(&Self) -> bool) {
        let goes_on = |parser: &Self| !parser.at(G::END) && !stops(parser);
        if goes_on(self) {
            self.node(G::SKIPPED, |parser| {
                while goes_on(parser) {
                    parser.bump();
                }
            });
        }
    }

    /// A node that holds all that `content` reads.
    pub fn node<T>(&mut self, kind: G::Kind, content: impl FnOnce(&mut Self) -> T) -> T {
        self.emit_trivia();
        self.builder.start_node(G::kind_to_raw(kind));
        let result = content(self);
        self.finish_node();
        result
    }

    /// A node without tokens, just after the last token read.
    pub fn empty_node(&mut self, kind: G::Kind) {
        self.builder.start_node(G::kind_to_raw(kind));
        self.finish_node();
    }

    /// A place at which a node may later turn out to have started.
    pub fn checkpoint(&mut self) -> Checkpoint {
        self.emit_trivia();
        self.builder.checkpoint()
    }

    pub fn start_node_at(&mut self, checkpoint: Checkpoint, kind: G::Kind) {
        self.builder.start_node_at(checkpoint, G::kind_to_raw(kind));
    }

    pub fn finish_node(&mut self) {
        self.builder.finish_node();
    }

    fn emit_trivia(&mut self) {
        let next = self.significant.get(self.position);
        self.emit_until(next.map_or(self.tokens.len(), |&index| index as usize));
    }

    fn emit_until(&mut self, end: usize) {
        for token in &self.tokens[self.emitted..end] {
            self.builder.token(G::kind_to_raw(token.kind), &self.text[token.range]);
        }
        self.emitted = end;
    }
}

/// All the tokens under a node, in text order. Unlike rowan's `next_token`, this is not misled by
/// empty nodes.
pub(crate) fn all_tokens<L: Language>(
    node: &SyntaxNode<L>,
) -> impl Iterator<Item = SyntaxToken<L>> + use<L> {
    node.descendants_with_tokens().filter_map(|element| element.into_token())
}

/// The tokens directly under a node, without blanks and comments.
pub(crate) fn own_tokens<G: Grammar>(
    node: &SyntaxNode<G>,
) -> impl Iterator<Item = SyntaxToken<G>> + use<G> {
    let tokens = node.children_with_tokens().filter_map(|element| element.into_token());
    tokens.filter(|token| !G::is_trivia(token.kind()))
}

#[cfg(test)]
pub(crate) mod tests {
    /// The pieces of a text put together again, after a few are removed, repeated, swapped or cut.
    pub fn mutated(pieces: &[String], random: &mut fastrand::Rng) -> String {
        let mut pieces = pieces.to_vec();
        for _ in 0..random.usize(1..4) {
            let (one, other) = (random.usize(..pieces.len()), random.usize(..pieces.len()));
            match random.usize(..6) {
                0 | 1 => pieces[one].clear(),
                2 => pieces.insert(one, pieces[other].clone()),
                3 => pieces.swap(one, other),
                4 => pieces[one].push_str(["\n", "\r\n\t", "/*", "\"", "§"][other % 5]),
                _ => pieces.truncate(one.max(other) + 1),
            }
        }
        pieces.concat()
    }
}
