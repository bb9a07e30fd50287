//! The cone of influence of some terms, among the streams of a system.

use rustc_hash::{FxHashMap, FxHashSet};

use super::replay;
use crate::{System, Term, Variable};

/// The index of each stream, inputs first.
pub struct StreamIndices(FxHashMap<Variable, usize>);

/// The streams on which some terms or the constraints depend, at any step.
pub struct Cone {
    /// Inputs first.
    pub streams: Vec<bool>,
}

impl StreamIndices {
    /// # Panics
    /// If two streams have one name, since every engine would take them for one.
    pub fn new(system: &System) -> StreamIndices {
        let mut indices = FxHashMap::default();
        for (index, stream) in replay::streams(system).enumerate() {
            let earlier = indices.insert(stream.variable.clone(), index);
            assert!(earlier.is_none(), "two streams are named `{}`", stream.variable.name);
        }
        StreamIndices(indices)
    }

    pub fn get(&self, variable: &Variable) -> Option<usize> {
        self.0.get(variable).copied()
    }
}

impl Cone {
    pub fn new(system: &System, indices: &StreamIndices, roots: &[Term]) -> Cone {
        let mut streams = vec![false; system.inputs.len() + system.memories.len()];
        let mut pending: Vec<&Term> =
            roots.iter().chain(&system.constraints).chain(&system.initial_constraints).collect();
        let mut seen = FxHashSet::default();
        while let Some(term) = pending.pop() {
            if !seen.insert(term.digest()) {
                continue;
            }
            pending.extend(term.children());
            if let Some(index) = term.as_variable().and_then(|variable| indices.get(variable)) {
                streams[index] = true;
                if let Some(memory) =
                    index.checked_sub(system.inputs.len()).map(|at| &system.memories[at])
                {
                    pending.extend(memory.initial.iter().chain([&memory.next]));
                }
            }
        }
        Cone { streams }
    }
}
