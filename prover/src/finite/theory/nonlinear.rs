//! Products, quotients and bit operations, and the linear lemmas that approximate them.

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use super::{Definition, Id, Linear, Model, Range, Theory};
use crate::aig::Lit;
use crate::blast::Bitwise;

impl Theory {
    /// Products are multiplied out into sorted monomials, so equal polynomials are equal sums.
    pub fn multiply(&mut self, left: &Linear, right: &Linear) -> Linear {
        let [left, right] = [left, right].map(|value| self.pinned(value));
        let large = left.sum.len() * right.sum.len() > 12;
        let [left, right] =
            [left, right].map(|value| if large { self.alias(&value) } else { value });
        let mut total =
            left.times(&right.constant).plus(&right.offset(-&right.constant).times(&left.constant));
        for (a, factor) in &left.sum {
            for (b, other) in &right.sum {
                let mut factors = [self.factors(*a, 3), self.factors(*b, 3)].concat();
                factors.sort_unstable();
                let monomial =
                    factors[1..].iter().fold(factors[0], |all, &next| self.product(all, next));
                total = total.plus(&Linear::number(monomial).times(&(factor * other)));
            }
        }
        total
    }

    /// The quotient rounded toward zero, and the remainder. Dividing by zero gives zero and the
    /// dividend.
    pub fn divide(&mut self, dividend: &Linear, divisor: &Linear) -> (Linear, Linear) {
        let (dividend, divisor) = (self.pinned(dividend), self.pinned(divisor));
        if let Some((a, b)) =
            dividend.as_constant().zip(divisor.as_constant()).filter(|(_, b)| !b.is_zero())
        {
            return (Linear::constant(a / b), Linear::constant(a % b));
        }
        let (above, below) = (self.range(&dividend), self.range(&divisor));
        let least = below.low.clone().filter(Signed::is_positive);
        if least.as_ref().zip(above.magnitude()).is_some_and(|(least, most)| most < *least) {
            return (Linear::default(), dividend);
        }
        let toward_zero = above.join(&Range::point(BigInt::ZERO));
        let quotients = match &least {
            Some(least) => Range {
                low: toward_zero.low.as_ref().map(|low| low / least),
                high: toward_zero.high.as_ref().map(|high| high / least),
            },
            None if below.is_natural() => toward_zero.clone(),
            None => above.magnitude().map(|most| Range::new(-&most, most)).unwrap_or_default(),
        };
        let remainders = match least.and(below.high) {
            Some(most) => toward_zero.meet(&Range::new(1 - &most, most - 1)),
            None => toward_zero,
        };
        let quotient =
            self.number(Definition::Quotient(dividend.clone(), divisor.clone()), quotients);
        let remainder =
            self.number(Definition::Remainder(dividend.clone(), divisor.clone()), remainders);
        let results = (Linear::number(quotient), Linear::number(remainder));
        if self.numbers[quotient].lemmas.is_empty() {
            let definition = self.division(&dividend, &divisor, &results.0, &results.1);
            self.lemma(quotient, definition);
            self.numbers[remainder].lemmas.push(definition);
        }
        results
    }

    pub fn bitwise(&mut self, operation: Bitwise, left: &Linear, right: &Linear) -> Linear {
        if let Some((a, b)) = left.as_constant().zip(right.as_constant()) {
            return Linear::constant(combine(operation, a, b));
        }
        let both = self.range(left).join(&self.range(right));
        let limit = both.magnitude().map(|most| BigInt::one() << most.bits());
        let low =
            if both.is_natural() { Some(BigInt::ZERO) } else { limit.as_ref().map(|limit| -limit) };
        let definition =
            Definition::Bitwise(operation, left.min(right).clone(), left.max(right).clone());
        Linear::number(self.number(definition, Range { low, high: limit.map(|limit| limit - 1) }))
    }

    /// Adds lemmas against the products and bit operations that the model gets wrong. Answers
    /// whether there are any.
    pub(super) fn correct(&mut self, model: &Model) -> bool {
        let mut wrong = false;
        for &id in model.numbers() {
            let result = Linear::number(id);
            let found = model.value(self, &result);
            match self.numbers[id].definition.clone() {
                Definition::Product(left, right) => {
                    let [left, right] = [left, right].map(Linear::number);
                    let (a, b) = (model.value(self, &left), model.value(self, &right));
                    if found != &a * &b {
                        wrong = true;
                        self.tangent(id, (&left, &a), (&right, &b));
                    }
                }
                Definition::Bitwise(operation, left, right) => {
                    let (a, b) = (model.value(self, &left), model.value(self, &right));
                    let expected = combine(operation, &a, &b);
                    if found != expected {
                        wrong = true;
                        let [a, b, c] = [(left, a), (right, b), (result, expected)]
                            .map(|(operand, value)| self.equal(&operand, &Linear::constant(value)));
                        let lemma = self.aig.any([!a, !b, c]);
                        self.lemma(id, lemma);
                    }
                }
                _ => {}
            }
        }
        wrong
    }

