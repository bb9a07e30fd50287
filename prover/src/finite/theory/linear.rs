//! Linear combinations of the theory's numbers, and ranges of integers.

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

/// The index of a number in the theory.
pub type Id = usize;

/// Multiples of numbers, in ascending order and none of them zero.
pub type Sum = Vec<(Id, BigInt)>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Linear {
    pub sum: Sum,
    pub constant: BigInt,
}

/// `None` is unbounded.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Range {
    pub low: Option<BigInt>,
    pub high: Option<BigInt>,
}

impl Linear {
    pub fn constant(value: impl Into<BigInt>) -> Linear {
        Linear { sum: Vec::new(), constant: value.into() }
    }

    pub fn number(id: Id) -> Linear {
        Linear { sum: vec![(id, BigInt::one())], constant: BigInt::ZERO }
    }

    pub fn as_constant(&self) -> Option<&BigInt> {
        self.sum.is_empty().then_some(&self.constant)
    }

    pub fn numbers(&self) -> impl Iterator<Item = Id> {
        self.sum.iter().map(|(id, _)| *id)
    }

    pub fn plus(&self, other: &Linear) -> Linear {
        let mut sum: Sum = Vec::with_capacity(self.sum.len() + other.sum.len());
        let mut all: Vec<&(Id, BigInt)> = self.sum.iter().chain(&other.sum).collect();
        all.sort_by_key(|(id, _)| *id);
        for (id, factor) in all {
            match sum.last_mut() {
                Some((last, total)) if last == id => *total += factor,
                _ => sum.push((*id, factor.clone())),
            }
        }
        sum.retain(|(_, factor)| !factor.is_zero());
        Linear { sum, constant: &self.constant + &other.constant }
    }

    pub fn minus(&self, other: &Linear) -> Linear {
        self.plus(&other.negated())
    }

    pub fn negated(&self) -> Linear {
        Linear {
            sum: self.sum.iter().map(|(id, factor)| (*id, -factor)).collect(),
            constant: -&self.constant,
        }
    }

    pub fn offset(&self, by: impl Into<BigInt>) -> Linear {
        Linear { sum: self.sum.clone(), constant: &self.constant + by.into() }
    }

    pub fn times(&self, by: &BigInt) -> Linear {
        if by.is_zero() {
            return Linear::default();
        }
        Linear {
            sum: self.sum.iter().map(|(id, factor)| (*id, factor * by)).collect(),
            constant: &self.constant * by,
        }
    }
}

impl Range {
    pub fn new(low: impl Into<BigInt>, high: impl Into<BigInt>) -> Range {
        Range { low: Some(low.into()), high: Some(high.into()) }
    }

    pub fn ends(&self) -> Option<(&BigInt, &BigInt)> {
        self.low.as_ref().zip(self.high.as_ref())
    }

    pub fn is_natural(&self) -> bool {
        self.low.as_ref().is_some_and(|low| !low.is_negative())
    }

    /// The greatest absolute value.
    pub fn magnitude(&self) -> Option<BigInt> {
        self.ends().map(|(low, high)| low.abs().max(high.abs()))
    }

    pub fn nearest_zero(&self) -> BigInt {
        let raised = self.low.clone().unwrap_or_default().max(BigInt::ZERO);
        self.high.clone().map_or(raised.clone(), |high| high.min(raised))
    }

    pub fn join(&self, other: &Range) -> Range {
        let low = self.low.as_ref().zip(other.low.as_ref()).map(|(a, b)| a.min(b).clone());
        Range {
            low,
            high: self.high.as_ref().zip(other.high.as_ref()).map(|(a, b)| a.max(b).clone()),
        }
    }

    pub fn meet(&self, other: &Range) -> Range {
        let high = [&self.high, &other.high].into_iter().flatten().min().cloned();
        Range { low: self.low.clone().max(other.low.clone()), high }
    }

    pub fn add_multiple(&mut self, other: &Range, factor: &BigInt) {
        let (low, high) = if factor.is_negative() {
            (&other.high, &other.low)
        } else {
            (&other.low, &other.high)
        };
        self.low = self.low.take().zip(low.as_ref()).map(|(total, end)| total + end * factor);
        self.high = self.high.take().zip(high.as_ref()).map(|(total, end)| total + end * factor);
    }

    pub fn product(&self, other: &Range) -> Range {
        if let Some(((a, b), (c, d))) = self.ends().zip(other.ends()) {
            let corners = [a * c, a * d, b * c, b * d];
            return Range {
                low: corners.iter().min().cloned(),
                high: corners.iter().max().cloned(),
            };
        }
        let low = self
            .low
            .as_ref()
            .zip(other.low.as_ref())
            .filter(|_| self.is_natural() && other.is_natural());
        Range { low: low.map(|(a, b)| a * b), high: None }
    }
}
