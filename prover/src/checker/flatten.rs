//! Turns the cone of influence of some properties into a circuit, and runs of the circuit back into
//! values.
//!
//! The range of an input is built into its bits instead of being a constraint, so that it joins no
//! cone that does not read the input. A memory whose initial value is no constant reads that value
//! through a multiplexer at step 0.

use std::fmt;

use num_bigint::BigInt;
use rustc_hash::FxHashSet;
use smol_str::SmolStr;

use super::circuit::{Circuit, Latch, Witness};
use super::cone::{Cone, StreamIndices};
use super::replay;
use crate::aig::{Aig, Lit};
use crate::blast::{Bits, Blaster, Scalar, Unsupported, Word};
use crate::{Bounds, Op, Sort, Step, Stop, Stream, System, Term, Value};

pub struct Flattened<'a> {
    pub circuit: Circuit,
    /// Why the constraints have no circuit, if so.
    pub obstacle: Option<NoCircuit>,
    /// Why each property has no circuit, if so. Its bad-state literal is then false.
    pub obstacles: Vec<Option<NoCircuit>>,
    /// The latch that is false at step 0 alone, if anything needs it.
    pub started: Option<Lit>,
    system: &'a System,
    /// The value of each stream in the cone, inputs first.
    words: Vec<Option<Word>>,
}

/// Why a stream, a constraint or a property could not be turned into a circuit. A name is that of a
/// stream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NoCircuit {
    Unbounded(SmolStr),
    EmptyRange(SmolStr),
    TooWide(SmolStr),
    CircularInitialValue(SmolStr),
    TooManyGates,
    Term(Unsupported),
}

/// No further product or quotient is made once the circuit has this many nodes.
const MOST_GATES: usize = 20_000_000;
/// Lemmas speak of the single values of a memory only if it has no more than this many.
const MOST_SIGNALS: u32 = 64;
/// A stream of this many bits gets no circuit.
const WIDEST: u64 = 1024;

impl fmt::Display for NoCircuit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unbounded(name) => {
                write!(f, "`{name}` has no bounds, so only an SMT solver can reason about it")
            }
            Self::EmptyRange(name) => write!(f, "the range of `{name}` is empty"),
            Self::TooWide(name) => write!(f, "`{name}` has over {WIDEST} bits"),
            Self::CircularInitialValue(name) => {
                write!(f, "the initial value of `{name}` depends on itself")
            }
            Self::TooManyGates => write!(f, "its arithmetic is too large to turn into a circuit"),
            Self::Term(unsupported) => write!(f, "{unsupported}"),
        }
    }
}

