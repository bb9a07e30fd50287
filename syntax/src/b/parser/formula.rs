//! Predicates and expressions: infix, prefix and postfix operators, by priority.

use super::shape::{List, Parsed, Shape};
use super::{Marker, Parser};
use crate::b::ast::BinaryOp;
use crate::b::kind::SyntaxKind;
use crate::b::limits;
use crate::b::token::{
    COMMA, COMPARISON, Keyword, MINUS, PARALLEL, POWER, SEMICOLON, SET_OPERATOR, TokenKind,
};

/// Where a formula stands, which tells whether `,`, `;` and `||` are operators or end it.
#[derive(Clone, Copy)]
pub(super) enum Context {
    /// Alone, without brackets: `,` is an operator.
    Bare,
    /// Alone between brackets: all three are operators.
    Bracketed,
    /// One of a bracketed list: `;` and `||` are operators.
    Element,
    /// One of a list without brackets: none is an operator.
    Value,
}

impl Parser<'_> {
    pub(super) fn formula(&mut self, context: Context) -> Parsed {
        self.nested_formula(|it| it.operators(0, context))
    }

    /// One or more formulas with commas between them, and how many they are.
    pub(super) fn formulas(&mut self, context: Context) -> usize {
        self.separated(TokenKind::Comma, |it| it.formula(context))
    }

    /// A formula that stops before `&`, `or`, `=>` and `<=>`.
    pub(super) fn comparison(&mut self) {
        self.nested_formula(|it| it.operators(COMPARISON, Context::Value));
    }

    /// `(formula)`. The brackets get no node of their own.
    pub(super) fn bracketed(&mut self) {
        let opening = self.at;
        if !self.expect(TokenKind::OpenParen, "`(`") {
            return self.comparison();
        }
        self.formula(Context::Bracketed);
        self.close(opening);
    }

    /// `(a, b)`, if it is there. Gives the number of arguments.
    pub(super) fn arguments(&mut self) -> usize {
        let start = self.start();
        if !self.eat(TokenKind::OpenParen) {
            return 0;
        }
        if self.kind() == TokenKind::CloseParen {
            self.expected_with("an argument", Some("without arguments, write no brackets".into()));
        }
        let count = self.formulas(Context::Element);
        self.close(start.at());
        self.finish(start, SyntaxKind::Arguments);
        count
    }

    pub(super) fn finish_formula(
        &mut self,
        start: Marker,
        kind: SyntaxKind,
        shape: Shape,
    ) -> Parsed {
        self.finish(start, kind);
        Parsed { first_token: start.token, shape }
    }

    fn nested_formula(&mut self, production: impl FnOnce(&mut Self) -> Parsed) -> Parsed {
        let start = self.start();
        self.nested(production)
            .unwrap_or_else(|| self.finish_formula(start, SyntaxKind::InvalidFormula, Shape::Other))
    }

    /// A formula whose operators all have at least the priority `least`.
    fn operators(&mut self, least: u8, context: Context) -> Parsed {
        let start = self.start();
        let outer_height = std::mem::take(&mut self.height);
        let mut left = self.operand();
        while let Some(priority) = self.infix(context).filter(|priority| *priority >= least) {
            let (kind, shape) = match self.kind() {
                TokenKind::Operator(operator) => {
                    self.right_operand(operator, left.shape, context);
                    (SyntaxKind::Binary, Shape::Binary(operator))
                }
                TokenKind::Mirrored(operator) => {
                    self.at += 1;
                    self.operators(priority + 1, context);
                    (SyntaxKind::Binary, Shape::Binary(operator))
                }
                separator => {
                    let list = self.chain(left, priority, context);
                    match separator {
                        TokenKind::And => (SyntaxKind::Conjunction, Shape::Other),
                        TokenKind::Or => (SyntaxKind::Disjunction, Shape::Other),
                        _ => (SyntaxKind::Tuple, Shape::Tuple(list)),
                    }
                }
            };
            left = self.grow(start, kind, shape);
        }
        self.height = self.height.max(outer_height);
        left
    }

    /// Finishes a node that is built in a loop, and so adds height without any recursion.
    fn grow(&mut self, start: Marker, kind: SyntaxKind, shape: Shape) -> Parsed {
        self.height += 1;
        if self.height <= limits::OPERATOR_CHAIN {
            return self.finish_formula(start, kind, shape);
        }
        self.too_deep(format!(
            "this formula chains more than {} operators",
            limits::OPERATOR_CHAIN
        ));
        self.finish_formula(start, SyntaxKind::InvalidFormula, Shape::Other)
    }

    /// The priority of the current token, if it is an infix operator here.
    fn infix(&self, context: Context) -> Option<u8> {
        match (self.kind(), context) {
            (TokenKind::Comma, Context::Element | Context::Value) => None,
            (SEMICOLON | PARALLEL, Context::Bare | Context::Value) => None,
            (SEMICOLON | PARALLEL, _) if self.substitution_follows() => None,
            (kind, _) => kind.priority(),
        }
    }

    /// After a `;` inside brackets: whether it rather shows that a bracket was left open.
    fn substitution_follows(&self) -> bool {
        match self.ahead(1) {
            TokenKind::Keyword(Keyword::Rec | Keyword::Struct) => false,
            TokenKind::Keyword(Keyword::If | Keyword::Let) => !self.report.is_prob(),
            TokenKind::Keyword(_) | TokenKind::Stop => true,
            _ => self.ahead(2).assigns(),
        }
    }

    /// The rest of a row of `&`, of `or` or of `,`, which makes one flat node.
    fn chain(&mut self, first: Parsed, priority: u8, context: Context) -> List {
        let separator = self.kind();
        let mut operands = List::default();
        operands.push(first);
        while self.eat(separator) {
            operands.push(self.operators(priority + 1, context));
            self.recovering &= self.kind() != TokenKind::And;
        }
        operands
    }

    /// A binary operator and what follows it.
    fn right_operand(&mut self, operator: BinaryOp, left: Shape, context: Context) {
        let at = self.at;
        self.at += 1;
        let right = match operator.priority() {
            POWER => self.nested_formula(|it| it.operators(POWER, context)),
            priority => self.operators(priority + 1, context),
        };
        if !self.report.is_prob() && atelier_needs_brackets(operator, left, right.shape) {
            let form = format!("`{}` without brackets around these operands", operator.text());
            let instead = "add the brackets: Atelier B gives this operator a higher priority";
            self.prob_only(at, &form, instead);
        }
    }

    /// A primary with its sign and its postfix operators.
    pub(super) fn operand(&mut self) -> Parsed {
        let start = self.start();
        if self.eat(MINUS) {
            self.nested_formula(Self::operand);
            return self.finish_formula(start, SyntaxKind::Negation, Shape::Other);
        }
        let mut formula = self.primary();
        loop {
            let opening = self.at;
            let (kind, shape) = match self.kind() {
                TokenKind::OpenParen => {
                    self.arguments();
                    (SyntaxKind::Application, formula.shape.applied())
                }
                TokenKind::OpenBracket => {
                    self.at += 1;
                    self.formula(Context::Bracketed);
                    self.close(opening);
                    (SyntaxKind::Image, Shape::Other)
                }
                TokenKind::Tilde => {
                    self.at += 1;
                    (SyntaxKind::Inverse, Shape::Other)
                }
                TokenKind::Quote => {
                    self.at += 1;
                    self.name("the label of a field");
                    (SyntaxKind::FieldAccess, formula.shape.part())
                }
                _ => return formula,
            };
            formula = self.grow(start, kind, shape);
        }
    }
}

/// Atelier B ranks `<`, `/=` and `/:` with `\/`, and `<=>` with `=`, so it would cut these
/// operands.
fn atelier_needs_brackets(operator: BinaryOp, left: Shape, right: Shape) -> bool {
    use BinaryOp::*;
    let priority = |operand| match operand {
        Shape::Binary(operator) if operator.priority() > COMPARISON => operator.priority(),
        Shape::Tuple(_) => COMMA,
        _ => u8::MAX,
    };
    match operator {
        Less | LessEqual | Greater | GreaterEqual | NotEqual | NotMember => {
            priority(left) < SET_OPERATOR || priority(right) <= SET_OPERATOR
        }
        Equivalent => matches!(right, Shape::Binary(Equal | Member)),
        _ => false,
    }
}
