//! What the evaluator computes with: values, described sets, and integers known only to lie in a
//! span.
//!
//! An answer about a datum that holds spans is true of every value that the datum could be.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::Signed;

use super::{Answer, EvalError};
use crate::{Op, Sort, Term, Value};

#[derive(Clone)]
pub enum Datum {
    Exact(Value),
    /// Some integer of a span that has more than one.
    Span(Rc<Span>),
    Pair(Rc<(Datum, Datum)>),
    Record(Rc<[Datum]>),
    Set(Rc<Set>),
}

/// A set by its description.
pub struct Set {
    pub shape: Shape,
    pub element: Sort,
    pub listed: OnceCell<Answer<Members>>,
    pub spans: OnceCell<Option<Vec<Span>>>,
}

pub enum Shape {
    Apply(Op, Vec<Datum>),
    /// A comprehension, a lambda or a quantified union.
    Bind(Term, Scope),
}

pub type Members = Arc<BTreeSet<Value>>;

/// The integers between two ends, of which there is at least one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub low: End,
    pub high: End,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    Below,
    At(BigInt),
    Above,
}

/// The bound variables in force.
#[derive(Clone, Default)]
pub struct Scope(Option<Rc<Binding>>);

pub struct Binding {
    pub variable: Term,
    pub datum: Datum,
    pub serial: u64,
    pub outer: Scope,
}

pub fn pair(left: Value, right: Value) -> Value {
    Value::Pair(Arc::new((left, right)))
}

pub fn sides(value: &Value) -> Answer<(&Value, &Value)> {
    match value {
        Value::Pair(pair) => Ok((&pair.0, &pair.1)),
        _ => Err(EvalError::Unknown),
    }
}

pub fn members(value: &Value) -> Answer<&Members> {
    match value {
        Value::Set(members) => Ok(members),
        _ => Err(EvalError::Unknown),
    }
}

impl Datum {
    pub fn bool(truth: bool) -> Datum {
        Datum::Exact(Value::Bool(truth))
    }

    pub fn of(value: &Value) -> Datum {
        Datum::Exact(value.clone())
    }

    pub fn pair(left: Datum, right: Datum) -> Datum {
        match (left, right) {
            (Datum::Exact(left), Datum::Exact(right)) => Datum::Exact(pair(left, right)),
            sides => Datum::Pair(Rc::new(sides)),
        }
    }

    pub fn record(fields: Vec<Datum>) -> Datum {
        let exact: Option<Arc<[Value]>> =
            fields.iter().map(|field| field.as_exact().cloned()).collect();
        exact.map_or_else(
            || Datum::Record(fields.into()),
            |fields| Datum::Exact(Value::Record(fields)),
        )
    }

    pub fn within(span: Span) -> Datum {
        match span.low {
            End::At(value) if matches!(&span.high, End::At(high) if *high == value) => {
                Datum::Exact(Value::Int(value))
            }
            _ => Datum::Span(Rc::new(span)),
        }
    }

    pub fn described(op: Op, operands: Vec<Datum>, element: Sort) -> Datum {
        Datum::Set(Rc::new(Set::new(Shape::Apply(op, operands), element)))
    }

    pub fn as_exact(&self) -> Option<&Value> {
        match self {
            Datum::Exact(value) => Some(value),
            _ => None,
        }
    }

    /// The operator and operands of a described set.
    pub fn as_apply(&self) -> Option<(&Op, &[Datum])> {
        match self {
            Datum::Set(set) => match &set.shape {
                Shape::Apply(op, operands) => Some((op, operands)),
                Shape::Bind(..) => None,
            },
            _ => None,
        }
    }

    pub fn as_bind(&self) -> Option<(&Term, &Scope)> {
        match self {
            Datum::Set(set) => match &set.shape {
                Shape::Bind(term, scope) => Some((term, scope)),
                Shape::Apply(..) => None,
            },
            _ => None,
        }
    }

    /// The members, if they are at hand.
    pub fn as_listed(&self) -> Option<&Members> {
        match self {
            Datum::Exact(Value::Set(members)) => Some(members),
            Datum::Set(set) => set.listed.get()?.as_ref().ok(),
            _ => None,
        }
    }

    pub fn integer(&self) -> Answer<&BigInt> {
        match self {
            Datum::Exact(Value::Int(value)) => Ok(value),
            _ => Err(EvalError::TooLarge),
        }
    }

    pub fn span(&self) -> Answer<Span> {
        match self {
            Datum::Span(span) => Ok(Span::clone(span)),
            _ => self.integer().map(Span::point),
        }
    }

