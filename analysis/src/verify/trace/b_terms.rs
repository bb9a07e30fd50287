//! Traces in B terms: for each cycle the operation, its inputs and outputs, and the variables at
//! its end.

use crate::hll::{Design, Role};
use crate::translate::{Cells, Observed, ObservedCall, TraceMap};
use indexmap::IndexSet;
use prover::{Step, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::verify::b_model::{BModel, OTHER};
use crate::verify::trace::{self, Column, Replay, Trace};

/// With more results of specifications than this, the table leaves them to the trace's file.
const FEW_RESULTS: usize = 12;
const OPERATION: &str = "operation";

/// A value that a trace shows.
struct Row<'a> {
    name: String,
    observed: &'a Observed,
    /// The call that must be made for it to have a value.
    call: Option<&'a ObservedCall>,
    is_shown: bool,
}

/// The state before the first step of a trace.
#[derive(Clone, Copy)]
pub enum Start {
    Initialisation,
    /// Any state, as in the step case of an induction.
    Anywhere,
}

pub fn trace(
    root: &BModel,
    design: &Design,
    steps: &[Step],
    property: Option<usize>,
    start: Start,
) -> Trace {
    let (cells, rows, trace_map) =
        (Cells::new(design), rows(root), &root.translations[0].trace_map);
    let mut trace = Trace::of_run(&untold(root, design, &rows), steps, property);
    let users: FxHashSet<String> = trace::leaves(design)
        .filter(|(_, stream, _)| !root.is_generated(stream.place))
        .map(|(name, ..)| name)
        .collect();
    trace.columns.iter_mut().for_each(|column| column.matters &= users.contains(&column.name));
    let told = rows.iter().map(|row| Column { name: row.name.clone(), matters: row.is_shown });
    trace
        .columns
        .splice(..0, [Column { name: OPERATION.into(), matters: true }].into_iter().chain(told));
    let mut passed = IndexSet::new();
    for (step, values) in steps.iter().zip(&mut trace.steps) {
        cells.at(step, |read| {
            let operation = trace_map.operations.iter().find(|operation| operation.is_made(read));
            let show = |row: &Row| {
                if row.call.is_none_or(|call| call.is_made(read)) {
                    row.observed.show(read)
                } else {
                    String::new()
                }
            };
            values.splice(
                ..0,
                [operation.map_or("(none)".to_owned(), |operation| operation.name.clone())]
                    .into_iter()
                    .chain(rows.iter().map(show)),
            );
            let calls =
                root.translations.iter().flat_map(|translation| &translation.trace_map.abstracted);
            passed.extend(
                calls.filter(|call| call.is_made(read)).map(|call| format!("`{}`", call.machine)),
            );
        });
    }
    for (index, column) in trace.columns.iter_mut().enumerate() {
        column.matters &= trace.steps.iter().any(|values| !values[index].is_empty());
    }
    if let Some(first) = steps.first() {
        cells.at(first, |read| {
            let list = |values: Vec<(&str, &Observed)>| {
                values
                    .iter()
                    .map(|(name, value)| format!("{name} = {}", value.show(read)))
                    .collect::<Vec<_>>()
                    .join(", ")
            };
            let names = rows.iter().filter(|row| row.call.is_none()).map(|row| row.name.as_str());
            let initial = list(
                names.zip(trace_map.variables.iter().map(|variable| &variable.before)).collect(),
            );
            let constants = list(
                trace_map
                    .constants
                    .iter()
                    .map(|constant| (constant.name.as_str(), constant))
                    .collect(),
            );
            let start = match start {
                Start::Initialisation => format!("The initialisation gives {initial}."),
                Start::Anywhere => format!(
                    "These steps start from {initial}, a state that perhaps no run reaches."
                ),
            };
            let note = format!("Variables are shown as each cycle leaves them. {start}");
            trace.notes.extend((!initial.is_empty()).then_some(note));
            trace
                .notes
                .extend((!constants.is_empty()).then(|| format!("The constants are {constants}.")));
        });
    }
    if !passed.is_empty() {
        let machines = passed.into_iter().collect::<Vec<_>>().join(", ");
        trace.notes.push(format!("The run passes through an abstraction: the specification of {machines} allows what it does, but code need not do it."));
    }
    trace.notes.extend(root.translations.iter().flat_map(|translation| &translation.trace_map.replaced_loops).map(|place| {
        format!("The loop at {place} is an abstraction: its invariant allows what the run does, but the code need not do it.")
    }));
    trace
}

pub fn columns(root: &BModel, design: &Design) -> Vec<String> {
    let told = rows(root).into_iter().map(|row| row.name);
    told.chain([OPERATION.to_owned()]).chain(trace::leaves(design).map(|(name, ..)| name)).collect()
}

