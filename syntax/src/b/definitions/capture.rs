//! Finds the variables that a run of tokens binds, to tell when one captures an argument.

use std::ops::Range;

use super::Sources;
use crate::b::token::{Keyword, Token, TokenKind};

/// For each parameter, the variables bound around any of its uses.
pub(super) fn binders_around(
    body: &[Token],
    parameters: &[Option<usize>],
    count: usize,
) -> Vec<Vec<Token>> {
    let mut around = vec![Vec::new(); count];
    if count == 0 {
        return around;
    }
    for (names, scope) in binders(body) {
        let own = names.filter(|at| body[*at].kind == TokenKind::Name && parameters[*at].is_none());
        let own: Vec<_> = own.map(|at| body[at]).collect();
        for (parameter, bound) in around.iter_mut().enumerate() {
            if parameters[scope.clone()].contains(&Some(parameter)) {
                bound.extend(&own);
            }
        }
    }
    around
}

/// The first free name of the argument that is spelled like one of `bound`, with that variable.
pub(super) fn captured(
    argument: &[Token],
    bound: &[Token],
    sources: &Sources<'_>,
) -> Option<(Token, Token)> {
    let same = |a: Token, b: Token| a.kind == b.kind && sources.name(a) == sources.name(b);
    (0..argument.len()).find_map(|at| {
        let token = argument[at];
        let binder = bound.iter().find(|binder| same(**binder, token))?;
        let rebound = binders(argument).any(|(names, scope)| {
            (names.start..scope.end).contains(&at)
                && argument[names].iter().any(|name| same(*name, token))
        });
        (!rebound && !super::is_label(argument, at)).then_some((token, *binder))
    })
}

/// Past this many binders in one body, the search for captures would cost more than it is worth.
const MOST_BINDERS: usize = 200;

/// Each binder's list of names, and its scope.
fn binders(tokens: &[Token]) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
    let binder_at = |at: usize| {
        let kind = tokens[at].kind;
        let is_block =
            matches!(kind, TokenKind::Keyword(Keyword::Any | Keyword::Let | Keyword::Var));
        if !is_block && !matches!(kind, TokenKind::Binder(_) | TokenKind::OpenBrace) {
            return None;
        }
        let in_list = |token: &&Token| {
            matches!(
                token.kind,
                TokenKind::Name | TokenKind::Comma | TokenKind::OpenParen | TokenKind::CloseParen
            )
        };
        let after = at + 1 + tokens[at + 1..].iter().take_while(in_list).count();
        let opening = match (kind, tokens.get(after)?.kind) {
            (TokenKind::Binder(_), TokenKind::Dot) => after + 1,
            (TokenKind::OpenBrace, TokenKind::Bar | TokenKind::Dot) => at,
            _ if is_block => at,
            _ => return None,
        };
        let mut depth = 0;
        let length = tokens[opening..].iter().position(|token| {
            depth += token.kind.nesting();
            depth <= 0
        });
        Some((
            at + 1..after,
            after..length.map_or(tokens.len(), |length| opening + length).max(after),
        ))
    };
    (0..tokens.len()).filter_map(binder_at).take(MOST_BINDERS)
}
