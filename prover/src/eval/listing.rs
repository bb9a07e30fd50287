//! The members of a described set, one by one, where there are few enough.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use num_traits::ToPrimitive;

use super::datum::{Datum, Members, Shape, members, pair, sides};
use super::relations::Side;
use super::sequences::sequence;
use super::{Answer, EvalError, Evaluator};
use crate::{Op, Sort, Value};

/// The most members that a set is listed with.
pub const LONGEST: usize = 1 << 16;

impl Evaluator {
    pub(super) fn list(&mut self, set: &Datum) -> Answer<Members> {
        let described = match set {
            Datum::Set(described) => described,
            _ => return members(set.as_exact().ok_or(EvalError::Unknown)?).cloned(),
        };
        if let Some(listed) = described.listed.get() {
            return listed.clone();
        }
        let values = match (self.spans(set), &described.shape) {
            (Some(spans), _) => self.integers(&spans),
            (_, Shape::Apply(op, operands)) => {
                self.list_by_operator(op, operands, &described.element)
            }
            (_, Shape::Bind(term, scope)) => self.binder_members(term, scope),
        };
        let listed = values.and_then(|values| {
            self.room(Some(values.len())).map(|()| Arc::new(values.into_iter().collect()))
        });
        // A search inside another gives up early, which says nothing of a later attempt.
        if listed.is_ok() || self.halving == 0 {
            described.listed.get_or_init(|| listed).clone()
        } else {
            listed
        }
    }

    /// Pays for this many members; `None` is too many to count.
    fn room(&mut self, count: Option<usize>) -> Answer<()> {
        self.spend(count.filter(|&count| count <= LONGEST).ok_or(EvalError::TooLarge)?)
    }

    fn integers(&mut self, spans: &[super::datum::Span]) -> Answer<Vec<Value>> {
        let mut found = Vec::new();
        for span in spans {
            let (Some(low), Some(count)) =
                (span.low.finite(), span.count().and_then(|it| it.to_usize()))
            else {
                return Err(EvalError::TooLarge);
            };
            self.room(count.checked_add(found.len()))?;
            found.extend((0..count).map(|offset| Value::Int(low + offset)));
        }
        Ok(found)
    }

