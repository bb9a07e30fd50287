//! Parses a stored trace into values for the free streams of a design, and compares a run with it.

use std::fmt;

use prover::Value;
use prover::checker::Stimulus;
use rustc_hash::FxHashMap;

use super::cell::NIL;
use super::streams::Scalar;
use super::{Cell, CellError, Note, StoredTrace, Trace, listed, scalars, stored};
use crate::hll::{Design, Leaf, Role, Slot};

#[derive(Debug)]
pub struct Replay {
    /// For each step.
    stimuli: Vec<Stimulus>,
    /// The columns that a run is compared with.
    pub(super) recorded: Vec<RecordedColumn>,
    /// The columns that name no stream.
    unknown: Vec<String>,
    /// The free values that the trace leaves open.
    pub(super) open: Vec<OpenColumn>,
}

#[derive(Debug)]
pub(super) struct RecordedColumn {
    pub name: String,
    /// For each step.
    pub cells: Vec<Cell>,
}

#[derive(Debug)]
pub(super) struct OpenColumn {
    /// As the trace of a run has it.
    pub name: String,
    pub steps: Vec<usize>,
}

/// Why a stored trace cannot be replayed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ReplayError {
    /// No column names a stream. These are the free streams that one could name.
    NoStream {
        free: Vec<String>,
    },
    /// A free stream cannot take the value that the trace gives it.
    Cell {
        column: String,
        step: usize,
        text: String,
        error: Box<CellError>,
    },
    UnknownOperation {
        name: String,
        step: usize,
    },
}

impl Replay {
    /// As [`Replay::partial`], but a trace that names no stream at all is taken for a mistake.
    pub(in crate::verify) fn new(
        design: &Design,
        stored: &StoredTrace,
    ) -> Result<Replay, ReplayError> {
        let replay = Replay::partial(design, stored)?;
        if replay.unknown.len() == stored.columns.len() && !replay.open.is_empty() {
            let free = replay.open.into_iter().map(|column| column.name).collect();
            return Err(ReplayError::NoStream { free });
        }
        Ok(replay)
    }

    /// Fixes each free stream that a column names.
    pub(super) fn partial(design: &Design, stored: &StoredTrace) -> Result<Replay, ReplayError> {
        let inputs = vec![None; design.system.inputs.len()];
        let mut stimuli =
            vec![Stimulus { inputs, memories: Vec::new() }; stored.steps.len().max(1)];
        stimuli[0].memories = vec![None; design.system.memories.len()];
        let recorded =
            (0..stored.columns.len()).map(|index| RecordedColumn::as_text(stored, index)).collect();
        let mut replay = Replay { stimuli, recorded, unknown: Vec::new(), open: Vec::new() };

        let mut unmatched: FxHashMap<&str, usize> =
            stored.columns.iter().map(String::as_str).zip(0..).collect();
        for scalar in scalars(design) {
            let steps = match unmatched.remove(scalar.name.as_str()) {
                Some(column) => replay.parse_column(&scalar, stored, column)?,
                None => (0..stored.steps.len()).filter(|step| is_free(&scalar, *step)).collect(),
            };
            if !steps.is_empty() {
                replay.open.push(OpenColumn { name: scalar.name, steps });
            }
        }
        let unknown = stored.columns.iter().filter(|name| unmatched.contains_key(name.as_str()));
        replay.unknown = unknown.cloned().collect();
        Ok(replay)
    }

    /// The values that the trace fixes, for each of its steps.
    pub fn stimuli(&self) -> &[Stimulus] {
        &self.stimuli
    }

