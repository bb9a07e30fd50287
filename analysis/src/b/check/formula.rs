//! Typing of predicates and expressions.

use num_bigint::BigInt;
use num_rational::BigRational;
use prover::{Op, Sort};
use syntax::b::ast::{self, BinaryOp, Builtin, Constant, FormulaKind as Syntax};

use super::names::Role;
use super::operators::{self, Shape, Typing};
use super::overloads::Numbers;
use super::rules;
use super::typer::Typer;
use super::visibility::Column;
use crate::Diagnostic;
use crate::b::ir::{Bound, Formula, FormulaKind, Span, SymbolKind};

/// The most digits in a number, and the largest exponent of a real one.
const DIGIT_LIMIT: usize = 10_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Predicate,
    Expression,
}

type Parameters = [Option<Sort>; 4];

impl Formula {
    pub(super) fn apply(op: Op, operands: Vec<Formula>, sort: Sort, span: Span) -> Formula {
        Formula { kind: FormulaKind::Apply(op, operands), sort, span }
    }

    /// The one conjunct, or the conjunction of them all.
    pub(super) fn all(conjuncts: Vec<Formula>, span: Span) -> Formula {
        match <[Formula; 1]>::try_from(conjuncts) {
            Ok([only]) => only,
            Err(conjuncts) => Formula::apply(Op::And, conjuncts, Sort::Bool, span),
        }
    }

    pub(super) fn pair(left: Formula, right: Formula) -> Formula {
        let (sort, span) = (
            Sort::pair(left.sort.clone(), right.sort.clone()),
            Span { end: right.span.end, ..left.span },
        );
        Formula::apply(Op::Pair, vec![left, right], sort, span)
    }
}

