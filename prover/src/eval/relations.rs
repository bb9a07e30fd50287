//! Relations and functions by their description: related pairs, images, domains and function
//! spaces.

use std::rc::Rc;

use super::datum::{self, Datum, Set, Shape};
use super::{Answer, EvalError, Evaluator, both, either};
use crate::{Arrow, Binder, Kind, Op, Sort, Term, Value};

/// A side of a relation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Domain,
    Range,
}

impl Side {
    /// The side that [`Op::Domain`] or [`Op::Range`] takes.
    pub fn of(op: &Op) -> Side {
        if *op == Op::Domain { Side::Domain } else { Side::Range }
    }

    fn opposite(self) -> Side {
        if self == Side::Domain { Side::Range } else { Side::Domain }
    }
}

impl Evaluator {
    /// Whether the relation that `op` builds holds the pair.
    pub(super) fn relates(
        &mut self,
        op: &Op,
        operands: &[Datum],
        left: &Datum,
        right: &Datum,
    ) -> Answer<bool> {
        let has = |this: &mut Evaluator, relation: &Datum, a: &Datum, b: &Datum| {
            this.contains(relation, &Datum::pair(a.clone(), b.clone()))
        };
        match (op, operands) {
            (Op::Product, [a, b]) => both(self.contains(a, left), || self.contains(b, right)),
            (Op::Inverse, [relation]) => has(self, relation, right, left),
            (Op::Identity, [set]) => both(self.equal(left, right), || self.contains(set, left)),
            (Op::DomainRestriction | Op::DomainSubtraction, [set, relation]) => {
                let kept =
                    self.contains(set, left).map(|inside| inside == (*op == Op::DomainRestriction));
                both(kept, || has(self, relation, left, right))
            }
            (Op::RangeRestriction | Op::RangeSubtraction, [relation, set]) => {
                let kept =
                    self.contains(set, right).map(|inside| inside == (*op == Op::RangeRestriction));
                both(kept, || has(self, relation, left, right))
            }
            (Op::Override, [old, new]) => either(has(self, new, left, right), || {
                both(self.in_domain(new, left).map(|it| !it), || has(self, old, left, right))
            }),
            (Op::Compose, [first, second]) => {
                let middles = self.images(first, left)?;
                self.any(&middles, |this, middle| has(this, second, middle, right))
            }
            (Op::DirectProduct, [first, second]) => {
                let (a, b) = right.sides()?;
                both(has(self, first, left, &a), || has(self, second, left, &b))
            }
            (Op::ParallelProduct, [first, second]) => {
                let ((a, b), (c, d)) = (left.sides()?, right.sides()?);
                both(has(self, first, &a, &c), || has(self, second, &b, &d))
            }
            (Op::FirstProjection | Op::SecondProjection, [_, _]) => {
                let (a, b) = left.sides()?;
                let kept = if *op == Op::FirstProjection { &a } else { &b };
                both(self.equal(kept, right), || self.relates(&Op::Product, operands, &a, &b))
            }
            (Op::Iterate, [_, count]) if count.integer() == Ok(&0.into()) => {
                self.equal(left, right)
            }
            (Op::ReflexiveClosure, [relation]) => either(self.equal(left, right), || {
                let pair = self.exact(&Datum::pair(left.clone(), right.clone()))?;
                let edges = self.list(relation)?;
                Ok(self.closure(&edges)?.contains(&pair))
            }),
            _ => Err(EvalError::TooLarge),
        }
    }

    pub(super) fn apply(&mut self, function: &Datum, argument: &Datum) -> Answer<Datum> {
        let images = match (self.images(function, argument), function.as_apply()) {
            (Ok(images), _) => images,
            // The argument may or may not be overridden: the result is one of the old value and the
            // new ones.
            (Err(error), Some((Op::Override, [old, new]))) => {
                let mut result = self.apply(old, argument)?;
                for pair in self.list(new)?.iter() {
                    let (key, value) = datum::sides(pair)?;
                    if self.equal(&Datum::of(key), argument) != Ok(false) {
                        result = result.join(&Datum::of(value)).ok_or(error)?;
                    }
                }
                return Ok(result);
            }
            (Err(error), _) => return Err(error),
        };
        // Of several images the value is one, and which is unknown.
        let (first, rest) = images.split_first().ok_or(EvalError::Undefined)?;
        if self.all(rest, |this, other| this.equal(first, other))? {
            Ok(first.clone())
        } else {
            Err(EvalError::Undefined)
        }
    }

