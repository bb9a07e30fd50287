//! Deferred sets and set parameters: their members, which the sorts of everything else depend on.

use std::sync::Arc;

use indexmap::IndexSet;
use prover::Op;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::{Located, unprefixed};
use crate::Db;
use crate::b::check;
use crate::b::ir::{self, Component, FormulaKind, LinkKind, Symbol, SymbolKind};
use crate::translate::emit::claim::ClaimKind;
use crate::translate::execute::Translator;
use crate::translate::execute::claims::PredicateUse;
use crate::translate::execute::frame::View;
use crate::translate::instance::{Datum, Instances};
use crate::translate::values::formula::Formula;
use crate::translate::values::set::Set;
use crate::translate::values::shape::Shape;
use crate::translate::{Assumption, Fallible, Obstacle};

impl Translator<'_> {
    pub fn declare_sets(&mut self) -> Fallible<()> {
        // By name, the members of the deferred set that each instance declares.
        let mut declared = FxHashMap::<SmolStr, FxHashMap<usize, Shape>>::default();
        for (instance, own) in self.instances.all.iter().enumerate() {
            let sets = own.chain.iter().flat_map(|level| &level.sets).map(|set| &set.symbol);
            for symbol in sets.chain(&own.machine().parameters) {
                if !matches!(symbol.kind, SymbolKind::DeferredSet | SymbolKind::SetParameter) {
                    continue;
                }
                let datum = self.instances.datum(instance, &unprefixed(symbol));
                let Ok(set) = self.constant(datum, symbol).and_then(|value| value.set()) else {
                    continue;
                };
                let (name, members) = (&symbol.name, &set.universe);
                if symbol.kind == SymbolKind::SetParameter {
                    self.data.sorts[instance].add_own_carrier(name, members);
                    self.claim_inhabited(ClaimKind::Constraints, datum, &set)?;
                } else {
                    declared.entry(name.clone()).or_default().insert(instance, members.clone());
                    self.data.sorts[instance].add_deferred_set(name, members);
                    self.claim_inhabited(ClaimKind::Properties, datum, &set)?;
                }
            }
        }
        for (name, shapes) in &declared {
            self.distinguish_homonyms(name, shapes);
            for reader in 0..self.instances.all.len() {
                self.refuse_two_meanings(name, reader)?;
            }
        }
        Ok(())
    }

    /// A set that nothing values is `1..n`, for the size that the settings or the clauses give it.
    pub fn unvalued_set(&mut self, datum: Datum, symbol: &Symbol) -> Set {
        let settings = self.settings();
        let size = settings.set_sizes.get(symbol.name.as_str()).copied();
        let size = size.or_else(|| stated_size(self.instances, datum));
        let size = size.unwrap_or(settings.default_set_size).max(1);
        self.assumptions.insert(Assumption::SetSize { set: symbol.name.clone(), size });
        Set::interval(&self.budget, Formula::integer(1), Formula::integer(size.into()))
    }

    /// B takes these sets to have a member, so VALUES and arguments must give them one.
    fn claim_inhabited(&mut self, kind: ClaimKind, datum: Datum, set: &Set) -> Fallible<()> {
        let Some(Located { context, formula }) = self.data.facts.valuation(datum) else {
            return Ok(());
        };
        self.in_clauses(context, View::Shapes, |this| {
            this.budget.refuel();
            let holds = this.keep_or_omit(set.inhabited(), formula.span, PredicateUse::Claim(kind));
            holds.map_or(Ok(()), |holds| this.claim(kind, formula.span, holds))
        })
    }

    /// A sort knows its set by name alone. Where different sets have one name, each instance means
    /// the one that is the fewest links away.
    fn distinguish_homonyms(&mut self, name: &SmolStr, shapes: &FxHashMap<usize, Shape>) {
        if shapes.values().all(|shape| Some(shape) == shapes.values().next()) {
            return;
        }
        for (instance, sorts) in self.data.sorts.iter_mut().enumerate() {
            let (mut reached, mut next) = (IndexSet::from([instance]), 0);
            while let Some(&linked) = reached.get_index(next) {
                if let Some(shape) = shapes.get(&linked) {
                    sorts.add_own_carrier(name, shape);
                    break;
                }
                reached.extend(self.instances.all[linked].links.iter().flatten());
                next += 1;
            }
        }
    }

    /// An instance must not see a datum whose type is another set than the one that it means by the
    /// same name.
    fn refuse_two_meanings(&self, name: &SmolStr, reader: usize) -> Fallible<()> {
        let meaning = |instance: usize| self.data.sorts[instance].carrier(name);
        for owner in visible_instances(self.instances, reader) {
            let machine = self.instances.all[owner].machine();
            // The reader has the type of the argument in place of a parameter's.
            let is_parameter = machine.parameters.iter().any(|parameter| parameter.name == *name);
            if meaning(owner) == meaning(reader) || is_parameter {
                continue;
            }
            if let Some(datum) = datum_of_set(self.db, machine, name) {
                let obstacle = Obstacle::AmbiguousSet {
                    datum: datum.name.clone(),
                    set: name.clone(),
                    reader: self.instances.all[reader].machine().name.clone(),
                };
                return Err(obstacle.at(datum.declaration));
            }
        }
        Ok(())
    }
}

/// The instances that one links to, and those that they include.
fn visible_instances(instances: &Instances, reader: usize) -> IndexSet<usize> {
    let mut visible: IndexSet<usize> =
        instances.all[reader].links.iter().flatten().copied().collect();
    let mut next = 0;
    while let Some(&owner) = visible.get_index(next) {
        let own = &instances.all[owner];
        for (link, target) in own.machine().links.iter().zip(&own.links[0]) {
            if link.kind == LinkKind::Includes {
                visible.insert(*target);
            }
        }
        next += 1;
    }
    visible
}

/// A constant, variable, input or output of a machine whose type names the set.
fn datum_of_set<'db>(
    db: &'db Db,
    machine: &'db Component,
    set: &SmolStr,
) -> Option<&'db Arc<Symbol>> {
    let is_the_set = |leaf: &prover::Sort| match leaf {
        prover::Sort::Deferred(own) | prover::Sort::Carrier(own) => own == set,
        _ => false,
    };
    let parameters = machine
        .operations
        .iter()
        .filter_map(|name| check::operation(db, machine.file, name.clone()))
        .flat_map(|operation| operation.inputs.iter().chain(&operation.outputs));
    let mut data = machine.constants.iter().chain(&machine.variables).chain(parameters);
    data.find(|symbol| symbol.sort.has_leaf(&is_the_set))
}

/// The `n` of a property `card(set) = n`.
fn stated_size(instances: &Instances, set: Datum) -> Option<u32> {
    let size_in = |instance: usize, conjunct: &ir::Formula| {
        let FormulaKind::Apply(Op::Equal, sides) = &conjunct.kind else { return None };
        let FormulaKind::Apply(Op::Cardinality, counted) = &sides[0].kind else { return None };
        let FormulaKind::Apply(Op::Int(size), _) = &sides[1].kind else { return None };
        let FormulaKind::Name(name) = &counted[0].kind else { return None };
        u32::try_from(size).ok().filter(|_| instances.datum(instance, name) == set)
    };
    instances.all.iter().enumerate().find_map(|(instance, own)| {
        let mut conjuncts =
            own.chain.iter().flat_map(|level| level.constraints.iter().chain(&level.properties));
        conjuncts.find_map(|conjunct| size_in(instance, conjunct))
    })
}
