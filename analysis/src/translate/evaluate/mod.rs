//! The value of a B formula, given the values of its names. Nothing here has a state.

pub mod binding;
pub mod operators;
pub mod partial;
pub mod scope;
