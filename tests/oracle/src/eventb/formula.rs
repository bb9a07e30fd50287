//! Predicates and integer expressions: their values and their text.

use std::collections::BTreeMap;
use std::fmt;
use std::rc::Rc;

pub type Name = &'static str;

/// The values of the constants, the variables and a parameter.
pub type State = BTreeMap<Name, i64>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Formula {
    Integer(i64),
    Name(Name),
    Not(Box<Formula>),
    Binary(Box<Formula>, Sign, Box<Formula>),
    Apply(Rc<Operator>, Box<Formula>),
    /// The theory's polymorphic identity.
    Same(Box<Formula>),
    /// The theory's polymorphic `width`, which is the size of the type of an element.
    Width {
        element: Name,
        size: i64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Plus,
    Minus,
    Equal,
    Less,
    AtMost,
    Greater,
    And,
    Or,
}

/// An operator of the theory, which is defined for the integers `v` from 0 to `greatest_argument`.
#[derive(Debug, PartialEq, Eq)]
pub struct Operator {
    pub name: Name,
    pub greatest_argument: i64,
    /// Whether `for` gives the domain, and not the set of the parameter.
    pub has_condition: bool,
    /// The declared results lie between 0 and this.
    pub greatest_result: Option<i64>,
    pub definition: Formula,
}

impl Formula {
    pub fn with(self, sign: Sign, right: impl Into<Formula>) -> Formula {
        Formula::Binary(Box::new(self), sign, Box::new(right.into()))
    }

    pub fn plus(self, amount: i64) -> Formula {
        match (self, amount) {
            (Formula::Integer(value), _) => Formula::Integer(value + amount),
            (other, 0) => other,
            (other, ..0) => other.with(Sign::Minus, -amount),
            (other, _) => other.with(Sign::Plus, amount),
        }
    }

    /// 1 and 0 stand for true and false. `None` where the formula is not defined.
    pub fn value(&self, state: &State) -> Option<i64> {
        Some(match self {
            Formula::Integer(value) | Formula::Width { size: value, .. } => *value,
            Formula::Name(name) => state[name],
            Formula::Not(inner) => 1 - inner.value(state)?,
            Formula::Same(inner) => inner.value(state)?,
            Formula::Apply(operator, argument) => operator.at(argument.value(state)?)?,
            Formula::Binary(left, sign, right) => match (sign, left.value(state)?) {
                (Sign::And, 0) => 0,
                (Sign::Or, 1) => 1,
                (Sign::And | Sign::Or, _) => right.value(state)?,
                (Sign::Plus, left) => left + right.value(state)?,
                (Sign::Minus, left) => left - right.value(state)?,
                (Sign::Equal, left) => (left == right.value(state)?).into(),
                (Sign::Less, left) => (left < right.value(state)?).into(),
                (Sign::AtMost, left) => (left <= right.value(state)?).into(),
                (Sign::Greater, left) => (left > right.value(state)?).into(),
            },
        })
    }

    pub fn replace(&mut self, name: Name, value: &Formula) {
        match self {
            Formula::Name(own) if *own == name => *self = value.clone(),
            Formula::Integer(_) | Formula::Name(_) | Formula::Width { .. } => {}
            Formula::Not(inner) | Formula::Same(inner) | Formula::Apply(_, inner) => {
                inner.replace(name, value)
            }
            Formula::Binary(left, _, right) => {
                for side in [left, right] {
                    side.replace(name, value);
                }
            }
        }
    }
}

impl Operator {
    pub fn at(&self, argument: i64) -> Option<i64> {
        let is_defined = (0..=self.greatest_argument).contains(&argument);
        is_defined.then(|| self.definition.value(&State::from([("v", argument)])))?
    }
}

impl From<i64> for Formula {
    fn from(value: i64) -> Formula {
        Formula::Integer(value)
    }
}

impl From<Name> for Formula {
    fn from(name: Name) -> Formula {
        Formula::Name(name)
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Formula::Integer(value @ ..0) => write!(out, "(−{})", -value),
            Formula::Integer(value) => write!(out, "{value}"),
            Formula::Name(name) => write!(out, "{name}"),
            Formula::Not(inner) => write!(out, "¬ {inner}"),
            Formula::Same(inner) => write!(out, "same({inner})"),
            Formula::Width { element, .. } => write!(out, "width({element})"),
            Formula::Apply(operator, argument) => write!(out, "{}({argument})", operator.name),
            Formula::Binary(left, sign, right) => {
                let sign = match sign {
                    Sign::Plus => "+",
                    Sign::Minus => "−",
                    Sign::Equal => "=",
                    Sign::Less => "<",
                    Sign::AtMost => "≤",
                    Sign::Greater => ">",
                    Sign::And => "∧",
                    Sign::Or => "∨",
                };
                write!(out, "({left} {sign} {right})")
            }
        }
    }
}
