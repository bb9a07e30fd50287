//! Arithmetic on integers, on reals, and on spans of integers.

use num_bigint::{BigInt, Sign};
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::datum::{Datum, End, Span};
use super::{Answer, EvalError};
use crate::{Op, Value};

/// The most bits that a product or a power may have.
const WIDEST: u64 = 1 << 16;

pub fn calculate(op: &Op, operands: &[Datum]) -> Answer<Datum> {
    use Value::{Int, Real};
    match (op, operands) {
        (Op::Negate, [Datum::Exact(Real(a))]) => Ok(real(-&**a)),
        (Op::Negate, [a]) => {
            calculate(&Op::Subtract, &[Datum::Exact(Int(BigInt::ZERO)), a.clone()])
        }
        (Op::ToReal, [a]) => Ok(real(a.integer()?.clone().into())),
        (Op::Floor, [Datum::Exact(Real(a))]) => Ok(Datum::Exact(Int(a.floor().to_integer()))),
        (Op::Ceiling, [Datum::Exact(Real(a))]) => Ok(Datum::Exact(Int(a.ceil().to_integer()))),
        (_, [Datum::Exact(Int(a)), Datum::Exact(Int(b))]) => integers(op, a, b).map(Datum::Exact),
        (Op::Power, [Datum::Exact(Real(a)), Datum::Exact(Int(b))]) => {
            Ok(real(BigRational::new(power(a.numer(), b)?, power(a.denom(), b)?)))
        }
        (_, [Datum::Exact(Real(a)), Datum::Exact(Real(b))]) => reals(op, a, b),
        (_, [a, b]) => spans(op, &a.span()?, &b.span()?),
        (Op::Add | Op::Multiply, [first, rest @ ..]) => {
            rest.iter().try_fold(first.clone(), |total, next| calculate(op, &[total, next.clone()]))
        }
        _ => Err(EvalError::Unknown),
    }
}

/// The fuel that computing a number is worth.
pub fn cost(result: &Datum) -> usize {
    result.integer().map_or(0, |value| (value.bits() / 256) as usize)
}

fn real(value: BigRational) -> Datum {
    Datum::Exact(Value::Real(Box::new(value)))
}

fn integers(op: &Op, a: &BigInt, b: &BigInt) -> Answer<Value> {
    Ok(Value::Int(match op {
        Op::Less => return Ok(Value::Bool(a < b)),
        Op::LessEqual => return Ok(Value::Bool(a <= b)),
        Op::Add => a + b,
        Op::Subtract => a - b,
        Op::Multiply if a.bits() + b.bits() > WIDEST => return Err(EvalError::TooLarge),
        Op::Multiply => a * b,
        Op::Divide | Op::Remainder | Op::FloorDivide if b.is_zero() => {
            return Err(EvalError::Undefined);
        }
        Op::Modulo if a.is_negative() || !b.is_positive() => return Err(EvalError::Undefined),
        Op::Divide => a / b,
        Op::Modulo | Op::Remainder => a % b,
        Op::FloorDivide => a.div_floor(b),
        Op::Power => power(a, b)?,
        Op::BitAnd => a & b,
        Op::BitOr => a | b,
        Op::BitXor => a ^ b,
        _ => return Err(EvalError::Unknown),
    }))
}

fn power(base: &BigInt, exponent: &BigInt) -> Answer<BigInt> {
    if exponent.is_negative() {
        return Err(EvalError::Undefined);
    }
    if base.bits() <= 1 && !exponent.is_zero() {
        return Ok(if exponent.is_even() { base.abs() } else { base.clone() });
    }
    let exponent =
        exponent.to_u32().filter(|&exponent| u64::from(exponent) * base.bits() <= WIDEST);
    Ok(base.pow(exponent.ok_or(EvalError::TooLarge)?))
}

fn reals(op: &Op, a: &BigRational, b: &BigRational) -> Answer<Datum> {
    if [a, b].iter().any(|value| value.numer().bits() + value.denom().bits() > WIDEST) {
        return Err(EvalError::TooLarge);
    }
    Ok(match op {
        Op::Less => Datum::bool(a < b),
        Op::LessEqual => Datum::bool(a <= b),
        Op::Add => real(a + b),
        Op::Subtract => real(a - b),
        Op::Multiply => real(a * b),
        Op::Divide if b.is_zero() => return Err(EvalError::Undefined),
        Op::Divide => real(a / b),
        _ => return Err(EvalError::Unknown),
    })
}

