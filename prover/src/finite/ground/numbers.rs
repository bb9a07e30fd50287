//! Integer terms, and the integers that sets give: cardinalities, extremes and sums.

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use super::Ground;
use super::build::*;
use crate::aig::Lit;
use crate::blast::Bitwise;
use crate::finite::theory::{Linear, Range};
use crate::{Binder, Kind, Op, Sort, Term};

/// The most bits that a power is worked out to.
const WIDEST: u64 = 4096;

/// An instance looks for reals among the multiples of one over this.
pub const SCALE: i32 = 1000;

/// The size of a set is compared with those of this many sets that were counted before it.
const COMPARED_SETS: usize = 4;

impl Ground<'_> {
    /// The integer that stands for a scalar other than a Boolean.
    pub fn number(&mut self, term: &Term) -> Linear {
        if let Some(value) = term.as_int() {
            return Linear::constant(value.clone());
        }
        if let Some(known) = self.numbers.get(term) {
            return known.clone();
        }
        if !self.step() {
            return self.theory.fresh(Range::default());
        }
        let resolved = self.resolve(term);
        let value =
            if resolved == *term { self.encode_number(term) } else { self.number(&resolved) };
        self.numbers.insert(term.clone(), value.clone());
        value
    }

    fn encode_number(&mut self, term: &Term) -> Linear {
        let Some((op, arguments)) = term.as_apply() else {
            let value = self.theory.fresh(self.range_of(term.sort()));
            if let Some(size) = self.size(term.sort()) {
                let inside = self.theory.less(&value, &size);
                self.theory.assert(inside);
            }
            return value;
        };
        let arithmetic = self.is_arithmetic(term.sort());
        match (op, arguments) {
            (Op::Element(index), _) => Linear::constant(*index),
            (Op::Real(value), _) if arithmetic => {
                Linear::constant(value.numer() * SCALE / value.denom())
            }
            (Op::Real(_) | Op::String(_), _) => {
                let next = self.literals.len();
                Linear::constant(*self.literals.entry(term.clone()).or_insert(next))
            }
            (Op::Ite, [condition, then, otherwise]) => {
                let (condition, then, otherwise) =
                    (self.formula(condition), self.number(then), self.number(otherwise));
                self.theory.choice(condition, &then, &otherwise)
            }
            (Op::ToReal, [inner]) if arithmetic => self.number(inner).times(&SCALE.into()),
            (Op::Floor | Op::Ceiling, [inner]) if self.instance.is_some() => {
                let scaled =
                    self.number(inner).offset(if *op == Op::Ceiling { SCALE - 1 } else { 0 });
                let scaled = self.name_number(scaled, &Sort::Int);
                self.number(&binary(Op::FloorDivide, &scaled, &Term::int(SCALE)))
            }
            (Op::Negate, [inner]) if arithmetic => self.number(inner).negated(),
            (Op::Subtract, [a, b]) if arithmetic => self.number(a).minus(&self.number(b)),
            (Op::Add, _) if arithmetic => {
                arguments.iter().fold(Linear::default(), |sum, it| sum.plus(&self.number(it)))
            }
            (Op::Multiply, _) if arithmetic => self.product(term, arguments),
            (Op::BitAnd | Op::BitOr | Op::BitXor, [a, b]) => {
                let (a, b) = (self.number(a), self.number(b));
                let operation = match op {
                    Op::BitAnd => Bitwise::And,
                    Op::BitOr => Bitwise::Or,
                    _ => Bitwise::Xor,
                };
                self.theory.bitwise(operation, &a, &b)
            }
            _ => {
                let unknown = self.uninterpreted(term);
                self.number(&unknown)
            }
        }
    }

    /// A product with huge coefficients is left uninterpreted.
    fn product(&mut self, term: &Term, factors: &[Term]) -> Linear {
        let unit = self.unit(term.sort());
        let mut product = unit.clone();
        for factor in factors {
            let factor = self.number(factor);
            let digits = |it: &Linear| {
                it.sum.iter().map(|(_, it)| it.bits()).fold(it.constant.bits(), u64::max)
            };
            if digits(&product) + digits(&factor) > 4 * WIDEST {
                let unknown = self.uninterpreted(term);
                return self.number(&unknown);
            }
            product = self.theory.multiply(&product, &factor);
            if *term.sort() == Sort::Real {
                product = self.theory.divide(&product, &unit).0;
            }
        }
        product
    }

    pub(super) fn division(
        &mut self,
        op: &Op,
        dividend: &Term,
        divisor: &Term,
        term: &Term,
    ) -> Term {
        let (a, b, zero) = (self.number(dividend), self.number(divisor), Linear::default());
        let (quotient, remainder) =
            self.theory.divide(&a.times(&self.unit(term.sort()).constant), &b);
        let mut defined = !self.theory.equal(&b, &zero);
        let value = match op {
            Op::Divide => quotient,
            Op::FloorDivide => {
                let [below, above] =
                    [(&remainder, &zero), (&zero, &remainder)].map(|(x, y)| self.theory.less(x, y));
                let positive = self.theory.less(&zero, &b);
                let rounded_up = self.theory.aig.ite(positive, below, above);
                self.theory.choice(rounded_up, &quotient.offset(-1), &quotient)
            }
            _ => remainder,
        };
        if *op == Op::Modulo {
            let positive = self.theory.less(&zero, &b);
            defined = self.and(positive, |this| this.theory.less_equal(&zero, &a));
        }
        let value = self.name_number(value, term.sort());
        self.guarded(defined, value, term)
    }

    /// A table over the first exponents; beyond them the power is unknown.
    pub(super) fn power(&mut self, base: &Term, exponent: &Term, term: &Term) -> Term {
        let (base, exponent) = (self.number(base), self.number(exponent));
        let range = self.theory.range(&exponent);
        let (mut first, mut last) = (
            range.low.and_then(|it| it.to_u32()).unwrap_or(0),
            range.high.and_then(|it| it.to_u32()).unwrap_or(u32::MAX),
        );
        let widest =
            base.sum.iter().map(|(_, it)| it.bits()).fold(base.constant.bits(), u64::max).max(1);
        let reach = match base.as_constant() {
            Some(_) => ((WIDEST / widest) as u32).min(first.saturating_add(if last > 256 {
                64
            } else {
                256
            })),
            None => ((WIDEST / widest) as u32).min(8),
        };
        last = last.min(reach);
        first = first.min(last);
        let mut power = match base.as_constant() {
            Some(constant) => Linear::constant(constant.pow(first)),
            None => {
                (0..first).fold(Linear::constant(1), |power, _| self.theory.multiply(&power, &base))
            }
        };
        let mut value = power.clone();
        for step in first + 1..=last {
            power = self.theory.multiply(&power, &base);
            let reached = self.theory.less_equal(&Linear::constant(step), &exponent);
            value = self.theory.choice(reached, &power, &value);
        }
        let known =
            self.theory.within(&exponent, &Linear::constant(first), &Linear::constant(last));
        let value = self.name_number(value, &Sort::Int);
        self.guarded(known, value, term)
    }

    pub(super) fn cardinality(&mut self, set: &Term, term: &Term) -> Term {
        let set = self.resolve(set);
        match set.as_apply() {
            Some((Op::Interval, [low, high])) => {
                let count = offset(&binary(Op::Subtract, high, low), 1);
                return Term::ite(binary(Op::LessEqual, low, high), count, Term::int(0));
            }
            Some((Op::Universe, _)) => {
                if let Some(size) = self.size(&element_sort(&set)) {
                    return self.name_number(size, &Sort::Int);
                }
            }
            Some((op @ (Op::Union | Op::Difference), [rest, last]))
                if self.instance.is_none() && self.finite(rest) == Lit::TRUE =>
            {
                if let Some((Op::Extension, [only])) = self.resolve(last).as_apply() {
                    let (inside, outside) = if *op == Op::Union { (0, 1) } else { (-1, 0) };
                    let change =
                        Term::ite(member(only, rest), Term::int(inside), Term::int(outside));
                    return binary(Op::Add, &unary(Op::Cardinality, rest), &change);
                }
            }
            Some((Op::Product, [a, b])) if [a, b].iter().all(|it| self.finite(it) == Lit::TRUE) => {
                return binary(
                    Op::Multiply,
                    &unary(Op::Cardinality, a),
                    &unary(Op::Cardinality, b),
                );
            }
            _ => {}
        }
        if let Some(members) = self.with_windows(|this| this.list(&set)) {
            let (one, mut count) = (Linear::constant(1), Linear::default());
            for (present, _) in self.without_repeats(&members) {
                count = count.plus(&self.theory.choice(present, &one, &Linear::default()));
            }
            return self.name_number(count, &Sort::Int);
        }
        self.uninterpreted_cardinality(set, term)
    }

    /// The size of a set that has no list, with axioms that tie it to emptiness and inclusion.
    fn uninterpreted_cardinality(&mut self, set: Term, term: &Term) -> Term {
        let count = self.uninterpreted(term);
        let empty = Term::equal(equal(&count, &Term::int(0)), is_empty(&set));
        self.axiom(
            &unary(Op::Finite, &set),
            &Term::and([binary(Op::LessEqual, &Term::int(0), &count), empty]),
        );

        let others: Vec<_> = self
            .counted
            .iter()
            .rev()
            .filter(|(other, _)| other.sort() == set.sort())
            .take(COMPARED_SETS)
            .cloned()
            .collect();
        self.counted.push((set.clone(), count.clone()));
        for (other, size) in &others {
            for (part, smaller, whole, larger) in
                [(&set, &count, other, size), (other, size, &set, &count)]
            {
                let fewer = Term::ite(
                    subset(whole, part),
                    equal(smaller, larger),
                    binary(Op::Less, smaller, larger),
                );
                self.axiom(&Term::and([unary(Op::Finite, whole), subset(part, whole)]), &fewer);
            }
        }
        count
    }

    pub(super) fn extremum(&mut self, op: &Op, set: &Term, term: &Term) -> Term {
        let greatest = *op == Op::Maximum;
        let set = self.resolve(set);
        let ordered = |a: &Term, b: &Term| {
            if greatest { binary(Op::LessEqual, a, b) } else { binary(Op::LessEqual, b, a) }
        };
        if let Some((Op::Interval, [low, high])) = set.as_apply() {
            let defined = self.formula(&binary(Op::LessEqual, low, high));
            return self.guarded(defined, if greatest { high.clone() } else { low.clone() }, term);
        }
        let members = self
            .with_windows(|this| this.list(&set))
            .filter(|it| self.instance.is_some() || it.len() <= 16);
        if let Some(members) = members.filter(|_| self.is_arithmetic(term.sort())) {
            let (mut found, mut best) = (Lit::FALSE, Linear::default());
            for (present, member) in members.iter() {
                let value = self.number(member);
                let worse = if greatest {
                    self.theory.less(&value, &best)
                } else {
                    self.theory.less(&best, &value)
                };
                let beaten = self.theory.aig.and(found, worse);
                let taken = if found == Lit::FALSE {
                    Lit::TRUE
                } else {
                    self.theory.aig.and(*present, !beaten)
                };
                best = self.theory.choice(taken, &value, &best);
                found = self.theory.aig.or(found, *present);
            }
            let best = self.name_number(best, term.sort());
            return self.guarded(found, best, term);
        }
        let result = self.uninterpreted(term);

        let bounds =
            self.every(term.sort(), |x| Term::implies(member(x, &set), ordered(x, &result)));
        let mut exists = vec![unary(Op::Finite, &set)];
        if !greatest && *term.sort() == Sort::Int {
            exists.push(subset(&set, &Term::apply(Op::Naturals, [])));
        }
        if *term.sort() != Sort::Float {
            self.axiom(
                &Term::and([is_empty(&set).negated(), Term::or(exists)]),
                &Term::and([member(&result, &set), bounds]),
            );
        }
        result
    }

    /// A sum or a product over a binder.
    pub(super) fn aggregate(&mut self, term: &Term) -> Term {
        if let Kind::Bind { binder, variables, predicate, body: Some(body) } = term.kind()
            && self.is_arithmetic(term.sort())
            && let graph = pair(&variables_tuple(variables), body)
            && let Some(found) = self.with_windows(|this| {
                this.solutions(variables, predicate, &graph, super::listing::LONGEST)
            })
        {
            let (tuples, values): (Vec<_>, Vec<_>) = found
                .iter()
                .map(|(present, it)| {
                    let (tuple, value) = self.sides(it);
                    ((*present, tuple), value)
                })
                .unzip();
            let unit =
                if *binder == Binder::Product { self.unit(term.sort()) } else { Linear::default() };
            let unit = self.name_number(unit, term.sort());
            let mut operands = vec![unit.clone(), unit.clone()];
            for ((present, _), value) in self.without_repeats(&tuples).into_iter().zip(values) {
                operands.push(Term::ite(self.name_literal(present), value, unit.clone()));
            }
            return Term::apply(
                if *binder == Binder::Sum { Op::Add } else { Op::Multiply },
                operands,
            );
        }
        self.uninterpreted(term)
    }

    fn unit(&self, sort: &Sort) -> Linear {
        Linear::constant(if *sort == Sort::Real { SCALE } else { 1 })
    }

    /// The greatest value of a term, if it is at most `limit`; zero if that is negative.
    pub(super) fn at_most(&self, value: &Linear, limit: usize) -> Option<usize> {
        let high: BigInt = self.theory.range(value).high?;
        if high.is_negative() { Some(0) } else { high.to_usize().filter(|&high| high <= limit) }
    }

    /// Asserts something true of every model.
    pub(super) fn axiom(&mut self, premise: &Term, conclusion: &Term) {
        let premise = self.formula(premise);
        if premise != Lit::FALSE {
            let conclusion = self.formula(conclusion);
            self.theory.assert_if(premise, conclusion);
        }
    }
}
