//! Text to lossless trees, for B and HLL. Knows no salsa, file or LSP.

pub mod b;
pub mod hll;