impl<'a> Flattened<'a> {
    pub fn new(system: &'a System, properties: &[Term], stop: &Stop) -> Flattened<'a> {
        let indices = StreamIndices::new(system);
        let cone = Cone::new(system, &indices, properties).streams;
        let mut builder = Builder {
            system,
            indices: &indices,
            stop,
            circuit: Circuit::default(),
            blaster: Blaster::new(),
            prepared: FxHashSet::default(),
            started: None,
            streams: vec![None; cone.len()],
        };
        let inside = || (0..cone.len()).filter(|&index| cone[index]);
        for index in inside() {
            builder.declare(index);
        }
        for index in inside().filter(|&index| index >= system.inputs.len()) {
            if let Err(fault) = builder.connect(index) {
                builder.streams[index] = Some(Err(fault));
            }
        }
        let unconstrained = builder.constrain().err();
        let bad: Vec<_> = properties.iter().map(|property| builder.violation(property)).collect();

        let Builder { mut circuit, started, streams, .. } = builder;
        let any_fault = streams.iter().flatten().any(Result::is_err);
        let fault = |roots: &[Term]| {
            let cone = any_fault.then(|| Cone::new(system, &indices, roots).streams)?;
            streams.iter().zip(cone).find_map(|(stream, inside)| {
                stream.as_ref().filter(|_| inside)?.as_ref().err().cloned()
            })
        };
        let obstacle = fault(&[]).or(unconstrained);
        let mut obstacles = Vec::new();
        for (property, bad) in properties.iter().zip(bad) {
            let bad =
                obstacle.clone().or_else(|| fault(std::slice::from_ref(property))).map_or(bad, Err);
            circuit.bad.push(*bad.as_ref().unwrap_or(&Lit::FALSE));
            obstacles.push(bad.err());
        }
        let words = streams.into_iter().map(|stream| Some(stream?.ok()?.value)).collect();
        Flattened { circuit, obstacle, obstacles, started, system, words }
    }

    /// At each step, the value of each stream that is in the circuit, inputs first.
    pub fn values(&self, witness: &Witness) -> Vec<Vec<Option<Value>>> {
        let mut steps = Vec::new();
        self.circuit.run(witness, |bit| {
            let streams = replay::streams(self.system).zip(&self.words);
            steps.push(
                streams
                    .map(|(stream, word)| {
                        Some(replay::from_number(stream, word.as_ref()?.value(bit)))
                    })
                    .collect(),
            );
        });
        steps
    }

    pub fn steps(&self, witness: &Witness) -> Vec<Step> {
        let step = |values: Vec<Option<Value>>| {
            let streams = replay::streams(self.system).zip(values);
            let mut inputs: Vec<Value> = streams
                .map(|(stream, value)| value.unwrap_or_else(|| replay::default_value(stream)))
                .collect();
            Step { memories: inputs.split_off(self.system.inputs.len()), inputs }
        };
        self.values(witness).into_iter().map(step).collect()
    }

    /// The literals that are all true when a stream has this value; none if it is not in the
    /// circuit.
    pub fn literals(&self, stream: usize, value: &Value) -> Vec<Lit> {
        let (Some(word), Some(number)) = (&self.words[stream], replay::to_number(value)) else {
            return Vec::new();
        };
        word.bits().iter().zip(0..).map(|(bit, index)| bit.negate_if(!number.bit(index))).collect()
    }
}

struct Builder<'a> {
    system: &'a System,
    indices: &'a StreamIndices,
    stop: &'a Stop,
    circuit: Circuit,
    blaster: Blaster,
    prepared: FxHashSet<u128>,
    started: Option<Lit>,
    streams: Vec<Option<Result<Declared, NoCircuit>>>,
}

#[derive(Clone)]
struct Declared {
    value: Word,
    /// The index of the latch that stores each bit. A bit that the range fixes has none.
    latches: Vec<Option<usize>>,
}

