//! The formulas of Event-B that bind names.

use super::emit::{self, binary, bind, named};
use super::formula::{DECLARED, Fallible, FormulaParser};
use crate::b::ast::*;
use crate::eventb::document::TokenKind::{self, Sign};

impl FormulaParser<'_, '_> {
    pub fn quantified(&mut self, sign: &str) -> Fallible<FormulaKind> {
        let span = self.take().span;
        let outer = self.bound.len();
        let formula = match sign {
            "∀" | "∃" => {
                let names = self.declared_names()?;
                bind(
                    if sign == "∀" { Binder::ForAll } else { Binder::Exists },
                    names,
                    self.formula()?,
                    None,
                    span,
                )
            }
            "λ" => {
                let (names, pattern) = self.pattern("·")?;
                let (predicate, body) = (self.formula()?, self.after_bar()?);
                match is_listed(&pattern, &names) {
                    true => bind(Binder::Lambda, names, predicate, Some(body), span),
                    false => bind(
                        Binder::Comprehension,
                        names,
                        predicate,
                        Some(binary(BinaryOp::Maplet, pattern, body)),
                        span,
                    ),
                }
            }
            _ => {
                let (names, predicate, body) = self.set_builder()?;
                bind(
                    if sign == "⋃" { Binder::Union } else { Binder::Intersection },
                    names,
                    predicate,
                    Some(body),
                    span,
                )
            }
        };
        self.bound.truncate(outer);
        Ok(formula.kind)
    }

    /// `{a, b}`, `{x · P ∣ E}` or `{E ∣ P}`.
    pub fn braces(&mut self) -> Fallible<FormulaKind> {
        let span = self.take().span;
        let outer = self.bound.len();
        let kind = if self.lists_names() || self.first_separator() == Sign("∣") {
            let (names, predicate, body) = self.set_builder()?;
            let body = (!is_listed(&body, &names)).then_some(body);
            bind(Binder::Comprehension, names, predicate, body, span).kind
        } else if self.kind() == Sign("}") {
            FormulaKind::Set(Vec::new())
        } else {
            FormulaKind::Set(self.list(Self::formula)?)
        };
        self.bound.truncate(outer);
        self.expect("}").map(|()| kind)
    }

    /// `id`, `prj1` and `prj2`, which take their type from where they stand.
    pub fn generic(&mut self, sign: &str) -> FormulaKind {
        let span = self.take().span;
        let variables = if sign == "id" { &["x"][..] } else { &["x", "y"] };
        let invent = |text: &&str| Name {
            text: (*text).into(),
            span: self.emitter.invent(self.text, self.at - 1),
        };
        let names: Vec<_> = variables.iter().map(invent).collect();
        // The token is noted again, so that the span ends with it.
        self.emitter.note(self.text, self.at - 1);
        let body = named(&names[usize::from(sign == "prj2")]);
        bind(Binder::Lambda, names, emit::constant(Constant::Truth, span), Some(body), span).kind
    }

    /// `x, y · P ∣ E`, or `E ∣ P`, which binds every name in `E`.
    fn set_builder(&mut self) -> Fallible<(Vec<Name>, Formula, Formula)> {
        if self.lists_names() {
            return Ok((self.declared_names()?, self.formula()?, self.after_bar()?));
        }
        let (names, body) = self.pattern("∣")?;
        Ok((names, self.formula()?, body))
    }

    /// An expression whose names it binds, and the sign after it.
    fn pattern(&mut self, after: &'static str) -> Fallible<(Vec<Name>, Formula)> {
        let (first, start) = (self.names.len(), self.at);
        let targets = std::mem::take(&mut self.targets);
        let pattern = self.operators(DECLARED)?;
        self.targets = targets;
        let mut names: Vec<Name> = Vec::new();
        for name in self.names.drain(first..) {
            if !self.emitter.theories.is_fixed(&name.text)
                && names.iter().all(|known| known.text != name.text)
            {
                names.push(name);
            }
        }
        let has_binder = self.text.document.tokens[start..self.at]
            .iter()
            .any(|it| matches!(it.kind, Sign("·" | "∣")));
        if names.is_empty() || has_binder {
            return Err(
                self.error("it is not plain which names this binds: write `x, y · P ∣ E`".into())
            );
        }
        self.bound.extend(names.iter().map(|name| name.text.clone()));
        self.expect(after).map(|()| (names, pattern))
    }

    fn declared_names(&mut self) -> Fallible<Vec<Name>> {
        let names = self.list(Self::plain_name)?;
        self.bound.extend(names.iter().map(|name| name.text.clone()));
        self.expect("·").map(|()| names)
    }

    fn after_bar(&mut self) -> Fallible<Formula> {
        self.expect("∣")?;
        self.operators(DECLARED)
    }

    fn lists_names(&self) -> bool {
        (0..)
            .map(|distance| self.ahead(distance))
            .find(|kind| !matches!(kind, TokenKind::Name | Sign(",")))
            == Some(Sign("·"))
    }

    /// The first token outside brackets that tells a list from a comprehension.
    fn first_separator(&self) -> TokenKind {
        let mut depth = 0;
        let separator = (0..).map(|distance| self.ahead(distance)).find(|kind| {
            depth += kind.nesting();
            depth < 0
                || *kind == TokenKind::Stop
                || (depth == 0 && matches!(kind, Sign("," | "∣" | "λ" | "⋃" | "⋂")))
        });
        separator.unwrap_or(TokenKind::Stop)
    }
}

/// Whether the expression is `a ↦ b ↦ c` for exactly these names.
fn is_listed(expression: &Formula, names: &[Name]) -> bool {
    match (&expression.unbracketed().kind, names) {
        (FormulaKind::Name(text), [only]) => *text == only.text,
        (FormulaKind::Binary(BinaryOp::Maplet, left, right), [rest @ .., _]) => {
            is_listed(right, &names[rest.len()..]) && is_listed(left, rest)
        }
        _ => false,
    }
}
