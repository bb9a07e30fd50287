//! Which names are one name. A datum declared again in a refinement, an operation's parameter at
//! each level, and an operation that a promoted one implements each have several declarations,
//! which references and renaming join.

use rustc_hash::FxHashSet;
use smol_str::SmolStr;
use syntax::b::Definition;
use text_size::TextRange;

use super::text;
use crate::b::check::{self, Role, Subject};
use crate::b::ir::{Span, SymbolKind};
use crate::ide::{Access, Occurrence, Position, Reach};
use crate::{Db, FileKind, Location, SourceFile, Workspace, project};

/// The name under a cursor.
pub struct Name<'db> {
    /// Without its prefixes.
    pub range: TextRange,
    pub text: &'db str,
    pub meaning: Meaning<'db>,
}

#[derive(Clone, Copy)]
pub enum Meaning<'db> {
    Checked(&'db check::Occurrence),
    /// An entry of DEFINITIONS, with the place of its name.
    Definition(&'db Definition, Location),
}

pub fn at(db: &Db, Position { file, offset }: Position) -> Option<Name<'_>> {
    let name = |token: Location, meaning| {
        let place = text::bare_name(db, token);
        Name { range: place.range, text: text::of(db, place), meaning }
    };
    let is_here = |place: &Location| place.file == file && place.range.contains_inclusive(offset);
    readers(db, file).into_iter().find_map(|reader| {
        let source = project::source(db, reader);
        let defined = source.parse.definitions.iter().find_map(|definition| {
            let mut places = definition
                .uses
                .iter()
                .chain([&definition.place])
                .map(|place| source.location(*place));
            Some(name(
                places.find(is_here)?,
                Meaning::Definition(definition, source.location(definition.place)),
            ))
        });
        defined.or_else(|| {
            let found = match reader == file {
                true => check::occurrence_at(db, file, offset),
                false => check::occurrences(db, reader)
                    .find(|found| is_here(&text::written(db, found.span))),
            }?;
            Some(text::written(db, found.span))
                .filter(is_here)
                .map(|token| name(token, Meaning::Checked(found)))
        })
    })
}

/// Every place where the name is written, in path and text order.
pub fn occurrences(db: &Db, file: SourceFile, name: &Name<'_>, reach: Reach) -> Vec<Occurrence> {
    let files = if reach == Reach::File { readers(db, file) } else { holders(db, name.text) };
    let mut found: Vec<Occurrence> = match name.meaning {
        Meaning::Definition(_, declared) => {
            let uses = files.iter().map(|file| project::source(db, *file)).flat_map(|source| {
                let same = source
                    .parse
                    .definitions
                    .iter()
                    .filter(move |other| source.location(other.place) == declared);
                same.flat_map(|definition| &definition.uses).map(|place| source.location(*place))
            });
            let uses = uses.map(|location| Occurrence { location, access: Access::Read });
            uses.chain([Occurrence { location: declared, access: Access::Declaration }]).collect()
        }
        Meaning::Checked(occurrence) => {
            let class = class(db, &occurrence.subject, &files);
            let all = files.iter().flat_map(|file| check::occurrences(db, *file));
            let same = all.filter(|other| class.contains(&other.subject.declaration()));
            same.map(|other| Occurrence {
                location: text::bare_name(db, text::written(db, other.span)),
                access: access(other.role),
            })
            .collect()
        }
    };
    found.retain(|found| text::of(db, found.location) == name.text);
    found.sort_by_key(|found| {
        (
            found.location.file.path(db),
            found.location.range.start(),
            found.access != Access::Declaration,
        )
    });
    found.dedup_by_key(|found| found.location);
    found
}

pub fn access(role: Role) -> Access {
    match role {
        Role::Declaration => Access::Declaration,
        Role::Write => Access::Write,
        Role::Read | Role::Call => Access::Read,
    }
}

/// The components in which a name may occur.
pub fn holders(db: &Db, name: &str) -> Vec<SourceFile> {
    let files = Workspace::get(db).files(db).iter().copied();
    let is_defined = files
        .clone()
        .any(|file| is_kind(db, file, FileKind::Definitions) && file.text(db).contains(name));
    let may_hold = |text: &str| text.contains(name) || (is_defined && text.contains("DEFINITIONS"));
    files
        .filter(|file| is_kind(db, *file, FileKind::Component) && may_hold(file.text(db)))
        .collect()
}

