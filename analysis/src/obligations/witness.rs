//! Removes the existential quantifier from "some choices make all these claims true".
//!
//! An equality fixes a choice. What is left is split into independent groups, and into cases where
//! that bares more equalities. Every step keeps the meaning, but for Event-B's rule that a namesake
//! is the witness.

use prover::{Op, Sort, Term, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Kind;
use super::guess::{self, Hints};
use super::path::Claim;

/// A value that is ours to choose.
#[derive(Clone, Debug)]
pub struct Choice {
    pub variable: Variable,
    /// Those of the branch that makes the choice. It has no effect elsewhere.
    pub guards: Vec<Term>,
    /// The concrete side's ANY variable of the same name.
    pub namesake: Option<Term>,
    /// The value that it replaces.
    pub previous: Option<Term>,
}

struct Search<'a> {
    hints: &'a Hints,
    splits: u32,
}

impl Choice {
    pub fn new(variable: Variable) -> Choice {
        Choice { variable, guards: Vec::new(), namesake: None, previous: None }
    }
}

/// Splitting can double a formula, so a group gets only this many splits.
const MAX_SPLITS: u32 = 256;

/// Claims without the choices that together say the same, in the same order.
pub fn settle(mut choices: Vec<Choice>, claims: Vec<Claim>, namesakes_bind: bool) -> Vec<Claim> {
    let split = |claim: Claim| {
        claim.term.conjuncts().into_iter().map(move |term| Claim { term, ..claim.clone() })
    };
    let mut claims: Vec<Claim> = claims.into_iter().flat_map(split).collect();
    let mut index = 0;
    while !choices.is_empty() {
        let (position, value, subject) = if let Some(claim) = claims.get(index) {
            let fixed = |variable: &Variable| {
                choices.iter().position(|choice| {
                    choice.variable == *variable && choice.guards.starts_with(&claim.guards)
                })
            };
            let is_free = |position: &usize| {
                !claim.guards.iter().any(|g| g.mentions(&choices[*position].variable))
            };
            let Some((position, value)) =
                solve(&claim.term, |variable| fixed(variable).filter(is_free))
            else {
                index += 1;
                continue;
            };
            (position, value, claims.remove(index).subject)
        } else {
            let named = |(position, choice): (usize, &Choice)| {
                Some((position, choice.namesake.clone()?, Vec::new()))
            };
            let Some(found) = choices.iter().enumerate().find_map(named).filter(|_| namesakes_bind)
            else {
                break;
            };
            found
        };
        let replacement = FxHashMap::from_iter([(choices.remove(position).variable, value)]);
        for claim in &mut claims {
            let term = claim.term.substitute(&replacement);
            if std::mem::replace(&mut claim.term, term) != claim.term {
                claim.subject.extend(subject.iter().cloned());
            }
        }
        let guards = claims
            .iter_mut()
            .map(|claim| &mut claim.guards)
            .chain(choices.iter_mut().map(|c| &mut c.guards));
        guards.flatten().for_each(|guard| *guard = guard.substitute(&replacement));
    }
    if choices.is_empty() {
        return claims;
    }
    let variables: Vec<Variable> = choices.iter().map(|choice| choice.variable.clone()).collect();
    let terms: Vec<Term> = claims.iter().map(Claim::guarded).collect();
    let likely =
        |choice: &Choice| choice.namesake.iter().chain(&choice.previous).cloned().collect();
    let hints: Hints =
        choices.iter().map(|choice| (choice.variable.clone(), likely(choice))).collect();
    let join = |(variables, members): (Vec<Variable>, Vec<usize>)| {
        let mut claim = claims[members[0]].clone();
        if variables.is_empty() {
            return claim;
        }
        let holds_for_all = |depth: &usize| {
            let guard = &claim.guards[*depth];
            !mentions(guard, &variables)
                && members.iter().all(|&m| claims[m].guards.get(*depth) == Some(guard))
        };
        let depth = (0..claim.guards.len()).take_while(holds_for_all).count();
        claim.guards.truncate(depth);
        let inner = |&m: &usize| {
            Term::implies(Term::and(claims[m].guards[depth..].to_vec()), claims[m].term.clone())
        };
        let body = Term::and(members.iter().map(inner));
        claim.term = eliminate(variables, &body, &mut Search { hints: &hints, splits: MAX_SPLITS });
        // More than a guard is at stake if the choice also decides the result.
        claim.kind = members
            .iter()
            .map(|&m| claims[m].kind)
            .find(|kind| *kind != Kind::Guard)
            .unwrap_or(claim.kind);
        claim.subject = members.iter().flat_map(|&member| claims[member].subject.clone()).collect();
        claim
    };
    groups(&variables, &terms).into_iter().map(join).collect()
}

/// `#variables.(body)`, with as few quantifiers as can be found.
pub fn exists(variables: Vec<Variable>, body: &Term) -> Term {
    eliminate(variables, body, &mut Search { hints: &Hints::default(), splits: MAX_SPLITS })
}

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
    for (variables, members) in groups(&variables, &conjuncts) {
        let body = Term::and(members.into_iter().map(|member| conjuncts[member].clone()));
        parts.push(if variables.is_empty() { body } else { by_cases(variables, body, search) });
    }
    Term::and(parts)
}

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

/// The choice that a claim fixes, and its value.
fn solve(claim: &Term, position: impl Fn(&Variable) -> Option<usize>) -> Option<(usize, Term)> {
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

/// The terms, by index, in groups that share no variable, each with its variables.
fn groups(variables: &[Variable], terms: &[Term]) -> Vec<(Vec<Variable>, Vec<usize>)> {
    let mut groups: Vec<(Vec<Variable>, Vec<usize>)> = Vec::new();
    for (index, term) in terms.iter().enumerate() {
        let mut used: Vec<Variable> =
            variables.iter().filter(|variable| term.mentions(variable)).cloned().collect();
        let mut members = vec![index];
        let own = used.clone();
        for (others, indices) in
            groups.extract_if(.., |(others, _)| others.iter().any(|other| own.contains(other)))
        {
            used.extend(others.into_iter().filter(|other| !own.contains(other)));
            members.extend(indices);
        }
        members.sort_unstable();
        groups.push((used, members));
    }
    groups.sort_by_key(|(_, members)| members[0]);
    groups
}

/// A condition on which it depends what is said of the variables: one of them, or one that is free
/// of them.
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

fn mentions(term: &Term, variables: &[Variable]) -> bool {
    variables.iter().any(|variable| term.mentions(variable))
}
