//! The states and transitions of an ASTD at fixed set sizes, found by running its B machine on the
//! evaluator.
//!
//! The data model is not run: its variables and all constants have no value, and a guard that needs
//! one may hold.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use prover::eval::{EvalError, Evaluator};
use prover::{Op, Stop, Term, Value, Variable};
use smol_str::SmolStr;

use super::Obstacle;
use super::paths::{self, Machine, Operation, Stage};
use crate::b::printing;
use crate::{Db, SourceFile};

/// The exploration gives up after this many states, which bounds its memory.
const MOST_STATES: usize = 100_000;
/// The largest set whose members are tried one by one.
const MOST_CHOICES: usize = 100_000;
/// The evaluator's steps for one operation from one state. The time limit usually comes first.
const FUEL: u64 = 1_000_000_000;

/// State 0 is the initial one.
pub struct Graph {
    pub name: SmolStr,
    pub labels: Vec<SmolStr>,
    pub successors: Vec<BTreeSet<(Event, usize)>>,
    /// The guards that read data, by label.
    pub open_guards: BTreeSet<(SmolStr, String)>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Event {
    pub label: SmolStr,
    /// With its argument.
    pub text: String,
    /// The same, with what is left of its guard once all that reads no data is decided.
    pub guarded: String,
}

/// `size` is that of every deferred set.
pub fn explore(db: &Db, file: SourceFile, size: u32, stop: &Stop) -> Result<Graph, Obstacle> {
    let machine = paths::read(db, file)?;
    let run = |operation, state: &[Value]| outcomes(&machine, operation, state, size, stop);
    // The initialisation reads no variable, and writes them all.
    let blank = vec![Value::Bool(false); machine.variables.len()];
    let mut states: IndexSet<_> =
        run(&machine.initialisation, &blank)?.into_iter().map(|it| it.state).collect();
    let mut successors = Vec::new();
    while let Some(state) = states.get_index(successors.len()).cloned() {
        if states.len() > MOST_STATES || stop.is_stopped() {
            return Err(Obstacle::Stopped { states: states.len() });
        }
        let mut edges = BTreeSet::new();
        for operation in &machine.operations {
            for Outcome { event, state } in run(operation, &state)? {
                edges.insert((event, states.insert_full(state).0));
            }
        }
        successors.push(edges);
    }
    let labels = machine.operations.iter().map(|operation| operation.label.clone()).collect();
    Ok(Graph { labels, successors, open_guards: open_guards(&machine), name: machine.name })
}

/// An event, and the values of the variables after it.
struct Outcome {
    event: Event,
    state: Vec<Value>,
}

fn outcomes(
    machine: &Machine,
    operation: &Operation,
    state: &[Value],
    size: u32,
    stop: &Stop,
) -> Result<Vec<Outcome>, Obstacle> {
    let mut evaluator = Evaluator::new();
    evaluator.limit(FUEL, stop);
    for set in &machine.sets {
        evaluator.size(set.clone(), size);
    }
    for (variable, value) in machine.variables.iter().zip(state) {
        evaluator.assign(variable.clone(), value.clone());
    }
    let mut run = Run { evaluator, operation, variables: &machine.variables, outcomes: Vec::new() };
    for path in &operation.paths {
        run.follow(path, state.to_vec(), Vec::new())
            .map_err(|error| Obstacle::Evaluation { label: operation.label.clone(), error })?;
    }
    Ok(run.outcomes)
}

fn open_guards(machine: &Machine) -> BTreeSet<(SmolStr, String)> {
    let mut guards = BTreeSet::new();
    for operation in &machine.operations {
        for stage in operation.paths.iter().flatten() {
            let Stage::Require(condition) = stage else { continue };
            for guard in parts_reading(condition, &machine.data) {
                guards.insert((operation.label.clone(), guard));
            }
        }
    }
    guards
}

/// One operation, from one state.
struct Run<'a> {
    evaluator: Evaluator,
    operation: &'a Operation,
    variables: &'a [Variable],
    outcomes: Vec<Outcome>,
}

impl Run<'_> {
    /// `next` is the state as written so far, and `open` holds the guards that have no value.
    fn follow(
        &mut self,
        path: &[Stage],
        mut next: Vec<Value>,
        mut open: Vec<String>,
    ) -> Result<(), EvalError> {
        for (index, stage) in path.iter().enumerate() {
            match stage {
                Stage::Require(condition) => match self.evaluator.holds(condition) {
                    Ok(true) => {}
                    Err(EvalError::Unknown) => open.push(self.undecided(condition)),
                    Ok(false) => return Ok(()),
                    Err(error) => return Err(error),
                },
                Stage::Write(target, value) => {
                    let position = self
                        .variables
                        .iter()
                        .position(|it| it == target)
                        .ok_or(EvalError::Unknown)?;
                    next[position] = self.evaluator.value(value)?;
                }
                Stage::Choose(unknown, set) => {
                    let Value::Set(members) = self.evaluator.short_value(set, MOST_CHOICES)? else {
                        return Err(EvalError::TooLarge);
                    };
                    for member in members.iter() {
                        self.evaluator.assign(unknown.clone(), member.clone());
                        self.follow(&path[index + 1..], next.clone(), open.clone())?;
                    }
                    return Ok(());
                }
            }
        }
        let label = self.operation.label.clone();
        let text = match &self.operation.input {
            Some(input) => format!(
                "{label}({})",
                printing::value(&self.evaluator.value(&input.term())?, &input.sort)
            ),
            None => label.to_string(),
        };
        open.sort();
        open.dedup();
        let guarded = format!("{text} when {}", open.join(" & "));
        self.outcomes.push(Outcome { event: Event { label, text, guarded }, state: next });
        Ok(())
    }

    /// A condition that has no value, less the operands of its conjunctions and disjunctions that
    /// have one.
    fn undecided(&mut self, condition: &Term) -> String {
        let Some((op @ (Op::And | Op::Or), operands)) = condition.as_apply() else {
            return printing::term(condition);
        };
        let open: Vec<&Term> =
            operands.iter().filter(|operand| self.evaluator.holds(operand).is_err()).collect();
        match &open.into_iter().map(|operand| self.undecided(operand)).collect::<Vec<_>>()[..] {
            [only] => only.clone(),
            several => format!("({})", several.join(if *op == Op::And { " & " } else { " or " })),
        }
    }
}

/// The operands of conjunctions and disjunctions that read data, in B.
fn parts_reading(condition: &Term, data: &IndexSet<Variable>) -> Vec<String> {
    match condition.as_apply() {
        Some((Op::And | Op::Or, operands)) => {
            operands.iter().flat_map(|operand| parts_reading(operand, data)).collect()
        }
        _ if data.iter().any(|datum| condition.mentions(datum)) => vec![printing::term(condition)],
        _ => Vec::new(),
    }
}