    fn list_by_operator(
        &mut self,
        op: &Op,
        operands: &[Datum],
        element: &Sort,
    ) -> Answer<Vec<Value>> {
        let everything = |sort: &Sort| Datum::described(Op::Universe, Vec::new(), sort.clone());
        Ok(match (op, operands) {
            (Op::Universe, _) => match element {
                Sort::Bool => vec![Value::Bool(false), Value::Bool(true)],
                Sort::Enumeration(set) => {
                    (0..set.elements.len() as u32).map(Value::Element).collect()
                }
                Sort::Deferred(name) | Sort::Carrier(name) => {
                    let size = *self.sizes.get(name).ok_or(EvalError::Unknown)?;
                    self.room(Some(size as usize))?;
                    (0..size).map(Value::Element).collect()
                }
                Sort::Pair(sorts) => {
                    self.pairs(&everything(&sorts.0), &everything(&sorts.1), pair)?
                }
                Sort::Record(fields) => {
                    let fields: Vec<Datum> =
                        fields.iter().map(|(_, sort)| everything(sort)).collect();
                    self.list_by_operator(&Op::Records, &fields, element)?
                }
                Sort::Set(inner) => self.subsets(&everything(inner))?,
                _ => return Err(EvalError::TooLarge),
            },
            (Op::Extension, _) => {
                operands.iter().map(|member| self.exact(member)).collect::<Answer<_>>()?
            }
            (Op::Union, [a, b]) => self.list(a)?.union(&*self.list(b)?).cloned().collect(),
            (Op::Intersection, [a, b]) => self
                .select(a, |this, it| this.contains(b, it))
                .or_else(|_| self.select(b, |this, it| this.contains(a, it)))?,
            (Op::Difference, [a, b]) => {
                self.select(a, |this, it| this.contains(b, it).map(|it| !it))?
            }
            (Op::Product, [a, b]) => self.pairs(a, b, pair)?,
            (Op::Records, _) => {
                let columns =
                    operands.iter().map(|it| self.vector_of(it)).collect::<Answer<Vec<_>>>()?;
                self.rows(&columns)?.into_iter().map(|row| Value::Record(row.into())).collect()
            }
            (Op::Subsets { non_empty, .. }, [inner]) => {
                self.subsets(inner)?.split_off(usize::from(*non_empty))
            }
            (Op::UnionOf, [sets]) => {
                let mut found = Vec::new();
                for inner in self.items(sets)? {
                    found.extend(self.vector_of(&inner)?);
                    self.spend(found.len() / 16)?;
                }
                found
            }
            (Op::IntersectionOf, [sets]) => {
                let sets = self.items(sets)?;
                let first =
                    sets.iter().find(|it| self.list(it).is_ok()).ok_or(EvalError::TooLarge)?;
                self.select(first, |this, it| this.all(&sets, |this, set| this.contains(set, it)))?
            }
            (Op::Relations(_) | Op::Sequences { .. } | Op::Permutations, _) => {
                let candidates = Datum::Exact(Value::Set(Arc::new(
                    self.candidates(op, operands)?.into_iter().collect(),
                )));
                self.select(&candidates, |this, it| match (op, operands) {
                    (Op::Relations(arrow), [from, to]) => this.is_arrow(it, *arrow, from, to),
                    _ => Ok(true),
                })?
            }
            (Op::Identity, [inner]) => {
                self.list(inner)?.iter().map(|it| pair(it.clone(), it.clone())).collect()
            }
            (Op::Iterate, [_, count]) if count.integer()? == &0.into() => {
                let all = everything(element.components().ok_or(EvalError::Unknown)?.0);
                self.list_by_operator(&Op::Identity, &[all], element)?
            }
            (Op::ReflexiveClosure, [relation]) => {
                let all = everything(element.components().ok_or(EvalError::Unknown)?.0);
                let mut found = self.list_by_operator(&Op::Identity, &[all], element)?;
                let edges = self.list(relation)?;
                found.extend(self.closure(&edges)?);
                found
            }
            _ => self.list_relation(op, operands)?,
        })
    }

    fn list_relation(&mut self, op: &Op, operands: &[Datum]) -> Answer<Vec<Value>> {
        let mut found = Vec::new();
        match (op, operands) {
            (Op::Domain | Op::Range, [relation]) => {
                let side =
                    self.side(relation, Side::of(op)).and_then(|side| self.vector_of(&side).ok());
                if let Some(side) = side {
                    return Ok(side);
                }
                found = self
                    .edges(relation)?
                    .into_iter()
                    .map(|(a, b)| if *op == Op::Domain { a } else { b })
                    .collect();
            }
            (Op::Inverse, [relation]) => {
                found = self.edges(relation)?.into_iter().map(|(a, b)| pair(b, a)).collect()
            }
            (Op::Image, [relation, from])
                if relation.as_listed().is_none() && self.list(from).is_ok() =>
            {
                found = self.image(relation, from)?;
            }
            (Op::Image, [relation, from]) => {
                for (a, b) in self.edges(relation)? {
                    if self.contains(from, &Datum::Exact(a))? {
                        found.push(b);
                    }
                }
            }
            (Op::DomainRestriction, [from, relation]) if self.list(relation).is_err() => {
                for key in self.list(from)?.iter() {
                    found.extend(
                        self.image(relation, &singleton(key))?
                            .into_iter()
                            .map(|it| pair(key.clone(), it)),
                    );
                }
            }
            (Op::DomainRestriction | Op::DomainSubtraction, [_, relation])
            | (Op::RangeRestriction | Op::RangeSubtraction, [relation, _]) => {
                found = self.select(relation, |this, it| {
                    it.sides().and_then(|(a, b)| this.relates(op, operands, &a, &b))
                })?;
            }
            (Op::Override, [old, new]) => {
                found =
                    self.select(old, |this, it| this.in_domain(new, &it.sides()?.0).map(|it| !it))?;
                found.extend(self.vector_of(new)?);
            }
            _ => return self.list_derived_relation(op, operands),
        }
        Ok(found)
    }