    pub fn sides(&self) -> Answer<(Datum, Datum)> {
        match self {
            Datum::Pair(pair) => Ok((pair.0.clone(), pair.1.clone())),
            Datum::Exact(value) => {
                sides(value).map(|(left, right)| (Datum::of(left), Datum::of(right)))
            }
            _ => Err(EvalError::Unknown),
        }
    }

    pub fn fields(&self) -> Answer<Vec<Datum>> {
        match self {
            Datum::Record(fields) => Ok(fields.to_vec()),
            Datum::Exact(Value::Record(fields)) => Ok(fields.iter().map(Datum::of).collect()),
            _ => Err(EvalError::Unknown),
        }
    }

    /// A datum that could be either of the two.
    pub fn join(&self, other: &Datum) -> Option<Datum> {
        if self.as_exact().is_some() && self.as_exact() == other.as_exact() {
            return Some(self.clone());
        }
        let (a, b) = (self.span().ok()?, other.span().ok()?);
        Some(Datum::within(Span { low: a.low.min(b.low), high: a.high.max(b.high) }))
    }

    /// The spans that stand directly in this datum, from left to right.
    pub fn collect_spans(&self, found: &mut Vec<Span>) {
        match self {
            Datum::Span(span) => found.push(Span::clone(span)),
            Datum::Pair(pair) => {
                for side in [&pair.0, &pair.1] {
                    side.collect_spans(found);
                }
            }
            Datum::Record(fields) => {
                for field in fields.iter() {
                    field.collect_spans(found);
                }
            }
            Datum::Exact(_) | Datum::Set(_) => {}
        }
    }

    /// This datum with other spans, in the order of [`Datum::collect_spans`].
    pub fn with_spans(&self, spans: &mut impl Iterator<Item = Span>) -> Datum {
        match self {
            Datum::Span(_) => spans.next().map_or_else(|| self.clone(), Datum::within),
            Datum::Pair(pair) => Datum::pair(pair.0.with_spans(spans), pair.1.with_spans(spans)),
            Datum::Record(fields) => {
                Datum::record(fields.iter().map(|field| field.with_spans(spans)).collect())
            }
            Datum::Exact(_) | Datum::Set(_) => self.clone(),
        }
    }
}

impl Set {
    pub fn new(shape: Shape, element: Sort) -> Set {
        Set { shape, element, listed: OnceCell::new(), spans: OnceCell::new() }
    }
}

impl Span {
    pub const ALL: Span = Span { low: End::Below, high: End::Above };

    pub fn new(low: End, high: End) -> Option<Span> {
        (low <= high && low != End::Above && high != End::Below).then_some(Span { low, high })
    }

    pub fn point(value: &BigInt) -> Span {
        Span { low: End::At(value.clone()), high: End::At(value.clone()) }
    }

    pub fn from(low: i32) -> Span {
        Span { low: End::At(low.into()), high: End::Above }
    }

    pub fn meet(&self, other: &Span) -> Option<Span> {
        Span::new((&self.low).max(&other.low).clone(), (&self.high).min(&other.high).clone())
    }

    pub fn includes(&self, other: &Span) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    /// `None` if infinite.
    pub fn count(&self) -> Option<BigInt> {
        Some(self.high.finite()? - self.low.finite()? + 1)
    }

    /// Two smaller spans that make up this one, the one nearer to zero first.
    pub fn halves(&self) -> [Span; 2] {
        let zero = End::At(BigInt::ZERO);
        let last_of_lower = match (&self.low, &self.high) {
            (low, high) if *low < zero && *high >= zero => BigInt::from(-1),
            (End::At(low), End::At(high)) => (low + high) >> 1,
            (End::At(low), _) => low * 2 + 1,
            (_, high) => high.finite().map_or(BigInt::ZERO, |high| high * 2 - 1),
        };
        let upper_first = last_of_lower.is_negative();
        let upper = Span { low: End::At(&last_of_lower + 1), high: self.high.clone() };
        let lower = Span { low: self.low.clone(), high: End::At(last_of_lower) };
        if upper_first { [upper, lower] } else { [lower, upper] }
    }
}

impl End {
    pub fn finite(&self) -> Option<&BigInt> {
        match self {
            End::At(value) => Some(value),
            _ => None,
        }
    }

    pub fn plus(&self, offset: i32) -> End {
        self.finite().map_or_else(|| self.clone(), |value| End::At(value + offset))
    }
}

impl Scope {
    pub fn innermost(&self) -> Option<&Binding> {
        self.0.as_deref()
    }

    pub fn with(&self, variable: Term, datum: Datum, serial: u64) -> Scope {
        Scope(Some(Rc::new(Binding { variable, datum, serial, outer: self.clone() })))
    }
}
