//! The header, the clauses and the operations of a component.

use std::ops::Range;

use super::errors::Spare;
use super::formula::Context;
use super::{Marker, Parser};
use crate::b::ast::{BinaryOp, ClauseKind, ComponentKind};
use crate::b::kind::SyntaxKind;
use crate::b::report::{self, SyntaxDiagnostic};
use crate::b::token::{DEFINITIONS, END, EQUAL, SEMICOLON, TokenKind};

const HEADER: &str = "`MACHINE`, `REFINEMENT`, `IMPLEMENTATION` or `SYSTEM`";

impl Parser<'_> {
    pub(super) fn file(&mut self) {
        let tokens = self.tokens;
        let header = tokens.iter().enumerate().find_map(|(at, token)| match token.kind {
            TokenKind::Component(kind) => Some((at, kind)),
            _ => None,
        });
        match header {
            Some((first, kind)) => self.component(first, kind),
            None => self.headless(),
        }
    }

    /// The component whose header starts at the token `first`.
    fn component(&mut self, first: usize, kind: ComponentKind) {
        if first > 0 {
            self.expected(HEADER);
        }
        let tokens = self.tokens;
        let mut starts: Vec<_> = (first..tokens.len())
            .filter(|at| matches!(tokens[*at].kind, TokenKind::Clause(_)))
            .collect();
        let end = self.final_end(first, starts.last().copied().unwrap_or(first));
        starts.push(end.unwrap_or(tokens.len()));

        self.start_item(first, starts[0]);
        let start = self.start();
        self.header(kind);
        for extent in starts.windows(2) {
            self.clause(extent[0]..extent[1]);
        }
        self.component_end(start, end);
    }

    /// A definition file opened alone, or a text that is not B.
    fn headless(&mut self) {
        if self.kind() != DEFINITIONS {
            return self.expected(HEADER);
        }
        while self.eat(DEFINITIONS) {}
        self.finish_item("only definitions in a definition file");
    }

    /// `end` is the final END, if there is one.
    fn component_end(&mut self, start: Marker, end: Option<usize>) {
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
                error
                    .related(self.place(start.at()), "it starts here")
                    .help("add `END` after this"),
            );
        }
        self.finish(start, SyntaxKind::Component);
    }

    fn header(&mut self, kind: ComponentKind) {
        let start = self.start();
        self.is_specification = matches!(kind, ComponentKind::Machine | ComponentKind::System);
        self.at += 1;
        self.name("the name of the component");
        self.parameters();
        self.finish(start, SyntaxKind::Header);
        self.finish_item("a clause or `END`");
    }

    /// `(a, b)`, if it is there.
    fn parameters(&mut self) {
        let start = self.start();
        if !self.eat(TokenKind::OpenParen) {
            return;
        }
        if self.kind() == TokenKind::CloseParen {
            self.expected_with("a parameter", Some("without parameters, write no brackets".into()));
        }
        self.names("the name of a parameter");
        self.close(start.at());
        self.finish(start, SyntaxKind::Parameters);
    }

    fn clause(&mut self, extent: Range<usize>) {
        let TokenKind::Clause(kind) = self.tokens[extent.start].kind else { return };
        self.start_item(extent.start, extent.end);
        let start = self.start();
        self.at += 1;
        let is_damaged = if kind.holds_operations() {
            self.operations()
        } else {
            let goes_on = self.clause_body(kind);
            if self.kind() == END {
                self.expected_with("the next clause", Some("this `END` closes no block".into()));
            }
            self.finish_item(goes_on);
            self.failed
                || self.opaque
                || (kind == ClauseKind::Definitions && self.lacks_definitions)
        };
        if is_damaged {
            self.damaged.insert(start.token);
        }
        self.finish(start, SyntaxKind::Clause);
    }

    /// Gives the words for what could follow the body.
    fn clause_body(&mut self, kind: ClauseKind) -> &'static str {
        use ClauseKind::*;
        const COMMA: &str = "`,` or the next clause";
        match kind {
            Refines | Sees | Refsees | Includes | Extends | Imports | Uses => {
                self.references();
                COMMA
            }
            Promotes | ConcreteConstants | AbstractConstants | ConcreteVariables
            | AbstractVariables => {
                self.names("a name");
                COMMA
            }
            Sets => self.entries(Self::set_declaration),
            Freetypes => self.entries(Self::freetype),
            Assertions => self.entries(|it| it.formula(Context::Bare)),
            Values => self.entries(Self::valuation),
            Constraints | Properties | Invariant | Variant => {
                self.formula(Context::Bare);
                "an operator such as `&`, or the next clause"
            }
            Initialisation => {
                self.substitution();
                "`;`, `||` or the next clause"
            }
            Definitions | Operations | LocalOperations | Events => "the next clause",
        }
    }

    /// A body whose entries have `;` between them.
    fn entries<T>(&mut self, entry: impl FnMut(&mut Self) -> T) -> &'static str {
        self.separated(SEMICOLON, entry);
        "`;` or the next clause"
    }

    fn references(&mut self) {
        loop {
            let start = self.start();
            self.name("the name of a component");
            self.arguments();
            self.finish(start, SyntaxKind::Reference);
            if !self.eat(TokenKind::Comma) && !self.missing_comma() {
                return;
            }
        }
    }

    fn set_declaration(&mut self) {
        let start = self.start();
        self.name("the name of a set");
        if self.eat(EQUAL) {
            self.enumeration();
        }
        self.finish(start, SyntaxKind::SetDeclaration);
    }

    /// `{a, b}`, which a ProB definition may stand for.
    fn enumeration(&mut self) {
        while self.eat(TokenKind::OpenGroup) {}
        let opening = self.at;
        if !self.eat(TokenKind::OpenBrace) {
            let help = "SETS lists elements by name; declare any other set as a constant";
            return self.expected_with("`{`", Some(help.into()));
        }
        self.names("the name of an element");
        self.close(opening);
        while self.eat(TokenKind::CloseGroup) {}
    }

    fn freetype(&mut self) {
        let start = self.start();
        self.name("the name of a free type");
        self.parameters();
        self.expect(EQUAL, "`=`");
        self.separated(TokenKind::Comma, |it| {
            it.name("the name of a constructor");
            if it.kind() == TokenKind::OpenParen {
                it.bracketed();
            }
        });
        self.finish(start, SyntaxKind::Freetype);
    }

    fn valuation(&mut self) {
        let start = self.start();
        self.name("the name of a constant or a set");
        self.expect(EQUAL, "`=`");
        self.formula(Context::Value);
        self.finish(start, SyntaxKind::Valuation);
    }

    /// Says whether an operation may have been lost to an error.
    fn operations(&mut self) -> bool {
        let end = self.limit;
        let certain = self.certain_headers(self.at..end);
        let mut lost = false;
        while self.at < end {
            let start = self.at;
            let next =
                certain.get(certain.partition_point(|at| *at <= start)).copied().unwrap_or(end);
            let separated = next - 1 > start && self.tokens[next - 1].kind == SEMICOLON;
            self.start_item(start, next - usize::from(separated));
            lost |= !self.operation();
            lost |= self.after_operation(next, end);
            if self.failed || self.opaque {
                self.damaged.insert(start as u32);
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
            let resumption = (self.at..self.limit).find(resumes).unwrap_or(self.limit);
            self.skip_as(SyntaxKind::Leftover, resumption);
        }
        let skipped = self.at > stopped;
        self.limit = end;
        if self.at < next && self.eat(SEMICOLON) {
            while self.kind() == SEMICOLON || self.at == end {
                let spare = if self.at == end { Spare::Tolerated } else { Spare::Refused };
                self.spare_semicolon(self.at - 1, spare);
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

    /// `outputs <-- name(inputs) ref events = body`. Says whether it has a name.
    fn operation(&mut self) -> bool {
        let start = self.start();
        let follows_semicolon = self.previous() == Some(SEMICOLON);
        if matches!(self.ahead(1), TokenKind::Comma | TokenKind::Output)
            || self.kind() == TokenKind::OpenGroup
        {
            self.names("the name of an output");
            self.expect(TokenKind::Output, "`<--`");
        }
        let has_name = self.name_as(SyntaxKind::OperationName, "the name of an operation");
        self.parameters();
        if self.kind() == TokenKind::Name && self.text() == "ref" {
            self.at += 1;
            self.names("the name of an abstract event");
        }
        if !self.eat(EQUAL) {
            let help = match self.kind() {
                TokenKind::Operator(BinaryOp::Append) => {
                    Some("outputs are followed by `<--`".into())
                }
                kind if follows_semicolon && !kind.opens_block() => Some(
                    "an operation is one substitution: put a sequence between BEGIN and END".into(),
                ),
                _ => self.misspelled_keyword(),
            };
            self.expected_with("`=` and the body of the operation", help);
            self.eat(TokenKind::Defines);
        }
        self.operation_body();
        self.finish(start, SyntaxKind::Operation);
        has_name
    }
}
