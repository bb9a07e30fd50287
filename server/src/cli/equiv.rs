//! `balise equiv`.

use std::path::PathBuf;

use analysis::FileKind;
use anyhow::{Context, ensure};

use super::model::TranslationFlags;
use super::{Flags, verify};
use crate::disk::absolute;
use crate::report::{Status, verification};
use analysis::verify::{BModel, EquivalenceTarget, ModelDefinition, SourceModel};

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
    let is_design = |path: &PathBuf| FileKind::of(path) == Some(FileKind::Hll);
    let (root, other) = if is_design(root) { (other, root) } else { (root, other) };
    ensure!(
        FileKind::of(root) == Some(FileKind::Component),
        "name the file of a B component, and that of another or of an HLL design"
    );
    ensure!(with.iter().all(is_design), "--with takes HLL files");
    let project = flags.load(&[&[root.clone(), other.clone()], &with[..]].concat())?;
    let db = project.db();
    let file = |path: &PathBuf| {
        analysis::file_at(db, &absolute(path))
            .with_context(|| format!("`{}` is not a source file", path.display()))
    };
    let target = if is_design(other) {
        EquivalenceTarget::Design(file(other)?)
    } else {
        EquivalenceTarget::Implementation(file(other)?)
    };
    let files = with.iter().map(file).collect::<anyhow::Result<_>>()?;
    let definition = ModelDefinition {
        root: file(root)?,
        options: translation.options(),
        files,
        target: Some(target),
    };
    let options = verify::options(flags);
    let report = match BModel::new(db, definition, &options.stop) {
        Ok(subject) => verification::report(db, &subject.verify(db, &options)),
        Err(diagnostics) => verification::refusal(diagnostics),
    };
    report.print(db, flags.format)
}
