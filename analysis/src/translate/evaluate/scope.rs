//! The value of a B formula, given those of its names, and the conditions under which it is well
//! defined.

use prover::{Binder, Op, Sort};
use rustc_hash::FxHashMap;

use super::binding::Unknown;
use super::names::{NameKey, conjuncts};
use super::operators;
use super::sorts::Sorts;
use crate::b::ir::{self, Bound, FormulaKind, Reference, Span, SymbolKind};
use crate::translate::values::budget::Budget;
use crate::translate::values::formula::{Fold, Formula, Operator};
use crate::translate::values::set::Set;
use crate::translate::values::shape::Shape;
use crate::translate::values::value::Value;
use crate::translate::{Fallible, Obstacle, Untranslatable};

/// The values of the names of some formulas.
#[derive(Clone)]
pub struct Scope {
    /// A name without a value carries the reason.
    values: FxHashMap<NameKey, Fallible<Value>>,
    sorts: Sorts,
    budget: Budget,
    /// Whether this is the code of an implementation, where no result may leave MININT..MAXINT.
    is_code: bool,
}

/// A value, and the conditions under which it is that of the B.
pub struct Checked {
    pub value: Value,
    pub conditions: Vec<SideCondition>,
}

/// A condition that an operator puts on its operands or on its result.
pub struct SideCondition {
    pub kind: ConditionKind,
    pub span: Span,
    pub holds: Formula,
}

#[derive(Clone, Copy)]
pub enum ConditionKind {
    WellDefinedness,
    Overflow,
}

/// The side conditions met so far, or `None` if they are not wanted.
type Conditions = Option<Vec<SideCondition>>;

impl Checked {
    /// That all the conditions hold.
    pub fn is_defined(&self) -> Formula {
        Formula::all(self.conditions.iter().map(|condition| condition.holds.clone()))
    }
}

impl Scope {
    pub fn new(values: FxHashMap<NameKey, Fallible<Value>>, sorts: Sorts, budget: Budget) -> Scope {
        Scope { values, sorts, budget, is_code: false }
    }

    /// This scope for the code of an implementation, where overflow is a side condition.
    pub fn for_code(self) -> Scope {
        Scope { is_code: true, ..self }
    }

    pub fn with(&self, key: &NameKey, value: Value) -> Scope {
        let mut scope = self.clone();
        scope.values.insert(key.clone(), Ok(value));
        scope
    }

    pub fn without(&self, key: &NameKey) -> Scope {
        let mut scope = self.clone();
        scope.values.remove(key);
        scope
    }

    pub fn get(&self, key: &NameKey) -> Option<&Value> {
        self.values.get(key)?.as_ref().ok()
    }

    pub fn budget(&self) -> &Budget {
        &self.budget
    }

    pub fn value(&self, formula: &ir::Formula) -> Fallible<Value> {
        self.evaluate(formula, &mut None)
    }

    /// The value of a predicate, or of any other scalar.
    pub fn test(&self, formula: &ir::Formula) -> Fallible<Formula> {
        self.value(formula)?.scalar()
    }

    pub fn checked(&self, formula: &ir::Formula) -> Fallible<Checked> {
        let mut conditions = Some(Vec::new());
        let value = self.evaluate(formula, &mut conditions)?;
        Ok(Checked { value, conditions: conditions.unwrap_or_default() })
    }

    /// All values of a sort.
    pub fn shape_of(&self, sort: &Sort) -> Fallible<Shape> {
        self.sorts.shape_of(sort)
    }

    /// An element of an enumerated set.
    pub(super) fn element(&self, sort: &Sort, index: u32) -> Fallible<Value> {
        let Shape::Scalar(domain) = self.shape_of(sort)? else {
            return Err(Untranslatable::ill_typed());
        };
        Ok(domain.literal(index.into()).into())
    }

    fn evaluate(&self, formula: &ir::Formula, conditions: &mut Conditions) -> Fallible<Value> {
        self.dispatch(formula, conditions).map_err(|error| error.at(formula.span))
    }

