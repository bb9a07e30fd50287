//! `balise equiv`.

use std::path::PathBuf;

use analysis::FileKind;
use analysis::verify::{BModel, EquivalenceTarget, ModelDefinition, SourceModel};
use anyhow::{Context, ensure};

use super::model::TranslationFlags;
use super::{Flags, verify};
use crate::disk::absolute;
use crate::report::{Status, verification};

#[derive(clap::Args)]
pub struct Arguments {
    /// The root implementation of a B project
    #[arg(value_name = "ROOT.imp")]
    root: PathBuf,
    /// Another implementation with the same operations, or a design whose inputs and outputs have
    /// their B names
    #[arg(value_name = "OTHER.imp|DESIGN.hll")]
    other: PathBuf,
    /// An HLL file to add, such as constraints on the inputs
    #[arg(long, value_name = "FILE.hll")]
    with: Vec<PathBuf>,
    #[command(flatten)]
    translation: TranslationFlags,
}

pub fn run(arguments: &Arguments, flags: &Flags) -> anyhow::Result<Status> {
    let Arguments { root, other, with, translation } = arguments;
    let is_hll = |path: &PathBuf| FileKind::of(path) == Some(FileKind::Hll);
    // The design may be named first.
    let (root, other) = if is_hll(root) { (other, root) } else { (root, other) };
    ensure!(
        FileKind::of(root) == Some(FileKind::Component),
        "name the file of a B component, and that of another or of an HLL design"
    );
    ensure!(with.iter().all(is_hll), "--with takes HLL files");
    let project = flags.load(&[&[root.clone(), other.clone()], &with[..]].concat())?;
    let db = project.db();
    let file = |path: &PathBuf| {
        analysis::file_at(db, &absolute(path))
            .with_context(|| format!("`{}` is not a source file", path.display()))
    };
    let target = if is_hll(other) {
        EquivalenceTarget::Design(file(other)?)
    } else {
        EquivalenceTarget::Implementation(file(other)?)
    };
    let definition = ModelDefinition {
        files: with.iter().map(file).collect::<anyhow::Result<_>>()?,
        root: file(root)?,
        options: translation.options(),
        target: Some(target),
    };
    let options = verify::options(flags);
    let report = match BModel::new(db, definition, &options.stop) {
        Ok(model) => verification::report(db, &model.verify(db, &options)),
        Err(diagnostics) => verification::refusal(diagnostics),
    };
    report.print(db, flags.format)
}
