//! What each statement of the B writes in one cycle of a counterexample.
//!
//! The checked design has only the streams that a table needs. So the translation is flattened
//! again with those of its assignments, when a cycle is first asked for, and is given the inputs
//! and memories that the run has there.

use std::cell::RefCell;
use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use num_bigint::BigInt;
use prover::eval::Evaluator;
use prover::{Sort, Step, Stop, Value, Variable};
use rustc_hash::FxHashSet;

use super::Cell;
use crate::b::ir::Span;
use crate::hll::{Design, Model};
use crate::translate::{Assignments, Cells, Observed};

/// A run of the model of a B root. It is equal only to its own copies.
#[derive(Clone)]
pub struct CodeRun(Arc<Run>);

struct Run {
    assignments: Arc<Assignments>,
    /// The inputs and then the memories of the design that was checked.
    variables: Vec<Variable>,
    steps: Vec<Step>,
    /// With the streams of the assignments, unless it is too large.
    design: OnceLock<Option<Design>>,
}

/// One value that a statement writes.
#[derive(Clone, Debug)]
pub struct Written {
    /// Its file is one of the database that the model came from.
    pub statement: Span,
    pub path: PathBuf,
    /// Such as `speed` or `table(3)`.
    pub target: String,
    pub value: Cell,
}

impl CodeRun {
    pub(super) fn new(assignments: Arc<Assignments>, design: &Design, steps: &[Step]) -> CodeRun {
        let memories = design.system.memories.iter().map(|memory| &memory.stream);
        let streams = design.system.inputs.iter().chain(memories);
        let variables = streams.map(|stream| stream.variable.clone()).collect();
        let (steps, design) = (steps.to_vec(), OnceLock::new());
        CodeRun(Arc::new(Run { assignments, variables, steps, design }))
    }

    /// The files whose statements may run in a cycle.
    pub fn paths(&self) -> FxHashSet<PathBuf> {
        self.0.assignments.all().iter().map(|assignment| assignment.path.clone()).collect()
    }

    /// What is written in a cycle, in order. `None` if the run has no such cycle, or the model is
    /// too large. The first call is slow.
    pub fn written(&self, cycle: usize) -> Option<Vec<Written>> {
        let Run { assignments, variables, steps, design } = &*self.0;
        let step = steps.get(cycle)?;
        let design = design.get_or_init(|| flatten(assignments)).as_ref()?;

        // An input that the checked design lacks bears on nothing in it, so any value completes the
        // run. A memory that it lacks has a past, and stays unknown.
        let mut evaluator = Evaluator::new();
        let known: FxHashSet<&Variable> = variables.iter().collect();
        for input in design.system.inputs.iter().filter(|input| !known.contains(&input.variable)) {
            let value = match (&input.variable.sort, &input.range) {
                (Sort::Bool, _) => Value::Bool(false),
                (_, Some((low, high))) => Value::Int(BigInt::ZERO.clamp(low.clone(), high.clone())),
                _ => continue,
            };
            evaluator.assign(input.variable.clone(), value);
        }
        for (variable, value) in variables.iter().zip(step.inputs.iter().chain(&step.memories)) {
            evaluator.assign(variable.clone(), value.clone());
        }
        let (cells, evaluator) = (Cells::new(design), RefCell::new(evaluator));
        let read = |path: &str, arguments: &[i128]| {
            evaluator.borrow_mut().value(&cells.term(path, arguments)?).ok()
        };
        let cell = |observed: &Option<Observed>| {
            observed.as_ref().map_or(Cell::Unreadable, |own| Cell::of_observed(own, &read))
        };

        let mut written = Vec::new();
        for assignment in assignments.made(&read) {
            let mut target = assignment.name.to_string();
            for index in &assignment.indices {
                target += &format!("({})", cell(index));
            }
            let (statement, path) = (assignment.statement, assignment.path.clone());
            written.push(Written { statement, path, target, value: cell(&assignment.value) });
        }
        Some(written)
    }
}

fn flatten(assignments: &Assignments) -> Option<Design> {
    let paths: FxHashSet<&str> =
        assignments.paths().map(|path| path.trim_start_matches(':')).collect();
    let model = Model::new(&[&assignments.text]);
    model.elaborate_only(&|path| paths.contains(path), &Stop::default()).ok()
}

impl PartialEq for CodeRun {
    fn eq(&self, other: &CodeRun) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for CodeRun {}

impl fmt::Debug for CodeRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CodeRun").field("steps", &self.0.steps).finish_non_exhaustive()
    }
}
