//! The HLL front end: names, types and diagnostics ([`Model`]), then flattening to a transition
//! system ([`Design`]).

mod cycles;
mod declare;
mod design;
mod elaborate;
mod files;
mod graph;
pub(crate) mod model;
pub(crate) mod resolve;
pub mod rules;
#[cfg(test)]
mod tests;
pub(crate) mod types;
mod typing;

pub use design::{Design, Leaf, Property, PropertyKind, Role, Slot, Stream, Values};
pub(crate) use files::{Group, group, parse};
pub use files::{
    are_near, companions, diagnostics, has_constraints, lacks_names, neighbours, obligations,
    outer_namespaces,
};
pub use model::{Model, Place};
pub use rules::RULES;
