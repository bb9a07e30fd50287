//! What the generator of obligations and the translator both need to know about instances.
//!
//! INCLUDES, IMPORTS and EXTENDS create an instance of a machine, so the instances form a
//! [`Forest`]. SEES and USES lead to an instance that exists, which they name by a prefix. Homonymy
//! makes several declarations one datum, which [`Aliases`] records.
//!
//! Each of the two builds its own forest, and chooses by its own rule among the instances that a
//! SEES may mean, because they look at different things. An obligation reads only the
//! specifications of linked machines, and is refused where the choice is not clear. A translation
//! follows the imports down to the code, and takes the instance that runs.
//!
//! `validate` must not use this module, since it is the oracle of the translator.

mod aliases;
mod chains;
mod forest;

use std::sync::Arc;

pub use self::aliases::Aliases;
pub use self::chains::{chain_down_to, chains_to_implementations};
pub use self::forest::{Forest, MAX_INSTANCES, Node, TooManyInstances};
use super::ir::{Component, LinkKind, Symbol};

impl LinkKind {
    /// Whether such a link makes an instance of its own, rather than naming one that exists.
    pub fn creates_instance(self) -> bool {
        matches!(self, LinkKind::Includes | LinkKind::Imports)
    }
}

/// The deferred sets and the constants that a component declares. All its instances share them,
/// and an implementation may give them values.
pub fn data_to_value(component: &Component) -> impl Iterator<Item = &Arc<Symbol>> {
    let deferred = component.sets.iter().filter(|set| set.elements.is_empty());
    deferred.map(|set| &set.symbol).chain(&component.constants)
}

/// Whether [`data_to_value`] gives anything.
pub fn has_data_to_value(component: &Component) -> bool {
    data_to_value(component).next().is_some()
}