    fn dispatch(&self, formula: &ir::Formula, conditions: &mut Conditions) -> Fallible<Value> {
        match &formula.kind {
            FormulaKind::Name(reference) | FormulaKind::Before(reference) => {
                self.name(reference, formula)
            }
            FormulaKind::Bound(bound) => Ok(self.machine_bound(bound)),
            FormulaKind::Apply(operator @ (Op::And | Op::Or | Op::Implies), operands) => {
                self.connective(operator, operands, conditions).map(Value::from)
            }
            FormulaKind::Apply(Op::Ite, operands) if operands.len() == 3 => {
                let condition = self.evaluate(&operands[0], conditions)?.scalar()?;
                let then = self.assuming(|| condition.clone(), &operands[1], conditions)?;
                let otherwise = self.assuming(|| condition.not(), &operands[2], conditions)?;
                Value::choose(&condition, &then, &otherwise)
            }
            FormulaKind::Apply(operator, operands) => {
                self.application(operator, operands, formula, conditions)
            }
            FormulaKind::Greater { or_equal, operands } => {
                let left = self.evaluate(&operands[0], conditions)?;
                let right = self.evaluate(&operands[1], conditions)?;
                let operator = if *or_equal { Operator::GreaterEqual } else { Operator::Greater };
                Ok(left.scalar()?.compare(operator, &right.scalar()?).into())
            }
            FormulaKind::Bind { binder, variables, predicate, body } => {
                let unknowns = Unknown::of_each(variables);
                let result = self.bind(*binder, &unknowns, predicate, body.as_deref())?;
                if let Some(conditions) = conditions {
                    let holds =
                        self.defined_for_all(*binder, &unknowns, predicate, body.as_deref())?;
                    require(conditions, ConditionKind::WellDefinedness, formula.span, holds);
                }
                Ok(result)
            }
            FormulaKind::Error => Err(Obstacle::FaultyFormula.into()),
        }
    }

    fn name(&self, reference: &Reference, formula: &ir::Formula) -> Fallible<Value> {
        if let SymbolKind::Element(index) = reference.symbol.kind {
            return self.element(&formula.sort, index);
        }
        let before = matches!(formula.kind, FormulaKind::Before(_));
        match self.values.get(&NameKey { before, ..NameKey::of(reference) }) {
            Some(value) => value.clone(),
            None => Err(Obstacle::NoValue(reference.symbol.name.clone()).into()),
        }
    }

    fn machine_bound(&self, bound: &Bound) -> Value {
        let (least, greatest) = self.sorts.machine_integers().ends().unwrap_or_default();
        let from = |low| {
            Set::interval(&self.budget, Formula::integer(low), Formula::integer(greatest)).into()
        };
        match bound {
            Bound::MaxInt => Formula::integer(greatest).into(),
            Bound::MinInt => Formula::integer(least).into(),
            Bound::Int => from(least),
            Bound::Nat => from(0),
            Bound::Nat1 => from(1),
        }
    }

    /// `&`, `or` or `=>`. An operand need be well defined only where the earlier ones leave the
    /// result open.
    fn connective(
        &self,
        operator: &Op,
        operands: &[ir::Formula],
        conditions: &mut Conditions,
    ) -> Fallible<Formula> {
        let mut parts: Vec<Formula> = Vec::new();
        for operand in operands {
            let is_needed = || match operator {
                Op::Or => Formula::any(parts.clone()).not(),
                _ => Formula::all(parts.clone()),
            };
            let part = self.assuming(is_needed, operand, conditions)?.scalar()?;
            // Under a binder, typing conjuncts only repeat the domain.
            parts.push(if part.free.is_empty() { part } else { part.settled() });
        }
        Ok(match (operator, &parts[..]) {
            (Op::Implies, [premise, conclusion]) => premise.implies(conclusion),
            (Op::Or, _) => Formula::any(parts),
            _ => Formula::all(parts),
        })
    }

    /// An operator that evaluates all its operands.
    fn application(
        &self,
        operator: &Op,
        operands: &[ir::Formula],
        formula: &ir::Formula,
        conditions: &mut Conditions,
    ) -> Fallible<Value> {
        // A negative literal is one number, so MININT can be written.
        let is_literal = *operator == Op::Negate
            && matches!(operands[0].kind, FormulaKind::Apply(Op::Int(_), _));
        let mut values = Vec::new();
        for operand in operands {
            values.push(if is_literal {
                self.value(operand)
            } else {
                self.evaluate(operand, conditions)
            }?);
        }
        let result = self.operate(operator, &values, formula)?;
        if let Some(conditions) = conditions {
            let defined = operators::is_defined(operator, &values)?;
            require(conditions, ConditionKind::WellDefinedness, formula.span, defined);
            if self.is_code && operators::can_overflow(operator) {
                let fits = result.scalar()?.within(self.sorts.machine_integers());
                require(conditions, ConditionKind::Overflow, formula.span, fits);
            }
        }
        Ok(result)
    }

