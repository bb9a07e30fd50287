//! The values of B0's terms and conditions, and of the few set expressions that value constants and
//! arrays.

use std::collections::BTreeSet;
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive, Zero};
use prover::{Binder, Op, Sort, Value};

use super::instance_tree::Meaning;
use super::{Activation, Halt, Interpreter, Oracle, Outcome};
use crate::b::ir::{Bound, Formula, FormulaKind, Reference, Span, SymbolKind};

/// The most members of a set that is computed.
const LARGEST: usize = 1 << 20;

impl Interpreter<'_> {
    pub(super) fn value(
        &mut self,
        at: &Activation,
        formula: &Formula,
        oracle: &mut dyn Oracle,
    ) -> Outcome<Value> {
        let (span, (least, greatest)) = (formula.span, self.tree.machine_integers());
        match &formula.kind {
            FormulaKind::Name(reference) => self.read(at, reference, span, oracle),
            FormulaKind::Bound(Bound::MaxInt) => Ok(Value::Int(greatest.into())),
            FormulaKind::Bound(Bound::MinInt) => Ok(Value::Int(least.into())),
            FormulaKind::Greater { or_equal, operands } => {
                let (left, right) =
                    (self.value(at, &operands[0], oracle)?, self.value(at, &operands[1], oracle)?);
                Ok(Value::Bool(left > right || (*or_equal && left == right)))
            }
            FormulaKind::Apply(operator @ (Op::And | Op::Or), operands) => {
                let decisive = *operator == Op::Or;
                for operand in operands {
                    if self.holds(at, operand, oracle)? == decisive {
                        return Ok(Value::Bool(decisive));
                    }
                }
                Ok(Value::Bool(!decisive))
            }
            FormulaKind::Apply(Op::Apply, operands)
                if let Some(result) = self.by_lambda(at, operands, oracle) =>
            {
                result
            }
            FormulaKind::Apply(operator, operands) => {
                let result = operate(operator, &self.values(at, operands, oracle)?, formula)?;
                let is_arithmetic = matches!(
                    operator,
                    Op::Negate | Op::Add | Op::Subtract | Op::Multiply | Op::Divide | Op::Power
                );
                match &result {
                    Value::Int(value)
                        if is_arithmetic
                            && self.tree.is_code(at.instance, span)
                            && !(least.into()..=greatest.into()).contains(value) =>
                    {
                        Err(Halt::Fault(span, "an overflow"))
                    }
                    _ => Ok(result),
                }
            }
            _ => Err(Halt::Unknown(span, "a formula that is not B0")),
        }
    }

    pub(super) fn read(
        &mut self,
        at: &Activation,
        reference: &Reference,
        span: Span,
        oracle: &mut dyn Oracle,
    ) -> Outcome<Value> {
        let (symbol, unwritten) =
            (&reference.symbol, Halt::Unknown(span, "a read of what has no value"));
        match symbol.kind {
            SymbolKind::Element(index) => return Ok(Value::Element(index)),
            SymbolKind::EnumeratedSet => return all_of(&symbol.sort, span),
            SymbolKind::Variable { .. } => {
                return self
                    .variables
                    .get(&self.tree.cell(at.instance, reference))
                    .cloned()
                    .ok_or(unwritten);
            }
            SymbolKind::Input | SymbolKind::Output | SymbolKind::Local | SymbolKind::Bound => {
                return at.locals.get(&symbol.declaration).cloned().ok_or(unwritten);
            }
            _ => {}
        }
        let key = (
            matches!(symbol.kind, SymbolKind::SetParameter | SymbolKind::ScalarParameter)
                .then_some(at.instance),
            symbol.declaration,
        );
        if let Some(known) = self.constants.get(&key) {
            return Ok(known.clone());
        }
        if self.pending.contains(&key) {
            return Err(Halt::Unknown(span, "a constant whose value depends on itself"));
        }
        self.pending.push(key);
        let value = match self
            .tree
            .meaning(at.instance, symbol, &mut |declaration| oracle.constant(declaration).is_some())
        {
            Meaning::Given(instance, formula) => {
                self.value(&Activation { instance, locals: Default::default() }, formula, oracle)?
            }
            Meaning::Sized(size) => interval(&1.into(), &size.into(), span)?,
            Meaning::Free(declaration) => oracle.constant(declaration).ok_or(unwritten)?,
        };
        self.pending.pop();
        self.constants.insert(key, value.clone());
        Ok(value)
    }

    /// Applies a constant that PROPERTIES define by a lambda, whose domain may be too large to
    /// compute.
    fn by_lambda(
        &mut self,
        at: &Activation,
        operands: &[Formula],
        oracle: &mut dyn Oracle,
    ) -> Option<Outcome<Value>> {
        let FormulaKind::Name(Reference { symbol, .. }) = &operands[0].kind else { return None };
        let is_constant = matches!(symbol.kind, SymbolKind::Constant { .. });
        let Meaning::Given(instance, definition) =
            is_constant.then(|| self.tree.meaning(at.instance, symbol, &mut |_| false))?
        else {
            return None;
        };
        let FormulaKind::Bind { binder: Binder::Lambda, variables, body: Some(body), .. } =
            &definition.kind
        else {
            return None;
        };
        Some(self.value(at, &operands[1], oracle).and_then(|mut tuple| {
            let mut inner = Activation { instance, locals: Default::default() };
            for variable in variables[1..].iter().rev() {
                let Value::Pair(halves) = tuple else {
                    return Err(Halt::Unknown(definition.span, "a formula that is not B0"));
                };
                inner.locals.insert(variable.declaration, halves.1.clone());
                tuple = halves.0.clone();
            }
            inner.locals.insert(variables[0].declaration, tuple);
            self.value(&inner, body, oracle)
        }))
    }
}

