//! PROPERTIES and CONSTRAINTS: which are assumed, and which are claimed.

use rustc_hash::FxHashMap;

use super::Located;
use crate::b::ir::{self, SymbolKind};
use crate::translate::emit::claim::{ClaimKind, FailureImpact};
use crate::translate::evaluate::names::{FreeName, free_names};
use crate::translate::evaluate::partial::partial_parts;
use crate::translate::execute::Translator;
use crate::translate::execute::claims::PredicateUse;
use crate::translate::execute::frame::View;
use crate::translate::execute::substitutions::theorems_before_axioms;
use crate::translate::instance::{Context, Datum};
use crate::translate::values::formula::Formula;
use crate::translate::{Assumption, Fallible, Obstacle};

#[derive(Default)]
pub struct Properties<'db> {
    /// By instance, that its arguments meet its CONSTRAINTS and that its clauses so far are well
    /// defined. Its next property is assumed only where this holds.
    premises: FxHashMap<usize, Formula>,
    /// Those that read a large free constant, which gets streams only if code reads it.
    postponed: Vec<Located<'db>>,
}

/// What a conjunct of PROPERTIES or CONSTRAINTS is to the model.
struct PropertyRole {
    /// The kind of its claim, if it gets one.
    kind: ClaimKind,
    /// Whether VALUES or arguments must establish it.
    is_obligation: bool,
    /// What it reads that neither gives a value.
    unvalued: Vec<Datum>,
    /// Whether a set is among those.
    reads_unvalued_set: bool,
}

impl Properties<'_> {
    fn premise(&self, instance: usize) -> Formula {
        self.premises.get(&instance).cloned().unwrap_or_else(|| Formula::truth(true))
    }

    fn add_premise(&mut self, instance: usize, holds: &Formula) {
        self.premises.insert(instance, self.premise(instance).and(holds));
    }
}

impl<'db> Translator<'db> {
    /// Claims or assumes conjuncts of a component's CONSTRAINTS and PROPERTIES, in order.
    pub fn add_properties(
        &mut self,
        context: Context,
        conjuncts: impl Iterator<Item = &'db ir::Formula>,
    ) -> Fallible<()> {
        let theorems = theorems_before_axioms(self.db, self.instances.component(context));
        self.in_clauses(context, View::Shapes, |this| {
            for conjunct in conjuncts {
                for early in theorems.iter().filter(|early| early.next_axiom == conjunct.span) {
                    this.assume_only_under(early.theorem)?;
                }
                this.add_property(conjunct)?;
            }
            Ok(())
        })
    }

    /// Deals with the properties of large constants, now that it is known which the code reads.
    pub fn add_postponed_properties(&mut self) -> Fallible<()> {
        for Located { context, formula } in std::mem::take(&mut self.data.properties.postponed) {
            let is_unread = |name: &FreeName| {
                let datum = self.instances.datum(context.instance, name.reference);
                matches!(name.kind(), SymbolKind::Constant { .. })
                    && self.data.constants.get(datum).is_none()
            };
            if free_names(formula).iter().any(is_unread) {
                self.in_clauses(context, View::Shapes, |this| this.drop_property(formula));
            } else {
                self.in_clauses(context, View::Shapes, |this| this.add_property(formula))?;
            }
        }
        Ok(())
    }

    /// Claims a property that VALUES or arguments must establish, or that reads nothing free, and
    /// assumes any other.
    fn add_property(&mut self, conjunct: &'db ir::Formula) -> Fallible<()> {
        let (context, scope) = (self.frame.context(), self.scope_of(conjunct));
        let holds = scope.test(conjunct);
        if holds.as_ref().is_err_and(|error| *error.obstacle == Obstacle::LargeConstant) {
            self.data.properties.postponed.push(Located { context, formula: conjunct });
            return Ok(());
        }
        let role = self.property_role(conjunct);
        let usage = if role.is_obligation || role.unvalued.is_empty() {
            PredicateUse::Claim(role.kind)
        } else {
            PredicateUse::Hypothesis
        };
        let Some(holds) = self.keep_or_omit(holds, conjunct.span, usage) else {
            let reads_free_constant = role.unvalued.iter().any(|datum| self.is_free(*datum));
            self.trace_map.has_omitted_hypothesis |= !role.is_obligation && reads_free_constant;
            return Ok(());
        };
        if holds.reads_inputs && !role.is_obligation {
            return self.assume_property(conjunct, &holds);
        }
        let defined = self.claim_defined(&[], &scope, conjunct)?;
        self.data.properties.add_premise(context.instance, &defined);
        if role.kind == ClaimKind::Constraints {
            self.data.properties.add_premise(context.instance, &holds.settled());
        }
        // It may hold of a set of another size than the one picked.
        let depends_on_size = !role.is_obligation && role.reads_unvalued_set;
        let impact = if depends_on_size { FailureImpact::Limit } else { FailureImpact::None };
        self.claim_with_impact(role.kind, conjunct.span, holds, impact)
    }