    /// Exactly the images of an element, perhaps with repeats.
    fn images(&mut self, relation: &Datum, element: &Datum) -> Answer<Vec<Datum>> {
        if relation.as_listed().is_none()
            && let Some(answer) = self.described_images(relation, element).transpose()
        {
            return answer;
        }
        let (pairs, mut found) = (self.list(relation)?, Vec::new());
        if let Ok(key) = self.exact(element) {
            // No value is less than `false`.
            for pair in pairs.range(datum::pair(key.clone(), Value::Bool(false))..) {
                match datum::sides(pair)? {
                    (left, right) if *left == key => found.push(Datum::of(right)),
                    _ => break,
                }
            }
        } else {
            self.spend(pairs.len())?;
            for pair in pairs.iter() {
                let (left, right) = datum::sides(pair)?;
                if self.equal(&Datum::of(left), element)? {
                    found.push(Datum::of(right));
                }
            }
        }
        self.spend(found.len() + 1)?;
        Ok(found)
    }

    fn described_images(
        &mut self,
        relation: &Datum,
        element: &Datum,
    ) -> Answer<Option<Vec<Datum>>> {
        self.spend(1)?;
        if let Some((term, scope)) = relation.as_bind() {
            let Kind::Bind { binder: Binder::Lambda, variables, predicate, body: Some(body) } =
                term.kind()
            else {
                return Ok(None);
            };
            let scope = self.bind_tuple(variables, element, scope)?;
            return Ok(Some(if self.truth(predicate, &scope)? {
                vec![self.evaluate(body, &scope)?]
            } else {
                vec![]
            }));
        }
        let Some((op, operands)) = relation.as_apply() else { return Ok(None) };
        let mut found = Vec::new();
        match (op, operands) {
            (Op::Product, [from, to]) if self.contains(from, element)? => found = self.items(to)?,
            (Op::Identity, [set]) if self.contains(set, element)? => found.push(element.clone()),
            (Op::Product | Op::Identity, _) => {}
            (Op::Extension, _) => {
                for pair in operands {
                    let (left, right) = pair.sides()?;
                    if self.equal(&left, element)? {
                        found.push(right);
                    }
                }
            }
            (Op::Union, [a, b]) => {
                found = [self.images(a, element)?, self.images(b, element)?].concat()
            }
            (Op::Override, [old, new]) => {
                let source = if self.in_domain(new, element)? { new } else { old };
                found = self.images(source, element)?;
            }
            (Op::DomainRestriction | Op::DomainSubtraction, [set, inner]) => {
                if self.contains(set, element)? == (*op == Op::DomainRestriction) {
                    found = self.images(inner, element)?;
                }
            }
            (Op::RangeRestriction | Op::RangeSubtraction, [inner, set]) => {
                for image in self.images(inner, element)? {
                    found.extend(
                        (self.contains(set, &image)? == (*op == Op::RangeRestriction))
                            .then_some(image),
                    );
                }
            }
            (Op::Compose, [first, second]) => {
                for middle in self.images(first, element)? {
                    found.extend(self.images(second, &middle)?);
                }
            }
            (Op::FirstProjection | Op::SecondProjection, _) => {
                let (a, b) = element.sides()?;
                if self.relates(&Op::Product, operands, &a, &b)? {
                    found.push(if *op == Op::FirstProjection { a } else { b });
                }
            }
            (Op::Iterate, [_, count]) if count.integer() == Ok(&0.into()) => {
                found.push(element.clone())
            }
            (Op::ReflexiveClosure, [inner]) => {
                let edges = self.list(inner)?;
                let closure = Datum::Exact(Value::Set(self.closure(&edges)?.into()));
                found = [vec![element.clone()], self.images(&closure, element)?].concat();
            }
            _ => return Ok(None),
        }
        Ok(Some(found))
    }

