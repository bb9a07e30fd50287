//! What follows the shape of the text: outline, folds and selections.

use syntax::eventb::SyntaxKind;
use syntax::eventb::views::{AstNode, File, LabelledFormula, Name, Section};
use text_size::{TextRange, TextSize};

use crate::ide::{Fold, NameKind, OutlineItem};

/// The component, with what it declares. `None` without a header.
pub fn outline(file: &File) -> Option<OutlineItem> {
    let last = file.tokens().filter(|token| !token.kind().is_trivia()).last()?;
    let component = entry(&file.name()?, NameKind::Module, last.text_range());
    let children = file.sections().flat_map(|section| entries(&section)).collect();
    Some(OutlineItem { children, ..component })
}

/// Each declaration and comment of several lines.
pub fn folds(file: &File, text: &str) -> Vec<Fold> {
    let entries = outline(file).into_iter().flat_map(|component| component.children);
    let mut folds: Vec<_> = entries.map(|it| Fold { range: it.range, is_comment: false }).collect();
    let comments = file.tokens().filter(|token| token.kind() == SyntaxKind::Comment);
    folds.extend(comments.map(|it| Fold { range: it.text_range(), is_comment: true }));
    folds.retain(|fold| text[fold.range].contains(['\n', '\r']));
    folds
}

/// The token, its labelled formula, its entry in the outline and the component.
pub fn selections(file: &File, offset: TextSize) -> Vec<TextRange> {
    let mut ranges = Vec::new();
    let at = offset.min(file.range().end());
    if let Some(token) = file.syntax().token_at_offset(at).right_biased() {
        if !token.kind().is_trivia() {
            ranges.push(token.text_range());
        }
        let labelled = token.parent_ancestors().find_map(LabelledFormula::cast);
        if let Some(formula) = labelled.and_then(|it| it.formula()) {
            ranges.push(formula.range());
        }
    }
    if let Some(component) = outline(file) {
        ranges.extend(component.children.iter().map(|entry| entry.range));
        ranges.push(component.range);
    }
    ranges.retain(|range| range.contains(offset));
    ranges.dedup();
    ranges
}

fn entries(section: &Section) -> Vec<OutlineItem> {
    let name_only = |name: Name, kind| entry(&name, kind, name.range());
    match section.keyword() {
        Some(SyntaxKind::ConstantsKeyword) => {
            section.names().map(|name| name_only(name, NameKind::Constant)).collect()
        }
        Some(SyntaxKind::VariablesKeyword) => {
            section.names().map(|name| name_only(name, NameKind::Variable)).collect()
        }
        Some(SyntaxKind::SetsKeyword | SyntaxKind::TypesKeyword) => {
            section.types().filter_map(|it| Some(name_only(it.name()?, NameKind::Type))).collect()
        }
        Some(SyntaxKind::OperatorsKeyword) => section
            .operators()
            .filter_map(|it| Some(entry(&it.name()?, NameKind::Definition, it.range())))
            .collect(),
        // A section without a keyword holds events or theorems.
        _ => section
            .events()
            .filter_map(|it| Some(entry(&it.name()?, NameKind::Operation, it.range())))
            .chain(section.formulas().filter_map(|it| formula_entry(&it)))
            .collect(),
    }
}

fn formula_entry(labelled: &LabelledFormula) -> Option<OutlineItem> {
    let label = labelled.label()?;
    Some(OutlineItem {
        name: label.text().to_owned(),
        kind: NameKind::Clause,
        detail: None,
        range: label.text_range().cover(labelled.formula()?.range()),
        name_range: label.text_range(),
        children: Vec::new(),
    })
}

/// An entry that runs from its name to the end of `whole`.
fn entry(name: &Name, kind: NameKind, whole: TextRange) -> OutlineItem {
    let name_range = name.range();
    let range = name_range.cover_offset(whole.end());
    OutlineItem { name: name.text(), kind, detail: None, range, name_range, children: Vec::new() }
}
