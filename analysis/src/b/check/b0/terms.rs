//! The grammar of B0 formulas: simple terms, terms, conditions and simple sets.

use prover::{Op, Sort};

use crate::Settings;
use crate::b::ir::{Bound, Formula, FormulaKind, Span};

/// The smallest part of a formula that is outside B0.
pub struct Fault {
    pub span: Span,
    pub message: &'static str,
    pub help: &'static str,
}

pub type Outcome = Result<(), Fault>;

pub fn refuse(formula: &Formula, message: &'static str, help: &'static str) -> Outcome {
    Err(Fault { span: formula.span, message, help })
}

/// A name, a literal or a field of one.
pub fn simple_term(formula: &Formula) -> Outcome {
    match &formula.kind {
        FormulaKind::Name(_) | FormulaKind::Bound(Bound::MaxInt | Bound::MinInt) => Ok(()),
        FormulaKind::Apply(Op::Int(_) | Op::Bool(_) | Op::Real(_) | Op::String(_), _) => Ok(()),
        FormulaKind::Apply(Op::Negate, operands)
            if matches!(operands[0].kind, FormulaKind::Apply(Op::Int(_), _)) =>
        {
            Ok(())
        }
        FormulaKind::Apply(Op::Field(_), operands) => simple_term(&operands[0]),
        _ => refuse(
            formula,
            "B0 takes only a name or a literal here",
            "compute the value into a local variable first",
        ),
    }
}

pub fn term(formula: &Formula) -> Outcome {
    use Op::*;
    match &formula.kind {
        _ if is_test(formula) => condition(formula),
        FormulaKind::Apply(
            Add | Subtract | Multiply | Divide | Modulo | Power | Negate,
            operands,
        )
        | FormulaKind::Apply(ToReal | Floor | Ceiling | Field(_), operands) => {
            operands.iter().try_for_each(term)
        }
        FormulaKind::Apply(Record, fields) => {
            fields.iter().try_for_each(|field| match &field.kind {
                FormulaKind::Apply(Product | Extension, _) if field.sort.ends().is_some() => Ok(()),
                _ => term(field),
            })
        }
        FormulaKind::Apply(Apply, operands) => {
            term(&operands[0]).and_then(|()| indices(&operands[1]))
        }
        _ => simple_term(formula).or_else(|_| {
            refuse(
                formula,
                "this is not a B0 term",
                "a term is made of names, literals, array cells, fields and arithmetic",
            )
        }),
    }
}

/// The terms between the brackets of `t(i, j)`.
pub fn indices(tuple: &Formula) -> Outcome {
    factors(tuple, &Op::Pair).into_iter().try_for_each(term)
}

pub fn condition(formula: &Formula) -> Outcome {
    match &formula.kind {
        FormulaKind::Apply(Op::And | Op::Or | Op::Not, operands) => {
            operands.iter().try_for_each(condition)
        }
        // One test beside a value is `bool(P) = b`; two are an equivalence.
        FormulaKind::Apply(Op::Equal | Op::Less | Op::LessEqual, operands)
            if !operands.iter().all(is_test) =>
        {
            operands.iter().try_for_each(|operand| {
                if is_test(operand) { condition(operand) } else { simple_term(operand) }
            })
        }
        FormulaKind::Greater { operands, .. } => operands.iter().try_for_each(simple_term),
        _ => refuse(
            formula,
            "this is not a B0 condition",
            "a condition compares names and literals, joined by `&`, `or` and `not`",
        ),
    }
}

/// A set that a programming language has a type for.
pub fn simple_set(settings: &Settings, set: &Formula) -> Outcome {
    let is_unbounded_allowed = || settings.switch("Allow_Unbounded_Builtin_Types") == Some(true);
    match (&set.kind, set.sort.element()) {
        (FormulaKind::Bound(Bound::Int | Bound::Nat | Bound::Nat1), _) => Ok(()),
        (FormulaKind::Name(_), Some(element)) if element.components().is_none() => Ok(()),
        (FormulaKind::Apply(Op::Universe, _), Some(Sort::Bool | Sort::Float)) => Ok(()),
        (
            FormulaKind::Apply(Op::Universe | Op::Naturals | Op::PositiveNaturals, _),
            Some(Sort::Int),
        ) if is_unbounded_allowed() => Ok(()),
        (FormulaKind::Apply(Op::Interval, bounds), _) => bounds.iter().try_for_each(term),
        _ => refuse(
            set,
            "this is not a B0 set",
            "B0 has INT, NAT, NAT1, BOOL, intervals, and sets that have a name",
        ),
    }
}

/// The operands of a row of one operator, which nests to the left.
pub fn factors<'a>(mut formula: &'a Formula, operator: &Op) -> Vec<&'a Formula> {
    let mut factors = Vec::new();
    while let FormulaKind::Apply(op, operands) = &formula.kind
        && let [left, right] = &operands[..]
        && op == operator
    {
        factors.push(right);
        formula = left;
    }
    factors.push(formula);
    factors.reverse();
    factors
}

/// Whether a Boolean formula is written as a predicate, alone or inside `bool`.
fn is_test(formula: &Formula) -> bool {
    let is_value = matches!(
        formula.kind,
        FormulaKind::Name(_) | FormulaKind::Apply(Op::Bool(_) | Op::Apply | Op::Field(_), _)
    );
    formula.sort == Sort::Bool && !is_value
}
