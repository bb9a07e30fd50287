//! Sets, kept as the way they were made: each can tell whether it holds a value and can fold over
//! its members.

use std::cell::Cell;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::formula::{Fold, Formula, Operator, Sort};
use super::range::Range;
use super::shape::Shape;
use super::value::{Value, every};
use crate::translate::Fallible;
use crate::translate::Obstacle;

#[derive(Clone)]
pub struct Set(Rc<Node>);

pub struct Node {
    pub kind: Kind,
    /// Covers every member.
    pub universe: Shape,
    /// Whether this is known to be a function.
    pub functional: bool,
    /// Whether this is known to hold its whole universe.
    pub full: bool,
}

pub type Test = Rc<dyn Fn(&Value) -> Fallible<Formula>>;
pub type Mapping = Rc<dyn Fn(&Value) -> Fallible<Value>>;

pub enum Kind {
    /// All of the universe.
    Whole,
    Interval(Formula, Formula),
    /// Each value whose condition holds.
    Listed(Vec<(Formula, Value)>),
    Product(Set, Set),
    Union(Set, Set),
    /// The members of a set that pass a test.
    Filtered(Set, Test),
    /// The function with this domain and these results.
    Map(Set, Mapping),
    /// The results of a mapping over a set, and a direct test of membership if there is one.
    Image(Set, Mapping, Option<Test>),
    /// A set with its own test of membership, and whether it has a member.
    Space(Test, Formula),
}

impl std::ops::Deref for Set {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.0
    }
}

impl Set {
    pub fn empty() -> Set {
        Set::guarded(Vec::new())
    }

    pub fn whole(shape: &Shape) -> Set {
        if *shape == Shape::Nothing {
            Set::empty()
        } else {
            Set::new(Kind::Whole, shape.clone(), false, true)
        }
    }

    pub fn interval(low: Formula, high: Formula) -> Set {
        let universe = Shape::integers(Range { low: low.range().low, high: high.range().high });
        let full = low.known().and(high.known()).is_some();
        Set::new(Kind::Interval(low, high), universe, false, full)
    }

    pub fn listed(members: Vec<Value>) -> Set {
        Set::guarded(members.into_iter().map(|member| (Formula::truth(true), member)).collect())
    }

    pub fn guarded(mut members: Vec<(Formula, Value)>) -> Set {
        members.retain(|(condition, _)| !condition.never());
        let universe =
            members.iter().fold(Shape::Nothing, |shape, (_, member)| shape.join(&member.shape()));
        let keys: Option<Vec<&Value>> =
            members.iter().map(|(_, member)| Some(member.halves().ok()?.0)).collect();
        let functional = keys.is_some_and(|keys| keys.len() < 2 || known_apart(keys.into_iter()));
        let full = members.len() as u64 == universe.count()
            && members.iter().all(|(condition, _)| condition.always())
            && known_apart(members.iter().map(|(_, member)| member));
        Set::new(Kind::Listed(members), universe, functional, full)
    }

    pub fn map(domain: Set, apply: impl Fn(&Value) -> Fallible<Value> + 'static) -> Fallible<Set> {
        if domain.is_void() {
            return Ok(Set::empty());
        }
        let universe = Shape::pair(
            domain.universe.clone(),
            apply(&Value::unknown(&domain.universe)?)?.shape(),
        );
        Ok(Set::new(Kind::Map(domain, Rc::new(apply)), universe, true, false))
    }

    /// The results of `apply` on the members. `test`, if given, tells whether a value is one of
    /// them.
    pub fn image(
        &self,
        apply: impl Fn(&Value) -> Fallible<Value> + 'static,
        test: Option<Test>,
    ) -> Fallible<Set> {
        if let Kind::Listed(members) = &self.kind {
            let results =
                members.iter().map(|(condition, member)| Ok((condition.clone(), apply(member)?)));
            return Ok(Set::guarded(results.collect::<Fallible<_>>()?));
        }
        if self.is_void() {
            return Ok(Set::empty());
        }
        let universe = apply(&Value::unknown(&self.universe)?)?.shape();
        Ok(Set::new(Kind::Image(self.clone(), Rc::new(apply), test), universe, false, false))
    }

    pub fn space(
        universe: Shape,
        inhabited: Formula,
        test: impl Fn(&Value) -> Fallible<Formula> + 'static,
    ) -> Set {
        Set::new(Kind::Space(Rc::new(test), inhabited), universe, false, false)
    }

