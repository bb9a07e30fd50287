//! The owned form of one Event-B file. Its formulas are still ranges of tokens.

use std::ops::Range;
use std::sync::Arc;

use smol_str::SmolStr;
use text_size::TextRange;

use super::SyntaxKind;
use crate::b::SyntaxDiagnostic;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Document {
    pub text: Arc<str>,
    /// Without blanks and comments.
    pub tokens: Vec<Token>,
    /// `None` if the text has no header.
    pub header: Option<(Kind, Word)>,
    /// The type parameters of a theory.
    pub parameters: Vec<Word>,
    pub refines: Option<Word>,
    /// The contexts that it sees or extends.
    pub contexts: Vec<Word>,
    pub theories: Vec<Word>,
    /// Carrier sets, and the types of a theory.
    pub types: Vec<Type>,
    /// Constants or variables.
    pub data: Vec<Word>,
    pub operators: Vec<Operator>,
    /// The names of the operators that are left out because their declarations have errors.
    pub damaged_operators: Vec<SmolStr>,
    /// Axioms or invariants, with the theorems.
    pub facts: Vec<Item>,
    pub variant: Option<TokenRange>,
    pub events: Vec<Event>,
    pub diagnostics: Vec<SyntaxDiagnostic>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: TokenKind,
    pub range: TextRange,
}

/// What a token is within a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// Also the keywords of the structure, which are names between quotes.
    Name,
    /// `x'`.
    Primed,
    Integer,
    /// A built-in operator or punctuation mark, by its canonical spelling.
    Sign(&'static str),
    /// Any other sign. A theory may declare it.
    Symbol,
    /// A label or a quote.
    Other,
    /// The end of the formula.
    Stop,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Context,
    Machine,
    Theory,
}

/// A name or a label, and the index of its token.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word {
    pub text: SmolStr,
    pub token: usize,
}

/// The tokens of a formula, without its quotes.
pub type TokenRange = Range<usize>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Type {
    pub name: Word,
    pub parameters: Vec<Word>,
    /// The constructors of an enumerated data type.
    pub elements: Option<Vec<Word>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Operator {
    pub name: Word,
    pub parameters: Vec<Parameter>,
    pub result: Option<TokenRange>,
    pub is_infix: bool,
    pub laws: Vec<Law>,
    /// Where it is well defined.
    pub condition: Option<TokenRange>,
    pub definition: Option<TokenRange>,
    /// The token after the declaration.
    pub end: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parameter {
    pub name: Word,
    pub set: TokenRange,
}

/// A law that an operator is declared to obey, and the token of its keyword.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Law {
    pub kind: LawKind,
    pub token: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LawKind {
    Associative,
    Commutative,
}

/// A labelled formula or action.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    pub label: Word,
    pub tokens: TokenRange,
    pub is_theorem: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    pub name: Word,
    pub convergence: Convergence,
    pub refines: Vec<Word>,
    /// The token of `extends` or `extended`.
    pub extends: Option<usize>,
    pub parameters: Vec<Word>,
    pub guards: Vec<Item>,
    pub witnesses: Vec<Item>,
    pub actions: Vec<Item>,
    pub last_token: usize,
    pub has_errors: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convergence {
    Ordinary,
    /// It lowers the variant.
    Convergent,
    /// It does not raise the variant.
    Anticipated,
}

pub(super) const INITIALISATION: &str = "INITIALISATION";

impl Kind {
    pub(super) fn of_keyword(keyword: SyntaxKind) -> Option<Kind> {
        match keyword {
            SyntaxKind::ContextKeyword => Some(Kind::Context),
            SyntaxKind::MachineKeyword => Some(Kind::Machine),
            SyntaxKind::TheoryKeyword => Some(Kind::Theory),
            _ => None,
        }
    }
}

impl LawKind {
    pub fn keyword(self) -> &'static str {
        match self {
            LawKind::Associative => "associative",
            LawKind::Commutative => "commutative",
        }
    }
}

impl TokenKind {
    /// How the token changes the number of open brackets.
    pub(super) fn nesting(self) -> i32 {
        match self {
            TokenKind::Sign("(" | "[" | "{") => 1,
            TokenKind::Sign(")" | "]" | "}") => -1,
            _ => 0,
        }
    }
}

impl Operator {
    /// The sets of its parameters, in order.
    pub fn parameter_sets(&self) -> impl Iterator<Item = &TokenRange> {
        self.parameters.iter().map(|parameter| &parameter.set)
    }
}

impl Document {
    pub fn kind(&self) -> Option<Kind> {
        self.header.as_ref().map(|(kind, _)| *kind)
    }

    pub fn name(&self) -> &str {
        self.header.as_ref().map_or("", |(_, name)| &name.text)
    }

    pub fn event(&self, name: &str) -> Option<&Event> {
        self.events.iter().find(|event| event.name.text == name)
    }

    /// The range of a token; past the last, the end of the text.
    pub fn range(&self, token: usize) -> TextRange {
        self.tokens
            .get(token)
            .map_or(TextRange::empty(text_size::TextSize::of(&*self.text)), |token| token.range)
    }

    pub fn text_of(&self, token: usize) -> &str {
        &self.text[self.range(token)]
    }

    /// A formula as written, on one line and without comments.
    pub fn show(&self, tokens: &TokenRange) -> String {
        let mut text = String::new();
        for at in tokens.clone() {
            if at > tokens.start && self.range(at - 1).end() != self.range(at).start() {
                text.push(' ');
            }
            text.push_str(self.text_of(at));
        }
        text
    }

    /// The names and undeclared signs in a formula, in order.
    pub fn words(&self, tokens: &TokenRange) -> impl Iterator<Item = &str> {
        let is_word =
            |at: &usize| matches!(self.tokens[*at].kind, TokenKind::Name | TokenKind::Symbol);
        tokens.clone().filter(is_word).map(|at| self.text_of(at))
    }
}

impl Event {
    /// What must be proved of it against the variant of its own machine. That is nothing if all
    /// that it refines is convergent already.
    pub fn required_convergence(&self, above: Option<&Document>) -> Convergence {
        let abstractions = self.abstractions(above);
        let converges = |word: &Word| {
            above
                .and_then(|above| above.event(&word.text))
                .is_some_and(|it| it.convergence == Convergence::Convergent)
        };
        if !abstractions.is_empty() && abstractions.iter().all(converges) {
            Convergence::Ordinary
        } else {
            self.convergence
        }
    }

    /// The abstract events that it refines. One that names none refines its namesake, if there is
    /// one.
    pub(super) fn abstractions<'a>(&'a self, above: Option<&Document>) -> &'a [Word] {
        match above.and_then(|above| above.event(&self.name.text)) {
            Some(_) if self.refines.is_empty() => std::slice::from_ref(&self.name),
            _ => &self.refines,
        }
    }
}
