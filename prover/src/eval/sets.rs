//! Questions about sets that are answered from their description: membership, inclusion, size and
//! extremes.

use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::datum::{Datum, End, Span};
use super::relations::Side;
use super::{Answer, EvalError, Evaluator, both, either};
use crate::{Arrow, Op, Sort, Value};

impl Evaluator {
    pub(super) fn contains(&mut self, set: &Datum, element: &Datum) -> Answer<bool> {
        self.spend(1)?;
        if let (Some(members), Datum::Exact(value)) = (set.as_listed(), element) {
            return Ok(members.contains(value));
        }
        if let Ok(span) = element.span()
            && let Some(spans) = self.spans(set)
        {
            let inside = spans.iter().any(|it| it.includes(&span));
            let is_undecided = !inside && spans.iter().any(|it| it.meet(&span).is_some());
            return if is_undecided { Err(EvalError::TooLarge) } else { Ok(inside) };
        }
        let described = match (set.as_apply(), set.as_bind()) {
            (Some((op, operands)), _) => self.contains_by_operator(op, operands, element),
            (_, Some((term, scope))) => self.binder_contains(term, scope, element),
            _ => Err(EvalError::TooLarge),
        };
        described.or_else(|error| {
            // Halving the element's spans gives an answer sooner than listing the set.
            let mut spans = Vec::new();
            element.collect_spans(&mut spans);
            if !spans.is_empty() && set.as_listed().is_none() {
                return Err(error);
            }
            let members = self.list(set).map_err(|_| error)?;
            match self.exact(element) {
                Ok(value) => Ok(members.contains(&value)),
                Err(_) => {
                    self.any(members.iter(), |this, member| this.equal(&Datum::of(member), element))
                }
            }
        })
    }

    fn contains_by_operator(
        &mut self,
        op: &Op,
        operands: &[Datum],
        element: &Datum,
    ) -> Answer<bool> {
        let filled = |this: &mut Evaluator, needed: bool| {
            if needed { this.is_empty(element).map(|it| !it) } else { Ok(true) }
        };
        match (op, operands) {
            (Op::Universe, _) => Ok(true),
            (Op::Interval, [low, high]) => {
                let ordered = |a: &Datum, b: &Datum| {
                    let truth = super::numbers::calculate(&Op::LessEqual, &[a.clone(), b.clone()])?;
                    Ok(truth.as_exact() == Some(&Value::Bool(true)))
                };
                both(ordered(low, element), || ordered(element, high))
            }
            (Op::Extension, _) => self.any(operands, |this, member| this.equal(member, element)),
            (Op::Union, [a, b]) => either(self.contains(a, element), || self.contains(b, element)),
            (Op::Intersection, [a, b]) => {
                both(self.contains(a, element), || self.contains(b, element))
            }
            (Op::Difference, [a, b]) => {
                both(self.contains(a, element), || self.contains(b, element).map(|it| !it))
            }
            (Op::Records, _) => self
                .all(operands.iter().zip(element.fields()?), |this, (set, it)| {
                    this.contains(set, &it)
                }),
            (Op::Subsets { finite, non_empty }, [set]) => {
                let included = both(self.subset(element, set), || filled(self, *non_empty));
                both(included, || if *finite { self.is_finite(element) } else { Ok(true) })
            }
            (Op::UnionOf | Op::IntersectionOf, [sets]) => {
                let sets = self.items(sets)?;
                let test = |this: &mut Evaluator, set: &Datum| this.contains(set, element);
                if *op == Op::UnionOf { self.any(&sets, test) } else { self.all(&sets, test) }
            }
            (Op::Relations(arrow), [from, to]) => self.is_arrow(element, *arrow, from, to),
            (Op::Sequences { injective, non_empty }, [set]) => {
                let arrow = Arrow { injective: *injective, ..Arrow::TOTAL_FUNCTION };
                both(self.is_sequence_over(element, set, arrow), || filled(self, *non_empty))
            }
            (Op::Permutations, [set]) => {
                let arrow = Arrow { injective: true, surjective: true, ..Arrow::TOTAL_FUNCTION };
                self.is_sequence_over(element, set, arrow)
            }
            (Op::Domain, [relation]) => self.in_domain(relation, element),
            (Op::Range, [relation]) => self.reaches(relation, None, element),
            (Op::Image, [relation, set]) => self.reaches(relation, Some(set), element),
            _ => {
                let (left, right) = element.sides()?;
                self.relates(op, operands, &left, &right)
            }
        }
    }

    /// The members one by one; unlike a listing, they may be described sets.
    pub(super) fn items(&mut self, set: &Datum) -> Answer<Vec<Datum>> {
        match set.as_apply() {
            Some((Op::Extension, members)) => Ok(members.to_vec()),
            _ => Ok(self.list(set)?.iter().map(Datum::of).collect()),
        }
    }

