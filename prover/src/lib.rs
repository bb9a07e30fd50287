//! Terms and what decides them. Knows no B or HLL syntax, salsa or LSP.
pub mod aig;