/// A B name stands for the input of the HLL that it is. Other columns are only compared with the
/// run.
pub fn replay(root: &BModel, design: &Design, stored: &Trace) -> anyhow::Result<Replay> {
    let (rows, trace_map) = (rows(root), &root.translations[0].trace_map);
    let inputs = inputs(design, &rows);
    let is_told = |name: &str| rows.iter().any(|row| row.name == name) || name == OPERATION;
    let kept: Vec<usize> = (0..stored.columns.len())
        .filter(|index| {
            inputs.contains_key(&stored.columns[*index].name)
                || !is_told(&stored.columns[*index].name)
        })
        .collect();
    let renamed = |index: &usize| Column {
        name: inputs
            .get(&stored.columns[*index].name)
            .unwrap_or(&stored.columns[*index].name)
            .clone(),
        matters: true,
    };
    let steps = stored
        .steps
        .iter()
        .map(|values| kept.iter().map(|index| values[*index].clone()).collect())
        .collect();
    let given = Trace { columns: kept.iter().map(renamed).collect(), steps, notes: Vec::new() };
    let operations = stored.columns.iter().position(|column| column.name == OPERATION);
    let is_bare = kept.is_empty() && operations.is_some();
    let mut replay =
        if is_bare { Replay::partial(design, &given) } else { Replay::new(design, &given) }?;
    let selector = trace::leaves(design).find(|(name, ..)| {
        trace_map.selector.as_ref().is_some_and(|path| path.strip_prefix("::") == Some(name))
    });
    for (step, name) in operations
        .iter()
        .flat_map(|column| stored.steps.iter().map(|values| &values[*column]))
        .enumerate()
    {
        match (trace_map.operations.iter().position(|operation| operation.name == *name), &selector)
        {
            (Some(index), Some((_, _, leaf))) => replay.fix(leaf, step, Value::Int(index.into())),
            (None, _) if !name.is_empty() && name != "(none)" => {
                anyhow::bail!("`{name}`, at step {step} of the trace, is no operation of the root")
            }
            _ => {}
        }
    }
    let told_names: FxHashMap<&String, &String> =
        inputs.iter().map(|(told, input)| (input, told)).collect();
    for missing in &mut replay.missing {
        if selector.as_ref().is_some_and(|(name, ..)| *name == missing.column) {
            missing.column = OPERATION.to_owned();
            missing.steps.retain(|step| {
                operations.is_none_or(|column| stored.steps[*step][column].is_empty())
            });
        } else if let Some(told) = told_names.get(&missing.column) {
            missing.column.clone_from(told);
        }
    }
    replay.recorded = stored.clone();
    for (index, _) in stored
        .columns
        .iter()
        .enumerate()
        .filter(|(_, column)| inputs.contains_key(&column.name) || !is_told(&column.name))
    {
        replay.recorded.steps.iter_mut().for_each(|values| values[index].clear());
    }
    Ok(replay)
}

/// Each has its bare name, unless another has that too.
fn rows(root: &BModel) -> Vec<Row<'_>> {
    let mut rows = Vec::new();
    for (translation, prefix) in root.translations.iter().zip(["", OTHER]) {
        let mut own = trace_map_rows(&translation.trace_map, prefix.is_empty());
        let mut uses = FxHashMap::<String, usize>::from_iter([(OPERATION.to_owned(), 1)]);
        own.iter()
            .for_each(|row| *uses.entry(row.observed.short_name().to_owned()).or_default() += 1);
        for row in &mut own {
            let short = row.observed.short_name();
            row.name = format!("{prefix}{}", if uses[short] == 1 { short } else { &row.name });
        }
        rows.extend(own);
    }
    rows
}

fn trace_map_rows(trace_map: &TraceMap, with_inputs: bool) -> Vec<Row<'_>> {
    let mut rows = Vec::new();
    for call in &trace_map.operations {
        let values = call.inputs.iter().filter(|_| with_inputs).chain(&call.outputs);
        rows.extend(values.map(|observed| Row {
            name: format!("{}.{}", call.name, observed.name),
            observed,
            call: Some(call),
            is_shown: true,
        }));
    }
    let is_shown =
        trace_map.abstracted.iter().map(|call| call.outputs.len()).sum::<usize>() <= FEW_RESULTS;
    let mut numbers = FxHashMap::<(&str, &str), usize>::default();
    for call in trace_map.abstracted.iter().filter(|call| is_shown || !call.is_query) {
        let number = *numbers
            .entry((&call.machine, &call.name))
            .and_modify(|number| *number += 1)
            .or_insert(1);
        let stem = format!(
            "{}.{}{}",
            call.machine,
            call.name,
            if number > 1 { format!("#{number}") } else { String::new() }
        );
        rows.extend(call.outputs.iter().map(|observed| Row {
            name: format!("{stem}.{}", observed.name),
            observed,
            call: Some(call),
            is_shown,
        }));
    }
    rows.extend(trace_map.variables.iter().map(|variable| &variable.after).map(|observed| Row {
        name: observed.name.clone(),
        observed,
        call: None,
        is_shown: true,
    }));
    rows
}

/// For each row of a call that is just an input of the HLL, that input's name.
fn inputs(design: &Design, rows: &[Row]) -> FxHashMap<String, String> {
    let free = trace::leaves(design).filter(|(_, stream, _)| stream.role == Role::Input);
    let (mut free, cells): (FxHashMap<_, _>, _) =
        (free.map(|(name, _, leaf)| (&leaf.value, name)).collect(), Cells::new(design));
    let input = |row: &Row| match row.observed.paths() {
        [path] if row.call.is_some() => {
            Some((row.name.clone(), free.remove(&cells.term(path, &[])?)?))
        }
        _ => None,
    };
    rows.iter().filter_map(input).collect()
}

/// The design with only the user's streams, and the inputs that a replay needs and no row gives.
fn untold(root: &BModel, design: &Design, rows: &[Row]) -> Design {
    let mut told: FxHashSet<String> = inputs(design, rows).into_values().collect();
    told.extend(
        root.translations[0]
            .trace_map
            .selector
            .iter()
            .map(|path| path.trim_start_matches(':').to_owned()),
    );
    let streams = design.streams.iter().filter(|stream| {
        !root.is_generated(stream.place)
            || (stream.role == Role::Input && !told.contains(&stream.path))
    });
    Design {
        streams: streams.cloned().collect(),
        system: design.system.clone(),
        ..Design::default()
    }
}
