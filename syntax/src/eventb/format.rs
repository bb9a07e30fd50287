//! The formatter of Event-B. It indents lines by the structure, and leaves the inside of a line as
//! it is.

use super::views::{AstNode, Event, File, Operator, Section};
use super::{Parse, SyntaxKind};
use crate::b::SyntaxDiagnostic;
use crate::indent::{Depths, indented};
use crate::lossless::{all_tokens, own_tokens};

/// The formatted text, or the first error in its structure.
pub fn format(parse: &Parse) -> Result<String, SyntaxDiagnostic> {
    if let Some(error) = parse.errors.first() {
        return Err(error.clone());
    }
    let file = parse.file();
    Ok(indented(file.syntax(), SyntaxKind::Whitespace, &depths(&file), |_, _| None))
}

fn depths(file: &File) -> Depths {
    let mut depths = Depths::default();
    if let Some(header) = file.header() {
        depths.set(header.range(), 0);
    }
    for parameter in file.type_parameters() {
        depths.set(parameter.range(), 2);
    }
    for it in file.sections() {
        section(&it, &mut depths);
    }
    if let Some(end) = file.final_end() {
        depths.set(end.text_range(), 0);
    }
    depths
}

fn section(section: &Section, depths: &mut Depths) {
    depths.set(section.range(), 0);
    // The one name after `refines` continues its line, and is not an entry of a list.
    if section.keyword() != Some(SyntaxKind::RefinesKeyword) {
        for entry in section.syntax().children() {
            depths.set(entry.text_range(), 1);
        }
    }
    for parameter in section.types().flat_map(|declaration| declaration.parameters()) {
        depths.set(parameter.range(), 2);
    }
    for it in section.operators() {
        operator(&it, depths);
    }
    for it in section.events() {
        event(&it, depths);
    }
}

/// A line may break before or after the sign or keyword that opens a part of the declaration.
fn operator(operator: &Operator, depths: &mut Depths) {
    let formulas = [operator.result(), operator.condition(), operator.definition()];
    for part in formulas.into_iter().flatten().filter_map(|formula| formula.syntax().parent()) {
        for token in all_tokens(&part).filter(|token| !token.kind().is_trivia()).take(2) {
            depths.set(token.text_range(), 2);
        }
    }
}

fn event(event: &Event, depths: &mut Depths) {
    for token in own_tokens(event.syntax()).filter(|it| it.kind() != SyntaxKind::EventKeyword) {
        depths.set(token.text_range(), 1);
    }
    for part in event.syntax().children().filter(|node| node.kind() != SyntaxKind::Name) {
        depths.set(part.text_range(), 1);
        for entry in part.children() {
            depths.set(entry.text_range(), 2);
        }
    }
}
