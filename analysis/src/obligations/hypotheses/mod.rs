//! The hypotheses that the B method gives to each kind of obligation.
//!
//! The clauses of all the instances are sorted into layers, in the order in which they are assumed.
//! Most kinds of goal assume all the layers up to a certain one.

mod context;
mod layers;
mod representation;

use std::sync::Arc;

use prover::Term;
use rustc_hash::FxHashMap;

pub use self::context::{Context, consequences};
use self::layers::Layer;
use super::graph::{Components, InstanceGraph};
use super::{Fallible, Probe};
use crate::b::ir::Span;

/// Each context is named for what is proved under it.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Hypotheses {
    pub properties: Context,
    pub values: Context,
    pub arguments: Context,
    pub initialisation: Context,
    pub invariant: Context,
    pub assertions: Context,
    pub operations: Context,
    pub local_operations: Context,
    /// All the clauses that the component assumes. Every context is a part of them.
    pub probe: Option<Arc<Probe>>,
    /// The properties that VALUES must establish.
    pub valued: Vec<Conjunct>,
    /// The invariant, with the parts of included machines' invariants that speak of what they use,
    /// and the invariants of the other sub-machines.
    pub preserved: Vec<Conjunct>,
    /// The conjuncts of included machines' invariants that speak of what they use. The component's
    /// own calls can break them.
    pub linking: Vec<LinkingConjunct>,
    /// The invariant of each seen instance, with those of what it includes.
    pub seen: FxHashMap<usize, Vec<Conjunct>>,
    /// The invariants of what is included or imported.
    pub imported: Vec<Conjunct>,
    /// Those of their conjuncts that each machine keeps by itself, since they speak of its own
    /// variables alone.
    pub encapsulated: Vec<Conjunct>,
    /// What the types of the concrete variables say of their representation, which code keeps even
    /// while the invariant is broken.
    pub representation: Vec<Term>,
}

/// A top-level conjunct of a clause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conjunct {
    pub term: Term,
    pub span: Span,
}

/// A conjunct of the invariant of an included instance that reads a machine which it uses.
#[derive(Debug, PartialEq, Eq)]
pub struct LinkingConjunct {
    pub instance: usize,
    pub conjunct: Conjunct,
}

impl Hypotheses {
    pub fn new(graph: &InstanceGraph, components: &Components) -> Fallible<Hypotheses> {
        let (layers, conjuncts) = layers::gather(graph, components)?;
        let up_to = |last: Layer| Context::new(layers.up_to(last));
        let operations = up_to(Layer::OwnAssertions);
        let (local_operations, representation) = if components[0].local_operations.is_empty() {
            (Context::default(), Vec::new())
        } else {
            (up_to(Layer::Included), representation::facts(graph, components)?)
        };
        Ok(Hypotheses {
            probe: operations.probe(),
            properties: Context::new(
                layers.only(&[Layer::LinkedProperties, Layer::InheritedProperties]),
            ),
            values: Context::new(layers.only(&[Layer::LinkedProperties])),
            arguments: up_to(Layer::Values),
            initialisation: up_to(Layer::Seen),
            invariant: up_to(Layer::Abstractions),
            assertions: up_to(Layer::OwnInvariant),
            operations,
            local_operations,
            representation,
            ..conjuncts
        })
    }
}
