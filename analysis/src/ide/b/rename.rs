//! Renaming. The change is tried on a copy of the project, and refused unless every name still
//! means what it did.

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use syntax::b::TokenKind;
use syntax::b::ast::ItemId;

use super::identity::{self, Meaning};
use super::requirements;
use super::settings::Renaming;
use crate::b::check::{self, Subject};
use crate::b::ir::Span;
use crate::ide::{Change, NOTHING_TO_RENAME, Position, Reach};
use crate::{Db, FileKind, Host, Settings, SourceFile, Workspace, config, project, settings};

pub fn rename(db: &Db, cursor: Position, new: &str) -> Result<Change, String> {
    let name = identity::at(db, cursor).ok_or(NOTHING_TO_RENAME)?;
    let tokens = syntax::b::lex(new, project::syntax_dialect(settings(db, cursor.file).dialect));
    if !matches!(&tokens[..], [token] if token.kind == TokenKind::Name) || new.contains('.') {
        return Err(format!("`{new}` is not a name that B allows"));
    }
    let found = identity::occurrences(db, cursor.file, &name, Reach::Workspace);
    let mut change = Change {
        edits: found.iter().map(|found| (found.location, new.to_owned())).collect(),
        ..Change::default()
    };
    if let Meaning::Checked(check::Occurrence { subject: Subject::Component(header), .. }) =
        name.meaning
    {
        let old = header.file.path(db);
        let path = old.with_file_name(new).with_extension(old.extension().unwrap_or_default());
        if path != old && crate::file_at(db, &path).is_some() {
            return Err(format!("there is already a component `{new}`"));
        }
        if path != old {
            change.renamed.push((header.file, path));
        }
    }
    let mut affected = identity::holders(db, name.text);
    affected.extend(identity::holders(db, new));
    let refusal = |reason| format!("cannot rename `{}` to `{new}`: {reason}", name.text);
    for (place, mention) in requirements::mentions(db, name.text, &found) {
        let respelt = mention.target.respelt(super::text::of(db, place), new);
        change.edits.extend(respelt.map(|respelt| (place, respelt)));
    }
    if let Meaning::Checked(check::Occurrence { subject, .. }) = name.meaning {
        let renaming = Renaming { subject, old: name.text, new, occurrences: &found };
        super::settings::update(db, &renaming, &mut change).map_err(refusal)?;
    }
    affected.extend(requirements::holders(db, name.text));
    affected.extend(requirements::holders(db, new));
    try_on_copy(db, &change, &affected).map_err(refusal)?;
    Ok(change)
}

fn try_on_copy(db: &Db, change: &Change, affected: &[SourceFile]) -> Result<(), String> {
    let (mut copy, files) = (Host::default(), Workspace::get(db).files(db));
    let changed = files.iter().map(|file| {
        let mut text = file.text(db).to_owned();
        for (place, new) in change.edits.iter().rev().filter(|(place, _)| place.file == *file) {
            text.replace_range(std::ops::Range::<usize>::from(place.range), new);
        }
        let renamed =
            change.renamed.iter().find(|(old, _)| old == file).map(|(_, path)| path.clone());
        (renamed.unwrap_or_else(|| PathBuf::from(file.path(db))), Arc::from(text))
    });
    let counterparts: FxHashMap<SourceFile, SourceFile> =
        files.iter().copied().zip(copy.set_files(changed)).collect();
    let mut folders = Workspace::get(db).folders(db).to_vec();
    for (folder, settings) in &mut folders {
        let Some(file) = crate::file_at(db, &folder.join(config::FILE_NAME)) else { continue };
        let mut read = Settings::default();
        config::apply_toml(counterparts[&file].text(copy.db()), folder, &mut read);
        let Settings { root, abstracted, models, .. } = read;
        *settings = Arc::new(Settings { root, abstracted, models, ..Settings::clone(settings) });
    }
    copy.set_folders(folders);
    let errors = |db: &Db, file| {
        crate::findings::diagnostics(db, file)
            .into_iter()
            .filter(|found| found.is_error())
            .collect::<Vec<_>>()
    };
    for &file in affected {
        let (before, after) = (errors(db, file), errors(copy.db(), counterparts[&file]));
        let count =
            |all: &[crate::Diagnostic], code| all.iter().filter(|found| found.code == code).count();
        if let Some(error) =
            after.iter().find(|error| count(&after, error.code) > count(&before, error.code))
        {
            return Err(error.message.clone());
        }
        let after = bindings(copy.db(), counterparts[&file]);
        let is_kept = |(token, (owner, declaration)): (Token, (SourceFile, Token))| {
            after.get(&token) == Some(&(counterparts[&owner], declaration))
        };
        if !bindings(db, file).into_iter().all(is_kept) {
            let name = file.path(db).file_name().unwrap_or_default().to_string_lossy();
            return Err(format!("a name in {name} would then mean something else"));
        }
    }
    Ok(())
}

/// A token by its item's position, which renaming does not change. In HLL, it is the position
/// among the mentions of the B.
type Token = (Option<ItemId>, u32);

fn bindings(db: &Db, file: SourceFile) -> FxHashMap<Token, (SourceFile, Token)> {
    let token = |span: Span| (project::source(db, span.file).item(span.item), span.start);
    if FileKind::of(file.path(db)) == Some(FileKind::Hll) {
        let mentions = (0..).zip(crate::requirements::mentions(db, file));
        let bound = mentions.filter_map(|(position, mention)| {
            let declaration = mention.target.source.as_ref()?.declaration;
            Some(((None, position), (declaration.file, token(declaration))))
        });
        return bound.collect();
    }
    let binding = |found: &check::Occurrence| {
        (token(found.span), (found.subject.declaration().file, token(found.subject.declaration())))
    };
    check::occurrences(db, file).map(binding).collect()
}
