//! Runs `balise` on each project and compares its verdicts with the runs.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use rayon::prelude::*;
use serde::Deserialize;

use crate::{Family, Fault, Finding, Project, Summary, Verification};

/// What to run. A project and its commands depend only on its seed and on the shares, so ranges can
/// be run apart.
pub struct Options {
    pub balise: PathBuf,
    pub seeds: Range<u64>,
    /// 0 stands for one job for each processor.
    pub jobs: usize,
    pub family: Option<Family>,
    /// Where to copy the projects that have a finding.
    pub keep: Option<PathBuf>,
    /// Keep every project, with or without a finding.
    pub keep_all: bool,
    /// The percentage of projects that `verify` is given, among those with a root whose claims a
    /// run breaks.
    pub verify_share: u8,
    /// The percentage of projects on which external solvers may be started.
    pub solver_share: u8,
}

/// Judges every seed of the range.
pub fn run(options: &Options) -> Result<Summary> {
    let balise = options
        .balise
        .canonicalize()
        .with_context(|| format!("no binary at {}", options.balise.display()))?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.jobs).build()?;
    let seeds: Vec<u64> = options.seeds.clone().collect();
    pool.install(|| {
        let summaries =
            seeds.into_par_iter().with_max_len(1).map(|seed| judge(options, &balise, seed));
        summaries.try_reduce(Summary::default, |left, right| Ok(left.merge(right)))
    })
}

/// The parts of Balise's JSON that the oracle reads.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Report {
    diagnostics: Vec<Diagnostic>,
    properties: Vec<Property>,
}

#[derive(Deserialize)]
struct Diagnostic {
    severity: String,
    code: String,
}

#[derive(Deserialize)]
struct Property {
    name: String,
    verdict: String,
}

/// One project in its folder, and what has been found so far.
struct Trial<'a> {
    balise: &'a Path,
    folder: &'a Path,
    project: &'a Project,
    seed: u64,
    solver: &'static str,
    summary: Summary,
}

/// How a command ended.
struct Answer {
    command: String,
    passed: bool,
    report: Report,
}

fn judge(options: &Options, balise: &Path, seed: u64) -> Result<Summary> {
    let project = options.family.unwrap_or(Family::of_seed(seed)).project(seed);
    if project.files.is_empty() {
        return Ok(Summary::default());
    }
    let folder = tempfile::Builder::new().prefix("oracle").tempdir()?;
    project.write(folder.path())?;

    // The complement keeps these draws apart from the generator's.
    let mut random = fastrand::Rng::with_seed(!seed);
    let solver = if random.u8(..100) < options.solver_share { "auto" } else { "builtin" };
    let mut trial = Trial {
        balise,
        folder: folder.path(),
        project: &project,
        seed,
        solver,
        summary: Summary::default(),
    };
    trial.prove()?;
    // Only a root whose claims are broken can get a false "valid".
    let broken: Vec<&Verification> =
        project.verifications.iter().filter(|root| !root.faults.is_empty()).collect();
    if random.u8(..100) < options.verify_share
        && let Some(verification) = random.choice(broken)
    {
        trial.verify(verification)?;
    }

    let summary = trial.summary;
    if let Some(keep) = &options.keep
        && (options.keep_all || !summary.is_clean())
    {
        let folder = keep.join(seed.to_string());
        project.write(&folder)?;
        let flags = project.flags.join(" ");
        std::fs::write(
            folder.join("oracle.txt"),
            format!("flags: {flags}\n{}\n{summary}", list(&project.faults)),
        )?;
    }
    Ok(summary)
}

impl Trial<'_> {
    fn prove(&mut self) -> Result<()> {
        let answer = self.ask("prove", ".")?;
        let is_wrong = !self.project.faults.is_empty();
        let summary = &mut self.summary;
        summary.projects = 1;
        summary.wrong = is_wrong.into();
        summary.proved = answer.passed.into();
        for error in
            answer.report.diagnostics.iter().filter(|diagnostic| diagnostic.severity == "error")
        {
            summary.refused = 1;
            summary.errors.insert(error.code.clone(), 1);
        }
        summary.features =
            self.project.features.iter().map(|&feature| (feature, answer.passed.into())).collect();
        if answer.passed && is_wrong {
            let finding = self
                .finding(&answer.command, format!("exits 0, but {}", list(&self.project.faults)));
            self.summary.false_verdicts.push(finding);
        }
        Ok(())
    }

    fn verify(&mut self, verification: &Verification) -> Result<()> {
        let answer = self.ask("verify", &verification.root)?;
        let properties = &answer.report.properties;
        self.summary.verified = 1;
        self.summary.falsified =
            properties.iter().any(|property| property.verdict == "falsified").into();
        let called_valid = verification.faults.iter().find_map(|fault| {
            let claim = fault.claim.as_ref()?;
            let mut namesakes =
                properties.iter().filter(|property| claim.is_named(&property.name)).peekable();
            let name = &namesakes.peek()?.name;
            let is_valid = namesakes.all(|property| property.verdict == "valid");
            is_valid.then(|| format!("finds {name} valid, but {}", fault.description))
        });
        let passed = answer.passed.then(|| format!("exits 0, but {}", list(&verification.faults)));
        if let Some(description) = passed.or(called_valid) {
            let finding = self.finding(&answer.command, description);
            self.summary.false_verdicts.push(finding);
        }
        Ok(())
    }

    /// Runs a command, and records it if Balise itself fails.
    fn ask(&mut self, subcommand: &str, path: &str) -> Result<Answer> {
        let mut arguments = vec![subcommand, path, "--solver", self.solver];
        arguments.extend(self.project.flags.iter().map(String::as_str));
        let command = arguments.join(" ");
        let output = Command::new(self.balise)
            .args(arguments)
            .args(["--format", "json", "--no-cache", "--jobs", "1", "--timeout", "2"])
            .current_dir(self.folder)
            .output()
            .with_context(|| format!("cannot start {}", self.balise.display()))?;
        let report = serde_json::from_slice::<Report>(&output.stdout).ok();
        let errors = String::from_utf8_lossy(&output.stderr);
        let is_internal = |diagnostic: &Diagnostic| diagnostic.code == "internal-fault";
        if !matches!(output.status.code(), Some(0 | 1 | 3))
            || errors.contains("panicked")
            || report.as_ref().is_none_or(|report| report.diagnostics.iter().any(is_internal))
        {
            let finding =
                self.finding(&command, format!("fails ({}) {}", output.status, errors.trim()));
            self.summary.crashes.push(finding);
        }
        Ok(Answer { command, passed: output.status.success(), report: report.unwrap_or_default() })
    }

    fn finding(&self, command: &str, description: String) -> Finding {
        Finding { seed: self.seed, command: command.to_owned(), description }
    }
}

fn list(faults: &[Fault]) -> String {
    faults.iter().map(|fault| fault.description.as_str()).collect::<Vec<_>>().join("; ")
}
