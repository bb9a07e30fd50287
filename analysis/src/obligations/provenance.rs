//! Where each hypothesis of a goal comes from, so that a contradiction among them can be traced to
//! the text.

use std::sync::Arc;

use prover::{Goal, Term};
use smol_str::SmolStr;

use crate::b::ir::Span;

/// The origins of a goal's hypotheses, in the goal's order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Provenance {
    pub context: Arc<[Origin]>,
    pub local: Vec<LocalOrigin>,
    /// How many of the last local hypotheses are premises of the conclusion, and so a part of what
    /// is claimed.
    pub premises: usize,
    /// The probes whose contradictions must be set aside first. That of the component's clauses
    /// leads.
    pub probes: Arc<[Arc<Probe>]>,
}

/// Where one hypothesis comes from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    pub justification: Justification,
    /// The predicate, without the conditions of the branches that it lies in.
    pub fact: Term,
    pub span: Option<Span>,
    /// The place in the refinement chain of the component that brings it: 0 for the component
    /// itself, and [`Origin::SEEN`] for a seen machine.
    pub level: usize,
}

/// A local hypothesis. A goal lists the conditions of its branches last, so `order` gives their
/// places in the text.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LocalOrigin {
    pub origin: Arc<Origin>,
    pub order: usize,
}

/// Why a hypothesis is assumed. This tells what is wrong if the hypotheses cannot hold once it is
/// added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Justification {
    Clause(Clause),
    /// What the operation asks of its callers.
    Precondition,
    /// What a choice in a specification gives. `site` is the call, for the specification of another
    /// operation.
    Outcome {
        site: Option<Span>,
    },
    /// The same in an initialisation.
    InitialOutcome,
    /// What the obligations of another component establish, such as its invariant after a call.
    Guaranteed,
    /// A condition or a guard. If it cannot hold, the branch is dead.
    Branch,
    /// A version's definition, or what an obligation beside this one establishes. That one fails if
    /// this cannot hold.
    Established,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Clause {
    Constraints,
    Properties,
    Values,
    Invariant,
    Assertions,
}

/// A question about what goals assume. Most ask whether some hypotheses can hold together: the
/// clauses of a component, or all that leads to the end of a branch.
#[derive(Debug, PartialEq, Eq)]
pub struct Probe {
    /// An operation's name, or `CLAUSES`.
    pub operation: SmolStr,
    /// Its conclusion is false, or else says that the choices of `outcome` can be made.
    pub goal: Goal,
    pub provenance: Provenance,
    /// What a specification that no code implements is taken to give. It is set aside if the goal
    /// is refuted.
    pub outcome: Vec<Origin>,
    pub digest: u128,
}

impl Provenance {
    /// For a goal of a POG file, whose first `clauses` hypotheses come from the clauses of its
    /// component.
    pub fn imported(goal: &Goal, clauses: usize) -> Provenance {
        let origin = |(index, fact): (usize, &Term)| {
            Origin::new(
                if index < clauses {
                    Justification::Clause(Clause::Properties)
                } else {
                    Justification::Branch
                },
                fact.clone(),
            )
        };
        let step = |fact: &Term| LocalOrigin {
            origin: Arc::new(Origin::new(Justification::Branch, fact.clone())),
            order: 0,
        };
        Provenance {
            context: goal.context.iter().enumerate().map(origin).collect(),
            local: goal.local.iter().map(step).collect(),
            ..Provenance::default()
        }
    }

    pub fn origins(&self) -> impl Iterator<Item = &Origin> {
        self.context.iter().chain(self.local.iter().map(|step| &*step.origin))
    }

    /// Identifies a goal with this provenance, within one process. The probe of the clauses covers
    /// the context's origins.
    pub fn digest(&self, goal: &Goal) -> u128 {
        let probes: Vec<u128> = self.probes.iter().map(|probe| probe.digest).collect();
        prover::digest(&(goal.digest(), &self.local, self.premises, probes))
    }
}

impl Origin {
    /// The level of what a seen machine brings, which is past all those of the chain.
    pub const SEEN: usize = usize::MAX;

    pub fn new(justification: Justification, fact: Term) -> Origin {
        Origin { justification, fact, span: None, level: 0 }
    }
}

impl Justification {
    /// Whether a contradiction that such a hypothesis completes is a fault that no obligation would
    /// show.
    pub fn is_assumption(self) -> bool {
        !matches!(self, Justification::Branch | Justification::Established)
    }
}

impl Probe {
    pub fn new(
        operation: SmolStr,
        goal: Goal,
        provenance: Provenance,
        outcome: Vec<Origin>,
    ) -> Probe {
        let context = provenance.probes.is_empty().then_some(&provenance.context);
        let digest = prover::digest(&(provenance.digest(&goal), context, &outcome));
        Probe { operation, goal, provenance, outcome, digest }
    }
}
