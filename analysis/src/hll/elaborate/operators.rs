//! Logic, arithmetic, comparisons and the built-in operators.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed};
use prover::{Op, Term};
use syntax::hll::ast::{Builtin, Comparison, Domain, ExpressionId, Operator};
use text_size::TextRange;

use super::nil::{Check, Nil, Site};
use super::scope::Scope;
use super::word::{Extreme, Junction, Word, and, or};
use super::{Elaborated, Elaborator, Interruption, MOST_BITS, Scalar, paths, unsupported};
use crate::hll::types::Type;

impl Scalar {
    /// Whether it is this Boolean in every run, and never nil.
    pub(super) fn is_surely(&self, value: bool) -> bool {
        self.nil == Nil::NEVER && self.word.term.as_bool() == Some(value)
    }

    pub(super) fn negated(&self) -> Scalar {
        Scalar { word: self.word.term.negated().into(), nil: self.nil }
    }
}

/// A balanced sum, which keeps both the term and its adders shallow.
pub fn sum(words: &[Word]) -> Word {
    match words {
        [] => Word::int(0),
        [only] => only.clone(),
        _ => sum(&words[..words.len() / 2]).add(&sum(&words[words.len() / 2..])),
    }
}

impl Elaborator<'_> {
    pub(super) fn junction(&mut self, operands: Vec<Scalar>, junction: Junction) -> Scalar {
        let deciding = junction.deciding_value();
        if operands.iter().any(|operand| operand.is_surely(deciding)) {
            return Word::bool(deciding).into();
        }
        let values = operands.iter().map(|operand| operand.word.term.clone());
        let word = if deciding { or(values) } else { and(values) }.into();
        Scalar {
            word,
            nil: self.nil.junction(
                operands.into_iter().map(|it| (it.nil, it.word.term)).collect(),
                junction,
            ),
        }
    }

    pub(super) fn chain(
        &mut self,
        first: ExpressionId,
        rest: &[(Operator, ExpressionId)],
        scope: &Scope,
    ) -> Elaborated {
        let operands = std::iter::once(first).chain(rest.iter().map(|link| link.1));
        let operator = rest.first().ok_or(Interruption::Reported)?.0;
        if matches!(operator, Operator::And | Operator::Or | Operator::Implies) {
            let junction = if operator == Operator::And { Junction::And } else { Junction::Or };
            let mut values = Vec::new();
            for (position, operand) in operands.enumerate() {
                let value = self.evaluate(operand, scope, &[])?;
                let value = if operator == Operator::Implies && position < rest.len() {
                    value.negated()
                } else {
                    value
                };
                // What follows may be a recursive call that this operand guards.
                if value.is_surely(junction.deciding_value()) {
                    return Ok(value);
                }
                values.push(value);
            }
            return Ok(self.junction(values, junction));
        }
        let (whole, mut operands) =
            (self.arena[first].range.cover(self.arena[rest[rest.len() - 1].1].range), operands);
        if operator == Operator::Power {
            let mut value = self.evaluate(operands.next_back().unwrap_or(first), scope, &[])?;
            for base in operands.rev() {
                let base = self.evaluate(base, scope, &[])?;
                value = self.binary(operator, &base, &value, whole)?;
            }
            return Ok(value);
        }
        let mut value = self.evaluate(first, scope, &[])?;
        for &(operator, operand) in rest {
            let right = self.evaluate(operand, scope, &[])?;
            value = self.binary(
                operator,
                &value,
                &right,
                self.arena[first].range.cover(self.arena[operand].range),
            )?;
        }
        Ok(value)
    }

    pub(super) fn binary(
        &mut self,
        operator: Operator,
        left: &Scalar,
        right: &Scalar,
        range: TextRange,
    ) -> Elaborated {
        let operands = self.nil.any([left.nil, right.nil]);
        let (left, right) = (&left.word, &right.word);
        let result: Scalar = match operator {
            Operator::Equivalent => left.equal(right).into(),
            Operator::Xor => left.equal(right).negated().into(),
            Operator::Add => left.add(right).into(),
            Operator::Subtract => left.subtract(right).into(),
            Operator::Multiply => left.multiply(right).into(),
            Operator::Divide => left.divide(Op::Divide, right).into(),
            Operator::FloorDivide => left.divide(Op::FloorDivide, right).into(),
            Operator::CeilingDivide => left.negate().divide(Op::FloorDivide, right).negate().into(),
            Operator::Remainder => left.divide(Op::Remainder, right).into(),
            _ => self.by_value(right, &Type::INT, range, &mut |this, amount| {
                this.by_constant(
                    operator,
                    left,
                    amount.term.as_int().ok_or(Interruption::Reported)?,
                    range,
                )
            })?,
        };
        if result.word.term.as_int().is_some_and(|value| value.bits() > MOST_BITS as u64) {
            return unsupported(range, format!("this integer has over {MOST_BITS} bits"));
        }
        let nil = match operator.divides() {
            true => self.nil.fault(
                operands,
                Site { check: Check::Division, range },
                right.equal(&Word::int(0)),
            ),
            false => self.nil.after(operands, result.nil),
        };
        Ok(Scalar { word: result.word, nil })
    }

    /// A power or a shift.
    fn by_constant(
        &mut self,
        operator: Operator,
        base: &Word,
        amount: &BigInt,
        range: TextRange,
    ) -> Elaborated {
        let (zero, one) = (Word::int(0), Word::int(1));
        if amount.is_negative() && operator == Operator::Power {
            // 1 / base ^ -amount
            let word = Word::choose(
                &base.absolute().equal(&one),
                if amount.is_even() { &one } else { base },
                &zero,
            );
            return Ok(Scalar {
                word,
                nil: self.nil.fault(
                    Nil::NEVER,
                    Site { check: Check::Division, range },
                    base.equal(&zero),
                ),
            });
        } else if amount.is_negative() {
            return Ok(Scalar {
                word: zero,
                nil: self.nil.fault(
                    Nil::NEVER,
                    Site { check: Check::Shift, range },
                    Term::bool(true),
                ),
            });
        }
        let growth = base
            .term
            .as_int()
            .filter(|_| operator == Operator::Power)
            .map_or(1, |base| base.bits().max(2) - 1);
        let Some(amount) = usize::try_from(amount)
            .ok()
            .filter(|&amount| amount.saturating_mul(growth as usize) < MOST_BITS)
        else {
            return unsupported(range, format!("this integer may have over {MOST_BITS} bits"));
        };
        let square = |power: Word, bit: u32| {
            let squared = power.multiply(&power);
            if amount >> bit & 1 == 1 { squared.multiply(base) } else { squared }
        };
        Ok(match operator {
            Operator::ShiftLeft => base.multiply(&Word::int(BigInt::one() << amount)),
            Operator::ShiftRight => {
                base.divide(Op::FloorDivide, &Word::int(BigInt::one() << amount))
            }
            _ => (0..usize::BITS - amount.leading_zeros()).rev().fold(one, square),
        }
        .into())
    }

    pub(super) fn compare(
        &mut self,
        comparison: Comparison,
        left: ExpressionId,
        right: ExpressionId,
        scope: &Scope,
    ) -> Elaborated {
        let (mut tests, mut nils) = (Vec::new(), Vec::new());
        let test = if comparison == Comparison::NotEqual { Comparison::Equal } else { comparison };
        for path in paths(self.model.type_of(left), usize::MAX, self.arena[left].range)? {
            let (left, right) =
                (self.evaluate(left, scope, &path)?, self.evaluate(right, scope, &path)?);
            tests.push(left.word.compare(test, &right.word));
            nils.extend([left.nil, right.nil]);
        }
        let all = Scalar { word: and(tests).into(), nil: self.nil.any(nils) };
        Ok(if comparison == Comparison::NotEqual { all.negated() } else { all })
    }

    pub(super) fn member(
        &mut self,
        operand: ExpressionId,
        domain: &Domain,
        scope: &Scope,
    ) -> Elaborated {
        let value = self.evaluate(operand, scope, &[])?;
        match *domain {
            Domain::Type(type_) => Ok(Scalar {
                word: value.word.is_in(self.model.denotation(type_)).into(),
                nil: value.nil,
            }),
            Domain::Range(low, high) => {
                let (low, high) =
                    (self.evaluate(low, scope, &[])?, self.evaluate(high, scope, &[])?);
                Ok(Scalar {
                    word: value.word.is_between(&low.word, &high.word).into(),
                    nil: self.nil.any([value.nil, low.nil, high.nil]),
                })
            }
            Domain::Items(_) => Err(Interruption::Reported),
        }
    }

    pub(super) fn call(
        &mut self,
        id: ExpressionId,
        builtin: Builtin,
        operands: &[ExpressionId],
        scope: &Scope,
        path: &[Word],
    ) -> Elaborated {
        let range = self.arena[id].range;
        if let (Builtin::FromBits { .. }, &[array, count]) = (builtin, operands) {
            return self.number(builtin, array, count, scope, range);
        }
        let values = operands
            .iter()
            .map(|&operand| self.shared(operand, scope, path))
            .collect::<Elaborated<Vec<_>>>()?;
        let words: Vec<_> = values.iter().map(|value| &value.word).collect();
        let word = match (builtin, &words[..]) {
            (Builtin::Absolute, [operand]) => operand.absolute(),
            (Builtin::BitNot, [operand]) => Word::int(-1).subtract(operand),
            (Builtin::Minimum, [left, right]) => left.extreme(right, Extreme::Least),
            (Builtin::Maximum, [left, right]) => left.extreme(right, Extreme::Greatest),
            (Builtin::BitAnd, [left, right]) => left.bitwise(Op::BitAnd, right),
            (Builtin::BitOr, [left, right]) => left.bitwise(Op::BitOr, right),
            (Builtin::BitXor, [left, right]) => left.bitwise(Op::BitXor, right),
            (Builtin::PopulationCount(comparison), [conditions @ .., count]) => {
                let ones: Vec<_> = conditions
                    .iter()
                    .map(|it| Word::choose(&it.term, &Word::int(1), &Word::int(0)))
                    .collect();
                sum(&ones).compare(comparison, count).into()
            }
            (Builtin::ToBits, [value, _]) => {
                let mut bit = |_: &mut Self, position: Word| {
                    let mask = Word::int(
                        BigInt::one()
                            << position.position(&Type::INT).ok_or(Interruption::Reported)?,
                    );
                    Ok(value.bitwise(Op::BitAnd, &mask).equal(&Word::int(0)).negated().into())
                };
                self.by_value(&path[0], &Type::INT, range, &mut bit)?.word
            }
            _ => return Err(Interruption::Reported),
        };
        Ok(Scalar { word, nil: self.nil.any(values.iter().map(|value| value.nil)) })
    }

    /// The integer whose bits are the first `count` of an array.
    fn number(
        &mut self,
        builtin: Builtin,
        array: ExpressionId,
        count: ExpressionId,
        scope: &Scope,
        range: TextRange,
    ) -> Elaborated {
        let signed = matches!(builtin, Builtin::FromBits { signed: true });
        let count = self
            .evaluate(count, scope, &[])?
            .word
            .position(&Type::INT)
            .ok_or(Interruption::Reported)?;
        let width = self.model.type_of(array).width().unwrap_or(0);
        let (mut weights, mut nils) = (Vec::new(), Vec::new());
        for position in 0..count.min(width) {
            let (bit, weight) =
                (self.evaluate(array, scope, &[Word::int(position)])?, BigInt::one() << position);
            let weight = Word::int(if signed && position + 1 == count { -weight } else { weight });
            weights.push(Word::choose(&bit.word.term, &weight, &Word::int(0)));
            nils.push(bit.nil);
        }
        let bits = self.nil.any(nils);
        Ok(Scalar {
            word: sum(&weights),
            nil: self.nil.fault(
                bits,
                Site { check: Check::Index, range },
                Term::bool(count > width),
            ),
        })
    }
}
