//! The variables in single-assignment form: the versions of each, and the path that leads here.
//!
//! This file only keeps them. `access` reads and writes them with streams of the document, and
//! `merge` joins the versions of branches. `assignments` notes where each write stands.

mod access;
mod assignments;
mod merge;

pub use assignments::Element;
pub use merge::Branch;

use std::ops::Index;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smol_str::SmolStr;

use super::data::ConjunctId;
use crate::b::ir::{Span, Symbol};
use crate::translate::Fallible;
use crate::translate::emit::document::{Document, NamespaceId};
use crate::translate::emit::origin::Origin;
use crate::translate::instance::Datum;
use crate::translate::values::formula::Formula;
use crate::translate::values::shape::Shape;
use crate::translate::values::streams::ValueStreams;
use crate::translate::values::value::Value;

#[derive(Default)]
pub struct State {
    slots: Vec<Slot>,
    by_datum: FxHashMap<Datum, SlotId>,
    /// The slots written on the way here, in order.
    trail: Vec<SlotId>,
    /// The branches that are open, from the outside in.
    path: Vec<PathStep>,
    versions: usize,
    log: assignments::AssignmentLog,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SlotId(usize);

/// A point on the way here, as the number of writes before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment(usize);

/// A variable of an instance, or a parameter or local variable of one call.
pub struct Slot {
    pub name: SmolStr,
    pub sort: prover::Sort,
    pub declaration: Span,
    /// For a variable of an instance.
    pub storage: Option<Storage>,
    history: Vec<(Moment, Version)>,
    /// What it holds before it is first written, if that was ever asked for.
    unset: Option<Version>,
}

/// How a variable of an instance is kept from one cycle to the next.
#[derive(Clone)]
pub struct Storage {
    pub instance: usize,
    /// That of its memories.
    pub shape: Shape,
    /// What the invariants leave for the variable.
    pub typed: Shape,
    /// Whether the shape has fewer indices than the variable's type.
    pub is_truncated: bool,
    /// Whether an integer in it has a bound that its type lacks.
    pub is_bounded: bool,
    /// Conjuncts that imply that the variable has its type, if any do.
    pub typing: Option<Vec<ConjunctId>>,
}

/// One value of a slot, such as that of the stream `xx_1`.
#[derive(Clone)]
pub struct Version {
    pub value: Value,
    /// Missing if the value is a set that is better kept as an expression.
    pub streams: Option<ValueStreams>,
    namespace: NamespaceId,
    id: VersionId,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct VersionId(usize);

/// The last version of each slot that a branch wrote.
pub type Changes = IndexMap<SlotId, Version, FxBuildHasher>;

/// What [`State::close`] needs in order to undo a branch.
pub struct OpenBranch {
    start: Moment,
    /// The number of slots at the start.
    slots: usize,
}

struct PathStep {
    guard: Formula,
    /// The conjunction of the guards up to this one, once that has been asked for.
    whole: Option<Formula>,
    /// Its place in the log of assignments, once it has one.
    noted: Option<usize>,
}

impl Moment {
    pub const FIRST: Moment = Moment(0);
    /// Later than every write.
    pub const LATEST: Moment = Moment(usize::MAX);
}

impl Index<SlotId> for State {
    type Output = Slot;

    fn index(&self, slot: SlotId) -> &Slot {
        &self.slots[slot.0]
    }
}

impl State {
    pub fn moment(&self) -> Moment {
        Moment(self.trail.len())
    }

    pub fn add_local(&mut self, symbol: &Symbol) -> SlotId {
        self.add(symbol, None)
    }

    /// `None` if the slot is not written on the way here.
    pub fn current(&self, slot: SlotId) -> Option<&Version> {
        self[slot].history.last().map(|(_, version)| version)
    }

    pub fn value_at(&self, slot: SlotId, moment: Moment) -> Option<Value> {
        let history = &self[slot].history;
        let earlier = &history[..history.partition_point(|(written, _)| *written < moment)];
        earlier.last().map(|(_, version)| version.value.clone())
    }

    pub fn set(&mut self, slot: SlotId, version: Version) {
        let now = self.moment();
        self.slots[slot.0].history.push((now, version));
        self.trail.push(slot);
    }

    /// The variables of instances that were written since a moment.
    pub fn written_since(&self, moment: Moment) -> Vec<SlotId> {
        let mut written = self.trail[moment.0..].to_vec();
        written.retain(|slot| self[*slot].storage.is_some());
        written.sort_unstable();
        written.dedup();
        written
    }

    /// Enters a branch that runs where `guard` holds.
    pub fn open(&mut self, guard: Formula) -> OpenBranch {
        self.path.push(PathStep { guard, whole: None, noted: None });
        OpenBranch { start: self.moment(), slots: self.slots.len() }
    }

    /// Leaves a branch, and undoes what it wrote.
    pub fn close(&mut self, branch: OpenBranch) -> Changes {
        self.path.pop();
        let written = self.trail.split_off(branch.start.0);
        let outlives = |slot: &&SlotId| slot.0 < branch.slots || self[**slot].storage.is_some();
        let changes = written
            .iter()
            .filter(outlives)
            .filter_map(|slot| Some((*slot, self.current(*slot)?.clone())))
            .collect();
        for slot in written {
            self.slots[slot.0].history.pop();
        }
        changes
    }

    /// The condition under which control is here. Long parts of it get streams in `namespace`.
    fn path(&mut self, document: &mut Document, namespace: NamespaceId) -> Fallible<Formula> {
        let known = self.path.iter().rposition(|step| step.whole.is_some());
        let mut path = known
            .and_then(|index| self.path[index].whole.clone())
            .unwrap_or_else(|| Formula::truth(true));
        for step in &mut self.path[known.map_or(0, |index| index + 1)..] {
            path = document.shorten(namespace, "path", path.and(&step.guard), Origin::default())?;
            step.whole = Some(path.clone());
        }
        Ok(path)
    }

    fn add(&mut self, symbol: &Symbol, storage: Option<Storage>) -> SlotId {
        self.slots.push(Slot {
            name: symbol.name.clone(),
            sort: symbol.sort.clone(),
            declaration: symbol.declaration,
            storage,
            history: Vec::new(),
            unset: None,
        });
        SlotId(self.slots.len() - 1)
    }

    /// A new version that streams hold.
    fn version(&mut self, namespace: NamespaceId, streams: ValueStreams) -> Version {
        let version = self.expression_version(namespace, streams.value.clone());
        Version { streams: Some(streams), ..version }
    }

    /// A new version without streams.
    fn expression_version(&mut self, namespace: NamespaceId, value: Value) -> Version {
        self.versions += 1;
        Version { value, streams: None, namespace, id: VersionId(self.versions) }
    }
}
