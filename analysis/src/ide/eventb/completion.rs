//! What may be written at the cursor: components, abstract events or visible names, and keywords.

use syntax::eventb::views::{AstNode, Event, File};
use syntax::eventb::{Kind, PARAMETER_MARK, SyntaxKind};
use text_size::{TextRange, TextSize};

use super::hover::{Role, plain};
use crate::b::check::{self, Subject};
use crate::b::ir::{Symbol, SymbolKind};
use crate::ide::{Completion, Completions, NameKind, Position};
use crate::project::eventb::{document, document_of, parse};
use crate::{Db, SourceFile, project};

const EVENT_SNIPPET: &str =
    "event ${1:name}\nany ${2:parameter}\nwhere\n\t@${3:guard} $4\nthen\n\t@${5:action} $0\nend";

/// What the last keyword before the cursor calls for.
enum Wanted {
    Component(Kind),
    AbstractEvent,
    VisibleName,
}

pub fn completions(db: &Db, Position { file, offset }: Position) -> Option<Completions> {
    let tree = parse(db, file).file();
    let range = typed_word(&tree, offset)?;
    let mut items = match wanted(&tree, range.start()) {
        Wanted::Component(kind) => components(db, file, kind),
        Wanted::AbstractEvent => {
            let above = project::abstraction(db, file).map(|above| document(db, above));
            let events = above.into_iter().flat_map(|above| &above.events);
            events.map(|event| item(&event.name.text, NameKind::Operation)).collect()
        }
        Wanted::VisibleName => visible_names(db, file, offset),
    };
    items.extend(syntax::eventb::keywords().map(|word| Completion {
        snippet: (word == "event").then(|| EVENT_SNIPPET.to_owned()),
        ..item(word, NameKind::Keyword)
    }));
    Some(Completions { range, items })
}

/// The part of a word before the cursor, which may be empty. `None` in a comment or a label.
fn typed_word(tree: &File, offset: TextSize) -> Option<TextRange> {
    if offset > tree.range().end() {
        return None;
    }
    let token = tree.syntax().token_at_offset(offset).left_biased();
    let Some(token) = token.filter(|token| token.text_range().start() < offset) else {
        return Some(TextRange::empty(offset));
    };
    match token.kind() {
        SyntaxKind::Comment | SyntaxKind::UnclosedComment | SyntaxKind::Label => None,
        _ if token.text().starts_with(char::is_alphabetic) => {
            Some(TextRange::new(token.text_range().start(), offset))
        }
        _ => Some(TextRange::empty(offset)),
    }
}

fn wanted(tree: &File, offset: TextSize) -> Wanted {
    let earlier = tree.tokens().take_while(|token| token.text_range().end() <= offset);
    let Some(keyword) = earlier.filter(|token| token.kind().is_keyword()).last() else {
        return Wanted::VisibleName;
    };
    let is_in_event = keyword.parent_ancestors().any(|node| Event::can_cast(node.kind()));
    match (keyword.kind(), tree.kind()) {
        (SyntaxKind::RefinesKeyword | SyntaxKind::ExtendsKeyword, _) if is_in_event => {
            Wanted::AbstractEvent
        }
        (SyntaxKind::RefinesKeyword, _) => Wanted::Component(Kind::Machine),
        (SyntaxKind::ImportsKeyword, _) | (SyntaxKind::ExtendsKeyword, Some(Kind::Theory)) => {
            Wanted::Component(Kind::Theory)
        }
        (SyntaxKind::SeesKeyword | SyntaxKind::ExtendsKeyword, _) => {
            Wanted::Component(Kind::Context)
        }
        _ => Wanted::VisibleName,
    }
}

fn components(db: &Db, file: SourceFile, kind: Kind) -> Vec<Completion> {
    project::neighbours(db, file)
        .filter(|(_, other)| document_of(db, *other).is_some_and(|it| it.kind() == Some(kind)))
        .map(|(name, _)| item(name, NameKind::Module))
        .collect()
}

fn visible_names(db: &Db, file: SourceFile, offset: TextSize) -> Vec<Completion> {
    let mut items = Vec::new();
    for visible in check::visible_at(db, file, offset) {
        let Subject::Datum(datum) = visible.subject else { continue };
        let (symbol, owner) = (&datum.symbol, datum.symbol.declaration.file);
        // The type parameters of a theory are its own.
        if owner == file || !visible.name.contains(PARAMETER_MARK) {
            let detail = Some(Role::of(document(db, owner), symbol).to_string());
            items.push(Completion { detail, ..item(&plain(&visible.name), name_kind(symbol)) });
        }
    }
    items
}

fn item(label: &str, kind: NameKind) -> Completion {
    Completion { label: label.to_owned(), kind, detail: None, snippet: None }
}

fn name_kind(symbol: &Symbol) -> NameKind {
    match symbol.kind {
        SymbolKind::Bound => NameKind::Local,
        SymbolKind::Variable { .. } => NameKind::Variable,
        SymbolKind::DeferredSet | SymbolKind::EnumeratedSet => NameKind::Type,
        _ => NameKind::Constant,
    }
}
