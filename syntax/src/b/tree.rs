//! The lossless tree of a file: every byte of it, comments included, under the nodes that the
//! parser found. A definition call is one node; what it expands to is in the owned tree.

use rowan::{GreenNodeBuilder, Language};
use text_size::TextRange;

use super::ast::{FormulaKind, SubstitutionKind};
use super::definitions::{self, Entry, Sources};
use super::parser::{Event, Parser};
use super::report::Report;
use super::token::{DEFINITIONS, Token, TokenKind};
use super::{Dialect, Parse, limits};

pub type SyntaxNode = rowan::SyntaxNode<B>;
pub type SyntaxToken = rowan::SyntaxToken<B>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum B {}

macro_rules! kinds {
    ($($kind:ident)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum SyntaxKind { $($kind,)* }
        const KINDS: &[SyntaxKind] = &[$(SyntaxKind::$kind,)*];
    };
}

kinds! {
    Whitespace Comment Identifier Number String Keyword Operator Punctuation Invalid
    File Component Header Clause Operation Parameters Arguments Reference SetDeclaration Valuation Name
    Definition DefinitionCall
    NameUse Literal Bracketed Infix Prefix Postfix Enumeration Field Quantified ConditionalFormula
    Skip Assignment Call Composition Block Branch
    Error
}

impl Language for B {
    type Kind = SyntaxKind;

    fn kind_from_raw(raw: rowan::SyntaxKind) -> SyntaxKind {
        KINDS.get(usize::from(raw.0)).copied().unwrap_or(SyntaxKind::Error)
    }

    fn kind_to_raw(kind: SyntaxKind) -> rowan::SyntaxKind {
        rowan::SyntaxKind(kind as u16)
    }
}

impl SyntaxKind {
    pub(crate) fn of_formula(kind: &FormulaKind) -> Self {
        use FormulaKind as F;
        match kind {
            F::Error => Self::Error,
            F::Name(_) | F::Before(_) => Self::NameUse,
            F::Integer(_) | F::Real(_) | F::String(_) | F::Constant(_) => Self::Literal,
            F::Paren(_) => Self::Bracketed,
            F::And(_) | F::Or(_) | F::Tuple(_) | F::Binary(..) => Self::Infix,
            F::Not(_) | F::Negate(_) | F::Builtin(..) | F::Establishes(..) => Self::Prefix,
            F::Inverse(_) | F::Apply(..) | F::Image(..) | F::Field(..) => Self::Postfix,
            F::Set(_) | F::Sequence(_) | F::Record(_) | F::Struct(_) => Self::Enumeration,
            F::Quantified(_) => Self::Quantified,
            F::If { .. } | F::Let { .. } => Self::ConditionalFormula,
        }
    }

    pub(crate) fn of_substitution(kind: &SubstitutionKind) -> Self {
        use SubstitutionKind as S;
        match kind {
            S::Error => Self::Error,
            S::Skip => Self::Skip,
            S::Assign { .. } | S::BecomesMember { .. } | S::BecomesSuch { .. } => Self::Assignment,
            S::Call { .. } => Self::Call,
            S::Sequence(_) | S::Parallel(_) => Self::Composition,
            _ => Self::Block,
        }
    }

    fn of_token(kind: TokenKind, text: &str) -> Self {
        use TokenKind as T;
        match kind {
            T::Whitespace => Self::Whitespace,
            T::Comment => Self::Comment,
            T::Name | T::Before => Self::Identifier,
            T::Integer | T::Real => Self::Number,
            T::String | T::LibraryFile => Self::String,
            T::Error => Self::Invalid,
            T::Constant(_) | T::Builtin(_) => Self::Keyword,
            T::Comma | T::Dot | T::Bar => Self::Punctuation,
            _ if text.starts_with(|c: char| c.is_ascii_alphabetic()) => Self::Keyword,
            _ if text == ";" || kind.nesting() != 0 => Self::Punctuation,
            _ => Self::Operator,
        }
    }
}

