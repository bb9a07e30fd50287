//! A B component as the root of a model: its translation, and what `verify` and `simulate` make of
//! it.

mod audit;
mod enabled;
mod judge;
mod subject;
mod telling;

use std::path::PathBuf;

use analysis::prover::Stop;
use analysis::translate::{self, Options, Translation};
use analysis::{Db, Diagnostic, FileKind, SourceFile};
use anyhow::{Context, ensure};
use indexmap::IndexSet;
pub use subject::{Recipe, Rival, Root};

use crate::disk::{Project, absolute, relative};

/// The flags of every command that translates.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Translation of B")]
pub struct TranslationFlags {
    /// Translate this machine from its specification, although it has an implementation
    #[arg(long = "abstract", value_name = "MACHINE")]
    abstracted: Vec<String>,
    /// Translate every machine under the root from its specification
    #[arg(long)]
    abstract_all: bool,
    /// Let only this operation of the root run
    #[arg(long = "operation", value_name = "NAME")]
    operations: Vec<String>,
    /// The most iterations to try for a loop, and to keep of one without a bound [default: 128,
    /// and 4 kept]
    #[arg(long, value_name = "N")]
    unroll_limit: Option<u32>,
    /// Let its invariant stand for a loop without a bound
    #[arg(long)]
    loop_invariants: bool,
}

impl TranslationFlags {
    pub fn options(&self) -> Options {
        Options {
            abstracted: self.abstracted.iter().cloned().collect(),
            abstract_all: self.abstract_all,
            operations: self.operations.clone(),
            unroll_limit: self.unroll_limit,
            loop_invariants: self.loop_invariants,
            ..Options::default()
        }
    }
}

/// The translation of a root, or else the errors of its components or what could not be translated.
pub fn translated(
    db: &Db,
    root: SourceFile,
    options: &Options,
    stop: &Stop,
) -> Result<Translation, Vec<Diagnostic>> {
    let files = analysis::project::dependencies(db, &translate::components(db, root, options));
    let errors: Vec<Diagnostic> = files
        .iter()
        .flat_map(|file| analysis::findings::diagnostics(db, *file))
        .filter(Diagnostic::is_error)
        .collect();
    if !errors.is_empty() {
        return Err(errors);
    }
    translate::translate(db, root, options, stop).map_err(|refusal| vec![refusal])
}

/// The requirement files of the settings, unless those name another root.
pub fn requirements(db: &Db, root: SourceFile) -> Result<Vec<SourceFile>, String> {
    let settings = analysis::settings(db, root);
    let applies = settings.root.as_ref().is_none_or(|path| path == root.path(db));
    let file = |path: &PathBuf| {
        analysis::file_at(db, path).ok_or_else(|| {
            format!("cannot read `{}`, a requirement file of the settings", relative(path))
        })
    };
    settings.requirements.iter().filter(|_| applies).map(file).collect()
}

/// What the paths of a command line make, if one is a B component or a folder whose settings name a
/// root.
pub fn recipe(
    project: &Project,
    paths: &[PathBuf],
    flags: &TranslationFlags,
) -> anyhow::Result<Option<Recipe>> {
    let (db, mut roots, mut named) = (project.db(), Vec::new(), Vec::new());
    for path in paths.iter().map(|path| absolute(path)) {
        let inside =
            project.targets.iter().copied().filter(|file| file.path(db).starts_with(&path));
        let (components, others): (Vec<_>, Vec<_>) =
            inside.partition(|file| FileKind::of(file.path(db)) != Some(FileKind::Hll));
        match components.first() {
            None => named.extend(others),
            Some(first) if path.is_dir() => {
                let root = analysis::settings(db, *first)
                    .root
                    .as_ref()
                    .and_then(|root| analysis::file_at(db, root));
                roots.push(root.with_context(|| {
                    format!(
                        "`{}` is a folder whose balise.toml names no root: name the root's file",
                        relative(&path)
                    )
                })?);
            }
            Some(first) => roots.push(*first),
        }
    }
    let [root, others @ ..] = &roots[..] else { return Ok(None) };
    ensure!(others.is_empty(), "a model has one B root; `balise equiv` compares two");
    ensure!(
        FileKind::of(root.path(db)) == Some(FileKind::Component),
        "`{}` is not a B component",
        relative(root.path(db))
    );
    let files: IndexSet<SourceFile> =
        requirements(db, *root).map_err(anyhow::Error::msg)?.into_iter().chain(named).collect();
    Ok(Some(Recipe {
        root: *root,
        options: flags.options(),
        files: files.into_iter().collect(),
        rival: None,
    }))
}
