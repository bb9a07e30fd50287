//! Finds out whether the constraints admit any run, and any that goes on for ever. If not, "valid"
//! says little.

use std::time::Duration;

use super::flatten::Flattened;
use super::scheduler::Turn;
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
/// The search also ends once the unrolling is this large.
const MOST_NODES: usize = 500_000;
/// The search also ends at this depth.
const MOST_STEPS: usize = 1024;

/// This many steps are searched even if they take longer than [`LONGEST_SEARCH`].
const LEAST_STEPS: usize = 8;
/// Conflicts for extending a run by a step.
const STEP_CONFLICTS: i32 = 20_000;
/// A run that repeats a state is sought up to this length.
const LONGEST_LASSO: usize = 64;
/// Conflicts for finding such a run.
const LASSO_CONFLICTS: i32 = 2000;

pub fn runs(system: &System, options: &Options) -> Runs {
    if system.constraints.is_empty() && system.initial_constraints.is_empty() {
        return Runs::Endless;
    }
    let _span = tracing::debug_span!("runs").entered();
    let stop = options.stop.child(Some(options.timeout));
    let flattened = Flattened::new(system, &[], &stop);
    if flattened.obstacle.is_some() {
        return if words::has_no_run(system, options) { Runs::None } else { Runs::Unknown };
    }
    search(&flattened, system, &Turn::alone(stop)).unwrap_or(Runs::Unknown)
}

fn search(flattened: &Flattened, system: &System, turn: &Turn) -> Option<Runs> {
    let circuit = &flattened.circuit;
    let cone = circuit.cone([]);
    let latches: Vec<Lit> =
        circuit.latches.iter().map(|latch| latch.current).filter(|at| cone[at.node()]).collect();
    let mut unrolling = Unrolling::new(circuit, Start::Initial, turn);
    let deep = turn.stop().child(Some(LONGEST_SEARCH));
    for steps in 1..=MOST_STEPS {
        unrolling.constrain(steps - 1);
        if !unrolling.solve(&[], (steps > 1).then_some(STEP_CONFLICTS))? {
            return Some(if steps == 1 { Runs::None } else { Runs::End { steps: steps - 1 } });
        }
        // Initial constraints cannot end a run that has begun.
        if system.constraints.is_empty() {
            return Some(Runs::Endless);
        }
        if steps.is_power_of_two()
            && steps <= LONGEST_LASSO
            && has_lasso(&mut unrolling, &latches, steps)
        {
            return Some(Runs::Endless);
        }
        if steps > LEAST_STEPS && deep.is_stopped()
            || turn.is_over()
            || unrolling.aig.nodes().len() > MOST_NODES
        {
            break;
        }
    }
    None
}

/// Whether some run comes back, after this many steps, to one of its earlier states.
fn has_lasso(unrolling: &mut Unrolling, latches: &[Lit], steps: usize) -> bool {
    let mut loops = Vec::new();
    for earlier in 0..steps {
        let mut same = Vec::new();
        for &latch in latches {
            let (then, now) = (unrolling.at(earlier, latch), unrolling.at(steps, latch));
            same.push(unrolling.aig.iff(then, now));
        }
        loops.push(unrolling.aig.all(same));
    }
    let closes = unrolling.aig.any(loops);
    unrolling.solve(&[closes], Some(LASSO_CONFLICTS)) == Some(true)
}
