//! DEFINITIONS: reads the clause and its files into a table, then replaces calls, token by token.

mod capture;
mod expand;
mod readings;
mod table;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use expand::expand;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;
pub(crate) use table::{Entry, clauses, entries, read};
use text_size::TextRange;

use super::token::{COLON, Keyword, Token, TokenKind};
use super::{Place, literal};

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
    /// Index in [`super::Parse::definitions`].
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

/// The texts that tokens point into.
pub(crate) struct Sources<'a> {
    pub own: &'a str,
    pub files: Vec<DefinitionFile>,
}

#[derive(Default)]
pub(crate) struct Table {
    pub definitions: Vec<Definition>,
    /// One for each definition.
    bodies: Vec<Body>,
    by_name: FxHashMap<SmolStr, usize>,
    /// The tokens of the component that its DEFINITIONS clauses hold.
    clauses: Vec<Range<usize>>,
    /// Some definition may be missing from the table.
    pub incomplete: bool,
}

struct Body {
    tokens: Vec<Token>,
    /// For each token, the parameter that it names.
    parameters: Vec<Option<usize>>,
    /// For each parameter, the variables that the body binds around it.
    binders: Vec<Vec<Token>>,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Sound,
    /// Reported already.
    Broken,
    /// A placeholder for code of ProB's own.
    External,
}

impl Table {
    /// Whether the file has a DEFINITIONS clause, so that expansion changes its tokens.
    pub fn has_clause(&self) -> bool {
        !self.clauses.is_empty()
    }
}

impl Sources<'_> {
    pub fn file(&self, file: u8) -> &str {
        usize::from(file).checked_sub(1).map_or(self.own, |index| &self.files[index].text)
    }

    pub fn text(&self, token: Token) -> &str {
        &self.file(token.file)[token.range]
    }

    pub fn name(&self, token: Token) -> &str {
        literal::name(self.text(token))
    }

    /// The text of an expanded token. Unwritten brackets are shown as round ones.
    pub fn shown(&self, token: Token) -> &str {
        match token.kind {
            TokenKind::OpenGroup => "(",
            TokenKind::CloseGroup => ")",
            _ => self.text(token),
        }
    }

    /// The path in ProB's `/*@file "path" */`, if that follows the token.
    pub fn file_pragma(&self, token: Token) -> Option<SmolStr> {
        let after = &self.file(token.file)[usize::from(token.range.end())..];
        let pragma = after.trim_start().strip_prefix("/*@")?.trim_start().strip_prefix("file")?;
        let (path, _) = pragma.split_once("*/")?;
        Some(path.trim().trim_matches('"').into())
    }
}

/// Whether the name is a record label, which ProB, replacing in the tree, leaves alone.
fn is_label(tokens: &[Token], at: usize) -> bool {
    use TokenKind::{Comma, OpenParen, Quote};
    let before = |distance| at.checked_sub(distance).map(|index: usize| tokens[index].kind);
    let opens_record = before(1) == Some(OpenParen)
        && matches!(before(2), Some(TokenKind::Keyword(Keyword::Rec | Keyword::Struct)));
    before(1) == Some(Quote)
        || (tokens.get(at + 1).is_some_and(|next| next.kind == COLON)
            && (opens_record || (before(1) == Some(Comma) && in_record(&tokens[..at]))))
}

fn in_record(before: &[Token]) -> bool {
    let mut depth = 0;
    let opening = before.iter().rposition(|token| {
        depth += token.kind.nesting();
        depth > 0
    });
    let keyword = opening.and_then(|at| at.checked_sub(1)).map(|at| before[at].kind);
    matches!(keyword, Some(TokenKind::Keyword(Keyword::Rec | Keyword::Struct)))
}
