//! Definition, references and rename.

use rustc_hash::FxHashSet;
use syntax::hll::is_identifier;
use text_size::{TextRange, TextSize};

use super::symbol_at;
use crate::hll::model::{Model, SymbolId};
use crate::hll::{Group, group, neighbours};
use crate::ide::{Access, Change, NOTHING_TO_RENAME, Occurrence, Position, Reach};
use crate::{Db, Location};

/// From a use, a stream's equations if it has any; from one of those, its declaration.
pub fn definition(db: &Db, at: Position) -> Vec<Location> {
    let Some((id, range)) = symbol_at(db, at) else { return Vec::new() };
    let found = occurrences(group(db, at.file), id);
    let of = |access| {
        found
            .iter()
            .filter(move |occurrence| occurrence.access == access)
            .map(|occurrence| occurrence.location)
    };
    let is_declared =
        group(db, at.file).model.stream(id).is_none_or(|stream| stream.declared.is_some());
    let equations: Vec<_> =
        of(Access::Declaration).filter(|_| !is_declared).chain(of(Access::Write)).collect();
    if equations.is_empty() || equations.contains(&Location { file: at.file, range }) {
        of(Access::Declaration).collect()
    } else {
        equations
    }
}

pub fn references(db: &Db, at: Position, reach: Reach) -> Vec<Occurrence> {
    let is_local = matches!(reach, Reach::File);
    let mut seen = FxHashSet::default();
    let found = models(db, at, reach).into_iter().flat_map(|(group, id)| occurrences(group, id));
    found
        .filter(|occurrence| {
            (!is_local || occurrence.location.file == at.file) && seen.insert(occurrence.location)
        })
        .collect()
}

/// The rename is tried on each model that it touches: every name must still refer to what it did.
pub fn rename(db: &Db, at: Position, name: &str) -> Result<Change, String> {
    let models = models(db, at, Reach::Workspace);
    if models.is_empty() {
        return Err(NOTHING_TO_RENAME.to_owned());
    } else if !is_identifier(name) {
        return Err(format!(
            "`{name}` is not a name in HLL; a reserved word or other text can stand between quotes"
        ));
    }
    let mut places: Vec<_> =
        references(db, at, Reach::Workspace).iter().map(|occurrence| occurrence.location).collect();
    places.sort_by_key(|place| (place.file.path(db), place.range.start()));
    for (group, _) in models {
        check_rename(db, group, &places, name)?;
    }
    Ok(Change {
        edits: places.into_iter().map(|place| (place, name.to_owned())).collect(),
        ..Change::default()
    })
}

/// Analyses the model again with the new name at these places, which are in text order.
fn check_rename(db: &Db, group: &Group, places: &[Location], name: &str) -> Result<(), String> {
    let renamed = |file: &crate::SourceFile| {
        let (old, mut new, mut copied) = (file.text(db), String::new(), 0);
        for place in places.iter().filter(|place| place.file == *file) {
            new.extend([&old[copied..place.range.start().into()], name]);
            copied = place.range.end().into();
        }
        new + &old[copied..]
    };
    let texts: Vec<_> = group.files.iter().map(renamed).collect();
    let parses: Vec<_> = texts.iter().map(|text| syntax::hll::parse(text)).collect();
    let after = Model::from_parses(
        &texts.iter().map(String::as_str).collect::<Vec<_>>(),
        &parses,
        group.model.coverage,
    );
    let errors = |model: &Model| model.diagnostics.iter().filter(|found| found.is_error()).count();
    if errors(&after) > errors(&group.model) {
        let is_new =
            |message: &&String| !group.model.diagnostics.iter().any(|old| old.message == **message);
        let reason = after
            .diagnostics
            .iter()
            .filter(|found| found.is_error())
            .map(|found| &found.message)
            .find(is_new);
        return Err(format!(
            "that would break the model: {}",
            reason.map_or("the names clash", String::as_str)
        ));
    } else if referents(&after) != referents(&group.model) {
        return Err(format!("`{name}` would hide another name, or be hidden by one"));
    }
    Ok(())
}

/// The name at the cursor, in the file's own model and in that of each neighbour which includes its
/// declaration.
fn models(db: &Db, at: Position, reach: Reach) -> Vec<(&Group, SymbolId)> {
    let Some((id, _)) = symbol_at(db, at) else { return Vec::new() };
    let own = group(db, at.file);
    let anchors: Vec<_> = occurrences(own, id)
        .into_iter()
        .filter(|occurrence| occurrence.access != Access::Read)
        .collect();
    let others = if matches!(reach, Reach::File) { Vec::new() } else { neighbours(db, at.file) };
    let shared = others.into_iter().filter_map(|file| {
        let other = group(db, file);
        let id = anchors.iter().find_map(|Occurrence { location, .. }| {
            let text = other.files.iter().position(|&file| file == location.file)?;
            other.model.occurrences.get(&(other.model.start(text) + location.range.start()))
        })?;
        Some((other, id.0))
    });
    std::iter::once((own, id)).chain(shared).collect()
}

fn occurrences(group: &Group, id: SymbolId) -> Vec<Occurrence> {
    let length = TextSize::of(group.model[id].name.text.as_str());
    let mut found: Vec<_> =
        group.model.occurrences.iter().filter(|(_, occurrence)| occurrence.0 == id).collect();
    found.sort_by_key(|(start, _)| **start);
    let locate = |start| group.locate(group.model.place(TextRange::at(start, length)));
    found
        .into_iter()
        .map(|(&start, &(_, access))| Occurrence { location: locate(start), access })
        .collect()
}

/// What each name refers to, in the order of the text.
fn referents(model: &Model) -> Vec<SymbolId> {
    let mut found: Vec<_> =
        model.occurrences.iter().map(|(start, occurrence)| (*start, occurrence.0)).collect();
    found.sort_unstable();
    found.into_iter().map(|occurrence| occurrence.1).collect()
}
