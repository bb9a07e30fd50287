//! `balise astd`.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use analysis::tools::astd::{self, Bounds, Comparison, Conclusion};
use analysis::{Notation, SourceFile};
use anyhow::Context;

use super::{Flags, verify};
use crate::disk::{Project, absolute};
use crate::report::{Format, Report, Status, count, json};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the B machine that an ASTD stands for
    Machine {
        #[arg(value_name = "FILE.astd")]
        path: PathBuf,
    },
    /// Compare the traces and deadlocks of two ASTDs, within bounds
    Compare {
        #[arg(value_name = "FIRST.astd")]
        first: PathBuf,
        #[arg(value_name = "SECOND.astd")]
        second: PathBuf,
        /// The size of every deferred set
        #[arg(long, value_name = "N", default_value_t = 2)]
        #[arg(value_parser = clap::value_parser!(u32).range(1..=16))]
        size: u32,
        /// The most events in a trace, hidden ones aside
        #[arg(long, value_name = "N", default_value_t = 30)]
        depth: usize,
    },
}

pub fn run(command: &Command, flags: &Flags) -> anyhow::Result<Status> {
    match command {
        Command::Machine { path } => machine(path, flags),
        Command::Compare { first, second, size, depth } => {
            compare([first, second], Bounds { size: *size, depth: *depth }, flags)
        }
    }
}

fn machine(path: &Path, flags: &Flags) -> anyhow::Result<Status> {
    let project = flags.load(&[path.to_owned()])?;
    let (db, mut report) = (project.db(), Report::new(project.diagnostics()));
    // It is printed in spite of errors of type or name, which are easier to understand with it at
    // hand.
    let text = analysis::project::astd::machine(db, find(&project, path)?);
    if flags.format == Format::Text {
        crate::report::print(text.as_deref().unwrap_or_default())?;
        return Ok(report.print_aside(db));
    }
    report.members.machine = Some(json::MachineText(text));
    report.print(db, flags.format)
}

fn compare(paths: [&PathBuf; 2], bounds: Bounds, flags: &Flags) -> anyhow::Result<Status> {
    let project = flags.load(&paths.map(PathBuf::clone))?;
    let files = [find(&project, paths[0])?, find(&project, paths[1])?];
    let (db, mut report) = (project.db(), Report::new(project.diagnostics()));
    if report.has_errors() {
        report.summary = format!("Not compared: {}.\n", report.tally());
        return report.print(db, flags.format);
    }
    let options = verify::options(flags);
    match astd::compare(db, files, bounds, &options.stop.child(Some(options.timeout))) {
        Ok(comparison) => {
            report.status = match comparison.conclusion() {
                Conclusion::NoDifferenceFound => Status::Success,
                Conclusion::GuardsDiffer => Status::Undecided,
                Conclusion::Different => Status::Fault,
            };
            report.summary = describe(&comparison) + &conclude(comparison.conclusion(), bounds);
            report.members.comparison = Some(json::Comparison::finished(&comparison, bounds));
        }
        Err(reason) => {
            report.status = Status::Undecided;
            report.summary = format!("Unknown: {reason}.\n");
            report.members.comparison =
                Some(json::Comparison::unfinished(reason.to_string(), bounds));
        }
    }
    report.print(db, flags.format)
}

/// The lines on each side and on each difference.
fn describe(comparison: &Comparison) -> String {
    let Comparison { names, states, hidden, open_guards, differences, .. } = comparison;
    let mut text = String::new();
    for (side, name) in names.iter().enumerate() {
        let states = count(states[side], "state");
        let hidden = if hidden[side].is_empty() { "none".into() } else { hidden[side].join(", ") };
        let _ = writeln!(text, "{name}: {states}; hidden events: {hidden}");
        for (event, guard) in &open_guards[side] {
            let _ = writeln!(text, "  guard on data, taken as possibly true, of {event}: {guard}");
        }
    }
    for difference in differences {
        let (name, trace) = (&names[difference.side], difference.trace.join(", "));
        let verb = if difference.is_deadlock { "can deadlock after" } else { "has the trace" };
        let _ = writeln!(text, "Only {name} {verb} [{trace}]");
    }
    text
}

fn conclude(conclusion: Conclusion, Bounds { size, depth }: Bounds) -> String {
    let within = format!("in traces of up to {}, with sets of size {size}", count(depth, "event"));
    match conclusion {
        Conclusion::NoDifferenceFound => format!(
            "No difference found {within}. This is a bounded search, without the data model.\n"
        ),
        Conclusion::GuardsDiffer => {
            format!("Unknown: the guards on data differ. No other difference was found {within}.\n")
        }
        Conclusion::Different => format!("The diagrams differ {within}.\n"),
    }
}

fn find(project: &Project, path: &Path) -> anyhow::Result<SourceFile> {
    let file = analysis::file_at(project.db(), &absolute(path))
        .filter(|file| Notation::of(project.db(), *file) == Notation::Astd);
    file.with_context(|| format!("`{}` is not an ASTD", path.display()))
}
