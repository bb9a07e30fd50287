//! Names and lists of names, and the words that may not be names.

use super::Parser;
use crate::b::kind::SyntaxKind;
use crate::b::literal;
use crate::b::report::{self, SyntaxDiagnostic, quoted};
use crate::b::token::TokenKind;

/// The words that the prover of Atelier B keeps for itself.
#[rustfmt::skip]
const PROVER_WORDS: &[&str] = &[
    "finite", "infinite", "choice", "plus", "minus", "multiply", "divide", "trace", "SET", "DEF",
    "RES", "MAP", "SUB", "band", "bnot",
];

impl Parser<'_> {
    /// A name that is declared, or that refers to a component, an operation or a field. Says
    /// whether there was one.
    pub(super) fn name(&mut self, what: &str) -> bool {
        self.name_as(SyntaxKind::Name, what)
    }

    pub(super) fn name_as(&mut self, node: SyntaxKind, what: &str) -> bool {
        let start = self.start();
        let text = literal::name(self.text());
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
            _ => {
                self.expected(what);
                self.eat(TokenKind::Error);
                self.finish(start, node);
                return false;
            }
        }
        self.at += 1;
        self.finish(start, node);
        true
    }

    /// `a, b, c`, and how many they are. A ProB definition may stand for several.
    pub(super) fn names(&mut self, what: &str) -> usize {
        let mut count = 0;
        loop {
            while self.eat(TokenKind::OpenGroup) {}
            let opening = self.at;
            if self.previous() == Some(TokenKind::OpenGroup) && self.eat(TokenKind::OpenParen) {
                count += self.nested(|it| it.names(what)).unwrap_or(0);
                self.close(opening);
                self.eat(TokenKind::CloseGroup);
            } else {
                count += usize::from(self.name(what));
            }
            while self.kind() == TokenKind::CloseGroup && self.closes_names() {
                self.at += 1;
            }
            if !self.eat(TokenKind::Comma) && !self.missing_comma() {
                return count;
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
    pub(super) fn missing_comma(&mut self) -> bool {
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

    /// Reports, once in the component, a name that only Atelier B keeps for itself.
    fn atelier_word(&mut self) {
        let word = self.text();
        if matches!(word, "ref" | "LABEL" | "JUMPIF" | "TO") {
            self.reserved_word();
        } else if PROVER_WORDS.contains(&word) && !self.is_shadowed() {
            self.shadowed.push(word.into());
            let message =
                format!("Atelier B refuses the name `{word}`, which its prover keeps for itself");
            let warning = SyntaxDiagnostic::new(report::PROVER_WORD, self.place(self.at), message);
            self.add(self.at, warning.help("choose another name"));
        }
    }

    /// Reports, once in the component, a reserved word that stands for a name.
    pub(super) fn reserved_word(&mut self) {
        let word = self.text();
        if self.is_shadowed() {
            return;
        }
        self.shadowed.push(word.into());
        // Older than the reals, many ProB models have a `floor`.
        if self.report.is_prob() && matches!(word, "floor" | "ceiling" | "real") {
            return;
        }
        let (role, help) = match self.kind() {
            TokenKind::Builtin(builtin) if builtin.is_tree_operator() => (
                "a tree operator in Atelier B",
                "choose another name, or set `dialect = \"prob\"` in balise.toml: \
                 ProB does not reserve it",
            ),
            _ => ("a reserved word", "choose another name"),
        };
        let message = format!("{} is {role}, and cannot be a name", quoted(word));
        self.add(
            self.at,
            SyntaxDiagnostic::new(report::RESERVED_WORD, self.place(self.at), message).help(help),
        );
    }

    pub(super) fn is_shadowed(&self) -> bool {
        self.shadowed.iter().any(|word| word == self.text())
    }
}
