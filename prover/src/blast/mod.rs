//! Scalar terms (Booleans, bounded integers, enumerations) as circuits.

#[cfg(test)]
mod tests;
mod word;

use std::fmt;

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;
pub use word::{Bitwise, Word};

use crate::aig::{Aig, Lit};
use crate::{Bounds, Kind, Op, Sort, Term, Value, Variable};

/// Translates terms over bound variables. It remembers its results, so bind every variable before
/// its first use.
#[derive(Clone, Debug, Default)]
pub struct Blaster {
    done: FxHashMap<Term, Scalar>,
}

/// An element of an enumeration is the word of its index.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Bits {
    Bool(Lit),
    Word(Word),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scalar {
    pub bits: Bits,
    /// Where this is false the value depends on an undefined operation, and the bits mean nothing.
    /// It is [`Lit::TRUE`] for a term without partial operators. The connectives and `Ite`
    /// ignore what they do not need.
    pub defined: Lit,
}

/// What has no circuit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Unsupported {
    /// A variable that was given no bits.
    UnboundVariable(SmolStr),
    UnboundedInteger,
    TooWide,
    Quantifier,
    Set,
    /// A sort that is not scalar.
    Sort,
    Operator(Op),
    ExpectedBoolean,
    ExpectedNumber,
}

/// Wider integers are refused: a product has a gate for each pair of bits.
const WIDEST: usize = 1024;

impl Blaster {
    pub fn new() -> Blaster {
        Blaster::default()
    }

    pub fn bind(&mut self, variable: &Variable, bits: Bits) {
        self.done.insert(variable.term(), Scalar { bits, defined: Lit::TRUE });
    }

    /// The condition that a predicate is defined and true.
    pub fn holds(&mut self, aig: &mut Aig, predicate: &Term) -> Result<Lit, Unsupported> {
        let scalar = self.blast(aig, predicate)?;
        Ok(aig.and(scalar.defined, scalar.bits.literal()?))
    }

    pub fn blast(&mut self, aig: &mut Aig, term: &Term) -> Result<Scalar, Unsupported> {
        if let Some(done) = self.done.get(term) {
            return Ok(done.clone());
        }
        let scalar = match term.kind() {
            Kind::Variable(variable) => {
                return Err(Unsupported::UnboundVariable(variable.name.clone()));
            }
            Kind::Bind { .. } => return Err(Unsupported::Quantifier),
            Kind::Apply(op, arguments) => self.apply(aig, op, arguments)?,
        };
        if matches!(&scalar.bits, Bits::Word(word) if word.bits().len() > WIDEST) {
            return Err(Unsupported::TooWide);
        }
        self.done.insert(term.clone(), scalar.clone());
        Ok(scalar)
    }

    fn apply(&mut self, aig: &mut Aig, op: &Op, arguments: &[Term]) -> Result<Scalar, Unsupported> {
        match (op, arguments) {
            (Op::Ite, [condition, then, otherwise]) => self.choose(aig, condition, then, otherwise),
            (Op::Member, [element, set]) => self.blast(aig, &membership(element, set)?),
            (Op::And | Op::Or | Op::Implies, _) => {
                // Each is a conjunction, but for signs.
                let (mut values, mut defined, mut decisive) = (Vec::new(), Vec::new(), Vec::new());
                for (index, argument) in arguments.iter().enumerate() {
                    let scalar = self.blast(aig, argument)?;
                    values.push(
                        scalar
                            .bits
                            .literal()?
                            .negate_if(*op == Op::Or || *op == Op::Implies && index == 1),
                    );
                    defined.push(scalar.defined);
                }
                let all_defined = aig.all(defined.iter().copied());
                if all_defined != Lit::TRUE {
                    decisive.extend(
                        values
                            .iter()
                            .zip(&defined)
                            .map(|(&value, &defined)| aig.and(defined, !value)),
                    );
                }
                decisive.push(all_defined);
                Ok(Scalar {
                    bits: Bits::Bool(aig.all(values).negate_if(*op != Op::And)),
                    defined: aig.any(decisive),
                })
            }
            _ => {
                let (mut operands, mut defined) = (Vec::new(), Vec::new());
                for argument in arguments {
                    let scalar = self.blast(aig, argument)?;
                    operands.push(scalar.bits);
                    defined.push(scalar.defined);
                }
                let bits = strict(aig, op, &operands, &mut defined)?;
                Ok(Scalar { bits, defined: aig.all(defined) })
            }
        }
    }

