//! Traces as CSV: a heading, then a row for each step. The reader takes what spreadsheets make of
//! that.

use analysis::verify::trace::{Column, Names, StoredTrace, Trace, integer};
use anyhow::{Context, bail};

/// Where several fit equally well, the first is taken.
const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// The heading of the step numbers, and the one to use where a stream has that name.
const STEP: &str = "step";
const STEP_IF_TAKEN: &str = "(step)";
/// The heading is looked for among this many rows, since titles may stand above it.
const MOST_TITLE_ROWS: usize = 100;

pub fn write(trace: &Trace) -> anyhow::Result<String> {
    let is_step =
        |column: &Column| column.name.trim_matches(['\'', '"']).eq_ignore_ascii_case(STEP);
    let step = if trace.columns.iter().any(is_step) { STEP_IF_TAKEN } else { STEP };
    let names = trace.columns.iter().map(|column| not_a_formula(&column.name));
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(std::iter::once(step.to_owned()).chain(names))?;
    for (step, cells) in trace.steps.iter().enumerate() {
        let texts = cells.iter().map(ToString::to_string);
        writer.write_record(std::iter::once(step.to_string()).chain(texts))?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

pub fn read(text: &str, names: &Names) -> anyhow::Result<StoredTrace> {
    let text = text.trim_end_matches(['\u{1a}', '\0']).replace("\r\n", "\n").replace('\r', "\n");
    let Table { heading, mut body } =
        find_table(&text, names).context("no row names a stream of the model")?;
    // `# ` starts a comment, but `#N/A` is a cell that a spreadsheet failed to compute.
    body.retain(|row| row.cells != heading && !row.cells[0].starts_with("# "));
    for row in &mut body {
        row.fit_to(&heading)?;
    }
    let step_column = heading.iter().position(|cell| is_step_heading(cell, names));
    if let Some(column) = step_column {
        body = in_order(body, column)?;
    }
    let kept: Vec<usize> = (0..heading.len())
        .filter(|&column| Some(column) != step_column && !heading[column].is_empty())
        .collect();
    let select = |cells: &[String]| kept.iter().map(|&column| cells[column].clone()).collect();
    let steps = body.iter().map(|row| select(&row.cells)).collect();
    Ok(StoredTrace { columns: select(&heading), steps })
}

/// A spreadsheet would run a heading that starts with an operator.
fn not_a_formula(name: &str) -> String {
    if name.starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name.to_owned() }
}

struct Table {
    heading: Vec<String>,
    body: Vec<Row>,
}

struct Row {
    line: u64,
    cells: Vec<String>,
}

/// The heading is the first row with the most known names in it, under whichever delimiter.
fn find_table(text: &str, names: &Names) -> Option<Table> {
    let is_known = |cell: &&String| names.find(cell).is_some() || is_step_heading(cell, names);
    let mut best = None;
    let mut best_score = 0;
    for delimiter in DELIMITERS {
        let mut rows = rows(text, delimiter);
        let mut heading = None;
        for (position, row) in rows.iter().take(MOST_TITLE_ROWS).enumerate() {
            let score = row.cells.iter().filter(is_known).count();
            if score > best_score {
                best_score = score;
                heading = Some(position);
            }
        }
        if let Some(position) = heading {
            let body = rows.split_off(position + 1);
            best = Some(Table { heading: rows.swap_remove(position).cells, body });
        }
    }
    best
}

fn is_step_heading(cell: &str, names: &Names) -> bool {
    [STEP, STEP_IF_TAKEN].iter().any(|step| cell.eq_ignore_ascii_case(step))
        && names.find(cell).is_none()
}

/// The rows that are not blank, with their cells trimmed.
fn rows(text: &str, delimiter: u8) -> Vec<Row> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let is_blank = |it: char| it.is_whitespace() || matches!(it, '\u{feff}' | '\u{200b}');
    let row = |record: csv::StringRecord| Row {
        line: record.position().map_or(0, csv::Position::line),
        cells: record.iter().map(|cell| cell.trim_matches(is_blank).to_owned()).collect(),
    };
    let rows = reader.records().flatten().map(row);
    rows.filter(|row| row.cells.iter().any(|cell| !cell.is_empty())).collect()
}

impl Row {
    /// Gives the row as many cells as the heading, if that adds or drops only empty ones.
    fn fit_to(&mut self, heading: &[String]) -> anyhow::Result<()> {
        let Row { line, cells } = self;
        if let Some(cell) = cells.iter().skip(heading.len()).find(|cell| !cell.is_empty()) {
            bail!("line {line} has `{cell}` beyond the last heading");
        }
        if heading.iter().skip(cells.len()).any(|name| !name.is_empty()) {
            bail!("line {line} has {} cells, and the heading {}", cells.len(), heading.len());
        }
        cells.resize(heading.len(), String::new());
        Ok(())
    }
}

/// Sorts the rows by their step numbers, which may start anywhere but must not skip or repeat.
fn in_order(rows: Vec<Row>, column: usize) -> anyhow::Result<Vec<Row>> {
    let mut numbered = Vec::new();
    for row in rows {
        let text = &row.cells[column];
        let Some(step) = integer(text).ok().and_then(|step| u64::try_from(step).ok()) else {
            bail!("line {} has `{text}` for its step number", row.line);
        };
        numbered.push((step, row));
    }
    numbered.sort_by_key(|(step, _)| *step);
    for [(before, _), (step, row)] in numbered.array_windows() {
        if step - before != 1 {
            bail!("line {} is step {step}, and the one before it is step {before}", row.line);
        }
    }
    Ok(numbered.into_iter().map(|(_, row)| row).collect())
}
