//! The forms of a trace: a table for reading, and JSON, CSV and VCD files, which are read back too.

mod csv;
pub mod json;
pub mod table;
#[cfg(test)]
mod tests;
mod vcd;

use std::path::Path;

use analysis::verify::trace::{Names, Trace};
use anyhow::{Context, bail};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Json,
    Csv,
    Vcd,
}

impl Form {
    pub fn of(path: &Path) -> anyhow::Result<Form> {
        match path
            .extension()
            .map(|extension| extension.to_string_lossy().to_lowercase())
            .as_deref()
        {
            Some("json") => Ok(Form::Json),
            Some("csv") => Ok(Form::Csv),
            Some("vcd") => Ok(Form::Vcd),
            _ => bail!("`{}` must end in .json, .csv or .vcd", path.display()),
        }
    }
}

/// Reads a trace in any of the three forms, whatever the file is called. Columns get the
/// spelling of the known names that they resemble. Of a report of `verify`, it takes the
/// named property's trace, or the shortest.
pub fn read(path: &Path, known: &[String], property: Option<&str>) -> anyhow::Result<Trace> {
    let read = || parse(&crate::disk::read(path)?.0, known, property);
    read().with_context(|| format!("cannot read the trace `{}`", path.display()))
}

pub fn write(trace: &Trace, path: &Path) -> anyhow::Result<()> {
    crate::disk::write_output(path, render(trace, Form::of(path)?)?)
}

fn render(trace: &Trace, form: Form) -> anyhow::Result<String> {
    match form {
        Form::Json => Ok(json::write(trace)),
        Form::Csv => csv::write(trace),
        Form::Vcd => Ok(vcd::write(trace)),
    }
}

fn parse(text: &str, known: &[String], property: Option<&str>) -> anyhow::Result<Trace> {
    let names = Names::new(known);
    let mut trace = match text.trim_start().chars().next() {
        None => bail!("it is empty"),
        Some('{' | '[') => json::read(text, property)?,
        Some('$') if text.contains("$enddefinitions") => vcd::read(text)?,
        Some(_) => csv::read(text, &names)?,
    };
    let mut seen = FxHashSet::default();
    for column in &mut trace.columns {
        if let Some(name) = names.find(&column.name) {
            column.name = name.to_owned();
            if !seen.insert(name) {
                bail!("it has two columns for `{name}`");
            }
        }
    }
    if trace.steps.is_empty() {
        bail!("it has no steps");
    }
    Ok(trace)
}
