//! `balise astd`.

use std::path::{Path, PathBuf};

use analysis::SourceFile;

use analysis::tools::astd::{self, Bounds, Comparison};
use anyhow::Context;
use serde_json::{Value, json};

use super::{Flags, verify};
use crate::disk::{Project, absolute};
use crate::report::{Format, Report, Status, count};
use analysis::Notation;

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
        #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u32).range(1..=16))]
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
    report.fields.insert("machine".into(), json!(text));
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
    let (status, mut lines, mut fields) =
        match astd::compare(db, files, bounds, &options.stop.child(Some(options.timeout))) {
            Ok(comparison) => describe(&comparison, bounds),
            Err(reason) => (
                Status::Undecided,
                vec![format!("Unknown: {reason}.")],
                json!({ "reason": reason }),
            ),
        };
    lines.push(String::new());
    fields["result"] = json!(match status {
        Status::Success => "no-difference-found",
        Status::Undecided => "unknown",
        Status::Fault => "different",
    });
    fields["bounds"] = json!({ "size": bounds.size, "depth": bounds.depth });
    report.fields.insert("comparison".into(), fields);
    Report { status, summary: lines.join("\n"), ..report }.print(db, flags.format)
}

fn describe(comparison: &Comparison, bounds: Bounds) -> (Status, Vec<String>, Value) {
    let Comparison { names, states, hidden, open_guards, guards_differ, differences } = comparison;
    let (mut lines, mut sides, mut listed) = (Vec::new(), Vec::new(), Vec::new());
    for (side, name) in names.iter().enumerate() {
        let labels =
            if hidden[side].is_empty() { "none".to_owned() } else { hidden[side].join(", ") };
        lines.push(format!("{name}: {}; hidden events: {labels}", count(states[side], "state")));
        let guards: Vec<_> =
            open_guards[side].iter().map(|(label, guard)| format!("{label}: {guard}")).collect();
        lines.extend(
            guards
                .iter()
                .map(|guard| format!("  guard on data, taken as possibly true, of {guard}")),
        );
        sides.push(json!({ "name": name, "states": states[side], "hidden": hidden[side], "open_guards": guards }));
    }
    for difference in differences {
        let (name, trace) = (&names[difference.side], &difference.trace);
        let (kind, words) = if difference.is_deadlock {
            ("deadlock", "can deadlock after")
        } else {
            ("trace", "has the trace")
        };
        lines.push(format!("Only {name} {words} [{}]", trace.join(", ")));
        listed.push(json!({ "kind": kind, "only_in": name, "trace": trace }));
    }
    let within = format!(
        "in traces of up to {}, with sets of size {}",
        count(bounds.depth, "event"),
        bounds.size
    );
    let (status, conclusion) = if !differences.is_empty() {
        (Status::Fault, format!("The diagrams differ {within}."))
    } else if *guards_differ {
        (
            Status::Undecided,
            format!("Unknown: the guards on data differ. No other difference was found {within}."),
        )
    } else {
        (
            Status::Success,
            format!(
                "No difference found {within}. This is a bounded search, without the data model."
            ),
        )
    };
    lines.push(conclusion);
    (status, lines, json!({ "sides": sides, "differences": listed }))
}

fn find(project: &Project, path: &Path) -> anyhow::Result<SourceFile> {
    let file = analysis::file_at(project.db(), &absolute(path))
        .filter(|file| Notation::of(project.db(), *file) == Notation::Astd);
    file.with_context(|| format!("`{}` is not an ASTD", path.display()))
}