    pub(super) fn subset(&mut self, part: &Datum, whole: &Datum) -> Answer<bool> {
        if matches!((part, whole), (Datum::Set(a), Datum::Set(b)) if Rc::ptr_eq(a, b))
            || matches!(whole.as_apply(), Some((Op::Universe, _)))
        {
            return Ok(true);
        }
        if part.as_listed().is_none()
            && let (Some(parts), Some(wholes)) = (self.spans(part), self.spans(whole))
        {
            return Ok(parts.iter().all(|part| wholes.iter().any(|whole| whole.includes(part))));
        }
        // Sufficient conditions, which spare a search.
        let evident = match (part.as_apply(), whole.as_apply()) {
            (Some((Op::Product, parts)), Some((Op::Product, wholes)))
            | (Some((Op::Records, parts)), Some((Op::Records, wholes))) => {
                self.all(parts.iter().zip(wholes), |this, (part, whole)| this.subset(part, whole))
            }
            (Some((op @ (Op::Subsets { .. } | Op::Sequences { .. }), [a])), Some((other, [b])))
                if op == other =>
            {
                self.subset(a, b)
            }
            (
                Some((
                    Op::Intersection | Op::Difference | Op::RangeRestriction | Op::RangeSubtraction,
                    [a, _],
                )),
                _,
            )
            | (Some((Op::DomainRestriction | Op::DomainSubtraction, [_, a])), _) => {
                self.subset(a, whole)
            }
            (Some((Op::Union | Op::Override, [a, b])), _) => {
                both(self.subset(a, whole), || self.subset(b, whole))
            }
            _ => Ok(false),
        };
        if evident == Ok(true) {
            return evident;
        }
        let mut outside = |this: &mut Evaluator, member: &Datum| {
            let inside = this.contains(whole, member)?;
            if !inside {
                this.note_witness(member);
            }
            Ok(!inside)
        };
        self.some_member(part, &mut outside).map(|it| !it)
    }

    pub(super) fn is_empty(&mut self, set: &Datum) -> Answer<bool> {
        match set.as_apply() {
            Some((Op::Universe, _)) => Ok(false),
            Some((
                Op::Subsets { non_empty: false, .. } | Op::Sequences { non_empty: false, .. },
                _,
            )) => Ok(false),
            Some((Op::Subsets { .. } | Op::Sequences { .. } | Op::Domain | Op::Range, [inner])) => {
                self.is_empty(inner)
            }
            Some((Op::Product | Op::Records, factors)) => {
                self.any(factors, |this, factor| this.is_empty(factor))
            }
            _ => self.some_member(set, &mut |_, _| Ok(true)).map(|it| !it),
        }
    }

    pub(super) fn is_finite(&mut self, set: &Datum) -> Answer<bool> {
        let Datum::Set(described) = set else { return Ok(true) };
        if finite_sort(&described.element) {
            return Ok(true);
        }
        if let Some(spans) = self.spans(set) {
            return Ok(spans.iter().all(|span| span.count().is_some()));
        }
        let answer = match set.as_apply() {
            Some((Op::Interval | Op::Extension, _)) => Ok(true),
            Some((Op::Universe, _)) if matches!(described.element, Sort::Real | Sort::String) => {
                Ok(false)
            }
            Some((Op::Union, parts)) => self.all(parts, |this, part| this.is_finite(part)),
            Some((Op::Subsets { .. } | Op::Identity | Op::Inverse, [inner])) => {
                self.is_finite(inner)
            }
            Some((Op::Product | Op::Records, factors)) => {
                either(self.all(factors, |this, factor| this.is_finite(factor)), || {
                    self.is_empty(set)
                })
            }
            Some((
                Op::Relations(_) | Op::Override | Op::Domain | Op::Range | Op::Permutations,
                parts,
            )) if self.all(parts, |this, part| this.is_finite(part)) == Ok(true) => Ok(true),
            _ => Err(EvalError::TooLarge),
        };
        answer.or_else(|error| {
            let mut spans = Vec::new();
            for datum in self.cover(set)? {
                // Only spans may stand for several values.
                datum.collect_spans(&mut spans);
            }
            if spans.iter().all(|span| span.count().is_some()) {
                Ok(true)
            } else {
                self.list(set).map(|_| true).or(Err(error))
            }
        })
    }

    pub(super) fn cardinality(&mut self, set: &Datum) -> Answer<BigInt> {
        if let Some(members) = set.as_listed() {
            return Ok(members.len().into());
        }
        if let Some(spans) = self.spans(set) {
            return spans.iter().map(|span| span.count().ok_or(EvalError::Undefined)).sum();
        }
        if self.is_finite(set) == Ok(false) {
            return Err(EvalError::Undefined);
        }
        match set.as_apply() {
            Some((Op::Product | Op::Records, factors)) if self.is_empty(set) == Ok(false) => {
                factors.iter().map(|factor| self.cardinality(factor)).product()
            }
            Some((Op::Subsets { non_empty, .. }, [inner])) => {
                let exponent = self.cardinality(inner)?.to_u16().ok_or(EvalError::TooLarge)?;
                Ok((BigInt::from(1) << exponent) - u8::from(*non_empty))
            }
            Some((Op::Identity | Op::Inverse, [inner])) => self.cardinality(inner),
            _ => Ok(self.list(set)?.len().into()),
        }
    }

