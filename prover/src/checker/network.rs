//! The part of a circuit that an engine works on, renumbered densely and written as clauses.
//!
//! Trees of conjunctions become one gate and multiplexers another, and a gate is then resolved into
//! its readers where that adds no clause. Each gate keeps its own clauses and operands, so that any
//! cone can be solved alone.

use super::circuit::{Circuit, Latch};
use crate::aig::{Choice, Lit, Node};

pub struct Network {
    /// By variable. Variable 0 is the constant; leaves have no clauses.
    pub gates: Vec<Gate>,
    /// The circuit's index for each latch, with the latch in the network's own literals.
    pub latches: Vec<(usize, Latch)>,
    pub inputs: Vec<(usize, Lit)>,
    /// The network's variable for each node of the circuit that has one.
    variables: Vec<u32>,
}

#[derive(Clone, Default)]
pub struct Gate {
    pub clauses: Vec<Vec<Lit>>,
    pub operands: Vec<u32>,
}

/// Longer clauses and larger gates propagate and learn worse than the variables that they would
/// save.
const LONGEST_CLAUSE: usize = 12;
/// The same, for the clauses of one gate.
const MOST_CLAUSES: usize = 16;
/// A gate with more readers keeps its variable.
const MOST_READERS: usize = 3;

impl Network {
    /// The cone of influence of the roots and the constraints.
    pub fn new(circuit: &Circuit, roots: &[Lit]) -> Network {
        let cone = circuit.cone(roots.iter().copied());
        let latches =
            || circuit.latches.iter().enumerate().filter(|(_, latch)| cone[latch.current.node()]);
        let mut kept = vec![false; cone.len()];
        kept[0] = true;
        for root in
            roots.iter().chain(&circuit.constraints).chain(latches().map(|(_, latch)| &latch.next))
        {
            kept[root.node()] = true;
        }
        let mut gates = gates(circuit, &cone, &kept);
        eliminate(&mut gates, &kept);

        let mut network = Network {
            gates: vec![],
            latches: vec![],
            inputs: vec![],
            variables: vec![0; cone.len()],
        };
        for (node, gate) in gates.into_iter().enumerate() {
            let Some(clauses) = gate else { continue };
            let variable = network.gates.len() as u32;
            network.variables[node] = variable;
            let rename = |clause: &Vec<Lit>| {
                clause.iter().map(|&literal| network.literal(literal)).collect()
            };
            let clauses: Vec<Vec<Lit>> = clauses.iter().map(rename).collect();
            let mut operands: Vec<u32> =
                clauses.iter().flatten().map(|literal| literal.node() as u32).collect();
            operands.sort_unstable();
            operands.dedup();
            operands.retain(|&operand| operand != variable);
            network.gates.push(Gate { clauses, operands });
        }
        for (index, latch) in latches() {
            let (current, next) = (network.literal(latch.current), network.literal(latch.next));
            network.latches.push((index, Latch { current, next, ..*latch }));
        }
        for (index, &input) in
            circuit.inputs.iter().enumerate().filter(|(_, input)| cone[input.node()])
        {
            network.inputs.push((index, network.literal(input)));
        }
        network
    }

    /// The network's literal for a root, a constraint or a leaf.
    pub fn literal(&self, literal: Lit) -> Lit {
        Lit::new(self.variables[literal.node()] as usize, literal.is_negated())
    }
}

type Clauses = Vec<Vec<Lit>>;

