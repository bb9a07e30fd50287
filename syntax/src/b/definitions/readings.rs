//! Warns where pasting tokens, as Atelier B does, and replacing in the tree, as ProB does, give
//! different formulas: where an operator beside a body or an argument takes a part of it.

use super::{DefinitionCall, Sources};
use crate::b::Place;
use crate::b::ast::BinaryOp;
use crate::b::report::{self, Report, SyntaxDiagnostic, quoted};
use crate::b::token::{IMPLICATION, MINUS, POWER, Token, TokenKind};

/// How many tokens of a body are searched for a sign that it is a substitution.
const ASSIGNMENT_LOOKAHEAD: usize = 64;
/// The priorities of a sign and of the postfix operators, above those of all infix operators.
const NEGATION: u8 = 210;
const POSTFIX: u8 = 240;

/// A bracket, block or group that is open, with the loosest operators found directly in it.
struct Frame {
    start: usize,
    loosest: Option<(u8, Token)>,
    variety: Variety,
}

/// Whether the loosest operators of a frame are all the same.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Variety {
    Uniform,
    Mixed,
}

pub(super) fn compare(
    tokens: &[Token],
    calls: &[DefinitionCall],
    sources: &Sources<'_>,
    report: &mut Report,
) {
    let mut frames: Vec<Frame> = Vec::new();
    let mut warned = 0;
    for (at, token) in tokens.iter().enumerate() {
        if token.call == 0 {
            frames.clear();
        } else if token.kind.nesting() > 0 {
            frames.push(Frame { start: at, loosest: None, variety: Variety::Uniform });
        } else if token.kind.nesting() < 0 {
            let Some(frame) = frames.pop() else { continue };
            let is_group = token.kind == TokenKind::CloseGroup
                && tokens[frame.start].kind == TokenKind::OpenGroup;
            let Some((priority, inner)) = frame.loosest.filter(|_| is_group) else { continue };
            if let Some(outer) =
                splitting_operator(tokens, &frame, at).filter(|_| warned != token.call)
            {
                warned = token.call;
                let call = &calls[token.call as usize - 1];
                let (name, inner, outer) =
                    (&sources.own[call.name], sources.text(inner), sources.text(outer));
                let message = format!(
                    "Atelier B and ProB read this use of {} differently: Atelier B adds no \
                     brackets, so {} binds before the {} of the text put in",
                    quoted(name),
                    quoted(outer),
                    quoted(inner)
                );
                let warning = SyntaxDiagnostic::new(
                    report::DIALECTS_DIFFER,
                    Place { file: 0, range: call.range },
                    message,
                );
                report.add(warning.help(
                    "put brackets around the body of the definition, and around its parameters",
                ));
            }
            // Pasted bare, its operators stand in the enclosing run.
            if let Some(outer) = frames.last_mut() {
                outer.meet(priority, inner, frame.variety);
            }
        } else if let (Some(frame), Some(priority)) = (frames.last_mut(), infix(tokens, at)) {
            frame.meet(priority, *token, Variety::Uniform);
        }
    }
}

impl Frame {
    fn meet(&mut self, priority: u8, token: Token, variety: Variety) {
        match self.loosest {
            Some((loosest, _)) if loosest < priority => {}
            Some((loosest, other)) if loosest == priority => {
                if variety == Variety::Mixed || other.kind != token.kind {
                    self.variety = Variety::Mixed;
                }
            }
            _ => (self.loosest, self.variety) = (Some((priority, token)), variety),
        }
    }
}

/// The priority of the token if it is an operator between two operands.
fn infix(tokens: &[Token], at: usize) -> Option<u8> {
    let kind = tokens[at].kind;
    kind.priority()
        .filter(|_| kind != TokenKind::Comma && at > 0 && tokens[at - 1].kind.ends_phrase())
}

/// The neighbour of the group `frame.start..=end` that would take a part of it as its operand.
fn splitting_operator(tokens: &[Token], frame: &Frame, end: usize) -> Option<Token> {
    let (priority, inner) = frame.loosest?;
    let first = tokens[frame.start + 1].kind;
    if !tokens[end - 1].kind.ends_phrase() || (first.priority().is_some() && first != MINUS) {
        return None;
    }
    let is_substitution = tokens[frame.start..end]
        .iter()
        .take(ASSIGNMENT_LOOKAHEAD)
        .any(|token| token.kind.assigns());
    let left = frame.start.checked_sub(1).filter(|at| {
        let negation = (tokens[*at].kind == MINUS).then_some(NEGATION);
        match infix(tokens, *at).or(negation) {
            Some(NEGATION) => {
                !matches!(inner.kind, TokenKind::Operator(BinaryOp::Multiply | BinaryOp::Divide))
            }
            Some(outer) if outer == priority => {
                outer != POWER && !regroups(tokens[*at].kind, inner.kind, frame.variety)
            }
            Some(outer) => outer > priority,
            None => false,
        }
    });
    let right = tokens.get(end + 1).filter(|next| {
        let postfix = matches!(
            next.kind,
            TokenKind::OpenParen | TokenKind::OpenBracket | TokenKind::Tilde | TokenKind::Quote
        );
        let outer = infix(tokens, end + 1).or(postfix.then_some(POSTFIX));
        outer.is_some_and(|outer| outer > priority || (outer == POWER && priority == POWER))
    });
    let outer = left.map(|at| tokens[at]).or(right.copied())?;
    (!is_substitution || priority < IMPLICATION).then_some(outer)
}

/// Whether `a outer (b inner c)` equals `(a outer b) inner c`.
fn regroups(outer: TokenKind, inner: TokenKind, variety: Variety) -> bool {
    use BinaryOp::*;
    match outer {
        TokenKind::Operator(Add) => true,
        TokenKind::And
        | TokenKind::Or
        | TokenKind::Operator(
            Multiply | Union | Intersection | Override | Concatenate | Composition
            | ParallelProduct,
        ) => outer == inner && variety == Variety::Uniform,
        _ => false,
    }
}
