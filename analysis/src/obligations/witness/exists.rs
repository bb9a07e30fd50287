//! Builds `#variables.(body)` with as few quantifiers as can be found.
//! Every step keeps the meaning.

use prover::{Op, Sort, Term, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use super::guess::{self, Hints};

/// Terms that are tied together by the variables that they share.
pub struct Cluster {
    pub variables: Vec<Variable>,
    /// The indices of the terms, in order.
    pub members: Vec<usize>,
}

struct Search<'a> {
    hints: &'a Hints,
    /// What is left of [`MAX_SPLITS`].
    splits: u32,
}

/// A split into cases can double a formula, so one quantifier gets only this many.
const MAX_SPLITS: u32 = 256;

/// `#variables.(body)`, with as few quantifiers as can be found.
pub fn exists(variables: Vec<Variable>, body: &Term) -> Term {
    with_hints(variables, body, &Hints::default())
}

/// As [`exists`], with values to try for the variables that remain.
pub fn with_hints(variables: Vec<Variable>, body: &Term, hints: &Hints) -> Term {
    eliminate(variables, body, &mut Search { hints, splits: MAX_SPLITS })
}

/// The variable that a claim fixes, by its `position`, and its value.
pub fn solve(claim: &Term, position: impl Fn(&Variable) -> Option<usize>) -> Option<(usize, Term)> {
    let fixes = |side: &Term, value: &Term| {
        let variable = side.as_variable()?;
        Some((position(variable)?, value.clone())).filter(|_| !value.mentions(variable))
    };
    match claim.as_apply()? {
        (Op::Equal, [left, right]) => fixes(left, right).or_else(|| fixes(right, left)),
        (Op::Member, [element, set]) => match set.as_apply()? {
            (Op::Extension, [only]) => fixes(element, only),
            _ => None,
        },
        _ => None,
    }
}

/// Splits terms into clusters that have none of the variables in common, in the order of the terms.
pub fn clusters(variables: &[Variable], terms: &[Term]) -> Vec<Cluster> {
    let mut clusters: Vec<Cluster> = Vec::new();
    for (index, term) in terms.iter().enumerate() {
        let own: Vec<Variable> = variables.iter().filter(|it| term.mentions(it)).cloned().collect();
        let mut joined = Cluster { variables: own.clone(), members: vec![index] };
        let is_tied = |other: &mut Cluster| other.variables.iter().any(|it| own.contains(it));
        for other in clusters.extract_if(.., is_tied) {
            joined.variables.extend(other.variables.into_iter().filter(|it| !own.contains(it)));
            joined.members.extend(other.members);
        }
        joined.members.sort_unstable();
        clusters.push(joined);
    }
    clusters.sort_by_key(|cluster| cluster.members[0]);
    clusters
}

pub fn mentions(term: &Term, variables: &[Variable]) -> bool {
    variables.iter().any(|variable| term.mentions(variable))
}

/// Removes the variables that equalities fix, then takes each cluster of the rest by itself.
fn eliminate(mut variables: Vec<Variable>, body: &Term, search: &mut Search) -> Term {
    let mut conjuncts = body.conjuncts();
    loop {
        let position = |variable: &Variable| variables.iter().position(|other| other == variable);
        let solved = conjuncts
            .iter()
            .enumerate()
            .find_map(|(index, term)| Some((index, solve(term, position)?)));
        let Some((index, (position, value))) = solved else { break };
        conjuncts.remove(index);
        let replacement = FxHashMap::from_iter([(variables.remove(position), value)]);
        conjuncts =
            conjuncts.iter().flat_map(|term| term.substitute(&replacement).conjuncts()).collect();
    }
    let mut parts = Vec::new();
    for Cluster { variables, members } in clusters(&variables, &conjuncts) {
        let body = Term::and(members.into_iter().map(|member| conjuncts[member].clone()));
        parts.push(if variables.is_empty() { body } else { by_cases(variables, body, search) });
    }
    Term::and(parts)
}

