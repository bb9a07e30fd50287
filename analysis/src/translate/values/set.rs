//! Sets. Each is kept as the expression that made it, and does its work only when it is asked
//! whether it holds a value, or to fold over its members.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::Range;
use super::budget::Budget;
use super::formula::{Fold, Formula, Operator, Sort};
use super::shape::Shape;
use super::value::{Generic, Value, every};
use crate::translate::Fallible;
use crate::translate::Obstacle;

/// The most members of a set whose image is listed in order to count or sum over it.
const MAX_LISTED_IMAGE: u64 = 64;

#[derive(Clone)]
pub struct Set(Rc<Node>);

pub struct Node {
    pub(super) kind: SetKind,
    /// Covers every member.
    pub universe: Shape,
    /// Whether this is known to be a function.
    pub functional: bool,
    /// Whether this is known to hold its whole universe.
    pub full: bool,
    budget: Budget,
}

pub type MemberTest = Rc<dyn Fn(&Value) -> Fallible<Formula>>;
pub type Mapping = Rc<dyn Fn(&Value) -> Fallible<Value>>;

pub(super) enum SetKind {
    /// All of the universe.
    Whole,
    Interval(Formula, Formula),
    /// Each value whose condition holds.
    Listed(Vec<(Formula, Value)>),
    Product(Set, Set),
    Union(Set, Set),
    /// The members of a set that pass a test.
    Filtered(Set, MemberTest),
    /// The function with this domain and these results.
    Map(Set, Mapping),
    /// The results of a mapping over a set, and a direct test of membership if there is one.
    Image(Set, Mapping, Option<MemberTest>),
    /// A set with its own test of membership, and whether it has a member.
    Intensional(MemberTest, Formula),
}

impl std::ops::Deref for Set {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.0
    }
}

impl Set {
    pub fn empty(budget: &Budget) -> Set {
        Set::guarded(budget, Vec::new())
    }

    pub fn whole(budget: &Budget, shape: &Shape) -> Set {
        if *shape == Shape::Nothing {
            return Set::empty(budget);
        }
        Node { full: true, ..Node::new(budget, SetKind::Whole, shape.clone()) }.into()
    }

    pub fn interval(budget: &Budget, low: Formula, high: Formula) -> Set {
        let universe = Shape::integers(Range { low: low.range().low, high: high.range().high });
        let full = low.known().and(high.known()).is_some();
        Node { full, ..Node::new(budget, SetKind::Interval(low, high), universe) }.into()
    }

    pub fn listed(budget: &Budget, members: Vec<Value>) -> Set {
        let members = members.into_iter().map(|member| (Formula::truth(true), member));
        Set::guarded(budget, members.collect())
    }

    /// The values whose condition holds.
    pub fn guarded(budget: &Budget, mut members: Vec<(Formula, Value)>) -> Set {
        members.retain(|(condition, _)| !condition.never());
        let universe =
            members.iter().fold(Shape::Nothing, |shape, (_, member)| shape.join(&member.shape()));
        let keys: Option<Vec<&Value>> =
            members.iter().map(|(_, member)| Some(member.halves().ok()?.0)).collect();
        let functional =
            keys.is_some_and(|keys| keys.len() < 2 || are_known_distinct(keys.into_iter()));
        let full = members.len() as u64 == universe.count()
            && members.iter().all(|(condition, _)| condition.always())
            && are_known_distinct(members.iter().map(|(_, member)| member));
        Node { functional, full, ..Node::new(budget, SetKind::Listed(members), universe) }.into()
    }

    /// The function with this domain and these results.
    pub fn map(domain: Set, apply: impl Fn(&Value) -> Fallible<Value> + 'static) -> Fallible<Set> {
        if domain.is_known_empty() {
            return Ok(Set::empty(&domain.budget));
        }
        let results = apply(&Value::unknown(&domain.budget, &domain.universe)?)?.shape();
        let universe = Shape::pair(domain.universe.clone(), results);
        Ok(Node::function(domain, Rc::new(apply), universe).into())
    }

