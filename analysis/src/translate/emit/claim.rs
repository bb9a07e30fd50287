//! The claims of the B, each of which is one proof obligation of the HLL.

use text_size::TextRange;

use super::print::identifier;
use crate::Location;

#[derive(Clone, Debug)]
pub struct Claim {
    /// Such as `Main_i/invariant/7:5`, which ends in a line and a column.
    pub name: String,
    pub kind: ClaimKind,
    pub impact: FailureImpact,
    /// Whether the claims that come after it in a cycle hold wherever it fails.
    pub guards_later_claims: bool,
    /// Whether some of it is left out, so that it can be falsified but not shown to hold.
    pub is_partial: bool,
    pub place: Location,
    /// The B at that place.
    pub text: String,
    /// The proof obligation in the HLL text.
    pub range: TextRange,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ClaimKind {
    Invariant,
    Assertion,
    Precondition,
    Constraints,
    Properties,
    LoopInvariant,
    LoopVariant,
    /// The unrolled iterations suffice.
    LoopExit,
    WellDefinedness,
    Overflow,
    /// A value fits the streams of its variable.
    Range,
    /// A specification can be met.
    Feasibility,
    /// Some operation of the root can run.
    Deadlock,
}

/// What the other verdicts owe to a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FailureImpact {
    None,
    /// B gives a run no meaning past the failure. Other verdicts speak of runs up to it.
    Fault,
    /// The claim is stronger than B's, so its failure shows no fault, and a run that passes it may
    /// be no run of the B.
    Approximate,
    /// Past a failure the model holds the nearest integer in range. With
    /// [`crate::translate::Options::wide`] it stays exact.
    Narrow,
    /// Past a failure the model no longer follows the B, so nothing else is valid unless this is.
    Model,
    /// As `Model`, but a failure shows only that a limit of the translation was met.
    Limit,
}

impl Claim {
    /// The name of the stream that holds the claim.
    pub fn stream(&self) -> String {
        identifier(&self.name)
    }
}

impl ClaimKind {
    pub fn name(self) -> &'static str {
        self.words().0
    }

    /// What is claimed, to be followed by the B.
    pub fn phrase(self) -> &'static str {
        self.words().1
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            ClaimKind::Invariant => ("invariant", "the invariant "),
            ClaimKind::Assertion => ("assertion", "the assertion "),
            ClaimKind::Precondition => ("precondition", "the precondition of "),
            ClaimKind::Constraints => ("constraints", "the constraint "),
            ClaimKind::Properties => ("properties", "the property "),
            ClaimKind::LoopInvariant => ("loop-invariant", "the loop invariant "),
            ClaimKind::LoopVariant => ("loop-variant", "the descent of the variant "),
            ClaimKind::LoopExit => {
                ("loop-exit", "the end, within the unrolled iterations, of the loop on ")
            }
            ClaimKind::WellDefinedness => ("well-definedness", "the well-definedness of "),
            ClaimKind::Overflow => ("overflow", "the absence of overflow in "),
            ClaimKind::Range => ("range", "the fit to its declared type of "),
            ClaimKind::Feasibility => ("feasibility", "the feasibility of "),
            ClaimKind::Deadlock => ("deadlock", "the absence of deadlock in "),
        }
    }

    /// Whether the B text spells the claim out, so that it is listed even where ranges alone show
    /// it.
    pub(in crate::translate) fn is_written(self) -> bool {
        use ClaimKind::*;
        matches!(
            self,
            Invariant | Assertion | Precondition | LoopInvariant | LoopVariant | LoopExit
        )
    }
}
