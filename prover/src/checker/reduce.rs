//! Finds the latches that are constant, or equal or opposite to another, in every run, and merges
//! them.
//!
//! This is van Eijk's fixed point. All latches start in one class with the constant, up to their
//! initial values, and a class splits whenever some step from a state that respects the classes
//! sets its members apart. Simulation finds most such steps, and a solver finds the rest or shows
//! that there is none.

use rustc_hash::FxHashMap;

use super::circuit::{Circuit, Latch, Witness, word};
use super::scheduler::Turn;
use super::unroll::{Start, Unrolling};
use crate::aig::{Aig, Lit, Node};

/// For each latch, the literal that it always equals: its own, an earlier latch's or a constant.
pub struct LatchEquivalences(Vec<Lit>);

/// Conflicts for one query. After a harder one, only latches with the same next value stay
/// merged.
const CONFLICTS: i32 = 2000;
/// Simulation ends after this many rounds in a row that split no class.
const QUIET_ROUNDS: usize = 6;

impl LatchEquivalences {
    /// Merges nothing if the turn ends first.
    pub fn find(circuit: &Circuit, turn: &Turn) -> LatchEquivalences {
        let start = |latch: &Latch| latch.initial.map_or(latch.current, Lit::constant);
        let mut classes = EquivalenceClasses {
            circuit,
            equivalences: LatchEquivalences(circuit.latches.iter().map(start).collect()),
            words: vec![0; circuit.aig.nodes().len()],
            random: fastrand::Rng::with_seed(0),
        };
        while !turn.is_over() {
            classes.simulate(turn);
            if classes.check_inductive(turn) {
                return classes.equivalences;
            }
        }
        LatchEquivalences(circuit.latches.iter().map(|latch| latch.current).collect())
    }

    /// The circuit without reads of merged latches. Latches and inputs keep their indices, so runs
    /// carry over.
    pub fn apply(&self, circuit: &Circuit) -> Circuit {
        let (mut aig, indices) = (Aig::new(), circuit.latch_indices());
        let mut copies: Vec<Lit> = Vec::with_capacity(indices.len());
        let mut currents = vec![Lit::FALSE; circuit.latches.len()];
        let copy =
            |copies: &[Lit], literal: Lit| copies[literal.node()].negate_if(literal.is_negated());
        for (node, index) in circuit.aig.nodes().iter().zip(indices) {
            copies.push(match (*node, index.map(|index| index as usize)) {
                (Node::False, _) => Lit::FALSE,
                (Node::And(left, right), _) => aig.and(copy(&copies, left), copy(&copies, right)),
                (Node::Input, None) => aig.input(),
                (Node::Input, Some(index)) => {
                    currents[index] = aig.input();
                    if self.0[index] == circuit.latches[index].current {
                        currents[index]
                    } else {
                        copy(&copies, self.0[index])
                    }
                }
            });
        }
        let all =
            |literals: &[Lit]| literals.iter().map(|&literal| copy(&copies, literal)).collect();
        let latch = |(latch, current): (&Latch, Lit)| Latch {
            current,
            next: copy(&copies, latch.next),
            ..*latch
        };
        Circuit {
            aig,
            inputs: all(&circuit.inputs),
            latches: circuit.latches.iter().zip(currents).map(latch).collect(),
            constraints: all(&circuit.constraints),
            bad: all(&circuit.bad),
            facts: all(&circuit.facts),
            signals: all(&circuit.signals),
        }
    }

    /// One step of the unreduced circuit, within its constraints, from any state in which the
    /// merges hold.
    pub fn step<'a>(&self, circuit: &'a Circuit, turn: &Turn) -> Unrolling<'a> {
        let mut unrolling = Unrolling::new(circuit, Start::Anywhere, turn);
        for (latch, equal) in self.merged(circuit) {
            let copy = unrolling.at(0, equal);
            unrolling.bind(0, latch, copy);
        }
        unrolling.constrain(0);
        unrolling
    }

    /// Gives the merged latches their values, in a run of the reduced circuit that starts anywhere.
    pub fn complete(&self, circuit: &Circuit, witness: &mut Witness) {
        let indices = circuit.latch_indices();
        for (index, equal) in self.0.iter().enumerate() {
            let value = indices[equal.node()].is_some_and(|other| witness.latches[other as usize]);
            witness.latches[index] = value != equal.is_negated();
        }
    }

    fn merged(&self, circuit: &Circuit) -> impl Iterator<Item = (Lit, Lit)> {
        let pairs = circuit.latches.iter().map(|latch| latch.current).zip(self.0.iter().copied());
        pairs.filter(|(latch, equal)| latch != equal)
    }
}

