//! B's operators on values, and the conditions under which each is defined.

use num_traits::ToPrimitive;
use prover::{Arrow, Op};

use super::scope::Scope;
use crate::b::ir;
use crate::translate::Obstacle;
use crate::translate::values::Range;
use crate::translate::values::budget::Budget;
use crate::translate::values::formula::{Fold, Formula, Operator};
use crate::translate::values::relation::{Extremum, Restriction, Side};
use crate::translate::values::set::Set;
use crate::translate::values::shape::Shape;
use crate::translate::values::value::{Value, every};
use crate::translate::{Fallible, Untranslatable};

/// The highest power of a relation that `iterate` is unfolded to.
const MAX_ITERATE: i128 = 16;

/// Whether an operator is not defined everywhere, so that [`is_defined`] has a condition for it.
pub fn is_partial(operator: &Op) -> bool {
    use Op::*;
    let of_numbers = matches!(operator, Divide | Remainder | Modulo | Power | Minimum | Maximum);
    let of_sets = matches!(operator, Apply | Iterate | IntersectionOf | ToRelation | Permutations);
    let of_sequences =
        matches!(operator, Size | Reverse | Append | Prepend | Concatenate | Flatten);
    let of_parts = matches!(operator, Head | Last | Front | Tail | Take | Drop);
    of_numbers || of_sets || of_sequences || of_parts
}

/// Whether the result can leave MININT..MAXINT although the operands do not.
pub fn can_overflow(operator: &Op) -> bool {
    use Op::*;
    matches!(operator, Int(_) | Negate | Add | Subtract | Multiply | Divide | Power)
}

/// The condition under which an operator is well defined on these operands.
pub fn is_defined(operator: &Op, values: &[Value]) -> Fallible<Formula> {
    let (scalar, set) = (|index: usize| values[index].scalar(), |index: usize| values[index].set());
    let at_least = |least, index| {
        Ok(scalar(index)?.compare(Operator::GreaterEqual, &Formula::integer(least)).settled())
    };
    Ok(match operator {
        Op::Divide | Op::Remainder => scalar(1)?.equals(&Formula::integer(0)).not(),
        Op::Modulo => every([at_least(0, 0), at_least(1, 1)])?,
        Op::Power | Op::Iterate => at_least(0, 1)?,
        Op::Apply => every([set(0)?.domain()?.contains(&values[1]), set(0)?.is_function()])?,
        Op::Minimum | Op::Maximum | Op::IntersectionOf => set(0)?.inhabited()?,
        Op::Size | Op::Reverse | Op::Append => set(0)?.is_sequence()?,
        Op::Flatten => every([
            set(0)?.is_sequence(),
            set(0)?.fold(Fold::All, &|part| part.halves()?.1.set()?.is_sequence()),
        ])?,
        Op::ToRelation => set(0)?.is_function()?,
        Op::Permutations => finite(&set(0)?)?,
        Op::Prepend => set(1)?.is_sequence()?,
        Op::Concatenate => every([set(0)?.is_sequence(), set(1)?.is_sequence()])?,
        Op::Head | Op::Last | Op::Front | Op::Tail => {
            every([set(0)?.is_sequence(), set(0)?.inhabited()])?
        }
        Op::Take | Op::Drop => every([
            set(0)?.is_sequence(),
            at_least(0, 1),
            Ok(scalar(1)?.at_most(&set(0)?.cardinal()?)),
        ])?,
        _ => Formula::truth(true),
    })
}

