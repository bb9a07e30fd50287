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
use self::generalise::Effort;
use self::sat::{EVERY_FRAME, Sat, Stopped};
use super::Engine;
use super::board::Status;
use super::circuit::Witness;
use super::network::Network;
use super::portfolio::{Search, Task};
use super::turns::Turn;
use crate::IndeterminateReason;
use crate::aig::{Lit, Node};

pub struct Ic3;

impl Search for Ic3 {
    fn run(&self, task: &Task, turn: &Turn) {
        if task.properties.len() > 1 {
            turn.aside(|| task.board.wait(Duration::from_millis(500), |state| state.sifted));
        }
        turn.weigh(2.0);
        let lemmas = useful_lemmas(task);
        let mut roots: Vec<Lit> =
            task.open().iter().map(|&property| task.circuit.bad[property]).collect();
        roots.extend(lemmas.iter().map(|&(_, lemma)| lemma));
        let network = Network::new(task.circuit, &roots);
        let mut reachability = Reachability::new(task, &network, turn);
        for &(_, lemma) in &lemmas {
            reachability.sat.add_lemma(&[network.literal(lemma)], EVERY_FRAME);
        }
        let Ok(Some((properties, invariant))) = reachability.search() else { return };
        turn.weigh(8.0);
        let lemmas: Vec<Lit> = lemmas.iter().map(|&(unreduced, _)| unreduced).collect();
        match certificate::check(task, &invariant, &properties, &lemmas, turn) {
            Some(true) => task.board.prove(&properties, Engine::Ic3, Status::Lemma),
            Some(false) => {
                task.board.obstruct(&properties, &IndeterminateReason::InvariantRejected)
            }
            None => {}
        }
    }
}

/// The lemmas worth their place in every query: small ones, on the latches of the cone alone.
/// Each is given as a literal of the unreduced circuit and of the reduced one.
fn useful_lemmas(task: &Task) -> Vec<(Lit, Lit)> {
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
    // Lemmas may be proved between two readings of the board, so both lists come from one.
    let proved = task.board.lemmas();
    let mut lemmas: Vec<(Lit, Lit)> =
        task.unreduced.lemmas(&proved).zip(circuit.lemmas(&proved)).collect();
    lemmas.retain(|(_, lemma)| *lemma != Lit::TRUE && !foreign[lemma.node()]);
    lemmas.sort_by_key(|(_, lemma)| sizes[lemma.node()]);
    let (mut counted, mut budget) =
        (vec![false; cone.len()], 500 + cone.iter().filter(|&&inside| inside).count());
    let affordable = |&(_, lemma): &(Lit, Lit)| {
        let mut pending = vec![lemma];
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

struct Reachability<'a> {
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
struct Obligation {
    cube: Cube,
    inputs: Vec<Lit>,
    successor: Option<usize>,
    /// How often it has resisted blocking, fading as it moves on.
    resistance: f32,
}

impl<'a> Reachability<'a> {
    fn new(task: &'a Task<'a>, network: &'a Network, turn: &'a Turn) -> Reachability<'a> {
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
        Reachability {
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
                self.secure(property)?;
            }
            let open = self.task.open();
            if open.is_empty() {
                return Ok(None);
            }
            self.frames.extend();
            if let Some(frame) = self.push_forward()? {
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
    fn secure(&mut self, property: usize) -> Result<(), Stopped> {
        let (top, bad) = (self.frames.top(), self.network.literal(self.task.circuit.bad[property]));
        while self.task.board.is_open(property) {
            self.sat.focus([bad]);
            if !self.sat.solve(top, &[bad], &[])? {
                self.task.board.clear(&[property], top + 1, Engine::Ic3);
                break;
            }
            let obligation = self.predecessor(&[bad], None)?;
            if let Some(witness) = self.block(property, obligation)? {
                self.task.board.falsify(property, Engine::Ic3, witness);
            }
        }
        Ok(())
    }

    /// Blocks the states of an obligation in the last frame, or finds a run through them.
    fn block(&mut self, property: usize, first: Obligation) -> Result<Option<Witness>, Stopped> {
        let top = self.frames.top();
        // Trying a blocked cube again in later frames pays, but finds runs longer than the frames.
        // Once there is one, only a shorter one is of use.
        let persist = self.task.board.read().entries[property].candidate.is_none();
        let mut obligations = vec![first];
        let mut queue = BinaryHeap::from([(Reverse(top), 0)]);
        while let Some((Reverse(frame), index)) =
            queue.pop().filter(|_| self.task.board.is_open(property))
        {
            let obligation = &mut obligations[index];
            if self.meets_start(obligation.cube.literals()) {
                return Ok(Some(self.witness(&obligations, index)));
            }
            let reached = if let Some(reached) = self.frames.blocking(frame, &obligation.cube) {
                reached
            } else {
                obligation.resistance += 1.0;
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
                let resistance =
                    successors.take(3).map(|at| obligations[at].resistance).fold(0.0, f32::max);
                self.learn(frame, cube, Effort::against(resistance))?
            };
            if persist && reached < top {
                obligations[index].resistance *= 0.6_f32.powi((reached + 1 - frame) as i32);
                queue.push((Reverse(reached + 1), index));
            }
        }
        Ok(None)
    }

    /// Moves each cube to the next frame if it can go. Returns a frame that is left with none of
    /// its own.
    fn push_forward(&mut self) -> Result<Option<usize>, Stopped> {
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
                    self.frames.hold_back(frame, &cube, self.state());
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
    ) -> Result<Obligation, Stopped> {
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
        Ok(Obligation { cube: Cube::new(&latches), inputs, successor, resistance: 0.0 })
    }

    /// After a satisfiable query: the state found. A latch outside the domain takes its initial
    /// value.
    fn state(&self) -> Cube {
        let literals = self.network.latches.iter().map(|(_, latch)| {
            latch.current.negate_if(self.sat.value(latch.current).or(latch.initial) != Some(true))
        });
        Cube::new(&literals.collect::<Vec<Lit>>())
    }

    fn witness(&self, obligations: &[Obligation], first: usize) -> Witness {
        let circuit = self.task.circuit;
        let mut latches: Vec<bool> =
            circuit.latches.iter().map(|latch| latch.initial == Some(true)).collect();
        self.latch_values(&obligations[first].cube)
            .for_each(|(latch, value)| latches[latch] = value);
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

    fn excludes_start(&self, literal: Lit) -> bool {
        matches!(self.leaves[literal.node()], Leaf::Latch { initial: Some(value), .. } if value == literal.is_negated())
    }

    fn meets_start(&self, cube: &[Lit]) -> bool {
        !cube.iter().any(|&literal| self.excludes_start(literal))
    }

    fn most_active_first(&self, cube: &mut [Lit]) {
        cube.sort_unstable_by_key(|literal| {
            (Reverse(self.activity[literal.node()].to_bits()), *literal)
        });
    }
}