    /// The operators that make new pairs, rather than select among those of a relation.
    fn list_derived_relation(&mut self, op: &Op, operands: &[Datum]) -> Answer<Vec<Value>> {
        let mut found = Vec::new();
        match (op, operands) {
            (Op::Compose | Op::DirectProduct, [first, second]) => {
                for (a, b) in self.edges(first)? {
                    let images =
                        self.image(second, &singleton(if *op == Op::Compose { &b } else { &a }))?;
                    let target =
                        |image| if *op == Op::Compose { image } else { pair(b.clone(), image) };
                    found.extend(images.into_iter().map(|image| pair(a.clone(), target(image))));
                }
            }
            (Op::ParallelProduct, [first, second]) => {
                let (first, second) = (self.edges(first)?, self.edges(second)?);
                self.room(first.len().checked_mul(second.len()))?;
                for ((a, b), (c, d)) in
                    first.iter().flat_map(|one| second.iter().map(move |other| (one, other)))
                {
                    found.push(pair(pair(a.clone(), c.clone()), pair(b.clone(), d.clone())));
                }
            }
            (Op::FirstProjection, [a, b]) => {
                found = self.pairs(a, b, |a, b| pair(pair(a.clone(), b), a))?
            }
            (Op::SecondProjection, [a, b]) => {
                found = self.pairs(a, b, |a, b| pair(pair(a, b.clone()), b))?
            }
            (Op::Iterate, [relation, count]) => {
                found = self.vector_of(relation)?;
                for _ in 1..count.integer()?.to_usize().ok_or(EvalError::TooLarge)? {
                    self.spend(found.len() + 1)?;
                    let power = Datum::Exact(Value::Set(Arc::new(found.into_iter().collect())));
                    found = self.list_derived_relation(&Op::Compose, &[power, relation.clone()])?;
                }
            }
            (Op::Closure, [relation]) => {
                let edges = self.list(relation)?;
                found.extend(self.closure(&edges)?);
            }
            (Op::ToFunction, [relation]) => {
                let mut images: BTreeMap<Value, BTreeSet<Value>> = BTreeMap::new();
                for (a, b) in self.edges(relation)? {
                    images.entry(a).or_default().insert(b);
                }
                found.extend(
                    images.into_iter().map(|(key, images)| pair(key, Value::Set(Arc::new(images)))),
                );
            }
            (Op::ToRelation, [function]) => {
                for (key, images) in self.edges(function)? {
                    found.extend(
                        members(&images)?.iter().map(|image| pair(key.clone(), image.clone())),
                    );
                }
            }
            _ => return Err(EvalError::TooLarge),
        }
        Ok(found)
    }

    pub(super) fn closure(&mut self, edges: &Members) -> Answer<BTreeSet<Value>> {
        let mut successors: BTreeMap<&Value, Vec<&Value>> = BTreeMap::new();
        for edge in edges.iter() {
            let (from, to) = sides(edge)?;
            successors.entry(from).or_default().push(to);
        }
        let mut found = BTreeSet::new();
        for (&start, first) in &successors {
            let mut pending = first.clone();
            while let Some(node) = pending.pop() {
                self.spend(1)?;
                if found.insert(pair(start.clone(), node.clone())) {
                    pending.extend(successors.get(node).into_iter().flatten());
                }
            }
            self.room(Some(found.len() / 16))?;
        }
        Ok(found)
    }

