//! Bounded model checking: one incremental solver, one more step at a time, so the first failing
//! run is a shortest.

use rustc_hash::FxHashMap;

use super::Engine;
use super::circuit::{Latch, Witness};
use super::network::Network;
use super::portfolio::{MEMORY_LIMIT, Search, Task};
use super::turns::Turn;
use crate::aig::Lit;

pub struct Bmc;

/// Conflicts for a first attempt. The limit doubles at each retry, so a hard property cannot hold
/// up its fellows.
const FIRST_EFFORT: i32 = 4000;

impl Search for Bmc {
    fn run(&self, task: &Task, turn: &Turn) {
        let roots: Vec<Lit> =
            task.open().iter().map(|&property| task.circuit.bad[property]).collect();
        let network = Network::new(task.circuit, &roots);
        let mut steps = Steps::new(task, &network, turn);
        for step in 0.. {
            let mut open = task.open();
            if open.is_empty() || steps.footprint > MEMORY_LIMIT {
                return;
            }
            steps.extend();
            // Where IC3 is ahead, this search only repeats what is known, so the other engines come
            // first.
            let is_behind =
                open.iter().all(|&property| task.board.read().entries[property].depth > step + 1);
            turn.weigh(if is_behind { 0.3 } else { 1.0 });
            open.retain(|&property| task.board.read().entries[property].base <= step);
            let (mut groups, mut effort) = (vec![open], FIRST_EFFORT);
            while !groups.is_empty() {
                if turn.is_over() {
                    return;
                }
                let undecided = groups.iter().flat_map(|group| steps.examine(step, group, effort));
                groups = undecided.map(|property| vec![property]).collect();
                effort = effort.saturating_mul(2);
            }
        }
    }
}

/// Copies of the network's clauses for the steps from the start, made on demand and simplified by
/// what is constant.
struct Steps<'a> {
    task: &'a Task<'a>,
    network: &'a Network,
    /// By variable.
    latches: Vec<Option<Latch>>,
    solver: cadical::Solver<Turn>,
    /// For each step, the solver's literal for each variable, or 0.
    copies: Vec<Vec<i32>>,
    /// The output of each gate made so far, by its clauses.
    known: FxHashMap<Box<[i32]>, i32>,
    variables: i32,
    /// A rough count of the bytes in use.
    footprint: usize,
}

const TRUE: i32 = 1;
/// Stands for a gate's output while its clauses are simplified.
const OUTPUT: i32 = i32::MAX;

impl cadical::Callbacks for Turn {
    fn terminate(&mut self) -> bool {
        self.is_over()
    }
}