struct EquivalenceClasses<'a> {
    circuit: &'a Circuit,
    equivalences: LatchEquivalences,
    /// Each node's value in 64 simulations.
    words: Vec<u64>,
    random: fastrand::Rng,
}

impl EquivalenceClasses<'_> {
    /// Splits classes by random steps, until a few rounds in a row split none.
    fn simulate(&mut self, turn: &Turn) {
        let mut quiet = 0;
        while quiet < QUIET_ROUNDS && !turn.is_over() {
            // Every other round goes on from the states just reached, which are deeper than random
            // ones.
            if quiet % 2 == 1 {
                for latch in &self.circuit.latches {
                    self.words[latch.current.node()] = skewed(&mut self.random);
                }
            }
            for input in &self.circuit.inputs {
                self.words[input.node()] = skewed(&mut self.random);
            }
            quiet = if self.step() { 0 } else { quiet + 1 };
        }
    }

    /// Whether the classes are inductive. If not, some are split.
    fn check_inductive(&mut self, turn: &Turn) -> bool {
        let circuit = self.circuit;
        if self.equivalences.merged(circuit).next().is_none() {
            return true;
        }
        let mut unrolling = self.equivalences.step(circuit, turn);
        for &fact in &circuit.facts {
            unrolling.assert_at(0, fact);
        }
        let mut intact = true;
        while !turn.is_over() {
            let mut differences = Vec::new();
            for (latch, equal) in self.equivalences.merged(circuit) {
                let (latch, equal) = (unrolling.at(1, latch), unrolling.at(1, equal));
                differences.push(unrolling.aig.xor(latch, equal));
            }
            let any = unrolling.aig.any(differences);
            match unrolling.solve(&[any], Some(CONFLICTS)) {
                Some(false) => return intact,
                Some(true) => self.simulate_from_model(&unrolling.witness(1)),
                None => {
                    // Too hard: keep together only the latches whose next values are the same gate.
                    self.split(|latch| {
                        u64::from(
                            unrolling.at(0, latch.next).negate_if(latch.initial == Some(true)).0,
                        )
                    });
                    break;
                }
            }
            intact = false;
        }
        false
    }

    /// Takes the solver's step in the first simulation, and steps near to it in the others.
    fn simulate_from_model(&mut self, witness: &Witness) {
        let latches = self.circuit.latches.iter().map(|latch| &latch.current).zip(&witness.latches);
        for (leaf, &value) in latches.chain(self.circuit.inputs.iter().zip(&witness.inputs[0])) {
            let noise = (0..4).fold(!1, |word, _| word & self.random.u64(..));
            self.words[leaf.node()] = if value { !noise } else { noise };
        }
        self.step();
    }

    /// Simulates a step from the present words and leaves the next state in them. Tells whether a
    /// class split.
    fn step(&mut self) -> bool {
        let circuit = self.circuit;
        for (latch, equal) in self.equivalences.merged(circuit) {
            self.words[latch.node()] = word(&self.words, equal);
        }
        circuit.simulate(&mut self.words);
        let words = std::mem::take(&mut self.words);
        let allowed = circuit
            .constraints
            .iter()
            .chain(&circuit.facts)
            .fold(!0, |mask, &at| mask & word(&words, at));
        let changed = self.split(|latch| {
            word(&words, latch.next.negate_if(latch.initial == Some(true))) & allowed
        });
        let next: Vec<u64> = circuit.latches.iter().map(|latch| word(&words, latch.next)).collect();
        self.words = words;
        for (latch, next) in circuit.latches.iter().zip(next) {
            self.words[latch.current.node()] = next;
        }
        changed
    }

    /// Sets apart the latches whose keys differ. The constant's key is 0.
    fn split(&mut self, mut key: impl FnMut(&Latch) -> u64) -> bool {
        let mut representatives: FxHashMap<(usize, u64), Lit> =
            [((0, 0), Lit::FALSE)].into_iter().collect();
        let mut changed = false;
        for (latch, equal) in self.circuit.latches.iter().zip(&mut self.equivalences.0) {
            let Some(initial) = latch.initial else { continue };
            let representative = *representatives
                .entry((equal.node(), key(latch)))
                .or_insert(latch.current.negate_if(initial));
            changed |= std::mem::replace(equal, representative.negate_if(initial))
                != representative.negate_if(initial);
        }
        changed
    }
}

/// Random bits, mostly 0 in a quarter of the simulations and mostly 1 in another, to reach wide
/// conjunctions.
fn skewed(random: &mut fastrand::Rng) -> u64 {
    let rare = random.u64(..) & random.u64(..) & random.u64(..) & random.u64(..);
    random.u64(..) << 32 | (rare ^ 0xffff) & 0xffff_ffff
}
