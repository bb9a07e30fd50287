//! Names for the editor: where each is written and what it stands for, and which can be written at
//! a place.

use std::sync::Arc;

use prover::Sort;
use rustc_hash::FxHashSet;
use smol_str::SmolStr;
use syntax::b::ast::{ClauseKind, ItemId};
use text_size::TextSize;

use super::interface::{interface, scope};
use super::operation::{signature, typed_initialisation, typed_operation};
use super::typer::Notes;
use super::visibility::{self, Access, Column, Origin};
use crate::Notation;
use crate::b::ir::{Operation, Reference, Span, Symbol, SymbolKind};
use crate::{Db, SourceFile, project};

/// A name in the text that resolves, even if its use there is an error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Occurrence {
    /// One token: the name with its prefixes.
    pub span: Span,
    pub subject: Subject,
    pub role: Role,
}

/// Data that are one by homonymy are distinct subjects, which [`crate::b::ir::Component::homonyms`]
/// pairs. So are the parameters of an operation at each level, which correspond by position.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Subject {
    Datum(Reference),
    /// The name in the header of its most abstract version; for a promoted one, in the machine that
    /// specifies it.
    Operation(Span),
    /// The name in its header.
    Component(Span),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Declaration,
    Read,
    Write,
    Call,
}

/// A part of an item that has locals, or a column, of its own. Outer regions come first.
#[derive(Debug, PartialEq, Eq)]
pub struct Region {
    pub span: Span,
    pub column: Column,
    pub symbols: Vec<Arc<Symbol>>,
}

/// A name that may be written at some place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Visible {
    /// With its prefixes.
    pub name: SmolStr,
    pub subject: Subject,
    /// That of a datum, as it is here, if it has one.
    pub sort: Option<Sort>,
    pub origin: Origin,
    pub is_writable: bool,
}

impl Subject {
    pub fn declaration(&self) -> Span {
        match self {
            Subject::Datum(reference) => reference.symbol.declaration,
            Subject::Operation(span) | Subject::Component(span) => *span,
        }
    }
}

/// Every name in a component, in no particular order.
pub fn occurrences(db: &Db, file: SourceFile) -> impl Iterator<Item = &Occurrence> {
    written(db, file, all_notes(db, file))
}

/// The names in one operation, or in the initialisation. No other operation is typed for this.
pub fn occurrences_in<'db>(
    db: &'db Db,
    operation: &Operation,
) -> impl Iterator<Item = &'db Occurrence> + use<'db> {
    let Span { file, item, .. } = operation.span;
    let typed = match project::initialisation_syntax(db, file) {
        Some(clause) if clause.key == item => typed_initialisation(db, file),
        _ => typed_operation(db, file, item),
    };
    written(db, file, typed.into_iter().map(|typed| &typed.notes))
}

/// The occurrences in some notes, without those that the text of the file lacks.
fn written<'db>(
    db: &'db Db,
    file: SourceFile,
    notes: impl Iterator<Item = &'db Notes>,
) -> impl Iterator<Item = &'db Occurrence> {
    let has_generated_names = Notation::of(db, file).rules().has_generated_names;
    let is_written = move |name: &&Occurrence| {
        !has_generated_names || crate::project::eventb::is_written(db, name.span)
    };
    notes.flat_map(|notes| &notes.occurrences).filter(is_written)
}

/// The name that touches an offset. Only the item that holds it is typed.
pub fn occurrence_at(db: &Db, file: SourceFile, offset: TextSize) -> Option<&Occurrence> {
    let source = project::source(db, file);
    source.parse.map.tokens_at(0, offset).into_iter().find_map(|(item, token)| {
        let key = source.key(item);
        let mut candidates = notes_of(db, file, item)?.occurrences.iter();
        candidates
            .find(|name| name.span.item == key && (name.span.start..name.span.end).contains(&token))
    })
}