    /// The images of the members of a listed set.
    pub(super) fn image(&mut self, relation: &Datum, set: &Datum) -> Answer<Vec<Value>> {
        let mut found = Vec::new();
        for member in self.list(set)?.iter() {
            for image in self.images(relation, &Datum::of(member))? {
                found.push(self.exact(&image)?);
            }
        }
        Ok(found)
    }

    /// The domain or the range of a described relation, as a set described without it.
    pub(super) fn side(&mut self, relation: &Datum, side: Side) -> Option<Datum> {
        let domain = side == Side::Domain;
        if let Some(pairs) = relation.as_listed() {
            self.spend(pairs.len()).ok()?;
            let pick = |pair| {
                datum::sides(pair).ok().map(|(a, b)| if domain { a.clone() } else { b.clone() })
            };
            return Some(Datum::Exact(Value::Set(std::sync::Arc::new(
                pairs.iter().map(pick).collect::<Option<_>>()?,
            ))));
        }
        let Datum::Set(set) = relation else { return None };
        let sort =
            set.element.components().map(|(from, to)| if domain { from } else { to })?.clone();
        if let Some((term, scope)) = relation.as_bind() {
            let Kind::Bind { binder: Binder::Lambda, variables, predicate, .. } = term.kind()
            else {
                return None;
            };
            let members =
                Term::bind(Binder::Comprehension, variables.clone(), predicate.clone(), None);
            return domain
                .then(|| Datum::Set(Rc::new(Set::new(Shape::Bind(members, scope.clone()), sort))));
        }
        let (op, operands) = match relation.as_apply()? {
            (Op::Identity, [set]) => return Some(set.clone()),
            (Op::Inverse, [inner]) => return self.side(inner, side.opposite()),
            (Op::Product, [a, b]) => {
                let (kept, other) = if domain { (a, b) } else { (b, a) };
                return Some(if self.is_empty(other).ok()? {
                    Datum::Exact(Value::Set(Default::default()))
                } else {
                    kept.clone()
                });
            }
            (op @ (Op::Union | Op::Override), [a, b]) if domain || *op == Op::Union => {
                (Op::Union, vec![self.side(a, side)?, self.side(b, side)?])
            }
            (Op::Override, [old, new]) => {
                let Some((Op::Product, [from, to])) = old.as_apply() else { return None };
                let rest = vec![from.clone(), self.side(new, Side::Domain)?];
                let rest =
                    Datum::described(Op::Difference, rest, set.element.components()?.0.clone());
                let kept =
                    Datum::described(Op::Product, vec![rest, to.clone()], set.element.clone());
                (Op::Union, vec![self.side(&kept, Side::Range)?, self.side(new, Side::Range)?])
            }
            (Op::DomainRestriction, [set, inner]) if domain => {
                (Op::Intersection, vec![self.side(inner, Side::Domain)?, set.clone()])
            }
            (Op::DomainSubtraction, [set, inner]) if domain => {
                (Op::Difference, vec![self.side(inner, Side::Domain)?, set.clone()])
            }
            _ => return None,
        };
        Some(Datum::described(op, operands, sort))
    }

    pub(super) fn in_domain(&mut self, relation: &Datum, element: &Datum) -> Answer<bool> {
        if !(relation.as_listed().is_some() && element.as_exact().is_some())
            && let Some(domain) = self.side(relation, Side::Domain)
        {
            return self.contains(&domain, element);
        }
        self.images(relation, element).map(|images| !images.is_empty()).or_else(|_| {
            self.some_member(relation, &mut |this, pair| this.equal(&pair.sides()?.0, element))
        })
    }

