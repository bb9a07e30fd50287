//! Finds Z3 and cvc5, and asks them whether a script is satisfiable.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use tracing::{debug, debug_span};

use super::process::{Failure, MEMORY_MEGABYTES, Process};
use crate::Stop;

/// Which SMT solvers may help the embedded engines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum SolverChoice {
    /// All that are found.
    #[default]
    Auto,
    Builtin,
    Z3,
    Cvc5,
}

/// The solvers that were chosen and found; none by default. Clones share the processes, which serve
/// one goal after another and end when the last clone is dropped.
#[derive(Clone, Debug, Default)]
pub struct Solvers {
    found: Arc<[Solver]>,
    /// The first solver that was wanted, if none was found.
    missing: Option<SolverKind>,
}

#[derive(Debug)]
pub struct Solver {
    pub kind: SolverKind,
    program: PathBuf,
    idle: Mutex<Vec<Process>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SolverKind {
    Z3,
    Cvc5,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Answer {
    Unsatisfiable,
    /// Satisfiable, or the solver gave up; with what it printed for the values that were asked for.
    Open(String),
    OutOfTime,
    Failed(SolverFailure),
}

/// A solver that did not work.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SolverFailure {
    pub solver: SolverKind,
    pub fault: SolverFault,
}

/// Each text is an excerpt of what the solver or the operating system said.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SolverFault {
    NotStarted(String),
    Crashed(String),
    EndlessOutput,
    UnusableAnswer(String),
}

/// A solver's own time limit leaves its process fit for the next goal. One that overruns its limit
/// by this much, which allows for the time to start, is killed.
const GRACE: Duration = Duration::from_millis(700);
/// A longer search leaves the process large, so it is not used again.
const LONGEST_REUSED: Duration = Duration::from_secs(2);
/// The time allowed for a trivial question, such as the version.
const PROBE_TIME: Duration = Duration::from_secs(10);
/// The most characters of a solver's output that a message quotes.
const LONGEST_EXCERPT: usize = 160;

impl fmt::Display for SolverFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.solver.name();
        match &self.fault {
            SolverFault::NotStarted(error) => write!(f, "{name} could not be started: {error}"),
            SolverFault::Crashed(how) => write!(f, "{name} crashed ({how})"),
            SolverFault::EndlessOutput => write!(f, "{name} printed without end"),
            SolverFault::UnusableAnswer(text) => write!(f, "{name} gave no usable answer ({text})"),
        }
    }
}

impl Solvers {
    /// Takes each chosen solver from the path that the user set for it, or else looks beside this
    /// executable and then on PATH.
    pub fn find(choice: SolverChoice, z3: Option<&Path>, cvc5: Option<&Path>) -> Solvers {
        let wanted = match choice {
            SolverChoice::Auto => vec![(SolverKind::Z3, z3), (SolverKind::Cvc5, cvc5)],
            SolverChoice::Builtin => vec![],
            SolverChoice::Z3 => vec![(SolverKind::Z3, z3)],
            SolverChoice::Cvc5 => vec![(SolverKind::Cvc5, cvc5)],
        };
        let located = wanted.iter().filter_map(|&(kind, setting)| {
            let program = setting.map(Path::to_owned).or_else(|| locate(kind.name()))?;
            Some(Solver { kind, program, idle: Mutex::default() })
        });
        let found: Arc<[Solver]> = located.collect();
        let missing = wanted.first().filter(|_| found.is_empty()).map(|&(kind, _)| kind);
        Solvers { found, missing }
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.found.iter().map(|solver| solver.kind.name()).collect()
    }

    /// The name and version of each, as it reports it.
    pub fn versions(&self) -> Vec<String> {
        let version = |solver: &Solver| {
            let stop = Stop::default().child(Some(PROBE_TIME));
            let answer =
                solver.process().ok()?.exchange("(get-info :version)", &stop).ok()?.concat();
            Some(answer.split('"').nth(1)?.to_owned())
        };
        let line = |solver: &Solver| {
            version(solver).unwrap_or_else(|| "(which does not answer)".to_owned())
        };
        self.found.iter().map(|solver| format!("{} {}", solver.kind.name(), line(solver))).collect()
    }

    /// Whether one of them starts and solves a trivial problem.
    pub fn is_any_working(&self) -> bool {
        let ask =
            |solver: &Solver| solver.check("(assert false)\n", &[], PROBE_TIME, &Stop::default());
        self.found.iter().any(|solver| ask(solver) == Answer::Unsatisfiable)
    }

    /// One line on how to get a solver, if one was wanted and none was found.
    pub fn advice(&self) -> Option<&str> {
        self.missing.map(SolverKind::advice)
    }

    pub(crate) fn all(&self) -> &[Solver] {
        &self.found
    }
}

impl Solver {
    /// Checks a script that has no `check-sat` for at most `limit`, and asks for the values of the
    /// `wanted` symbols.
    pub fn check(&self, script: &str, wanted: &[String], limit: Duration, stop: &Stop) -> Answer {
        let _span =
            debug_span!("solver", name = self.kind.name(), bytes = script.len(), ?limit).entered();
        let started = Instant::now();
        let answer = self
            .try_check(script, wanted, limit, stop)
            .unwrap_or_else(|fault| Answer::Failed(SolverFailure { solver: self.kind, fault }));
        let time = started.elapsed();
        match &answer {
            Answer::Unsatisfiable => debug!(?time, "unsatisfiable"),
            Answer::Open(_) => debug!(?time, "satisfiable or unknown"),
            Answer::OutOfTime => debug!(?time, "out of time"),
            Answer::Failed(failure) => debug!(?time, %failure, "failed"),
        }
        answer
    }

