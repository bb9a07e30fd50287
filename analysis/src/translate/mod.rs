//! B to HLL. A root and all that it imports become one HLL text, in which a step is one call of a
//! root operation.
//!
//! The translator runs the B symbolically. Each of its folders uses only those before it:
//!
//! - `values` says what a B value is in HLL.
//! - `evaluate` gives the value of a B formula.
//! - `emit` holds the HLL document, prints it, and maps it back to the B.
//! - `execute` runs substitutions, and fills the document.
//!
//! `instance` finds the machines under the root, `obstacle` lists what has no translation, and
//! `assumption` what a verdict may rest on. A translation is no salsa query, since the solver is
//! asked how far to unroll loops. `paths` is one: it lists the names that requirements may use.

mod assumption;
mod emit;
mod evaluate;
mod execute;
mod instance;
mod obstacle;
mod paths;
mod values;

use std::collections::BTreeSet;
use std::sync::Arc;

pub use assumption::{Assumption, LoopPlace};
pub use emit::assignments::Assignments;
pub use emit::cells::Cells;
pub use emit::claim::{Claim, ClaimKind, FailureImpact};
pub use emit::equality::NotComparable;
pub use emit::equivalence::Equivalence;
pub use emit::observed::{Observed, Reader};
pub use emit::omission::{Omission, OmissionReason};
pub use emit::trace_map::{
    ObservedCall, ObservedVariable, Site, Specification, TraceMap, UnrolledLoop,
};
pub use emit::versions::{CallEquations, Equation, Occurrence, Versions};
pub use execute::UndefinedMask;

pub use obstacle::{Expansion, Obstacle};
use obstacle::{Fallible, Untranslatable};
pub(crate) use paths::{PathMeaning, PathSource, Paths, Presence, StablePath, stable_paths};
use prover::Stop;
use rustc_hash::FxHashSet;
use smol_str::SmolStr;
use text_size::{TextRange, TextSize};

use crate::{Db, Diagnostic, Location, SourceFile, project};

crate::rules! {
    NOT_TRANSLATED = "not-translated", Error,
        "The construct has no translation to HLL, or its translation would be too large.";
    NO_LOOP_BOUND = "no-loop-bound", Warning,
        "No number of iterations within the limit was shown to suffice for the loop. Raise the \
         limit, or let the loop's invariant stand for the loop.";
    TRANSLATION_DIFFERS = "translation-differs", Error,
        "`translate --validate` or `simulate` found that the HLL does not behave as the B does. \
         Unless a loop was cut short or the HLL was edited, this is a fault of Balise: please \
         report it.";
    NOT_VALIDATED = "not-validated", Warning,
        "`translate --validate` could neither prove nor refute that the HLL behaves as the B \
         does.";
    NOT_COMPARABLE = "not-comparable", Error,
        "`equiv` pairs operations, inputs, outputs and variables by name, and found one without \
         a partner of the same type.";
    DEADLOCK = "deadlock", Warning,
        "A run reaches a state in which no precondition or guard of the root holds. The model \
         stays in that state, so the run is still checked. `deadlock-freedom = true` makes this \
         a property, with a trace.";
    LEFT_OUT = "left-out", Warning,
        "The predicate has no translation to HLL, so the model neither checks nor assumes it. \
         If it is a claim, `verify` finds it indeterminate. A variable that vanishes in a \
         refinement has a value only if an invariant equates it with an expression.";
}

/// Put before the names of the second implementation of a comparison.
pub(crate) const SECOND_PREFIX: &str = "other_";

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Options {
    /// Machines to translate from their specification, besides those of the settings.
    pub abstracted: BTreeSet<String>,
    /// Whether every machine but the root's is translated from its specification.
    pub abstract_all: bool,
    /// The root operations that may run. All of them if empty.
    pub operations: Vec<String>,
    /// The most iterations to try for a loop. If given, a loop without a bound is unrolled this
    /// many times.
    pub unroll_limit: Option<u32>,
    /// Whether a loop without a bound is replaced by its invariant.
    pub loop_invariants: bool,
    /// Whether integer variables keep any value from MININT to MAXINT, even outside their declared
    /// range.
    pub wide: bool,
    /// Whether the stable paths are nil where they hold a value that the B does not have.
    pub mask: Option<UndefinedMask>,
    /// Put before the name of every top-level namespace, so that two translations can stand in one
    /// model.
    pub prefix: String,
    /// Whether to record [`Translation::versions`]. This does not change the text.
    pub records_versions: bool,
}

