//! The current version of each variable, the path that leads here, and the merge of versions where
//! paths meet.

use indexmap::IndexMap;
use prover::Sort;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smol_str::SmolStr;

use super::claim::{ClaimKind, FailureImpact};
use super::translator::{Frame, Translator, View};
use crate::b::ir::{ComponentKind, Span, Symbol};
use crate::translate::Obstacle;
use crate::translate::OmissionReason;
use crate::translate::emit::document::{Held, NamespaceId, Origin};
use crate::translate::instance::{Context, Datum};
use crate::translate::values::formula::Formula;
use crate::translate::values::range::Range;
use crate::translate::values::set::Kind;
use crate::translate::values::shape::Shape;
use crate::translate::values::value::{LISTED, Value};
use crate::translate::{Fallible, Untranslatable};

#[derive(Default)]
pub struct State {
    pub slots: Vec<Slot>,
    by_datum: FxHashMap<Datum, SlotId>,
    /// The slots written on the way here, in order. A moment is a length of this.
    trail: Vec<SlotId>,
    /// The guards on the way here, each with the conjunction of all so far once that has been
    /// asked for.
    path: Vec<(Formula, Option<Formula>)>,
    versions: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SlotId(pub usize);

/// A variable of an instance, or a parameter or local variable of one call.
pub struct Slot {
    pub name: SmolStr,
    pub sort: Sort,
    pub declaration: Span,
    /// For a variable of an instance.
    pub storage: Option<Storage>,
    history: Vec<(usize, Version)>,
    /// What it holds before it is first written, if that was ever asked for.
    unset: Option<Version>,
}

#[derive(Clone)]
pub struct Storage {
    pub instance: usize,
    pub shape: Shape,
    /// What the invariants leave for the variable.
    pub typed: Shape,
    /// Whether the shape holds less than the variable's type.
    pub is_cut: bool,
    /// Whether an integer in it has a bound that its type lacks.
    pub is_bounded: bool,
    /// Conjuncts that imply that the variable has its type, if any do.
    pub typing: Option<Vec<(usize, Span)>>,
}

#[derive(Clone)]
pub struct Version {
    pub value: Value,
    pub name: String,
    pub namespace: NamespaceId,
    /// The streams, unless the value is a set that is better kept as an expression.
    pub held: Option<Held>,
    number: usize,
}

/// The last version of each slot that a branch wrote.
pub type Changes = IndexMap<SlotId, Version, FxBuildHasher>;

/// The start of a branch.
pub struct Mark {
    moment: usize,
    slots: usize,
}

impl State {
    pub fn moment(&self) -> usize {
        self.trail.len()
    }

    pub fn value_at(&self, slot: SlotId, moment: usize) -> Option<Value> {
        let history = &self.slots[slot.0].history;
        history[..history.partition_point(|(written, _)| *written < moment)]
            .last()
            .map(|(_, version)| version.value.clone())
    }

    pub fn add(&mut self, symbol: &Symbol, sort: &Sort, storage: Option<Storage>) -> SlotId {
        let (name, declaration) = (symbol.name.clone(), symbol.declaration);
        self.slots.push(Slot {
            name,
            sort: sort.clone(),
            declaration,
            storage,
            history: Vec::new(),
            unset: None,
        });
        SlotId(self.slots.len() - 1)
    }

    pub fn set(&mut self, slot: SlotId, version: Version) {
        self.slots[slot.0].history.push((self.trail.len(), version));
        self.trail.push(slot);
    }

    pub fn version(&mut self, namespace: NamespaceId, name: String, held: Held) -> Version {
        self.versions += 1;
        Version {
            value: held.value.clone(),
            name,
            namespace,
            held: Some(held),
            number: self.versions,
        }
    }

    pub fn current(&self, slot: SlotId) -> Option<&Version> {
        self.slots[slot.0].history.last().map(|(_, version)| version)
    }

    /// The variables of instances that were written since a moment.
    pub fn written_since(&self, moment: usize) -> Vec<SlotId> {
        let mut written: Vec<SlotId> = self.trail[moment..]
            .iter()
            .copied()
            .filter(|slot| self.slots[slot.0].storage.is_some())
            .collect();
        written.sort_unstable();
        written.dedup();
        written
    }

    pub fn open(&mut self, guard: Formula) -> Mark {
        self.path.push((guard, None));
        Mark { moment: self.trail.len(), slots: self.slots.len() }
    }

