//! Runs a system on given inputs, and draws those that are not given, within the constraints.
//!
//! Most draws satisfy the constraints as they are. Where a few do not, a solver finds values near
//! to a draw, going back over earlier steps if they led into a dead end.

use std::fmt;

use num_bigint::{BigInt, Sign};
use smol_str::SmolStr;

use super::flatten::Flattened;
use super::replay::{self, ReplayError, StepEvaluator};
use super::scheduler::Turn;
use super::unroll::{Start, Unrolling};
use crate::aig::Lit;
use crate::{Step, Stop, Stream, System, Value};

/// What is fixed at one step, in the order of the system's streams. What is `None` or missing is
/// drawn.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Stimulus {
    pub inputs: Vec<Option<Value>>,
    /// Read only at step 0, and only for memories without an initial value.
    pub memories: Vec<Option<Value>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    /// The steps within the constraints. Unless the run is complete, `end` speaks of the step
    /// after the last.
    pub steps: Vec<Step>,
    /// For each property, the first step at which it does not hold.
    pub failures: Vec<Option<usize>>,
    pub end: End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Complete,
    /// The given values break the constraint with this index.
    Constraint(usize),
    InitialConstraint(usize),
    /// No values were found that satisfy the constraints.
    DeadEnd,
    Stopped,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SimulationError {
    /// A stimulus gives a stream a value that it cannot take.
    OutsideType { stream: SmolStr, step: usize },
    /// The memories of step 0 could not be computed.
    Start(ReplayError),
    /// The memories that follow a step could not be computed.
    Transition { error: ReplayError, step: usize },
}

impl fmt::Display for SimulationError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutsideType { stream, step } => {
                write!(f, "the value of `{stream}` at step {step} is outside its type")
            }
            Self::Start(error) => write!(f, "{error}"),
            Self::Transition { error, step } => write!(f, "{error} at step {step}"),
        }
    }
}

impl std::error::Error for SimulationError {}

/// How many random draws a step gets before the solver is asked.
const DRAWS: usize = 8;
/// An integer without bounds is drawn within this distance of zero.
const UNBOUNDED_REACH: i32 = 1000;
/// How many steps to go back over, in turn.
const BACKTRACK_STEPS: [usize; 5] = [0, 1, 4, 16, 64];

/// A run of `steps` steps, the same for the same seed. Fails on a given value that its stream
/// cannot take.
pub fn simulate(
    system: &System,
    given: &[Stimulus],
    steps: usize,
    seed: u64,
    stop: &Stop,
) -> Result<Run, SimulationError> {
    for (index, given) in given.iter().enumerate() {
        let memories = system.memories.iter().map(|memory| &memory.stream).zip(&given.memories);
        for (stream, value) in system.inputs.iter().zip(&given.inputs).chain(memories) {
            if value.as_ref().is_some_and(|value| !replay::admits(stream, value)) {
                let stream = stream.variable.name.clone();
                return Err(SimulationError::OutsideType { stream, step: index });
            }
        }
    }
    let random = fastrand::Rng::with_seed(seed);
    let mut simulation = Simulation {
        system,
        given,
        stop,
        random,
        flattened: None,
        steps: Vec::new(),
        memories: Vec::new(),
        failures: vec![None; system.properties.len()],
    };
    let mut end = End::Complete;
    while simulation.steps.len() < steps && end == End::Complete {
        end = if stop.is_stopped() { End::Stopped } else { simulation.advance()? };
    }
    Ok(Run { steps: simulation.steps, failures: simulation.failures, end })
}

struct Simulation<'a> {
    system: &'a System,
    given: &'a [Stimulus],
    stop: &'a Stop,
    random: fastrand::Rng,
    /// The constraints on bits, made when first needed.
    flattened: Option<Flattened<'a>>,
    steps: Vec<Step>,
    /// The memories of the step to come.
    memories: Vec<Value>,
    failures: Vec<Option<usize>>,
}