    pub(super) fn extremum(&mut self, op: &Op, set: &Datum) -> Answer<Datum> {
        let greatest = *op == Op::Maximum;
        if let Some(spans) = self.spans(set) {
            let end = if greatest {
                spans.last().map(|it| &it.high)
            } else {
                spans.first().map(|it| &it.low)
            };
            return Ok(Datum::Exact(Value::Int(
                end.and_then(End::finite).ok_or(EvalError::Undefined)?.clone(),
            )));
        }
        if let Some((Op::Extension, members @ [_, ..])) = set.as_apply() {
            let spans = members.iter().map(Datum::span).collect::<Answer<Vec<Span>>>()?;
            let pick = |a: End, b: End| if greatest { a.max(b) } else { a.min(b) };
            let span = spans
                .into_iter()
                .reduce(|a, b| Span { low: pick(a.low, b.low), high: pick(a.high, b.high) });
            return span.map(Datum::within).ok_or(EvalError::Undefined);
        }
        let members = self.list(set)?;
        (if greatest { members.last() } else { members.first() })
            .map(Datum::of)
            .ok_or(EvalError::Undefined)
    }

    /// A set of integers as ascending spans that do not touch, if its description gives them.
    pub(super) fn spans(&mut self, set: &Datum) -> Option<Vec<Span>> {
        if let Some(members) = set.as_listed() {
            self.spend(members.len() / 4).ok()?;
            return members
                .iter()
                .map(|it| Datum::of(it).span().ok())
                .collect::<Option<_>>()
                .map(merge);
        }
        let Datum::Set(described) = set else { return None };
        if described.element != Sort::Int {
            return None;
        }
        if described.spans.get().is_none() {
            let spans = self.describe_spans(set);
            if spans.is_some() || self.halving == 0 {
                described.spans.get_or_init(|| spans);
            }
        }
        described.spans.get()?.clone()
    }

    fn describe_spans(&mut self, set: &Datum) -> Option<Vec<Span>> {
        if let Some((term, scope)) = set.as_bind() {
            return self.comprehension_spans(term, scope).map(merge);
        }
        Some(match set.as_apply()? {
            (Op::Universe, _) => vec![Span::ALL],
            (Op::Naturals, _) => vec![Span::from(0)],
            (Op::PositiveNaturals, _) => vec![Span::from(1)],
            (Op::Interval, [low, high]) => {
                let (low, high) = (low.integer().ok()?.clone(), high.integer().ok()?.clone());
                Span::new(End::At(low), End::At(high)).into_iter().collect()
            }
            (Op::Union, [a, b]) => merge([self.spans(a)?, self.spans(b)?].concat()),
            (Op::Intersection, [a, b]) => complement(&merge(
                [complement(&self.spans(a)?), complement(&self.spans(b)?)].concat(),
            )),
            (Op::Difference, [a, b]) => {
                complement(&merge([complement(&self.spans(a)?), self.spans(b)?].concat()))
            }
            (Op::Domain | Op::Range, [relation]) => {
                let side = self.side(relation, Side::of(set.as_apply()?.0))?;
                self.spans(&side)?
            }
            _ => return None,
        })
    }
}

/// Whether the sort has finitely many values, whatever the sizes of the deferred sets.
fn finite_sort(sort: &Sort) -> bool {
    match sort {
        Sort::Bool | Sort::Enumeration(_) | Sort::Deferred(_) => true,
        Sort::Set(element) => finite_sort(element),
        Sort::Pair(pair) => finite_sort(&pair.0) && finite_sort(&pair.1),
        Sort::Record(fields) => fields.iter().all(|(_, sort)| finite_sort(sort)),
        _ => false,
    }
}

fn merge(mut spans: Vec<Span>) -> Vec<Span> {
    spans.sort();
    let mut merged: Vec<Span> = Vec::new();
    for span in spans {
        match merged.last_mut() {
            Some(last) if span.low <= last.high.plus(1) => {
                last.high = span.high.max(last.high.clone())
            }
            _ => merged.push(span),
        }
    }
    merged
}

fn complement(spans: &[Span]) -> Vec<Span> {
    let starts = [End::Below].into_iter().chain(spans.iter().map(|span| span.high.plus(1)));
    let ends = spans.iter().map(|span| span.low.plus(-1)).chain([End::Above]);
    starts.zip(ends).filter_map(|(low, high)| Span::new(low, high)).collect()
}
