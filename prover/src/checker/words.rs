//! Induction and bounded search on terms instead of bits, through the provers of goals and so the
//! SMT solvers.
//!
//! It takes the properties that cannot be flattened, and those with arithmetic on wide integers,
//! where bits hide what is plain algebra.

use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::format_smolstr;

use super::board::{Finding, Status};
use super::flatten::{Cone, Streams};
use super::portfolio::{Search, Task};
use super::turns::Turn;
use super::{End, Engine, Options, Stimulus, replay, simulate};
use crate::{Counterexample, Goal, Op, Sort, Stop, System, Term, Variable, Verdict};

pub struct Words;

/// Integers of more bits than this are wide.
const NARROW: u64 = 8;
/// The engines on bits settle most properties sooner than a solver starts.
const HEAD_START: Duration = Duration::from_millis(300);
const DEEPEST_INDUCTION: usize = 3;

impl Search for Words {
    fn run(&self, task: &Task, turn: &Turn) {
        // The solvers are processes that cannot be paused, so this engine takes no turns.
        turn.aside(|| search(task, turn.stop()));
    }
}

/// Whether the constraints were proved unable to hold at step 0.
pub fn has_no_run(system: &System, options: &Options) -> bool {
    let hypotheses = Unrolling::new(system, &Streams::new(system), &[]).run(0, true);
    let proving = crate::Options { timeout: options.timeout, solvers: options.solvers.clone() };
    crate::contradictory(&hypotheses, &proving, &options.stop)
}

fn search(task: &Task, stop: &Stop) {
    let (system, board) = (task.system, task.board);
    let is_alone = |property: usize| {
        task.options.engines == [Engine::Words] || board.read().entries[property].obstacle.is_some()
    };
    if !task.properties.iter().any(|&property| is_alone(property)) {
        if !replay::streams(system).any(is_wide) || task.options.solvers.names().is_empty() {
            return;
        }
        board.wait(HEAD_START, |_| false);
        if stop.is_stopped() {
            return;
        }
    }
    let streams = Streams::new(system);
    let cone =
        |property: usize| Cone::new(system, &streams, &system.properties[property..=property]);
    let mut properties = task.open();
    properties.retain(|&at| {
        is_alone(at)
            || replay::streams(system)
                .zip(cone(at).streams)
                .any(|(stream, inside)| inside && is_wide(stream))
    });

    // Short limits first, so that one hard goal does not use up the time of the easy ones.
    for timeout in [task.options.timeout / 16, task.options.timeout] {
        let words = Prover {
            task,
            streams: &streams,
            stop,
            options: crate::Options { timeout, solvers: task.options.solvers.clone() },
        };
        for k in 0..=DEEPEST_INDUCTION {
            let open = board.open(&properties);
            open.iter().for_each(|&property| words.attempt(&[property], k));
            let open = board.open(&properties);
            if open.len() > 1 && k > 0 {
                words.attempt(&open, k);
            }
        }
        if timeout == task.options.timeout {
            properties.retain(|&property| is_alone(property));
            for steps in DEEPEST_INDUCTION + 1.. {
                properties.retain(|&property| words.has_base(property, steps));
                if properties.is_empty() {
                    return;
                }
            }
        }
    }
}

fn is_wide(stream: &crate::Stream) -> bool {
    stream.variable.sort == Sort::Int
        && stream.range.as_ref().is_none_or(|(low, high)| (high - low).bits() > NARROW)
}

struct Prover<'a> {
    task: &'a Task<'a>,
    streams: &'a Streams,
    options: crate::Options,
    stop: &'a Stop,
}

