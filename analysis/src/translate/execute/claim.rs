//! What the B claims, as HLL proof obligations. A claim gathers its occurrences in every call and
//! iteration.

use std::cell::RefCell;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use text_size::TextRange;

use super::omission::Purpose;
use super::translator::Translator;
use crate::b::ir::{self, Span};
use crate::translate::Obstacle;
pub use crate::translate::emit::claim::{Claim, ClaimKind, FailureImpact};
use crate::translate::emit::document::Origin;
use crate::translate::emit::print::{Printer, quote};
use crate::translate::evaluate::binding::conjuncts;
use crate::translate::evaluate::scope::Scope;
use crate::translate::values::formula::Formula;
use crate::translate::values::set::refuel;
use crate::translate::values::value::Value;
use crate::translate::{Fallible, Untranslatable};
use crate::{ColumnUnit, Location, project};

/// What the model does where a claim fails.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Failure {
    /// It goes on with values that the B does not have.
    Invents,
    /// It stores the nearest integer in range for the next cycle.
    Clamps,
    /// It goes on with the exact integer.
    Overflows,
    /// It goes on as if nothing had been asserted.
    Continues,
}

/// A stretch of the execution, by positions among the occurrences of claims.
pub type Marks = std::ops::Range<usize>;

/// A claim's kind, instance and place.
type Key = (ClaimKind, usize, Span);

#[derive(Default)]
pub struct Claims {
    made: IndexMap<Key, (FailureImpact, Vec<Formula>), FxBuildHasher>,
    /// That every loop so far that was cut short has ended, and the conditions of those loops.
    guard: Option<Formula>,
    guarding: Vec<Span>,
    /// The occurrences whose failure bears on the values of the model, in the order of execution.
    occurrences: Vec<(Failure, Formula)>,
    /// The calls whose precondition is claimed without one of its conjuncts.
    pub partial_calls: FxHashSet<Span>,
}

impl Claims {
    /// The present position among the occurrences.
    pub fn mark(&self) -> usize {
        self.occurrences.len()
    }

    /// That no occurrence between two marks fails in one of these ways.
    pub fn avoid(&self, failures: &[Failure], marks: Marks) -> Formula {
        let relevant =
            self.occurrences[marks].iter().filter(|(failure, _)| failures.contains(failure));
        Formula::all(relevant.map(|(_, holds)| holds.clone()))
    }

    /// That the values computed since a mark are those of the B.
    pub fn faithful_since(&self, mark: usize) -> Formula {
        self.avoid(&[Failure::Invents], mark..self.mark())
    }
}

impl Failure {
    fn of(kind: ClaimKind, impact: FailureImpact) -> Option<Failure> {
        match (kind, impact) {
            (ClaimKind::Precondition, _) => Some(Failure::Invents),
            (ClaimKind::Assertion, FailureImpact::None) => Some(Failure::Continues),
            (ClaimKind::Properties, _)
            | (ClaimKind::Range, FailureImpact::Fault)
            | (_, FailureImpact::None) => None,
            (ClaimKind::Overflow, FailureImpact::Fault) => Some(Failure::Overflows),
            (ClaimKind::Range, FailureImpact::Approximate) | (_, FailureImpact::Narrow) => {
                Some(Failure::Clamps)
            }
            (_, FailureImpact::Approximate) => None,
            (_, FailureImpact::Fault | FailureImpact::Model | FailureImpact::Limit) => {
                Some(Failure::Invents)
            }
        }
    }
}

