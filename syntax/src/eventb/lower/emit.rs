//! Builds the tree of B and its source map together.
//!
//! A span counts tokens of the map, so each token that is read is noted there, in the order of
//! reading. A name that the text does not hold gets a token without width, and text that an event
//! inherits is noted as if a definition had brought it from the other file.

use std::sync::Arc;

use smol_str::SmolStr;
use text_size::TextRange;

use super::theory::Theories;
use crate::b::ast::*;
use crate::b::report::{Code, Report};
use crate::b::source_map::Expanded;
use crate::b::{Place, SourceMap, SyntaxDiagnostic};
use crate::eventb::document::{Document, Word};

pub(super) struct Emitter<'a> {
    pub own: &'a Document,
    pub theories: Theories<'a>,
    pub report: Report,
    pub map: SourceMap,
    pub clauses: Vec<Arc<Clause>>,
    /// The first token of the current item.
    pub base: usize,
    /// The current item has an error.
    pub failed: bool,
}

/// The file that tokens are read from.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub document: &'a Document,
    /// `None` for the text of the component itself.
    pub inherited: Option<Inheritance>,
}

/// How an event comes by the text of an abstract machine.
#[derive(Clone, Copy)]
pub(super) struct Inheritance {
    /// The number of that machine's file.
    pub file: u32,
    /// The word `extends`, in the text of the component itself.
    pub keyword: TextRange,
}

impl<'a> Emitter<'a> {
    pub fn text(&self) -> Text<'a> {
        Text { document: self.own, inherited: None }
    }

    /// Starts an item, and gives its first token.
    pub fn start_item(&mut self) -> u32 {
        (self.base, self.failed) = (self.map.ranges.len(), false);
        self.base as u32
    }

    /// A clause whose keyword is taken to stand just before the token `near`.
    pub fn clause(
        &mut self,
        kind: ClauseKind,
        near: usize,
        body: impl FnOnce(&mut Self) -> ClauseBody,
    ) {
        let first = self.start_item();
        self.map.clauses.push(first);
        self.invent(self.text(), near);
        let body = body(self);
        self.clauses.push(Arc::new(Clause {
            kind,
            body,
            span: self.since(0),
            has_errors: self.failed,
        }));
    }

    /// The index that the next token will have.
    pub fn here(&self) -> u32 {
        (self.map.ranges.len() - self.base) as u32
    }

    pub fn since(&self, start: u32) -> Span {
        Span { start, end: self.here() }
    }

    /// Adds a token that is written in the text to the map.
    pub fn note(&mut self, text: Text<'_>, token: usize) -> Span {
        self.push(text, text.document.range(token))
    }

    /// A token that is not written, just before `near`.
    pub fn invent(&mut self, text: Text<'_>, near: usize) -> Span {
        self.push(text, TextRange::empty(text.document.range(near).start()))
    }

    pub fn name(&mut self, text: Text<'_>, word: &Word) -> Name {
        Name { text: word.text.clone(), span: self.note(text, word.token) }
    }

    pub fn invented_name(&mut self, word: &Word) -> Name {
        Name { text: word.text.clone(), span: self.invent(self.text(), word.token) }
    }

    pub fn diagnostic(
        &self,
        code: Code,
        token: usize,
        message: impl Into<String>,
    ) -> SyntaxDiagnostic {
        SyntaxDiagnostic::new(code, Place { file: 0, range: self.own.range(token) }, message)
    }

    pub fn add(&mut self, diagnostic: SyntaxDiagnostic) {
        self.failed |= diagnostic.is_error;
        self.report.add(diagnostic);
    }

    fn push(&mut self, text: Text<'_>, range: TextRange) -> Span {
        let (start, token) = (self.here(), self.map.ranges.len() as u32);
        if let Some(Inheritance { file, keyword }) = text.inherited {
            self.map.expanded.push(Expanded { token, file, call: keyword });
        }
        self.map.ranges.push(range);
        self.since(start)
    }
}

pub(super) fn named(name: &Name) -> Formula {
    Formula { kind: FormulaKind::Name(name.text.clone()), span: name.span }
}

pub(super) fn constant(constant: Constant, span: Span) -> Formula {
    Formula { kind: FormulaKind::Constant(constant), span }
}

pub(super) fn binary(operator: BinaryOp, left: Formula, right: Formula) -> Formula {
    Formula {
        span: left.span.cover(right.span),
        kind: FormulaKind::Binary(operator, Box::new(left), Box::new(right)),
    }
}

pub(super) fn builtin(function: Builtin, argument: Formula) -> Formula {
    Formula { span: argument.span, kind: FormulaKind::Builtin(function, vec![argument]) }
}

pub(super) fn bind(
    binder: Binder,
    names: Vec<Name>,
    predicate: Formula,
    body: Option<Formula>,
    span: Span,
) -> Formula {
    Formula {
        kind: FormulaKind::Quantified(Box::new(Quantified { binder, names, predicate, body })),
        span,
    }
}

/// The conjunction of any number of predicates. `span` places the empty one.
pub(super) fn all(mut conjuncts: Vec<Formula>, span: Span) -> Formula {
    match conjuncts.iter().map(|it| it.span).reduce(Span::cover) {
        None => constant(Constant::Truth, span),
        Some(_) if conjuncts.len() == 1 => conjuncts.remove(0),
        Some(span) => Formula { kind: FormulaKind::And(conjuncts), span },
    }
}

/// `a ↦ b ↦ c` or `A × B × C`, of one or more.
pub(super) fn joined(
    operator: BinaryOp,
    parts: impl IntoIterator<Item = Formula>,
    span: Span,
) -> Formula {
    parts
        .into_iter()
        .reduce(|left, right| binary(operator, left, right))
        .unwrap_or(Formula { kind: FormulaKind::Error, span })
}

pub(super) fn renamed(name: &Name, text: impl Into<SmolStr>) -> Name {
    Name { text: text.into(), span: name.span }
}
