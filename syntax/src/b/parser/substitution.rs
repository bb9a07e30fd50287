//! Substitutions: compositions, blocks, assignments and calls.

use super::errors::Spare;
use super::formula::Context;
use super::shape::{List, Shape};
use super::{Marker, Parser};
use crate::b::ast::BinaryOp;
use crate::b::kind::SyntaxKind;
use crate::b::limits;
use crate::b::report::{self, SyntaxDiagnostic};
use crate::b::token::{COLON, END, EQUAL, IMPLICATION, Keyword, PARALLEL, SEMICOLON, TokenKind};

const LOOP: &str = "a loop is `WHILE c DO s INVARIANT p VARIANT e END`";

/// What joins a substitution to the one before it.
#[derive(Clone, Copy)]
struct Separator {
    /// `Sequence` or `Parallel`.
    composition: SyntaxKind,
    /// The token after the earlier substitution.
    at: usize,
}

impl Parser<'_> {
    /// Substitutions joined by `;` and `||`. Atelier B groups them from the left; ProB binds `||`
    /// tighter.
    pub(super) fn substitution(&mut self) {
        let start = self.start();
        self.composed_part(None);
        let mut open = None;
        while let Some(separator) = self.separator() {
            if let Some(earlier) = open.filter(|it| *it != separator.composition) {
                self.regroup(start, earlier, separator);
            }
            open = Some(separator.composition);
            self.composed_part(Some(separator));
        }
        if let Some(composition) = open {
            self.finish(start, composition);
        }
    }

    pub(super) fn operation_body(&mut self) {
        let start = self.start();
        self.single();
        if self.kind() != PARALLEL {
            return;
        }
        if !self.failed {
            let form = "`||` as the whole body of an operation";
            self.prob_only(self.at, form, "put it between BEGIN and END");
        }
        while self.eat(PARALLEL) {
            self.single();
        }
        self.finish(start, SyntaxKind::Parallel);
    }

    /// One substitution; in ProB, with those that `||` joins to it.
    fn composed_part(&mut self, after: Option<Separator>) {
        let start = self.start();
        self.single();
        if !self.report.is_prob() || self.kind() != PARALLEL {
            return;
        }
        if after.is_some() {
            self.mixed_composition(self.at);
        }
        while self.eat(PARALLEL) {
            self.recovering = false;
            self.single();
        }
        self.finish(start, SyntaxKind::Parallel);
    }

    /// Where the separator changes, all that came before becomes the first operand.
    fn regroup(&mut self, start: Marker, earlier: SyntaxKind, separator: Separator) {
        if separator.composition == SyntaxKind::Parallel {
            self.mixed_composition(separator.at);
        }
        self.finish_before(separator.at, start, earlier);
        self.height += 1;
        if self.height > limits::OPERATOR_CHAIN {
            self.too_deep("`;` and `||` alternate too many times here".into());
        }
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
    fn separator(&mut self) -> Option<Separator> {
        let at = self.at;
        let composition = if self.eat(PARALLEL) {
            SyntaxKind::Parallel
        } else if self.eat(SEMICOLON) {
            self.after_semicolon().then_some(SyntaxKind::Sequence)?
        } else {
            let composition = SyntaxKind::Sequence;
            return self.missing_separator().then_some(Separator { composition, at });
        };
        self.recovering = false;
        Some(Separator { composition, at })
    }

    /// Reports each `;` that nothing follows. Says whether a substitution comes next.
    fn after_semicolon(&mut self) -> bool {
        let spare = if self.is_specification { Spare::Refused } else { Spare::Tolerated };
        while self.kind() == SEMICOLON {
            self.spare_semicolon(self.at - 1, spare);
            self.at += 1;
        }
        let ends = match self.kind() {
            next @ TokenKind::Keyword(_) => !starts_substitution(next),
            next => matches!(next, TokenKind::Stop | TokenKind::CloseGroup),
        };
        if ends {
            self.spare_semicolon(self.at - 1, spare);
        }
        !ends
    }

    /// Reports a substitution that follows another directly, so that the sequence can go on.
    fn missing_separator(&mut self) -> bool {
        let goes_on = match self.kind() {
            TokenKind::Name => {
                self.tokens[self.at].first_on_line
                    || matches!(self.ahead(1), TokenKind::Assign | TokenKind::Output)
            }
            kind => starts_substitution(kind),
        };
        if goes_on {
            self.expected("`;` or `||` between two substitutions");
        }
        goes_on
    }

    /// A substitution that is not a composition.
    fn single(&mut self) {
        let start = self.start();
        let kind = self.nested(|it| match it.kind() {
            TokenKind::OpenGroup if !it.group_is_target() => it.substitution_group(),
            TokenKind::Keyword(keyword) if starts_substitution(keyword.into()) => it.block(keyword),
            _ => it.assignment_or_call(),
        });
        self.finish(start, kind.unwrap_or(SyntaxKind::InvalidSubstitution));
    }

    fn substitution_group(&mut self) -> SyntaxKind {
        let opening = self.at;
        self.at += 1;
        self.substitution();
        self.close(opening);
        SyntaxKind::SubstitutionGroup
    }

    /// Whether the definition that starts here is only the left of an assignment or of a call.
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

    /// `skip`, or a substitution that runs from its keyword to an END.
    fn block(&mut self, keyword: Keyword) -> SyntaxKind {
        let opening = self.at;
        self.at += 1;
        let kind = match keyword {
            Keyword::Begin => self.begin(),
            Keyword::Pre => self.guarded(SyntaxKind::Precondition),
            Keyword::Assert => self.guarded(SyntaxKind::Assert),
            Keyword::Witness => self.guarded(SyntaxKind::Witness),
            Keyword::Choice => self.choice(),
            Keyword::If => self.conditional(Keyword::Elsif, SyntaxKind::If),
            Keyword::Select => self.conditional(Keyword::When, SyntaxKind::Select),
            Keyword::Case => self.case(),
            Keyword::Any => self.any(),
            Keyword::Let => self.let_substitution(),
            Keyword::Var => self.var(),
            Keyword::While => self.while_loop(),
            _ => return SyntaxKind::Skip,
        };
        self.end(opening);
        kind
    }

    fn begin(&mut self) -> SyntaxKind {
        self.substitution();
        SyntaxKind::Begin
    }

    /// `P THEN S`.
    fn guarded(&mut self, kind: SyntaxKind) -> SyntaxKind {
        self.branch();
        kind
    }

    /// `S OR T`.
    fn choice(&mut self) -> SyntaxKind {
        self.separated(Keyword::Or.into(), Self::substitution);
        SyntaxKind::Choice
    }

    /// Branches with the keyword `between` them, and perhaps an ELSE.
    fn conditional(&mut self, between: Keyword, kind: SyntaxKind) -> SyntaxKind {
        self.separated(between.into(), Self::branch);
        self.else_branch();
        kind
    }

    /// `x, y WHERE P THEN S`.
    fn any(&mut self) -> SyntaxKind {
        self.declarations(Keyword::Where, "`WHERE`");
        self.body_after(Keyword::Then, "`THEN`");
        SyntaxKind::Any
    }

    /// `x, y BE P IN S`.
    fn let_substitution(&mut self) -> SyntaxKind {
        self.declarations(Keyword::Be, "`BE`");
        self.body_after(Keyword::In, "`IN`");
        SyntaxKind::Let
    }

    /// `x, y IN S`.
    fn var(&mut self) -> SyntaxKind {
        self.names("the name of a local variable");
        self.body_after(Keyword::In, "`IN`");
        SyntaxKind::Var
    }

    fn body_after(&mut self, keyword: Keyword, what: &str) {
        self.expect_keyword(keyword, what);
        self.substitution();
    }

    /// `x, y WHERE P` or `x, y BE P`.
    pub(super) fn declarations(&mut self, keyword: Keyword, what: &str) {
        self.names("the name of a variable");
        self.expect_keyword(keyword, what);
        self.formula(Context::Bare);
    }

    fn branch(&mut self) {
        let start = self.start_at_previous();
        self.formula(Context::Bare);
        self.body_after(Keyword::Then, "`THEN`");
        self.finish(start, SyntaxKind::Branch);
    }

    fn else_branch(&mut self) {
        let start = self.start();
        if self.eat(Keyword::Else) {
            self.substitution();
            self.finish(start, SyntaxKind::ElseBranch);
        }
    }

    /// `E OF EITHER a THEN S OR b THEN T ELSE U END`.
    fn case(&mut self) -> SyntaxKind {
        self.formula(Context::Bare);
        self.expect_keyword(Keyword::Of, "`OF`");
        let either = self.at.min(self.limit - 1);
        let has_either = self.expect_keyword(Keyword::Either, "`EITHER`");
        self.case_arm(if has_either { self.start_at_previous() } else { self.start() });
        while self.eat(Keyword::Or) {
            self.case_arm(self.start_at_previous());
        }
        self.else_branch();
        self.end(either);
        SyntaxKind::Case
    }

    fn case_arm(&mut self, start: Marker) {
        self.formulas(Context::Value);
        self.body_after(Keyword::Then, "`THEN`");
        self.finish(start, SyntaxKind::CaseArm);
    }

    /// `P DO S INVARIANT I VARIANT V`.
    fn while_loop(&mut self) -> SyntaxKind {
        const INVARIANT: &str = "the `INVARIANT` of the loop";
        self.formula(Context::Bare);
        self.body_after(Keyword::Do, "`DO`");
        if self.kind() == Keyword::Variant.into() {
            self.expected_with(INVARIANT, Some(LOOP.into()));
            self.annotation(Keyword::Variant, "`VARIANT`");
            self.annotation(Keyword::Invariant, INVARIANT);
        } else {
            self.annotation(Keyword::Invariant, INVARIANT);
            self.annotation(Keyword::Variant, "the `VARIANT` of the loop");
        }
        SyntaxKind::While
    }

    fn annotation(&mut self, keyword: Keyword, what: &str) {
        if self.kind() == END {
            self.expected_with(what, Some(LOOP.into()));
            return self.finish(self.start(), SyntaxKind::InvalidFormula);
        }
        self.expect_keyword(keyword, what);
        self.formula(Context::Bare);
    }

    fn assignment_or_call(&mut self) -> SyntaxKind {
        match self.kind() {
            TokenKind::Error if self.ahead(1) != TokenKind::Assign => {
                self.take_error_token();
                return SyntaxKind::InvalidSubstitution;
            }
            TokenKind::Name | TokenKind::OpenGroup | TokenKind::Error => {}
            TokenKind::Builtin(builtin) if builtin.is_tree_operator() || self.is_shadowed() => {
                self.reserved_word()
            }
            _ if self.is_shadowed() => {}
            _ => return self.no_substitution("a substitution", None),
        }
        let mut targets = List::default();
        let mut last = Shape::Other;
        let count = self.separated(TokenKind::Comma, |it| {
            let target = it.operand();
            match target.shape {
                // A ProB definition may stand for several.
                Shape::Tuple(several) => targets.extend(several),
                _ => targets.push(target),
            }
            last = target.shape;
        });
        if self.kind().assigns() || self.kind() == COLON {
            self.assignment(targets)
        } else {
            self.call(if count == 1 { last } else { Shape::Tuple(targets) })
        }
    }

    /// `:= E, F`, `:: S`, `:(P)` or `<-- name(arguments)`.
    fn assignment(&mut self, targets: List) -> SyntaxKind {
        let operator = self.kind();
        let (wrong, rule) = match operator {
            TokenKind::BecomesMember | COLON => {
                (targets.not_variable, "only whole variables stand on the left of `::` and `:(`")
            }
            _ => (targets.not_assignable, "only a variable, `f(i)` or `r'a` can be assigned"),
        };
        if let Some(at) = wrong.map(|at| at as usize) {
            self.error(at, SyntaxDiagnostic::new(report::SYNTAX_ERROR, self.place(at), rule));
        }
        self.at += 1;
        let kind = match operator {
            TokenKind::Assign => {
                self.formulas(Context::Value);
                SyntaxKind::Assignment
            }
            TokenKind::Output => {
                self.name("the name of an operation");
                self.arguments();
                SyntaxKind::CallWithOutputs
            }
            TokenKind::BecomesMember => {
                self.formula(Context::Bare);
                SyntaxKind::BecomesMember
            }
            _ if self.kind() == TokenKind::OpenParen => {
                self.bracketed();
                SyntaxKind::BecomesSuch
            }
            _ => {
                let help = "write `x :: S` to choose in a set, or `x :(P)`";
                self.no_substitution("`(` after `:`", Some(help))
            }
        };
        if wrong.is_none() { kind } else { SyntaxKind::InvalidSubstitution }
    }

    /// `name` or `name(arguments)`, which has been read as the start of an assignment.
    fn call(&mut self, callee: Shape) -> SyntaxKind {
        let ends = self.kind().priority().is_none_or(|priority| priority < IMPLICATION);
        if ends && matches!(callee, Shape::Name | Shape::AppliedName) {
            return SyntaxKind::Call;
        }
        let help = match self.kind() {
            EQUAL => Some("assignment is written `:=`"),
            TokenKind::Operator(BinaryOp::Append) => {
                Some("the outputs of a call are followed by `<--`")
            }
            _ => None,
        };
        self.no_substitution("`:=`, `::`, `:(` or `<--`", help)
    }

    /// Reports, and skips to where the next substitution or part of a block may start.
    fn no_substitution(&mut self, what: &str, help: Option<&str>) -> SyntaxKind {
        match help {
            Some(help) => self.expected_with(what, Some(help.into())),
            None => self.expected(what),
        }
        while !matches!(self.kind(), SEMICOLON | PARALLEL | TokenKind::Keyword(_) | TokenKind::Stop)
        {
            self.at += 1;
        }
        SyntaxKind::InvalidSubstitution
    }
}

fn starts_substitution(kind: TokenKind) -> bool {
    (kind.opens_block() && kind != Keyword::Either.into()) || kind == Keyword::Skip.into()
}
