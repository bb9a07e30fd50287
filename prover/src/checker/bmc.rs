//! Bounded model checking: one incremental solver, one more step at a time, so the first failing run is a shortest.

use super::Engine;
use super::portfolio::{MEMORY_LIMIT, Search, Task};
use super::turns::Turn;
use super::unroll::{Start, Unrolling};
use crate::aig::Lit;

pub struct Bmc;

/// Conflicts for a first attempt. The limit doubles at each retry, so a hard property cannot hold up its fellows.
const FIRST_EFFORT: i32 = 4000;

impl Search for Bmc {
    fn run(&self, task: &Task, turn: &Turn) {
        let mut unrolling = Unrolling::new(task.circuit, Start::Initial, turn);
        for step in 0.. {
            if unrolling.footprint() > MEMORY_LIMIT || turn.is_over() {
                return;
            }
            unrolling.constrain(step);
            let mut open = task.open();
            if open.is_empty() {
                return;
            }
            open.retain(|&property| task.board.read().entries[property].base <= step);
            let (mut groups, mut effort) = (vec![open], FIRST_EFFORT);
            while !groups.is_empty() {
                if turn.is_over() {
                    return;
                }
                let undecided = groups.iter().flat_map(|group| examine(task, &mut unrolling, step, group, effort));
                groups = undecided.map(|property| vec![property]).collect();
                effort = effort.saturating_mul(2);
            }
        }
    }
}

/// Decides which of the properties can fail at this step, and returns those for which the effort was too small.
fn examine(task: &Task, unrolling: &mut Unrolling, step: usize, group: &[usize], effort: i32) -> Vec<usize> {
    loop {
        let open = task.board.open(group);
        let bad: Vec<Lit> = open.iter().map(|&property| unrolling.at(step, task.circuit.bad[property])).collect();
        let any = unrolling.aig.any(bad.iter().copied());
        match unrolling.solve(&[any], Some(effort)) {
            None => return open,
            Some(false) => {
                if any != Lit::FALSE {
                    unrolling.solver.assert(&unrolling.aig, !any);
                }
                task.board.clear(&open, step + 1, Engine::Bmc);
                return Vec::new();
            }
            Some(true) => {
                let (model, witness) = (unrolling.solver.model(&unrolling.aig), unrolling.witness(step + 1));
                for (&property, _) in open.iter().zip(bad).filter(|&(_, bad)| model.value(bad)) {
                    task.board.falsify(property, Engine::Bmc, witness.clone());
                }
            }
        }
    }
}
