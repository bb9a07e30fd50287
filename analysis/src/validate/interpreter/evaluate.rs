//! The values of B0's terms and conditions, and of the few set expressions that value constants and
//! arrays.

use std::collections::BTreeSet;
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive, Zero};
use prover::{Binder, Op, Sort, Value};

use super::{
    ConstantId, Environment, Evaluation, Fault, Frame, Interpreter, Interruption, Unsupported,
};
use crate::b::ir::{Bound, Formula, FormulaKind, Reference, Span, Symbol, SymbolKind};
use crate::validate::instance_tree::Definition;

/// The most members of a set that is computed.
const MOST_MEMBERS: usize = 1 << 20;
/// Past this exponent a power has overflowed, or else depends only on whether the exponent is odd.
const MOST_EXPONENT: u32 = 128;

impl Interpreter<'_> {
    pub(super) fn value(
        &mut self,
        frame: &Frame,
        formula: &Formula,
        environment: &mut dyn Environment,
    ) -> Evaluation<Value> {
        let span = formula.span;
        let (min_int, max_int) = self.tree.machine_integers().into_inner();
        match &formula.kind {
            FormulaKind::Name(reference) => self.read(frame, reference, span, environment),
            FormulaKind::Bound(Bound::MinInt) => Ok(Value::Int(min_int.into())),
            FormulaKind::Bound(Bound::MaxInt) => Ok(Value::Int(max_int.into())),
            FormulaKind::Greater { or_equal, operands } => {
                let left = self.value(frame, &operands[0], environment)?;
                let right = self.value(frame, &operands[1], environment)?;
                Ok(Value::Bool(left > right || (*or_equal && left == right)))
            }
            FormulaKind::Apply(operator @ (Op::And | Op::Or), operands) => {
                // An operand with this value decides, and those after it are not evaluated.
                let decisive = *operator == Op::Or;
                for operand in operands {
                    if self.holds(frame, operand, environment)? == decisive {
                        return Ok(Value::Bool(decisive));
                    }
                }
                Ok(Value::Bool(!decisive))
            }
            FormulaKind::Apply(Op::Apply, operands)
                if let Some(result) = self.apply_lambda(frame, operands, environment) =>
            {
                result
            }
            FormulaKind::Apply(operator, operands) => {
                let operands = self.values(frame, operands, environment)?;
                let result = apply(operator, &operands, formula)?;
                if self.overflows(operator, &result) && self.tree.is_code(frame.instance, span) {
                    return Err(Interruption::Fault(span, Fault::Overflow));
                }
                Ok(result)
            }
            _ => Err(Interruption::Unsupported(span, Unsupported::Formula)),
        }
    }

    pub(super) fn values(
        &mut self,
        frame: &Frame,
        formulas: &[Formula],
        environment: &mut dyn Environment,
    ) -> Evaluation<Vec<Value>> {
        formulas.iter().map(|formula| self.value(frame, formula, environment)).collect()
    }

    pub(super) fn holds(
        &mut self,
        frame: &Frame,
        condition: &Formula,
        environment: &mut dyn Environment,
    ) -> Evaluation<bool> {
        Ok(self.value(frame, condition, environment)? == Value::Bool(true))
    }

    pub(super) fn read(
        &mut self,
        frame: &Frame,
        reference: &Reference,
        span: Span,
        environment: &mut dyn Environment,
    ) -> Evaluation<Value> {
        let symbol = &reference.symbol;
        let stored = match symbol.kind {
            SymbolKind::Variable { .. } => {
                self.variables.get(&self.tree.variable(frame.instance, reference))
            }
            SymbolKind::Input | SymbolKind::Output | SymbolKind::Local | SymbolKind::Bound => {
                frame.locals.get(&symbol.declaration)
            }
            SymbolKind::Element(index) => return Ok(Value::Element(index)),
            SymbolKind::EnumeratedSet => return whole_type(&symbol.sort, span),
            _ => return self.constant(frame.instance, symbol, span, environment),
        };
        stored.cloned().ok_or(Interruption::Unsupported(span, Unsupported::ReadOfUnwritten))
    }

    /// The value of a constant, a parameter or a deferred set. It is computed once.
    fn constant(
        &mut self,
        instance: usize,
        symbol: &Symbol,
        span: Span,
        environment: &mut dyn Environment,
    ) -> Evaluation<Value> {
        let is_parameter =
            matches!(symbol.kind, SymbolKind::SetParameter | SymbolKind::ScalarParameter);
        let id = ConstantId {
            instance: is_parameter.then_some(instance),
            declaration: symbol.declaration,
        };
        if let Some(known) = self.constants.get(&id) {
            return Ok(known.clone());
        }
        if self.pending.contains(&id) {
            return Err(Interruption::Unsupported(span, Unsupported::CircularConstant));
        }
        self.pending.push(id);
        let mut is_free = |declaration| environment.constant(declaration).is_some();
        let value = match self.tree.definition(instance, symbol, &mut is_free) {
            Definition::Formula { instance, formula } => {
                self.value(&Frame::new(instance), formula, environment)?
            }
            Definition::Interval { size } => interval(&1.into(), &size.into(), span)?,
            Definition::Free { declaration } => (environment.constant(declaration))
                .ok_or(Interruption::Unsupported(span, Unsupported::ReadOfUnwritten))?,
        };
        self.pending.pop();
        self.constants.insert(id, value.clone());
        Ok(value)
    }

    /// Applies a constant that is defined by a lambda, whose domain may be too large to compute.
    /// `None` if the first operand is no such constant.
    fn apply_lambda(
        &mut self,
        frame: &Frame,
        operands: &[Formula],
        environment: &mut dyn Environment,
    ) -> Option<Evaluation<Value>> {
        if let FormulaKind::Name(Reference { symbol, .. }) = &operands[0].kind
            && matches!(symbol.kind, SymbolKind::Constant { .. })
            && let Definition::Formula { instance, formula } =
                self.tree.definition(frame.instance, symbol, &mut |_| false)
            && let FormulaKind::Bind { binder: Binder::Lambda, variables, body: Some(body), .. } =
                &formula.kind
        {
            return Some(self.value(frame, &operands[1], environment).and_then(|argument| {
                let inner = bound_to_tuple(instance, variables, argument)
                    .ok_or(Interruption::Unsupported(formula.span, Unsupported::Formula))?;
                self.value(&inner, body, environment)
            }));
        }
        None
    }

    /// Whether an operator is arithmetic, and its result lies outside `MININT..MAXINT`.
    fn overflows(&self, operator: &Op, result: &Value) -> bool {
        let is_arithmetic = matches!(
            operator,
            Op::Negate | Op::Add | Op::Subtract | Op::Multiply | Op::Divide | Op::Power
        );
        let fits = |value: &BigInt| {
            value.to_i64().is_some_and(|value| self.tree.machine_integers().contains(&value))
        };
        is_arithmetic && matches!(result, Value::Int(value) if !fits(value))
    }
}

