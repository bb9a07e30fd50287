//! The shape of a file: its folds, its nested selections and the colours of its names.

use syntax::b::TokenKind;
use syntax::b::views::{Formula, Substitution};
use text_size::TextRange;

use super::outline::outline;
use super::{identity, text};
use crate::b::check::{self, Subject};
use crate::b::ir::SymbolKind;
use crate::ide::{Access, Fold, Highlight, NameKind, OutlineItem, Position};
use crate::{Db, Location, SourceFile, project};

pub fn name_kind(kind: SymbolKind) -> NameKind {
    match kind {
        SymbolKind::SetParameter | SymbolKind::DeferredSet | SymbolKind::EnumeratedSet => {
            NameKind::Type
        }
        SymbolKind::Element(_) => NameKind::Element,
        SymbolKind::Constant { .. } => NameKind::Constant,
        SymbolKind::Variable { .. } => NameKind::Variable,
        SymbolKind::ScalarParameter | SymbolKind::Input | SymbolKind::Output => NameKind::Parameter,
        SymbolKind::Local | SymbolKind::Bound => NameKind::Local,
    }
}

pub fn folds(db: &Db, file: SourceFile) -> Vec<Fold> {
    let comments = text::tokens(db, file).iter().filter(|token| token.kind == TokenKind::Comment);
    let mut folds: Vec<Fold> =
        comments.map(|token| Fold { range: token.range, is_comment: true }).collect();
    let mut pending: Vec<OutlineItem> =
        outline(db, file).into_iter().flat_map(|component| component.children).collect();
    while let Some(item) = pending.pop() {
        folds.push(Fold { range: item.range, is_comment: false });
        pending.extend(item.children);
    }
    if let Some(tree) = text::tree(db, file) {
        let blocks = tree.all::<Substitution>().filter(Substitution::is_block).map(|it| it.range());
        let binders = tree.all::<Formula>().filter(Formula::is_quantified).map(|it| it.range());
        folds.extend(blocks.chain(binders).map(|range| Fold { range, is_comment: false }));
    }
    let lines = crate::lines(db, file);
    folds.retain(|fold| lines.line(fold.range.start()) < lines.line(fold.range.end()));
    folds.sort_by_key(|fold| (fold.range.start(), std::cmp::Reverse(fold.range.end())));
    folds.dedup_by_key(|fold| lines.line(fold.range.start()));
    folds
}

pub fn selections(db: &Db, cursor: Position) -> Vec<TextRange> {
    let Some(tree) = text::tree(db, cursor.file) else { return outline_around(db, cursor) };
    let Some(token) = tree.token_near(cursor.offset) else { return Vec::new() };
    let mut ranges: Vec<TextRange> = [token.text_range()]
        .into_iter()
        .chain(token.parent_ancestors().map(|node| node.text_range()))
        .collect();
    ranges.dedup();
    ranges
}

/// The ranges of the outline's items around the cursor, from the smallest outward.
fn outline_around(db: &Db, cursor: Position) -> Vec<TextRange> {
    let mut items = outline(db, cursor.file);
    let mut ranges = Vec::new();
    while let Some(item) = items.into_iter().find(|item| item.range.contains(cursor.offset)) {
        ranges.insert(0, item.range);
        items = item.children;
    }
    ranges
}

pub fn highlights(db: &Db, file: SourceFile) -> Vec<Highlight> {
    let definitions = project::source(db, file).parse.definitions.iter().flat_map(|entry| {
        let uses = entry.uses.iter().map(|place| (*place, Access::Read));
        uses.chain([(entry.place, Access::Declaration)]).filter(|(place, _)| place.file == 0)
    });
    let definitions = definitions.map(|(place, access)| Highlight {
        range: place.range,
        kind: NameKind::Definition,
        access,
    });
    let names = check::occurrences(db, file).filter_map(|found| {
        let Location { file: holder, range } = text::written(db, found.span);
        let kind = match &found.subject {
            Subject::Datum(datum) => name_kind(datum.symbol.kind),
            Subject::Operation(_) => NameKind::Operation,
            Subject::Component(_) => NameKind::Module,
        };
        (holder == file && !range.is_empty()).then_some(Highlight {
            range,
            kind,
            access: identity::access(found.role),
        })
    });
    let mut all: Vec<Highlight> = definitions.chain(names).collect();
    all.sort_by_key(|found| found.range.start());
    all.dedup_by(|later, earlier| later.range.start() < earlier.range.end());
    all
}