pub(crate) fn build(text: &str, dialect: Dialect, parse: &Parse, events: &[Event]) -> SyntaxNode {
    let raw = B::kind_to_raw;
    let mut builder = GreenNodeBuilder::new();
    builder.start_node(raw(SyntaxKind::File));
    let tokens = super::lex(text, dialect);
    let mut nodes = extents(text, dialect, &tokens, parse, events).into_iter().peekable();
    let mut open: Vec<TextRange> = Vec::new();
    for token in tokens {
        while open.pop_if(|range| range.end() <= token.range.start()).is_some() {
            builder.finish_node();
        }
        while let Some((range, kind)) =
            nodes.next_if(|(range, _)| range.start() <= token.range.start())
        {
            // A definition may hold half a phrase, whose node then fits in no tree of the text.
            let fits = range.start() == token.range.start()
                && open.last().is_none_or(|it| it.contains_range(range));
            if fits && open.len() < 4 * limits::NESTING {
                builder.start_node(raw(kind));
                open.push(range);
            }
        }
        let text = &text[token.range];
        builder.token(raw(SyntaxKind::of_token(token.kind, text)), text);
    }
    (0..=open.len()).for_each(|_| builder.finish_node());
    SyntaxNode::new_root(builder.finish())
}

/// The nodes in the order in which they open.
fn extents(
    text: &str,
    dialect: Dialect,
    tokens: &[Token],
    parse: &Parse,
    events: &[Event],
) -> Vec<(TextRange, SyntaxKind)> {
    let map = &parse.map;
    let mut nodes: Vec<_> =
        parse.calls.iter().map(|call| (call.range, SyntaxKind::DefinitionCall)).collect();
    for event in events.iter().filter(|event| event.start < event.end) {
        let (first, last) = (map.origin_of(event.start), map.origin_of(event.end - 1));
        if first.call.is_none() || first.call != last.call {
            nodes.push((
                first.call.unwrap_or(first.site()).cover(last.call.unwrap_or(last.site())),
                event.kind,
            ));
        }
    }
    let tokens: Vec<_> = tokens.iter().copied().filter(|token| !token.kind.is_trivia()).collect();
    for clause in definitions::clauses(&tokens) {
        let keyword = tokens[clause.start - 1];
        debug_assert_eq!(keyword.kind, DEFINITIONS);
        nodes.retain(|node| *node != (keyword.range, SyntaxKind::Clause));
        definition_nodes(&tokens[clause.clone()], text, dialect, &mut nodes);
        nodes.push((keyword.range.cover(tokens[clause.end - 1].range), SyntaxKind::Clause));
    }
    // A parent is finished after its children, so of two nodes of one extent the later opens first.
    nodes.reverse();
    nodes.sort_by_key(|(range, _)| (range.start(), std::cmp::Reverse(range.end())));
    nodes
}

fn definition_nodes(
    tokens: &[Token],
    text: &str,
    dialect: Dialect,
    nodes: &mut Vec<(TextRange, SyntaxKind)>,
) {
    let sources = Sources { own: text, files: Vec::new() };
    for entry in definitions::entries(tokens) {
        let Entry::Definition { head, body } = entry else { continue };
        let whole = tokens[head.start].range.cover(tokens[body.end - 1].range);
        let body = &tokens[body];
        let structure = [true, false].into_iter().find_map(|as_formula| {
            let mut report = Report::new(dialect);
            let mut parser = Parser::new(body, &sources, &[], &mut report);
            parser.events = Some(Vec::new());
            parser.body_alone(as_formula).then_some(parser.events).flatten()
        });
        for Event { kind, start, end } in
            structure.into_iter().flatten().filter(|event| event.start < event.end)
        {
            nodes.push((body[start as usize].range.cover(body[end as usize - 1].range), kind));
        }
        nodes.extend([
            (tokens[head.start].range, SyntaxKind::Name),
            (whole, SyntaxKind::Definition),
        ]);
    }
}
