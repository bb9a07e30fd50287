//! Shapes: what is known of a B value before the model runs, which decides the streams that hold
//! it.

use std::fmt;

use super::Range;
use super::formula::{Domain, Formula, Sort};
use crate::translate::Fallible;
use crate::translate::Obstacle;

/// A superset of the values that an expression can take.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    /// No value: the elements of the empty set.
    Nothing,
    Scalar(Domain),
    /// A string. Code can only pass one on, so no stream holds it.
    Text,
    Pair(Box<Shape>, Box<Shape>),
    Record(Vec<(String, Shape)>),
    Set(Box<Shape>),
    /// A function; if `total`, it is defined on every value of `from`.
    Function {
        from: Box<Shape>,
        to: Box<Shape>,
        total: bool,
    },
}

/// Where an integer stands in a shape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    /// A member of a set or an argument of a function, which streams are indexed by.
    Index,
    Value,
}

/// One of the streams that hold a value: a scalar, or a function from scalars to a scalar.
#[derive(Clone, Debug)]
pub struct Leaf {
    /// The way down to it from the whole value.
    pub path: Vec<Step>,
    pub parameters: Vec<Domain>,
    pub result: Domain,
}

/// One step from a value down to a part of it. Its text goes into the name of the part's stream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    First,
    Second,
    Field(String),
    /// The domain of a partial function.
    Defined,
    /// The results of a partial function.
    Value,
}

impl Shape {
    pub fn integers(range: Range) -> Shape {
        if range.is_empty() { Shape::Nothing } else { Shape::Scalar(Domain::integers(range)) }
    }

    pub fn pair(first: Shape, second: Shape) -> Shape {
        if first == Shape::Nothing || second == Shape::Nothing {
            return Shape::Nothing;
        }
        Shape::Pair(Box::new(first), Box::new(second))
    }

    pub fn set(element: Shape) -> Shape {
        Shape::Set(Box::new(element))
    }

    pub fn function(from: Shape, to: Shape, total: bool) -> Shape {
        if from == Shape::Nothing || to == Shape::Nothing {
            return Shape::set(Shape::Nothing);
        }
        Shape::Function { from: Box::new(from), to: Box::new(to), total }
    }

    /// The shape of the members of a set of this shape.
    pub fn element(&self) -> Shape {
        match self {
            Shape::Set(element) => (**element).clone(),
            Shape::Function { from, to, .. } => Shape::Pair(from.clone(), to.clone()),
            _ => Shape::Nothing,
        }
    }

    /// The shapes of the two halves of a pair of this shape.
    pub fn halves(&self) -> (Shape, Shape) {
        match self {
            Shape::Pair(first, second) => ((**first).clone(), (**second).clone()),
            _ => (Shape::Nothing, Shape::Nothing),
        }
    }

    pub fn range(&self) -> Range {
        if let Shape::Scalar(domain) = self { domain.range } else { Range::point(0) }
    }

    /// The number of values, which saturates.
    pub fn count(&self) -> u64 {
        let power = |base: u64, exponent: u64| base.saturating_pow(exponent.min(64) as u32);
        match self {
            Shape::Nothing => 0,
            Shape::Scalar(domain) => domain.range.saturating_count(),
            Shape::Text => u64::MAX,
            Shape::Pair(first, second) => first.count().saturating_mul(second.count()),
            Shape::Record(fields) => {
                fields.iter().fold(1, |count, (_, field)| field.count().saturating_mul(count))
            }
            Shape::Set(element) => power(2, element.count()),
            Shape::Function { from, to, total } => {
                power(to.count().saturating_add((!total).into()), from.count())
            }
        }
    }

    /// Whether there are finitely many values, however many.
    pub fn is_finite(&self) -> bool {
        match self {
            Shape::Nothing => true,
            Shape::Scalar(domain) => domain.range.ends().is_some(),
            Shape::Text => false,
            Shape::Pair(first, second) => first.is_finite() && second.is_finite(),
            Shape::Record(fields) => fields.iter().all(|(_, field)| field.is_finite()),
            Shape::Set(_) | Shape::Function { .. } => self.element().is_finite(),
        }
    }