    fn assume_property(&mut self, conjunct: &ir::Formula, holds: &Formula) -> Fallible<()> {
        let instance = self.frame.instance();
        let component = self.instances.component(self.frame.context());
        // A property of constants that an implementation leaves without VALUES may also restrict
        // other constants.
        if self.instances.is_implemented(instance) && component.properties.contains(conjunct) {
            let component = component.name.clone();
            self.assumptions.insert(Assumption::SatisfiableProperties { component });
        }
        let premise = self.data.properties.premise(instance);
        let premise = self.assume_conjunct(conjunct, holds, &premise)?;
        self.data.properties.premises.insert(instance, premise);
        Ok(())
    }

    /// Leaves out a property of a large constant that no code reads.
    fn drop_property(&mut self, conjunct: &ir::Formula) {
        self.assumptions.insert(Assumption::UnreadConstants);
        let role = self.property_role(conjunct);
        if role.is_obligation {
            self.omit(conjunct.span, PredicateUse::Claim(role.kind), Obstacle::LargeConstant);
        }
        if !partial_parts(conjunct).is_empty() {
            self.omit(conjunct.span, PredicateUse::DEFINEDNESS, Obstacle::LargeConstant);
        }
    }

    /// Makes the later axioms of a context apply only where this theorem holds, so that they cannot
    /// hide its failure.
    fn assume_only_under(&mut self, theorem: &ir::Formula) -> Fallible<()> {
        let (scope, usage) = (self.scope_of(theorem), PredicateUse::Claim(ClaimKind::Assertion));
        if let Some(holds) = self.keep_or_omit(scope.test(theorem), theorem.span, usage) {
            let holds = self.claim_defined(&[], &scope, theorem)?.and(&holds.settled());
            self.data.properties.add_premise(self.frame.instance(), &holds);
        }
        Ok(())
    }

    fn property_role(&self, conjunct: &ir::Formula) -> PropertyRole {
        let context = self.frame.context();
        let (mut unvalued, mut reads_unvalued_set) = (Vec::new(), false);
        for name in free_names(conjunct) {
            let datum = self.instances.datum(context.instance, name.reference);
            let is_fixed =
                matches!(name.kind(), SymbolKind::EnumeratedSet | SymbolKind::Element(_));
            if !is_fixed && self.data.facts.valuation(datum).is_none() {
                unvalued.push(datum);
                reads_unvalued_set |=
                    matches!(name.kind(), SymbolKind::DeferredSet | SymbolKind::SetParameter);
            }
        }
        let own = &self.instances.all[context.instance];
        let is_constraint = self.instances.component(context).constraints.contains(conjunct);
        let is_on_arguments = is_constraint && own.parent.is_some();
        let is_on_values = !is_constraint
            && self.instances.is_implemented(context.instance)
            && !unvalued.iter().any(|datum| own.declares(*datum));
        PropertyRole {
            kind: if is_on_arguments { ClaimKind::Constraints } else { ClaimKind::Properties },
            is_obligation: is_on_arguments || is_on_values,
            unvalued,
            reads_unvalued_set,
        }
    }

    /// Whether a constant is an input of the model.
    fn is_free(&self, datum: Datum) -> bool {
        self.trace_map.constants.iter().any(|free| free.declaration == Some(datum.declaration))
    }
}
