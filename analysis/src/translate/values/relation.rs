//! Relations, functions and sequences, and the sets of them, built on [`Set`].

use std::rc::Rc;

use prover::Arrow;

use super::Range;
use super::budget::Budget;
use super::formula::{Domain, Fold, Formula, Operator};
use super::set::{Set, SetKind, either};
use super::shape::Shape;
use super::value::{Value, every};
use crate::translate::Fallible;
use crate::translate::Obstacle;

/// The most values that may lie on the way in a closure. Its text grows threefold with each.
const MAX_CLOSURE_STOPS: u64 = 8;

/// One half of the pairs of a relation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Domain,
    Range,
}

/// What a restriction does with the pairs that have a half in the given set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Restriction {
    Keep,
    Remove,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extremum {
    Least,
    Greatest,
}

impl Set {
    pub fn domain(&self) -> Fallible<Set> {
        match &self.kind {
            SetKind::Map(domain, _) => Ok(domain.clone()),
            SetKind::Union(left, right) => Ok(left.domain()?.union(&right.domain()?)),
            SetKind::Product(first, second) if second.inhabited()?.always() => Ok(first.clone()),
            _ => self.side(|key, _| key, Value::pair, self.universe.halves().1),
        }
    }

    pub fn codomain(&self) -> Fallible<Set> {
        self.side(
            |_, result| result,
            |result, key| Value::pair(key, result),
            self.universe.halves().0,
        )
    }

    /// A value that `key` is related to, if it is to any. `None` if it is known not to be.
    pub fn apply(&self, key: &Value) -> Fallible<Option<Value>> {
        self.budget().spend()?;
        match &self.kind {
            _ if self.is_known_empty() => Ok(None),
            SetKind::Map(_, apply) => apply(key).map(Some),
            SetKind::Filtered(base, _) if base.functional => base.apply(key),
            SetKind::Union(left, right) => {
                let is_right = right.domain()?.contains(key)?;
                let result = either(&is_right, right.apply(key)?, left.apply(key)?)?;
                result.map_or_else(|| self.sample_result(), Ok).map(Some)
            }
            SetKind::Listed(members) => {
                let case = |(condition, member): &(Formula, Value)| {
                    let (own, result) = member.halves()?;
                    Ok((condition.and(&key.equals(own)?), result.clone()))
                };
                Value::first_of(members.iter().map(case).collect::<Fallible<_>>()?)
            }
            _ => {
                let results = self.universe.halves().1;
                let candidates = if results.count() <= self.effort() {
                    Value::all_of(&results)?
                } else {
                    self.codomain()?.listed_members()?
                };
                let case = |result: Value| {
                    Ok((self.contains(&Value::pair(key.clone(), result.clone()))?, result))
                };
                Value::first_of(candidates.into_iter().map(case).collect::<Fallible<_>>()?)
            }
        }
    }

    /// As [`Set::apply`], with some value of the right shape where there is no result.
    pub fn at(&self, key: &Value) -> Fallible<Value> {
        self.apply(key)?.map_or_else(|| self.sample_result(), Ok)
    }

    pub fn is_function(&self) -> Fallible<Formula> {
        if self.functional {
            return Ok(Formula::truth(true));
        }
        self.fold(Fold::All, &|member| self.at(member.halves()?.0)?.equals(member.halves()?.1))
    }

    pub fn is_injective(&self) -> Fallible<Formula> {
        self.fold(Fold::All, &|one| {
            self.fold(Fold::All, &|other| {
                let (one, other) = (one.halves()?, other.halves()?);
                Ok(one.1.equals(other.1)?.implies(&one.0.equals(other.0)?))
            })
        })
    }

    pub fn inverse(&self) -> Fallible<Set> {
        let swap =
            |pair: &Value| Ok(Value::pair(pair.halves()?.1.clone(), pair.halves()?.0.clone()));
        let relation = self.clone();
        self.image(swap, Some(Rc::new(move |pair| relation.contains(&swap(pair)?))))
    }