/// The declarations that are one with a subject's, through what these components say.
pub fn class(db: &Db, subject: &Subject, files: &[SourceFile]) -> FxHashSet<Span> {
    let components = files.iter().filter_map(|file| check::component(db, *file));
    let pairs: Vec<(Span, Span)> = match subject {
        Subject::Component(_) => Vec::new(),
        Subject::Datum(datum)
            if matches!(datum.symbol.kind, SymbolKind::Input | SymbolKind::Output) =>
        {
            return parameter_class(db, datum.symbol.declaration, files)
                .unwrap_or_else(|| [subject.declaration()].into_iter().collect());
        }
        Subject::Datum(datum) if datum.symbol.kind == SymbolKind::Bound => {
            super::events::shared_parameters(db, &datum.symbol.name, files)
        }
        Subject::Datum(_) => {
            let homonyms = components.flat_map(|component| &component.homonyms);
            homonyms
                .map(|pair| (pair.abstracted.symbol.declaration, pair.concrete.symbol.declaration))
                .collect()
        }
        Subject::Operation(_) => {
            let promotions = components.flat_map(|component| {
                component.promoted.iter().map(move |entry| (component, entry))
            });
            let pairs = promotions.filter_map(|(component, (name, callee))| {
                let offered =
                    specification(db, component.links.get(callee.link?)?.machine, &callee.name)?;
                Some((specification(db, component.refines?, name)?, offered))
            });
            pairs.collect()
        }
    };
    let mut class: FxHashSet<Span> = [subject.declaration()].into_iter().collect();
    while let Some(&(left, right)) =
        pairs.iter().find(|(left, right)| class.contains(left) != class.contains(right))
    {
        class.extend([left, right]);
    }
    class
}

/// The header of the most abstract version of an operation that a component defines or promotes.
pub fn specification(db: &Db, file: SourceFile, name: &SmolStr) -> Option<Span> {
    let component = check::component(db, file)?;
    let promoted = || {
        let (_, callee) = component.promoted.iter().find(|(offered, _)| offered == name)?;
        specification(db, component.links.get(callee.link?)?.machine, &callee.name)
    };
    let above = component.refines.and_then(|above| specification(db, above, name));
    above.or_else(|| Some(check::operation(db, file, name.clone())?.span)).or_else(promoted)
}

/// The headers of all versions of an operation.
pub fn versions(db: &Db, operation: &Subject, files: &[SourceFile]) -> Vec<Span> {
    let class = class(db, operation, files);
    let all = files.iter().flat_map(|file| check::occurrences(db, *file));
    all.filter(|other| {
        other.role == Role::Declaration && class.contains(&other.subject.declaration())
    })
    .map(|other| other.span)
    .collect()
}

fn parameter_class(db: &Db, declaration: Span, files: &[SourceFile]) -> Option<FxHashSet<Span>> {
    let parameters = |header: Span| {
        let operation = check::operation_at(db, header).into_iter();
        operation.flat_map(|operation| operation.inputs.iter().chain(&operation.outputs))
    };
    let (header, index) = (
        check::operation_at(db, declaration)?.span,
        parameters(declaration).position(|it| it.declaration == declaration)?,
    );
    let operation =
        &check::occurrences(db, header.file).find(|found| found.span == header)?.subject;
    let versions = versions(db, operation, files).into_iter();
    Some(
        versions
            .filter_map(|version| Some(parameters(version).nth(index)?.declaration))
            .chain([declaration])
            .collect(),
    )
}

/// The files whose analysis tells what this one's names mean: itself, or the components that
/// include a `.def` file.
fn readers(db: &Db, file: SourceFile) -> Vec<SourceFile> {
    let name = file
        .path(db)
        .file_name()
        .and_then(|name| name.to_str())
        .filter(|_| is_kind(db, file, FileKind::Definitions));
    let includers = name.into_iter().flat_map(|name| holders(db, name));
    includers
        .filter(|other| project::source(db, *other).files.contains(&file))
        .chain([file])
        .collect()
}

fn is_kind(db: &Db, file: SourceFile, kind: FileKind) -> bool {
    FileKind::of(file.path(db)) == Some(kind)
}
