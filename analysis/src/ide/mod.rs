//! Editor features as plain data. Each language has a folder; the functions here choose by the kind of file.

mod data;

pub use data::*;
