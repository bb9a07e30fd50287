//! Removes the existential quantifier from "some choices make all these claims true".
//!
//! An equality fixes a choice. What is left is split into independent clusters, and into cases
//! where that shows more equalities. Every step keeps the meaning, except for Event-B's rule that a
//! concrete parameter is the witness for the abstract one of the same name.

mod exists;
mod guess;

use prover::{Term, Variable};
use rustc_hash::FxHashMap;

use self::exists::Cluster;
pub use self::exists::exists;
use self::guess::Hints;
pub use self::guess::without_guesses;
use super::Kind;
use super::path::Claim;

/// A value that the proof may choose.
#[derive(Clone, Debug)]
pub struct Choice {
    pub variable: Variable,
    /// The guards of the branch that makes the choice. It has no effect elsewhere.
    pub guards: Vec<Term>,
    /// The concrete side's ANY variable of the same name.
    pub namesake: Option<Term>,
    /// The value that it replaces.
    pub previous: Option<Term>,
}

/// What it means that a concrete ANY variable has the name of an abstract one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Namesakes {
    /// The abstract one takes the concrete value, as in Event-B.
    AreWitnesses,
    /// The concrete value is only worth trying.
    AreHints,
}

impl Choice {
    pub fn new(variable: Variable) -> Choice {
        Choice { variable, guards: Vec::new(), namesake: None, previous: None }
    }
}

/// Claims without the choices that together say the same, in the same order.
pub fn eliminate_choices(
    mut choices: Vec<Choice>,
    claims: Vec<Claim>,
    namesakes: Namesakes,
) -> Vec<Claim> {
    let split = |claim: Claim| {
        claim.term.conjuncts().into_iter().map(move |term| Claim { term, ..claim.clone() })
    };
    let mut claims: Vec<Claim> = claims.into_iter().flat_map(split).collect();
    let mut index = 0;
    while index < claims.len() && !choices.is_empty() {
        match fixed_by(&claims[index], &choices) {
            Some((position, value)) => {
                let subject = claims.remove(index).subject;
                fix(&mut choices, position, value, &mut claims, &subject);
            }
            None => index += 1,
        }
    }
    if namesakes == Namesakes::AreWitnesses {
        let named =
            |(position, choice): (usize, &Choice)| Some((position, choice.namesake.clone()?));
        while let Some((position, value)) = choices.iter().enumerate().find_map(named) {
            fix(&mut choices, position, value, &mut claims, &[]);
        }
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
    let quantified = |Cluster { variables, members }| {
        let members: Vec<&Claim> = members.iter().map(|index: &usize| &claims[*index]).collect();
        quantify(variables, &members, &hints)
    };
    exists::clusters(&variables, &terms).into_iter().map(quantified).collect()
}

/// The position of the choice that a claim fixes, and its value. The claim must apply wherever the
/// choice is made, and its guards must not depend on that choice.
fn fixed_by(claim: &Claim, choices: &[Choice]) -> Option<(usize, Term)> {
    exists::solve(&claim.term, |variable| {
        let position = choices.iter().position(|choice| {
            choice.variable == *variable && choice.guards.starts_with(&claim.guards)
        })?;
        claim.guards.iter().all(|guard| !guard.mentions(variable)).then_some(position)
    })
}

/// Removes a choice, and puts its value in its place everywhere. A claim that changes is then also
/// about `subject`.
fn fix(
    choices: &mut Vec<Choice>,
    position: usize,
    value: Term,
    claims: &mut [Claim],
    subject: &[Variable],
) {
    let replacement = FxHashMap::from_iter([(choices.remove(position).variable, value)]);
    for claim in claims.iter_mut() {
        let term = claim.term.substitute(&replacement);
        if term != claim.term {
            claim.subject.extend(subject.iter().cloned());
        }
        claim.term = term;
    }
    let of_claims = claims.iter_mut().flat_map(|claim| &mut claim.guards);
    let of_choices = choices.iter_mut().flat_map(|choice| &mut choice.guards);
    for guard in of_claims.chain(of_choices) {
        *guard = guard.substitute(&replacement);
    }
}

/// One claim that some values of the variables make all the members true. The guards that the
/// members have in common stay outside the quantifier.
fn quantify(variables: Vec<Variable>, members: &[&Claim], hints: &Hints) -> Claim {
    let mut claim = members[0].clone();
    if variables.is_empty() {
        return claim;
    }
    let is_common = |(depth, guard): &(usize, &Term)| {
        !exists::mentions(guard, &variables)
            && members.iter().all(|member| member.guards.get(*depth) == Some(*guard))
    };
    let depth = claim.guards.iter().enumerate().take_while(is_common).count();
    claim.guards.truncate(depth);
    let inner = |member: &&Claim| {
        Term::implies(Term::and(member.guards[depth..].to_vec()), member.term.clone())
    };
    claim.term = exists::with_hints(variables, &Term::and(members.iter().map(inner)), hints);
    // More than a guard is at stake if the choice also decides the result.
    let mut kinds = members.iter().map(|member| member.kind);
    claim.kind = kinds.find(|kind| *kind != Kind::Guard).unwrap_or(claim.kind);
    claim.subject = members.iter().flat_map(|member| member.subject.clone()).collect();
    claim
}
