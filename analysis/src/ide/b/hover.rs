//! What a name is. `versions` adds what it becomes in HLL.

use prover::Op;
use syntax::b::Definition;

use super::identity::{self, Meaning};
use super::text;
use crate::b::check::{self, Subject};
use crate::b::ir::{Formula, FormulaKind, Reference, Span, Symbol, SymbolKind};
use crate::ide::{Block, Hover, Position};
use crate::{Db, Location, project};

pub fn hover(db: &Db, cursor: Position) -> Option<Hover> {
    let name = identity::at(db, cursor)?;
    let blocks = match name.meaning {
        Meaning::Definition(entry, place) => definition(db, cursor, entry, place),
        Meaning::Checked(found) => match &found.subject {
            Subject::Datum(datum) => self::datum(db, cursor, datum),
            Subject::Operation(header) => operation(db, cursor, *header),
            Subject::Component(header) => item(db, *header),
        },
    };
    Some(Hover { range: name.range, blocks })
}

pub fn code(text: String) -> Block {
    Block::Code { language: "b", text }
}

/// The text of the header or operation that a span lies in, with its comment.
pub fn item(db: &Db, span: Span) -> Vec<Block> {
    let Some(place) = text::item_of(db, span) else { return Vec::new() };
    [code(text::excerpt(db, place))]
        .into_iter()
        .chain(text::documentation(db, place).map(Block::Text))
        .collect()
}

/// "concrete variable".
pub fn kind_words(kind: SymbolKind) -> &'static str {
    match kind {
        SymbolKind::SetParameter => "set parameter",
        SymbolKind::ScalarParameter => "parameter",
        SymbolKind::DeferredSet => "deferred set",
        SymbolKind::EnumeratedSet => "enumerated set",
        SymbolKind::Element(_) => "element",
        SymbolKind::Constant { concrete: true } => "concrete constant",
        SymbolKind::Constant { concrete: false } => "abstract constant",
        SymbolKind::Variable { concrete: true } => "concrete variable",
        SymbolKind::Variable { concrete: false } => "abstract variable",
        SymbolKind::Input => "input",
        SymbolKind::Output => "output",
        SymbolKind::Local => "local variable",
        SymbolKind::Bound => "bound variable",
    }
}

fn datum(db: &Db, cursor: Position, Reference { prefix, symbol }: &Reference) -> Vec<Block> {
    let declared = text::written(db, symbol.declaration);
    let sort = check::describe_sort(&symbol.sort);
    let mut lines = match (symbol.kind, symbol.sort.element()) {
        (SymbolKind::EnumeratedSet, Some(prover::Sort::Enumeration(set))) => {
            format!("{} = {{{}}}", symbol.name, set.elements.join(", "))
        }
        (SymbolKind::DeferredSet | SymbolKind::SetParameter, _) => symbol.name.to_string(),
        _ => format!("{prefix}{} : {sort}", symbol.name),
    };
    let typing = typing(db, symbol).map(|conjunct| project::locate(db, conjunct.span));
    if let Some(conjunct) =
        typing.map(|place| text::excerpt(db, place)).filter(|conjunct| *conjunct != lines)
    {
        lines = format!("{lines}\n{conjunct}");
    }
    let owner = match symbol.kind {
        SymbolKind::Input | SymbolKind::Output | SymbolKind::Local => {
            text::code_of(db, declared.file, symbol.declaration.item).map(|code| &code.name)
        }
        SymbolKind::Bound => None,
        _ => project::node(db, symbol.declaration.file).map(|node| &node.name),
    };
    let mut origin = kind_words(symbol.kind).to_owned();
    if let Some(owner) = owner {
        origin += &format!(" of `{owner}`");
    }
    origin += &link_words(db, cursor, symbol.declaration).unwrap_or_default();
    let comment = text::documentation(db, declared).or_else(|| text::documentation(db, typing?));
    [code(lines), Block::Text(origin)].into_iter().chain(comment.map(Block::Text)).collect()
}

/// How the cursor's component reaches a declaration, if by a link of its own.
fn link_words(db: &Db, cursor: Position, declaration: Span) -> Option<String> {
    let link = project::links(db, cursor.file)
        .links
        .iter()
        .find(|link| link.target == Some(declaration.file))?;
    Some(format!(", through {}", link.clause.keyword()))
}

/// The first conjunct that has a constant, a parameter or a variable alone on its left.
fn typing<'db>(db: &'db Db, symbol: &Symbol) -> Option<&'db Formula> {
    let component = check::component(db, symbol.declaration.file)?;
    let is_symbol = |operand: &Formula| match &operand.kind {
        FormulaKind::Name(name) => name.symbol.declaration == symbol.declaration,
        _ => false,
    };
    let mut conjuncts =
        component.constraints.iter().chain(&component.properties).chain(&component.invariant);
    conjuncts.find(|conjunct| match &conjunct.kind {
        FormulaKind::Apply(Op::Member | Op::Subset | Op::StrictSubset | Op::Equal, operands) => {
            operands.first().is_some_and(is_symbol)
        }
        _ => false,
    })
}

fn operation(db: &Db, cursor: Position, header: Span) -> Vec<Block> {
    let mut blocks = item(db, header);
    let owner = project::node(db, header.file).map(|node| node.name.as_str()).unwrap_or_default();
    blocks.insert(
        blocks.len().min(1),
        Block::Text(format!(
            "specified in `{owner}`{}",
            link_words(db, cursor, header).unwrap_or_default()
        )),
    );
    blocks
}

fn definition(db: &Db, cursor: Position, entry: &Definition, place: Location) -> Vec<Block> {
    let whole = Location { range: place.range.cover(entry.body), ..place };
    let mut blocks = vec![code(text::excerpt(db, whole))];
    blocks.extend(text::documentation(db, whole).map(Block::Text));
    let mut calls = project::source(db, cursor.file).parse.calls.iter();
    if let Some(call) = calls.find(|call| {
        call.name.contains_inclusive(cursor.offset) && call.expansion != entry.body_text.trim()
    }) {
        blocks.extend([Block::Text("expands here to".to_owned()), code(call.expansion.clone())]);
    }
    blocks
}
