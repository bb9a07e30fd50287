//! The editor's settings: their defaults, which values are valid, and the prover that they choose.

use std::path::{Path, PathBuf};
use std::time::Duration;

use analysis::obligations::proving::Prover;
use analysis::prover::{self, Solvers};
use serde_json::Value;

use super::extensions::{LogLevel, ProveOn, Settings};
use crate::proof::{SolverSetting, disk_cache};

/// The seconds for each goal. They are fewer than on the command line, since the user is waiting.
const DEFAULT_TIMEOUT: f64 = 5.0;
/// A model-checked property gets this many times the time of a goal.
const PROPERTY_TIME_FACTOR: f64 = 4.0;
/// A timeout is below this many seconds, so that no deadline overflows.
const TIMEOUT_LIMIT: f64 = 1e9;
/// Each job is a thread with a large stack, so a mistyped number must not be taken at its word.
const MOST_JOBS: usize = 1024;

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            prove_on: ProveOn::Change,
            timeout: DEFAULT_TIMEOUT,
            jobs: 0,
            solver: SolverSetting::Auto,
            z3_path: PathBuf::new(),
            cvc5_path: PathBuf::new(),
            cache: true,
            version_hints: false,
            counterexample_hints: true,
            shows_traces: false,
            log: LogLevel::Off,
        }
    }
}

impl Settings {
    /// Takes each setting that `given`, or its member `balise`, has. Gives the names of those whose
    /// values are not valid; they keep their old ones. A name that is no setting is passed over.
    pub fn update(&mut self, given: &Value) -> Vec<String> {
        let Value::Object(given) = given.get("balise").unwrap_or(given) else { return Vec::new() };
        let mut invalid = Vec::new();
        for (name, value) in given {
            let mut all = serde_json::to_value(&*self).unwrap_or_default();
            let Some(slot) = all.get_mut(name) else { continue };
            *slot = value.clone();
            match serde_json::from_value::<Settings>(all) {
                Ok(settings) if settings.are_valid() => *self = settings,
                _ => invalid.push(name.clone()),
            }
        }
        invalid
    }

    pub fn prover(&self) -> Prover {
        let timeout = Duration::from_secs_f64(self.timeout);
        let cache = if self.cache { disk_cache() } else { None };
        Prover::new(prover::Options { timeout, solvers: self.find_solvers() }, cache)
    }

    /// Whether a pool that was started with `other` can go on under these settings.
    pub fn has_same_prover(&self, other: &Settings) -> bool {
        self.timeout == other.timeout
            && self.jobs == other.jobs
            && self.solver == other.solver
            && self.z3_path == other.z3_path
            && self.cvc5_path == other.cvc5_path
            && self.cache == other.cache
    }

    pub fn find_solvers(&self) -> Solvers {
        Solvers::find(self.solver.into(), if_set(&self.z3_path), if_set(&self.cvc5_path))
    }

    pub fn property_timeout(&self) -> Duration {
        Duration::from_secs_f64(self.timeout * PROPERTY_TIME_FACTOR)
    }

    pub fn threads(&self) -> usize {
        if self.jobs > 0 {
            return self.jobs;
        }
        std::thread::available_parallelism().map_or(1, |processors| (processors.get() - 1).max(1))
    }

    pub fn log_level(&self) -> Option<tracing::Level> {
        match self.log {
            LogLevel::Off => None,
            LogLevel::Error => Some(tracing::Level::ERROR),
            LogLevel::Warn => Some(tracing::Level::WARN),
            LogLevel::Info => Some(tracing::Level::INFO),
            LogLevel::Debug => Some(tracing::Level::DEBUG),
            LogLevel::Trace => Some(tracing::Level::TRACE),
        }
    }

    fn are_valid(&self) -> bool {
        // A relative path would be found in the project, and so let a project choose a program.
        let is_safe = |path| if_set(path).is_none_or(Path::is_absolute);
        self.timeout > 0.0
            && self.timeout < TIMEOUT_LIMIT
            && self.jobs <= MOST_JOBS
            && is_safe(&self.z3_path)
            && is_safe(&self.cvc5_path)
    }
}

fn if_set(path: &Path) -> Option<&Path> {
    Some(path).filter(|path| !path.as_os_str().is_empty())
}
