//! Exact integers as vectors of bits. Each carries a range, and is as wide as its range needs, so
//! nothing wraps.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};

use crate::aig::{Aig, Lit};

/// An integer known to lie in `low..=high`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word {
    /// Two's complement, least significant first. The last bit is the sign, a constant where the
    /// range fixes it.
    bits: Vec<Lit>,
    low: BigInt,
    high: BigInt,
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
        let value = value.into();
        let bits = (0..width(&value, &value))
            .map(|index| Lit::constant(value.bit(index as u64)))
            .collect();
        Word { bits, low: value.clone(), high: value }
    }

    /// A word of new inputs, and the condition that it lies in the range. The caller must assume
    /// that condition: all that is computed from the word relies on it.
    pub fn fresh(aig: &mut Aig, low: &BigInt, high: &BigInt) -> (Word, Lit) {
        let mut bits: Vec<Lit> = (1..width(low, high)).map(|_| aig.input()).collect();
        bits.push(fixed_sign(low, high).unwrap_or_else(|| aig.input()));
        let any = Word::signed(bits);
        let inside = any.within(aig, low, high);
        (if low <= high { any.narrowed(low, high) } else { any }, inside)
    }

    /// Any natural number that the bits spell, least significant first.
    pub fn unsigned(mut bits: Vec<Lit>) -> Word {
        let high = (BigInt::one() << bits.len()) - 1;
        bits.push(Lit::FALSE);
        Word { bits, low: BigInt::zero(), high }
    }

    /// Any integer that the bits spell in two's complement, least significant first.
    pub fn signed(bits: Vec<Lit>) -> Word {
        let half = BigInt::one() << bits.len().saturating_sub(1);
        if bits.is_empty() { Word::constant(0) } else { Word { bits, low: -&half, high: half - 1 } }
    }

    /// The same word, given the caller's promise that it lies in this range wherever its value
    /// matters.
    pub fn narrowed(&self, low: &BigInt, high: &BigInt) -> Word {
        let (low, high) = (low.max(&self.low), high.min(&self.high));
        Word::build(low.clone(), high.max(low).clone(), |index| self.bit(index))
    }

    pub fn low(&self) -> &BigInt {
        &self.low
    }

    pub fn high(&self) -> &BigInt {
        &self.high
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
        (self.low == self.high).then_some(&self.low)
    }

    pub fn value(&self, bit: impl Fn(Lit) -> bool) -> BigInt {
        let sign = -BigInt::from(bit(self.is_negative()));
        self.bits.iter().rev().fold(sign, |value, &literal| value * 2 + u8::from(bit(literal)))
    }

    /// Asks for the bits in order, as few as the range needs.
    fn build(low: BigInt, high: BigInt, mut bit: impl FnMut(usize) -> Lit) -> Word {
        if low == high {
            return Word::constant(low);
        }
        let top = width(&low, &high) - 1;
        let mut bits: Vec<Lit> = (0..top).map(&mut bit).collect();
        bits.push(fixed_sign(&low, &high).unwrap_or_else(|| bit(top)));
        let word = Word { bits, low, high };
        if word.bits.iter().all(|bit| bit.as_constant().is_some()) {
            return Word::constant(word.value(|bit| bit == Lit::TRUE));
        }
        word
    }
}

/// Comparison and choice.
impl Word {
    pub fn equal(&self, aig: &mut Aig, other: &Word) -> Lit {
        if self.high < other.low || other.high < self.low {
            return Lit::FALSE;
        }
        let count = self.bits.len().max(other.bits.len());
        let same: Vec<Lit> =
            (0..count).map(|index| aig.iff(self.bit(index), other.bit(index))).collect();
        aig.all(same)
    }

