//! `balise report`: checks, proves and model-checks, and writes it all as one page for an assessor.

use std::path::PathBuf;

use analysis::verify::{ProjectModel, models, models_of};
use analysis::{Db, FileKind, SourceFile, Workspace};

use super::prove::{self, Selection};
use super::{Flags, verify};
use crate::disk::{Output, ProofPaths, absolute, relative, write_output};
use crate::report::html::{CheckedModel, Page};
use crate::report::{self, Report, Status};

#[derive(clap::Args)]
pub struct Arguments {
    /// Files, or folders to search. The models that balise.toml names and each HLL model are
    /// model-checked
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The page to write
    #[arg(short, long, value_name = "FILE", default_value = "balise-report.html")]
    output: PathBuf,
}

pub fn run(arguments: &Arguments, flags: &Flags) -> anyhow::Result<Status> {
    let paths = ProofPaths::new(&arguments.paths);
    let project = flags.load(&paths.sources)?;
    Output::Other.check(Some(&arguments.output), &project, &paths.pogs)?;
    let (db, prover, options) = (project.db(), flags.prover(), verify::options(flags));
    let proofs = prove::prove(&project, paths.read_pogs(db)?, &Selection::default(), &prover);
    let mut status = proofs.status().max(Report::new(proofs.diagnostics.clone()).overall());
    let mut models = Vec::new();
    for model in models_among(db, &project.targets, &paths.sources) {
        let verification = model.verify(db, &options, relative);
        status = status.max(report::verification::report(db, &verification).overall());
        models.push(CheckedModel { files: model.files().collect(), verification });
    }

    let page = Page {
        status,
        proofs: &proofs,
        models: &models,
        sources: analysis::project::dependencies(db, &project.targets),
        solver_versions: prover.options.solvers.versions(),
        goal_timeout: prover.options.timeout,
        property_timeout: options.timeout,
    };
    write_output(&arguments.output, page.render(db))?;
    report::print(&format!("Wrote {}.\n", arguments.output.display()))?;
    Ok(status)
}

/// The models of some files. An HLL file that none has is tried with one, so that the page leaves
/// out no file that was named.
fn models_among(db: &Db, files: &[SourceFile], paths: &[PathBuf]) -> Vec<ProjectModel> {
    let (all, mut found) = (models(db, Workspace::get(db).files(db)), models(db, files));
    // The settings of a folder may list a model whose files all lie elsewhere.
    for model in &all {
        let Some(settings) = model.settings_file else { continue };
        let is_named = paths.iter().any(|path| settings.path(db).starts_with(absolute(path)));
        if is_named && !found.contains(model) {
            found.push(model.clone());
        }
    }
    for &file in files.iter().filter(|file| FileKind::of(file.path(db)) == Some(FileKind::Hll)) {
        if !found.iter().any(|model| model.hll.contains(&file)) {
            found.extend(models_of(db, file, &all));
        }
    }
    found
}