/// A span that holds every result, or the truth common to all.
fn spans(op: &Op, a: &Span, b: &Span) -> Answer<Datum> {
    let decided = |always: bool, never: bool| {
        if always || never { Ok(Datum::bool(always)) } else { Err(EvalError::TooLarge) }
    };
    let zero = End::At(BigInt::ZERO);
    let naturals = a.low >= zero && b.low >= zero;
    Ok(Datum::within(match op {
        Op::Less => return decided(a.high < b.low, a.low >= b.high),
        Op::LessEqual => return decided(a.high <= b.low, a.low > b.high),
        Op::Add => Span { low: sum(&a.low, &b.low), high: sum(&a.high, &b.high) },
        Op::Subtract => {
            Span { low: sum(&a.low, &opposite(&b.high)), high: sum(&a.high, &opposite(&b.low)) }
        }
        Op::Multiply => corners(a, b, product)?,
        Op::Divide if b.low > zero || b.high < zero => corners(a, b, quotient)?,
        Op::FloorDivide if naturals && b.low > zero => corners(a, b, quotient)?,
        Op::Modulo | Op::Remainder if naturals && b.low > zero => match (&a.low, &a.high, &b.low) {
            _ if a.high < b.low => a.clone(),
            (End::At(low), End::At(high), End::At(divisor))
                if b.low == b.high && low / divisor == high / divisor =>
            {
                Span { low: End::At(low % divisor), high: End::At(high % divisor) }
            }
            _ => Span { low: zero, high: a.high.clone().min(b.high.plus(-1)) },
        },
        Op::Power if naturals => {
            let at = |base: &End, exponent: &End| {
                power(base.finite()?, exponent.finite()?).ok().map(End::At)
            };
            let low = if a.low == zero { None } else { at(&a.low, &b.low) };
            let high = at(&a.high.clone().max(End::At(BigInt::one())), &b.high);
            Span { low: low.unwrap_or(zero), high: high.unwrap_or(End::Above) }
        }
        Op::BitAnd if naturals => Span { low: zero, high: a.high.clone().min(b.high.clone()) },
        _ => return Err(EvalError::TooLarge),
    }))
}

/// For an operation that is monotone in each operand.
fn corners(a: &Span, b: &Span, operation: fn(&End, &End) -> End) -> Answer<Span> {
    if [&a.low, &a.high, &b.low, &b.high]
        .iter()
        .any(|end| end.finite().is_some_and(|it| it.bits() > WIDEST))
    {
        return Err(EvalError::TooLarge);
    }
    let mut ends = [(&a.low, &b.low), (&a.low, &b.high), (&a.high, &b.low), (&a.high, &b.high)]
        .map(|(x, y)| operation(x, y));
    ends.sort();
    let [low, _, _, high] = ends;
    Ok(Span { low, high })
}

fn sign(end: &End) -> Sign {
    match end {
        End::Below => Sign::Minus,
        End::At(value) => value.sign(),
        End::Above => Sign::Plus,
    }
}

fn infinity(sign: Sign) -> End {
    match sign {
        Sign::Minus => End::Below,
        Sign::NoSign => End::At(BigInt::ZERO),
        Sign::Plus => End::Above,
    }
}

fn opposite(end: &End) -> End {
    end.finite().map_or_else(|| infinity(-sign(end)), |value| End::At(-value))
}

/// Of two lower ends or two upper ends, so that opposite infinities never meet.
fn sum(a: &End, b: &End) -> End {
    match (a, b) {
        (End::At(a), End::At(b)) => End::At(a + b),
        (End::At(_), infinite) | (infinite, _) => infinite.clone(),
    }
}

fn product(a: &End, b: &End) -> End {
    match (a, b) {
        (End::At(a), End::At(b)) => End::At(a * b),
        _ => infinity(sign(a) * sign(b)),
    }
}

/// The divisor's span excludes zero, so it has a finite end, which gives the extreme quotient.
fn quotient(a: &End, b: &End) -> End {
    match (a, b) {
        (End::At(a), End::At(b)) => End::At(a / b),
        (_, End::At(_)) => infinity(sign(a) * sign(b)),
        _ => End::At(BigInt::ZERO),
    }
}