    pub fn less(&self, aig: &mut Aig, other: &Word) -> Lit {
        if self.high < other.low || self.low >= other.high {
            return Lit::constant(self.high < other.low);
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

    pub fn within(&self, aig: &mut Aig, low: &BigInt, high: &BigInt) -> Lit {
        let below = self.less(aig, &Word::constant(low.clone()));
        let above = Word::constant(high.clone()).less(aig, self);
        aig.and(!below, !above)
    }

    pub fn ite(aig: &mut Aig, condition: Lit, then: &Word, otherwise: &Word) -> Word {
        if let Some(taken) = condition.as_constant() {
            return if taken { then.clone() } else { otherwise.clone() };
        }
        let (low, high) = ((&then.low).min(&otherwise.low), (&then.high).max(&otherwise.high));
        Word::build(low.clone(), high.clone(), |index| {
            aig.ite(condition, then.bit(index), otherwise.bit(index))
        })
    }
}

/// Arithmetic. Where an operation is undefined, its result is some value of its range.
impl Word {
    pub fn add(&self, aig: &mut Aig, other: &Word) -> Word {
        let mut carry = Lit::FALSE;
        Word::build(&self.low + &other.low, &self.high + &other.high, |index| {
            add_bits(aig, self.bit(index), other.bit(index), &mut carry)
        })
    }

    pub fn subtract(&self, aig: &mut Aig, other: &Word) -> Word {
        let mut carry = Lit::TRUE;
        Word::build(&self.low - &other.high, &self.high - &other.low, |index| {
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
        let corners = [&self.low * &other.low, &self.low * &other.high, &self.high * &other.low];
        let last = &self.high * &other.high;
        let low = corners.iter().fold(&last, Ord::min).clone();
        let high = corners.iter().fold(&last, Ord::max).clone();
        let mut sum = vec![Lit::FALSE; width(&low, &high)];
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
        Word::build(low, high, |index| sum[index])
    }

    /// The quotient rounded toward zero, and the remainder, which has the sign of the dividend.
    pub fn divide(&self, aig: &mut Aig, divisor: &Word) -> (Word, Word) {
        let is_zero = divisor.equal(aig, &Word::constant(0));
        let magnitude = divisor.magnitude(aig);
        let safe = Word::ite(aig, is_zero, &Word::constant(1), &magnitude)
            .narrowed(&BigInt::one(), &(&magnitude.high + 1));
        let (quotient, remainder) = self.magnitude(aig).divide_naturals(aig, &safe);
        let opposite = aig.xor(self.is_negative(), divisor.is_negative());
        (quotient.negate_if(aig, opposite), remainder.negate_if(aig, self.is_negative()))
    }

    pub fn floor_divide(&self, aig: &mut Aig, divisor: &Word) -> Word {
        if let Some(shift) = divisor.as_power_of_two() {
            let (low, high) = (self.low.div_floor(&divisor.low), self.high.div_floor(&divisor.low));
            return Word::build(low, high, |index| self.bit(index + shift));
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
        let largest = self.low.abs().max(self.high.abs());
        let most = (&exponent.high).max(&BigInt::zero()).clone();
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
        let naturals = || [self, other].into_iter().filter(|word| !word.low.is_negative());
        let (low, high) = match naturals().map(|word| &word.high).min() {
            Some(high) if operation == Bitwise::And => (BigInt::zero(), high.clone()),
            _ if naturals().count() == 2 => (BigInt::zero(), half - 1),
            _ => (-&half, half - 1),
        };
        Word::build(low, high, |index| match operation {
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
        self.negate_if(aig, self.is_negative())
            .narrowed(&BigInt::zero(), &self.low.abs().max(self.high.abs()))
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
        let (zero, greatest) = (BigInt::zero(), &divisor.high - 1);
        if self.high < divisor.low {
            return (Word::constant(0), self.clone());
        }
        if divisor.as_power_of_two().is_some() {
            return (
                self.floor_divide(aig, divisor),
                Word::build(zero, greatest, |index| self.bit(index)),
            );
        }
        let mut quotient = vec![Lit::FALSE; self.bits.len()];
        let mut rest = Word::constant(0);
        for position in (0..self.bits.len() - 1).rev() {
            let shifted = Word::build(zero.clone(), &rest.high * 2 + 1, |index| match index {
                0 => self.bit(position),
                _ => rest.bit(index - 1),
            });
            let reduced = shifted.subtract(aig, divisor);
            quotient[position] = !reduced.is_negative();
            rest =
                Word::ite(aig, quotient[position], &reduced, &shifted).narrowed(&zero, &greatest);
        }
        (
            Word::build(&self.low / &divisor.high, &self.high / &divisor.low, |index| {
                quotient[index]
            }),
            rest,
        )
    }
}

/// The bits that two's complement needs for the range, the sign included.
fn width(low: &BigInt, high: &BigInt) -> usize {
    let needed =
        |value: &BigInt| if value.is_negative() { (value + 1u8).bits() } else { value.bits() };
    needed(low).max(needed(high)) as usize + 1
}

fn fixed_sign(low: &BigInt, high: &BigInt) -> Option<Lit> {
    (low.is_negative() == high.is_negative()).then(|| Lit::constant(low.is_negative()))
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
