//! Finite intervals, for the integers that become vectors of bits.

use num_bigint::BigInt;
use num_traits::Signed;

use super::extremes;

/// The integers from `low` to `high`, both included: an [`Interval`](super::Interval) that is sure
/// to have both ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub low: BigInt,
    pub high: BigInt,
}

/// Construction and inspection.
impl Bounds {
    pub fn new(low: impl Into<BigInt>, high: impl Into<BigInt>) -> Bounds {
        Bounds { low: low.into(), high: high.into() }
    }

    pub fn point(value: BigInt) -> Bounds {
        Bounds { low: value.clone(), high: value }
    }

    /// Its member, if it has exactly one.
    pub fn single(&self) -> Option<&BigInt> {
        (self.low == self.high).then_some(&self.low)
    }

    pub fn is_empty(&self) -> bool {
        self.low > self.high
    }

    /// The number of members, or `usize::MAX` if there are more.
    pub fn saturating_count(&self) -> usize {
        if self.is_empty() { 0 } else { usize::try_from(self.span() + 1).unwrap_or(usize::MAX) }
    }

    /// The distance between its ends.
    pub fn span(&self) -> BigInt {
        &self.high - &self.low
    }

    /// The greatest absolute value of a member.
    pub fn magnitude(&self) -> BigInt {
        self.low.abs().max(self.high.abs())
    }

    /// The bits that [`Bounds::magnitude`] needs.
    pub fn magnitude_bits(&self) -> u64 {
        self.low.bits().max(self.high.bits())
    }

    /// The bits that its members need in two's complement, the sign included.
    pub fn signed_width(&self) -> usize {
        let needed = |end: &BigInt| if end.is_negative() { (end + 1u8).bits() } else { end.bits() };
        needed(&self.low).max(needed(&self.high)) as usize + 1
    }

    pub fn contains(&self, value: &BigInt) -> bool {
        self.low <= *value && *value <= self.high
    }

    /// Whether each of its ends lies within the same end of `outer`.
    pub fn within(&self, outer: &Bounds) -> bool {
        outer.low <= self.low && self.high <= outer.high
    }

    /// Whether every member is less than every member of `other`.
    pub fn is_below(&self, other: &Bounds) -> bool {
        self.high < other.low
    }

    /// Whether no member is greater than a member of `other`.
    pub fn is_at_most(&self, other: &Bounds) -> bool {
        self.high <= other.low
    }

    pub fn is_disjoint(&self, other: &Bounds) -> bool {
        self.is_below(other) || other.is_below(self)
    }
}

/// Arithmetic.
impl Bounds {
    /// The least interval that holds the ends of both.
    pub fn join(&self, other: &Bounds) -> Bounds {
        Bounds::new((&self.low).min(&other.low).clone(), (&self.high).max(&other.high).clone())
    }

    pub fn negate(&self) -> Bounds {
        Bounds::new(-&self.high, -&self.low)
    }

    pub fn plus(&self, other: &Bounds) -> Bounds {
        Bounds::new(&self.low + &other.low, &self.high + &other.high)
    }

    pub fn minus(&self, other: &Bounds) -> Bounds {
        Bounds::new(&self.low - &other.high, &self.high - &other.low)
    }

    pub fn times(&self, other: &Bounds) -> Bounds {
        self.corners(other, |left, right| left * right)
    }

    /// The results of an operation whose extremes lie at the ends of its operands.
    pub fn corners(&self, other: &Bounds, apply: impl Fn(&BigInt, &BigInt) -> BigInt) -> Bounds {
        let (low, high) = extremes([
            apply(&self.low, &other.low),
            apply(&self.low, &other.high),
            apply(&self.high, &other.low),
            apply(&self.high, &other.high),
        ]);
        Bounds { low, high }
    }
}
