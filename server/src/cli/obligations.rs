//! `balise obligations`.

use std::fmt::Write;
use std::path::PathBuf;
use std::sync::Arc;

use analysis::Db;
use analysis::b::printing;
use analysis::obligations::vacuity::Judgement;
use analysis::obligations::{self, Obligation, pog, verdicts};
use analysis::prover::{self, Goal};
use anyhow::{anyhow, ensure};

use super::Flags;
use crate::disk::{Output, write_output};
use crate::proof::pog::{Imported, is_pog, load};
use crate::report::{self, Place, Report, Row, Status, count};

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

/// One of Balise's own obligations, or a goal of a POG file.
enum Listed {
    Own(Arc<Obligation>),
    Imported(Imported),
}

impl Listed {
    fn id(&self) -> &str {
        match self {
            Listed::Own(obligation) => &obligation.id,
            Listed::Imported(imported) => &imported.id,
        }
    }

    fn goal(&self) -> &Result<Goal, String> {
        match self {
            Listed::Own(obligation) => &obligation.goal,
            Listed::Imported(imported) => &imported.goal,
        }
    }

    fn hypotheses(&self) -> Vec<String> {
        match self {
            Listed::Own(obligation) => obligation.hypotheses(),
            Listed::Imported(imported) => {
                imported.goal.iter().flat_map(Goal::hypotheses).map(printing::term).collect()
            }
        }
    }

    fn operation(&self) -> &str {
        match self {
            Listed::Own(obligation) => &obligation.operation,
            Listed::Imported(imported) => &imported.operation,
        }
    }

    fn row(&self, db: &Db, judgement: Option<Judgement>) -> Row {
        match self {
            Listed::Own(obligation) => Row::new(db, obligation, judgement),
            Listed::Imported(imported) => Row::imported(imported.clone(), judgement),
        }
    }
}

pub fn run(arguments: &Arguments, flags: &Flags) -> anyhow::Result<Status> {
    let (pogs, sources): (Vec<PathBuf>, Vec<PathBuf>) =
        arguments.paths.iter().cloned().partition(|path| is_pog(path));
    let project = flags.load(&sources)?;
    let output =
        if matches!(arguments.emit, Some(Export::Pog)) { Output::Pog } else { Output::Other };
    output.check(arguments.output.as_deref(), &project, &pogs)?;
    let (db, mut diagnostics) = (project.db(), project.diagnostics());
    let own =
        project.map_files(&project.targets, |db, file| obligations::of_file(db, file)).concat();
    let mut listed: Vec<Listed> = own.into_iter().map(Listed::Own).collect();
    for path in &pogs {
        match load(db, path)? {
            Ok(goals) => listed.extend(goals.into_iter().map(Listed::Imported)),
            Err(refusal) => diagnostics.push(refusal),
        }
    }
    let mut report = Report::new(diagnostics);
    if let Some(id) = &arguments.show {
        listed.retain(|obligation| obligation.id() == id);
        ensure!(!listed.is_empty() || report.has_errors(), "there is no obligation `{id}`");
    }
    let missing = listed.iter().filter_map(|obligation| {
        let reason = obligation.goal().as_ref().err()?.clone();
        obligation.row(db, Some(Judgement::unknown(reason))).finding
    });
    report.findings = missing.collect();
    report.status = if report.findings.is_empty() { Status::Success } else { Status::Undecided };

    // An export that lacks a goal would pass for the whole, so faults are reported in its place.
    if let Some(export) =
        arguments.emit.filter(|_| report.findings.is_empty() && !report.has_errors())
    {
        let text = export_text(export, &listed)?;
        match &arguments.output {
            Some(path) => write_output(path, text)?,
            None => report::print(&text)?,
        }
        return Ok(Status::Success);
    }
    let mut members = Vec::new();
    for obligation in &listed {
        let row = obligation.row(db, None);
        let mut json = row.json(db);
        if arguments.show.is_some() {
            let hypotheses = obligation.hypotheses();
            report.summary +=
                &verdicts::sequent(&row.id, obligation.goal(), &hypotheses, &row.goal);
            json["hypotheses"] = hypotheses.into();
        } else {
            let Place { file, line, .. } = Place::of(db, row.place);
            let _ = writeln!(report.summary, "{file}:{line}: {}: {}", row.id, row.goal);
        }
        members.push(json);
    }
    if arguments.show.is_none() {
        let _ = writeln!(report.summary, "{}.", count(listed.len(), "obligation"));
    }
    report.fields.insert("obligations".into(), members.into());
    report.print(db, flags.format)
}

fn export_text(export: Export, listed: &[Listed]) -> anyhow::Result<String> {
    match export {
        Export::Pog => {
            let entries = listed.iter().map(|obligation| pog::Entry {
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
            let problems = listed.iter().filter_map(|obligation| {
                let script = prover::to_smtlib(obligation.goal().as_ref().ok()?);
                Some(format!("; {}\n{script}", obligation.id().replace(char::is_control, " ")))
            });
            Ok(problems.collect::<Vec<_>>().join("\n(reset)\n"))
        }
    }
}
