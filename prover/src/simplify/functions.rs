//! The rules for functions and sequences: which relations are such, and what they give at a point.

use rustc_hash::FxHashSet;

use super::build::*;
use super::rewrite::Simplifier;
use super::sets::is_closed_value;
use crate::{Binder, Kind, Op, Term};

/// The result of a sequence operator is a sequence of this length, where the condition holds.
pub(super) struct SequenceShape {
    pub condition: Term,
    pub length: Term,
}

impl Simplifier {
    /// Whether the facts and the structure of a simplified relation show it to be a function.
    pub fn is_function(&mut self, relation: &Term) -> bool {
        use Op::*;
        if let Some(known) = self.functions.get(relation) {
            return *known;
        }
        self.functions.insert(relation.clone(), false);
        let by_structure = match relation.kind() {
            Kind::Bind { binder, .. } => *binder == Binder::Lambda,
            Kind::Variable(_) => false,
            Kind::Apply(op, operands) => match (op, &operands[..]) {
                (Extension, [] | [_])
                | (Identity | FirstProjection | SecondProjection | ToFunction, _) => true,
                (Extension, pairs) => {
                    let mut seen = FxHashSet::default();
                    pairs
                        .iter()
                        .map(|pair| sides(pair).0)
                        .all(|key| is_closed_value(&key) && seen.insert(key))
                }
                (Product, [_, values]) => matches!(arguments(values, &Extension), Some([_])),
                (Override | Compose | DirectProduct | ParallelProduct, both)
                | (Ite, [_, both @ ..]) => both.iter().all(|side| self.is_function(side)),
                (Union, [left, right]) => {
                    let shared = make!(Intersection, make!(Domain, left), make!(Domain, right));
                    self.is_function(left)
                        && self.is_function(right)
                        && self.holds(&non_empty(&shared).negated())
                }
                _ => self.known_sequence(relation).is_some(),
            },
        };
        let known = by_structure
            || self.facts.is_true(&functional(relation))
            || self
                .covers(relation)
                .iter()
                .any(|cover| matches!(&cover[..], [whole] if self.is_function(whole)));
        self.functions.insert(relation.clone(), known);
        known
    }

    pub(super) fn functionality(&mut self, relation: &Term) -> Option<Term> {
        if self.is_function(relation) {
            return Some(Term::bool(true));
        }
        if let Some(shape) = self.sequence(relation).filter(|_| self.unfolding) {
            return Some(Term::or([shape.condition, functional(&seal(relation))]));
        }
        match relation.as_apply() {
            Some((Op::Ite, [condition, a, b])) => {
                Some(make!(Op::Ite, condition, functional(a), functional(b)))
            }
            Some((Op::Extension, pairs)) if pairs.len() <= 16 => {
                let agree = |(a, b): (&Term, &Term)| {
                    let (a, b) = (sides(a), sides(b));
                    Term::implies(make!(Op::Equal, a.0, b.0), make!(Op::Equal, a.1, b.1))
                };
                let each_two = (0..pairs.len())
                    .flat_map(|index| pairs[..index].iter().map(move |a| (a, &pairs[index])));
                Some(Term::and(each_two.map(agree)))
            }
            _ if self.unfolding => {
                let (from, to) = relation.sort().ends()?;
                let variables = [from, to, to].map(|sort| self.fresh(sort));
                let [point, one, other] = variables.each_ref().map(|variable| variable.term());
                let both =
                    Term::and([maps(relation, &point, &one), maps(relation, &point, &other)]);
                Some(Term::for_all(
                    variables.to_vec(),
                    Term::implies(both, make!(Op::Equal, one, other)),
                ))
            }
            _ => None,
        }
    }

    pub(super) fn sequentiality(&mut self, relation: &Term) -> Option<Term> {
        if self.known_sequence(relation).is_some() || self.length_by_domain(relation).is_some() {
            return Some(Term::bool(true));
        }
        if let Some([condition, then, otherwise]) = arguments(relation, &Op::Ite) {
            return Some(make!(Op::Ite, condition, sequential(then), sequential(otherwise)));
        }
        if !self.unfolding {
            return None;
        }
        Some(match self.sequence(relation) {
            Some(shape) => Term::or([shape.condition, sequential(&seal(relation))]),
            None => has_length(relation, &make!(Op::Size, relation)),
        })
    }