    /// Whether the element is an image: of a member of `from`, if that is given.
    pub(super) fn reaches(
        &mut self,
        relation: &Datum,
        from: Option<&Datum>,
        element: &Datum,
    ) -> Answer<bool> {
        let direct = match from {
            Some(from) => self.some_member(from, &mut |this, it| {
                this.contains(relation, &Datum::pair(it.clone(), element.clone()))
            }),
            None => self
                .side(relation, Side::Range)
                .ok_or(EvalError::TooLarge)
                .and_then(|range| self.contains(&range, element)),
        };
        direct.or_else(|_| {
            self.some_member(relation, &mut |this, pair| {
                let (left, right) = pair.sides()?;
                both(this.equal(&right, element), || {
                    from.map_or(Ok(true), |from| this.contains(from, &left))
                })
            })
        })
    }

    pub(super) fn is_arrow(
        &mut self,
        relation: &Datum,
        arrow: Arrow,
        from: &Datum,
        to: &Datum,
    ) -> Answer<bool> {
        // Only membership is asked of this product, so its sort is never read.
        let product = Datum::described(Op::Product, vec![from.clone(), to.clone()], Sort::Float);
        let mut answer = self.subset(relation, &product);
        if arrow.functional {
            answer = both(answer, || self.is_function(relation));
        }
        if arrow.injective {
            answer = both(answer, || self.is_injective(relation));
        }
        for (side, set) in [(Side::Domain, from), (Side::Range, to)] {
            let must_cover = if side == Side::Domain { arrow.total } else { arrow.surjective };
            if !must_cover {
                continue;
            }
            answer = both(answer, || match self.side(relation, side) {
                Some(side) => self.subset(set, &side),
                None => {
                    let mut missed = |this: &mut Evaluator, it: &Datum| {
                        (if side == Side::Domain {
                            this.in_domain(relation, it)
                        } else {
                            this.reaches(relation, None, it)
                        })
                        .map(|it| !it)
                    };
                    self.some_member(set, &mut missed).map(|it| !it)
                }
            });
        }
        answer
    }

    pub(super) fn is_function(&mut self, relation: &Datum) -> Answer<bool> {
        let evident = match relation.as_apply() {
            Some((
                Op::Identity | Op::FirstProjection | Op::SecondProjection | Op::ToFunction,
                _,
            )) => Ok(true),
            Some((Op::Product, [from, to])) => {
                return either(self.cardinality(to).map(|count| count <= 1.into()), || {
                    self.is_empty(from)
                });
            }
            Some((Op::Inverse, [inner])) => return self.is_injective(inner),
            Some((Op::Override | Op::Compose | Op::DirectProduct | Op::ParallelProduct, parts)) => {
                self.all(parts, |this, part| this.is_function(part))
            }
            Some((Op::DomainRestriction | Op::DomainSubtraction, [_, inner]))
            | Some((
                Op::RangeRestriction | Op::RangeSubtraction | Op::Difference | Op::Intersection,
                [inner, _],
            )) => self.is_function(inner),
            _ => Ok(matches!(
                relation.as_bind().map(|it| it.0.kind()),
                Some(Kind::Bind { binder: Binder::Lambda, .. })
            )),
        };
        if evident == Ok(true) { evident } else { self.has_no_repeat(relation, Side::Domain) }
    }

    fn is_injective(&mut self, relation: &Datum) -> Answer<bool> {
        match relation.as_apply() {
            Some((Op::Identity, _)) => Ok(true),
            Some((Op::Inverse, [inner])) => self.is_function(inner),
            Some((Op::Product, [from, to])) => {
                either(self.cardinality(from).map(|count| count <= 1.into()), || self.is_empty(to))
            }
            _ => self.has_no_repeat(relation, Side::Range),
        }
    }

    /// Whether no two pairs agree on the given side.
    fn has_no_repeat(&mut self, relation: &Datum, side: Side) -> Answer<bool> {
        let pairs = self.list(relation)?;
        let values = self
            .side(&Datum::Exact(Value::Set(pairs.clone())), side)
            .ok_or(EvalError::Exhausted)?;
        Ok(self.list(&values)?.len() == pairs.len())
    }
}
