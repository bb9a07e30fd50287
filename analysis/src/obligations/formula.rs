//! From typed formulas to terms, with the conditions under which they are defined.

use std::fmt::{self, Display};
use std::sync::Arc;

use num_bigint::BigInt;
use prover::{Binder, Op, Sort, Term, Variable};
use smol_str::{SmolStr, format_smolstr};

use super::definedness;
use crate::b::ir::{Bound, Formula, FormulaKind, Reference, Span, Symbol, SymbolKind};

/// What the free names of a formula stand for.
pub trait Names {
    /// Why a name, or a formula, has no term.
    type Error: From<LoweringError>;

    /// The value of `x`. Enumerations and bound variables are not asked for.
    fn value(&self, reference: &Reference) -> Result<Term, Self::Error>;

    /// The value of `x$0`.
    fn value_before(&self, reference: &Reference) -> Result<Term, Self::Error> {
        self.value(reference)
    }

    /// MININT and MAXINT.
    fn bounds(&self) -> (i64, i64);

    /// Whether a value may have a free variable of this name, which a bound variable must then
    /// avoid.
    fn is_taken(&self, name: &str) -> bool;

    /// The sort in this instance.
    fn sort(&self, sort: &Sort) -> Sort {
        sort.clone()
    }

    /// Whether a type of the text may have fewer values than its sort in this instance, since a set
    /// in it is valued or is given as an argument.
    fn is_partial(&self, sort: &Sort) -> bool {
        self.sort(sort) != *sort
    }
}

/// What must hold for a part of a formula to have a value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    /// Closed over the enclosing binders, and guarded by what stands to its left.
    pub term: Term,
    pub span: Span,
    pub kind: ConditionKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConditionKind {
    /// An operator is applied within its domain.
    Defined,
    /// A result lies in INT, which only code needs.
    WithinInt,
}

/// Why a formula has no term, although its names have.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LoweringError {
    HasErrors,
    /// See [`require_ranges`].
    NoRange {
        variable: SmolStr,
    },
    ClosureOfValuedSet,
    TypesDiffer {
        prefix: SmolStr,
        name: SmolStr,
    },
}

impl Display for LoweringError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use LoweringError::*;
        match self {
            HasErrors => write!(f, "a formula has errors"),
            NoRange { variable } => write!(
                f,
                "`{variable}` has the type of a valued set, so its predicate needs `{variable} : \
                 ...`"
            ),
            ClosureOfValuedSet => write!(
                f,
                "`closure` and `iterate` relate every value of a type, here that of a valued set"
            ),
            TypesDiffer { prefix, name } => {
                write!(f, "`{prefix}{name}` has different types in two of the linked machines")
            }
        }
    }
}

impl From<LoweringError> for String {
    fn from(error: LoweringError) -> String {
        error.to_string()
    }
}

/// The term for a formula.
pub fn lower<N: Names>(formula: &Formula, names: &N) -> Result<Term, N::Error> {
    Lowering { names, bound: Vec::new(), premises: Vec::new(), conditions: None }.term(formula)
}

/// The term, and its conditions in the order of evaluation.
pub fn lower_with_conditions<N: Names>(
    formula: &Formula,
    names: &N,
) -> Result<(Term, Vec<Condition>), N::Error> {
    let mut lowering =
        Lowering { names, bound: Vec::new(), premises: Vec::new(), conditions: Some(Vec::new()) };
    let term = lowering.term(formula)?;
    Ok((term, lowering.conditions.unwrap_or_default()))
}

/// The operands of nested conjunctions, from left to right.
pub fn conjuncts(formula: &Formula) -> Vec<&Formula> {
    let (mut found, mut pending) = (Vec::new(), vec![formula]);
    while let Some(formula) = pending.pop() {
        match &formula.kind {
            FormulaKind::Apply(Op::And, operands) => pending.extend(operands.iter().rev()),
            _ => found.push(formula),
        }
    }
    found
}

/// Every name that occurs, bound or not.
pub fn references(formula: &Formula) -> Vec<&Reference> {
    let (mut found, mut pending) = (Vec::new(), vec![formula]);
    while let Some(formula) = pending.pop() {
        match &formula.kind {
            FormulaKind::Name(reference) | FormulaKind::Before(reference) => found.push(reference),
            FormulaKind::Apply(_, operands) => pending.extend(operands.iter().rev()),
            FormulaKind::Greater { operands, .. } => pending.extend(operands.iter().rev()),
            FormulaKind::Bind { predicate, body, .. } => {
                pending.extend(body.as_deref().into_iter().chain([&**predicate]))
            }
            FormulaKind::Bound(_) | FormulaKind::Error => {}
        }
    }
    found
}

