//! Predicates and expressions: infix, prefix and postfix operators, by priority.

use super::Parser;
use crate::b::ast::{BinaryOp, Formula, FormulaKind};
use crate::b::limits;
use crate::b::token::{
    COMMA, COMPARISON, Keyword, MINUS, PARALLEL, POWER, SEMICOLON, SET_OPERATOR, TokenKind,
};
use crate::b::tree::SyntaxKind;

/// Which of the tokens that are also separators count as operators here.
#[derive(Clone, Copy)]
pub(super) struct Context {
    comma: bool,
    /// `;` and `||`.
    relational: bool,
}

impl Context {
    pub const BARE: Context = Context { comma: true, relational: false };
    pub const BRACKETED: Context = Context { comma: true, relational: true };
    /// One of a bracketed list.
    pub const ELEMENT: Context = Context { comma: false, relational: true };
    /// One of a list without brackets.
    pub const VALUE: Context = Context { comma: false, relational: false };
}

impl Parser<'_> {
    pub(super) fn formula(&mut self, context: Context) -> Formula {
        self.nested_formula(|it| it.operators(0, context))
    }

    /// A formula that stops before `&`, `or`, `=>` and `<=>`.
    pub(super) fn comparison(&mut self) -> Formula {
        self.nested_formula(|it| it.operators(COMPARISON, Context::VALUE))
    }

    /// `(formula)`, without its brackets.
    pub(super) fn bracketed(&mut self) -> Formula {
        let opening = self.at;
        if !self.expect(TokenKind::OpenParen, "`(`") {
            return self.comparison();
        }
        let inner = self.formula(Context::BRACKETED);
        self.close(opening);
        inner
    }

    /// `(a, b)`, if it is there.
    pub(super) fn arguments(&mut self) -> Vec<Formula> {
        let opening = self.at;
        if !self.eat(TokenKind::OpenParen) {
            return Vec::new();
        }
        if self.kind() == TokenKind::CloseParen {
            self.expected_with("an argument", Some("without arguments, write no brackets".into()));
        }
        let arguments = self.separated(TokenKind::Comma, |it| it.formula(Context::ELEMENT));
        self.close(opening);
        self.node(SyntaxKind::Arguments, opening);
        arguments
    }

    pub(super) fn finish(&mut self, start: usize, kind: FormulaKind) -> Formula {
        Formula { span: self.node(SyntaxKind::of_formula(&kind), start), kind }
    }

    pub(super) fn nested_formula(
        &mut self,
        production: impl FnOnce(&mut Self) -> Formula,
    ) -> Formula {
        let start = self.at;
        self.nested(production).unwrap_or_else(|| self.finish(start, FormulaKind::Error))
    }

    /// A formula whose operators all have at least the priority `least`.
    fn operators(&mut self, least: u8, context: Context) -> Formula {
        let start = self.at;
        let outer_height = std::mem::take(&mut self.height);
        let mut left = self.operand();
        while let Some(priority) = self.infix(context).filter(|priority| *priority >= least) {
            let kind = match self.kind() {
                TokenKind::And => FormulaKind::And(self.chain(left, priority, context)),
                TokenKind::Or => FormulaKind::Or(self.chain(left, priority, context)),
                TokenKind::Operator(operator) => self.binary(operator, left, context),
                TokenKind::Mirrored(operator) => {
                    self.at += 1;
                    FormulaKind::Binary(
                        operator,
                        Box::new(self.operators(priority + 1, context)),
                        Box::new(left),
                    )
                }
                _ => FormulaKind::Tuple(self.chain(left, priority, context)),
            };
            left = self.grow(start, kind);
        }
        self.height = self.height.max(outer_height);
        left
    }

    /// Finishes a node that is built in a loop, and so adds height without any recursion.
    fn grow(&mut self, start: usize, kind: FormulaKind) -> Formula {
        self.height += 1;
        if self.height <= limits::OPERATOR_CHAIN {
            return self.finish(start, kind);
        }
        self.too_deep(format!(
            "this formula chains more than {} operators",
            limits::OPERATOR_CHAIN
        ));
        self.finish(start, FormulaKind::Error)
    }

    fn infix(&self, context: Context) -> Option<u8> {
        match self.kind() {
            TokenKind::Comma if !context.comma => None,
            SEMICOLON | PARALLEL if !context.relational || self.substitution_follows() => None,
            kind => kind.priority(),
        }
    }

    /// After a `;` inside brackets: whether it rather shows that a bracket was left open.
    fn substitution_follows(&self) -> bool {
        match self.ahead(1) {
            TokenKind::Keyword(Keyword::Rec | Keyword::Struct) => false,
            TokenKind::Keyword(Keyword::If | Keyword::Let) => !self.report.is_prob(),
            TokenKind::Keyword(_) | TokenKind::Stop => true,
            _ => matches!(
                self.ahead(2),
                TokenKind::Assign | TokenKind::BecomesMember | TokenKind::Output
            ),
        }
    }

    fn chain(&mut self, first: Formula, priority: u8, context: Context) -> Vec<Formula> {
        let separator = self.kind();
        let mut operands = vec![first];
        while self.eat(separator) {
            operands.push(self.operators(priority + 1, context));
            self.recovering &= self.kind() != TokenKind::And;
        }
        operands
    }

    fn binary(&mut self, operator: BinaryOp, left: Formula, context: Context) -> FormulaKind {
        let at = self.at;
        self.at += 1;
        let right = match operator.priority() {
            POWER => self.nested_formula(|it| it.operators(POWER, context)),
            priority => self.operators(priority + 1, context),
        };
        if !self.report.is_prob() && atelier_needs_brackets(operator, &left, &right) {
            let form = format!("`{}` without brackets around these operands", operator.text());
            self.prob_only(
                at,
                &form,
                "add the brackets: Atelier B gives this operator a higher priority",
            );
        }
        FormulaKind::Binary(operator, Box::new(left), Box::new(right))
    }

    /// A primary with its sign and its postfix operators.
    pub(super) fn operand(&mut self) -> Formula {
        let start = self.at;
        if self.eat(MINUS) {
            let operand = self.nested_formula(Self::operand);
            return self.finish(start, FormulaKind::Negate(Box::new(operand)));
        }
        let mut formula = self.primary();
        loop {
            let opening = self.at;
            let kind = match self.kind() {
                TokenKind::OpenParen => FormulaKind::Apply(Box::new(formula), self.arguments()),
                TokenKind::OpenBracket => {
                    self.at += 1;
                    let set = self.formula(Context::BRACKETED);
                    self.close(opening);
                    FormulaKind::Image(Box::new(formula), Box::new(set))
                }
                TokenKind::Tilde => {
                    self.at += 1;
                    FormulaKind::Inverse(Box::new(formula))
                }
                TokenKind::Quote => {
                    self.at += 1;
                    FormulaKind::Field(Box::new(formula), self.name("the label of a field"))
                }
                _ => return formula,
            };
            formula = self.grow(start, kind);
        }
    }
}

/// Atelier B ranks `<`, `/=` and `/:` with `\/`, and `<=>` with `=`, so it would cut these
/// operands.
fn atelier_needs_brackets(operator: BinaryOp, left: &Formula, right: &Formula) -> bool {
    use BinaryOp::*;
    let priority = |formula: &Formula| match &formula.kind {
        FormulaKind::Binary(operator, ..) if operator.priority() > COMPARISON => {
            operator.priority()
        }
        FormulaKind::Tuple(_) => COMMA,
        _ => u8::MAX,
    };
    match operator {
        Less | LessEqual | Greater | GreaterEqual | NotEqual | NotMember => {
            priority(left) < SET_OPERATOR || priority(right) <= SET_OPERATOR
        }
        Equivalent => matches!(right.kind, FormulaKind::Binary(Equal | Member, ..)),
        _ => false,
    }
}
