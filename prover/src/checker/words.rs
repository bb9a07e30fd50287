//! Induction and bounded search on terms instead of bits, through the provers of goals and so the
//! SMT solvers.
//!
//! It takes the properties that cannot be flattened, and those with arithmetic on wide integers,
//! where bits hide what is plain algebra.

use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::format_smolstr;

use super::cone::{Cone, StreamIndices};
use super::engine::{Search, Task};
use super::property_table::{Evidence, Finding, Status};
use super::scheduler::Turn;
use super::unroll::Start;
use super::{End, Engine, Options, Stimulus, replay, simulate};
use crate::{Counterexample, Goal, Op, Sort, Stop, System, Term, Variable, Verdict};

pub struct Words;

/// Integers of more bits than this are wide.
const MOST_NARROW_BITS: u64 = 8;
/// The engines on bits settle most properties sooner than a solver starts.
const HEAD_START: Duration = Duration::from_millis(300);
/// The greatest k that is tried. Beyond it, only the bounded search goes on.
const DEEPEST_INDUCTION: usize = 3;

impl Search for Words {
    fn run(&self, task: &Task, turn: &Turn) {
        // The solvers are processes that cannot be paused, so this engine takes no turns.
        turn.yield_during(|| search(task, turn.stop()));
    }
}

/// Whether the constraints were proved unable to hold at step 0.
pub fn has_no_run(system: &System, options: &Options) -> bool {
    let hypotheses =
        TermUnrolling::new(system, &StreamIndices::new(system), &[]).run(0, Start::Initial);
    let proving = crate::Options { timeout: options.timeout, solvers: options.solvers.clone() };
    crate::contradictory(&hypotheses, &proving, &options.stop)
}

