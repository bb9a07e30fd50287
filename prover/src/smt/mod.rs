//! Goals in first-order logic, for SMT solvers.
#![allow(dead_code)]

mod process;
mod solver;

pub use solver::{SolverChoice, Solvers};

use crate::Goal;

/// An SMT-LIB script that is unsatisfiable only if the goal holds.
pub fn to_smtlib(_: &Goal) -> String {
    "; no encoding yet\n(check-sat)\n".to_owned()
}
