//! The machines that run their specification: what is assumed of them, and the digest by which
//! `equiv` knows that two of them are the same.

use prover::digest;
use rustc_hash::FxHashSet;

use crate::translate::Assumption;
use crate::translate::emit::origin::Origin;
use crate::translate::emit::trace_map::Specification;
use crate::translate::execute::Translator;
use crate::translate::execute::data::unprefixed;
use crate::translate::values::shape::Shape;
use crate::translate::values::value::Value;

impl Translator<'_> {
    pub(super) fn state_abstractions(&mut self, order: &[usize]) {
        for &instance in order {
            let own = &self.instances.all[instance];
            let is_specified = self.runs_code(0) && !self.runs_code(instance);
            if self.is_environment(instance) && !own.running().variables.is_empty() {
                self.assumptions.insert(Assumption::Environment { instance: own.name() });
            } else if is_specified && !own.running().operations.is_empty() {
                self.assumptions.insert(Assumption::Specification { instance: own.name() });
            }
            if is_specified {
                let sets: Vec<_> = self
                    .observe_arguments(instance)
                    .iter()
                    .map(|members| (members.range(), members.count()))
                    .collect();
                let digest = digest(&(sets, self.texts_behind(instance)));
                self.trace_map.specifications.push(Specification { instance: own.name(), digest });
            }
        }
    }

    /// Adds the scalar parameters of an instance to the trace map, and returns the members of the
    /// others.
    fn observe_arguments(&mut self, instance: usize) -> Vec<Shape> {
        let (own, inner) = (&self.instances.all[instance], self.namespaces.inner(instance));
        let mut sets = Vec::new();
        for parameter in &own.machine().parameters {
            let datum = self.instances.datum(instance, &unprefixed(parameter));
            let Ok(value) = self.constant(datum, parameter) else { continue };
            if let Value::Set(set) = &value {
                sets.push(set.universe.clone());
            } else if let Ok(streams) =
                self.document.define_as(inner, &parameter.name, &value, Origin::default())
            {
                let name = format!("{}.{}", own.name(), parameter.name);
                self.trace_map.arguments.push(self.document.observe(name, None, &streams));
            }
        }
        sets
    }

    /// A digest of the text of a machine, of those that it links to, and of the components that
    /// value their constants.
    fn texts_behind(&self, instance: usize) -> u128 {
        let (mut pending, mut seen, mut texts) = (vec![instance], FxHashSet::default(), Vec::new());
        while let Some(instance) = pending.pop() {
            if seen.insert(instance) {
                let own = &self.instances.all[instance];
                let valuing = own.chain[1..].iter().filter(|level| !level.values.is_empty());
                texts.extend(
                    own.chain[..1].iter().chain(valuing).map(|level| level.file.text(self.db)),
                );
                pending.extend(own.links.first().into_iter().flatten());
            }
        }
        digest(&texts)
    }
}
