//! What a command found, and its forms: `text`, `json`, `sarif`, and the assessor's page in `html`.
//! `obligation`, `verification` and `validation` put each kind of result into a report.

pub mod html;
pub mod json;
mod obligation;
mod sarif;
mod text;
pub mod validation;
pub mod verification;

use std::io::{self, IsTerminal, Write};

use analysis::{ColumnUnit, Db, Diagnostic, Location, Severity};
use annotate_snippets::Renderer;
pub use obligation::{ComponentRows, ObligationRow, ProofResults};
use schemars::JsonSchema;
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
    Sarif,
}

/// Ordered so that the worst of several is their maximum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    #[default]
    Success,
    /// Something is unknown or indeterminate.
    Undecided,
    /// An error, a refuted obligation or a falsified property.
    Fault,
}

#[derive(Default)]
pub struct Report {
    pub diagnostics: Vec<Diagnostic>,
    /// Verdicts that need attention, for text and SARIF. JSON has them in `members` instead.
    pub findings: Vec<Finding>,
    /// The members of the JSON object beside `version` and `diagnostics`.
    pub members: json::Members,
    /// Lines printed last, in the text form only.
    pub summary: String,
    /// The worst verdict. Errors among `diagnostics` count by themselves.
    pub status: Status,
}

pub struct Finding {
    pub diagnostic: Diagnostic,
    /// Lines printed under it, such as values or a trace.
    pub details: String,
}

/// A range of text in a file.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Place {
    /// The path, relative to the working directory, with `/` between its parts.
    pub file: String,
    /// The first line, counted from 1.
    pub line: u32,
    /// The first column, counted in characters from 1.
    pub column: u32,
    /// The last line.
    pub end_line: u32,
    /// The column just after the last character.
    pub end_column: u32,
}

/// Writes to standard output. A reader that has gone, as `head` does, is no fault.
pub fn print(text: &str) -> anyhow::Result<()> {
    let mut output = io::stdout().lock();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

/// "1 file", "2 files".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

impl Status {
    pub fn code(self) -> u8 {
        match self {
            Status::Success => 0,
            Status::Fault => 1,
            Status::Undecided => 3,
        }
    }
}

impl Report {
    pub fn new(diagnostics: Vec<Diagnostic>) -> Report {
        Report { diagnostics, ..Report::default() }
    }

    /// Adds a verdict that needs attention. An error is a fault, and a warning leaves the report
    /// undecided.
    pub fn add_finding(&mut self, diagnostic: Diagnostic, details: String) {
        let status = if diagnostic.is_error() { Status::Fault } else { Status::Undecided };
        self.status = self.status.max(status);
        self.findings.push(Finding { diagnostic, details });
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// "2 errors, 1 warning".
    pub fn tally(&self) -> String {
        let number = |severity| self.diagnostics.iter().filter(|d| d.severity == severity).count();
        format!(
            "{}, {}",
            count(number(Severity::Error), "error"),
            count(number(Severity::Warning), "warning")
        )
    }

    /// Prints the text form on standard error, for a command whose output is something else.
    pub fn print_aside(self, db: &Db) -> Status {
        let _ = io::stderr().write_all(self.text(db).as_bytes());
        self.overall()
    }

    /// The command's status.
    pub fn overall(&self) -> Status {
        if self.has_errors() { Status::Fault } else { self.status }
    }

    /// The text form, without colours.
    pub fn text(&self, db: &Db) -> String {
        text::render(db, self, &Renderer::plain())
    }

    /// Prints the report and gives the command's status.
    pub fn print(self, db: &Db, format: Format) -> anyhow::Result<Status> {
        let status = self.overall();
        print(&match format {
            Format::Text => text::render(db, &self, &output_renderer()),
            Format::Json => to_json(&json::Report::new(db, self))?,
            Format::Sarif => to_json(&sarif::SarifLog::new(db, &self))?,
        })?;
        Ok(status)
    }

    /// The diagnostics and then the findings, each with the lines to print under it.
    fn entries(&self) -> impl Iterator<Item = (&Diagnostic, &str)> {
        let findings = self.findings.iter().map(|it| (&it.diagnostic, it.details.as_str()));
        self.diagnostics.iter().map(|found| (found, "")).chain(findings)
    }
}

impl Place {
    pub fn of(db: &Db, Location { file, range }: Location) -> Place {
        let position = |offset| {
            analysis::lines(db, file).position(file.text(db), offset, ColumnUnit::Character)
        };
        let ((line, column), (end_line, end_column)) =
            (position(range.start()), position(range.end()));
        let file = crate::disk::relative(file.path(db));
        Place {
            file,
            line: line + 1,
            column: column + 1,
            end_line: end_line + 1,
            end_column: end_column + 1,
        }
    }
}

/// Colours are for a terminal, and only if the user has not set `NO_COLOR`.
fn output_renderer() -> Renderer {
    let has_colours = io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    if has_colours { Renderer::styled() } else { Renderer::plain() }
}

fn to_json(value: &impl Serialize) -> serde_json::Result<String> {
    Ok(serde_json::to_string_pretty(value)? + "\n")
}