impl Typer<'_> {
    pub fn predicate(&mut self, syntax: &ast::Formula) -> Formula {
        self.formula(syntax, Class::Predicate)
    }

    pub fn expression(&mut self, syntax: &ast::Formula) -> Formula {
        self.formula(syntax, Class::Expression)
    }

    pub fn expression_of(&mut self, syntax: &ast::Formula, sort: &Sort) -> Formula {
        let formula = self.expression(syntax);
        self.expect(formula.span, &formula.sort, sort);
        formula
    }

    /// An ASSERT predicate or a loop's invariant or variant, which see more than code does.
    pub fn annotation(&mut self, syntax: &ast::Formula, class: Class) -> Formula {
        let outer = self.column;
        if outer == Column::Code {
            self.column = Column::Annotation;
        }
        self.mark_region(0..0, syntax.span);
        let formula = self.formula(syntax, class);
        self.column = outer;
        formula
    }

    pub fn formula(&mut self, syntax: &ast::Formula, wanted: Class) -> Formula {
        let inner = syntax.unbracketed();
        let class = class_of(inner).unwrap_or(wanted);
        let errors = self.notes.diagnostics.len();
        let is_deeper = u32::from(matches!(
            inner.kind,
            Syntax::Or(_)
                | Syntax::Not(_)
                | Syntax::Quantified(_)
                | Syntax::Apply(..)
                | Syntax::Binary(BinaryOp::Implies, ..)
        ));
        self.depth += is_deeper;
        let formula = self.node(inner, class);
        self.depth -= is_deeper;
        if class == wanted {
            return formula;
        }
        if self.notes.diagnostics.len() == errors && formula.kind != FormulaKind::Error {
            self.notes.report(self.wrong_class(&formula, wanted));
        }
        self.faulty(formula.span)
    }

    /// `a, b, c` as `(a |-> b) |-> c`.
    pub fn tuple(&mut self, parts: &[ast::Formula], span: Span) -> Formula {
        let parts: Vec<_> = parts.iter().map(|part| self.expression(part)).collect();
        parts.into_iter().reduce(Formula::pair).unwrap_or_else(|| self.faulty(span))
    }

    pub fn faulty(&mut self, span: Span) -> Formula {
        Formula { kind: FormulaKind::Error, sort: self.lost(), span }
    }

    /// Applies an operator of the tables to typed operands.
    pub fn apply(&mut self, typing: Typing, operands: Vec<Formula>, span: Span) -> Formula {
        if operands.len() != typing.operands.len() {
            return self.faulty(span);
        }
        let sorts: Vec<_> = operands.iter().map(|operand| (&operand.sort, operand.span)).collect();
        let sort = self.result(&typing, &sorts);
        Formula::apply(typing.op, operands, sort, span)
    }

    /// The sort of an operator's result; reports the first operand that does not fit.
    pub fn result(&mut self, typing: &Typing, operands: &[(&Sort, Span)]) -> Sort {
        let mut parameters = Parameters::default();
        for (index, (shape, (sort, span))) in typing.operands.iter().zip(operands).enumerate() {
            let earlier = parameters.clone();
            if !self.fit(*shape, sort, &mut parameters) {
                let expected = self.build(*shape, &mut { earlier });
                let mut diagnostic = self.mismatch(*span, sort, &expected);
                if let (1, Some((other, place))) = (index, operands.first()) {
                    diagnostic = diagnostic
                        .with_related(*place, format!("this has type `{}`", self.describe(other)));
                }
                self.notes.report(diagnostic);
                return self.lost();
            }
        }
        self.build(typing.result, &mut parameters)
    }

    /// The sort of the members of a formula that must be a set.
    pub fn element(&mut self, set: &Formula) -> Sort {
        let typing =
            Typing { op: Op::Member, operands: &[operators::SET_A], result: Shape::Parameter(0) };
        self.result(&typing, &[(&set.sort, set.span)])
    }

    pub fn binary(
        &mut self,
        operator: BinaryOp,
        left: Formula,
        right: Formula,
        span: Span,
    ) -> Formula {
        use BinaryOp::*;
        let Some(typing) = operators::binary(operator) else {
            return match operator {
                Implies => Formula::apply(Op::Implies, vec![left, right], Sort::Bool, span),
                Equivalent => Formula::apply(Op::Equal, vec![left, right], Sort::Bool, span),
                OfType => {
                    let sort = self.element(&right);
                    self.expect(left.span, &left.sort, &sort);
                    left
                }
                _ => self.arithmetic(operator, left, right, span),
            };
        };
        let formula = self.apply(typing, vec![left, right], span);
        match operator {
            NotEqual | NotMember | NotSubset | NotStrictSubset => {
                Formula::apply(Op::Not, vec![formula], Sort::Bool, span)
            }
            _ => formula,
        }
    }

    fn node(&mut self, syntax: &ast::Formula, class: Class) -> Formula {
        let span = self.span(syntax.span);
        let leaf = |op, sort| Formula::apply(op, Vec::new(), sort, span);
        match &syntax.kind {
            Syntax::Error => self.faulty(span),
            Syntax::Paren(inner) => self.node(inner, class),
            Syntax::Name(name) => match self.resolve(name, syntax.span, Role::Read) {
                Some(name) => {
                    Formula { kind: FormulaKind::Name(name.reference), sort: name.sort, span }
                }
                None => self.faulty(span),
            },
            Syntax::Before(name) => self.before(name, syntax.span),
            Syntax::Integer(digits) => match integer(digits) {
                Some(value) => leaf(Op::Int(value), Sort::Int),
                None => self.too_large(span),
            },
            Syntax::Real(text) => match real(text) {
                Some(value) => leaf(Op::Real(Box::new(value)), Sort::Real),
                None => self.too_large(span),
            },
            Syntax::String(text) => leaf(Op::String(text.clone()), Sort::String),
            Syntax::Constant(constant) => self.constant(*constant, span),
            Syntax::And(parts) | Syntax::Or(parts) => {
                let op = if matches!(syntax.kind, Syntax::And(_)) { Op::And } else { Op::Or };
                Formula::apply(
                    op,
                    parts.iter().map(|part| self.predicate(part)).collect(),
                    Sort::Bool,
                    span,
                )
            }
            Syntax::Not(operand) => {
                Formula::apply(Op::Not, vec![self.predicate(operand)], Sort::Bool, span)
            }
            Syntax::Tuple(parts) => self.tuple(parts, span),
            Syntax::Binary(operator, left, right) => {
                let is_logical = matches!(operator, BinaryOp::Implies | BinaryOp::Equivalent);
                let class = if is_logical { Class::Predicate } else { Class::Expression };
                let (left, right) = (self.formula(left, class), self.formula(right, class));
                self.binary(*operator, left, right, span)
            }
            Syntax::Negate(operand) => {
                let operand = self.expression(operand);
                let sort = self.number(&operand.sort, operand.span, Numbers::Any);
                Formula::apply(Op::Negate, vec![operand], sort, span)
            }
            Syntax::Inverse(operand) => {
                let operands = vec![self.expression(operand)];
                self.apply(operators::INVERSE, operands, span)
            }
            Syntax::Builtin(function, arguments) => self.builtin(*function, arguments, span),
            Syntax::Apply(function, arguments) => {
                match self.tree_operator(function, arguments.len()) {
                    Some(function) => self.builtin(function, arguments, span),
                    None => {
                        let operands = vec![self.expression(function), self.tuple(arguments, span)];
                        self.apply(operators::APPLY, operands, span)
                    }
                }
            }
            Syntax::Image(relation, set) => {
                let operands = vec![self.expression(relation), self.expression(set)];
                self.apply(operators::IMAGE, operands, span)
            }
            Syntax::Field(record, label) => {
                let record = self.expression(record);
                self.field(record, label, span)
            }
            Syntax::Set(elements) => {
                let (elements, sort) = self.alike(elements);
                Formula::apply(Op::Extension, elements, Sort::set(sort), span)
            }
            Syntax::Sequence(elements) => {
                let (elements, sort) = self.alike(elements);
                let op = if elements.is_empty() { Op::Extension } else { Op::Sequence };
                Formula::apply(op, elements, Sort::sequence(sort), span)
            }
            Syntax::Record(fields) => self.record(Op::Record, fields, span),
            Syntax::Struct(fields) => self.record(Op::Records, fields, span),
            Syntax::Quantified(quantified) => self.quantified(quantified, syntax.span),
            Syntax::If { branches, otherwise } => {
                let branches: Vec<_> = branches
                    .iter()
                    .map(|(test, value)| (self.predicate(test), self.formula(value, class)))
                    .collect();
                let otherwise = self.formula(otherwise, class);
                branches.into_iter().rfold(otherwise, |otherwise, (test, value)| {
                    self.expect(otherwise.span, &otherwise.sort, &value.sort);
                    let sort = value.sort.clone();
                    Formula::apply(Op::Ite, vec![test, value, otherwise], sort, span)
                })
            }
            Syntax::Let { names, predicate, body } => {
                self.let_formula(names, predicate, body, class, syntax.span)
            }
            Syntax::Establishes(..) => {
                self.notes.error(
                    &rules::UNSUPPORTED,
                    span,
                    "a substitution applied to a predicate is not supported",
                );
                self.faulty(span)
            }
        }
    }

    fn before(&mut self, name: &str, tokens: ast::Span) -> Formula {
        let span = self.span(tokens);
        let Some(resolved) = self.resolve(name, tokens, Role::Read) else {
            return self.faulty(span);
        };
        let symbol = &resolved.reference.symbol;
        let is_refined = matches!(symbol.kind, SymbolKind::Variable { .. })
            && self
                .scope
                .in_abstraction(name)
                .is_some_and(|above| above.datum.reference.symbol.kind.is_variable());
        if !(self.before.contains(&symbol.declaration) || self.in_loop_invariant && is_refined) {
            let help = "`$0` follows a listed variable in `x :(P)`, or a variable of the \
                 abstraction in a loop invariant";
            let message = format!("`{name}$0` has no meaning here");
            self.notes
                .report(Diagnostic::new(&rules::INVALID_BEFORE, span, message).with_help(help));
        }
        Formula { kind: FormulaKind::Before(resolved.reference), sort: resolved.sort, span }
    }

    fn constant(&mut self, constant: Constant, span: Span) -> Formula {
        let leaf = |op, sort| Formula::apply(op, Vec::new(), sort, span);
        let bound = |bound, sort| Formula { kind: FormulaKind::Bound(bound), sort, span };
        let integers = || Sort::set(Sort::Int);
        match constant {
            Constant::True | Constant::Truth => leaf(Op::Bool(true), Sort::Bool),
            Constant::False | Constant::Falsity => leaf(Op::Bool(false), Sort::Bool),
            Constant::MaxInt => bound(Bound::MaxInt, Sort::Int),
            Constant::MinInt => bound(Bound::MinInt, Sort::Int),
            Constant::Int => bound(Bound::Int, integers()),
            Constant::Nat => bound(Bound::Nat, integers()),
            Constant::Nat1 => bound(Bound::Nat1, integers()),
            Constant::Natural => leaf(Op::Naturals, integers()),
            Constant::Natural1 => leaf(Op::PositiveNaturals, integers()),
            Constant::Integer => leaf(Op::Universe, integers()),
            Constant::Bool => leaf(Op::Universe, Sort::set(Sort::Bool)),
            Constant::String => leaf(Op::Universe, Sort::set(Sort::String)),
            Constant::Real => leaf(Op::Universe, Sort::set(Sort::Real)),
            Constant::Float => leaf(Op::Universe, Sort::set(Sort::Float)),
            Constant::Succ => super::binders::step_function(Op::Add, span),
            Constant::Pred => super::binders::step_function(Op::Subtract, span),
        }
    }

    fn builtin(&mut self, function: Builtin, arguments: &[ast::Formula], span: Span) -> Formula {
        if let Some(typing) = operators::builtin(function, arguments.len()) {
            let operands = arguments.iter().map(|argument| self.expression(argument)).collect();
            let mut formula = self.apply(typing, operands, span);
            if matches!(function, Builtin::Min | Builtin::Max) {
                formula.sort = self.number(&formula.sort, span, Numbers::Exact);
            }
            return formula;
        }
        match (function, arguments) {
            (Builtin::Bool, [predicate]) => {
                let predicate = self.predicate(predicate);
                Formula { sort: Sort::Bool, ..predicate }
            }
            (Builtin::Succ | Builtin::Pred, [operand]) => {
                let op = if function == Builtin::Succ { Op::Add } else { Op::Subtract };
                super::binders::step(op, self.expression_of(operand, &Sort::Int), span)
            }
            (Builtin::Partition, [_, ..]) => self.partition(arguments, span),
            _ => self.faulty(span),
        }
    }

    /// For ProB a tree operator is a name like any other, unless nothing declares it.
    fn tree_operator(&self, function: &ast::Formula, count: usize) -> Option<Builtin> {
        let Syntax::Name(name) = &function.kind else { return None };
        let operator = Builtin::from_text(name)
            .filter(|operator| self.is_prob && operator.is_tree_operator())?;
        let fits = operators::builtin(operator, count)?.operands.len() == count;
        (fits && self.local(name).is_none() && self.scope.find(name).is_none()).then_some(operator)
    }

    /// Expressions of one sort, and that sort.
    pub fn alike(&mut self, elements: &[ast::Formula]) -> (Vec<Formula>, Sort) {
        let elements: Vec<_> = elements.iter().map(|element| self.expression(element)).collect();
        let Some((first, rest)) = elements.split_first() else {
            return (elements, self.unifier.fresh());
        };
        let agree =
            rest.iter().all(|element| self.expect(element.span, &element.sort, &first.sort));
        let sort = if agree { first.sort.clone() } else { self.lost() };
        (elements, sort)
    }

    fn too_large(&mut self, span: Span) -> Formula {
        self.notes.error(
            &rules::TOO_LARGE,
            span,
            format!("a number has {DIGIT_LIMIT} digits at most"),
        );
        self.faulty(span)
    }

    fn wrong_class(&self, formula: &Formula, wanted: Class) -> Diagnostic<Span> {
        if wanted == Class::Expression {
            return Diagnostic::new(
                &rules::EXPECTED_EXPRESSION,
                formula.span,
                "expected a value, found a predicate",
            )
            .with_help(
                "write `bool(...)` for its truth value, or add brackets if an operator \
                     binds too tightly",
            );
        }
        let message = format!(
            "expected a predicate, found a value of type `{}`",
            self.describe(&formula.sort)
        );
        let diagnostic = Diagnostic::new(&rules::EXPECTED_PREDICATE, formula.span, message);
        match self.unifier.shallow(&formula.sort) {
            Sort::Bool => diagnostic.with_help("a Boolean is a value; compare it: `... = TRUE`"),
            _ => diagnostic,
        }
    }

    /// Matches a sort against a shape. It makes no unknown where the sort is known, which is the
    /// common case.
    fn fit(&mut self, shape: Shape, sort: &Sort, parameters: &mut Parameters) -> bool {
        match (shape, self.unifier.shallow(sort).clone()) {
            (Shape::Parameter(index), sort) if parameters[index].is_none() => {
                parameters[index] = Some(sort);
                true
            }
            (Shape::Set(shape), Sort::Set(element)) => self.fit(*shape, &element, parameters),
            (Shape::Pair(left, right), Sort::Pair(pair)) => {
                self.fit(*left, &pair.0, parameters) && self.fit(*right, &pair.1, parameters)
            }
            (_, sort) => {
                let expected = self.build(shape, parameters);
                self.unifier.unify(&sort, &expected)
            }
        }
    }

    fn build(&mut self, shape: Shape, parameters: &mut Parameters) -> Sort {
        match shape {
            Shape::Parameter(index) => {
                parameters[index].get_or_insert_with(|| self.unifier.fresh()).clone()
            }
            Shape::Bool => Sort::Bool,
            Shape::Int => Sort::Int,
            Shape::Real => Sort::Real,
            Shape::Set(element) => Sort::set(self.build(*element, parameters)),
            Shape::Pair(left, right) => {
                Sort::pair(self.build(*left, parameters), self.build(*right, parameters))
            }
        }
    }
}