/// A set that is valued or passed as an argument may be only a part of its new sort. A variable of
/// its type must then get its range from the predicate, or it would take values that the set lacks.
pub fn require_ranges<'s>(
    symbols: impl IntoIterator<Item = &'s Arc<Symbol>>,
    predicate: &Formula,
    names: &impl Names,
) -> Result<(), LoweringError> {
    require_ranges_in(symbols, std::slice::from_ref(predicate), names)
}

/// As [`require_ranges`], for the conjuncts of a clause.
pub fn require_ranges_in<'s>(
    symbols: impl IntoIterator<Item = &'s Arc<Symbol>>,
    clause: &[Formula],
    names: &impl Names,
) -> Result<(), LoweringError> {
    fn lists(formula: &Formula, symbol: &Symbol) -> bool {
        match &formula.kind {
            FormulaKind::Name(name) => name.symbol.declaration == symbol.declaration,
            FormulaKind::Apply(Op::Pair, parts) => parts.iter().any(|part| lists(part, symbol)),
            _ => false,
        }
    }
    fn reads(formula: &Formula, symbol: &Symbol) -> bool {
        match &formula.kind {
            FormulaKind::Name(name) => name.symbol.declaration == symbol.declaration,
            _ => formula.parts().any(|part| reads(part, symbol)),
        }
    }
    let mut open: Vec<&Arc<Symbol>> =
        symbols.into_iter().filter(|symbol| names.is_partial(&symbol.sort)).collect();
    // A range may read only the variables that have theirs, or `x = y & y = x` would pass for one.
    let gives_range =
        |conjunct: &Formula, symbol: &Symbol, open: &[&Arc<Symbol>]| match &conjunct.kind {
            FormulaKind::Apply(Op::Member | Op::Subset | Op::StrictSubset | Op::Equal, sides) => {
                lists(&sides[0], symbol) && !open.iter().any(|other| reads(&sides[1], other))
            }
            _ => false,
        };
    while let Some(ranged) = open.iter().position(|symbol| {
        clause.iter().flat_map(conjuncts).any(|conjunct| gives_range(conjunct, symbol, &open))
    }) {
        open.remove(ranged);
    }
    match open.first() {
        Some(symbol) => Err(LoweringError::NoRange { variable: symbol.name.clone() }),
        None => Ok(()),
    }
}

/// MAXINT, INT and their kin, given MININT and MAXINT.
pub fn bound(bound: Bound, (low, high): (i64, i64)) -> Term {
    let from = |low: i64| Term::apply(Op::Interval, [Term::int(low), Term::int(high)]);
    match bound {
        Bound::MaxInt => Term::int(high),
        Bound::MinInt => Term::int(low),
        Bound::Int => from(low),
        Bound::Nat => from(0),
        Bound::Nat1 => from(1),
    }
}

struct Lowering<'a, N> {
    names: &'a N,
    /// The variables of the enclosing binders, by their declarations.
    bound: Vec<(Span, Variable)>,
    /// What holds wherever the part in hand is evaluated.
    premises: Vec<Term>,
    /// `None` if they are not wanted.
    conditions: Option<Vec<Condition>>,
}

