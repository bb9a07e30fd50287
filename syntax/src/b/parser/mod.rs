//! The parser: expanded tokens to [`Event`]s and diagnostics, with one function per production.
//!
//! The text is first cut into items (see [`items`]), and no production reads past the end of its
//! item, so a fault in one hides nothing in the others. A production always makes its node, which
//! is empty if nothing of it is there. [`errors`] has the rules of recovery.

mod body;
mod component;
mod errors;
mod event;
mod formula;
mod items;
mod names;
mod primary;
mod shape;
mod substitution;

pub(crate) use body::{body_events, check_body};
use errors::Spare;
pub(crate) use event::{Event, Marker};
use rustc_hash::FxHashSet;
use smol_str::SmolStr;

use super::definitions::{DefinitionCall, Sources, Table};
use super::kind::SyntaxKind;
use super::report::{self, Report, SyntaxDiagnostic};
use super::token::{SEMICOLON, Token, TokenKind};
use super::{Place, limits};

pub(crate) struct Output {
    pub events: Vec<Event>,
    /// The first tokens of the clauses and operations in which something may be missing.
    pub damaged: FxHashSet<u32>,
}

/// Parses the expanded tokens of a file. They hold no trivia.
pub(crate) fn parse(
    tokens: &[Token],
    sources: &Sources<'_>,
    definitions: &Table,
    calls: &[DefinitionCall],
    report: &mut Report,
) -> Output {
    let mut parser = Parser::new(tokens, sources, calls, report);
    parser.lacks_definitions = definitions.incomplete;
    parser.file();
    Output { events: parser.events, damaged: parser.damaged }
}

struct Parser<'a> {
    tokens: &'a [Token],
    sources: &'a Sources<'a>,
    calls: &'a [DefinitionCall],
    report: &'a mut Report,
    events: Vec<Event>,
    damaged: FxHashSet<u32>,
    /// Some definition could not be read.
    lacks_definitions: bool,
    /// The current token.
    at: usize,
    /// The first token of the item, and the one past its last.
    base: usize,
    limit: usize,
    /// The item holds an error.
    failed: bool,
    /// No separator has been passed since that error.
    recovering: bool,
    /// The item holds a token of unknown meaning.
    opaque: bool,
    /// A machine or a system, in which Atelier B takes no `;` between substitutions.
    is_specification: bool,
    /// How many brackets and blocks are open.
    depth: usize,
    /// An upper bound on the height of the formulas just parsed.
    height: usize,
    /// Words that this component declares as names, though they have a meaning of their own.
    shadowed: Vec<SmolStr>,
}

impl<'a> Parser<'a> {
    fn new(
        tokens: &'a [Token],
        sources: &'a Sources<'a>,
        calls: &'a [DefinitionCall],
        report: &'a mut Report,
    ) -> Self {
        Parser {
            tokens,
            sources,
            calls,
            report,
            events: Vec::with_capacity(tokens.len()),
            damaged: FxHashSet::default(),
            lacks_definitions: false,
            at: 0,
            base: 0,
            limit: tokens.len(),
            failed: false,
            recovering: false,
            opaque: false,
            is_specification: false,
            depth: 0,
            height: 0,
            shadowed: Vec::new(),
        }
    }

    fn start_item(&mut self, start: usize, limit: usize) {
        (self.at, self.base, self.limit) = (start, start, limit);
        (self.failed, self.recovering, self.opaque, self.height) = (false, false, false, 0);
    }

    /// Reports and skips whatever is left of the item.
    fn finish_item(&mut self, expected: &str) {
        if self.at < self.limit {
            self.expected(expected);
            self.skip_as(SyntaxKind::Leftover, self.limit);
        }
    }

    fn kind(&self) -> TokenKind {
        self.ahead(0)
    }

    fn ahead(&self, distance: usize) -> TokenKind {
        let at = self.at + distance;
        if at < self.limit { self.tokens[at].kind } else { TokenKind::Stop }
    }

    fn previous(&self) -> Option<TokenKind> {
        self.at.checked_sub(1).map(|at| self.tokens[at].kind)
    }

    fn eat(&mut self, kind: impl Into<TokenKind>) -> bool {
        let found = self.kind() == kind.into();
        self.at += usize::from(found);
        found
    }

    /// The text of the current token.
    fn text(&self) -> &'a str {
        self.text_at(self.at)
    }

    fn text_at(&self, at: usize) -> &'a str {
        self.tokens.get(at).map_or("", |token| self.sources.text(*token))
    }

    fn place(&self, at: usize) -> Place {
        let token = self.tokens.get(at).or(self.tokens.last());
        token.map_or(Place { file: 0, range: Default::default() }, |token| token.place())
    }

    /// Runs a production that may contain itself, unless the nesting is past the limit.
    fn nested<T>(&mut self, production: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if self.depth >= limits::NESTING {
            self.too_deep(format!(
                "brackets and blocks are nested more than {} deep here",
                limits::NESTING
            ));
            return None;
        }
        self.depth += 1;
        let result = production(self);
        self.depth -= 1;
        Some(result)
    }

    fn too_deep(&mut self, message: String) {
        let error = SyntaxDiagnostic::new(report::LIMIT, self.place(self.at), message);
        self.error(self.at, error.help("split it into smaller parts"));
        self.at = self.limit;
    }

    /// One or more of `element`, with `separator` between them. Gives their number.
    fn separated<T>(
        &mut self,
        separator: TokenKind,
        mut element: impl FnMut(&mut Self) -> T,
    ) -> usize {
        element(self);
        let mut count = 1;
        while self.eat(separator) {
            if separator == SEMICOLON && self.kind() == TokenKind::Stop {
                self.spare_semicolon(self.at - 1, Spare::Refused);
                break;
            }
            element(self);
            count += 1;
        }
        count
    }
}
