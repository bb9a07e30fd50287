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

pub use encode::{LemmaSet, encode};
pub use script::Script;
pub use select::selections;
pub use solver::{Answer, SolverChoice, SolverFailure, SolverFault, SolverKind, Solvers};

use crate::simplify::simplify;
use crate::{Goal, Stop};

/// An SMT-LIB script that is unsatisfiable only if the goal holds. It states the goal as
/// simplified.
pub fn to_smtlib(goal: &Goal) -> String {
    let trivial = |comment: &str, assertions: &str| {
        format!("; {comment}\n(set-logic ALL)\n{assertions}(check-sat)\n")
    };
    let Some(mut sequent) = simplify(goal, &Stop::default()) else {
        return trivial("Rewriting alone proves this goal.", "(assert false)\n");
    };
    let everything = selections(&sequent, &[]).pop().unwrap_or_default();
    let Some(problem) = encode(&everything, &mut sequent.simplifier, LemmaSet::Thorough) else {
        return trivial("This goal is too large to encode, so nothing is asserted.", "");
    };
    let script = Script::new(&problem).text;
    format!("; `unsat` proves the goal; `sat` does not refute it.\n{script}(check-sat)\n")
}