    /// Exactly the members of a set of sequences; for an arrow, relations among which are all its
    /// members.
    fn candidates(&mut self, op: &Op, operands: &[Datum]) -> Answer<Vec<Value>> {
        match (op, operands) {
            (Op::Relations(arrow), [from, to]) if arrow.functional => {
                let (from, to) = (self.vector_of(from)?, self.vector_of(to)?);
                self.room(from.len().checked_mul(to.len()))?;
                let choices = |key: &Value| {
                    let mapped = to.iter().map(|image| Some(pair(key.clone(), image.clone())));
                    mapped.chain((!arrow.total).then_some(None)).collect()
                };
                let rows = self.rows(&from.iter().map(choices).collect::<Vec<Vec<_>>>())?;
                Ok(rows
                    .into_iter()
                    .map(|row| Value::Set(Arc::new(row.into_iter().flatten().collect())))
                    .collect())
            }
            (Op::Relations(_), [from, to]) => {
                let pairs = self.pairs(from, to, pair)?;
                self.subsets(&Datum::Exact(Value::Set(Arc::new(pairs.into_iter().collect()))))
            }
            (_, [set]) => {
                let items = self.vector_of(set)?;
                if matches!(op, Op::Sequences { injective: false, .. }) && !items.is_empty()
                    || items.len() > 7
                {
                    return Err(EvalError::TooLarge);
                }
                let (mut all, mut next) = (vec![Vec::<Value>::new()], 0);
                while let Some(prefix) = all.get(next).cloned() {
                    let unused = items.iter().filter(|item| !prefix.contains(item));
                    all.extend(
                        unused.map(|item| [&prefix[..], std::slice::from_ref(item)].concat()),
                    );
                    next += 1;
                }
                let shortest = match op {
                    Op::Sequences { non_empty, .. } => usize::from(*non_empty),
                    _ => items.len(),
                };
                Ok(all.into_iter().filter(|items| items.len() >= shortest).map(sequence).collect())
            }
            _ => Err(EvalError::Unknown),
        }
    }

    /// The empty set comes first.
    fn subsets(&mut self, set: &Datum) -> Answer<Vec<Value>> {
        let items = self.vector_of(set)?;
        self.room((items.len() <= 13).then(|| 8 << items.len()))?;
        let subset = |mask: usize| {
            let chosen = items.iter().enumerate().filter(|(index, _)| mask >> index & 1 == 1);
            Value::Set(Arc::new(chosen.map(|(_, item)| item.clone()).collect()))
        };
        Ok((0..1 << items.len()).map(subset).collect())
    }

    /// Every way to take one item from each column.
    pub(super) fn rows<T: Clone>(&mut self, columns: &[Vec<T>]) -> Answer<Vec<Vec<T>>> {
        self.room(
            columns.iter().try_fold(1, |count: usize, column| count.checked_mul(column.len())),
        )?;
        let mut rows = vec![Vec::new()];
        for column in columns {
            self.room(rows.len().checked_mul(column.len()))?;
            let extend = |row: &Vec<T>| {
                column
                    .iter()
                    .map(|item| [row, std::slice::from_ref(item)].concat())
                    .collect::<Vec<_>>()
            };
            rows = rows.iter().flat_map(extend).collect();
        }
        Ok(rows)
    }

    fn pairs(
        &mut self,
        left: &Datum,
        right: &Datum,
        make: impl Fn(Value, Value) -> Value,
    ) -> Answer<Vec<Value>> {
        let (left, right) = match (self.list(left), self.list(right)) {
            (Ok(empty), _) | (_, Ok(empty)) if empty.is_empty() => return Ok(Vec::new()),
            (left, right) => (left?, right?),
        };
        self.room(left.len().checked_mul(right.len()))?;
        Ok(left.iter().flat_map(|a| right.iter().map(|b| make(a.clone(), b.clone()))).collect())
    }

    fn select(
        &mut self,
        set: &Datum,
        mut keep: impl FnMut(&mut Evaluator, &Datum) -> Answer<bool>,
    ) -> Answer<Vec<Value>> {
        let mut kept = Vec::new();
        for member in self.list(set)?.iter() {
            if keep(self, &Datum::of(member))? {
                kept.push(member.clone());
            }
        }
        Ok(kept)
    }

    fn vector_of(&mut self, set: &Datum) -> Answer<Vec<Value>> {
        Ok(self.list(set)?.iter().cloned().collect())
    }

    fn edges(&mut self, relation: &Datum) -> Answer<Vec<(Value, Value)>> {
        self.list(relation)?
            .iter()
            .map(|edge| sides(edge).map(|(a, b)| (a.clone(), b.clone())))
            .collect()
    }
}

fn singleton(value: &Value) -> Datum {
    Datum::Exact(Value::Set(Arc::new([value.clone()].into())))
}