pub(super) fn pair(first: Value, second: Value) -> Value {
    Value::Pair(Arc::new((first, second)))
}

/// The element of an array at an index.
pub(super) fn element(array: &BTreeSet<Value>, index: &Value, span: Span) -> Evaluation<Value> {
    // `FALSE` is the least of all values, so the search starts at the index.
    match array.range(pair(index.clone(), Value::Bool(false))..).next() {
        Some(Value::Pair(found)) if found.0 == *index => Ok(found.1.clone()),
        _ => Err(Interruption::Fault(span, Fault::IndexOutside)),
    }
}

/// A frame in which variables have the parts of a tuple such as `(a |-> b) |-> c`.
fn bound_to_tuple(instance: usize, variables: &[Arc<Symbol>], mut tuple: Value) -> Option<Frame> {
    let mut frame = Frame::new(instance);
    let (first, others) = variables.split_first()?;
    for variable in others.iter().rev() {
        let Value::Pair(halves) = tuple else { return None };
        frame.locals.insert(variable.declaration, halves.1.clone());
        tuple = halves.0.clone();
    }
    frame.locals.insert(first.declaration, tuple);
    Some(frame)
}

/// The value of `formula`, which applies an operator to operands of these values.
fn apply(operator: &Op, operands: &[Value], formula: &Formula) -> Evaluation<Value> {
    use Value::{Bool, Int, Record, Set};
    let span = formula.span;
    let fault = |fault| Err(Interruption::Fault(span, fault));
    let integers = || {
        operands.iter().filter_map(|operand| match operand {
            Int(value) => Some(value),
            _ => None,
        })
    };
    Ok(match (operator, operands) {
        (Op::Bool(value), []) => Bool(*value),
        (Op::Int(value), []) => Int(value.clone()),
        (Op::String(text), []) => Value::String(text.clone()),
        (Op::Element(index), []) => Value::Element(*index),
        (Op::Universe, []) => whole_type(&formula.sort, span)?,

        (Op::Not, [Bool(value)]) => Bool(!value),
        (Op::Equal, [left, right]) => Bool(left == right),
        (Op::Less, [Int(left), Int(right)]) => Bool(left < right),
        (Op::LessEqual, [Int(left), Int(right)]) => Bool(left <= right),

        (Op::Negate, [Int(value)]) => Int(-value),
        (Op::Add, [Int(_), ..]) => Int(integers().sum()),
        (Op::Multiply, [Int(_), ..]) => Int(integers().product()),
        (Op::Subtract, [Int(left), Int(right)]) => Int(left - right),
        (Op::Divide, [_, Int(divisor)]) if divisor.is_zero() => {
            return fault(Fault::DivisionByZero);
        }
        (Op::Divide, [Int(left), Int(right)]) => Int(left / right),
        (Op::Modulo, [Int(left), Int(right)]) if !left.is_negative() && right.is_positive() => {
            Int(left % right)
        }
        (Op::Modulo, _) => return fault(Fault::Modulo),
        (Op::Power, [_, Int(exponent)]) if exponent.is_negative() => {
            return fault(Fault::NegativeExponent);
        }
        (Op::Power, [Int(base), Int(exponent)]) => Int(power(base, exponent)),

        (Op::Pair, [first, second]) => pair(first.clone(), second.clone()),
        (Op::Record, fields) => Record(fields.into()),
        (Op::Field(index), [Record(fields)]) => fields[*index as usize].clone(),

        (Op::Extension, members) => set(members.iter().cloned()),
        (Op::Interval, [Int(low), Int(high)]) => interval(low, high, span)?,
        (Op::Member, [member, Set(members)]) => Bool(members.contains(member)),
        (Op::Product, [Set(left), Set(right)])
            if left.len().saturating_mul(right.len()) <= MOST_MEMBERS =>
        {
            product(left, right)
        }
        (Op::Apply, [Set(array), index]) => element(array, index, span)?,
        _ => return Err(Interruption::Unsupported(span, Unsupported::Operator)),
    })
}

