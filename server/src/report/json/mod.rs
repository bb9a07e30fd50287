//! The JSON report, as types. It is a contract: members may be added, never removed or changed.
//!
//! The doc comments here become the descriptions in `docs/schemas/report.json`, and the order of
//! the fields is the order of the members.

mod comparison;
mod obligations;
mod properties;
mod translation;

use analysis::Db;
use schemars::JsonSchema;
use serde::Serialize;

pub use self::comparison::Comparison;
pub use self::obligations::{Obligation, Statistics, Verdict};
pub use self::properties::{Interpreter, Property, PropertyKind};
pub use self::translation::{Claim, SourceMapping, ValidationEntry};
use super::Place;
use crate::trace::json::Step;

/// The version of the contract.
const VERSION: u32 = 1;

/// The one object that a command prints with `--format json`.
#[derive(Serialize, JsonSchema)]
pub struct Report {
    /// The version of this format, which is 1.
    version: u32,
    /// What checking found. A refuted obligation or a falsified property is not repeated here.
    diagnostics: Vec<Diagnostic>,
    #[serde(flatten)]
    members: Members,
}

/// The members that only some commands give.
#[derive(Default, Serialize, JsonSchema)]
pub struct Members {
    /// From `obligations` and `prove`: the proof obligations.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub obligations: Option<Vec<Obligation>>,
    /// From `prove`: the verdicts, counted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub statistics: Option<Statistics>,
    /// From `fmt`: the files that were formatted or, with `--check`, that would be.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub changed: Option<Vec<String>>,
    /// From `diagram`: the diagram, in Mermaid or DOT.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diagram: Option<String>,
    /// From `decompose`: the files that were written.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub written: Option<Vec<String>>,
    /// From `astd machine`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub machine: Option<MachineText>,
    /// From `astd compare`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comparison: Option<Comparison>,
    /// From `translate --list-operations`: the operations of the root.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub operations: Option<Vec<String>>,
    /// From `translate --validate`: its goals, with their verdicts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub validation: Option<Vec<ValidationEntry>>,
    /// From `translate`: the text of the HLL.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hll: Option<String>,
    /// From `verify` and `equiv`: every property. From `simulate`: those that the run breaks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub properties: Option<Vec<Property>>,
    /// From `verify`, on a folder with several models: the verdicts of each. `properties` and
    /// `assumptions` then hold those of all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub models: Option<Vec<Model>>,
    /// From `simulate`: the steps of the run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trace: Option<Vec<Step>>,
    /// From `simulate`: sentences on the run, and on where it departs from `--inputs`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub notes: Option<Vec<String>>,
    /// From `verify`, `equiv`, `simulate` and `translate`: what every verdict rests on, a sentence
    /// each.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub assumptions: Option<Vec<String>>,
    /// From `translate`: the proof obligations of the HLL.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub claims: Option<Vec<Claim>>,
    /// From `translate`: where the parts of the HLL come from, in the order of its text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source_map: Option<Vec<SourceMapping>>,
    /// From `simulate`, on an implementation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interpreter: Option<Interpreter>,
}

/// One of the models that `balise.toml` lists.
#[derive(Serialize, JsonSchema)]
pub struct Model {
    pub name: String,
    pub properties: Vec<Property>,
    /// What its verdicts rest on, a sentence each.
    pub assumptions: Vec<String>,
}

/// The B machine that an ASTD stands for, or null if none can be made of it.
#[derive(Serialize, JsonSchema)]
pub struct MachineText(pub Option<String>);

/// An error, a warning or a remark, with its place.
#[derive(Serialize, JsonSchema)]
struct Diagnostic {
    severity: Severity,
    /// The code of the rule, as `docs/diagnostics.md` lists it.
    code: &'static str,
    /// Plain text, with names between backquotes.
    message: String,
    /// The rule in plain words, or a likely fix.
    #[serde(skip_serializing_if = "Option::is_none")]
    help: Option<String>,
    /// Other places that take part.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    related: Vec<RelatedPlace>,
    #[serde(flatten)]
    place: Place,
}

/// How grave a diagnostic is. An error makes the exit status 1.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Severity {
    Error,
    Warning,
    Info,
    Hint,
}

/// A place that takes part in a diagnostic.
#[derive(Serialize, JsonSchema)]
struct RelatedPlace {
    /// What the place has to do with the diagnostic.
    message: String,
    #[serde(flatten)]
    place: Place,
}

impl Report {
    pub(super) fn new(db: &Db, report: super::Report) -> Report {
        let diagnostics = report.diagnostics.into_iter().map(|found| Diagnostic::new(db, found));
        Report { version: VERSION, diagnostics: diagnostics.collect(), members: report.members }
    }
}

impl Diagnostic {
    fn new(db: &Db, found: analysis::Diagnostic) -> Diagnostic {
        let related = |(place, message)| RelatedPlace { message, place: Place::of(db, place) };
        Diagnostic {
            severity: match found.severity {
                analysis::Severity::Error => Severity::Error,
                analysis::Severity::Warning => Severity::Warning,
                analysis::Severity::Info => Severity::Info,
                analysis::Severity::Hint => Severity::Hint,
            },
            code: found.code,
            message: found.message,
            help: found.help,
            related: found.related.into_iter().map(related).collect(),
            place: Place::of(db, found.place),
        }
    }
}
