//! The flags that every command takes.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use analysis::Dialect;
use analysis::prover::STACK_SIZE;
use clap::{Args, ValueEnum};

use crate::disk::Project;
use crate::report::Format;

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Common options")]
pub struct Flags {
    /// The form of the report
    #[arg(long, global = true, value_enum, default_value_t = Format::Text)]
    pub format: Format,
    /// Read B in this dialect, whatever balise.toml says
    #[arg(long, global = true, value_enum)]
    dialect: Option<DialectFlag>,
    /// The time allowed for each goal or property
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// The number of threads [default: one for each processor]
    #[arg(long, global = true, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Neither read nor write the proof cache
    #[arg(long, global = true)]
    pub no_cache: bool,
    /// The SMT solver to use beside the embedded engines
    #[arg(long, global = true, value_enum, default_value_t = SolverFlag::Auto)]
    pub solver: SolverFlag,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SolverFlag {
    #[default]
    Auto,
    Builtin,
    Z3,
    Cvc5,
}

impl Flags {
    /// Reads the files and folders that the user named, with all that they may refer to.
    pub fn load(&self, paths: &[PathBuf]) -> anyhow::Result<Project> {
        let dialect = self.dialect.map(|dialect| match dialect {
            DialectFlag::AtelierB => Dialect::AtelierB,
            DialectFlag::Prob => Dialect::Prob,
        });
        Project::load(paths, dialect)
    }

    pub fn jobs(&self) -> usize {
        self.jobs.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
    }

    pub(super) fn start_threads(&self) -> anyhow::Result<()> {
        Ok(rayon::ThreadPoolBuilder::new().num_threads(self.jobs()).stack_size(STACK_SIZE).build_global()?)
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum DialectFlag {
    AtelierB,
    Prob,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("expected a number of seconds above 0")
}
