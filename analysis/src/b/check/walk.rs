//! The direct parts of typed formulas and substitutions, for passes that treat most kinds alike.

use crate::b::ir::{Formula, FormulaKind, Substitution, SubstitutionKind};

impl Formula {
    /// Operands, or a binder's predicate and body.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &Formula> {
        let (first, second): (&[Formula], Option<&Formula>) = match &self.kind {
            FormulaKind::Apply(_, operands) => (operands, None),
            FormulaKind::Greater { operands, .. } => (&operands[..], None),
            FormulaKind::Bind { predicate, body, .. } => {
                (std::slice::from_ref(predicate), body.as_deref())
            }
            FormulaKind::Name(_)
            | FormulaKind::Before(_)
            | FormulaKind::Bound(_)
            | FormulaKind::Error => (&[], None),
        };
        first.iter().chain(second)
    }
}

impl Substitution {
    /// The substitutions directly inside, in text order.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &Substitution> {
        use SubstitutionKind::*;
        let parts: Vec<&Substitution> = match &self.kind {
            Skip
            | Error
            | Assign(_)
            | BecomesElement { .. }
            | BecomesSuchThat { .. }
            | Call { .. } => Vec::new(),
            Sequence(parts) | Parallel(parts) | Choice(parts) => parts.iter().collect(),
            Precondition { body, .. } | Assert { body, .. } | Witness { body, .. } => vec![body],
            Any { body, .. } | Var { body, .. } => vec![body],
            While(repeat) => vec![&repeat.body],
            If { branches, otherwise } | Select { branches, otherwise } => {
                branches.iter().map(|(_, body)| body).chain(otherwise.as_deref()).collect()
            }
            Case { branches, otherwise, .. } => {
                branches.iter().map(|(_, body)| body).chain(otherwise.as_deref()).collect()
            }
        };
        parts.into_iter()
    }
}
