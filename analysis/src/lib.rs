//! The salsa database: projects, names, types, obligations, HLL models, translation, and editor features as plain
//! data. Does no I/O and knows no LSP.

mod db;
mod diagnostic;
pub mod ide;
pub mod ir;
mod lines;
mod settings;

pub use db::{Database, Db, FileKind, Host, QueryLog, SourceFile, Workspace, file_at, settings};
pub use diagnostic::{Diagnostic, Fix, Location, Rule, Severity};
pub use lines::{ColumnUnit, Lines, lines};
pub use prover;
pub use settings::{Dialect, Settings};
pub use syntax;