impl Simulation<'_> {
    fn advance(&mut self) -> Result<End, SimulationError> {
        let index = self.steps.len();
        let mut always_broken: Option<Vec<usize>> = None;
        for _ in 0..DRAWS {
            let drawn = self.draw(index);
            let mut broken = self.try_step(drawn)?;
            if broken.is_empty() {
                return Ok(End::Complete);
            }
            broken.retain(|constraint| {
                always_broken.as_ref().is_none_or(|before| before.contains(constraint))
            });
            always_broken = Some(broken);
        }
        for back in BACKTRACK_STEPS.into_iter().take_while(|&back| back <= 4 * index) {
            let from = index.saturating_sub(back);
            let Some(window) = self.solve(from, index) else { continue };
            if let Some(step) = self.steps.drain(from..).next() {
                self.memories = step.memories;
            }
            for failure in &mut self.failures {
                *failure = failure.filter(|&step| step < from);
            }
            for step in window {
                if !self.try_step(step)?.is_empty() {
                    return Ok(End::DeadEnd);
                }
            }
            return Ok(End::Complete);
        }
        let count = self.system.constraints.len();
        let is_given = self
            .given
            .get(index)
            .is_some_and(|at| at.inputs.iter().chain(&at.memories).any(Option::is_some));
        Ok(match always_broken.unwrap_or_default().first() {
            _ if self.stop.is_stopped() => End::Stopped,
            Some(&constraint) if is_given && constraint < count => End::Constraint(constraint),
            Some(&constraint) if is_given => End::InitialConstraint(constraint - count),
            _ => End::DeadEnd,
        })
    }

    /// Appends a step with these free values, unless it breaks constraints, which are then
    /// returned.
    fn try_step(&mut self, free: Step) -> Result<Vec<usize>, SimulationError> {
        let index = self.steps.len();
        let step = if index == 0 {
            replay::start(self.system, free).map_err(SimulationError::Start)?
        } else {
            Step { memories: self.memories.clone(), ..free }
        };
        let mut evaluator = StepEvaluator::new(self.system, &step);
        let broken: Vec<usize> = evaluator.broken_constraints(index).collect();
        if broken.is_empty() {
            for (failure, property) in self.failures.iter_mut().zip(&self.system.properties) {
                if failure.is_none() && !evaluator.holds(property) {
                    *failure = Some(index);
                }
            }
            self.memories = evaluator
                .next()
                .map_err(|error| SimulationError::Transition { error, step: index })?;
            self.steps.push(step);
        }
        Ok(broken)
    }

    /// The given value of each input and then of each memory at a step.
    fn fixed(&self, index: usize) -> Vec<Option<Value>> {
        let given = self.given.get(index);
        let inputs = (0..self.system.inputs.len()).map(|at| given?.inputs.get(at)?.clone());
        let memories = self.system.memories.iter().enumerate().map(|(at, memory)| {
            given.filter(|_| index == 0 && memory.initial.is_none())?.memories.get(at)?.clone()
        });
        inputs.chain(memories).collect()
    }

    fn draw(&mut self, index: usize) -> Step {
        let count =
            self.system.inputs.len() + if index == 0 { self.system.memories.len() } else { 0 };
        let streams = replay::streams(self.system).zip(self.fixed(index)).take(count);
        let mut inputs: Vec<Value> = streams
            .map(|(stream, fixed)| fixed.unwrap_or_else(|| any_value(stream, &mut self.random)))
            .collect();
        Step { memories: inputs.split_off(self.system.inputs.len()), inputs }
    }

    /// Free values for the steps `from` to `to` that satisfy the constraints, as near to a draw as
    /// is easy.
    fn solve(&mut self, from: usize, to: usize) -> Option<Vec<Step>> {
        let mut window: Vec<Step> = (from..=to).map(|index| self.draw(index)).collect();
        let fixed: Vec<Vec<Option<Value>>> = (from..=to).map(|index| self.fixed(index)).collect();
        let flattened =
            self.flattened.get_or_insert_with(|| Flattened::new(self.system, &[], self.stop));
        if flattened.obstacle.is_some() {
            return None;
        }
        let turn = Turn::alone(self.stop.clone());
        let start = if from == 0 { Start::Initial } else { Start::Anywhere };
        let mut unrolling = Unrolling::new(&flattened.circuit, start, &turn);
        if from > 0 {
            let memories = self.steps.get(from).map_or(&self.memories, |step| &step.memories);
            if let Some(started) = flattened.started {
                unrolling.bind(0, started, Lit::TRUE);
            }
            for (memory, value) in memories.iter().enumerate() {
                for literal in flattened.literals(self.system.inputs.len() + memory, value) {
                    unrolling.assert_at(0, literal);
                }
            }
        }
        let mut preferred = Vec::new();
        for (offset, (step, fixed)) in window.iter().zip(&fixed).enumerate() {
            unrolling.constrain(offset);
            for (stream, value) in step.inputs.iter().chain(&step.memories).enumerate() {
                for literal in flattened.literals(stream, value) {
                    if fixed[stream].is_some() {
                        unrolling.assert_at(offset, literal)
                    } else {
                        preferred.push(unrolling.at(offset, literal))
                    }
                }
            }
        }
        preferred.retain(|literal| literal.as_constant().is_none());
        self.random.shuffle(&mut preferred);
        while !unrolling.solve(&preferred, None)? {
            preferred
                .remove(preferred.iter().rposition(|&literal| unrolling.solver.failed(literal))?);
        }
        for (step, solved) in
            window.iter_mut().zip(flattened.values(&unrolling.witness(to - from + 1)))
        {
            for (value, solved) in step.inputs.iter_mut().chain(&mut step.memories).zip(solved) {
                *value = solved.unwrap_or_else(|| value.clone());
            }
        }
        Some(window)
    }
}

fn any_value(stream: &Stream, random: &mut fastrand::Rng) -> Value {
    let (low, high) =
        replay::bounds(stream).unwrap_or(((-UNBOUNDED_REACH).into(), UNBOUNDED_REACH.into()));
    let count: BigInt = (&high - &low + 1_u8).max(1.into());
    let bytes: Vec<u8> = (0..count.bits() / 8 + 8).map(|_| random.u8(..)).collect();
    replay::from_number(stream, low + BigInt::from_bytes_le(Sign::Plus, &bytes) % count)
}
