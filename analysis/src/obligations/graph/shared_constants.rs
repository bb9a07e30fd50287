//! All instances of a machine share one term for each of its constants and sets. This checks that
//! they may.
//!
//! They may not where two modules give them values that may differ, where their values depend on
//! the arguments of an instance, or where homonymy would change what a linked machine has.

use rustc_hash::FxHashMap;

use super::{Components, Instance, InstanceGraph, sets};
use crate::Db;
use crate::b::instances;
use crate::b::ir::{Component, Formula, Span, SymbolKind};
use crate::obligations::{Fallible, NoGoal, formula};

/// Whether a formula names a parameter of a machine, which only the `prob` dialect allows in
/// PROPERTIES and VALUES.
pub fn reads_a_parameter(formula: &Formula) -> bool {
    formula::references(formula).iter().any(|name| name.symbol.kind.is_parameter())
}

impl InstanceGraph {
    /// To be called once the parameters are bound.
    pub(super) fn require_shareable_constants(&self, db: &Db, components: &Components) -> Fallible {
        if let Some(conflict) = self.conflict(db, components) {
            return Err(conflict.reason(db));
        }
        self.require_sound_homonyms(components)?;
        for component in components.values().filter(|it| !it.parameters.is_empty()) {
            let values = component.values.iter().map(|valuation| &valuation.value);
            if component.properties.iter().chain(values).any(reads_a_parameter) {
                self.require_fixed_arguments(components[0], component)?;
            }
        }
        Ok(())
    }

    /// For a component whose constants depend on its parameters: they must be the same in all its
    /// instances.
    fn require_fixed_arguments(&self, own: &Component, component: &Component) -> Fallible {
        let instances: Vec<&Instance> =
            self.instances.of_machine(component.file).map(|index| &self.instances[index]).collect();
        // A refinement may take its constants from what it includes or imports, with its parameters
        // as arguments.
        let may_pass_parameters = own.refines.is_some()
            && !own.parameters.is_empty()
            && instances.iter().any(|instance| instance.root == 0);
        if component.refines.is_some() || may_pass_parameters {
            return Err(NoGoal::ConstantsReadParameter { component: component.name.clone() });
        }
        if instances.windows(2).any(|pair| pair[0].parameters != pair[1].parameters) {
            return Err(NoGoal::ConstantsOfDifferentArguments { machine: component.name.clone() });
        }
        Ok(())
    }

    /// What a linked machine has is valued elsewhere. The component may take it for its own, but
    /// may not give it a value, nor make it one with what another linked machine has.
    fn require_sound_homonyms(&self, components: &Components) -> Fallible {
        let homonyms = sets::homonyms(components);
        // The declaration in a linked machine of each class of homonyms that has one.
        let mut linked = FxHashMap::<Span, Span>::default();
        for (index, instance) in self.instances.iter().enumerate() {
            if !self.is_outside(index) || instance.is_peer {
                continue;
            }
            for symbol in instances::data_to_value(components[&instance.file]) {
                let class = homonyms.representative(&symbol.declaration);
                let other = linked.insert(class, symbol.declaration);
                if other.is_some_and(|other| other != symbol.declaration) {
                    return Err(NoGoal::HomonymsJoined { name: symbol.name.clone() });
                }
            }
        }
        let targets = components[0].values.iter().map(|valuation| &valuation.target.symbol);
        let mut sets = targets.filter(|symbol| symbol.kind == SymbolKind::DeferredSet);
        match sets.find(|set| linked.contains_key(&homonyms.representative(&set.declaration))) {
            Some(set) => Err(NoGoal::SetValuedElsewhere { set: set.name.clone() }),
            None => Ok(()),
        }
    }
}
