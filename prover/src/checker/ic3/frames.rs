//! IC3's frames: for each, the cubes of states that are blocked up to it and no further.

use super::sat::{Lemma, Sat};
use crate::aig::Lit;

/// A conjunction of latch literals.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cube {
    /// Sorted.
    literals: Box<[Lit]>,
    /// One bit for each literal, which settles most tests of inclusion.
    signature: u128,
}

#[derive(Default)]
pub struct Frames(Vec<Vec<(Cube, Lemma)>>);

impl Cube {
    pub fn new(literals: &[Lit]) -> Cube {
        let mut literals: Box<[Lit]> = literals.into();
        literals.sort_unstable();
        Cube { signature: literals.iter().fold(0, |bits, literal| bits | 1 << (literal.0 % 127)), literals }
    }

    pub fn literals(&self) -> &[Lit] {
        &self.literals
    }

    /// Whether every state of the other cube is in this one.
    #[inline]
    pub fn covers(&self, other: &Cube) -> bool {
        let mut rest = other.literals.iter();
        self.signature & !other.signature == 0
            && self.literals.iter().all(|literal| rest.find(|&other| other >= literal) == Some(literal))
    }
}

impl Frames {
    /// The index of the last frame.
    pub fn top(&self) -> usize {
        self.0.len() - 1
    }

    pub fn extend(&mut self) {
        self.0.push(Vec::new());
    }

    pub fn cubes(&self, frame: usize) -> impl Iterator<Item = &Cube> {
        self.0[frame].iter().map(|(cube, _)| cube)
    }

    /// The last frame, from this one on, in which one cube blocks all of this one.
    pub fn blocking(&self, from: usize, cube: &Cube) -> Option<usize> {
        (from..self.0.len()).rev().find(|&frame| self.cubes(frame).any(|blocked| blocked.covers(cube)))
    }

    /// Blocks the cube up to a frame, and drops the cubes of the frames from `lowest` on that it makes redundant.
    pub fn block(&mut self, cube: Cube, lowest: usize, frame: usize, sat: &mut Sat) {
        for cubes in &mut self.0[lowest..=frame] {
            cubes.extract_if(.., |(other, _)| cube.covers(other)).for_each(|(_, lemma)| sat.remove_lemma(lemma));
        }
        let clause: Vec<Lit> = cube.literals.iter().map(|&literal| !literal).collect();
        self.0[frame].push((cube, sat.add_lemma(&clause, frame)));
    }
}
