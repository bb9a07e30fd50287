//! `balise check`.

use std::path::PathBuf;

use super::Flags;
use crate::report::{Report, Status, count};

#[derive(clap::Args)]
pub struct Arguments {
    /// Files, or folders to search
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
}

pub fn run(arguments: &Arguments, flags: &Flags) -> anyhow::Result<Status> {
    let project = flags.load(&arguments.paths)?;
    let mut report = Report::new(project.diagnostics());
    report.summary =
        format!("Checked {}: {}.\n", count(project.targets.len(), "file"), report.tally());
    report.print(project.db(), flags.format)
}
