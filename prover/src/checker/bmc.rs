//! Bounded model checking: one incremental solver, one more step at a time, so the first failing
//! run is a shortest.

use rustc_hash::FxHashMap;

use super::Engine;
use super::circuit::{Latch, Witness};
use super::engine::{MEMORY_LIMIT, Search, Task};
use super::network::Network;
use super::scheduler::Turn;
use crate::aig::Lit;

pub struct Bmc;

/// Conflicts for a first attempt. The limit doubles at each retry, so a hard property cannot hold
/// up the others.
const FIRST_CONFLICTS: i32 = 4000;
/// Its weight where IC3 is ahead, since it then only repeats what is known.
const WEIGHT_WHEN_BEHIND: f64 = 0.3;

impl Search for Bmc {
    fn run(&self, task: &Task, turn: &Turn) {
        let roots: Vec<Lit> =
            task.open().iter().map(|&property| task.circuit.bad[property]).collect();
        let network = Network::new(task.circuit, &roots);
        let mut unrolling = ClauseUnrolling::new(task, &network, turn);
        for step in 0.. {
            let mut open = task.open();
            if open.is_empty() || unrolling.footprint > MEMORY_LIMIT {
                return;
            }
            tracing::trace!(step, open = open.len(), "unrolling");
            unrolling.extend();
            let is_behind =
                open.iter().all(|&property| task.table.lock().entries[property].depth > step + 1);
            turn.set_weight(if is_behind { WEIGHT_WHEN_BEHIND } else { 1.0 });
            open.retain(|&property| task.table.lock().entries[property].base_depth <= step);
            let (mut groups, mut conflicts) = (vec![open], FIRST_CONFLICTS);
            while !groups.is_empty() {
                if turn.is_over() {
                    return;
                }
                let undecided =
                    groups.iter().flat_map(|group| unrolling.check_step(step, group, conflicts));
                groups = undecided.map(|property| vec![property]).collect();
                conflicts = conflicts.saturating_mul(2);
            }
        }
    }
}

/// Copies of the network's clauses for the steps from the start, made on demand and simplified by
/// what is constant.
struct ClauseUnrolling<'a> {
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

/// The solver's literal that is always true.
const TRUE: i32 = 1;
/// Stands for a gate's output while its clauses are simplified.
const OUTPUT: i32 = i32::MAX;

impl cadical::Callbacks for Turn {
    fn terminate(&mut self) -> bool {
        self.is_over()
    }
}

impl<'a> ClauseUnrolling<'a> {
    fn new(task: &'a Task<'a>, network: &'a Network, turn: &Turn) -> ClauseUnrolling<'a> {
        let mut solver = cadical::Solver::new();
        solver.set_callbacks(Some(turn.clone()));
        solver.add_clause([TRUE]);
        let mut latches = vec![None; network.gates.len()];
        for &(_, latch) in &network.latches {
            latches[latch.current.node()] = Some(latch);
        }
        let (copies, known) = Default::default();
        ClauseUnrolling {
            task,
            network,
            latches,
            solver,
            copies,
            known,
            variables: TRUE,
            footprint: 0,
        }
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
    /// conflicts were too few.
    fn check_step(&mut self, step: usize, group: &[usize], conflicts: i32) -> Vec<usize> {
        let Task { table, circuit, .. } = *self.task;
        loop {
            let open = table.open(group);
            let bad: Vec<i32> = open
                .iter()
                .map(|&at| self.at(step, self.network.literal(circuit.bad[at])))
                .collect();
            let possible: Vec<i32> = bad.iter().copied().filter(|&bad| bad != -TRUE).collect();
            match self.can_hold_any(&possible, conflicts) {
                None => return open,
                Some(false) => {
                    for bad in possible {
                        self.solver.add_clause([-bad]);
                    }
                    table.record_depth(&open, step + 1, Engine::Bmc);
                    return Vec::new();
                }
                Some(true) => {
                    let witness = self.witness();
                    for (&property, _) in open.iter().zip(bad).filter(|&(_, bad)| self.is_true(bad))
                    {
                        table.record_failure(property, Engine::Bmc, witness.clone());
                    }
                }
            }
        }
    }

    fn can_hold_any(&mut self, literals: &[i32], conflicts: i32) -> Option<bool> {
        let any = match *literals {
            [] => return Some(false),
            [only] => only,
            _ => {
                let any = self.fresh();
                self.solver.add_clause(literals.iter().copied().chain([-any]));
                any
            }
        };
        self.solver.set_limit("conflicts", conflicts).ok()?;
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
            for &(index, input) in &self.network.inputs {
                values[index] = value(copies, input) == Some(true);
            }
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
