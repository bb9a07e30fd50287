//! What the hypotheses say, indexed for rewriting.

use std::sync::Arc;

use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::arithmetic::Linear;
use super::build::*;
use super::range::{Range, constant_range};
use super::rewrite::Simplifier;
use crate::{Op, Sort, Term, Variable};

#[derive(Default)]
pub struct Facts {
    /// Those of the shared context, under those of one goal.
    parent: Option<Arc<Facts>>,
    /// Definitions of variables, oriented equations, and the truth of predicates.
    values: FxHashMap<Term, Term>,
    ranges: FxHashMap<Term, Range>,
    containers: FxHashMap<Term, Vec<Term>>,
    supersets: FxHashMap<Term, Vec<Term>>,
}

impl Facts {
    pub fn above(parent: &Arc<Facts>) -> Facts {
        Facts { parent: Some(parent.clone()), ..Facts::default() }
    }

    pub fn value(&self, term: &Term) -> Option<&Term> {
        self.layers().find_map(|facts| facts.values.get(term))
    }

    pub fn is_true(&self, predicate: &Term) -> bool {
        self.value(predicate).and_then(Term::as_bool) == Some(true)
    }

    pub fn range(&self, term: &Term) -> Range {
        self.layers().find_map(|facts| facts.ranges.get(term)).copied().unwrap_or_default()
    }

    pub fn containers(&self, element: &Term) -> Vec<Term> {
        self.layers().filter_map(|facts| facts.containers.get(element)).flatten().cloned().collect()
    }

    pub fn supersets(&self, set: &Term) -> Vec<Term> {
        self.layers().filter_map(|facts| facts.supersets.get(set)).flatten().cloned().collect()
    }

    pub fn define(&mut self, variable: &Variable, value: &Term) {
        self.values.insert(variable.term(), value.clone());
    }

    fn layers(&self) -> impl Iterator<Item = &Facts> {
        std::iter::successors(Some(self), |facts| facts.parent.as_deref())
    }
}

impl Simplifier {
    /// Only which of the atomic sets in these predicates are functions or sequences, and their
    /// domains.
    pub(super) fn facts_of_functions(&mut self, predicates: &[Term]) -> Facts {
        let (mut kept, mut pending) =
            (Facts::default(), vec![Term::and(predicates.iter().cloned())]);
        while let Some(term) = pending.pop() {
            for relation in subterms(&term)
                .into_iter()
                .filter(|part| part.sort().ends().is_some() && is_atomic(part))
            {
                if !self.is_function(relation)
                    || kept.values.insert(functional(relation), Term::bool(true)).is_some()
                {
                    continue;
                }
                let domain = make!(Op::Domain, relation);
                if let Some(value) = self.facts.value(&domain) {
                    kept.values.insert(domain, value.clone());
                    pending.push(value.clone());
                }
                let is_indexed = relation.sort().ends().is_some_and(|(from, _)| *from == Sort::Int);
                if is_indexed && self.facts.is_true(&sequential(relation)) {
                    kept.values.insert(sequential(relation), Term::bool(true));
                }
            }
        }
        kept
    }

    /// Takes a simplified predicate as true from now on. It is no conjunction, and has no loose
    /// bound variable.
    pub(super) fn record(&mut self, predicate: &Term) {
        let (atom, truth) = match arguments(predicate, &Op::Not) {
            Some([atom]) => (atom, false),
            _ => (predicate, true),
        };
        if let Some(form) = Linear::not_positive(predicate) {
            self.record_not_positive(&form);
        }
        match (atom.as_apply(), truth) {
            (Some((Op::Equal, [left, right])), true) => self.record_equality(left, right),
            (Some((Op::Equal, [left, right])), false)
                if let Some(excluded) = right.as_int().and_then(|v| v.to_i128()) =>
            {
                let range = self.range(left);
                let low = excluded.checked_add(1).filter(|_| range.low == Some(excluded));
                self.narrow(
                    left,
                    Range {
                        low,
                        high: excluded.checked_sub(1).filter(|_| range.high == Some(excluded)),
                    },
                );
            }
            (Some((Op::Member, [element, set])), true) if as_functional(atom).is_none() => {
                self.facts.containers.entry(element.clone()).or_default().push(set.clone());
            }
            (Some((Op::Subset, [set, whole])), true) => self.record_subset(set, whole),
            _ => {}
        }
        self.facts.values.insert(atom.clone(), Term::bool(truth));
    }

    fn record_equality(&mut self, left: &Term, right: &Term) {
        if *left.sort() == Sort::Int {
            self.record_not_positive(&Linear::difference(left, right));
            self.record_not_positive(&Linear::difference(right, left));
        }
        let replaces = |from: &Term, to: &Term| {
            is_literal(to)
                || from.as_variable().is_some() && is_empty(to)
                || arguments(from, &Op::Domain).is_some() && !subterms(to).contains(&from)
        };
        if let Some((from, to)) =
            [(left, right), (right, left)].into_iter().find(|(from, to)| replaces(from, to))
        {
            self.facts.values.insert(from.clone(), to.clone());
            for whole in self.facts.supersets(from) {
                self.record_subset(to, &whole);
            }
        } else if left.sort().element().is_some() {
            self.record_subset(left, right);
            self.record_subset(right, left);
        }
    }

    fn record_subset(&mut self, set: &Term, whole: &Term) {
        self.facts.supersets.entry(set.clone()).or_default().push(whole.clone());
    }

    fn record_not_positive(&mut self, form: &Linear) {
        if let Some((primitive, factor)) = form.primitive() {
            self.narrow(&primitive.term(), solutions(factor.to_i128(), form.constant.to_i128()));
        }
        if !(2..=4).contains(&form.terms.len()) {
            return;
        }
        for (term, coefficient) in &form.terms {
            let others = form.terms.iter().filter(|(other, _)| other != term);
            let rest = others.fold(constant_range(&form.constant), |sum, (other, by)| {
                sum.plus(&self.range(other).times(&constant_range(by)))
            });
            self.narrow(term, solutions(coefficient.to_i128(), rest.low));
        }
    }

    fn narrow(&mut self, term: &Term, range: Range) {
        let range = self.facts.range(term).meet(&range);
        self.facts.ranges.insert(term.clone(), range);
        self.ranges.remove(term);
    }
}

/// The `x` for which `factor * x + constant <= 0`.
fn solutions(factor: Option<i128>, constant: Option<i128>) -> Range {
    let limit = || constant?.checked_neg()?.checked_div_euclid(factor?.checked_abs()?);
    match factor {
        Some(1..) => Range { low: None, high: limit() },
        _ => Range { low: limit().and_then(i128::checked_neg), high: None },
    }
}
