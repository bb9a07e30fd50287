//! The value of a B formula, given those of its names, and the conditions under which it is well
//! defined.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use prover::{Binder, Op, Sort};
use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::binding::{Unknown, conjuncts};
use crate::b::ir::{self, Bound, FormulaKind, Reference, Span, SymbolKind};
use crate::translate::Obstacle;
use crate::translate::execute::claim::ClaimKind;
use crate::translate::values::formula::{Domain, Enumeration, Fold, Formula, Operator};
use crate::translate::values::range::Range;
use crate::translate::values::set::Set;
use crate::translate::values::shape::Shape;
use crate::translate::values::value::Value;
use crate::translate::{Fallible, Untranslatable};

/// The values of the names of one formula. A name without a value carries the reason.
#[derive(Clone)]
pub struct Scope {
    pub values: FxHashMap<Key, Fallible<Value>>,
    pub sorts: Rc<Sorts>,
    /// The shapes of the members of the sets that the instance has its own meaning for.
    pub carriers: Rc<FxHashMap<SmolStr, Shape>>,
    /// Whether this is the code of an implementation, where no result may leave MININT..MAXINT.
    pub is_code: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub prefix: SmolStr,
    pub declaration: Span,
    /// Whether this is `x$0`.
    pub before: bool,
}

/// What the sorts of the whole project are in HLL.
pub struct Sorts {
    pub machine_integers: Range,
    pub enumerations: RefCell<FxHashMap<Arc<prover::Enumeration>, Arc<Enumeration>>>,
    pub deferred: RefCell<FxHashMap<SmolStr, Shape>>,
}

/// A condition that an operator puts on its operands.
pub struct Check {
    pub kind: ClaimKind,
    pub span: Span,
    pub holds: Formula,
}

/// Where checks go, if they are wanted.
pub type Checks<'a> = Option<&'a RefCell<Vec<Check>>>;

impl Key {
    pub fn of(reference: &Reference) -> Key {
        Key {
            prefix: reference.prefix.clone(),
            declaration: reference.symbol.declaration,
            before: false,
        }
    }

    pub fn named(formula: &ir::Formula) -> Option<Key> {
        if let FormulaKind::Name(reference) = &formula.kind {
            Some(Key::of(reference))
        } else {
            None
        }
    }
}

/// Calls `visit` on each occurrence of a name that the formula does not bind, with whether it is
/// followed by `$0`.
pub fn free_names<'f>(
    formula: &'f ir::Formula,
    visit: &mut dyn FnMut(&'f Reference, bool, &'f ir::Formula),
) {
    match &formula.kind {
        FormulaKind::Name(reference) => visit(reference, false, formula),
        FormulaKind::Before(reference) => visit(reference, true, formula),
        FormulaKind::Apply(_, operands) => {
            operands.iter().for_each(|operand| free_names(operand, visit))
        }
        FormulaKind::Greater { operands, .. } => {
            operands.iter().for_each(|operand| free_names(operand, visit))
        }
        FormulaKind::Bind { variables, predicate, body, .. } => {
            for part in std::iter::once(predicate).chain(body) {
                free_names(part, &mut |reference, before, occurrence| {
                    if !variables
                        .iter()
                        .any(|variable| variable.declaration == reference.symbol.declaration)
                    {
                        visit(reference, before, occurrence);
                    }
                });
            }
        }
        FormulaKind::Bound(_) | FormulaKind::Error => {}
    }
}

impl Scope {
    pub fn with(&self, key: &Key, value: Value) -> Scope {
        let mut scope = self.clone();
        scope.values.insert(key.clone(), Ok(value));
        scope
    }

    pub fn value(&self, formula: &ir::Formula) -> Fallible<Value> {
        self.checked(formula, None)
    }

    pub fn test(&self, formula: &ir::Formula) -> Fallible<Formula> {
        self.value(formula)?.scalar()
    }

    pub fn checked(&self, formula: &ir::Formula, checks: Checks) -> Fallible<Value> {
        self.evaluate(formula, checks).map_err(|refusal| refusal.at(formula.span))
    }

    /// All values of a sort.
    pub fn shape_of(&self, sort: &Sort) -> Fallible<Shape> {
        Ok(match sort {
            Sort::Bool => Shape::Scalar(Domain::BOOL),
            Sort::Int => Shape::integers(Range::ALL),
            Sort::Real | Sort::Float => {
                return Err(Obstacle::Reals.into());
            }
            Sort::String => Shape::Text,
            Sort::Enumeration(enumeration) => {
                let known = self.sorts.enumerations.borrow().get(enumeration).cloned();
                Shape::Scalar(Domain::enumerated(known.ok_or_else(Untranslatable::ill_typed)?))
            }
            Sort::Deferred(name) | Sort::Carrier(name) => {
                let known = self
                    .carriers
                    .get(name)
                    .cloned()
                    .or_else(|| self.sorts.deferred.borrow().get(name).cloned());
                known.unwrap_or(Shape::integers(Range::ALL))
            }
            Sort::Set(element) => Shape::set(self.shape_of(element)?),
            Sort::Pair(pair) => Shape::pair(self.shape_of(&pair.0)?, self.shape_of(&pair.1)?),
            Sort::Record(fields) => Shape::Record(
                fields
                    .iter()
                    .map(|(name, field)| Ok((name.to_string(), self.shape_of(field)?)))
                    .collect::<Fallible<_>>()?,
            ),
        })
    }

    pub fn element(&self, sort: &Sort, index: u32) -> Fallible<Value> {
        let Shape::Scalar(domain) = self.shape_of(sort)? else {
            return Err(Untranslatable::ill_typed());
        };
        Ok(domain.literal(index.into()).into())
    }

