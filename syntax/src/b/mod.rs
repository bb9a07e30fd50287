//! Classical B: text to tokens, to expanded tokens, to an owned tree; and to a lossless tree.

pub mod ast;
mod operator;
mod source_map;

use std::sync::Arc;

use smol_str::SmolStr;
use text_size::TextRange;

pub use source_map::{Origin, Place, SourceMap};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Dialect {
    #[default]
    AtelierB,
    ProB,
}

/// All that the syntax says of one file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Parse {
    /// `None` for a definition file, and for a text with no component header.
    pub component: Option<ast::Component>,
    pub map: SourceMap,
    pub diagnostics: Vec<SyntaxDiagnostic>,
    pub definitions: Vec<Definition>,
    /// The calls written outside the DEFINITIONS clause, in text order.
    pub calls: Vec<DefinitionCall>,
    /// The `key` of each definition file that was read: file number `n` is `files[n - 1]`.
    pub files: Vec<SmolStr>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SyntaxDiagnostic {
    pub code: &'static str,
    pub is_error: bool,
    pub place: Place,
    pub message: String,
    /// The likely fix.
    pub help: Option<String>,
    pub related: Vec<(Place, String)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Definition {
    pub name: SmolStr,
    pub parameters: Vec<SmolStr>,
    /// The name.
    pub place: Place,
    /// In the same file as the name.
    pub body: TextRange,
    pub body_text: Arc<str>,
    /// Wherever the name is used: in the component, or in the body of another definition.
    pub uses: Vec<Place>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DefinitionCall {
    /// Index in [`Parse::definitions`].
    pub definition: u32,
    pub name: TextRange,
    /// With the arguments.
    pub range: TextRange,
    /// The text that stands for the call, cut short if very long.
    pub expansion: String,
}

/// A request for a definition file.
#[derive(Clone, Copy, Debug)]
pub struct Include<'a> {
    /// As written, without its quotes or angle brackets.
    pub name: &'a str,
    /// `<name>`, looked for on the search path, rather than `"name"`, looked for nearby.
    pub library: bool,
    /// The key of the definition file that asks; `None` when the component does.
    pub from: Option<&'a str>,
}

#[derive(Clone, Debug)]
pub struct DefinitionFile {
    /// Equal for two requests that lead to one file: its path, for example.
    pub key: SmolStr,
    pub text: Arc<str>,
}

/// Parses a component, or a definition file opened alone. `load` finds definition files.
pub fn parse(
    _text: &str,
    _dialect: Dialect,
    _load: &mut dyn FnMut(Include<'_>) -> Option<DefinitionFile>,
) -> Parse {
    Parse::default()
}
