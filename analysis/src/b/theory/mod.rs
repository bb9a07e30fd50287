//! The theories of Event-B in the typed form: type parameters, their instances, and theorems.

mod specialise;
pub mod spelling;
pub(crate) mod uniformity;

use indexmap::IndexSet;
use prover::Sort;
use smol_str::SmolStr;
pub(crate) use specialise::specialised;
use syntax::eventb::{CONSTRUCTOR_MARK, PARAMETER_MARK};

use crate::b::check::generic;
use crate::b::ir::Formula;
use crate::project::eventb::document;
use crate::{SourceFile, project};

/// For each conjunct of the theorems, how many conjuncts of the axioms or invariants follow it in
/// the text. What an operator's declaration claims has no place among the axioms, and comes after
/// them all.
#[salsa::tracked(returns(deref))]
pub(crate) fn facts_after_theorems(db: &dyn salsa::Database, file: SourceFile) -> Vec<usize> {
    let (own, Some(component)) = (document(db, file), generic::component(db, file)) else {
        return Vec::new();
    };
    let position = |formula: &Formula| {
        let start = project::locate(db, formula.span).range.start();
        let index = own
            .facts
            .partition_point(|fact| own.range(fact.label.token).start() <= start)
            .checked_sub(1)?;
        (start < own.range(own.facts[index].tokens.end - 1).end()).then_some(index)
    };
    let facts: Vec<usize> =
        component.properties.iter().chain(&component.invariant).filter_map(position).collect();
    let later = |theorem: usize| facts.len() - facts.partition_point(|fact| *fact < theorem);
    component.assertions.iter().map(|theorem| position(theorem).map_or(0, later)).collect()
}

/// The name of the type parameter that a sort is, with its theory.
fn type_parameter(sort: &Sort) -> Option<&str> {
    match sort {
        Sort::Carrier(name) if name.contains(PARAMETER_MARK) && !name.contains('(') => Some(name),
        _ => None,
    }
}

/// The name of a type with parameters, if the sort stands for an instance of one.
pub(crate) fn constructor(sort: &Sort) -> Option<&str> {
    Some(sort.fields()?.first()?.0.split_once(CONSTRUCTOR_MARK)?.0)
}

/// The type parameters in a sort, in order.
pub(crate) fn type_parameters(sort: &Sort) -> IndexSet<SmolStr> {
    let own = type_parameter(sort).map(SmolStr::new);
    own.into_iter().chain(parts(sort).into_iter().flat_map(type_parameters)).collect()
}

/// The sort with these types for its type parameters.
pub(crate) fn assign(sort: &Sort, assignment: &[(SmolStr, Sort)]) -> Sort {
    sort.map_leaves(&|leaf| {
        let parameter = type_parameter(leaf)?;
        assignment.iter().find(|(name, _)| name == parameter).map(|(_, sort)| sort.clone())
    })
}

fn parts(sort: &Sort) -> Vec<&Sort> {
    match sort {
        Sort::Set(element) => vec![element],
        Sort::Pair(pair) => vec![&pair.0, &pair.1],
        Sort::Record(fields) => fields.iter().map(|(_, sort)| sort).collect(),
        _ => Vec::new(),
    }
}
