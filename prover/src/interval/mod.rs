//! Interval arithmetic: what is known of an integer without a solver.
//!
//! An [`Interval`] may lack either end, and [`Bounds`] has both. Every operation gives an interval
//! that holds all its results, and perhaps more. The evaluator has intervals of its own, since it
//! is what the users of these are checked against.

mod bounds;
mod nonlinear;
#[cfg(test)]
mod tests;

pub use bounds::Bounds;
use num_bigint::BigInt;
use num_traits::{CheckedAdd, CheckedMul, CheckedSub, Signed, ToPrimitive};

/// The integers from `low` to `high`, both included. A missing end is infinite.
///
/// `Interval<BigInt>` never loses an end. `Interval<i128>` is `Copy` and faster, and drops an end
/// that overflows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Interval<N> {
    pub low: Option<N>,
    pub high: Option<N>,
}

/// A type for the ends of an [`Interval`].
pub trait Endpoint:
    Clone + Ord + Signed + CheckedAdd + CheckedSub + CheckedMul + ToPrimitive
{
}

impl Endpoint for i128 {}
impl Endpoint for BigInt {}

/// Construction and inspection.
impl<N: Endpoint> Interval<N> {
    pub const ALL: Self = Interval { low: None, high: None };

    pub const fn new(low: N, high: N) -> Self {
        Interval { low: Some(low), high: Some(high) }
    }

    pub fn point(value: N) -> Self {
        Interval::new(value.clone(), value)
    }

    pub const fn at_least(low: N) -> Self {
        Interval { low: Some(low), high: None }
    }

    pub const fn at_most(high: N) -> Self {
        Interval { low: None, high: Some(high) }
    }

    /// The low and the high end, if it has both.
    pub fn ends(&self) -> Option<(N, N)> {
        Some((self.low.clone()?, self.high.clone()?))
    }

    /// Its member, if it has exactly one.
    pub fn single(&self) -> Option<N> {
        self.low.as_ref().filter(|_| self.low == self.high).cloned()
    }

    pub fn is_empty(&self) -> bool {
        matches!((&self.low, &self.high), (Some(low), Some(high)) if low > high)
    }

    /// Whether its low end is at least 0.
    pub fn is_natural(&self) -> bool {
        self.low.as_ref().is_some_and(|low| !low.is_negative())
    }

    /// Whether its low end is at least 1.
    pub fn is_positive(&self) -> bool {
        self.low.as_ref().is_some_and(Signed::is_positive)
    }

    /// The number of members, if that is finite and fits.
    pub fn count(&self) -> Option<N> {
        let span = self.high.as_ref()?.checked_sub(self.low.as_ref()?)?;
        Some(span.checked_add(&N::one())?.max(N::zero()))
    }

    /// The number of members, or `u64::MAX` if there are more.
    pub fn saturating_count(&self) -> u64 {
        if self.is_empty() {
            return 0;
        }
        self.count().and_then(|count| count.to_u64()).unwrap_or(u64::MAX)
    }

    /// The member that is nearest to zero.
    pub fn nearest_zero(&self) -> N {
        let raised = self.low.clone().map_or(N::zero(), |low| low.max(N::zero()));
        match &self.high {
            Some(high) if *high < raised => high.clone(),
            _ => raised,
        }
    }

    /// The greatest absolute value of a member.
    pub fn magnitude(&self) -> Option<N> {
        self.join(&self.negate()).high
    }

    /// Whether each of its ends lies within the same end of `outer`.
    pub fn within(&self, outer: &Self) -> bool {
        self.meet(outer) == *self
    }

    /// Whether every member is less than every member of `other`.
    pub fn is_below(&self, other: &Self) -> bool {
        matches!((&self.high, &other.low), (Some(high), Some(low)) if high < low)
    }

    /// Whether no member is greater than a member of `other`.
    pub fn is_at_most(&self, other: &Self) -> bool {
        matches!((&self.high, &other.low), (Some(high), Some(low)) if high <= low)
    }
}

/// The lattice operations and linear arithmetic.
impl<N: Endpoint> Interval<N> {
    /// The least interval that holds the ends of both.
    pub fn join(&self, other: &Self) -> Self {
        Interval {
            low: of_both(&self.low, &other.low, Ord::min),
            high: of_both(&self.high, &other.high, Ord::max),
        }
    }

    /// The intersection.
    pub fn meet(&self, other: &Self) -> Self {
        Interval {
            low: of_either(&self.low, &other.low, Ord::max),
            high: of_either(&self.high, &other.high, Ord::min),
        }
    }

    /// The lesser of a member of each.
    pub fn min(&self, other: &Self) -> Self {
        Interval {
            low: of_both(&self.low, &other.low, Ord::min),
            high: of_either(&self.high, &other.high, Ord::min),
        }
    }

    /// The greater of a member of each.
    pub fn max(&self, other: &Self) -> Self {
        Interval {
            low: of_either(&self.low, &other.low, Ord::max),
            high: of_both(&self.high, &other.high, Ord::max),
        }
    }

    pub fn negate(&self) -> Self {
        let negated = |end: &Option<N>| N::zero().checked_sub(end.as_ref()?);
        Interval { low: negated(&self.high), high: negated(&self.low) }
    }

    pub fn plus(&self, other: &Self) -> Self {
        let sum = |a: &Option<N>, b: &Option<N>| a.as_ref()?.checked_add(b.as_ref()?);
        Interval { low: sum(&self.low, &other.low), high: sum(&self.high, &other.high) }
    }

    /// The product by a constant.
    pub fn scaled(&self, factor: &N) -> Self {
        let (low, high) = self.ends_for(factor);
        let product = |end: &Option<N>| end.as_ref()?.checked_mul(factor);
        Interval { low: product(low), high: product(high) }
    }

    /// The ends that become the low and the high one in a product by `factor`.
    fn ends_for(&self, factor: &N) -> (&Option<N>, &Option<N>) {
        if factor.is_negative() { (&self.high, &self.low) } else { (&self.low, &self.high) }
    }
}

impl Interval<BigInt> {
    /// Adds `other.scaled(factor)` in place, which saves allocations in a long sum.
    pub fn add_multiple(&mut self, other: &Self, factor: &BigInt) {
        let (low, high) = other.ends_for(factor);
        self.low = self.low.take().zip(low.as_ref()).map(|(total, end)| total + end * factor);
        self.high = self.high.take().zip(high.as_ref()).map(|(total, end)| total + end * factor);
    }
}

/// The end that `pick` chooses, which is infinite if one of the two is.
fn of_both<'a, N: Clone>(
    a: &'a Option<N>,
    b: &'a Option<N>,
    pick: fn(&'a N, &'a N) -> &'a N,
) -> Option<N> {
    Some(pick(a.as_ref()?, b.as_ref()?).clone())
}

/// The end that `pick` chooses among the finite ones.
fn of_either<'a, N: Clone>(
    a: &'a Option<N>,
    b: &'a Option<N>,
    pick: fn(&'a N, &'a N) -> &'a N,
) -> Option<N> {
    a.iter().chain(b).reduce(pick).cloned()
}

/// The least and the greatest of the results at the four corners of two intervals.
fn extremes<N: Ord>(mut corners: [N; 4]) -> (N, N) {
    corners.sort();
    let [low, _, _, high] = corners;
    (low, high)
}
