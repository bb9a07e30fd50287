//! The one step from a file's text to its tree, and the places in the text that spans stand for.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};
use syntax::b::ast::{self, ClauseKind, ItemId};
use syntax::b::{DefinitionFile, Parse, Place};

use super::lookup::find_definitions;
use crate::Notation;
use crate::{Db, Dialect, Location, SourceFile, Span, settings};

/// The [`Span::item`] of a component's header.
pub const HEADER: u32 = 0;

/// A parsed file. This is the only query that parses B, and its only result that holds
/// offsets.
#[derive(Debug, PartialEq, Eq)]
pub struct Source {
    pub parse: Parse,
    /// The file itself, then the definition files that it reads, as [`Place::file`] numbers them.
    pub files: Vec<SourceFile>,
    /// The [`Span::item`] of each clause and of each operation, in text order.
    pub clause_keys: Vec<u32>,
    pub operation_keys: Vec<u32>,
    items: FxHashMap<u32, ItemId>,
}

#[salsa::tracked]
pub fn source(db: &dyn salsa::Database, file: SourceFile) -> Source {
    match Notation::of(db, file) {
        Notation::EventB => {
            let (files, parse) = super::eventb::lower(db, file);
            Source::new(files, parse)
        }
        Notation::Astd => Source::new(vec![file], super::astd::lower(db, file)),
        Notation::ClassicalB | Notation::Hll => classical_source(db, file),
    }
}

fn classical_source(db: &Db, file: SourceFile) -> Source {
    let mut read = FxHashMap::default();
    let parse = syntax::b::parse(
        file.text(db),
        syntax_dialect(settings(db, file).dialect),
        &mut |include| {
            let asking = include.from.and_then(|key| read.get(key).copied()).unwrap_or(file);
            let found = find_definitions(db, file, asking, include.name, include.library)?;
            let key = smol_str::SmolStr::new(found.path(db).to_string_lossy());
            read.insert(key.clone(), found);
            Some(DefinitionFile { key, text: found.text(db).into() })
        },
    );
    let definition_files = parse.files.iter().map(|key| read.get(key).copied().unwrap_or(file));
    Source::new([file].into_iter().chain(definition_files).collect(), parse)
}

/// The span's place in its component's own text. What a definition made counts as the definition's
/// call.
pub fn locate(db: &Db, span: Span) -> Location {
    let source = source(db, span.file);
    let range = source.item(span.item).map(|item| source.parse.map.range(item, tokens(span)));
    Location { file: span.file, range: range.unwrap_or_default() }
}

/// Where the span is written, if that is in the body of a definition.
pub fn locate_in_definition(db: &Db, span: Span) -> Option<Location> {
    let source = source(db, span.file);
    Some(source.location(source.parse.map.in_definition(source.item(span.item)?, tokens(span))?))
}

pub fn syntax_dialect(dialect: Dialect) -> syntax::b::Dialect {
    match dialect {
        Dialect::AtelierB => syntax::b::Dialect::AtelierB,
        Dialect::Prob => syntax::b::Dialect::ProB,
    }
}

impl Source {
    /// Keys come from an item's kind and name, so that adding or moving one item leaves the others'
    /// as they were.
    fn new(files: Vec<SourceFile>, parse: Parse) -> Source {
        let mut items = FxHashMap::from_iter([(HEADER, ItemId::Header)]);
        let mut repeats = FxHashMap::<(ClauseKind, &str), u32>::default();
        let mut key = |identity, item| {
            let repeat = repeats.entry(identity).and_modify(|count| *count += 1).or_default();
            let mut key = FxBuildHasher.hash_one((identity, *repeat)) as u32;
            while items.contains_key(&key) {
                key = key.wrapping_add(1);
            }
            items.insert(key, item);
            key
        };
        let (mut clause_keys, mut operation_keys) = (Vec::new(), Vec::new());
        if let Some(component) = &parse.component {
            for (index, clause) in (0..).zip(&component.clauses) {
                clause_keys.push(key((clause.kind, ""), ItemId::Clause(index)));
            }
            for (index, operation) in (0..).zip(&component.operations) {
                operation_keys
                    .push(key((operation.clause, &operation.name.text), ItemId::Operation(index)));
            }
        }
        Source { parse, files, clause_keys, operation_keys, items }
    }

    /// The item that a [`Span::item`] names.
    pub fn item(&self, key: u32) -> Option<ItemId> {
        self.items.get(&key).copied()
    }

    /// The [`Span::item`] of an item.
    pub fn key(&self, item: ItemId) -> u32 {
        match item {
            ItemId::Header => None,
            ItemId::Clause(index) => self.clause_keys.get(index as usize),
            ItemId::Operation(index) => self.operation_keys.get(index as usize),
        }
        .map_or(HEADER, |key| *key)
    }

    pub fn location(&self, place: Place) -> Location {
        Location {
            file: *self.files.get(place.file as usize).unwrap_or(&self.files[0]),
            range: place.range,
        }
    }
}

fn tokens(span: Span) -> ast::Span {
    ast::Span { start: span.start, end: span.end }
}
