//! Small random substitutions: their text, and their meaning by plain enumeration.
//!
//! Nothing here is shared with the generator of obligations, which is tested against it.

use std::collections::BTreeSet;
use std::fmt::{self, Display};

use fastrand::Rng;

/// Every variable is typed by this range, though a program may take it outside.
pub const RANGE: std::ops::RangeInclusive<i64> = 0..=2;

pub type Slot = usize;
pub const NAMES: [&str; 12] =
    ["kept", "gone", "added", "inner", "input", "output", "arg", "res", "k0", "k1", "k2", "k3"];
pub const KEPT: Slot = 0;
pub const GONE: Slot = 1;
pub const ADDED: Slot = 2;
pub const INNER: Slot = 3;
pub const INPUT: Slot = 4;
pub const OUTPUT: Slot = 5;
pub const ARGUMENT: Slot = 6;
pub const RESULT: Slot = 7;
const FIRST_BOUND: Slot = 8;

pub type State = [i64; NAMES.len()];

#[derive(Clone)]
pub enum Expression {
    Literal(i64),
    Read(Slot),
    Before(Slot),
    Add(Box<[Expression; 2]>),
    Subtract(Box<[Expression; 2]>),
}

#[derive(Clone)]
pub enum Predicate {
    Compare(&'static str, Expression, Expression),
    And(Box<[Predicate; 2]>),
    Or(Box<[Predicate; 2]>),
}

#[derive(Clone)]
pub enum Program {
    Skip,
    Assign(Slot, Expression),
    Element(Slot, Expression, Expression),
    SuchThat(Slot, Predicate),
    Sequence(Box<[Program; 2]>),
    Parallel(Box<[Program; 2]>),
    Choice(Box<[Program; 2]>),
    If(Predicate, Box<[Program; 2]>),
    Case(Expression, Box<[Program; 2]>),
    Select(Predicate, Predicate, Box<[Program; 2]>),
    Any(Slot, Predicate, Box<Program>),
    Check(&'static str, Predicate, Box<Program>),
    Call(Slot, Expression),
    While { counter: Slot, invariant: Predicate, body: Box<Program> },
}

/// The operation `res <-- callee(arg)` of an included machine, whose variable is `inner`.
pub struct Callee {
    pub precondition: Predicate,
    pub body: Program,
}

/// What a program may use.
#[derive(Clone)]
pub struct Room {
    pub reads: Vec<Slot>,
    pub writes: Vec<Slot>,
    pub calls: bool,
    pub checks: bool,
    pub loops: bool,
}

/// Draws from `rng`, and now and then from `noise`. Two programs from one seed then differ in a few
/// places.
pub struct Generator {
    pub rng: Rng,
    pub noise: Option<Rng>,
}

impl Generator {
    pub fn expression(&mut self, reads: &[Slot], depth: u32) -> Expression {
        let expression = match self.rng.u32(0..if depth == 0 { 5 } else { 7 }) {
            0 | 1 => Expression::Literal(self.rng.i64(RANGE)),
            2..5 => Expression::Read(reads[self.rng.usize(..reads.len())]),
            5 => Expression::Add(Box::new([(); 2].map(|()| self.expression(reads, depth - 1)))),
            _ => {
                Expression::Subtract(Box::new([(); 2].map(|()| self.expression(reads, depth - 1))))
            }
        };
        self.rarely(40).map_or(expression, Expression::Literal)
    }

    pub fn predicate(&mut self, reads: &[Slot], depth: u32) -> Predicate {
        match self.rng.u32(0..if depth == 0 { 4 } else { 6 }) {
            4 => Predicate::And(Box::new([(); 2].map(|()| self.predicate(reads, depth - 1)))),
            5 => Predicate::Or(Box::new([(); 2].map(|()| self.predicate(reads, depth - 1)))),
            op => Predicate::Compare(
                ["=", "/=", "<=", ">"][op as usize],
                self.expression(reads, 0),
                self.expression(reads, 1),
            ),
        }
    }

