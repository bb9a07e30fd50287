//! `balise obligations`.

use std::fmt::Write;
use std::path::PathBuf;
use std::sync::Arc;

use analysis::obligations::{self, Obligation};
use analysis::{pog, prover, verdicts};
use anyhow::{Context, anyhow, ensure};

use super::Flags;
use crate::report::{self, Place, Report, Row, Status, count};

#[derive(clap::Args)]
pub struct Arguments {
    /// Files, or folders to search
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
    let project = flags.load(&arguments.paths)?;
    let (db, mut report) = (project.db(), Report::new(project.diagnostics()));
    let mut listed = project.map_files(&project.targets, |db, file| obligations::of_file(db, file)).concat();
    if let Some(id) = &arguments.show {
        listed.retain(|obligation| obligation.id == *id);
        ensure!(!listed.is_empty() || report.has_errors(), "there is no obligation `{id}`");
    }
    let missing = listed.iter().filter_map(|obligation| {
        let reason = obligation.goal.as_ref().err()?.clone();
        Row::new(db, obligation, Some(prover::Verdict::Unknown { reason })).finding
    });
    report.findings = missing.collect();
    report.status = if report.findings.is_empty() { Status::Success } else { Status::Undecided };

    // An export that lacks a goal would pass for the whole, so faults are reported in its place.
    if let Some(export) = arguments.emit.filter(|_| report.findings.is_empty() && !report.has_errors()) {
        let text = export_text(export, &listed)?;
        match &arguments.output {
            Some(path) => std::fs::write(path, text).with_context(|| format!("cannot write `{}`", path.display()))?,
            None => report::print(&text)?,
        }
        return Ok(Status::Success);
    }
    let mut members = Vec::new();
    for obligation in &listed {
        let row = Row::new(db, obligation, None);
        let mut json = row.json(db);
        if arguments.show.is_some() {
            json["hypotheses"] = obligation.hypotheses().into();
            report.summary += &verdicts::view(obligation, None);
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

fn export_text(export: Export, listed: &[Arc<Obligation>]) -> anyhow::Result<String> {
    match export {
        Export::Pog => {
            let entries = listed.iter().map(|obligation| pog::Entry {
                group: format!("Operation_{}", obligation.operation),
                tag: obligation.id.clone(),
                line: 0,
                goal: obligation.goal.clone(),
            });
            pog::write(&entries.collect::<Vec<_>>()).map_err(|reason| anyhow!("cannot write POG: {reason}"))
        }
        Export::Smtlib => {
            let problems = listed.iter().filter_map(|obligation| {
                let script = prover::to_smtlib(obligation.goal.as_ref().ok()?);
                Some(format!("; {}\n{script}", obligation.id.replace(char::is_control, " ")))
            });
            Ok(problems.collect::<Vec<_>>().join("\n(reset)\n"))
        }
    }
}
