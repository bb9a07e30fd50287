//! The names and the conjuncts of a B formula.

use prover::Op;
use smol_str::SmolStr;

use crate::b::ir::{self, FormulaKind, Reference, Span, SymbolKind};

/// What identifies a name within one formula.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct NameKey {
    pub prefix: SmolStr,
    pub declaration: Span,
    /// Whether this is `x$0`.
    pub before: bool,
}

/// An occurrence of a name that its formula does not bind.
#[derive(Clone, Copy)]
pub struct FreeName<'f> {
    pub reference: &'f Reference,
    /// Whether `$0` follows.
    pub before: bool,
    pub occurrence: &'f ir::Formula,
}

impl NameKey {
    pub fn of(reference: &Reference) -> NameKey {
        let (prefix, declaration) = (reference.prefix.clone(), reference.symbol.declaration);
        NameKey { prefix, declaration, before: false }
    }

    /// The key of a formula that is just a name.
    pub fn named(formula: &ir::Formula) -> Option<NameKey> {
        let FormulaKind::Name(reference) = &formula.kind else { return None };
        Some(NameKey::of(reference))
    }
}

impl FreeName<'_> {
    /// The key of the name without any `$0`.
    pub fn key(&self) -> NameKey {
        NameKey::of(self.reference)
    }

    pub fn kind(&self) -> SymbolKind {
        self.reference.symbol.kind
    }
}

/// In the order of the formula, with repeats.
pub fn free_names(formula: &ir::Formula) -> Vec<FreeName<'_>> {
    let mut names = Vec::new();
    collect_free_names(formula, &mut names);
    names
}

/// The operands of nested conjunctions.
pub fn conjuncts(formula: &ir::Formula) -> Vec<&ir::Formula> {
    match &formula.kind {
        FormulaKind::Apply(Op::And, operands) => operands.iter().flat_map(conjuncts).collect(),
        _ => vec![formula],
    }
}

/// The formulas directly inside one.
pub fn operands(formula: &ir::Formula) -> Vec<&ir::Formula> {
    match &formula.kind {
        FormulaKind::Apply(_, operands) => operands.iter().collect(),
        FormulaKind::Greater { operands, .. } => operands.iter().collect(),
        FormulaKind::Bind { predicate, body, .. } => {
            std::iter::once(&**predicate).chain(body.as_deref()).collect()
        }
        FormulaKind::Name(_)
        | FormulaKind::Before(_)
        | FormulaKind::Bound(_)
        | FormulaKind::Error => Vec::new(),
    }
}

fn collect_free_names<'f>(formula: &'f ir::Formula, names: &mut Vec<FreeName<'f>>) {
    match &formula.kind {
        FormulaKind::Name(reference) | FormulaKind::Before(reference) => {
            let before = matches!(formula.kind, FormulaKind::Before(_));
            names.push(FreeName { reference, before, occurrence: formula });
        }
        FormulaKind::Bind { variables, .. } => {
            let is_free = |name: &FreeName| {
                let declaration = name.reference.symbol.declaration;
                variables.iter().all(|variable| variable.declaration != declaration)
            };
            names.extend(operands(formula).into_iter().flat_map(free_names).filter(is_free));
        }
        _ => {
            for operand in operands(formula) {
                collect_free_names(operand, names);
            }
        }
    }
}