    pub fn program(&mut self, room: &Room, depth: u32) -> Program {
        if room.writes.is_empty() {
            return Program::Skip;
        }
        let (target, reads) = (room.writes[self.rng.usize(..room.writes.len())], &room.reads[..]);
        let two = |this: &mut Self| Box::new([(); 2].map(|()| this.program(room, depth - 1)));
        let program = match self.rng.u32(if depth == 0 { 0..7 } else { 4..18 }) {
            0 => Program::Skip,
            4 => Program::Element(target, self.expression(reads, 0), self.expression(reads, 1)),
            5 => {
                let step =
                    Predicate::Compare("<=", Expression::Before(target), Expression::Read(target));
                Program::SuchThat(target, Predicate::Or(Box::new([step, self.predicate(reads, 1)])))
            }
            6 if room.calls => Program::Call(target, self.expression(reads, 0)),
            7 | 8 => Program::Sequence(two(self)),
            9 => {
                let (left, right) = room.writes.iter().partition(|_| self.rng.bool());
                let rooms = [
                    Room { writes: left, ..room.clone() },
                    Room { writes: right, calls: false, ..room.clone() },
                ];
                Program::Parallel(Box::new(
                    rooms.map(|room| self.program(&Room { loops: false, ..room }, depth - 1)),
                ))
            }
            10 => Program::Choice(two(self)),
            11 => Program::If(self.predicate(reads, 1), two(self)),
            12 => Program::Case(self.expression(reads, 1), two(self)),
            13 => Program::Select(self.predicate(reads, 0), self.predicate(reads, 0), two(self)),
            14 | 15 => {
                let bound = FIRST_BOUND + depth as usize;
                let room = Room { reads: [reads, &[bound; 3]].concat(), ..room.clone() };
                Program::Any(
                    bound,
                    self.predicate(&room.reads, 1),
                    Box::new(self.program(&room, depth - 1)),
                )
            }
            16 if room.checks => {
                let keyword = if self.rng.bool() { "PRE" } else { "ASSERT" };
                Program::Check(
                    keyword,
                    self.predicate(reads, 1),
                    Box::new(self.program(room, depth - 1)),
                )
            }
            17 if room.loops => {
                let writes = room.writes.iter().copied().filter(|slot| *slot != target).collect();
                let body = Box::new(self.program(&Room { writes, ..room.clone() }, depth - 1));
                let invariant = Predicate::Or(Box::new([(); 2].map(|()| self.predicate(reads, 0))));
                Program::While { counter: target, invariant, body }
            }
            _ => Program::Assign(target, self.expression(reads, 1)),
        };
        match (program, self.rarely(4)) {
            (Program::Choice(arms), Some(value)) => arms[value as usize % 2].clone(),
            (Program::Element(slot, low, _), Some(_)) => Program::Assign(slot, low),
            (program, _) => program,
        }
    }

    fn rarely(&mut self, one_in: u32) -> Option<i64> {
        self.noise.as_mut().and_then(|noise| (noise.u32(..one_in) == 0).then(|| noise.i64(RANGE)))
    }
}

impl Expression {
    fn value(&self, state: &State, before: &State) -> i64 {
        match self {
            Expression::Literal(value) => *value,
            Expression::Read(slot) => state[*slot],
            Expression::Before(slot) => before[*slot],
            Expression::Add(two) => two[0].value(state, before) + two[1].value(state, before),
            Expression::Subtract(two) => two[0].value(state, before) - two[1].value(state, before),
        }
    }
}

impl Predicate {
    pub fn holds(&self, state: &State) -> bool {
        self.relates(state, state)
    }

