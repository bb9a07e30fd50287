//! The model checker: decides the properties of a transition system, and replays and draws its
//! runs.
//!
//! A system is flattened to a circuit, equal latches are merged, and the engines then race on it.
//! They share a board of verdicts, depths and lemmas. No trace leaves here without the evaluator
//! having replayed it.

mod aiger;
mod bmc;
mod board;
mod circuit;
mod flatten;
mod ic3;
mod induction;
mod mining;
mod network;
mod outcome;
mod portfolio;
mod reduce;
mod replay;
mod runs;
mod simulation;
#[cfg(test)]
mod tests;
mod turns;
mod unroll;
mod words;

use std::fmt;
use std::time::Duration;

pub use aiger::aiger;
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    /// Bounded model checking, which only falsifies.
    Bmc,
    /// k-induction. It brings [`Engine::Bmc`] with it, for its base case.
    Induction,
    Ic3,
    /// Induction with lemmas guessed from simulation and then proved. It brings [`Engine::Bmc`]
    /// with it.
    Mining,
    /// Induction and bounded search on integers instead of bits, for wide or unbounded arithmetic.
    Words,
}

impl Default for Options {
    fn default() -> Options {
        let (timeout, engines) = (Duration::from_secs(10), Engine::ALL.to_vec());
        Options { timeout, threads: 2, engines, solvers: Solvers::default(), stop: Stop::default() }
    }
}

impl Engine {
    pub const ALL: [Engine; 5] =
        [Engine::Bmc, Engine::Induction, Engine::Ic3, Engine::Mining, Engine::Words];
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Engine::Bmc => "bmc",
            Engine::Induction => "induction",
            Engine::Ic3 => "ic3",
            Engine::Mining => "mining",
            Engine::Words => "words",
        })
    }
}
