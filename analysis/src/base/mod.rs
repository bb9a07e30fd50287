//! What every layer uses: the database and its inputs, settings, places and diagnostics.

mod access;
pub mod config;
mod db;
mod diagnostic;
pub mod fault;
mod line_index;
mod notation;
mod project_settings;
mod span;
pub(crate) mod spelling;

pub use access::Access;
pub use db::{
    Database, Db, FileKind, Host, QueryLog, SourceFile, UNSAVED_FOLDER, Workspace, file_at,
    is_unsaved, settings, text_digest,
};
pub use diagnostic::{Diagnostic, Fix, Location, Rule, Severity};
pub use line_index::{ColumnUnit, Lines, lines};
pub use notation::{Method, MethodRules, Notation, NotationRules};
pub use project_settings::{Dialect, ModelSettings, Settings};
pub use span::Span;
