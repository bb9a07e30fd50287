//! HLL files in a workspace. HLL has no imports, so a file is checked with those beside it that
//! supply what it lacks.

use std::path::Path;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use syntax::hll::Parse;

use super::model::{Coverage, Model, Place, Space, TOP};
use crate::{Db, Diagnostic, FileKind, Location, SourceFile, Workspace, settings};

/// What checking a file finds in it.
pub fn diagnostics(db: &Db, file: SourceFile) -> Vec<Diagnostic> {
    let group = group(db, file);
    let own = group.model.diagnostics.iter().filter(|diagnostic| diagnostic.place.text == 0);
    own.map(|diagnostic| diagnostic.map_places(|place| group.locate(*place))).collect()
}

/// The file, then the others that make one model with it.
pub fn companions(db: &Db, file: SourceFile) -> &[SourceFile] {
    &group(db, file).files
}

/// The name and the place of each proof obligation that a file states.
pub fn obligations(db: &Db, file: SourceFile) -> Vec<(String, Location)> {
    let group = group(db, file);
    let own = group.model.obligations().filter(|(_, place)| place.text == 0);
    own.map(|(name, place)| (name, group.locate(place))).collect()
}

pub fn has_constraints(db: &Db, file: SourceFile) -> bool {
    group(db, file).model.constraints().any(|(place, _)| place.text == 0)
}

/// Whether the file needs names that no HLL file supplies, and that B code near it may.
pub fn lacks_names(db: &Db, file: SourceFile) -> bool {
    let model = &group(db, file).model;
    // A stream that nothing declares is a free Boolean, so it is no sign of B by itself.
    model.is_partial() && !outer_namespaces(db, file).is_empty()
}

/// The namespaces that the file and its companions use, and do not declare.
pub fn outer_namespaces(db: &Db, file: SourceFile) -> Vec<SmolStr> {
    let model = &group(db, file).model;
    let is_outer = |(space, name): &&TopLevelName| {
        *space == Space::Namespace && model.member(TOP, *space, name).is_none()
    };
    model.unresolved.iter().filter(is_outer).map(|(_, name)| name.clone()).collect()
}

/// Whether two files are in one folder, or one is a level above the other.
pub fn are_near(db: &Db, one: SourceFile, other: SourceFile) -> bool {
    let is_within = |inner: &Path, outer: &Path| {
        inner.ancestors().skip(1).take(2).any(|it| outer.parent() == Some(it))
    };
    let (one, other) = (one.path(db), other.path(db));
    is_within(one, other) || is_within(other, one)
}

#[derive(Debug)]
pub struct Group {
    pub files: Vec<SourceFile>,
    pub model: Model,
}

impl Group {
    pub fn locate(&self, Place { text, range }: Place) -> Location {
        Location { file: self.files[text], range }
    }

    fn new(db: &Db, files: Vec<SourceFile>, coverage: Coverage) -> Group {
        let texts: Vec<_> = files.iter().map(|file| file.text(db)).collect();
        let parses: Vec<_> = files.iter().map(|&file| parse(db, file).clone()).collect();
        Group { model: Model::from_parses(&texts, &parses, coverage), files }
    }

    fn own_errors(&self) -> usize {
        self.model
            .diagnostics
            .iter()
            .filter(|diagnostic| diagnostic.place.text == 0 && diagnostic.is_error())
            .count()
    }
}

#[salsa::tracked]
pub fn parse(db: &dyn salsa::Database, file: SourceFile) -> Parse {
    syntax::hll::parse(file.text(db))
}

