//! The rules for binders, which remove a bound variable wherever its value is fixed or plainly
//! exists.

use num_traits::{One, Signed};

use super::arithmetic::Linear;
use super::build::*;
use super::rewrite::Simplifier;
use crate::{Binder, Kind, Op, Sort, Term, Variable};

/// What conjuncts say of one integer variable.
#[derive(Default)]
pub(super) struct Limits {
    pub lower: Vec<Term>,
    pub upper: Vec<Term>,
    /// The conjuncts that are no such limit.
    pub others: Vec<Term>,
}

/// A quantifier is not split over its disjunctions if they make more cases than this.
const MOST_CASES: usize = 48;

/// An integer variable is eliminated only if that compares at most this many pairs of its bounds.
const MOST_BOUND_PAIRS: usize = 9;

impl Simplifier {
    pub(super) fn exists(&mut self, variables: &[Variable], predicate: &Term) -> Option<Term> {
        let used: Vec<Variable> =
            variables.iter().filter(|variable| predicate.mentions(variable)).cloned().collect();
        // No sort is empty.
        if used.len() < variables.len() {
            return Some(Term::exists(used, predicate.clone()));
        }
        let without =
            |gone: &Variable| variables.iter().filter(|v| *v != gone).cloned().collect::<Vec<_>>();
        if let Some(tuple) =
            variables.iter().find(|v| matches!(v.sort, Sort::Pair(_) | Sort::Record(_)))
        {
            let mut all = without(tuple);
            let value = assemble(&tuple.sort, &mut |sort| {
                all.push(self.fresh(sort));
                all[all.len() - 1].term()
            });
            return Some(Term::exists(all, replace(predicate, tuple, &value)));
        }
        let mut conjuncts = conjuncts_of(predicate);
        for variable in variables {
            if let Some(value) = conjuncts.iter().find_map(|conjunct| solve(conjunct, variable)) {
                return Some(Term::exists(without(variable), replace(predicate, variable, &value)));
            }
        }
        if let Some(apart) = separate(variables, &conjuncts) {
            return Some(apart);
        }
        if let Some(index) = conjuncts.iter().position(|conjunct| as_exists(conjunct).is_some()) {
            let (inner, body) = as_exists(&conjuncts[index])?;
            let renamed: Vec<Variable> =
                inner.iter().map(|variable| self.fresh(&variable.sort)).collect();
            conjuncts[index] = body.substitute(
                &inner.iter().cloned().zip(renamed.iter().map(Variable::term)).collect(),
            );
            return Some(Term::exists([variables, &renamed].concat(), Term::and(conjuncts)));
        }
        for variable in variables.iter().filter(|variable| variable.sort == Sort::Int) {
            let Limits { lower, upper, mut others } = limits(variable, &conjuncts);
            if lower.len() * upper.len() <= MOST_BOUND_PAIRS
                && !others.iter().any(|other| other.mentions(variable))
            {
                others.extend(
                    lower.iter().flat_map(|low| {
                        upper.iter().map(move |high| make!(Op::LessEqual, low, high))
                    }),
                );
                return Some(Term::exists(without(variable), Term::and(others)));
            }
        }
        if let Some(by_cases) = distribute(variables, &conjuncts) {
            return Some(by_cases);
        }
        let booleans: Vec<&Variable> =
            variables.iter().filter(|variable| variable.sort == Sort::Bool).collect();
        if let (Some(boolean), 1..=4) = (booleans.first(), booleans.len()) {
            let case = |value| {
                Term::exists(without(boolean), replace(predicate, boolean, &Term::bool(value)))
            };
            return Some(Term::or([case(false), case(true)]));
        }
        self.set_witness(variables, predicate, &conjuncts)
    }

