//! An oracle for whole projects.
//!
//! A family turns a seed into a small project and executes it exhaustively. The driver gives the
//! same files to a `balise` binary. A verdict is false if Balise passes something that a run
//! breaks.

mod classical;
mod driver;
mod eventb;
mod project;
mod summary;

pub use driver::{Options, run};
pub use project::{Claim, Family, Fault, Project, Verification};
pub use summary::{Finding, Summary};
