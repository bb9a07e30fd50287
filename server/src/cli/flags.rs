//! The flags that every command takes.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use analysis::Dialect;
use analysis::obligations::proving::Prover;
use analysis::prover::{self, STACK_SIZE, Solvers};
use clap::{Args, ValueEnum};

use crate::disk::Project;
use crate::proof::{SolverSetting, disk_cache};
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
    #[arg(long, global = true, value_enum, default_value_t = SolverSetting::Auto)]
    pub solver: SolverSetting,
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

    pub fn solvers(&self) -> Solvers {
        let setting =
            |name| std::env::var_os(name).filter(|path| !path.is_empty()).map(PathBuf::from);
        Solvers::find(
            self.solver.into(),
            setting("BALISE_Z3").as_deref(),
            setting("BALISE_CVC5").as_deref(),
        )
    }

    pub fn prover(&self) -> Prover {
        let timeout = self.timeout.unwrap_or(GOAL_TIME);
        let cache = if self.no_cache { None } else { disk_cache() };
        Prover::new(prover::Options { timeout, solvers: self.solvers() }, cache)
    }

    pub fn jobs(&self) -> usize {
        self.jobs.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
    }

    /// Starts the threads that checking and proving spread their work over.
    pub fn start_threads(&self) -> anyhow::Result<()> {
        Ok(rayon::ThreadPoolBuilder::new()
            .num_threads(self.jobs())
            .stack_size(STACK_SIZE)
            .build_global()?)
    }
}

/// The time for each goal, unless `--timeout` gives another.
const GOAL_TIME: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug, ValueEnum)]
enum DialectFlag {
    AtelierB,
    Prob,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("expected a number of seconds above 0")
}
