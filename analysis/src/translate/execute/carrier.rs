//! Deferred sets and set parameters: their members, which the sorts of everything else depend on.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexSet;
use prover::Sort;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::claim::ClaimKind;
use super::data::plain;
use super::omission::Purpose;
use super::translator::{Frame, Translator, View};
use crate::b::check;
use crate::b::ir::{LinkKind, Symbol, SymbolKind};
use crate::translate::Fallible;
use crate::translate::Obstacle;
use crate::translate::instance::Datum;
use crate::translate::values::set::{Set, refuel};
use crate::translate::values::shape::Shape;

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
                let datum = self.instances.datum(instance, &plain(symbol));
                let Ok(set) = self.constant(datum, symbol).and_then(|value| value.set()) else {
                    continue;
                };
                if symbol.kind == SymbolKind::SetParameter {
                    Rc::make_mut(&mut self.data.homes[instance].carriers)
                        .insert(symbol.name.clone(), set.universe.clone());
                    self.claim_inhabited(ClaimKind::Constraints, datum, &set)?;
                } else {
                    declared
                        .entry(symbol.name.clone())
                        .or_default()
                        .insert(instance, set.universe.clone());
                    let mut deferred = self.sorts.deferred.borrow_mut();
                    let known = deferred.entry(symbol.name.clone()).or_insert(Shape::Nothing);
                    *known = known.join(&set.universe);
                    drop(deferred);
                    self.claim_inhabited(ClaimKind::Properties, datum, &set)?;
                }
            }
        }
        for (name, shapes) in &declared {
            self.tell_apart(name, shapes);
            self.refuse_two_meanings(name)?;
        }
        Ok(())
    }

    /// An instance may read a datum whose type is another set than the one that it means by the
    /// same name.
    fn refuse_two_meanings(&self, name: &SmolStr) -> Fallible<()> {
        let usual = self.sorts.deferred.borrow().get(name).cloned();
        let meaning =
            |instance: usize| self.data.homes[instance].carriers.get(name).or(usual.as_ref());
        let is_of_the_set = |symbol: &&Arc<Symbol>| {
            let is_named = |leaf: &Sort| matches!(leaf, Sort::Deferred(own) | Sort::Carrier(own) if own == name);
            symbol.sort.has_leaf(&is_named)
        };
        for (reader, instance) in self.instances.all.iter().enumerate() {
            let (mut visible, mut next) =
                (instance.links.iter().flatten().copied().collect::<IndexSet<_>>(), 0);
            while let Some(&owner) = visible.get_index(next) {
                next += 1;
                let (machine, links) =
                    (self.instances.all[owner].machine(), &self.instances.all[owner].links[0]);
                let included = machine
                    .links
                    .iter()
                    .zip(links)
                    .filter(|(link, _)| link.kind == LinkKind::Includes);
                visible.extend(included.map(|(_, target)| *target));
                // The reader has the type of the argument in place of a parameter's.
                if meaning(owner) == meaning(reader)
                    || machine.parameters.iter().any(|it| it.name == *name)
                {
                    continue;
                }
                let operations = machine.operations.iter();
                let operations =
                    operations.filter_map(|it| check::operation(self.db, machine.file, it.clone()));
                let parameters = operations
                    .flat_map(|operation| operation.inputs.iter().chain(&operation.outputs));
                if let Some(datum) = machine
                    .constants
                    .iter()
                    .chain(&machine.variables)
                    .chain(parameters)
                    .find(is_of_the_set)
                {
                    let reader = &instance.machine().name;
                    let what = Obstacle::AmbiguousSet {
                        datum: datum.name.clone(),
                        set: name.clone(),
                        reader: reader.clone(),
                    };
                    return Err(what.at(datum.declaration));
                }
            }
        }
        Ok(())
    }

    /// B takes these sets to have a member, so VALUES and arguments must give them one.
    fn claim_inhabited(&mut self, kind: ClaimKind, datum: Datum, set: &Set) -> Fallible<()> {
        let Some((context, formula)) = self.data.valuations.get(&datum).copied() else {
            return Ok(());
        };
        self.within(Frame::outside(context, View::Shapes), |this| {
            refuel();
            let holds = this.affordable(set.inhabited(), formula.span, Purpose::Claim(kind));
            holds.map_or(Ok(()), |holds| this.claim(kind, formula.span, holds))
        })
    }

    /// A sort knows its set by name alone. Where different sets have one name, each instance means
    /// the nearest.
    fn tell_apart(&mut self, name: &SmolStr, shapes: &FxHashMap<usize, Shape>) {
        if shapes.values().all(|shape| Some(shape) == shapes.values().next()) {
            return;
        }
        for (instance, home) in self.data.homes.iter_mut().enumerate() {
            let (mut reached, mut next) = (IndexSet::from([instance]), 0);
            while let Some(&linked) = reached.get_index(next) {
                if let Some(shape) = shapes.get(&linked) {
                    Rc::make_mut(&mut home.carriers)
                        .entry(name.clone())
                        .or_insert_with(|| shape.clone());
                    break;
                }
                reached.extend(self.instances.all[linked].links.iter().flatten());
                next += 1;
            }
        }
    }
}
