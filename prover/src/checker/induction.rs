//! k-induction on all open properties at once: the largest set whose members, holding for k steps,
//! hold at the next.
//!
//! Bounded model checking supplies the base case. Proved properties are assumed at every step, and
//! states are made to differ only when a counterexample to induction repeats one.

use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Engine;
use super::circuit::Witness;
use super::engine::{MEMORY_LIMIT, Search, Task};
use super::property_table::{Status, TableState};
use super::scheduler::Turn;
use super::unroll::{Start, Unrolling};
use crate::aig::{Lit, Model};

pub struct Induction;

/// Conflicts for one query at first. The limit grows whenever it proves too small.
const FIRST_CONFLICTS: i32 = 2000;
/// How long to wait at a time for the base case.
const BASE_CASE_WAIT: Duration = Duration::from_millis(20);

impl Search for Induction {
    fn run(&self, task: &Task, turn: &Turn) {
        induct(task, turn, Engine::Induction, &[], usize::MAX);
    }
}

/// Tries each k up to `deepest`, knowing that the two literals of each exclusion are never true
/// together.
pub fn induct(task: &Task, turn: &Turn, engine: Engine, exclusions: &[[Lit; 2]], deepest: usize) {
    let mut step = StepCase::new(task, turn, exclusions);
    let mut conflicts = FIRST_CONFLICTS;
    while step.k <= deepest && !turn.is_over() && step.unrolling.footprint() < MEMORY_LIMIT {
        let k = step.k;
        let has_base =
            |state: &TableState, property: usize| state.entries[property].base_depth >= k;
        let ready = |state: &TableState| {
            task.properties
                .iter()
                .all(|&at| has_base(state, at) || state.entries[at].status != Status::Open)
        };
        if !ready(&task.table.lock()) {
            turn.yield_during(|| task.table.wait(BASE_CASE_WAIT, ready));
        }
        let open = task.open();
        let candidates: Vec<usize> =
            open.iter().copied().filter(|&at| has_base(&task.table.lock(), at)).collect();
        if open.is_empty() {
            return;
        }
        if candidates.is_empty() {
            continue;
        }
        step.assume_lemmas();
        let InductiveSet { proved, gave_up } = step.largest_inductive_set(candidates, conflicts);
        let status =
            if k == 0 && exclusions.is_empty() { Status::Tautology } else { Status::Lemma };
        tracing::trace!(k, proved = proved.len(), gave_up, "tried the inductive step");
        task.table.record_proof(&proved, engine, status);
        if k == 1 {
            task.table.update(|state| state.induction_tried = true);
        }
        if gave_up && k > 0 {
            conflicts = conflicts.saturating_mul(4);
        } else {
            step.deepen();
        }
        // What is inductive at all is nearly always so at a small depth.
        turn.set_weight(if step.k <= 2 { 1.0 } else { 0.3 / step.k as f64 });
    }
}

/// Two steps, from any state that the lemmas allow, of which the first keeps the property and the
/// second breaks it.
pub fn counterexample(task: &Task, property: usize, turn: &Turn) -> Option<Witness> {
    let mut step = StepCase::new(task, turn, &[]);
    step.deepen();
    step.assume_lemmas();
    let assumptions = [step.hypothesis(property), step.unrolling.at(1, task.circuit.bad[property])];
    step.unrolling.solve(&assumptions, None)?.then(|| step.unrolling.witness(2))
}

/// Steps 0 to `k`, from any state.
struct StepCase<'a> {
    task: &'a Task<'a>,
    turn: &'a Turn,
    unrolling: Unrolling<'a>,
    k: usize,
    /// The latches on which the properties depend.
    latches: Vec<Lit>,
    /// The lemmas asserted so far, each with its step.
    assumed: FxHashSet<(usize, Lit)>,
}

struct InductiveSet {
    proved: Vec<usize>,
    /// Whether a candidate was dropped for being too hard.
    gave_up: bool,
}

enum StepAnswer {
    Holds,
    Fails(Model),
    GaveUp,
}

