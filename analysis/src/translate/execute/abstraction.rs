//! The machines that run their specification: what is assumed of them, and what tells one from
//! another.

use prover::digest;
use rustc_hash::FxHashSet;

use super::data::plain;
use super::translator::Translator;
use crate::b::ir::ComponentKind;
use crate::translate::Assumption;
use crate::translate::emit::document::Origin;

use crate::translate::instance::Role;
use crate::translate::values::value::Value;

impl Translator<'_> {
    pub fn state_abstractions(&mut self, order: &[usize]) {
        let is_code = self.instances.all[0].running().kind == ComponentKind::Implementation;
        for &instance in order {
            let own = &self.instances.all[instance];
            let (name, machine) = (own.name(), own.running());
            let is_specified = is_code && machine.kind != ComponentKind::Implementation;
            if own.role == Role::Environment && !machine.variables.is_empty() {
                self.assumptions.insert(Assumption::Environment { instance: name.clone() });
            } else if is_specified && !machine.operations.is_empty() {
                self.assumptions.insert(Assumption::Specification { instance: name.clone() });
            }
            if is_specified {
                let sets = self.observe_arguments(instance);
                self.trace_map.specifications.push(crate::translate::Specification {
                    instance: name,
                    digest: digest(&(sets, self.texts_behind(instance))),
                });
            }
        }
    }

    /// Keeps the scalar parameters of an instance, and describes the others.
    fn observe_arguments(&mut self, instance: usize) -> Vec<String> {
        let (own, inner, mut sets) =
            (&self.instances.all[instance], self.data.homes[instance].inner, Vec::new());
        for parameter in &own.machine().parameters {
            match self.constant(self.instances.datum(instance, &plain(parameter)), parameter) {
                Ok(Value::Set(set)) => {
                    sets.push(format!("{:?} {}", set.universe.range(), set.universe.count()))
                }
                Ok(value) => {
                    let stream = self.document.reserve(inner, &parameter.name);
                    if let Ok(held) = self.document.define(
                        inner,
                        &stream,
                        &value,
                        &value.shape(),
                        Origin::default(),
                    ) {
                        let name = format!("{}.{}", own.name(), parameter.name);
                        self.trace_map.arguments.push(self.document.observe(name, None, &held));
                    }
                }
                Err(_) => {}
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
