//! Brute force: the evaluator on every assignment of a case's variables.

use super::generator::{Case, DEFERRED};
use crate::eval::Evaluator;
use crate::{Counterexample, Goal, Op, Stop, Term, Value};

/// The sizes tried for the deferred set.
const SIZES: [u32; 3] = [1, 2, 3];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Truth {
    /// For every assignment and every size tried.
    True,
    False,
    /// No assignment is sure to break the goal, and some have no certain outcome.
    Open,
}

pub fn truth(case: &Case) -> Truth {
    let claim = claim(&case.goal);
    let mut truth = Truth::True;
    for &size in &SIZES[..if case.has_deferred_set { SIZES.len() } else { 1 }] {
        let mut evaluator = Evaluator::new();
        evaluator.size(DEFERRED.into(), size);
        evaluator.limit(60_000, &Stop::default());
        match assign(case, 0, &claim, &mut evaluator) {
            Truth::False => return Truth::False,
            Truth::Open => truth = Truth::Open,
            Truth::True => {}
        }
    }
    truth
}

/// Whether the values, as they are reported, could be a counterexample.
pub fn accepts(case: &Case, counterexample: &Counterexample, truth: Truth) -> bool {
    if truth == Truth::True && counterexample.sizes.iter().all(|(_, size)| SIZES.contains(size)) {
        return false;
    }
    let mut evaluator = crate::finite::replay(&case.goal, counterexample);
    evaluator.limit(20_000, &Stop::default());
    evaluator.holds(&claim(&case.goal)) != Ok(true)
}

fn claim(goal: &Goal) -> Term {
    Term::apply(Op::Implies, [Term::and(goal.hypotheses().cloned()), goal.conclusion.clone()])
}

fn assign(case: &Case, next: usize, claim: &Term, evaluator: &mut Evaluator) -> Truth {
    let Some((variable, set)) = case.variables.get(next) else {
        return evaluator
            .holds(claim)
            .map_or(Truth::Open, |holds| if holds { Truth::True } else { Truth::False });
    };
    let Ok(Value::Set(values)) = evaluator.value(set) else { return Truth::Open };
    let mut truth = Truth::True;
    for value in values.iter() {
        evaluator.assign(variable.clone(), value.clone());
        match assign(case, next + 1, claim, evaluator) {
            Truth::False => return Truth::False,
            Truth::Open => truth = Truth::Open,
            Truth::True => {}
        }
    }
    truth
}
