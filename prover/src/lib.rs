//! Terms and what decides them. Knows no B or HLL syntax, salsa or LSP.
//!
//! A [`Goal`] goes to [`prove`], which rewrites it and then gives turns to the embedded prover and
//! the search for counterexamples ([`finite`]) and to the SMT solvers. A [`System`] goes to the
//! model checker ([`checker`]). Both work on circuits ([`blast`], [`aig`]). The evaluator
//! ([`eval`]) shares no code with any of these, and confirms every counterexample and trace.

pub mod aig;
pub mod blast;
pub mod checker;
pub mod eval;
pub mod finite;

mod goal;
mod interval;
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
mod verdict;

pub use checker::{IndeterminateReason, Outcome};
pub use goal::{Goal, Stop};
pub use interval::{Bounds, Endpoint, Interval};
pub use operator::{Arrow, Binder, Op};
pub use portfolio::{Decision, Effort, Options, contradiction, contradictory, decision, prove};
pub use smt::{SolverChoice, SolverFailure, SolverFault, SolverKind, Solvers, to_smtlib};
pub use sort::{Enumeration, Sort};
pub use system::{Memory, Step, Stream, System};
pub use term::{Kind, Term, Variable, digest};
pub use value::Value;
pub use verdict::{Counterexample, FailedSearch, ProofEngine, SmtObstacle, UnknownReason, Verdict};

/// The stack for every thread that walks trees or terms. Only the part in use takes memory.
pub const STACK_SIZE: usize = 512 << 20;