    pub fn filter(&self, test: impl Fn(&Value) -> Fallible<Formula> + 'static) -> Fallible<Set> {
        match &self.kind {
            Kind::Listed(members) => {
                let kept = members.iter().map(|(condition, member)| {
                    Ok((condition.and(&test(member)?.settled()), member.clone()))
                });
                Ok(Set::guarded(kept.collect::<Fallible<_>>()?))
            }
            Kind::Map(domain, apply) => {
                let result = apply.clone();
                let test: Test = Rc::new(move |key| test(&Value::pair(key.clone(), result(key)?)));
                let domain = Set::new(
                    Kind::Filtered(domain.clone(), test),
                    domain.universe.clone(),
                    false,
                    false,
                );
                Ok(Set::new(Kind::Map(domain, apply.clone()), self.universe.clone(), true, false))
            }
            _ => Ok(Set::new(
                Kind::Filtered(self.clone(), Rc::new(test)),
                self.universe.clone(),
                self.functional,
                false,
            )),
        }
    }

    pub fn times(&self, other: &Set) -> Set {
        let universe = Shape::pair(self.universe.clone(), other.universe.clone());
        match &other.kind {
            _ if universe == Shape::Nothing => Set::empty(),
            Kind::Listed(members) if members.len() == 1 && members[0].0.always() => {
                let result = members[0].1.clone();
                let full = self.full && other.full;
                Set::new(
                    Kind::Map(self.clone(), Rc::new(move |_| Ok(result.clone()))),
                    universe,
                    true,
                    full,
                )
            }
            _ => Set::new(
                Kind::Product(self.clone(), other.clone()),
                universe,
                false,
                self.full && other.full,
            ),
        }
    }

    pub fn union(&self, other: &Set) -> Set {
        match (&self.kind, &other.kind) {
            _ if other.covered_by(self) => self.clone(),
            _ if self.covered_by(other) => other.clone(),
            (Kind::Listed(left), Kind::Listed(right)) => {
                Set::guarded([left.clone(), right.clone()].concat())
            }
            _ => Set::new(
                Kind::Union(self.clone(), other.clone()),
                self.universe.join(&other.universe),
                false,
                false,
            ),
        }
    }

    pub fn intersection(&self, other: &Set) -> Fallible<Set> {
        if let (Kind::Interval(a, b), Kind::Interval(c, d)) = (&self.kind, &other.kind) {
            return Ok(Set::interval(
                a.arithmetic(Operator::Max, c),
                b.arithmetic(Operator::Min, d),
            ));
        }
        let (small, large) = if other.effort() < self.effort() {
            (other, self.clone())
        } else {
            (self, other.clone())
        };
        small.filter(move |member| large.contains(member))
    }

    pub fn difference(&self, other: &Set) -> Fallible<Set> {
        let other = other.clone();
        self.filter(move |member| Ok(other.contains(member)?.not()))
    }

    pub fn choose(condition: &Formula, then: &Set, otherwise: &Set) -> Fallible<Set> {
        if then.is(otherwise)
            || (then.full && otherwise.full && then.universe == otherwise.universe)
        {
            return Ok(then.clone());
        }
        if let (Kind::Interval(a, b), Kind::Interval(c, d)) = (&then.kind, &otherwise.kind) {
            return Ok(Set::interval(
                Formula::choose(condition, a, c),
                Formula::choose(condition, b, d),
            ));
        }
        let (condition, a, b) = (condition.clone(), then.clone(), otherwise.clone());
        if a.functional && b.functional {
            return Set::map(Set::choose(&condition, &a.domain()?, &b.domain()?)?, move |key| {
                either(&condition, a.apply(key)?, b.apply(key)?, || {
                    a.universe.join(&b.universe).halves().1
                })
            });
        }
        let universe = a.universe.join(&b.universe);
        if universe.count() > a.effort().saturating_add(b.effort()) {
            let opposite = condition.not();
            return Ok(a
                .filter(move |_| Ok(condition.clone()))?
                .union(&b.filter(move |_| Ok(opposite.clone()))?));
        }
        Set::whole(&universe).filter(move |member| {
            Ok(Formula::choose(&condition, &a.contains(member)?, &b.contains(member)?))
        })
    }

    /// Whether this is known to have no member.
    pub fn is_void(&self) -> bool {
        self.universe == Shape::Nothing
    }

    /// The shape of this set as a value.
    pub fn shape(&self) -> Shape {
        if !self.functional {
            return Shape::set(self.universe.clone());
        }
        let (from, to) = self.universe.halves();
        let total = self.domain().is_ok_and(|domain| domain.full && domain.universe == from);
        Shape::function(from, to, total)
    }

