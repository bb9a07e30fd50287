//! What it means to belong to each kind of set.

use super::build::*;
use super::rewrite::Simplifier;
use crate::{Arrow, Binder, Kind, Op, Term, Variable};

impl Simplifier {
    pub(super) fn membership(&mut self, term: &Term, element: &Term, set: &Term) -> Option<Term> {
        if as_functional(term).is_some() {
            return self.functionality(element);
        }
        if as_sequential(term).is_some() {
            return self.sequentiality(element);
        }
        if !self.unfolding {
            let known = self
                .containers(element)
                .iter()
                .any(|container| self.holds(&make!(Op::Subset, container, set)));
            return if known { Some(Term::bool(true)) } else { plain_definition(element, set) };
        }
        // A function is its domain and its values, which solvers handle far better than a set of
        // pairs.
        if set.sort().ends().is_some()
            && (is_atomic(set) || matches!(set.as_apply(), Some((Op::Override | Op::Ite, _))))
            && self.is_function(set)
        {
            let (from, to) = sides(element);
            return Some(Term::and([
                in_domain(&from, set),
                make!(Op::Equal, to, make!(Op::Apply, set, from)),
            ]));
        }
        plain_definition(element, set).or_else(|| self.quantified_definition(element, set))
    }

    /// Simplified sets that hold this value.
    pub(super) fn containers(&mut self, element: &Term) -> Vec<Term> {
        let mut containers = self.facts.containers(element);
        if let Some([function, point]) = arguments(element, &Op::Apply)
            && self.holds(&in_domain(point, function))
        {
            containers.push(self.rewrite(&make!(Op::Range, function)));
        }
        containers
    }

    fn quantified_definition(&mut self, element: &Term, set: &Term) -> Option<Term> {
        use Op::*;
        let member = |element: &Term, set: &Term| make!(Member, element, set);
        let provided = |condition: Term, meaning: Term| {
            make!(Ite, condition, meaning, member(element, &seal(set)))
        };
        if let Some(shape) = self.sequence(set) {
            let (index, item) = sides(element);
            let is_item = make!(Equal, item, self.item(set, &index)?);
            return Some(provided(
                shape.condition,
                Term::and([within(&index, &Term::int(1), &shape.length), is_item]),
            ));
        }
        if let Kind::Bind { binder, variables, predicate, body: Some(body) } = set.kind() {
            // The element may mention variables of the same names.
            let fresh: Vec<Variable> =
                variables.iter().map(|variable| self.fresh(&variable.sort)).collect();
            let renaming =
                variables.iter().cloned().zip(fresh.iter().map(Variable::term)).collect();
            let (predicate, inside) =
                (predicate.substitute(&renaming), member(element, &body.substitute(&renaming)));
            return Some(match binder {
                Binder::Union => Term::exists(fresh, Term::and([predicate, inside])),
                Binder::Intersection => provided(
                    Term::exists(fresh.clone(), predicate.clone()),
                    Term::for_all(fresh, Term::implies(predicate, inside)),
                ),
                _ => return None,
            });
        }
        let (op, operands) = set.as_apply()?;
        let ends = operands.first().and_then(|first| first.sort().ends());
        Some(match (op, operands) {
            (Domain, [relation]) if is_atomic(relation) && self.is_function(relation) => {
                return None;
            }
            (Domain, [relation]) => self.some(ends?.1, |to| maps(relation, element, to)),
            (Range, [relation]) => self.some(ends?.0, |from| maps(relation, from, element)),
            (Image, [relation, source]) => self.some(ends?.0, |from| {
                Term::and([member(from, source), maps(relation, from, element)])
            }),
            (Compose, [first, second]) => {
                let (from, to) = sides(element);
                self.some(ends?.1, |middle| {
                    Term::and([maps(first, &from, middle), maps(second, middle, &to)])
                })
            }
            (UnionOf, [sets]) => {
                self.some(set.sort(), |one| Term::and([member(one, sets), member(element, one)]))
            }
            (IntersectionOf, [sets]) => {
                let in_all = self.every(set.sort(), |one| {
                    Term::implies(member(one, sets), member(element, one))
                });
                provided(non_empty(sets), in_all)
            }
            (ToRelation, [function]) => {
                let (from, to) = sides(element);
                let meaning = Term::and([
                    in_domain(&from, function),
                    member(&to, &make!(Apply, function, from)),
                ]);
                provided(functional(function), meaning)
            }
            _ => return None,
        })
    }
}