    /// Evaluates a formula that need be well defined only under a premise.
    fn assuming(
        &self,
        premise: impl FnOnce() -> Formula,
        formula: &ir::Formula,
        conditions: &mut Conditions,
    ) -> Fallible<Value> {
        let start = conditions.as_ref().map_or(0, Vec::len);
        let value = self.evaluate(formula, conditions)?;
        if let Some(conditions) = conditions
            && conditions.len() > start
        {
            let premise = premise().settled();
            for condition in &mut conditions[start..] {
                condition.holds = premise.implies(&condition.holds);
            }
        }
        Ok(value)
    }

    /// That a binder is well defined.
    fn defined_for_all(
        &self,
        binder: Binder,
        unknowns: &[Unknown],
        predicate: &ir::Formula,
        body: Option<&ir::Formula>,
    ) -> Fallible<Formula> {
        let typing = typing(binder, predicate);
        let has_index = match binder {
            Binder::Intersection => self.comprehension(unknowns, predicate)?.inhabited()?,
            _ => Formula::truth(true),
        };
        let in_range = self.fold(Fold::All, unknowns, &typing, &|scope| {
            let mut conditions = Some(Vec::new());
            let inside = scope.evaluate(predicate, &mut conditions)?.scalar()?;
            if let Some(body) = body {
                scope.assuming(|| inside, body, &mut conditions)?;
            }
            Ok(Formula::all(conditions.into_iter().flatten().map(|condition| condition.holds)))
        })?;
        Ok(Formula::all([in_range, self.defined_in_order(unknowns, &typing)?, has_index]))
    }

    fn bind(
        &self,
        binder: Binder,
        unknowns: &[Unknown],
        predicate: &ir::Formula,
        body: Option<&ir::Formula>,
    ) -> Fallible<Value> {
        let typing = typing(binder, predicate);
        let fold = |fold: Fold| {
            let each = |scope: &Scope| match body {
                Some(body) => Ok(fold.guarded(&scope.test(predicate)?, &scope.test(body)?)),
                None => scope.test(predicate),
            };
            self.fold(fold, unknowns, &typing, &each).map(Value::from)
        };
        let mapping = || {
            let (scope, unknowns, body) = (
                self.clone(),
                unknowns.to_vec(),
                body.cloned().ok_or_else(Untranslatable::ill_typed)?,
            );
            Ok::<_, Untranslatable>(move |tuple: &Value| {
                scope.with_tuple(&unknowns, tuple)?.value(&body)
            })
        };
        let family = || self.comprehension(unknowns, predicate)?.image(mapping()?, None);
        Ok(match binder {
            Binder::ForAll => return fold(Fold::All),
            Binder::Exists => return fold(Fold::Some),
            Binder::Sum => return fold(Fold::Sum),
            Binder::Product => return fold(Fold::Product),
            Binder::Comprehension => self.comprehension(unknowns, predicate)?,
            Binder::Lambda => Set::map(self.comprehension(unknowns, predicate)?, mapping()?)?,
            Binder::Union => family()?.general_union()?,
            Binder::Intersection => family()?.general_intersection()?,
        }
        .into())
    }
}

/// The conjuncts that restrict a binder's variables.
fn typing(binder: Binder, predicate: &ir::Formula) -> Vec<&ir::Formula> {
    match &predicate.kind {
        FormulaKind::Apply(Op::Implies, operands) if binder == Binder::ForAll => {
            conjuncts(&operands[0])
        }
        _ if binder == Binder::ForAll => Vec::new(),
        _ => conjuncts(predicate),
    }
}

/// Adds a condition, unless the ranges show that it holds.
fn require(conditions: &mut Vec<SideCondition>, kind: ConditionKind, span: Span, holds: Formula) {
    if !holds.always() {
        conditions.push(SideCondition { kind, span, holds });
    }
}
