//! Editor features for textual Event-B. Those that follow names are B's; those that show or offer
//! text are its own.

#[cfg(test)]
mod tests;

use syntax::eventb::{Document, Kind, Operator, PARAMETER_MARK, TokenKind, Word};
use text_size::{TextRange, TextSize};

use super::b::{B, text};
use super::{
    Block, Change, Completion, Completions, Fold, Highlight, Hover, Language, NameKind, Occurrence,
    OutlineItem, Position, Reach,
};
use crate::Notation;
use crate::b::check::{self, Subject};
use crate::b::ir::{Symbol, SymbolKind};
use crate::project::eventb::document;
use crate::{Db, Location, SourceFile, project};

pub struct EventB;

const EVENT: &str =
    "event ${1:name}\nany ${2:parameter}\nwhere\n\t@${3:guard} $4\nthen\n\t@${5:action} $0\nend";

impl Language for EventB {
    fn hover(&self, db: &Db, cursor: Position) -> Option<Hover> {
        let found = check::occurrence_at(db, cursor.file, cursor.offset)?;
        let declaration = found.subject.declaration();
        let (owner, written) = (document(db, declaration.file), text::written(db, declaration));
        let (text, noun) = match &found.subject {
            Subject::Datum(datum) => (declared(owner, &datum.symbol), noun(owner, &datum.symbol)),
            Subject::Operation(_) => (text::excerpt(db, text::item_of(db, declaration)?), "event"),
            Subject::Component(_) => (owner.show(&(0..2)), ""),
        };
        let origin = (!noun.is_empty()).then(|| format!("{noun} of `{}`", owner.name()));
        // The comment of an event or a component stands above its keyword.
        let commented = if matches!(found.subject, Subject::Datum(_)) {
            written
        } else {
            line_start(db, written)
        };
        let texts = origin.into_iter().chain(text::documentation(db, commented)).map(Block::Text);
        let blocks = [Block::Code { language: "eventb", text }].into_iter().chain(texts).collect();
        Some(Hover { range: project::locate(db, found.span).range, blocks })
    }

    fn definition(&self, db: &Db, cursor: Position) -> Vec<Location> {
        B.definition(db, cursor)
    }

    fn abstraction(&self, db: &Db, cursor: Position) -> Vec<Location> {
        B.abstraction(db, cursor)
    }

    fn refinements(&self, db: &Db, cursor: Position) -> Vec<Location> {
        B.refinements(db, cursor)
    }

    fn references(&self, db: &Db, cursor: Position, reach: Reach) -> Vec<Occurrence> {
        B.references(db, cursor, reach)
    }

    fn prepare_rename(&self, db: &Db, cursor: Position) -> Result<TextRange, String> {
        B.prepare_rename(db, cursor)
    }

    fn rename(&self, db: &Db, cursor: Position, name: &str) -> Result<Change, String> {
        B.rename(db, cursor, name)
    }

    fn completions(&self, db: &Db, Position { file, offset }: Position) -> Option<Completions> {
        let (own, before) = (document(db, file), file.text(db).get(..offset.into())?);
        let last = syntax::eventb::lex(before).pop().filter(|token| token.range.end() == offset);
        let range = match last {
            Some(token)
                if matches!(
                    token.kind,
                    TokenKind::Comment | TokenKind::UnclosedComment | TokenKind::Label
                ) =>
            {
                return None;
            }
            Some(token) if before[token.range].starts_with(char::is_alphabetic) => token.range,
            _ => TextRange::empty(offset),
        };
        let item = |label: &str, kind, detail| Completion {
            label: label.to_owned(),
            kind,
            detail,
            snippet: None,
        };
        let earlier =
            (0..own.tokens.partition_point(|token| token.range.end() <= range.start())).rev();
        let keyword =
            earlier.map(|at| own.text_of(at)).find(|word| syntax::eventb::is_keyword(word));
        let in_events =
            own.events.first().is_some_and(|event| own.range(event.name.token).end() < offset);
        let wanted = match (keyword, own.kind()) {
            (Some("refines" | "extends"), _) if in_events => None,
            (Some("refines"), _) => Some(Kind::Machine),
            (Some("imports"), _) | (Some("extends"), Some(Kind::Theory)) => Some(Kind::Theory),
            (Some("sees" | "extends"), _) => Some(Kind::Context),
            _ => None,
        };
        let mut items: Vec<_> = if wanted.is_some() {
            let others = project::neighbours(db, file)
                .filter(|(_, other)| Notation::of(db, *other) == Notation::EventB);
            others
                .filter(|(_, other)| document(db, *other).kind() == wanted)
                .map(|(name, _)| item(name, NameKind::Module, None))
                .collect()
        } else if matches!(keyword, Some("refines" | "extends")) {
            let events = project::abstraction(db, file)
                .into_iter()
                .flat_map(|above| &document(db, above).events);
            events.map(|event| item(&event.name.text, NameKind::Operation, None)).collect()
        } else {
            let visible = check::visible_at(db, file, offset).into_iter().filter_map(|name| {
                let Subject::Datum(datum) = name.subject else { return None };
                let (symbol, owner) = (&datum.symbol, datum.symbol.declaration.file);
                let detail = Some(noun(document(db, owner), symbol).to_owned());
                (owner == file || !name.name.contains(PARAMETER_MARK))
                    .then(|| item(&plain(&name.name), name_kind(symbol), detail))
            });
            visible.collect()
        };
        items.extend(syntax::eventb::keywords().map(|word| Completion {
            snippet: (word == "event").then(|| EVENT.to_owned()),
            ..item(word, NameKind::Keyword, None)
        }));
        Some(Completions { range, items })
    }

