//! Traces in B terms: for each cycle the operation, its inputs and outputs, the results of
//! specifications, and the variables at its end. The user's HLL streams come after these.

use indexmap::IndexSet;
use prover::{Step, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::NO_OPERATION;
use super::replay::RecordedColumn;
use super::streams::Scalar;
use super::{
    Cell, CodeRun, Column, Focus, NamedValue, Note, Replay, ReplayError, StoredTrace, Trace,
    scalars,
};
use crate::hll::{Design, Role};
use crate::translate::SECOND_PREFIX;
use crate::translate::{Cells, Observed, ObservedCall, ObservedVariable, Reader, TraceMap};
use crate::verify::BModel;

/// The name of the column of the root's operation.
const OPERATION: &str = "operation";

/// With more results of specifications than this, a table for reading shows none of them.
const MOST_RESULTS: usize = 12;

pub(in crate::verify) fn trace(
    model: &BModel,
    design: &Design,
    steps: &[Step],
    focus: Focus,
) -> Trace {
    let layout = Layout::new(model);
    let cells = Cells::new(design);
    let streams = layout.hll_trace(design, steps, focus);

    let mut trace = Trace::default();
    trace.columns.push(Column { name: OPERATION.into(), is_shown: true });
    for BColumn { name, is_shown, .. } in &layout.columns {
        trace.columns.push(Column { name: name.clone(), is_shown: *is_shown });
    }
    trace.columns.extend(streams.columns);

    let mut machines = IndexSet::new();
    for (step, of_streams) in steps.iter().zip(streams.steps) {
        cells.at(step, |read| {
            trace.steps.push(layout.cells(read).chain(of_streams).collect());
            let calls = model.trace_maps().flat_map(|trace_map| &trace_map.abstracted);
            machines.extend(calls.filter(|call| call.is_made(read)).map(|call| &call.machine));
        });
    }
    for (index, column) in trace.columns.iter_mut().enumerate() {
        column.is_shown &= trace.steps.iter().any(|cells| cells[index] != Cell::Absent);
    }

    if let Some(first) = steps.first() {
        trace.notes = cells.at(first, |read| layout.start_notes(read, focus));
    }
    if !machines.is_empty() {
        let machines = machines.into_iter().cloned().collect();
        trace.notes.push(Note::Specifications { machines });
    }
    for place in model.trace_maps().flat_map(|trace_map| &trace_map.replaced_loops) {
        trace.notes.push(Note::ReplacedLoop { place: place.clone() });
    }
    if let Focus::Counterexample { .. } = focus {
        let assignments = model.root_translation().assignments.clone();
        trace.code = Some(CodeRun::new(assignments, design, steps));
    }
    trace
}

/// The names that a stored trace may have for its columns.
pub(in crate::verify) fn columns(model: &BModel, design: &Design) -> Vec<String> {
    let of_b = Layout::new(model).columns.into_iter().map(|column| column.name);
    let of_hll = scalars(design).map(|scalar| scalar.name);
    of_b.chain([OPERATION.to_owned()]).chain(of_hll).collect()
}

/// A column of the B that is an input of the HLL fixes that input. The others are only compared
/// with the run.
pub(in crate::verify) fn replay(
    model: &BModel,
    design: &Design,
    stored: &StoredTrace,
) -> Result<Replay, ReplayError> {
    let layout = Layout::new(model);
    let inputs = layout.inputs(design);
    let (compared, given): (Vec<usize>, Vec<usize>) =
        (0..stored.columns.len()).partition(|index| {
            let name = &stored.columns[*index];
            layout.has_column(name) && !inputs.contains_key(name)
        });
    let hll_name = |name: &String| inputs.get(name).unwrap_or(name).clone();
    let select = |texts: &Vec<String>| given.iter().map(|index| texts[*index].clone()).collect();
    let in_hll_terms = StoredTrace {
        columns: given.iter().map(|index| hll_name(&stored.columns[*index])).collect(),
        steps: stored.steps.iter().map(select).collect(),
    };
    let operation_column = stored.columns.iter().position(|name| name == OPERATION);
    let operations: Vec<&str> = match operation_column {
        Some(column) => stored.steps.iter().map(|texts| texts[column].as_str()).collect(),
        None => Vec::new(),
    };

    // A list of operations alone is a trace too.
    let mut replay = if given.is_empty() && operation_column.is_some() {
        Replay::partial(design, &in_hll_terms)?
    } else {
        Replay::new(design, &in_hll_terms)?
    };
    let selector = layout.selector(design);
    layout.fix_operations(&mut replay, selector.as_ref(), &operations)?;

    // The notes of the replay speak of the columns by their names in the B.
    let b_names: FxHashMap<&String, &String> = inputs.iter().map(|(b, hll)| (hll, b)).collect();
    for open in &mut replay.open {
        if selector.as_ref().is_some_and(|selector| selector.name == open.name) {
            open.name = OPERATION.to_owned();
            open.steps.retain(|step| operations.get(*step).is_none_or(|name| name.is_empty()));
        } else if let Some(b_name) = b_names.get(&open.name) {
            open.name.clone_from(b_name);
        }
    }
    replay.recorded =
        compared.into_iter().map(|index| RecordedColumn::as_text(stored, index)).collect();
    Ok(replay)
}

/// The columns that the B gives a trace, after that of the operation.
struct Layout<'a> {
    model: &'a BModel,
    root: &'a TraceMap,
    columns: Vec<BColumn<'a>>,
}

