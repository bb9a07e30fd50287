//! Runs as tables, with a column for each stream and a row for each step.

pub(super) mod b_terms;
mod replay;

use crate::hll::{Design, Leaf, Role, Slot, Stream};
use prover::{Step, Term, Value, checker};
pub use replay::{Replay, integer};
use rustc_hash::{FxHashMap, FxHashSet};

/// How an undefined value is written.
pub const NIL: &str = "nil";

/// In a model with more scalars than this, a trace leaves out the defined streams that do not
/// matter.
const MOST_COLUMNS: usize = 2000;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Trace {
    pub columns: Vec<Column>,
    /// For each step, a value for each column. An empty one is absent.
    pub steps: Vec<Vec<String>>,
    /// Lines that a reader should see with the table.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    pub name: String,
    /// Whether the table shows it. Files hold every column.
    pub matters: bool,
}

impl Trace {
    /// The streams of a design along a run: inputs, then memories, then defined streams. Those
    /// matter that the property at this index depends on; without one, the inputs, memories and
    /// outputs, or all if there is no output.
    pub fn of_run(design: &Design, steps: &[Step], property: Option<usize>) -> Trace {
        let cone = property.map(|index| cone(design, &design.system.properties[index]));
        let has_outputs = design.streams.iter().any(|stream| stream.is_output);
        let is_own = |stream: &Stream| stream.role != Role::Defined || stream.is_output;
        let matters = |stream: &Stream, leaf: &Leaf| match &cone {
            Some(cone) => {
                let variable = |slot: &Slot| match *slot {
                    Slot::Input { index, .. } => design.system.inputs[index].variable.term(),
                    Slot::Memory { index, .. } => {
                        design.system.memories[index].stream.variable.term()
                    }
                };
                cone.contains(&leaf.value)
                    || cone.contains(&leaf.nil)
                    || leaf.slots.iter().any(|slot| cone.contains(&variable(slot)))
            }
            None => is_own(stream) || !has_outputs,
        };
        let mut kept: Vec<_> = leaves(design)
            .map(|(name, stream, leaf)| {
                (Column { name, matters: matters(stream, leaf) }, stream, leaf)
            })
            .collect();
        if kept.len() > MOST_COLUMNS {
            kept.retain(|(column, stream, _)| column.matters || is_own(stream));
        }
        if kept.len() > MOST_COLUMNS {
            kept.retain(|(_, stream, _)| is_own(stream));
        }
        kept.sort_by_key(|(_, stream, _)| stream.role as u8);
        let terms: Vec<_> =
            kept.iter().flat_map(|(.., leaf)| [leaf.nil.clone(), leaf.value.clone()]).collect();
        let row = |step| {
            let show = |((.., leaf), pair): (&(_, _, &Leaf), &[Option<Value>])| match pair {
                [Some(Value::Bool(false)), Some(value)] => leaf.show(value),
                _ => NIL.to_owned(),
            };
            kept.iter()
                .zip(checker::values(&design.system, step, &terms).chunks(2))
                .map(show)
                .collect()
        };
        Trace {
            steps: steps.iter().map(row).collect(),
            columns: kept.into_iter().map(|kept| kept.0).collect(),
            notes: Vec::new(),
        }
    }

    pub fn new(names: impl IntoIterator<Item = String>, steps: Vec<Vec<String>>) -> Trace {
        Trace {
            columns: names.into_iter().map(|name| Column { name, matters: true }).collect(),
            steps,
            notes: Vec::new(),
        }
    }
}

/// Each scalar of a design under its full name, which no other has.
pub fn leaves(design: &Design) -> impl Iterator<Item = (String, &Stream, &Leaf)> {
    let mut seen = FxHashSet::default();
    let streams = design
        .streams
        .iter()
        .flat_map(|stream| stream.leaves.iter().map(move |leaf| (stream, leaf)));
    streams
        .map(|(stream, leaf)| (format!("{}{}", stream.path, leaf.suffix), stream, leaf))
        .filter(move |it| seen.insert(it.0.clone()))
}

pub fn is_true(design: &Design, step: &Step, term: &Term) -> bool {
    checker::values(&design.system, step, std::slice::from_ref(term)) == [Some(Value::Bool(true))]
}

/// The terms that one depends on, at any step, but for constants.
fn cone(design: &Design, root: &Term) -> FxHashSet<Term> {
    let memories: FxHashMap<_, _> =
        design.system.memories.iter().map(|memory| (&memory.stream.variable, memory)).collect();
    let (mut found, mut pending) = (FxHashSet::default(), vec![root]);
    while let Some(term) = pending.pop() {
        if term.as_bool().is_none() && term.as_int().is_none() && found.insert(term.clone()) {
            let memory = term.as_variable().and_then(|variable| memories.get(variable));
            pending.extend(term.children().chain(
                memory.into_iter().flat_map(|memory| memory.initial.iter().chain([&memory.next])),
            ));
        }
    }
    found
}

/// Finds a name as it is spelt or, if only one fits, whatever its case, spaces and quotes.
pub struct Names<'a> {
    exact: FxHashSet<&'a str>,
    /// By the name without spaces, and then without case and quotes too. `None` where several fit.
    loose: [FxHashMap<String, Option<&'a str>>; 2],
}

impl<'a> Names<'a> {
    pub fn new(names: impl IntoIterator<Item = &'a (impl AsRef<str> + ?Sized + 'a)>) -> Names<'a> {
        let exact: FxHashSet<&str> = names.into_iter().map(AsRef::as_ref).collect();
        let mut loose = [FxHashMap::default(), FxHashMap::default()];
        for &name in &exact {
            for (table, key) in loose.iter_mut().zip(Names::keys(name)) {
                table.entry(key).and_modify(|only| *only = None).or_insert(Some(name));
            }
        }
        Names { exact, loose }
    }

    pub fn find(&self, text: &str) -> Option<&'a str> {
        self.exact.get(text).copied().or_else(|| {
            self.loose.iter().zip(Names::keys(text)).find_map(|(table, key)| *table.get(&key)?)
        })
    }

    fn keys(name: &str) -> [String; 2] {
        let packed = name
            .trim()
            .trim_start_matches("::")
            .replace(|it: char| it.is_whitespace() || matches!(it, '\u{feff}' | '\u{200b}'), "");
        let plain = packed.to_lowercase().replace(['\'', '"'], "");
        [packed, plain]
    }
}
