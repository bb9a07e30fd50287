//! The HLL document, its text, and what leads from that text back to the B.

pub mod cells;
pub mod claim;
pub mod document;
pub mod equality;
pub mod equivalence;
pub mod observed;
pub mod omission;
pub mod print;
pub mod trace_map;
