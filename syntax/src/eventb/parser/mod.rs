//! The parser of the structure of a file; the productions are in the modules below.
//!
//! After an error, parsing resumes at the next label, operator, part of an event, event or
//! section. Each error also leaves an empty `Error` node, so the tree says which parts are damaged.

mod events;
mod formulas;
mod operators;
mod sections;

use text_size::{TextRange, TextSize};

use super::SyntaxKind::{self, *};
use super::lexer::tokenize;
use super::{EventB, Kind, Parse};
use crate::b::report::{self, quoted};
use crate::b::{Place, SyntaxDiagnostic, limits};
use crate::lossless::{self, Token};

/// Past this many errors the text is most likely not Event-B, and more messages help nobody.
const MOST_ERRORS: usize = 100;

pub(super) fn parse(text: &str) -> Parse {
    if text.len() > limits::FILE_BYTES {
        return too_large(text);
    }
    let tokens = tokenize(text);
    let mut state = State::default();
    if let Some(comment) = tokens.last().filter(|token| token.kind == UnclosedComment) {
        let place = Place { file: 0, range: TextRange::at(comment.range.start(), 2.into()) };
        let error = SyntaxDiagnostic::new(report::UNCLOSED, place, "this comment is never closed");
        state.errors.push(error.help("end it with `*/`"));
        state.ends_in_comment = true;
    }
    let mut parser = Parser::new(text, tokens, File, state);
    parser.file();
    let (green, state) = parser.into_tree();
    Parse { green, errors: state.errors }
}

/// The tree of a text that is past the limit holds it as one token.
fn too_large(text: &str) -> Parse {
    let whole = Token { kind: Symbol, range: TextRange::up_to(TextSize::of(text)) };
    let (green, _) = Parser::new(text, vec![whole], File, State::default()).into_tree();
    let message = format!("this file is larger than the limit of {} MiB", limits::FILE_BYTES >> 20);
    let place = Place { file: 0, range: TextRange::default() };
    Parse { green, errors: vec![SyntaxDiagnostic::new(report::LIMIT, place, message)] }
}

type Parser<'a> = lossless::Parser<'a, EventB, State>;

#[derive(Default)]
struct State {
    errors: Vec<SyntaxDiagnostic>,
    /// How many errors were met, reported or not.
    faults: usize,
    /// `None` if the header does not say. Every section is then taken.
    kind: Option<Kind>,
    ends_in_comment: bool,
    has_refines: bool,
    has_variant: bool,
    /// Once the events have begun, a name alone starts an event.
    has_events: bool,
}

impl Parser<'_> {
    /// Names, with or without commas.
    fn names(&mut self) {
        while self.at(Identifier) {
            self.node(Name, Self::bump);
            self.eat(Comma);
        }
    }

    /// `None` after an error, here and in the other productions that return an option.
    fn name(&mut self, what: &str) -> Option<()> {
        if !self.at(Identifier) {
            self.expected(what);
            return None;
        }
        self.node(Name, Self::bump);
        Some(())
    }

    fn expect(&mut self, kind: SyntaxKind, what: &str) -> Option<()> {
        if !self.eat(kind) {
            self.expected(what);
            return None;
        }
        Some(())
    }

    fn at_last_token(&self) -> bool {
        self.nth(1) == End
    }

    /// Skips to a token of these kinds, but spares the last token, which may be the final `end`.
    fn recover(&mut self, stops: impl Fn(SyntaxKind) -> bool) {
        self.skip_until(|parser| stops(parser.current()) || parser.at_last_token());
    }

    fn expected(&mut self, what: &str) {
        let found =
            if self.at(End) { "the end of the file".into() } else { quoted(self.current_text()) };
        self.error(&format!("expected {what}, found {found}"));
    }

    fn error(&mut self, message: &str) {
        self.error_at(self.current_range(), message);
    }

    fn error_at(&mut self, range: TextRange, message: &str) {
        self.empty_node(Error);
        let (state, place) = (&mut self.state, Place { file: 0, range });
        state.faults += 1;
        let is_new = state.errors.last().is_none_or(|last| last.place != place);
        if is_new && state.faults <= MOST_ERRORS {
            state.errors.push(SyntaxDiagnostic::new(report::SYNTAX_ERROR, place, message));
        }
    }
}
