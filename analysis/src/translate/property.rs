//! PROPERTIES and CONSTRAINTS: which are assumed, and which are claimed.

use prover::Op;

use super::Fallible;
use super::claim::{ClaimKind, Reliance};
use super::data::PUT_OFF;
use super::instance::{Context, Datum};
use super::scope::free_names;
use super::translator::{Frame, Translator, View};
use crate::ir::{self, FormulaKind, SymbolKind};

pub(super) const CLAUSES: &str = "PROPERTIES and CONSTRAINTS";

impl<'db> Translator<'db> {
    /// Claims a property that VALUES or arguments must establish, or that is closed, and assumes any other.
    pub fn property(&mut self, context: Context, conjunct: &'db ir::Formula) -> Fallible<()> {
        let formula = self.value_in(context, View::Shapes, conjunct).and_then(|value| value.scalar());
        let own = &self.instances.all[context.instance];
        let is_constraint = self.instances.component(context).constraints.contains(conjunct);
        let is_argument = own.parent.is_some() && is_constraint;
        let mut unvalued: Vec<(Datum, bool)> = Vec::new();
        free_names(conjunct, &mut |reference, _, _| {
            let datum = self.instances.datum(context.instance, reference);
            let is_set = matches!(reference.symbol.kind, SymbolKind::DeferredSet | SymbolKind::SetParameter);
            let is_fixed = matches!(reference.symbol.kind, SymbolKind::EnumeratedSet | SymbolKind::Element { .. });
            unvalued.extend((!is_fixed && !self.data.valuations.contains_key(&datum)).then_some((datum, is_set)));
        });
        let is_owed = is_argument
            || (!is_constraint && own.is_implemented() && !unvalued.iter().any(|(datum, _)| own.declares(*datum)));
        self.within(Frame::outside(context, View::Shapes), |this| {
            match formula {
                Err(refusal) if refusal.what == PUT_OFF => this.data.put_off.push((context, conjunct)),
                Ok(formula) if formula.always() => {}
                formula => match this.affordable(formula, conjunct.span, "property") {
                    Some(formula) if formula.open && !is_owed => {
                        return this.suppose(conjunct, formula, CLAUSES);
                    }
                    Some(formula) => {
                        let kind = if is_argument { ClaimKind::Constraints } else { ClaimKind::Properties };
                        // It may hold of a set of another size than the one picked.
                        let is_of_size = !is_owed && unvalued.iter().any(|(_, is_set)| *is_set);
                        let reliance = if is_of_size { Reliance::Limit } else { Reliance::None };
                        return this.claim_relied_on(kind, conjunct.span, formula, reliance);
                    }
                    None => {
                        let is_free = |datum: Datum| {
                            this.story.constants.iter().any(|free| free.declaration == Some(datum.declaration))
                        };
                        this.story.is_loose |= !is_owed && unvalued.iter().any(|(datum, _)| is_free(*datum));
                    }
                },
            }
            Ok(())
        })
    }

    /// The `n` of a property `card(set) = n`.
    pub fn stated_size(&self, set: Datum) -> Option<u32> {
        self.instances.all.iter().enumerate().find_map(|(instance, own)| {
            own.chain.iter().flat_map(|level| level.constraints.iter().chain(&level.properties)).find_map(|conjunct| {
                let FormulaKind::Apply(Op::Equal, sides) = &conjunct.kind else { return None };
                let (FormulaKind::Apply(Op::Cardinality, counted), FormulaKind::Apply(Op::Int(size), _)) =
                    (&sides[0].kind, &sides[1].kind)
                else {
                    return None;
                };
                let FormulaKind::Name(name) = &counted[0].kind else { return None };
                u32::try_from(size).ok().filter(|_| self.instances.datum(instance, name) == set)
            })
        })
    }
}