    fn evaluate(&self, formula: &ir::Formula, checks: Checks) -> Fallible<Value> {
        match &formula.kind {
            FormulaKind::Name(reference) | FormulaKind::Before(reference) => {
                if let SymbolKind::Element(index) = reference.symbol.kind {
                    return self.element(&formula.sort, index);
                }
                let key = Key {
                    before: matches!(formula.kind, FormulaKind::Before(_)),
                    ..Key::of(reference)
                };
                let missing = || Err(Obstacle::NoValue(reference.symbol.name.clone()).into());
                self.values.get(&key).cloned().unwrap_or_else(missing)
            }
            FormulaKind::Bound(bound) => {
                let (least, greatest) = self.sorts.machine_integers.bounds().unwrap_or_default();
                let from =
                    |low| Set::interval(Formula::integer(low), Formula::integer(greatest)).into();
                Ok(match bound {
                    Bound::MaxInt => Formula::integer(greatest).into(),
                    Bound::MinInt => Formula::integer(least).into(),
                    Bound::Int => from(least),
                    Bound::Nat => from(0),
                    Bound::Nat1 => from(1),
                })
            }
            FormulaKind::Apply(operator @ (Op::And | Op::Or | Op::Implies), operands) => {
                let mut parts: Vec<Formula> = Vec::new();
                for operand in operands {
                    let earlier = || {
                        if *operator == Op::Or {
                            Formula::any(parts.clone()).not()
                        } else {
                            Formula::all(parts.clone())
                        }
                    };
                    let part = self.assuming(earlier, operand, checks)?.scalar()?;
                    // Under a binder, typing conjuncts only repeat the domain.
                    parts.push(if part.free.is_empty() { part } else { part.settled() });
                }
                Ok(match (operator, &parts[..]) {
                    (Op::Implies, [premise, conclusion]) => premise.implies(conclusion),
                    (Op::Or, _) => Formula::any(parts),
                    _ => Formula::all(parts),
                }
                .into())
            }
            FormulaKind::Apply(Op::Ite, operands) if operands.len() == 3 => {
                let condition = self.checked(&operands[0], checks)?.scalar()?;
                let then = self.assuming(|| condition.clone(), &operands[1], checks)?;
                Value::choose(
                    &condition,
                    &then,
                    &self.assuming(|| condition.not(), &operands[2], checks)?,
                )
            }
            FormulaKind::Apply(operator, operands) => {
                // A negative literal is one number, so MININT can be written.
                let is_literal = *operator == Op::Negate
                    && matches!(operands[0].kind, FormulaKind::Apply(Op::Int(_), _));
                let values = operands
                    .iter()
                    .map(|operand| self.checked(operand, checks.filter(|_| !is_literal)));
                let values = values.collect::<Fallible<Vec<_>>>()?;
                let result = self.operate(operator, &values, formula)?;
                if let Some(checks) = checks {
                    let conditions = self.conditions(operator, &values, &result)?.into_iter();
                    let open = conditions.filter(|(_, holds)| !holds.always());
                    checks.borrow_mut().extend(open.map(|(kind, holds)| Check {
                        kind,
                        span: formula.span,
                        holds,
                    }));
                }
                Ok(result)
            }
            FormulaKind::Greater { or_equal, operands } => {
                let (left, right) =
                    (self.checked(&operands[0], checks)?, self.checked(&operands[1], checks)?);
                let operator = if *or_equal { Operator::GreaterEqual } else { Operator::Greater };
                Ok(left.scalar()?.compare(operator, &right.scalar()?).into())
            }
            FormulaKind::Bind { binder, variables, predicate, body } => {
                let unknowns: Vec<Unknown> =
                    variables.iter().map(|variable| Unknown::of(variable)).collect();
                let result = self.bind(*binder, &unknowns, predicate, body.as_deref())?;
                if let Some(checks) = checks {
                    let holds =
                        self.defined_for_all(*binder, &unknowns, predicate, body.as_deref())?;
                    let check =
                        Check { kind: ClaimKind::WellDefinedness, span: formula.span, holds };
                    checks.borrow_mut().extend((!check.holds.always()).then_some(check));
                }
                Ok(result)
            }
            FormulaKind::Error => Err(Obstacle::FaultyFormula.into()),
        }
    }

    /// Evaluates a formula that need be well defined only under a condition.
    fn assuming(
        &self,
        condition: impl FnOnce() -> Formula,
        formula: &ir::Formula,
        checks: Checks,
    ) -> Fallible<Value> {
        let start = checks.map_or(0, |checks| checks.borrow().len());
        let value = self.checked(formula, checks)?;
        if let Some(checks) = checks.filter(|checks| checks.borrow().len() > start) {
            let condition = condition().settled();
            checks.borrow_mut()[start..]
                .iter_mut()
                .for_each(|check| check.holds = condition.implies(&check.holds));
        }
        Ok(value)
    }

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
            let checks = RefCell::default();
            let inside = scope.checked(predicate, Some(&checks))?.scalar()?;
            if let Some(body) = body {
                scope.assuming(|| inside, body, Some(&checks))?;
            }
            Ok(Formula::all(checks.into_inner().into_iter().map(|check| check.holds)))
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
        Ok(match binder {
            Binder::ForAll => return fold(Fold::All),
            Binder::Exists => return fold(Fold::Some),
            Binder::Sum => return fold(Fold::Sum),
            Binder::Product => return fold(Fold::Product),
            Binder::Comprehension => self.comprehension(unknowns, predicate)?,
            Binder::Lambda => Set::map(self.comprehension(unknowns, predicate)?, mapping()?)?,
            Binder::Union | Binder::Intersection => self
                .comprehension(unknowns, predicate)?
                .image(mapping()?, None)?
                .flattened(binder == Binder::Union)?,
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
