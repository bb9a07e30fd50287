//! The part of an infinite or very large type that streams hold, and what the verdicts owe to that
//! choice.

use num_traits::ToPrimitive;
use prover::Op;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::state::structure;
use super::translator::Translator;
use crate::b::ir::{self, Bound, FormulaKind, Span, SymbolKind};
use crate::translate::Assumption;
use crate::translate::OmissionReason;
use crate::translate::instance::{Context, Datum};
use crate::translate::values::range::Range;
use crate::translate::values::shape::Shape;
use crate::translate::values::value::LISTED;

impl Translator<'_> {
    /// The part of a shape that streams can hold. What is cut off is stated as an assumption.
    pub fn bounded(&mut self, shape: &Shape, name: &SmolStr) -> Shape {
        let window = self
            .settings
            .set_sizes
            .get(name.as_str())
            .copied()
            .unwrap_or(self.settings.default_set_size.max(8));
        let is_array = matches!(shape, Shape::Function { total: true, .. } | Shape::Record(_))
            && shape.leaves().is_ok();
        shape.map_integers(false, &mut |range, index| {
            if index && range.count() > LISTED && !is_array {
                let low = range.sample();
                let kept = Range::new(low, low + i128::from(window.max(1)) - 1).meet(range);
                let high = kept.high.unwrap_or(low);
                self.assumptions.insert(Assumption::IndexRange { datum: name.clone(), low, high });
                kept
            } else if range.bounds().is_none() {
                let around = self.any_integer().join(Range::point(range.sample()));
                Range { low: range.low.or(around.low), high: range.high.or(around.high) }
            } else {
                range
            }
        })
    }

    /// The range that stands for all integers, which is stated as an assumption.
    pub fn any_integer(&mut self) -> Range {
        let integers = *self.unbounded_integers.get_or_init(|| self.beyond_stated_bounds());
        let (low, high) = integers.bounds().unwrap_or_default();
        self.assumptions.insert(Assumption::IntegerRange { low, high });
        integers
    }

    /// The shape of an input for the allowed values. Nothing is valid if a set is cut to a size
    /// that nobody asked for.
    pub fn bounded_input(&mut self, allowed: &Shape, name: &SmolStr, span: Span) -> Shape {
        let shape = self.bounded(allowed, name);
        if structure(&shape) != structure(allowed) {
            self.leave_out_members(name, span);
        }
        shape
    }

    /// Notes that an input is a set over only a few of the integers that the B allows.
    pub fn leave_out_members(&mut self, name: &SmolStr, span: Span) {
        if !self.settings.set_sizes.contains_key(name.as_str()) {
            let reason = OmissionReason::TruncatedSet(name.clone());
            self.leave_out_values(span, reason);
        }
    }

    /// One more than MININT..MAXINT and every number in the clauses. Were the model's bound one of
    /// those, an integer without a bound would meet the very invariant that is under test.
    fn beyond_stated_bounds(&self) -> Range {
        let components = self.instances.all.iter().flat_map(|instance| &instance.chain);
        let clauses = components.flat_map(|component| {
            [
                &component.constraints,
                &component.properties,
                &component.invariant,
                &component.assertions,
            ]
        });
        let largest = clauses.flatten().map(largest_number).max().unwrap_or(0);
        let (low, high) = self.sorts.machine_integers.bounds().unwrap_or_default();
        let (mut numbers, mut known) = (vec![low, high, -largest, largest], Known::default());
        for (instance, own) in self.instances.all.iter().enumerate() {
            for (level, component) in own.chain.iter().enumerate() {
                let clauses = [
                    &component.constraints,
                    &component.properties,
                    &component.invariant,
                    &component.assertions,
                ];
                for conjunct in clauses.into_iter().flatten() {
                    self.computed(Context { instance, level }, conjunct, &mut known, &mut numbers);
                }
            }
        }
        numbers.retain(|number| number.unsigned_abs() <= 1 << 64);
        let (least, greatest) =
            (numbers.iter().min().unwrap_or(&low), numbers.iter().max().unwrap_or(&high));
        Range::new(least - 1, greatest + 1)
    }

    /// The value of arithmetic on literals and defined constants. It adds that of each such part to
    /// `numbers`.
    fn computed(
        &self,
        context: Context,
        formula: &ir::Formula,
        known: &mut Known,
        numbers: &mut Vec<i128>,
    ) -> Option<i128> {
        let mut values = |parts: &mut dyn Iterator<Item = &ir::Formula>| {
            let values: Vec<_> =
                parts.map(|part| self.computed(context, part, known, numbers)).collect();
            values.into_iter().collect::<Option<Vec<i128>>>()
        };
        let value = match &formula.kind {
            FormulaKind::Bound(Bound::MaxInt) => self.sorts.machine_integers.high,
            FormulaKind::Bound(Bound::MinInt) => self.sorts.machine_integers.low,
            FormulaKind::Apply(operator, operands) => {
                arithmetic(operator, &values(&mut operands.iter())?)
            }
            FormulaKind::Greater { operands, .. } => values(&mut operands.iter()).and(None),
            FormulaKind::Bind { predicate, body, .. } => {
                values(&mut std::iter::once(&**predicate).chain(body.as_deref())).and(None)
            }
            FormulaKind::Name(name)
                if matches!(
                    name.symbol.kind,
                    SymbolKind::Constant { .. } | SymbolKind::ScalarParameter
                ) =>
            {
                let datum = self.instances.datum(context.instance, name);
                if let Some(value) = known.get(&datum) {
                    return *value;
                }
                known.insert(datum, None);
                let mut definitions = self.definitions(datum).into_iter();
                let value = definitions
                    .find_map(|(context, formula)| self.computed(context, formula, known, numbers));
                known.insert(datum, value);
                value
            }
            _ => None,
        };
        numbers.extend(value);
        value
    }
}

/// The values of the constants met so far.
type Known = FxHashMap<Datum, Option<i128>>;

fn arithmetic(operator: &Op, operands: &[i128]) -> Option<i128> {
    match (operator, operands) {
        (Op::Int(value), _) => value.to_i128(),
        (Op::Negate, [value]) => value.checked_neg(),
        (Op::Add, _) => operands.iter().copied().try_fold(0, i128::checked_add),
        (Op::Multiply, _) => operands.iter().copied().try_fold(1, i128::checked_mul),
        (Op::Subtract, [left, right]) => left.checked_sub(*right),
        (Op::Divide, [left, right]) => left.checked_div(*right),
        (Op::Power, [base, exponent]) => base.checked_pow(u32::try_from(*exponent).ok()?),
        _ => None,
    }
}

/// The largest magnitude among the literals of up to 64 bits.
fn largest_number(formula: &ir::Formula) -> i128 {
    let largest = |parts: &mut dyn Iterator<Item = &ir::Formula>| {
        parts.map(largest_number).max().unwrap_or(0)
    };
    match &formula.kind {
        FormulaKind::Apply(Op::Int(value), _) => value.magnitude().to_u64().map_or(0, i128::from),
        FormulaKind::Apply(_, operands) => largest(&mut operands.iter()),
        FormulaKind::Greater { operands, .. } => largest(&mut operands.iter()),
        FormulaKind::Bind { predicate, body, .. } => {
            largest_number(predicate).max(body.as_deref().map_or(0, largest_number))
        }
        FormulaKind::Name(_)
        | FormulaKind::Before(_)
        | FormulaKind::Bound(_)
        | FormulaKind::Error => 0,
    }
}