/// The definitions that need no quantifier and no condition.
fn plain_definition(element: &Term, set: &Term) -> Option<Term> {
    use Op::*;
    let member = |element: &Term, set: &Term| make!(Member, element, set);
    let equal = |left: &Term, right: &Term| make!(Equal, left, right);
    let (op, operands) = match set.kind() {
        Kind::Apply(op, operands) => (op, &operands[..]),
        Kind::Bind { binder: Binder::Comprehension, variables, predicate, .. } => {
            return Some(instantiate(predicate, variables, element));
        }
        Kind::Bind { binder: Binder::Lambda, variables, predicate, body: Some(body) } => {
            let (from, to) = sides(element);
            return Some(Term::and([
                instantiate(predicate, variables, &from),
                equal(&to, &instantiate(body, variables, &from)),
            ]));
        }
        _ => return None,
    };
    let bounded = |part: Term, whole: &Term, all: bool| {
        if all { equal(&part, whole) } else { make!(Subset, part, whole) }
    };
    let demand = |wanted: bool, predicate: &dyn Fn() -> Term| {
        if wanted { predicate() } else { Term::bool(true) }
    };
    let one_to_one = || functional(&make!(Inverse, element));
    let components = parts(element);
    Some(match (op, operands, &components[..]) {
        (Universe, ..) => Term::bool(true),
        (Naturals, ..) => at_least(element, 0),
        (PositiveNaturals, ..) => at_least(element, 1),
        (Interval, [low, high], _) => within(element, low, high),
        (Extension, members, _) if members.contains(element) => Term::bool(true),
        (Extension, members, _) => Term::or(members.iter().map(|other| equal(element, other))),
        (Ite, [condition, then, otherwise], _) => {
            make!(Ite, condition, member(element, then), member(element, otherwise))
        }
        (Union, [left, right], _) => Term::or([member(element, left), member(element, right)]),
        (Intersection, [left, right], _) => {
            Term::and([member(element, left), member(element, right)])
        }
        (Difference, [left, right], _) => {
            Term::and([member(element, left), member(element, right).negated()])
        }
        (Product | Records, sets, parts) => {
            Term::and(parts.iter().zip(sets).map(|(part, set)| member(part, set)))
        }
        (Subsets { finite, non_empty: filled }, [whole], _) => Term::and([
            make!(Subset, element, whole),
            demand(*finite, &|| make!(Finite, element)),
            demand(*filled, &|| non_empty(element)),
        ]),
        (
            Relations(Arrow { functional: is_function, total, injective, surjective }),
            [source, target],
            _,
        ) => Term::and([
            demand(*is_function, &|| functional(element)),
            bounded(make!(Domain, element), source, *total),
            bounded(make!(Range, element), target, *surjective),
            demand(*injective, &one_to_one),
        ]),
        (Sequences { injective, non_empty: filled }, [items], _) => Term::and([
            sequential(element),
            make!(Subset, make!(Range, element), items),
            demand(*injective, &one_to_one),
            demand(*filled, &|| at_least(&make!(Size, element), 1)),
        ]),
        // No sequence is onto an infinite set, but `perm` of one is ill-defined rather than empty.
        (Permutations, [items], _) => {
            let meaning = Term::and([
                sequential(element),
                equal(&make!(Range, element), items),
                one_to_one(),
            ]);
            make!(Ite, make!(Finite, items), meaning, member(element, &seal(set)))
        }
        (Inverse, [relation], [from, to]) => maps(relation, to, from),
        (Identity, [set], [from, to]) => Term::and([member(from, set), equal(from, to)]),
        (DomainRestriction, [set, relation], [end, _])
        | (RangeRestriction, [relation, set], [_, end]) => {
            Term::and([member(end, set), member(element, relation)])
        }
        (DomainSubtraction, [set, relation], [end, _])
        | (RangeSubtraction, [relation, set], [_, end]) => {
            Term::and([member(end, set).negated(), member(element, relation)])
        }
        (Override, [old, new], [from, _]) => Term::or([
            member(element, new),
            Term::and([in_domain(from, new).negated(), member(element, old)]),
        ]),
        (DirectProduct, [left, right], [from, to]) => {
            let (first, second) = sides(to);
            Term::and([maps(left, from, &first), maps(right, from, &second)])
        }
        (ParallelProduct, [left, right], [from, to]) => {
            let (from, to) = (sides(from), sides(to));
            Term::and([maps(left, &from.0, &to.0), maps(right, &from.1, &to.1)])
        }
        (FirstProjection | SecondProjection, [left, right], [from, to]) => {
            let (first, second) = sides(from);
            let kept = if *op == FirstProjection { &first } else { &second };
            Term::and([member(&first, left), member(&second, right), equal(to, kept)])
        }
        (ToFunction, [relation], [from, images]) => Term::and([
            in_domain(from, relation),
            equal(images, &make!(Image, relation, make!(Extension, from))),
        ]),
        _ => return None,
    })
}