#[salsa::tracked(no_eq)]
pub fn group(db: &dyn salsa::Database, file: SourceFile) -> Group {
    let mut group = Group::new(db, vec![file], Coverage::Whole);
    let mut candidates = neighbours(db, file);
    while !candidates.is_empty() {
        let wants = wants(&group.model);
        let supply = |&other: &SourceFile| {
            let supplies = |(name, wanted): &&(TopLevelName, Option<StreamPart>)| {
                offers(db, other)
                    .get(name)
                    .is_some_and(|offered| wanted.is_none() || wanted == offered)
            };
            wants.iter().filter(supplies).count()
        };
        let best =
            candidates.iter().map(supply).enumerate().rev().max_by_key(|candidate| candidate.1);
        let Some((position, 1..)) = best else { break };
        let larger = Group::new(
            db,
            [&group.files[..], &[candidates.remove(position)]].concat(),
            Coverage::Whole,
        );
        // A folder may hold unrelated models that happen to share a name.
        if larger.own_errors() <= group.own_errors() {
            group = larger;
        }
    }
    if !group.model.unresolved.is_empty() && may_speak_of_b(db, file) {
        Group::new(db, group.files, Coverage::Partial)
    } else {
        group
    }
}

/// The other HLL files of its folder, and of the lists of requirements that it is on.
pub fn neighbours(db: &Db, file: SourceFile) -> Vec<SourceFile> {
    let (path, settings) = (file.path(db), settings(db, file));
    let named = settings.models.values().map(|model| &model.requirements);
    let lists = named.chain([&settings.requirements]);
    let listed: Vec<_> =
        lists.filter(|list| list.iter().any(|own| own == path)).flatten().collect();
    let is_near = |other: SourceFile| {
        other.path(db).parent() == path.parent() || listed.iter().any(|own| *own == other.path(db))
    };
    let files = Workspace::get(db).files(db).iter().copied();
    files
        .filter(|&other| {
            other != file && FileKind::of(other.path(db)) == Some(FileKind::Hll) && is_near(other)
        })
        .collect()
}

type TopLevelName = (Space, SmolStr);

/// A stream may be declared in one file and defined in another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum StreamPart {
    Declaration,
    Definition,
}

/// The top-level names of a file by itself, each with the part that it has if it lacks the other.
#[salsa::tracked]
fn offers(
    db: &dyn salsa::Database,
    file: SourceFile,
) -> FxHashMap<TopLevelName, Option<StreamPart>> {
    top_level(&Group::new(db, vec![file], Coverage::Partial).model).collect()
}

fn top_level(model: &Model) -> impl Iterator<Item = (TopLevelName, Option<StreamPart>)> {
    model.members.iter().filter(|(key, _)| key.0 == TOP).map(|((_, space, name), &id)| {
        let part = model.stream(id).and_then(|stream| {
            match (stream.declared, stream.equations().next()) {
                (Some((_, syntax::hll::ast::Role::Input)), _) | (Some(_), Some(_)) => None,
                (Some(_), None) => Some(StreamPart::Declaration),
                (None, _) => Some(StreamPart::Definition),
            }
        });
        ((*space, name.clone()), part)
    })
}

fn wants(model: &Model) -> Vec<(TopLevelName, Option<StreamPart>)> {
    let other_part = |part| {
        if part == StreamPart::Declaration {
            StreamPart::Definition
        } else {
            StreamPart::Declaration
        }
    };
    let missing_parts =
        top_level(model).filter_map(|(key, part)| Some((key, Some(other_part(part?)))));
    model.unresolved.iter().map(|key| (key.clone(), None)).chain(missing_parts).collect()
}

/// Whether the file may be requirements on a B project, whose translation declares names that it
/// uses.
fn may_speak_of_b(db: &Db, file: SourceFile) -> bool {
    let settings = settings(db, file);
    let with_root = settings.models.values().filter(|model| model.root.is_some());
    let mut listed = with_root.flat_map(|model| &model.requirements).chain(&settings.requirements);
    let is_component =
        |other: SourceFile| FileKind::of(other.path(db)) == Some(FileKind::Component);
    let mut others = Workspace::get(db).files(db).iter().copied();
    listed.any(|listed| listed == file.path(db))
        || others.any(|other| is_component(other) && are_near(db, file, other))
}
