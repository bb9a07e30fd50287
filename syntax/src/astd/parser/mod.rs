//! The parser of an ASTD: its errors, and the productions for the file, its clauses and formulas.
//!
//! After an error, nothing more is reported until parsing resumes at the next clause, diagram or
//! line of an automaton. Each error, reported or not, leaves an empty `Error` node, so the tree
//! says which parts are damaged. A production that returns an option gives `None` after an error.

mod diagrams;

use super::SyntaxKind::{self, *};
use super::lexer::{spelling, tokenize};
use super::{AstdLanguage, Parse, error_at};
use crate::b::report::{self, Code, quoted};
use crate::b::{Dialect, SyntaxDiagnostic};
use crate::lossless::{self, Token};

/// The translation is more than linear in the size of a diagram, so that size has a limit.
const MOST_TOKENS: usize = 20_000;

pub(super) fn parse(text: &str, dialect: Dialect) -> Parse {
    let tokens = tokenize(text, dialect);
    let state = State { group_ends: group_ends(&tokens), ..State::default() };
    let mut parser = Parser::new(text, tokens, File, state);
    match parser.token(MOST_TOKENS) {
        Token { kind: End, .. } => parser.file(),
        Token { range, .. } => {
            let message = format!("an ASTD has at most {MOST_TOKENS} tokens");
            parser.state.errors.push(error_at(report::LIMIT, range, message));
        }
    }
    let (green, state) = parser.into_tree();
    Parse { green, dialect, errors: state.errors }
}

type Parser<'a> = lossless::Parser<'a, AstdLanguage, State>;

#[derive(Default)]
struct State {
    errors: Vec<SyntaxDiagnostic>,
    /// Whether an error has been met, and parsing has not yet resumed.
    is_recovering: bool,
    /// How many diagrams are open.
    depth: usize,
    /// See [`group_ends`].
    group_ends: Vec<Option<usize>>,
}

/// For the position of each `(`, the position after the `)` that closes it within its clause.
fn group_ends(tokens: &[Token<SyntaxKind>]) -> Vec<Option<usize>> {
    let (mut ends, mut open) = (Vec::new(), Vec::new());
    for (position, token) in tokens.iter().filter(|token| !token.kind.is_trivia()).enumerate() {
        ends.push(None);
        match token.kind {
            LeftParen => open.push(position),
            RightParen => {
                if let Some(start) = open.pop() {
                    ends[start] = Some(position + 1);
                }
            }
            kind if kind.starts_clause() => open.clear(),
            _ => {}
        }
    }
    ends
}

impl Parser<'_> {
    fn file(&mut self) {
        self.node(Header, |parser| {
            parser.expect(AstdKeyword)?;
            parser.name()
        });
        self.clauses();
        self.node(Behaviour, |parser| {
            parser.resume_at(BehaviourKeyword);
            parser.diagram();
        });
        if self.expect(FileEndKeyword).is_some() && !self.at(End) {
            self.expected("the end of the file");
        }
    }

    fn clauses(&mut self) {
        while !self.at(BehaviourKeyword) {
            if !self.current().starts_clause() {
                self.expected("`BEHAVIOUR`");
                self.recover(|parser| parser.at_clause_end() || parser.at_diagram());
            }
            if !self.current().starts_clause() {
                return;
            }
            self.node(Clause, Self::clause);
        }
    }

    fn clause(&mut self) {
        self.resume();
        self.bump();
        let body = self.node(Formula, |parser| {
            parser.group()?;
            while !parser.at_clause_end() {
                parser.group()?;
            }
            Some(())
        });
        // Without `BEHAVIOUR`, the clause has taken in the diagram.
        if self.at(End) {
            self.expected("`BEHAVIOUR`");
        }
        if body.is_none() {
            self.skip_until(Self::at_clause_end);
        }
    }

    fn at_clause_end(&self) -> bool {
        matches!(self.current(), End | BehaviourKeyword) || self.current().starts_clause()
    }

    fn bracketed_formula(&mut self) -> Option<()> {
        if !self.at(LeftParen) {
            self.expected("a formula between `(` and `)`");
            return None;
        }
        self.node(Formula, Self::group)
    }

    /// One token, or all from a `(` to the `)` that closes it. As a formula is made of groups, its
    /// copy cannot close a bracket of the translation.
    fn group(&mut self) -> Option<()> {
        if self.at(RightParen) || self.at_clause_end() {
            self.expected("a formula or a name");
            return None;
        }
        let Some(length) = self.group_length() else {
            self.error(report::UNCLOSED, "this `(` is never closed".into());
            return None;
        };
        self.bump_many(length);
        Some(())
    }

    /// `None` at a `(` that is never closed.
    fn group_length(&self) -> Option<usize> {
        if !self.at(LeftParen) {
            return Some(1);
        }
        Some(self.state.group_ends[self.position()]? - self.position())
    }

    fn names(&mut self) -> Option<()> {
        self.name()?;
        while self.eat(Comma) {
            self.name()?;
        }
        Some(())
    }

    fn name(&mut self) -> Option<()> {
        if !self.at(Identifier) {
            self.expected("a name");
            return None;
        }
        self.node(Name, Self::bump);
        Some(())
    }

    fn expect(&mut self, kind: SyntaxKind) -> Option<()> {
        if !self.eat(kind) {
            self.expected(&format!("`{}`", spelling(kind)));
            return None;
        }
        Some(())
    }

    /// After an error, skips to where `stops` holds. A formula in brackets is skipped whole.
    fn recover(&mut self, stops: impl Fn(&Self) -> bool) {
        let goes_on = |parser: &Self| !parser.at(End) && !stops(parser);
        if self.state.is_recovering && goes_on(self) {
            self.node(Skipped, |parser| {
                while goes_on(parser) {
                    parser.bump_many(parser.group_length().unwrap_or(1));
                }
            });
        }
    }

    /// Errors are reported again from here on.
    fn resume(&mut self) {
        self.state.is_recovering = false;
    }

    /// Reads this keyword and resumes, if it is here. Says whether it was.
    fn resume_at(&mut self, keyword: SyntaxKind) -> bool {
        let found = self.eat(keyword);
        if found {
            self.resume();
        }
        found
    }

    fn expected(&mut self, what: &str) {
        let found =
            if self.at(End) { "the end of the file".into() } else { quoted(self.current_text()) };
        self.error(report::SYNTAX_ERROR, format!("expected {what}, found {found}"));
    }

    fn error(&mut self, code: Code, message: String) {
        self.empty_node(Error);
        if !std::mem::replace(&mut self.state.is_recovering, true) {
            let error = error_at(code, self.current_range(), message);
            self.state.errors.push(error);
        }
    }
}