impl Builder<'_> {
    /// Gives a stream its bits, after those that its initial value reads.
    fn declare(&mut self, index: usize) {
        if self.streams[index].is_some() {
            return;
        }
        let stream = self.stream(index);
        let variable = stream.variable.clone();
        self.streams[index] = Some(Err(NoCircuit::CircularInitialValue(variable.name.clone())));
        let declared = self.bits_of(index);
        if let Ok(Declared { value, .. }) = &declared {
            let bits = if variable.sort == Sort::Bool {
                Bits::Bool(value.bit(0))
            } else {
                Bits::Word(value.clone())
            };
            self.blaster.bind(&variable, bits);
        }
        self.streams[index] = Some(declared);
    }

    fn bits_of(&mut self, index: usize) -> Result<Declared, NoCircuit> {
        let layout = Layout::of(self.stream(index))?;
        let Some(memory) =
            index.checked_sub(self.system.inputs.len()).map(|at| &self.system.memories[at])
        else {
            return Ok(Declared { value: self.any_value(&layout), latches: Vec::new() });
        };
        let initial = memory
            .initial
            .as_ref()
            .map(|initial| self.total_value(initial, &layout))
            .transpose()?;
        let constant =
            initial.as_ref().map(|initial| initial.as_constant().unwrap_or(&layout.bounds.low));
        let mut latches = vec![None; layout.width];
        let stored = layout.bits(|bit| {
            latches[bit] = Some(self.circuit.latches.len());
            self.latch(constant.map(|constant| constant.bit(bit as u64)))
        });
        let Some(initial) = initial else {
            return Ok(Declared {
                value: layout.word(layout.clamp(&mut self.circuit.aig, &stored)),
                latches,
            });
        };
        let inside = Word::signed(stored.clone()).within(&mut self.circuit.aig, &layout.bounds);
        if inside != Lit::TRUE {
            self.circuit.facts.push(inside);
        }
        let mut value = layout.word(stored);
        if initial.as_constant().is_none() {
            let started = self.started();
            value = Word::ite(&mut self.circuit.aig, started, &value, &initial);
        } else if let Ok(span @ 2..MOST_SIGNALS) = u32::try_from(layout.bounds.span()) {
            let values = (0..=span).map(|offset| Word::constant(&layout.bounds.low + offset));
            self.circuit
                .signals
                .extend(values.map(|constant| value.equal(&mut self.circuit.aig, &constant)));
        } else if layout.bounds.span() == BigInt::from(1) {
            self.circuit.signals.push(value.bit(0));
        }
        Ok(Declared { value, latches })
    }

    /// Gives a memory's latches their next values.
    fn connect(&mut self, index: usize) -> Result<(), NoCircuit> {
        let Some(Ok(Declared { latches, .. })) = self.streams[index].clone() else { return Ok(()) };
        let memory = &self.system.memories[index - self.system.inputs.len()];
        let next = self.total_value(&memory.next, &Layout::of(&memory.stream)?)?;
        for (bit, latch) in latches.into_iter().enumerate() {
            if let Some(latch) = latch {
                self.circuit.latches[latch].next = next.bit(bit);
            }
        }
        Ok(())
    }

    fn constrain(&mut self) -> Result<(), NoCircuit> {
        let system = self.system;
        for (index, constraint) in
            system.constraints.iter().chain(&system.initial_constraints).enumerate()
        {
            // A constraint without a value excludes nothing, so that it cannot make a property
            // valid.
            let Scalar { bits, defined } = self.blast(constraint)?;
            let excused =
                if index < system.constraints.len() { Lit::FALSE } else { self.started() };
            let kept = self.circuit.aig.any([word(bits).bit(0), !defined, excused]);
            if kept != Lit::TRUE {
                self.circuit.constraints.push(kept);
            }
        }
        Ok(())
    }

    fn violation(&mut self, property: &Term) -> Result<Lit, NoCircuit> {
        let Scalar { bits, defined } = self.blast(property)?;
        Ok(!self.circuit.aig.and(word(bits).bit(0), defined))
    }

    /// The term's value where it has one, and any value of the range elsewhere.
    fn total_value(&mut self, term: &Term, layout: &Layout) -> Result<Word, NoCircuit> {
        let Scalar { bits, defined } = self.blast(term)?;
        let mut value = word(bits);
        if defined != Lit::TRUE {
            let any = self.any_value(layout);
            value = Word::ite(&mut self.circuit.aig, defined, &value, &any);
        }
        Ok(layout.word(layout.bits(|bit| value.bit(bit))))
    }

    fn blast(&mut self, term: &Term) -> Result<Scalar, NoCircuit> {
        self.prepare(term)?;
        self.blaster.blast(&mut self.circuit.aig, term).map_err(NoCircuit::Term)
    }

    /// Declares the term's streams, and makes its costly parts one by one so that the work can be
    /// given up.
    fn prepare(&mut self, term: &Term) -> Result<(), NoCircuit> {
        if self.prepared.contains(&term.digest()) {
            return Ok(());
        }
        if let Some(index) = term.as_variable().and_then(|variable| self.indices.get(variable)) {
            self.declare(index);
        }
        term.children().try_for_each(|child| self.prepare(child))?;
        if let Some((
            Op::Multiply | Op::Divide | Op::FloorDivide | Op::Remainder | Op::Modulo | Op::Power,
            _,
        )) = term.as_apply()
        {
            if self.circuit.aig.nodes().len() > MOST_GATES || self.stop.is_stopped() {
                return Err(NoCircuit::TooManyGates);
            }
            // A failure matters only if the whole term needs this part, and then it recurs.
            drop(self.blaster.blast(&mut self.circuit.aig, term));
        }
        self.prepared.insert(term.digest());
        Ok(())
    }

    fn any_value(&mut self, layout: &Layout) -> Word {
        let bits = layout.bits(|_| {
            let input = self.circuit.aig.input();
            self.circuit.inputs.push(input);
            input
        });
        layout.word(layout.clamp(&mut self.circuit.aig, &bits))
    }

    /// A latch that keeps its value until it is connected.
    fn latch(&mut self, initial: Option<bool>) -> Lit {
        let current = self.circuit.aig.input();
        self.circuit.latches.push(Latch { current, next: current, initial });
        current
    }

    fn started(&mut self) -> Lit {
        self.started.unwrap_or_else(|| {
            let current = self.circuit.aig.input();
            self.circuit.latches.push(Latch { current, next: Lit::TRUE, initial: Some(false) });
            *self.started.insert(current)
        })
    }

    fn stream(&self, index: usize) -> &Stream {
        let System { inputs, memories, .. } = self.system;
        inputs.get(index).unwrap_or_else(|| &memories[index - inputs.len()].stream)
    }
}

