//! Substitutions.

use super::Parser;
use super::formula::Context;
use crate::b::ast::*;
use crate::b::report::{self, SyntaxDiagnostic};
use crate::b::token::{COLON, END, EQUAL, Keyword, PARALLEL, SEMICOLON, TokenKind};
use crate::b::tree::SyntaxKind;

const LOOP: &str = "a loop is `WHILE c DO s INVARIANT p VARIANT e END`";

impl Parser<'_> {
    /// Substitutions joined by `;` and `||`. Atelier B groups them from the left; ProB binds `||`
    /// tighter.
    pub(super) fn substitution(&mut self) -> Substitution {
        let start = self.at;
        let prob = self.report.is_prob();
        let mut parts = vec![if prob { self.parallel(None) } else { self.single() }];
        let mut joiner = SEMICOLON;
        while let Some((separator, at)) = self.separator() {
            if separator != joiner && parts.len() > 1 {
                if separator == PARALLEL {
                    self.mixed_composition(at);
                }
                let after = std::mem::replace(&mut self.at, at);
                parts = vec![self.compose(start, joiner, parts)];
                self.at = after;
                self.height += 1;
                if self.height > crate::b::limits::OPERATOR_CHAIN {
                    self.too_deep("`;` and `||` alternate too many times here".into());
                }
            }
            joiner = separator;
            parts.push(if prob { self.parallel(Some(at)) } else { self.single() });
        }
        self.compose(start, joiner, parts)
    }

    pub(super) fn operation_body(&mut self) -> Substitution {
        let start = self.at;
        let mut parts = vec![self.single()];
        if self.kind() == PARALLEL && !self.failed {
            self.prob_only(
                self.at,
                "`||` as the whole body of an operation",
                "put it between BEGIN and END",
            );
        }
        while self.eat(PARALLEL) {
            parts.push(self.single());
        }
        self.compose(start, PARALLEL, parts)
    }

    fn parallel(&mut self, after_semicolon: Option<usize>) -> Substitution {
        let start = self.at;
        let mut parts = vec![self.single()];
        if after_semicolon.is_some() && self.kind() == PARALLEL {
            self.mixed_composition(self.at);
        }
        while self.eat(PARALLEL) {
            self.recovering = false;
            parts.push(self.single());
        }
        self.compose(start, PARALLEL, parts)
    }

    fn mixed_composition(&mut self, at: usize) {
        if !self.failed {
            let message =
                "Atelier B reads `a ; b || c` as `(a ; b) || c`, and ProB as `a ; (b || c)`";
            let warning = SyntaxDiagnostic::new(report::DIALECTS_DIFFER, self.place(at), message);
            self.add(at, warning.help("put BEGIN and END around the part that goes together"));
        }
    }

    /// Takes the `;` or `||` before another substitution, or reports that it is missing.
    fn separator(&mut self) -> Option<(TokenKind, usize)> {
        let (kind, at) = (self.kind(), self.at);
        if !self.eat(SEMICOLON) && !self.eat(PARALLEL) {
            let starts_line = self.at < self.limit && self.tokens[at].first_on_line;
            let assigns = matches!(self.ahead(1), TokenKind::Assign | TokenKind::Output);
            if !(kind == TokenKind::Name && (starts_line || assigns)) && !starts_substitution(kind)
            {
                return None;
            }
            self.expected("`;` or `||` between two substitutions");
            return Some((SEMICOLON, at));
        }
        while kind == SEMICOLON && self.kind() == SEMICOLON {
            self.spare_semicolon(self.at - 1, !self.is_specification);
            self.at += 1;
        }
        let ends = match self.kind() {
            next @ TokenKind::Keyword(_) => !starts_substitution(next),
            next => matches!(next, TokenKind::Stop | TokenKind::CloseGroup),
        };
        if kind == SEMICOLON && ends {
            self.spare_semicolon(self.at - 1, !self.is_specification);
            return None;
        }
        self.recovering = false;
        Some((kind, at))
    }

    fn compose(
        &mut self,
        start: usize,
        joiner: TokenKind,
        mut parts: Vec<Substitution>,
    ) -> Substitution {
        match parts.len() {
            1 => parts.swap_remove(0),
            _ if joiner == SEMICOLON => {
                self.finish_substitution(start, SubstitutionKind::Sequence(parts))
            }
            _ => self.finish_substitution(start, SubstitutionKind::Parallel(parts)),
        }
    }

    fn finish_substitution(&mut self, start: usize, kind: SubstitutionKind) -> Substitution {
        Substitution { span: self.node(SyntaxKind::of_substitution(&kind), start), kind }
    }

    fn single(&mut self) -> Substitution {
        let start = self.at;
        let parsed = self.nested(|it| {
            if it.kind() == TokenKind::OpenGroup && !it.group_is_target() {
                it.at += 1;
                let inner = it.substitution();
                it.close(start);
                return inner;
            }
            let kind = match it.kind() {
                TokenKind::Keyword(keyword) if starts_substitution(keyword.into()) => {
                    it.keyword_form(keyword)
                }
                _ => it.basic(),
            };
            it.finish_substitution(start, kind)
        });
        parsed.unwrap_or_else(|| self.finish_substitution(start, SubstitutionKind::Error))
    }

    fn group_is_target(&self) -> bool {
        use TokenKind::{Assign, BecomesMember, Comma, OpenParen, Output, Quote};
        let mut depth = 0;
        let length = self.tokens[self.at..self.limit].iter().position(|token| {
            depth += token.kind.nesting();
            depth == 0
        });
        length.is_some_and(|it| {
            matches!(
                self.ahead(it + 1),
                Assign | BecomesMember | Output | Comma | OpenParen | Quote | COLON
            )
        })
    }

    fn keyword_form(&mut self, keyword: Keyword) -> SubstitutionKind {
        let opening = self.at;
        if !matches!(keyword, Keyword::Any | Keyword::Let) {
            self.at += 1;
        }
        let kind = match keyword {
            Keyword::Begin => SubstitutionKind::Block(Box::new(self.substitution())),
            Keyword::Pre => SubstitutionKind::Precondition(Box::new(self.branch())),
            Keyword::Assert => SubstitutionKind::Assert(Box::new(self.branch())),
            Keyword::Witness => SubstitutionKind::Witness(Box::new(self.branch())),
            Keyword::Choice => {
                SubstitutionKind::Choice(self.separated(Keyword::Or.into(), Self::substitution))
            }
            Keyword::If => {
                let branches = self.separated(Keyword::Elsif.into(), Self::branch);
                SubstitutionKind::If { branches, otherwise: self.otherwise() }
            }
            Keyword::Select => {
                let branches = self.separated(Keyword::When.into(), Self::branch);
                SubstitutionKind::Select { branches, otherwise: self.otherwise() }
            }
            Keyword::Case => self.case(),
            Keyword::Any => {
                let (names, predicate) = self.declarations(Keyword::Where, "`WHERE`");
                SubstitutionKind::Any {
                    names,
                    predicate,
                    body: Box::new(self.after(Keyword::Then, "`THEN`")),
                }
            }
            Keyword::Let => {
                let (names, predicate) = self.declarations(Keyword::Be, "`BE`");
                SubstitutionKind::Let {
                    names,
                    predicate,
                    body: Box::new(self.after(Keyword::In, "`IN`")),
                }
            }
            Keyword::Var => {
                let names = self.names("the name of a local variable");
                SubstitutionKind::Var { names, body: Box::new(self.after(Keyword::In, "`IN`")) }
            }
            Keyword::While => SubstitutionKind::While(Box::new(self.while_loop())),
            _ => return SubstitutionKind::Skip,
        };
        self.end(opening);
        kind
    }

    fn after(&mut self, keyword: Keyword, what: &str) -> Substitution {
        self.expect_keyword(keyword, what);
        self.substitution()
    }

    /// `ANY x, y WHERE P` or `LET x, y BE P`.
    pub(super) fn declarations(&mut self, keyword: Keyword, what: &str) -> (Vec<Name>, Formula) {
        self.at += 1;
        let names = self.names("the name of a variable");
        self.expect_keyword(keyword, what);
        (names, self.formula(Context::BARE))
    }

    fn branch(&mut self) -> Branch {
        let start = self.at - 1;
        let condition = self.formula(Context::BARE);
        let body = self.after(Keyword::Then, "`THEN`");
        self.node(SyntaxKind::Branch, start);
        Branch { condition, body }
    }

    fn otherwise(&mut self) -> Option<Box<Substitution>> {
        let start = self.at;
        let body = self.eat(Keyword::Else).then(|| Box::new(self.substitution()))?;
        self.node(SyntaxKind::Branch, start);
        Some(body)
    }

    fn case(&mut self) -> SubstitutionKind {
        let selector = self.formula(Context::BARE);
        self.expect_keyword(Keyword::Of, "`OF`");
        let either = self.at.min(self.limit - 1);
        self.expect_keyword(Keyword::Either, "`EITHER`");
        let arms = self.separated(Keyword::Or.into(), |it| {
            let start = it.at - 1;
            let labels = it.separated(TokenKind::Comma, |it| it.formula(Context::VALUE));
            let body = it.after(Keyword::Then, "`THEN`");
            it.node(SyntaxKind::Branch, start);
            CaseArm { labels, body }
        });
        let otherwise = self.otherwise();
        self.end(either);
        SubstitutionKind::Case { selector, arms, otherwise }
    }

    fn while_loop(&mut self) -> Loop {
        let condition = self.formula(Context::BARE);
        let body = self.after(Keyword::Do, "`DO`");
        let early = (self.kind() == Keyword::Variant.into()).then(|| {
            self.expected_with("the `INVARIANT` of the loop", Some(LOOP.into()));
            self.annotation(Keyword::Variant, "`VARIANT`")
        });
        let invariant = self.annotation(Keyword::Invariant, "the `INVARIANT` of the loop");
        let variant =
            early.unwrap_or_else(|| self.annotation(Keyword::Variant, "the `VARIANT` of the loop"));
        Loop { condition, body, invariant, variant }
    }

    fn annotation(&mut self, keyword: Keyword, what: &str) -> Formula {
        if self.kind() == END {
            self.expected_with(what, Some(LOOP.into()));
            return self.finish(self.at, FormulaKind::Error);
        }
        self.expect_keyword(keyword, what);
        self.formula(Context::BARE)
    }

    /// An assignment of any kind, or a call.
    fn basic(&mut self) -> SubstitutionKind {
        let start = self.at;
        match self.kind() {
            TokenKind::Error if self.ahead(1) != TokenKind::Assign => {
                self.take_error_token();
                return SubstitutionKind::Error;
            }
            TokenKind::Name | TokenKind::OpenGroup | TokenKind::Error => {}
            TokenKind::Builtin(builtin) if builtin.is_tree_operator() || self.is_shadowed() => {
                self.reserved_word()
            }
            _ if self.is_shadowed() => {}
            _ => return self.no_substitution("a substitution", None),
        }
        let mut targets = Vec::new();
        for target in self.separated(TokenKind::Comma, Self::operand) {
            match target.kind {
                FormulaKind::Tuple(several) => targets.extend(several),
                _ => targets.push(target),
            }
        }
        let operator = self.kind();
        if !matches!(
            operator,
            TokenKind::Assign | TokenKind::BecomesMember | TokenKind::Output | COLON
        ) {
            return self.plain_call(targets);
        }
        let whole = matches!(operator, TokenKind::BecomesMember | COLON);
        if let Some(wrong) = targets.iter().find(|target| !is_target(target, whole)) {
            let message = match whole {
                true => "only whole variables stand on the left of `::` and `:(`",
                false => "only a variable, `f(i)` or `r'a` can be assigned",
            };
            let at = (self.base + wrong.span.start as usize).max(start);
            self.error(at, SyntaxDiagnostic::new(report::SYNTAX_ERROR, self.place(at), message));
            targets.clear();
        }
        self.at += 1;
        let is_sound = !targets.is_empty();
        let kind = match operator {
            TokenKind::Assign => {
                let values = self.separated(TokenKind::Comma, |it| it.formula(Context::VALUE));
                SubstitutionKind::Assign { targets, values }
            }
            TokenKind::Output => {
                let name = self.name("the name of an operation");
                SubstitutionKind::Call { outputs: targets, name, arguments: self.arguments() }
            }
            TokenKind::BecomesMember => SubstitutionKind::BecomesMember {
                targets: variables(targets),
                set: self.formula(Context::BARE),
            },
            _ if self.kind() == TokenKind::OpenParen => SubstitutionKind::BecomesSuch {
                targets: variables(targets),
                predicate: self.bracketed(),
            },
            _ => self.no_substitution(
                "`(` after `:`",
                Some("write `x :: S` to choose in a set, or `x :(P)`"),
            ),
        };
        if is_sound { kind } else { SubstitutionKind::Error }
    }

    /// `name` or `name(arguments)`, which was read as the start of an assignment.
    fn plain_call(&mut self, mut targets: Vec<Formula>) -> SubstitutionKind {
        let help = match self.kind() {
            EQUAL => Some("assignment is written `:=`"),
            TokenKind::Operator(BinaryOp::Append) => {
                Some("the outputs of a call are followed by `<--`")
            }
            _ => None,
        };
        let ends = self.kind().priority().is_none_or(|priority| priority < 30);
        if let Some(only) = targets.pop().filter(|_| targets.is_empty() && ends) {
            let (callee, arguments) = match only.kind {
                FormulaKind::Apply(callee, arguments) => (*callee, arguments),
                _ => (only, Vec::new()),
            };
            if let FormulaKind::Name(text) = callee.kind {
                return SubstitutionKind::Call {
                    outputs: Vec::new(),
                    name: Name { text, span: callee.span },
                    arguments,
                };
            }
        }
        self.no_substitution("`:=`, `::`, `:(` or `<--`", help)
    }

    /// Reports, and skips to where the next substitution or part of a block may start.
    fn no_substitution(&mut self, what: &str, help: Option<&str>) -> SubstitutionKind {
        match help {
            Some(help) => self.expected_with(what, Some(help.into())),
            None => self.expected(what),
        }
        while !matches!(self.kind(), SEMICOLON | PARALLEL | TokenKind::Keyword(_) | TokenKind::Stop)
        {
            self.at += 1;
        }
        SubstitutionKind::Error
    }
}

fn starts_substitution(kind: TokenKind) -> bool {
    (kind.opens_block() && kind != Keyword::Either.into()) || kind == Keyword::Skip.into()
}

fn is_target(mut formula: &Formula, whole: bool) -> bool {
    loop {
        match &formula.kind {
            FormulaKind::Name(_) => return true,
            FormulaKind::Apply(inner, _) | FormulaKind::Field(inner, _) if !whole => {
                formula = inner
            }
            _ => return false,
        }
    }
}

fn variables(targets: Vec<Formula>) -> Vec<Name> {
    let name = |Formula { kind, span }| {
        if let FormulaKind::Name(text) = kind { Some(Name { text, span }) } else { None }
    };
    targets.into_iter().filter_map(name).collect()
}