fn power(base: &BigInt, exponent: &BigInt) -> BigInt {
    let small = exponent.to_u32().filter(|exponent| *exponent <= MOST_EXPONENT);
    base.pow(small.unwrap_or(MOST_EXPONENT + u32::from(exponent.bit(0))))
}

fn set(members: impl IntoIterator<Item = Value>) -> Value {
    Value::Set(Arc::new(members.into_iter().collect()))
}

fn product(left: &BTreeSet<Value>, right: &BTreeSet<Value>) -> Value {
    set(left.iter().flat_map(|one| right.iter().map(|other| pair(one.clone(), other.clone()))))
}

fn interval(low: &BigInt, high: &BigInt, span: Span) -> Evaluation<Value> {
    let count = (high - low + 1u8).max(BigInt::ZERO).to_usize();
    match count.filter(|count| *count <= MOST_MEMBERS) {
        Some(count) => Ok(set((0..count).map(|offset| Value::Int(low + offset)))),
        None => Err(Interruption::Unsupported(span, Unsupported::LargeArray)),
    }
}

/// All the values that a member of a set of this sort can have.
fn whole_type(sort: &Sort, span: Span) -> Evaluation<Value> {
    match sort.element() {
        Some(Sort::Bool) => Ok(set([false, true].map(Value::Bool))),
        Some(Sort::Enumeration(enumeration)) => {
            Ok(set((0..enumeration.elements.len() as u32).map(Value::Element)))
        }
        _ => Err(Interruption::Unsupported(span, Unsupported::LargeArray)),
    }
}
