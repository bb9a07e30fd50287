//! Finds out whether the constraints admit any run, and any that goes on for ever. If not, "valid"
//! says little.

use std::time::Duration;

use super::flatten::Flattened;
use super::turns::Turn;
use super::unroll::{Start, Unrolling};
use super::{Options, words};
use crate::System;
use crate::aig::Lit;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Runs {
    /// The constraints cannot hold at step 0.
    None,
    /// The longest run has this many steps.
    End {
        steps: usize,
    },
    /// Some run goes on for ever.
    Endless,
    Unknown,
}

/// This is a side check, and most models that have not ended a run by then never will.
const LONGEST_SEARCH: Duration = Duration::from_secs(2);
const MOST_NODES: usize = 500_000;
const MOST_STEPS: usize = 1024;

pub fn runs(system: &System, options: &Options) -> Runs {
    if system.constraints.is_empty() && system.initial_constraints.is_empty() {
        return Runs::Endless;
    }
    let stop = options.stop.child(Some(options.timeout));
    let flattened = Flattened::new(system, &[], &stop);
    if flattened.obstacle.is_some() {
        return if words::has_no_run(system, options) { Runs::None } else { Runs::Unknown };
    }
    search(&flattened, &Turn::alone(stop), system.constraints.is_empty()).unwrap_or(Runs::Unknown)
}

fn search(flattened: &Flattened, turn: &Turn, only_initial: bool) -> Option<Runs> {
    let circuit = &flattened.circuit;
    let cone = circuit.cone([]);
    let latches: Vec<Lit> =
        circuit.latches.iter().map(|latch| latch.current).filter(|at| cone[at.node()]).collect();
    let mut unrolling = Unrolling::new(circuit, Start::Initial, turn);
    let deep = turn.stop().child(Some(LONGEST_SEARCH));
    for steps in 1..=MOST_STEPS {
        unrolling.constrain(steps - 1);
        if !unrolling.solve(&[], (steps > 1).then_some(20_000))? {
            return Some(if steps == 1 { Runs::None } else { Runs::End { steps: steps - 1 } });
        }
        if only_initial {
            return Some(Runs::Endless);
        }
        if steps.is_power_of_two() && steps <= 64 {
            let mut loops = Vec::new();
            for earlier in 0..steps {
                let same = latches.iter().map(|&latch| {
                    let (then, now) = (unrolling.at(earlier, latch), unrolling.at(steps, latch));
                    unrolling.aig.iff(then, now)
                });
                let same: Vec<Lit> = same.collect();
                loops.push(unrolling.aig.all(same));
            }
            let closes = unrolling.aig.any(loops);
            if unrolling.solve(&[closes], Some(2000)) == Some(true) {
                return Some(Runs::Endless);
            }
        }
        if steps > 8 && deep.is_stopped()
            || turn.is_over()
            || unrolling.aig.nodes().len() > MOST_NODES
        {
            break;
        }
    }
    None
}