    /// Leaves a branch, and undoes what it wrote.
    pub fn close(&mut self, mark: Mark) -> Changes {
        self.path.pop();
        let written = self.trail.split_off(mark.moment);
        let outlives = |slot: &&SlotId| slot.0 < mark.slots || self.slots[slot.0].storage.is_some();
        let changes = written
            .iter()
            .filter(outlives)
            .filter_map(|slot| Some((*slot, self.current(*slot)?.clone())))
            .collect();
        written.iter().for_each(|slot| drop(self.slots[slot.0].history.pop()));
        changes
    }
}

impl Translator<'_> {
    /// The slot of a variable, unless it has no streams.
    pub fn slot(&mut self, datum: Datum) -> Fallible<Option<SlotId>> {
        if let Some(slot) = self.state.by_datum.get(&datum) {
            return Ok(Some(*slot));
        }
        let Some((instance, variable)) = self.data.stored.get(&datum).cloned() else {
            return Ok(None);
        };
        let symbol = &variable.symbol;
        let typed =
            self.variable_shape(datum, symbol).map_err(|refusal| refusal.at(symbol.declaration))?;
        let mut shape = self.bounded(&typed, &symbol.name);
        let (is_cut, is_bounded) = (structure(&shape) != structure(&typed), shape != typed);
        let typing = self.data.typing.get(&datum).cloned();
        if self.options.wide {
            let integers = self.sorts.machine_integers;
            shape = shape.map_integers(false, &mut |range, index| {
                if index { range } else { range.join(integers) }
            });
        }
        let named = |refusal: Untranslatable| {
            Obstacle::Unstorable { variable: symbol.name.clone(), cause: refusal.obstacle }
                .at(symbol.declaration)
        };
        shape.leaves().map_err(named)?;
        let slot = self.state.add(
            symbol,
            &symbol.sort,
            Some(Storage { instance, shape, typed, is_cut, is_bounded, typing }),
        );
        self.state.by_datum.insert(datum, slot);
        if self.recorder.is_some() {
            self.state.slots[slot.0].unset = Some(self.memory(slot)?);
        }
        Ok(Some(slot))
    }

    /// Declares the memory that holds a variable between cycles.
    pub fn memory(&mut self, slot: SlotId) -> Fallible<Version> {
        let Slot { name, declaration, storage: Some(storage), .. } = &self.state.slots[slot.0]
        else {
            return Err(Untranslatable::ill_typed());
        };
        let namespace = self.data.homes[storage.instance].inner;
        let name = self.document.version(namespace, name, 0);
        let held = self.document.declare(
            namespace,
            &name,
            &storage.shape,
            false,
            Origin::new(*declaration, "at the start of a cycle, "),
        )?;
        Ok(self.state.version(namespace, name, held))
    }

    /// The current value. Inside an operation, a version from another namespace is first given a
    /// name there.
    pub fn read(&mut self, slot: SlotId, occurrence: Option<Span>) -> Fallible<Value> {
        let version = self.current_or_any(slot, None)?;
        let (value, name) = match (self.frame.namespace, &version.held) {
            (Some(here), Some(held)) if here != version.namespace => {
                match self.frame.copies.get(&version.number) {
                    Some(copy) => copy.clone(),
                    None => {
                        let name = self.document.version(here, &self.state.slots[slot.0].name, 0);
                        let copy = self.document.define(
                            here,
                            &name,
                            &held.value,
                            &held.shape,
                            Origin::default(),
                        )?;
                        self.frame
                            .copies
                            .insert(version.number, (copy.value.clone(), name.clone()));
                        (copy.value, name)
                    }
                }
            }
            _ => (version.value, version.name),
        };
        if let (Some(recorder), Some(span)) = (&mut self.recorder, occurrence) {
            recorder.occurrence(span, false, name);
        }
        Ok(value)
    }

