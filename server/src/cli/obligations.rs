//! `balise obligations`.

use std::fmt::Write;
use std::path::PathBuf;
use std::sync::Arc;

use analysis::Db;
use analysis::obligations::pog::{self, ImportedObligation};
use analysis::obligations::vacuity::CheckedVerdict;
use analysis::obligations::{self, NoGoal, Obligation, verdicts};
use analysis::prover::{self, Goal};
use anyhow::{anyhow, ensure};

use super::Flags;
use crate::disk::{Output, ProofPaths, write_output};
use crate::report::{self, Finding, ObligationRow, Place, Report, Status, count, json};

#[derive(clap::Args)]
pub struct Arguments {
    /// Files, folders to search, or Atelier B's .pog files
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Show only the obligation with this id, with its hypotheses
    #[arg(long, value_name = "ID")]
    show: Option<String>,
    /// Write the goals in another tool's format
    #[arg(long, value_enum, value_name = "FORMAT")]
    emit: Option<Export>,
    /// Where to write them [default: standard output]
    #[arg(short, long, value_name = "FILE", requires = "emit")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Export {
    /// Atelier B's POG 1.0
    Pog,
    /// One SMT-LIB problem for each goal; `unsat` proves it
    Smtlib,
}

pub fn run(arguments: &Arguments, flags: &Flags) -> anyhow::Result<Status> {
    let paths = ProofPaths::new(&arguments.paths);
    let project = flags.load(&paths.sources)?;
    let output = match arguments.emit {
        Some(Export::Pog) => Output::Pog,
        Some(Export::Smtlib) | None => Output::Other,
    };
    output.check(arguments.output.as_deref(), &project, &paths.pogs)?;

    let (db, mut report) = (project.db(), Report::new(project.diagnostics()));
    let generated = project.map_files(&project.targets, |db, file| obligations::of_file(db, file));
    let mut all: Vec<_> = generated.into_iter().flatten().map(AnyObligation::Generated).collect();
    for pog in paths.read_pogs(db)? {
        match pog.obligations {
            Ok(imported) => all.extend(imported.into_iter().map(AnyObligation::Imported)),
            Err(error) => report.diagnostics.push(*error),
        }
    }
    if let Some(id) = &arguments.show {
        all.retain(|obligation| obligation.id() == id);
        ensure!(!all.is_empty() || report.has_errors(), "there is no obligation `{id}`");
    }
    report.findings = all.iter().filter_map(|obligation| obligation.missing_goal(db)).collect();
    if !report.findings.is_empty() {
        report.status = Status::Undecided;
    }

    // An export that lacks a goal would pass for the whole, so faults are reported in its place.
    if let Some(export) = arguments.emit
        && report.overall() == Status::Success
    {
        let text = export_text(export, &all)?;
        match &arguments.output {
            Some(path) => write_output(path, text)?,
            None => report::print(&text)?,
        }
        return Ok(Status::Success);
    }
    if arguments.show.is_some() {
        add_sequents(db, &all, &mut report);
    } else {
        add_list(db, &all, &mut report);
    }
    report.print(db, flags.format)
}

/// Adds a line for each obligation, and their number.
fn add_list(db: &Db, all: &[AnyObligation], report: &mut Report) {
    let members = report.members.obligations.insert(Vec::new());
    for obligation in all {
        let row = obligation.row(db, None);
        let Place { file, line, .. } = Place::of(db, row.place);
        let _ = writeln!(report.summary, "{file}:{line}: {}: {}", row.id, row.goal);
        members.push(json::Obligation::new(db, &row));
    }
    let _ = writeln!(report.summary, "{}.", count(all.len(), "obligation"));
}

/// Adds each obligation with its hypotheses.
fn add_sequents(db: &Db, all: &[AnyObligation], report: &mut Report) {
    let members = report.members.obligations.insert(Vec::new());
    for obligation in all {
        let (row, hypotheses) = (obligation.row(db, None), obligation.hypotheses());
        report.summary += &verdicts::sequent(&row.id, obligation.goal(), &hypotheses, &row.goal);
        let mut member = json::Obligation::new(db, &row);
        member.hypotheses = Some(hypotheses);
        members.push(member);
    }
}

fn export_text(export: Export, all: &[AnyObligation]) -> anyhow::Result<String> {
    match export {
        Export::Pog => {
            let entries = all.iter().map(|obligation| pog::Entry {
                group: format!("Operation_{}", obligation.operation()),
                tag: obligation.id().to_owned(),
                line: 0,
                clauses: 0,
                goal: obligation.goal().clone(),
            });
            pog::write(&entries.collect::<Vec<_>>())
                .map_err(|reason| anyhow!("cannot write POG: {reason}"))
        }
        Export::Smtlib => {
            let problems = all.iter().filter_map(|obligation| {
                let script = prover::to_smtlib(obligation.goal().as_ref().ok()?);
                Some(format!("; {}\n{script}", obligation.id().replace(char::is_control, " ")))
            });
            Ok(problems.collect::<Vec<_>>().join("\n(reset)\n"))
        }
    }
}

/// One of Balise's own obligations, or one of a POG file.
enum AnyObligation {
    Generated(Arc<Obligation>),
    Imported(ImportedObligation),
}

impl AnyObligation {
    fn id(&self) -> &str {
        match self {
            Self::Generated(obligation) => &obligation.id,
            Self::Imported(obligation) => &obligation.id,
        }
    }

    fn operation(&self) -> &str {
        match self {
            Self::Generated(obligation) => &obligation.operation,
            Self::Imported(obligation) => &obligation.operation,
        }
    }

    fn goal(&self) -> &Result<Goal, NoGoal> {
        match self {
            Self::Generated(obligation) => &obligation.goal,
            Self::Imported(obligation) => &obligation.goal,
        }
    }

    fn hypotheses(&self) -> Vec<String> {
        match self {
            Self::Generated(obligation) => obligation.hypotheses(),
            Self::Imported(obligation) => obligation.hypotheses(),
        }
    }

    fn row(&self, db: &Db, checked: Option<CheckedVerdict>) -> ObligationRow {
        match self {
            Self::Generated(obligation) => ObligationRow::new(db, obligation, checked),
            Self::Imported(obligation) => ObligationRow::imported(obligation, checked),
        }
    }

    /// The warning for an obligation whose goal could not be made or read.
    fn missing_goal(&self, db: &Db) -> Option<Finding> {
        let reason = self.goal().as_ref().err()?.clone();
        self.row(db, Some(CheckedVerdict::unknown(reason))).finding
    }
}
