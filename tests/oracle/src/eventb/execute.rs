//! Runs a model from every initial state, for every value of its constants.
//!
//! A refinement is run in step with its abstraction, so a state holds the variables of both.

use std::collections::{BTreeMap, BTreeSet};

use super::formula::State;
use super::model::{Event, Fact, Machine, Model, Range, Status};

/// Fails with a description of what is broken.
type Checked<T = ()> = Result<T, String>;

/// One occurrence of an event.
struct Step {
    /// The state before, with the parameter.
    before: State,
    after: State,
}

/// Stops at the first thing that a run breaks.
pub fn check(model: &Model) -> Checked {
    for operator in &model.theory.operators {
        let mut results =
            (0..=operator.greatest_argument).filter_map(|argument| operator.at(argument));
        if operator
            .greatest_result
            .is_some_and(|greatest| results.any(|result| !(0..=greatest).contains(&result)))
        {
            return Err(format!("`{}` leaves the set of its results", operator.name));
        }
    }
    for constants in candidates(model) {
        if !admits(&model.context.axioms, &constants)? {
            continue;
        }
        for (level, own) in model.machines.iter().enumerate() {
            let above = level.checked_sub(1).map(|level| &model.machines[level]);
            Pair { own, above }
                .explore(&constants)
                .map_err(|fault| format!("in {}, {fault}", own.name))?;
        }
    }
    Ok(())
}

/// The invariants and theorems, each with its level, that one machine breaks when it runs alone.
/// These are claims of `verify`, for which a vanished variable has the value that glues it. A run
/// ends at its first fault.
pub fn broken_facts(model: &Model, level: usize) -> Vec<(usize, &Fact)> {
    let (chain, own) = (&model.machines[..=level], &model.machines[level]);
    let facts = chain
        .iter()
        .enumerate()
        .flat_map(|(owner, it)| it.invariants.iter().map(move |fact| (owner, fact)));
    let facts: Vec<_> = facts.filter(|(owner, fact)| *owner == level || !fact.is_theorem).collect();
    let successors = |event, state: &State| {
        steps(event, state).unwrap_or_default().into_iter().map(|step| step.after)
    };
    let starts = candidates(model)
        .into_iter()
        .filter(|constants| admits(&model.context.axioms, constants) == Ok(true));
    let mut pending: Vec<State> =
        starts.flat_map(|constants| successors(&own.initialisation, &constants)).collect();
    let (mut seen, mut broken) = (BTreeSet::new(), BTreeSet::new());
    while let Some(state) = pending.pop() {
        if !seen.insert(state.clone()) {
            continue;
        }
        let mut whole = state.clone();
        for (name, formula) in chain.iter().rev().flat_map(|machine| &machine.glue) {
            whole.insert(name, formula.value(&whole).expect("a glue applies no operator"));
        }
        let verdicts: Vec<_> = facts.iter().map(|(_, fact)| fact.holds(&whole)).collect();
        broken.extend((0..facts.len()).filter(|index| verdicts[*index] == Some(false)));
        if verdicts.iter().all(|verdict| *verdict == Some(true)) {
            pending.extend(own.events.iter().flat_map(|event| successors(event, &state)));
        }
    }
    broken.into_iter().map(|index| facts[index]).collect()
}

/// A machine and the one that it refines.
struct Pair<'a> {
    own: &'a Machine,
    above: Option<&'a Machine>,
}

