//! B0 arrays: the forms of their values, and their domains, which are compared as they are written.

use std::fmt;

use prover::{Op, Sort};
use rustc_hash::{FxHashMap, FxHashSet};

use super::terms::{Outcome, factors, refuse, simple_set, term};
use super::types::{conjuncts, typings};
use crate::b::check::describe_sort;
use crate::b::check::interface::interface;
use crate::b::check::substitution::literal;
use crate::b::ir::{
    Bound, Formula, FormulaKind, Operation, Span, SubstitutionKind, Symbol, SymbolKind,
};
use crate::{Db, Settings, SourceFile};

/// The index sets of an array.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Domain(Vec<IndexSet>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct IndexSet {
    text: String,
    /// Where the text alone tells them: the least and the greatest index, Booleans and elements
    /// counted from 0.
    bounds: Option<(i64, i64)>,
}

/// An array's name, `S1 * ... * Sn * {v}`, or maplets with distinct literal indices.
pub fn array_value(settings: &Settings, value: &Formula) -> Outcome {
    const HELP: &str =
        "write an array's name, `S * {v}`, or `{0 |-> a, 1 |-> b}` with every index a literal";
    let cell = |cell: &Formula| {
        if cell.sort.ends().is_some() { array_value(settings, cell) } else { term(cell) }
    };
    match &value.kind {
        FormulaKind::Apply(Op::Product, sides) => {
            factors(&sides[0], &Op::Product)
                .into_iter()
                .try_for_each(|index| simple_set(settings, index))?;
            match &sides[1].kind {
                FormulaKind::Apply(Op::Extension, cells) if cells.len() == 1 => cell(&cells[0]),
                _ => refuse(&sides[1], "B0 fills an array with one value", HELP),
            }
        }
        FormulaKind::Apply(Op::Extension, maplets) if !maplets.is_empty() => {
            let mut seen = FxHashSet::default();
            maplets.iter().try_for_each(|maplet| {
                let FormulaKind::Apply(Op::Pair, sides) = &maplet.kind else {
                    return refuse(maplet, "this is not a maplet", HELP);
                };
                match factors(&sides[0], &Op::Pair)
                    .into_iter()
                    .map(literal)
                    .collect::<Option<Vec<_>>>()
                    .map(|index| seen.insert(index))
                {
                    Some(true) => cell(&sides[1]),
                    Some(false) => refuse(&sides[0], "this index has a value already", HELP),
                    None => refuse(&sides[0], "the index of a B0 maplet is a literal", HELP),
                }
            })
        }
        _ => term(value).or_else(|_| refuse(value, "this is not a B0 array value", HELP)),
    }
}

/// The domain that the typing predicate of a constant or a state variable gives it.
pub fn declared_domain<'a>(db: &'a Db, symbol: &Symbol) -> Option<&'a Domain> {
    let is_global =
        matches!(symbol.kind, SymbolKind::Constant { .. } | SymbolKind::Variable { .. });
    is_global.then(|| domains(db, symbol.declaration.file).get(&symbol.declaration))?
}

/// The domain that an operation's precondition gives an input.
pub fn input_domain(operation: &Operation, input: &Symbol) -> Option<Domain> {
    input.sort.ends()?;
    let SubstitutionKind::Precondition { condition, .. } = &operation.body.kind else {
        return None;
    };
    Domain::of_typing(*typings(conjuncts(condition)).get(&input.declaration)?)
}

#[salsa::tracked]
fn domains(db: &dyn salsa::Database, file: SourceFile) -> FxHashMap<Span, Domain> {
    let Some(component) = interface(db, file).map(|interface| &interface.component) else {
        return FxHashMap::default();
    };
    let typings = typings(component.properties.iter().chain(&component.invariant)).into_iter();
    typings
        .filter_map(|(declaration, typing)| Some((declaration, Domain::of_typing(typing)?)))
        .collect()
}

impl Domain {
    /// The domain that a product of simple sets stands for.
    pub fn of(product: &Formula) -> Option<Domain> {
        let sets = factors(product, &Op::Product).into_iter();
        sets.map(|set| Some(IndexSet { text: text(set)?, bounds: bounds(set) }))
            .collect::<Option<_>>()
            .map(Domain)
    }

