//! `balise report`: checks, proves and model-checks, and writes it all as one page for an assessor.

use std::path::PathBuf;

use analysis::{FileKind, SourceFile};
use indexmap::IndexMap;

use super::prove::{self, Selection};
use super::{Flags, verify};
use crate::disk::{Output, ProofPaths, relative, write_output};
use crate::report::html::Page;
use crate::report::{self, Report, Status};
use analysis::verify::{ModelFiles, configured_root, model_files, verify_file};

#[derive(clap::Args)]
pub struct Arguments {
    /// Files, or folders to search. The root that balise.toml names and each HLL model are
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
    let proof = prove::prove(&project, paths.read_pogs(db)?, &Selection::default(), &prover);
    let mut models = IndexMap::<Vec<SourceFile>, SourceFile>::new();
    for &file in &project.targets {
        if FileKind::of(file.path(db)) == Some(FileKind::Hll)
            || configured_root(db, file) == Some(file)
        {
            let ModelFiles { root, hll: mut files } = model_files(db, file);
            files.sort_by_key(|file| file.path(db));
            models.entry(root.into_iter().chain(files).collect()).or_insert(file);
        }
    }
    let models: Vec<_> = models
        .into_iter()
        .map(|(files, file)| (files, verify_file(db, file, &options, relative)))
        .collect();

    let reports = models
        .iter()
        .map(|(_, verification)| report::verification::report(db, verification))
        .chain([Report::new(proof.diagnostics.clone())]);
    let status = reports.map(|report| report.overall()).fold(proof.status(), Status::max);
    let page = Page {
        status,
        proofs: &proof,
        sources: analysis::project::dependencies(db, &project.targets),
        models: &models,
        tools: prover.options.solvers.versions(),
        timeouts: (prover.options.timeout, options.timeout),
    };
    let path = &arguments.output;
    write_output(path, page.render(db))?;
    report::print(&format!("Wrote {}.\n", path.display())).map(|()| status)
}