#[derive(Clone, Debug)]
pub struct Translation {
    pub text: String,
    /// Each equation, input and constraint of the text with the B that it comes from, in text
    /// order.
    pub map: Vec<(TextRange, Location)>,
    /// The proof obligations of the text, in order.
    pub claims: Vec<Claim>,
    /// What the B claims beyond those.
    pub omissions: Vec<Omission>,
    /// Where each operation of the trace map is specified.
    pub operation_places: Vec<Location>,
    /// What every verdict on this text rests on.
    pub assumptions: Vec<Assumption>,
    /// Warnings: loops without a bound, and predicates left out.
    pub diagnostics: Vec<Diagnostic>,
    pub trace_map: TraceMap,
    pub assignments: Arc<Assignments>,
    /// What each variable and statement became, if the options ask for it.
    pub versions: Option<Versions>,
    /// The top-level namespaces.
    namespaces: FxHashSet<String>,
}

/// Translates an implementation with all that it imports, or else a machine, a refinement or a
/// system by itself.
pub fn translate(
    db: &Db,
    root: SourceFile,
    options: &Options,
    stop: &Stop,
) -> Result<Translation, Diagnostic> {
    execute::translate(db, root, options, stop).map_err(|error| {
        let place =
            error.span.map_or(Location { file: root, range: TextRange::default() }, |span| {
                project::locate(db, span)
            });
        let diagnostic = Diagnostic::new(&NOT_TRANSLATED, place, error.to_string());
        match error.obstacle.help() {
            Some(help) => diagnostic.with_help(help),
            None => diagnostic,
        }
    })
}

/// The components that the translation of a root reads.
pub fn components(db: &Db, root: SourceFile, options: &Options) -> Vec<SourceFile> {
    let instances =
        execute::instances(db, root, options).map(|instances| instances.all).unwrap_or_default();
    let files =
        instances.iter().flat_map(|instance| &instance.chain).map(|component| component.file);
    std::iter::once(root).chain(files).collect::<indexmap::IndexSet<_>>().into_iter().collect()
}

/// The operations of a root, one of which runs at each step.
pub fn operations(db: &Db, root: SourceFile) -> Vec<SmolStr> {
    let instances = instance::Instances::new(db, root, &|_| instance::Depth::Specification);
    instances
        .map_or_else(|_| Vec::new(), |instances| execute::offered_operations(db, &instances.all[0]))
}

impl Options {
    /// Whether a machine under the root is translated from its specification by choice.
    pub fn abstracts(&self, db: &Db, root: SourceFile, machine: &str) -> bool {
        self.abstract_all
            || self.abstracted.contains(machine)
            || crate::settings(db, root).abstracted.contains(machine)
    }
}

impl Translation {
    /// The paths of the streams of the trace map and the claims, as
    /// [`crate::hll::Model::elaborate_only`] asks of them.
    pub fn paths(&self) -> FxHashSet<String> {
        let observed =
            self.trace_map.observed().flat_map(Observed::paths).chain([&self.trace_map.first]);
        observed
            .map(|path| path.trim_start_matches(':').to_owned())
            .chain(self.claims.iter().map(Claim::stream))
            .collect()
    }

    /// Whether the stream at a path, such as `A::x`, lies in a namespace of this text.
    pub fn declares(&self, path: &str) -> bool {
        path.split_once("::").is_some_and(|(namespace, _)| self.namespaces.contains(namespace))
    }

    /// The B that the text at `offset` comes from.
    pub fn source_of(&self, offset: TextSize) -> Option<Location> {
        let (range, place) =
            self.map.get(self.map.partition_point(|(range, _)| range.end() < offset))?;
        range.contains_inclusive(offset).then_some(*place)
    }

    /// The text that comes from the smallest piece of B around `offset`.
    pub fn ranges_of(&self, file: SourceFile, offset: TextSize) -> Vec<TextRange> {
        let around = self
            .map
            .iter()
            .filter(|(_, place)| place.file == file && place.range.contains_inclusive(offset));
        let smallest =
            around.clone().map(|(_, place)| *place).min_by_key(|place| place.range.len());
        around.filter(|(_, place)| Some(*place) == smallest).map(|(range, _)| *range).collect()
    }
}