    /// No solver makes up a set, so the likely ones are tried here. `P(w)` implies `#x.P(x)`.
    fn set_witness(
        &mut self,
        variables: &[Variable],
        predicate: &Term,
        conjuncts: &[Term],
    ) -> Option<Term> {
        let [variable @ Variable { sort: Sort::Set(_), .. }] = variables else { return None };
        let (set, mut witnesses) = (variable.term(), vec![empty_like(&variable.term())]);
        let (mut domain, mut range, mut rest) = (None, None, false);
        for conjunct in conjuncts {
            let is =
                |term: &Term, op: Op| arguments(term, &op).is_some_and(|inner| inner[0] == set);
            let apart = |term: &Term| !term.mentions(variable);
            match conjunct.as_apply() {
                Some((Op::Subset, [a, b] | [b, a])) if *a == set && apart(b) => {
                    witnesses.push(b.clone());
                    rest = true;
                }
                Some((Op::Equal, [a, b] | [b, a]))
                    if is(a, Op::Domain) && apart(b) && domain.is_none() =>
                {
                    domain = Some(b);
                }
                Some((Op::Subset, [a, b])) if is(a, Op::Range) && apart(b) && range.is_none() => {
                    range = Some(b)
                }
                _ => rest |= as_functional(conjunct) != Some(&set),
            }
        }
        // A constant function will do.
        if let (Some(domain), false) = (domain, rest) {
            return Some(range.map_or(Term::bool(true), |range| {
                Term::implies(non_empty(domain), non_empty(range))
            }));
        }
        let found =
            witnesses.iter().any(|witness| self.holds(&replace(predicate, variable, witness)));
        found.then(|| Term::bool(true))
    }

    pub(super) fn set_of(
        &mut self,
        set: &Term,
        variables: &[Variable],
        predicate: &Term,
    ) -> Option<Term> {
        if let Some(value) = predicate.as_bool() {
            return Some(if value { Term::universe(element_sort(set)) } else { empty_like(set) });
        }
        let [variable] = variables else { return None };
        if let Some(value) = solve(predicate, variable) {
            return Some(make!(Op::Extension, value));
        }
        let Limits { lower, upper, others } = limits(variable, &conjuncts_of(predicate));
        let ([low], [high], []) = (&lower[..], &upper[..], &others[..]) else { return None };
        Some(make!(Op::Interval, low, high))
    }

    /// Writes out a sum or product over few values.
    pub(super) fn fold(
        &mut self,
        binder: Binder,
        variables: &[Variable],
        predicate: &Term,
        body: &Term,
    ) -> Option<Term> {
        let (op, unit) = if binder == Binder::Sum { (Op::Add, 0) } else { (Op::Multiply, 1) };
        let unit = match body.sort() {
            Sort::Int => Term::int(unit),
            Sort::Real => make!(Op::ToReal, Term::int(unit)),
            _ => return None,
        };
        let set = self.rewrite(&comprehension(variables, predicate));
        let mut operands = vec![unit.clone(), unit.clone()];
        for (value, counts) in self.listing(&set)? {
            operands.push(make!(Op::Ite, counts, instantiate(body, variables, &value), unit));
        }
        Some(Term::apply(op, operands))
    }
}

/// The `S` of `{x | x : S}`.
pub(super) fn plain_comprehension(set: &Term) -> Option<&Term> {
    let Kind::Bind { binder: Binder::Comprehension, variables, predicate, .. } = set.kind() else {
        return None;
    };
    let [element, whole] = arguments(predicate, &Op::Member)? else { return None };
    let tuple =
        variables.iter().map(Variable::term).reduce(|left, right| make!(Op::Pair, left, right))?;
    (*element == tuple && !variables.iter().any(|variable| whole.mentions(variable)))
        .then_some(whole)
}

/// The value that a predicate fixes for a variable.
pub fn solve(predicate: &Term, variable: &Variable) -> Option<Term> {
    let is_it = |term: &Term| term.as_variable() == Some(variable);
    match predicate.as_apply() {
        None => is_it(predicate).then(|| Term::bool(true)),
        Some((Op::Not, [inner])) => is_it(inner).then(|| Term::bool(false)),
        Some((Op::Equal, [a, b] | [b, a])) if is_it(a) && !b.mentions(variable) => Some(b.clone()),
        Some((Op::Equal, [left, right])) if *left.sort() == Sort::Int => {
            Some(isolate(Linear::difference(left, right), variable)?.value)
        }
        _ => None,
    }
}

