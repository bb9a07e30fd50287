//! The goals of Atelier B's `.pog` files, with ids and places like those of Balise's own.

use std::path::Path;
use std::sync::Arc;

use analysis::b::printing;
use analysis::obligations::{Named, pog};
use analysis::prover::{Counterexample, Goal};
use analysis::{ColumnUnit, Db, Diagnostic, Location, SourceFile};
use anyhow::Context;
use rustc_hash::FxHashMap;
use text_size::{TextRange, TextSize};

use crate::disk;

#[derive(Clone)]
pub struct Imported {
    pub id: String,
    pub component: String,
    pub operation: String,
    pub kind: &'static str,
    pub place: Location,
    /// See [`pog::Entry::clauses`].
    pub clauses: usize,
    pub goal: Result<Goal, String>,
}

/// The kinds of goal, by a word of their tags in lower case. The first match counts.
const KINDS: &[(&str, &str)] = &[
    ("welldefinedness", "well-definedness"),
    ("well defin", "well-definedness"),
    ("overflow", "overflow"),
    ("loop invariant", "loop-invariant"),
    ("invariant", "invariant"),
    ("variant", "loop-variant"),
    ("precondition", "precondition"),
    ("assert", "assertion"),
    ("valu", "values"),
    ("refine", "refinement"),
];

pub fn is_pog(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("pog")) && !path.is_dir()
}

/// The outer error is an unreadable path; the inner one a file that is no POG 1.0.
pub fn load(db: &Db, given: &Path) -> anyhow::Result<Result<Vec<Imported>, Diagnostic>> {
    let (path, mut settings) = (disk::absolute(given), analysis::Settings::default());
    let (text, _) =
        disk::read(&path).with_context(|| format!("cannot read `{}`", given.display()))?;
    if let Some(folder) = disk::project_of(&path) {
        settings =
            disk::read_settings(folder, &mut |path| disk::read(path).ok().map(|(text, _)| text));
    }
    let component = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let file = SourceFile::new(db, path, Arc::from(text));
    let place = |line: u32| {
        let start = analysis::lines(db, file).offset(
            file.text(db),
            line.saturating_sub(1),
            0,
            ColumnUnit::Byte,
        );
        let content = analysis::lines(db, file).content(file.text(db), line.saturating_sub(1));
        Location { file, range: TextRange::at(start, TextSize::of(content)) }
    };
    let entries = match pog::read(file.text(db), &settings.min_int.into(), &settings.max_int.into())
    {
        Ok(entries) => entries,
        Err(error) => {
            return Ok(Err(Diagnostic::new(
                &analysis::config::UNREADABLE_FILE,
                place(error.line),
                error.message,
            )));
        }
    };
    let mut counts = FxHashMap::<String, usize>::default();
    let imported = entries.into_iter().map(|pog::Entry { group, tag, line, clauses, goal }| {
        let words = format!("{} {tag}", if group.starts_with("Operation_") { "" } else { &group })
            .to_lowercase();
        let kind = KINDS
            .iter()
            .find(|(word, _)| words.contains(word))
            .map_or("imported", |(_, kind)| kind);
        let operation = group.strip_prefix("Operation_").unwrap_or(&group).to_owned();
        let stem = format!("{component}/{operation}/{kind}");
        let number = counts.entry(stem.clone()).and_modify(|count| *count += 1).or_insert(1);
        Imported {
            id: format!("{stem}/{number}"),
            component: component.clone(),
            operation,
            kind,
            place: place(line),
            clauses,
            goal,
        }
    });
    Ok(Ok(imported.collect()))
}

impl Imported {
    pub fn text(&self) -> String {
        self.goal.as_ref().map(|goal| printing::term(&goal.conclusion)).unwrap_or_default()
    }

    /// The values of a counterexample, those of the conclusion first.
    pub fn values(&self, counterexample: &Counterexample) -> Vec<Named> {
        let mut values: Vec<_> = counterexample.values.iter().collect();
        values.sort_by_key(|(variable, _)| {
            !self.goal.as_ref().is_ok_and(|goal| goal.conclusion.mentions(variable))
        });
        let named = values.into_iter().map(|(variable, value)| Named {
            name: variable.name.to_string(),
            value: match counterexample.defaults.iter().find(|(function, _)| function == variable) {
                Some((_, default)) => {
                    printing::Notation::default().table(value, default, &variable.sort)
                }
                None => printing::value(value, &variable.sort),
            },
        });
        let sizes = counterexample
            .sizes
            .iter()
            .map(|(set, size)| Named { name: format!("card({set})"), value: size.to_string() });
        named.chain(sizes).collect()
    }
}