    /// The results of `apply` on the members. `test`, if given, decides whether a value is one of
    /// them.
    pub fn image(
        &self,
        apply: impl Fn(&Value) -> Fallible<Value> + 'static,
        test: Option<MemberTest>,
    ) -> Fallible<Set> {
        if let SetKind::Listed(members) = &self.kind {
            let results =
                members.iter().map(|(condition, member)| Ok((condition.clone(), apply(member)?)));
            return Ok(Set::guarded(&self.budget, results.collect::<Fallible<_>>()?));
        }
        if self.is_known_empty() {
            return Ok(Set::empty(&self.budget));
        }
        let universe = apply(&Value::unknown(&self.budget, &self.universe)?)?.shape();
        let kind = SetKind::Image(self.clone(), Rc::new(apply), test);
        Ok(Node::new(&self.budget, kind, universe).into())
    }

    /// The values of `universe` that pass a test. There is one exactly if `inhabited` holds.
    pub fn intensional(
        budget: &Budget,
        universe: Shape,
        inhabited: Formula,
        test: impl Fn(&Value) -> Fallible<Formula> + 'static,
    ) -> Set {
        Node::new(budget, SetKind::Intensional(Rc::new(test), inhabited), universe).into()
    }

    pub fn filter(&self, test: impl Fn(&Value) -> Fallible<Formula> + 'static) -> Fallible<Set> {
        match &self.kind {
            SetKind::Listed(members) => {
                let kept = members.iter().map(|(condition, member)| {
                    Ok((condition.and(&test(member)?.settled()), member.clone()))
                });
                Ok(Set::guarded(&self.budget, kept.collect::<Fallible<_>>()?))
            }
            SetKind::Map(domain, apply) => {
                let result = apply.clone();
                let test = move |key: &Value| test(&Value::pair(key.clone(), result(key)?));
                let domain = Node::filtered(domain, Rc::new(test)).into();
                Ok(Node::function(domain, apply.clone(), self.universe.clone()).into())
            }
            _ => {
                Ok(Node { functional: self.functional, ..Node::filtered(self, Rc::new(test)) }
                    .into())
            }
        }
    }

    /// The Cartesian product.
    pub fn times(&self, other: &Set) -> Set {
        let universe = Shape::pair(self.universe.clone(), other.universe.clone());
        let node = match &other.kind {
            _ if universe == Shape::Nothing => return Set::empty(&self.budget),
            SetKind::Listed(members) if members.len() == 1 && members[0].0.always() => {
                let result = members[0].1.clone();
                Node::function(self.clone(), Rc::new(move |_| Ok(result.clone())), universe)
            }
            _ => Node::new(&self.budget, SetKind::Product(self.clone(), other.clone()), universe),
        };
        Node { full: self.full && other.full, ..node }.into()
    }

    pub fn union(&self, other: &Set) -> Set {
        match (&self.kind, &other.kind) {
            _ if other.covered_by(self) => self.clone(),
            _ if self.covered_by(other) => other.clone(),
            (SetKind::Listed(left), SetKind::Listed(right)) => {
                Set::guarded(&self.budget, [left.clone(), right.clone()].concat())
            }
            _ => {
                let universe = self.universe.join(&other.universe);
                Node::new(&self.budget, SetKind::Union(self.clone(), other.clone()), universe)
                    .into()
            }
        }
    }

