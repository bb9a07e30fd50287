//! What follows the shape of the text: outline, folds, selections and colours.

use syntax::hll::{SyntaxKind, SyntaxNode};
use text_size::{TextRange, TextSize};

use super::{detail, name_kind, tokens_at};
use crate::hll::model::Model;
use crate::hll::{group, parse};
use crate::ide::{Access, Fold, Highlight, NameKind, OutlineItem, Position};
use crate::{Db, SourceFile};

/// The sections under a node, with their items.
pub fn outline(model: &Model, parent: &SyntaxNode) -> Vec<OutlineItem> {
    let section = |node: SyntaxNode| {
        let heading = node
            .children_with_tokens()
            .take_while(|part| part.as_token().is_some() && part.kind() != SyntaxKind::Colon);
        let name_range = heading
            .filter(|part| part.kind().is_keyword())
            .map(|part| part.text_range())
            .reduce(TextRange::cover)?;
        let children = node.children().flat_map(|item| entries(model, &item)).collect();
        let (name, range) = (model.excerpt(name_range), node.text_range());
        Some(OutlineItem {
            name,
            kind: NameKind::Clause,
            detail: None,
            range,
            name_range,
            children,
        })
    };
    parent
        .children()
        .filter(|node| node.kind() == SyntaxKind::Section)
        .filter_map(section)
        .collect()
}

pub fn folds(db: &Db, file: SourceFile) -> Vec<Fold> {
    let (lines, text) = (crate::lines(db, file), file.text(db));
    let mut folds = Vec::<Fold>::new();
    for element in parse(db, file).tree().descendants_with_tokens() {
        let (range, kind) = (element.text_range(), element.kind());
        let is_comment = kind == SyntaxKind::Comment;
        match folds.last_mut() {
            Some(last)
                if is_comment
                    && last.is_comment
                    && lines.line(range.start()) == lines.line(last.range.end()) + 1
                    && text[TextRange::new(last.range.end(), range.start())].trim().is_empty() =>
            {
                last.range = last.range.cover(range);
            }
            _ if is_comment || kind.is_item() || kind == SyntaxKind::Section => {
                folds.push(Fold { range, is_comment })
            }
            _ => {}
        }
    }
    folds.retain(|fold| lines.line(fold.range.start()) < lines.line(fold.range.end()));
    folds
}

pub fn selections(db: &Db, at: Position) -> Vec<TextRange> {
    let rank = |kind: SyntaxKind| {
        (
            kind != SyntaxKind::Whitespace,
            matches!(kind, SyntaxKind::Identifier | SyntaxKind::Integer),
        )
    };
    let Some(token) = tokens_at(db, at).max_by_key(|token| rank(token.kind())) else {
        return Vec::new();
    };
    let mut ranges: Vec<_> = std::iter::once(token.text_range())
        .chain(token.parent_ancestors().map(|node| node.text_range()))
        .collect();
    ranges.dedup();
    ranges
}

pub fn highlights(db: &Db, file: SourceFile) -> Vec<Highlight> {
    let (model, end) = (&group(db, file).model, TextSize::of(file.text(db)));
    let highlight = |(&start, &(id, access)): (&TextSize, &(_, Access))| {
        let kind = name_kind(model, id);
        Highlight {
            range: TextRange::at(start, TextSize::of(model[id].name.text.as_str())),
            kind,
            access,
        }
    };
    let mut found: Vec<_> =
        model.occurrences.iter().filter(|(start, _)| **start < end).map(highlight).collect();
    for mention in crate::requirements::mentions(db, file) {
        let kind = super::paths::name_kind(&mention.target);
        found.push(Highlight { range: mention.range, kind, access: Access::Read });
    }
    found.sort_by_key(|highlight| highlight.range.start());
    found.dedup_by_key(|highlight| highlight.range.start());
    found
}

fn entries(model: &Model, item: &SyntaxNode) -> Vec<OutlineItem> {
    let range = item.text_range();
    if item.kind() == SyntaxKind::Statement {
        let name = model.excerpt(range).trim_end_matches(';').to_owned();
        let entry = OutlineItem {
            name,
            kind: NameKind::Definition,
            detail: None,
            range,
            name_range: range,
            children: Vec::new(),
        };
        return Some(entry).filter(|entry| !entry.name.is_empty()).into_iter().collect();
    }
    let named = |name: SyntaxNode| {
        let (name_range, id) =
            (name.text_range(), model.occurrences.get(&name.text_range().start())?.0);
        let (name, kind) = (name.to_string(), name_kind(model, id));
        Some(OutlineItem {
            name,
            kind,
            detail: detail(model, id),
            range,
            name_range,
            children: Vec::new(),
        })
    };
    let names = |holder: SyntaxNode| {
        holder.children().filter(|node| node.kind() == SyntaxKind::Name).filter_map(named)
    };
    let holders = item
        .children()
        .filter(|node| matches!(node.kind(), SyntaxKind::Declarator | SyntaxKind::Target));
    let mut entries: Vec<_> = holders.chain([item.clone()]).flat_map(names).collect();
    if let [only] = &mut entries[..] {
        let values =
            item.children().filter(|node| node.kind() == SyntaxKind::Values).flat_map(names);
        only.children = values
            .map(|value| OutlineItem { range: value.name_range, ..value })
            .chain(outline(model, item))
            .collect();
    }
    entries
}
