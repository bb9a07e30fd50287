//! Runs as tables of text: shown, written as JSON, CSV or VCD, and read back.

mod csv;
mod json;
mod replay;
mod table;
#[cfg(test)]
mod tests;
mod vcd;

use std::path::Path;

use analysis::hll::{Design, Leaf, Role, Slot, Stream};
use analysis::prover::{Step, Term, Value, checker};
use anyhow::{Context, bail};
pub use replay::Replay;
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Json,
    Csv,
    Vcd,
}

impl Form {
    pub fn of(path: &Path) -> anyhow::Result<Form> {
        match path
            .extension()
            .map(|extension| extension.to_string_lossy().to_lowercase())
            .as_deref()
        {
            Some("json") => Ok(Form::Json),
            Some("csv") => Ok(Form::Csv),
            Some("vcd") => Ok(Form::Vcd),
            _ => bail!("`{}` must end in .json, .csv or .vcd", path.display()),
        }
    }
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

    /// Reads a trace in any of the three forms, whatever the file is called. Columns get the
    /// spelling of the known names that they resemble. Of a report of `verify`, it takes the
    /// named property's trace, or the shortest.
    pub fn read(path: &Path, known: &[String], property: Option<&str>) -> anyhow::Result<Trace> {
        let read = || Trace::parse(&crate::disk::read(path)?.0, known, property);
        read().with_context(|| format!("cannot read the trace `{}`", path.display()))
    }

    pub fn write(&self, path: &Path) -> anyhow::Result<()> {
        crate::disk::write_output(path, self.render(Form::of(path)?)?)
    }

    fn render(&self, form: Form) -> anyhow::Result<String> {
        match form {
            Form::Json => Ok(json::write(self)),
            Form::Csv => csv::write(self),
            Form::Vcd => Ok(vcd::write(self)),
        }
    }

    fn parse(text: &str, known: &[String], property: Option<&str>) -> anyhow::Result<Trace> {
        let names = Names::new(known);
        let mut trace = match text.trim_start().chars().next() {
            None => bail!("it is empty"),
            Some('{' | '[') => json::read(text, property)?,
            Some('$') if text.contains("$enddefinitions") => vcd::read(text)?,
            Some(_) => csv::read(text, &names)?,
        };
        let mut seen = FxHashSet::default();
        for column in &mut trace.columns {
            if let Some(name) = names.find(&column.name) {
                column.name = name.to_owned();
                if !seen.insert(name) {
                    bail!("it has two columns for `{name}`");
                }
            }
        }
        if trace.steps.is_empty() {
            bail!("it has no steps");
        }
        Ok(trace)
    }

    fn new(names: impl IntoIterator<Item = String>, steps: Vec<Vec<String>>) -> Trace {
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
struct Names<'a> {
    exact: FxHashSet<&'a str>,
    /// By the name without spaces, and then without case and quotes too. `None` where several fit.
    loose: [FxHashMap<String, Option<&'a str>>; 2],
}

impl<'a> Names<'a> {
    fn new(names: impl IntoIterator<Item = &'a (impl AsRef<str> + ?Sized + 'a)>) -> Names<'a> {
        let exact: FxHashSet<&str> = names.into_iter().map(AsRef::as_ref).collect();
        let mut loose = [FxHashMap::default(), FxHashMap::default()];
        for &name in &exact {
            for (table, key) in loose.iter_mut().zip(Names::keys(name)) {
                table.entry(key).and_modify(|only| *only = None).or_insert(Some(name));
            }
        }
        Names { exact, loose }
    }

    fn find(&self, text: &str) -> Option<&'a str> {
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
