//! `cargo xtask test` and `cargo xtask lint`.

use std::path::PathBuf;

use anyhow::Result;

use crate::shell::{cargo, run};
use crate::tools;

#[derive(clap::Args)]
pub struct Arguments {
    /// Also run the tests on the public models in this folder (see docs/testing.md)
    #[arg(long, value_name = "FOLDER")]
    corpus: Option<PathBuf>,
}

pub fn run_all(arguments: &Arguments) -> Result<()> {
    let mut tests = cargo("test --locked --workspace --no-fail-fast");
    tests.env("PATH", tools::install()?);
    match &arguments.corpus {
        Some(corpus) => drop(tests.env("BALISE_CORPUS", corpus.canonicalize()?).args(["--", "--include-ignored"])),
        None => eprintln!("No --corpus was given, so the tests on public models are listed as ignored."),
    }
    run(&mut tests)
}

pub fn lint() -> Result<()> {
    run(&mut cargo("fmt --all --check"))?;
    run(&mut cargo("clippy --locked --workspace --all-targets -- --deny warnings"))
}
