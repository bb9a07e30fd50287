//! The lemmas for sums and products, and for cardinalities seen as sums.

use super::encode::Encoder;
use crate::simplify::build::*;
use crate::{Binder, Kind, Op, Sort, Term, Variable};

/// A sum, product or cardinality, as a total over a set.
pub struct Aggregate {
    total: Term,
    op: Op,
    pub set: Term,
    variables: Vec<Variable>,
    body: Term,
}

impl Aggregate {
    pub fn of(total: &Term) -> Option<Aggregate> {
        let Kind::Bind { binder, variables, predicate, body: Some(body) } = total.kind() else {
            return None;
        };
        let op = match (binder, total.sort()) {
            (Binder::Sum, Sort::Int | Sort::Real) => Op::Add,
            (Binder::Product, Sort::Int | Sort::Real) => Op::Multiply,
            _ => return None,
        };
        let set = comprehension(variables, predicate);
        Some(Aggregate {
            total: total.clone(),
            op,
            set,
            variables: variables.to_vec(),
            body: body.clone(),
        })
    }

    pub fn counting(set: &Term) -> Aggregate {
        let total = make!(Op::Cardinality, set);
        Aggregate {
            total,
            op: Op::Add,
            set: set.clone(),
            variables: Vec::new(),
            body: Term::int(1),
        }
    }

    fn term(&self, member: &Term) -> Term {
        if self.variables.is_empty() {
            self.body.clone()
        } else {
            instantiate(&self.body, &self.variables, member)
        }
    }

    /// What a value, member or not, contributes.
    fn contribution(&self, value: &Term) -> Term {
        make!(Op::Ite, make!(Op::Member, value, self.set), self.term(value), self.unit())
    }

    fn unit(&self) -> Term {
        self.number((self.op == Op::Multiply).into())
    }

    fn number(&self, value: i128) -> Term {
        if *self.total.sort() == Sort::Real {
            make!(Op::ToReal, Term::int(value))
        } else {
            Term::int(value)
        }
    }
}

impl Encoder<'_> {
    /// Two totals whose terms differ at one point at most differ by what that point contributes.
    pub fn differ_at_one_point(&mut self, one: &Aggregate, other: &Aggregate) -> Term {
        let sort = element_sort(&one.set);
        let agree = |value: &Term| {
            let inside = make!(Op::Member, value, one.set);
            let same =
                Term::implies(inside.clone(), Term::equal(one.term(value), other.term(value)));
            Term::and([Term::equal(inside, make!(Op::Member, value, other.set)), same])
        };
        // A new name for a point where they differ, if there is one.
        let point = assemble(&sort, &mut |sort| self.unfolder.fresh(sort).term());
        let elsewhere = self
            .unfolder
            .every(&sort, |value| Term::or([make!(Op::Equal, value, point), agree(value)]));
        let is_chosen = Term::implies(agree(&point), self.unfolder.every(&sort, agree));
        let [left, right] = [(one, other), (other, one)]
            .map(|(a, b)| make!(one.op.clone(), a.total, b.contribution(&point)));
        let totals = make!(
            Op::Ite,
            agree(&point),
            make!(Op::Equal, one.total, other.total),
            Term::equal(left, right)
        );
        Term::and([is_chosen, Term::implies(Term::and([self.finite(&one.set), elsewhere]), totals)])
    }

    pub fn aggregate_lemmas(&mut self, aggregate: &Aggregate) {
        use Op::*;
        let Aggregate { total, op, .. } = aggregate;
        let set = self.unfolder.rewrite(&aggregate.set);
        let (finite, sort) = (self.finite(&set), element_sort(&set));
        self.lemma(Term::or([non_empty(&set), make!(Equal, total, aggregate.unit())]));
        // Limits that the terms are likely to keep: 0, and those of a function that they are read
        // from.
        let read =
            arguments(&aggregate.body, &Apply).filter(|_| *op == Add && *total.sort() == Sort::Int);
        let values = read.map(|operands| self.known.rewrite(&make!(Range, operands[0])));
        let range = values.map(|values| self.known.range(&values)).unwrap_or_default();
        for (limit, is_lower) in
            [(Some(0), true), (range.low.filter(|low| *low != 0), true), (range.high, false)]
        {
            let Some(limit) = limit else { continue };
            let keeps = |a: &Term, b: &Term| {
                if is_lower { make!(LessEqual, b, a) } else { make!(LessEqual, a, b) }
            };
            let each = aggregate.number(limit);
            let premise = self.unfolder.every(&sort, |at| {
                Term::implies(make!(Member, at, set), keeps(&aggregate.term(at), &each))
            });
            let all =
                if limit == 0 { each } else { make!(Multiply, each, make!(Cardinality, set)) };
            self.lemma(Term::implies(Term::and([finite.clone(), premise]), keeps(total, &all)));
        }
        self.occurrences.others.insert(total.clone());
        // A step at either end of an interval, which also gives the total over a single value.
        let (Some([low, high]), Kind::Bind { binder, .. }, 0) =
            (arguments(&set, &Interval), total.kind(), self.depth)
        else {
            return;
        };
        for (end, rest) in [
            (high, make!(Interval, low, plus(high, -1))),
            (low, make!(Interval, plus(low, 1), high)),
        ] {
            let index = self.unfolder.fresh(&sort);
            let (inside, term) = (make!(Member, index.term(), rest), aggregate.term(&index.term()));
            let rest = Term::bind(*binder, [index], inside, Some(term));
            self.lemma(make!(Equal, total, make!(op.clone(), rest, aggregate.contribution(end))));
        }
    }
}
