//! The call hierarchy. All versions of an operation count as one, so it runs from specifications
//! down into their code.

use indexmap::IndexMap;
use text_size::TextRange;

use super::identity::{self, Meaning};
use super::text;
use crate::b::check::{self, Occurrence, Role, Subject};
use crate::b::ir::Span;
use crate::ide::{Callable, Position};
use crate::{Db, SourceFile, project};

pub fn callable(db: &Db, cursor: Position) -> Option<Callable> {
    let (found, _) = operation_at(db, cursor)?;
    of_header(
        db,
        if found.role == Role::Declaration { found.span } else { found.subject.declaration() },
    )
}

pub fn callers(db: &Db, cursor: Position) -> Vec<(Callable, Vec<TextRange>)> {
    let Some((found, files)) = operation_at(db, cursor) else { return Vec::new() };
    let class = identity::class(db, &found.subject, &files);
    let calls = files
        .iter()
        .flat_map(|file| calls_in(db, *file))
        .filter(|call| class.contains(&call.subject.declaration()));
    grouped(
        db,
        calls.filter_map(|call| {
            Some((text::code_of(db, call.span.file, call.span.item)?.span, Some(call.span)))
        }),
    )
}

pub fn callees(db: &Db, cursor: Position) -> Vec<(Callable, Vec<TextRange>)> {
    let Some((found, files)) = operation_at(db, cursor) else { return Vec::new() };
    let versions = identity::versions(db, &found.subject, &files).into_iter();
    let calls = versions.flat_map(|version| {
        calls_in(db, version.file).filter(move |call| call.span.item == version.item)
    });
    grouped(
        db,
        calls.map(|call| {
            (call.subject.declaration(), Some(call.span).filter(|span| span.file == cursor.file))
        }),
    )
}

/// The operation named at the cursor, and the components that may name it too.
fn operation_at(db: &Db, cursor: Position) -> Option<(&Occurrence, Vec<SourceFile>)> {
    let name = identity::at(db, cursor)?;
    let Meaning::Checked(found @ Occurrence { subject: Subject::Operation(_), .. }) = name.meaning
    else {
        return None;
    };
    Some((found, identity::holders(db, name.text)))
}

fn calls_in(db: &Db, file: SourceFile) -> impl Iterator<Item = &Occurrence> {
    check::occurrences(db, file).filter(|found| found.role == Role::Call)
}

/// Each item is the header of an operation, and the call if its range is wanted.
fn grouped(
    db: &Db,
    calls: impl Iterator<Item = (Span, Option<Span>)>,
) -> Vec<(Callable, Vec<TextRange>)> {
    let mut groups = IndexMap::<Span, Vec<TextRange>>::new();
    for (header, call) in calls {
        let ranges = groups.entry(header).or_default();
        if let Some(call) = call {
            ranges.push(project::locate(db, call).range);
        }
    }
    groups
        .into_iter()
        .filter_map(|(header, ranges)| Some((of_header(db, header)?, ranges)))
        .collect()
}

fn of_header(db: &Db, header: Span) -> Option<Callable> {
    let name = text::code_of(db, header.file, header.item)?.name.to_string();
    Some(Callable {
        name,
        component: project::node(db, header.file)?.name.to_string(),
        location: project::locate(db, header),
    })
}