/// The data that may be read and the operations that may be called at an offset, the innermost
/// first.
pub fn visible_at(db: &Db, file: SourceFile, offset: TextSize) -> Vec<Visible> {
    let source = project::source(db, file);
    let (item, token) = source.parse.map.item_at(offset);
    let (Some(scope), Some(notes), Some(mut column)) =
        (scope(db, file), notes_of(db, file, item), column_of(source, item))
    else {
        return Vec::new();
    };
    let key = source.key(item);
    let mut symbols = Vec::new();
    // The token after a region counts as inside, for text that is being typed at its end.
    for region in notes
        .regions
        .iter()
        .filter(|it| it.span.item == key && (it.span.start..=it.span.end).contains(&token))
    {
        column = region.column;
        symbols.extend(&region.symbols);
    }
    let locals = symbols.into_iter().rev().map(|symbol| Visible {
        name: symbol.name.clone(),
        subject: Subject::Datum(Reference { prefix: SmolStr::default(), symbol: symbol.clone() }),
        sort: Some(symbol.sort.clone()),
        origin: Origin::Own,
        is_writable: matches!(symbol.kind, SymbolKind::Output | SymbolKind::Local),
    });
    let data = scope.names().filter_map(|name| {
        let found = scope.find(&name)?;
        let access = scope.access(db, &name, &found, column);
        let (subject, sort, is_writable) =
            (Subject::Datum(found.datum.reference), found.datum.sort, access == Access::Write);
        (access != Access::Hidden).then_some(Visible {
            name,
            subject,
            sort,
            origin: found.origin,
            is_writable,
        })
    });
    let operations = scope.operation_names(column).filter_map(|name| {
        let (declaration, origin) = match scope.find_operation(&name) {
            Some(found) => (found.exported.declaration, Origin::Link(scope.links[found.link].kind)),
            None => (*scope.local_operations.get(&name)?, Origin::Own),
        };
        let is_refused = visibility::to_operation(origin, column) == Access::Read
            && !signature(db, declaration)?.writes.is_empty();
        (!is_refused).then_some(Visible {
            name,
            subject: Subject::Operation(declaration),
            sort: None,
            origin,
            is_writable: false,
        })
    });
    let mut seen = FxHashSet::default();
    locals
        .chain(data)
        .chain(operations)
        .filter(|it| !it.name.is_empty() && seen.insert(it.name.clone()))
        .collect()
}

/// Those of the interface, of the initialisation and of each operation.
pub(super) fn all_notes(db: &Db, file: SourceFile) -> impl Iterator<Item = &Notes> {
    let headings = project::outline(db, file).into_iter().flat_map(|outline| &outline.operations);
    let operations = headings.filter_map(move |heading| typed_operation(db, file, heading.key));
    let bodies =
        typed_initialisation(db, file).into_iter().chain(operations).map(|typed| &typed.notes);
    interface(db, file).map(|interface| &interface.notes).into_iter().chain(bodies)
}

fn notes_of(db: &Db, file: SourceFile, item: ItemId) -> Option<&Notes> {
    let key = project::source(db, file).key(item);
    match item {
        ItemId::Operation(_) => Some(&typed_operation(db, file, key)?.notes),
        _ if project::initialisation_syntax(db, file).is_some_and(|clause| clause.key == key) => {
            Some(&typed_initialisation(db, file)?.notes)
        }
        _ => Some(&interface(db, file)?.notes),
    }
}

/// `None` where no formula can stand.
fn column_of(source: &project::Source, item: ItemId) -> Option<Column> {
    let component = source.parse.component.as_ref()?;
    let clause = match item {
        ItemId::Header => return None,
        ItemId::Clause(index) => component.clauses.get(index as usize)?.kind,
        ItemId::Operation(index) => component.operations.get(index as usize)?.clause,
    };
    Some(match clause {
        ClauseKind::Constraints => Column::Constraints,
        ClauseKind::Includes | ClauseKind::Extends | ClauseKind::Imports => Column::Arguments,
        ClauseKind::Properties => Column::Properties,
        ClauseKind::Values => Column::Values,
        ClauseKind::Invariant
        | ClauseKind::Assertions
        | ClauseKind::Variant
        | ClauseKind::Definitions => Column::Invariant,
        ClauseKind::Initialisation | ClauseKind::Operations | ClauseKind::Events => Column::Code,
        ClauseKind::LocalOperations => Column::LocalSpecification,
        _ => return None,
    })
}
