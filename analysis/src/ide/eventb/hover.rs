//! What a name is, in the words and signs of Event-B.

use std::fmt;

use syntax::eventb::{Document, Kind, Operator, PARAMETER_MARK};
use text_size::{TextRange, TextSize};

use crate::b::check::{self, Subject};
use crate::b::ir::{Symbol, SymbolKind};
use crate::ide::b::text;
use crate::ide::{Block, Hover, Position};
use crate::project::eventb::document;
use crate::{Db, Location, project};

pub fn hover(db: &Db, cursor: Position) -> Option<Hover> {
    let found = check::occurrence_at(db, cursor.file, cursor.offset)?;
    let declaration = found.subject.declaration();
    let (owner, written) = (document(db, declaration.file), text::written(db, declaration));
    let (code, role) = match &found.subject {
        Subject::Datum(datum) => {
            (declared(owner, &datum.symbol), Some(Role::of(owner, &datum.symbol)))
        }
        Subject::Operation(_) => {
            (text::excerpt(db, text::item_of(db, declaration)?), Some(Role::Event))
        }
        // The keyword of the header, and the name.
        Subject::Component(_) => (owner.show(&(0..2)), None),
    };
    let mut blocks = vec![Block::Code { language: "eventb", text: code }];
    if let Some(role) = role {
        blocks.push(Block::Text(format!("{role} of `{}`", owner.name())));
    }
    // The comment of an event or a component stands above its keyword.
    let commented = match found.subject {
        Subject::Datum(_) => written,
        _ => line_start(db, written),
    };
    blocks.extend(text::documentation(db, commented).into_iter().map(Block::Text));
    Some(Hover { range: project::locate(db, found.span).range, blocks })
}

/// What a name is in Event-B. In the tree of B, most of these are sets or constants.
#[derive(Clone, Copy)]
pub enum Role {
    Bound,
    Variable,
    Constructor,
    CarrierSet,
    Constant,
    Operator,
    TypeParameter,
    Type,
    Event,
}

impl Role {
    /// `owner` is the document that declares the symbol.
    pub fn of(owner: &Document, symbol: &Symbol) -> Role {
        match (symbol.kind, owner.kind()) {
            (SymbolKind::Bound, _) => Role::Bound,
            (SymbolKind::Variable { .. }, _) => Role::Variable,
            (SymbolKind::Element(_), _) => Role::Constructor,
            (SymbolKind::DeferredSet, Some(Kind::Context)) => Role::CarrierSet,
            (_, Some(Kind::Context)) => Role::Constant,
            _ if operator(owner, symbol).is_some() => Role::Operator,
            _ if symbol.name.contains(PARAMETER_MARK) => Role::TypeParameter,
            _ => Role::Type,
        }
    }
}

impl fmt::Display for Role {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Role::Bound => "parameter or bound variable",
            Role::Variable => "variable",
            Role::Constructor => "constructor",
            Role::CarrierSet => "carrier set",
            Role::Constant => "constant",
            Role::Operator => "operator",
            Role::TypeParameter => "type parameter",
            Role::Type => "type",
            Role::Event => "event",
        })
    }
}

/// A name or a type of B, as Event-B writes it.
pub fn plain(text: &str) -> String {
    let is_in_name = |c: char| c.is_alphanumeric() || c == '_' || c == PARAMETER_MARK;
    let word = |piece: &str| {
        let name = piece.trim_end_matches(|c| !is_in_name(c));
        let shown = match name {
            "POW" => "ℙ",
            "INTEGER" => "ℤ",
            _ => name.split(PARAMETER_MARK).next().unwrap_or(name),
        };
        format!("{shown}{}", piece[name.len()..].replace('*', "×"))
    };
    text.split_inclusive(|c| !is_in_name(c)).map(word).collect()
}

fn declared(owner: &Document, symbol: &Symbol) -> String {
    match (operator(owner, symbol), Role::of(owner, symbol)) {
        (Some(operator), _) => owner.show(&(operator.name.token..operator.end)),
        (_, Role::Type | Role::TypeParameter | Role::CarrierSet) => plain(&symbol.name),
        _ => format!("{} ⦂ {}", symbol.name, plain(&check::describe_sort(&symbol.sort))),
    }
}

fn operator<'a>(owner: &'a Document, symbol: &Symbol) -> Option<&'a Operator> {
    owner
        .operators
        .iter()
        .find(|it| it.name.text == symbol.name && symbol.kind != SymbolKind::Bound)
}

/// The place, with all that stands before it on its line.
fn line_start(db: &Db, place: Location) -> Location {
    let before = &place.file.text(db)[..place.range.start().into()];
    let line = before.rsplit(['\n', '\r']).next().unwrap_or(before).trim_start();
    Location {
        range: TextRange::new(place.range.start() - TextSize::of(line), place.range.end()),
        ..place
    }
}
