//! `cargo xtask bench`. Each benchmark compares things that it runs side by side, and prints
//! ratios.

mod agreement;
mod check;
mod editor;
mod hover;
mod measure;
mod models;
mod pog;
mod pog_operations;
mod sources;
mod translate;

use std::path::PathBuf;

use anyhow::{Result, ensure};
pub use measure::{Measurement, measure, median};

use crate::shell;

#[derive(clap::Args)]
pub struct Arguments {
    /// The benchmarks to run [default: all]
    names: Vec<String>,
    /// The binary to measure [default: a release build of this checkout]
    #[arg(long, value_name = "FILE")]
    balise: Option<PathBuf>,
    /// An earlier build of Balise, for `check` to compare with
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    /// CLEARSY's front end, to compare with
    #[arg(long, value_name = "FILE")]
    pub bxml: Option<PathBuf>,
    /// A large B project, such as `bsrc/` of S2OPC
    #[arg(long, value_name = "FOLDER")]
    pub project: Option<PathBuf>,
    /// A component for `hover` to measure [default: a generated one]
    #[arg(long, value_name = "FILE")]
    pub file: Option<PathBuf>,
    /// A folder with checkouts of public repositories, as OWNER/NAME
    #[arg(long, value_name = "FOLDER")]
    pub checkouts: Option<PathBuf>,
    /// The folder with the reference results, `checked.tsv` and `proved.tsv`
    #[arg(long, value_name = "FOLDER")]
    pub corpus: Option<PathBuf>,
    /// The time limit of each run, where a benchmark has one
    #[arg(long, value_name = "SECONDS")]
    pub limit: Option<f64>,
    /// Only the cases whose name has this text
    #[arg(long, value_name = "TEXT")]
    pub only: Option<String>,
}

/// Takes the binary and the arguments. One that lacks an input says which, and returns.
type Benchmark = fn(&std::path::Path, &Arguments) -> Result<()>;

const BENCHMARKS: &[(&str, Benchmark)] = &[
    ("agreement", agreement::run),
    ("check", check::run),
    ("editor", editor::run),
    ("hover", hover::run),
    ("models", models::run),
    ("translation", translate::growth),
    ("translation-coverage", translate::coverage),
    ("translation-operations", translate::operations),
    ("pog", pog::run),
    ("pog-operations", pog_operations::run),
    ("sources", sources::run),
];

pub fn run(arguments: &Arguments) -> Result<()> {
    let known: Vec<&str> = BENCHMARKS.iter().map(|(name, _)| *name).collect();
    for name in &arguments.names {
        ensure!(
            known.contains(&name.as_str()),
            "no benchmark `{name}`; there are {}",
            known.join(", ")
        );
    }
    let balise = match &arguments.balise {
        Some(binary) => binary.canonicalize()?,
        None => shell::run(&mut shell::cargo("build --release"))
            .map(|()| shell::target().join("release/balise"))?,
    };
    for (name, benchmark) in BENCHMARKS {
        if arguments.names.is_empty() || arguments.names.iter().any(|wanted| wanted == name) {
            println!("\n## {name}\n");
            benchmark(&balise, arguments)?;
        }
    }
    Ok(())
}
