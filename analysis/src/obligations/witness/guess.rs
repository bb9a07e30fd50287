//! Likely witnesses for a choice that no equality fixes. A solver seldom invents a set or a
//! function by itself.
//!
//! `#x.(P)` becomes `P(guess) or #x.(P)`, which means the same whatever the guess.

use indexmap::IndexSet;
use prover::{Op, Sort, Term, Variable};
use rustc_hash::FxHashMap;

use crate::obligations::definedness;

/// Values to try first, by variable.
pub type Hints = FxHashMap<Variable, Vec<Term>>;

/// Each guess copies the body of the quantifier, so only this many are made.
const MAX_GUESSES: usize = 4;

/// The body with each round of guesses put in, and the variables that are still to be chosen in it.
pub fn instances(variables: &[Variable], body: &Term, hints: &Hints) -> Vec<(Vec<Variable>, Term)> {
    let conjuncts = body.conjuncts();
    let guesses = |variable: &Variable| {
        let mut found = IndexSet::new();
        found.extend(
            hints
                .get(variable)
                .into_iter()
                .flatten()
                .cloned()
                .chain(suggested(variable, &conjuncts)),
        );
        found.retain(|guess| !variables.iter().any(|other| guess.mentions(other)));
        found
    };
    let guesses: Vec<_> = variables.iter().map(guesses).collect();
    let rounds = guesses.iter().map(|found| found.len()).max().unwrap_or(0).min(MAX_GUESSES);
    let instance = |round: usize| {
        let (mut open, mut values) = (Vec::new(), FxHashMap::default());
        for (variable, found) in variables.iter().zip(&guesses) {
            match found.get_index(round).or(found.last()) {
                Some(guess) => {
                    values.insert(variable.clone(), guess.clone());
                }
                None => open.push(variable.clone()),
            }
        }
        (open, body.substitute(&values))
    };
    (0..rounds).map(instance).collect()
}

/// `claim or bfalse or guess...`. The `bfalse` marks what [`without_guesses`] leaves out.
pub fn or_else(claim: Term, guesses: impl Iterator<Item = Term>) -> Term {
    let operands: Vec<Term> =
        [claim.clone(), Term::bool(false)].into_iter().chain(guesses).collect();
    if operands.len() == 2 { claim } else { Term::apply(Op::Or, operands) }
}

/// A goal as people should read it.
pub fn without_guesses(term: &Term, done: &mut FxHashMap<Term, Term>) -> Term {
    if let Some(result) = done.get(term) {
        return result.clone();
    }
    let result = match term.as_apply() {
        Some((Op::Or, [claim, mark, ..])) if mark.as_bool() == Some(false) => claim.clone(),
        Some((Op::And | Op::Or | Op::Implies, _)) => {
            term.map_children(|child| without_guesses(child, done))
        }
        _ => term.clone(),
    };
    done.insert(term.clone(), result.clone());
    result
}

/// That a function from a set to another exists, as a condition on the two sets.
pub fn typing_is_satisfiable(variable: &Variable, body: &Term) -> Option<Term> {
    let (Op::Member, [element, set]) = body.as_apply()? else { return None };
    if element.as_variable() != Some(variable) || set.mentions(variable) {
        return None;
    }
    let is_inhabited = definedness::non_empty;
    match set.as_apply()? {
        (Op::Relations(arrow), _) if !arrow.total && !arrow.surjective => Some(Term::bool(true)),
        (Op::Relations(arrow), [from, to]) if !arrow.injective && !arrow.surjective => {
            let cell = Variable::new("_cell", to.sort().element()?.clone());
            let member = Term::member(cell.term(), to.clone());
            let has_cell =
                typing_is_satisfiable(&cell, &member).unwrap_or_else(|| is_inhabited(to));
            Some(Term::implies(is_inhabited(from), has_cell))
        }
        (Op::Subsets { non_empty: false, .. } | Op::Sequences { non_empty: false, .. }, _) => {
            Some(Term::bool(true))
        }
        _ => None,
    }
}

/// For a set: the least and the greatest that the conjuncts name. For anything: a member of a set
/// that must hold it.
fn suggested(variable: &Variable, conjuncts: &[Term]) -> Vec<Term> {
    let is_it = |term: &Term| term.as_variable() == Some(variable);
    let (mut below, mut found) = (Vec::new(), Vec::new());
    for (op, operands) in conjuncts.iter().filter_map(Term::as_apply) {
        match (op, operands) {
            (Op::Member, [element, set]) if is_it(set) => {
                below.push(Term::apply(Op::Extension, [element.clone()]))
            }
            (Op::Subset, [part, set]) if is_it(set) => below.push(part.clone()),
            (Op::Subset, [part, set]) if is_it(part) => found.push(set.clone()),
            (Op::Member, [element, set]) if is_it(element) => found.extend(member_of(set)),
            (Op::Equal, [left, right]) if variable.sort.element().is_none() => {
                found.extend(added(variable, left, right).or_else(|| added(variable, right, left)));
            }
            _ => {}
        }
    }
    if let Sort::Set(element) = &variable.sort {
        let least = below.into_iter().reduce(|left, right| Term::apply(Op::Union, [left, right]));
        found.insert(0, least.unwrap_or_else(|| Term::extension((**element).clone(), [])));
    }
    found
}

/// A likely member of a set, from its form.
fn member_of(set: &Term) -> Option<Term> {
    match set.as_apply()? {
        (Op::Interval | Op::Extension, [first, ..]) => Some(first.clone()),
        (Op::Naturals | Op::PositiveNaturals, _) => Some(Term::int(1)),
        (Op::Universe, _) if set.sort().element() == Some(&Sort::Bool) => Some(Term::bool(false)),
        (Op::Subsets { .. }, [whole]) => Some(whole.clone()),
        (Op::Relations(arrow), [from, to]) if arrow.total && !arrow.injective => Some(Term::apply(
            Op::Product,
            [from.clone(), Term::apply(Op::Extension, [member_of(to)?])],
        )),
        _ => None,
    }
}

/// Where `pattern` is `f <+ {i |-> variable}`: the cell of `whole` at `i`.
fn added(variable: &Variable, pattern: &Term, whole: &Term) -> Option<Term> {
    let (Op::Override | Op::Union, [_, cells]) = pattern.as_apply()? else { return None };
    let (Op::Extension, [cell]) = cells.as_apply()? else { return None };
    let (Op::Pair, [index, value]) = cell.as_apply()? else { return None };
    (value.as_variable() == Some(variable))
        .then(|| Term::apply(Op::Apply, [whole.clone(), index.clone()]))
}
