//! The shape of a file: its outline, folds, nested selections and the colours of its names.

use syntax::b::ast::{ClauseBody, ClauseKind, ItemId, Name};
use syntax::b::{SyntaxKind, TokenKind};
use text_size::TextRange;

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

/// The component, its clauses, and what they declare.
pub fn outline(db: &Db, file: SourceFile) -> Vec<OutlineItem> {
    let parse = &project::source(db, file).parse;
    let item =
        |name: &str, kind, name_range: TextRange, own: TextRange, children: Vec<OutlineItem>| {
            let range = children
                .iter()
                .fold(own.cover(name_range), |range, child| range.cover(child.range));
            OutlineItem { name: name.to_owned(), kind, detail: None, range, name_range, children }
        };
    let definitions = || {
        let own = parse.definitions.iter().filter(|entry| entry.place.file == 0);
        own.map(|entry| {
            item(&entry.name, NameKind::Definition, entry.place.range, entry.body, Vec::new())
        })
        .collect()
    };
    let Some(component) = &parse.component else { return definitions() };
    let clauses = (0..).zip(&component.clauses).map(|(index, clause)| {
        let range = |span| parse.map.range(ItemId::Clause(index), span);
        let names = |names: &[Name], kind| {
            names
                .iter()
                .map(|name| item(&name.text, kind, range(name.span), range(name.span), Vec::new()))
                .collect()
        };
        let mut children: Vec<OutlineItem> = match (&clause.body, clause.kind) {
            (_, ClauseKind::Definitions) => definitions(),
            (
                ClauseBody::Names(all),
                ClauseKind::AbstractConstants | ClauseKind::ConcreteConstants,
            ) => names(all, NameKind::Constant),
            (
                ClauseBody::Names(all),
                ClauseKind::AbstractVariables | ClauseKind::ConcreteVariables,
            ) => names(all, NameKind::Variable),
            (ClauseBody::Sets(sets), _) => {
                let elements = |elements: &Option<Vec<Name>>| {
                    names(elements.as_deref().unwrap_or_default(), NameKind::Element)
                };
                sets.iter()
                    .map(|set| {
                        item(
                            &set.name.text,
                            NameKind::Type,
                            range(set.name.span),
                            range(set.span),
                            elements(&set.elements),
                        )
                    })
                    .collect()
            }
            _ => {
                let operations = (0..)
                    .zip(&component.operations)
                    .filter(|(_, operation)| operation.clause == clause.kind);
                let operations = operations.map(|(index, operation)| {
                    let range = |span| parse.map.range(ItemId::Operation(index), span);
                    item(
                        &operation.name.text,
                        NameKind::Operation,
                        range(operation.name.span),
                        range(operation.span),
                        Vec::new(),
                    )
                });
                operations.collect()
            }
        };
        children.retain(|child| !child.name.is_empty());
        item(
            clause.kind.keyword(),
            NameKind::Clause,
            range(clause.span.first()),
            range(clause.span),
            children,
        )
    });
    let (header, range) = (&component.header, |span| parse.map.range(ItemId::Header, span));
    vec![item(
        &header.name.text,
        NameKind::Module,
        range(header.name.span),
        range(header.span),
        clauses.collect(),
    )]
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
    let blocks = text::tree(db, file)
        .into_iter()
        .flat_map(|tree| tree.descendants())
        .filter(|node| matches!(node.kind(), SyntaxKind::Block | SyntaxKind::Quantified));
    folds.extend(blocks.map(|node| Fold { range: node.text_range(), is_comment: false }));
    let lines = crate::lines(db, file);
    folds.retain(|fold| lines.line(fold.range.start()) < lines.line(fold.range.end()));
    folds.sort_by_key(|fold| (fold.range.start(), std::cmp::Reverse(fold.range.end())));
    folds.dedup_by_key(|fold| lines.line(fold.range.start()));
    folds
}

pub fn selections(db: &Db, cursor: Position) -> Vec<TextRange> {
    let Some(tree) = text::tree(db, cursor.file) else {
        let around = |items: Vec<OutlineItem>| {
            items.into_iter().find(|item| item.range.contains(cursor.offset))
        };
        let nested = std::iter::successors(around(outline(db, cursor.file)), |item| {
            around(item.children.clone())
        });
        return nested.map(|item| item.range).collect::<Vec<_>>().into_iter().rev().collect();
    };
    let tokens = tree.token_at_offset(cursor.offset.min(tree.text_range().end()));
    let Some(token) = tokens.max_by_key(|token| token.kind() != SyntaxKind::Whitespace) else {
        return Vec::new();
    };
    let mut ranges: Vec<TextRange> = [token.text_range()]
        .into_iter()
        .chain(token.parent_ancestors().map(|node| node.text_range()))
        .collect();
    ranges.dedup();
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
