//! Traces as CSV: a heading, then a row for each step. The reader takes what spreadsheets make of
//! that.

use anyhow::{Context, bail};

use super::{Names, Trace};

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// The heading of the step numbers; the second where a stream is called as the first.
const STEP: [&str; 2] = ["step", "(step)"];

pub fn write(trace: &Trace) -> anyhow::Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let is_taken = trace
        .columns
        .iter()
        .any(|column| column.name.trim_matches(['\'', '"']).eq_ignore_ascii_case(STEP[0]));
    // A spreadsheet would run such a heading as a formula.
    let inert = |name: &str| {
        format!("{}{name}", if name.starts_with(['=', '+', '-', '@']) { "'" } else { "" })
    };
    let names = trace.columns.iter().map(|column| inert(&column.name));
    writer.write_record(std::iter::once(STEP[usize::from(is_taken)].to_owned()).chain(names))?;
    for (step, values) in trace.steps.iter().enumerate() {
        writer.write_record(std::iter::once(&step.to_string()).chain(values))?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

pub(super) fn read(text: &str, names: &Names) -> anyhow::Result<Trace> {
    let text = text.trim_end_matches(['\u{1a}', '\0']).replace("\r\n", "\n").replace('\r', "\n");
    let is_step = |cell: &str| {
        STEP.iter().any(|step| cell.eq_ignore_ascii_case(step)) && names.find(cell).is_none()
    };
    let score = |row: &Row| {
        row.cells.iter().filter(|cell| names.find(cell).is_some() || is_step(cell)).count()
    };
    // The heading is the row with the most names in it, under whichever delimiter; titles may stand
    // above it.
    let readings = DELIMITERS.into_iter().rev().filter_map(|delimiter| {
        let rows = rows(&text, delimiter);
        let (position, best) =
            rows.iter().take(100).map(score).enumerate().rev().max_by_key(|scored| scored.1)?;
        (best > 0).then_some((best, position, rows))
    });
    let (_, position, mut rows) =
        readings.max_by_key(|reading| reading.0).context("no row names a stream of the model")?;
    let mut body = rows.split_off(position + 1);
    let heading = rows.swap_remove(position).cells;
    // `# ` starts a comment, but `#N/A` is a cell that a spreadsheet failed to compute.
    body.retain(|row| row.cells != heading && !row.cells[0].starts_with("# "));
    for row in &mut body {
        let unheaded = row.cells.iter().skip(heading.len()).find(|cell| !cell.is_empty());
        if let Some(cell) = unheaded {
            bail!("line {} has `{cell}` beyond the last heading", row.line);
        } else if row.cells.len()
            < heading.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
        {
            bail!(
                "line {} has {} cells, and the heading {}",
                row.line,
                row.cells.len(),
                heading.len()
            );
        }
        row.cells.resize(heading.len(), String::new());
    }
    let numbers = heading.iter().position(|cell| is_step(cell));
    if let Some(column) = numbers {
        body = in_order(body, column)?;
    }
    let kept: Vec<_> = (0..heading.len())
        .filter(|&column| Some(column) != numbers && !heading[column].is_empty())
        .collect();
    let select =
        |cells: &[String]| kept.iter().map(|&column| cells[column].clone()).collect::<Vec<_>>();
    Ok(Trace::new(select(&heading), body.iter().map(|row| select(&row.cells)).collect()))
}

struct Row {
    line: u64,
    cells: Vec<String>,
}

/// The rows that are not blank, with their cells trimmed.
fn rows(text: &str, delimiter: u8) -> Vec<Row> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let row = |record: csv::StringRecord| {
        let cells = record.iter().map(|cell| {
            cell.trim_matches(|it: char| {
                it.is_whitespace() || matches!(it, '\u{feff}' | '\u{200b}')
            })
        });
        Row {
            line: record.position().map_or(0, csv::Position::line),
            cells: cells.map(str::to_owned).collect(),
        }
    };
    reader
        .records()
        .flatten()
        .map(row)
        .filter(|row| row.cells.iter().any(|cell| !cell.is_empty()))
        .collect()
}

/// Sorts the rows by their step numbers, which may start anywhere but must not skip or repeat.
fn in_order(rows: Vec<Row>, column: usize) -> anyhow::Result<Vec<Row>> {
    let number = |row: Row| match analysis::verify::trace::integer(&row.cells[column])
        .ok()
        .and_then(|digits| digits.parse::<u64>().ok())
    {
        Some(number) => Ok((number, row)),
        None => bail!("line {} has `{}` for its step number", row.line, row.cells[column]),
    };
    let mut numbered = rows.into_iter().map(number).collect::<anyhow::Result<Vec<_>>>()?;
    numbered.sort_by_key(|row| row.0);
    if let Some([before, after]) = numbered.windows(2).find(|pair| pair[1].0 - pair[0].0 != 1) {
        bail!(
            "line {} is step {}, and the one before it is step {}",
            after.1.line,
            after.0,
            before.0
        );
    }
    Ok(numbered.into_iter().map(|row| row.1).collect())
}