    /// The process goes back among the idle ones only after a clean exchange.
    fn try_check(
        &self,
        script: &str,
        wanted: &[String],
        limit: Duration,
        stop: &Stop,
    ) -> Result<Answer, SolverFault> {
        let mut process =
            self.process().map_err(|error| SolverFault::NotStarted(error.to_string()))?;
        let started = Instant::now();
        let options = self.kind.limit_options(limit);
        let commands =
            format!("(reset)\n(set-option :produce-models true)\n{options}\n{script}(check-sat)");
        let stop = stop.child(Some(limit.saturating_add(GRACE)));
        let lines = match process.exchange(&commands, &stop) {
            Ok(lines) => lines,
            Err(Failure::Stopped) => return Ok(Answer::OutOfTime),
            Err(Failure::Ended(how)) => return Err(SolverFault::Crashed(excerpt(&how))),
            Err(Failure::Flooded) => return Err(SolverFault::EndlessOutput),
        };
        let answer = match Status::parse(&lines)? {
            Status::Unsat => Answer::Unsatisfiable,
            Status::Unknown if started.elapsed() >= limit => Answer::OutOfTime,
            Status::Sat | Status::Unknown if wanted.is_empty() => Answer::Open(String::new()),
            status => match process.exchange(&format!("(get-value ({}))", wanted.join(" ")), &stop)
            {
                Ok(values) => Answer::Open(values.join(" ")),
                // After `unknown` a solver may rightly have no values, and end on that error.
                Err(Failure::Ended(how)) if status == Status::Sat => {
                    return Err(SolverFault::Crashed(excerpt(&how)));
                }
                Err(_) => return Ok(Answer::Open(String::new())),
            },
        };
        if started.elapsed() < LONGEST_REUSED {
            self.idle.lock().unwrap_or_else(PoisonError::into_inner).push(process);
        }
        Ok(answer)
    }

    /// An idle process, or else a new one.
    fn process(&self) -> std::io::Result<Process> {
        while let Some(mut process) = self.idle.lock().unwrap_or_else(PoisonError::into_inner).pop()
        {
            if process.is_running() {
                return Ok(process);
            }
        }
        Process::start(&self.program, &self.kind.arguments())
    }
}

/// What a solver answers to `check-sat`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Sat,
    Unsat,
    Unknown,
}

impl Status {
    /// A solver goes on after a command that it refuses, so an answer beside anything else is not
    /// believed.
    fn parse(lines: &[String]) -> Result<Status, SolverFault> {
        let printed: Vec<&str> =
            lines.iter().map(String::as_str).filter(|line| !line.is_empty()).collect();
        match printed[..] {
            ["sat"] => Ok(Status::Sat),
            ["unsat"] => Ok(Status::Unsat),
            ["unknown"] => Ok(Status::Unknown),
            _ => Err(SolverFault::UnusableAnswer(excerpt(&lines.join(" ")))),
        }
    }
}

impl SolverKind {
    pub fn name(self) -> &'static str {
        match self {
            SolverKind::Z3 => "z3",
            SolverKind::Cvc5 => "cvc5",
        }
    }

    /// What makes it read SMT-LIB from its standard input.
    fn arguments(self) -> Vec<String> {
        match self {
            SolverKind::Z3 => {
                vec!["-in".into(), "-smt2".into(), format!("-memory:{}", MEMORY_MEGABYTES * 3 / 4)]
            }
            SolverKind::Cvc5 => vec!["--lang=smt2".into(), "--quiet".into()],
        }
    }

    /// The commands that make it search for this long.
    fn limit_options(self, limit: Duration) -> String {
        let milliseconds = limit.as_millis().clamp(1, u32::MAX.into());
        match self {
            SolverKind::Z3 => format!("(set-option :timeout {milliseconds})"),
            SolverKind::Cvc5 => format!(
                "(set-option :tlimit-per {milliseconds})(set-option :full-saturate-quant true)"
            ),
        }
    }

    fn advice(self) -> &'static str {
        match self {
            SolverKind::Z3 => {
                "z3 was not found, so fewer goals are proved: \
                 install it with `pip install z3-solver`"
            }
            SolverKind::Cvc5 => {
                "cvc5 was not found, so fewer goals are proved: install it with `apt install cvc5`"
            }
        }
    }
}

fn locate(name: &str) -> Option<PathBuf> {
    let beside = std::env::current_exe().ok().and_then(|own| own.parent().map(Path::to_owned));
    let path = std::env::var_os("PATH").unwrap_or_default();
    // A relative entry would run a program from the project that is open.
    let folders = beside
        .into_iter()
        .chain(std::env::split_paths(&path))
        .filter(|folder| folder.is_absolute());
    folders
        .map(|folder| folder.join(format!("{name}{}", std::env::consts::EXE_SUFFIX)))
        .find(|file| is_program(file))
}

fn is_program(file: &Path) -> bool {
    #[cfg(unix)]
    let may_run =
        |data: &std::fs::Metadata| std::os::unix::fs::MetadataExt::mode(data) & 0o111 != 0;
    #[cfg(not(unix))]
    let may_run = |_: &std::fs::Metadata| true;
    file.metadata().is_ok_and(|data| data.is_file() && may_run(&data))
}

fn excerpt(output: &str) -> String {
    output.chars().filter(|character| !character.is_control()).take(LONGEST_EXCERPT).collect()
}
