//! Hover: what a name is, where it comes from, its comment, and its equations.

use syntax::hll::ast::Role;
use syntax::hll::{SyntaxKind, SyntaxToken};
use text_size::TextRange;

use super::operators::operator;
use super::{symbol_at, tokens_at};
use crate::hll::model::{Kind, Model, SymbolId};
use crate::hll::types::Type;
use crate::hll::{Group, group, parse};
use crate::ide::{Block, Hover, Position};
use crate::{Db, Location, SourceFile};

/// A hover shows at most this many lines of an equation, or values of a type.
const MOST_LINES: usize = 12;
/// It also cuts an equation at this length, since generated HLL has very long lines.
const MOST_CHARACTERS: usize = 1200;

pub fn hover(db: &Db, at: Position) -> Option<Hover> {
    let Some((id, range)) = symbol_at(db, at) else {
        let (range, operator) = tokens_at(db, at)
            .rev()
            .find_map(|token| Some((token.text_range(), operator(token.text())?)))?;
        return Some(Hover {
            range,
            blocks: vec![code(operator.form.into()), Block::Text(operator.meaning.into())],
        });
    };
    let group = group(db, at.file);
    let model = &group.model;
    let mut blocks =
        vec![code(declaration(model, id)), Block::Text(origin(db, group, id, at.file))];
    blocks.extend(comment(db, group, id));
    let mut extents: Vec<_> = model
        .stream(id)
        .into_iter()
        .flat_map(|stream| stream.equations())
        .map(|it| it.extent)
        .collect();
    extents.dedup();
    if !extents.is_empty() {
        blocks.push(code(
            extents.iter().map(|&extent| quoted(model, extent)).collect::<Vec<_>>().join("\n"),
        ));
    }
    Some(Hover { range, blocks })
}

/// The comment lines just above the item that declares or defines a name, or else the comment that
/// ends its line.
pub fn comment(db: &Db, group: &Group, id: SymbolId) -> Option<Block> {
    let model = &group.model;
    let equations = model
        .stream(id)
        .into_iter()
        .flat_map(|stream| stream.equations())
        .map(|equation| equation.extent);
    // The comment on the item of a local name, a field or a value speaks of something else.
    let is_part = matches!(model[id].kind, Kind::Local | Kind::Field | Kind::Value { .. });
    let declaration = (!is_part).then_some(model[id].extent);
    let mut items = declaration.into_iter().chain(equations);
    items.find_map(|extent| comment_on(db, group.locate(model.place(extent)))).map(Block::Text)
}

/// The words of the comment on an item, without its delimiters.
fn comment_on(db: &Db, item: Location) -> Option<String> {
    let tree = parse(db, item.file).tree();
    let first = tree.token_at_offset(item.range.start()).right_biased()?;
    let last = tree.token_at_offset(item.range.end()).left_biased()?;
    let mut comments = comments_above(&first);
    if comments.is_empty() {
        comments.extend(comment_after(&last));
    }
    let lines = comments.iter().flat_map(|comment| comment.text().trim_end_matches("*/").lines());
    let lines: Vec<_> =
        lines.map(|line| line.trim().trim_start_matches(['/', '*']).trim()).collect();
    Some(lines.join("\n").trim().to_owned()).filter(|text| !text.is_empty())
}

/// The comments that have their own lines just above a token, with no blank line between.
fn comments_above(token: &SyntaxToken) -> Vec<SyntaxToken> {
    let mut comments: Vec<_> = std::iter::successors(token.prev_token(), SyntaxToken::prev_token)
        .take_while(|it| it.kind().is_trivia() && line_breaks(it) < 2)
        .filter(|it| it.kind() == SyntaxKind::Comment)
        .take_while(|it| it.prev_token().is_none_or(|before| line_breaks(&before) > 0))
        .collect();
    comments.reverse();
    comments
}

