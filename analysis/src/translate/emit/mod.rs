//! The HLL document, its text, and what leads from that text back to the B.

pub mod cells;
pub mod document;
pub mod equivalence;
pub mod print;
pub mod trace_map;
