//! Terms with bounds. Operators fold constants and whatever the bounds settle, and all of them are
//! total.

use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};
use prover::{Bounds, Op, Sort, Term};
use syntax::hll::ast::Comparison;

use super::MOST_BITS;
use crate::hll::types::Type;

/// A Boolean or an integer. The bounds hold in every run, also where the value stands for nil.
#[derive(Clone, Debug)]
pub struct Word {
    pub term: Term,
    pub bounds: Option<Arc<Bounds>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extreme {
    Least,
    Greatest,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Junction {
    And,
    Or,
}

impl Junction {
    /// The value of one operand that makes the others irrelevant.
    pub fn deciding_value(self) -> bool {
        self == Junction::Or
    }
}

impl From<Term> for Word {
    fn from(term: Term) -> Word {
        Word { term, bounds: None }
    }
}

pub fn and(operands: impl IntoIterator<Item = Term>) -> Term {
    let operands: Vec<_> = operands.into_iter().collect();
    if operands.iter().any(|term| term.as_bool() == Some(false)) {
        Term::bool(false)
    } else {
        Term::and(operands)
    }
}

pub fn or(operands: impl IntoIterator<Item = Term>) -> Term {
    let operands: Vec<_> = operands.into_iter().collect();
    if operands.iter().any(|term| term.as_bool() == Some(true)) {
        Term::bool(true)
    } else {
        Term::or(operands)
    }
}

pub fn ite(condition: &Term, then: &Term, otherwise: &Term) -> Term {
    match (condition.as_bool(), then.as_bool(), otherwise.as_bool()) {
        (Some(true), ..) => then.clone(),
        (Some(false), ..) => otherwise.clone(),
        _ if then == otherwise => then.clone(),
        (_, Some(true), _) => or([condition.clone(), otherwise.clone()]),
        (_, Some(false), _) => and([condition.negated(), otherwise.clone()]),
        (_, _, Some(true)) => or([condition.negated(), then.clone()]),
        (_, _, Some(false)) => and([condition.clone(), then.clone()]),
        _ => Term::ite(condition.clone(), then.clone(), otherwise.clone()),
    }
}

pub fn hull(left: &Option<Arc<Bounds>>, right: &Option<Arc<Bounds>>) -> Option<Arc<Bounds>> {
    Some(Arc::new(left.as_ref()?.join(right.as_ref()?)))
}

/// The bounds of the values of a scalar type.
pub fn bounds_of(type_: &Type) -> Option<Arc<Bounds>> {
    match type_ {
        Type::Int(bounds) => bounds.clone(),
        Type::Symbolic(symbolic) => {
            Some(Arc::new(Bounds::new(*symbolic.codes.first()?, *symbolic.codes.last()?)))
        }
        _ => None,
    }
}

impl Word {
    pub fn bool(value: bool) -> Word {
        Term::bool(value).into()
    }

    pub fn int(value: impl Into<BigInt>) -> Word {
        let value = value.into();
        Word { term: Term::int(value.clone()), bounds: Some(Arc::new(Bounds::point(value))) }
    }

    /// The value at this position in a finite scalar type.
    pub fn nth(type_: &Type, position: usize) -> Word {
        match type_ {
            Type::Bool => Word::bool(position > 0),
            Type::Int(Some(bounds)) => Word::int(&bounds.low + position),
            Type::Symbolic(symbolic) => {
                Word::int(symbolic.codes.get(position).copied().unwrap_or(0))
            }
            _ => Word::int(position),
        }
    }

    /// The position of this constant in a finite scalar type.
    pub fn position(&self, type_: &Type) -> Option<usize> {
        match type_ {
            Type::Bool => self.term.as_bool().map(usize::from),
            Type::Int(Some(bounds)) => usize::try_from(self.term.as_int()? - &bounds.low).ok(),
            Type::Symbolic(symbolic) => {
                symbolic.codes.binary_search(&self.term.as_int()?.try_into().ok()?).ok()
            }
            _ => self.term.as_int()?.try_into().ok(),
        }
    }

    pub fn is_bool(&self) -> bool {
        *self.term.sort() == Sort::Bool
    }

    pub fn is_constant(&self) -> bool {
        self.term.as_bool().is_some() || self.term.as_int().is_some()
    }

    /// How many values it may have, up to `usize::MAX`.
    pub fn value_count(&self) -> usize {
        match &self.bounds {
            Some(bounds) => bounds.saturating_count(),
            None if self.is_bool() => 2 - usize::from(self.is_constant()),
            None => usize::MAX,
        }
    }

    /// The values of a type that it may have. There must be few of them.
    pub fn candidates(&self, type_: &Type) -> Vec<Word> {
        let Some(bounds) = &self.bounds else { return vec![Word::bool(false), Word::bool(true)] };
        let all = (0..self.value_count()).map(|offset| Word::int(&bounds.low + offset));
        all.filter(|value| value.is_in(type_).as_bool() == Some(true)).collect()
    }

    pub fn choose(condition: &Term, then: &Word, otherwise: &Word) -> Word {
        match condition.as_bool() {
            Some(true) => then.clone(),
            Some(false) => otherwise.clone(),
            None => Word {
                term: ite(condition, &then.term, &otherwise.term),
                bounds: hull(&then.bounds, &otherwise.bounds),
            },
        }
    }

    pub fn is_in(&self, type_: &Type) -> Term {
        match type_ {
            Type::Int(Some(bounds)) => match &self.bounds {
                Some(own) if own.within(bounds) => Term::bool(true),
                _ if bounds.is_empty() => Term::bool(false),
                _ => {
                    self.is_between(&Word::int(bounds.low.clone()), &Word::int(bounds.high.clone()))
                }
            },
            Type::Symbolic(symbolic) if self.is_constant() => {
                Term::bool(self.position(type_).is_some() && !symbolic.codes.is_empty())
            }
            Type::Symbolic(symbolic) => {
                let runs = symbolic.codes.chunk_by(|code, next| code + 1 == *next);
                or(runs
                    .map(|run| self.is_between(&Word::int(run[0]), &Word::int(run[run.len() - 1]))))
            }
            _ => Term::bool(true),
        }
    }

    pub fn is_between(&self, low: &Word, high: &Word) -> Term {
        and([self.less(low).negated(), high.less(self).negated()])
    }

    /// Itself where `inside` says that it is in the type, and the type's first value elsewhere.
    pub fn confined(&self, type_: &Type, inside: &Term) -> Word {
        match (inside.as_bool(), bounds_of(type_)) {
            (Some(true), _) => self.clone(),
            (None, Some(limits)) => {
                let high = self
                    .bounds
                    .as_ref()
                    .map_or(&limits.high, |own| (&own.high).clamp(&limits.low, &limits.high));
                Word::bounded(
                    ite(inside, &self.term, &Term::int(limits.low.clone())),
                    Some(Bounds::new(limits.low.clone(), high.clone())),
                )
            }
            _ => Word::nth(type_, 0),
        }
    }

    pub fn compare(&self, comparison: Comparison, other: &Word) -> Term {
        match comparison {
            Comparison::Equal => self.equal(other),
            Comparison::NotEqual => self.equal(other).negated(),
            Comparison::Less => self.less(other),
            Comparison::LessEqual => other.less(self).negated(),
            Comparison::Greater => other.less(self),
            Comparison::GreaterEqual => self.less(other).negated(),
        }
    }

    pub fn equal(&self, other: &Word) -> Term {
        match (self.term.as_bool(), other.term.as_bool(), &self.bounds, &other.bounds) {
            _ if self.term == other.term => Term::bool(true),
            (Some(true), ..) => other.term.clone(),
            (Some(false), ..) => other.term.negated(),
            (_, Some(_), ..) => other.equal(self),
            (.., Some(left), Some(right)) if left.is_disjoint(right) => Term::bool(false),
            _ => Term::equal(self.term.clone(), other.term.clone()),
        }
    }

    pub fn less(&self, other: &Word) -> Term {
        match (&self.bounds, &other.bounds) {
            (Some(left), Some(right)) if left.is_below(right) => Term::bool(true),
            (Some(left), Some(right)) if right.is_at_most(left) => Term::bool(false),
            _ if self.term == other.term => Term::bool(false),
            _ => Term::less(self.term.clone(), other.term.clone()),
        }
    }

    pub fn negate(&self) -> Word {
        let bounds = self.bounds.as_ref().map(|bounds| bounds.negate());
        Word::bounded(Term::apply(Op::Negate, [self.term.clone()]), bounds)
    }

    pub fn add(&self, other: &Word) -> Word {
        match (self.is(0), other.is(0)) {
            (true, _) => other.clone(),
            (_, true) => self.clone(),
            _ => self.by_corners(Op::Add, other, |left, right| left + right),
        }
    }

    pub fn subtract(&self, other: &Word) -> Word {
        if other.is(0) {
            self.clone()
        } else {
            self.by_corners(Op::Subtract, other, |left, right| left - right)
        }
    }

    pub fn multiply(&self, other: &Word) -> Word {
        match (self.is(1), other.is(1)) {
            (true, _) => other.clone(),
            (_, true) => self.clone(),
            _ => self.by_corners(Op::Multiply, other, |left, right| left * right),
        }
    }

    /// `Divide`, `FloorDivide` or `Remainder`. A divisor of 0 is taken as 1.
    pub fn divide(&self, op: Op, divisor: &Word) -> Word {
        let divisor = Word::choose(&divisor.equal(&Word::int(0)), &Word::int(1), divisor);
        let operation = |left: &BigInt, right: &BigInt| match op {
            Op::Divide => left / right,
            Op::FloorDivide => left.div_floor(right),
            _ => left % right,
        };
        if let (Some(left), Some(right)) = (self.term.as_int(), divisor.term.as_int()) {
            return Word::int(operation(left, right));
        }

        let bounds = match (&self.bounds, &divisor.bounds) {
            (dividend, Some(divisor)) if op == Op::Remainder => {
                let most = divisor.magnitude() - 1_u8;
                let Bounds { low, high } = dividend
                    .as_deref()
                    .cloned()
                    .unwrap_or_else(|| Bounds::new(-&most, most.clone()));
                Some(Bounds::new(low.clamp(-&most, BigInt::ZERO), high.clamp(BigInt::ZERO, most)))
            }
            (Some(dividend), Some(divisor))
                if divisor.low.is_positive() || divisor.high.is_negative() =>
            {
                Some(dividend.corners(divisor, operation))
            }
            (Some(dividend), Some(divisor)) if divisor.low.is_zero() => {
                Some(dividend.corners(&Bounds::new(1, divisor.high.clone()), operation))
            }
            (Some(dividend), _) => Some(Bounds::new(-dividend.magnitude(), dividend.magnitude())),
            (None, _) => None,
        };
        Word::bounded(Term::apply(op, [self.term.clone(), divisor.term]), bounds)
    }

    /// `BitAnd`, `BitOr` or `BitXor`.
    pub fn bitwise(&self, op: Op, other: &Word) -> Word {
        if let (Some(left), Some(right)) = (self.term.as_int(), other.term.as_int()) {
            return Word::int(match op {
                Op::BitAnd => left & right,
                Op::BitOr => left | right,
                _ => left ^ right,
            });
        }
        let natural = [&self.bounds, &other.bounds]
            .into_iter()
            .flatten()
            .filter(|bounds| !bounds.low.is_negative());
        let bounds = match natural.map(|bounds| &bounds.high).min() {
            Some(mask) if op == Op::BitAnd => Some(Bounds::new(0, mask.clone())),
            _ => hull(&self.bounds, &other.bounds).map(|both| {
                let size = BigInt::one() << both.magnitude_bits();
                Bounds::new(if both.low.is_negative() { -&size } else { BigInt::ZERO }, size - 1)
            }),
        };
        Word::bounded(Term::apply(op, [self.term.clone(), other.term.clone()]), bounds)
    }

    pub fn absolute(&self) -> Word {
        let chosen = Word::choose(&self.less(&Word::int(0)), &self.negate(), self);
        Word::bounded(
            chosen.term,
            chosen.bounds.map(|bounds| {
                Bounds::new(bounds.low.clone().max(BigInt::ZERO), bounds.high.clone())
            }),
        )
    }

    pub fn extreme(&self, other: &Word, which: Extreme) -> Word {
        let greatest = which == Extreme::Greatest;
        let term = ite(
            &if greatest { other.less(self) } else { self.less(other) },
            &self.term,
            &other.term,
        );
        let pick = |left: &BigInt, right: &BigInt| {
            if greatest { left.max(right) } else { left.min(right) }.clone()
        };
        Word::bounded(
            term,
            self.bounds
                .as_ref()
                .zip(other.bounds.as_ref())
                .map(|(left, right)| left.corners(right, pick)),
        )
    }

    /// The value in the range that is congruent to this one, modulo the size of the range.
    pub fn wrapped(&self, range: &Arc<Bounds>) -> Word {
        if self.is_in(&Type::Int(Some(range.clone()))).as_bool() == Some(true) {
            return self.clone();
        }
        let (low, last) = (Word::int(range.low.clone()), range.span());
        let (offset, size) = (self.subtract(&low), &last + 1_u8);
        let reduced = if size.magnitude().count_ones() == 1 {
            offset.bitwise(Op::BitAnd, &Word::int(last))
        } else {
            let size = Word::int(size);
            let rest = offset.subtract(&offset.divide(Op::FloorDivide, &size).multiply(&size));
            if rest.is_constant() {
                rest
            } else {
                Word::bounded(rest.term, Some(Bounds::new(0, last)))
            }
        };
        reduced.add(&low)
    }

    fn is(&self, value: u8) -> bool {
        self.term.as_int().is_some_and(|own| u8::try_from(own) == Ok(value))
    }

    fn bounded(term: Term, bounds: Option<Bounds>) -> Word {
        match bounds {
            Some(bounds) if bounds.single().is_some() => Word::int(bounds.low),
            Some(bounds) if bounds.magnitude_bits() <= MOST_BITS as u64 => {
                Word { term, bounds: Some(Arc::new(bounds)) }
            }
            _ => term.into(),
        }
    }

    /// For an operation whose extremes lie at the extremes of its operands.
    fn by_corners(
        &self,
        op: Op,
        other: &Word,
        operation: impl Fn(&BigInt, &BigInt) -> BigInt,
    ) -> Word {
        if let (Some(left), Some(right)) = (self.term.as_int(), other.term.as_int()) {
            return Word::int(operation(left, right));
        }
        let bounds = self
            .bounds
            .as_ref()
            .zip(other.bounds.as_ref())
            .map(|(left, right)| left.corners(right, operation));
        Word::bounded(Term::apply(op, [self.term.clone(), other.term.clone()]), bounds)
    }
}
