//! Executes a system on concrete values with the evaluator, which shares nothing with the
//! encodings.

use std::fmt;

use num_bigint::BigInt;
use smol_str::SmolStr;

use crate::eval::Evaluator;
use crate::{Sort, Step, Stream, System, Term, Value};

/// Why some steps are not a run of the system that breaks a property. A name is that of a stream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ReplayError {
    OutOfRange { stream: SmolStr, step: usize },
    BrokenConstraint { step: usize },
    PropertyNotFalse,
    NoInitialValue(SmolStr),
    CircularInitialValues,
    NoNextValue(SmolStr),
}

impl fmt::Display for ReplayError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfRange { stream, step } => {
                write!(f, "`{stream}` is out of its range at step {step}")
            }
            Self::BrokenConstraint { step } => {
                write!(f, "a constraint does not hold at step {step}")
            }
            Self::PropertyNotFalse => write!(f, "the property is not false at the last step"),
            Self::NoInitialValue(stream) => write!(f, "`{stream}` has no initial value"),
            Self::CircularInitialValues => {
                write!(f, "the initial values depend on one another in a cycle")
            }
            Self::NoNextValue(stream) => write!(f, "`{stream}` has no next value"),
        }
    }
}

/// The values of terms at a step of a run. `None` for one that has none, such as a division by
/// zero.
pub fn values(system: &System, step: &Step, terms: &[Term]) -> Vec<Option<Value>> {
    let mut evaluator = StepEvaluator::new(system, step);
    terms.iter().map(|term| evaluator.value(term)).collect()
}

/// Runs the system on the inputs and free initial values of `steps`, and checks that it is a run
/// that breaks the property at its last step. Returns the run, with the memories as the evaluator
/// computed them.
pub fn confirm(system: &System, property: usize, steps: &[Step]) -> Result<Vec<Step>, ReplayError> {
    let mut trace: Vec<Step> = Vec::with_capacity(steps.len());
    let mut memories = Vec::new();
    for (index, given) in steps.iter().enumerate() {
        let step = if index == 0 {
            start(system, given.clone())?
        } else {
            Step { inputs: given.inputs.clone(), memories }
        };
        let mut evaluator = StepEvaluator::new(system, &step);
        let mut streams = streams(system).zip(step.inputs.iter().chain(&step.memories));
        if let Some((stream, _)) = streams.find(|(stream, value)| !admits(stream, value)) {
            return Err(ReplayError::OutOfRange {
                stream: stream.variable.name.clone(),
                step: index,
            });
        }
        if evaluator.broken_constraints(index).next().is_some() {
            return Err(ReplayError::BrokenConstraint { step: index });
        }
        trace.push(step);
        if index + 1 == steps.len()
            && evaluator.value(&system.properties[property]) == Some(Value::Bool(false))
        {
            return Ok(trace);
        }
        memories = evaluator.next()?;
    }
    Err(ReplayError::PropertyNotFalse)
}

/// Step 0, with each memory that has an initial value set to it.
pub fn start(system: &System, mut step: Step) -> Result<Step, ReplayError> {
    // Initial values read one another without a cycle, so each round fixes at least one more.
    for _ in 0..=system.memories.len() {
        let mut evaluator = StepEvaluator::new(system, &step);
        let memories = system.memories.iter().zip(&step.memories);
        let computed: Vec<Option<Value>> = memories
            .map(|(memory, given)| {
                memory.initial.as_ref().map_or(Some(given.clone()), |term| evaluator.value(term))
            })
            .collect();
        let memories: Vec<Value> = computed
            .iter()
            .zip(&step.memories)
            .map(|(new, old)| new.as_ref().unwrap_or(old).clone())
            .collect();
        if memories == step.memories {
            return match computed.iter().position(Option::is_none) {
                Some(at) => Err(ReplayError::NoInitialValue(
                    system.memories[at].stream.variable.name.clone(),
                )),
                None => Ok(step),
            };
        }
        step.memories = memories;
    }
    Err(ReplayError::CircularInitialValues)
}

/// The inputs, then the memories.
pub fn streams(system: &System) -> impl Iterator<Item = &Stream> {
    system.inputs.iter().chain(system.memories.iter().map(|memory| &memory.stream))
}

/// The least and greatest of the numbers that stand for a stream's values. `None` if there is no
/// such pair.
pub fn bounds(stream: &Stream) -> Option<(BigInt, BigInt)> {
    match &stream.variable.sort {
        Sort::Bool => Some((0.into(), 1.into())),
        Sort::Enumeration(enumeration) => {
            Some((0.into(), BigInt::from(enumeration.elements.len()) - 1))
        }
        Sort::Int => stream.range.clone(),
        _ => None,
    }
}

pub fn to_number(value: &Value) -> Option<BigInt> {
    match value {
        Value::Bool(value) => Some(u8::from(*value).into()),
        Value::Element(index) => Some((*index).into()),
        Value::Int(value) => Some(value.clone()),
        _ => None,
    }
}

pub fn from_number(stream: &Stream, number: BigInt) -> Value {
    match stream.variable.sort {
        Sort::Bool => Value::Bool(number != BigInt::ZERO),
        Sort::Enumeration(_) => Value::Element(u32::try_from(number).unwrap_or(u32::MAX)),
        _ => Value::Int(number),
    }
}

/// The value that a trace shows for a stream that plays no part: the one nearest to zero.
pub fn default_value(stream: &Stream) -> Value {
    from_number(
        stream,
        bounds(stream).map_or(BigInt::ZERO, |(low, high)| BigInt::ZERO.max(low).min(high)),
    )
}

pub fn admits(stream: &Stream, value: &Value) -> bool {
    to_number(value).is_some_and(|number| {
        bounds(stream).is_none_or(|(low, high)| low <= number && number <= high)
            && from_number(stream, number) == *value
    })
}

/// Evaluates terms on the values of one step.
pub struct StepEvaluator<'a> {
    system: &'a System,
    evaluator: Evaluator,
}

impl<'a> StepEvaluator<'a> {
    pub fn new(system: &'a System, step: &Step) -> StepEvaluator<'a> {
        let mut evaluator = Evaluator::new();
        for (stream, value) in streams(system).zip(step.inputs.iter().chain(&step.memories)) {
            evaluator.assign(stream.variable.clone(), value.clone());
        }
        StepEvaluator { system, evaluator }
    }

    pub fn value(&mut self, term: &Term) -> Option<Value> {
        self.evaluator.value(term).ok()
    }

    pub fn holds(&mut self, term: &Term) -> bool {
        self.value(term) == Some(Value::Bool(true))
    }

    /// The constraints that do not hold, given the number of this step. Initial constraints are
    /// counted after the others.
    pub fn broken_constraints(&mut self, step: usize) -> impl Iterator<Item = usize> {
        let initial = self.system.initial_constraints.iter().filter(move |_| step == 0);
        self.system
            .constraints
            .iter()
            .chain(initial)
            .enumerate()
            .filter(|(_, term)| !self.holds(term))
            .map(|(at, _)| at)
    }

    /// The memories of the next step.
    pub fn next(&mut self) -> Result<Vec<Value>, ReplayError> {
        let memories = self.system.memories.iter();
        memories
            .map(|memory| {
                self.value(&memory.next)
                    .ok_or_else(|| ReplayError::NoNextValue(memory.stream.variable.name.clone()))
            })
            .collect()
    }
}
