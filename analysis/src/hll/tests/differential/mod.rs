//! Elaboration against a direct reading of the semantics, on random models.
//!
//! The generator makes each expression together with its meaning: a function from a step to a whole
//! value, with nil as a value. It shares nothing with the elaborator, not even the syntax tree.

mod generator;

use std::cell::RefCell;
use std::rc::Rc;

use num_bigint::BigInt;
use prover::checker::{self, Stimulus};
use prover::{Stop, System};
use rustc_hash::FxHashMap;

use self::generator::{Case, generate};
use crate::hll::{Design, Model, PropertyKind, Slot};

const STEPS: usize = 5;
const LONGEST_RUN: usize = 40;
/// The declared range of integers, and the size of arrays.
const LOW: i32 = -2;
const HIGH: i32 = 5;
const SIZE: usize = 3;

#[derive(Clone, Debug, PartialEq)]
enum Value {
    Nil,
    Bool(bool),
    Int(BigInt),
    Parts(Vec<Value>),
}

#[derive(Clone, Copy, PartialEq)]
enum Type {
    Bool,
    Int,
    /// Of integers.
    Array,
    /// A Boolean and an array.
    Struct,
}

type Meaning = Rc<dyn Fn(&ReferenceModel, usize, &[Value]) -> Value>;

#[derive(Clone)]
struct Expression {
    text: String,
    meaning: Meaning,
}

enum Stream {
    Input(Vec<Value>),
    Defined { body: Expression, has_range: bool },
    Memory(Expression, Expression),
}

#[derive(Default)]
struct ReferenceModel {
    streams: Vec<Stream>,
    known: RefCell<FxHashMap<(usize, usize), Value>>,
}

fn int(value: impl Into<BigInt>) -> Value {
    Value::Int(value.into())
}

fn nil(type_: Type) -> Value {
    match type_ {
        Type::Array => Value::Parts(vec![Value::Nil; SIZE]),
        Type::Struct => Value::Parts(vec![Value::Nil, nil(Type::Array)]),
        _ => Value::Nil,
    }
}

fn junction(values: impl IntoIterator<Item = Value>, deciding: bool) -> Value {
    let values: Vec<_> = values.into_iter().collect();
    let found =
        [Value::Bool(deciding), Value::Nil].into_iter().find(|value| values.contains(value));
    found.unwrap_or(Value::Bool(!deciding))
}

impl Value {
    fn leaves(&self) -> Vec<Value> {
        match self {
            Value::Parts(parts) => parts.iter().flat_map(Value::leaves).collect(),
            leaf => vec![leaf.clone()],
        }
    }

    fn confined(&self) -> Value {
        match self {
            Value::Parts(parts) => Value::Parts(parts.iter().map(Value::confined).collect()),
            Value::Int(value) if *value < LOW.into() || *value > HIGH.into() => Value::Nil,
            other => other.clone(),
        }
    }

    fn number(&self) -> Option<BigInt> {
        if let Value::Int(value) = self { Some(value.clone()) } else { None }
    }

    fn truth(&self) -> Option<bool> {
        if let Value::Bool(value) = self { Some(*value) } else { None }
    }

    fn index(&self) -> Option<usize> {
        usize::try_from(self.number()?).ok().filter(|&index| index < SIZE)
    }

    fn part(&self, position: usize) -> Value {
        if let Value::Parts(parts) = self { parts[position].clone() } else { unreachable!() }
    }

    fn with(&self, position: usize, part: Value) -> Value {
        let Value::Parts(mut parts) = self.clone() else { unreachable!() };
        parts[position] = part;
        Value::Parts(parts)
    }

    fn exported(&self) -> Option<prover::Value> {
        self.number().map(prover::Value::Int).or(self.truth().map(prover::Value::Bool))
    }
}

impl ReferenceModel {
    fn read(&self, stream: usize, step: usize) -> Value {
        if let Some(value) = self.known.borrow().get(&(stream, step)) {
            return value.clone();
        }
        let value = match &self.streams[stream] {
            Stream::Input(values) => values[step].clone(),
            Stream::Defined { body, has_range: false } => (body.meaning)(self, step, &[]),
            Stream::Defined { body, .. } => (body.meaning)(self, step, &[]).confined(),
            Stream::Memory(initial, _) if step == 0 => (initial.meaning)(self, 0, &[]).confined(),
            Stream::Memory(_, next) => (next.meaning)(self, step - 1, &[]).confined(),
        };
        self.known.borrow_mut().insert((stream, step), value.clone());
        value
    }
}