impl<'a> Steps<'a> {
    fn new(task: &'a Task<'a>, network: &'a Network, turn: &Turn) -> Steps<'a> {
        let mut solver = cadical::Solver::new();
        solver.set_callbacks(Some(turn.clone()));
        solver.add_clause([TRUE]);
        let mut latches = vec![None; network.gates.len()];
        network.latches.iter().for_each(|&(_, latch)| latches[latch.current.node()] = Some(latch));
        let (copies, known) = Default::default();
        Steps { task, network, latches, solver, copies, known, variables: TRUE, footprint: 0 }
    }

    /// Adds a step, within the constraints.
    fn extend(&mut self) {
        let step = self.copies.len();
        self.copies.push(vec![0; self.latches.len()]);
        self.copies[step][0] = -TRUE;
        self.footprint += size_of_val(&self.copies[step][..]) + 64;
        for &constraint in &self.task.circuit.constraints {
            let copy = self.at(step, self.network.literal(constraint));
            self.solver.add_clause([copy]);
        }
    }

    /// Decides which of the properties can fail at this step, and returns those for which the
    /// effort was too small.
    fn examine(&mut self, step: usize, group: &[usize], effort: i32) -> Vec<usize> {
        let Task { board, circuit, .. } = *self.task;
        loop {
            let open = board.open(group);
            let bad: Vec<i32> = open
                .iter()
                .map(|&at| self.at(step, self.network.literal(circuit.bad[at])))
                .collect();
            let possible: Vec<i32> = bad.iter().copied().filter(|&bad| bad != -TRUE).collect();
            match self.can_hold_any(&possible, effort) {
                None => return open,
                Some(false) => {
                    possible.into_iter().for_each(|bad| self.solver.add_clause([-bad]));
                    board.clear(&open, step + 1, Engine::Bmc);
                    return Vec::new();
                }
                Some(true) => {
                    let witness = self.witness();
                    for (&property, _) in open.iter().zip(bad).filter(|&(_, bad)| self.is_true(bad))
                    {
                        board.falsify(property, Engine::Bmc, witness.clone());
                    }
                }
            }
        }
    }

    fn can_hold_any(&mut self, literals: &[i32], effort: i32) -> Option<bool> {
        let any = match *literals {
            [] => return Some(false),
            [only] => only,
            _ => {
                let any = self.fresh();
                self.solver.add_clause(literals.iter().copied().chain([-any]));
                any
            }
        };
        self.solver.set_limit("conflicts", effort).ok()?;
        self.solver.solve_with([any])
    }

    fn witness(&self) -> Witness {
        let circuit = self.task.circuit;
        let value = |copies: &[i32], leaf: Lit| {
            Some(copies[leaf.node()]).filter(|&copy| copy != 0).map(|copy| self.is_true(copy))
        };
        let mut latches: Vec<bool> =
            circuit.latches.iter().map(|latch| latch.initial == Some(true)).collect();
        for &(index, latch) in &self.network.latches {
            latches[index] = value(&self.copies[0], latch.current).unwrap_or(latches[index]);
        }
        let inputs = self.copies.iter().map(|copies| {
            let mut values = vec![false; circuit.inputs.len()];
            self.network
                .inputs
                .iter()
                .for_each(|&(index, input)| values[index] = value(copies, input) == Some(true));
            values
        });
        Witness { latches, inputs: inputs.collect() }
    }

    fn is_true(&self, literal: i32) -> bool {
        (self.solver.value(literal.abs()) == Some(true)) == (literal > 0)
    }

    /// The solver's literal for one of the network's at a step.
    fn at(&mut self, step: usize, literal: Lit) -> i32 {
        let mut pending = vec![(step, literal.node())];
        while let Some(&(step, variable)) = pending.last() {
            if self.copies[step][variable] != 0 {
                pending.pop();
                continue;
            }
            let (gate, latch, before) =
                (&self.network.gates[variable], self.latches[variable], pending.len());
            let operands = gate.operands.iter().map(|&operand| (step, operand as usize));
            let earlier = latch.filter(|_| step > 0).map(|latch| (step - 1, latch.next.node()));
            pending.extend(
                operands
                    .chain(earlier)
                    .filter(|&(step, variable)| self.copies[step][variable] == 0),
            );
            if pending.len() == before {
                self.copies[step][variable] = match latch {
                    Some(latch) if step > 0 => self.copy(step - 1, latch.next),
                    Some(Latch { initial: Some(value), .. }) => self.copy(0, Lit::constant(value)),
                    _ if gate.clauses.is_empty() => self.fresh(),
                    _ => self.gate(step, variable),
                };
            }
        }
        self.copy(step, literal)
    }

    /// The output of a gate whose operands have their copies. It is no new variable if it need not
    /// be.
    fn gate(&mut self, step: usize, variable: usize) -> i32 {
        // The clauses, each ended by 0. Every clause of a gate has its output, which comes first.
        let mut clauses: Vec<i32> = Vec::new();
        for clause in &self.network.gates[variable].clauses {
            let start = clauses.len();
            clauses.push(if clause.contains(&Lit::new(variable, true)) { -OUTPUT } else { OUTPUT });
            let satisfied =
                clause.iter().filter(|literal| literal.node() != variable).any(|&literal| {
                    let copy = self.copy(step, literal);
                    if copy != -TRUE && !clauses[start..].contains(&copy) {
                        clauses.push(copy);
                    }
                    copy == TRUE || clauses[start..].contains(&-copy)
                });
            match clauses[start..] {
                _ if satisfied => clauses.truncate(start),
                [output] => return output.signum() * TRUE,
                _ => clauses.push(0),
            }
        }
        if let [output, operand, 0, opposite, negated, 0] = clauses[..]
            && (output, operand) == (-opposite, -negated)
        {
            return -output.signum() * operand;
        }
        if let Some(&known) = self.known.get(&clauses[..]) {
            return known;
        }
        let output = self.fresh();
        for clause in clauses.split(|&literal| literal == 0).filter(|clause| !clause.is_empty()) {
            self.solver
                .add_clause(clause[1..].iter().copied().chain([clause[0].signum() * output]));
        }
        self.footprint += clauses.len() * 32;
        self.known.insert(clauses.into(), output);
        output
    }

    fn copy(&self, step: usize, literal: Lit) -> i32 {
        let copy = self.copies[step][literal.node()];
        if literal.is_negated() { -copy } else { copy }
    }

    fn fresh(&mut self) -> i32 {
        self.footprint += 200;
        self.variables += 1;
        self.variables
    }
}
