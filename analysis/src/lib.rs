//! The salsa database: projects, names, types, obligations, HLL models, translation, and editor
//! features as plain data. It does no I/O and knows no LSP.
//!
//! The modules are layers, and each uses only those before it: `base`, `project`, `b`, `hll`,
//! `obligations`, `translate`, `requirements`, `findings`, `validate`, `verify`, `tools`, `ide`.
//! The test in `tests/layers.rs` enforces this.

pub mod b;
pub mod base;
#[cfg(test)]
mod catalogue;
pub mod findings;
pub mod hll;
pub mod ide;
pub mod obligations;
pub mod project;
mod requirements;
pub mod tools;
pub mod translate;
pub mod validate;
pub mod verify;

pub use base::*;
pub use prover;
pub use salsa::Cancelled;
pub use syntax;