    pub fn contains(&self, value: &Value) -> Fallible<Formula> {
        spend()?;
        match &self.kind {
            Kind::Whole
                if matches!(self.universe, Shape::Scalar(_))
                    && self.universe.range() != Range::ALL =>
            {
                let scalar = value.scalar()?;
                let integer = scalar.domain.sort == Sort::Integer;
                Ok(if integer {
                    scalar.within(self.universe.range())
                } else {
                    Formula::truth(true)
                })
            }
            Kind::Whole => value.fits(&self.universe),
            Kind::Interval(low, high) => Ok(match low.as_literal().zip(high.as_literal()) {
                Some((low, high)) => value.scalar()?.within(Range::new(low, high)),
                None => low.at_most(&value.scalar()?).and(&value.scalar()?.at_most(high)),
            }),
            Kind::Product(first, second) => {
                Ok(first.contains(value.halves()?.0)?.and(&second.contains(value.halves()?.1)?))
            }
            Kind::Union(left, right) => Ok(left.contains(value)?.or(&right.contains(value)?)),
            Kind::Filtered(base, test) => {
                let inside = base.contains(value)?.settled();
                Ok(if inside.never() { inside } else { inside.and(&test(value)?) })
            }
            Kind::Map(domain, apply) => {
                let (key, result) = value.halves()?;
                Ok(domain.contains(key)?.settled().and(&apply(key)?.equals(result)?))
            }
            Kind::Space(test, _) | Kind::Image(_, _, Some(test)) => test(value),
            Kind::Listed(_) | Kind::Image(..) => {
                self.fold(Fold::Some, &|member| value.equals(member))
            }
        }
    }

    /// Combines the values of `body` on the members.
    pub fn fold(
        &self,
        fold: Fold,
        body: &dyn Fn(&Value) -> Fallible<Formula>,
    ) -> Fallible<Formula> {
        spend()?;
        match &self.kind {
            _ if self.is_void() => Ok(fold.neutral()),
            Kind::Listed(members) => {
                let distinct =
                    fold.is_idempotent() || known_apart(members.iter().map(|(_, member)| member));
                let mut parts = Vec::new();
                for (index, (condition, member)) in members.iter().enumerate() {
                    let earlier = if distinct { Vec::new() } else { members[..index].to_vec() };
                    let new = Set::guarded(earlier).contains(member)?.not();
                    parts.push(fold.guarded(&condition.and(&new), &body(member)?));
                }
                Ok(fold.combine(parts))
            }
            Kind::Product(first, second) => first.fold(fold, &|left| {
                second.fold(fold, &|right| body(&Value::pair(left.clone(), right.clone())))
            }),
            Kind::Union(left, right) => {
                let right =
                    if fold.is_idempotent() { right.clone() } else { right.difference(left)? };
                Ok(fold.combine(vec![left.fold(fold, body)?, right.fold(fold, body)?]))
            }
            Kind::Filtered(base, test) => {
                base.fold(fold, &|member| Ok(fold.guarded(&test(member)?, &body(member)?)))
            }
            Kind::Map(domain, apply) => {
                domain.fold(fold, &|key| body(&Value::pair(key.clone(), apply(key)?)))
            }
            Kind::Image(base, apply, _) if fold.is_idempotent() => {
                base.fold(fold, &|member| body(&apply(member)?))
            }
            Kind::Image(base, apply, _) if base.effort() <= 64.min(self.universe.count()) => {
                let members = Value::all_of(&base.universe).or_else(|_| base.listed_members())?;
                let results =
                    members.iter().map(|member| Ok((base.contains(member)?, apply(member)?)));
                Set::guarded(results.collect::<Fallible<_>>()?).fold(fold, body)
            }
            _ => {
                if self.universe == Shape::Text {
                    return Err(Obstacle::QuantifierOverStrings.into());
                }
                if !matches!(fold, Fold::All | Fold::Some) && !self.universe.is_finite() {
                    return Err(Obstacle::UnboundedAggregate.into());
                }
                let (mut variables, mut once) = (Vec::new(), Vec::new());
                let member = Value::generic_once(&self.universe, &mut variables, &mut once)?;
                let counts = Formula::all(once.into_iter().filter(|_| !fold.is_idempotent()));
                fold.over(
                    &variables,
                    fold.guarded(&counts.and(&self.contains(&member)?), &body(&member)?),
                )
            }
        }
    }

    pub fn inhabited(&self) -> Fallible<Formula> {
        match &self.kind {
            Kind::Whole => Ok(Formula::truth(true)),
            Kind::Interval(low, high) => Ok(low.at_most(high)),
            Kind::Space(_, inhabited) if inhabited.free.is_empty() => Ok(inhabited.clone()),
            Kind::Product(first, second) => Ok(first.inhabited()?.and(&second.inhabited()?)),
            Kind::Map(base, _) | Kind::Image(base, ..) => base.inhabited(),
            _ => self.fold(Fold::Some, &|_| Ok(Formula::truth(true))),
        }
    }