    /// What was passed over, what was drawn, and where the run departs from the stored trace.
    pub(in crate::verify) fn notes(&self, run: &Trace) -> Vec<Note> {
        let columns: FxHashMap<&str, usize> =
            run.columns.iter().map(|column| column.name.as_str()).zip(0..).collect();
        // A run has no value for the inputs of a call that it does not make, and needs none.
        let is_needed = |open: &&OpenColumn| {
            let column = columns.get(open.name.as_str());
            let mut steps = open.steps.iter().filter_map(|step| run.steps.get(*step));
            steps.any(|cells| column.is_none_or(|column| cells[*column] != Cell::Absent))
        };
        let drawn: Vec<String> =
            self.open.iter().filter(is_needed).map(|open| open.name.clone()).collect();

        let mut notes = Vec::new();
        if !self.unknown.is_empty() {
            notes.push(Note::UnknownColumns(self.unknown.clone()));
        }
        if !drawn.is_empty() {
            notes.push(Note::DrawnColumns(drawn));
        }
        if let Some(departure) = self.departure(run, &columns) {
            notes.push(departure);
        }
        notes
    }

    /// Makes a leaf have a value at a step, if it is free there.
    pub(super) fn fix(&mut self, leaf: &Leaf, step: usize, value: &Value) {
        for slot in &leaf.slots {
            match *slot {
                Slot::Input { index, ahead } if step >= ahead => {
                    self.stimuli[step - ahead].inputs[index] = Some(value.clone());
                }
                Slot::Memory { index, step: own } if step == own => {
                    self.stimuli[0].memories[index] = Some(value.clone());
                }
                _ => {}
            }
        }
    }

    /// Reads the column of a scalar. Returns the steps at which that is free and gets no value.
    fn parse_column(
        &mut self,
        scalar: &Scalar,
        stored: &StoredTrace,
        column: usize,
    ) -> Result<Vec<usize>, ReplayError> {
        let mut open = Vec::new();
        for (step, texts) in stored.steps.iter().enumerate() {
            let text = &texts[column];
            match stored::value(scalar.leaf, text) {
                Ok(value) => {
                    self.recorded[column].cells[step] = Cell::of_leaf(scalar.leaf, &value);
                    self.fix(scalar.leaf, step, &value);
                }
                // The run computes this value, so the text is only compared with it.
                Err(_) if !is_free(scalar, step) => {}
                Err(_) if text.is_empty() || text == NIL => open.push(step),
                Err(error) => {
                    let (column, text) = (scalar.name.clone(), text.clone());
                    return Err(ReplayError::Cell { column, step, text, error: Box::new(error) });
                }
            }
        }
        Ok(open)
    }

    /// `columns` gives the index in the run for each name.
    fn departure(&self, run: &Trace, columns: &FxHashMap<&str, usize>) -> Option<Note> {
        for (step, cells) in run.steps.iter().enumerate() {
            for column in &self.recorded {
                if let Some(recorded) = column.cells.get(step)
                    && let Some(&index) = columns.get(column.name.as_str())
                    && !recorded.agrees_with(&cells[index])
                {
                    return Some(Note::Departure {
                        step,
                        column: column.name.clone(),
                        computed: cells[index].clone(),
                        recorded: recorded.clone(),
                    });
                }
            }
        }
        None
    }
}

impl RecordedColumn {
    /// A column of a stored trace, before any type is known for it.
    pub fn as_text(stored: &StoredTrace, index: usize) -> RecordedColumn {
        RecordedColumn {
            name: stored.columns[index].clone(),
            cells: stored.steps.iter().map(|texts| Cell::of_text(&texts[index])).collect(),
        }
    }
}

/// Whether a run chooses the value at this step: an input at any, and a free memory at the first.
fn is_free(scalar: &Scalar, step: usize) -> bool {
    !scalar.leaf.slots.is_empty() && (scalar.stream.role == Role::Input || step == 0)
}

impl fmt::Display for ReplayError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            ReplayError::NoStream { free } => {
                write!(f, "the trace names no stream of the model, which has {}", listed(free))
            }
            ReplayError::Cell { column, step, text, error } => {
                write!(f, "`{column}` is `{text}` at step {step} of the trace: {error}")
            }
            ReplayError::UnknownOperation { name, step } => {
                write!(f, "`{name}`, at step {step} of the trace, is no operation of the root")
            }
        }
    }
}

impl std::error::Error for ReplayError {}