impl<N: Names> Lowering<'_, N> {
    fn term(&mut self, formula: &Formula) -> Result<Term, N::Error> {
        let sort = self.names.sort(&formula.sort);
        let term = match &formula.kind {
            FormulaKind::Name(reference) => self.name(reference, N::value, sort)?,
            FormulaKind::Before(reference) => self.name(reference, N::value_before, sort)?,
            FormulaKind::Bound(which) => bound(*which, self.names.bounds()),
            FormulaKind::Greater { or_equal, operands } => {
                let (left, right) = (self.term(&operands[0])?, self.term(&operands[1])?);
                if *or_equal { Term::less_equal(right, left) } else { Term::less(right, left) }
            }
            FormulaKind::Apply(Op::ReflexiveClosure | Op::Iterate, _)
                if self.names.is_partial(&formula.sort) =>
            {
                return Err(LoweringError::ClosureOfValuedSet.into());
            }
            FormulaKind::Apply(op, operands) => {
                self.application(op, operands, sort, formula.span)?
            }
            FormulaKind::Bind { binder, variables, predicate, body } => {
                self.binding(*binder, variables, predicate, body.as_deref())?
            }
            FormulaKind::Error => return Err(LoweringError::HasErrors.into()),
        };
        if self.conditions.is_some() {
            for claim in definedness::conditions(&term) {
                self.require(claim, formula.span, ConditionKind::Defined);
            }
        }
        Ok(term)
    }

    fn binding(
        &mut self,
        binder: Binder,
        symbols: &[Arc<Symbol>],
        predicate: &Formula,
        body: Option<&Formula>,
    ) -> Result<Term, N::Error> {
        let range = match (binder, &predicate.kind) {
            (Binder::ForAll, FormulaKind::Apply(Op::Implies, sides)) => &sides[0],
            _ => predicate,
        };
        require_ranges(symbols, range, self.names)?;
        let (outer, premises) = (self.bound.len(), self.premises.len());
        for symbol in symbols {
            let mut name = symbol.name.clone();
            while self.names.is_taken(&name) || self.bound.iter().any(|(_, it)| it.name == name) {
                name = format_smolstr!("{name}'");
            }
            let variable = Variable::new(name, self.names.sort(&symbol.sort));
            self.bound.push((symbol.declaration, variable));
        }
        let predicate = self.term(predicate)?;
        self.premises.push(predicate.clone());
        let body = body.map(|body| self.term(body)).transpose()?;
        self.premises.truncate(premises);
        let variables: Vec<Variable> = self.bound.drain(outer..).map(|(_, it)| it).collect();
        Ok(Term::bind(binder, variables, predicate, body))
    }

    fn application(
        &mut self,
        op: &Op,
        operands: &[Formula],
        sort: Sort,
        span: Span,
    ) -> Result<Term, N::Error> {
        let literal = match (op, operands.first().map(|operand| &operand.kind)) {
            (Op::Int(value), _) => Some(value.clone()),
            (Op::Negate, Some(FormulaKind::Apply(Op::Int(value), _))) => Some(-value),
            _ => None,
        };
        if let Some(value) = literal {
            return Ok(self.literal(value, span));
        }
        let premises = self.premises.len();
        let mut terms: Vec<Term> = Vec::with_capacity(operands.len());
        for (index, operand) in operands.iter().enumerate() {
            if let (Some(previous), Some(_)) = (terms.last(), &self.conditions) {
                match (op, index) {
                    (Op::And | Op::Implies, _) | (Op::Ite, 1) => {
                        self.premises.push(previous.clone())
                    }
                    (Op::Or, _) => self.premises.push(previous.negated()),
                    (Op::Ite, _) => self.premises[premises] = terms[0].negated(),
                    _ => {}
                }
            }
            terms.push(self.term(operand)?);
        }
        self.premises.truncate(premises);
        if let (Op::Negate, Some(value)) = (op, terms.first().and_then(Term::as_int)) {
            return Ok(self.literal(-value, span));
        }
        if self.conditions.is_some() && self.bound.is_empty() && sort == Sort::Int {
            for result in definedness::results_to_bound(op, &terms, self.names.bounds()) {
                self.require(
                    Term::member(result, bound(Bound::Int, self.names.bounds())),
                    span,
                    ConditionKind::WithinInt,
                );
            }
        }
        Ok(Term::apply_with_sort(op.clone(), terms, sort))
    }

    fn literal(&mut self, value: BigInt, span: Span) -> Term {
        let (low, high) = self.names.bounds();
        let is_outside = value < low.into() || value > high.into();
        let term = Term::int(value);
        if is_outside && self.conditions.is_some() && self.bound.is_empty() {
            self.require(
                Term::member(term.clone(), bound(Bound::Int, (low, high))),
                span,
                ConditionKind::WithinInt,
            );
        }
        term
    }

    fn name(
        &self,
        reference: &Reference,
        value: fn(&N, &Reference) -> Result<Term, N::Error>,
        sort: Sort,
    ) -> Result<Term, N::Error> {
        let symbol = &reference.symbol;
        let term = match (
            symbol.kind,
            self.bound.iter().rfind(|(declaration, _)| *declaration == symbol.declaration),
        ) {
            (_, Some((_, variable))) => variable.term(),
            (SymbolKind::Element(index), _) => {
                return Ok(Term::apply_with_sort(Op::Element(index), [], sort));
            }
            (SymbolKind::EnumeratedSet, _) => {
                return Ok(Term::apply_with_sort(Op::Universe, [], sort));
            }
            _ => value(self.names, reference)?,
        };
        if *term.sort() == sort {
            Ok(term)
        } else {
            Err(LoweringError::TypesDiffer {
                prefix: reference.prefix.clone(),
                name: symbol.name.clone(),
            }
            .into())
        }
    }

    fn require(&mut self, claim: Term, span: Span, kind: ConditionKind) {
        let guarded = Term::implies(Term::and(self.premises.iter().cloned()), claim);
        let term = Term::for_all(
            self.bound.iter().map(|(_, variable)| variable.clone()).collect(),
            guarded,
        );
        if let Some(conditions) = &mut self.conditions {
            conditions.push(Condition { term, span, kind });
        }
    }
}