    /// Whether a value is maplets, with distinct indices, that are known not to be those of this
    /// domain.
    pub fn is_missed_by(&self, value: &Formula) -> bool {
        let FormulaKind::Apply(Op::Extension, maplets) = &value.kind else { return false };
        let Some(bounds) = self.0.iter().map(|set| set.bounds).collect::<Option<Vec<_>>>() else {
            return false;
        };
        let size = bounds.iter().fold(1, |size: i128, (low, high)| {
            size.saturating_mul((*high as i128 - *low as i128 + 1).max(0))
        });
        let is_outside = |maplet: &Formula| {
            let indices =
                maplet.parts().next().map(|tuple| factors(tuple, &Op::Pair)).unwrap_or_default();
            indices.into_iter().zip(&bounds).any(|(index, (low, high))| {
                integer(index).is_some_and(|it| it < *low || *high < it)
            })
        };
        size != maplets.len() as i128 || maplets.iter().any(is_outside)
    }

    fn of_typing((op, set): (&Op, &Formula)) -> Option<Domain> {
        match (op, &set.kind) {
            (Op::Member, FormulaKind::Apply(Op::Relations(arrow), ends)) if arrow.total => {
                Domain::of(&ends[0])
            }
            _ => None,
        }
    }
}

impl fmt::Display for Domain {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let is_bracketed = |set: &IndexSet| self.0.len() > 1 && set.text.contains("..");
        let sets: Vec<_> = self
            .0
            .iter()
            .map(|set| if is_bracketed(set) { format!("({})", set.text) } else { set.text.clone() })
            .collect();
        formatter.write_str(&sets.join(" * "))
    }
}

fn integer(formula: &Formula) -> Option<i64> {
    if let Op::Int(value) = literal(formula)? { value.try_into().ok() } else { None }
}

fn bounds(set: &Formula) -> Option<(i64, i64)> {
    match (&set.kind, set.sort.element()?) {
        (FormulaKind::Apply(Op::Interval, ends), _) => {
            Some((integer(&ends[0])?, integer(&ends[1])?))
        }
        (FormulaKind::Apply(Op::Universe, _), Sort::Bool) => Some((0, 1)),
        (FormulaKind::Name(name), Sort::Enumeration(all))
            if name.symbol.kind == SymbolKind::EnumeratedSet =>
        {
            Some((0, all.elements.len() as i64 - 1))
        }
        _ => None,
    }
}

/// A simple set or a bound of one, in one spelling. `None` for what a machine's parameter decides,
/// and for non-B0.
fn text(formula: &Formula) -> Option<String> {
    let operand = |operand: &Formula| {
        let is_compound =
            matches!(&operand.kind, FormulaKind::Apply(_, operands) if operands.len() > 1);
        text(operand).map(|text| if is_compound { format!("({text})") } else { text })
    };
    Some(match &formula.kind {
        FormulaKind::Name(name) if !name.symbol.kind.is_parameter() => name.symbol.name.to_string(),
        FormulaKind::Bound(Bound::MaxInt) => "MAXINT".into(),
        FormulaKind::Bound(Bound::MinInt) => "MININT".into(),
        FormulaKind::Bound(Bound::Int) => "INT".into(),
        FormulaKind::Bound(Bound::Nat) => "NAT".into(),
        FormulaKind::Bound(Bound::Nat1) => "NAT1".into(),
        FormulaKind::Apply(Op::Int(value), _) => value.to_string(),
        FormulaKind::Apply(Op::Universe, _) => describe_sort(formula.sort.element()?),
        FormulaKind::Apply(Op::Negate, operands) => format!("-{}", operand(&operands[0])?),
        FormulaKind::Apply(op, operands) => {
            let sign = match op {
                Op::Interval => "..",
                Op::Add => " + ",
                Op::Subtract => " - ",
                Op::Multiply => " * ",
                Op::Divide => " / ",
                _ => return None,
            };
            operands.iter().map(operand).collect::<Option<Vec<_>>>()?.join(sign)
        }
        _ => return None,
    })
}
