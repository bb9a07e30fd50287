//! IC3, or property-directed reachability, on all open properties at once.
//!
//! Frame `i` holds every state that a run reaches in `i` steps or fewer. Frames say nothing of the
//! properties, so one that fails is just dropped. States that lead to a failure are blocked frame
//! by frame, until two frames are equal.

mod certificate;
mod frames;
mod generalise;
mod order;
mod sat;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use self::certificate::Invariant;
use self::frames::{Cube, Frames};
use self::generalise::CtgEffort;
use self::sat::{EVERY_FRAME, Sat, Stopped};
use super::Engine;
use super::circuit::Witness;
use super::engine::{Search, Task};
use super::network::Network;
use super::property_table::Status;
use super::scheduler::Turn;
use crate::IndeterminateReason;
use crate::aig::{Lit, Node};

pub struct Ic3;

/// How long to wait for induction to settle the easy properties, which shrinks the cone.
const INDUCTION_WAIT: Duration = Duration::from_millis(500);
/// Its share of the processors, against 1 for a plain engine.
const SEARCH_WEIGHT: f64 = 2.0;
/// Its share while it checks an invariant, when a verdict is near.
const CHECK_WEIGHT: f64 = 8.0;
/// The lemmas that are assumed may have this many gates more than the cone has nodes.
const SPARE_LEMMA_GATES: usize = 500;
/// What is left of the difficulty of an obligation for each frame that it moves on.
const DIFFICULTY_DECAY: f32 = 0.6;

impl Search for Ic3 {
    fn run(&self, task: &Task, turn: &Turn) {
        if task.properties.len() > 1 {
            turn.yield_during(|| task.table.wait(INDUCTION_WAIT, |state| state.induction_tried));
        }
        turn.set_weight(SEARCH_WEIGHT);
        let lemmas = useful_lemmas(task);
        let mut roots: Vec<Lit> =
            task.open().iter().map(|&property| task.circuit.bad[property]).collect();
        roots.extend(lemmas.iter().map(|lemma| lemma.reduced));
        let network = Network::new(task.circuit, &roots);
        let mut search = Ic3Search::new(task, &network, turn);
        for lemma in &lemmas {
            search.sat.add_lemma(&[network.literal(lemma.reduced)], EVERY_FRAME);
        }
        let Ok(Some((properties, invariant))) = search.search() else { return };
        tracing::debug!(cubes = invariant.len(), "found an invariant");
        turn.set_weight(CHECK_WEIGHT);
        let lemmas: Vec<Lit> = lemmas.iter().map(|lemma| lemma.unreduced).collect();
        match certificate::check(task, &invariant, &properties, &lemmas, turn) {
            Some(true) => task.table.record_proof(&properties, Engine::Ic3, Status::Lemma),
            Some(false) => {
                task.table.record_obstacle(&properties, &IndeterminateReason::InvariantRejected)
            }
            None => {}
        }
    }
}

/// A fact that holds at every step, as a literal of each of the two circuits.
struct KnownLemma {
    unreduced: Lit,
    reduced: Lit,
}

/// The lemmas worth their place in every query: small ones, on the latches of the cone alone.
fn useful_lemmas(task: &Task) -> Vec<KnownLemma> {
    let (circuit, cone, indices) = (task.circuit, task.cone(), task.circuit.latch_indices());
    let foreign = circuit.readers(|leaf| !cone[leaf] || indices[leaf].is_none());
    let mut sizes: Vec<u32> = Vec::with_capacity(cone.len());
    for node in circuit.aig.nodes() {
        sizes.push(match node {
            Node::And(left, right) => {
                sizes[left.node()].saturating_add(sizes[right.node()]).saturating_add(1)
            }
            _ => 0,
        });
    }
    // Lemmas may be proved between two readings of the table, so both lists come from one.
    let proved = task.table.lemmas();
    let mut lemmas: Vec<KnownLemma> = task
        .unreduced
        .lemmas(&proved)
        .zip(circuit.lemmas(&proved))
        .map(|(unreduced, reduced)| KnownLemma { unreduced, reduced })
        .collect();
    lemmas.retain(|lemma| lemma.reduced != Lit::TRUE && !foreign[lemma.reduced.node()]);
    lemmas.sort_by_key(|lemma| sizes[lemma.reduced.node()]);
    let (mut counted, mut budget) = (
        vec![false; cone.len()],
        SPARE_LEMMA_GATES + cone.iter().filter(|&&inside| inside).count(),
    );
    let affordable = |lemma: &KnownLemma| {
        let mut pending = vec![lemma.reduced];
        while let Some(literal) = pending.pop() {
            if let (false, Node::And(left, right)) =
                (counted[literal.node()], circuit.aig.node(literal))
            {
                counted[literal.node()] = true;
                budget = budget.saturating_sub(1);
                pending.extend([left, right]);
            }
        }
        budget > 0
    };
    lemmas.into_iter().take_while(affordable).collect()
}

