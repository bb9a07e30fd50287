//! Why a verdict is indeterminate, and what the verdicts assume, with the words for each.

use std::fmt;

use prover::IndeterminateReason;

use crate::base::spelling::count;
use crate::translate::{self, OmissionReason};

/// Why a property is neither valid nor falsified. `withdrawal` says when most of these are given.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The model checker did not decide it.
    Undecided(IndeterminateReason),
    /// The model could not be flattened. This is the message of the diagnostic that says why.
    NotFlattened(String),

    // A claim fails, and that shows only a limit of the translation.
    MoreIterations,
    BeyondMachineIntegers,
    LoopVariableBeyond,
    SetOutgrown,
    PickedSetSizes,
    NoSolutionFound,

    // A counterexample may be no run of the B.
    AfterFailure {
        claim: String,
    },
    HypothesisLeftOut,
    IdleStep,

    // The property is valid in the model, which may lack runs of the B.
    RestsOn {
        claim: String,
    },
    NoRun,
    RunsEnd {
        steps: usize,
    },
    RemovedByConstraint,

    // The property is valid in the model, and the masked model gave no verdict on it.
    /// This is the message of the diagnostic that says why there is no masked model.
    NoMaskedModel(String),
    MaskedCheckFailed,
    NotInMaskedModel,

    // The model checker was not given the claim.
    LeftOut(OmissionReason),
    NeverEnabled {
        operation: String,
    },
}

/// Something that every verdict on a model rests on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Assumption {
    /// Of a translation, or of the comparison of two.
    Translation(translate::Assumption),
    /// The user's HLL files have constraints.
    Constraints,
    /// This claim is not valid, and B gives no meaning to what follows its failure.
    UpToFault { claim: String },
    /// The model does not list the file of this name, which is only tried with it.
    Trial { file: String },
}

impl Reason {
    /// Whether the model lacks the claim, or a part of it.
    pub fn is_left_out(&self) -> bool {
        matches!(self, Reason::LeftOut(_))
    }

    /// Whether the property holds for want of runs.
    pub fn is_vacuous(&self) -> bool {
        matches!(self, Reason::NoRun | Reason::RunsEnd { .. } | Reason::NeverEnabled { .. })
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Reason::Undecided(reason) => reason.fmt(f),
            Reason::NotFlattened(message) => f.write_str(message),
            Reason::MoreIterations => f.write_str(
                "some run needs more iterations than are unrolled; see `--unroll-limit` and \
                 `--loop-invariants`",
            ),
            Reason::BeyondMachineIntegers => f.write_str(
                "some run takes it past MININT or MAXINT, which the model cannot follow",
            ),
            Reason::LoopVariableBeyond => f.write_str(
                "a variable of the loop may lie beyond MININT..MAXINT, where the invariant cannot \
                 stand for it",
            ),
            Reason::SetOutgrown => {
                f.write_str("some run outgrows the stated size; `set-sizes` can raise it")
            }
            Reason::PickedSetSizes => f.write_str(
                "it fails for the sizes picked for the deferred sets; `set-sizes` can change them",
            ),
            Reason::NoSolutionFound => {
                f.write_str("in some state, none of the values tried is a solution")
            }
            Reason::AfterFailure { claim } => write!(
                f,
                "a run breaks it, but only after `{claim}` fails, past which the HLL no longer \
                 follows the B"
            ),
            Reason::HypothesisLeftOut => f.write_str(
                "a run breaks it, but perhaps only because a precondition, property or invariant \
                 is left out",
            ),
            Reason::IdleStep => f.write_str(
                "a run breaks it, but with a step in which no operation runs, although one may be \
                 able to",
            ),
            Reason::RestsOn { claim } => write!(
                f,
                "it holds only as long as `{claim}` does, past which the HLL no longer follows \
                 the B"
            ),
            Reason::NoRun => f.write_str("no run meets what is assumed"),
            Reason::RunsEnd { steps } => write!(
                f,
                "it may hold only because the constraints end every run after {} at most",
                count(*steps, "step")
            ),
            Reason::RemovedByConstraint => f.write_str(
                "a run breaks it, and a constraint removes that run by a value that the B may not \
                 have: one of a call that is not made, or one computed after a fault; guard the \
                 constraint with `called`, or constrain the inputs",
            ),
            Reason::NoMaskedModel(message) => {
                write!(f, "what the constraints read could not be checked: {message}")
            }
            Reason::MaskedCheckFailed => f.write_str("the check of the constraints failed"),
            Reason::NotInMaskedModel => {
                f.write_str("the model that checks what the constraints read has no such property")
            }
            Reason::LeftOut(reason) => reason.fmt(f),
            Reason::NeverEnabled { operation } => write!(
                f,
                "no state and no inputs let `{operation}` run, so nothing is checked of it"
            ),
        }
    }
}

impl fmt::Display for Assumption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Assumption::Translation(assumption) => assumption.fmt(f),
            Assumption::Constraints => f.write_str("The constraints of the HLL files hold."),
            Assumption::Trial { file } => {
                write!(f, "This is a trial with `{file}`, which the model does not list.")
            }
            Assumption::UpToFault { claim } => write!(
                f,
                "B gives a run no meaning past a failure such as that of `{claim}`, so the other \
                 verdicts speak of runs up to one."
            ),
        }
    }
}
