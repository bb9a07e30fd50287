//! Traces in HLL's terms: a column for each scalar of each stream.

use prover::{Step, Term, Value, checker};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Cell, Column, Focus, Trace};
use crate::hll::{Design, Leaf, Role, Slot, Stream};

/// In a model with more scalars than this, a trace leaves out defined streams: first those that it
/// would not show, then all but the outputs.
const MOST_COLUMNS: usize = 2000;

/// A scalar of a stream.
pub(in crate::verify) struct Scalar<'a> {
    /// Such as `A::speed[0, 1]`. No other scalar has it.
    pub name: String,
    pub stream: &'a Stream,
    pub leaf: &'a Leaf,
}

pub(in crate::verify) fn scalars(design: &Design) -> impl Iterator<Item = Scalar<'_>> {
    let all = design.streams.iter().flat_map(|stream| {
        stream.leaves.iter().map(move |leaf| {
            let name = format!("{}{}", stream.path, leaf.suffix);
            Scalar { name, stream, leaf }
        })
    });
    let mut seen = FxHashSet::default();
    all.filter(move |scalar| seen.insert(scalar.name.clone()))
}

impl Trace {
    /// The streams of a design along some steps: inputs, then memories, then defined streams.
    ///
    /// For a property, the trace shows those that it depends on. For a plain run it shows the
    /// inputs, memories and outputs, or all if there is no output.
    pub(in crate::verify) fn of_streams(design: &Design, steps: &[Step], focus: Focus) -> Trace {
        let cone = match focus {
            Focus::Run => None,
            Focus::Counterexample { property } | Focus::Induction { property } => {
                Some(cone_of_influence(design, &design.system.properties[property]))
            }
        };
        let has_outputs = design.streams.iter().any(|stream| stream.is_output);
        let is_shown = |scalar: &Scalar| match &cone {
            Some(cone) => scalar.is_in(cone, design),
            None => !scalar.is_internal() || !has_outputs,
        };

        let mut kept: Vec<Scalar> = scalars(design).collect();
        if kept.len() > MOST_COLUMNS {
            kept.retain(|scalar| is_shown(scalar) || !scalar.is_internal());
        }
        if kept.len() > MOST_COLUMNS {
            kept.retain(|scalar| !scalar.is_internal());
        }
        kept.sort_by_key(|scalar| scalar.stream.role as u8);

        let column =
            |scalar: &Scalar| Column { name: scalar.name.clone(), is_shown: is_shown(scalar) };
        let columns = kept.iter().map(column).collect();
        Trace { columns, steps: cells(design, &kept, steps), ..Trace::default() }
    }
}

impl Scalar<'_> {
    /// Whether it is neither an input, a memory nor an output.
    fn is_internal(&self) -> bool {
        self.stream.role == Role::Defined && !self.stream.is_output
    }

    fn is_in(&self, cone: &FxHashSet<Term>, design: &Design) -> bool {
        let variable = |slot: &Slot| match *slot {
            Slot::Input { index, .. } => design.system.inputs[index].variable.term(),
            Slot::Memory { index, .. } => design.system.memories[index].stream.variable.term(),
        };
        cone.contains(&self.leaf.value)
            || cone.contains(&self.leaf.nil)
            || self.leaf.slots.iter().any(|slot| cone.contains(&variable(slot)))
    }
}

/// For each step, the value of each scalar.
fn cells(design: &Design, scalars: &[Scalar], steps: &[Step]) -> Vec<Vec<Cell>> {
    let terms: Vec<Term> =
        scalars.iter().flat_map(|it| [it.leaf.nil.clone(), it.leaf.value.clone()]).collect();
    let cell = |(scalar, nil_and_value): (&Scalar, &[Option<Value>])| match nil_and_value {
        [Some(Value::Bool(false)), Some(value)] => Cell::of_leaf(scalar.leaf, value),
        _ => Cell::Nil,
    };
    let row = |step: &Step| {
        let values = checker::values(&design.system, step, &terms);
        scalars.iter().zip(values.chunks(2)).map(cell).collect()
    };
    steps.iter().map(row).collect()
}

/// The terms that a property depends on, at any step, but for constants.
fn cone_of_influence(design: &Design, property: &Term) -> FxHashSet<Term> {
    let memories: FxHashMap<_, _> =
        design.system.memories.iter().map(|memory| (&memory.stream.variable, memory)).collect();
    let mut cone = FxHashSet::default();
    let mut pending = vec![property];
    while let Some(term) = pending.pop() {
        let is_constant = term.as_bool().is_some() || term.as_int().is_some();
        if is_constant || !cone.insert(term.clone()) {
            continue;
        }
        pending.extend(term.children());
        if let Some(memory) = term.as_variable().and_then(|variable| memories.get(variable)) {
            pending.extend(memory.initial.iter().chain([&memory.next]));
        }
    }
    cone
}
