//! Exact integers as vectors of bits. Each carries a range, and is as wide as its range needs, so
//! nothing wraps.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};

use crate::Bounds;
use crate::aig::{Aig, Lit};

/// An integer known to lie within its bounds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word {
    /// Two's complement, least significant first. The last bit is the sign, a constant where the
    /// range fixes it.
    bits: Vec<Lit>,
    bounds: Bounds,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bitwise {
    And,
    Or,
    Xor,
}

/// Construction and inspection.
impl Word {
    pub fn constant(value: impl Into<BigInt>) -> Word {
        let bounds = Bounds::point(value.into());
        let bits = (0..bounds.signed_width())
            .map(|index| Lit::constant(bounds.low.bit(index as u64)))
            .collect();
        Word { bits, bounds }
    }

    /// A word of new inputs, and the condition that it lies in the range. The caller must assume
    /// that condition: all that is computed from the word relies on it.
    pub fn fresh(aig: &mut Aig, bounds: &Bounds) -> (Word, Lit) {
        let mut bits: Vec<Lit> = (1..bounds.signed_width()).map(|_| aig.input()).collect();
        bits.push(fixed_sign(bounds).unwrap_or_else(|| aig.input()));
        let any = Word::signed(bits);
        let inside = any.within(aig, bounds);
        (if bounds.is_empty() { any } else { any.narrowed(bounds) }, inside)
    }

    /// Any natural number that the bits spell, least significant first.
    pub fn unsigned(mut bits: Vec<Lit>) -> Word {
        let high = (BigInt::one() << bits.len()) - 1;
        bits.push(Lit::FALSE);
        Word { bits, bounds: Bounds::new(0, high) }
    }

    /// Any integer that the bits spell in two's complement, least significant first.
    pub fn signed(bits: Vec<Lit>) -> Word {
        let half = BigInt::one() << bits.len().saturating_sub(1);
        if bits.is_empty() {
            Word::constant(0)
        } else {
            Word { bits, bounds: Bounds::new(-&half, half - 1) }
        }
    }

    /// The same word, given the caller's promise that it lies in this range wherever its value
    /// matters.
    pub fn narrowed(&self, bounds: &Bounds) -> Word {
        let low = (&bounds.low).max(&self.bounds.low);
        let high = (&bounds.high).min(&self.bounds.high).max(low);
        Word::build(Bounds::new(low.clone(), high.clone()), |index| self.bit(index))
    }

    pub fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    /// Least significant first; the last is the sign.
    pub fn bits(&self) -> &[Lit] {
        &self.bits
    }

    /// The bit at any index: the sign repeats.
    pub fn bit(&self, index: usize) -> Lit {
        self.bits[index.min(self.bits.len() - 1)]
    }

    pub fn is_negative(&self) -> Lit {
        self.bit(usize::MAX)
    }

    pub fn as_constant(&self) -> Option<&BigInt> {
        self.bounds.single()
    }

    pub fn value(&self, bit: impl Fn(Lit) -> bool) -> BigInt {
        let sign = -BigInt::from(bit(self.is_negative()));
        self.bits.iter().rev().fold(sign, |value, &literal| value * 2 + u8::from(bit(literal)))
    }

    /// Asks for the bits in order, as few as the range needs.
    fn build(bounds: Bounds, mut bit: impl FnMut(usize) -> Lit) -> Word {
        if bounds.single().is_some() {
            return Word::constant(bounds.low);
        }
        let top = bounds.signed_width() - 1;
        let mut bits: Vec<Lit> = (0..top).map(&mut bit).collect();
        bits.push(fixed_sign(&bounds).unwrap_or_else(|| bit(top)));
        let word = Word { bits, bounds };
        if word.bits.iter().all(|bit| bit.as_constant().is_some()) {
            return Word::constant(word.value(|bit| bit == Lit::TRUE));
        }
        word
    }
}

/// Comparison and choice.
impl Word {
    pub fn equal(&self, aig: &mut Aig, other: &Word) -> Lit {
        if self.bounds.is_disjoint(&other.bounds) {
            return Lit::FALSE;
        }
        let count = self.bits.len().max(other.bits.len());
        let same: Vec<Lit> =
            (0..count).map(|index| aig.iff(self.bit(index), other.bit(index))).collect();
        aig.all(same)
    }

