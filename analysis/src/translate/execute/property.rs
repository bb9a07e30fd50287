//! PROPERTIES and CONSTRAINTS: which are assumed, and which are claimed.

use prover::Op;

use super::claim::{ClaimKind, FailureImpact};
use crate::translate::Assumption;
use crate::translate::Obstacle;

use super::omission::Purpose;
use super::translator::{Frame, Translator, View};
use crate::b::ir::{self, FormulaKind, SymbolKind};
use crate::translate::Fallible;
use crate::translate::evaluate::scope::free_names;
use crate::translate::instance::{Context, Datum};
use crate::translate::values::formula::Formula;

/// What a conjunct of PROPERTIES or CONSTRAINTS is to the model.
struct Standing {
    /// The kind of its claim, if it gets one.
    kind: ClaimKind,
    /// Whether VALUES or arguments must establish it.
    is_owed: bool,
    /// What it reads that neither gives a value, each with whether it is a set.
    unvalued: Vec<(Datum, bool)>,
}

impl<'db> Translator<'db> {
    /// Claims a property that VALUES or arguments must establish, or that is closed, and assumes
    /// any other.
    pub fn property(&mut self, context: Context, conjunct: &'db ir::Formula) -> Fallible<()> {
        self.within(Frame::outside(context, View::Shapes), |this| {
            let scope = this.scope(&[conjunct], &[]);
            let formula = match scope.test(conjunct) {
                Err(refusal) if *refusal.obstacle == Obstacle::LargeConstant => {
                    this.data.put_off.push((context, conjunct));
                    return Ok(());
                }
                formula => formula,
            };
            let Standing { kind, is_owed, unvalued } = this.standing(context, conjunct);
            let purpose = if is_owed || unvalued.is_empty() {
                Purpose::Claim(kind)
            } else {
                Purpose::Hypothesis
            };
            let Some(formula) = this.affordable(formula, conjunct.span, purpose) else {
                let is_free = |datum: Datum| {
                    this.trace_map
                        .constants
                        .iter()
                        .any(|free| free.declaration == Some(datum.declaration))
                };
                this.trace_map.has_omitted_hypothesis |=
                    !is_owed && unvalued.iter().any(|(datum, _)| is_free(*datum));
                return Ok(());
            };
            let mut premise = this
                .data
                .premises
                .remove(&context.instance)
                .unwrap_or_else(|| Formula::truth(true));
            if formula.open && !is_owed {
                this.state_existence(context, conjunct);
                this.suppose(conjunct, formula, &mut premise)?;
            } else {
                premise = premise.and(&this.claim_defined(&[], &scope, conjunct)?);
                if kind == ClaimKind::Constraints {
                    premise = premise.and(&formula.settled());
                }
                // It may hold of a set of another size than the one picked.
                let is_of_size = !is_owed && unvalued.iter().any(|(_, is_set)| *is_set);
                let impact = if is_of_size { FailureImpact::Limit } else { FailureImpact::None };
                this.claim_relied_on(kind, conjunct.span, formula, impact)?;
            }
            this.data.premises.insert(context.instance, premise);
            Ok(())
        })
    }

    /// Notes that a property is not translated, if VALUES or arguments must establish it.
    pub fn leave_out_if_owed(
        &mut self,
        context: Context,
        conjunct: &ir::Formula,
        obstacle: &Obstacle,
    ) {
        if let Standing { kind, is_owed: true, .. } = self.standing(context, conjunct) {
            let frame = Frame::outside(context, View::Shapes);
            self.within(frame, |this| {
                this.leave_out(conjunct.span, Purpose::Claim(kind), obstacle)
            });
        }
    }

    /// A property of constants that an implementation leaves without VALUES may also restrict other
    /// constants.
    fn state_existence(&mut self, context: Context, conjunct: &ir::Formula) {
        let component = self.instances.component(context);
        if self.instances.is_implemented(context.instance)
            && component.properties.contains(conjunct)
        {
            self.assumptions
                .insert(Assumption::SatisfiableProperties { component: component.name.clone() });
        }
    }

    fn standing(&self, context: Context, conjunct: &ir::Formula) -> Standing {
        let own = &self.instances.all[context.instance];
        let is_constraint = self.instances.component(context).constraints.contains(conjunct);
        let is_argument = own.parent.is_some() && is_constraint;
        let mut unvalued: Vec<(Datum, bool)> = Vec::new();
        free_names(conjunct, &mut |reference, _, _| {
            let datum = self.instances.datum(context.instance, reference);
            let is_set =
                matches!(reference.symbol.kind, SymbolKind::DeferredSet | SymbolKind::SetParameter);
            let is_fixed = matches!(
                reference.symbol.kind,
                SymbolKind::EnumeratedSet | SymbolKind::Element { .. }
            );
            unvalued.extend(
                (!is_fixed && !self.data.valuations.contains_key(&datum))
                    .then_some((datum, is_set)),
            );
        });
        let is_valued = !is_constraint
            && self.instances.is_implemented(context.instance)
            && !unvalued.iter().any(|(datum, _)| own.declares(*datum));
        let kind = if is_argument { ClaimKind::Constraints } else { ClaimKind::Properties };
        Standing { kind, is_owed: is_argument || is_valued, unvalued }
    }

    /// The `n` of a property `card(set) = n`.
    pub fn stated_size(&self, set: Datum) -> Option<u32> {
        self.instances.all.iter().enumerate().find_map(|(instance, own)| {
            own.chain
                .iter()
                .flat_map(|level| level.constraints.iter().chain(&level.properties))
                .find_map(|conjunct| {
                    let FormulaKind::Apply(Op::Equal, sides) = &conjunct.kind else { return None };
                    let (
                        FormulaKind::Apply(Op::Cardinality, counted),
                        FormulaKind::Apply(Op::Int(size), _),
                    ) = (&sides[0].kind, &sides[1].kind)
                    else {
                        return None;
                    };
                    let FormulaKind::Name(name) = &counted[0].kind else { return None };
                    u32::try_from(size).ok().filter(|_| self.instances.datum(instance, name) == set)
                })
        })
    }
}
