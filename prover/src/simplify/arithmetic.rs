//! The rules for numbers: linear normal forms of integers, and operators on literals.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::build::*;
use super::range::Range;
use super::rewrite::{Simplifier, ordered_equality};
use crate::{Op, Sort, Term};

/// A sum of distinct terms, each with a coefficient other than 0, in a standard order, plus a
/// constant.
#[derive(Clone, Debug, Default)]
pub struct Linear {
    pub terms: Vec<(Term, BigInt)>,
    pub constant: BigInt,
}

/// Literals are multiplied and raised only up to this length.
const MOST_BITS: u64 = 1 << 16;

impl Linear {
    pub fn difference(left: &Term, right: &Term) -> Linear {
        Linear::sum([(left, 1.into()), (right, (-1).into())])
    }

    /// The form that an integer comparison, perhaps negated, says is at most 0.
    pub fn not_positive(predicate: &Term) -> Option<Linear> {
        let comparison =
            |term| arguments(term, &Op::LessEqual).filter(|sides| *sides[0].sort() == Sort::Int);
        if let Some([left, right]) = comparison(predicate) {
            return Some(Linear::difference(left, right));
        }
        let [left, right] = comparison(&arguments(predicate, &Op::Not)?[0])? else { return None };
        let mut form = Linear::difference(right, left);
        form.constant += 1;
        Some(form)
    }

    pub fn scaled(mut self, factor: &BigInt) -> Linear {
        for (_, coefficient) in &mut self.terms {
            *coefficient *= factor;
        }
        self.constant *= factor;
        self
    }

    pub fn term(&self) -> Term {
        let scaled = |(term, by): &(Term, BigInt)| match by.is_one() {
            true => term.clone(),
            false => make!(Op::Multiply, Term::int(by.clone()), term),
        };
        let mut operands: Vec<Term> = self.terms.iter().map(scaled).collect();
        if operands.is_empty() || !self.constant.is_zero() {
            operands.push(Term::int(self.constant.clone()));
        }
        if operands.len() == 1 { operands.remove(0) } else { Term::apply(Op::Add, operands) }
    }

    /// The terms alone, divided by the factor that leaves them coprime with a positive first
    /// coefficient, and that factor. `None` for a constant.
    pub(super) fn primitive(&self) -> Option<(Linear, BigInt)> {
        let sign = self.terms.first()?.1.signum();
        let factor =
            self.terms.iter().fold(BigInt::zero(), |divisor, (_, by)| divisor.gcd(by)) * sign;
        let terms = self.terms.iter().map(|(term, by)| (term.clone(), by / &factor)).collect();
        Some((Linear { terms, constant: BigInt::zero() }, factor))
    }

    fn sum<'a>(operands: impl IntoIterator<Item = (&'a Term, BigInt)>) -> Linear {
        let mut form = Linear::default();
        // Only simplified operands are taken apart, and those are flat.
        for (operand, factor) in operands {
            for summand in arguments(operand, &Op::Add).unwrap_or(std::slice::from_ref(operand)) {
                match (summand.as_int(), arguments(summand, &Op::Multiply)) {
                    (Some(value), _) => form.constant += value * &factor,
                    (_, Some([by, term])) if let Some(by) = by.as_int() => {
                        form.terms.push((term.clone(), by * &factor))
                    }
                    _ => form.terms.push((summand.clone(), factor.clone())),
                }
            }
        }
        form.terms.sort_by_key(|(term, _)| term.digest());
        form.terms.dedup_by(|later, earlier| {
            let same = later.0 == earlier.0;
            if same {
                earlier.1 += &later.1;
            }
            same
        });
        form.terms.retain(|(_, coefficient)| !coefficient.is_zero());
        form
    }
}

impl Simplifier {
    pub(super) fn arithmetic(&mut self, term: &Term, op: &Op, operands: &[Term]) -> Option<Term> {
        match operands[0].sort() {
            Sort::Int => {}
            Sort::Real => return reals(op, operands),
            _ => return None,
        }
        if let [left, right] = operands
            && let (Some(left), Some(right)) = (left.as_int(), right.as_int())
            && let Some(value) = integers(op, left, right)
        {
            return Some(Term::int(value));
        }
        let small = |operand: &Term| operand.as_int().and_then(ToPrimitive::to_usize);
        Some(match (op, operands) {
            (Op::LessEqual, [left, right]) => self.comparison(Linear::difference(left, right)),
            (Op::Less, [left, right]) => self.comparison(Linear::difference(right, left)).negated(),
            (Op::Add, _) => Linear::sum(operands.iter().map(|operand| (operand, 1.into()))).term(),
            (Op::Subtract, [left, right]) => Linear::difference(left, right).term(),
            (Op::Negate, [operand]) => Linear::sum([(operand, (-1).into())]).term(),
            (Op::Multiply, _) => product(term)?,
            (Op::ToReal, [operand]) => real(operand.as_int()?.clone().into()),
            (Op::Divide | Op::FloorDivide, [left, right]) if small(right) == Some(1) => {
                left.clone()
            }
            (Op::Modulo, [left, right])
                if self.holds(&within(left, &Term::int(0), &plus(right, -1))) =>
            {
                left.clone()
            }
            (Op::Power, [base, exponent]) => match small(exponent)? {
                0 => Term::int(1),
                1 => base.clone(),
                count @ 2..=8 => Term::apply(Op::Multiply, vec![base.clone(); count]),
                _ => return None,
            },
            _ => return None,
        })
    }