    fn outline(&self, db: &Db, file: SourceFile) -> Vec<OutlineItem> {
        let own = document(db, file);
        let item = |word: &Word, kind, end: usize| {
            let name_range = own.range(word.token);
            let range = name_range.cover(own.range(end.saturating_sub(1).max(word.token)));
            OutlineItem {
                name: word.text.to_string(),
                kind,
                detail: None,
                range,
                name_range,
                children: Vec::new(),
            }
        };
        let Some((kind, name)) = &own.header else { return Vec::new() };
        let datum = if *kind == Kind::Machine { NameKind::Variable } else { NameKind::Constant };
        let mut children: Vec<_> =
            own.types.iter().map(|it| item(&it.name, NameKind::Type, 0)).collect();
        children.extend(own.data.iter().map(|word| item(word, datum, 0)));
        children
            .extend(own.operators.iter().map(|it| item(&it.name, NameKind::Definition, it.end)));
        children
            .extend(own.facts.iter().map(|it| item(&it.label, NameKind::Clause, it.phrase.end)));
        children.extend(
            own.events.iter().map(|it| item(&it.name, NameKind::Operation, it.last_token + 1)),
        );
        children.sort_by_key(|child| child.range.start());
        vec![OutlineItem { children, ..item(name, NameKind::Module, own.tokens.len()) }]
    }

    fn folds(&self, db: &Db, file: SourceFile) -> Vec<Fold> {
        let parts = self.outline(db, file).into_iter().flat_map(|component| component.children);
        let comments = syntax::eventb::lex(file.text(db))
            .into_iter()
            .filter(|token| token.kind == TokenKind::Comment);
        let all =
            parts.map(|part| (part.range, false)).chain(comments.map(|token| (token.range, true)));
        let long = all.filter(|(range, _)| file.text(db)[*range].contains(['\n', '\r']));
        long.map(|(range, is_comment)| Fold { range, is_comment }).collect()
    }

    fn selections(&self, db: &Db, cursor: Position) -> Vec<TextRange> {
        let own = document(db, cursor.file);
        let events = own
            .events
            .iter()
            .flat_map(|event| event.guards.iter().chain(&event.witnesses).chain(&event.actions));
        let phrases = own.facts.iter().chain(events).filter(|item| !item.phrase.is_empty());
        let phrases =
            phrases.map(|item| own.range(item.phrase.start).cover(own.range(item.phrase.end - 1)));
        let outline = self.outline(db, cursor.file);
        let parts = outline
            .iter()
            .flat_map(|component| component.children.iter().chain([component]))
            .map(|part| part.range);
        let mut ranges: Vec<TextRange> = Vec::new();
        for range in own.tokens.iter().map(|token| token.range).chain(phrases).chain(parts) {
            if range.contains(cursor.offset)
                && ranges.last().is_none_or(|inner| range.contains_range(*inner) && range != *inner)
            {
                ranges.push(range);
            }
        }
        ranges
    }

    fn highlights(&self, db: &Db, file: SourceFile) -> Vec<Highlight> {
        B.highlights(db, file)
    }

    fn format(&self, db: &Db, file: SourceFile) -> Option<String> {
        B.format(db, file)
    }
}

fn declared(owner: &Document, symbol: &Symbol) -> String {
    match (operator(owner, symbol), noun(owner, symbol)) {
        (Some(operator), _) => owner.show(&(operator.name.token..operator.end)),
        (_, "type" | "type parameter" | "carrier set") => plain(&symbol.name),
        _ => format!("{} ⦂ {}", symbol.name, plain(&check::describe_sort(&symbol.sort))),
    }
}

fn operator<'a>(owner: &'a Document, symbol: &Symbol) -> Option<&'a Operator> {
    owner
        .operators
        .iter()
        .find(|it| it.name.text == symbol.name && symbol.kind != SymbolKind::Bound)
}

fn noun(owner: &Document, symbol: &Symbol) -> &'static str {
    match (symbol.kind, owner.kind()) {
        (SymbolKind::Bound, _) => "parameter or bound variable",
        (SymbolKind::Variable { .. }, _) => "variable",
        (SymbolKind::Element(_), _) => "constructor",
        (SymbolKind::DeferredSet, Some(Kind::Context)) => "carrier set",
        (_, Some(Kind::Context)) => "constant",
        _ if operator(owner, symbol).is_some() => "operator",
        _ if symbol.name.contains(PARAMETER_MARK) => "type parameter",
        _ => "type",
    }
}

fn name_kind(symbol: &Symbol) -> NameKind {
    match symbol.kind {
        SymbolKind::Bound => NameKind::Local,
        SymbolKind::Variable { .. } => NameKind::Variable,
        SymbolKind::DeferredSet | SymbolKind::EnumeratedSet => NameKind::Type,
        _ => NameKind::Constant,
    }
}

/// A name or a type of B, as Event-B writes it.
fn plain(text: &str) -> String {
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

/// The place, with all that stands before it on its line.
fn line_start(db: &Db, place: Location) -> Location {
    let before = &place.file.text(db)[..place.range.start().into()];
    let line = before.rsplit(['\n', '\r']).next().unwrap_or(before).trim_start();
    Location {
        range: TextRange::new(place.range.start() - TextSize::of(line), place.range.end()),
        ..place
    }
}
