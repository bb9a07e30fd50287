//! Membership, inclusion and finiteness, each unfolded by one operator.

use super::Ground;
use super::build::*;
use crate::aig::Lit;
use crate::{Binder, Kind, Op, Sort, Term, digest};

impl Ground<'_> {
    pub(super) fn unfold_membership(&mut self, element: &Term, set: &Term) -> Lit {
        let set = self.resolve(set);
        let claim = match set.kind() {
            Kind::Apply(Op::Extension, members) => {
                return self.any(members, |this, it| this.same(element, it));
            }
            Kind::Apply(Op::Relations(arrow), sides) => {
                return self.is_arrow(element, *arrow, &sides[0], &sides[1]);
            }
            Kind::Apply(Op::Closure, relation) => {
                return self.in_closure(element, &set, &relation[0]);
            }
            Kind::Apply(op, arguments) => self.membership_rule(element, op, arguments),
            Kind::Bind { binder, variables, predicate, body } => Some(match (binder, body) {
                (Binder::Lambda, Some(body)) => {
                    let (argument, result) = self.sides(element);
                    let [inside, value] =
                        [predicate, body].map(|it| self.instantiate(variables, &argument, it));
                    Term::and([inside, equal(&result, &value)])
                }
                (_, Some(body)) => {
                    // The element is put in by substitution, which avoids capture.
                    let x = self.fresh(element.sort());
                    let claim = Term::exists(
                        variables.to_vec(),
                        Term::and([predicate.clone(), member(&x.term(), body)]),
                    );
                    self.instantiate(&[x], element, &claim)
                }
                (_, None) => self.instantiate(variables, element, predicate),
            }),
            Kind::Variable(_) => self.declared.contains_key(&set).then(|| {
                let (argument, result) = self.sides(element);
                Term::and([
                    in_domain(&argument, &set),
                    equal(&result, &binary(Op::Apply, &set, &argument)),
                ])
            }),
        };
        match claim {
            Some(claim) => self.formula(&claim),
            None => {
                let typed =
                    self.superset(&set).map_or(Lit::TRUE, |larger| self.member(element, &larger));
                self.and(typed, |this| this.opaque_membership(element, &set))
            }
        }
    }

    pub(super) fn opaque_membership(&mut self, element: &Term, set: &Term) -> Lit {
        let mut arguments = Vec::new();
        let symbol = digest(&(
            self.signature(set, &mut arguments, 3),
            self.signature(element, &mut arguments, 3),
        ));
        self.note_point(element, Some(set));
        self.theory.predicate(symbol, arguments)
    }

    fn membership_rule(&mut self, x: &Term, op: &Op, arguments: &[Term]) -> Option<Term> {
        let filled = |needed: bool| if needed { is_empty(x).negated() } else { Term::bool(true) };
        Some(match (op, arguments) {
            (Op::Universe, _) => Term::bool(true),
            (Op::Naturals, _) => binary(Op::LessEqual, &Term::int(0), x),
            (Op::PositiveNaturals, _) => binary(Op::LessEqual, &Term::int(1), x),
            (Op::Interval, [low, high]) => {
                Term::and([binary(Op::LessEqual, low, x), binary(Op::LessEqual, x, high)])
            }
            (Op::Ite, [condition, a, b]) => {
                Term::ite(condition.clone(), member(x, a), member(x, b))
            }
            (Op::Union, [a, b]) => Term::or([member(x, a), member(x, b)]),
            (Op::Intersection, [a, b]) => Term::and([member(x, a), member(x, b)]),
            (Op::Difference, [a, b]) => Term::and([member(x, a), member(x, b).negated()]),
            (Op::Product | Op::Records, _) => {
                Term::and(self.parts(x).iter().zip(arguments).map(|(it, set)| member(it, set)))
            }
            (Op::Subsets { finite, non_empty }, [set]) => Term::and([
                subset(x, set),
                filled(*non_empty),
                if *finite { unary(Op::Finite, x) } else { Term::bool(true) },
            ]),
            (Op::UnionOf, [sets]) => {
                self.some(&element_sort(sets), |set| Term::and([member(set, sets), member(x, set)]))
            }
            (sequences @ Op::Sequences { .. }, [set]) => {
                let literal = self.is_sequence_over(x, sequences, set);
                self.name_literal(literal)
            }
            (Op::Domain, [relation]) => self.domain_rule(x, relation),
            (Op::Range, [relation]) => self.range_rule(x, relation),
            (Op::Image, [relation, set]) => {
                member(x, &unary(Op::Range, &binary(Op::DomainRestriction, set, relation)))
            }
            (Op::Opaque(_), _) => return None,
            _ => {
                x.sort().components()?;
                let (a, b) = self.sides(x);
                self.relation_rule(&a, &b, op, arguments)?
            }
        })
    }

    fn relation_rule(&mut self, a: &Term, b: &Term, op: &Op, arguments: &[Term]) -> Option<Term> {
        Some(match (op, arguments) {
            (Op::Inverse, [r]) => related(b, a, r),
            (Op::DomainRestriction, [set, r]) => Term::and([member(a, set), related(a, b, r)]),
            (Op::DomainSubtraction, [set, r]) => {
                Term::and([member(a, set).negated(), related(a, b, r)])
            }
            (Op::RangeRestriction, [r, set]) => Term::and([related(a, b, r), member(b, set)]),
            (Op::RangeSubtraction, [r, set]) => {
                Term::and([related(a, b, r), member(b, set).negated()])
            }
            (Op::Override, [old, new]) => {
                Term::ite(in_domain(a, new), related(a, b, new), related(a, b, old))
            }
            (Op::Compose, [r, s]) => self.some(&ends(r).1, |middle| {
                Term::and([related(a, middle, r), related(middle, b, s)])
            }),
            (Op::DirectProduct, [r, s]) => {
                let (c, d) = self.sides(b);
                Term::and([related(a, &c, r), related(a, &d, s)])
            }
            (Op::ParallelProduct, [r, s]) => {
                let ((c, d), (e, f)) = (self.sides(a), self.sides(b));
                Term::and([related(&c, &e, r), related(&d, &f, s)])
            }
            _ => return None,
        })
    }

    fn domain_rule(&mut self, x: &Term, relation: &Term) -> Term {
        if let Some(domain) = self.declared.get(relation).and_then(|space| space.domain()) {
            return member(x, domain);
        }
        let r = self.resolve(relation);
        if let Some(space) = self.declared.get(&r).cloned() {
            return space.domain().map(|domain| member(x, domain)).unwrap_or_else(|| {
                let literal = self.opaque_membership(x, &unary(Op::Domain, &r));
                Term::and([self.name_literal(literal), member(x, &space.from)])
            });
        }
        if let Kind::Bind { binder: Binder::Lambda, variables, predicate, .. } = r.kind() {
            return self.instantiate(variables, x, predicate);
        }
        match r.as_apply() {
            Some((Op::Extension, pairs)) => {
                Term::or(pairs.iter().map(|pair| equal(x, &self.sides(pair).0)))
            }
            Some((Op::Union | Op::Override, [a, b])) => {
                Term::or([in_domain(x, a), in_domain(x, b)])
            }
            Some((Op::Ite, [condition, a, b])) => {
                Term::ite(condition.clone(), in_domain(x, a), in_domain(x, b))
            }
            Some((Op::Product, [a, b])) => Term::and([member(x, a), is_empty(b).negated()]),
            Some((Op::DomainRestriction, [set, r])) => Term::and([member(x, set), in_domain(x, r)]),
            Some((Op::DomainSubtraction, [set, r])) => {
                Term::and([member(x, set).negated(), in_domain(x, r)])
            }
            Some((Op::Inverse, [r])) => member(x, &unary(Op::Range, r)),
            Some((op, [inner, other])) if self.is_functional(&r) => {
                let image = self.image(inner, x);
                Term::and([
                    in_domain(x, inner),
                    if *op == Op::Compose {
                        in_domain(&image, other)
                    } else {
                        related(x, &image, &r)
                    },
                ])
            }
            _ => self.some(&ends(&r).1, |image| related(x, image, &r)),
        }
    }

    fn range_rule(&mut self, y: &Term, relation: &Term) -> Term {
        let r = self.resolve(relation);
        let in_range = |r: &Term| member(y, &unary(Op::Range, r));
        match r.as_apply() {
            Some((Op::Union, [a, b])) => Term::or([in_range(a), in_range(b)]),
            Some((Op::Product, [a, b])) => Term::and([member(y, b), is_empty(a).negated()]),
            Some((Op::Inverse, [r])) => in_domain(y, r),
            Some((Op::DomainRestriction, [set, r])) => {
                self.some(&ends(r).0, |x| Term::and([member(x, set), related(x, y, r)]))
            }
            _ => self.some(&ends(&r).0, |x| related(x, y, &r)),
        }
    }

    fn in_closure(&mut self, element: &Term, closure: &Term, relation: &Term) -> Lit {
        if let Some(paths) = self.with_windows(|this| this.list(closure)) {
            return self.any(paths.iter(), |this, (present, path)| {
                this.and(*present, |this| this.same(element, path))
            });
        }
        let (direct, other) =
            (self.member(element, relation), self.opaque_membership(element, closure));
        self.theory.aig.or(direct, other)
    }

    pub(super) fn unfold_subset(&mut self, part: &Term, whole: &Term) -> Lit {
        let (part, whole) = (self.resolve(part), self.resolve(whole));
        if part == whole {
            return Lit::TRUE;
        }
        let claim = match (part.as_apply(), whole.as_apply()) {
            (_, Some((Op::Universe, _))) => return Lit::TRUE,
            (_, Some((Op::Product, sides))) if self.are_sides_of(sides, &part) => return Lit::TRUE,
            (Some((Op::Extension, members)), _) => {
                return self.all(members, |this, it| this.member(it, &whole));
            }
            (Some((Op::Union, [a, b])), _) => Term::and([subset(a, &whole), subset(b, &whole)]),
            (Some((Op::Ite, [condition, a, b])), _) => {
                Term::ite(condition.clone(), subset(a, &whole), subset(b, &whole))
            }
            (
                Some((Op::Interval, [low, high])),
                Some((Op::Interval | Op::Naturals | Op::PositiveNaturals, _)),
            ) => Term::or([
                binary(Op::Less, high, low),
                Term::and([member(low, &whole), member(high, &whole)]),
            ]),
            (Some((Op::Interval, [low, high])), Some((Op::Extension, []))) => {
                binary(Op::Less, high, low)
            }
            (
                Some((Op::Universe | Op::Naturals | Op::PositiveNaturals, _)),
                Some((Op::Extension, [])),
            ) => {
                return Lit::FALSE;
            }
            (
                Some((Op::Universe | Op::Naturals | Op::PositiveNaturals, _)),
                Some((Op::Interval, _)),
            ) => {
                return Lit::FALSE;
            }
            (Some((Op::Product, [a, b])), Some((Op::Product, [c, d]))) => {
                Term::or([Term::and([subset(a, c), subset(b, d)]), is_empty(a), is_empty(b)])
            }
            _ => self.every(&element_sort(&part), |x| {
                Term::implies(member(x, &part), member(x, &whole))
            }),
        };
        self.formula(&claim)
    }

    /// Whether the sets are written as the domain and the range of the relation.
    fn are_sides_of(&mut self, sides: &[Term], relation: &Term) -> bool {
        sides.iter().zip([Op::Domain, Op::Range]).all(|(side, wanted)| match side.as_apply() {
            Some((op, [inner])) => *op == wanted && self.resolve(inner) == *relation,
            _ => false,
        })
    }

    /// What makes a set finite for sure, or else an unknown truth.
    pub(super) fn finite(&mut self, set: &Term) -> Lit {
        let set = self.resolve(set);
        let finite = |set: &Term| unary(Op::Finite, set);
        let sufficient = match set.as_apply() {
            _ if self.is_finite_sort(&element_sort(&set)) => return Lit::TRUE,
            Some((Op::Interval | Op::Extension, _)) => return Lit::TRUE,
            Some((Op::Universe | Op::Naturals | Op::PositiveNaturals, _))
                if element_sort(&set) == Sort::Int =>
            {
                return Lit::FALSE;
            }
            Some((Op::Union, parts)) => {
                return self.all(parts, |this, part| this.formula(&finite(part)));
            }
            Some((Op::Ite, [condition, a, b])) => {
                return self.formula(&Term::ite(condition.clone(), finite(a), finite(b)));
            }
            Some((Op::Intersection, parts)) => Term::or(parts.iter().map(finite)),
            Some((
                Op::Product | Op::Records | Op::Override | Op::Compose | Op::Relations(_),
                parts,
            ))
            | Some((
                Op::Subsets { .. } | Op::Domain | Op::Range | Op::Inverse | Op::Closure,
                parts,
            )) => Term::and(parts.iter().map(finite)),
            Some((
                Op::Difference | Op::RangeRestriction | Op::RangeSubtraction | Op::Image,
                [inner, _],
            ))
            | Some((Op::DomainRestriction | Op::DomainSubtraction, [_, inner])) => finite(inner),
            _ => match self
                .declared
                .get(&set)
                .map(|space| space.from.clone())
                .or_else(|| self.superset(&set))
            {
                Some(larger) => finite(&larger),
                None => Term::bool(false),
            },
        };
        let sufficient = self.formula(&sufficient);
        if sufficient == Lit::TRUE || self.list(&set).is_some() {
            return Lit::TRUE;
        }
        let unknown = self.uninterpreted(&finite(&set));
        let unknown = self.formula(&unknown);
        let empty = self.formula(&is_empty(&set));
        self.theory.aig.any([sufficient, empty, unknown])
    }

    /// A set that includes this one, by its type or by its binder's predicate.
    pub(super) fn superset(&mut self, set: &Term) -> Option<Term> {
        if let Kind::Bind { binder: Binder::Comprehension, variables, predicate, .. } = set.kind() {
            let tuple = variables_tuple(variables);
            return predicate.conjuncts().iter().find_map(|conjunct| match conjunct.as_apply() {
                Some((Op::Member, [x, set]))
                    if *x == tuple && !variables.iter().any(|it| set.mentions(it)) =>
                {
                    Some(set.clone())
                }
                _ => None,
            });
        }
        match self.problem.types.get(set.as_variable()?)?.as_apply()? {
            (Op::Subsets { .. }, [larger]) => Some(larger.clone()),
            (Op::Relations(_), [from, to]) => Some(binary(Op::Product, from, to)),
            _ => None,
        }
    }

    fn is_finite_sort(&self, sort: &Sort) -> bool {
        match sort {
            Sort::Bool | Sort::Enumeration(_) | Sort::Deferred(_) => true,
            Sort::Carrier(_) => self.instance.is_some(),
            Sort::Set(element) => self.is_finite_sort(element),
            _ => {
                part_sorts(sort).is_some_and(|sorts| sorts.iter().all(|it| self.is_finite_sort(it)))
            }
        }
    }
}