/// The clauses of each node that needs a variable.
fn gates(circuit: &Circuit, cone: &[bool], kept: &[bool]) -> Vec<Option<Clauses>> {
    let aig = &circuit.aig;
    let mut readers: Vec<u32> = kept.iter().map(|&kept| 2 * u32::from(kept)).collect();
    for (node, _) in cone.iter().enumerate().filter(|(_, inside)| **inside) {
        if let Node::And(left, right) = aig.nodes()[node] {
            readers[left.node()] += 1;
            readers[right.node()] += 1;
        }
    }
    let mut needed = kept.to_vec();
    let mut gates = vec![None; cone.len()];
    for node in (0..cone.len()).rev() {
        let out = Lit::new(node, false);
        let Node::And(left, right) = aig.nodes()[node] else {
            gates[node] = (cone[node] || node == 0).then(Vec::new);
            continue;
        };
        if !needed[node] {
            continue;
        }
        let clauses: Clauses = if let Some(Choice { condition, then, otherwise }) =
            aig.negated_choice(node)
        {
            let branches = [(!condition, then), (condition, otherwise)].into_iter();
            branches
                .flat_map(|(guard, branch)| [vec![guard, !branch, !out], vec![guard, branch, out]])
                .collect()
        } else {
            let (mut operands, mut pending) = (Vec::new(), vec![left, right]);
            while let Some(operand) = pending.pop() {
                let private = !operand.is_negated() && readers[operand.node()] == 1;
                match aig.node(operand) {
                    Node::And(a, b) if private && aig.negated_choice(operand.node()).is_none() => {
                        pending.extend([a, b])
                    }
                    _ => operands.push(operand),
                }
            }
            let all = operands.iter().map(|&operand| !operand).chain([out]).collect();
            operands.iter().map(|&operand| vec![operand, !out]).chain([all]).collect()
        };
        for literal in clauses.iter().flatten() {
            needed[literal.node()] = true;
        }
        gates[node] = Some(clauses.into_iter().filter_map(normalised).collect());
    }
    gates
}

/// Resolves away each gate with few readers, where that makes no more clauses than there were.
fn eliminate(gates: &mut [Option<Clauses>], kept: &[bool]) {
    let mut readers: Vec<Vec<usize>> = vec![Vec::new(); gates.len()];
    let note = |readers: &mut Vec<Vec<usize>>, reader: usize, clauses: &Clauses| {
        for literal in clauses.iter().flatten().filter(|literal| literal.node() != reader) {
            let list = &mut readers[literal.node()];
            if list.last() != Some(&reader) {
                list.push(reader);
            }
        }
    };
    for (node, clauses) in gates.iter().enumerate() {
        if let Some(clauses) = clauses {
            note(&mut readers, node, clauses);
        }
    }
    // Readers come later than what they read, so going upwards leaves the lists of later gates
    // exact.
    for node in 0..gates.len() {
        let Some(own) = gates[node].as_ref().filter(|own| !own.is_empty() && !kept[node]) else {
            continue;
        };
        if readers[node].len() > MOST_READERS {
            continue;
        }
        let before: usize = own.len()
            + readers[node].iter().flat_map(|&at| &gates[at]).map(Vec::len).sum::<usize>();
        let resolved =
            |&reader: &usize| Some((reader, resolve(gates[reader].as_ref()?, own, node)?));
        let Some(after) = readers[node].iter().map(resolved).collect::<Option<Vec<_>>>() else {
            continue;
        };
        if after.iter().map(|(_, clauses)| clauses.len()).sum::<usize>() <= before {
            gates[node] = None;
            for (reader, clauses) in after {
                gates[reader] = Some(clauses);
            }
        }
    }
}

/// The reader's clauses with the node replaced by its definition; `None` if they would grow too
/// large.
fn resolve(reader: &Clauses, definition: &Clauses, node: usize) -> Option<Clauses> {
    if reader.len() > MOST_CLAUSES || definition.len() > MOST_CLAUSES {
        return None;
    }
    let mut all = Clauses::new();
    for clause in reader {
        let Some(&pivot) = clause.iter().find(|literal| literal.node() == node) else {
            all.push(clause.clone());
            continue;
        };
        all.extend(definition.iter().filter(|other| other.contains(&!pivot)).filter_map(|other| {
            normalised(
                clause
                    .iter()
                    .chain(other)
                    .copied()
                    .filter(|literal| literal.node() != node)
                    .collect(),
            )
        }));
    }
    all.sort_by_key(Vec::len);
    let mut kept = Clauses::new();
    for clause in all {
        if !kept.iter().any(|shorter| shorter.iter().all(|literal| clause.contains(literal))) {
            kept.push(clause);
        }
    }
    (kept.len() <= MOST_CLAUSES
        && kept.iter().all(|clause| (2..=LONGEST_CLAUSE).contains(&clause.len())))
    .then_some(kept)
}

/// Sorted and without repeats; `None` for a tautology.
fn normalised(mut clause: Vec<Lit>) -> Option<Vec<Lit>> {
    clause.sort_unstable();
    clause.dedup();
    (!clause.windows(2).any(|pair| pair[0] == !pair[1])).then_some(clause)
}
