//! The JSON form. It is a contract: members may be added, never removed or changed.

use analysis::{Db, Diagnostic};
use serde_json::{Map, Value, json};

use super::{Place, Report};

pub fn render(db: &Db, report: Report) -> Value {
    let diagnostics = report.diagnostics.iter().map(|found| diagnostic(db, found)).collect();
    let head = [("version".to_owned(), json!(1)), ("diagnostics".to_owned(), diagnostics)];
    Value::Object(head.into_iter().chain(report.fields).collect::<Map<_, _>>())
}

fn diagnostic(db: &Db, found: &Diagnostic) -> Value {
    let mut members =
        json!({ "severity": found.severity.name(), "code": found.code, "message": found.message });
    if let Some(help) = &found.help {
        members["help"] = json!(help);
    }
    if !found.related.is_empty() {
        let related = found.related.iter();
        members["related"] =
            related.map(|(at, text)| Place::of(db, *at).join(json!({ "message": text }))).collect();
    }
    Place::of(db, found.place).join(members)
}