pub(super) fn pair(first: Value, second: Value) -> Value {
    Value::Pair(Arc::new((first, second)))
}

/// The element of an array at an index.
pub(super) fn element(array: &BTreeSet<Value>, index: &Value, span: Span) -> Outcome<Value> {
    // `FALSE` is the least of all values, so the search starts at the index.
    match array.range(pair(index.clone(), Value::Bool(false))..).next() {
        Some(Value::Pair(found)) if found.0 == *index => Ok(found.1.clone()),
        _ => Err(Halt::Fault(span, "an index outside its array")),
    }
}

fn operate(operator: &Op, operands: &[Value], formula: &Formula) -> Outcome<Value> {
    use Value::{Bool, Int, Record, Set};
    let span = formula.span;
    let integers = || {
        operands
            .iter()
            .filter_map(|operand| if let Int(value) = operand { Some(value) } else { None })
    };
    Ok(match (operator, operands) {
        (Op::Bool(value), []) => Bool(*value),
        (Op::Int(value), []) => Int(value.clone()),
        (Op::String(text), []) => Value::String(text.clone()),
        (Op::Element(index), []) => Value::Element(*index),
        (Op::Universe, []) => all_of(&formula.sort, span)?,
        (Op::Not, [Bool(value)]) => Bool(!value),
        (Op::Equal, [left, right]) => Bool(left == right),
        (Op::Less, [Int(left), Int(right)]) => Bool(left < right),
        (Op::LessEqual, [Int(left), Int(right)]) => Bool(left <= right),
        (Op::Negate, [Int(value)]) => Int(-value),
        (Op::Add, [Int(_), ..]) => Int(integers().sum()),
        (Op::Multiply, [Int(_), ..]) => Int(integers().product()),
        (Op::Subtract, [Int(left), Int(right)]) => Int(left - right),
        (Op::Divide, [_, Int(divisor)]) if divisor.is_zero() => {
            return Err(Halt::Fault(span, "a division by zero"));
        }
        (Op::Divide, [Int(left), Int(right)]) => Int(left / right),
        (Op::Modulo, [Int(left), Int(right)]) if !left.is_negative() && right.is_positive() => {
            Int(left % right)
        }
        (Op::Modulo, _) => {
            return Err(Halt::Fault(span, "`mod` of a negative number, or by one below 1"));
        }
        (Op::Power, [_, Int(exponent)]) if exponent.is_negative() => {
            return Err(Halt::Fault(span, "a negative exponent"));
        }
        (Op::Power, [Int(base), Int(exponent)]) => {
            // Past 128 the result has overflowed, or else depends only on whether the exponent is
            // odd.
            Int(base.pow(
                exponent
                    .to_u32()
                    .filter(|exponent| *exponent <= 128)
                    .unwrap_or(128 + u32::from(exponent.bit(0))),
            ))
        }
        (Op::Pair, [first, second]) => pair(first.clone(), second.clone()),
        (Op::Record, fields) => Record(fields.into()),
        (Op::Field(index), [Record(fields)]) => fields[*index as usize].clone(),
        (Op::Extension, members) => Set(Arc::new(members.iter().cloned().collect())),
        (Op::Interval, [Int(low), Int(high)]) => interval(low, high, span)?,
        (Op::Member, [member, Set(members)]) => Bool(members.contains(member)),
        (Op::Product, [Set(left), Set(right)])
            if left.len().saturating_mul(right.len()) <= LARGEST =>
        {
            Set(Arc::new(
                left.iter()
                    .flat_map(|first| {
                        right.iter().map(|second| pair(first.clone(), second.clone()))
                    })
                    .collect(),
            ))
        }
        (Op::Apply, [Set(array), index]) => element(array, index, span)?,
        _ => return Err(Halt::Unknown(span, "a formula that is not B0, or a very large array")),
    })
}

fn interval(low: &BigInt, high: &BigInt, span: Span) -> Outcome<Value> {
    let count = (high - low + 1u8).max(BigInt::ZERO).to_usize().filter(|count| *count <= LARGEST);
    let count = count.ok_or(Halt::Unknown(span, "a very large array"))?;
    Ok(Value::Set(Arc::new((0..count).map(|offset| Value::Int(low + offset)).collect())))
}

fn all_of(set: &Sort, span: Span) -> Outcome<Value> {
    Ok(Value::Set(Arc::new(match set.element() {
        Some(Sort::Bool) => [false, true].map(Value::Bool).into(),
        Some(Sort::Enumeration(enumeration)) => {
            (0..enumeration.elements.len() as u32).map(Value::Element).collect()
        }
        _ => return Err(Halt::Unknown(span, "a very large array")),
    })))
}
