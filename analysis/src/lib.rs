//! The salsa database: projects, names, types, obligations, HLL models, translation, and editor
//! features as plain data. It does no I/O and knows no LSP.
//!
//! Each module is a layer, and uses only those before it in the list of `layers.rs`.

pub mod b;
pub mod base;
#[cfg(test)]
mod catalogue;
pub mod findings;
pub mod hll;
pub mod ide;
pub mod obligations;
pub mod project;
pub mod tools;
pub mod translate;
pub mod validate;

pub use base::*;
pub use prover;
pub use salsa::Cancelled;
pub use syntax;
