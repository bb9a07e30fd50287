//! Textual Event-B and its theories: which files a document needs, and its polymorphic operators.
//!
//! `syntax::eventb` gives each file the tree of a B component, so checking, obligations and editor
//! features are those of B. They ask [`is_textual`] where the two methods differ.

mod diagram;
mod instances;
mod reach;
#[cfg(test)]
mod tests;
pub(crate) mod uniformity;

pub(crate) use diagram::class_diagram;
use indexmap::IndexSet;
pub(crate) use instances::specialised;
use prover::Sort;
pub(crate) use reach::lower;
use smol_str::SmolStr;
use syntax::eventb::{CONSTRUCTOR_MARK, Convergence, Document, PARAMETER_MARK};

use crate::check::generic;
use crate::ir::{Formula, Span};
use crate::{Db, SourceFile, project};

pub const EXTENSION: &str = "eventb";

/// Whether the file is a `.eventb` context, machine or theory.
pub fn is_textual(db: &Db, file: SourceFile) -> bool {
    file.path(db).extension().is_some_and(|extension| extension.eq_ignore_ascii_case(EXTENSION))
}

#[salsa::tracked]
pub(crate) fn document(db: &dyn salsa::Database, file: SourceFile) -> Document {
    Document::parse(file.text(db))
}

/// What an event owes to the variant. `None` outside textual Event-B, where every new event must
/// lower it.
#[salsa::tracked(returns(copy))]
pub(crate) fn convergence(
    db: &dyn salsa::Database,
    file: SourceFile,
    event: SmolStr,
) -> Option<Convergence> {
    let event = is_textual(db, file).then(|| document(db, file))?.event(&event)?;
    Some(event.duty(project::abstraction(db, file).map(|above| document(db, above))))
}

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
        (start < own.range(own.facts[index].phrase.end - 1).end()).then_some(index)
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

/// Whether a name stands in the file's own text, and is neither implied nor inherited by an
/// extended event.
pub(crate) fn is_written(db: &Db, name: Span) -> bool {
    let source = project::source(db, name.file);
    let origin = source.item(name.item).map(|item| source.parse.map.origin(item, name.start));
    origin.is_some_and(|origin| origin.call.is_none() && !origin.place.range.is_empty())
}
