//! The way of a value into streams and out of them. A shape has one stream for each of its
//! [`Shape::leaves`].

use super::budget::Budget;
use super::formula::{Domain, Formula, LeafStream};
use super::set::Set;
use super::shape::Shape;
use super::value::Value;
use crate::translate::{Fallible, Obstacle, Untranslatable};

/// The streams that hold one B value.
#[derive(Clone)]
pub struct ValueStreams {
    /// The value as it is read from them.
    pub value: Value,
    pub shape: Shape,
    pub leaves: Vec<LeafStream>,
}

/// The equation of the stream for one leaf.
#[derive(Clone)]
pub struct LeafDefinition {
    pub parameters: Vec<Formula>,
    pub body: Formula,
}

impl ValueStreams {
    pub fn new(budget: &Budget, shape: &Shape, leaves: Vec<LeafStream>) -> Fallible<ValueStreams> {
        Ok(ValueStreams { value: read(budget, shape, &leaves, &[])?, shape: shape.clone(), leaves })
    }
}

impl Value {
    /// The equations of the streams that would hold this value.
    pub fn definitions(&self, budget: &Budget, shape: &Shape) -> Fallible<Vec<LeafDefinition>> {
        let generic_index = |shape: &Shape| -> Fallible<(Vec<Formula>, Value)> {
            let domains = shape.indices()?;
            let parameters: Vec<Formula> =
                domains.iter().map(|domain| budget.fresh_variable(domain)).collect();
            Ok((parameters.clone(), Value::index(shape, parameters)?))
        };
        Ok(match shape {
            Shape::Nothing | Shape::Text => Vec::new(),
            Shape::Scalar(domain) if self.scalar()?.domain.sort == domain.sort => {
                vec![LeafDefinition { parameters: Vec::new(), body: self.scalar()? }]
            }
            Shape::Scalar(_) => return Err(Untranslatable::ill_typed()),
            Shape::Pair(first, second) => {
                let (left, right) = self.halves()?;
                [left.definitions(budget, first)?, right.definitions(budget, second)?].concat()
            }
            Shape::Record(fields) => fields
                .iter()
                .map(|(name, field)| self.field(name)?.definitions(budget, field))
                .collect::<Fallible<Vec<_>>>()?
                .concat(),
            Shape::Set(element) if **element == Shape::Nothing => Vec::new(),
            Shape::Set(element) => {
                let (parameters, index) = generic_index(element)?;
                vec![LeafDefinition { parameters, body: self.set()?.contains(&index)?.settled() }]
            }
            Shape::Function { from, to, total } => {
                let function = self.set()?;
                let (parameters, index) = generic_index(from)?;
                let mut definitions = Vec::new();
                if !total {
                    let body = function.domain()?.contains(&index)?.settled();
                    definitions.push(LeafDefinition { parameters: parameters.clone(), body });
                }
                let result =
                    function.apply(&index)?.map_or_else(|| Value::sample(budget, to), Ok)?;
                for mut definition in result.definitions(budget, to)? {
                    definition.parameters.splice(..0, parameters.iter().cloned());
                    definitions.push(definition);
                }
                definitions
            }
        })
    }
}

/// The value that streams hold at the indices in `arguments`.
fn read(
    budget: &Budget,
    shape: &Shape,
    leaves: &[LeafStream],
    arguments: &[Formula],
) -> Fallible<Value> {
    let mut rest = leaves;
    let mut part = |shape: &Shape| {
        let (own, others) = rest.split_at(shape.leaves()?.len());
        rest = others;
        read(budget, shape, own, arguments)
    };
    // A function that reads some leaves one index further down. The index is forced into range.
    let reader = |index: &Shape, result: &Shape, leaves: &[LeafStream]| {
        let domains = index.indices()?;
        let (budget, result) = (budget.clone(), result.clone());
        let (leaves, outer) = (leaves.to_vec(), arguments.to_vec());
        Fallible::Ok(move |index: &Value| {
            let mut arguments = outer.clone();
            for (scalar, domain) in index.scalars()?.iter().zip(&domains) {
                arguments.push(scalar.clamped(domain.range));
            }
            read(&budget, &result, &leaves, &arguments)
        })
    };
    let members = |index: &Shape| {
        let is_member = reader(index, &Shape::Scalar(Domain::BOOL), &leaves[..1])?;
        Set::whole(budget, index).filter(move |member| is_member(member)?.scalar())
    };
    Ok(match shape {
        Shape::Nothing => return Err(Obstacle::EmptyType.into()),
        Shape::Text => Value::Text(None),
        Shape::Scalar(_) => Formula::stream(&leaves[0], arguments.to_vec()).into(),
        Shape::Pair(first, second) => Value::pair(part(first)?, part(second)?),
        Shape::Record(fields) => Value::record(fields, |_, field| part(field))?,
        Shape::Set(element) if **element == Shape::Nothing => Set::empty(budget).into(),
        Shape::Set(element) => members(element)?.into(),
        Shape::Function { from, to, total: true } => {
            Set::map(Set::whole(budget, from), reader(from, to, leaves)?)?.into()
        }
        Shape::Function { from, to, .. } => {
            Set::map(members(from)?, reader(from, to, &leaves[1..])?)?.into()
        }
    })
}