impl Prover<'_> {
    /// Tries to prove the properties together by k-induction.
    fn attempt(&self, properties: &[usize], k: usize) {
        let (system, board) = (self.task.system, self.task.board);
        if self.stop.is_stopped() || !properties.iter().all(|&property| self.has_base(property, k))
        {
            return;
        }
        let claim =
            Term::and(properties.iter().map(|&property| system.properties[property].clone()));
        let mut unrolling = Unrolling::new(system, self.streams, std::slice::from_ref(&claim));
        let mut hypotheses = unrolling.run(k, false);
        for lemma in board.lemmas().into_iter().map(|lemma| &system.properties[lemma]) {
            if lemma.free_variables().iter().any(|variable| unrolling.has_memory(variable)) {
                hypotheses.extend((0..=k).map(|step| unrolling.at(step, lemma)));
            }
        }
        hypotheses.extend((0..k).map(|step| unrolling.at(step, &claim)));
        let goal = Goal::new(hypotheses, unrolling.at(k, &claim));
        if let Verdict::Proved { .. } = crate::prove(&goal, &self.options, self.stop) {
            board.prove(
                properties,
                Engine::Words,
                if k == 0 { Status::Tautology } else { Status::Lemma },
            );
        }
    }

    /// Whether the property is open and no run of this many steps breaks it. Reports such a run if
    /// there is one.
    fn has_base(&self, property: usize, steps: usize) -> bool {
        let (system, board) = (self.task.system, self.task.board);
        while board.is_open(property) && !self.stop.is_stopped() {
            let step = board.read().entries[property].base;
            if step >= steps {
                return true;
            }
            let claim = &system.properties[property];
            let mut unrolling = Unrolling::new(system, self.streams, std::slice::from_ref(claim));
            let goal = Goal::new(unrolling.run(step, true), unrolling.at(step, claim));
            match crate::prove(&goal, &self.options, self.stop) {
                Verdict::Proved { .. } => board.clear(&[property], step + 1, Engine::Words),
                Verdict::Refuted { counterexample, .. } => {
                    self.report(property, step + 1, counterexample);
                    break;
                }
                Verdict::Unknown { .. } => break,
            }
        }
        false
    }

    /// A counterexample leaves out the streams that do not bear on the goal, so simulation
    /// completes it.
    fn report(&self, property: usize, steps: usize, counterexample: Counterexample) {
        let system = self.task.system;
        let values: FxHashMap<_, _> = counterexample.values.into_iter().collect();
        let given = |step: usize| {
            let mut inputs: Vec<_> = replay::streams(system)
                .map(|at| values.get(&copy(&at.variable, step)).cloned())
                .collect();
            Stimulus { memories: inputs.split_off(system.inputs.len()), inputs }
        };
        let given: Vec<Stimulus> = (0..steps).map(given).collect();
        if let Ok(run) = simulate(system, &given, steps, 0, self.stop)
            && run.end == End::Complete
            && run.failures[property] == Some(steps - 1)
        {
            self.task.board.update(|state| {
                state.settle(property, Status::Failed, Engine::Words, Finding::Words(run.steps))
            });
        }
    }
}

/// Copies of the terms of a cone of influence, for successive steps.
struct Unrolling<'a> {
    system: &'a System,
    cone: Cone,
    memories: FxHashSet<&'a Variable>,
    copies: Vec<FxHashMap<Term, Term>>,
}

impl<'a> Unrolling<'a> {
    fn new(system: &'a System, streams: &Streams, roots: &[Term]) -> Unrolling<'a> {
        let cone = Cone::new(system, streams, roots);
        let memories = system.memories.iter().zip(&cone.streams[system.inputs.len()..]);
        let memories = memories
            .filter(|(_, inside)| **inside)
            .map(|(memory, _)| &memory.stream.variable)
            .collect();
        Unrolling { system, cone, memories, copies: Vec::new() }
    }

    fn has_memory(&self, variable: &Variable) -> bool {
        self.memories.contains(variable)
    }

    fn at(&mut self, step: usize, term: &Term) -> Term {
        self.copies.resize_with(self.copies.len().max(step + 1), FxHashMap::default);
        term.substitute_with(&|variable| Some(copy(variable, step).term()), &mut self.copies[step])
    }

    /// What holds of steps 0 to `last` of a run, or of any stretch of one.
    fn run(&mut self, last: usize, from_start: bool) -> Vec<Term> {
        let (system, mut facts) = (self.system, Vec::new());
        for step in 0..=last {
            for (index, stream) in replay::streams(system).enumerate() {
                if !self.cone.streams[index] {
                    continue;
                }
                let current = copy(&stream.variable, step).term();
                let definition =
                    match index.checked_sub(system.inputs.len()).map(|at| &system.memories[at]) {
                        Some(memory) if step > 0 => Some(self.at(step - 1, &memory.next)),
                        Some(memory) if from_start => {
                            memory.initial.as_ref().map(|initial| self.at(0, initial))
                        }
                        _ => None,
                    };
                facts.extend(definition.map(|definition| Term::equal(current.clone(), definition)));
                if let Some((low, high)) = stream.range.clone() {
                    facts.push(Term::member(
                        current,
                        Term::apply(Op::Interval, [Term::int(low), Term::int(high)]),
                    ));
                }
            }
            let initial = system.initial_constraints.iter().filter(|_| from_start && step == 0);
            facts.extend(
                system
                    .constraints
                    .iter()
                    .chain(initial)
                    .map(|constraint| self.at(step, constraint)),
            );
        }
        facts
    }
}

/// The step comes first, so that no two copies share a name whatever the streams are called.
fn copy(variable: &Variable, step: usize) -> Variable {
    Variable::new(format_smolstr!("{step}@{}", variable.name), variable.sort.clone())
}
