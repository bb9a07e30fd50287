//! Cuts the tokens into items before they are parsed, by landmarks that a fault does not move:
//! clause keywords, operation headers, and the last END.

use std::ops::Range;

use super::Parser;
use crate::b::token::{END, EQUAL, Keyword, SEMICOLON, TokenKind};

/// How many tokens the header of an operation is taken to have at most, when one is looked for.
const LONGEST_HEADER: usize = 400;

impl Parser<'_> {
    /// The END of the component whose header is at `header` and whose last clause is at `last`.
    pub(super) fn final_end(&self, header: usize, last: usize) -> Option<usize> {
        let tokens = self.tokens;
        let end = (last..tokens.len()).rev().find(|at| tokens[*at].kind == END)?;
        let balance = |at: usize| {
            i32::from(tokens[at].kind.opens_block()) - i32::from(tokens[at].kind == END)
        };
        let closes_block = (last..end).map(balance).sum::<i32>() > 0;
        // One END is lacking, and this is the component's only if it is written like it.
        let is_blocks = || {
            end + 1 < tokens.len()
                || !tokens[end].first_on_line
                || self.column(end) > self.column(header)
        };
        (!closes_block || !is_blocks()).then_some(end)
    }

    /// The tokens of a clause at which an operation must start, whatever stands before them.
    pub(super) fn certain_headers(&self, clause: Range<usize>) -> Vec<usize> {
        let kind = |at: usize| if at < clause.end { self.tokens[at].kind } else { TokenKind::Stop };
        let header_before = |equal: usize| {
            let body = kind(equal + 1);
            let assigns = body == TokenKind::Name && kind(equal + 2).assigns();
            if !assigns && !body.opens_block() && body != Keyword::Skip.into() {
                return None;
            }
            let mut start = self.header_start(clause.start, equal)?;
            // In `THEN r <--` and a header on the next line, the outputs belong to an unfinished
            // call.
            if matches!(kind(start - 1), TokenKind::Keyword(_)) && !kind(start - 1).ends_phrase() {
                start =
                    (start + 1..equal).find(|at| self.tokens[*at].first_on_line).unwrap_or(start);
            }
            // In ProB these two also start formulas.
            let may_be_equation = matches!(body, TokenKind::Keyword(Keyword::If | Keyword::Let));
            let separated = kind(start - 1) == SEMICOLON;
            (separated || (self.tokens[start].first_on_line && !may_be_equation)).then_some(start)
        };
        clause.clone().filter(|at| kind(*at) == EQUAL).filter_map(header_before).collect()
    }

    /// Reads `outputs <-- name(inputs) ref events` backwards from its `=`.
    fn header_start(&self, floor: usize, equal: usize) -> Option<usize> {
        let before = |at: usize, kind| at > floor && self.tokens[at - 1].kind == kind;
        let names = |mut at: usize| {
            at = before(at, TokenKind::Name).then(|| at - 1)?;
            while before(at, TokenKind::Comma) && before(at - 1, TokenKind::Name) {
                at -= 2;
            }
            Some(at)
        };
        let refines =
            names(equal).filter(|at| before(*at, TokenKind::Name) && self.text_at(at - 1) == "ref");
        let mut at = refines.map_or(equal, |at| at - 1);
        if before(at, TokenKind::CloseParen) {
            at = names(at - 1).unwrap_or(at - 1);
            at = before(at, TokenKind::OpenParen).then(|| at - 1)?;
        }
        at = before(at, TokenKind::Name).then(|| at - 1)?;
        if before(at, TokenKind::Output) { names(at - 1) } else { Some(at) }
    }

    /// Whether an operation header, with its `=`, starts at this token.
    pub(super) fn starts_header(&self, start: usize) -> bool {
        use TokenKind::{CloseParen, Comma, Name, OpenParen, Output};
        let in_header = |at: &usize| {
            matches!(self.tokens[*at].kind, Name | Comma | OpenParen | CloseParen | Output)
        };
        let equal = (start..self.limit).take(LONGEST_HEADER).find(|at| !in_header(at));
        equal.is_some_and(|at| {
            self.tokens[at].kind == EQUAL && self.header_start(start, at) == Some(start)
        })
    }
}