    /// A restriction or a subtraction, of the domain or of the range.
    pub fn restricted(&self, side: Side, restriction: Restriction, set: &Set) -> Fallible<Set> {
        if let (SetKind::Map(domain, apply), Side::Domain) = (&self.kind, side) {
            let apply = apply.clone();
            let domain = match restriction {
                Restriction::Keep => domain.intersection(set)?,
                Restriction::Remove => domain.difference(set)?,
            };
            return Set::map(domain, move |key| apply(key));
        }
        let set = set.clone();
        self.filter(move |pair| {
            let (key, result) = pair.halves()?;
            let is_member = set.contains(if side == Side::Domain { key } else { result })?;
            Ok(if restriction == Restriction::Keep { is_member } else { is_member.not() })
        })
    }

    pub fn image_of(&self, set: &Set) -> Fallible<Set> {
        let all = self.restricted(Side::Domain, Restriction::Keep, set)?.codomain()?;
        if set.effort() >= self.effort() {
            return Ok(all);
        }
        let (relation, keys) = (self.clone(), set.clone());
        let test = move |result: &Value| {
            keys.fold(Fold::Some, &|key| {
                relation.contains(&Value::pair(key.clone(), result.clone()))
            })
        };
        all.image(|result| Ok(result.clone()), Some(Rc::new(test)))
    }

    pub fn overridden(&self, other: &Set) -> Fallible<Set> {
        let changed = other.domain()?;
        if !self.functional || !other.functional {
            return Ok(self.restricted(Side::Domain, Restriction::Remove, &changed)?.union(other));
        }
        let (old, new) = (self.clone(), other.clone());
        Set::map(self.domain()?.union(&changed), move |key| {
            let result = either(&changed.contains(key)?, new.apply(key)?, old.apply(key)?)?;
            result.map_or_else(|| new.sample_result(), Ok)
        })
    }

    /// The function with the same domain whose result at `key` is `result`.
    pub fn updated(&self, key: Value, result: Value) -> Fallible<Set> {
        let old = self.clone();
        Set::map(self.domain()?, move |index| {
            Value::choose(&index.equals(&key)?.settled(), &result, &old.at(index)?)
        })
    }

    /// This relation, then `next`.
    pub fn composed(&self, next: &Set) -> Fallible<Set> {
        let (first, next) = (self.clone(), next.clone());
        if next.is_known_empty() {
            return Ok(Set::empty(self.budget()));
        }
        if next.functional {
            let joined = first.restricted(Side::Range, Restriction::Keep, &next.domain()?)?;
            if first.functional {
                return Set::map(joined.domain()?, move |key| next.at(&first.at(key)?));
            }
            return joined.image(
                move |pair| Ok(Value::pair(pair.halves()?.0.clone(), next.at(pair.halves()?.1)?)),
                None,
            );
        }
        let ((sources, reached), (left, targets)) =
            (first.universe.halves(), next.universe.halves());
        let middles = Set::whole(self.budget(), &reached.meet(&left));
        let is_dense = middles.effort() <= first.effort();
        let candidates = if is_dense {
            Set::whole(self.budget(), &Shape::pair(sources, targets))
        } else {
            first.domain()?.times(&next.codomain()?)
        };
        candidates.filter(move |pair| {
            let (from, to) = pair.halves()?;
            let goes_on = |middle: &Value| next.contains(&Value::pair(middle.clone(), to.clone()));
            if is_dense {
                return middles.fold(Fold::Some, &|middle| {
                    Ok(first
                        .contains(&Value::pair(from.clone(), middle.clone()))?
                        .and(&goes_on(middle)?))
                });
            }
            first
                .image_of(&Set::listed(first.budget(), vec![from.clone()]))?
                .fold(Fold::Some, &goes_on)
        })
    }

    /// The transitive closure, by Warshall's rule.
    pub fn closure(&self) -> Fallible<Set> {
        let (from, to) = self.universe.halves();
        let stops = from.meet(&to);
        if stops.count() > MAX_CLOSURE_STOPS {
            return Err(Obstacle::LargeClosure { limit: MAX_CLOSURE_STOPS }.into());
        }
        Value::all_of(&stops)?.into_iter().try_fold(self.clone(), |shorter, stop| {
            Set::whole(self.budget(), &self.universe).filter(move |pair| {
                let (from, to) = pair.halves()?;
                let joins = |from: &Value, to: &Value| {
                    shorter.contains(&Value::pair(from.clone(), to.clone()))
                };
                Ok(joins(from, to)?.or(&joins(from, &stop)?.and(&joins(&stop, to)?)))
            })
        })
    }

