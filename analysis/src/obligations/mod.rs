//! Proof obligations: from the typed form of a component to self-contained goals.
//!
//! A goal is made in these steps. `docs/soundness.md` says why each hypothesis may be assumed.
//!
//! 1. `graph` gathers the instances that a component reaches, and gives each datum one term.
//! 2. `hypotheses` sorts the clauses of those instances into what each kind of goal may assume.
//! 3. `clauses`, `initialisation`, `operation` and `event_b` say what a component has to prove.
//! 4. `execution` runs its substitutions symbolically along a `path`, which makes the goals.
//!    `formula` turns formulas into terms, with the conditions of `definedness`.
//! 5. In a refinement, `witness` removes the abstraction's choices from the goals where it can.
//!
//! Where a step cannot be taken soundly, the obligation has a [`NoGoal`] in place of its goal.
//!
//! `proving` has the goals decided, and `vacuity` keeps contradictory hypotheses from
//! proving anything, by their `provenance`. `explain` and `verdicts` put the results into words,
//! and `pog` exchanges goals with Atelier B.

mod clauses;
pub mod definedness;
mod event_b;
mod execution;
mod explain;
pub mod formula;
mod graph;
mod hypotheses;
mod initialisation;
mod obligation;
mod operation;
mod path;
pub mod pog;
mod provenance;
pub mod proving;
mod reason;
#[cfg(test)]
mod tests;
pub mod vacuity;
pub mod verdicts;
mod witness;

use std::sync::Arc;

use smol_str::SmolStr;

pub use self::explain::{Explanation, NamedValue, RankedHypothesis, WrittenValue};
use self::graph::InstanceGraph;
pub use self::graph::valued_twice;
use self::obligation::Group;
pub use self::obligation::{Kind, Obligation};
pub use self::provenance::{Clause, Justification, LocalOrigin, Origin, Probe, Provenance};
pub use self::reason::{Misuse, NoGoal};
use crate::{Db, FileKind, SourceFile};

/// The name under which the initialisation's obligations are listed.
pub const INITIALISATION: &str = "INITIALISATION";

/// The name under which what concerns all the clauses of a component is listed.
const CLAUSES: &str = "CLAUSES";

/// Every obligation of a component: those of its clauses, its initialisation, then each operation.
pub fn of_file(db: &Db, file: SourceFile) -> Vec<Arc<Obligation>> {
    groups(db, file).flat_map(|group| group.obligations.iter().cloned()).collect()
}

/// The probes of a component: that of its clauses, then those of each operation.
pub fn probes(db: &Db, file: SourceFile) -> Vec<Arc<Probe>> {
    let clauses = graph_of(db, file).iter().map(|graph| graph.hypotheses.probe.clone());
    clauses
        .flatten()
        .chain(groups(db, file).flat_map(|group| group.probes.iter().cloned()))
        .collect()
}

/// Fails with the reason why no obligation can be made.
type Fallible<T = ()> = Result<T, NoGoal>;

fn groups(db: &Db, file: SourceFile) -> impl Iterator<Item = &Group> {
    let operations = graph_of(db, file).iter().flat_map(|graph| &graph.operations);
    let is_component = FileKind::of(file.path(db)) == Some(FileKind::Component);
    let clauses = is_component.then(|| clause_obligations(db, file));
    clauses
        .into_iter()
        .chain(operations.map(move |name| operation_obligations(db, file, name.clone())))
}

#[salsa::tracked(returns(ref))]
fn graph_of(db: &dyn salsa::Database, file: SourceFile) -> Fallible<InstanceGraph> {
    InstanceGraph::new(db, file)
}

#[salsa::tracked(returns(ref))]
fn clause_obligations(db: &dyn salsa::Database, file: SourceFile) -> Group {
    let group = graph_of(db, file)
        .as_ref()
        .map_err(NoGoal::clone)
        .and_then(|graph| Ok(clauses::group(db, graph)?.finished(graph)));
    group.unwrap_or_else(|reason| Group::not_generated(db, file, CLAUSES, None, reason))
}

#[salsa::tracked(returns(ref))]
fn operation_obligations(db: &dyn salsa::Database, file: SourceFile, name: SmolStr) -> Group {
    let Ok(graph) = graph_of(db, file) else { return Group::default() };
    operation::group(db, graph, &name).map(|group| group.finished(graph)).unwrap_or_else(|reason| {
        Group::not_generated(db, file, &name, Some(graph.header(db, &name)), reason)
    })
}