    /// Whether every set in a value of this shape is a function on all of its indices, as the
    /// arrays of code are.
    pub fn has_fixed_indices(&self) -> bool {
        match self {
            Shape::Nothing | Shape::Scalar(_) | Shape::Text => true,
            Shape::Pair(first, second) => first.has_fixed_indices() && second.has_fixed_indices(),
            Shape::Record(fields) => fields.iter().all(|(_, field)| field.has_fixed_indices()),
            Shape::Set(_) => false,
            Shape::Function { to, total, .. } => *total && to.has_fixed_indices(),
        }
    }

    /// A shape that holds the values of both.
    pub fn join(&self, other: &Shape) -> Shape {
        match (self, other) {
            (Shape::Nothing, shape) | (shape, Shape::Nothing) => shape.clone(),
            (
                Shape::Function { from, to, total },
                Shape::Function { from: from2, to: to2, total: total2 },
            ) => {
                Shape::function(from.join(from2), to.join(to2), *total && *total2 && from == from2)
            }
            (Shape::Function { from, to, .. }, Shape::Set(element))
            | (Shape::Set(element), Shape::Function { from, to, .. })
                if **element == Shape::Nothing =>
            {
                Shape::Function { from: from.clone(), to: to.clone(), total: false }
            }
            _ => self.zip(other, Shape::join, Range::join),
        }
    }

    /// A shape that holds the values that both have.
    pub fn meet(&self, other: &Shape) -> Shape {
        match (self, other) {
            (Shape::Nothing, _) | (_, Shape::Nothing) => Shape::Nothing,
            (Shape::Function { from, to, total: true }, shape)
            | (shape, Shape::Function { from, to, total: true }) => {
                Shape::function((**from).clone(), to.meet(&shape.element().halves().1), true)
            }
            (Shape::Function { .. }, _) | (_, Shape::Function { .. }) => {
                let (from, to) = self.element().meet(&other.element()).halves();
                Shape::function(from, to, false)
            }
            _ => self.zip(other, Shape::meet, Range::meet),
        }
    }

    /// This shape with another range for each integer.
    pub fn map_integers(&self, mut change: impl FnMut(Range, Position) -> Range) -> Shape {
        self.map_integers_at(Position::Value, &mut change)
    }

    /// This shape with another range for each integer that is not an index.
    pub fn map_values(&self, mut change: impl FnMut(Range) -> Range) -> Shape {
        self.map_integers(|range, position| match position {
            Position::Index => range,
            Position::Value => change(range),
        })
    }

    /// What decides the streams and their indices: this shape without the ranges of its values.
    pub fn layout(&self) -> Shape {
        self.map_values(|_| Range::ALL)
    }

    /// The domains of the scalars that make up an index of this shape.
    pub fn indices(&self) -> Fallible<Vec<Domain>> {
        match self {
            Shape::Scalar(domain) if domain.range.ends().is_some() => Ok(vec![domain.clone()]),
            Shape::Scalar(_) => Err(Obstacle::InfiniteIndex.into()),
            Shape::Pair(first, second) => Ok([first.indices()?, second.indices()?].concat()),
            Shape::Record(fields) => Ok(fields
                .iter()
                .map(|(_, field)| field.indices())
                .collect::<Fallible<Vec<_>>>()?
                .concat()),
            Shape::Text => Err(Obstacle::SetOfStrings.into()),
            Shape::Nothing | Shape::Set(_) | Shape::Function { .. } => {
                Err(Obstacle::StoredSetOfSets.into())
            }
        }
    }

    /// The streams that hold a value of this shape.
    pub fn leaves(&self) -> Fallible<Vec<Leaf>> {
        let under =
            |step: Option<Step>, indices: &[Domain], shape: &Shape| -> Fallible<Vec<Leaf>> {
                let mut leaves = shape.leaves()?;
                for leaf in &mut leaves {
                    leaf.path.splice(..0, step.clone());
                    leaf.parameters.splice(..0, indices.iter().cloned());
                }
                Ok(leaves)
            };
        let flag = Shape::Scalar(Domain::BOOL);
        Ok(match self {
            Shape::Nothing | Shape::Text => Vec::new(),
            Shape::Scalar(domain) => {
                vec![Leaf { path: Vec::new(), parameters: Vec::new(), result: domain.clone() }]
            }
            Shape::Pair(first, second) => {
                [under(Some(Step::First), &[], first)?, under(Some(Step::Second), &[], second)?]
                    .concat()
            }
            Shape::Record(fields) => fields
                .iter()
                .map(|(name, field)| under(Some(Step::Field(name.clone())), &[], field))
                .collect::<Fallible<Vec<_>>>()?
                .concat(),
            Shape::Set(element) if **element == Shape::Nothing => Vec::new(),
            Shape::Set(element) => under(None, &element.indices()?, &flag)?,
            Shape::Function { from, to, total: true } => under(None, &from.indices()?, to)?,
            Shape::Function { from, to, total: false } => {
                let indices = from.indices()?;
                [
                    under(Some(Step::Defined), &indices, &flag)?,
                    under(Some(Step::Value), &indices, to)?,
                ]
                .concat()
            }
        })
    }

