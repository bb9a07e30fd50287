//! SARIF 2.1.0, which code-scanning services read. The types have the standard's names.

use std::collections::BTreeSet;
use std::fmt::Write;

use analysis::{Db, Diagnostic, Severity};
use serde::Serialize;

use super::{Place, Report};

#[derive(Serialize)]
pub struct SarifLog {
    #[serde(rename = "$schema")]
    schema: &'static str,
    version: &'static str,
    runs: [Run; 1],
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Run {
    tool: Tool,
    column_kind: &'static str,
    results: Vec<SarifResult>,
}

#[derive(Serialize)]
struct Tool {
    driver: ToolComponent,
}

#[derive(Serialize)]
struct ToolComponent {
    name: &'static str,
    version: &'static str,
    rules: Vec<ReportingDescriptor>,
}

#[derive(Serialize)]
struct ReportingDescriptor {
    id: &'static str,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct SarifResult {
    rule_id: &'static str,
    level: Level,
    message: Message,
    locations: [Location; 1],
    related_locations: Vec<RelatedLocation>,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Level {
    Error,
    Warning,
    Note,
}

#[derive(Serialize)]
struct Message {
    text: String,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Location {
    physical_location: PhysicalLocation,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct RelatedLocation {
    id: usize,
    physical_location: PhysicalLocation,
    message: Message,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct PhysicalLocation {
    artifact_location: ArtifactLocation,
    region: Region,
}

#[derive(Serialize)]
struct ArtifactLocation {
    uri: String,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Region {
    start_line: u32,
    start_column: u32,
    end_line: u32,
    end_column: u32,
}

impl SarifLog {
    pub fn new(db: &Db, report: &Report) -> SarifLog {
        let results: Vec<_> =
            report.entries().map(|(found, details)| SarifResult::new(db, found, details)).collect();
        let codes: BTreeSet<_> = results.iter().map(|result| result.rule_id).collect();
        let driver = ToolComponent {
            name: "Balise",
            version: env!("CARGO_PKG_VERSION"),
            rules: codes.into_iter().map(|id| ReportingDescriptor { id }).collect(),
        };
        SarifLog {
            schema: "https://json.schemastore.org/sarif-2.1.0.json",
            version: "2.1.0",
            runs: [Run { tool: Tool { driver }, column_kind: "unicodeCodePoints", results }],
        }
    }
}

impl SarifResult {
    fn new(db: &Db, found: &Diagnostic, details: &str) -> SarifResult {
        let help = found.help.as_deref().unwrap_or_default();
        let mut paragraphs = vec![found.message.as_str(), help, details.trim_end()];
        paragraphs.retain(|paragraph| !paragraph.is_empty());
        let related = found.related.iter().enumerate().map(|(id, (place, text))| RelatedLocation {
            id,
            physical_location: PhysicalLocation::new(db, *place),
            message: Message::new(text),
        });
        SarifResult {
            rule_id: found.code,
            level: match found.severity {
                Severity::Error => Level::Error,
                Severity::Warning => Level::Warning,
                Severity::Info | Severity::Hint => Level::Note,
            },
            message: Message::new(&paragraphs.join("\n")),
            locations: [Location { physical_location: PhysicalLocation::new(db, found.place) }],
            related_locations: related.collect(),
        }
    }
}

impl Message {
    /// In SARIF's plain text, `[text](target)` is a link, and B writes `r[S](x)`.
    fn new(text: &str) -> Message {
        Message { text: text.replace("](", "\\](") }
    }
}

impl PhysicalLocation {
    fn new(db: &Db, location: analysis::Location) -> PhysicalLocation {
        let Place { file, line, column, end_line, end_column } = Place::of(db, location);
        PhysicalLocation {
            artifact_location: ArtifactLocation { uri: percent_encoded(&file) },
            region: Region { start_line: line, start_column: column, end_line, end_column },
        }
    }
}

fn percent_encoded(path: &str) -> String {
    let mut uri = String::new();
    for byte in path.bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            uri.push(byte.into());
        } else {
            let _ = write!(uri, "%{byte:02X}");
        }
    }
    uri
}