    fn choose(
        &mut self,
        aig: &mut Aig,
        test: &Term,
        then: &Term,
        otherwise: &Term,
    ) -> Result<Scalar, Unsupported> {
        let test = self.blast(aig, test)?;
        let condition = test.bits.literal()?;
        let (bits, defined) = if let Some(taken) = condition.as_constant() {
            let branch = self.blast(aig, if taken { then } else { otherwise })?;
            (branch.bits, branch.defined)
        } else {
            let (then, otherwise) = (self.blast(aig, then)?, self.blast(aig, otherwise)?);
            let bits = match (&then.bits, &otherwise.bits) {
                (Bits::Word(then), Bits::Word(otherwise)) => {
                    Bits::Word(Word::ite(aig, condition, then, otherwise))
                }
                (then, otherwise) => {
                    Bits::Bool(aig.ite(condition, then.literal()?, otherwise.literal()?))
                }
            };
            (bits, aig.ite(condition, then.defined, otherwise.defined))
        };
        Ok(Scalar { bits, defined: aig.and(test.defined, defined) })
    }
}

impl Bits {
    /// New inputs for a value of the sort, and the condition, which the caller must assume, that
    /// they spell one. An integer needs a range.
    pub fn fresh(
        aig: &mut Aig,
        sort: &Sort,
        range: Option<&(BigInt, BigInt)>,
    ) -> Result<(Bits, Lit), Unsupported> {
        let (word, valid) = match (sort, range) {
            (Sort::Bool, _) => return Ok((Bits::Bool(aig.input()), Lit::TRUE)),
            (Sort::Int, Some((low, high))) if low.bits().max(high.bits()) >= WIDEST as u64 => {
                return Err(Unsupported::TooWide);
            }
            (Sort::Int, Some((low, high))) => {
                Word::fresh(aig, &Bounds::new(low.clone(), high.clone()))
            }
            (Sort::Int, None) => return Err(Unsupported::UnboundedInteger),
            (Sort::Enumeration(set), _) => {
                Word::fresh(aig, &Bounds::new(0, BigInt::from(set.elements.len()) - 1))
            }
            _ => {
                return Err(Unsupported::Sort);
            }
        };
        Ok((Bits::Word(word), valid))
    }

    pub fn literal(&self) -> Result<Lit, Unsupported> {
        match self {
            Bits::Bool(literal) => Ok(*literal),
            Bits::Word(_) => Err(Unsupported::ExpectedBoolean),
        }
    }

    pub fn word(&self) -> Result<&Word, Unsupported> {
        match self {
            Bits::Word(word) => Ok(word),
            Bits::Bool(_) => Err(Unsupported::ExpectedNumber),
        }
    }

    /// The value of the given sort that the bits spell.
    pub fn value(&self, sort: &Sort, bit: impl Fn(Lit) -> bool) -> Value {
        match (self, sort) {
            (Bits::Bool(literal), _) => Value::Bool(bit(*literal)),
            (Bits::Word(word), Sort::Int) => Value::Int(word.value(bit)),
            (Bits::Word(word), _) => Value::Element(word.value(bit).to_u32().unwrap_or(u32::MAX)),
        }
    }
}

impl fmt::Display for Unsupported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnboundVariable(name) => write!(f, "`{name}` has no bounds"),
            Self::UnboundedInteger => write!(f, "an integer has no bounds"),
            Self::TooWide => write!(f, "an integer may need more than {WIDEST} bits"),
            Self::Quantifier => write!(f, "a quantifier has no circuit"),
            Self::Set => write!(f, "a set has no circuit"),
            Self::Sort => write!(f, "only Booleans, integers and enumerations have a circuit"),
            Self::Operator(op) => write!(f, "the operator {op:?} has no circuit"),
            Self::ExpectedBoolean => write!(f, "a number stands for a Boolean"),
            Self::ExpectedNumber => write!(f, "a Boolean stands for a number"),
        }
    }
}