    pub fn identity(&self) -> Fallible<Set> {
        Set::map(self.clone(), |key| Ok(key.clone()))
    }

    pub fn subsets(&self) -> Set {
        let (base, universe) = (self.clone(), Shape::set(self.universe.clone()));
        Set::intensional(self.budget(), universe, Formula::truth(true), move |subset| {
            subset.set()?.within(&base)
        })
    }

    pub fn non_empty_subsets(&self) -> Fallible<Set> {
        let (base, universe) = (self.clone(), Shape::set(self.universe.clone()));
        Ok(Set::intensional(self.budget(), universe, self.inhabited()?, move |subset| {
            let subset = subset.set()?;
            Ok(subset.within(&base)?.and(&subset.inhabited()?))
        }))
    }

    pub fn relations(&self, target: &Set, arrow: Arrow) -> Fallible<Set> {
        let (source, target) = (self.clone(), target.clone());
        let (from, to) = (source.universe.clone(), target.universe.clone());
        let universe = match arrow.functional {
            true => Shape::function(from, to, arrow.total && source.full),
            false => Shape::set(Shape::pair(from, to)),
        };
        // Where no formula says whether there is such a relation, a free variable stands in, which
        // makes `inhabited` search for one.
        let exists = source
            .has_relation_to(&target, arrow)
            .unwrap_or_else(|_| self.budget().fresh_variable(&Domain::BOOL));
        Ok(Set::intensional(self.budget(), universe, exists, move |relation| {
            let relation = relation.set()?;
            let check = |wanted: bool, test: &dyn Fn() -> Fallible<Formula>| {
                if wanted { test() } else { Ok(Formula::truth(true)) }
            };
            every([
                check(arrow.functional, &|| relation.is_function()),
                check(arrow.total, &|| source.within(&relation.domain()?)),
                relation.fold(Fold::All, &|pair| {
                    Ok(source
                        .contains(pair.halves()?.0)?
                        .settled()
                        .and(&target.contains(pair.halves()?.1)?))
                }),
                check(arrow.injective, &|| relation.is_injective()),
                check(arrow.surjective, &|| target.within(&relation.codomain()?)),
            ])
        }))
    }

    /// The sequences over this set. Of `arrow`, `total` asks for one that is not empty.
    pub fn sequences(&self, arrow: Arrow) -> Fallible<Set> {
        let elements = self.clone();
        let longest =
            Some(self.universe.count()).filter(|&count| arrow.injective && count < u64::MAX);
        let positions = Shape::integers(Range { low: Some(1), high: longest.map(i128::from) });
        let exists = if arrow.total { self.inhabited()? } else { Formula::truth(true) };
        let inner = Arrow { functional: true, total: false, ..arrow };
        Ok(Set::intensional(
            self.budget(),
            Shape::function(positions, self.universe.clone(), false),
            exists,
            move |value| {
                let sequence = value.set()?;
                let typed = Set::whole(elements.budget(), &Shape::integers(Range::ALL))
                    .relations(&elements, inner)?
                    .contains(value)?;
                every([
                    sequence.is_sequence(),
                    Ok(typed),
                    if arrow.total { sequence.inhabited() } else { Ok(Formula::truth(true)) },
                ])
            },
        ))
    }

    pub fn is_sequence(&self) -> Fallible<Formula> {
        let (positions, one) = (self.domain()?, Formula::integer(1));
        if matches!(&positions.kind, SetKind::Interval(low, _) if low.known() == Some(1)) {
            return self.is_function();
        }
        if !matches!(positions.kind, SetKind::Interval(..))
            && positions.universe.range().high.is_none()
        {
            return Err(Obstacle::InfiniteSequence.into());
        }
        let unbroken = positions.fold(Fold::All, &|position| {
            let position = position.scalar()?;
            let follows = one
                .at_most(&position)
                .settled()
                .and(&positions.contains(&position.minus(&one).into())?);
            Ok(position.equals(&one).or(&follows))
        });
        every([self.is_function(), unbroken])
    }