fn word(bits: Bits) -> Word {
    match bits {
        Bits::Bool(literal) => Word::unsigned(vec![literal]),
        Bits::Word(word) => word,
    }
}

/// How a stream's values are laid out in bits: as numbers in two's complement.
struct Layout {
    bounds: Bounds,
    width: usize,
}

impl Layout {
    fn of(stream: &Stream) -> Result<Layout, NoCircuit> {
        let name = || stream.variable.name.clone();
        let (low, high) = replay::bounds(stream).ok_or_else(|| NoCircuit::Unbounded(name()))?;
        let bounds = Bounds { low, high };
        if bounds.is_empty() {
            return Err(NoCircuit::EmptyRange(name()));
        }
        if bounds.magnitude_bits() >= WIDEST {
            return Err(NoCircuit::TooWide(name()));
        }
        Ok(Layout { width: bounds.signed_width(), bounds })
    }

    /// Asks for each bit but the leading ones that the bounds share.
    fn bits(&self, mut bit: impl FnMut(usize) -> Lit) -> Vec<Lit> {
        let free = (0..self.width)
            .rfind(|&at| self.bounds.low.bit(at as u64) != self.bounds.high.bit(at as u64))
            .map_or(0, |at| at + 1);
        (0..self.width)
            .map(
                |at| {
                    if at < free { bit(at) } else { Lit::constant(self.bounds.low.bit(at as u64)) }
                },
            )
            .collect()
    }

    /// Leaves a number of the range as it is, and takes any other into the range.
    fn clamp(&self, aig: &mut Aig, bits: &[Lit]) -> Vec<Lit> {
        let (mut clamped, mut at_low, mut at_high) = (bits.to_vec(), Lit::TRUE, Lit::TRUE);
        for (index, bit) in clamped.iter_mut().enumerate().rev() {
            // With its sign inverted, two's complement is ordered as binary is.
            let is_sign = index + 1 == self.width;
            let [low, high] = [&self.bounds.low, &self.bounds.high]
                .map(|bound| bound.bit(index as u64) != is_sign);
            let lowered = aig.and(bit.negate_if(is_sign), if high { Lit::TRUE } else { !at_high });
            let value = aig.or(lowered, if low { at_low } else { Lit::FALSE });
            at_low = if low { at_low } else { aig.and(at_low, !value) };
            at_high = if high { aig.and(at_high, value) } else { at_high };
            *bit = value.negate_if(is_sign);
        }
        clamped
    }

    fn word(&self, bits: Vec<Lit>) -> Word {
        Word::signed(bits).narrowed(&self.bounds)
    }
}
