//! What a rename changes in `balise.toml`: the file of a root, the name of an abstracted machine,
//! or the name that a size is given to.

use std::ops::Range;
use std::path::Path;

use text_size::{TextRange, TextSize};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{identity, text};
use crate::b::check::{self, Subject};
use crate::ide::{Change, Occurrence};
use crate::{Db, Location, Settings, SourceFile, Workspace, config};

pub struct Renaming<'a> {
    pub subject: &'a Subject,
    pub old: &'a str,
    pub new: &'a str,
    /// Those in the B.
    pub occurrences: &'a [Occurrence],
}

type Edits = Vec<(Range<usize>, String)>;

/// Adds the edits of the settings files to a change that already has its renamed files.
pub fn update(db: &Db, renaming: &Renaming<'_>, change: &mut Change) -> Result<(), String> {
    let files = Workspace::get(db).files(db).iter().copied();
    for file in files.filter(|file| file.path(db).ends_with(config::FILE_NAME)) {
        let (text, folder) = (file.text(db), file.path(db).parent().unwrap_or(Path::new("")));
        let table = DeTable::parse_recoverable(text).0.into_inner();
        let applies = governs(db, file, renaming.subject.declaration().file);
        let mut edits = Edits::new();
        match renaming.subject {
            Subject::Component(_) => {
                let named = entry(&table, "models").and_then(|it| it.get_ref().as_table());
                let named = named.into_iter().flatten().filter_map(|it| it.1.get_ref().as_table());
                for model in named.chain([&table]) {
                    edits.extend(root_edit(db, text, folder, model, change));
                    edits.extend(abstract_edits(text, model, renaming).filter(|_| applies));
                }
            }
            Subject::Datum(datum) if applies && has_size(&datum.symbol.sort) => {
                edits.extend(size_edit(db, file, &table, renaming)?);
            }
            Subject::Datum(_) | Subject::Operation(_) => {}
        }
        edits.sort_by_key(|(range, _)| range.start);
        for (Range { start, end }, new) in edits {
            let range = TextRange::new(TextSize::new(start as u32), TextSize::new(end as u32));
            change.edits.push((Location { file, range }, new));
        }
    }
    Ok(())
}

fn entry<'a, 't>(table: &'a DeTable<'t>, name: &str) -> Option<&'a Spanned<DeValue<'t>>> {
    table.iter().find(|(key, _)| key.get_ref() == name).map(|(_, value)| value)
}

fn root_edit(
    db: &Db,
    text: &str,
    folder: &Path,
    model: &DeTable<'_>,
    change: &Change,
) -> Option<(Range<usize>, String)> {
    let value = entry(model, "root")?;
    let root = config::normalise(&folder.join(value.get_ref().as_str()?));
    let (_, new) = change.renamed.iter().find(|(old, _)| old.path(db) == root)?;
    let range = last_within(text, value.span(), root.file_name()?.to_str()?)?;
    Some((range, new.file_name()?.to_str()?.to_owned()))
}

fn abstract_edits(
    text: &str,
    model: &DeTable<'_>,
    renaming: &Renaming<'_>,
) -> impl Iterator<Item = (Range<usize>, String)> {
    let names = entry(model, "abstract").and_then(|value| value.get_ref().as_array());
    let names = names.into_iter().flat_map(|names| names.iter());
    names.filter(|name| name.get_ref().as_str() == Some(renaming.old)).filter_map(move |name| {
        Some((last_within(text, name.span(), renaming.old)?, renaming.new.to_owned()))
    })
}

/// A size belongs to a name. If something else keeps the old name, both names get the size.
fn size_edit(
    db: &Db,
    file: SourceFile,
    table: &DeTable<'_>,
    renaming: &Renaming<'_>,
) -> Result<Option<(Range<usize>, String)>, String> {
    let (text, old, new) = (file.text(db), renaming.old, renaming.new);
    let Some(sizes) = entry(table, "set-sizes").and_then(|it| it.get_ref().as_table()) else {
        return Ok(None);
    };
    let size = |name| entry(sizes, name).map(|value| &text[value.span()]);
    let (Some((key, _)), Some(wanted)) = (sizes.iter().find(|it| it.0.get_ref() == old), size(old))
    else {
        return Ok(None);
    };
    match size(new) {
        Some(other) if other == wanted => return Ok(None),
        Some(_) => return Err(format!("{} gives `{new}` another size", config::FILE_NAME)),
        None => {}
    }
    let is_bare = new.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let new = if is_bare { new.to_owned() } else { format!("\"{new}\"") };
    if !has_homonym(db, file, renaming) {
        return Ok(Some((key.span(), new)));
    }
    let start = key.span().start;
    let lead = text[..start].rsplit('\n').next().unwrap_or_default();
    let is_inline = entry(table, "set-sizes").is_some_and(|it| text[it.span()].starts_with('{'));
    let line_end = if text.contains("\r\n") { "\r\n" } else { "\n" };
    let separator = if is_inline { ", ".to_owned() } else { format!("{line_end}{lead}") };
    Ok(Some((start..start, format!("{new} = {wanted}{separator}"))))
}

/// Whether the project declares a set of the old name that the rename leaves alone.
fn has_homonym(db: &Db, settings: SourceFile, renaming: &Renaming<'_>) -> bool {
    let holders = identity::holders(db, renaming.old).into_iter();
    let holders = holders.filter(|&holder| governs(db, settings, holder));
    holders.flat_map(|holder| check::occurrences(db, holder)).any(|found| {
        let Subject::Datum(datum) = &found.subject else { return false };
        datum.symbol.name == renaming.old && has_size(&datum.symbol.sort) && {
            let place = text::bare_name(db, text::written(db, found.span));
            found.role == check::Role::Declaration
                && renaming.occurrences.iter().all(|renamed| renamed.location != place)
        }
    })
}

fn has_size(sort: &prover::Sort) -> bool {
    matches!(sort, prover::Sort::Set(_) | prover::Sort::Pair(_) | prover::Sort::Record(_))
}

/// Whether a component belongs to the project of a settings file, or lies on its search paths.
fn governs(db: &Db, settings: SourceFile, component: SourceFile) -> bool {
    let (path, folder) = (component.path(db), settings.path(db).parent().unwrap_or(Path::new("")));
    let mut above = path.ancestors().map(|folder| folder.join(config::FILE_NAME));
    let mut own = Settings::default();
    config::apply_toml(settings.text(db), folder, &mut own);
    above.find_map(|candidate| crate::file_at(db, &candidate)) == Some(settings)
        || own.search_paths.iter().any(|searched| path.starts_with(searched))
}

fn last_within(text: &str, span: Range<usize>, wanted: &str) -> Option<Range<usize>> {
    let start = span.start + text.get(span)?.rfind(wanted)?;
    Some(start..start + wanted.len())
}