    /// The sequence of `length` elements, each given by its position.
    pub fn sequence(
        budget: &Budget,
        length: Formula,
        element: impl Fn(Formula) -> Fallible<Value> + 'static,
    ) -> Fallible<Set> {
        Set::map(Set::interval(budget, Formula::integer(1), length), move |position| {
            element(position.scalar()?)
        })
    }

    pub fn concatenated(&self, other: &Set) -> Fallible<Set> {
        let (front, back, length) = (self.clone(), other.clone(), self.cardinal()?);
        Set::sequence(self.budget(), length.plus(&other.cardinal()?), move |position| {
            let (early, late) = (
                front.apply(&position.clone().into())?,
                back.apply(&position.minus(&length).into())?,
            );
            let element = either(&position.at_most(&length), early, late)?;
            element.map_or_else(|| front.sample_result_with(&back), Ok)
        })
    }

    /// The part of a sequence that follows its first `skipped` elements and has `length` elements.
    pub fn slice(&self, skipped: Formula, length: Formula) -> Fallible<Set> {
        if self.is_known_empty() {
            return Ok(Set::empty(self.budget()));
        }
        let whole = self.clone();
        let length =
            length.clamped(Range { low: None, high: self.universe.halves().0.range().high });
        Set::sequence(self.budget(), length, move |position| {
            whole.at(&position.plus(&skipped).into())
        })
    }

    /// The least or greatest member of a set of integers that is not empty.
    pub fn extremum(&self, which: Extremum) -> Fallible<Formula> {
        let range = self.universe.range();
        // The fold starts from the other end of the universe.
        let (fold, start): (fn(i128) -> Fold, _) = match which {
            Extremum::Least => (Fold::Least, range.high),
            Extremum::Greatest => (Fold::Greatest, range.low),
        };
        match &self.kind {
            SetKind::Interval(low, high) => {
                Ok(if which == Extremum::Least { low } else { high }.clone())
            }
            SetKind::Listed(members) if members.iter().all(|(condition, _)| condition.always()) => {
                self.fold(fold(0), &Value::scalar)
            }
            _ => self.fold(fold(start.ok_or(Obstacle::UnboundedExtremum)?), &Value::scalar),
        }
    }

    /// Some fixed value of the shape of the results of two relations.
    pub(super) fn sample_result_with(&self, other: &Set) -> Fallible<Value> {
        Value::sample(self.budget(), &self.universe.join(&other.universe).halves().1)
    }

    /// Some fixed value of the shape of the results.
    fn sample_result(&self) -> Fallible<Value> {
        Value::sample(self.budget(), &self.universe.halves().1)
    }

    /// Whether some relation from this set to `target` has the properties of `arrow`.
    fn has_relation_to(&self, target: &Set, arrow: Arrow) -> Fallible<Formula> {
        let mut needs = Vec::new();
        if arrow.total {
            needs.push(target.inhabited()?.or(&self.inhabited()?.not()));
            if arrow.injective {
                needs.push(self.cardinal()?.at_most(&target.cardinal()?));
            }
        }
        if arrow.surjective {
            needs.push(match arrow.functional {
                true => self.cardinal()?.compare(Operator::GreaterEqual, &target.cardinal()?),
                false => self.inhabited()?.or(&target.inhabited()?.not()),
            });
        }
        Ok(Formula::all(needs))
    }

    /// One side of the pairs. `join` rebuilds a pair from a value of that side and one of the
    /// other, of shape `other`.
    fn side(
        &self,
        pick: for<'a> fn(&'a Value, &'a Value) -> &'a Value,
        join: fn(Value, Value) -> Value,
        other: Shape,
    ) -> Fallible<Set> {
        let relation = self.clone();
        let searched = other.count() < self.effort();
        let test = move |value: &Value| {
            Set::whole(relation.budget(), &other)
                .fold(Fold::Some, &|rest| relation.contains(&join(value.clone(), rest.clone())))
        };
        let half = move |pair: &Value| Ok(pick(pair.halves()?.0, pair.halves()?.1).clone());
        self.image(half, searched.then(|| Rc::new(test) as _))
    }
}