    /// Application, `first`, `last` and `size`.
    pub(super) fn lookup(&mut self, op: &Op, operands: &[Term]) -> Option<Term> {
        let relation = &operands[0];
        let (condition, value) = match op {
            _ if as_sealed(relation).is_some() => return None,
            Op::Apply => self.image(relation, &operands[1])?,
            Op::Size => match self.sequence(relation) {
                Some(shape) => (shape.condition, shape.length),
                None => return self.length_by_domain(relation),
            },
            _ => {
                let size = make!(Op::Size, relation);
                let index = if *op == Op::Head { Term::int(1) } else { size.clone() };
                (
                    Term::and([sequential(relation), at_least(&size, 1)]),
                    make!(Op::Apply, relation, index),
                )
            }
        };
        if self.holds(&condition) {
            return Some(value);
        }
        let unknown = || Term::apply(op.clone(), [&[seal(relation)], &operands[1..]].concat());
        self.unfolding.then(|| make!(Op::Ite, condition, value, unknown()))
    }

    /// A condition under which a point has just one image, and that image.
    fn image(&mut self, relation: &Term, point: &Term) -> Option<(Term, Term)> {
        use Op::*;
        let at = |function: &Term, point: &Term| make!(Apply, function, point);
        let defined = |function: &Term, point: &Term| {
            Term::and([functional(function), in_domain(point, function)])
        };
        let member = |element: &Term, set: &Term| make!(Member, element, set);
        if let Kind::Bind { binder: Binder::Lambda, variables, predicate, body: Some(body) } =
            relation.kind()
        {
            return Some((
                instantiate(predicate, variables, point),
                instantiate(body, variables, point),
            ));
        }
        if let Some(shape) = self.sequence(relation) {
            let condition =
                Term::and([shape.condition, within(point, &Term::int(1), &shape.length)]);
            return Some((condition, self.item(relation, point)?));
        }
        let (op, operands) = relation.as_apply()?;
        Some(match (op, operands) {
            (Extension, pairs) => {
                (defined(relation, point), table(point, pairs.iter().map(sides))?)
            }
            (Product, [set, values]) if let Some([value]) = arguments(values, &Extension) => {
                (member(point, set), value.clone())
            }
            (Identity, [set]) => (member(point, set), point.clone()),
            (Override, [old, new]) => {
                let newer = match arguments(new, &Extension) {
                    Some([pair]) => sides(pair).1,
                    _ => at(new, point),
                };
                let changed = in_domain(point, new);
                (
                    make!(Ite, changed, functional(new), defined(old, point)),
                    make!(Ite, changed, newer, at(old, point)),
                )
            }
            (Union, [left, right]) => {
                let (in_left, in_right) = (in_domain(point, left), in_domain(point, right));
                let only_left = Term::and([functional(left), in_right.negated()]);
                (
                    make!(Ite, in_left, only_left, defined(right, point)),
                    make!(Ite, in_left, at(left, point), at(right, point)),
                )
            }
            (DomainRestriction | DomainSubtraction, [_, inner])
            | (RangeRestriction | RangeSubtraction, [inner, _]) => (
                Term::and([defined(inner, point), maps(relation, point, &at(inner, point))]),
                at(inner, point),
            ),
            (Compose, [first, second]) => {
                let middle = at(first, point);
                (Term::and([defined(first, point), defined(second, &middle)]), at(second, &middle))
            }
            (DirectProduct | ParallelProduct, [left, right]) => {
                let (a, b) = if *op == DirectProduct {
                    (point.clone(), point.clone())
                } else {
                    sides(point)
                };
                (
                    Term::and([defined(left, &a), defined(right, &b)]),
                    make!(Pair, at(left, &a), at(right, &b)),
                )
            }
            (FirstProjection, _) => (in_domain(point, relation), sides(point).0),
            (SecondProjection, _) => (in_domain(point, relation), sides(point).1),
            (ToFunction, [inner]) => {
                (in_domain(point, inner), make!(Image, inner, make!(Extension, point)))
            }
            _ => return None,
        })
    }