fn membership(element: &Term, set: &Term) -> Result<Term, Unsupported> {
    let from = |low: &Term| Term::less_equal(low.clone(), element.clone());
    Ok(match set.as_apply() {
        Some((Op::Universe, _)) => Term::bool(true),
        Some((Op::Naturals, _)) => from(&Term::int(0)),
        Some((Op::PositiveNaturals, _)) => from(&Term::int(1)),
        Some((Op::Interval, [low, high])) => {
            Term::and([from(low), Term::less_equal(element.clone(), high.clone())])
        }
        Some((Op::Extension, members)) => {
            Term::or(members.iter().map(|it| Term::equal(element.clone(), it.clone())))
        }
        _ => return Err(Unsupported::Set),
    })
}

/// An operator that needs all its operands. What else it needs is added to `defined`.
fn strict(
    aig: &mut Aig,
    op: &Op,
    operands: &[Bits],
    defined: &mut Vec<Lit>,
) -> Result<Bits, Unsupported> {
    use Bits::{Bool, Word as Number};
    let zero = Word::constant(0);
    if let (Op::Divide | Op::FloorDivide | Op::Remainder | Op::Modulo, [_, Number(divisor)]) =
        (op, operands)
    {
        defined.push(!divisor.equal(aig, &zero));
    }
    Ok(match (op, operands) {
        (Op::Bool(value), _) => Bool(Lit::constant(*value)),
        (Op::Int(value), _) => Number(Word::constant(value.clone())),
        (Op::Element(index), _) => Number(Word::constant(*index)),
        (Op::Not, [Bool(a)]) => Bool(!*a),
        (Op::Equal, [Bool(a), Bool(b)]) => Bool(aig.iff(*a, *b)),
        (Op::Equal, [Number(a), Number(b)]) => Bool(a.equal(aig, b)),
        (Op::Less, [Number(a), Number(b)]) => Bool(a.less(aig, b)),
        (Op::LessEqual, [Number(a), Number(b)]) => Bool(a.less_equal(aig, b)),
        (Op::Negate, [Number(a)]) => Number(a.negate(aig)),
        (Op::Subtract, [Number(a), Number(b)]) => Number(a.subtract(aig, b)),
        (Op::Add | Op::Multiply, [_, ..]) => {
            // A balanced tree keeps the partial results narrow.
            let mut level = operands
                .iter()
                .map(|bits| bits.word().cloned())
                .collect::<Result<Vec<Word>, _>>()?;
            while level.len() > 1 {
                if level.iter().any(|word| word.bits().len() > WIDEST) {
                    return Err(Unsupported::TooWide);
                }
                let combine = |pair: &[Word]| match pair {
                    [a, b] if *op == Op::Add => a.add(aig, b),
                    [a, b] => a.multiply(aig, b),
                    _ => pair[0].clone(),
                };
                level = level.chunks(2).map(combine).collect();
            }
            Number(level.remove(0))
        }
        (Op::Divide, [Number(a), Number(b)]) => Number(a.divide(aig, b).0),
        (Op::Remainder, [Number(a), Number(b)]) => Number(a.divide(aig, b).1),
        (Op::FloorDivide, [Number(a), Number(b)]) => Number(a.floor_divide(aig, b)),
        (Op::Modulo, [Number(a), Number(b)]) => {
            defined.extend([!a.is_negative(), !b.is_negative()]);
            let [a, b] =
                [a, b].map(|word| word.narrowed(&Bounds::new(0, word.bounds().high.clone())));
            Number(a.divide(aig, &b).1)
        }
        (Op::Power, [Number(a), Number(b)]) => {
            defined.push(!b.is_negative());
            Number(a.power(aig, b, 2 * WIDEST as u64).ok_or(Unsupported::TooWide)?)
        }
        (Op::BitAnd, [Number(a), Number(b)]) => Number(a.bitwise(aig, Bitwise::And, b)),
        (Op::BitOr, [Number(a), Number(b)]) => Number(a.bitwise(aig, Bitwise::Or, b)),
        (Op::BitXor, [Number(a), Number(b)]) => Number(a.bitwise(aig, Bitwise::Xor, b)),
        _ => return Err(Unsupported::Operator(op.clone())),
    })
}