    pub fn intersection(&self, other: &Set) -> Fallible<Set> {
        if let (SetKind::Interval(a, b), SetKind::Interval(c, d)) = (&self.kind, &other.kind) {
            let (low, high) = (a.arithmetic(Operator::Max, c), b.arithmetic(Operator::Min, d));
            return Ok(Set::interval(&self.budget, low, high));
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

    /// The union of a set of sets.
    pub fn general_union(&self) -> Fallible<Set> {
        self.members_of_members(Fold::Some)
    }

    /// The intersection of a set of sets.
    pub fn general_intersection(&self) -> Fallible<Set> {
        self.members_of_members(Fold::All)
    }

    pub fn choose(condition: &Formula, then: &Set, otherwise: &Set) -> Fallible<Set> {
        if then.is(otherwise)
            || (then.full && otherwise.full && then.universe == otherwise.universe)
        {
            return Ok(then.clone());
        }
        if let (SetKind::Interval(a, b), SetKind::Interval(c, d)) = (&then.kind, &otherwise.kind) {
            let (low, high) = (Formula::choose(condition, a, c), Formula::choose(condition, b, d));
            return Ok(Set::interval(&then.budget, low, high));
        }
        let (condition, a, b) = (condition.clone(), then.clone(), otherwise.clone());
        if a.functional && b.functional {
            return Set::map(Set::choose(&condition, &a.domain()?, &b.domain()?)?, move |key| {
                let result = either(&condition, a.apply(key)?, b.apply(key)?)?;
                result.map_or_else(|| a.sample_result_with(&b), Ok)
            });
        }
        let universe = a.universe.join(&b.universe);
        if universe.count() > a.effort().saturating_add(b.effort()) {
            let opposite = condition.not();
            return Ok(a
                .filter(move |_| Ok(condition.clone()))?
                .union(&b.filter(move |_| Ok(opposite.clone()))?));
        }
        Set::whole(&then.budget, &universe).filter(move |member| {
            Ok(Formula::choose(&condition, &a.contains(member)?, &b.contains(member)?))
        })
    }

    /// Whether this is an interval, or is known to hold its whole universe.
    pub fn is_range(&self) -> bool {
        self.full || matches!(self.kind, SetKind::Interval(..))
    }

    /// Whether this is written member by member.
    pub fn is_listed(&self) -> bool {
        matches!(self.kind, SetKind::Listed(_))
    }

    pub fn is_known_empty(&self) -> bool {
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
        self.budget.spend()?;
        match &self.kind {
            SetKind::Whole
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
            SetKind::Whole => value.fits(&self.universe),
            SetKind::Interval(low, high) => Ok(match low.as_literal().zip(high.as_literal()) {
                Some((low, high)) => value.scalar()?.within(Range::new(low, high)),
                None => low.at_most(&value.scalar()?).and(&value.scalar()?.at_most(high)),
            }),
            SetKind::Product(first, second) => {
                Ok(first.contains(value.halves()?.0)?.and(&second.contains(value.halves()?.1)?))
            }
            SetKind::Union(left, right) => Ok(left.contains(value)?.or(&right.contains(value)?)),
            SetKind::Filtered(base, test) => {
                let inside = base.contains(value)?.settled();
                Ok(if inside.never() { inside } else { inside.and(&test(value)?) })
            }
            SetKind::Map(domain, apply) => {
                let (key, result) = value.halves()?;
                Ok(domain.contains(key)?.settled().and(&apply(key)?.equals(result)?))
            }
            SetKind::Intensional(test, _) | SetKind::Image(_, _, Some(test)) => test(value),
            SetKind::Listed(_) | SetKind::Image(..) => {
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
        self.budget.spend()?;
        match &self.kind {
            _ if self.is_known_empty() => Ok(fold.neutral()),
            SetKind::Listed(members) => {
                let distinct = fold.is_idempotent()
                    || are_known_distinct(members.iter().map(|(_, member)| member));
                let mut parts = Vec::new();
                for (index, (condition, member)) in members.iter().enumerate() {
                    let earlier = if distinct { Vec::new() } else { members[..index].to_vec() };
                    let new = Set::guarded(&self.budget, earlier).contains(member)?.not();
                    parts.push(fold.guarded(&condition.and(&new), &body(member)?));
                }
                Ok(fold.combine(parts))
            }
            SetKind::Product(first, second) => first.fold(fold, &|left| {
                second.fold(fold, &|right| body(&Value::pair(left.clone(), right.clone())))
            }),
            SetKind::Union(left, right) => {
                let right =
                    if fold.is_idempotent() { right.clone() } else { right.difference(left)? };
                Ok(fold.combine(vec![left.fold(fold, body)?, right.fold(fold, body)?]))
            }
            SetKind::Filtered(base, test) => {
                base.fold(fold, &|member| Ok(fold.guarded(&test(member)?, &body(member)?)))
            }
            SetKind::Map(domain, apply) => {
                domain.fold(fold, &|key| body(&Value::pair(key.clone(), apply(key)?)))
            }
            SetKind::Image(base, apply, _) if fold.is_idempotent() => {
                base.fold(fold, &|member| body(&apply(member)?))
            }
            SetKind::Image(base, apply, _)
                if base.effort() <= MAX_LISTED_IMAGE.min(self.universe.count()) =>
            {
                let members = Value::all_of(&base.universe).or_else(|_| base.listed_members())?;
                let results =
                    members.iter().map(|member| Ok((base.contains(member)?, apply(member)?)));
                Set::guarded(&self.budget, results.collect::<Fallible<_>>()?).fold(fold, body)
            }
            _ => self.quantify(fold, body),
        }
    }

    pub fn inhabited(&self) -> Fallible<Formula> {
        match &self.kind {
            SetKind::Whole => Ok(Formula::truth(true)),
            SetKind::Interval(low, high) => Ok(low.at_most(high)),
            SetKind::Intensional(_, inhabited) if inhabited.free.is_empty() => {
                Ok(inhabited.clone())
            }
            SetKind::Product(first, second) => Ok(first.inhabited()?.and(&second.inhabited()?)),
            SetKind::Map(base, _) | SetKind::Image(base, ..) => base.inhabited(),
            _ => self.fold(Fold::Some, &|_| Ok(Formula::truth(true))),
        }
    }

    /// Whether this is a subset of `other`.
    pub fn within(&self, other: &Set) -> Fallible<Formula> {
        match (&self.kind, &other.kind) {
            _ if self.is(other) || self.covered_by(other) => Ok(Formula::truth(true)),
            _ if other.is_known_empty() => Ok(self.inhabited()?.not()),
            (SetKind::Interval(a, b), SetKind::Interval(c, d)) => {
                Ok(a.at_most(b).settled().implies(&c.at_most(a).and(&b.at_most(d))))
            }
            _ => self.fold(Fold::All, &|member| other.contains(member)),
        }
    }

    pub fn equals(&self, other: &Set) -> Fallible<Formula> {
        if self.functional && other.functional && !self.is_known_empty() && !other.is_known_empty()
        {
            return Ok(other.domain()?.within(&self.domain()?)?.and(&self.within(other)?));
        }
        every([self.within(other), other.within(self)])
    }

    pub fn cardinal(&self) -> Fallible<Formula> {
        let one = Formula::integer(1);
        match &self.kind {
            SetKind::Interval(low, high) => {
                Ok(high.minus(low).plus(&one).clamped(Range::at_least(0)))
            }
            SetKind::Product(first, second) => {
                Ok(first.cardinal()?.arithmetic(Operator::Multiply, &second.cardinal()?))
            }
            SetKind::Map(domain, _) => domain.cardinal(),
            _ if self.full && self.universe.count() < u64::MAX => {
                Ok(Formula::integer(self.universe.count().into()))
            }
            _ => self.fold(Fold::Sum, &|_| Ok(one.clone())),
        }
    }

    /// The number of cases in a fold over this set, which saturates.
    pub fn effort(&self) -> u64 {
        match &self.kind {
            SetKind::Listed(members) => members.len() as u64,
            SetKind::Product(first, second) => first.effort().saturating_mul(second.effort()),
            SetKind::Union(left, right) => left.effort().saturating_add(right.effort()),
            SetKind::Filtered(base, _) | SetKind::Map(base, _) | SetKind::Image(base, ..) => {
                base.effort()
            }
            SetKind::Whole | SetKind::Interval(..) | SetKind::Intensional(..) => {
                self.universe.count()
            }
        }
    }

    /// Values among which are all the members.
    pub fn listed_members(&self) -> Fallible<Vec<Value>> {
        match &self.kind {
            SetKind::Listed(members) => {
                Ok(members.iter().map(|(_, member)| member.clone()).collect())
            }
            SetKind::Union(left, right) => {
                Ok([left.listed_members()?, right.listed_members()?].concat())
            }
            SetKind::Filtered(base, _) => base.listed_members(),
            SetKind::Map(domain, apply) => domain
                .listed_members()?
                .into_iter()
                .map(|key| Ok(Value::pair(key.clone(), apply(&key)?)))
                .collect(),
            SetKind::Image(base, apply, _) => {
                base.listed_members()?.iter().map(|member| apply(member)).collect()
            }
            _ => Value::all_of(&self.universe),
        }
    }

    pub(super) fn budget(&self) -> &Budget {
        &self.budget
    }

    /// A fold by a quantifier over the whole universe.
    fn quantify(
        &self,
        fold: Fold,
        body: &dyn Fn(&Value) -> Fallible<Formula>,
    ) -> Fallible<Formula> {
        if self.universe == Shape::Text {
            return Err(Obstacle::QuantifierOverStrings.into());
        }
        if !matches!(fold, Fold::All | Fold::Some) && !self.universe.is_finite() {
            return Err(Obstacle::UnboundedAggregate.into());
        }
        let Generic { value: member, variables, once } =
            Value::generic(&self.budget, &self.universe)?;
        let counts = if fold.is_idempotent() { Formula::truth(true) } else { Formula::all(once) };
        fold.over(&variables, fold.guarded(&counts.and(&self.contains(&member)?), &body(&member)?))
    }

    /// The values that some or all members of a set of sets hold.
    fn members_of_members(&self, quantifier: Fold) -> Fallible<Set> {
        let parts = self.clone();
        Set::whole(&self.budget, &self.universe.element())
            .filter(move |member| parts.fold(quantifier, &|part| part.set()?.contains(member)))
    }

    fn is(&self, other: &Set) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    /// Whether this is known to be a subset of `other`.
    fn covered_by(&self, other: &Set) -> bool {
        self.is_known_empty()
            || (other.full && self.universe.join(&other.universe) == other.universe)
    }
}

impl Node {
    /// A set that is not known to be a function or to be full.
    fn new(budget: &Budget, kind: SetKind, universe: Shape) -> Node {
        Node { kind, universe, functional: false, full: false, budget: budget.clone() }
    }

    fn function(domain: Set, apply: Mapping, universe: Shape) -> Node {
        let budget = domain.budget.clone();
        Node { functional: true, ..Node::new(&budget, SetKind::Map(domain, apply), universe) }
    }

    fn filtered(base: &Set, test: MemberTest) -> Node {
        Node::new(&base.budget, SetKind::Filtered(base.clone(), test), base.universe.clone())
    }
}

impl From<Node> for Set {
    fn from(node: Node) -> Set {
        Set(Rc::new(node))
    }
}

/// `then` if the condition holds and `otherwise` if not. A value is missing where it is known not
/// to be needed.
pub(super) fn either(
    condition: &Formula,
    then: Option<Value>,
    otherwise: Option<Value>,
) -> Fallible<Option<Value>> {
    match (then, otherwise) {
        (Some(then), Some(otherwise)) => {
            Value::choose(&condition.settled(), &then, &otherwise).map(Some)
        }
        (then, otherwise) => Ok(then.or(otherwise)),
    }
}

fn are_known_distinct<'a>(mut values: impl Iterator<Item = &'a Value>) -> bool {
    let mut seen = FxHashSet::default();
    values.all(|value| {
        let known = value
            .scalars()
            .ok()
            .and_then(|scalars| scalars.iter().map(Formula::known).collect::<Option<Vec<_>>>());
        known.is_some_and(|known| seen.insert(known))
    })
}
