//! The forms of a trace: a table for reading, and JSON, CSV and VCD files, which are also read
//! back. Every later release must read the files that an earlier one wrote.

mod csv;
pub mod json;
pub mod table;
#[cfg(test)]
mod tests;
mod vcd;

use std::path::Path;

use analysis::verify::trace::{Names, StoredTrace, Trace};
use anyhow::{Context, bail};
use rustc_hash::FxHashSet;

use crate::disk;

/// The format of a trace file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Json,
    Csv,
    Vcd,
}

impl Form {
    pub fn of(path: &Path) -> anyhow::Result<Form> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        match extension.as_str() {
            "json" => Ok(Form::Json),
            "csv" => Ok(Form::Csv),
            "vcd" => Ok(Form::Vcd),
            _ => bail!("`{}` must end in .json, .csv or .vcd", path.display()),
        }
    }
}

/// Reads a trace in any of the three forms, whatever the file is called. Columns get the spelling
/// of the known names that they resemble. Of a report of `verify`, it takes the named property's
/// trace, or the shortest.
pub fn read(path: &Path, known: &[String], property: Option<&str>) -> anyhow::Result<StoredTrace> {
    let read = || parse(&disk::read(path)?.0, known, property);
    read().with_context(|| format!("cannot read the trace `{}`", path.display()))
}

/// Writes a trace in the form that the file's extension names.
pub fn write(trace: &Trace, path: &Path) -> anyhow::Result<()> {
    disk::write_output(path, render(trace, Form::of(path)?)?)
}

fn render(trace: &Trace, form: Form) -> anyhow::Result<String> {
    match form {
        Form::Json => json::write(trace),
        Form::Csv => csv::write(trace),
        Form::Vcd => Ok(vcd::write(trace)),
    }
}

fn parse(text: &str, known: &[String], property: Option<&str>) -> anyhow::Result<StoredTrace> {
    let names = Names::new(known);
    let mut trace = match text.trim_start().chars().next() {
        None => bail!("it is empty"),
        Some('{' | '[') => json::read(text, property)?,
        Some('$') if text.contains("$enddefinitions") => vcd::read(text)?,
        Some(_) => csv::read(text, &names)?,
    };
    let mut seen = FxHashSet::default();
    for column in &mut trace.columns {
        if let Some(name) = names.find(column) {
            if !seen.insert(name) {
                bail!("it has two columns for `{name}`");
            }
            *column = name.to_owned();
        }
    }
    if trace.steps.is_empty() {
        bail!("it has no steps");
    }
    Ok(trace)
}
