//! What kind of phrase the text before a cursor calls for.
//!
//! The tree tells which clause and which operation the cursor is in. The phrase being typed is
//! unfinished and its nodes are the parser's guess, so there the last token decides.

use syntax::b::ast::{BinaryOp, ClauseKind};
use syntax::b::views::{Clause, File};
use syntax::b::{Keyword, Token, TokenKind};

use super::text;
use crate::Db;
use crate::ide::Position;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    Header,
    /// The name of a component, in a clause of this kind.
    Component(ClauseKind),
    /// An operation to promote.
    Promotion,
    Statement,
    /// The operation after `<--`.
    Callee,
    Formula,
}

/// `earlier` are the tokens before the word at the cursor, the nearest first.
pub fn wanted(db: &Db, cursor: Position, tree: &File, earlier: &[&Token]) -> Wanted {
    use ClauseKind::*;
    let Some(last) = earlier.first() else { return Wanted::Header };
    let clause = tree.clause_before(last.range.end());
    let in_brackets = open_brackets(clause.as_ref(), earlier) > 0;
    if !in_brackets && matches!(last.kind, TokenKind::Clause(_) | TokenKind::Comma) {
        match clause.as_ref().and_then(Clause::kind) {
            Some(kind @ (Refines | Sees | Refsees | Includes | Extends | Imports | Uses)) => {
                return Wanted::Component(kind);
            }
            Some(Promotes) => return Wanted::Promotion,
            _ => {}
        }
    }
    let in_code = !in_brackets && text::code_at(db, cursor.file, cursor.offset).is_some();
    match last.kind {
        TokenKind::Output => Wanted::Callee,
        TokenKind::Clause(Initialisation) => Wanted::Statement,
        TokenKind::Keyword(keyword) if precedes_substitution(keyword) => Wanted::Statement,
        TokenKind::Operator(BinaryOp::Composition | BinaryOp::ParallelProduct) if in_code => {
            Wanted::Statement
        }
        _ if in_code && clause.is_some_and(|it| ends_heading(&it, last)) => Wanted::Statement,
        _ => Wanted::Formula,
    }
}

/// How many more `(` than `)` the clause has before the cursor.
fn open_brackets(clause: Option<&Clause>, earlier: &[&Token]) -> i32 {
    let start = clause.map(|it| it.range().start()).unwrap_or_default();
    let in_clause = earlier.iter().take_while(|token| token.range.start() >= start);
    let depth = |token: &&Token| match token.kind {
        TokenKind::OpenParen => 1,
        TokenKind::CloseParen => -1,
        _ => 0,
    };
    in_clause.map(depth).sum()
}

fn precedes_substitution(keyword: Keyword) -> bool {
    use Keyword::*;
    matches!(keyword, Begin | Then | Else | Do | In | Choice | Or)
}

/// Whether the token is the `=` of one of the clause's operations.
fn ends_heading(clause: &Clause, token: &Token) -> bool {
    let mut signs = clause.operations().filter_map(|operation| operation.equals_sign());
    signs.any(|sign| sign.text_range() == token.range)
}
