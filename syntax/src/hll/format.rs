//! The formatter. It changes only the white space between tokens.
//!
//! Each section heading and each item gets a line of its own. Line breaks within an item are the
//! author's, and its later lines move with its first, so that hand-aligned tables survive.

use super::SyntaxKind::*;
use super::{SyntaxToken, parse};
use crate::lossless::all_tokens;

const INDENT: usize = 2;
/// The columns that a tab counts for in the indentation that the author wrote.
const TAB: usize = 4;

/// The formatted text, or `None` if it has syntax errors.
pub fn format(text: &str) -> Option<String> {
    let parse = parse(text);
    if !parse.errors.is_empty() {
        return None;
    }
    let newline =
        if text.find('\n').is_some_and(|end| text[..end].ends_with('\r')) { "\r\n" } else { "\n" };
    let tokens: Vec<_> =
        all_tokens(&parse.tree()).filter(|token| token.kind() != Whitespace).collect();
    let mut output = String::from(if text.starts_with('\u{feff}') { "\u{feff}" } else { "" });
    // The columns at which the line of the current item started, and starts now.
    let (mut old_indent, mut new_indent) = (0, 0);
    let mut line_indent = 0;
    let mut next_code = 0;
    for (index, token) in tokens.iter().enumerate() {
        let previous = index.checked_sub(1).map(|before| &tokens[before]);
        let gap_start = previous.map_or(0, |previous| previous.text_range().end().into());
        let gap = &text[gap_start..token.text_range().start().into()];
        let breaks = gap.matches('\n').count().max(gap.matches('\r').count());
        if breaks > 0 || index == 0 {
            line_indent = width(gap.rsplit(['\n', '\r']).next().unwrap_or(""));
        }
        while next_code < index
            || tokens.get(next_code).is_some_and(|token| token.kind().is_trivia())
        {
            next_code += 1;
        }
        let is_code = next_code == index;
        let own_line = structural_indent(token, tokens.get(next_code));
        let indent = match own_line {
            Some(indent) if is_code || breaks > 0 || index == 0 => Some(indent),
            None if breaks > 0 => {
                Some(new_indent + line_indent.saturating_sub(old_indent).max(INDENT))
            }
            _ => None,
        };
        if let (Some(indent), true) = (own_line, is_code) {
            (old_indent, new_indent) = (line_indent, indent);
        }
        match (indent, previous) {
            (Some(indent), _) => {
                output.push_str(&newline.repeat(if index == 0 { 0 } else { breaks.clamp(1, 2) }));
                output.extend(std::iter::repeat_n(' ', indent));
            }
            (None, Some(previous)) if spaced(previous, token) => output.push_str(space(gap, token)),
            _ => {}
        }
        output.push_str(token.text());
    }
    if !tokens.is_empty() {
        output.push_str(newline);
    }
    Some(output)
}

/// The indentation that the structure gives to a token, if it does. `code` is the first token from
/// there on that is no comment: a comment is indented like it, but stays inside a closing brace.
fn structural_indent(token: &SyntaxToken, code: Option<&SyntaxToken>) -> Option<usize> {
    let Some(code) = code else { return Some(0) };
    let is_before_brace = code != token && code.kind() == RightBrace;
    Some(line_start(code)? + if is_before_brace { INDENT } else { 0 })
}

/// One space, or the author's spaces before a token that is often aligned by hand.
fn space<'a>(gap: &'a str, token: &SyntaxToken) -> &'a str {
    let is_aligned = matches!(token.kind(), Comment | Pragma | FatArrow | Assign)
        && gap.bytes().all(|byte| byte == b' ');
    if is_aligned && !gap.is_empty() { gap } else { " " }
}

fn width(indentation: &str) -> usize {
    indentation
        .chars()
        .filter(|&space| space != '\u{feff}')
        .map(|space| if space == '\t' { TAB } else { 1 })
        .sum()
}

/// The indentation of a token that always starts a line.
fn line_start(token: &SyntaxToken) -> Option<usize> {
    let owner =
        token.parent_ancestors().find(|node| node.kind().is_item() || node.kind() == Section)?;
    let closes_namespace = owner.kind() == Namespace && token.kind() == RightBrace;
    (closes_namespace || owner.text_range().start() == token.text_range().start()).then(|| {
        INDENT
            * owner
                .ancestors()
                .skip(1)
                .filter(|node| matches!(node.kind(), Section | Namespace))
                .count()
    })
}

/// Whether a space stands between two tokens of one line.
fn spaced(left: &SyntaxToken, right: &SyntaxToken) -> bool {
    let place =
        |token: &SyntaxToken| (token.kind(), token.parent().map_or(Model, |parent| parent.kind()));
    let starts_path = |token: &SyntaxToken| {
        token.kind() == PathSeparator && token.prev_sibling_or_token().is_none()
    };
    match (place(left), place(right)) {
        ((Comment | Pragma, _), _) | (_, (Comment | Pragma, _)) => true,
        ((WithKeyword, _), _) => true,
        (_, (Comma | Semicolon | RightParen | RightBracket | RightBrace | Dot, _)) => false,
        ((LeftBrace, Namespace), _) => true,
        ((LeftParen | LeftBracket | LeftBrace | Dot | PathSeparator, _) | (_, Prefix), _) => false,
        (_, (PathSeparator, _)) if !starts_path(right) => false,
        (_, (Colon, Section | Field | Lambda)) => false,
        ((Less | Greater, Pre | Cast) | (Caret, ArrayType), _)
        | (_, (Less | Greater, Pre | Cast) | (Caret, ArrayType)) => false,
        ((LambdaKeyword, _) | (Colon, Lambda), _) => true,
        (
            _,
            (
                LeftParen | LeftBracket,
                Dimensions | Domains | Parameters | IndexAccessor | CallAccessor,
            ),
        ) => false,
        (_, (LeftParen, Next | Pre | Call | Items | Statement | Definition | Declarator)) => false,
        _ => true,
    }
}