fn inputs(design: &Design, reference: &ReferenceModel) -> Vec<Stimulus> {
    let blank = Stimulus {
        inputs: vec![None; design.system.inputs.len()],
        memories: vec![None; design.system.memories.len()],
    };
    let mut given = vec![blank; STEPS];
    for (index, stream) in design.streams.iter().enumerate() {
        for (position, leaf) in stream.leaves.iter().enumerate() {
            let at = |step| reference.read(index, step).leaves()[position].exported();
            for &slot in &leaf.slots {
                match slot {
                    Slot::Input { index, ahead } => {
                        for (step, stimulus) in given.iter_mut().enumerate() {
                            stimulus.inputs[index] = at(step + ahead);
                        }
                    }
                    Slot::Memory { index, step } => given[0].memories[index] = at(step),
                }
            }
        }
    }
    given
}

/// How many values were compared, and how many of them were nil. `None` if the model is refused as
/// too large.
fn compare(seed: u64) -> Option<[usize; 2]> {
    let Case { text, reference, constraint, obligation } = generate(seed);
    let design = match Model::new(&[&text]).elaborate(&Stop::default()) {
        Err(fault)
            if fault.message.contains("may range over")
                || fault.message.contains("a case for each") =>
        {
            return None;
        }
        result => result.unwrap_or_else(|fault| panic!("seed {seed}: {fault:?}\n{text}")),
    };
    let unconstrained = System { constraints: Vec::new(), ..design.system.clone() };
    let run = checker::simulate(
        &unconstrained,
        &inputs(&design, &reference),
        STEPS,
        seed,
        &Stop::default(),
    )
    .unwrap();
    let (mut counts, mut is_memory_nil, mut is_flagged) = ([0, 0], false, false);
    for (time, step) in run.steps.iter().enumerate() {
        let value = |term: &prover::Term| {
            checker::values(&design.system, step, std::slice::from_ref(term)).remove(0).unwrap()
        };
        let holds = |term| value(term) == prover::Value::Bool(true);
        let context = format!("seed {seed}, step {time}\n{text}");
        for (memory, stored) in design.system.memories.iter().zip(&step.memories) {
            if let (Some((low, high)), prover::Value::Int(stored)) = (&memory.stream.range, stored)
            {
                assert!(
                    low <= stored && stored <= high,
                    "{} leaves its range: {context}",
                    memory.stream.variable.name
                );
            }
        }
        for (index, stream) in design.streams.iter().enumerate() {
            let expected = reference.read(index, time).leaves();
            let found: Vec<_> = stream
                .leaves
                .iter()
                .map(|leaf| (!holds(&leaf.nil)).then(|| value(&leaf.value)))
                .collect();
            assert_eq!(
                found,
                expected.iter().map(Value::exported).collect::<Vec<_>>(),
                "{}: {context}",
                stream.path
            );
            counts = [
                counts[0] + found.len(),
                counts[1] + found.iter().filter(|value| value.is_none()).count(),
            ];
            is_memory_nil |= matches!(reference.streams[index], Stream::Memory(..))
                && expected.contains(&Value::Nil);
        }
        let assumed = |time| (constraint.meaning)(&reference, time, &[]);
        let claimed = (obligation.meaning)(&reference, time, &[]);
        let lasts =
            |steps: usize| (1..=steps).all(|ahead| assumed(time + ahead) != Value::Bool(false));
        let has_future = design.properties.iter().all(|property| lasts(property.lookahead));
        assert_eq!(
            holds(&design.system.constraints[0]),
            assumed(time) != Value::Bool(false),
            "{context}"
        );
        let is_excused = !lasts(design.properties[0].lookahead);
        assert_eq!(
            holds(&design.system.properties[0]),
            claimed == Value::Bool(true) || is_excused,
            "{context}"
        );
        let mut sanity = design
            .properties
            .iter()
            .zip(&design.system.properties)
            .filter(|it| it.0.kind == PropertyKind::Sanity);
        let (fails, is_nil) =
            (sanity.any(|it| !holds(it.1)), claimed == Value::Nil || assumed(time) == Value::Nil);
        is_flagged |= fails;
        assert!(
            !fails || is_nil || is_memory_nil,
            "a sanity obligation fails without cause: {context}"
        );
        assert!(is_flagged || !is_nil || !has_future, "nil goes unreported: {context}");
    }
    Some(counts)
}

#[test]
fn flattening_keeps_the_meaning_of_random_models() {
    super::on_large_stack(|| {
        let cases =
            std::env::var("BALISE_CASES").ok().and_then(|count| count.parse().ok()).unwrap_or(40);
        let counts: Vec<_> = (0..cases).filter_map(compare).collect();
        let [values, nils] =
            [0, 1].map(|which| counts.iter().map(|count| count[which]).sum::<usize>());
        println!(
            "{} of {cases} models compared, on {values} values of which {nils} are nil",
            counts.len()
        );
        assert!(counts.len() as u64 * 10 > cases * 9 && nils * 20 > values && nils * 2 < values);
    });
}