    fn relates(&self, state: &State, before: &State) -> bool {
        match self {
            Predicate::And(two) => two.iter().all(|part| part.relates(state, before)),
            Predicate::Or(two) => two.iter().any(|part| part.relates(state, before)),
            Predicate::Compare(op, left, right) => {
                match (*op, left.value(state, before), right.value(state, before)) {
                    ("=", left, right) => left == right,
                    ("/=", left, right) => left != right,
                    ("<=", left, right) => left <= right,
                    (_, left, right) => left > right,
                }
            }
        }
    }
}

impl Program {
    /// Every final state, or `None` if a precondition, an assertion or a loop invariant can fail.
    pub fn outcomes(&self, state: &State, callee: &Callee) -> Option<BTreeSet<State>> {
        let value = |expression: &Expression| expression.value(state, state);
        let run = |program: &Program, state: &State| program.outcomes(state, callee);
        let all = |runs: Vec<(&Program, State)>| {
            runs.iter().try_fold(BTreeSet::new(), |all, (program, state)| {
                Some(&all | &run(program, state)?)
            })
        };
        match self {
            Program::Skip => Some([*state].into()),
            Program::Assign(slot, expression) => {
                Some([with(state, *slot, value(expression))].into())
            }
            Program::Element(slot, low, high) => {
                Some((value(low)..=value(high)).map(|v| with(state, *slot, v)).collect())
            }
            Program::SuchThat(slot, predicate) => Some(
                RANGE
                    .map(|v| with(state, *slot, v))
                    .filter(|next| predicate.relates(next, state))
                    .collect(),
            ),
            Program::Sequence(two) => {
                all(run(&two[0], state)?.into_iter().map(|next| (&two[1], next)).collect())
            }
            Program::Parallel(two) => {
                let (left, right) = (run(&two[0], state)?, run(&two[1], state)?);
                let merge = |l: &State, r: &State| {
                    std::array::from_fn(|i| if l[i] == state[i] { r[i] } else { l[i] })
                };
                Some(left.iter().flat_map(|l| right.iter().map(move |r| merge(l, r))).collect())
            }
            Program::Choice(two) => all(two.iter().map(|arm| (arm, *state)).collect()),
            Program::If(condition, two) => run(&two[usize::from(!condition.holds(state))], state),
            Program::Case(selector, two) => match value(selector) {
                0 | 3 => run(&two[0], state),
                1 => run(&two[1], state),
                _ => Some([*state].into()),
            },
            Program::Select(first, second, two) => {
                let open = [first, second]
                    .into_iter()
                    .zip(two.iter())
                    .filter(|(guard, _)| guard.holds(state));
                all(open.map(|(_, arm)| (arm, *state)).collect())
            }
            Program::Any(slot, predicate, body) => {
                let starts =
                    RANGE.map(|v| with(state, *slot, v)).filter(|start| predicate.holds(start));
                Some(
                    all(starts.map(|start| (&**body, start)).collect())?
                        .iter()
                        .map(|end| with(end, *slot, 0))
                        .collect(),
                )
            }
            Program::Check(_, condition, body) => {
                run(body, state).filter(|_| condition.holds(state))
            }
            Program::Call(slot, argument) => {
                let start = with(&with(state, ARGUMENT, value(argument)), RESULT, 0);
                let is_allowed =
                    RANGE.contains(&start[ARGUMENT]) && callee.precondition.holds(&start);
                let ends = run(&callee.body, &start).filter(|_| is_allowed)?;
                // The callee's text ends with a guard that keeps its invariant.
                let ends = ends.iter().filter(|end| RANGE.contains(&end[INNER]));
                Some(
                    ends.map(|end| with(&with(state, INNER, end[INNER]), *slot, end[RESULT]))
                        .collect(),
                )
            }
            Program::While { counter, invariant, body } => {
                let written = self.written(callee);
                let holds = |state: &State| {
                    written.iter().all(|slot| RANGE.contains(&state[*slot]))
                        && invariant.holds(state)
                };
                let (ends, turns): (Vec<State>, Vec<State>) = variations(state, &written)
                    .into_iter()
                    .filter(holds)
                    .partition(|turn| turn[*counter] == 0);
                let next = all(turns.into_iter().map(|turn| (&**body, turn)).collect())?;
                let is_kept = next.iter().all(|end| holds(&with(end, *counter, end[*counter] - 1)));
                (holds(state) && is_kept).then(|| ends.into_iter().collect())
            }
        }
    }

