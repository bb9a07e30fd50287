//! What a B value is in HLL. Nothing here knows of substitutions, instances or the output text.

pub mod formula;
pub mod quantifier;
pub mod range;
pub mod relation;
pub mod set;
pub mod shape;
pub mod value;
