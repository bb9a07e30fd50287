//! The types that B0 gives concrete data: scalars, arrays and records, judged by their typing
//! predicates.

use std::sync::Arc;

use prover::{Op, Sort};
use rustc_hash::FxHashMap;

use super::arrays::array_value;
use super::is_on;
use super::terms::{Outcome, factors, refuse, simple_set, simple_term, term};
use crate::b::check::interface::interface;
use crate::b::check::{describe_sort, rules};
use crate::b::ir::{Formula, FormulaKind, Span, Symbol, SymbolKind};
use crate::{Diagnostic, Settings, SourceFile, settings};

/// The operator and the right side of the first conjunct that has a name on its left, by the name's
/// declaration.
pub type Typings<'a> = FxHashMap<Span, (&'a Op, &'a Formula)>;

/// The concrete data that a component declares with a type outside B0, each with the part at fault.
#[salsa::tracked(returns(deref))]
pub fn data_faults(db: &dyn salsa::Database, file: SourceFile) -> Vec<(Arc<Symbol>, Span)> {
    let Some(component) = interface(db, file).map(|it| &it.component).filter(|it| !it.has_errors)
    else {
        return Vec::new();
    };
    let (settings, typings) = (
        settings(db, file),
        typings(
            component.constraints.iter().chain(&component.properties).chain(&component.invariant),
        ),
    );
    let data = component.parameters.iter().chain(&component.constants).chain(&component.variables);
    let faults = data.filter(|symbol| symbol.declaration.file == file).filter_map(|symbol| {
        let check = match symbol.kind {
            SymbolKind::ScalarParameter => "Formal_Params_Type",
            SymbolKind::Constant { concrete: true } => "Concrete_Constants_Type",
            SymbolKind::Variable { concrete: true } => "Concrete_Variables_Type",
            _ => return None,
        };
        Some((
            symbol.clone(),
            judge(settings, symbol, &typings).filter(|_| is_on(settings, check))?,
        ))
    });
    faults.collect()
}

/// The part of a symbol's typing predicate, among these conjuncts, that B0 does not take.
pub fn fault(settings: &Settings, symbol: &Symbol, conjuncts: &[Formula]) -> Option<Span> {
    judge(settings, symbol, &typings(conjuncts))
}

pub fn unimplementable(symbol: &Symbol, place: Span) -> Diagnostic<Span> {
    let (name, kind) = (&symbol.name, symbol.kind.describe());
    let message = match is_concrete(&symbol.sort) {
        true => format!("`{name}` is {kind}, but is not typed as B0 demands"),
        false => {
            format!("`{name}` is {kind}, but B0 has no type `{}`", describe_sort(&symbol.sort))
        }
    };
    let help = "type it by INT, NAT, NAT1, BOOL, an interval or a named set, or by a total \
         function or a struct of those";
    Diagnostic::new(&rules::NOT_B0_TYPE, place, message).with_help(help)
}

/// Whether some B0 type has this sort.
pub fn is_concrete(sort: &Sort) -> bool {
    fn is_index(sort: &Sort) -> bool {
        sort.components()
            .map_or_else(|| is_scalar(sort), |(left, right)| is_index(left) && is_scalar(right))
    }
    fn is_scalar(sort: &Sort) -> bool {
        matches!(
            sort,
            Sort::Int | Sort::Bool | Sort::Float | Sort::Enumeration(_) | Sort::Deferred(_)
        )
    }
    match (sort.ends(), sort.fields()) {
        (Some((index, cell)), _) => is_index(index) && is_concrete(cell),
        (_, Some(fields)) => fields.iter().all(|(_, sort)| is_concrete(sort)),
        _ => is_scalar(sort),
    }
}

pub fn conjuncts(predicate: &Formula) -> &[Formula] {
    match &predicate.kind {
        FormulaKind::Apply(Op::And, conjuncts) => conjuncts,
        _ => std::slice::from_ref(predicate),
    }
}

pub fn typings<'a>(conjuncts: impl IntoIterator<Item = &'a Formula>) -> Typings<'a> {
    let mut typings = Typings::default();
    for conjunct in conjuncts {
        let FormulaKind::Apply(
            op @ (Op::Member | Op::Equal | Op::Subset | Op::StrictSubset),
            sides,
        ) = &conjunct.kind
        else {
            continue;
        };
        let names = factors(&sides[0], &Op::Pair);
        let sets = match op {
            _ if names.len() == 1 => vec![&sides[1]],
            Op::Member => factors(&sides[1], &Op::Product),
            _ => factors(&sides[1], &Op::Pair),
        };
        for (name, set) in names.iter().zip(&sets).filter(|_| names.len() == sets.len()) {
            if let FormulaKind::Name(name) = &name.kind {
                typings.entry(name.symbol.declaration).or_insert((op, set));
            }
        }
    }
    typings
}

fn judge(settings: &Settings, symbol: &Symbol, typings: &Typings) -> Option<Span> {
    let is_named_type =
        matches!(symbol.kind, SymbolKind::Constant { .. } | SymbolKind::ScalarParameter)
            && matches!(symbol.sort.element(), Some(Sort::Int | Sort::Deferred(_)));
    let Some(&(op, right)) = typings.get(&symbol.declaration) else {
        return (!is_named_type && !is_concrete(&symbol.sort)).then_some(symbol.declaration);
    };
    let outcome = match op {
        Op::Member if symbol.kind == SymbolKind::Input && symbol.sort == Sort::String => Ok(()),
        Op::Member => match &right.kind {
            FormulaKind::Apply(Op::Extension, elements) => {
                elements.iter().try_for_each(simple_term)
            }
            _ => data_set(settings, right),
        },
        Op::Equal
            if is_named_type && matches!(right.kind, FormulaKind::Apply(Op::Extension, _)) =>
        {
            Ok(())
        }
        _ if is_named_type => simple_set(settings, right),
        Op::Equal if symbol.sort.ends().is_some() => array_value(settings, right),
        Op::Equal => term(right),
        _ => return Some(right.span),
    };
    let is_text = symbol.sort == Sort::String;
    outcome
        .err()
        .map(|fault| fault.span)
        .or((!is_named_type && !is_text && !is_concrete(&symbol.sort)).then_some(right.span))
}

/// The set of a scalar, of an array or of a record.
fn data_set(settings: &Settings, set: &Formula) -> Outcome {
    match &set.kind {
        FormulaKind::Apply(Op::Records, fields) => {
            fields.iter().try_for_each(|field| data_set(settings, field))
        }
        FormulaKind::Apply(Op::Relations(arrow), ends) if arrow.functional && arrow.total => {
            factors(&ends[0], &Op::Product)
                .into_iter()
                .try_for_each(|index| simple_set(settings, index))?;
            data_set(settings, &ends[1])
        }
        FormulaKind::Apply(Op::Relations(_), _) => {
            refuse(set, "an array is a total function", "write `-->`")
        }
        _ => simple_set(settings, set),
    }
}
