//! The meaning of B text: the typed form, the static check that produces it, and its printing.

pub mod check;
pub(crate) mod instances;
pub mod ir;
pub mod printing;
pub(crate) mod theory;
