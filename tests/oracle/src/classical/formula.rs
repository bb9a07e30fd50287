//! Names, expressions, predicates and substitutions: the part of B that the generator writes.

use std::fmt;

/// A short identifier, held inline because the executor looks names up all the time.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name([u8; 16]);

#[derive(Clone, Debug)]
pub enum Expression {
    Literal(i16),
    Name(Name),
    Sum(Box<Expression>, Box<Expression>),
    Difference(Box<Expression>, Box<Expression>),
    /// A subset of `0..2`.
    Set(Box<Set>),
    EmptyRelation,
    /// The relation with one more pair, from an element to itself.
    WithPair {
        relation: Name,
        element: Name,
    },
    /// The reflexive and transitive closure.
    Closure {
        relation: Name,
        carrier: Name,
    },
}

#[derive(Clone, Debug)]
pub enum Set {
    Interval(Expression, Expression),
    Named(Name),
    Listed(Vec<Name>),
}

#[derive(Clone, Debug)]
pub enum Predicate {
    Compare(Expression, Comparison, Expression),
    Member(Name, Set),
    IsRelation { relation: Name, carrier: Name },
    Implies(Box<Predicate>, Box<Predicate>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
}

#[derive(Clone, Debug, Default)]
pub enum Substitution {
    #[default]
    Skip,
    Assign(Name, Expression),
    /// `::`, or `:(` if there is a condition.
    Choose {
        target: Name,
        set: Set,
        condition: Option<Predicate>,
    },
    Choice(Box<Substitution>, Box<Substitution>),
    If(Predicate, Box<Substitution>, Box<Substitution>),
    Parallel(Vec<Substitution>),
    Sequence(Vec<Substitution>),
    Call {
        output: Option<Name>,
        operation: Name,
        input: Option<Expression>,
    },
    Assert(Predicate),
    While {
        condition: Predicate,
        body: Box<Substitution>,
        invariant: Predicate,
        variant: Expression,
    },
}

/// What a walk meets. It meets the parts of a thing before the thing itself.
pub enum Part<'a> {
    Expression(&'a mut Expression),
    Predicate(&'a mut Predicate),
    Substitution(&'a mut Substitution),
}

impl Name {
    pub const INPUT: Name = Name(*b"vv\0\0\0\0\0\0\0\0\0\0\0\0\0\0");
    pub const OUTPUT: Name = Name(*b"rr\0\0\0\0\0\0\0\0\0\0\0\0\0\0");
    /// The input, the output, and the local variables `ta` to `tz`.
    pub const FRAME_SIZE: usize = 28;

    pub fn new(text: &str) -> Name {
        let mut name = Name::default();
        name.0[..text.len()].copy_from_slice(text.as_bytes());
        name
    }

    pub fn local(number: u8) -> Name {
        Name::new(&format!("t{}", char::from(b'a' + number)))
    }

    /// The place of an input, output or local variable in the frame of a call.
    pub fn place_in_frame(self) -> Option<usize> {
        match self.0 {
            [b'v', b'v', 0, ..] => Some(0),
            [b'r', b'r', 0, ..] => Some(1),
            [b't', letter, 0, ..] => Some(usize::from(letter - b'a') + 2),
            _ => None,
        }
    }

    pub fn is_local(self) -> bool {
        self.place_in_frame().is_some_and(|place| place >= 2)
    }

    pub fn is_empty(self) -> bool {
        self.0[0] == 0
    }

    pub fn join(mut self, suffix: Name) -> Name {
        let start = self.len();
        self.0[start..start + suffix.len()].copy_from_slice(&suffix.0[..suffix.len()]);
        self
    }

    fn len(self) -> usize {
        self.0.iter().take_while(|byte| **byte != 0).count()
    }
}

impl fmt::Display for Name {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&String::from_utf8_lossy(&self.0[..self.len()]))
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl From<Name> for Expression {
    fn from(name: Name) -> Expression {
        Expression::Name(name)
    }
}

impl From<i16> for Expression {
    fn from(value: i16) -> Expression {
        Expression::Literal(value)
    }
}

impl Expression {
    pub fn sum(left: impl Into<Expression>, right: impl Into<Expression>) -> Expression {
        Expression::Sum(Box::new(left.into()), Box::new(right.into()))
    }

    pub fn difference(left: impl Into<Expression>, right: impl Into<Expression>) -> Expression {
        Expression::Difference(Box::new(left.into()), Box::new(right.into()))
    }

    /// The names that it reads.
    pub fn names(&self) -> Vec<Name> {
        match self {
            Expression::Literal(_) | Expression::EmptyRelation => Vec::new(),
            Expression::Name(name) => vec![*name],
            Expression::Sum(left, right) | Expression::Difference(left, right) => {
                [left.names(), right.names()].concat()
            }
            Expression::Set(set) => set.names(),
            Expression::WithPair { relation, element: other }
            | Expression::Closure { relation, carrier: other } => {
                vec![*relation, *other]
            }
        }
    }

    /// Does not enter a set that stands as a value.
    pub fn walk(&mut self, visit: &mut dyn FnMut(Part)) {
        if let Expression::Sum(left, right) | Expression::Difference(left, right) = self {
            left.walk(visit);
            right.walk(visit);
        }
        visit(Part::Expression(self));
    }
}

impl Set {
    pub fn interval(low: impl Into<Expression>, high: impl Into<Expression>) -> Set {
        Set::Interval(low.into(), high.into())
    }

    pub fn names(&self) -> Vec<Name> {
        match self {
            Set::Interval(low, high) => [low.names(), high.names()].concat(),
            Set::Named(name) => vec![*name],
            Set::Listed(names) => names.clone(),
        }
    }

    pub fn walk(&mut self, visit: &mut dyn FnMut(Part)) {
        if let Set::Interval(low, high) = self {
            low.walk(visit);
            high.walk(visit);
        }
    }
}

impl Predicate {
    pub fn compare(
        left: impl Into<Expression>,
        comparison: Comparison,
        right: impl Into<Expression>,
    ) -> Predicate {
        Predicate::Compare(left.into(), comparison, right.into())
    }

    pub fn names(&self) -> Vec<Name> {
        match self {
            Predicate::Compare(left, _, right) => [left.names(), right.names()].concat(),
            Predicate::Member(name, set) => [vec![*name], set.names()].concat(),
            Predicate::IsRelation { relation, carrier } => vec![*relation, *carrier],
            Predicate::Implies(left, right) => [left.names(), right.names()].concat(),
        }
    }

    pub fn walk(&mut self, visit: &mut dyn FnMut(Part)) {
        match self {
            Predicate::Compare(left, _, right) => {
                left.walk(visit);
                right.walk(visit);
            }
            Predicate::Member(_, set) => set.walk(visit),
            Predicate::IsRelation { .. } => {}
            Predicate::Implies(left, right) => {
                left.walk(visit);
                right.walk(visit);
            }
        }
        visit(Part::Predicate(self));
    }
}

impl Substitution {
    pub fn assign(target: Name, value: impl Into<Expression>) -> Substitution {
        Substitution::Assign(target, value.into())
    }

    pub fn sequence(parts: Vec<Substitution>) -> Substitution {
        Substitution::compose(parts, Substitution::Sequence)
    }

    pub fn parallel(parts: Vec<Substitution>) -> Substitution {
        Substitution::compose(parts, Substitution::Parallel)
    }

    pub fn walk(&mut self, visit: &mut dyn FnMut(Part)) {
        match self {
            Substitution::Skip => {}
            Substitution::Assign(_, value) => value.walk(visit),
            Substitution::Choose { set, condition, .. } => {
                set.walk(visit);
                for condition in condition.iter_mut() {
                    condition.walk(visit);
                }
            }
            Substitution::Choice(left, right) => {
                left.walk(visit);
                right.walk(visit);
            }
            Substitution::If(condition, then, otherwise) => {
                condition.walk(visit);
                then.walk(visit);
                otherwise.walk(visit);
            }
            Substitution::Parallel(parts) | Substitution::Sequence(parts) => {
                for part in parts.iter_mut() {
                    part.walk(visit);
                }
            }
            Substitution::Call { input, .. } => {
                for input in input.iter_mut() {
                    input.walk(visit);
                }
            }
            Substitution::Assert(condition) => condition.walk(visit),
            Substitution::While { condition, body, invariant, variant } => {
                condition.walk(visit);
                body.walk(visit);
                invariant.walk(visit);
                variant.walk(visit);
            }
        }
        visit(Part::Substitution(self));
    }

    /// Whether it calls nothing and writes nothing but the output, so that a seer may call it.
    pub fn is_query(&self) -> bool {
        match self {
            Substitution::Skip => true,
            Substitution::Assign(target, _) | Substitution::Choose { target, .. } => {
                *target == Name::OUTPUT
            }
            _ => false,
        }
    }

    fn compose(
        mut parts: Vec<Substitution>,
        composition: fn(Vec<Substitution>) -> Substitution,
    ) -> Substitution {
        parts.retain(|part| !matches!(part, Substitution::Skip));
        if parts.len() > 1 { composition(parts) } else { parts.pop().unwrap_or_default() }
    }
}