struct BColumn<'a> {
    name: String,
    observed: &'a Observed,
    /// The call that must be made for it to have a value. A variable has none.
    call: Option<&'a ObservedCall>,
    is_shown: bool,
}

/// Which of the implementations of a comparison.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Root,
    Second,
}

impl<'a> Layout<'a> {
    fn new(model: &'a BModel) -> Layout<'a> {
        let sides = model.trace_maps().zip([Side::Root, Side::Second]);
        let columns = sides.flat_map(|(trace_map, side)| columns_of(trace_map, side)).collect();
        Layout { model, root: &model.root_translation().trace_map, columns }
    }

    fn has_column(&self, name: &str) -> bool {
        name == OPERATION || self.columns.iter().any(|column| column.name == name)
    }

    /// The operation of one step, and its cell for each column.
    fn cells(&self, read: Reader) -> impl Iterator<Item = Cell> {
        let operation = match self.root.operations.iter().find(|call| call.is_made(read)) {
            Some(operation) => Cell::Name(operation.name.as_str().into()),
            None => Cell::NoOperation,
        };
        let cell = move |column: &BColumn| match column.call {
            Some(call) if !call.is_made(read) => Cell::Absent,
            _ => Cell::of_observed(column.observed, read),
        };
        std::iter::once(operation).chain(self.columns.iter().map(cell))
    }

    /// The variables and the free constants, as the first step finds them.
    fn start_notes(&self, read: Reader, focus: Focus) -> Vec<Note> {
        let named = |name: &str, observed: &Observed| NamedValue {
            name: name.to_owned(),
            value: Cell::of_observed(observed, read),
        };
        let variables: Vec<NamedValue> = (self.columns.iter())
            .filter(|column| column.call.is_none())
            .zip(&self.root.variables)
            .map(|(column, variable)| named(&column.name, &variable.before))
            .collect();
        let constants: Vec<NamedValue> =
            self.root.constants.iter().map(|constant| named(&constant.name, constant)).collect();

        let mut notes = Vec::new();
        if !variables.is_empty() {
            notes.push(match focus {
                Focus::Run | Focus::Counterexample { .. } => Note::InitialState(variables),
                Focus::Induction { .. } => Note::InductionState(variables),
            });
        }
        if !constants.is_empty() {
            notes.push(Note::Constants(constants));
        }
        notes
    }

    /// The user's streams, and the inputs that a replay needs and no column of the B gives. Only
    /// the user's are shown.
    fn hll_trace(&self, design: &Design, steps: &[Step], focus: Focus) -> Trace {
        let mut given_by_b: FxHashSet<String> = self.inputs(design).into_values().collect();
        if let Some(path) = &self.root.selector {
            given_by_b.insert(path.trim_start_matches(':').to_owned());
        }
        let streams = design.streams.iter().filter(|stream| {
            !self.model.is_generated(stream.place)
                || (stream.role == Role::Input && !given_by_b.contains(&stream.path))
        });
        let rest = Design {
            streams: streams.cloned().collect(),
            system: design.system.clone(),
            ..Design::default()
        };
        let of_user: FxHashSet<String> = scalars(design)
            .filter(|scalar| !self.model.is_generated(scalar.stream.place))
            .map(|scalar| scalar.name)
            .collect();
        let mut trace = Trace::of_streams(&rest, steps, focus);
        for column in &mut trace.columns {
            column.is_shown &= of_user.contains(&column.name);
        }
        trace
    }

    /// For each parameter of a call that is just an input of the HLL, by the name of its column,
    /// the name of that input. Each input stands for the first such parameter only.
    fn inputs(&self, design: &Design) -> FxHashMap<String, String> {
        let mut free: FxHashMap<_, _> = scalars(design)
            .filter(|scalar| scalar.stream.role == Role::Input)
            .map(|scalar| (&scalar.leaf.value, scalar.name))
            .collect();
        let cells = Cells::new(design);
        let mut inputs = FxHashMap::default();
        for column in self.columns.iter().filter(|column| column.call.is_some()) {
            if let [path] = column.observed.paths()
                && let Some(input) = cells.term(path, &[]).and_then(|term| free.remove(&term))
            {
                inputs.insert(column.name.clone(), input);
            }
        }
        inputs
    }

    /// The input that chooses among the operations of the root, if there are several.
    fn selector<'d>(&self, design: &'d Design) -> Option<Scalar<'d>> {
        let name = self.root.selector.as_ref()?.strip_prefix("::")?;
        scalars(design).find(|scalar| scalar.name == name)
    }

    /// `names` has the text of the operation's column, for each step.
    fn fix_operations(
        &self,
        replay: &mut Replay,
        selector: Option<&Scalar>,
        names: &[&str],
    ) -> Result<(), ReplayError> {
        for (step, &name) in names.iter().enumerate() {
            match self.root.operations.iter().position(|operation| operation.name == name) {
                Some(index) => {
                    if let Some(selector) = selector {
                        replay.fix(selector.leaf, step, &Value::Int(index.into()));
                    }
                }
                None if name.is_empty() || name == NO_OPERATION => {}
                None => return Err(ReplayError::UnknownOperation { name: name.into(), step }),
            }
        }
        Ok(())
    }
}

