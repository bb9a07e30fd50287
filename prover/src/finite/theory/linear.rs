//! Linear combinations of the theory's numbers.

use num_bigint::BigInt;
use num_traits::{One, Zero};

/// The index of a number in the theory.
pub type Id = usize;

/// Multiples of numbers, in ascending order and none of them zero.
pub type Sum = Vec<(Id, BigInt)>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Linear {
    pub sum: Sum,
    pub constant: BigInt,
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
