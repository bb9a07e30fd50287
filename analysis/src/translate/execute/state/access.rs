//! Reading and writing variables. Each write defines streams for a new version.

use super::{Moment, Slot, SlotId, Storage, Version};
use crate::b::ir::Span;
use crate::translate::emit::claim::{ClaimKind, FailureImpact};
use crate::translate::emit::observed::Observed;
use crate::translate::emit::omission::OmissionReason;
use crate::translate::emit::origin::{Note, Origin};
use crate::translate::execute::Translator;
use crate::translate::execute::data::StoredVariable;
use crate::translate::execute::frame::View;
use crate::translate::execute::recorder::Access;
use crate::translate::instance::Datum;
use crate::translate::values::Range;
use crate::translate::values::shape::Shape;
use crate::translate::values::value::{MAX_LISTED, Value};
use crate::translate::{Fallible, Obstacle, Untranslatable};

impl Translator<'_> {
    /// The slot of a variable, unless it has no streams.
    pub fn slot(&mut self, datum: Datum) -> Fallible<Option<SlotId>> {
        if let Some(slot) = self.state.by_datum.get(&datum) {
            return Ok(Some(*slot));
        }
        let Some(variable) = self.data.variables().stored(datum).cloned() else { return Ok(None) };
        let storage = self
            .storage(datum, &variable)
            .map_err(|error| error.at(variable.symbol.declaration))?;
        let slot = self.state.add(&variable.symbol, Some(storage));
        self.state.by_datum.insert(datum, slot);
        Ok(Some(slot))
    }

    /// Declares the memory that holds a variable between cycles.
    pub fn memory(&mut self, slot: SlotId) -> Fallible<Version> {
        let Slot { name, declaration, storage: Some(storage), .. } = &self.state[slot] else {
            return Err(Untranslatable::ill_typed());
        };
        let namespace = self.namespaces.inner(storage.instance);
        let name = self.document.version(namespace, name);
        let origin = Origin::new(*declaration, Note::Memory);
        let streams = self.document.memory(namespace, &name, &storage.shape, origin)?;
        Ok(self.state.version(namespace, streams))
    }

    /// The current value.
    pub fn read(&mut self, slot: SlotId) -> Fallible<Value> {
        Ok(self.local_version(slot)?.value)
    }

    /// The current value, for an occurrence in the text.
    pub fn read_at(&mut self, slot: SlotId, occurrence: Span) -> Fallible<Value> {
        let version = self.local_version(slot)?;
        self.record_version(occurrence, Access::Read, slot, &version);
        Ok(version.value)
    }

    /// Makes a new version, and claims that a variable of an instance can store it.
    pub fn write(&mut self, slot: SlotId, value: &Value, origin: Origin) -> Fallible<()> {
        let (here, storage) = (self.here(), self.state[slot].storage.clone());
        let name = self.next_version(slot);
        let shape = storage.as_ref().map_or_else(|| value.shape(), |storage| storage.shape.clone());
        let version = if storage.is_none() && is_better_as_expression(value, &shape) {
            self.state.expression_version(here, value.clone())
        } else {
            let streams = self.document.define(here, &name, value, &shape, origin)?;
            self.state.version(here, streams)
        };
        if let (Some(storage), Some(span)) = (storage, origin.span) {
            let fits = value.fits(&storage.shape.layout())?;
            let impact =
                if storage.is_truncated { FailureImpact::Limit } else { FailureImpact::Model };
            self.claim_with_impact(ClaimKind::Range, span, fits, impact)?;
        }
        self.state.set(slot, version);
        Ok(())
    }

    /// Makes a new version that is an input.
    pub fn write_input(&mut self, slot: SlotId, shape: &Shape, origin: Origin) -> Fallible<Value> {
        let (here, name) = (self.here(), self.next_version(slot));
        let streams = self.document.input(here, &name, shape, origin)?;
        let version = self.state.version(here, streams);
        let value = version.value.clone();
        match &self.state[slot].storage {
            Some(storage) if storage.shape.layout() != shape.layout() => {
                self.write(slot, &value, origin)?
            }
            _ => self.state.set(slot, version),
        }
        Ok(value)
    }

    /// The shape of any value that a slot can hold. Where its type bounds no index, those of
    /// `example` are taken.
    pub fn any_shape(&mut self, slot: SlotId, example: Option<&Value>) -> Fallible<Shape> {
        let Slot { name, sort, storage, .. } = &self.state[slot];
        if let Some(storage) = storage {
            return Ok(storage.shape.clone());
        }
        let (name, sort) = (name.clone(), sort.clone());
        let typed = self.shape_of(&sort)?;
        let shape = match example {
            Some(example) if typed.leaves().is_err() => example.shape().layout(),
            _ => typed,
        };
        let integers = self.data.machine_integers();
        let shape = shape.map_values(|range| if range == Range::ALL { integers } else { range });
        shape.leaves().map_err(|_| Obstacle::PartlyAssigned(name))?;
        Ok(shape)
    }

    /// The current version, or an input if the slot was never written. `example` is as for
    /// [`Translator::any_shape`].
    pub fn current_or_any(&mut self, slot: SlotId, example: Option<&Value>) -> Fallible<Version> {
        if let Some(version) = self.state.current(slot).or(self.state[slot].unset.as_ref()) {
            return Ok(version.clone());
        }
        // Nothing says that a variable has its declared range before it is written.
        let (is_code, here) = (self.is_of_code(slot), self.here());
        let shape = self.any_shape(slot, example)?.map_values(|range| {
            range.join(&if is_code { self.data.machine_integers() } else { self.any_integer() })
        });
        if !(is_code && shape.has_fixed_indices()) {
            self.omit_unset_members(slot, &shape)?;
        }
        let Slot { name, declaration, .. } = &self.state[slot];
        let name = self.document.reserve(here, &format!("{name}_unset"));
        let origin = Origin::new(*declaration, Note::Unwritten);
        let streams = self.document.input(here, &name, &shape, origin)?;
        let version = self.state.version(here, streams);
        self.state.slots[slot.0].unset = Some(version.clone());
        Ok(version)
    }

    /// Whether a slot is a variable of an implementation, or is local to one.
    pub fn is_of_code(&self, slot: SlotId) -> bool {
        match &self.state[slot].storage {
            Some(storage) => self.runs_code(storage.instance),
            None => self.in_implementation(),
        }
    }

    /// The variables of instances that were written since a moment, as they are now.
    pub fn observe_changes(&self, since: Moment) -> Vec<Observed> {
        let observe = |slot: SlotId| {
            let own = &self.state[slot];
            let instance = self.instances.all[own.storage.as_ref()?.instance].name();
            let streams = self.state.current(slot)?.streams.as_ref()?;
            let name = format!("{instance}.{}", own.name);
            Some(self.document.observe(name, Some(own.declaration), streams))
        };
        self.state.written_since(since).into_iter().filter_map(observe).collect()
    }

    fn storage(&mut self, datum: Datum, variable: &StoredVariable) -> Fallible<Storage> {
        let symbol = &variable.symbol;
        let typed = self.variable_shape(datum, symbol)?;
        let mut shape = self.truncated(&typed, &symbol.name);
        let (is_truncated, is_bounded) = (shape.layout() != typed.layout(), shape != typed);
        if self.options.wide {
            shape = shape.map_values(|range| range.join(&self.data.machine_integers()));
        }
        shape.leaves().map_err(|error| Obstacle::Unstorable {
            variable: symbol.name.clone(),
            cause: error.obstacle,
        })?;
        let typing = self.data.variables().typing(datum).cloned();
        Ok(Storage { instance: variable.instance, shape, typed, is_truncated, is_bounded, typing })
    }

    /// The current version. Inside an operation, one from another namespace is first copied there,
    /// so that the operation's equations read as its B does.
    fn local_version(&mut self, slot: SlotId) -> Fallible<Version> {
        let version = self.current_or_any(slot, None)?;
        let elsewhere = self.frame.namespace().filter(|here| *here != version.namespace);
        let (Some(here), Some(streams)) = (elsewhere, &version.streams) else { return Ok(version) };
        if let Some(copy) = self.frame.copy_of(version.id) {
            return Ok(copy.clone());
        }
        let name = self.document.version(here, &self.state[slot].name);
        let streams =
            self.document.define(here, &name, &streams.value, &streams.shape, Origin::default())?;
        let copy = self.state.version(here, streams);
        self.frame.keep_copy(version.id, copy.clone());
        Ok(copy)
    }

    /// The indices of a set's streams come from its invariant or from the value of another branch,
    /// and neither says what it holds before it is written. Only an array of code has its indices
    /// from the start.
    fn omit_unset_members(&mut self, slot: SlotId, shape: &Shape) -> Fallible<()> {
        let Slot { name, sort, declaration, storage, .. } = &self.state[slot];
        let (name, sort, declaration) = (name.clone(), sort.clone(), *declaration);
        let context = match storage {
            Some(storage) => self.instances.running(storage.instance),
            None => self.frame.context(),
        };
        self.in_clauses(context, View::Now, |this| {
            if shape.layout() != this.shape_of(&sort)?.layout() {
                this.omit_values(declaration, OmissionReason::UninitialisedSet(name));
            }
            Ok(())
        })
    }

    /// Version 0 of a variable of an instance is the one that the operation finds.
    fn next_version(&mut self, slot: SlotId) -> String {
        let (here, slot) = (self.here(), &self.state[slot]);
        match slot.storage {
            Some(_) => self.document.later_version(here, &slot.name),
            None => self.document.version(here, &slot.name),
        }
    }
}

/// Whether streams for a local set would be too many, or would hide what is known of it. An array
/// always gets streams.
fn is_better_as_expression(value: &Value, shape: &Shape) -> bool {
    let Value::Set(set) = value else { return false };
    let is_array = matches!(shape, Shape::Function { total: true, .. }) && shape.leaves().is_ok();
    !is_array && (shape.cells() > MAX_LISTED || set.is_range() || set.is_listed())
}
