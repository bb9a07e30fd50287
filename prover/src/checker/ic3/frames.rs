//! IC3's frames: for each, the cubes of states that are blocked up to it and no further.

use super::sat::{Lemma, Sat};
use crate::aig::Lit;

/// A conjunction of latch literals.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cube {
    /// One bit for each literal, which settles most comparisons.
    signature: u128,
    /// Sorted.
    literals: Box<[Lit]>,
}

#[derive(Default)]
pub struct Frames {
    blocked: Vec<Vec<Blocked>>,
    /// Every cube ever blocked, with the frame up to which.
    history: Vec<(Cube, usize)>,
}

struct Blocked {
    cube: Cube,
    lemma: Lemma,
    /// A state of this frame that steps into the cube, and the length of the history when that was
    /// last known.
    push_failure: Option<(Cube, usize)>,
}

impl Cube {
    pub fn new(literals: &[Lit]) -> Cube {
        let mut literals: Box<[Lit]> = literals.into();
        literals.sort_unstable();
        Cube {
            signature: literals.iter().fold(0, |bits, literal| bits | 1 << (literal.0 % 127)),
            literals,
        }
    }

    pub fn literals(&self) -> &[Lit] {
        &self.literals
    }

    /// Whether every state of the other cube is in this one.
    #[inline]
    pub fn covers(&self, other: &Cube) -> bool {
        let mut rest = other.literals.iter();
        self.signature & !other.signature == 0
            && self
                .literals
                .iter()
                .all(|literal| rest.find(|&other| other >= literal) == Some(literal))
    }
}

impl Frames {
    /// The index of the last frame.
    pub fn top(&self) -> usize {
        self.blocked.len() - 1
    }

    pub fn extend(&mut self) {
        self.blocked.push(Vec::new());
    }

    pub fn cubes(&self, frame: usize) -> impl Iterator<Item = &Cube> {
        self.blocked[frame].iter().map(|blocked| &blocked.cube)
    }

    /// The last frame, from this one on, in which one cube blocks all of this one.
    pub fn blocking(&self, from: usize, cube: &Cube) -> Option<usize> {
        (from..self.blocked.len())
            .rev()
            .find(|&frame| self.cubes(frame).any(|blocked| blocked.covers(cube)))
    }

    /// Blocks the cube up to a frame, and drops the cubes of the frames from `lowest` on that it
    /// makes redundant.
    pub fn block(&mut self, cube: Cube, lowest: usize, frame: usize, sat: &mut Sat) {
        for cubes in &mut self.blocked[lowest..=frame] {
            for other in cubes.extract_if(.., |other| cube.covers(&other.cube)) {
                sat.remove_lemma(other.lemma);
            }
        }
        let clause: Vec<Lit> = cube.literals.iter().map(|&literal| !literal).collect();
        self.history.push((cube.clone(), frame));
        self.blocked[frame].push(Blocked {
            cube,
            lemma: sat.add_lemma(&clause, frame),
            push_failure: None,
        });
    }

    /// Whether the cube is still in the frame, and the state that last kept it there, if any, has
    /// been blocked since.
    pub fn may_advance(&mut self, frame: usize, cube: &Cube) -> bool {
        let Some(blocked) = self.blocked[frame].iter_mut().find(|blocked| blocked.cube == *cube)
        else {
            return false;
        };
        let Some((state, known)) = &mut blocked.push_failure else { return true };
        let since = &self.history[std::mem::replace(known, self.history.len())..];
        since.iter().any(|(cube, reach)| *reach >= frame && cube.covers(state))
    }

    /// Notes a state of the frame that steps into the cube.
    pub fn record_push_failure(&mut self, frame: usize, cube: &Cube, state: Cube) {
        if let Some(blocked) = self.blocked[frame].iter_mut().find(|blocked| blocked.cube == *cube)
        {
            blocked.push_failure = Some((state, self.history.len()));
        }
    }
}
