//! Goals in first-order logic: the encoding of set theory, the choice of hypotheses, and Z3 and
//! cvc5.

mod encode;
mod lemmas;
mod process;
mod script;
mod select;
mod solver;
#[cfg(all(test, unix))]
mod tests;
mod totals;

pub use encode::encode;
pub use script::Script;
pub use select::selections;
pub use solver::{Answer, SolverChoice, SolverFailure, SolverFault, SolverKind, Solvers};

use crate::simplify::simplify;
use crate::{Goal, Stop};

/// An SMT-LIB script that is unsatisfiable only if the goal holds. It states the goal as
/// simplified.
pub fn to_smtlib(goal: &Goal) -> String {
    let Some(mut sequent) = simplify(goal, &Stop::default()) else {
        return "; Rewriting alone proves this goal.\n(set-logic ALL)\n(assert false)\n(check-sat)\n".to_owned();
    };
    let everything = selections(&sequent, &[]).pop().unwrap_or_default();
    match encode(&everything, &mut sequent.simplifier, true) {
        Some(problem) => {
            format!("; `unsat` proves the goal; `sat` does not refute it.\n{}(check-sat)\n", Script::new(&problem).text)
        }
        None => {
            "; This goal is too large to encode, so nothing is asserted.\n(set-logic ALL)\n(check-sat)\n".to_owned()
        }
    }
}
