//! The value of a B formula, given the values of its names, and the conditions under which it is
//! well defined. The entry is [`scope::Scope`]. Nothing here writes to the HLL document.

pub mod binding;
pub mod names;
mod operators;
pub mod partial;
pub mod scope;
pub mod sorts;
