//! The finite part of an infinite or very large type that streams hold, and the assumptions and
//! omissions that this choice brings.

use smol_str::SmolStr;

use super::Data;
use super::stated_numbers::beyond_stated_numbers;
use crate::b::ir::Span;
use crate::translate::Assumption;
use crate::translate::emit::omission::OmissionReason;
use crate::translate::execute::Translator;
use crate::translate::values::Range;
use crate::translate::values::shape::{Position, Shape};
use crate::translate::values::value::MAX_LISTED;

/// The fewest integers that are kept as the indices of a truncated set, unless the settings state a
/// size for it.
const MIN_KEPT_INDICES: u32 = 8;

impl Translator<'_> {
    /// The part of a shape that streams can hold. What is cut off is stated as an assumption.
    pub fn truncated(&mut self, shape: &Shape, name: &SmolStr) -> Shape {
        let is_array = matches!(shape, Shape::Function { total: true, .. } | Shape::Record(_))
            && shape.leaves().is_ok();
        shape.map_integers(|range, position| {
            if position == Position::Index && range.saturating_count() > MAX_LISTED && !is_array {
                self.kept_indices(range, name)
            } else if range.ends().is_none() {
                let around = self.any_integer().join(&Range::point(range.nearest_zero()));
                Range { low: range.low.or(around.low), high: range.high.or(around.high) }
            } else {
                range
            }
        })
    }

    /// The shape of an input for the allowed values. Nothing is valid if a set is cut to a size
    /// that nobody asked for.
    pub fn truncated_input(&mut self, allowed: &Shape, name: &SmolStr, span: Span) -> Shape {
        let shape = self.truncated(allowed, name);
        if shape.layout() != allowed.layout() {
            self.omit_members(name, span);
        }
        shape
    }

    /// The range that stands for all integers, which is stated as an assumption.
    pub fn any_integer(&mut self) -> Range {
        let Data { facts, unbounded_integers, .. } = &self.data;
        let integers = *unbounded_integers.get_or_init(|| {
            beyond_stated_numbers(self.instances, facts, self.data.machine_integers())
        });
        let (low, high) = integers.ends().unwrap_or_default();
        self.assumptions.insert(Assumption::IntegerRange { low, high });
        integers
    }

    /// Records that an input is a set over only a few of the integers that the B allows.
    pub fn omit_members(&mut self, name: &SmolStr, span: Span) {
        if !self.settings().set_sizes.contains_key(name.as_str()) {
            self.omit_values(span, OmissionReason::TruncatedSet(name.clone()));
        }
    }

    /// A few integers of a range, from the one nearest to zero up.
    fn kept_indices(&mut self, range: Range, name: &SmolStr) -> Range {
        let settings = self.settings();
        let stated = settings.set_sizes.get(name.as_str()).copied();
        let count = stated.unwrap_or(settings.default_set_size.max(MIN_KEPT_INDICES)).max(1);
        let low = range.nearest_zero();
        let kept = Range::new(low, low + i128::from(count) - 1).meet(&range);
        let high = kept.high.unwrap_or(low);
        self.assumptions.insert(Assumption::IndexRange { datum: name.clone(), low, high });
        kept
    }
}