impl Scope {
    /// Applies an operator that evaluates all its operands. Outside its conditions the result is
    /// some fixed value.
    pub fn operate(
        &self,
        operator: &Op,
        values: &[Value],
        formula: &ir::Formula,
    ) -> Fallible<Value> {
        let value = |index: usize| values.get(index).ok_or_else(Untranslatable::ill_typed);
        let (scalar, set) = (|index| value(index)?.scalar(), |index| value(index)?.set());
        let arithmetic = |operator| {
            let result = values.iter().skip(1).try_fold(scalar(0)?, |left, right| {
                Fallible::Ok(left.arithmetic(operator, &right.scalar()?))
            });
            result.map(Value::from)
        };
        let at = |function: Set, key: &Value| {
            function
                .apply(key)?
                .map_or_else(|| Value::sample(self.budget(), &self.shape_of(&formula.sort)?), Ok)
        };
        let label = |index: &u32| {
            value(0)?
                .fields()?
                .get(*index as usize)
                .map(|(name, _)| name.clone())
                .ok_or_else(Untranslatable::ill_typed)
        };
        let labelled = |sort: Option<&prover::Sort>| -> Fallible<Vec<(String, Value)>> {
            let fields =
                sort.and_then(prover::Sort::fields).ok_or_else(Untranslatable::ill_typed)?;
            Ok(fields
                .iter()
                .map(|(name, _)| name.to_string())
                .zip(values.iter().cloned())
                .collect())
        };
        Ok(match operator {
            Op::Bool(value) => Formula::truth(*value).into(),
            Op::Int(value) => {
                Formula::integer(value.to_i128().ok_or(Obstacle::HugeInteger)?).into()
            }
            Op::String(text) => Value::Text(Some(text.as_str().into())),
            Op::Element(index) => self.element(&formula.sort, *index)?,
            Op::Not => scalar(0)?.not().into(),
            Op::Equal => value(0)?.equals(value(1)?)?.into(),
            Op::Less => scalar(0)?.compare(Operator::Less, &scalar(1)?).into(),
            Op::LessEqual => scalar(0)?.at_most(&scalar(1)?).into(),
            Op::Negate => scalar(0)?.negate().into(),
            Op::Add => arithmetic(Operator::Add)?,
            Op::Subtract => arithmetic(Operator::Subtract)?,
            Op::Multiply => arithmetic(Operator::Multiply)?,
            Op::Divide => arithmetic(Operator::Divide)?,
            Op::Modulo | Op::Remainder => arithmetic(Operator::Remainder)?,
            Op::Power => arithmetic(Operator::Power)?,
            Op::Real(_) | Op::ToReal | Op::Floor | Op::Ceiling => {
                return Err(Obstacle::Reals.into());
            }
            Op::Pair => Value::pair(value(0)?.clone(), value(1)?.clone()),
            Op::First => value(0)?.halves()?.0.clone(),
            Op::Second => value(0)?.halves()?.1.clone(),
            Op::Record => Value::Record(labelled(Some(&formula.sort))?.into()),
            Op::Field(index) => value(0)?.field(&label(index)?)?,
            Op::WithField(index) => {
                let (changed, new) = (label(index)?, value(1)?);
                Value::record(value(0)?.fields()?, |name, old| {
                    Ok(if name == changed { new } else { old }.clone())
                })?
            }
            Op::Records => records(self.budget(), labelled(formula.sort.element())?)?.into(),
            Op::Member => set(1)?.contains(value(0)?)?.into(),
            Op::Subset => set(0)?.within(&set(1)?)?.into(),
            Op::StrictSubset => {
                set(0)?.within(&set(1)?)?.and(&set(1)?.within(&set(0)?)?.not()).into()
            }
            Op::Finite => finite(&set(0)?)?.into(),
            Op::Cardinality | Op::Size => set(0)?.cardinal()?.into(),
            Op::Minimum => set(0)?.extremum(Extremum::Least)?.into(),
            Op::Maximum => set(0)?.extremum(Extremum::Greatest)?.into(),
            Op::Apply => at(set(0)?, value(1)?)?,
            Op::Head => at(set(0)?, &Formula::integer(1).into())?,
            Op::Last => at(set(0)?, &set(0)?.cardinal()?.into())?,
            _ => self.build_set(operator, values, formula)?.into(),
        })
    }

