//! What the types of concrete variables say of their storage. Code keeps that even while the
//! invariant is broken, so a local operation may assume it.

use prover::{Arrow, Op, Sort, Term};

use crate::b::ir::{Bound, Formula, FormulaKind, Reference, SymbolKind};
use crate::obligations::graph::{Components, InstanceGraph};
use crate::obligations::{Fallible, formula};

/// The facts for the concrete variables of all levels.
pub fn facts(graph: &InstanceGraph, components: &Components) -> Fallible<Vec<Term>> {
    let mut facts = Vec::new();
    for level in 0..graph.levels {
        let invariant = &components[&graph.instances[level].file].invariant;
        for conjunct in invariant.iter().flat_map(formula::conjuncts) {
            facts.extend(representation_of(graph, level, conjunct)?);
        }
    }
    Ok(facts)
}

/// For a conjunct that types a concrete variable: that an integer lies in INT, and that an array
/// has its domain.
fn representation_of(
    graph: &InstanceGraph,
    level: usize,
    conjunct: &Formula,
) -> Fallible<Vec<Term>> {
    let FormulaKind::Apply(Op::Member, operands) = &conjunct.kind else { return Ok(Vec::new()) };
    let is_variable = |name: &&Reference| matches!(name.symbol.kind, SymbolKind::Variable { .. });
    let FormulaKind::Name(name) = &operands[0].kind else { return Ok(Vec::new()) };
    if name.symbol.kind != (SymbolKind::Variable { concrete: true })
        || formula::references(&operands[1]).iter().any(is_variable)
    {
        return Ok(Vec::new());
    }
    let scope = graph.scope(level);
    let (variable, set) =
        (formula::lower(&operands[0], &scope)?, formula::lower(&operands[1], &scope)?);
    let integers = formula::bound(Bound::Int, graph.bounds);
    let if_bounded = |range: &Term, claim| {
        Term::implies(Term::apply(Op::Subset, [range.clone(), integers.clone()]), claim)
    };
    Ok(match (set.as_apply(), variable.sort().ends()) {
        (Some((Op::Relations(arrow), [domain, range])), Some((_, cell)))
            if arrow.functional && arrow.total =>
        {
            let arrays =
                |range| Term::apply(Op::Relations(Arrow::TOTAL_FUNCTION), [domain.clone(), range]);
            let mut facts =
                vec![Term::member(variable.clone(), arrays(Term::universe(cell.clone())))];
            if *cell == Sort::Int {
                facts.push(if_bounded(
                    range,
                    Term::member(variable.clone(), arrays(integers.clone())),
                ));
            }
            facts
        }
        _ if *variable.sort() == Sort::Int => {
            vec![if_bounded(&set, Term::member(variable, integers.clone()))]
        }
        _ => Vec::new(),
    })
}