    fn written(&self, callee: &Callee) -> Vec<Slot> {
        let slots: BTreeSet<Slot> = match self {
            Program::Skip => [].into(),
            Program::Assign(slot, _) | Program::Element(slot, ..) | Program::SuchThat(slot, _) => {
                [*slot].into()
            }
            Program::Call(slot, _) => callee
                .body
                .written(callee)
                .into_iter()
                .filter(|s| *s == INNER)
                .chain([*slot])
                .collect(),
            Program::Any(_, _, body) | Program::Check(_, _, body) => {
                body.written(callee).into_iter().collect()
            }
            Program::While { counter, body, .. } => {
                body.written(callee).into_iter().chain([*counter]).collect()
            }
            Program::Sequence(two)
            | Program::Parallel(two)
            | Program::Choice(two)
            | Program::If(_, two)
            | Program::Case(_, two)
            | Program::Select(_, _, two) => {
                two.iter().flat_map(|part| part.written(callee)).collect()
            }
        };
        slots.into_iter().collect()
    }

    pub fn text(&self, callee: &Callee) -> String {
        let both = |two: &[Program; 2], between: &str| {
            format!("{} {between} {}", two[0].text(callee), two[1].text(callee))
        };
        match self {
            Program::Skip => "skip".into(),
            Program::Assign(slot, value) => format!("{} := {value}", NAMES[*slot]),
            Program::Element(slot, low, high) => format!("{} :: {low}..{high}", NAMES[*slot]),
            Program::SuchThat(slot, predicate) => {
                format!("{} :({} & {predicate})", NAMES[*slot], typed(&[*slot]))
            }
            Program::Sequence(two) => format!("BEGIN {} END", both(two, ";")),
            Program::Parallel(two) => format!("BEGIN {} END", both(two, "||")),
            Program::Choice(two) => format!("CHOICE {} END", both(two, "OR")),
            Program::If(condition, two) => format!("IF {condition} THEN {} END", both(two, "ELSE")),
            Program::Case(selector, two) => {
                format!("CASE {selector} OF EITHER 0, 3 THEN {} END END", both(two, "OR 1 THEN"))
            }
            Program::Select(first, second, two) => {
                format!("SELECT {first} THEN {} END", both(two, &format!("WHEN {second} THEN")))
            }
            Program::Any(slot, predicate, body) => {
                format!(
                    "ANY {} WHERE {} & {predicate} THEN {} END",
                    NAMES[*slot],
                    typed(&[*slot]),
                    body.text(callee)
                )
            }
            Program::Check(keyword, condition, body) => {
                format!("{keyword} {condition} THEN {} END", body.text(callee))
            }
            Program::Call(slot, argument) => format!("{} <-- callee({argument})", NAMES[*slot]),
            Program::While { counter, invariant, body } => {
                let (name, body, typing) =
                    (NAMES[*counter], body.text(callee), typed(&self.written(callee)));
                format!(
                    "WHILE {name} > 0 DO {body}; {name} := {name} - 1
                    INVARIANT {typing} & {invariant} VARIANT {name} END"
                )
            }
        }
    }
}

impl Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Expression::Literal(value) => write!(f, "{value}"),
            Expression::Read(slot) => write!(f, "{}", NAMES[*slot]),
            Expression::Before(slot) => write!(f, "{}$0", NAMES[*slot]),
            Expression::Add(two) => write!(f, "({} + {})", two[0], two[1]),
            Expression::Subtract(two) => write!(f, "({} - {})", two[0], two[1]),
        }
    }
}

impl Display for Predicate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Predicate::Compare(op, left, right) => write!(f, "{left} {op} {right}"),
            Predicate::And(two) => write!(f, "({} & {})", two[0], two[1]),
            Predicate::Or(two) => write!(f, "({} or {})", two[0], two[1]),
        }
    }
}

pub fn typed(slots: &[Slot]) -> String {
    let typing = |slot: &Slot| format!("{} : {}..{}", NAMES[*slot], RANGE.start(), RANGE.end());
    slots.iter().map(typing).collect::<Vec<_>>().join(" & ")
}

pub fn with(state: &State, slot: Slot, value: i64) -> State {
    let mut next = *state;
    next[slot] = value;
    next
}

/// A state with each combination of values in the slots.
pub fn variations(state: &State, slots: &[Slot]) -> Vec<State> {
    let vary = |states: Vec<State>, slot: &Slot| {
        states.iter().flat_map(|s| RANGE.map(|v| with(s, *slot, v))).collect()
    };
    slots.iter().fold(vec![*state], vary)
}
