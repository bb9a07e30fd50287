//! What a translation produces: the HLL document, its text, and the ways from that text back to the
//! B. Nothing here evaluates B.
//!
//! - `document` holds the namespaces, streams and constraints while they are being made, and
//!   `origin` says which B each comes from.
//! - `print` writes them as HLL, and `listing` puts the whole text together.
//! - `claim` and `omission` describe the proof obligations, and those that are missing.
//! - `trace_map`, `observed` and `cells` read a run of the HLL in B terms, and `assignments`
//!   says which statements ran in it.
//! - `versions` has the streams of each variable and statement, for the editor.
//! - `equivalence` and `equality` write the HLL that compares two models.

pub mod assignments;
pub mod cells;
pub mod claim;
pub mod document;
pub mod equality;
pub mod equivalence;
pub mod listing;
pub mod observed;
pub mod omission;
pub mod origin;
pub mod print;
pub mod trace_map;
pub mod versions;
