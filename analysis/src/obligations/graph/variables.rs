//! One variable for each class of B variables that are the same datum.

use indexmap::{IndexMap, IndexSet};
use prover::{Sort, Variable};
use rustc_hash::FxHashMap;
use smol_str::{SmolStr, format_smolstr};

use super::{Components, InstanceGraph};
use crate::b::instances::Aliases;
use crate::b::ir::{Reference, Span, Symbol};

/// A variable as the text of some instance names it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct VariableName {
    prefix: SmolStr,
    declaration: Span,
}

/// A variable of the instance that declares or inherits it.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Datum {
    instance: usize,
    name: VariableName,
}

#[derive(Clone)]
struct Export<'db> {
    datum: Datum,
    symbol: &'db Symbol,
}

/// The variables that an instance declares, inherits, includes or imports, by its names for them.
type Exports<'db> = IndexMap<VariableName, Export<'db>>;

impl VariableName {
    pub fn of(reference: &Reference) -> VariableName {
        VariableName { prefix: reference.prefix.clone(), declaration: reference.symbol.declaration }
    }

    /// The name on the near side of a link that has this prefix.
    fn prefixed(&self, prefix: &str) -> VariableName {
        VariableName { prefix: format_smolstr!("{prefix}{}", self.prefix), ..*self }
    }
}

impl InstanceGraph {
    /// Gives the graph and each instance their state, and each instance the variables that it sees.
    pub(super) fn declare_variables(&mut self, components: &Components) {
        let exports = self.exports(components);
        let aliases = self.glue(components, &exports);
        let sorts = self.sorts_of_classes(&exports, &aliases);
        let mut variables = FxHashMap::default();
        for (index, exported) in exports.iter().enumerate() {
            for (name, Export { datum, symbol }) in exported {
                let class = aliases.representative(datum);
                let name =
                    format!("{}{}{}", self.instances[index].prefix, name.prefix, symbol.name);
                let variable = variables
                    .entry(class.clone())
                    .or_insert_with(|| self.new_variable(&name, sorts[&class].clone()));
                self.instances[index].state.insert(variable.clone());
            }
        }
        self.make_visible(components, &exports, |datum| {
            variables[&aliases.representative(datum)].clone()
        });
        // A sub-machine is proved against the variables of all the sub-machines.
        let of_peers: Vec<Variable> =
            self.peers().flat_map(|peer| self.instances[peer].state.clone()).collect();
        self.instances[0].state.extend(of_peers);
        let state: IndexSet<&Variable> =
            self.instances[..self.levels].iter().flat_map(|level| &level.state).collect();
        self.state = state.into_iter().cloned().collect();
    }

    /// The exports of each instance. Children are done first, since their parents need them.
    fn exports<'db>(&self, components: &Components<'db>) -> Vec<Exports<'db>> {
        let mut exports = vec![Exports::new(); self.instances.len()];
        for (index, instance) in self.instances.iter().enumerate().rev() {
            let component = components[&instance.file];
            let mut all = Exports::new();
            let links = component.links.iter().zip(&instance.links);
            for (link, &child) in links.filter(|(link, _)| link.kind.creates_instance()) {
                for (name, export) in &exports[child] {
                    all.insert(name.prefixed(&link.prefix), export.clone());
                }
            }
            let own = component.variables.iter().map(|symbol| (SmolStr::default(), symbol));
            let inherited = component.inherited_variables.iter();
            let inherited = inherited.map(|name| (name.prefix.clone(), &name.symbol));
            for (prefix, symbol) in own.chain(inherited) {
                let name = VariableName { prefix, declaration: symbol.declaration };
                let datum = Datum { instance: index, name: name.clone() };
                all.entry(name).or_insert(Export { datum, symbol });
            }
            exports[index] = all;
        }
        exports
    }

    /// Joins the variables that are inherited, included at two levels in a row, or homonyms.
    fn glue(&self, components: &Components, exports: &[Exports]) -> Aliases<Datum> {
        let mut aliases = Aliases::default();
        let levels = (0..self.levels).map(|level| (level, level + 1));
        for (index, abstraction) in levels.chain(self.peers().map(|peer| (peer, 1))) {
            let (own, above) = (&exports[index], exports[..self.levels].get(abstraction));
            let same = own.keys().map(|name| (name.clone(), name.clone()));
            let homonyms = components[&self.instances[index].file].homonyms.iter();
            let homonyms = homonyms
                .map(|pair| (VariableName::of(&pair.concrete), VariableName::of(&pair.abstracted)));
            for (concrete, abstracted) in same.chain(homonyms) {
                let Some(concrete) = own.get(&concrete) else { continue };
                let both = std::iter::once(own).chain(above);
                for other in both.filter_map(|exported| exported.get(&abstracted)) {
                    aliases.join(&concrete.datum, &other.datum);
                }
            }
        }
        // Among sub-machines, one name is one variable.
        let mut named: FxHashMap<&SmolStr, &Datum> = FxHashMap::default();
        let members = self.peers().flat_map(|peer| [0, peer]);
        for Export { datum, symbol } in members.flat_map(|member| exports[member].values()) {
            aliases.join(named.entry(&symbol.name).or_insert(datum), datum);
        }
        aliases
    }

    /// The sort of each class, by its representative. The symbol of an inherited variable has the
    /// sorts of the instance that declares it, so that instance gives the sort.
    fn sorts_of_classes(
        &self,
        exports: &[Exports],
        aliases: &Aliases<Datum>,
    ) -> FxHashMap<Datum, Sort> {
        let mut sorts = FxHashMap::default();
        for Export { datum, symbol } in exports.iter().flat_map(IndexMap::values) {
            let owner = &self.instances[datum.instance];
            let sort = || owner.sorts.apply(&symbol.sort);
            if owner.file == symbol.declaration.file {
                sorts.insert(aliases.representative(datum), sort());
            } else {
                sorts.entry(aliases.representative(datum)).or_insert_with(sort);
            }
        }
        sorts
    }

    /// An instance can name its own exports, then those of what it sees or uses, then those of its
    /// abstractions. The first of a name holds.
    fn make_visible(
        &mut self,
        components: &Components,
        exports: &[Exports],
        variable_of: impl Fn(&Datum) -> Variable,
    ) {
        for (index, instance) in self.instances.iter_mut().enumerate() {
            let links = components[&instance.file].links.iter().zip(&instance.links);
            let seen = links
                .filter(|(link, _)| !link.kind.creates_instance())
                .map(|(link, &linked)| (link.prefix.as_str(), linked));
            let nearest = if instance.is_peer { 1 } else { index + 1 };
            let abstractions = (nearest..self.levels).map(|level| ("", level));
            for (prefix, source) in [("", index)].into_iter().chain(seen).chain(abstractions) {
                for (name, export) in &exports[source] {
                    let variable = || variable_of(&export.datum);
                    instance.visible.entry(name.prefixed(prefix)).or_insert_with(variable);
                }
            }
        }
    }
}
