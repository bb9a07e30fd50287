//! The oracle's command line.

use std::path::PathBuf;
use std::process::ExitCode;

use balise_oracle::{Family, Options};
use clap::Parser;

/// Holds the verdicts of a balise binary to exhaustive runs of random projects.
#[derive(Parser)]
struct Arguments {
    /// The binary to judge
    #[arg(long, value_name = "PATH")]
    balise: PathBuf,
    /// The first seed
    #[arg(long, value_name = "SEED", default_value_t = 0)]
    from: u64,
    /// The number of projects
    #[arg(long, value_name = "N", default_value_t = 1000)]
    count: u64,
    /// Projects judged at once; 0 is one for each processor
    #[arg(long, value_name = "N", default_value_t = 0)]
    jobs: usize,
    /// Only this family; otherwise every fifth project is in Event-B
    #[arg(long)]
    family: Option<Family>,
    /// Copy each project that has a finding to DIR/SEED
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    /// Copy the other projects too
    #[arg(long, requires = "keep")]
    keep_all: bool,
    /// How many of the projects with a broken claim are given to `verify`
    #[arg(long, value_name = "PERCENT", default_value_t = 100)]
    verify_share: u8,
    /// How many of the projects may use external solvers
    #[arg(long, value_name = "PERCENT", default_value_t = 2)]
    solver_share: u8,
}

fn main() -> anyhow::Result<ExitCode> {
    let Arguments { balise, from, count, jobs, family, keep, keep_all, verify_share, solver_share } =
        Arguments::parse();
    let seeds = from..from.saturating_add(count);
    let options =
        Options { balise, seeds, jobs, family, keep, keep_all, verify_share, solver_share };
    let summary = balise_oracle::run(&options)?;
    print!("{summary}");
    Ok(if summary.is_clean() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
