//! The semantics of the operators: all the ways in which a diagram can take an event, as B
//! formulas.
//!
//! Under a quantifier, conditions and values are those of one instance; the quantifier turns them
//! into those of whole functions.

use std::collections::BTreeMap;

use super::document::{Astd, Automaton, Quantifier, Transition, Values, Variable, Word, is_among};
use super::text::{Text, text};
use super::{Fallible, error_at};
use crate::b::{SyntaxDiagnostic, report};

/// Synchronised sides multiply their moves. These bound the moves of one event, and the bytes of
/// their conditions.
const MOST_MOVES: usize = 256;
const MOST_BYTES: usize = 1 << 20;

#[derive(Clone, Default)]
pub struct Move<'a> {
    pub conditions: Vec<Text>,
    /// The names that an ANY introduces, and what it says of them. The conditions ensure a
    /// solution.
    pub chosen: Vec<Text>,
    pub constraints: Vec<Text>,
    pub writes: Writes,
    /// One of the transitions taken.
    pub transition: Option<&'a Transition>,
}

/// Where the state of a diagram is to be read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    /// Its variables hold it.
    Running,
    /// A closure has just begun it again, so it is in its initial state, whatever its variables
    /// still hold.
    Restarted,
}

/// New values, by variable.
pub type Writes = BTreeMap<usize, Text>;

/// Conjuncts; `None` is false.
type Condition = Option<Vec<Text>>;

#[derive(Clone, Copy)]
pub struct Semantics<'a> {
    pub variables: &'a [Variable],
}

impl<'a> Semantics<'a> {
    pub fn moves(self, astd: &'a Astd, label: &Word, phase: Phase) -> Fallible<Vec<Move<'a>>> {
        let moves = match astd {
            Astd::Automaton(automaton) => self.of_automaton(automaton, label, phase)?,
            Astd::Closure { variable, body } => {
                let mut moves = self.moves(body, label, phase)?;
                if phase == Phase::Running {
                    let initial = self.initial(body);
                    for mut again in provided(
                        self.is_final(body, Phase::Running),
                        self.moves(body, label, Phase::Restarted)?,
                    ) {
                        again.writes = initial.clone().into_iter().chain(again.writes).collect();
                        moves.push(again);
                    }
                }
                self.starting(*variable, moves)
            }
            Astd::Guard { variable, predicate, body } => {
                let admitted =
                    any([self.has_started(*variable, phase), Some(vec![predicate.into()])]);
                self.starting(Some(*variable), provided(admitted, self.moves(body, label, phase)?))
            }
            Astd::Quantified { quantifier, shared, predicate, body } if is_among(label, shared) => {
                vec![self.together(
                    quantifier,
                    predicate.as_ref(),
                    &self.moves(body, label, phase)?,
                    phase,
                )]
            }
            Astd::Quantified { quantifier, body, .. } => {
                let mut moves = self.moves(body, label, phase)?;
                for (&index, value) in moves.iter_mut().flat_map(|it| &mut it.writes) {
                    let variable = &self.variables[index];
                    let old = if phase == Phase::Restarted {
                        everywhere(quantifier, variable.initial())
                    } else {
                        variable.suffixed("")
                    };
                    *value =
                        text![old, " <+ {", &*quantifier.name.text, " |-> ", value.clone(), "}"];
                }
                moves
            }
            Astd::Parallel { shared, sides } => {
                let (left, right) =
                    (self.moves(&sides[0], label, phase)?, self.moves(&sides[1], label, phase)?);
                if is_among(label, shared) {
                    let pairs =
                        left.iter().flat_map(|one| right.iter().map(move |other| one.with(other)));
                    return bounded(pairs, label);
                }
                [left, right].concat()
            }
            Astd::Unreadable => Vec::new(),
        };
        bounded(moves.into_iter(), label)
    }

    /// The values that put a diagram in its initial state.
    pub fn initial(self, astd: &Astd) -> Writes {
        let inside = astd.parts().into_iter().flat_map(|part| self.initial(part));
        let own = match astd {
            Astd::Automaton(Automaton { variable, .. }) | Astd::Guard { variable, .. } => {
                Some(*variable)
            }
            Astd::Closure { variable, .. } => *variable,
            Astd::Parallel { .. } | Astd::Unreadable => None,
            Astd::Quantified { quantifier, .. } => {
                return inside
                    .map(|(index, value)| (index, everywhere(quantifier, value)))
                    .collect();
            }
        };
        inside.chain(own.map(|index| (index, self.variables[index].initial()))).collect()
    }

    fn of_automaton(
        self,
        automaton: &'a Automaton,
        label: &Word,
        phase: Phase,
    ) -> Fallible<Vec<Move<'a>>> {
        let mut moves = Vec::new();
        for transition in automaton.transitions.iter().filter(|it| it.label.text == label.text) {
            let left = automaton.body(&transition.from).filter(|_| transition.needs_final);
            let condition = all([
                self.is_in(automaton, &transition.from, phase),
                left.map_or(Some(Vec::new()), |body| self.is_final(body, phase)),
                Some(transition.guard.iter().map(Text::from).collect()),
            ]);
            let mut writes =
                automaton.body(&transition.to).map(|body| self.initial(body)).unwrap_or_default();
            writes.insert(automaton.variable, Text::from(&transition.to));
            moves.extend(provided(
                condition,
                vec![Move { writes, transition: Some(transition), ..Move::default() }],
            ));
            check_count(moves.len(), label)?;
        }
        for state in &automaton.states {
            let Some(body) = &state.body else { continue };
            moves.extend(provided(
                self.is_in(automaton, &state.name, phase),
                self.moves(body, label, phase)?,
            ));
            check_count(moves.len(), label)?;
        }
        Ok(moves)
    }