/// `None` for what can be either.
fn class_of(syntax: &ast::Formula) -> Option<Class> {
    use BinaryOp::*;
    let is_predicate = match &syntax.kind {
        Syntax::Error | Syntax::Paren(_) | Syntax::If { .. } | Syntax::Let { .. } => return None,
        Syntax::And(_) | Syntax::Or(_) | Syntax::Not(_) | Syntax::Establishes(..) => true,
        Syntax::Constant(constant) => matches!(constant, Constant::Truth | Constant::Falsity),
        Syntax::Builtin(function, _) => matches!(function, Builtin::Finite | Builtin::Partition),
        Syntax::Quantified(quantified) => {
            matches!(quantified.binder, ast::Binder::ForAll | ast::Binder::Exists)
        }
        Syntax::Binary(operator, ..) => {
            matches!(
                operator,
                Implies | Equivalent | Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual
            ) || matches!(
                operator,
                Member | NotMember | Subset | StrictSubset | NotSubset | NotStrictSubset
            )
        }
        _ => false,
    };
    Some(if is_predicate { Class::Predicate } else { Class::Expression })
}

fn integer(digits: &str) -> Option<BigInt> {
    match digits.parse::<u64>() {
        Ok(small) => Some(small.into()),
        Err(_) => Some(digits).filter(|digits| digits.len() <= DIGIT_LIMIT)?.parse().ok(),
    }
}

fn real(text: &str) -> Option<BigRational> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = integer(&format!("{whole}{fraction}"))?;
    let exponent = exponent
        .parse::<i32>()
        .ok()
        .filter(|exponent| exponent.unsigned_abs() as usize <= DIGIT_LIMIT)?;
    Some(
        BigRational::from(digits)
            * BigRational::from(BigInt::from(10)).pow(exponent - fraction.len() as i32),
    )
}
