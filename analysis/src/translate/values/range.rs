//! Intervals of integers: what is known of a formula's value without a solver.

/// The integers from `low` to `high`. A missing bound is infinite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    pub low: Option<i128>,
    pub high: Option<i128>,
}

impl Range {
    pub const ALL: Range = Range { low: None, high: None };
    pub const BIT: Range = Range::new(0, 1);

    pub const fn new(low: i128, high: i128) -> Range {
        Range { low: Some(low), high: Some(high) }
    }

    pub const fn point(value: i128) -> Range {
        Range::new(value, value)
    }

    pub fn bounds(self) -> Option<(i128, i128)> {
        self.low.zip(self.high)
    }

    pub fn single(self) -> Option<i128> {
        self.low.filter(|_| self.low == self.high)
    }

    pub fn is_empty(self) -> bool {
        self.bounds().is_some_and(|(low, high)| low > high)
    }

    /// The number of members, which saturates.
    pub fn count(self) -> u64 {
        match self.bounds() {
            Some((low, high)) if low > high => 0,
            Some((low, high)) => {
                u64::try_from(high.abs_diff(low)).map_or(u64::MAX, |span| span.saturating_add(1))
            }
            None => u64::MAX,
        }
    }

    /// Some member, zero if possible.
    pub fn sample(self) -> i128 {
        0.max(self.low.unwrap_or(0)).min(self.high.unwrap_or(i128::MAX))
    }

    pub fn within(self, outer: Range) -> bool {
        self.meet(outer) == self
    }

    pub fn join(self, other: Range) -> Range {
        Range {
            low: both(self.low, other.low, i128::min),
            high: both(self.high, other.high, i128::max),
        }
    }

    pub fn meet(self, other: Range) -> Range {
        Range {
            low: either(self.low, other.low, i128::max),
            high: either(self.high, other.high, i128::min),
        }
    }

    pub fn min(self, other: Range) -> Range {
        Range {
            low: both(self.low, other.low, i128::min),
            high: either(self.high, other.high, i128::min),
        }
    }

    pub fn max(self, other: Range) -> Range {
        Range {
            low: either(self.low, other.low, i128::max),
            high: both(self.high, other.high, i128::max),
        }
    }

    pub fn negate(self) -> Range {
        Range {
            low: self.high.and_then(i128::checked_neg),
            high: self.low.and_then(i128::checked_neg),
        }
    }

    pub fn plus(self, other: Range) -> Range {
        let sum = |a: Option<i128>, b: Option<i128>| a?.checked_add(b?);
        Range { low: sum(self.low, other.low), high: sum(self.high, other.high) }
    }

    pub fn times(self, other: Range) -> Range {
        self.corners(other, i128::checked_mul).unwrap_or_else(|| self.sign_of_result(other))
    }

    /// Division toward zero, by the members of `other` that are not zero.
    pub fn divided_by(self, other: Range) -> Range {
        let one_sign = other.low > Some(0) || other.high.is_some_and(|high| high < 0);
        let exact = one_sign.then(|| self.corners(other, i128::checked_div)).flatten();
        exact.unwrap_or_else(|| {
            self.join(self.negate()).join(Range::point(0)).meet(self.sign_of_result(other))
        })
    }

    /// The remainder of that division, which has the sign of the dividend.
    pub fn remainder(self, other: Range) -> Range {
        if let Some(value) = self.single().zip(other.single()).and_then(|(a, b)| a.checked_rem(b)) {
            return Range::point(value);
        }
        let largest = other.join(other.negate()).high.map(|high| (high - 1).max(0));
        self.join(Range::point(0))
            .meet(Range { low: largest.map(|largest| -largest), high: largest })
    }

    /// The power, for exponents that are not negative.
    pub fn power(self, exponent: Range) -> Range {
        let raise = |base: Option<i128>| base?.checked_pow(u32::try_from(exponent.high?).ok()?);
        if let Some(value) = exponent.single().and(raise(self.single())) {
            return Range::point(value);
        }
        let high = raise(self.join(self.negate()).high).map(|high| high.max(1));
        Range { low: if self.low >= Some(0) { Some(0) } else { high.map(|high| -high) }, high }
    }

    /// Whether every member is below every member of `other`, or equal to it if not `strictly`.
    pub fn below(self, other: Range, strictly: bool) -> bool {
        self.high.zip(other.low).is_some_and(|(high, low)| high < low || (!strictly && high == low))
    }

    fn corners(self, other: Range, apply: fn(i128, i128) -> Option<i128>) -> Option<Range> {
        let ((a, b), (c, d)) = (self.bounds()?, other.bounds()?);
        let corners = [apply(a, c)?, apply(a, d)?, apply(b, c)?, apply(b, d)?];
        corners.into_iter().map(Range::point).reduce(Range::join)
    }

    fn sign_of_result(self, other: Range) -> Range {
        Range { low: (self.low >= Some(0) && other.low >= Some(0)).then_some(0), high: None }
    }
}

fn both(a: Option<i128>, b: Option<i128>, pick: fn(i128, i128) -> i128) -> Option<i128> {
    Some(pick(a?, b?))
}

fn either(a: Option<i128>, b: Option<i128>, pick: fn(i128, i128) -> i128) -> Option<i128> {
    both(a, b, pick).or(a).or(b)
}

#[cfg(test)]
mod tests {
    use super::Range;

    #[test]
    fn every_operation_covers_its_results() {
        let ranges: Vec<_> =
            (-4..=4).flat_map(|low| (low..=4).map(move |high| (low, high))).collect();
        for (&(a, b), &(c, d)) in
            ranges.iter().flat_map(|left| ranges.iter().map(move |right| (left, right)))
        {
            let (left, right) = (Range::new(a, b), Range::new(c, d));
            for (x, y) in (a..=b).flat_map(|x| (c..=d).map(move |y| (x, y))) {
                let cases = [
                    (Some(x + y), left.plus(right)),
                    (Some(x * y), left.times(right)),
                    (x.checked_div(y), left.divided_by(right)),
                    (x.checked_rem(y), left.remainder(right)),
                    (u32::try_from(y).ok().map(|y| x.pow(y)), left.power(right)),
                    (Some(x.min(y)), left.min(right)),
                    (Some(x.max(y)), left.max(right)),
                ];
                for (index, (value, range)) in cases.into_iter().enumerate() {
                    assert!(
                        value.is_none_or(|value| Range::point(value).within(range)),
                        "case {index}: {x}, {y}"
                    );
                }
            }
        }
    }
}
