//! `balise fmt`.

use std::io;
use std::path::{Path, PathBuf};

use analysis::tools::formatting;
use anyhow::Context;

use super::Flags;
use crate::disk;
use crate::report::{Report, Status, count};

#[derive(clap::Args)]
pub struct Arguments {
    /// Files, or folders to search
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Write nothing, and fail if a file is not formatted
    #[arg(long)]
    check: bool,
}

pub fn run(arguments: &Arguments, flags: &Flags) -> anyhow::Result<Status> {
    let project = flags.load(&arguments.paths)?;
    let db = project.db();
    let mut report = Report::new(project.unreadable().to_vec());
    let (mut changed, mut unchanged) = (Vec::new(), 0);
    let results = project.map_files(&project.targets, |db, file| formatting::formatted(db, file));
    for (&file, result) in project.targets.iter().zip(results) {
        let (path, old) = (file.path(db), file.text(db));
        match result {
            Err(error) => report.diagnostics.push(*error),
            Ok(new) if new == old => unchanged += 1,
            Ok(new) => {
                let name = disk::relative(path);
                if arguments.check {
                    report.diagnostics.push(formatting::unformatted(db, file, &new));
                } else {
                    replace(path, old, &new).with_context(|| format!("cannot write `{name}`"))?;
                }
                changed.push(name);
            }
        }
    }
    let verb = if arguments.check { "Would format" } else { "Formatted" };
    let refused = project.targets.len() - changed.len() - unchanged;
    let refused =
        if refused == 0 { String::new() } else { format!(", {refused} left alone for errors") };
    report.summary = format!(
        "{verb} {}; {unchanged} already formatted{refused}.\n",
        count(changed.len(), "file")
    );
    report.members.changed = Some(changed);
    report.print(db, flags.format)
}

/// Keeps the file's encoding.
fn replace(path: &Path, old: &str, new: &str) -> io::Result<()> {
    let (current, encoding) = disk::read(path)?;
    if current != old {
        return Err(io::Error::other("it changed while it was being formatted"));
    }
    let bytes = encoding
        .encode(new)
        .ok_or_else(|| io::Error::other("some of its bytes are not valid in its encoding"))?;
    disk::write(path, &bytes)
}