    /// Makes a new version.
    pub fn write(&mut self, slot: SlotId, value: &Value, origin: Origin) -> Fallible<()> {
        let (here, storage) = (self.here(), self.state.slots[slot.0].storage.clone());
        let name = self.next_version(slot);
        let shape = storage.as_ref().map_or_else(|| value.shape(), |storage| storage.shape.clone());
        let version = match value {
            Value::Set(set)
                if storage.is_none()
                    && !matches!(shape, Shape::Function { total: true, .. } if shape.leaves().is_ok())
                    && (shape.cells() > LISTED
                        || set.full
                        || matches!(set.kind, Kind::Interval(..) | Kind::Listed(_))) =>
            {
                Version { value: value.clone(), name, namespace: here, held: None, number: 0 }
            }
            _ => {
                let held = self.document.define(here, &name, value, &shape, origin)?;
                self.state.version(here, name, held)
            }
        };
        if let (Some(storage), Some(span)) = (storage, origin.span) {
            let fits = value.fits(&structure(&storage.shape))?;
            let impact = if storage.is_cut { FailureImpact::Limit } else { FailureImpact::Model };
            self.claim_relied_on(ClaimKind::Range, span, fits, impact)?;
        }
        self.state.set(slot, version);
        Ok(())
    }

    /// Makes a new version that is an input.
    pub fn write_input(&mut self, slot: SlotId, shape: &Shape, origin: Origin) -> Fallible<Value> {
        let (here, name) = (self.here(), self.next_version(slot));
        let held = self.document.declare(here, &name, shape, true, origin)?;
        let (value, version) = (held.value.clone(), self.state.version(here, name, held));
        match &self.state.slots[slot.0].storage {
            Some(storage) if structure(&storage.shape) != structure(shape) => {
                self.write(slot, &value, origin)?
            }
            _ => self.state.set(slot, version),
        }
        Ok(value)
    }

    /// The shape of any value that a slot can hold. `other` is one value, for a type that bounds no
    /// index.
    pub fn any_shape(&mut self, slot: SlotId, other: Option<&Value>) -> Fallible<Shape> {
        let Slot { name, sort, storage, .. } = &self.state.slots[slot.0];
        if let Some(storage) = storage {
            return Ok(storage.shape.clone());
        }
        let (name, sort, integers) = (name.clone(), sort.clone(), self.sorts.machine_integers);
        let typed = self.scope(&[], &[]).shape_of(&sort)?;
        let shape = match other {
            Some(other) if typed.leaves().is_err() => structure(&other.shape()),
            _ => typed,
        };
        let shape = shape.map_integers(false, &mut |range, index| {
            if index || range != Range::ALL { range } else { integers }
        });
        shape.leaves().map_err(|_| Obstacle::PartlyAssigned(name.clone()))?;
        Ok(shape)
    }

    /// The current version, or an input if the slot was never written.
    pub fn current_or_any(&mut self, slot: SlotId, other: Option<&Value>) -> Fallible<Version> {
        if let Some(version) = self.state.current(slot).or(self.state.slots[slot.0].unset.as_ref())
        {
            return Ok(version.clone());
        }
        // Nothing says that a variable has its declared range before it is written.
        let (is_code, here) = (self.is_of_code(slot), self.here());
        let shape = self.any_shape(slot, other)?.map_integers(false, &mut |range, index| match (
            index, is_code,
        ) {
            (true, _) => range,
            (false, true) => range.join(self.sorts.machine_integers),
            (false, false) => range.join(self.any_integer()),
        });
        if !(is_code && shape.has_fixed_indices()) {
            self.doubt_unset_members(slot, &shape)?;
        }
        let Slot { name, declaration, .. } = &self.state.slots[slot.0];
        let name = self.document.reserve(here, &format!("{name}_unset"));
        let held = self.document.declare(
            here,
            &name,
            &shape,
            true,
            Origin::new(*declaration, "before it is written, "),
        )?;
        let version = self.state.version(here, name, held);
        self.state.slots[slot.0].unset = Some(version.clone());
        Ok(version)
    }

    /// Whether a slot is a variable of an implementation, or is local to one.
    pub fn is_of_code(&self, slot: SlotId) -> bool {
        match &self.state.slots[slot.0].storage {
            Some(storage) => {
                self.instances.all[storage.instance].running().kind == ComponentKind::Implementation
            }
            None => self.in_implementation(),
        }
    }

    /// The indices of a set's streams come from its invariant or from the value of another branch,
    /// and neither says what it holds before it is written. Only an array of code has its
    /// indices from the start.
    fn doubt_unset_members(&mut self, slot: SlotId, held: &Shape) -> Fallible<()> {
        let Slot { name, sort, declaration, storage, .. } = &self.state.slots[slot.0];
        let reason = OmissionReason::UninitialisedSet(name.clone());
        let (sort, declaration) = (sort.clone(), *declaration);
        let context = storage
            .as_ref()
            .map_or(self.frame.context, |storage| self.instances.running(storage.instance));
        self.within(Frame::outside(context, View::Now), |this| {
            if structure(held) != structure(&this.scope(&[], &[]).shape_of(&sort)?) {
                this.leave_out_values(declaration, reason);
            }
            Ok(())
        })
    }