/// The columns of one translation. Each has its bare name, unless another has that too.
fn columns_of(trace_map: &TraceMap, side: Side) -> Vec<BColumn<'_>> {
    let mut columns = parameter_columns(trace_map, side);
    columns.extend(result_columns(trace_map));
    for ObservedVariable { after: observed, .. } in &trace_map.variables {
        columns.push(BColumn { name: observed.name.clone(), observed, call: None, is_shown: true });
    }

    let mut uses = FxHashMap::from_iter([(OPERATION, 1)]);
    for column in &columns {
        *uses.entry(column.observed.short_name()).or_default() += 1;
    }
    let prefix = if side == Side::Second { SECOND_PREFIX } else { "" };
    for column in &mut columns {
        let bare = column.observed.short_name();
        column.name = format!("{prefix}{}", if uses[bare] == 1 { bare } else { &column.name });
    }
    columns
}

/// The inputs and outputs of the root's operations. Both sides have the same inputs.
fn parameter_columns(trace_map: &TraceMap, side: Side) -> Vec<BColumn<'_>> {
    let mut columns = Vec::new();
    for call in &trace_map.operations {
        let inputs: &[Observed] = if side == Side::Root { &call.inputs } else { &[] };
        for observed in inputs.iter().chain(&call.outputs) {
            let name = format!("{}.{}", call.name, observed.name);
            columns.push(BColumn { name, observed, call: Some(call), is_shown: true });
        }
    }
    columns
}

/// The results of the calls of specifications, such as `Sensor.read#2.value` for a second call.
/// Where there are many, those that arguments and state decide are left out altogether.
fn result_columns(trace_map: &TraceMap) -> Vec<BColumn<'_>> {
    let results: usize = trace_map.abstracted.iter().map(|call| call.outputs.len()).sum();
    let is_shown = results <= MOST_RESULTS;
    let mut numbers = FxHashMap::<String, usize>::default();
    let mut columns = Vec::new();
    for call in trace_map.abstracted.iter().filter(|call| is_shown || !call.is_query) {
        let mut stem = format!("{}.{}", call.machine, call.name);
        let number = numbers.entry(stem.clone()).or_default();
        *number += 1;
        if *number > 1 {
            stem = format!("{stem}#{number}");
        }
        for observed in &call.outputs {
            let name = format!("{stem}.{}", observed.name);
            columns.push(BColumn { name, observed, call: Some(call), is_shown });
        }
    }
    columns
}