struct Ic3Search<'a> {
    task: &'a Task<'a>,
    network: &'a Network,
    sat: Sat<'a>,
    /// Holds the gates alone, to find which latches a step depends on.
    lifter: Sat<'a>,
    constraints: Vec<Lit>,
    frames: Frames,
    /// The first frame that has changed since cubes were last pushed forward.
    changed: usize,
    /// By variable.
    leaves: Vec<Leaf>,
    /// By variable: how often a latch has been in recent lemmas.
    activity: Vec<f64>,
    increment: f64,
}

#[derive(Clone, Copy)]
enum Leaf {
    None,
    Input(usize),
    Latch { index: usize, next: Lit, initial: Option<bool> },
}

/// States that, given these inputs, all step into the successor's cube, or break the property if
/// there is none.
struct ProofObligation {
    cube: Cube,
    inputs: Vec<Lit>,
    successor: Option<usize>,
    /// How often an attempt to block it has been made. It decays as it moves to later frames.
    difficulty: f32,
}

impl<'a> Ic3Search<'a> {
    fn new(task: &'a Task<'a>, network: &'a Network, turn: &'a Turn) -> Ic3Search<'a> {
        let mut sat = Sat::new(network, turn);
        let mut leaves = vec![Leaf::None; network.gates.len()];
        for &(index, input) in &network.inputs {
            leaves[input.node()] = Leaf::Input(index);
        }
        for &(index, latch) in &network.latches {
            leaves[latch.current.node()] =
                Leaf::Latch { index, next: latch.next, initial: latch.initial };
            if let Some(initial) = latch.initial {
                sat.add_initial(latch.current.negate_if(!initial));
            }
        }
        let constraints: Vec<Lit> =
            task.circuit.constraints.iter().map(|&at| network.literal(at)).collect();
        for &constraint in &constraints {
            sat.add_lemma(&[constraint], EVERY_FRAME);
        }
        let (lifter, activity) = (Sat::new(network, turn), vec![0.0; leaves.len()]);
        let frames = Frames::default();
        Ic3Search {
            task,
            network,
            sat,
            lifter,
            constraints,
            frames,
            changed: 1,
            leaves,
            activity,
            increment: 1.0,
        }
    }

    /// Returns the properties that remain, with an invariant that implies them.
    fn search(&mut self) -> Result<Option<(Vec<usize>, Invariant)>, Stopped> {
        self.frames.extend();
        loop {
            for property in self.task.open() {
                self.block_bad_states(property)?;
            }
            let open = self.task.open();
            if open.is_empty() {
                return Ok(None);
            }
            tracing::trace!(
                frame = self.frames.top(),
                open = open.len(),
                "blocked every bad state"
            );
            self.frames.extend();
            if let Some(frame) = self.propagate_cubes()? {
                let cubes = (frame..=self.frames.top()).flat_map(|frame| self.frames.cubes(frame));
                return Ok(Some((
                    open,
                    cubes.map(|cube| self.latch_values(cube).collect()).collect(),
                )));
            }
        }
    }

    /// Blocks in the last frame every state that breaks the property, unless the property gets a
    /// verdict.
    fn block_bad_states(&mut self, property: usize) -> Result<(), Stopped> {
        let (top, bad) = (self.frames.top(), self.network.literal(self.task.circuit.bad[property]));
        while self.task.table.is_open(property) {
            self.sat.focus([bad]);
            if !self.sat.solve(top, &[bad], &[])? {
                self.task.table.record_depth(&[property], top + 1, Engine::Ic3);
                break;
            }
            let obligation = self.predecessor(&[bad], None)?;
            if let Some(witness) = self.block(property, obligation)? {
                self.task.table.record_failure(property, Engine::Ic3, witness);
            }
        }
        Ok(())
    }

    /// Blocks the states of an obligation in the last frame, or finds a run through them.
    fn block(
        &mut self,
        property: usize,
        first: ProofObligation,
    ) -> Result<Option<Witness>, Stopped> {
        let top = self.frames.top();
        // Trying a blocked cube again in later frames pays, but finds runs longer than the frames.
        // Once there is one, only a shorter one is of use.
        let persist = self.task.table.lock().entries[property].candidate.is_none();
        let mut obligations = vec![first];
        let mut queue = BinaryHeap::from([(Reverse(top), 0)]);
        while let Some((Reverse(frame), index)) =
            queue.pop().filter(|_| self.task.table.is_open(property))
        {
            let obligation = &mut obligations[index];
            if self.intersects_initial(obligation.cube.literals()) {
                return Ok(Some(self.witness(&obligations, index)));
            }
            let reached = if let Some(reached) = self.frames.blocking(frame, &obligation.cube) {
                reached
            } else {
                obligation.difficulty += 1.0;
                let mut cube = obligation.cube.literals().to_vec();
                if !self.is_blocked(frame, &mut cube)? {
                    let targets: Vec<Lit> =
                        cube.iter().map(|&literal| self.next(literal)).collect();
                    queue
                        .extend([(Reverse(frame), index), (Reverse(frame - 1), obligations.len())]);
                    obligations.push(self.predecessor(&targets, Some(index))?);
                    continue;
                }
                let successors =
                    std::iter::successors(obligation.successor, |&at| obligations[at].successor);
                let difficulty =
                    successors.take(3).map(|at| obligations[at].difficulty).fold(0.0, f32::max);
                self.learn(frame, cube, CtgEffort::for_difficulty(difficulty))?
            };
            if persist && reached < top {
                obligations[index].difficulty *=
                    DIFFICULTY_DECAY.powi((reached + 1 - frame) as i32);
                queue.push((Reverse(reached + 1), index));
            }
        }
        Ok(None)
    }

    /// Moves each cube to the next frame if it can go. Returns a frame that is left with none of
    /// its own.
    fn propagate_cubes(&mut self) -> Result<Option<usize>, Stopped> {
        let top = self.frames.top();
        for frame in self.changed.min(top - 1).max(1)..top {
            let mut cubes: Vec<Cube> = self.frames.cubes(frame).cloned().collect();
            cubes.sort_by_key(|cube| cube.literals().len());
            for cube in cubes {
                let mut literals = cube.literals().to_vec();
                if !self.frames.may_advance(frame, &cube) {
                    continue;
                }
                if self.is_blocked(frame + 1, &mut literals)? {
                    self.frames.block(Cube::new(&literals), frame, frame + 1, &mut self.sat);
                } else {
                    self.frames.record_push_failure(frame, &cube, self.state());
                }
            }
            if self.frames.cubes(frame).next().is_none() {
                return Ok(Some(frame));
            }
        }
        self.changed = top;
        Ok(None)
    }

    /// After a satisfiable query: the states that, like the one found, make the targets true under
    /// its inputs.
    fn predecessor(
        &mut self,
        targets: &[Lit],
        successor: Option<usize>,
    ) -> Result<ProofObligation, Stopped> {
        let mut escape: Vec<Lit> =
            targets.iter().chain(&self.constraints).map(|&target| !target).collect();
        escape.sort_unstable();
        escape.dedup();
        self.lifter.focus(escape.iter().copied());
        let (mut inputs, mut latches) = (Vec::new(), Vec::new());
        for &variable in self.lifter.domain() {
            let leaf = Lit::new(variable as usize, false);
            let literal = leaf.negate_if(self.sat.value(leaf) != Some(true));
            match self.leaves[variable as usize] {
                Leaf::Input(_) => inputs.push(literal),
                Leaf::Latch { .. } => latches.push(literal),
                Leaf::None => {}
            }
        }
        self.most_active_first(&mut latches);
        if !self.lifter.solve(0, &[&inputs[..], &latches].concat(), &escape)? {
            latches.retain(|&latch| self.lifter.failed(latch));
        }
        inputs.retain(|input| !input.is_negated());
        Ok(ProofObligation { cube: Cube::new(&latches), inputs, successor, difficulty: 0.0 })
    }

    /// After a satisfiable query: the state found. A latch outside the domain takes its initial
    /// value.
    fn state(&self) -> Cube {
        let literals = self.network.latches.iter().map(|(_, latch)| {
            latch.current.negate_if(self.sat.value(latch.current).or(latch.initial) != Some(true))
        });
        Cube::new(&literals.collect::<Vec<Lit>>())
    }

    fn witness(&self, obligations: &[ProofObligation], first: usize) -> Witness {
        let circuit = self.task.circuit;
        let mut latches: Vec<bool> =
            circuit.latches.iter().map(|latch| latch.initial == Some(true)).collect();
        for (latch, value) in self.latch_values(&obligations[first].cube) {
            latches[latch] = value;
        }
        let inputs =
            std::iter::successors(Some(first), |&at| obligations[at].successor).map(|at| {
                let mut values = vec![false; circuit.inputs.len()];
                for input in &obligations[at].inputs {
                    if let Leaf::Input(index) = self.leaves[input.node()] {
                        values[index] = true;
                    }
                }
                values
            });
        Witness { latches, inputs: inputs.collect() }
    }

    fn latch_values(&self, cube: &Cube) -> impl Iterator<Item = (usize, bool)> {
        cube.literals().iter().filter_map(|literal| match self.leaves[literal.node()] {
            Leaf::Latch { index, .. } => Some((index, !literal.is_negated())),
            _ => None,
        })
    }

    /// What makes a latch's literal true at the next step.
    fn next(&self, literal: Lit) -> Lit {
        match self.leaves[literal.node()] {
            Leaf::Latch { next, .. } => next.negate_if(literal.is_negated()),
            _ => literal,
        }
    }

    fn excludes_initial(&self, literal: Lit) -> bool {
        match self.leaves[literal.node()] {
            Leaf::Latch { initial, .. } => initial == Some(literal.is_negated()),
            _ => false,
        }
    }

    fn intersects_initial(&self, cube: &[Lit]) -> bool {
        !cube.iter().any(|&literal| self.excludes_initial(literal))
    }

    fn most_active_first(&self, cube: &mut [Lit]) {
        cube.sort_unstable_by_key(|literal| {
            (Reverse(self.activity[literal.node()].to_bits()), *literal)
        });
    }
}
