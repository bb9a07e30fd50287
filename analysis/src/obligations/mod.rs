//! Proof obligations: from the typed form of a component to self-contained goals.
//!
//! `graph` gathers the instances that a component reaches and gives each datum one variable. `run`
//! executes substitutions on them symbolically, along a `path` in single-assignment form. An
//! abstraction's substitution is run a second way, in which its choices are ours to make, and
//! `witness` then removes those choices where it can.

mod calls;
mod choices;
mod clauses;
mod context;
pub mod definedness;
mod event;
mod explain;
pub mod formula;
mod guess;
mod instance_graph;
mod linking;
mod loops;
mod operation;
mod outputs;
mod parameters;
mod path;
mod peers;
pub mod pog;
mod provenance;
pub mod proving;
mod reason;
mod refine;
mod run;
mod sets;
mod sharing;
#[cfg(test)]
mod tests;
mod theorems;
pub mod vacuity;
pub mod verdicts;
mod witness;

use std::borrow::Cow;
use std::sync::Arc;

use prover::{Goal, Term, Variable};
use smol_str::SmolStr;

pub use self::explain::{Explanation, NamedValue, WrittenValue};
use self::instance_graph::InstanceGraph;
pub use self::provenance::{Basis, Clause, Origin, Probe, Provenance, Step};
pub use self::reason::{Misuse, NoGoal};
pub use self::sharing::valued_twice;
use crate::b::check;
use crate::b::ir::Span;
use crate::obligations::vacuity::Contradiction;
use crate::{Db, SourceFile};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Obligation {
    /// `component/operation/kind/number`. An edit to one operation changes no id in another.
    pub id: String,
    pub component: SmolStr,
    /// An operation's name, or a clause's keyword.
    pub operation: SmolStr,
    pub kind: Kind,
    /// What causes it: a statement, a call, a loop, an expression, or else the operation's name.
    pub span: Span,
    /// What must hold. It may lie in another file.
    pub conjunct: Span,
    /// Or the reason why there is none, which makes the verdict "unknown".
    pub goal: Result<Goal, NoGoal>,
    pub provenance: Provenance,
    history: explain::History,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Invariant,
    Refinement,
    Assertion,
    Precondition,
    Constraints,
    Values,
    LoopInvariant,
    LoopVariant,
    WellDefinedness,
    Overflow,
    Guard,
    Simulation,
    Feasibility,
    Convergence,
    DeadlockFreedom,
    Agreement,
    /// Stands for all the obligations of an item that has errors or is too large.
    NotGenerated,
}

/// An operation's body as a relation, in the semantics that its obligations use: a call stands for
/// the callee's specification, and a loop for its invariant and the negation of its condition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Effect {
    /// Properties, values and invariants.
    pub context: Arc<[Term]>,
    /// The precondition, guards and choices, and the equations of the intermediate versions.
    pub steps: Vec<Term>,
    pub inputs: Vec<Variable>,
    pub outputs: Vec<Term>,
    /// Each variable of the component and of what it includes or imports, under its name with the
    /// instance's prefix, and its value afterwards.
    pub state: Vec<(Variable, Term)>,
}

/// The name under which the initialisation's obligations are listed.
pub const INITIALISATION: &str = "INITIALISATION";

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

/// Runs an operation, or [`INITIALISATION`], symbolically.
pub fn effect(db: &Db, file: SourceFile, operation: &str) -> Result<Effect, NoGoal> {
    operation::effect(db, graph_of(db, file).as_ref().map_err(NoGoal::clone)?, &operation.into())
}

impl Obligation {
    /// The obligation as it was decided, once some contradictions were set aside.
    pub fn without(&self, set_aside: &[Arc<Contradiction>]) -> Cow<'_, Obligation> {
        let Some(goal) = self.goal.as_ref().ok().filter(|_| !set_aside.is_empty()) else {
            return Cow::Borrowed(self);
        };
        let (goal, provenance) =
            crate::obligations::vacuity::without(goal, &self.provenance, set_aside);
        Cow::Owned(Obligation { goal: Ok(goal), provenance, ..self.clone() })
    }
}

