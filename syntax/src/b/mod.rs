//! Classical B: text to tokens, to expanded tokens, to an owned tree; and to a lossless tree.

pub mod ast;
mod definitions;
mod format;
mod lexer;
pub(crate) mod literal;
mod operator;
mod parser;
pub(crate) mod report;
pub(crate) mod source_map;
mod spacing;
#[cfg(test)]
pub(crate) mod tests;
mod token;
mod tree;

use definitions::Sources;
pub use definitions::{Definition, DefinitionCall, DefinitionFile, Include};
pub use format::{format, format_parsed};
use parser::{Event, Parser};
use report::Report;
pub use report::{CODES, Code, SyntaxDiagnostic};
use smol_str::SmolStr;
pub use source_map::{Origin, Place, SourceMap};
use text_size::{TextRange, TextSize};
pub use token::{Keyword, Token, TokenKind, keywords};
pub use tree::{SyntaxKind, SyntaxNode, SyntaxToken};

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
}

/// Parses a component, or a definition file opened alone. `load` finds definition files.
pub fn parse(
    text: &str,
    dialect: Dialect,
    load: &mut dyn FnMut(Include<'_>) -> Option<DefinitionFile>,
) -> Parse {
    run(text, dialect, load, None).0
}

/// The lossless tree: it prints back as `text`, whatever that is.
pub fn tree(
    text: &str,
    dialect: Dialect,
    load: &mut dyn FnMut(Include<'_>) -> Option<DefinitionFile>,
) -> SyntaxNode {
    let (parse, events) = run(text, dialect, load, Some(Vec::new()));
    tree::build(text, dialect, &parse, &events.unwrap_or_default())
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
    lexer::tokenize(text, 0, true, &mut Report::new(dialect))
}

fn run(
    text: &str,
    dialect: Dialect,
    load: &mut dyn FnMut(Include<'_>) -> Option<DefinitionFile>,
    events: Option<Vec<Event>>,
) -> (Parse, Option<Vec<Event>>) {
    if text.len() > limits::FILE_BYTES {
        let message =
            format!("this file is larger than the limit of {} MiB", limits::FILE_BYTES >> 20);
        let error = SyntaxDiagnostic::new(
            report::LIMIT,
            Place { file: 0, range: TextRange::default() },
            message,
        );
        return (Parse { diagnostics: vec![error], ..Parse::default() }, None);
    }
    let mut report = Report::new(dialect);
    let mut sources = Sources { own: text, files: Vec::new() };
    let mut tokens = lexer::tokenize(text, 0, false, &mut report);
    // Of a second component only the keyword is kept, for the parser to report.
    let second = tokens
        .windows(2)
        .position(|it| it[0].kind == token::END && matches!(it[1].kind, TokenKind::Component(_)));
    tokens.truncate(second.map_or(usize::MAX, |end| end + 2));
    let mut table = definitions::read(&tokens, &mut sources, load, &mut report);
    let (tokens, calls) = definitions::expand(tokens, &mut table, &sources, &mut report);

    let mut parser = Parser::new(&tokens, &sources, &calls, &mut report);
    parser.events = events;
    let component = parser.component(table.incomplete);
    let Parser { mut map, events, .. } = parser;
    map.record(&tokens, &calls, TextSize::of(text));

    let mut diagnostics = report.diagnostics;
    diagnostics.sort_by_key(|diagnostic| (diagnostic.place.file, diagnostic.place.range.start()));
    let files = sources.files.into_iter().map(|file| file.key).collect();
    (Parse { component, map, diagnostics, definitions: table.definitions, calls, files }, events)
}
