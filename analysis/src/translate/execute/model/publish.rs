//! The stable paths of the variables: `Door::open` at the end of a cycle, and `Door::before::open`
//! at its start.

use rustc_hash::FxHashSet;

use crate::b::ir::Symbol;
use crate::translate::emit::document::NamespaceId;
use crate::translate::emit::observed::Observed;
use crate::translate::emit::origin::Origin;
use crate::translate::emit::trace_map::ObservedVariable;
use crate::translate::execute::Translator;
use crate::translate::execute::data::variables_of;
use crate::translate::execute::state::Moment;
use crate::translate::instance::Datum;
use crate::translate::values::formula::Formula;
use crate::translate::values::shape::Shape;
use crate::translate::values::value::MAX_LISTED;

/// A variable as one instance names it.
struct NamedVariable<'a> {
    instance: usize,
    name: &'a str,
    datum: Datum,
    symbol: &'a Symbol,
    /// The instance that stores it, if one does.
    owner: Option<usize>,
    /// That of its memories, if it has any.
    shape: Option<Shape>,
}

impl Translator<'_> {
    /// `start` is the moment at which the cycle starts.
    pub(super) fn publish_variables(&mut self, order: &[usize], start: Moment) {
        let instances = self.instances;
        for &instance in order.iter().rev() {
            let before = self.document.namespace(Some(self.namespaces.stable(instance)), "before");
            let mut seen = FxHashSet::default();
            let components =
                instances.levels(instance).rev().map(|level| instances.component(level));
            for reference in components.flat_map(variables_of) {
                let name = format!("{}{}", reference.prefix, reference.symbol.name);
                if !seen.insert(name.clone()) {
                    continue;
                }
                let datum = instances.datum(instance, &reference);
                let slot = self.slot(datum).ok().flatten();
                let storage = slot.and_then(|slot| self.state[slot].storage.as_ref());
                let variable = NamedVariable {
                    instance,
                    name: &name,
                    datum,
                    symbol: &reference.symbol,
                    owner: self.data.variables().stored(datum).map(|stored| stored.instance),
                    shape: storage.map(|storage| storage.shape.clone()),
                };
                let before = self.publish_variable(&variable, before, start);
                let after = self.publish_variable(
                    &variable,
                    self.namespaces.stable(instance),
                    Moment::LATEST,
                );
                if let (Some(before), Some(after)) = (before, after) {
                    self.add_to_trace_map(&variable, ObservedVariable { before, after });
                }
            }
        }
    }

    /// Names the value at a moment, unless there is none or it takes too many streams.
    fn publish_variable(
        &mut self,
        variable: &NamedVariable,
        namespace: NamespaceId,
        moment: Moment,
    ) -> Option<Observed> {
        let NamedVariable { instance, name, datum, symbol, .. } = *variable;
        let value = self.variable_at(datum, name, moment).ok()?;
        // A glued variable keeps the layout of its declared type where it can.
        let declared = self.variable_shape(datum, symbol).ok();
        let declared = declared.map(|declared| declared.join(&value.shape()));
        let shape = variable.shape.clone().or_else(|| {
            declared.into_iter().chain([value.shape()]).find(|shape| shape.cells() <= MAX_LISTED)
        })?;
        let (stream, origin) =
            (self.document.reserve(namespace, name), Origin::at(symbol.declaration));
        self.budget.refuel();
        let streams = self.document.define(namespace, &stream, &value, &shape, origin).ok()?;
        let owner = variable.owner.unwrap_or(0);
        if self.options.mask.is_some() && !self.is_environment(owner) {
            let before =
                if moment == Moment::LATEST { self.until_last_call(owner) } else { Vec::new() };
            self.mask(&streams, &before, &Formula::truth(true));
        }
        let name = format!("{}.{name}", self.instances.all[instance].name());
        Some(self.document.observe(name, Some(datum.declaration), &streams))
    }

    fn add_to_trace_map(&mut self, variable: &NamedVariable, observed: ObservedVariable) {
        let mut of_root = variables_of(self.instances.all[0].machine());
        if variable.instance == 0 && of_root.any(|own| own.symbol.name == variable.name) {
            self.trace_map.visible.push(observed.after.renamed(variable.name));
        }
        if variable.owner == Some(variable.instance) {
            if self.is_environment(variable.instance) {
                self.trace_map.environment.push(observed.after.clone());
            }
            self.trace_map.variables.push(observed);
        }
    }
}