    pub fn less(&self, aig: &mut Aig, other: &Word) -> Lit {
        if self.bounds.is_below(&other.bounds) {
            return Lit::TRUE;
        }
        if other.bounds.is_at_most(&self.bounds) {
            return Lit::FALSE;
        }
        let count = self.bits.len().max(other.bits.len());
        (0..count).fold(Lit::FALSE, |below, index| {
            let is_sign = index + 1 == count;
            majority(
                aig,
                self.bit(index).negate_if(!is_sign),
                other.bit(index).negate_if(is_sign),
                below,
            )
        })
    }

    pub fn less_equal(&self, aig: &mut Aig, other: &Word) -> Lit {
        !other.less(aig, self)
    }

    pub fn within(&self, aig: &mut Aig, bounds: &Bounds) -> Lit {
        let below = self.less(aig, &Word::constant(bounds.low.clone()));
        let above = Word::constant(bounds.high.clone()).less(aig, self);
        aig.and(!below, !above)
    }

    pub fn ite(aig: &mut Aig, condition: Lit, then: &Word, otherwise: &Word) -> Word {
        if let Some(taken) = condition.as_constant() {
            return if taken { then.clone() } else { otherwise.clone() };
        }
        Word::build(then.bounds.join(&otherwise.bounds), |index| {
            aig.ite(condition, then.bit(index), otherwise.bit(index))
        })
    }
}

/// Arithmetic. Where an operation is undefined, its result is some value of its range.
impl Word {
    pub fn add(&self, aig: &mut Aig, other: &Word) -> Word {
        let mut carry = Lit::FALSE;
        Word::build(self.bounds.plus(&other.bounds), |index| {
            add_bits(aig, self.bit(index), other.bit(index), &mut carry)
        })
    }

    pub fn subtract(&self, aig: &mut Aig, other: &Word) -> Word {
        let mut carry = Lit::TRUE;
        Word::build(self.bounds.minus(&other.bounds), |index| {
            add_bits(aig, self.bit(index), !other.bit(index), &mut carry)
        })
    }

    pub fn negate(&self, aig: &mut Aig) -> Word {
        Word::constant(0).subtract(aig, self)
    }

    pub fn multiply(&self, aig: &mut Aig, other: &Word) -> Word {
        // The rows follow the operand with fewer bits set; a fixed order makes `a * b` and `b * a`
        // one circuit.
        let weight = |word: &Word| word.bits.iter().filter(|&&bit| bit != Lit::FALSE).count();
        let rank = |word: &Word| (word.as_constant().is_none(), weight(word), word.bits.clone());
        let (rows, columns) = if rank(self) <= rank(other) { (self, other) } else { (other, self) };
        let bounds = self.bounds.times(&other.bounds);
        let mut sum = vec![Lit::FALSE; bounds.signed_width()];
        for (shift, &selector) in
            rows.bits.iter().enumerate().filter(|(_, bit)| **bit != Lit::FALSE)
        {
            // The sign has a negative weight, so its row is subtracted.
            let is_sign = shift + 1 == rows.bits.len();
            let mut carry = Lit::constant(is_sign);
            for (index, total) in sum.iter_mut().enumerate().skip(shift) {
                let partial = aig.and(selector, columns.bit(index - shift)).negate_if(is_sign);
                *total = add_bits(aig, *total, partial, &mut carry);
            }
        }
        Word::build(bounds, |index| sum[index])
    }

    /// The quotient rounded toward zero, and the remainder, which has the sign of the dividend.
    pub fn divide(&self, aig: &mut Aig, divisor: &Word) -> (Word, Word) {
        let is_zero = divisor.equal(aig, &Word::constant(0));
        let magnitude = divisor.magnitude(aig);
        let safe = Word::ite(aig, is_zero, &Word::constant(1), &magnitude)
            .narrowed(&Bounds::new(1, &magnitude.bounds.high + 1));
        let (quotient, remainder) = self.magnitude(aig).divide_naturals(aig, &safe);
        let opposite = aig.xor(self.is_negative(), divisor.is_negative());
        (quotient.negate_if(aig, opposite), remainder.negate_if(aig, self.is_negative()))
    }

    pub fn floor_divide(&self, aig: &mut Aig, divisor: &Word) -> Word {
        if let Some(shift) = divisor.as_power_of_two() {
            let bounds = self.bounds.corners(&divisor.bounds, BigInt::div_floor);
            return Word::build(bounds, |index| self.bit(index + shift));
        }
        let (quotient, remainder) = self.divide(aig, divisor);
        let exact = remainder.equal(aig, &Word::constant(0));
        let opposite = aig.xor(self.is_negative(), divisor.is_negative());
        match aig.and(!exact, opposite) {
            Lit::FALSE => quotient,
            rounded_up => quotient.subtract(aig, &Word::unsigned(vec![rounded_up])),
        }
    }

