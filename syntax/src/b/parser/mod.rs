//! Expanded tokens to the owned tree, one function per production.
//!
//! The text is first cut into items (see [`outline`]), and no production reads past the end of its
//! item, so a fault in one hides nothing in the others. On request the parser also records the
//! extent of each node, from which the lossless tree is built.

mod component;
mod errors;
mod formula;
mod outline;
mod primary;
mod substitution;

use smol_str::SmolStr;

use super::ast::{Name, Span};
use super::definitions::{DefinitionCall, Sources};
use super::report::{self, Report, SyntaxDiagnostic};
use super::token::{Token, TokenKind};
use super::tree::SyntaxKind;
use super::{Place, SourceMap, limits};

/// A finished node, over expanded tokens counted from the start of the text.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Event {
    pub kind: SyntaxKind,
    pub start: u32,
    pub end: u32,
}

pub(crate) struct Parser<'a> {
    tokens: &'a [Token],
    sources: &'a Sources<'a>,
    calls: &'a [DefinitionCall],
    report: &'a mut Report,
    pub events: Option<Vec<Event>>,
    /// Receives the first token of each item.
    pub map: SourceMap,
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
    depth: usize,
    /// An upper bound on the height of the formulas just parsed.
    height: usize,
    /// Words that this component declares as names, though they have a meaning of their own.
    shadowed: Vec<SmolStr>,
}

/// ProB wants the body of each definition to be a formula or a substitution by itself.
pub(crate) fn check_body(
    defines: Token,
    body: &[Token],
    sources: &Sources<'_>,
    report: &mut Report,
) -> bool {
    if body.iter().any(|token| token.kind == TokenKind::Error) {
        return false;
    }
    let tokens = [&[defines], body].concat();
    let mut furthest: Option<SyntaxDiagnostic> = None;
    for as_formula in [true, false] {
        let mut trial = Report::new(report.dialect);
        let mut parser = Parser::new(&tokens, sources, &[], &mut trial);
        parser.at = 1;
        parser.body_alone(as_formula);
        match trial.diagnostics.into_iter().find(|diagnostic| diagnostic.is_error) {
            None => return true,
            Some(error)
                if furthest
                    .as_ref()
                    .is_some_and(|it| it.place.range.end() >= error.place.range.end()) => {}
            error => furthest = error,
        }
    }
    furthest.into_iter().for_each(|error| report.add(error));
    false
}

impl<'a> Parser<'a> {
    pub fn new(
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
            events: None,
            map: SourceMap::default(),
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

    /// Parses the tokens as the body of a definition, and says whether they are all of one phrase.
    pub fn body_alone(&mut self, as_formula: bool) -> bool {
        if as_formula {
            self.formula(formula::Context::BRACKETED);
        } else {
            self.substitution();
        }
        self.finish_item("the end of the definition");
        !self.failed
    }

    fn start_item(&mut self, start: usize, limit: usize) {
        (self.at, self.base, self.limit) = (start, start, limit);
        (self.failed, self.recovering, self.opaque, self.height) = (false, false, false, 0);
    }

    /// Reports and skips whatever is left of the item.
    fn finish_item(&mut self, expected: &str) {
        if self.at < self.limit {
            self.expected(expected);
            let start = std::mem::replace(&mut self.at, self.limit);
            self.node(SyntaxKind::Error, start);
        }
    }

    fn kind(&self) -> TokenKind {
        self.ahead(0)
    }

    fn ahead(&self, distance: usize) -> TokenKind {
        let at = self.at + distance;
        if at < self.limit { self.tokens[at].kind } else { TokenKind::Stop }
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

    /// The span from `start` to here.
    fn span(&self, start: usize) -> Span {
        Span { start: (start - self.base) as u32, end: (self.at - self.base) as u32 }
    }

    fn node(&mut self, kind: SyntaxKind, start: usize) -> Span {
        if let Some(events) = &mut self.events {
            events.push(Event { kind, start: start as u32, end: self.at as u32 });
        }
        self.span(start)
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

    /// A name that is declared, or that refers to a component, an operation or a field.
    fn name(&mut self, what: &str) -> Name {
        let start = self.at;
        let text = super::literal::name(self.text());
        match self.kind() {
            TokenKind::Name if matches!(text, "btrue" | "bfalse") => {
                self.shadowed.push(text.into())
            }
            TokenKind::Name if !self.report.is_prob() => self.atelier_word(),
            TokenKind::Name => {}
            TokenKind::Builtin(_)
            | TokenKind::Constant(_)
            | TokenKind::Binder(_)
            | TokenKind::Operator(_)
                if text.starts_with(|c: char| c.is_ascii_alphabetic()) =>
            {
                self.reserved_word();
            }
            kind => {
                self.expected(what);
                self.at += usize::from(kind == TokenKind::Error);
                return Name { text: SmolStr::default(), span: self.span(start) };
            }
        }
        self.at += 1;
        Name { text: text.into(), span: self.node(SyntaxKind::Name, start) }
    }

    /// `a, b, c`. A ProB definition may stand for several.
    fn names(&mut self, what: &str) -> Vec<Name> {
        let mut names = Vec::new();
        loop {
            while self.eat(TokenKind::OpenGroup) {}
            let opening = self.at;
            if self.at > 0
                && self.tokens[self.at - 1].kind == TokenKind::OpenGroup
                && self.eat(TokenKind::OpenParen)
            {
                names.extend(self.nested(|it| it.names(what)).unwrap_or_default());
                self.close(opening);
                self.eat(TokenKind::CloseGroup);
            } else {
                names.extend(Some(self.name(what)).filter(|name| !name.text.is_empty()));
            }
            while self.kind() == TokenKind::CloseGroup && self.closes_names() {
                self.at += 1;
            }
            if !self.eat(TokenKind::Comma) && !self.missing_comma() {
                return names;
            }
        }
    }

    /// Whether the group that closes here holds nothing but names.
    fn closes_names(&self) -> bool {
        let mut depth = 1;
        for token in self.tokens[self.base..self.at].iter().rev() {
            match token.kind {
                TokenKind::OpenGroup if depth == 1 => return true,
                TokenKind::OpenGroup | TokenKind::CloseGroup => depth -= token.kind.nesting(),
                TokenKind::Name | TokenKind::Comma => {}
                _ => break,
            }
        }
        false
    }

    /// Reports two names side by side, so that the list can go on.
    fn missing_comma(&mut self) -> bool {
        let goes_on = self.kind() == TokenKind::Name
            && matches!(
                self.ahead(1),
                TokenKind::Comma | TokenKind::Stop | TokenKind::CloseBrace | TokenKind::CloseParen
            );
        if goes_on {
            self.expected("`,`");
        }
        goes_on
    }

    /// One or more of `element`, with `separator` between them.
    fn separated<T>(
        &mut self,
        separator: TokenKind,
        mut element: impl FnMut(&mut Self) -> T,
    ) -> Vec<T> {
        let mut elements = vec![element(self)];
        while self.eat(separator) {
            if separator == super::token::SEMICOLON && self.kind() == TokenKind::Stop {
                self.spare_semicolon(self.at - 1, false);
                break;
            }
            elements.push(element(self));
        }
        elements
    }
}

impl From<super::token::Keyword> for TokenKind {
    fn from(keyword: super::token::Keyword) -> Self {
        TokenKind::Keyword(keyword)
    }
}
