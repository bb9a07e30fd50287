//! HLL files that speak of a B root: the roots of a file (`roots`), and what its paths mean in them
//! (`reading`).

mod reading;
mod roots;

pub(crate) use reading::{Mention, diagnostics, mentions, scopes, walk};
pub(crate) use roots::roots_of;
