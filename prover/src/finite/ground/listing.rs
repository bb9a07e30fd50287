//! Sets as short lists of terms, each present under a condition. A list may repeat a value.

use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::Ground;
use super::build::*;
use crate::aig::Lit;
use crate::finite::theory::Linear;
use crate::{Binder, Kind, Op, Sort, Term};

/// A pair that is in a relation if `present` holds.
pub struct Edge {
    pub present: Lit,
    pub from: Term,
    pub to: Term,
}

/// A term, and the condition under which it is in the set.
pub type Entry = (Lit, Term);
pub type Listing = Rc<[Entry]>;

/// A set with more possible members than this gets no list.
pub const LONGEST: usize = 300;

impl Ground<'_> {
    pub(super) fn list(&mut self, set: &Term) -> Option<Listing> {
        let set = self.resolve(set);
        if let Some(known) = self.listings.get(&(set.clone(), self.windows)) {
            return known.clone();
        }
        let listing = self
            .step()
            .then(|| self.list_by_form(&set).or_else(|| self.list_by_superset(&set)))
            .flatten();
        let listing =
            listing.map(|entries| self.merged(entries)).filter(|entries| entries.len() <= LONGEST);
        self.listings.insert((set, self.windows), listing.clone());
        listing
    }

    /// Tries again with intervals taken to be short, if this is an instance and the first attempt
    /// fails.
    pub(super) fn with_windows<T>(
        &mut self,
        mut attempt: impl FnMut(&mut Self) -> Option<T>,
    ) -> Option<T> {
        let outer = std::mem::replace(&mut self.windows, false);
        let found = attempt(self).or_else(|| {
            self.windows = self.instance.is_some();
            if self.windows { attempt(self) } else { None }
        });
        self.windows = outer;
        found
    }

    /// The same entries, each present only if no earlier one has its value.
    pub(super) fn without_repeats(&mut self, entries: &[Entry]) -> Vec<Entry> {
        let first = |(index, (present, value)): (usize, &Entry)| {
            let repeated = self.any(&entries[..index], |this, (there, other)| {
                let same = this.same(value, other);
                this.theory.aig.and(same, *there)
            });
            (self.theory.aig.and(*present, !repeated), value.clone())
        };
        entries.iter().enumerate().map(first).collect()
    }

    fn merged(&mut self, entries: Vec<Entry>) -> Listing {
        let mut merged = indexmap::IndexMap::<Term, Lit, rustc_hash::FxBuildHasher>::default();
        for (present, value) in entries.into_iter().filter(|(present, _)| *present != Lit::FALSE) {
            let known = merged.entry(value).or_insert(Lit::FALSE);
            *known = self.theory.aig.or(*known, present);
        }
        merged.into_iter().map(|(value, present)| (present, value)).collect()
    }

    fn list_by_superset(&mut self, set: &Term) -> Option<Vec<Entry>> {
        if let Some(space) = self.declared.get(set).cloned() {
            let keys = self.list(&space.from)?;
            let entry = |(_, key): &Entry| {
                (self.formula(&in_domain(key, set)), pair(key, &binary(Op::Apply, set, key)))
            };
            return Some(keys.iter().map(entry).collect());
        }
        let universe = Term::universe(element_sort(set));
        let larger = self.superset(set).and_then(|larger| self.list(&larger));
        // Membership of a closure asks for its list.
        if matches!(set.as_apply(), Some((Op::Universe | Op::Closure, _))) {
            return None;
        }
        let candidates = larger.or_else(|| self.list(&universe))?;
        Some(
            candidates
                .iter()
                .map(|(there, it)| (self.and(*there, |this| this.member(it, set)), it.clone()))
                .collect(),
        )
    }

    fn list_by_form(&mut self, set: &Term) -> Option<Vec<Entry>> {
        let (op, arguments) = match set.kind() {
            Kind::Variable(_) => return None,
            Kind::Apply(op, arguments) => (op, &arguments[..]),
            Kind::Bind { binder, variables, predicate, body } => {
                let tuple = variables_tuple(variables);
                return match (binder, body) {
                    (Binder::Lambda, Some(body)) => {
                        self.solutions(variables, predicate, &pair(&tuple, body), LONGEST)
                    }
                    (_, Some(body)) => self
                        .solutions(variables, predicate, body, LONGEST)
                        .and_then(|sets| self.flattened(&sets)),
                    (_, None) => self.solutions(variables, predicate, &tuple, LONGEST),
                };
            }
        };
        match (op, arguments) {
            (Op::Extension, _) => {
                Some(arguments.iter().map(|member| (Lit::TRUE, member.clone())).collect())
            }
            (Op::Universe, _) => self.list_sort(&element_sort(set)),
            (Op::Interval, [low, high]) => {
                let (low, high) = (self.number(low), self.number(high));
                self.list_interval(&low, &high, &Sort::Int)
            }
            (Op::Ite, [condition, a, b]) => {
                let condition = self.formula(condition);
                self.flattened(&[(condition, a.clone()), (!condition, b.clone())])
            }
            (Op::Union, [a, b]) => {
                self.flattened(&[(Lit::TRUE, a.clone()), (Lit::TRUE, b.clone())])
            }
            (Op::UnionOf, [sets]) => self.list(sets).and_then(|sets| self.flattened(&sets)),
            (Op::Intersection, [a, b]) => {
                let [first, second] =
                    [a, b].map(|it| self.list(it).map_or(usize::MAX, |it| it.len()));
                let (shorter, other) = if first <= second { (a, b) } else { (b, a) };
                self.select(shorter, |_, it| member(it, other))
            }
            (Op::Difference, [a, b]) => self.select(a, |_, it| member(it, b).negated()),
            (Op::Product | Op::Records, _) => self.list_tuples(&element_sort(set), arguments),
            (Op::Subsets { non_empty, .. }, [inner]) => {
                let members = self.list(inner).filter(|members| members.len() <= 6)?;
                let subset = |mask: usize| {
                    let chosen = || {
                        members
                            .iter()
                            .enumerate()
                            .filter(move |(index, _)| mask >> index & 1 == 1)
                            .map(|(_, it)| it)
                    };
                    let values: Vec<Term> = chosen().map(|(_, value)| value.clone()).collect();
                    (
                        self.theory.aig.all(chosen().map(|(present, _)| *present)),
                        Term::extension(element_sort(inner), values),
                    )
                };
                Some((usize::from(*non_empty)..1 << members.len()).map(subset).collect())
            }
            (Op::Relations(_), [from, to]) => {
                let all = Op::Subsets { finite: false, non_empty: false };
                self.select(&unary(all, &binary(Op::Product, from, to)), |_, it| member(it, set))
            }
            _ => self.list_relation(op, arguments),
        }
    }

    fn list_relation(&mut self, op: &Op, arguments: &[Term]) -> Option<Vec<Entry>> {
        let project = |this: &mut Self, relation: &Term, make: fn(Term, Term) -> Term| {
            Some(
                this.edges(relation)?
                    .into_iter()
                    .map(|edge| (edge.present, make(edge.from, edge.to)))
                    .collect(),
            )
        };
        match (op, arguments) {
            (Op::Domain, [relation]) => project(self, relation, |a, _| a),
            (Op::Range, [relation]) => project(self, relation, |_, b| b),
            (Op::Inverse, [relation]) => project(self, relation, |a, b| pair(&b, &a)),
            (Op::Image, [relation, from]) => {
                project(self, &binary(Op::DomainRestriction, from, relation), |_, b| b)
            }
            (Op::DomainRestriction, [from, relation]) => {
                let keys = self.list(from).filter(|_| self.is_functional(relation));
                match keys.filter(|keys| {
                    keys.len() <= 4
                        || self.list(relation).is_none_or(|pairs| keys.len() < pairs.len())
                }) {
                    None => self.select(relation, |this, it| member(&this.sides(it).0, from)),
                    Some(keys) => {
                        let entry = |(present, key): &Entry| {
                            (
                                self.and(*present, |this| this.formula(&in_domain(key, relation))),
                                pair(key, &self.image(relation, key)),
                            )
                        };
                        Some(keys.iter().map(entry).collect())
                    }
                }
            }
            (Op::DomainSubtraction, [from, relation]) => {
                self.select(relation, |this, it| member(&this.sides(it).0, from).negated())
            }
            (Op::RangeRestriction, [relation, to]) => {
                self.select(relation, |this, it| member(&this.sides(it).1, to))
            }
            (Op::RangeSubtraction, [relation, to]) => {
                self.select(relation, |this, it| member(&this.sides(it).1, to).negated())
            }
            (Op::Override, [old, new]) => {
                let kept = binary(Op::DomainSubtraction, &unary(Op::Domain, new), old);
                self.flattened(&[(Lit::TRUE, kept), (Lit::TRUE, new.clone())])
            }
            (Op::Compose | Op::DirectProduct, [first, second]) => {
                let mut parts = Vec::new();
                for Edge { present, from: a, to: b } in self.edges(first)? {
                    let images = binary(
                        Op::Image,
                        second,
                        &singleton(if *op == Op::Compose { &b } else { &a }),
                    );
                    let targets = if *op == Op::Compose {
                        images
                    } else {
                        binary(Op::Product, &singleton(&b), &images)
                    };
                    parts.push((present, binary(Op::Product, &singleton(&a), &targets)));
                }
                self.flattened(&parts)
            }
            (Op::ParallelProduct, [first, second]) => {
                let couples = self.edges(&binary(Op::Product, first, second))?.into_iter();
                let entry = |Edge { present, from, to }| {
                    let ((a, b), (c, d)) = (self.sides(&from), self.sides(&to));
                    (present, pair(&pair(&a, &c), &pair(&b, &d)))
                };
                Some(couples.map(entry).collect())
            }
            (Op::Closure, [relation]) => self.list_closure(relation),
            _ => None,
        }
    }

    /// Warshall's algorithm, on the terms that are the ends of edges.
    fn list_closure(&mut self, relation: &Term) -> Option<Vec<Entry>> {
        let edges = self.edges(relation)?;
        let nodes = self.merged(
            edges
                .iter()
                .flat_map(|edge| [(Lit::TRUE, edge.from.clone()), (Lit::TRUE, edge.to.clone())])
                .collect(),
        );
        let count = Some(nodes.len()).filter(|count| count * count <= LONGEST)?;
        let mut reaches: Vec<Vec<Lit>> = nodes
            .iter()
            .map(|(_, a)| {
                nodes.iter().map(|(_, b)| self.formula(&related(a, b, relation))).collect()
            })
            .collect();
        for via in 0..count {
            for from in 0..count {
                for to in 0..count {
                    let detour = self.theory.aig.and(reaches[from][via], reaches[via][to]);
                    reaches[from][to] = self.theory.aig.or(reaches[from][to], detour);
                }
            }
        }
        let mut entries = Vec::new();
        for (row, (_, from)) in reaches.iter().zip(nodes.iter()) {
            for (&present, (_, to)) in row.iter().zip(nodes.iter()) {
                entries.push((present, pair(from, to)));
            }
        }
        Some(entries)
    }

    fn list_sort(&mut self, sort: &Sort) -> Option<Vec<Entry>> {
        match sort {
            Sort::Bool => Some([false, true].map(|value| (Lit::TRUE, Term::bool(value))).into()),
            Sort::Enumeration(set) => self.list_interval(
                &Linear::default(),
                &Linear::constant(set.elements.len() as i64 - 1),
                sort,
            ),
            Sort::Deferred(_) | Sort::Carrier(_) => self
                .size(sort)
                .and_then(|size| self.list_interval(&Linear::default(), &size.offset(-1), sort)),
            Sort::Set(element) => {
                let all = Op::Subsets { finite: false, non_empty: false };
                self.list_by_form(&unary(all, &Term::universe(Sort::clone(element))))
            }
            _ => self.list_tuples(
                sort,
                &part_sorts(sort)?.into_iter().map(Term::universe).collect::<Vec<_>>(),
            ),
        }
    }

    /// By the constants that the ends can span, or by offsets from the lower end: whichever is
    /// shorter.
    fn list_interval(&mut self, low: &Linear, high: &Linear, sort: &Sort) -> Option<Vec<Entry>> {
        let length = high.minus(low).offset(1);
        let floor = self.theory.range(low).low.map(Linear::constant);
        let spanned = floor
            .and_then(|floor| Some((self.at_most(&high.minus(&floor).offset(1), LONGEST)?, floor)));
        let offsets = self.at_most(&length, LONGEST).map(|count| (count, low.clone()));
        let (count, start) =
            match [spanned, offsets].into_iter().flatten().min_by_key(|(count, _)| *count) {
                Some(found) => found,
                None => {
                    let window = self.instance.as_ref().filter(|_| self.windows)?.window;
                    let least =
                        self.theory.range(&length).low.unwrap_or_default().max(BigInt::ZERO);
                    let count = least.to_usize()?.max(window);
                    let short = self.theory.less_equal(
                        &length,
                        &Linear::constant(Some(count).filter(|&it| it <= LONGEST)?),
                    );
                    self.theory.assert(short);
                    self.limited = true;
                    (count, low.clone())
                }
            };
        let entry = |index: usize| {
            let value = start.offset(index);
            let term = match sort {
                Sort::Int => self.name_number(value.clone(), sort),
                _ => Term::apply_with_sort(Op::Element(index as u32), [], sort.clone()),
            };
            (self.theory.within(&value, low, high), term)
        };
        Some((0..count).map(entry).collect())
    }

    fn list_tuples(&mut self, sort: &Sort, factors: &[Term]) -> Option<Vec<Entry>> {
        let mut rows = vec![(Lit::TRUE, Vec::new())];
        for factor in factors {
            let column = self.list(factor).filter(|column| column.len() * rows.len() <= LONGEST)?;
            let couples = rows.iter().flat_map(|row| column.iter().map(move |entry| (row, entry)));
            rows = couples
                .map(|((a, row), (b, value))| {
                    (self.theory.aig.and(*a, *b), [row, std::slice::from_ref(value)].concat())
                })
                .collect();
        }
        Some(rows.into_iter().map(|(present, row)| (present, tuple(sort, row))).collect())
    }

    /// The members of the sets that are present.
    fn flattened(&mut self, sets: &[Entry]) -> Option<Vec<Entry>> {
        let mut found = Vec::new();
        for (there, set) in sets {
            let members = self.list(set).filter(|_| found.len() <= 16 * LONGEST)?;
            found.extend(
                members
                    .iter()
                    .map(|(present, value)| (self.theory.aig.and(*there, *present), value.clone())),
            );
        }
        Some(found)
    }

    fn select(
        &mut self,
        set: &Term,
        keep: impl Fn(&mut Self, &Term) -> Term,
    ) -> Option<Vec<Entry>> {
        let members = self.list(set)?;
        let entry = |(present, value): &Entry| {
            let condition = keep(self, value);
            (self.and(*present, |this| this.formula(&condition)), value.clone())
        };
        Some(members.iter().map(entry).collect())
    }

    pub(super) fn edges(&mut self, relation: &Term) -> Option<Vec<Edge>> {
        let pairs = self.list(relation)?;
        Some(self.split_pairs(&pairs))
    }

    pub(super) fn split_pairs(&mut self, pairs: &[Entry]) -> Vec<Edge> {
        let edge = |(present, pair): &Entry| {
            let (from, to) = self.sides(pair);
            Edge { present: *present, from, to }
        };
        pairs.iter().map(edge).collect()
    }
}
