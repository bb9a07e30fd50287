//! Numeric limits of integers, and of the members of sets of integers.

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::build::*;
use super::rewrite::Simplifier;
use crate::{Interval, Op, Term};

/// The simplifier works out a range for nearly every integer, so it takes the fast kind.
pub type Range = Interval<i128>;

/// The range of a constant, which is unlimited if the constant does not fit.
pub fn constant_range(value: &BigInt) -> Range {
    value.to_i128().map_or(Range::ALL, Range::point)
}

impl Simplifier {
    /// Of a simplified integer, or of the members of a simplified set of integers.
    pub fn range(&mut self, term: &Term) -> Range {
        if let Some(value) = term.as_int() {
            return constant_range(value);
        }
        // The lemmas of the encoding state these limits, and must not be rewritten away.
        if self.unfolding {
            return Range::ALL;
        }
        if let Some(range) = self.ranges.get(term) {
            return *range;
        }
        let stated = self.facts.range(term);
        self.ranges.insert(term.clone(), stated);
        let mut range = stated.meet(&self.range_by_operator(term).unwrap_or_default());
        if term.sort().element().is_some() {
            for cover in self.covers(term) {
                range = range.meet(&self.hull(&cover).unwrap_or_default());
            }
        } else {
            for set in self.containers(term) {
                range = range.meet(&self.range(&set));
            }
        }
        self.ranges.insert(term.clone(), range);
        range
    }

    fn hull(&mut self, terms: &[Term]) -> Option<Range> {
        terms.iter().map(|term| self.range(term)).reduce(|all, next| all.join(&next))
    }

    fn range_by_operator(&mut self, term: &Term) -> Option<Range> {
        Some(match term.as_apply()? {
            (Op::Add, operands) => operands
                .iter()
                .map(|operand| self.range(operand))
                .reduce(|sum, next| sum.plus(&next))?,
            (Op::Multiply, operands) => {
                let factors = operands.iter().map(|operand| self.range(operand));
                let range = factors.reduce(|product, next| product.times(&next))?;
                let is_square = matches!(operands, [a, b] if a == b);
                if is_square { range.meet(&Range::at_least(0)) } else { range }
            }
            (Op::Ite, [_, branches @ ..]) | (Op::Extension, branches) => self.hull(branches)?,
            (Op::Divide, [a, b]) => self.range(a).checked_quotient(&self.range(b))?,
            (Op::Modulo, [a, b]) => self.range(a).checked_modulo(&self.range(b))?,
            (Op::Power, [a, b]) => self.range(a).checked_power(&self.range(b))?,
            (Op::Cardinality, [set]) if self.holds(&make!(Op::Finite, set)) => Range::at_least(0),
            (Op::Size, [sequence]) if self.holds(&sequential(sequence)) => Range::at_least(0),
            (Op::Naturals, _) => Range::at_least(0),
            (Op::PositiveNaturals, _) => Range::at_least(1),
            (Op::Interval, [low, high]) => {
                Range { low: self.range(low).low, high: self.range(high).high }
            }
            _ => return None,
        })
    }
}
