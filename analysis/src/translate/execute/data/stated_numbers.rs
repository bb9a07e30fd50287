//! The numbers that the clauses of a project state or compute, which decide the range that stands
//! for all integers.

use num_traits::ToPrimitive;
use prover::Op;
use rustc_hash::FxHashMap;

use super::facts::Facts;
use crate::b::ir::{self, Bound, Component, FormulaKind, SymbolKind};
use crate::translate::evaluate::names::operands;
use crate::translate::instance::{Context, Datum, Instances};
use crate::translate::values::Range;

/// Numbers beyond this do not widen the range.
const MAX_MAGNITUDE: u128 = 1 << 64;

/// One more than MININT..MAXINT and every number in the clauses. Were the model's bound one of
/// those, an integer without a bound would meet the very invariant that is under test.
pub fn beyond_stated_numbers(
    instances: &Instances,
    facts: &Facts,
    machine_integers: Range,
) -> Range {
    let (low, high) = machine_integers.ends().unwrap_or_default();
    let mut folder = ConstantFolder {
        instances,
        facts,
        machine_integers,
        constants: FxHashMap::default(),
        numbers: vec![low, high],
    };
    for (instance, own) in instances.all.iter().enumerate() {
        for (level, component) in own.chain.iter().enumerate() {
            let Component { constraints, properties, invariant, assertions, .. } = component;
            for conjunct in [constraints, properties, invariant, assertions].into_iter().flatten() {
                let largest = largest_literal(conjunct);
                folder.numbers.extend([-largest, largest]);
                folder.value(Context { instance, level }, conjunct);
            }
        }
    }
    let numbers = folder.numbers.into_iter().filter(|own| own.unsigned_abs() <= MAX_MAGNITUDE);
    let (least, greatest) = numbers.fold((0, 0), |(low, high), own| (own.min(low), own.max(high)));
    Range::new(least - 1, greatest + 1)
}

/// Evaluates arithmetic on literals and defined constants.
struct ConstantFolder<'a> {
    instances: &'a Instances<'a>,
    facts: &'a Facts<'a>,
    machine_integers: Range,
    /// The constants met so far, with their value if they have one.
    constants: FxHashMap<Datum, Option<i128>>,
    /// The value of every part that has one.
    numbers: Vec<i128>,
}

impl ConstantFolder<'_> {
    fn value(&mut self, context: Context, formula: &ir::Formula) -> Option<i128> {
        let operands: Vec<Option<i128>> =
            operands(formula).into_iter().map(|part| self.value(context, part)).collect();
        let value = match &formula.kind {
            FormulaKind::Bound(Bound::MaxInt) => self.machine_integers.high,
            FormulaKind::Bound(Bound::MinInt) => self.machine_integers.low,
            FormulaKind::Apply(operator, _) => {
                arithmetic(operator, &operands.into_iter().collect::<Option<Vec<_>>>()?)
            }
            FormulaKind::Name(name) => match name.symbol.kind {
                SymbolKind::Constant { .. } | SymbolKind::ScalarParameter => {
                    self.constant(self.instances.datum(context.instance, name))
                }
                _ => None,
            },
            _ => None,
        }?;
        self.numbers.push(value);
        Some(value)
    }

    fn constant(&mut self, datum: Datum) -> Option<i128> {
        if let Some(value) = self.constants.get(&datum) {
            return *value;
        }
        // A constant that depends on itself has no value.
        self.constants.insert(datum, None);
        let mut definitions = self.facts.definitions(datum);
        let value = definitions.find_map(|own| self.value(own.context, own.formula));
        self.constants.insert(datum, value);
        value
    }
}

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
fn largest_literal(formula: &ir::Formula) -> i128 {
    match &formula.kind {
        FormulaKind::Apply(Op::Int(value), _) => value.magnitude().to_u64().map_or(0, i128::from),
        _ => operands(formula).into_iter().map(largest_literal).max().unwrap_or(0),
    }
}
