//! Random small systems, and their verdicts by explicit enumeration.

use std::collections::BTreeSet;

use num_bigint::BigInt;

use super::{flag, number};
use crate::checker::replay::{self, StepEvaluator};
use crate::{Memory, Op, Sort, Step, Stream, System, Term, Value};

/// A system with this many memories. Its properties exclude a few values of them, so some fail only
/// after many steps.
pub fn system(seed: u64, memories: usize) -> System {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut stream = |name: String| {
        let low = random.i32(-2..2);
        if random.u8(..3) == 0 { number(&name, low, low + random.i32(0..6)) } else { flag(&name) }
    };
    let inputs: Vec<Stream> =
        (0..1 + memories / 4).map(|index| stream(format!("i{index}"))).collect();
    let states: Vec<Stream> = (0..memories).map(|index| stream(format!("m{index}"))).collect();
    let mut terms = Terms { random, streams: inputs.clone() };
    let mut system = System { inputs, ..System::default() };
    let mut initials = Vec::new();
    for stream in &states {
        initials.push(match terms.random.u8(..12) {
            0 => None,
            1 => Some(terms.value_of(stream, 1)),
            _ => Some(terms.constant(stream)),
        });
        terms.streams.push(stream.clone());
    }
    for (stream, initial) in states.iter().zip(initials) {
        let next = Term::ite(terms.flag(1), terms.value_of(stream, 2), stream.variable.term());
        system.memories.push(Memory { stream: stream.clone(), initial, next });
    }
    // A twin that reads itself in place of the original is what the merging of latches has to find.
    if terms.random.bool() {
        let mut twin = system.memories[0].clone();
        twin.stream.variable.name = "twin".into();
        twin.next = twin.next.substitute(
            &[(states[0].variable.clone(), twin.stream.variable.term())].into_iter().collect(),
        );
        system.properties.push(Term::equal(twin.stream.variable.term(), states[0].variable.term()));
        system.memories.push(twin);
    }
    if terms.random.u8(..3) == 0 {
        system.constraints.push(Term::or([terms.flag(1), terms.flag(1)]));
    }
    if terms.random.u8(..5) == 0 {
        system.initial_constraints.push(terms.flag(1));
    }
    for _ in 0..4 {
        let chosen = terms.random.choose_multiple(&states, 2 + memories / 3);
        let differs = chosen
            .into_iter()
            .map(|stream| Term::equal(stream.variable.term(), terms.constant(stream)).negated());
        system.properties.push(Term::or(differs.collect::<Vec<_>>()));
    }
    system.properties.push(Term::or([terms.flag(2), terms.flag(2)]));
    system
}

/// For each property, the number of steps of the shortest run that breaks it.
pub fn enumerate(system: &System) -> Vec<Option<usize>> {
    let inputs = combinations(system.inputs.iter().map(all_values));
    let free = |memory: &Memory| {
        if memory.initial.is_some() {
            vec![replay::default_value(&memory.stream)]
        } else {
            all_values(&memory.stream)
        }
    };
    let mut layer = combinations(system.memories.iter().map(free));
    let (mut shortest, mut seen) = (vec![None; system.properties.len()], BTreeSet::new());
    for steps in 1.. {
        let mut next = Vec::new();
        for (memories, inputs) in
            layer.iter().flat_map(|memories| inputs.iter().map(move |inputs| (memories, inputs)))
        {
            let step = Step { inputs: inputs.clone(), memories: memories.clone() };
            let step = if steps == 1 { replay::start(system, step).unwrap() } else { step };
            let mut evaluator = StepEvaluator::new(system, &step);
            if evaluator.broken_constraints(steps - 1).next().is_none() {
                for (shortest, property) in shortest.iter_mut().zip(&system.properties) {
                    *shortest = shortest.or_else(|| (!evaluator.holds(property)).then_some(steps));
                }
                next.extend(
                    Some(evaluator.next().unwrap()).filter(|state| seen.insert(state.clone())),
                );
            }
        }
        if next.is_empty() {
            break;
        }
        layer = next;
    }
    shortest
}

fn all_values(stream: &Stream) -> Vec<Value> {
    let (low, high) = small_bounds(stream);
    (low..=high).map(|number| replay::from_number(stream, BigInt::from(number))).collect()
}

fn small_bounds(stream: &Stream) -> (i32, i32) {
    let (low, high) = replay::bounds(stream).unwrap();
    (low.try_into().unwrap(), high.try_into().unwrap())
}

fn combinations(choices: impl Iterator<Item = Vec<Value>>) -> Vec<Vec<Value>> {
    choices.fold(vec![Vec::new()], |rows, values| {
        rows.iter()
            .flat_map(|row| values.iter().map(|value| row.iter().chain([value]).cloned().collect()))
            .collect()
    })
}

struct Terms {
    random: fastrand::Rng,
    streams: Vec<Stream>,
}

impl Terms {
    fn constant(&mut self, stream: &Stream) -> Term {
        let (low, high) = small_bounds(stream);
        if stream.range.is_some() {
            Term::int(self.random.i32(low..=high))
        } else {
            Term::bool(self.random.bool())
        }
    }

    /// A term that stays in the stream's range.
    fn value_of(&mut self, stream: &Stream, depth: u32) -> Term {
        let Some((low, high)) = stream.range.clone() else { return self.flag(depth) };
        let counted = Term::apply(Op::Add, [stream.variable.term(), Term::int(1)]);
        let value = if self.streams.contains(stream) && self.random.bool() {
            counted
        } else {
            self.number(depth)
        };
        let (low, high) = (Term::int(low), Term::int(high));
        let inside = Term::and([
            Term::less_equal(low.clone(), value.clone()),
            Term::less_equal(value.clone(), high),
        ]);
        Term::ite(inside, value, low)
    }

    fn leaf(&mut self, sort: &Sort) -> Option<Term> {
        let streams: Vec<&Stream> =
            self.streams.iter().filter(|stream| stream.variable.sort == *sort).collect();
        self.random.choice(streams).map(|stream| stream.variable.term())
    }

    fn flag(&mut self, depth: u32) -> Term {
        let term = match if depth == 0 { 0 } else { self.random.u8(..7) } {
            0 => {
                self.leaf(&Sort::Bool).unwrap_or_else(|| Term::less(self.number(0), self.number(0)))
            }
            1 | 2 => Term::and([self.flag(depth - 1), self.flag(depth - 1)]),
            3 => Term::equal(self.flag(depth - 1), self.flag(depth - 1)),
            4 => Term::ite(self.flag(depth - 1), self.flag(depth - 1), self.flag(depth - 1)),
            5 => Term::less(self.number(depth - 1), self.number(depth - 1)),
            _ => Term::equal(self.number(depth - 1), self.number(depth - 1)),
        };
        if self.random.bool() { term.negated() } else { term }
    }

    fn number(&mut self, depth: u32) -> Term {
        let constant = Term::int(self.random.i32(-2..4));
        match self.random.u8(..if depth == 0 { 3 } else { 7 }) {
            0 => constant,
            1 | 2 => self.leaf(&Sort::Int).unwrap_or(constant),
            3 => Term::apply(Op::Add, [self.number(depth - 1), self.number(depth - 1)]),
            4 => Term::apply(Op::Subtract, [self.number(depth - 1), self.number(depth - 1)]),
            5 => Term::apply(Op::Multiply, [self.number(depth - 1), self.number(depth - 1)]),
            _ => Term::ite(self.flag(depth - 1), self.number(depth - 1), self.number(depth - 1)),
        }
    }
}
