//! Sequences, which are listed and then handled as vectors.

use std::sync::Arc;

use num_traits::ToPrimitive;

use super::datum::{self, Datum};
use super::relations::Side;
use super::{Answer, EvalError, Evaluator, both};
use crate::{Arrow, Op, Value};

pub fn sequence(items: impl IntoIterator<Item = Value>) -> Value {
    let pairs = items
        .into_iter()
        .enumerate()
        .map(|(index, item)| datum::pair(Value::Int((index + 1).into()), item));
    Value::Set(Arc::new(pairs.collect()))
}

impl Evaluator {
    pub(super) fn sequence_operation(&mut self, op: &Op, operands: &[Datum]) -> Answer<Datum> {
        let items = match (op, operands) {
            (Op::Sequence, _) => {
                operands.iter().map(|item| self.exact(item)).collect::<Answer<_>>()?
            }
            (Op::Prepend, [item, rest]) => [vec![self.exact(item)?], self.vector(rest)?].concat(),
            (Op::Append, [rest, item]) => [self.vector(rest)?, vec![self.exact(item)?]].concat(),
            (Op::Concatenate, [a, b]) => [self.vector(a)?, self.vector(b)?].concat(),
            (Op::Take | Op::Drop, [whole, count]) => {
                let items = self.vector(whole)?;
                let parts =
                    count.integer()?.to_usize().and_then(|count| items.split_at_checked(count));
                let (taken, rest) = parts.ok_or(EvalError::Undefined)?;
                (if *op == Op::Take { taken } else { rest }).to_vec()
            }
            (_, [whole]) => {
                let items = self.vector(whole)?;
                match op {
                    Op::Size => return Ok(Datum::Exact(Value::Int(items.len().into()))),
                    Op::Head => return items.first().map(Datum::of).ok_or(EvalError::Undefined),
                    Op::Last => return items.last().map(Datum::of).ok_or(EvalError::Undefined),
                    Op::Front => items.split_last().ok_or(EvalError::Undefined)?.1.to_vec(),
                    Op::Tail => items.split_first().ok_or(EvalError::Undefined)?.1.to_vec(),
                    Op::Reverse => items.into_iter().rev().collect(),
                    _ => items
                        .iter()
                        .map(|part| self.vector(&Datum::of(part)))
                        .collect::<Answer<Vec<_>>>()?
                        .concat(),
                }
            }
            _ => return Err(EvalError::Unknown),
        };
        Ok(Datum::Exact(sequence(items)))
    }

    /// Whether the candidate is a function of this kind from `1..n` to the set, for some `n`.
    pub(super) fn is_sequence_over(
        &mut self,
        candidate: &Datum,
        set: &Datum,
        arrow: Arrow,
    ) -> Answer<bool> {
        both(self.is_finite(candidate), || {
            let domain = match self.side(candidate, Side::Domain) {
                Some(domain) => domain,
                None => {
                    let listed = Datum::Exact(self.exact(candidate)?);
                    self.side(&listed, Side::Domain).ok_or(EvalError::Exhausted)?
                }
            };
            let ends =
                [1.into(), self.cardinality(&domain)?].map(|end| Datum::Exact(Value::Int(end)));
            let indices = Datum::described(Op::Interval, ends.to_vec(), crate::Sort::Int);
            self.is_arrow(candidate, arrow, &indices, set)
        })
    }

    fn vector(&mut self, sequence: &Datum) -> Answer<Vec<Value>> {
        let pairs = self.list(sequence)?;
        self.spend(pairs.len())?;
        let item = |(index, pair): (usize, &Value)| match datum::sides(pair)? {
            (Value::Int(position), item) if position.to_usize() == Some(index + 1) => {
                Ok(item.clone())
            }
            _ => Err(EvalError::Undefined),
        };
        pairs.iter().enumerate().map(item).collect()
    }
}
