//! The recursive-descent parser's machinery; the productions are in the modules below.
//!
//! An item gives one error at most, and parsing resumes after its semicolon. Rows of operators,
//! accessors and `elif` make one flat node, so a tree is only as deep as its text is nested.

mod expressions;
mod items;

use text_size::TextRange;

use super::SyntaxKind::{self, *};
use super::lexer::{spelling, tokenize};
use super::{Hll, Parse, SyntaxError};
use crate::lossless;

/// How deep expressions, types and namespaces may nest.
pub const MAX_NESTING: usize = 1000;

pub(super) fn parse(text: &str) -> Parse {
    let mut errors = Vec::new();
    let tokens = tokenize(text, &mut errors);
    let mut parser = Parser::new(text, tokens, Model, State { errors, depth: 0, failed: false });
    parser.sections(Level::File);
    let (green, State { mut errors, .. }) = parser.into_tree();
    errors.sort_by_key(|error| error.range.start());
    Parse { green, errors }
}

type Parser<'a> = lossless::Parser<'a, Hll, State>;

struct State {
    errors: Vec<SyntaxError>,
    /// How many expressions, types and namespaces are open.
    depth: usize,
    /// Whether the current item already has its error.
    failed: bool,
}

/// Where a list of sections stands, which says what ends it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Level {
    File,
    Namespace,
}

impl Parser<'_> {
    fn expect(&mut self, kind: SyntaxKind) {
        if !self.eat(kind) {
            self.expected(&format!("`{}`", spelling(kind)));
        }
    }

    fn expected(&mut self, what: &str) {
        let token = self.token(self.position());
        // What is missing at the end of a line is reported there, not on the innocent line below.
        if self.position() > 0
            && (token.kind == End || (self.starts_line() && token.kind != Unknown))
        {
            let previous = self.token(self.position() - 1).range;
            self.error_at(previous, format!("expected {what} after `{}`", self.text(previous)));
        } else {
            self.error(format!("expected {what}, found `{}`", self.current_text()));
        }
    }

    fn error(&mut self, message: String) {
        self.error_at(self.current_range(), message);
    }

    fn error_at(&mut self, range: TextRange, message: String) {
        // The lexer has reported unknown tokens.
        if !self.state.failed && !self.at(Unknown) {
            self.state.errors.push(SyntaxError { range, message });
        }
        self.state.failed = true;
    }

    /// An empty node that keeps the place of what is not there, so that children are found by
    /// position.
    fn missing(&mut self) {
        self.empty_node(Missing);
    }

    fn nested(&mut self, content: impl FnOnce(&mut Self)) {
        if self.state.depth >= MAX_NESTING {
            self.too_deep();
            self.missing();
        } else {
            self.state.depth += 1;
            content(self);
            self.state.depth -= 1;
        }
    }

    fn too_deep(&mut self) {
        self.error(format!(
            "this is nested more than {MAX_NESTING} deep; give its parts names of their own"
        ));
        self.node(Skipped, |parser| {
            while !matches!(parser.current(), Semicolon | End) {
                parser.bump();
            }
        });
    }

    fn separated(&mut self, separator: SyntaxKind, mut element: impl FnMut(&mut Self)) {
        element(self);
        while self.eat(separator) {
            element(self);
        }
    }

    fn delimited(&mut self, open: SyntaxKind, close: SyntaxKind, element: impl FnMut(&mut Self)) {
        self.expect(open);
        self.separated(Comma, element);
        self.expect(close);
    }

    fn name(&mut self) {
        if self.at(Identifier) {
            return self.node(Name, Self::bump);
        }
        if self.current().is_keyword() && !self.at_section() {
            let word = self.current_text();
            self.error(format!("`{word}` is a reserved word; write '{word}' to use it as a name"));
        }
        self.expected("a name");
        self.missing();
    }

    fn path(&mut self) {
        self.node(Path, |parser| {
            parser.eat(PathSeparator);
            parser.separated(PathSeparator, Self::name);
        });
    }

    fn at_section(&self) -> bool {
        self.current().starts_section()
            && (matches!(self.nth(1), Colon | ObligationsKeyword) || self.starts_line())
    }
}