    /// The number of scalars that hold a value of this shape, which saturates.
    pub fn cells(&self) -> u64 {
        self.leaves()
            .map_or(u64::MAX, |leaves| leaves.iter().map(Leaf::cells).fold(0, u64::saturating_add))
    }

    fn map_integers_at(
        &self,
        position: Position,
        change: &mut dyn FnMut(Range, Position) -> Range,
    ) -> Shape {
        let mut map = |part: &Shape, position| part.map_integers_at(position, change);
        match self {
            Shape::Scalar(Domain { sort: Sort::Integer, range }) => {
                Shape::integers(change(*range, position))
            }
            Shape::Nothing | Shape::Scalar(_) | Shape::Text => self.clone(),
            Shape::Pair(first, second) => Shape::pair(map(first, position), map(second, position)),
            Shape::Record(fields) => Shape::Record(
                fields.iter().map(|(name, field)| (name.clone(), map(field, position))).collect(),
            ),
            Shape::Set(element) => Shape::set(map(element, Position::Index)),
            Shape::Function { from, to, total } => {
                Shape::function(map(from, Position::Index), map(to, position), *total)
            }
        }
    }

    /// Combines two shapes of one type part by part.
    fn zip(
        &self,
        other: &Shape,
        parts: fn(&Shape, &Shape) -> Shape,
        ranges: fn(&Range, &Range) -> Range,
    ) -> Shape {
        match (self, other) {
            (Shape::Scalar(left), Shape::Scalar(right)) if left.sort == Sort::Integer => {
                Shape::integers(ranges(&left.range, &right.range))
            }
            (Shape::Pair(a, b), Shape::Pair(c, d)) => Shape::pair(parts(a, c), parts(b, d)),
            (Shape::Record(left), Shape::Record(right)) => {
                let fields: Vec<_> = left
                    .iter()
                    .zip(right)
                    .map(|((name, a), (_, b))| (name.clone(), parts(a, b)))
                    .collect();
                if fields.iter().any(|(_, field)| *field == Shape::Nothing) {
                    Shape::Nothing
                } else {
                    Shape::Record(fields)
                }
            }
            (Shape::Set(_) | Shape::Function { .. }, _) => {
                Shape::set(parts(&self.element(), &other.element()))
            }
            _ => self.clone(),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Step::First => "first",
            Step::Second => "second",
            Step::Field(name) => name,
            Step::Defined => "defined",
            Step::Value => "value",
        })
    }
}

impl Leaf {
    /// Whether this holds the domain of a partial function, and `other` a part of its results.
    pub fn is_domain_of(&self, other: &Leaf) -> bool {
        let Some((Step::Defined, function)) = self.path.split_last() else { return false };
        matches!(other.path.strip_prefix(function), Some([Step::Value, ..]))
    }

    /// The number of its scalars, which saturates.
    pub fn cells(&self) -> u64 {
        self.parameters
            .iter()
            .fold(1, |count, domain| domain.range.saturating_count().saturating_mul(count))
    }
}

/// Every tuple of literals of the domains, the last one varying fastest. The caller has checked
/// their number.
pub fn tuples(domains: &[Domain]) -> Vec<Vec<Formula>> {
    domains.iter().fold(vec![Vec::new()], |tuples, domain| {
        let (low, high) = domain.range.ends().unwrap_or((1, 0));
        let extend = |tuple: &Vec<Formula>, value| {
            tuple.iter().cloned().chain([domain.literal(value)]).collect()
        };
        tuples
            .iter()
            .flat_map(|tuple| (low..=high).map(move |value| extend(tuple, value)))
            .collect()
    })
}
