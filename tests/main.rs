//! Tests that drive the `balise` binary as a user would.

mod fmt;
mod hll;
mod support;
