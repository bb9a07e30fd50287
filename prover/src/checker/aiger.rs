//! Writes the flattened model as binary AIGER 1.9, for other model checkers.

use super::circuit::Circuit;
use super::flatten::{Flattened, NoCircuit};
use crate::aig::{Aig, Lit, Node};
use crate::{Stop, System};

/// The system with one bad-state literal for each property, in order, and its constraints. Every
/// latch starts at 0.
pub fn aiger(system: &System) -> Result<Vec<u8>, NoCircuit> {
    let flattened = Flattened::new(system, &system.properties, &Stop::default());
    match flattened.obstacles.into_iter().flatten().next() {
        Some(obstacle) => Err(obstacle),
        None => Ok(encode(&flattened.circuit)),
    }
}

fn encode(circuit: &Circuit) -> Vec<u8> {
    let cone = circuit.cone(circuit.bad.iter().copied());
    let latches: Vec<_> =
        circuit.latches.iter().filter(|latch| cone[latch.current.node()]).collect();

    // AIGER numbers the inputs first, then the latches, then the gates, so the graph is built again
    // in that order.
    let (mut aig, mut copies) = (Aig::new(), vec![Lit::FALSE; cone.len()]);
    for input in circuit.inputs.iter().filter(|input| cone[input.node()]) {
        copies[input.node()] = aig.input();
    }
    let seeds: Vec<Option<Lit>> =
        latches.iter().map(|latch| latch.initial.is_none().then(|| aig.input())).collect();
    let inputs = aig.nodes().len() - 1;
    let stored: Vec<Lit> =
        latches.iter().map(|latch| aig.input().negate_if(latch.initial == Some(true))).collect();
    // Not every reader takes a latch without an initial value, so such a latch reads an input at
    // step 0.
    let started = seeds.iter().any(Option::is_some).then(|| aig.input());
    let leaves = aig.nodes().len() - 1;
    for ((latch, &stored), seed) in latches.iter().zip(&stored).zip(seeds) {
        copies[latch.current.node()] =
            started.zip(seed).map_or(stored, |(started, seed)| aig.ite(started, stored, seed));
    }
    let copy =
        |copies: &[Lit], literal: Lit| copies[literal.node()].negate_if(literal.is_negated());
    for (index, node) in circuit.aig.nodes().iter().enumerate() {
        if let (true, Node::And(left, right)) = (cone[index], *node) {
            copies[index] = aig.and(copy(&copies, left), copy(&copies, right));
        }
    }

    let (last, bad, constraints) =
        (aig.nodes().len() - 1, circuit.bad.len(), circuit.constraints.len());
    let mut text = format!(
        "aig {last} {inputs} {} 0 {} {bad} {constraints}\n",
        leaves - inputs,
        last - leaves
    );
    let next = latches
        .iter()
        .map(|latch| copy(&copies, latch.next).negate_if(latch.initial == Some(true)));
    let claims =
        circuit.bad.iter().chain(&circuit.constraints).map(|&literal| copy(&copies, literal));
    for literal in next.chain(started.map(|_| Lit::TRUE)).chain(claims) {
        text += &format!("{}\n", literal.0);
    }
    let mut bytes = text.into_bytes();
    write_gates(&aig, &mut bytes);
    bytes
}

/// Each gate is two differences between literals, seven bits to a byte.
fn write_gates(aig: &Aig, bytes: &mut Vec<u8>) {
    for (index, node) in aig.nodes().iter().enumerate() {
        if let Node::And(left, right) = *node {
            let (low, high) = (left.min(right).0, left.max(right).0);
            for mut delta in [Lit::new(index, false).0 - high, high - low] {
                while delta >= 0x80 {
                    bytes.push(delta as u8 | 0x80);
                    delta >>= 7;
                }
                bytes.push(delta as u8);
            }
        }
    }
}