    /// Every instance that meets the predicate takes one of these moves, and the others stay as
    /// they are.
    fn together(
        self,
        quantifier: &Quantifier,
        predicate: Option<&Word>,
        moves: &[Move<'a>],
        phase: Phase,
    ) -> Move<'a> {
        let next = |index: usize| self.variables[index].suffixed("_next");
        let mut whole =
            Move { transition: moves.iter().find_map(|it| it.transition), ..Move::default() };
        whole.writes = moves
            .iter()
            .flat_map(|it| it.writes.keys())
            .map(|&index| (index, next(index)))
            .collect();
        for &index in whole.writes.keys() {
            whole.chosen.push(next(index));
            whole.constraints.push(text![next(index), " : ", self.variables[index].set()]);
        }
        let outcome = |writes: &Writes| -> Condition {
            let equation = |&index: &usize| {
                let variable = &self.variables[index];
                let old = || {
                    if phase == Phase::Restarted { variable.initial() } else { variable.current() }
                };
                let value = writes.get(&index).cloned().unwrap_or_else(old);
                text![next(index), "(", &*quantifier.name.text, ") = ", value]
            };
            Some(whole.writes.keys().map(equation).collect())
        };
        let taken =
            any(moves.iter().map(|it| all([Some(it.conditions.clone()), outcome(&it.writes)])));
        let mut constraints = for_all(quantifier, predicate.map(Text::from), taken.clone());
        if let Some(predicate) = predicate {
            // The other two imply this one. It bounds the next state even where the predicate's
            // data have no value.
            constraints.extend(for_all(quantifier, None, any([taken, outcome(&Writes::new())])));
            constraints.extend(for_all(
                quantifier,
                Some(text!["not", predicate]),
                outcome(&Writes::new()),
            ));
        }
        whole.constraints.extend(constraints);
        let ready = any(moves.iter().map(|it| Some(it.conditions.clone())));
        whole.conditions = for_all(quantifier, predicate.map(Text::from), ready);
        whole
    }

    fn is_final(self, astd: &Astd, phase: Phase) -> Condition {
        match astd {
            Astd::Automaton(automaton) => any(automaton.states.iter().map(|state| {
                let is_there = self.is_in(automaton, state.as_final.as_ref()?, phase);
                all([is_there]
                    .into_iter()
                    .chain(state.body.iter().map(|body| self.is_final(body, phase))))
            })),
            Astd::Closure { variable, body } => any([
                variable.and_then(|index| self.has_not_started(index, phase)),
                self.is_final(body, phase),
            ]),
            Astd::Guard { variable, predicate, body } => {
                let admitted =
                    any([self.has_started(*variable, phase), Some(vec![predicate.into()])]);
                all([admitted, self.is_final(body, phase)])
            }
            Astd::Quantified { quantifier, body, .. } => {
                Some(for_all(quantifier, None, self.is_final(body, phase)))
            }
            Astd::Parallel { sides, .. } => {
                all(sides.iter().map(|side| self.is_final(side, phase)))
            }
            Astd::Unreadable => None,
        }
    }

    fn is_in(self, automaton: &Automaton, state: &Word, phase: Phase) -> Condition {
        if phase == Phase::Restarted {
            return (state.text == automaton.initial.text).then(Vec::new);
        }
        Some(vec![text![self.variables[automaton.variable].current(), " = ", state]])
    }

    fn has_started(self, flag: usize, phase: Phase) -> Condition {
        let variable = &self.variables[flag];
        match phase {
            Phase::Restarted => None,
            Phase::Running => Some(vec![text![variable.current(), " = ", variable.started()]]),
        }
    }

    fn has_not_started(self, flag: usize, phase: Phase) -> Condition {
        let variable = &self.variables[flag];
        match phase {
            Phase::Restarted => Some(Vec::new()),
            Phase::Running => Some(vec![text![variable.current(), " = ", variable.initial()]]),
        }
    }

