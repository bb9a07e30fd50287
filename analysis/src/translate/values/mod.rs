//! What a B value is in HLL.
//!
//! A scalar is a [`formula::Formula`]. A [`value::Value`] is a scalar, a pair, a record or a
//! [`set::Set`], and its [`shape::Shape`] decides which streams can hold it. Nothing here knows of
//! B's syntax, of instances or of the output text.

pub mod budget;
pub mod formula;
pub mod quantifier;
pub mod relation;
pub mod set;
pub mod shape;
pub mod streams;
pub mod value;

/// What is known of an integer without a solver.
pub type Range = prover::Interval<i128>;