    /// A constant, if the range leaves one value.
    fn pinned(&self, value: &Linear) -> Linear {
        self.range(value).single().map_or_else(|| value.clone(), Linear::constant)
    }

    fn alias(&mut self, value: &Linear) -> Linear {
        Linear::number(self.number(Definition::Alias(value.clone()), self.range(value)))
    }

    fn factors(&self, id: Id, depth: u32) -> Vec<Id> {
        match self.numbers[id].definition {
            Definition::Product(a, b) if depth > 0 => {
                [self.factors(a, depth - 1), self.factors(b, depth - 1)].concat()
            }
            _ => vec![id],
        }
    }

    fn product(&mut self, left: Id, right: Id) -> Id {
        let (a, b) = (self.numbers[left].range.clone(), self.numbers[right].range.clone());
        // A range of thousands of digits tells nothing, and squares on each product.
        let mut range = Some(a.times_by_low_ends(&b))
            .filter(|it| it.low.iter().chain(&it.high).all(|end| end.bits() < 4096));
        if left == right {
            range = Some(range.unwrap_or_default().meet(&Range::at_least(BigInt::ZERO)));
        }
        let before = self.numbers.len();
        let id = self.number(Definition::Product(left, right), range.unwrap_or_default());
        if id == before {
            let points =
                |range: Range| [range.low, range.high, Some(BigInt::ZERO)].into_iter().flatten();
            let corners: std::collections::BTreeSet<(BigInt, BigInt)> =
                points(a).flat_map(|x| points(b.clone()).map(move |y| (x.clone(), y))).collect();
            for (x, y) in corners {
                self.tangent(id, (&Linear::number(left), &x), (&Linear::number(right), &y));
            }
        }
        id
    }

    /// The sign of `(x - a) * (y - b)` bounds `x * y` by a plane.
    fn tangent(&mut self, product: Id, (x, a): (&Linear, &BigInt), (y, b): (&Linear, &BigInt)) {
        let plane = x.times(b).plus(&y.times(a)).offset(-(a * b));
        let (result, a, b) =
            (Linear::number(product), Linear::constant(a.clone()), Linear::constant(b.clone()));
        let xs = [self.less_equal(&a, x), self.less_equal(x, &a)];
        let ys = [self.less_equal(&b, y), self.less_equal(y, &b)];
        let sides = [self.less_equal(&plane, &result), self.less_equal(&result, &plane)];
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let lemma = self.aig.any([!xs[i], !ys[j], sides[i ^ j]]);
            self.lemma(product, lemma);
        }
    }

    fn division(
        &mut self,
        dividend: &Linear,
        divisor: &Linear,
        quotient: &Linear,
        remainder: &Linear,
    ) -> Lit {
        let zero = Linear::default();
        let whole = self.multiply(quotient, divisor).plus(remainder);
        let mut facts = vec![self.equal(dividend, &whole)];
        let (positive, negative) = (self.less(&zero, divisor), self.less(divisor, &zero));
        for (case, most) in
            [(positive, divisor.offset(-1)), (negative, divisor.negated().offset(-1))]
        {
            if case != Lit::FALSE {
                let small = self.within(remainder, &most.negated(), &most);
                facts.push(self.aig.implies(case, small));
            }
        }
        for (a, b) in
            [(dividend.clone(), remainder.clone()), (dividend.negated(), remainder.negated())]
        {
            let case = self.less_equal(&zero, &a);
            let same_sign = self.within(&b, &zero, &a);
            facts.push(self.aig.implies(case, same_sign));
        }
        if divisor.as_constant().is_none_or(Zero::is_zero) {
            let nothing = self.equal(quotient, &zero);
            facts.push(self.aig.any([positive, negative, nothing]));
        }
        self.aig.all(facts)
    }

    fn lemma(&mut self, id: Id, lemma: Lit) {
        self.clauses.push(vec![lemma]);
        self.numbers[id].lemmas.push(lemma);
    }
}

pub fn combine(operation: Bitwise, left: &BigInt, right: &BigInt) -> BigInt {
    match operation {
        Bitwise::And => left & right,
        Bitwise::Or => left | right,
        Bitwise::Xor => left ^ right,
    }
}
