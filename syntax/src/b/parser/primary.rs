//! Formulas that start with a token of their own: literals, brackets, built-ins and binders.

use super::Parser;
use super::formula::Context;
use crate::b::ast::*;
use crate::b::literal;
use crate::b::report::{self, SyntaxDiagnostic, counted};
use crate::b::token::{COLON, Keyword, TokenKind};
use crate::b::tree::SyntaxKind;

impl Parser<'_> {
    pub(super) fn primary(&mut self) -> Formula {
        let start = self.at;
        let kind = match self.kind() {
            TokenKind::OpenGroup => {
                self.at += 1;
                let inner = self.formula(Context::BRACKETED);
                self.close(start);
                return inner;
            }
            TokenKind::OpenParen => FormulaKind::Paren(Box::new(self.bracketed())),
            TokenKind::OpenBrace => self.braces(),
            TokenKind::OpenBracket => self.square_brackets(),
            TokenKind::Not => {
                self.at += 1;
                FormulaKind::Not(Box::new(self.bracketed()))
            }
            TokenKind::Builtin(builtin) if !self.stands_for_name(builtin) => self.builtin(builtin),
            TokenKind::Constant(Constant::Succ) if self.ahead(1) == TokenKind::OpenParen => {
                self.builtin(Builtin::Succ)
            }
            TokenKind::Constant(Constant::Pred) if self.ahead(1) == TokenKind::OpenParen => {
                self.builtin(Builtin::Pred)
            }
            TokenKind::Binder(binder) if !self.is_shadowed() => self.quantified(binder),
            TokenKind::Keyword(Keyword::Rec) => FormulaKind::Record(self.fields(false)),
            TokenKind::Keyword(Keyword::Struct) => FormulaKind::Struct(self.fields(true)),
            TokenKind::Keyword(Keyword::If) if self.is_formula_block() => self.if_formula(),
            TokenKind::Keyword(Keyword::Let) if self.is_formula_block() => self.let_formula(),
            _ => self.atom(),
        };
        self.finish(start, kind)
    }

    /// A formula of one token.
    fn atom(&mut self) -> FormulaKind {
        let text = self.text();
        let kind = match self.kind() {
            TokenKind::Name if matches!(text, "btrue" | "bfalse") && !self.is_shadowed() => {
                let truth = text == "btrue";
                self.prob_only(
                    self.at,
                    &format!("`{text}`"),
                    if truth { "write `0 = 0`" } else { "write `0 = 1`" },
                );
                FormulaKind::Constant(if truth { Constant::Truth } else { Constant::Falsity })
            }
            TokenKind::Name => FormulaKind::Name(literal::name(text).into()),
            TokenKind::Constant(constant) if !self.is_shadowed() => FormulaKind::Constant(constant),
            TokenKind::Builtin(_) | TokenKind::Constant(_) | TokenKind::Binder(_) => {
                self.reserved_word();
                FormulaKind::Name(text.into())
            }
            TokenKind::Before => FormulaKind::Before(literal::name(&text[..text.len() - 2]).into()),
            TokenKind::Integer => FormulaKind::Integer(literal::integer(text)),
            TokenKind::Real => FormulaKind::Real(text.into()),
            TokenKind::String => FormulaKind::String(literal::string(text, self.report.dialect)),
            TokenKind::EmptySet => FormulaKind::Set(Vec::new()),
            TokenKind::EmptySequence => FormulaKind::Sequence(Vec::new()),
            TokenKind::Error => {
                self.take_error_token();
                return FormulaKind::Error;
            }
            _ => {
                self.missing_operand();
                return FormulaKind::Error;
            }
        };
        self.at += 1;
        kind
    }

    /// Passes a token that stands for a phrase whose fault, or whose opaqueness, was reported.
    pub(super) fn take_error_token(&mut self) {
        self.opaque = true;
        self.failed |= self.report.has_errors();
        self.at += 1;
    }

    fn stands_for_name(&self, builtin: Builtin) -> bool {
        let is_common = builtin.is_tree_operator()
            || matches!(builtin, Builtin::Floor | Builtin::Ceiling | Builtin::Real);
        self.is_shadowed() || (is_common && self.ahead(1) != TokenKind::OpenParen)
    }

    fn builtin(&mut self, mut builtin: Builtin) -> FormulaKind {
        let start = self.at;
        self.at += 1;
        let (least, most) = builtin.arity();
        if most == 1 {
            return FormulaKind::Builtin(builtin, vec![self.bracketed()]);
        }
        if self.kind() != TokenKind::OpenParen {
            self.expected("`(`");
            return FormulaKind::Error;
        }
        let arguments = self.arguments();
        let count = arguments.len();
        if count == 1 && matches!(builtin, Builtin::Prj1 | Builtin::Prj2) {
            self.prob_only(
                start,
                &format!("`{}` with one argument", builtin.text()),
                "give it the two sets first",
            );
            builtin =
                if builtin == Builtin::Prj1 { Builtin::PairFirst } else { Builtin::PairSecond };
        } else if !(least..=most).contains(&count) || (builtin == Builtin::Bin && count == 2) {
            let wanted = if builtin == Builtin::Bin {
                "1 or 3 arguments".into()
            } else {
                counted(least, "argument")
            };
            let message = format!("`{}` takes {wanted}, but is given {count}", builtin.text());
            self.error(
                start,
                SyntaxDiagnostic::new(report::SYNTAX_ERROR, self.place(start), message),
            );
            return FormulaKind::Error;
        }
        FormulaKind::Builtin(builtin, arguments)
    }

    fn quantified(&mut self, binder: Binder) -> FormulaKind {
        let start = self.at;
        self.at += 1;
        if let Some(builtin) = self.generalised(binder) {
            return FormulaKind::Builtin(builtin, vec![self.bracketed()]);
        }
        let names = self.bound_names();
        if names.len() > 1 && self.tokens[start + 1].kind != TokenKind::OpenParen {
            self.prob_only(
                start,
                "a list of bound variables without brackets",
                "put the list between brackets",
            );
        }
        self.expect(TokenKind::Dot, "`.` after the bound variables");
        let opening = self.at;
        if !self.expect(TokenKind::OpenParen, "`(`") {
            return FormulaKind::Error;
        }
        let predicate = self.formula(Context::BRACKETED);
        let body = (!matches!(binder, Binder::ForAll | Binder::Exists)).then(|| self.after_bar());
        self.close(opening);
        FormulaKind::Quantified(Box::new(Quantified { binder, names, predicate, body }))
    }

    /// Atelier B reads `UNION(S)`, with no dot after it, as `union(S)`.
    fn generalised(&self, binder: Binder) -> Option<Builtin> {
        let builtin = match binder {
            Binder::Union => Builtin::Union,
            Binder::Intersection => Builtin::Inter,
            _ => return None,
        };
        let after = self.after_names(is_round);
        (self.kind() == TokenKind::OpenParen && after != TokenKind::Dot).then_some(builtin)
    }

    /// The first token from here that is no name, no comma, and not `also` part of a list of names.
    fn after_names(&self, also: impl Fn(TokenKind) -> bool) -> TokenKind {
        let in_list = |kind: &TokenKind| match kind {
            TokenKind::Name | TokenKind::Comma => true,
            TokenKind::Builtin(builtin) => builtin.is_tree_operator() || *builtin == Builtin::Floor,
            _ => also(*kind),
        };
        (0..)
            .map(|distance| self.ahead(distance))
            .find(|kind| !in_list(kind))
            .unwrap_or(TokenKind::Stop)
    }

    fn after_bar(&mut self) -> Formula {
        self.expect(TokenKind::Bar, "`|` and an expression");
        self.formula(Context::BRACKETED)
    }

    fn bound_names(&mut self) -> Vec<Name> {
        let opening = self.at;
        let bracketed = self.eat(TokenKind::OpenParen);
        let names = self.names("the name of a bound variable");
        if bracketed {
            self.close(opening);
        }
        names
    }

    /// `{}`, `{a, b}`, `{x | P}` or `{x . P | E}`.
    fn braces(&mut self) -> FormulaKind {
        let opening = self.at;
        self.at += 1;
        let kind = if matches!(self.after_names(is_round), TokenKind::Bar | TokenKind::Dot) {
            if self.kind() == TokenKind::OpenParen && self.after_names(is_round) == TokenKind::Bar {
                self.prob_only(
                    self.at,
                    "a bracket around the variables of a comprehension",
                    "remove it",
                );
            }
            let names = self.bound_names();
            let has_body = self.kind() == TokenKind::Dot;
            if has_body {
                self.prob_only(
                    self.at,
                    "a comprehension with an expression",
                    "write `ran(%x.(P | E))`",
                );
                self.at += 1;
            } else {
                self.expect(TokenKind::Bar, "`|`");
            }
            let predicate = self.formula(Context::BRACKETED);
            let body = has_body.then(|| self.after_bar());
            FormulaKind::Quantified(Box::new(Quantified {
                binder: Binder::Comprehension,
                names,
                predicate,
                body,
            }))
        } else {
            FormulaKind::Set(self.elements(TokenKind::CloseBrace))
        };
        if self.kind() == TokenKind::Bar {
            self.expected_with(
                "`}`",
                Some("only names stand before the `|` of a comprehension: `{x, y | P}`".into()),
            );
        }
        self.close(opening);
        kind
    }

    fn elements(&mut self, closing: TokenKind) -> Vec<Formula> {
        if self.kind() == closing {
            if self.tokens[self.at - 1].range.end() != self.tokens[self.at].range.start() {
                self.prob_only(
                    self.at - 1,
                    "an empty set or sequence with a blank inside",
                    "remove the blank",
                );
            }
            return Vec::new();
        }
        self.separated(TokenKind::Comma, |it| it.formula(Context::ELEMENT))
    }

    /// `[a, b]`, or ProB's `[x := E] P`.
    fn square_brackets(&mut self) -> FormulaKind {
        let opening = self.at;
        self.at += 1;
        if self.after_names(|_| false) != TokenKind::Assign {
            let elements = self.elements(TokenKind::CloseBracket);
            self.close(opening);
            return FormulaKind::Sequence(elements);
        }
        self.prob_only(opening, "a substitution applied to a predicate", "");
        let substitution = self.substitution();
        self.close(opening);
        FormulaKind::Establishes(Box::new(substitution), Box::new(self.comparison()))
    }

    fn fields(&mut self, labelled: bool) -> Vec<Field> {
        self.at += 1;
        let opening = self.at;
        if !self.expect(TokenKind::OpenParen, "`(`") {
            return Vec::new();
        }
        let fields = self.separated(TokenKind::Comma, |it| {
            let start = it.at;
            let label = (labelled || it.ahead(1) == COLON).then(|| {
                let label = it.name("the label of a field");
                it.expect(COLON, "`:`");
                label
            });
            let value = it.formula(Context::ELEMENT);
            it.node(SyntaxKind::Field, start);
            Field { label, value }
        });
        self.close(opening);
        fields
    }

    /// Whether the IF or LET here is a formula, rather than the substitution after an unfinished
    /// one.
    fn is_formula_block(&self) -> bool {
        let rest = self.tokens[self.at..self.limit]
            .iter()
            .take(200)
            .take_while(|token| token.kind != Keyword::End.into());
        self.report.is_prob()
            || !rest.into_iter().any(|token| {
                matches!(
                    token.kind,
                    TokenKind::Assign | TokenKind::Output | TokenKind::Keyword(Keyword::Skip)
                )
            })
    }

    fn if_formula(&mut self) -> FormulaKind {
        let opening = self.at;
        self.prob_only(opening, "`IF` inside a formula", "use an IF substitution");
        self.at += 1;
        let branches = self.separated(Keyword::Elsif.into(), |it| {
            let condition = it.formula(Context::BARE);
            it.expect_keyword(Keyword::Then, "`THEN`");
            (condition, it.formula(Context::BRACKETED))
        });
        self.expect_keyword(Keyword::Else, "`ELSE`");
        let otherwise = Box::new(self.formula(Context::BRACKETED));
        self.end(opening);
        FormulaKind::If { branches, otherwise }
    }

    fn let_formula(&mut self) -> FormulaKind {
        let opening = self.at;
        self.prob_only(opening, "`LET` inside a formula", "use a LET substitution or a definition");
        let (names, predicate) = self.declarations(Keyword::Be, "`BE`");
        self.expect_keyword(Keyword::In, "`IN`");
        let body = Box::new(self.formula(Context::BRACKETED));
        self.end(opening);
        FormulaKind::Let { names, predicate: Box::new(predicate), body }
    }
}

fn is_round(kind: TokenKind) -> bool {
    matches!(
        kind,
        TokenKind::OpenParen | TokenKind::CloseParen | TokenKind::OpenGroup | TokenKind::CloseGroup
    )
}
