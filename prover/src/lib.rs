//! Terms and what decides them. Knows no B or HLL syntax, salsa or LSP.
pub mod aig;
pub mod blast;
pub mod checker;
pub mod eval;
pub mod finite;

mod goal;
mod operator;
mod portfolio;
#[cfg(test)]
mod random;
mod simplify;
mod smt;
mod sort;
mod system;
mod term;
mod value;

pub use goal::{Counterexample, Goal, Stop, Verdict};
pub use operator::{Arrow, Binder, Op};
pub use portfolio::{Decision, Effort, Options, contradiction, contradictory, decision, prove};
pub use smt::{SolverChoice, Solvers, to_smtlib};
pub use sort::{Enumeration, Sort};
pub use system::{Memory, Outcome, Step, Stream, System};
pub use term::{Kind, Term, Variable, digest};
pub use value::Value;

/// The stack for every thread that walks trees or terms. Only the part in use takes memory.
pub const STACK_SIZE: usize = 512 << 20;
