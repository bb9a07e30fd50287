//! Lowers predicates and expressions.

use super::Reader;
use crate::b::ast::*;
use crate::b::kind::SyntaxKind;
use crate::b::{TokenKind, literal};

impl Reader<'_> {
    /// The next node, as a formula.
    pub(super) fn formula(&mut self) -> Formula {
        self.node(|reader, kind| {
            if kind == SyntaxKind::FormulaGroup {
                return reader.formula();
            }
            let start = reader.at;
            Formula { kind: reader.formula_kind(kind), span: reader.span_from(start) }
        })
    }

    pub(super) fn optional_formula(&mut self) -> Option<Formula> {
        self.next_kind().is_some_and(SyntaxKind::is_formula).then(|| self.formula())
    }

    pub(super) fn formulas(&mut self) -> Vec<Formula> {
        std::iter::from_fn(|| self.optional_formula()).collect()
    }

    pub(super) fn arguments(&mut self) -> Vec<Formula> {
        self.optional(SyntaxKind::Arguments, Self::formulas).unwrap_or_default()
    }

    fn operand(&mut self) -> Box<Formula> {
        Box::new(self.formula())
    }

    fn formula_kind(&mut self, kind: SyntaxKind) -> FormulaKind {
        use {FormulaKind as F, SyntaxKind as S};
        match kind {
            S::NameUse => self.name_use().unwrap_or(F::Error),
            S::Literal => self.literal().unwrap_or(F::Error),
            S::Bracketed => F::Paren(self.operand()),
            S::Conjunction => F::And(self.formulas()),
            S::Disjunction => F::Or(self.formulas()),
            S::Tuple => F::Tuple(self.formulas()),
            S::Binary => self.binary().unwrap_or(F::Error),
            S::Not => F::Not(self.operand()),
            S::Negation => F::Negate(self.operand()),
            S::BuiltinCall => self.builtin_call().unwrap_or(F::Error),
            S::Application => F::Apply(self.operand(), self.arguments()),
            S::Image => F::Image(self.operand(), self.operand()),
            S::Inverse => F::Inverse(self.operand()),
            S::FieldAccess => F::Field(self.operand(), self.name()),
            S::SetExtension => F::Set(self.formulas()),
            S::SequenceExtension => F::Sequence(self.formulas()),
            S::Record => F::Record(self.repeated(S::Field, Self::field)),
            S::Struct => F::Struct(self.repeated(S::Field, Self::field)),
            S::Quantified => F::Quantified(Box::new(self.quantified())),
            S::IfFormula => self.if_formula(),
            S::LetFormula => {
                F::Let { names: self.names(), predicate: self.operand(), body: self.operand() }
            }
            S::Establishes => F::Establishes(Box::new(self.substitution()), self.operand()),
            _ => F::Error,
        }
    }

    fn name_use(&mut self) -> Option<FormulaKind> {
        Some(match self.token()? {
            (TokenKind::Before, text) => {
                FormulaKind::Before(literal::name(text.strip_suffix("$0")?).into())
            }
            (_, text) => FormulaKind::Name(literal::name(text).into()),
        })
    }

    fn literal(&mut self) -> Option<FormulaKind> {
        let (kind, text) = self.token()?;
        Some(match kind {
            TokenKind::Integer => FormulaKind::Integer(literal::integer(text)),
            TokenKind::Real => FormulaKind::Real(text.into()),
            TokenKind::String => FormulaKind::String(literal::string(text, self.context.dialect)),
            TokenKind::Constant(constant) => FormulaKind::Constant(constant),
            // `btrue` and `bfalse`, which Atelier B does not reserve.
            _ => FormulaKind::Constant(Constant::from_text(text)?),
        })
    }

    fn binary(&mut self) -> Option<FormulaKind> {
        let left = self.operand();
        let (operator, _) = self.token()?;
        let right = self.operand();
        match operator {
            TokenKind::Operator(operator) => Some(FormulaKind::Binary(operator, left, right)),
            TokenKind::Mirrored(operator) => Some(FormulaKind::Binary(operator, right, left)),
            _ => None,
        }
    }

    fn builtin_call(&mut self) -> Option<FormulaKind> {
        let (keyword, _) = self.token()?;
        let arguments = match self.optional_formula() {
            Some(only) => vec![only],
            None => self.arguments(),
        };
        let builtin = match keyword {
            TokenKind::Builtin(Builtin::Prj1) if arguments.len() == 1 => Builtin::PairFirst,
            TokenKind::Builtin(Builtin::Prj2) if arguments.len() == 1 => Builtin::PairSecond,
            TokenKind::Builtin(builtin) => builtin,
            TokenKind::Constant(Constant::Succ) => Builtin::Succ,
            TokenKind::Constant(Constant::Pred) => Builtin::Pred,
            TokenKind::Binder(Binder::Union) => Builtin::Union,
            TokenKind::Binder(Binder::Intersection) => Builtin::Inter,
            _ => return None,
        };
        Some(FormulaKind::Builtin(builtin, arguments))
    }

    fn field(&mut self) -> Field {
        let label = (self.next_kind() == Some(SyntaxKind::Name)).then(|| self.name());
        Field { label, value: self.formula() }
    }

    fn quantified(&mut self) -> Quantified {
        let binder = match self.token() {
            Some((TokenKind::Binder(binder), _)) => binder,
            _ => Binder::Comprehension,
        };
        let (names, predicate) = (self.names(), self.formula());
        Quantified { binder, names, predicate, body: self.optional_formula() }
    }

    /// Conditions and values alternate, and the formula that is left over is the ELSE.
    fn if_formula(&mut self) -> FormulaKind {
        let mut branches = Vec::new();
        loop {
            let first = self.formula();
            match self.optional_formula() {
                Some(value) => branches.push((first, value)),
                None => return FormulaKind::If { branches, otherwise: Box::new(first) },
            }
        }
    }
}
