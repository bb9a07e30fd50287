//! Symbolic execution of B, which fills the HLL document.
//!
//! Each folder or file owns one part of the [`Translator`]'s state, whose fields are private to it,
//! and adds the methods for its job. From the outside in:
//!
//! - `model` builds the whole model, and `recorder` watches it for the editor.
//! - `substitutions`, `calls` and `loops` run substitutions, and `size` stops a model that grows
//!   too large.
//! - `claims` gathers the proof obligations and what is left out of them, and `mask` makes nil the
//!   values that follow a failed one.
//! - `frame` says what the names of a formula mean here. Their values come from `data`, which has
//!   the sets and constants, and from `state`, which has the versions of the variables.

mod calls;
mod claims;
mod data;
mod frame;
mod loops;
mod mask;
mod model;
mod paths;
mod recorder;
mod size;
mod state;
mod substitutions;

pub use mask::UndefinedMask;
pub use model::{instances, offered_operations, translate};
pub use paths::list_paths;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use self::calls::Calls;
use self::claims::{Claims, Omissions};
use self::data::{Data, Namespaces};
use self::frame::{Frame, View};
use self::loops::LoopBounds;
use self::mask::Masks;
use self::recorder::Recorder;
use self::size::Expansions;
use self::state::State;
use self::substitutions::Guards;
use super::emit::document::{Document, NamespaceId};
use super::emit::origin::Origin;
use super::emit::trace_map::TraceMap;
use super::instance::Instances;
use super::values::budget::Budget;
use super::values::formula::Formula;
use super::{Assumption, Fallible, Options};
use crate::b::ir::{Component, ComponentKind};
use crate::{Db, Settings};

/// One pass over a root.
struct Translator<'db> {
    // What is translated.
    db: &'db Db,
    options: &'db Options,
    instances: &'db Instances<'db>,
    data: Data<'db>,

    // Where the execution stands.
    frame: Frame,
    state: State,
    calls: Calls,
    loops: LoopBounds,
    guards: Guards,

    // What keeps it within limits.
    budget: Budget,
    expansions: Expansions,

    // What it has produced.
    document: Document,
    namespaces: Namespaces,
    claims: Claims,
    omissions: Omissions,
    masks: Masks,
    assumptions: IndexSet<Assumption, FxBuildHasher>,
    trace_map: TraceMap,
    recorder: Option<Recorder>,
}

impl<'db> Translator<'db> {
    fn new(
        db: &'db Db,
        instances: &'db Instances<'db>,
        options: &'db Options,
        loops: LoopBounds,
    ) -> Translator<'db> {
        let budget = Budget::full();
        let mut document = Document::new(&budget);
        let namespaces = Namespaces::new(instances, &options.prefix, &mut document);
        Translator {
            db,
            options,
            instances,
            data: Data::new(db, instances, &namespaces, &mut document),
            frame: Frame::outside(instances.running(0), View::Now),
            state: State::default(),
            calls: Calls::default(),
            loops,
            guards: Guards::default(),
            budget,
            expansions: Expansions::default(),
            document,
            namespaces,
            claims: Claims::default(),
            omissions: Omissions::default(),
            masks: Masks::default(),
            assumptions: instances.assumptions.iter().cloned().collect(),
            trace_map: TraceMap::default(),
            recorder: options.records_versions.then(Recorder::default),
        }
    }

    fn root(&self) -> &'db Component {
        self.instances.all[0].running()
    }

    fn settings(&self) -> &'db Settings {
        crate::settings(self.db, self.root().file)
    }

    /// Whether an instance runs an implementation.
    fn runs_code(&self, instance: usize) -> bool {
        self.instances.all[instance].running().kind == ComponentKind::Implementation
    }

    /// Where new streams go.
    fn here(&self) -> NamespaceId {
        self.frame.namespace().unwrap_or(self.namespaces.inner(self.frame.instance()))
    }

    /// The formula, or a stream for it here if it is too long to repeat.
    fn shorten(&mut self, stem: &str, formula: Formula, origin: Origin) -> Fallible<Formula> {
        self.document.shorten(self.here(), stem, formula, origin)
    }
}