    pub(super) fn integer_equality(&mut self, left: &Term, right: &Term) -> Term {
        let form = Linear::difference(left, right);
        let Some((primitive, factor)) = form.primitive() else {
            return Term::bool(form.constant.is_zero());
        };
        let (value, rest) = (-&form.constant).div_rem(&factor);
        let (sum, literal) = (primitive.term(), Term::int(value));
        let (range, point) = (self.range(&sum), self.range(&literal));
        if !rest.is_zero() || range.meet(&point).is_empty() {
            return Term::bool(false);
        }
        match &primitive.terms[..] {
            _ if range == point && range.count() == Some(1) => Term::bool(true),
            // Solvers see an equality between two terms only in this shape.
            [(a, one), (b, minus_one)]
                if one.is_one() && (-minus_one).is_one() && form.constant.is_zero() =>
            {
                ordered_equality(a, b)
            }
            _ => make!(Op::Equal, sum, literal),
        }
    }

    /// `form <= 0`.
    fn comparison(&mut self, form: Linear) -> Term {
        let Some((primitive, factor)) = form.primitive() else {
            return Term::bool(!form.constant.is_positive());
        };
        let limit = -&form.constant;
        let limit = if factor.is_positive() {
            limit.div_floor(&factor)
        } else {
            limit.div_ceil(&factor) - 1
        };
        let sum = primitive.term();
        let at_most = match (self.range(&sum), limit.to_i128()) {
            (Range { high: Some(high), .. }, Some(limit)) if high <= limit => Term::bool(true),
            (Range { low: Some(low), .. }, Some(limit)) if low > limit => Term::bool(false),
            _ => make!(Op::LessEqual, sum, Term::int(limit)),
        };
        if factor.is_positive() { at_most } else { at_most.negated() }
    }
}

fn product(term: &Term) -> Option<Term> {
    let (mut factor, mut others, mut pending) = (BigInt::one(), Vec::new(), vec![term]);
    while let Some(operand) = pending.pop() {
        match operand.as_apply() {
            Some((Op::Int(value), _)) => factor *= value,
            Some((Op::Multiply, inner)) => pending.extend(inner),
            _ => others.push(operand.clone()),
        }
        // Repeated squaring doubles either at each step.
        if factor.bits() > MOST_BITS || others.len() + pending.len() > 256 {
            return None;
        }
    }
    others.sort_by_key(Term::digest);
    let rest = match others.len() {
        0 => Term::int(1),
        1 => others.remove(0),
        _ => Term::apply(Op::Multiply, others),
    };
    Some(Linear::sum([(&rest, factor)]).term())
}

fn integers(op: &Op, left: &BigInt, right: &BigInt) -> Option<BigInt> {
    Some(match op {
        Op::Divide if !right.is_zero() => left / right,
        Op::Remainder if !right.is_zero() => left % right,
        Op::FloorDivide if !right.is_zero() => left.div_floor(right),
        Op::Modulo if !left.is_negative() && right.is_positive() => left % right,
        Op::Power => left.pow(
            right
                .to_u32()
                .filter(|&count| left.bits().saturating_mul(count.into()) <= MOST_BITS)?,
        ),
        Op::BitAnd => left & right,
        Op::BitOr => left | right,
        Op::BitXor => left ^ right,
        _ => return None,
    })
}

fn real(value: BigRational) -> Term {
    Term::apply(Op::Real(Box::new(value)), [])
}

fn reals(op: &Op, operands: &[Term]) -> Option<Term> {
    match (op, operands) {
        (Op::Less, [left, right]) => return Some(make!(Op::LessEqual, right, left).negated()),
        (Op::LessEqual, [left, right]) if left == right => return Some(Term::bool(true)),
        (Op::Power, [base, exponent]) => {
            let count = exponent.as_int()?.to_usize().filter(|&count| count <= 8)?;
            let factors = [vec![real(BigRational::one()); 2], vec![base.clone(); count]].concat();
            return Some(Term::apply(Op::Multiply, factors));
        }
        _ => {}
    }
    let literal = |operand: &Term| match operand.as_apply()? {
        (Op::Real(value), _) if value.numer().bits() + value.denom().bits() < MOST_BITS => {
            Some((**value).clone())
        }
        _ => None,
    };
    let values: Vec<BigRational> = operands.iter().map(literal).collect::<Option<_>>()?;
    Some(match (op, &values[..]) {
        (Op::LessEqual, [left, right]) => Term::bool(left <= right),
        (Op::Add, _) => real(values.iter().sum()),
        (Op::Multiply, _) => real(values.iter().product()),
        (Op::Subtract, [left, right]) => real(left - right),
        (Op::Negate, [value]) => real(-value),
        (Op::Divide, [left, right]) if !right.is_zero() => real(left / right),
        (Op::Floor, [value]) => Term::int(value.floor().to_integer()),
        (Op::Ceiling, [value]) => Term::int(value.ceil().to_integer()),
        _ => return None,
    })
}
