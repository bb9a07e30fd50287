//! The evaluation of formulas, with claims that they are well defined and do not overflow.

use super::PredicateUse;
use crate::b::ir;
use crate::translate::emit::claim::{ClaimKind, FailureImpact};
use crate::translate::emit::origin::Origin;
use crate::translate::evaluate::names::conjuncts;
use crate::translate::evaluate::scope::{Checked, ConditionKind, Scope, SideCondition};
use crate::translate::execute::Translator;
use crate::translate::values::formula::Formula;
use crate::translate::values::value::Value;
use crate::translate::{Fallible, Obstacle};

impl Translator<'_> {
    /// The value of a formula of a substitution.
    pub fn evaluate(&mut self, formula: &ir::Formula) -> Fallible<Value> {
        let scope = self.scope_of_code(formula);
        self.checked(&scope, formula)
    }

    /// The value of a formula, with claims that it is well defined.
    pub fn checked(&mut self, scope: &Scope, formula: &ir::Formula) -> Fallible<Value> {
        self.checked_after(&[], scope, formula)
    }

    /// Claims that a conjunct is well defined where the `earlier` ones hold, and returns that
    /// claim. A conjunct may be assumed only where this holds, or its undefined value could rule
    /// out the very runs that show the fault.
    pub fn claim_defined(
        &mut self,
        earlier: &[Formula],
        scope: &Scope,
        conjunct: &ir::Formula,
    ) -> Fallible<Formula> {
        let start = self.claims.position();
        self.budget.refuel();
        self.checked_after(earlier, scope, conjunct)?;
        Ok(self.claims.faithful_since(start))
    }

    /// Assumes a conjunct of a clause, whose value in this frame is `holds`, wherever `premise`
    /// holds and the conjunct is well defined. Returns that condition, as the next one's premise.
    pub fn assume_conjunct(
        &mut self,
        conjunct: &ir::Formula,
        holds: &Formula,
        premise: &Formula,
    ) -> Fallible<Formula> {
        let scope = self.scope_of(conjunct);
        let defined = self.claim_defined(&[], &scope, conjunct)?;
        let premise = self.shorten("defined", premise.and(&defined), Origin::default())?;
        self.document.constrain(self.here(), premise.implies(holds), Origin::at(conjunct.span))?;
        Ok(premise)
    }

    /// The value of an annotation that is to be claimed, which is left out if it has none.
    pub fn annotation(&mut self, formula: &ir::Formula, kind: ClaimKind) -> Option<Formula> {
        let (scope, usage) = (self.scope_of(formula), PredicateUse::Claim(kind));
        let value = self.keep_or_omit(scope.test(formula), formula.span, usage)?;
        if let Err(error) = self.checked(&scope, formula) {
            self.omit(formula.span, usage, *error.obstacle);
            return None;
        }
        Some(value)
    }

    /// Claims each conjunct of an annotation, and returns what was claimed.
    pub fn claim_conjuncts(
        &mut self,
        kind: ClaimKind,
        predicate: &ir::Formula,
        impact: FailureImpact,
    ) -> Fallible<Formula> {
        let mut claimed = Vec::new();
        for conjunct in conjuncts(predicate) {
            if let Some(holds) = self.annotation(conjunct, kind) {
                self.claim_with_impact(kind, conjunct.span, holds.clone(), impact)?;
                claimed.push(holds.settled());
            }
        }
        Ok(Formula::all(claimed))
    }

    fn checked_after(
        &mut self,
        earlier: &[Formula],
        scope: &Scope,
        formula: &ir::Formula,
    ) -> Fallible<Value> {
        let Ok(Checked { value, conditions }) = scope.checked(formula) else {
            // The formula may have a translation although its side conditions have none.
            self.budget.refuel();
            let value = scope.value(formula)?;
            self.omit(formula.span, PredicateUse::DEFINEDNESS, Obstacle::NeedsDefinedness);
            return Ok(value);
        };
        for SideCondition { kind, span, holds } in conditions {
            let Some(mut holds) = self.keep_or_omit(Ok(holds), span, PredicateUse::DEFINEDNESS)
            else {
                continue;
            };
            if !earlier.is_empty() {
                holds = Formula::all(earlier.to_vec()).implies(&holds);
            }
            let kind = match kind {
                ConditionKind::WellDefinedness => ClaimKind::WellDefinedness,
                ConditionKind::Overflow => ClaimKind::Overflow,
            };
            self.claim(kind, span, holds)?;
        }
        Ok(value)
    }
}