    /// `None` if the result could be wider than `limit` bits.
    pub fn power(&self, aig: &mut Aig, exponent: &Word, limit: u64) -> Option<Word> {
        let largest = self.bounds.magnitude();
        let most = (&exponent.bounds.high).max(&BigInt::zero()).clone();
        if largest > BigInt::one() && &most * largest.bits() > BigInt::from(limit) {
            return None;
        }
        let (mut result, mut square) = (Word::constant(1), self.clone());
        for index in 0..most.bits() as usize {
            if index > 0 {
                square = square.multiply(aig, &square);
            }
            let factor = Word::ite(aig, exponent.bit(index), &square, &Word::constant(1));
            result = result.multiply(aig, &factor);
        }
        Some(result)
    }

    pub fn bitwise(&self, aig: &mut Aig, operation: Bitwise, other: &Word) -> Word {
        let half = BigInt::one() << (self.bits.len().max(other.bits.len()) - 1);
        let naturals = || [self, other].into_iter().filter(|word| !word.bounds.low.is_negative());
        let bounds = match naturals().map(|word| &word.bounds.high).min() {
            Some(high) if operation == Bitwise::And => Bounds::new(0, high.clone()),
            _ if naturals().count() == 2 => Bounds::new(0, half - 1),
            _ => Bounds::new(-&half, half - 1),
        };
        Word::build(bounds, |index| match operation {
            Bitwise::And => aig.and(self.bit(index), other.bit(index)),
            Bitwise::Or => aig.or(self.bit(index), other.bit(index)),
            Bitwise::Xor => aig.xor(self.bit(index), other.bit(index)),
        })
    }

    fn negate_if(&self, aig: &mut Aig, condition: Lit) -> Word {
        if condition == Lit::FALSE {
            return self.clone();
        }
        let negated = self.negate(aig);
        Word::ite(aig, condition, &negated, self)
    }

    fn magnitude(&self, aig: &mut Aig) -> Word {
        self.negate_if(aig, self.is_negative()).narrowed(&Bounds::new(0, self.bounds.magnitude()))
    }

    fn as_power_of_two(&self) -> Option<usize> {
        let value = self.as_constant().filter(|value| value.is_positive())?;
        value
            .trailing_zeros()
            .filter(|&zeros| zeros + 1 == value.bits())
            .map(|zeros| zeros as usize)
    }

    /// Long division of a natural number by a positive one.
    fn divide_naturals(&self, aig: &mut Aig, divisor: &Word) -> (Word, Word) {
        let remainders = Bounds::new(0, &divisor.bounds.high - 1);
        if self.bounds.is_below(&divisor.bounds) {
            return (Word::constant(0), self.clone());
        }
        if divisor.as_power_of_two().is_some() {
            return (
                self.floor_divide(aig, divisor),
                Word::build(remainders, |index| self.bit(index)),
            );
        }
        let mut quotient = vec![Lit::FALSE; self.bits.len()];
        let mut rest = Word::constant(0);
        for position in (0..self.bits.len() - 1).rev() {
            let shifted =
                Word::build(Bounds::new(0, &rest.bounds.high * 2 + 1), |index| match index {
                    0 => self.bit(position),
                    _ => rest.bit(index - 1),
                });
            let reduced = shifted.subtract(aig, divisor);
            quotient[position] = !reduced.is_negative();
            rest = Word::ite(aig, quotient[position], &reduced, &shifted).narrowed(&remainders);
        }
        let quotients = Bounds::new(
            &self.bounds.low / &divisor.bounds.high,
            &self.bounds.high / &divisor.bounds.low,
        );
        (Word::build(quotients, |index| quotient[index]), rest)
    }
}

fn fixed_sign(bounds: &Bounds) -> Option<Lit> {
    let is_negative = bounds.low.is_negative();
    (is_negative == bounds.high.is_negative()).then(|| Lit::constant(is_negative))
}

fn majority(aig: &mut Aig, a: Lit, b: Lit, c: Lit) -> Lit {
    let (a, b, c) = if c.as_constant().is_some() { (c, b, a) } else { (a, b, c) };
    let (both, either) = (aig.and(a, b), aig.or(a, b));
    let carried = aig.and(either, c);
    aig.or(both, carried)
}

fn add_bits(aig: &mut Aig, a: Lit, b: Lit, carry: &mut Lit) -> Lit {
    let half = aig.xor(a, b);
    let sum = aig.xor(half, *carry);
    *carry = majority(aig, a, b, *carry);
    sum
}
