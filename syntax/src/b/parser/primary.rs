//! Formulas that start with a token of their own: literals, brackets, built-ins and binders.
//!
//! Each production takes its tokens and gives the kind of node that they make.

use super::Parser;
use super::formula::Context;
use super::shape::{Parsed, Shape};
use crate::b::ast::{Binder, Builtin, Constant};
use crate::b::kind::SyntaxKind;
use crate::b::report::{self, SyntaxDiagnostic, counted};
use crate::b::token::{COLON, END, Keyword, TokenKind};

/// How many tokens after an IF or a LET are searched for a sign that it is a substitution.
const BLOCK_LOOKAHEAD: usize = 200;

impl Parser<'_> {
    pub(super) fn primary(&mut self) -> Parsed {
        let start = self.start();
        let kind = match self.kind() {
            TokenKind::OpenGroup => return self.formula_group(),
            TokenKind::OpenParen => {
                self.bracketed();
                SyntaxKind::Bracketed
            }
            TokenKind::OpenBrace => self.braces(),
            TokenKind::OpenBracket => self.square_brackets(),
            TokenKind::Not => {
                self.at += 1;
                self.bracketed();
                SyntaxKind::Not
            }
            TokenKind::Builtin(builtin) if !self.stands_for_name(builtin) => self.builtin(builtin),
            TokenKind::Constant(Constant::Succ) if self.ahead(1) == TokenKind::OpenParen => {
                self.builtin(Builtin::Succ)
            }
            TokenKind::Constant(Constant::Pred) if self.ahead(1) == TokenKind::OpenParen => {
                self.builtin(Builtin::Pred)
            }
            TokenKind::Binder(binder) if !self.is_shadowed() => self.quantified(binder),
            TokenKind::Keyword(Keyword::Rec) => self.fields(SyntaxKind::Record),
            TokenKind::Keyword(Keyword::Struct) => self.fields(SyntaxKind::Struct),
            TokenKind::Keyword(Keyword::If) if self.is_formula_block() => self.if_formula(),
            TokenKind::Keyword(Keyword::Let) if self.is_formula_block() => self.let_formula(),
            _ => self.atom(),
        };
        let is_name = kind == SyntaxKind::NameUse && self.previous() != Some(TokenKind::Before);
        self.finish_formula(start, kind, if is_name { Shape::Name } else { Shape::Other })
    }

    fn formula_group(&mut self) -> Parsed {
        let start = self.start();
        self.at += 1;
        let inner = self.formula(Context::Bracketed);
        self.close(start.at());
        self.finish(start, SyntaxKind::FormulaGroup);
        inner
    }

    /// A formula of one token.
    fn atom(&mut self) -> SyntaxKind {
        let text = self.text();
        let kind = match self.kind() {
            TokenKind::Name if matches!(text, "btrue" | "bfalse") && !self.is_shadowed() => {
                let instead = if text == "btrue" { "write `0 = 0`" } else { "write `0 = 1`" };
                self.prob_only(self.at, &format!("`{text}`"), instead);
                SyntaxKind::Literal
            }
            TokenKind::Name | TokenKind::Before => SyntaxKind::NameUse,
            TokenKind::Constant(_) if !self.is_shadowed() => SyntaxKind::Literal,
            TokenKind::Builtin(_) | TokenKind::Constant(_) | TokenKind::Binder(_) => {
                self.reserved_word();
                SyntaxKind::NameUse
            }
            TokenKind::Integer | TokenKind::Real | TokenKind::String => SyntaxKind::Literal,
            TokenKind::EmptySet => SyntaxKind::SetExtension,
            TokenKind::EmptySequence => SyntaxKind::SequenceExtension,
            TokenKind::Error => {
                self.take_error_token();
                return SyntaxKind::InvalidFormula;
            }
            _ => {
                self.missing_operand();
                return SyntaxKind::InvalidFormula;
            }
        };
        self.at += 1;
        kind
    }

    /// Passes a token that stands for a phrase which was reported as faulty or as unknown.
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

    fn builtin(&mut self, builtin: Builtin) -> SyntaxKind {
        let keyword = self.at;
        self.at += 1;
        let (least, most) = builtin.arity();
        if most == 1 {
            self.bracketed();
            return SyntaxKind::BuiltinCall;
        }
        if self.kind() != TokenKind::OpenParen {
            self.expected("`(`");
            return SyntaxKind::InvalidFormula;
        }
        let count = self.arguments();
        if count == 1 && matches!(builtin, Builtin::Prj1 | Builtin::Prj2) {
            let form = format!("`{}` with one argument", builtin.text());
            self.prob_only(keyword, &form, "give it the two sets first");
        } else if !(least..=most).contains(&count) || (builtin == Builtin::Bin && count == 2) {
            let wanted = match builtin {
                Builtin::Bin => "1 or 3 arguments".into(),
                _ => counted(least, "argument"),
            };
            let message = format!("`{}` takes {wanted}, but is given {count}", builtin.text());
            let error = SyntaxDiagnostic::new(report::SYNTAX_ERROR, self.place(keyword), message);
            self.error(keyword, error);
            return SyntaxKind::InvalidFormula;
        }
        SyntaxKind::BuiltinCall
    }

    fn quantified(&mut self, binder: Binder) -> SyntaxKind {
        let keyword = self.at;
        self.at += 1;
        if self.is_generalised(binder) {
            self.bracketed();
            return SyntaxKind::BuiltinCall;
        }
        if self.bound_names() > 1 && self.tokens[keyword + 1].kind != TokenKind::OpenParen {
            let form = "a list of bound variables without brackets";
            self.prob_only(keyword, form, "put the list between brackets");
        }
        self.expect(TokenKind::Dot, "`.` after the bound variables");
        let opening = self.at;
        if !self.expect(TokenKind::OpenParen, "`(`") {
            return SyntaxKind::InvalidFormula;
        }
        self.formula(Context::Bracketed);
        if !matches!(binder, Binder::ForAll | Binder::Exists) {
            self.after_bar();
        }
        self.close(opening);
        SyntaxKind::Quantified
    }

    /// Atelier B reads `UNION(S)`, with no dot after it, as `union(S)`.
    fn is_generalised(&self, binder: Binder) -> bool {
        matches!(binder, Binder::Union | Binder::Intersection)
            && self.kind() == TokenKind::OpenParen
            && self.after_names(is_round) != TokenKind::Dot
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

    fn after_bar(&mut self) {
        self.expect(TokenKind::Bar, "`|` and an expression");
        self.formula(Context::Bracketed);
    }

    /// `x`, `x, y` or `(x, y)`, and how many they are.
    fn bound_names(&mut self) -> usize {
        let opening = self.at;
        let bracketed = self.eat(TokenKind::OpenParen);
        let count = self.names("the name of a bound variable");
        if bracketed {
            self.close(opening);
        }
        count
    }

    /// `{}`, `{a, b}` or a comprehension.
    fn braces(&mut self) -> SyntaxKind {
        let opening = self.at;
        self.at += 1;
        let kind = if matches!(self.after_names(is_round), TokenKind::Bar | TokenKind::Dot) {
            self.comprehension();
            SyntaxKind::Quantified
        } else {
            self.elements(TokenKind::CloseBrace);
            SyntaxKind::SetExtension
        };
        if self.kind() == TokenKind::Bar {
            let help = "only names stand before the `|` of a comprehension: `{x, y | P}`";
            self.expected_with("`}`", Some(help.into()));
        }
        self.close(opening);
        kind
    }

    /// `x | P`, or ProB's `x . P | E`.
    fn comprehension(&mut self) {
        if self.kind() == TokenKind::OpenParen && self.after_names(is_round) == TokenKind::Bar {
            let form = "a bracket around the variables of a comprehension";
            self.prob_only(self.at, form, "remove it");
        }
        self.bound_names();
        if self.kind() == TokenKind::Dot {
            let form = "a comprehension with an expression";
            self.prob_only(self.at, form, "write `ran(%x.(P | E))`");
            self.at += 1;
            self.formula(Context::Bracketed);
            self.after_bar();
        } else {
            self.expect(TokenKind::Bar, "`|`");
            self.formula(Context::Bracketed);
        }
    }

    fn elements(&mut self, closing: TokenKind) {
        if self.kind() != closing {
            self.formulas(Context::Element);
        } else if self.tokens[self.at - 1].range.end() != self.tokens[self.at].range.start() {
            let form = "an empty set or sequence with a blank inside";
            self.prob_only(self.at - 1, form, "remove the blank");
        }
    }

    /// `[a, b]`, or ProB's `[x := E] P`.
    fn square_brackets(&mut self) -> SyntaxKind {
        let opening = self.at;
        self.at += 1;
        if self.after_names(|_| false) != TokenKind::Assign {
            self.elements(TokenKind::CloseBracket);
            self.close(opening);
            return SyntaxKind::SequenceExtension;
        }
        self.prob_only(opening, "a substitution applied to a predicate", "");
        self.substitution();
        self.close(opening);
        self.comparison();
        SyntaxKind::Establishes
    }

    /// `rec(…)` or `struct(…)`, as `record` says.
    fn fields(&mut self, record: SyntaxKind) -> SyntaxKind {
        self.at += 1;
        let opening = self.at;
        if self.expect(TokenKind::OpenParen, "`(`") {
            self.separated(TokenKind::Comma, |it| it.field(record));
            self.close(opening);
        }
        record
    }

    /// `label : E`. In a `rec` the label may be left out.
    fn field(&mut self, record: SyntaxKind) {
        let start = self.start();
        if record == SyntaxKind::Struct || self.ahead(1) == COLON {
            self.name("the label of a field");
            self.expect(COLON, "`:`");
        }
        self.formula(Context::Element);
        self.finish(start, SyntaxKind::Field);
    }

    /// Whether the IF or LET here is a formula, rather than the substitution after an unfinished
    /// one.
    fn is_formula_block(&self) -> bool {
        let ahead = self.tokens[self.at..self.limit].iter().take(BLOCK_LOOKAHEAD);
        let mut block = ahead.map(|token| token.kind).take_while(|kind| *kind != END);
        let is_substitution = |kind| {
            matches!(
                kind,
                TokenKind::Assign | TokenKind::Output | TokenKind::Keyword(Keyword::Skip)
            )
        };
        self.report.is_prob() || !block.any(is_substitution)
    }

    fn if_formula(&mut self) -> SyntaxKind {
        let opening = self.at;
        self.prob_only(opening, "`IF` inside a formula", "use an IF substitution");
        self.at += 1;
        self.separated(Keyword::Elsif.into(), |it| {
            it.formula(Context::Bare);
            it.expect_keyword(Keyword::Then, "`THEN`");
            it.formula(Context::Bracketed);
        });
        self.expect_keyword(Keyword::Else, "`ELSE`");
        self.formula(Context::Bracketed);
        self.end(opening);
        SyntaxKind::IfFormula
    }

    fn let_formula(&mut self) -> SyntaxKind {
        let opening = self.at;
        self.prob_only(opening, "`LET` inside a formula", "use a LET substitution or a definition");
        self.at += 1;
        self.declarations(Keyword::Be, "`BE`");
        self.expect_keyword(Keyword::In, "`IN`");
        self.formula(Context::Bracketed);
        self.end(opening);
        SyntaxKind::LetFormula
    }
}

fn is_round(kind: TokenKind) -> bool {
    matches!(
        kind,
        TokenKind::OpenParen | TokenKind::CloseParen | TokenKind::OpenGroup | TokenKind::CloseGroup
    )
}
