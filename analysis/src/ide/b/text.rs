//! A file as written: its tokens, its lossless tree, and the comments that document a name.

use syntax::b::ast::ItemId;
use syntax::b::{Token, TokenKind, views};
use text_size::{TextRange, TextSize};

use crate::Notation;
use crate::b::check;
use crate::b::ir::{Operation, Span};
use crate::{Db, Location, SourceFile, project, settings};

/// An excerpt is cut after this many lines.
const EXCERPT_LINES: usize = 40;

/// The tokens in a list, in which those near a cursor are found quickly. A file in another notation
/// is read with the lexer of B too.
#[salsa::tracked(lru = 16, returns(deref))]
pub fn tokens(db: &dyn salsa::Database, file: SourceFile) -> Vec<Token> {
    syntax::b::lex(file.text(db), project::syntax_dialect(settings(db, file).dialect))
}

/// Whether the text is B, and not another notation that is lowered to it.
pub fn is_classical(db: &Db, file: SourceFile) -> bool {
    Notation::of(db, file) == Notation::ClassicalB
}

/// The lossless tree, which only a text in classical B has.
pub fn tree(db: &Db, file: SourceFile) -> Option<views::File> {
    is_classical(db, file).then(|| project::source(db, file).parse.written())
}

pub fn is_trivia(token: &Token) -> bool {
    token.kind.is_trivia()
}

/// The tokens that end at or before an offset, the nearest first, without blanks and comments.
pub fn tokens_before(db: &Db, file: SourceFile, offset: TextSize) -> impl Iterator<Item = &Token> {
    let tokens = tokens(db, file);
    tokens[..tokens.partition_point(|token| token.range.end() <= offset)]
        .iter()
        .rev()
        .filter(|token| !is_trivia(token))
}

/// The token that holds the character at an offset.
pub fn token_at(db: &Db, file: SourceFile, offset: TextSize) -> Option<&Token> {
    let tokens = tokens(db, file);
    tokens.get(tokens.partition_point(|token| token.range.end() <= offset))
}

/// Where a span's tokens are written, which may be the body of a definition.
pub fn written(db: &Db, span: Span) -> Location {
    project::locate_in_definition(db, span).unwrap_or_else(|| project::locate(db, span))
}

pub fn of(db: &Db, place: Location) -> &str {
    place.file.text(db).get(std::ops::Range::from(place.range)).unwrap_or_default()
}

/// The name alone in a token such as `left.speed$0`.
pub fn bare_name(db: &Db, token: Location) -> Location {
    let text = of(db, token);
    // Event-B writes `x'` for the new value, where B writes `x$0` for the old.
    let is_primed =
        |c| matches!(c, '\'' | '′') && Notation::of(db, token.file).rules().has_primed_names;
    let text = text.strip_suffix("$0").or(text.strip_suffix(is_primed)).unwrap_or(text);
    let start = text.rfind('.').map_or(0, |dot| dot + 1);
    Location {
        range: TextRange::new(TextSize::of(&text[..start]), TextSize::of(text))
            + token.range.start(),
        ..token
    }
}

/// The text of a range, moved to the left margin.
pub fn excerpt(db: &Db, place: Location) -> String {
    let index = crate::lines(db, place.file);
    let indentation = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
    let (first, text) = (
        index.content(place.file.text(db), index.line(place.range.start())),
        of(db, place).replace("\r\n", "\n"),
    );
    let lines: Vec<&str> = text.split(['\n', '\r']).collect();
    let margin = lines[1..]
        .iter()
        .filter(|line| !line.trim().is_empty())
        .map(|line| indentation(line))
        .fold(indentation(first), usize::min);
    let moved = lines
        .iter()
        .take(EXCERPT_LINES)
        .map(|line| line[indentation(line).min(margin)..].trim_end());
    moved.chain((lines.len() > EXCERPT_LINES).then_some("...")).collect::<Vec<_>>().join("\n")
}

/// The comments on the lines just above a declaration that starts its line, or else the one that
/// ends its line.
pub fn documentation(db: &Db, place: Location) -> Option<String> {
    let (tokens, lines) = (tokens(db, place.file), crate::lines(db, place.file));
    let at = tokens.partition_point(|token| token.range.end() <= place.range.start());
    let mut before =
        tokens[..at].iter().rev().filter(|token| token.kind != TokenKind::Whitespace).peekable();
    let (mut comments, mut line) = (Vec::new(), lines.line(place.range.start()));
    while let Some(comment) = before.next_if(|token| {
        token.kind == TokenKind::Comment && lines.line(token.range.end()) + 1 >= line
    }) {
        line = lines.line(comment.range.start());
        if before.peek().is_some_and(|earlier| lines.line(earlier.range.end()) == line) {
            break;
        }
        comments.insert(0, comment);
    }
    if comments.is_empty() {
        let after = tokens[at..].iter().skip_while(|token| token.range.end() <= place.range.end());
        let mut rest = after
            .take_while(|token| lines.line(token.range.start()) == lines.line(place.range.end()));
        comments.extend(
            rest.find(|token| matches!(token.kind, TokenKind::Comment | TokenKind::Name))
                .filter(|token| is_trivia(token)),
        );
    }
    let texts = comments.iter().map(|comment| of(db, Location { range: comment.range, ..place }));
    let texts = texts.map(|text| {
        text.strip_prefix("/*")
            .map_or(text.trim_start_matches('/'), |text| text.trim_end_matches("*/"))
    });
    let text = texts
        .flat_map(|text| text.lines())
        .map(|line| line.trim().trim_start_matches('*').trim())
        .collect::<Vec<_>>()
        .join("\n");
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}

/// The whole header, clause or operation that a span lies in.
pub fn item_of(db: &Db, span: Span) -> Option<Location> {
    let source = project::source(db, span.file);
    let (component, item) = (source.parse.component.as_ref()?, source.item(span.item)?);
    let tokens = match item {
        ItemId::Header => component.header.span,
        ItemId::Clause(index) => component.clauses.get(index as usize)?.span,
        ItemId::Operation(index) => component.operations.get(index as usize)?.span,
    };
    Some(Location { file: span.file, range: source.parse.map.range(item, tokens) })
}

/// The operation or initialisation of an item.
pub fn code_of(db: &Db, file: SourceFile, item: u32) -> Option<&Operation> {
    match project::source(db, file).item(item)? {
        ItemId::Operation(_) => check::operation_at(db, Span { file, item, start: 0, end: 0 }),
        _ => project::initialisation_syntax(db, file)
            .filter(|clause| clause.key == item)
            .and(check::initialisation(db, file)),
    }
}

/// The operation or initialisation that an offset lies in.
pub fn code_at(db: &Db, file: SourceFile, offset: TextSize) -> Option<&Operation> {
    let source = project::source(db, file);
    code_of(db, file, source.key(source.parse.map.item_at(offset).0))
}