fn search(task: &Task, stop: &Stop) {
    let (system, table) = (task.system, task.table);
    // Whether no other engine can take the property.
    let is_only_engine = |property: usize| {
        task.options.engines == [Engine::Words] || table.lock().entries[property].obstacle.is_some()
    };
    if !task.properties.iter().any(|&property| is_only_engine(property)) {
        if !replay::streams(system).any(is_wide) || task.options.solvers.names().is_empty() {
            return;
        }
        table.wait(HEAD_START, |_| false);
        if stop.is_stopped() {
            return;
        }
    }
    let streams = StreamIndices::new(system);
    let cone =
        |property: usize| Cone::new(system, &streams, &system.properties[property..=property]);
    let mut properties = task.open();
    properties.retain(|&at| {
        is_only_engine(at)
            || replay::streams(system)
                .zip(cone(at).streams)
                .any(|(stream, inside)| inside && is_wide(stream))
    });

    // Short limits first, so that one hard goal does not use up the time of the easy ones.
    for timeout in [task.options.timeout / 16, task.options.timeout] {
        let words = WordInduction {
            task,
            streams: &streams,
            stop,
            options: crate::Options { timeout, solvers: task.options.solvers.clone() },
        };
        for k in 0..=DEEPEST_INDUCTION {
            let open = table.open(&properties);
            for &property in &open {
                words.attempt(&[property], k);
            }
            let open = table.open(&properties);
            if open.len() > 1 && k > 0 {
                words.attempt(&open, k);
            }
        }
        if timeout == task.options.timeout {
            properties.retain(|&property| is_only_engine(property));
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
        && stream.range.as_ref().is_none_or(|(low, high)| (high - low).bits() > MOST_NARROW_BITS)
}

struct WordInduction<'a> {
    task: &'a Task<'a>,
    streams: &'a StreamIndices,
    options: crate::Options,
    stop: &'a Stop,
}

impl WordInduction<'_> {
    /// Tries to prove the properties together by k-induction.
    fn attempt(&self, properties: &[usize], k: usize) {
        let (system, table) = (self.task.system, self.task.table);
        if self.stop.is_stopped() || !properties.iter().all(|&property| self.has_base(property, k))
        {
            return;
        }
        let _span = tracing::debug_span!("inductive_step", ?properties, k).entered();
        let claim =
            Term::and(properties.iter().map(|&property| system.properties[property].clone()));
        let mut unrolling = TermUnrolling::new(system, self.streams, std::slice::from_ref(&claim));
        let mut hypotheses = unrolling.run(k, Start::Anywhere);
        for lemma in table.lemmas().into_iter().map(|lemma| &system.properties[lemma]) {
            if lemma.free_variables().iter().any(|variable| unrolling.has_memory(variable)) {
                hypotheses.extend((0..=k).map(|step| unrolling.at(step, lemma)));
            }
        }
        hypotheses.extend((0..k).map(|step| unrolling.at(step, &claim)));
        let goal = Goal::new(hypotheses, unrolling.at(k, &claim));
        if let Verdict::Proved { .. } = crate::prove(&goal, &self.options, self.stop) {
            table.record_proof(
                properties,
                Engine::Words,
                if k == 0 { Status::Tautology } else { Status::Lemma },
            );
        }
    }

    /// Whether the property is open and no run of this many steps breaks it. Reports such a run if
    /// there is one.
    fn has_base(&self, property: usize, steps: usize) -> bool {
        let (system, table) = (self.task.system, self.task.table);
        while table.is_open(property) && !self.stop.is_stopped() {
            let step = table.lock().entries[property].base_depth;
            if step >= steps {
                return true;
            }
            let _span = tracing::debug_span!("base_case", property, step).entered();
            let claim = &system.properties[property];
            let mut unrolling =
                TermUnrolling::new(system, self.streams, std::slice::from_ref(claim));
            let goal = Goal::new(unrolling.run(step, Start::Initial), unrolling.at(step, claim));
            match crate::prove(&goal, &self.options, self.stop) {
                Verdict::Proved { .. } => table.record_depth(&[property], step + 1, Engine::Words),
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
            let evidence = Evidence::WordTrace(run.steps);
            let finding = Finding { property, engine: Engine::Words, evidence };
            self.task.table.update(|state| state.decide(Status::Failed, finding));
        }
    }
}

/// Copies of the terms of a cone of influence, for successive steps.
struct TermUnrolling<'a> {
    system: &'a System,
    cone: Cone,
    memories: FxHashSet<&'a Variable>,
    copies: Vec<FxHashMap<Term, Term>>,
}

impl<'a> TermUnrolling<'a> {
    fn new(system: &'a System, streams: &StreamIndices, roots: &[Term]) -> TermUnrolling<'a> {
        let cone = Cone::new(system, streams, roots);
        let memories = system.memories.iter().zip(&cone.streams[system.inputs.len()..]);
        let memories = memories
            .filter(|(_, inside)| **inside)
            .map(|(memory, _)| &memory.stream.variable)
            .collect();
        TermUnrolling { system, cone, memories, copies: Vec::new() }
    }

    fn has_memory(&self, variable: &Variable) -> bool {
        self.memories.contains(variable)
    }

    fn at(&mut self, step: usize, term: &Term) -> Term {
        self.copies.resize_with(self.copies.len().max(step + 1), FxHashMap::default);
        term.substitute_with(&|variable| Some(copy(variable, step).term()), &mut self.copies[step])
    }

    /// What holds of steps 0 to `last` of a run, or of any stretch of one.
    fn run(&mut self, last: usize, start: Start) -> Vec<Term> {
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
                        Some(memory) if start == Start::Initial => {
                            memory.initial.as_ref().map(|initial| self.at(0, initial))
                        }
                        _ => None,
                    };
                if let Some(definition) = definition {
                    facts.push(Term::equal(current.clone(), definition));
                }
                if let Some((low, high)) = stream.range.clone() {
                    facts.push(Term::member(
                        current,
                        Term::apply(Op::Interval, [Term::int(low), Term::int(high)]),
                    ));
                }
            }
            let initial =
                system.initial_constraints.iter().filter(|_| start == Start::Initial && step == 0);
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
