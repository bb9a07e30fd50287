//! A run as a table of values, with a column for each stream or B datum and a row for each step.
//!
//! `streams` makes a [`Trace`] in HLL's terms, and `b_terms` in those of the B. In the other
//! direction, a [`StoredTrace`] is the text that a file holds, and a [`Replay`] is that text parsed
//! into inputs for a simulation. The file formats themselves are the server's. `cycle` reads
//! one step of a counterexample statement by statement.

pub(super) mod b_terms;
mod cell;
mod cycle;
mod note;
mod replay;
mod stored;
mod streams;

pub use cell::{BValue, Cell};
pub use cycle::{CodeRun, Written};
pub use note::{NamedValue, Note};
pub use replay::{Replay, ReplayError};
pub use stored::{CellError, Names, StoredTrace, integer};
pub(super) use streams::scalars;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Trace {
    pub columns: Vec<Column>,
    /// For each step, a cell for each column.
    pub steps: Vec<Vec<Cell>>,
    /// What a reader should see with the table.
    pub notes: Vec<Note>,
    /// For a counterexample in the model of a B root, what its statements write.
    pub code: Option<CodeRun>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    pub name: String,
    /// Whether a table for reading shows it. Files hold every column.
    pub is_shown: bool,
}

/// What the steps of a trace are, which decides the columns to show. A property is given by its
/// index in the design.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Focus {
    /// A run for its own sake.
    Run,
    /// A run that breaks a property.
    Counterexample { property: usize },
    /// The steps that defeat the induction of a property. They start in any state.
    Induction { property: usize },
}

/// Writes "`a`, `b` and 3 more".
fn listed(names: &[impl AsRef<str>]) -> String {
    /// The most names that a message spells out.
    const MOST_NAMES: usize = 8;
    let shown: Vec<String> =
        names.iter().take(MOST_NAMES).map(|name| format!("`{}`", name.as_ref())).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
