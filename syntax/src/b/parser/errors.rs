//! Syntax errors and recovery from them.
//!
//! Once an item holds an error, its structure is a guess. So only its first error is reported,
//! and after that only faults that show whatever the structure is, such as a missing operand.

use super::Parser;
use crate::b::Place;
use crate::b::ast::{BinaryOp, Binder};
use crate::b::kind::SyntaxKind;
use crate::b::report::{self, SyntaxDiagnostic, quoted};
use crate::b::token::{self, END, EQUAL, Keyword, SEMICOLON, TokenKind};

/// How many tokens are skipped at most in search of a keyword or a closing bracket.
const FURTHEST_SKIP: usize = 500;
/// The columns that a tab counts for when the indentation of two lines is compared.
const TAB_WIDTH: usize = 4;
/// A word of this many bytes or more is too long to be a misspelled keyword.
const MISSPELLING_BYTES: usize = 24;

/// What Atelier B does with a `;` that nothing follows. ProB always lets it pass.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spare {
    Tolerated,
    Refused,
}

impl Parser<'_> {
    pub(super) fn error(&mut self, at: usize, error: SyntaxDiagnostic) {
        let follows_reported = |at: Option<usize>| {
            at.and_then(|at| self.tokens.get(at)).is_some_and(|it| it.kind == TokenKind::Error)
        };
        // A ProB external function is an `Error` token with only a warning: what follows it still
        // counts.
        let explained = (follows_reported(Some(self.at))
            || follows_reported(self.at.checked_sub(1)))
            && self.report.has_errors();
        if !self.failed && !explained {
            self.add(at, error);
        }
        (self.failed, self.recovering) = (true, true);
    }

    /// Adds a diagnostic about the token `at`, with the definition call that brought it here.
    pub(super) fn add(&mut self, at: usize, mut diagnostic: SyntaxDiagnostic) {
        let number = self.tokens.get(at).map_or(0, |token| token.call);
        if let Some(call) = (number as usize).checked_sub(1).and_then(|index| self.calls.get(index))
        {
            let site = Place { file: 0, range: call.range };
            let starts_call =
                at.checked_sub(1).is_none_or(|before| self.tokens[before].call != number);
            if starts_call && diagnostic.code == report::SYNTAX_ERROR.name {
                // The body may be sound, and out of place here.
                let body = std::mem::replace(&mut diagnostic.place, site);
                diagnostic = diagnostic.related(body, "the definition starts with this");
            } else if diagnostic.place.file != 0
                || !call.range.contains_range(diagnostic.place.range)
            {
                diagnostic = diagnostic.related(site, "in the definition used here");
            }
        }
        self.report.add(diagnostic);
    }

    pub(super) fn prob_only(&mut self, at: usize, form: &str, instead: &str) {
        if !self.report.is_prob() && !self.recovering {
            self.add(at, SyntaxDiagnostic::prob_only(self.place(at), form, instead));
        }
    }

    pub(super) fn expected(&mut self, what: &str) {
        let help = if self.failed { None } else { self.likely_fix() };
        self.expected_with(what, help);
    }

    pub(super) fn expected_with(&mut self, what: &str, help: Option<String>) {
        let ends = matches!(self.kind(), TokenKind::Stop | TokenKind::CloseGroup);
        let after = self.tokens[..self.at].iter().rposition(|token| !token.range.is_empty());
        let (at, message) = match after.filter(|_| ends) {
            Some(at) => (at, format!("expected {what} after {}", quoted(self.text_at(at)))),
            None if ends => (self.at, format!("expected {what}")),
            None => {
                let shown = (self.at..self.limit)
                    .find(|at| !self.tokens[*at].range.is_empty())
                    .unwrap_or(self.at);
                (self.at, format!("expected {what}, found {}", quoted(self.text_at(shown))))
            }
        };
        let mut error = SyntaxDiagnostic::new(report::SYNTAX_ERROR, self.place(at), message);
        error.help = help;
        self.error(at, error);
    }

    pub(super) fn missing_operand(&mut self) {
        let after_operator =
            self.previous().is_some_and(|it| it == TokenKind::Assign || it.priority().is_some());
        if after_operator && !self.recovering && self.kind() != TokenKind::Stop {
            self.failed = false;
        }
        self.expected("an expression or a predicate");
    }

    pub(super) fn expect(&mut self, kind: impl Into<TokenKind>, what: &str) -> bool {
        let found = self.eat(kind);
        if !found {
            self.expected(what);
        }
        found
    }

    /// Takes a keyword that continues a block, skipping what stands before it in the same phrase.
    /// Says whether it was found.
    pub(super) fn expect_keyword(&mut self, keyword: Keyword, what: &str) -> bool {
        if self.expect(keyword, what) {
            self.recovering = false;
            return true;
        }
        self.skip_to(keyword.into(), |kind| {
            matches!(kind, TokenKind::Keyword(_) | TokenKind::Assign | SEMICOLON)
        })
    }

    /// Takes the bracket that answers the one at `opening`.
    pub(super) fn close(&mut self, opening: usize) {
        let (closing, text) = match self.tokens[opening].kind {
            TokenKind::OpenParen => (TokenKind::CloseParen, "`)`"),
            TokenKind::OpenBracket => (TokenKind::CloseBracket, "`]`"),
            TokenKind::OpenBrace => (TokenKind::CloseBrace, "`}`"),
            _ => (TokenKind::CloseGroup, "the end of the definition"),
        };
        if self.eat(closing) {
            return;
        }
        let ends_formula = |kind| match kind {
            TokenKind::Keyword(keyword) => !matches!(keyword, Keyword::Rec | Keyword::Struct),
            _ => matches!(kind, TokenKind::Stop | TokenKind::Assign | SEMICOLON | token::PARALLEL),
        };
        if ends_formula(self.kind()) && closing != TokenKind::CloseGroup {
            let message = format!("this {} is never closed", quoted(self.text_at(opening)));
            let error = SyntaxDiagnostic::new(report::UNCLOSED, self.place(opening), message);
            let error = error.related(self.place(self.at - 1), "the formula ends here");
            return self.error(opening, error.help(format!("add {text}")));
        }
        let known = self.report.diagnostics.len();
        self.expected(text);
        let opened = self.place(opening);
        if let Some(error) = self.report.diagnostics.get_mut(known) {
            error.related.push((opened, "opened here".into()));
        }
        if !self.skip_to(closing, ends_formula)
            && self.kind().closes_bracket()
            && self.kind() != TokenKind::CloseGroup
        {
            self.at += 1;
        }
    }

    /// Skips past `wanted` if it comes, outside brackets, before any token that `stops`.
    fn skip_to(&mut self, wanted: TokenKind, stops: impl Fn(TokenKind) -> bool) -> bool {
        let mut depth = 0;
        for at in self.at..self.limit.min(self.at + FURTHEST_SKIP) {
            let kind = self.tokens[at].kind;
            if kind == wanted && (depth <= 0 || !wanted.closes_bracket()) {
                self.skip_as(SyntaxKind::Error, at);
                self.at += 1;
                return true;
            }
            if stops(kind) {
                break;
            }
            depth += kind.nesting();
        }
        false
    }

    /// Takes the END of the block that starts at `opening`.
    pub(super) fn end(&mut self, opening: usize) {
        if self.eat(END) {
            return;
        }
        if self.kind() == TokenKind::Stop {
            let opening = self.least_closed(opening);
            let message = format!("this {} has no `END`", quoted(self.text_at(opening)));
            let help = match self.tokens[opening].kind {
                TokenKind::Keyword(Keyword::Case | Keyword::Either) => {
                    "a CASE closes with `END END`"
                }
                _ => "add `END` where the block stops",
            };
            let error = SyntaxDiagnostic::new(report::UNCLOSED, self.place(opening), message);
            return self.error(
                opening,
                error.related(self.place(self.at - 1), "still open here").help(help),
            );
        }
        self.expected(&format!("the `END` of {}", quoted(self.text_at(opening))));
        let start = self.start();
        let mut depth = 1;
        while depth > 0 && self.at < self.limit {
            depth += i32::from(self.kind().opens_block()) - i32::from(self.kind() == END);
            self.at += 1;
        }
        self.finish(start, SyntaxKind::Error);
    }

    /// A block that lacks its END takes that of the block around it. The indentation tells which
    /// did: the first whose END starts a line further left than the line where the block starts.
    fn least_closed(&self, outermost: usize) -> usize {
        if self.failed {
            return outermost;
        }
        let mut open = Vec::new();
        let mut line = outermost;
        for at in outermost..self.at {
            let token = self.tokens[at];
            if token.call != 0 {
                continue;
            }
            if token.first_on_line {
                line = at;
            }
            if token.kind.opens_block() {
                open.push((at, line));
            } else if token.kind == END
                && let Some((opening, line)) = open.pop()
                && token.first_on_line
                && self.tokens[line].first_on_line
                && self.column(at) < self.column(line)
            {
                return opening;
            }
        }
        outermost
    }

    pub(super) fn column(&self, at: usize) -> usize {
        let token = self.tokens[at];
        let before = &self.sources.file(token.file)[..usize::from(token.range.start())];
        let line = before.chars().rev().take_while(|c| !matches!(c, '\n' | '\r' | '\u{FEFF}'));
        line.map(|c| if c == '\t' { TAB_WIDTH } else { 1 }).sum()
    }

    /// Reports the `;` at this token, which nothing follows.
    pub(super) fn spare_semicolon(&mut self, at: usize, spare: Spare) {
        if !self.failed {
            let code = if spare == Spare::Tolerated || self.report.is_prob() {
                report::SPARE_SEMICOLON
            } else {
                report::SYNTAX_ERROR
            };
            self.add(
                at,
                SyntaxDiagnostic::new(code, self.place(at), "nothing follows this `;`")
                    .help("remove it"),
            );
        }
    }

    /// What the writer probably meant by the current token.
    fn likely_fix(&self) -> Option<String> {
        let previous = self.previous();
        let fix = match (previous, self.kind()) {
            (_, TokenKind::Binder(Binder::ForAll)) if self.ahead(1) == EQUAL => {
                "inequality is written `/=`"
            }
            (_, SEMICOLON) if self.tokens[self.at].call != 0 => {
                "a `;` after the last definition is part of its body"
            }
            (_, TokenKind::EmptySequence) => {
                "inequality is written `/=`; `<>` is the empty sequence"
            }
            (_, TokenKind::Defines) => "equality is written `=`; `==` belongs in DEFINITIONS",
            (Some(TokenKind::And), TokenKind::And) => "conjunction is a single `&`",
            (Some(EQUAL), TokenKind::Operator(BinaryOp::Less)) => "write `<=`",
            (_, TokenKind::Binder(Binder::Lambda)) => "the remainder is written `mod`",
            (Some(TokenKind::Comma), kind) if kind.closes_bracket() || kind == TokenKind::Stop => {
                "remove the last `,`"
            }
            (Some(TokenKind::And), TokenKind::Stop | TokenKind::Keyword(_)) => {
                "remove the last `&`"
            }
            (_, kind) if kind.closes_bracket() && previous.is_some_and(TokenKind::ends_phrase) => {
                "check that the brackets pair up"
            }
            (_, TokenKind::Name) if matches!(self.text(), "and" | "AND") => {
                "conjunction is written `&`"
            }
            _ => return self.misspelled_keyword(),
        };
        Some(fix.into())
    }

    /// A keyword that this name, or the one before it, nearly spells.
    pub(super) fn misspelled_keyword(&self) -> Option<String> {
        let is_name =
            |at: &usize| self.tokens.get(*at).is_some_and(|it| it.kind == TokenKind::Name);
        [Some(self.at), self.at.checked_sub(1)].into_iter().flatten().filter(is_name).find_map(
            |at| {
                let written = self.text_at(at);
                let word = nearest_keyword(written)?;
                Some(format!("did you mean `{word}` rather than {}?", quoted(written)))
            },
        )
    }
}

/// The keyword of a block, a clause or a component that a name differs from only by case or, if it
/// is in capitals, by a slip or two.
fn nearest_keyword(written: &str) -> Option<&'static str> {
    let slips = if written.contains(char::is_lowercase) { 0 } else { (written.len() / 4).min(2) };
    let capitals = Some(written.to_uppercase()).filter(|it| it.len() < MISSPELLING_BYTES)?;
    let structural = token::keywords().filter(|(_, kind)| {
        matches!(kind, TokenKind::Keyword(_) | TokenKind::Clause(_) | TokenKind::Component(_))
    });
    let distances =
        structural.map(|(word, _)| (strsim::osa_distance(&word.to_uppercase(), &capitals), word));
    let near = distances.filter(|(distance, word)| *distance <= slips && *word != written);
    near.min().map(|(_, word)| word)
}
