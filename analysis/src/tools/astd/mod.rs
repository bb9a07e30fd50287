//! The comparison of two ASTDs.

mod compare;
mod graph;

pub use compare::{Bounds, Comparison, Conclusion, Difference, compare};
