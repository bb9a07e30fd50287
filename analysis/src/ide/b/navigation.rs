//! Going to a declaration, and up and down the refinement chain.

use syntax::b::TokenKind;

use super::identity::{self, Meaning};
use super::text;
use crate::b::check::{self, Subject};
use crate::ide::{Access, Position, Reach};
use crate::{Db, Location, SourceFile, project};

pub fn definition(db: &Db, cursor: Position) -> Option<Location> {
    match identity::at(db, cursor).map(|name| name.meaning) {
        Some(Meaning::Checked(found)) => Some(text::written(db, found.subject.declaration())),
        Some(Meaning::Definition(_, place)) => Some(place),
        None => {
            let token = text::token_at(db, cursor.file, cursor.offset)?;
            let written = text::of(db, Location { file: cursor.file, range: token.range });
            let name = std::path::Path::new(written.trim_matches(['"', '<', '>'])).file_name();
            let mut included = project::source(db, cursor.file).files[1..].iter();
            let file = *included.find(|file| file.path(db).file_name() == name)?;
            matches!(token.kind, TokenKind::String | TokenKind::LibraryFile)
                .then(|| Location { file, range: Default::default() })
        }
    }
}

pub fn abstraction(db: &Db, cursor: Position) -> Vec<Location> {
    let found = along(db, cursor, &|file| project::abstraction(db, file).into_iter().collect());
    if found.is_empty() { definition(db, cursor).into_iter().collect() } else { found }
}

pub fn refinements(db: &Db, cursor: Position) -> Vec<Location> {
    along(db, cursor, &|file| project::refinements(db, file).to_vec())
}

/// The nearest declarations of the same name in the direction of `step`. Off a name, the cursor
/// stands for the operation around it, or else the component.
fn along(db: &Db, cursor: Position, step: &dyn Fn(SourceFile) -> Vec<SourceFile>) -> Vec<Location> {
    let headers = |files: Vec<SourceFile>| {
        files
            .into_iter()
            .filter_map(|file| Some(project::locate(db, project::node(db, file)?.span)))
            .collect()
    };
    let around = || {
        let header = project::locate(db, text::code_at(db, cursor.file, cursor.offset)?.span);
        identity::at(db, Position { offset: header.range.start(), ..cursor })
    };
    let Some(name) = identity::at(db, cursor).or_else(around) else {
        return headers(step(cursor.file));
    };
    let Meaning::Checked(found) = name.meaning else { return Vec::new() };
    let start = if found.role == check::Role::Declaration {
        found.span.file
    } else {
        found.subject.declaration().file
    };
    if matches!(found.subject, Subject::Component(_)) {
        return headers(step(start));
    }
    let mut declarations = identity::occurrences(db, cursor.file, &name, Reach::Workspace);
    declarations.retain(|found| found.access == Access::Declaration);
    // The body of a local operation refines its specification in the same file.
    let here = text::written(
        db,
        if found.role == check::Role::Declaration {
            found.span
        } else {
            found.subject.declaration()
        },
    );
    let mut level = step(start);
    while !level.is_empty() {
        let nearest: Vec<Location> = declarations
            .iter()
            .map(|found| found.location)
            .filter(|place| level.contains(&place.file))
            .collect();
        if !nearest.is_empty() {
            return nearest;
        }
        level = level.into_iter().flat_map(step).collect();
    }
    declarations
        .iter()
        .map(|found| found.location)
        .filter(|place| place.file == start && !here.range.contains_range(place.range))
        .collect()
}