impl Translator<'_> {
    /// Claims that a formula holds whenever control is here.
    pub fn claim(&mut self, kind: ClaimKind, span: Span, holds: Formula) -> Fallible<()> {
        let is_fault = matches!(
            kind,
            ClaimKind::WellDefinedness | ClaimKind::Overflow | ClaimKind::Feasibility
        );
        self.claim_relied_on(
            kind,
            span,
            holds,
            if is_fault { FailureImpact::Fault } else { FailureImpact::None },
        )
    }

    pub fn claim_relied_on(
        &mut self,
        kind: ClaimKind,
        span: Span,
        holds: Formula,
        impact: FailureImpact,
    ) -> Fallible<()> {
        if self.recorder.is_some() || (holds.always() && !kind.is_written()) {
            return Ok(());
        }
        let (here, origin) = (self.here(), Origin::new(span, kind.phrase()));
        let holds = self
            .claims
            .guard
            .as_ref()
            .filter(|_| !holds.always())
            .map_or(holds.clone(), |guard| guard.implies(&holds));
        let part = match self.frame.namespace {
            Some(_) if holds.always() => Formula::truth(true),
            Some(_) => {
                let guarded = self.path()?.implies(&holds);
                self.document.name(here, "check", &guarded, origin)?
            }
            None => self.path()?.implies(&holds),
        };
        let failure = Failure::of(kind, impact).filter(|_| !part.always());
        self.claims.occurrences.extend(failure.map(|failure| (failure, part.clone())));
        let (known, parts) = self
            .claims
            .made
            .entry((kind, self.frame.context.instance, span))
            .or_insert((impact, Vec::new()));
        *known = impact.max(*known);
        parts.extend(Some(part).filter(|part| part.as_literal() != Some(1)));
        if parts.len() > 32 {
            *parts =
                vec![self.document.name(here, "check", &Formula::all(parts.drain(..)), origin)?];
        }
        Ok(())
    }

    /// Makes the later claims of a cycle speak only of runs in which this loop has ended here. One
    /// that fails in the same cycle as the loop's exit has then failed before it.
    pub fn guard_later_claims(&mut self, condition: Span, has_ended: &Formula) -> Fallible<()> {
        let ended = Formula::all(self.claims.guard.clone()).and(&self.path()?.implies(has_ended));
        self.claims.guard =
            Some(self.document.name(self.here(), "ended", &ended, Origin::default())?);
        self.claims.guarding.push(condition);
        Ok(())
    }

    /// The value of a formula, with claims that it is well defined.
    pub fn checked(&mut self, scope: &Scope, formula: &ir::Formula) -> Fallible<Value> {
        self.checked_after(&[], scope, formula)
    }

    /// Claims that a conjunct is well defined where the `earlier` ones hold, and returns that
    /// claim. A conjunct may be assumed only where this holds, or its undefined value could
    /// rule out the very runs that show the fault.
    pub fn claim_defined(
        &mut self,
        earlier: &[Formula],
        scope: &Scope,
        conjunct: &ir::Formula,
    ) -> Fallible<Formula> {
        let start = self.claims.mark();
        refuel();
        self.checked_after(earlier, scope, conjunct)?;
        Ok(self.claims.faithful_since(start))
    }

    /// Assumes a conjunct of the clauses of an instance, whose value in this frame is `holds`,
    /// where it and the earlier ones are well defined. Those are `defined`, to which it adds
    /// its own condition.
    pub fn suppose(
        &mut self,
        conjunct: &ir::Formula,
        holds: Formula,
        defined: &mut Formula,
    ) -> Fallible<()> {
        let (scope, origin) = (self.scope(&[conjunct], &[]), Origin::new(conjunct.span, ""));
        let own = self.claim_defined(&[], &scope, conjunct)?;
        *defined =
            self.document.shorten(self.here(), "defined", defined.and(&own), Origin::default())?;
        self.document.constrain(self.here(), defined.implies(&holds), origin)
    }

    fn checked_after(
        &mut self,
        earlier: &[Formula],
        scope: &Scope,
        formula: &ir::Formula,
    ) -> Fallible<Value> {
        let checks = RefCell::default();
        let value = scope.checked(formula, self.recorder.is_none().then_some(&checks));
        let value = value.or_else(|_| {
            refuel();
            let value = scope.value(formula)?;
            self.leave_out(formula.span, Purpose::DEFINEDNESS, &Obstacle::NeedsDefinedness);
            checks.take();
            Ok::<_, Untranslatable>(value)
        })?;
        for check in checks.into_inner() {
            if let Some(holds) = self.affordable(Ok(check.holds), check.span, Purpose::DEFINEDNESS)
            {
                let holds = if earlier.is_empty() {
                    holds
                } else {
                    Formula::all(earlier.to_vec()).implies(&holds)
                };
                self.claim(check.kind, check.span, holds)?;
            }
        }
        Ok(value)
    }

    /// The value of a formula of a substitution.
    pub fn evaluate(&mut self, formula: &ir::Formula) -> Fallible<Value> {
        let scope = Scope { is_code: self.in_implementation(), ..self.scope(&[formula], &[]) };
        self.checked(&scope, formula)
    }

    /// The value of an annotation that is to be claimed, which is left out if it has none.
    pub fn annotation(&mut self, formula: &ir::Formula, kind: ClaimKind) -> Option<Formula> {
        let scope = self.scope(&[formula], &[]);
        let value = self.affordable(scope.test(formula), formula.span, Purpose::Claim(kind))?;
        if let Err(refusal) = self.checked(&scope, formula) {
            self.leave_out(formula.span, Purpose::Claim(kind), &refusal.obstacle);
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
                self.claim_relied_on(kind, conjunct.span, holds.clone(), impact)?;
                claimed.push(holds.settled());
            }
        }
        Ok(Formula::all(claimed))
    }

    /// Such as `Main_i/invariant/7:5`.
    pub fn claim_name(&self, kind: ClaimKind, instance: usize, span: Span) -> String {
        let own = &self.instances.all[instance];
        let component =
            own.chain.iter().find(|level| level.file == span.file).unwrap_or(&own.chain[own.level]);
        let place = project::locate(self.db, span);
        let (lines, text) = (crate::lines(self.db, place.file), place.file.text(self.db));
        let (line, column) = lines.position(text, place.range.start(), ColumnUnit::Character);
        format!(
            "{}{}{}/{}/{}:{}",
            self.options.prefix,
            own.prefix,
            component.name,
            kind.name(),
            line + 1,
            column + 1
        )
    }

    /// Prints the proof obligations.
    pub fn print_claims(&self, printer: &mut Printer) -> Vec<Claim> {
        let mut numbers: FxHashMap<String, u32> = FxHashMap::default();
        let mut pending = Vec::new();
        let gaps: Vec<Location> =
            self.omissions.spans().map(|span| project::locate(self.db, span)).collect();
        for (&(kind, instance, span), (impact, parts)) in &self.claims.made {
            let (stem, place) =
                (self.claim_name(kind, instance, span), project::locate(self.db, span));
            let number =
                *numbers.entry(stem.clone()).and_modify(|number| *number += 1).or_insert(1);
            let (name, text) = (
                if number == 1 { stem } else { format!("{stem}/{number}") },
                quote(self.db, place, 100),
            );
            pending.push((
                Claim {
                    name,
                    kind,
                    impact: *impact,
                    guards_later_claims: kind == ClaimKind::LoopExit
                        && self.claims.guarding.contains(&span),
                    is_partial: match kind {
                        ClaimKind::WellDefinedness | ClaimKind::Overflow => {
                            gaps.iter().any(|gap| {
                                gap.file == place.file && gap.range.contains_range(place.range)
                            })
                        }
                        _ => self.omissions.has(span) || self.claims.partial_calls.contains(&span),
                    },
                    place,
                    text,
                    range: TextRange::default(),
                },
                span,
                parts,
            ));
        }
        printer.section("Definitions:", &pending, |printer, (claim, span, parts)| {
            printer.item(Origin::new(*span, claim.kind.phrase()), |printer| {
                printer.text.push_str(&format!("{} := ", claim.stream()));
                printer.formula(&Formula::all(parts.iter().cloned()), 0);
            });
        });
        let mut claims = Vec::new();
        printer.section("Proof Obligations:", &pending, |printer, (claim, ..)| {
            let range =
                printer.item(Origin::default(), |printer| printer.text.push_str(&claim.stream()));
            printer.map.push((range, claim.place));
            claims.push(Claim { range, ..claim.clone() });
        });
        claims
    }
}