pub(super) fn limits(variable: &Variable, conjuncts: &[Term]) -> Limits {
    let mut limits = Limits::default();
    for conjunct in conjuncts {
        match Linear::not_positive(conjunct).and_then(|form| isolate(form, variable)) {
            Some(Isolated { is_positive: true, value }) => limits.upper.push(value),
            Some(Isolated { is_positive: false, value }) => limits.lower.push(value),
            None => limits.others.push(conjunct.clone()),
        }
    }
    limits
}

/// A linear form, solved for a variable.
struct Isolated {
    /// Whether its coefficient is 1 rather than -1.
    is_positive: bool,
    /// Its value where the form is 0.
    value: Term,
}

fn isolate(mut form: Linear, variable: &Variable) -> Option<Isolated> {
    let index = form.terms.iter().position(|(term, _)| term.as_variable() == Some(variable))?;
    let (_, coefficient) = form.terms.remove(index);
    let alone =
        coefficient.abs().is_one() && !form.terms.iter().any(|(term, _)| term.mentions(variable));
    alone.then(|| Isolated {
        is_positive: coefficient.is_positive(),
        value: form.scaled(&-coefficient).term(),
    })
}

/// A quantifier for each group of conjuncts that share variables, if there are several groups.
fn separate(variables: &[Variable], conjuncts: &[Term]) -> Option<Term> {
    let mut groups: Vec<(Vec<Variable>, Vec<Term>)> = Vec::new();
    for conjunct in conjuncts {
        let mentioned =
            |group: &mut (Vec<Variable>, Vec<Term>)| group.0.iter().any(|v| conjunct.mentions(v));
        let (joined, members): (Vec<_>, Vec<_>) = groups.extract_if(.., mentioned).unzip();
        let (joined, mut members) = (joined.concat(), members.concat());
        members.push(conjunct.clone());
        groups.push((
            variables
                .iter()
                .filter(|v| joined.contains(v) || conjunct.mentions(v))
                .cloned()
                .collect(),
            members,
        ));
    }
    (groups.len() > 1).then(|| {
        Term::and(groups.into_iter().map(|(own, members)| Term::exists(own, Term::and(members))))
    })
}

/// A quantifier for each case of a disjunction: of the whole predicate, or of a conjunct whose
/// cases fix a variable.
fn distribute(variables: &[Variable], conjuncts: &[Term]) -> Option<Term> {
    let splits: Vec<(usize, Vec<Term>)> = (conjuncts
        .iter()
        .map(|conjunct| cases(conjunct, variables))
        .enumerate())
    .filter(|(_, cases)| cases.len() > 1)
    .filter(|(_, cases)| conjuncts.len() == 1 || cases.iter().any(|case| fixes(case, variables, 3)))
    .collect();
    let all =
        splits.iter().try_fold(1_usize, |count, (_, cases)| count.checked_mul(cases.len()))?;
    let (index, cases) =
        splits.into_iter().next().filter(|_| all <= MOST_CASES || conjuncts.len() == 1)?;
    Some(Term::or(cases.into_iter().map(|case| {
        let mut conjuncts = conjuncts.to_vec();
        conjuncts[index] = case;
        Term::exists(variables.to_vec(), Term::and(conjuncts))
    })))
}

fn cases(predicate: &Term, variables: &[Variable]) -> Vec<Term> {
    match predicate.as_apply() {
        Some((Op::Ite, [condition, then, otherwise]))
            if variables.iter().any(|v| predicate.mentions(v)) =>
        {
            vec![
                Term::and([condition.clone(), then.clone()]),
                Term::and([condition.negated(), otherwise.clone()]),
            ]
        }
        _ => disjuncts_of(predicate),
    }
}

fn fixes(predicate: &Term, variables: &[Variable], depth: u32) -> bool {
    conjuncts_of(predicate).iter().any(|conjunct| {
        let inner = if depth == 0 { Vec::new() } else { cases(conjunct, variables) };
        variables
            .iter()
            .any(|variable| variable.sort != Sort::Bool && solve(conjunct, variable).is_some())
            || inner.len() > 1 && inner.iter().any(|case| fixes(case, variables, depth - 1))
    })
}
