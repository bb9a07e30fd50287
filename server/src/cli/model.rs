//! The model that a command line names.

use std::path::PathBuf;

use analysis::FileKind;
use analysis::SourceFile;
use analysis::translate::Options;
use analysis::verify::{ModelDefinition, requirements};
use anyhow::{Context, ensure};
use indexmap::IndexSet;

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

/// What the paths of a command line make, if one is a B component or a folder whose settings name a
/// root.
pub fn definition(
    project: &Project,
    paths: &[PathBuf],
    flags: &TranslationFlags,
) -> anyhow::Result<Option<ModelDefinition>> {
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
    let files: IndexSet<SourceFile> = requirements(db, *root, relative)
        .map_err(anyhow::Error::msg)?
        .into_iter()
        .chain(named)
        .collect();
    Ok(Some(ModelDefinition {
        root: *root,
        options: flags.options(),
        files: files.into_iter().collect(),
        target: None,
    }))
}
