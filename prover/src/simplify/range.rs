//! Numeric limits of integers, and of the members of sets of integers.

use num_traits::ToPrimitive;

use super::build::*;
use super::rewrite::Simplifier;
use crate::{Op, Term};

/// A limit that does not exist, is not known or does not fit is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Range {
    pub low: Option<i128>,
    pub high: Option<i128>,
}

impl Range {
    pub fn point(value: Option<i128>) -> Range {
        Range { low: value, high: value }
    }

    pub fn from(low: i128) -> Range {
        Range { low: Some(low), high: None }
    }

    pub fn is_empty(self) -> bool {
        self.low.zip(self.high).is_some_and(|(low, high)| low > high)
    }

    pub fn count(self) -> Option<i128> {
        Some(self.high?.checked_sub(self.low?)?.checked_add(1)?.max(0))
    }

    pub fn meet(self, other: Range) -> Range {
        Range { low: self.low.max(other.low), high: self.high.into_iter().chain(other.high).min() }
    }

    pub fn add(self, other: Range) -> Range {
        let add = |a: Option<i128>, b: Option<i128>| a?.checked_add(b?);
        Range { low: add(self.low, other.low), high: add(self.high, other.high) }
    }

    pub fn multiply(self, other: Range) -> Range {
        let times = |a: Option<i128>, b: Option<i128>| a?.checked_mul(b?);
        let corners = [
            (self.low, other.low),
            (self.low, other.high),
            (self.high, other.low),
            (self.high, other.high),
        ];
        if let [Some(a), Some(b), Some(c), Some(d)] = corners.map(|(a, b)| times(a, b)) {
            return Range { low: Some(a.min(b).min(c).min(d)), high: Some(a.max(b).max(c).max(d)) };
        }
        for (point, rest) in [(self, other), (other, self)] {
            if point.count() == Some(1) {
                let (low, high) =
                    if point.low < Some(0) { (rest.high, rest.low) } else { (rest.low, rest.high) };
                return Range { low: times(point.low, low), high: times(point.low, high) };
            }
        }
        if self.starts_at(0) && other.starts_at(0) {
            return Range::from(times(self.low, other.low).unwrap_or(0));
        }
        Range::default()
    }

    fn hull(self, other: Range) -> Range {
        Range {
            low: self.low.min(other.low),
            high: self.high.zip(other.high).map(|(a, b)| a.max(b)),
        }
    }

    fn starts_at(self, least: i128) -> bool {
        self.low >= Some(least)
    }
}

impl Simplifier {
    /// Of a simplified integer, or of the members of a simplified set of integers.
    pub fn range(&mut self, term: &Term) -> Range {
        if let Some(value) = term.as_int() {
            return Range::point(value.to_i128());
        }
        // The lemmas of the encoding state these limits, and must not be rewritten away.
        if self.unfolding {
            return Range::default();
        }
        if let Some(range) = self.ranges.get(term) {
            return *range;
        }
        let stated = self.facts.range(term);
        self.ranges.insert(term.clone(), stated);
        let mut range = stated.meet(self.range_by_operator(term).unwrap_or_default());
        if term.sort().element().is_some() {
            for cover in self.covers(term) {
                range = range.meet(self.hull(&cover).unwrap_or_default());
            }
        } else {
            for set in self.containers(term) {
                range = range.meet(self.range(&set));
            }
        }
        self.ranges.insert(term.clone(), range);
        range
    }

    fn hull(&mut self, terms: &[Term]) -> Option<Range> {
        terms.iter().map(|term| self.range(term)).reduce(Range::hull)
    }

    fn range_by_operator(&mut self, term: &Term) -> Option<Range> {
        Some(match term.as_apply()? {
            (Op::Add, operands) => {
                operands.iter().map(|operand| self.range(operand)).reduce(Range::add)?
            }
            (Op::Multiply, operands) => {
                let range =
                    operands.iter().map(|operand| self.range(operand)).reduce(Range::multiply)?;
                if matches!(operands, [a, b] if a == b) {
                    range.meet(Range::from(0))
                } else {
                    range
                }
            }
            (Op::Ite, [_, branches @ ..]) | (Op::Extension, branches) => self.hull(branches)?,
            (op @ (Op::Divide | Op::Modulo | Op::Power), [left, right]) => {
                let (left, right) = (self.range(left), self.range(right));
                match op {
                    Op::Divide if right.starts_at(1) && !right.is_empty() => {
                        // Toward zero with the largest divisor, away from it with the least.
                        let by = |value: i128, largest| {
                            if largest { right.high } else { right.low }.map_or(0, |d| value / d)
                        };
                        Range {
                            low: left.low.map(|low| by(low, low > 0)),
                            high: left.high.map(|high| by(high, high < 0)),
                        }
                    }
                    Op::Modulo if left.starts_at(0) && right.starts_at(1) => {
                        Range { low: Some(0), high: left.high }
                            .meet(Range { low: None, high: right.high.map(|d| d - 1) })
                    }
                    Op::Power if left.starts_at(1) && right.starts_at(0) => {
                        let raise = |base: Option<i128>, exponent: Option<i128>| {
                            base?.checked_pow(exponent?.to_u32()?)
                        };
                        Range {
                            low: raise(left.low, right.low).or(Some(1)),
                            high: raise(left.high, right.high),
                        }
                    }
                    Op::Power if left.starts_at(0) && right.starts_at(0) => Range::from(0),
                    _ => return None,
                }
            }
            (Op::Cardinality, [set]) if self.holds(&make!(Op::Finite, set)) => Range::from(0),
            (Op::Size, [sequence]) if self.holds(&sequential(sequence)) => Range::from(0),
            (Op::Naturals, _) => Range::from(0),
            (Op::PositiveNaturals, _) => Range::from(1),
            (Op::Interval, [low, high]) => {
                Range { low: self.range(low).low, high: self.range(high).high }
            }
            _ => return None,
        })
    }
}