    pub(super) fn known_sequence(&mut self, term: &Term) -> Option<SequenceShape> {
        self.sequence(term).filter(|shape| self.holds(&shape.condition))
    }

    pub(super) fn sequence(&self, term: &Term) -> Option<SequenceShape> {
        use Op::*;
        let size = |list: &Term| make!(Size, list);
        let (condition, length) = match term.as_apply()? {
            (Sequence, items) => (Term::bool(true), Term::int(items.len())),
            (Append, [list, _]) | (Prepend, [_, list]) => (sequential(list), plus(&size(list), 1)),
            (Concatenate, [a, b]) => {
                (Term::and([sequential(a), sequential(b)]), make!(Add, size(a), size(b)))
            }
            (Front | Tail, [list]) => {
                (Term::and([sequential(list), at_least(&size(list), 1)]), plus(&size(list), -1))
            }
            (Reverse, [list]) => (sequential(list), size(list)),
            (op @ (Take | Drop), [list, count]) => (
                Term::and([sequential(list), within(count, &Term::int(0), &size(list))]),
                if *op == Take { count.clone() } else { make!(Subtract, size(list), count) },
            ),
            _ => return None,
        };
        Some(SequenceShape { condition, length })
    }

    /// What the result of a sequence operator holds at an index that is within its shape.
    pub(super) fn item(&self, term: &Term, index: &Term) -> Option<Term> {
        use Op::*;
        let at = |list: &Term, index: &Term| make!(Apply, list, index);
        let size = |list: &Term| make!(Size, list);
        let among = |list: &Term, later: Term| {
            make!(Ite, make!(LessEqual, index, size(list)), at(list, index), later)
        };
        Some(match term.as_apply()? {
            (Sequence, items) => table(
                index,
                items.iter().enumerate().map(|(i, item)| (Term::int(i + 1), item.clone())),
            )?,
            (Append, [list, item]) => among(list, item.clone()),
            (Prepend, [item, list]) => {
                make!(Ite, at_least(index, 2), at(list, &plus(index, -1)), item)
            }
            (Concatenate, [a, b]) => among(a, at(b, &make!(Subtract, index, size(a)))),
            (Front | Take, [list, ..]) => at(list, index),
            (Tail, [list]) => at(list, &plus(index, 1)),
            (Drop, [list, count]) => at(list, &make!(Add, index, count)),
            (Reverse, [list]) => at(list, &make!(Subtract, plus(&size(list), 1), index)),
            _ => return None,
        })
    }

    /// The size of a function whose domain is plainly `1..n`.
    fn length_by_domain(&mut self, relation: &Term) -> Option<Term> {
        if !self.is_function(relation) {
            return None;
        }
        let domain = self.rewrite(&make!(Op::Domain, relation));
        match domain.as_apply()? {
            (Op::Interval, [_, high]) if *high == make!(Op::Size, relation) => None,
            (Op::Interval, [low, high]) if *low == Term::int(1) => {
                Some(make!(Op::Ite, at_least(high, 0), high, Term::int(0)))
            }
            (Op::Extension, indices) => {
                let present: FxHashSet<&Term> = indices.iter().collect();
                (1..=indices.len())
                    .all(|index| present.contains(&Term::int(index)))
                    .then(|| Term::int(indices.len()))
            }
            _ => None,
        }
    }
}

/// That a relation is a sequence of this length.
pub fn has_length(relation: &Term, length: &Term) -> Term {
    let (domain, indices) =
        (make!(Op::Domain, relation), make!(Op::Interval, Term::int(1), length));
    Term::and([functional(relation), at_least(length, 0), make!(Op::Equal, domain, indices)])
}

/// The value of a row with this key, given that there is one.
fn table(key: &Term, rows: impl DoubleEndedIterator<Item = (Term, Term)>) -> Option<Term> {
    let mut rows: Vec<(Term, Term)> = rows.collect();
    if let Some((_, value)) = rows.iter().find(|(other, _)| other == key) {
        return Some(value.clone());
    }
    let (_, last) = rows.pop()?;
    Some(rows.iter().rev().fold(last, |rest, (other, value)| {
        make!(Op::Ite, make!(Op::Equal, key, other), value, rest)
    }))
}
