//! Turns one blocked cube into a lemma that blocks as many states as possible, in as many frames.
//!
//! Literals are dropped one at a time, the least active first. Where that has proved too weak, the
//! states that stand in the way (counterexamples to generalisation or CTGs, after Hassan, Bradley
//! and Somenzi) are blocked first.

use super::Ic3Search;
use super::frames::Cube;
use super::sat::Stopped;
use crate::aig::Lit;

/// How hard to work on the states that keep a literal from being dropped.
#[derive(Clone, Copy)]
pub struct CtgEffort {
    /// How many to block in a row.
    ctgs: usize,
    /// How many queries each may take, with its own predecessors.
    queries: usize,
}

/// What is left of the activity of a latch after each new lemma.
const ACTIVITY_DECAY: f64 = 0.99;
/// Activities are scaled down before they overflow.
const ACTIVITY_CEILING: f64 = 1e100;

impl CtgEffort {
    const LEAST: CtgEffort = CtgEffort { ctgs: 0, queries: 0 };

    /// More effort for a cube whose successors have been hard to block, since plain lemmas are not
    /// working there.
    pub fn for_difficulty(difficulty: f32) -> CtgEffort {
        match difficulty {
            ..2.5 => CtgEffort::LEAST,
            ..10.0 => CtgEffort { ctgs: 1 + (difficulty / 2.5) as usize, queries: 1 },
            _ => CtgEffort { ctgs: 5, queries: 5 + (3.0 * (difficulty - 10.0).powf(0.3)) as usize },
        }
    }
}

impl Ic3Search<'_> {
    /// Whether no state of the frame before, outside the cube, steps into it. If so, the cube is
    /// cut to what that needs.
    pub(super) fn is_blocked(
        &mut self,
        frame: usize,
        cube: &mut Vec<Lit>,
    ) -> Result<bool, Stopped> {
        self.focus(cube);
        self.is_blocked_in_focus(frame, cube)
    }

    /// Generalises a cube that is blocked in a frame and adds it. Returns the last frame in which
    /// it is blocked.
    pub(super) fn learn(
        &mut self,
        mut frame: usize,
        mut cube: Vec<Lit>,
        effort: CtgEffort,
    ) -> Result<usize, Stopped> {
        self.minimise(frame, &mut cube, effort)?;
        self.changed = self.changed.min(frame);
        while frame < self.frames.top() && self.is_blocked(frame + 1, &mut cube)? {
            frame += 1;
        }
        self.increment /= ACTIVITY_DECAY;
        if self.increment > ACTIVITY_CEILING {
            for activity in &mut self.activity {
                *activity /= self.increment;
            }
            self.increment = 1.0;
        }
        for literal in &cube {
            self.activity[literal.node()] += self.increment;
        }
        self.frames.block(Cube::new(&cube), 1, frame, &mut self.sat);
        Ok(frame)
    }

    fn minimise(
        &mut self,
        frame: usize,
        cube: &mut Vec<Lit>,
        effort: CtgEffort,
    ) -> Result<(), Stopped> {
        self.most_active_first(cube);
        let mut order: Vec<Lit> = cube.iter().rev().copied().collect();
        // A lemma that is already in the frame before is the likeliest to travel on, so aim for
        // one.
        let whole = Cube::new(cube);
        if let Some(parent) = self.frames.cubes(frame - 1).find(|parent| parent.covers(&whole)) {
            order.sort_by_key(|literal| parent.literals().contains(literal));
        }
        let mut needed = Vec::new();
        self.focus(cube);
        for literal in order {
            if !cube.contains(&literal) {
                continue;
            }
            let mut smaller: Vec<Lit> =
                cube.iter().copied().filter(|&other| other != literal).collect();
            if self.shrink_until_blocked(frame, &mut smaller, &needed, effort)? {
                *cube = smaller;
                self.focus(cube);
            } else {
                needed.push(literal);
            }
        }
        Ok(())
    }

    /// Whether the cube is blocked. With effort to spend, its predecessors are blocked or else
    /// taken into it, until it would lose a literal known to be needed.
    fn shrink_until_blocked(
        &mut self,
        frame: usize,
        cube: &mut Vec<Lit>,
        needed: &[Lit],
        effort: CtgEffort,
    ) -> Result<bool, Stopped> {
        let mut ctgs = 0;
        while !self.intersects_initial(cube) {
            if effort.ctgs > 0 {
                self.focus(cube);
            }
            if self.is_blocked_in_focus(frame, cube)? {
                return Ok(true);
            }
            if effort.ctgs == 0 {
                break;
            }
            let shared: Vec<Lit> =
                cube.iter().copied().filter(|&at| self.sat.value(at) == Some(true)).collect();
            if ctgs < effort.ctgs && frame > 1 {
                let ctg = self.ctg(cube)?;
                if self.block_within(frame - 1, ctg, &mut effort.queries.clone())? {
                    ctgs += 1;
                    continue;
                }
            }
            if needed.iter().any(|literal| cube.contains(literal) && !shared.contains(literal)) {
                break;
            }
            (*cube, ctgs) = (shared, 0);
        }
        Ok(false)
    }

    /// Tries to block a cube, and its predecessors first, in a few queries.
    fn block_within(
        &mut self,
        frame: usize,
        mut cube: Vec<Lit>,
        queries: &mut usize,
    ) -> Result<bool, Stopped> {
        if frame == 0 || *queries == 0 || self.intersects_initial(&cube) {
            return Ok(false);
        }
        *queries -= 1;
        while !self.is_blocked(frame, &mut cube)? {
            if *queries == 0 {
                return Ok(false);
            }
            let ctg = self.ctg(&cube)?;
            if !self.block_within(frame - 1, ctg, queries)? {
                return Ok(false);
            }
        }
        self.learn(frame, cube, CtgEffort::LEAST)?;
        Ok(true)
    }

    /// After a query that found the cube not blocked: states that step into it.
    fn ctg(&mut self, cube: &[Lit]) -> Result<Vec<Lit>, Stopped> {
        let targets: Vec<Lit> = cube.iter().map(|&literal| self.next(literal)).collect();
        Ok(self.predecessor(&targets, None)?.cube.literals().to_vec())
    }

    fn focus(&mut self, cube: &[Lit]) {
        let roots: Vec<Lit> =
            cube.iter().flat_map(|&literal| [literal, self.next(literal)]).collect();
        self.sat.focus(roots);
    }

    fn is_blocked_in_focus(&mut self, frame: usize, cube: &mut Vec<Lit>) -> Result<bool, Stopped> {
        self.most_active_first(cube);
        let targets: Vec<Lit> = cube.iter().map(|&literal| self.next(literal)).collect();
        let outside: Vec<Lit> = cube.iter().map(|&literal| !literal).collect();
        if self.sat.solve(frame - 1, &targets, &outside)? {
            return Ok(false);
        }
        let anchor = cube.iter().copied().find(|&literal| self.excludes_initial(literal));
        cube.retain(|&literal| self.sat.failed(self.next(literal)));
        if self.intersects_initial(cube) {
            cube.extend(anchor);
        }
        Ok(true)
    }
}
