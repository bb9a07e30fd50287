//! A trace for reading: a row for each column that the trace shows, and a column for each step.

use analysis::verify::trace::Trace;

/// The most characters of a line, unless one value alone needs more.
const WIDTH: usize = 116;
/// A longer trace is abridged to its two ends.
const MOST_STEPS: usize = 40;
/// How many of those steps are from its start.
const FIRST_STEPS: usize = 8;
/// The most rows of an abridged table.
const MOST_ROWS: usize = 80;
/// With more rows than this, those that never change are listed apart.
const FEW_ROWS: usize = 16;
/// With more rows than this, a value shows only where it changes.
const PLAIN_ROWS: usize = 8;
/// The name of the first row.
const STEP: &str = "step";
/// What stands for a value that has not changed.
const UNCHANGED: &str = ".";

/// The table and the notes, cut short if there are many steps or rows.
pub fn abridged(trace: &Trace) -> String {
    let count = trace.steps.len();
    if count <= MOST_STEPS {
        return draw(trace, &Vec::from_iter(0..count), MOST_ROWS);
    }
    let resumes = count - (MOST_STEPS - FIRST_STEPS);
    let table = draw(trace, &Vec::from_iter((0..FIRST_STEPS).chain(resumes..count)), MOST_ROWS);
    format!("{table}Steps {FIRST_STEPS} to {} are left out.\n", resumes - 1)
}

/// The table and the notes.
pub fn whole(trace: &Trace) -> String {
    draw(trace, &Vec::from_iter(0..trace.steps.len()), usize::MAX)
}

/// The line and the column, from 0, of the number of a step in a text that holds one table.
pub fn find_step(text: &str, step: usize) -> Option<(usize, usize)> {
    let number = format!(" {step} ");
    let headings = text.lines().enumerate().filter(|(_, line)| line.trim_start().starts_with(STEP));
    let mut places = headings.filter_map(|(index, line)| {
        let column = format!("{line} ").find(&number)?;
        Some((index, column + 1))
    });
    places.next()
}

struct Row<'a> {
    name: &'a str,
    /// For each step of the trace.
    values: Vec<String>,
}

fn draw(trace: &Trace, steps: &[usize], most_rows: usize) -> String {
    let rows = shown_rows(trace);
    let lists_steady = rows.len() > FEW_ROWS && steps.len() > 1;
    let (mut steady, mut changing): (Vec<Row>, Vec<Row>) = rows
        .into_iter()
        .partition(|row| lists_steady && row.values.iter().all(|value| *value == row.values[0]));
    let hidden = changing.len().saturating_sub(most_rows) + steady.len().saturating_sub(most_rows);
    changing.truncate(most_rows);
    steady.truncate(most_rows);

    let mut text = blocks(&changing, steps) + &throughout(&steady);
    if hidden > 0 {
        text += &format!("{hidden} more streams are left out.\n");
    }
    for note in &trace.notes {
        text += &format!("{note}\n");
    }
    text
}

fn shown_rows(trace: &Trace) -> Vec<Row<'_>> {
    let mut rows = Vec::new();
    for (index, column) in trace.columns.iter().enumerate() {
        if column.is_shown && !trace.steps.is_empty() {
            let values = trace.steps.iter().map(|cells| cells[index].to_string()).collect();
            rows.push(Row { name: &column.name, values });
        }
    }
    rows
}

/// The rows that never change, as a list.
fn throughout(rows: &[Row]) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let mut text = String::new();
    let mut line = String::from("Throughout:");
    for row in rows {
        let entry = format!(" {} = {},", row.name, row.values[0]);
        if width(&line) + width(&entry) > WIDTH {
            text += &format!("{line}\n");
            line = " ".into();
        }
        line += &entry;
    }
    format!("{text}{}\n", line.trim_end_matches(','))
}

/// As many steps side by side as fit, block under block.
fn blocks(rows: &[Row], steps: &[usize]) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let names: Vec<&str> = std::iter::once(STEP).chain(rows.iter().map(|row| row.name)).collect();
    let margin = names.iter().map(|name| width(name)).max().unwrap_or(0);
    let mut has_dots = false;
    let mut blocks = Vec::new();
    for block in split_into_blocks(rows, steps, margin) {
        let mut lines: Vec<String> = names.iter().map(|name| format!("{name:margin$}")).collect();
        for &step in block {
            let width = column_width(rows, step);
            // The first step of a block and the last of the table are written out.
            let is_whole = rows.len() <= PLAIN_ROWS || step == block[0] || steps.ends_with(&[step]);
            lines[0] += &format!("{step:>width$}");
            for (line, row) in lines[1..].iter_mut().zip(rows) {
                let value = row.values[step].as_str();
                let is_repeated = !is_whole && !value.is_empty() && value == row.values[step - 1];
                has_dots |= is_repeated;
                *line += &format!("{:>width$}", if is_repeated { UNCHANGED } else { value });
            }
        }
        blocks.push(lines.join("\n") + "\n");
    }
    let mut text = blocks.join("\n");
    if has_dots {
        text += &format!("(`{UNCHANGED}` is the value of the step before)\n");
    }
    text
}

/// A block ends where the line is full, and where steps are left out.
fn split_into_blocks<'a>(rows: &[Row], steps: &'a [usize], margin: usize) -> Vec<&'a [usize]> {
    let mut blocks = Vec::new();
    let mut start = 0;
    let mut used = margin;
    for (position, &step) in steps.iter().enumerate() {
        let width = column_width(rows, step);
        if position > 0 && (used + width > WIDTH || steps[position - 1] + 1 < step) {
            blocks.push(&steps[start..position]);
            start = position;
            used = margin;
        }
        used += width;
    }
    blocks.push(&steps[start..]);
    blocks
}

/// With the two spaces before it.
fn column_width(rows: &[Row], step: usize) -> usize {
    let values = rows.iter().map(|row| width(&row.values[step]));
    2 + values.fold(step.to_string().len(), usize::max)
}

fn width(text: &str) -> usize {
    text.chars().count()
}
