//! The scalars of a flattened HLL model, by the paths that a [`super::trace_map::TraceMap`] uses.

use std::cell::RefCell;

use num_traits::ToPrimitive;
use prover::eval::Evaluator;
use prover::{Step, System, Term, Value};
use rustc_hash::FxHashMap;

use super::observed::Reader;
use crate::hll::Design;

pub struct Cells<'a> {
    system: &'a System,
    streams: FxHashMap<&'a str, FxHashMap<Vec<i128>, &'a Term>>,
}

impl<'a> Cells<'a> {
    pub fn new(design: &'a Design) -> Cells<'a> {
        let number =
            |index: &Term| index.as_bool().map(i128::from).or_else(|| index.as_int()?.to_i128());
        let streams = design.streams.iter().map(|stream| {
            let leaves = stream.leaves.iter().filter_map(|leaf| {
                Some((leaf.indices.iter().map(number).collect::<Option<_>>()?, &leaf.value))
            });
            (stream.path.as_str(), leaves.collect())
        });
        Cells { system: &design.system, streams: streams.collect() }
    }

    pub fn term(&self, path: &str, arguments: &[i128]) -> Option<Term> {
        Some((*self.streams.get(path.strip_prefix("::").unwrap_or(path))?.get(arguments)?).clone())
    }

    /// Gives `work` the values of the streams at one step of a run.
    pub fn at<T>(&self, step: &Step, work: impl FnOnce(Reader) -> T) -> T {
        let mut evaluator = Evaluator::new();
        let streams = self
            .system
            .inputs
            .iter()
            .chain(self.system.memories.iter().map(|memory| &memory.stream));
        for (stream, value) in streams.zip(step.inputs.iter().chain(&step.memories)) {
            evaluator.assign(stream.variable.clone(), value.clone());
        }
        let evaluator = RefCell::new(evaluator);
        work(&|path, arguments| -> Option<Value> {
            evaluator.borrow_mut().value(&self.term(path, arguments)?).ok()
        })
    }
}
