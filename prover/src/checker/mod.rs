//! The model checker: decides the properties of a transition system, and replays and draws its
//! runs.
//!
//! A system is flattened to a circuit, equal latches are merged, and the engines then race on it.
//! They share a table of verdicts, depths and lemmas. No trace leaves here without the evaluator
//! having replayed it.

mod aiger;
mod bmc;
mod circuit;
mod cone;
mod engine;
mod flatten;
mod ic3;
mod induction;
mod mining;
mod network;
mod outcome;
mod portfolio;
mod property_table;
mod reduce;
mod replay;
mod runs;
mod scheduler;
mod simulation;
#[cfg(test)]
mod tests;
mod unroll;
mod words;

use std::time::Duration;

pub use aiger::aiger;
pub use engine::Engine;
pub use flatten::NoCircuit;
pub use outcome::{IndeterminateReason, Outcome};
pub use portfolio::check;
pub use replay::{ReplayError, values};
pub use runs::{Runs, runs};
pub use simulation::{End, Run, SimulationError, Stimulus, simulate};

use crate::{Solvers, Stop};

#[derive(Clone, Debug)]
pub struct Options {
    /// For each property.
    pub timeout: Duration,
    /// How many engines run at a time.
    pub threads: usize,
    pub engines: Vec<Engine>,
    /// What [`Engine::Words`] may call on.
    pub solvers: Solvers,
    pub stop: Stop,
}

impl Default for Options {
    fn default() -> Options {
        let (timeout, engines) = (Duration::from_secs(10), Engine::ALL.to_vec());
        Options { timeout, threads: 2, engines, solvers: Solvers::default(), stop: Stop::default() }
    }
}
