//! SARIF 2.1.0, which code-scanning services read.

use std::collections::BTreeSet;
use std::fmt::Write;

use analysis::{Db, Diagnostic, Location, Severity};
use serde_json::{Value, json};

use super::{Place, Report};

pub fn render(db: &Db, report: &Report) -> Value {
    let findings =
        report.findings.iter().map(|finding| (&finding.diagnostic, finding.details.as_str()));
    let all: Vec<_> = report.diagnostics.iter().map(|found| (found, "")).chain(findings).collect();
    let codes: BTreeSet<&str> = all.iter().map(|(found, _)| found.code).collect();
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": {
                "name": "Balise",
                "version": env!("CARGO_PKG_VERSION"),
                "rules": codes.iter().map(|code| json!({ "id": code })).collect::<Value>(),
            } },
            "columnKind": "unicodeCodePoints",
            "results": all.iter().map(|(found, details)| result(db, found, details)).collect::<Value>(),
        }],
    })
}

fn result(db: &Db, found: &Diagnostic, details: &str) -> Value {
    let parts =
        [found.message.as_str(), found.help.as_deref().unwrap_or_default(), details.trim_end()];
    let text = parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n");
    let related = found.related.iter().enumerate().map(
        |(id, (place, text))| json!({ "id": id, "physicalLocation": physical(db, *place), "message": message(text) }),
    );
    json!({
        "ruleId": found.code,
        "level": match found.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Info | Severity::Hint => "note",
        },
        "message": message(&text),
        "locations": [{ "physicalLocation": physical(db, found.place) }],
        "relatedLocations": related.collect::<Value>(),
    })
}

/// In SARIF's plain text, `[text](target)` is a link, and B writes `r[S](x)`.
fn message(text: &str) -> Value {
    json!({ "text": text.replace("](", "\\](") })
}

fn physical(db: &Db, location: Location) -> Value {
    let Place { file, line, column, end_line, end_column } = Place::of(db, location);
    let mut uri = String::new();
    for byte in file.bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            uri.push(byte.into());
        } else {
            let _ = write!(uri, "%{byte:02X}");
        }
    }
    json!({
        "artifactLocation": { "uri": uri },
        "region": { "startLine": line, "startColumn": column, "endLine": end_line, "endColumn": end_column },
    })
}