impl Kind {
    pub fn name(self) -> &'static str {
        self.words().0
    }

    /// What a refutation means, as the start of a message.
    pub fn failure(self) -> &'static str {
        self.words().1
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Kind::Invariant => ("invariant", "the invariant may not hold afterwards"),
            Kind::Refinement => ("refinement", "the abstraction does not allow this result"),
            Kind::Assertion => ("assertion", "the assertion may not hold"),
            Kind::Precondition => ("precondition", "the precondition may not hold"),
            Kind::Constraints => {
                ("constraints", "the arguments may break the machine's constraints")
            }
            Kind::Values => ("values", "the values do not satisfy the properties"),
            Kind::LoopInvariant => ("loop-invariant", "the loop invariant may not hold"),
            Kind::LoopVariant => {
                ("loop-variant", "the variant may be negative or fail to decrease")
            }
            Kind::WellDefinedness => ("well-definedness", "the expression may be undefined"),
            Kind::Overflow => ("overflow", "the result may lie outside INT"),
            Kind::Guard => ("guard", "the event may occur where the abstract event may not"),
            Kind::Simulation => ("simulation", "the abstract event does not allow this result"),
            Kind::Feasibility => ("feasibility", "there may be no value to choose"),
            Kind::Convergence => ("convergence", "the new event may occur for ever"),
            Kind::DeadlockFreedom => ("deadlock-freedom", "there may be no event that can occur"),
            Kind::Agreement => {
                ("agreement", "the sub-machines may give a shared variable different values")
            }
            Kind::NotGenerated => ("not-generated", "the obligations were not generated"),
        }
    }
}

/// Fails with the reason why no obligation can be made.
type Attempt<T = ()> = Result<T, NoGoal>;

/// What one operation or clause gives.
#[derive(Debug, Default, PartialEq, Eq)]
struct Group {
    obligations: Vec<Arc<Obligation>>,
    probes: Vec<Arc<Probe>>,
}

impl Group {
    fn not_generated(
        db: &Db,
        file: SourceFile,
        operation: &str,
        span: Option<Span>,
        reason: NoGoal,
    ) -> Group {
        let component = check::component(db, file);
        let stem = || file.path(db).file_stem().unwrap_or_default().to_string_lossy().into();
        let span = span.or(component.map(|component| component.span));
        let span = span.unwrap_or(Span { file, item: 0, start: 0, end: 0 });
        let (component, kind) =
            (component.map_or_else(stem, |component| component.name.clone()), Kind::NotGenerated);
        let id = format!("{component}/{operation}/{}/1", kind.name());
        let (operation, history) = (operation.into(), explain::History::default());
        let (goal, provenance) = (Err(reason), Provenance::default());
        let obligation = Obligation {
            id,
            component,
            operation,
            kind,
            span,
            conjunct: span,
            goal,
            provenance,
            history,
        };
        Group { obligations: vec![Arc::new(obligation)], probes: Vec::new() }
    }

    /// Tells each obligation of the probes that it waits for, some of which come after it in the
    /// text.
    fn finished(mut self, graph: &InstanceGraph) -> Group {
        let probes: Arc<[_]> = graph.hypotheses.probe.iter().chain(&self.probes).cloned().collect();
        for obligation in &mut self.obligations {
            Arc::make_mut(obligation).provenance.probes = probes.clone();
        }
        self
    }
}

fn groups(db: &Db, file: SourceFile) -> impl Iterator<Item = &Group> {
    let operations = graph_of(db, file).iter().flat_map(|graph| &graph.operations);
    let is_component = crate::FileKind::of(file.path(db)) == Some(crate::FileKind::Component);
    let clauses = is_component.then(|| clause_obligations(db, file));
    clauses
        .into_iter()
        .chain(operations.map(move |name| operation_obligations(db, file, name.clone())))
}

#[salsa::tracked(returns(ref))]
fn graph_of(db: &dyn salsa::Database, file: SourceFile) -> Attempt<InstanceGraph> {
    InstanceGraph::new(db, file)
}

#[salsa::tracked(returns(ref))]
fn clause_obligations(db: &dyn salsa::Database, file: SourceFile) -> Group {
    let group = graph_of(db, file)
        .as_ref()
        .map_err(NoGoal::clone)
        .and_then(|graph| Ok(clauses::group(db, graph)?.finished(graph)));
    group.unwrap_or_else(|reason| Group::not_generated(db, file, "CLAUSES", None, reason))
}

#[salsa::tracked(returns(ref))]
fn operation_obligations(db: &dyn salsa::Database, file: SourceFile, name: SmolStr) -> Group {
    let Ok(graph) = graph_of(db, file) else { return Group::default() };
    operation::group(db, graph, &name).map(|group| group.finished(graph)).unwrap_or_else(|reason| {
        Group::not_generated(db, file, &name, Some(graph.header(db, &name)), reason)
    })
}