    /// Makes each move also set the flag, if there is one.
    fn starting(self, flag: Option<usize>, mut moves: Vec<Move<'a>>) -> Vec<Move<'a>> {
        if let Some(index) = flag {
            for it in &mut moves {
                it.writes.insert(index, self.variables[index].started());
            }
        }
        moves
    }
}

impl<'a> Move<'a> {
    /// Two sides move at once. They have no variable in common.
    fn with(&self, other: &Move<'a>) -> Move<'a> {
        let (mut both, other) = (self.clone(), other.clone());
        both.conditions.extend(other.conditions);
        both.chosen.extend(other.chosen);
        both.constraints.extend(other.constraints);
        both.writes.extend(other.writes);
        both
    }
}

impl Variable {
    /// The name with a suffix, tied to no place.
    pub fn suffixed(&self, suffix: &str) -> Text {
        Text::from(&*format!("{}{suffix}", self.name.text))
    }

    /// The set that the whole variable lies in.
    pub fn set(&self) -> Text {
        let values = match self.values {
            Values::States { .. } => self.suffixed("_STATE"),
            Values::Flag => "BOOL".into(),
        };
        match &self.quantifier {
            Some(quantifier) => text![&quantifier.set, " --> ", values],
            None => values,
        }
    }

    fn current(&self) -> Text {
        self.suffixed(
            &self.quantifier.as_ref().map(|it| format!("({})", it.name.text)).unwrap_or_default(),
        )
    }

    fn initial(&self) -> Text {
        match &self.values {
            Values::States { initial, .. } => initial.into(),
            Values::Flag => Text::standing_for(self.name.range, "FALSE"),
        }
    }

    /// The value of a flag once its diagram has taken an event.
    fn started(&self) -> Text {
        Text::standing_for(self.name.range, "TRUE")
    }
}

/// A predicate that can stand on either side of `=>`, and after `&`.
pub fn predicate(condition: Condition) -> Text {
    match condition {
        None => "FALSE = TRUE".into(),
        Some(conjuncts) if conjuncts.is_empty() => "TRUE = TRUE".into(),
        Some(conjuncts) => Text::join(conjuncts, " & "),
    }
}

pub fn any(choices: impl IntoIterator<Item = Condition>) -> Condition {
    let mut choices: Vec<_> = choices.into_iter().flatten().collect();
    if choices.iter().any(Vec::is_empty) {
        return Some(Vec::new());
    }
    if choices.len() < 2 {
        return choices.pop();
    }
    let bracketed = |it: Vec<Text>| {
        if it.len() > 1 { text!["(", predicate(Some(it)), ")"] } else { predicate(Some(it)) }
    };
    Some(vec![text!["(", Text::join(choices.into_iter().map(bracketed), " or "), ")"]])
}

fn all(conditions: impl IntoIterator<Item = Condition>) -> Condition {
    Some(conditions.into_iter().collect::<Option<Vec<_>>>()?.concat())
}

fn for_all(
    Quantifier { name, set }: &Quantifier,
    premise: Option<Text>,
    claim: Condition,
) -> Vec<Text> {
    if claim.as_ref().is_some_and(Vec::is_empty) {
        return Vec::new();
    }
    let premises = Text::join([text![&*name.text, " : ", set]].into_iter().chain(premise), " & ");
    vec![text!["!", name, ".(", premises, " => ", predicate(claim), ")"]]
}

/// The function that gives this value for every instance.
fn everywhere(quantifier: &Quantifier, value: Text) -> Text {
    text!["(", &quantifier.set, " * {", value, "})"]
}

/// The moves, each under this further condition.
fn provided(condition: Condition, mut moves: Vec<Move<'_>>) -> Vec<Move<'_>> {
    let Some(conjuncts) = condition else { return Vec::new() };
    for it in &mut moves {
        it.conditions.splice(0..0, conjuncts.iter().cloned());
    }
    moves
}

fn bounded<'a>(moves: impl Iterator<Item = Move<'a>>, label: &Word) -> Fallible<Vec<Move<'a>>> {
    let (mut kept, mut bytes) = (Vec::new(), 0);
    for it in moves {
        bytes += it.conditions.iter().chain(&it.constraints).map(Text::size).sum::<usize>();
        kept.push(it);
        if bytes > MOST_BYTES || kept.len() > MOST_MOVES {
            return Err(too_many_moves(label));
        }
    }
    Ok(kept)
}

fn check_count(moves: usize, label: &Word) -> Fallible<()> {
    if moves > MOST_MOVES { Err(too_many_moves(label)) } else { Ok(()) }
}

fn too_many_moves(label: &Word) -> SyntaxDiagnostic {
    let message = format!(
        "`{}` has too many ways to occur: the limit is {MOST_MOVES}, in 1 MiB of B",
        label.text
    );
    error_at(report::LIMIT, label.range, message)
}
