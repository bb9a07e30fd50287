//! Generates the JSON Schemas under `docs/schemas`, and checks that the committed files are fresh.
//! `UPDATE_EXPECT=1 cargo test schemas` writes them again.

use std::path::Path;

use expect_test::expect_file;
use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use schemars::{JsonSchema, Schema};
use serde_json::Value;

#[test]
fn the_schema_of_reports_is_fresh() {
    check::<crate::report::json::Report>("report.json");
}

#[test]
fn the_schema_of_traces_is_fresh() {
    check::<crate::trace::json::TraceFile>("trace.json");
}

#[test]
fn the_schema_of_the_protocol_is_fresh() {
    check::<crate::lsp::extensions::Extensions>("protocol.json");
}

fn check<T: JsonSchema>(name: &str) {
    let schema = SchemaSettings::draft2020_12()
        .for_serialize()
        .with_transform(RecursiveTransform(tidy))
        .into_generator()
        .into_root_schema_for::<T>();
    let text = format!("{:#}\n", schema.as_value());
    // A later release may add members, and a reader's copy of the schema must still accept them.
    for closing in [r#""additionalProperties": false"#, r#""unevaluatedProperties": false"#] {
        assert!(!text.contains(closing), "{name} has {closing}");
    }
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/schemas");
    expect_file![folder.join(name)].assert_eq(&text);
}

/// Removes what only reflects how the types are written in Rust.
fn tidy(schema: &mut Schema) {
    // Integers have formats such as `uint32`, which JSON Schema does not define.
    schema.remove("format");
    if let Some(Value::String(description)) = schema.get_mut("description") {
        *description = description.replace('\n', " ");
    }
    let required = schema.get("required").and_then(Value::as_array).cloned().unwrap_or_default();
    let Some(Value::Object(members)) = schema.get_mut("properties") else { return };
    for (name, member) in members {
        if !required.iter().any(|required| required == name) {
            forbid_null(member);
        }
    }
}

/// An optional member is left out when it has no value, but schemars lets every `Option` be null.
fn forbid_null(member: &mut Value) {
    let Value::Object(member) = member else { return };
    if let Some(Value::Array(types)) = member.get("type")
        && let [only, null] = &types[..]
        && null == "null"
    {
        member["type"] = only.clone();
    }
    if let Some(Value::Array(choices)) = member.get("anyOf")
        && let [Value::Object(only), null] = &choices[..]
        && null["type"] == "null"
    {
        member.extend(only.clone());
        member.shift_remove("anyOf");
    }
}
