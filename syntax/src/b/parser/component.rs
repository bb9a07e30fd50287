//! The header, the clauses and the operations of a component.

use std::ops::Range;
use std::sync::Arc;

use smol_str::SmolStr;

use super::Parser;
use super::formula::Context;
use crate::b::ast::*;
use crate::b::report::{self, SyntaxDiagnostic};
use crate::b::token::{DEFINITIONS, END, EQUAL, SEMICOLON, TokenKind};
use crate::b::tree::SyntaxKind;

impl Parser<'_> {
    pub fn component(&mut self, definitions_incomplete: bool) -> Option<Component> {
        let tokens = self.tokens;
        let header = tokens.iter().enumerate().find_map(|(at, token)| match token.kind {
            TokenKind::Component(kind) => Some((at, kind)),
            _ => None,
        });
        let Some((first, kind)) = header else {
            self.headless();
            return None;
        };
        if first > 0 {
            self.expected(HEADER);
        }
        let mut starts: Vec<_> = (first..tokens.len())
            .filter(|at| matches!(tokens[*at].kind, TokenKind::Clause(_)))
            .collect();
        let end = self.final_end(first, starts.last().copied().unwrap_or(first));
        starts.push(end.unwrap_or(tokens.len()));

        self.start_item(first, starts[0]);
        let header = Arc::new(self.header(kind));
        let mut component = Component { header, clauses: Vec::new(), operations: Vec::new() };
        for extent in starts.windows(2) {
            self.clause(extent[0]..extent[1], definitions_incomplete, &mut component);
        }
        self.component_end(first, end);
        Some(component)
    }

    /// A definition file opened alone, or a text that is not B.
    fn headless(&mut self) {
        if self.kind() != DEFINITIONS {
            return self.expected(HEADER);
        }
        while self.eat(DEFINITIONS) {}
        self.finish_item("only definitions in a definition file");
    }

    fn component_end(&mut self, header: usize, end: Option<usize>) {
        let last_failed = self.failed;
        self.start_item(end.map_or(self.tokens.len(), |end| end + 1), self.tokens.len());
        if end.is_some() {
            let help = matches!(self.kind(), TokenKind::Component(_))
                .then(|| "put each component in its own file".into());
            if self.at < self.limit {
                self.expected_with("nothing after the `END` of the component", help);
            }
        } else if !last_failed {
            let error = SyntaxDiagnostic::new(
                report::UNCLOSED,
                self.place(self.at),
                "the component has no final `END`",
            );
            self.error(
                self.at,
                error.related(self.place(header), "it starts here").help("add `END` after this"),
            );
        }
        self.base = header;
        self.node(SyntaxKind::Component, header);
    }

    fn header(&mut self, kind: ComponentKind) -> Header {
        let start = self.at;
        self.map.header = start as u32;
        self.is_specification = matches!(kind, ComponentKind::Machine | ComponentKind::System);
        self.at += 1;
        let name = self.name("the name of the component");
        let parameters = self.parameters();
        let span = self.node(SyntaxKind::Header, start);
        self.finish_item("a clause or `END`");
        Header { kind, name, parameters, span }
    }

    /// `(a, b)`, if it is there.
    fn parameters(&mut self) -> Vec<Name> {
        let opening = self.at;
        if !self.eat(TokenKind::OpenParen) {
            return Vec::new();
        }
        if self.kind() == TokenKind::CloseParen {
            self.expected_with("a parameter", Some("without parameters, write no brackets".into()));
        }
        let names = self.names("the name of a parameter");
        self.close(opening);
        self.node(SyntaxKind::Parameters, opening);
        names
    }

    fn clause(
        &mut self,
        extent: Range<usize>,
        definitions_incomplete: bool,
        component: &mut Component,
    ) {
        let start = extent.start;
        let TokenKind::Clause(kind) = self.tokens[start].kind else { return };
        self.start_item(start, extent.end);
        self.at += 1;
        let (body, goes_on) = self.clause_body(kind);
        let mut clause = Clause { kind, body, span: self.span(start), has_errors: false };
        if matches!(kind, ClauseKind::Operations | ClauseKind::LocalOperations | ClauseKind::Events)
        {
            clause.has_errors = self.operations(kind, &mut component.operations);
            self.base = start;
        } else {
            let help = (self.kind() == END).then(|| "this `END` closes no block".to_owned());
            if help.is_some() {
                self.expected_with("the next clause", help);
            }
            self.finish_item(goes_on);
            clause.has_errors = self.failed
                || self.opaque
                || (kind == ClauseKind::Definitions && definitions_incomplete);
        }
        self.node(SyntaxKind::Clause, start);
        // EXPRESSIONS and PREDICATES add to the definitions, and may stand beside that clause.
        if kind != ClauseKind::Definitions || self.text_at(start) == kind.keyword() {
            self.map.clauses.push(start as u32);
            component.clauses.push(Arc::new(clause));
        }
    }

    /// The body, and what could follow it.
    fn clause_body(&mut self, kind: ClauseKind) -> (ClauseBody, &'static str) {
        use ClauseKind::*;
        const COMMA: &str = "`,` or the next clause";
        const SEPARATOR: &str = "`;` or the next clause";
        match kind {
            Refines | Sees | Refsees | Includes | Extends | Imports | Uses => {
                (ClauseBody::References(self.references()), COMMA)
            }
            Promotes | ConcreteConstants | AbstractConstants | ConcreteVariables
            | AbstractVariables => (ClauseBody::Names(self.names("a name")), COMMA),
            Sets => {
                let mut sets = self.separated(SEMICOLON, Self::set_declaration);
                sets.retain(|set| !set.name.text.is_empty());
                (ClauseBody::Sets(sets), SEPARATOR)
            }
            Freetypes => {
                (ClauseBody::Freetypes(self.separated(SEMICOLON, Self::freetype)), SEPARATOR)
            }
            Constraints | Properties | Invariant | Variant => (
                ClauseBody::Formula(self.formula(Context::BARE)),
                "an operator such as `&`, or the next clause",
            ),
            Assertions => (
                ClauseBody::Formulas(self.separated(SEMICOLON, |it| it.formula(Context::BARE))),
                SEPARATOR,
            ),
            Values => (ClauseBody::Values(self.separated(SEMICOLON, Self::valuation)), SEPARATOR),
            Initialisation => {
                (ClauseBody::Substitution(self.substitution()), "`;`, `||` or the next clause")
            }
            Definitions | Operations | LocalOperations | Events => {
                (ClauseBody::Elsewhere, "the next clause")
            }
        }
    }

    fn references(&mut self) -> Vec<Reference> {
        let mut references = Vec::new();
        loop {
            let start = self.at;
            let name = self.name("the name of a component");
            let arguments = self.arguments();
            let file = self.file_pragma();
            let span = self.node(SyntaxKind::Reference, start);
            references.extend((!name.text.is_empty()).then_some(Reference {
                name,
                arguments,
                file,
                span,
            }));
            if !self.eat(TokenKind::Comma) && !self.missing_comma() {
                return references;
            }
        }
    }

    /// ProB's `/*@file "path" */` after the last token.
    fn file_pragma(&self) -> Option<SmolStr> {
        let token = self.tokens[self.at - 1];
        let after = &self.sources.file(token.file)[usize::from(token.range.end())..];
        let pragma = after.trim_start().strip_prefix("/*@")?.trim_start().strip_prefix("file")?;
        let (path, _) = pragma.split_once("*/")?;
        self.report.is_prob().then(|| path.trim().trim_matches('"').into())
    }

    fn set_declaration(&mut self) -> SetDeclaration {
        let start = self.at;
        let name = self.name("the name of a set");
        let elements = self.eat(EQUAL).then(|| {
            while self.eat(TokenKind::OpenGroup) {}
            let opening = self.at;
            if !self.eat(TokenKind::OpenBrace) {
                let help = "SETS lists elements by name; declare any other set as a constant";
                self.expected_with("`{`", Some(help.into()));
                return Vec::new();
            }
            let elements = self.names("the name of an element");
            self.close(opening);
            while self.eat(TokenKind::CloseGroup) {}
            elements
        });
        SetDeclaration { name, elements, span: self.node(SyntaxKind::SetDeclaration, start) }
    }

    fn freetype(&mut self) -> Freetype {
        let start = self.at;
        let name = self.name("the name of a free type");
        let parameters = self.parameters();
        self.expect(EQUAL, "`=`");
        let constructors = self.separated(TokenKind::Comma, |it| {
            let name = it.name("the name of a constructor");
            (name, (it.kind() == TokenKind::OpenParen).then(|| it.bracketed()))
        });
        Freetype {
            name,
            parameters,
            constructors,
            span: self.node(SyntaxKind::SetDeclaration, start),
        }
    }

    fn valuation(&mut self) -> Valuation {
        let start = self.at;
        let name = self.name("the name of a constant or a set");
        self.expect(EQUAL, "`=`");
        let value = self.formula(Context::VALUE);
        Valuation { name, value, span: self.node(SyntaxKind::Valuation, start) }
    }

    /// Says whether an operation may have been lost to an error.
    fn operations(&mut self, clause: ClauseKind, operations: &mut Vec<Arc<Operation>>) -> bool {
        let end = self.limit;

        let certain = self.certain_headers(self.at..end);
        let mut lost = false;
        while self.at < end {
            let start = self.at;
            let next =
                certain.get(certain.partition_point(|at| *at <= start)).copied().unwrap_or(end);
            let separated = next - 1 > start && self.tokens[next - 1].kind == SEMICOLON;
            self.start_item(start, next - usize::from(separated));
            let mut operation = self.operation(clause);
            lost |= self.after_operation(next, end);
            operation.has_errors = self.failed || self.opaque;
            if operation.name.text.is_empty() {
                lost = true;
            } else {
                self.map.operations.push(start as u32);
                operations.push(Arc::new(operation));
            }
        }
        lost
    }

    /// Moves to the next operation, which starts at `next` at the latest. Says whether text was
    /// skipped.
    fn after_operation(&mut self, next: usize, end: usize) -> bool {
        let stopped = self.at;
        let clean = self.kind() == SEMICOLON && (!self.failed || self.starts_header(self.at + 1));
        if !clean && self.at < self.limit {
            let unseparated = self.starts_header(self.at);
            let help = match self.kind() {
                END => Some("this `END` closes no block".to_owned()),
                _ if unseparated => Some("`;` separates operations".to_owned()),
                _ => self.misspelled_keyword(),
            };
            self.expected_with("`;` or the next clause", help);
            if unseparated && self.tokens[self.at].first_on_line && self.at > self.base {
                return false;
            }
            let resumes =
                |at: &usize| self.tokens[*at].kind == SEMICOLON && self.starts_header(at + 1);
            self.at = (self.at..self.limit).find(resumes).unwrap_or(self.limit);
            self.node(SyntaxKind::Error, stopped);
        }
        let skipped = self.at > stopped;
        self.limit = end;
        if self.at < next && self.eat(SEMICOLON) {
            while self.kind() == SEMICOLON || self.at == end {
                self.spare_semicolon(self.at - 1, self.at == end);
                if !self.eat(SEMICOLON) {
                    break;
                }
            }
        } else if self.at < end {
            self.expected_with(
                "`;` before the next operation",
                Some("`;` separates operations".into()),
            );
        }
        skipped
    }

    fn operation(&mut self, clause: ClauseKind) -> Operation {
        let start = self.at;
        let mut outputs = Vec::new();
        if matches!(self.ahead(1), TokenKind::Comma | TokenKind::Output)
            || self.kind() == TokenKind::OpenGroup
        {
            outputs = self.names("the name of an output");
            self.expect(TokenKind::Output, "`<--`");
        }
        let name = self.name("the name of an operation");
        let inputs = self.parameters();
        let mut refines = Vec::new();
        if self.kind() == TokenKind::Name && self.text() == "ref" {
            self.at += 1;
            refines = self.names("the name of an abstract event");
        }
        if !self.eat(EQUAL) {
            let help = match self.kind() {
                TokenKind::Operator(BinaryOp::Append) => {
                    Some("outputs are followed by `<--`".to_owned())
                }
                _ if start > 0
                    && self.tokens[start - 1].kind == SEMICOLON
                    && !self.kind().opens_block() =>
                {
                    Some(
                        "an operation is one substitution: put a sequence between BEGIN and END"
                            .to_owned(),
                    )
                }
                _ => self.misspelled_keyword(),
            };
            self.expected_with("`=` and the body of the operation", help);
            self.eat(TokenKind::Defines);
        }
        let body = self.operation_body();
        let span = self.node(SyntaxKind::Operation, start);
        Operation { clause, outputs, name, inputs, refines, body, span, has_errors: false }
    }
}

const HEADER: &str = "`MACHINE`, `REFINEMENT`, `IMPLEMENTATION` or `SYSTEM`";
