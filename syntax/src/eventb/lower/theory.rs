//! What the theories in reach say of each name: whether it is a type or an operator, and how it is
//! applied.

use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::{SmolStr, format_smolstr};

use super::emit::{binary, constant, joined, named};
use super::formula::{COMPARISON, priority};
use crate::b::ast::*;
use crate::eventb::document::TokenKind::Sign;
use crate::eventb::document::{Document, LawKind, Operator, TokenRange, Type, Word};

/// The type parameter `T` of the theory `Stack` is the set `T@Stack`.
pub const PARAMETER_MARK: char = '@';
/// The values of the type `PAIR(A, B)` are records with the labels `PAIR#0` and `PAIR#1`.
pub const CONSTRUCTOR_MARK: char = '#';

/// The names whose use is not that of a plain name.
#[derive(Default)]
pub(super) struct Theories<'a> {
    own: &'a str,
    meanings: FxHashMap<&'a str, Meaning<'a>>,
    types: FxHashSet<&'a str>,
    constructors: FxHashSet<&'a str>,
    /// The operators that are defined for all arguments of their types.
    total: FxHashSet<&'a str>,
    /// The operators whose declarations have errors.
    damaged: FxHashSet<&'a str>,
}

#[derive(Clone, Copy)]
pub(super) enum Meaning<'a> {
    Operator {
        operator: &'a Operator,
        is_predicate: bool,
    },
    /// One that has parameters.
    Type {
        declaration: &'a Type,
        is_own: bool,
    },
    /// A type parameter of the theory being read.
    Parameter,
}

impl<'a> Theories<'a> {
    /// Each of the others comes after those that it imports.
    pub fn new(others: impl Iterator<Item = &'a Document>, own: &'a Document) -> Self {
        let mut theories = Theories { own: own.name(), ..Theories::default() };
        for document in others.chain([own]) {
            let is_own = std::ptr::eq(document, own);
            for declaration in &document.types {
                let name = &*declaration.name.text;
                theories.types.insert(name);
                theories
                    .constructors
                    .extend(declaration.elements.iter().flatten().map(|it| &*it.text));
                if !declaration.parameters.is_empty() {
                    theories.meanings.insert(name, Meaning::Type { declaration, is_own });
                }
            }
            // A definition may use any operator that has none.
            let (defined, axiomatic): (Vec<_>, Vec<_>) =
                document.operators.iter().partition(|it| it.definition.is_some());
            for operator in axiomatic.into_iter().chain(defined) {
                theories.add_operator(document, operator);
            }
            theories.damaged.extend(document.damaged_operators.iter().map(|name| &**name));
        }
        for parameter in &own.parameters {
            theories.meanings.insert(&parameter.text, Meaning::Parameter);
        }
        theories
    }

    fn add_operator(&mut self, document: &Document, operator: &'a Operator) {
        let is_predicate = operator.result.is_none()
            && operator.definition.as_ref().is_none_or(|body| self.is_predicate(document, body));
        self.meanings.insert(&operator.name.text, Meaning::Operator { operator, is_predicate });
        if operator.condition.is_none()
            && operator.parameter_sets().all(|set| self.is_type(document, operator, set))
        {
            self.total.insert(&operator.name.text);
        }
    }

    /// Whether the formula names an operator whose declaration has an error.
    pub fn has_damaged(&self, document: &Document, formula: &TokenRange) -> bool {
        !self.damaged.is_empty() && document.words(formula).any(|word| self.damaged.contains(word))
    }

    pub fn is_predicate_operator(&self, name: &str) -> bool {
        matches!(self.meaning(name), Some(Meaning::Operator { is_predicate: true, .. }))
    }

    /// Whether the operator is a predicate on whole types, which is lowered to a set of tuples.
    pub fn is_relation(&self, name: &str) -> bool {
        self.is_predicate_operator(name) && self.total.contains(name)
    }

    pub fn meaning(&self, name: &str) -> Option<Meaning<'a>> {
        self.meanings.get(name).copied()
    }

    pub fn parameter(&self, name: &str) -> SmolStr {
        format_smolstr!("{name}{PARAMETER_MARK}{}", self.own)
    }

    /// Whether the name is a type or a constructor, which no `{E ∣ P}` binds.
    pub fn is_fixed(&self, name: &str) -> bool {
        self.types.contains(name) || self.constructors.contains(name)
    }

    /// Whether the token can be part of a type, such as `ℙ(A × ℤ)`.
    pub fn is_in_type(&self, document: &Document, token: usize) -> bool {
        let word = document.text_of(token);
        matches!(
            document.tokens[token].kind,
            Sign("ℤ" | "BOOL" | "ℙ" | "×" | "↔" | "(" | ")" | ",")
        ) || self.types.contains(word)
            || matches!(self.meaning(word), Some(Meaning::Parameter))
    }

    /// Whether a set in the declaration of an operator is a whole type, so that every value lies in
    /// it.
    pub fn is_type(&self, document: &Document, operator: &Operator, set: &TokenRange) -> bool {
        set.clone().all(|token| {
            let is_this = |word: &Word| word.text == document.text_of(token);
            !operator.parameters.iter().any(|parameter| is_this(&parameter.name))
                && (self.is_in_type(document, token) || document.parameters.iter().any(is_this))
        })
    }

    pub fn is_associative(&self, name: &str) -> bool {
        let Some(Meaning::Operator { operator, is_predicate: false }) = self.meaning(name) else {
            return false;
        };
        operator.laws.iter().any(|law| law.kind == LawKind::Associative)
    }

    /// An operator or a type, applied to the right number of arguments.
    pub fn apply(&self, name: &Name, arguments: Vec<Formula>) -> Formula {
        let span = arguments.iter().fold(name.span, |span, argument| span.cover(argument.span));
        if self.is_relation(&name.text) && !arguments.is_empty() {
            return binary(
                BinaryOp::Member,
                joined(BinaryOp::Maplet, arguments, span),
                named(name),
            );
        }
        let value = match arguments.is_empty() {
            true => named(name),
            false => Formula { kind: FormulaKind::Apply(Box::new(named(name)), arguments), span },
        };
        if self.is_predicate_operator(&name.text) {
            binary(BinaryOp::Equal, value, constant(Constant::True, span))
        } else {
            value
        }
    }

    /// Whether a formula is a predicate, judged by its outermost operators without parsing it.
    fn is_predicate(&self, document: &Document, tokens: &TokenRange) -> bool {
        let (mut depth, mut outermost, mut found) = (0, i32::MAX, false);
        for at in tokens.clone() {
            let kind = document.tokens[at].kind;
            if !matches!(kind, Sign("(" | ")")) && depth <= outermost {
                let is_logical = match kind {
                    Sign("λ" | "⋃" | "⋂") if !found || depth < outermost => return false,
                    Sign("∀" | "∃" | "¬" | "⊤" | "⊥" | "finite" | "partition") => true,
                    Sign(sign) => priority(sign).is_some_and(|priority| priority <= COMPARISON),
                    _ => self.is_predicate_operator(document.text_of(at)),
                };
                found = is_logical || (found && depth == outermost);
                outermost = depth;
            }
            depth += kind.nesting();
        }
        found
    }
}
