//! Traces as JSON: an object for each step. The reader passes over members that it does not know,
//! and also takes a bare list of steps, or a report of `verify` or `simulate`.

use std::collections::BTreeMap;

use analysis::verify::trace::{Cell, StoredTrace, Trace};
use anyhow::{Context, bail};
use indexmap::{IndexMap, IndexSet};
use schemars::JsonSchema;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;

const VERSION: u64 = 1;

/// A run of a model, as `--trace` writes it to a `.json` file.
#[derive(Serialize, JsonSchema)]
pub struct TraceFile {
    /// The version of this format, which is 1.
    version: u64,
    /// The steps of the run, in order.
    trace: Vec<Step>,
}

/// One step of a run: the value of each stream or B datum, in its own notation. A parameter of a
/// call that is not made is left out.
#[derive(JsonSchema)]
pub struct Step(#[schemars(with = "BTreeMap<String, String>")] IndexMap<String, String>);

/// The steps of a trace, as files and reports hold them.
pub fn steps(trace: &Trace) -> Vec<Step> {
    let step = |cells: &Vec<Cell>| {
        let present = trace.columns.iter().zip(cells).filter(|(_, cell)| **cell != Cell::Absent);
        Step(present.map(|(column, cell)| (column.name.clone(), cell.to_string())).collect())
    };
    trace.steps.iter().map(step).collect()
}

pub(super) fn write(trace: &Trace) -> anyhow::Result<String> {
    let file = TraceFile { version: VERSION, trace: steps(trace) };
    Ok(serde_json::to_string_pretty(&file)? + "\n")
}

pub(super) fn read(text: &str, property: Option<&str>) -> anyhow::Result<StoredTrace> {
    let steps = match serde_json::from_str(text).context("it is not well-formed JSON")? {
        Document::Steps(steps) => steps,
        Document::Object(object) => object.into_steps(property)?,
    };
    let steps: Option<Vec<StoredStep>> = steps.into_iter().map(Lenient::known).collect();
    let steps = steps.context("each step must be an object")?;
    let columns: IndexSet<&String> = steps.iter().flat_map(|step| step.keys()).collect();
    let row = |step: &StoredStep| columns.iter().map(|&name| cell_text(step.get(name))).collect();
    let steps = steps.iter().map(row).collect();
    Ok(StoredTrace { columns: columns.into_iter().cloned().collect(), steps })
}

impl Serialize for Step {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(&self.0)
    }
}

/// What the reader takes.
#[derive(Deserialize)]
#[serde(untagged)]
enum Document {
    Steps(StoredSteps),
    Object(StoredObject),
}

/// A trace file, or a report.
#[derive(Default, Deserialize)]
#[serde(default)]
struct StoredObject {
    version: Lenient<u64>,
    trace: Lenient<StoredSteps>,
    properties: Lenient<Vec<Lenient<StoredProperty>>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct StoredProperty {
    name: Lenient<String>,
    trace: Lenient<StoredSteps>,
}

type StoredSteps = Vec<Lenient<StoredStep>>;

/// Balise writes each value as a string, but a script may well write `true` or `3`.
type StoredStep = serde_json::Map<String, Value>;

/// A member that counts as absent if it has another shape.
#[derive(Deserialize)]
#[serde(untagged)]
enum Lenient<T> {
    Known(T),
    Other(IgnoredAny),
}

impl StoredObject {
    /// Its own steps, or else the shortest of its properties that have this name.
    fn into_steps(self, name: Option<&str>) -> anyhow::Result<StoredSteps> {
        if let Some(version) = self.version.known().filter(|version| *version > VERSION) {
            bail!("it is of version {version}, from a later release of Balise");
        }
        let properties = self.properties.known().unwrap_or_default();
        let traces = properties.into_iter().filter_map(|property| {
            let StoredProperty { name: own, trace } = property.known()?;
            trace.known().filter(|_| name.is_none() || own.known().as_deref() == name)
        });
        match (self.trace.known().or_else(|| traces.min_by_key(Vec::len)), name) {
            (Some(steps), _) => Ok(steps),
            (None, Some(name)) => bail!("it has no trace for `{name}`"),
            (None, None) => bail!("it has no `trace`, and no property with one"),
        }
    }
}

impl<T> Lenient<T> {
    fn known(self) -> Option<T> {
        match self {
            Lenient::Known(value) => Some(value),
            Lenient::Other(IgnoredAny) => None,
        }
    }
}

impl<T> Default for Lenient<T> {
    fn default() -> Lenient<T> {
        Lenient::Other(IgnoredAny)
    }
}

fn cell_text(value: Option<&Value>) -> String {
    match value {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(text)) => text.trim().to_owned(),
        Some(other) => other.to_string(),
    }
}
