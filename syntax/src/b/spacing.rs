//! Whether two tokens on one line are printed with a blank between them.

use super::ast::{BinaryOp, Binder};
use super::token::{Keyword, MINUS, SEMICOLON, TokenKind};

/// The kind to remember a token by: a minus that is a sign holds on to what follows, like a dot.
pub(crate) fn spaced_as(previous: Option<TokenKind>, kind: TokenKind) -> TokenKind {
    if kind == MINUS && !previous.is_some_and(TokenKind::ends_phrase) {
        TokenKind::Dot
    } else {
        kind
    }
}

pub(crate) fn blank_between(left: TokenKind, right: TokenKind) -> bool {
    use TokenKind as T;
    const INTERVAL: T = T::Operator(BinaryOp::Interval);
    match (left, right) {
        (_, T::Comma | SEMICOLON | T::Dot | T::Quote | T::Tilde | INTERVAL) => false,
        (
            T::Dot
            | T::Quote
            | INTERVAL
            | T::Binder(Binder::ForAll | Binder::Exists | Binder::Lambda),
            _,
        ) => false,
        _ if left.opens_bracket() || right.closes_bracket() => false,
        (
            T::Builtin(_) | T::Not | T::Binder(_) | T::Keyword(Keyword::Rec | Keyword::Struct),
            T::OpenParen,
        ) => false,
        (T::Keyword(_), _) => true,
        (_, T::OpenParen | T::OpenBracket) => !left.ends_phrase(),
        _ => true,
    }
}
