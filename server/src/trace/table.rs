//! A trace for reading: a row for each stream that matters, and a column for each step.

use super::Trace;

const WIDTH: usize = 116;
/// A longer trace is shown by its two ends.
const MOST_STEPS: usize = 40;
const FIRST_STEPS: usize = 8;
/// With more rows than this, those that never change are listed apart.
const FEW_ROWS: usize = 16;
/// With more rows than this, a value shows only where it changes.
const PLAIN_ROWS: usize = 8;
const MOST_ROWS: usize = 80;
const UNCHANGED: &str = ".";

/// Cut short if it is large.
pub fn abridged(trace: &Trace) -> String {
    let count = trace.steps.len();
    if count <= MOST_STEPS {
        return draw(trace, &(0..count).collect::<Vec<_>>(), MOST_ROWS);
    }
    let resumes = count - (MOST_STEPS - FIRST_STEPS);
    let table = draw(trace, &(0..FIRST_STEPS).chain(resumes..count).collect::<Vec<_>>(), MOST_ROWS);
    format!("{table}Steps {FIRST_STEPS} to {} are left out.\n", resumes - 1)
}

pub fn whole(trace: &Trace) -> String {
    draw(trace, &(0..trace.steps.len()).collect::<Vec<_>>(), usize::MAX)
}

fn draw(trace: &Trace, steps: &[usize], most_rows: usize) -> String {
    let shown: Vec<_> = (0..trace.columns.len())
        .filter(|&row| trace.columns[row].matters && !steps.is_empty())
        .collect();
    let is_steady = |&row: &usize| {
        shown.len() > FEW_ROWS
            && steps.len() > 1
            && trace.steps.iter().all(|step| step[row] == trace.steps[0][row])
    };
    let (steady, rows): (Vec<usize>, Vec<usize>) = shown.iter().partition(|row| is_steady(row));
    let hidden = rows.len().saturating_sub(most_rows) + steady.len().saturating_sub(most_rows);
    let mut text = blocks(trace, &rows[..rows.len().min(most_rows)], steps);
    if !steady.is_empty() {
        let mut line = String::from("Throughout:");
        for &row in steady.iter().take(most_rows) {
            let entry = format!(" {} = {},", trace.columns[row].name, trace.steps[0][row]);
            if width(&line) + width(&entry) > WIDTH {
                text += &(std::mem::replace(&mut line, " ".into()) + "\n");
            }
            line += &entry;
        }
        text += &format!("{}\n", line.trim_end_matches(','));
    }
    if hidden > 0 {
        text += &format!("{hidden} more streams are left out.\n");
    }
    trace.notes.iter().fold(text, |text, note| text + note + "\n")
}

/// As many steps side by side as fit, block under block.
fn blocks(trace: &Trace, rows: &[usize], steps: &[usize]) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let names: Vec<&str> =
        std::iter::once("step").chain(rows.iter().map(|&row| &*trace.columns[row].name)).collect();
    let margin = names.iter().map(|name| width(name)).max().unwrap_or(0);
    let (mut blocks, mut used, mut has_dots) = (Vec::<Vec<String>>::new(), WIDTH, false);
    for (position, &step) in steps.iter().enumerate() {
        let (heading, values) = (step.to_string(), &trace.steps[step]);
        let needed =
            2 + rows.iter().map(|&row| width(&values[row])).max().unwrap_or(0).max(heading.len());
        let starts_block = used + needed > WIDTH || steps[position.saturating_sub(1)] + 1 < step;
        if starts_block {
            blocks.push(names.iter().map(|name| format!("{name:margin$}")).collect());
            used = margin;
        }
        let is_whole = rows.len() <= PLAIN_ROWS || starts_block || position + 1 == steps.len();
        let cells = rows.iter().map(|&row| {
            let is_repeated =
                !is_whole && !values[row].is_empty() && trace.steps[step - 1][row] == values[row];
            has_dots |= is_repeated;
            if is_repeated { UNCHANGED } else { &values[row] }
        });
        let lines = blocks.last_mut().into_iter().flatten();
        lines
            .zip(std::iter::once(&*heading).chain(cells))
            .for_each(|(line, cell)| *line += &format!("{cell:>needed$}"));
        used += needed;
    }
    let text = blocks.iter().map(|block| block.join("\n") + "\n").collect::<Vec<_>>().join("\n");
    if has_dots { format!("{text}(`{UNCHANGED}` is the value of the step before)\n") } else { text }
}

fn width(text: &str) -> usize {
    text.chars().count()
}