    /// The operators whose result is a set.
    fn build_set(&self, operator: &Op, values: &[Value], formula: &ir::Formula) -> Fallible<Set> {
        let value = |index: usize| values.get(index).ok_or_else(Untranslatable::ill_typed);
        let (scalar, set) = (|index| value(index)?.scalar(), |index| value(index)?.set());
        let budget = self.budget();
        let from = |low| Set::whole(budget, &Shape::integers(Range::at_least(low)));
        let universe =
            || self.shape_of(formula.sort.element().ok_or_else(Untranslatable::ill_typed)?);
        let identity = || Set::whole(budget, &universe()?.halves().0).identity();
        let (zero, one) = (Formula::integer(0), Formula::integer(1));
        match operator {
            Op::Universe => Ok(Set::whole(budget, &universe()?)),
            Op::Naturals => Ok(from(0)),
            Op::PositiveNaturals => Ok(from(1)),
            Op::Extension => Ok(Set::listed(budget, values.to_vec())),
            Op::Interval => Ok(Set::interval(budget, scalar(0)?, scalar(1)?)),
            Op::Union => Ok(set(0)?.union(&set(1)?)),
            Op::Intersection => set(0)?.intersection(&set(1)?),
            Op::Difference => set(0)?.difference(&set(1)?),
            Op::Product => Ok(set(0)?.times(&set(1)?)),
            Op::Subsets { finite: only_finite, non_empty } => {
                let base = set(0)?;
                let subsets = if *non_empty { base.non_empty_subsets()? } else { base.subsets() };
                if *only_finite && !base.universe.is_finite() {
                    subsets.filter(|subset| finite(&subset.set()?))
                } else {
                    Ok(subsets)
                }
            }
            Op::UnionOf => set(0)?.general_union(),
            Op::IntersectionOf => set(0)?.general_intersection(),
            Op::Relations(arrow) => set(0)?.relations(&set(1)?, *arrow),
            Op::Domain => set(0)?.domain(),
            Op::Range => set(0)?.codomain(),
            Op::Inverse => set(0)?.inverse(),
            Op::Identity => set(0)?.identity(),
            Op::Image => set(0)?.image_of(&set(1)?),
            Op::Compose => set(0)?.composed(&set(1)?),
            Op::DirectProduct => {
                let same_key = |pairs: &Value| {
                    pairs.halves()?.0.halves()?.0.equals(pairs.halves()?.1.halves()?.0)
                };
                set(0)?
                    .times(&set(1)?)
                    .filter(same_key)?
                    .image(|pairs| crossed(pairs, |key, _| key), None)
            }
            Op::ParallelProduct => {
                set(0)?.times(&set(1)?).image(|pairs| crossed(pairs, Value::pair), None)
            }
            Op::FirstProjection => {
                Set::map(set(0)?.times(&set(1)?), |pair| Ok(pair.halves()?.0.clone()))
            }
            Op::SecondProjection => {
                Set::map(set(0)?.times(&set(1)?), |pair| Ok(pair.halves()?.1.clone()))
            }
            Op::DomainRestriction => set(1)?.restricted(Side::Domain, Restriction::Keep, &set(0)?),
            Op::DomainSubtraction => {
                set(1)?.restricted(Side::Domain, Restriction::Remove, &set(0)?)
            }
            Op::RangeRestriction => set(0)?.restricted(Side::Range, Restriction::Keep, &set(1)?),
            Op::RangeSubtraction => set(0)?.restricted(Side::Range, Restriction::Remove, &set(1)?),
            Op::Override => set(0)?.overridden(&set(1)?),
            Op::Iterate => match scalar(1)?.known() {
                Some(times @ 1..=MAX_ITERATE) => {
                    (1..times).try_fold(set(0)?, |power, _| power.composed(&set(0)?))
                }
                Some(0) => identity(),
                _ => Err(Obstacle::LargeIterate { limit: MAX_ITERATE }.into()),
            },
            Op::Closure => set(0)?.closure(),
            Op::ReflexiveClosure => Ok(identity()?.union(&set(0)?.closure()?)),
            Op::ToFunction => {
                let (relation, budget) = (set(0)?, budget.clone());
                Set::map(relation.domain()?, move |key| {
                    Ok(relation.image_of(&Set::listed(&budget, vec![key.clone()]))?.into())
                })
            }
            Op::ToRelation => {
                let budget = budget.clone();
                let spread = move |pair: &Value| {
                    Ok(Set::listed(&budget, vec![pair.halves()?.0.clone()])
                        .times(&pair.halves()?.1.set()?)
                        .into())
                };
                set(0)?.image(spread, None)?.general_union()
            }
            Op::Sequence => Ok(listed_sequence(budget, values)),
            Op::Sequences { injective, non_empty } => set(0)?.sequences(Arrow {
                injective: *injective,
                total: *non_empty,
                ..Arrow::RELATION
            }),
            Op::Permutations => {
                set(0)?.sequences(Arrow { injective: true, surjective: true, ..Arrow::RELATION })
            }
            Op::Front => set(0)?.slice(zero, set(0)?.cardinal()?.minus(&one)),
            Op::Tail => set(0)?.slice(one.clone(), set(0)?.cardinal()?.minus(&one)),
            Op::Take => set(0)?.slice(zero, scalar(1)?),
            Op::Drop => set(0)?.slice(scalar(1)?, set(0)?.cardinal()?.minus(&scalar(1)?)),
            Op::Reverse => {
                let (sequence, length) = (set(0)?, set(0)?.cardinal()?);
                Set::sequence(budget, length.clone(), move |position| {
                    sequence.at(&length.plus(&one).minus(&position).into())
                })
            }
            Op::Concatenate => set(0)?.concatenated(&set(1)?),
            Op::Prepend => listed_sequence(budget, &values[..1]).concatenated(&set(1)?),
            Op::Append => set(0)?.concatenated(&listed_sequence(budget, &values[1..])),
            Op::Flatten => concatenation(budget, &set(0)?),
            Op::Opaque(name) => Err(Obstacle::OpaqueOperator(name.clone()).into()),
            _ => Err(Obstacle::UnknownOperator.into()),
        }
    }
}