/// The comment that follows a token on its line.
fn comment_after(token: &SyntaxToken) -> Option<SyntaxToken> {
    std::iter::successors(token.next_token(), SyntaxToken::next_token)
        .take_while(|it| it.kind().is_trivia() && line_breaks(it) == 0)
        .find(|it| it.kind() == SyntaxKind::Comment)
}

fn line_breaks(token: &SyntaxToken) -> usize {
    if token.kind() == SyntaxKind::Whitespace { token.text().matches('\n').count() } else { 0 }
}

fn code(text: String) -> Block {
    Block::Code { language: "hll", text }
}

fn declaration(model: &Model, id: SymbolId) -> String {
    let (symbol, path) = (&model[id], model.path(id));
    let list = |names: &mut dyn Iterator<Item = &str>| {
        let shown: Vec<_> = names.take(MOST_LINES).collect();
        shown.join(", ") + if names.next().is_some() { ", ..." } else { "" }
    };
    match (&symbol.kind, &symbol.type_) {
        (Kind::Namespace, _) => path,
        (Kind::Enumeration(names), _) => {
            format!("enum {{{}}} {path}", list(&mut names.iter().map(|name| name.as_str())))
        }
        (Kind::Sort { .. }, Type::Symbolic(sort)) if !sort.codes.is_empty() => {
            format!(
                "sort {{{}}} < {path}",
                list(&mut sort.codes.iter().map(|&code| model.sort_values[code as usize].as_str()))
            )
        }
        (Kind::Sort { .. }, _) => format!("sort {path}"),
        (Kind::Constant { value: Some(value), .. }, Type::Bool) => {
            format!("bool {path} := {}", *value != 0.into())
        }
        (Kind::Constant { value: Some(value), .. }, _) => format!("int {path} := {value}"),
        (Kind::Local, type_) => format!("{type_} {}", symbol.name.text),
        (Kind::Field, type_) => format!("{path}: {type_}"),
        (_, type_) => format!("{type_} {path}"),
    }
}

fn origin(db: &Db, group: &Group, id: SymbolId, from: SourceFile) -> String {
    let symbol = &group.model[id];
    let what = match &symbol.kind {
        Kind::Namespace => "Namespace",
        Kind::Alias(_) | Kind::Enumeration(_) | Kind::Sort { .. } => "Type",
        Kind::Value { .. } => "Value",
        Kind::Constant { .. } => "Constant",
        Kind::Local => "Local name",
        Kind::Field => "Field",
        Kind::Stream(stream) => {
            match (stream.declared.map(|declared| declared.1), stream.equations().next()) {
                (Some(Role::Input), _) => "Input",
                (Some(Role::InitialInput), _) => "Memory that starts as an input",
                (Some(Role::Declared), None) => "Free stream",
                (None, None) => "Undeclared free stream",
                _ if stream.is_memory() => "Memory",
                (Some(_), Some(_)) => "Defined stream",
                (None, Some(_)) => "Defined stream of inferred type",
            }
        }
    };
    let location = group.locate(group.model.place(symbol.name.range));
    let line = crate::lines(db, location.file).line(location.range.start()) + 1;
    match location.file.path(db).file_name().filter(|_| location.file != from) {
        Some(file) => format!("{what}, from line {line} of `{}`.", file.display()),
        None => format!("{what}, from line {line}."),
    }
}

/// The start of an item, with its later lines moved left as far as its first.
fn quoted(model: &Model, extent: TextRange) -> String {
    let (text, before) = (&model.text[extent], &model.text[..extent.start().into()]);
    let indent = before.len() - before.trim_end_matches([' ', '\t']).len();
    let cut = &text[..text.floor_char_boundary(MOST_CHARACTERS)];
    let unindented = |line: &'_ str| {
        line[indent.min(line.len() - line.trim_start_matches([' ', '\t']).len())..].to_owned()
    };
    let lines: Vec<_> = cut.lines().take(MOST_LINES).map(unindented).collect();
    lines.join("\n")
        + if cut.len() < text.len() || cut.lines().count() > MOST_LINES { " ..." } else { "" }
}
