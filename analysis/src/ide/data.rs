//! What editor features return.

use std::path::PathBuf;

use text_size::{TextRange, TextSize};

pub use crate::Access;
use crate::{Location, SourceFile};

/// A cursor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub file: SourceFile,
    pub offset: TextSize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hover {
    pub range: TextRange,
    pub blocks: Vec<Block>,
}

/// A part of a hover or of documentation. The server escapes it, so it may hold any text of the
/// user's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Block {
    /// The language is `b` or `hll`.
    Code { language: &'static str, text: String },
    /// Plain text, with names between backquotes.
    Text(String),
}

/// What a name stands for: it chooses icons and colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NameKind {
    /// A component or a namespace.
    Module,
    Type,
    Element,
    Constant,
    Variable,
    Parameter,
    Local,
    Field,
    /// An operation, an event or a function.
    Operation,
    /// An entry of DEFINITIONS.
    Definition,
    /// A clause or a section.
    Clause,
    Keyword,
    Snippet,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Occurrence {
    pub location: Location,
    pub access: Access,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completions {
    /// The text that an item replaces.
    pub range: TextRange,
    pub items: Vec<Completion>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completion {
    pub label: String,
    pub kind: NameKind,
    pub detail: Option<String>,
    /// What to insert in place of the label, with tab stops written `$1` or `${1:name}`.
    pub snippet: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    pub label: String,
    /// Ranges in the label.
    pub parameters: Vec<TextRange>,
    pub active: usize,
    pub documentation: Vec<Block>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OutlineItem {
    pub name: String,
    pub kind: NameKind,
    pub detail: Option<String>,
    pub range: TextRange,
    pub name_range: TextRange,
    pub children: Vec<OutlineItem>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fold {
    pub range: TextRange,
    pub is_comment: bool,
}

/// A name to colour. It lies on one line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Highlight {
    pub range: TextRange,
    pub kind: NameKind,
    pub access: Access,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InlayHint {
    pub offset: TextSize,
    pub label: String,
}

/// An operation in the call hierarchy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Callable {
    pub name: String,
    pub component: String,
    /// Its name in its header.
    pub location: Location,
}

/// A change to the project. Edits refer to the texts and paths as they are before it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Change {
    pub edits: Vec<(Location, String)>,
    pub created: Vec<(PathBuf, String)>,
    pub renamed: Vec<(SourceFile, PathBuf)>,
}

/// A quick fix or a refactoring.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Action {
    pub title: String,
    /// The code of the diagnostic that it mends, if any.
    pub mends: Option<&'static str>,
    pub change: Change,
}

/// How far to look for occurrences.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    File,
    Workspace,
}
