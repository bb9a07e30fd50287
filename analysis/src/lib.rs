//! The salsa database: projects, names, types, obligations, HLL models, translation, and editor
//! features as plain data. Does no I/O and knows no LSP.

pub mod astd;
#[cfg(test)]
mod catalogue;
pub mod check;
pub mod config;
mod db;
pub mod decomposition;
mod diagnostic;
pub mod diagram;
pub mod eventb;
mod findings;
mod formatting;
pub mod hll;
pub mod ide;
pub mod interpret;
pub mod ir;
mod line_index;
pub mod notation;
pub mod obligations;
pub mod pog;
pub mod project;
mod project_settings;
pub mod translate;
pub mod vacuity;
pub mod verdicts;

pub use db::{
    Database, Db, FileKind, Host, QueryLog, SourceFile, Workspace, file_at, settings, text_digest,
};
pub use diagnostic::{Diagnostic, Fix, Location, Rule, Severity};
pub use findings::{diagnostics, with_levels};
pub use formatting::{RULES as FORMATTING_RULES, formatted, unformatted};
pub use line_index::{ColumnUnit, Lines, lines};
pub use project_settings::{Dialect, Settings};
pub use prover;
pub use salsa::Cancelled;
pub use syntax;
