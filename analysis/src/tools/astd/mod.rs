//! The comparison of two ASTDs.

mod compare;
mod graph;

pub use compare::{Bounds, Comparison, Difference, compare};
