//! `balise decompose`.

use std::path::PathBuf;

use analysis::tools::decomposition::{self, Part, Style};
use anyhow::{Context, bail, ensure};

use super::Flags;
use crate::disk::relative;
use crate::report::{Report, Status};

#[derive(clap::Args)]
pub struct Arguments {
    /// An Event-B system or refinement
    machine: PathBuf,
    /// The style of decomposition
    #[arg(long, value_enum)]
    by: By,
    /// A sub-machine, with its events or its variables
    #[arg(long = "part", required = true, value_name = "NAME=A,B,...")]
    parts: Vec<String>,
    /// Where to write the sub-machines; no file is overwritten [default: beside the machine]
    #[arg(short, long, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum By {
    /// The parts list events
    SharedVariable,
    /// The parts list variables
    SharedEvent,
    /// The parts list events or variables, and the sub-machines refine the machine
    Refsees,
}

pub fn run(arguments: &Arguments, flags: &Flags) -> anyhow::Result<Status> {
    let parts =
        arguments.parts.iter().map(|text| part(text)).collect::<anyhow::Result<Vec<_>>>()?;
    let project = flags.load(std::slice::from_ref(&arguments.machine))?;
    let (db, mut report) = (project.db(), Report::new(project.diagnostics()));
    let [file] = project.targets[..] else { bail!("name one machine") };
    if report.has_errors() {
        return report.print(db, flags.format);
    }
    let style = match arguments.by {
        By::SharedVariable => Style::SharedVariable,
        By::SharedEvent => Style::SharedEvent,
        By::Refsees => Style::RefSees,
    };
    let result = decomposition::decompose(db, file, style, &parts)?;
    let folder = arguments
        .output
        .as_deref()
        .map_or_else(|| file.path(db).with_file_name(""), crate::disk::absolute);
    let files: Vec<_> = result.files.iter().map(|(name, text)| (folder.join(name), text)).collect();
    for (path, _) in &files {
        ensure!(!path.exists(), "`{}` exists already", relative(path));
    }
    for (path, text) in &files {
        let written = std::fs::create_dir_all(&folder)
            .and_then(|()| crate::disk::create(path, text.as_bytes()));
        written.with_context(|| format!("cannot write `{}`", relative(path)))?;
        report.summary += &format!("Wrote {}.\n", relative(path));
    }
    report.diagnostics.extend(result.diagnostics);
    report.members.written = Some(files.iter().map(|(path, _)| relative(path)).collect());
    report.print(db, flags.format)
}

fn part(text: &str) -> anyhow::Result<Part> {
    let is_name = |name: &str| {
        name.starts_with(char::is_alphabetic)
            && name.chars().all(|c| c.is_alphanumeric() || c == '_')
    };
    let (name, members) = text
        .split_once('=')
        .filter(|(name, _)| is_name(name))
        .with_context(|| format!("`{text}` is not NAME=A,B,..."))?;
    Ok(Part {
        name: name.to_owned(),
        members: members.split(',').map(|member| member.trim().into()).collect(),
    })
}