fn listed_sequence(budget: &Budget, elements: &[Value]) -> Set {
    Set::listed(
        budget,
        (1..)
            .zip(elements)
            .map(|(position, element)| {
                Value::pair(Formula::integer(position).into(), element.clone())
            })
            .collect(),
    )
}

/// `conc` of a sequence of sequences.
fn concatenation(budget: &Budget, parts: &Set) -> Fallible<Set> {
    let mut whole = Set::empty(budget);
    for position in Value::all_of(&parts.universe.halves().0)? {
        let present = parts.domain()?.contains(&position)?.settled();
        let part = Set::choose(&present, &parts.at(&position)?.set()?, &Set::empty(budget))?;
        whole = whole.concatenated(&part)?;
    }
    Ok(whole)
}

fn finite(set: &Set) -> Fallible<Formula> {
    if set.universe.is_finite() {
        Ok(Formula::truth(true))
    } else {
        Err(Obstacle::UnboundedFiniteness.into())
    }
}

/// From `(a |-> b) |-> (c |-> d)`, the pair of `keys(a, c)` and `b |-> d`.
fn crossed(pairs: &Value, keys: fn(Value, Value) -> Value) -> Fallible<Value> {
    let ((a, b), (c, d)) = (pairs.halves()?.0.halves()?, pairs.halves()?.1.halves()?);
    Ok(Value::pair(keys(a.clone(), c.clone()), Value::pair(b.clone(), d.clone())))
}

/// The set `struct(...)` of records, from the set of each field.
fn records(budget: &Budget, fields: Vec<(String, Value)>) -> Fallible<Set> {
    let fields = fields
        .into_iter()
        .map(|(name, set)| Ok((name, set.set()?)))
        .collect::<Fallible<Vec<_>>>()?;
    if fields.iter().any(|(_, set)| set.is_known_empty()) {
        return Ok(Set::empty(budget));
    }
    let universe = Shape::Record(
        fields.iter().map(|(name, set)| (name.clone(), set.universe.clone())).collect(),
    );
    if fields.iter().all(|(_, set)| set.full) {
        return Ok(Set::whole(budget, &universe));
    }
    let inhabited = every(fields.iter().map(|(_, set)| set.inhabited()))?;
    Ok(Set::intensional(budget, universe, inhabited, move |record| {
        every(fields.iter().map(|(name, set)| set.contains(&record.field(name)?)))
    }))
}