impl<'a> StepCase<'a> {
    fn new(task: &'a Task<'a>, turn: &'a Turn, exclusions: &[[Lit; 2]]) -> StepCase<'a> {
        let cone = task.cone();
        let latches = task
            .circuit
            .latches
            .iter()
            .map(|latch| latch.current)
            .filter(|at| cone[at.node()])
            .collect();
        let mut unrolling = Unrolling::new(task.circuit, Start::Anywhere, turn);
        unrolling.constrain(0);
        // They are inductive, so they follow at the later steps.
        unrolling.exclude(exclusions);
        StepCase { task, turn, unrolling, k: 0, latches, assumed: FxHashSet::default() }
    }

    fn deepen(&mut self) {
        self.k += 1;
        self.unrolling.constrain(self.k);
    }

    fn assume_lemmas(&mut self) {
        let cone = self.task.cone();
        let relevant = self.task.circuit.readers(|leaf| cone[leaf]);
        let proved = self.task.table.lemmas();
        for lemma in self.task.circuit.lemmas(&proved).filter(|lemma| relevant[lemma.node()]) {
            for step in (0..=self.k).filter(|&step| self.assumed.insert((step, lemma))) {
                self.unrolling.assert_at(step, lemma);
            }
        }
    }

    /// Drops candidates until the rest support one another.
    fn largest_inductive_set(
        &mut self,
        mut candidates: Vec<usize>,
        conflicts: i32,
    ) -> InductiveSet {
        let hypotheses: FxHashMap<usize, Lit> =
            candidates.iter().map(|&at| (at, self.hypothesis(at))).collect();
        let (mut jointly, mut gave_up) = (true, false);
        loop {
            let before = candidates.len();
            let groups: Vec<Vec<usize>> =
                candidates.chunks(if jointly { before.max(1) } else { 1 }).map(Vec::from).collect();
            let mut settled = true;
            for group in groups {
                if !candidates.contains(&group[0]) {
                    continue;
                }
                let mut assumptions: Vec<Lit> =
                    candidates.iter().map(|property| hypotheses[property]).collect();
                let bad: Vec<Lit> =
                    group.iter().map(|&property| self.conclusion_fails(property)).collect();
                assumptions.push(self.unrolling.aig.any(bad));
                assumptions.retain(|&assumption| assumption != Lit::TRUE);
                match self.solve_on_simple_paths(&assumptions, conflicts) {
                    StepAnswer::Holds => continue,
                    StepAnswer::Fails(model) => {
                        candidates.retain(|&at| !model.value(self.conclusion_fails(at)))
                    }
                    StepAnswer::GaveUp if group.len() > 1 => jointly = false,
                    StepAnswer::GaveUp => {
                        candidates.retain(|&property| property != group[0]);
                        gave_up = true;
                    }
                }
                settled = false;
            }
            if settled {
                return InductiveSet { proved: candidates, gave_up };
            }
        }
    }

    fn hypothesis(&mut self, property: usize) -> Lit {
        let bad = self.task.circuit.bad[property];
        (0..self.k).fold(Lit::TRUE, |earlier, step| {
            let fails = self.unrolling.at(step, bad);
            self.unrolling.aig.and(earlier, !fails)
        })
    }

    fn conclusion_fails(&mut self, property: usize) -> Lit {
        self.unrolling.at(self.k, self.task.circuit.bad[property])
    }

    /// Repeats a query, making states differ, until its model is a path without a repeated state.
    fn solve_on_simple_paths(&mut self, assumptions: &[Lit], conflicts: i32) -> StepAnswer {
        let states: Vec<Vec<Lit>> = (0..=self.k)
            .filter(|_| self.k >= 2)
            .map(|step| self.latches.iter().map(|&latch| self.unrolling.at(step, latch)).collect())
            .collect();
        while !self.turn.is_over() {
            let model = match self.unrolling.solve(assumptions, Some(conflicts)) {
                None => break,
                Some(false) => return StepAnswer::Holds,
                Some(true) => self.unrolling.solver.model(&self.unrolling.aig),
            };
            let mut visited: FxHashMap<Vec<bool>, &[Lit]> = FxHashMap::default();
            for state in &states {
                if let Some(same) =
                    visited.insert(state.iter().map(|&bit| model.value(bit)).collect(), state)
                {
                    let differs: Vec<Lit> = same
                        .iter()
                        .zip(state)
                        .map(|(&a, &b)| self.unrolling.aig.xor(a, b))
                        .collect();
                    self.unrolling.solver.add_clause(&self.unrolling.aig, &differs);
                }
            }
            if visited.len() == states.len() {
                return StepAnswer::Fails(model);
            }
        }
        StepAnswer::GaveUp
    }
}
