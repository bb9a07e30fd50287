//! Products, quotients, remainders and powers of intervals.
//!
//! Some operations come in more than one precision. All are sound, but they are not
//! interchangeable: the ranges of a translation are written into its text, and those of the provers
//! steer their searches.

use num_traits::ToPrimitive;

use super::{Endpoint, Interval, extremes};

/// The three products agree where both factors are finite and nothing overflows.
impl<N: Endpoint> Interval<N> {
    /// The product. Of an infinite one it knows only that natural factors make it natural.
    pub fn times_by_signs(&self, other: &Self) -> Self {
        self.corners(other, N::checked_mul).unwrap_or_else(|| self.natural_if_both(other))
    }

    /// As [`Interval::times_by_signs`], and natural factors give at least the product of their low
    /// ends.
    pub fn times_by_low_ends(&self, other: &Self) -> Self {
        self.corners(other, N::checked_mul).unwrap_or_else(|| self.least_product(other))
    }

    /// As [`Interval::times_by_low_ends`], and a constant factor scales the other one.
    pub fn times(&self, other: &Self) -> Self {
        self.corners(other, N::checked_mul)
            .or_else(|| Some(other.scaled(&self.single()?)))
            .or_else(|| Some(self.scaled(&other.single()?)))
            .unwrap_or_else(|| self.least_product(other))
    }

    /// The results of an operation whose extremes lie at the ends of its operands.
    fn corners(&self, other: &Self, apply: impl Fn(&N, &N) -> Option<N>) -> Option<Self> {
        let (a, b) = (self.low.as_ref()?, self.high.as_ref()?);
        let (c, d) = (other.low.as_ref()?, other.high.as_ref()?);
        let (low, high) = extremes([apply(a, c)?, apply(a, d)?, apply(b, c)?, apply(b, d)?]);
        Some(Interval::new(low, high))
    }

    fn natural_if_both(&self, other: &Self) -> Self {
        if self.is_natural() && other.is_natural() {
            Interval::at_least(N::zero())
        } else {
            Interval::ALL
        }
    }

    fn least_product(&self, other: &Self) -> Self {
        match (&self.low, &other.low) {
            (Some(a), Some(b)) if self.is_natural() && other.is_natural() => {
                Interval::at_least(a.checked_mul(b).unwrap_or_else(N::zero))
            }
            _ => Interval::ALL,
        }
    }
}

/// These hold the results of the pairs of members for which the operation is defined, and say
/// nothing of the other pairs.
impl Interval<i128> {
    /// Division toward zero, by the members of `divisor` that are not zero.
    pub fn divided_by(&self, divisor: &Self) -> Self {
        let has_one_sign = divisor.is_positive() || divisor.high.is_some_and(|high| high < 0);
        if has_one_sign && let Some(exact) = self.corners(divisor, |a, b| a.checked_div(*b)) {
            return exact;
        }
        self.join(&self.negate()).join(&Interval::point(0)).meet(&self.natural_if_both(divisor))
    }

    /// The remainder of that division, which has the sign of the dividend.
    pub fn remainder(&self, divisor: &Self) -> Self {
        let constants = self.single().zip(divisor.single());
        if let Some(value) = constants.and_then(|(a, b)| a.checked_rem(b)) {
            return Interval::point(value);
        }
        let largest = divisor.magnitude().map(|most| (most - 1).max(0));
        let limits = Interval { low: largest.map(|largest| -largest), high: largest };
        self.join(&Interval::point(0)).meet(&limits)
    }

    /// The power, for the exponents that are not negative.
    pub fn power(&self, exponent: &Self) -> Self {
        if let Some(value) = raise(self.single(), exponent.single()) {
            return Interval::point(value);
        }
        let high = raise(self.magnitude(), exponent.high).map(|high| high.max(1));
        Interval { low: if self.is_natural() { Some(0) } else { high.map(|high| -high) }, high }
    }
}

/// These answer only if the operation is defined for every pair of members. A prover needs that,
/// since it takes an undefined operation to have any value.
impl Interval<i128> {
    /// Division toward zero, if the divisor is positive.
    pub fn checked_quotient(&self, divisor: &Self) -> Option<Self> {
        let least = divisor.low.filter(|&least| least > 0 && !divisor.is_empty())?;
        let nearest_zero = |value: i128| divisor.high.map_or(0, |greatest| value / greatest);
        Some(Interval {
            low: self.low.map(|low| if low > 0 { nearest_zero(low) } else { low / least }),
            high: self.high.map(|high| if high < 0 { nearest_zero(high) } else { high / least }),
        })
    }

    /// The remainder, if the dividend is natural and the divisor positive.
    pub fn checked_modulo(&self, divisor: &Self) -> Option<Self> {
        (self.is_natural() && divisor.is_positive()).then(|| {
            let below_divisor = Interval { low: None, high: divisor.high.map(|high| high - 1) };
            Interval { low: Some(0), high: self.high }.meet(&below_divisor)
        })
    }

    /// The power, if the base and the exponent are natural.
    pub fn checked_power(&self, exponent: &Self) -> Option<Self> {
        if !self.is_natural() || !exponent.is_natural() {
            return None;
        }
        if !self.is_positive() {
            return Some(Interval::at_least(0));
        }
        let low = raise(self.low, exponent.low).unwrap_or(1);
        Some(Interval { low: Some(low), high: raise(self.high, exponent.high) })
    }
}

fn raise(base: Option<i128>, exponent: Option<i128>) -> Option<i128> {
    base?.checked_pow(exponent?.to_u32()?)
}