impl Pair<'_> {
    fn explore(&self, constants: &State) -> Checked {
        let start: Vec<_> = self.above.iter().map(|above| &above.initialisation).collect();
        let mut states = self.successors(&self.own.initialisation, &start, constants)?;
        states.sort();
        states.dedup();
        let mut numbers: BTreeMap<State, usize> = states.iter().cloned().zip(0..).collect();
        // For each state, the convergent and anticipated events with the states to which they lead.
        let mut edges: Vec<Vec<(&Event, usize)>> = Vec::new();
        while let Some(state) = states.get(edges.len()).cloned() {
            admits(&self.own.invariants, &state)?;
            let mut own_edges = Vec::new();
            for event in &self.own.events {
                let above = self.above.iter().flat_map(|above| &above.events);
                let abstractions: Vec<_> =
                    above.filter(|other| event.refines.contains(&other.name)).collect();
                for next in self.successors(event, &abstractions, &state)? {
                    let number = *numbers.entry(next).or_insert_with_key(|next| {
                        states.push(next.clone());
                        states.len() - 1
                    });
                    own_edges.extend((event.status != Status::Ordinary).then_some((event, number)));
                }
            }
            edges.push(own_edges);
        }
        converges(&edges)
    }

    /// The states that an event gives. The abstraction must match each step, whichever value the
    /// witness takes.
    fn successors(
        &self,
        event: &Event,
        abstractions: &[&Event],
        state: &State,
    ) -> Checked<Vec<State>> {
        let mut successors = Vec::new();
        for step in steps(event, state)? {
            for before in choices(event.witness.as_slice(), &step.before, &step.before)? {
                let mut results =
                    if abstractions.is_empty() { vec![state.clone()] } else { Vec::new() };
                for abstraction in abstractions {
                    // A parameter that is kept or has a witness has its value already.
                    let given = abstraction
                        .parameter
                        .as_ref()
                        .and_then(|it| Some((it.name, *before.get(it.name)?)));
                    let agrees = |other: &Step| {
                        given.is_none_or(|(name, value)| other.before[name] == value)
                    };
                    results.extend(
                        steps(abstraction, state)?
                            .into_iter()
                            .filter(agrees)
                            .map(|other| other.after),
                    );
                }
                if results.is_empty() {
                    return Err(format!(
                        "`{}` occurs where its abstraction cannot, at {before:?}",
                        event.name
                    ));
                }
                let count = successors.len();
                successors
                    .extend(results.iter().filter_map(|result| self.joined(&step.after, result)));
                if successors.len() == count {
                    return Err(format!(
                        "`{}` breaks an invariant or its abstraction, from {before:?}",
                        event.name
                    ));
                }
            }
        }
        Ok(successors)
    }

    /// The two results as one state, if they agree on the kept variables and meet the invariants.
    fn joined(&self, concrete: &State, abstracted: &State) -> Option<State> {
        let mut both = concrete.clone();
        for name in self.above.iter().flat_map(|above| &above.variables) {
            if self.own.variables.contains(name) && concrete[name] != abstracted[name] {
                return None;
            }
            both.insert(name, abstracted[name]);
        }
        let mut invariants = self.own.invariants.iter().filter(|fact| !fact.is_theorem);
        invariants.all(|fact| fact.holds(&both) == Some(true)).then_some(both)
    }
}

/// No convergent event may recur for ever, even with anticipated events in between.
fn converges(edges: &[Vec<(&Event, usize)>]) -> Checked {
    for (from, own) in edges.iter().enumerate() {
        for (event, to) in own.iter().filter(|(event, _)| event.status == Status::Convergent) {
            let (mut pending, mut seen) = (vec![*to], vec![false; edges.len()]);
            while let Some(state) = pending.pop() {
                if !std::mem::replace(&mut seen[state], true) {
                    pending.extend(edges[state].iter().map(|(_, next)| next));
                }
            }
            if seen[from] {
                return Err(format!("the convergent event `{}` can occur for ever", event.name));
            }
        }
    }
    Ok(())
}

/// The values of the constants within their ranges, whether or not they meet the other axioms.
fn candidates(model: &Model) -> Vec<State> {
    let ranges = [&model.context.constants[..], &model.context.ranks].concat();
    choices(&ranges, &State::new(), &State::new()).expect("a constant has a range of literals")
}

fn steps(event: &Event, state: &State) -> Checked<Vec<Step>> {
    let mut arguments = vec![state.clone()];
    if let Some(range) = &event.parameter {
        let values = range
            .values(state)
            .ok_or_else(|| format!("the range of `{}` is undefined", range.name))?;
        arguments = values.map(|value| with(state, range, value)).collect();
    }
    let mut steps = Vec::new();
    for before in arguments {
        if admits(&event.guards, &before)? {
            let results = choices(&event.actions, &before, state)?;
            steps.extend(results.into_iter().map(|after| Step { before: before.clone(), after }));
        }
    }
    Ok(steps)
}

/// Whether the facts hold. A theorem must, wherever those before it do.
fn admits(facts: &[Fact], state: &State) -> Checked<bool> {
    for fact in facts {
        match fact.holds(state) {
            None => return Err(format!("@{} is undefined at {state:?}", fact.label)),
            Some(false) if fact.is_theorem => {
                return Err(format!("the theorem @{} is false at {state:?}", fact.label));
            }
            Some(false) => return Ok(false),
            Some(true) => {}
        }
    }
    Ok(true)
}

/// `base` with each combination of the values that the ranges have in `state`. There must be one.
fn choices(ranges: &[Range], state: &State, base: &State) -> Checked<Vec<State>> {
    let mut results = vec![base.clone()];
    for range in ranges {
        let values = range.values(state).filter(|values| !values.is_empty());
        let values =
            values.ok_or_else(|| format!("there is no value for `{}` at {state:?}", range.name))?;
        results = results
            .iter()
            .flat_map(|result| values.clone().map(|value| with(result, range, value)))
            .collect();
    }
    Ok(results)
}

fn with(state: &State, range: &Range, value: i64) -> State {
    let mut state = state.clone();
    state.insert(range.name, value);
    state
}
