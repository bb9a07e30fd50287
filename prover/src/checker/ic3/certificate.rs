//! Checks an invariant with a fresh CaDiCaL on the unreduced circuit, so that no verdict rests on
//! IC3's own solver.

use crate::aig::Lit;
use crate::checker::engine::Task;
use crate::checker::scheduler::Turn;

/// The states outside all of these cubes. A cube gives values to latches, by index.
pub type Invariant = Vec<Vec<(usize, bool)>>;

/// Whether the invariant holds at first, is kept by every step and implies the properties. `None`
/// if the turn ends.
pub fn check(
    task: &Task,
    invariant: &Invariant,
    properties: &[usize],
    lemmas: &[Lit],
    turn: &Turn,
) -> Option<bool> {
    let circuit = task.unreduced;
    let excludes_initial =
        |&(latch, value): &(usize, bool)| circuit.latches[latch].initial == Some(!value);
    if !invariant.iter().all(|cube| cube.iter().any(excludes_initial)) {
        return Some(false);
    }
    let mut unrolling = task.equivalences.step(circuit, turn);
    for &lemma in lemmas {
        unrolling.assert_at(0, lemma);
    }

    let mut escapes: Vec<Vec<Lit>> =
        properties.iter().map(|&at| vec![unrolling.at(0, circuit.bad[at])]).collect();
    for cube in invariant {
        let literals =
            || cube.iter().map(|&(latch, value)| circuit.latches[latch].current.negate_if(!value));
        let clause: Vec<Lit> = literals().map(|literal| !unrolling.at(0, literal)).collect();
        unrolling.solver.add_clause(&unrolling.aig, &clause);
        escapes.push(literals().map(|literal| unrolling.at(1, literal)).collect());
    }
    for escape in escapes {
        if turn.is_over() {
            return None;
        }
        if unrolling.solve(&escape, None)? {
            return Some(false);
        }
    }
    Some(true)
}