    pub fn within(&self, other: &Set) -> Fallible<Formula> {
        match (&self.kind, &other.kind) {
            _ if self.is(other) || self.covered_by(other) => Ok(Formula::truth(true)),
            _ if other.is_void() => Ok(self.inhabited()?.not()),
            (Kind::Interval(a, b), Kind::Interval(c, d)) => {
                Ok(a.at_most(b).settled().implies(&c.at_most(a).and(&b.at_most(d))))
            }
            _ => self.fold(Fold::All, &|member| other.contains(member)),
        }
    }

    pub fn equals(&self, other: &Set) -> Fallible<Formula> {
        if self.functional && other.functional && !self.is_void() && !other.is_void() {
            return Ok(other.domain()?.within(&self.domain()?)?.and(&self.within(other)?));
        }
        every([self.within(other), other.within(self)])
    }

    pub fn cardinal(&self) -> Fallible<Formula> {
        let one = Formula::integer(1);
        match &self.kind {
            Kind::Interval(low, high) => {
                Ok(high.minus(low).plus(&one).clamped(Range { low: Some(0), high: None }))
            }
            Kind::Product(first, second) => {
                Ok(first.cardinal()?.arithmetic(Operator::Multiply, &second.cardinal()?))
            }
            Kind::Map(domain, _) => domain.cardinal(),
            _ if self.full && self.universe.count() < u64::MAX => {
                Ok(Formula::integer(self.universe.count().into()))
            }
            _ => self.fold(Fold::Sum, &|_| Ok(one.clone())),
        }
    }

    /// The number of cases in a fold over this set, which saturates.
    pub fn effort(&self) -> u64 {
        match &self.kind {
            Kind::Listed(members) => members.len() as u64,
            Kind::Product(first, second) => first.effort().saturating_mul(second.effort()),
            Kind::Union(left, right) => left.effort().saturating_add(right.effort()),
            Kind::Filtered(base, _) | Kind::Map(base, _) | Kind::Image(base, ..) => base.effort(),
            Kind::Whole | Kind::Interval(..) | Kind::Space(..) => self.universe.count(),
        }
    }

    /// Values among which are all the members.
    pub fn listed_members(&self) -> Fallible<Vec<Value>> {
        match &self.kind {
            Kind::Listed(members) => Ok(members.iter().map(|(_, member)| member.clone()).collect()),
            Kind::Union(left, right) => {
                Ok([left.listed_members()?, right.listed_members()?].concat())
            }
            Kind::Filtered(base, _) => base.listed_members(),
            Kind::Map(domain, apply) => domain
                .listed_members()?
                .into_iter()
                .map(|key| Ok(Value::pair(key.clone(), apply(&key)?)))
                .collect(),
            Kind::Image(base, apply, _) => {
                base.listed_members()?.iter().map(|member| apply(member)).collect()
            }
            _ => Value::all_of(&self.universe),
        }
    }

    fn is(&self, other: &Set) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    /// Whether this is known to be a subset of `other`.
    fn covered_by(&self, other: &Set) -> bool {
        self.is_void() || (other.full && self.universe.join(&other.universe) == other.universe)
    }

    fn new(kind: Kind, universe: Shape, functional: bool, full: bool) -> Set {
        Set(Rc::new(Node { kind, universe, functional, full }))
    }
}

thread_local!(static FUEL: Cell<u32> = const { Cell::new(0) });

/// Grants the work that one B formula may take. Sets are lazy, so nested ones can take exponential
/// time.
pub fn refuel() {
    FUEL.set(300_000);
}

pub fn spend() -> Fallible<()> {
    let left = FUEL.get().checked_sub(1).ok_or(Obstacle::OutOfFuel)?;
    FUEL.set(left);
    Ok(())
}

/// `then` if the condition holds and `otherwise` if not, where a missing value is one that cannot
/// be asked for.
pub fn either(
    condition: &Formula,
    then: Option<Value>,
    otherwise: Option<Value>,
    shape: impl FnOnce() -> Shape,
) -> Fallible<Value> {
    match (then, otherwise) {
        (Some(then), Some(otherwise)) => Value::choose(&condition.settled(), &then, &otherwise),
        (Some(value), None) | (None, Some(value)) => Ok(value),
        (None, None) => Value::sample(&shape()),
    }
}

/// Whether the values are known, and all differ.
fn known_apart<'a>(mut values: impl Iterator<Item = &'a Value>) -> bool {
    let mut seen = FxHashSet::default();
    values.all(|value| {
        let known = value
            .scalars()
            .ok()
            .and_then(|scalars| scalars.iter().map(Formula::known).collect::<Option<Vec<_>>>());
        known.is_some_and(|known| seen.insert(known))
    })
}
