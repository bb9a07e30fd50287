//! The engines of the model checker: their names, what each is given, and which code each runs.

use std::fmt;

use super::circuit::Circuit;
use super::property_table::PropertyTable;
use super::reduce::LatchEquivalences;
use super::scheduler::Turn;
use super::{Options, bmc, ic3, induction, mining, words};
use crate::System;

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

/// One way of deciding properties. It records what it finds in the task's table, and returns when
/// it has no more to give or its turn is over.
pub trait Search: Sync {
    fn run(&self, task: &Task, turn: &Turn);
}

/// What an engine works on.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub system: &'a System,
    pub options: &'a Options,
    /// The system as a circuit.
    pub unreduced: &'a Circuit,
    pub equivalences: &'a LatchEquivalences,
    /// The same with its equivalent latches merged, which is what the engines search.
    pub circuit: &'a Circuit,
    pub table: &'a PropertyTable,
    /// The indices of the properties to decide.
    pub properties: &'a [usize],
}

/// The bytes that one engine's unrolling may take.
pub const MEMORY_LIMIT: usize = 1 << 30;

impl Engine {
    pub const ALL: [Engine; 5] =
        [Engine::Bmc, Engine::Induction, Engine::Ic3, Engine::Mining, Engine::Words];

    pub(super) fn search(self) -> &'static dyn Search {
        match self {
            Engine::Bmc => &bmc::Bmc,
            Engine::Induction => &induction::Induction,
            Engine::Ic3 => &ic3::Ic3,
            Engine::Mining => &mining::Mining,
            Engine::Words => &words::Words,
        }
    }

    /// Whether it can take only the properties that have a circuit.
    pub(super) fn needs_circuit(self) -> bool {
        self != Engine::Words
    }

    /// Whether it relies on [`Engine::Bmc`] for its base case.
    pub(super) fn needs_base_case(self) -> bool {
        matches!(self, Engine::Induction | Engine::Mining)
    }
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

impl Task<'_> {
    /// Those of its properties that have no verdict yet.
    pub fn open(&self) -> Vec<usize> {
        self.table.open(self.properties)
    }

    /// The cone of influence of the open properties.
    pub fn cone(&self) -> Vec<bool> {
        self.circuit.cone(self.open().into_iter().map(|property| self.circuit.bad[property]))
    }
}
