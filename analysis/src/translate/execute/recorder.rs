//! Notes which streams each variable and statement becomes, if [`crate::translate::Options`] ask
//! for that. It only watches: the translation is the same without it.

use std::ops::Range;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smol_str::SmolStr;

use super::Translator;
use super::state::{SlotId, Version};
use crate::b::ir::Span;
use crate::translate::emit::document::{NamespaceId, Role};
use crate::translate::emit::listing::Listing;
use crate::translate::emit::origin::Note;
use crate::translate::emit::versions::{CallEquations, Equation, Occurrence, Versions};
use crate::translate::values::formula::StreamId;

#[derive(Default)]
pub struct Recorder {
    occurrences: FxHashMap<Span, RecordedOccurrence>,
    /// The numbers of the streams that each run made.
    statements: FxHashMap<Span, ByCall<Vec<Range<usize>>>>,
}

#[derive(Clone, Copy)]
pub enum Access {
    Read,
    Write,
}

/// A call is known by its namespace.
type ByCall<T> = IndexMap<NamespaceId, T, FxBuildHasher>;

#[derive(Default)]
struct RecordedOccurrence {
    variable: SmolStr,
    reads: ByCall<IndexSet<usize, FxBuildHasher>>,
    writes: ByCall<IndexSet<usize, FxBuildHasher>>,
}

impl Translator<'_> {
    pub fn record_version(&mut self, span: Span, access: Access, slot: SlotId, version: &Version) {
        let (Some(recorder), Some(call)) = (&mut self.recorder, self.frame.namespace()) else {
            return;
        };
        let occurrence = recorder.occurrences.entry(span).or_default();
        occurrence.variable = self.state[slot].name.clone();
        let calls = match access {
            Access::Read => &mut occurrence.reads,
            Access::Write => &mut occurrence.writes,
        };
        let leaves = version.streams.iter().flat_map(|streams| &streams.leaves);
        calls.entry(call).or_default().extend(leaves.map(|leaf| leaf.id.0));
    }

    /// Notes a run of a statement, which began when there were `first` streams.
    pub fn record_statement(&mut self, span: Span, first: usize) {
        if let (Some(recorder), Some(call)) = (&mut self.recorder, self.frame.namespace()) {
            let runs = recorder.statements.entry(span).or_default().entry(call).or_default();
            runs.push(first..self.document.stream_count());
        }
    }

    /// What was recorded, in the words of the finished text.
    pub fn recorded_versions(&self, listing: &Listing) -> Option<Versions> {
        let (recorder, equations) = (self.recorder.as_ref()?, self.equations(listing));
        let mut versions = Versions::new(self.root().name.clone());
        for (&span, RecordedOccurrence { variable, reads, writes }) in &recorder.occurrences {
            let [reads, writes] = [reads, writes].map(|calls| {
                let calls = calls.values();
                calls.map(|own| own.iter().map(|id| equations[*id].clone()).collect()).collect()
            });
            let occurrence = Occurrence { variable: variable.clone(), reads, writes };
            versions.add_occurrence(self.db, span, occurrence);
        }
        for (&span, calls) in &recorder.statements {
            let calls = calls.iter().map(|(&call, runs)| -> CallEquations {
                let made = runs.iter().cloned().flatten();
                let shown = made.filter(|id| self.belongs_to(StreamId(*id), span, call));
                shown.map(|id| equations[id].clone()).collect()
            });
            versions.add_statement(self.db, span, calls.collect());
        }
        Some(versions)
    }

    /// By the number of the stream.
    fn equations(&self, listing: &Listing) -> Vec<Arc<Equation>> {
        let mut paths = FxHashMap::<NamespaceId, Arc<str>>::default();
        let equations = listing.streams.iter().enumerate().map(|(id, range)| {
            let stream = &self.document[StreamId(id)];
            let path = || self.document[stream.namespace].path.as_str().into();
            Arc::new(Equation {
                namespace: paths.entry(stream.namespace).or_insert_with(path).clone(),
                name: stream.name.clone(),
                text: listing.text[*range].to_owned(),
                is_input: matches!(stream.role, Role::Input),
            })
        });
        equations.collect()
    }

    /// Whether a stream that was made while a statement ran says what the statement does. Its
    /// checks do not, and of a callee's streams only the arguments do.
    fn belongs_to(&self, stream: StreamId, statement: Span, call: NamespaceId) -> bool {
        let stream = &self.document[stream];
        let is_inside = |span: Span| {
            (span.file, span.item) == (statement.file, statement.item)
                && statement.start <= span.start
                && span.end <= statement.end
        };
        match stream.origin.note {
            Note::Claim(_) => false,
            Note::Argument => stream.origin.span.is_some_and(is_inside),
            _ => stream.namespace == call,
        }
    }
}
