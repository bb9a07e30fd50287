//! An obligation, its kinds, and the group of those that one operation gives.

use std::borrow::Cow;
use std::sync::Arc;

use prover::Goal;
use smol_str::SmolStr;

use super::explain::History;
use super::graph::InstanceGraph;
use super::vacuity::{self, Contradiction};
use super::{NoGoal, Probe, Provenance};
use crate::b::check;
use crate::b::ir::Span;
use crate::{Db, SourceFile};

/// One thing to prove about a component.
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
    pub(super) history: History,
}

/// The rule of the method that asks for an obligation.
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

impl Obligation {
    /// The obligation as it was decided, once some contradictions were set aside.
    pub fn without(&self, set_aside: &[Arc<Contradiction>]) -> Cow<'_, Obligation> {
        let Some(goal) = self.goal.as_ref().ok().filter(|_| !set_aside.is_empty()) else {
            return Cow::Borrowed(self);
        };
        let (goal, provenance) = vacuity::without(goal, &self.provenance, set_aside);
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

    /// The name, then the failure.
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

/// What one operation gives, or all the clauses of a component.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Group {
    pub obligations: Vec<Arc<Obligation>>,
    pub probes: Vec<Arc<Probe>>,
}

impl Group {
    /// A single obligation without a goal, at `span` or else at the component's name.
    pub fn not_generated(
        db: &Db,
        file: SourceFile,
        operation: &str,
        span: Option<Span>,
        reason: NoGoal,
    ) -> Group {
        let component = check::component(db, file);
        let span = span.or(component.map(|component| component.span));
        let span = span.unwrap_or(Span { file, item: 0, start: 0, end: 0 });
        let stem = || file.path(db).file_stem().unwrap_or_default().to_string_lossy().into();
        let component: SmolStr = component.map_or_else(stem, |component| component.name.clone());
        let kind = Kind::NotGenerated;
        let obligation = Obligation {
            id: format!("{component}/{operation}/{}/1", kind.name()),
            component,
            operation: operation.into(),
            kind,
            span,
            conjunct: span,
            goal: Err(reason),
            provenance: Provenance::default(),
            history: History::default(),
        };
        Group { obligations: vec![Arc::new(obligation)], probes: Vec::new() }
    }

    /// Tells each obligation of the probes that it waits for, some of which come after it in the
    /// text.
    pub fn finished(mut self, graph: &InstanceGraph) -> Group {
        let probes: Arc<[_]> = graph.hypotheses.probe.iter().chain(&self.probes).cloned().collect();
        for obligation in &mut self.obligations {
            Arc::make_mut(obligation).provenance.probes = probes.clone();
        }
        self
    }
}