    /// The condition under which control is here.
    pub fn path(&mut self) -> Fallible<Formula> {
        let known = self.state.path.iter().rposition(|(_, whole)| whole.is_some());
        let mut path = known
            .and_then(|index| self.state.path[index].1.clone())
            .unwrap_or_else(|| Formula::truth(true));
        for index in known.map_or(0, |index| index + 1)..self.state.path.len() {
            path = self.document.shorten(
                self.here(),
                "path",
                path.and(&self.state.path[index].0),
                Origin::default(),
            )?;
            self.state.path[index].1 = Some(path.clone());
        }
        Ok(path)
    }

    /// Runs `work` under a guard, and returns what it wrote without keeping it.
    pub fn branch(
        &mut self,
        guard: Formula,
        work: impl FnOnce(&mut Self) -> Fallible<()>,
    ) -> Fallible<Changes> {
        let mark = self.state.open(guard);
        let result = work(self);
        let changes = self.state.close(mark);
        result.map(|()| changes)
    }

    /// Gives each slot that a branch wrote the version of the first branch whose condition holds,
    /// or else its own.
    pub fn merge(&mut self, branches: &[Branch], span: Span) -> Fallible<()> {
        let mut writers: IndexMap<SlotId, Vec<&Branch>, FxBuildHasher> = IndexMap::default();
        for branch in branches {
            branch.changes.keys().for_each(|slot| writers.entry(*slot).or_default().push(branch));
        }
        let is_complete =
            branches.last().is_some_and(|last| last.condition.as_literal() == Some(1));
        for (slot, writers) in writers {
            if is_complete && branches.len() == 1 {
                self.state.set(slot, branches[0].changes[&slot].clone());
                continue;
            }
            // A branch that leaves the slot alone must still hide those after it.
            let is_unbroken =
                writers.iter().zip(branches).all(|(writer, branch)| std::ptr::eq(*writer, branch));
            let case = |branch: &&Branch| {
                (
                    if is_unbroken { &branch.condition } else { &branch.taken }.clone(),
                    branch.changes[&slot].value.clone(),
                )
            };
            let mut cases: Vec<(Formula, Value)> = writers.iter().map(case).collect();
            if !is_complete || writers.len() < branches.len() {
                self.current_or_any(slot, Some(&cases[0].1))?;
                cases.push((Formula::truth(true), self.read(slot, None)?));
            }
            crate::translate::values::set::refuel();
            let Some((_, last)) = cases.pop() else { continue };
            let merged = cases.iter().rev().try_fold(last, |rest, (condition, value)| {
                Value::choose(condition, value, &rest)
            })?;
            self.write(slot, &merged, Origin::new(span, "after "))?;
        }
        Ok(())
    }

    /// A frame for an operation of `context` whose streams go to `namespace`.
    pub fn operation_frame(&self, context: Context, namespace: NamespaceId) -> Frame {
        let start = self.state.moment();
        Frame {
            namespace: Some(namespace),
            entry: start,
            start,
            ..Frame::outside(context, View::Now)
        }
    }

    /// Gives a parameter or a local variable its slot.
    pub fn local(&mut self, symbol: &Symbol) -> SlotId {
        let slot = self.state.add(symbol, &symbol.sort, None);
        self.frame.locals.insert(symbol.declaration, slot);
        slot
    }

    /// Version 0 of a variable of an instance is the one that the operation finds.
    fn next_version(&mut self, slot: SlotId) -> String {
        let Slot { name, storage, .. } = &self.state.slots[slot.0];
        self.document.version(self.here(), name, storage.is_some().into())
    }
}

/// One way through a conditional.
pub struct Branch {
    /// As written: it decides only if no earlier one holds.
    pub condition: Formula,
    /// That this branch is the one that runs.
    pub taken: Formula,
    pub changes: Changes,
}

/// A shape without the ranges of the integers that are not indices.
pub fn structure(shape: &Shape) -> Shape {
    shape.map_integers(false, &mut |range, index| if index { range } else { Range::ALL })
}
