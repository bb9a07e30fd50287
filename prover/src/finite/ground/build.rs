//! Shorthand for the terms that the encodings are written in.

use crate::{Binder, Op, Sort, Term, Variable};

pub fn unary(op: Op, operand: &Term) -> Term {
    Term::apply(op, [operand.clone()])
}

pub fn binary(op: Op, left: &Term, right: &Term) -> Term {
    Term::apply(op, [left.clone(), right.clone()])
}

pub fn member(element: &Term, set: &Term) -> Term {
    binary(Op::Member, element, set)
}

pub fn subset(part: &Term, whole: &Term) -> Term {
    binary(Op::Subset, part, whole)
}

pub fn equal(left: &Term, right: &Term) -> Term {
    binary(Op::Equal, left, right)
}

pub fn pair(left: &Term, right: &Term) -> Term {
    binary(Op::Pair, left, right)
}

pub fn related(left: &Term, right: &Term, relation: &Term) -> Term {
    member(&pair(left, right), relation)
}

pub fn in_domain(element: &Term, relation: &Term) -> Term {
    member(element, &unary(Op::Domain, relation))
}

pub fn singleton(member: &Term) -> Term {
    unary(Op::Extension, member)
}

pub fn empty_like(set: &Term) -> Term {
    Term::extension(element_sort(set), [])
}

pub fn is_empty(set: &Term) -> Term {
    subset(set, &empty_like(set))
}

pub fn from_one(last: &Term) -> Term {
    binary(Op::Interval, &Term::int(1), last)
}

pub fn offset(value: &Term, by: i32) -> Term {
    binary(Op::Add, value, &Term::int(by))
}

pub fn lambda(variable: Variable, domain: &Term, body: Term) -> Term {
    Term::bind(Binder::Lambda, [variable.clone()], member(&variable.term(), domain), Some(body))
}

/// A balanced union.
pub fn union(element: &Sort, sets: &[Term]) -> Term {
    match sets {
        [] => Term::extension(element.clone(), []),
        [set] => set.clone(),
        _ => {
            let (left, right) = sets.split_at(sets.len() / 2);
            binary(Op::Union, &union(element, left), &union(element, right))
        }
    }
}

/// The term is a set: terms are well sorted.
pub fn element_sort(set: &Term) -> Sort {
    set.sort().element().expect("a set").clone()
}

/// The term is a relation: terms are well sorted.
pub fn ends(relation: &Term) -> (Sort, Sort) {
    relation.sort().ends().map(|(from, to)| (from.clone(), to.clone())).expect("a relation")
}

/// The sorts of a pair's sides or of a record's fields.
pub fn part_sorts(sort: &Sort) -> Option<Vec<Sort>> {
    match sort {
        Sort::Pair(sides) => Some(vec![sides.0.clone(), sides.1.clone()]),
        _ => Some(sort.fields()?.iter().map(|(_, sort)| sort.clone()).collect()),
    }
}

/// The pair or the record of these parts.
pub fn tuple(sort: &Sort, parts: Vec<Term>) -> Term {
    Term::apply_with_sort(
        if sort.fields().is_some() { Op::Record } else { Op::Pair },
        parts,
        sort.clone(),
    )
}

/// The tuple of a binder's variables.
pub fn variables_tuple(variables: &[Variable]) -> Term {
    variables
        .iter()
        .map(Variable::term)
        .reduce(|left, right| pair(&left, &right))
        .expect("a binder has variables")
}
