//! The terms for the sets, the constants and the parameters of machines.

use prover::{Sort, Term};
use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::SmolStr;

use super::sets::{self, DeferredSets};
use super::{Components, Instance, InstanceGraph, unused};
use crate::b::ir::{Link, LinkKind, Span, Symbol, SymbolKind};
use crate::obligations::{Fallible, formula};

impl InstanceGraph {
    /// Gives each instance its sorts, and each set and constant the term that all instances share.
    pub(super) fn declare_constants(&mut self, components: &Components) {
        let homonyms = sets::homonyms(components);
        let deferred = DeferredSets::new(components, &homonyms);
        let sorts: FxHashMap<_, _> =
            components.keys().map(|file| (*file, deferred.sorts_in(*file))).collect();
        for instance in self.instances.iter_mut() {
            instance.sorts = sorts[&instance.file].clone();
        }
        let valued =
            components[0].values.iter().map(|valuation| valuation.target.symbol.declaration);
        let valued: FxHashSet<Span> =
            valued.map(|declaration| homonyms.representative(&declaration)).collect();
        let mut terms = FxHashMap::default();
        for component in components.values() {
            for symbol in component.sets.iter().map(|set| &set.symbol).chain(&component.constants) {
                let class = homonyms.representative(&symbol.declaration);
                let sort = sorts[&component.file].apply(&symbol.sort);
                let term = terms.entry(class).or_insert_with(|| match valued.contains(&class) {
                    true => self.new_variable(&symbol.name, sort).term(),
                    false => self.free(&symbol.name, symbol, sort),
                });
                self.constants.insert(symbol.declaration, term.clone());
            }
        }
    }

    /// Gives each parameter the value of its argument, if a link has one for it. A parent comes
    /// before its children, so its own parameters are bound when their arguments are read.
    pub(super) fn bind_parameters(&mut self, components: &Components) -> Fallible {
        let mut seen_sets = FxHashSet::default();
        for index in 0..self.instances.len() {
            if (1..self.levels).contains(&index) {
                self.instances[index].parameters = self.instances[0].parameters.clone();
                continue;
            }
            let link = self.creating_link(components, index);
            let parameters = &components[&self.instances[index].file].parameters;
            for (position, parameter) in parameters.iter().enumerate() {
                let argument =
                    link.and_then(|(parent, link)| Some((parent, link.arguments.get(position)?)));
                let value = match argument {
                    Some((parent, argument)) => formula::lower(argument, &self.scope(parent))?,
                    None => self.unknown_argument(index, parameter, &mut seen_sets),
                };
                self.instances[index].bind(parameter, value);
            }
        }
        self.bind_used_parameters(components);
        Ok(())
    }

    /// The parent of an instance, and the link by which it includes or imports the instance.
    fn creating_link<'db>(
        &self,
        components: &Components<'db>,
        instance: usize,
    ) -> Option<(usize, &'db Link)> {
        let parent = self.instances[instance].parent?;
        let position =
            self.instances[parent].links.iter().position(|&linked| linked == instance)?;
        Some((parent, &components[&self.instances[parent].file].links[position]))
    }

    /// The term for a parameter whose argument is given outside the graph. `seen_sets` has the
    /// names of the sorts that were made for such arguments so far.
    fn unknown_argument(
        &mut self,
        instance: usize,
        parameter: &Symbol,
        seen_sets: &mut FxHashSet<SmolStr>,
    ) -> Term {
        let instance = &self.instances[instance];
        let name = format!("{}{}", instance.prefix, parameter.name);
        if parameter.kind == SymbolKind::SetParameter && !instance.prefix.is_empty() {
            // Each seen instance has an argument of its own.
            let name = unused(&name, |name| seen_sets.contains(name));
            seen_sets.insert(name.clone());
            Term::universe(Sort::Deferred(name))
        } else {
            self.free(&name, parameter, instance.sorts.apply(&parameter.sort))
        }
    }

    /// A machine can name the parameters of the machines that it uses.
    fn bind_used_parameters(&mut self, components: &Components) {
        for index in 0..self.instances.len() {
            let links = components[&self.instances[index].file].links.iter().enumerate();
            for (position, link) in links.filter(|(_, link)| link.kind == LinkKind::Uses) {
                let used = self.instances[index].links[position];
                for parameter in &components[&link.machine].parameters {
                    let value = self.instances[used].parameters.get(&parameter.declaration);
                    if let Some(value) = value.cloned() {
                        self.instances[index].bind(parameter, value);
                    }
                }
            }
        }
    }

    /// The term for a set, constant or parameter of which only the hypotheses say anything.
    fn free(&mut self, name: &str, symbol: &Symbol, sort: Sort) -> Term {
        match (symbol.kind, sort.element()) {
            (
                SymbolKind::SetParameter | SymbolKind::DeferredSet | SymbolKind::EnumeratedSet,
                Some(element),
            ) => Term::universe(element.clone()),
            _ => self.new_variable(name, sort).term(),
        }
    }
}

impl Instance {
    fn bind(&mut self, parameter: &Symbol, value: Term) {
        if let (SymbolKind::SetParameter, Some(element)) = (parameter.kind, value.sort().element())
        {
            self.sorts.set(parameter.name.clone(), element.clone());
            if value != Term::universe(element.clone()) {
                self.partial_sets.push((parameter.name.clone(), value.clone()));
            }
        }
        self.parameters.insert(parameter.declaration, value);
    }
}
