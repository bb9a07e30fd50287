//! The tokens of an ASTD are those of B, among which some names are keywords.

use super::SyntaxKind::{self, *};
use crate::b::ast::ClauseKind;
use crate::b::{self, Dialect, TokenKind};
use crate::lossless::Token;

/// The words that write a diagram.
pub fn keywords() -> impl Iterator<Item = &'static str> {
    let spellings = SPELLINGS.iter().map(|(spelling, _)| *spelling);
    spellings.filter(|spelling| spelling.starts_with(|c: char| c.is_ascii_lowercase()))
}

/// The clauses of B that an ASTD may have. The translation writes the others.
pub(super) const CLAUSES: &[(ClauseKind, SyntaxKind)] = &[
    (ClauseKind::Sees, SeesKeyword),
    (ClauseKind::Includes, IncludesKeyword),
    (ClauseKind::Sets, SetsKeyword),
    (ClauseKind::ConcreteConstants, ConcreteConstantsKeyword),
    (ClauseKind::AbstractConstants, AbstractConstantsKeyword),
    (ClauseKind::Properties, PropertiesKeyword),
    (ClauseKind::Invariant, InvariantKeyword),
    (ClauseKind::Assertions, AssertionsKeyword),
];

/// Messages use the first spelling of a kind.
const SPELLINGS: &[(&str, SyntaxKind)] = &[
    ("ASTD", AstdKeyword),
    ("BEHAVIOUR", BehaviourKeyword),
    ("BOOL", Bool),
    ("END", FileEndKeyword),
    ("automaton", AutomatonKeyword),
    ("closure", ClosureKeyword),
    ("end", EndKeyword),
    ("final", FinalKeyword),
    ("guard", GuardKeyword),
    ("if", IfKeyword),
    ("initial", InitialKeyword),
    ("interleave", InterleaveKeyword),
    ("is", IsKeyword),
    ("on", OnKeyword),
    ("parallel", ParallelKeyword),
    ("state", StateKeyword),
    ("states", StatesKeyword),
    ("synchronise", SynchroniseKeyword),
    ("weak", WeakKeyword),
    ("when", WhenKeyword),
    ("with", WithKeyword),
    ("(", LeftParen),
    (")", RightParen),
    (",", Comma),
    (":", Colon),
    ("∈", Colon),
    ("-->", Arrow),
    ("→", Arrow),
];

pub(super) fn tokenize(text: &str, dialect: Dialect) -> Vec<Token<SyntaxKind>> {
    let tokens = b::lex(text, dialect).into_iter();
    tokens.map(|it| Token { kind: kind(it.kind, &text[it.range]), range: it.range }).collect()
}

pub(super) fn spelling(kind: SyntaxKind) -> &'static str {
    SPELLINGS.iter().find(|(_, it)| *it == kind).map_or("", |(spelling, _)| spelling)
}

fn kind(in_b: TokenKind, text: &str) -> SyntaxKind {
    if let Some((_, kind)) = SPELLINGS.iter().find(|(spelling, _)| *spelling == text) {
        return *kind;
    }
    match in_b {
        TokenKind::Whitespace => Whitespace,
        TokenKind::Comment => Comment,
        TokenKind::Name => Identifier,
        TokenKind::Clause(clause) => {
            let allowed = CLAUSES.iter().find(|(it, _)| *it == clause);
            allowed.map_or(ForeignClauseKeyword, |(_, kind)| *kind)
        }
        _ => Other,
    }
}
