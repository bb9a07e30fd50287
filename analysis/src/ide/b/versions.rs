//! The HLL side of code: the version that each variable reads or writes, and the equations of each
//! statement.

use indexmap::IndexMap;

use super::text;
use crate::b::check::{self, Occurrence};
use crate::b::ir::Span;
use crate::ide::{Block, InlayHint, Position};
use crate::translate::{self, Preview, Statement};
use crate::{Db, Location, SourceFile, project};

/// A hover shows no more equations than this.
const EQUATION_LIMIT: usize = 24;

/// The versions at one occurrence, with the equations that define them.
pub fn of_variable(db: &Db, found: &Occurrence) -> Vec<Block> {
    let Some(preview) = preview(db, found.span.file, found.span.item) else { return Vec::new() };
    let here: Vec<_> =
        preview.occurrences.iter().filter(|other| other.span == found.span).collect();
    let sentences = here.iter().map(|found| {
        let versions: Vec<String> =
            found.versions.iter().map(|version| format!("`{version}`")).collect();
        let turns = if versions.len() > 1 { ", and so on in each turn of the loop" } else { "" };
        format!(
            "{} {}{turns}",
            if found.written { "writes" } else { "reads" },
            versions.join(", then ")
        )
    });
    let sentence = sentences.collect::<Vec<_>>().join(" and ");
    let defines = |equation: &&str| {
        let left = equation.split([' ', '(', '[']).next();
        equation.contains(":=")
            && here.iter().flat_map(|found| &found.versions).any(|version| left == Some(version))
    };
    let mut equations: Vec<&str> = preview
        .statements
        .iter()
        .flat_map(|all| &all.equations)
        .map(String::as_str)
        .filter(defines)
        .collect();
    let mut seen = rustc_hash::FxHashSet::default();
    equations.retain(|equation| seen.insert(*equation));
    let sentence = (!here.is_empty()).then(|| Block::Text(format!("In HLL, {sentence}.")));
    sentence.into_iter().chain(hll(&equations)).collect()
}

/// The equations of the innermost statement around the cursor.
pub fn of_statement(db: &Db, cursor: Position) -> Option<Vec<Block>> {
    let code = text::code_at(db, cursor.file, cursor.offset)?;
    let is_around = |statement: &&Statement| {
        statement.span.file == cursor.file
            && project::locate(db, statement.span).range.contains(cursor.offset)
    };
    let statements = preview(db, cursor.file, code.span.item)?.statements.iter().filter(is_around);
    let statement = statements.min_by_key(|statement| statement.span.end - statement.span.start)?;
    let equations: Vec<&str> = statement.equations.iter().map(String::as_str).collect();
    Some(match (&statement.obstacle, hll(&equations)) {
        (Some(obstacle), _) => vec![Block::Text(format!("No HLL: cannot translate {obstacle}"))],
        (None, None) => vec![Block::Text("This adds no HLL equation.".to_owned())],
        (None, Some(block)) => vec![Block::Text("In HLL:".to_owned()), block],
    })
}

pub fn hints(db: &Db, place: Location) -> Vec<InlayHint> {
    let source = project::source(db, place.file);
    let items = source.clause_keys.iter().chain(&source.operation_keys).filter(|&&item| {
        let whole = text::item_of(db, Span { file: place.file, item, start: 0, end: 0 });
        whole.is_some_and(|whole| whole.range.intersect(place.range).is_some())
    });
    let mut labels = IndexMap::new();
    for found in items
        .filter_map(|item| preview(db, place.file, *item))
        .flat_map(|preview| &preview.occurrences)
    {
        let at = project::locate(db, found.span);
        let is_plain =
            at.file == place.file && project::locate_in_definition(db, found.span).is_none();
        let Some(first) =
            found.versions.first().filter(|_| is_plain && place.range.contains_range(at.range))
        else {
            continue;
        };
        let label = format!("{first}{}", if found.versions.len() > 1 { "…" } else { "" });
        // `t(i) := E` reads and writes at one place: the version written is the news.
        if found.written || !labels.contains_key(&at.range.end()) {
            labels.insert(at.range.end(), label);
        }
    }
    labels.sort_keys();
    labels.into_iter().map(|(offset, label)| InlayHint { offset, label }).collect()
}

/// Only of code: the specification of a local operation has none.
fn preview(db: &Db, file: SourceFile, item: u32) -> Option<&Preview> {
    let code = text::code_of(db, file, item)?;
    let is_specification = check::local_specification(db, file, code.name.clone())
        .is_some_and(|other| other.span == code.span);
    if is_specification { None } else { translated(db, file, code.name.clone()) }
}

#[salsa::tracked(lru = 64, returns(as_ref))]
fn translated(
    db: &dyn salsa::Database,
    file: SourceFile,
    name: smol_str::SmolStr,
) -> Option<Preview> {
    translate::preview(db, file, &name)
}

/// A long list keeps its end, where the merges are.
fn hll(equations: &[&str]) -> Option<Block> {
    let text = match equations.len().checked_sub(EQUATION_LIMIT) {
        Some(left_out @ 2..) => {
            let (head, tail) =
                (&equations[..EQUATION_LIMIT / 2], &equations[left_out + EQUATION_LIMIT / 2..]);
            format!("{}\n// {left_out} more\n{}", head.join("\n"), tail.join("\n"))
        }
        _ => equations.join("\n"),
    };
    (!text.is_empty()).then_some(Block::Code { language: "hll", text })
}
