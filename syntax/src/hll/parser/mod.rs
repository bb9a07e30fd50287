//! The recursive-descent parser's machinery; the productions are in the modules below.
//!
//! An item gives one error at most, and parsing resumes after its semicolon. Rows of operators,
//! accessors and `elif` make one flat node, so a tree is only as deep as its text is nested.

mod expressions;
mod items;

use rowan::{Checkpoint, GreenNodeBuilder, Language};
use text_size::{TextRange, TextSize};

use super::SyntaxKind::{self, *};
use super::lexer::{Token, spelling, tokenize};
use super::{Hll, Parse, SyntaxError};

/// How deep expressions, types and namespaces may nest.
pub const MAX_NESTING: usize = 1000;

pub(super) fn parse(text: &str) -> Parse {
    let mut errors = Vec::new();
    let tokens = tokenize(text, &mut errors);
    let significant = (0..tokens.len() as u32)
        .filter(|&index| !tokens[index as usize].kind.is_trivia())
        .collect();
    let builder = GreenNodeBuilder::new();
    let mut parser = Parser {
        text,
        tokens,
        significant,
        position: 0,
        emitted: 0,
        builder,
        errors,
        depth: 0,
        failed: false,
    };
    parser.builder.start_node(Hll::kind_to_raw(Model));
    parser.sections(false);
    parser.trivia();
    parser.finish();
    parser.errors.sort_by_key(|error| error.range.start());
    Parse { green: parser.builder.finish(), errors: parser.errors }
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Token>,
    /// The indices of the tokens that are not trivia; `position` is an index in this list.
    significant: Vec<u32>,
    position: usize,
    /// How many tokens are in the tree.
    emitted: usize,
    builder: GreenNodeBuilder<'static>,
    errors: Vec<SyntaxError>,
    depth: usize,
    /// Whether the current item already has its error.
    failed: bool,
}

impl Parser<'_> {
    fn token(&self, position: usize) -> Token {
        match self.significant.get(position) {
            Some(&index) => self.tokens[index as usize],
            None => Token { kind: End, range: TextRange::empty(TextSize::of(self.text)) },
        }
    }

    fn nth(&self, ahead: usize) -> SyntaxKind {
        self.token(self.position + ahead).kind
    }

    fn current(&self) -> SyntaxKind {
        self.nth(0)
    }

    fn current_text(&self) -> &str {
        &self.text[self.token(self.position).range]
    }

    fn at(&self, kind: SyntaxKind) -> bool {
        self.current() == kind
    }

    fn starts_line(&self) -> bool {
        let gap = self
            .token(self.position.saturating_sub(1))
            .range
            .cover(self.token(self.position).range);
        self.text[gap].contains('\n')
    }

    fn emit_until(&mut self, end: usize) {
        for token in &self.tokens[self.emitted..end] {
            self.builder.token(Hll::kind_to_raw(token.kind), &self.text[token.range]);
        }
        self.emitted = end;
    }

    fn trivia(&mut self) {
        self.emit_until(
            self.significant.get(self.position).map_or(self.tokens.len(), |&index| index as usize),
        );
    }

    fn bump(&mut self) {
        if let Some(&index) = self.significant.get(self.position) {
            self.emit_until(index as usize + 1);
            self.position += 1;
        }
    }

    fn eat(&mut self, kind: SyntaxKind) -> bool {
        let found = self.at(kind);
        if found {
            self.bump();
        }
        found
    }

    fn expect(&mut self, kind: SyntaxKind) {
        if !self.eat(kind) {
            self.expected(&format!("`{}`", spelling(kind)));
        }
    }

    fn expected(&mut self, what: &str) {
        let token = self.token(self.position);
        // What is missing at the end of a line is reported there, not on the innocent line below.
        if self.position > 0 && (token.kind == End || (self.starts_line() && token.kind != Unknown))
        {
            let previous = self.token(self.position - 1).range;
            self.error_at(previous, format!("expected {what} after `{}`", &self.text[previous]));
        } else {
            self.error(format!("expected {what}, found `{}`", self.current_text()));
        }
    }

    fn error(&mut self, message: String) {
        self.error_at(self.token(self.position).range, message);
    }

    fn error_at(&mut self, range: TextRange, message: String) {
        // The lexer has reported unknown tokens.
        if !self.failed && !self.at(Unknown) {
            self.errors.push(SyntaxError { range, message });
        }
        self.failed = true;
    }

    fn checkpoint(&mut self) -> Checkpoint {
        self.trivia();
        self.builder.checkpoint()
    }

    fn start_at(&mut self, checkpoint: Checkpoint, kind: SyntaxKind) {
        self.builder.start_node_at(checkpoint, Hll::kind_to_raw(kind));
    }

    fn finish(&mut self) {
        self.builder.finish_node();
    }

    fn node(&mut self, kind: SyntaxKind, content: impl FnOnce(&mut Self)) {
        self.trivia();
        self.builder.start_node(Hll::kind_to_raw(kind));
        content(self);
        self.finish();
    }

    /// An empty node that keeps the place of what is not there, so that children are found by
    /// position.
    fn missing(&mut self) {
        self.builder.start_node(Hll::kind_to_raw(Missing));
        self.finish();
    }

    fn nested(&mut self, content: impl FnOnce(&mut Self)) {
        if self.depth >= MAX_NESTING {
            self.too_deep();
            self.missing();
        } else {
            self.depth += 1;
            content(self);
            self.depth -= 1;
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
