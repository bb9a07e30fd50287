//! The parameters of the operation, definition or machine whose arguments are being written.

use syntax::b::TokenKind;
use text_size::{TextRange, TextSize};

use super::{hover, text};
use crate::b::check::{self, Subject};
use crate::b::ir::{Operation, Symbol};
use crate::ide::{Position, Signature};
use crate::{Db, Location, project};

pub fn signature(db: &Db, cursor: Position) -> Option<Signature> {
    let (mut depth, mut commas) = (0, 0);
    let mut earlier = text::tokens_before(db, cursor.file, cursor.offset).peekable();
    while let Some(token) = earlier.next() {
        match token.kind {
            TokenKind::CloseParen | TokenKind::CloseBracket | TokenKind::CloseBrace => depth += 1,
            TokenKind::OpenParen | TokenKind::OpenBracket | TokenKind::OpenBrace if depth > 0 => {
                depth -= 1
            }
            TokenKind::OpenParen | TokenKind::OpenBracket | TokenKind::OpenBrace => {
                let name = earlier.peek().filter(|name| {
                    token.kind == TokenKind::OpenParen && name.kind == TokenKind::Name
                });
                if let Some(found) = name
                    .and_then(|name| named(db, Location { file: cursor.file, range: name.range }))
                {
                    return Some(Signature { active: commas, ..found });
                }
                commas = 0;
            }
            TokenKind::Comma if depth == 0 => commas += 1,
            TokenKind::Clause(_) | TokenKind::Assign => return None,
            TokenKind::Keyword(_)
                if depth == 0
                    && earlier.peek().is_none_or(|next| next.kind != TokenKind::OpenParen) =>
            {
                return None;
            }
            _ => {}
        }
    }
    None
}

/// `name` is what the caller calls it.
pub fn of_operation(name: &str, operation: &Operation) -> Signature {
    let outputs: Vec<String> = operation.outputs.iter().map(|output| typed(output)).collect();
    let head = if outputs.is_empty() {
        name.to_owned()
    } else {
        format!("{} <-- {name}", outputs.join(", "))
    };
    with_parameters(head, operation.inputs.iter().map(|input| typed(input)))
}

fn named(db: &Db, place: Location) -> Option<Signature> {
    let name = text::of(db, place);
    if let Some(entry) =
        project::source(db, place.file).parse.definitions.iter().find(|entry| entry.name == name)
    {
        let signature =
            with_parameters(name.to_owned(), entry.parameters.iter().map(ToString::to_string));
        return Some(Signature {
            documentation: vec![hover::code(entry.body_text.trim().to_owned())],
            ..signature
        });
    }
    let mut links = project::links(db, place.file).links.iter();
    if let Some(machine) =
        links.find(|link| name.strip_prefix(link.prefix.as_str()) == Some(&link.name))
    {
        let parameters = check::component(db, machine.target?)?.parameters.iter();
        return Some(with_parameters(
            name.to_owned(),
            parameters.map(|parameter| typed(parameter)),
        ));
    }
    let visible = check::visible_at(db, place.file, place.range.start())
        .into_iter()
        .find(|other| other.name == name)?;
    let Subject::Operation(header) = visible.subject else { return None };
    Some(Signature {
        documentation: hover::item(db, header),
        ..of_operation(name, check::operation_at(db, header)?)
    })
}

fn typed(symbol: &Symbol) -> String {
    format!("{} : {}", symbol.name, check::describe_sort(&symbol.sort))
}

fn with_parameters(mut label: String, texts: impl Iterator<Item = String>) -> Signature {
    let mut parameters = Vec::new();
    for text in texts {
        label += if parameters.is_empty() { "(" } else { ", " };
        parameters.push(TextRange::at(TextSize::of(&label), TextSize::of(&text)));
        label += &text;
    }
    label += if parameters.is_empty() { "" } else { ")" };
    Signature { label, parameters, active: 0, documentation: Vec::new() }
}
