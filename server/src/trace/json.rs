//! Traces as JSON: an object for each step. Every later release must read what an earlier one
//! wrote, so a reader passes over members that it does not know.

use anyhow::{Context, bail};
use indexmap::IndexSet;
use serde_json::{Map, Value, json};

use super::Trace;

const VERSION: u64 = 1;

/// The list of steps, as reports hold it.
pub fn steps(trace: &Trace) -> Value {
    let step = |values: &Vec<String>| {
        let present = trace.columns.iter().zip(values).filter(|(_, value)| !value.is_empty());
        present.map(|(column, value)| (column.name.clone(), json!(value))).collect::<Map<_, _>>()
    };
    trace.steps.iter().map(step).collect()
}

pub fn write(trace: &Trace) -> String {
    format!("{:#}\n", json!({ "version": VERSION, "trace": steps(trace) }))
}

pub fn read(text: &str, property: Option<&str>) -> anyhow::Result<Trace> {
    let document: Value = serde_json::from_str(text).context("it is not well-formed JSON")?;
    if let Some(version) = document["version"].as_u64().filter(|&version| version > VERSION) {
        bail!("it is of version {version}, from a later release of Balise");
    }
    let of_properties = document["properties"].as_array().into_iter().flatten();
    let of_properties =
        of_properties.filter(|found| property.is_none_or(|name| found["name"] == name));
    let shortest =
        of_properties.filter_map(|found| found["trace"].as_array()).min_by_key(|steps| steps.len());
    let Some(steps) = document.as_array().or(document["trace"].as_array()).or(shortest) else {
        match property {
            Some(name) => bail!("it has no trace for `{name}`"),
            None => bail!("it has no `trace`, and no property with one"),
        }
    };
    let steps = steps
        .iter()
        .map(Value::as_object)
        .collect::<Option<Vec<_>>>()
        .context("each step must be an object")?;
    let names: IndexSet<&String> = steps.iter().flat_map(|step| step.keys()).collect();
    let cell = |value: Option<&Value>| match value {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(text)) => text.trim().to_owned(),
        Some(other) => other.to_string(),
    };
    let rows =
        steps.iter().map(|step| names.iter().map(|&name| cell(step.get(name))).collect()).collect();
    Ok(Trace::new(names.into_iter().cloned(), rows))
}
