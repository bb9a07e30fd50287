//! `balise diagram`.

use std::path::PathBuf;

use analysis::tools::diagram;
use anyhow::Context;

use super::Flags;
use crate::disk::{Output, write_output};
use crate::report::{self, Format, Report, Status};

#[derive(clap::Args)]
pub struct Arguments {
    /// One theory or ASTD, for its classes or automata; or components and folders, for their links
    /// and refinements
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The notation [default: dot for a FILE that ends in .dot or .gv, else mermaid]
    #[arg(long, value_enum)]
    to: Option<Notation>,
    /// Write to this file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Notation {
    Mermaid,
    Dot,
}

pub fn run(arguments: &Arguments, flags: &Flags) -> anyhow::Result<Status> {
    let project = flags.load(&arguments.paths)?;
    Output::Other.check(arguments.output.as_deref(), &project, &[])?;
    let db = project.db();
    // A picture of a text with errors would silently lack what could not be read.
    let mut report = Report::new(project.diagnostics());
    if report.has_errors() {
        report.summary = format!("No diagram: {}.\n", report.tally());
        return report.print(db, flags.format);
    }
    let diagram = match project.targets[..] {
        [only] => diagram::of_file(db, only),
        ref several => diagram::of_components(db, several),
    };
    let diagram = diagram.context("there is nothing to draw: name a component or a theory")?;
    let extension = arguments.output.as_ref().and_then(|path| path.extension());
    let usual = if extension.is_some_and(|it| it == "dot" || it == "gv") {
        Notation::Dot
    } else {
        Notation::Mermaid
    };
    let text = match arguments.to.unwrap_or(usual) {
        Notation::Mermaid => diagram.mermaid(),
        Notation::Dot => diagram.dot(),
    };
    match &arguments.output {
        Some(path) => write_output(path, &text)?,
        None if flags.format == Format::Text => report::print(&text)?,
        None => {}
    }
    if flags.format == Format::Text {
        return Ok(Status::Success);
    }
    report.members.diagram = Some(text);
    report.print(db, flags.format)
}
