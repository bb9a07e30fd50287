//! The types of terms.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

/// A type. No sort is empty.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Sort {
    /// Predicates and Boolean values alike.
    Bool,
    /// Mathematical integers.
    Int,
    Real,
    /// Floating-point numbers, of which nothing is known: their operators are uninterpreted.
    Float,
    String,
    Enumeration(Arc<Enumeration>),
    /// A deferred set: of any size from one up, and finite.
    Deferred(SmolStr),
    /// An Event-B carrier set or axiomatic type: of any size from one up, and perhaps infinite.
    Carrier(SmolStr),
    Set(Arc<Sort>),
    Pair(Arc<(Sort, Sort)>),
    /// Fields are ordered.
    Record(Arc<[(SmolStr, Sort)]>),
}

/// A type that has exactly the listed, distinct elements.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Enumeration {
    pub name: SmolStr,
    pub elements: Vec<SmolStr>,
}

impl Sort {
    pub fn set(element: Sort) -> Sort {
        Sort::Set(Arc::new(element))
    }

    pub fn pair(left: Sort, right: Sort) -> Sort {
        Sort::Pair(Arc::new((left, right)))
    }

    pub fn relation(from: Sort, to: Sort) -> Sort {
        Sort::set(Sort::pair(from, to))
    }

    pub fn sequence(element: Sort) -> Sort {
        Sort::relation(Sort::Int, element)
    }

    /// The sort of `a |-> b |-> c`, which nests to the left. `None` for no sorts.
    pub fn tuple(sorts: impl IntoIterator<Item = Sort>) -> Option<Sort> {
        sorts.into_iter().reduce(Sort::pair)
    }

    /// The sort of a set's members.
    pub fn element(&self) -> Option<&Sort> {
        match self {
            Sort::Set(element) => Some(element),
            _ => None,
        }
    }

    /// The two sides of a pair.
    pub fn components(&self) -> Option<(&Sort, &Sort)> {
        match self {
            Sort::Pair(pair) => Some((&pair.0, &pair.1)),
            _ => None,
        }
    }

    /// The source and target of a relation.
    pub fn ends(&self) -> Option<(&Sort, &Sort)> {
        self.element()?.components()
    }

    pub fn fields(&self) -> Option<&[(SmolStr, Sort)]> {
        match self {
            Sort::Record(fields) => Some(fields),
            _ => None,
        }
    }

    /// Whether a test holds of some leaf of this sort.
    pub fn has_leaf(&self, test: &impl Fn(&Sort) -> bool) -> bool {
        match self {
            Sort::Set(element) => element.has_leaf(test),
            Sort::Pair(pair) => pair.0.has_leaf(test) || pair.1.has_leaf(test),
            Sort::Record(fields) => fields.iter().any(|(_, sort)| sort.has_leaf(test)),
            leaf => test(leaf),
        }
    }

    /// This sort with each leaf for which `replace` gives a sort replaced by it.
    pub fn map_leaves(&self, replace: &impl Fn(&Sort) -> Option<Sort>) -> Sort {
        match self {
            Sort::Set(element) => Sort::set(element.map_leaves(replace)),
            Sort::Pair(pair) => Sort::pair(pair.0.map_leaves(replace), pair.1.map_leaves(replace)),
            Sort::Record(fields) => Sort::Record(
                fields
                    .iter()
                    .map(|(name, sort)| (name.clone(), sort.map_leaves(replace)))
                    .collect(),
            ),
            leaf => replace(leaf).unwrap_or_else(|| leaf.clone()),
        }
    }
}