/// Splits on a disjunction or a condition, since the cases may have more equalities.
fn by_cases(variables: Vec<Variable>, body: Term, search: &mut Search) -> Term {
    if search.splits == 0 {
        return Term::exists(variables, body);
    }
    search.splits -= 1;
    let mut case = |body: Term| eliminate(variables.clone(), &body, search);
    if let Some((Op::Or, alternatives)) = body.as_apply() {
        return Term::or(alternatives.iter().cloned().map(case));
    }
    match condition(&body, &variables, &mut FxHashSet::default()) {
        Some(condition) if mentions(&condition, &variables) => {
            Term::or([true, false].map(|value| {
                let literal =
                    condition.as_variable().map(|variable| (variable.clone(), Term::bool(value)));
                case(given(
                    &body.substitute(&literal.into_iter().collect()),
                    &condition,
                    value,
                    &mut FxHashMap::default(),
                ))
            }))
        }
        Some(condition) => Term::and(
            [(true, condition.clone()), (false, condition.negated())].map(|(value, premise)| {
                Term::implies(
                    premise,
                    case(given(&body, &condition, value, &mut FxHashMap::default())),
                )
            }),
        ),
        None => with_guesses(variables, body, search),
    }
}

fn with_guesses(variables: Vec<Variable>, body: Term, search: &Search) -> Term {
    if let Some(condition) = variables
        .first()
        .filter(|_| variables.len() == 1)
        .and_then(|only| guess::typing_is_satisfiable(only, &body))
    {
        return condition;
    }
    let guessed = guess::instances(&variables, &body, search.hints)
        .into_iter()
        .map(|(open, body)| Term::exists(open, body));
    guess::or_else(Term::exists(variables, body), guessed)
}

/// A condition to split on: the test of an implication or a conditional that speaks of the
/// variables. It is itself a variable, or else mentions none of these.
fn condition<'t>(
    term: &'t Term,
    variables: &[Variable],
    seen: &mut FxHashSet<&'t Term>,
) -> Option<Term> {
    let (op, operands) =
        term.as_apply().filter(|_| seen.insert(term) && mentions(term, variables))?;
    if let (Op::Implies | Op::Ite, Some(test)) = (op, operands.first()) {
        for conjunct in test.conjuncts() {
            let atom = if let Some((Op::Not, [inner])) = conjunct.as_apply() {
                inner.clone()
            } else {
                conjunct
            };
            if atom.as_bool().is_none()
                && (atom.as_variable().is_some() || !mentions(&atom, variables))
            {
                return Some(atom);
            }
        }
    }
    operands.iter().find_map(|operand| condition(operand, variables, seen))
}

/// A term where a condition has a known value. Binders are left alone, since they may bind its
/// variables.
fn given(term: &Term, condition: &Term, value: bool, done: &mut FxHashMap<Term, Term>) -> Term {
    if term == condition {
        return Term::bool(value);
    }
    if term.as_apply().is_none() {
        return term.clone();
    }
    if let Some(result) = done.get(term) {
        return result.clone();
    }
    let mapped = term.map_children(|child| given(child, condition, value, done));
    let has =
        |operands: &[Term], value| operands.iter().any(|operand| operand.as_bool() == Some(value));
    let result = match mapped
        .as_apply()
        .filter(|(op, _)| *mapped.sort() == Sort::Bool || **op == Op::Ite)
    {
        Some((Op::And, operands)) if has(operands, false) => Term::bool(false),
        Some((Op::Or, operands)) if has(operands, true) => Term::bool(true),
        Some((Op::And, operands)) => Term::and(operands.to_vec()),
        Some((Op::Or, operands)) => Term::or(operands.to_vec()),
        Some((Op::Not, [inner])) => inner.negated(),
        Some((Op::Implies, [premise, _])) if premise.as_bool() == Some(false) => Term::bool(true),
        Some((Op::Implies, [premise, conclusion])) => {
            Term::implies(premise.clone(), conclusion.clone())
        }
        Some((Op::Ite, [test, then, otherwise])) => match test.as_bool() {
            Some(value) => if value { then } else { otherwise }.clone(),
            None => mapped.clone(),
        },
        _ => mapped.clone(),
    };
    done.insert(term.clone(), result.clone());
    result
}
