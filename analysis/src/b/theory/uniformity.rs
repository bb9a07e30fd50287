//! The rule that lets the axioms of a theory be repeated at any types.
//!
//! An operator has one instance for each type that it takes, and no more. So its declaration must
//! not depend on any other type parameter: `size ≙ card(T)` would give one integer the size of
//! every type. Likewise an axiom says something of operators, at every type. It cannot restrict a
//! type parameter, since no use of the theory shows that.

use indexmap::IndexSet;
use prover::Op;
use smol_str::SmolStr;
use syntax::eventb::PARAMETER_MARK;

use super::type_parameters;
use crate::Notation;
use crate::b::check::{generic, rules};
use crate::b::ir::{Formula, FormulaKind, Span, Symbol, SymbolKind};
use crate::project::eventb::document;
use crate::{Diagnostic, SourceFile};

/// The declarations and axioms of a theory that break the rule.
#[salsa::tracked(returns(deref))]
pub fn diagnostics(db: &dyn salsa::Database, file: SourceFile) -> Vec<Diagnostic<Span>> {
    if !Notation::of(db, file).rules().has_theories || document(db, file).parameters.is_empty() {
        return Vec::new();
    }
    generic::properties(db, file).iter().filter_map(fault).collect()
}

/// The type parameters that a formula depends on.
pub fn parameters(formula: &Formula) -> IndexSet<SmolStr> {
    let mut found = IndexSet::new();
    visit(formula, &mut |part| {
        found.extend(type_parameters(&part.sort));
        if let FormulaKind::Bind { variables, .. } = &part.kind {
            found.extend(variables.iter().flat_map(|variable| type_parameters(&variable.sort)));
        }
    });
    found
}

fn fault(fact: &Formula) -> Option<Diagnostic<Span>> {
    let subject = subject(fact);
    let mut determined =
        subject.map(|operator| type_parameters(&operator.sort)).unwrap_or_default();
    if subject.is_none() {
        visit(fact, &mut |part| {
            determined.extend(operator(part).into_iter().flat_map(|_| type_parameters(&part.sort)))
        });
    }
    let parameter =
        parameters(fact).into_iter().find(|parameter| !determined.contains(parameter))?;
    let name = parameter.split(PARAMETER_MARK).next().unwrap_or_default();
    let (message, help) = match subject {
        Some(operator) => (
            format!(
                "`{}` depends on `{name}`, which is in the type of neither its arguments nor its \
                 result",
                operator.name
            ),
            format!("give it a parameter such as `s: ℙ({name})`"),
        ),
        None => (
            format!(
                "this axiom speaks of `{name}`, but applies no operator whose type has `{name}`"
            ),
            "an axiom holds at every type: make this a theorem, or the condition of an operator"
                .to_owned(),
        ),
    };
    Some(Diagnostic::new(&rules::UNDETERMINED_TYPE_PARAMETER, fact.span, message).with_help(help))
}

/// The theory's own operator `c` in `c = E`, `c ∈ E` or `c ⊆ E`, which is the form of every
/// declaration.
fn subject(fact: &Formula) -> Option<&Symbol> {
    let FormulaKind::Apply(Op::Equal | Op::Member | Op::Subset, operands) = &fact.kind else {
        return None;
    };
    operator(operands.first()?).filter(|symbol| symbol.declaration.file == fact.span.file)
}

fn operator(formula: &Formula) -> Option<&Symbol> {
    match &formula.kind {
        FormulaKind::Name(name) if matches!(name.symbol.kind, SymbolKind::Constant { .. }) => {
            Some(&name.symbol)
        }
        _ => None,
    }
}

fn visit(formula: &Formula, action: &mut impl FnMut(&Formula)) {
    action(formula);
    match &formula.kind {
        FormulaKind::Apply(_, operands) => {
            for operand in operands.iter() {
                visit(operand, action);
            }
        }
        FormulaKind::Greater { operands, .. } => {
            for operand in operands.iter() {
                visit(operand, action);
            }
        }
        FormulaKind::Bind { predicate, body, .. } => {
            for part in [predicate].into_iter().chain(body) {
                visit(part, action);
            }
        }
        _ => {}
    }
}
