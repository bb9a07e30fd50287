//! Classical B. A file is read once, in these steps:
//!
//! ```text
//! text -lexer-> tokens -definitions-> expanded tokens -parser-> events -tree-> green tree
//! ```
//!
//! `lower` reads the green tree into [`ast`], which has no offsets and is what checking uses. The
//! formatter and the editor read it through [`views`].

pub mod ast;
mod definitions;
mod format;
mod kind;
mod lexer;
pub(crate) mod literal;
mod lower;
mod operator;
mod parser;
pub(crate) mod report;
pub(crate) mod source_map;
mod spacing;
#[cfg(test)]
pub(crate) mod tests;
mod token;
mod tree;
pub mod views;

use definitions::Sources;
pub use definitions::{Definition, DefinitionCall, DefinitionFile, Include};
pub use format::{format, format_parsed};
pub use kind::SyntaxKind;
use report::Report;
pub use report::{CODES, Code, SyntaxDiagnostic};
use smol_str::SmolStr;
pub use source_map::{Origin, Place, SourceMap};
use text_size::{TextRange, TextSize};
pub use token::{Keyword, Token, TokenKind, keywords};
pub use tree::{Expanded, SyntaxNode, SyntaxToken, Tree};

/// Past one of these, a text is refused with `syntax-limit`.
pub mod limits {
    /// The size of a file, and of all the definition files of a component together.
    pub const FILE_BYTES: usize = 32 << 20;
    /// Brackets and blocks within each other; also definition calls within each other.
    pub const NESTING: usize = 1000;
    /// Operators in a row, as in `a + b + c`. Lists joined by `&`, `or`, `,`, `;` or `||` have no
    /// limit.
    pub const OPERATOR_CHAIN: usize = 10_000;
    /// The tokens that expanding the definitions of one component may copy.
    pub const EXPANDED_TOKENS: usize = 2_000_000;
}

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
    /// The tree of the B text that was parsed. It is empty where a notation writes no such text.
    pub tree: Tree,
}

/// Parses a component, or a definition file opened alone. `load` finds definition files.
pub fn parse(
    text: &str,
    dialect: Dialect,
    load: &mut dyn FnMut(Include<'_>) -> Option<DefinitionFile>,
) -> Parse {
    if text.len() > limits::FILE_BYTES {
        return too_large(text, dialect);
    }
    let mut report = Report::new(dialect);
    let mut sources = Sources { own: text, files: Vec::new() };
    let written = lexer::tokenize(text, 0, &mut report);
    let tokens = first_component(&written);
    let mut table = definitions::read(&tokens, &mut sources, load, &mut report);
    let (tokens, calls) = definitions::expand(tokens, &mut table, &sources, &mut report);

    let parsed = parser::parse(&tokens, &sources, &table, &calls, &mut report);
    let tree = if table.has_clause() {
        Tree::with_definitions(&sources, dialect, &tokens, &parsed.events)
    } else {
        Tree::lossless(text, &written, &parsed.events)
    };

    let file_pragma = |token: u32| match dialect {
        Dialect::AtelierB => None,
        Dialect::ProB => sources.file_pragma(tokens[token as usize]),
    };
    let context = lower::Context { dialect, damaged: &parsed.damaged, file_pragma: &file_pragma };
    let mut map = SourceMap::default();
    let component = lower::component(tree.green(), &context, &mut map);
    map.record(&tokens, &calls, TextSize::of(text));

    let mut diagnostics = report.diagnostics;
    diagnostics.sort_by_key(|diagnostic| (diagnostic.place.file, diagnostic.place.range.start()));
    let files = sources.files.into_iter().map(|file| file.key).collect();
    Parse { component, map, diagnostics, definitions: table.definitions, calls, files, tree }
}

/// The tokens as written, blanks and comments included. Together they cover the text.
pub fn lex(text: &str, dialect: Dialect) -> Vec<Token> {
    if text.len() > limits::FILE_BYTES {
        let range = TextRange::up_to(TextSize::try_from(text.len()).unwrap_or_default());
        return vec![Token {
            kind: TokenKind::Error,
            range,
            first_on_line: true,
            file: 0,
            call: 0,
        }];
    }
    lexer::tokenize(text, 0, &mut Report::new(dialect))
}

/// The tokens to parse. Of a second component only the keyword is kept, for the parser to report.
fn first_component(written: &[Token]) -> Vec<Token> {
    let mut tokens = lexer::without_trivia(written);
    let starts_second = |pair: &[Token]| {
        pair[0].kind == token::END && matches!(pair[1].kind, TokenKind::Component(_))
    };
    if let Some(end) = tokens.windows(2).position(starts_second) {
        tokens.truncate(end + 2);
    }
    tokens
}

/// The parse of a text past [`limits::FILE_BYTES`], whose tree is one invalid token.
fn too_large(text: &str, dialect: Dialect) -> Parse {
    let message = format!("this file is larger than the limit of {} MiB", limits::FILE_BYTES >> 20);
    let start = Place { file: 0, range: TextRange::default() };
    Parse {
        diagnostics: vec![SyntaxDiagnostic::new(report::LIMIT, start, message)],
        tree: Tree::lossless(text, &lex(text, dialect), &[]),
        ..Parse::default()
    }
}
