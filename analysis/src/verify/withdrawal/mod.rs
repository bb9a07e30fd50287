//! What "valid" means on B code, and the table of all that withdraws a verdict.
//!
//! # The argument
//!
//! The model checker decides properties of an HLL model. A verdict on the B needs more:
//!
//! - "Valid" says that the property holds on every run of the B that meets the listed assumptions,
//!   up to the first fault of that run. It needs **every run of the B to be a run of the model**.
//! - "Falsified" says that the trace is a run of the B, or of the specifications that stand for
//!   code. It needs **this one run of the model to be a run of the B**.
//!
//! The translation is finite, so neither holds by construction. Loops are unrolled, variables have
//! bounded streams, and some predicates have no translation. Wherever the model may part from the
//! B, the translator therefore adds a *claim* that it does not, and gives the claim a
//! [`FailureImpact`]. A claim is checked like any other property, and is never a constraint. If the
//! translator cannot even state a claim, it records an *omission*.
//!
//! Take any run of the B, and let the model follow it. The two agree up to the first step at which
//! such a claim fails. If all these claims are valid and none is omitted, there is no such step, so
//! the run is one of the model, and every valid property holds on it. If one is not valid, be it
//! falsified or only undecided, the other verdicts prove nothing. They are withdrawn, unless a
//! wider model confirms them. Two failures are exempt, since "valid" does not speak of what follows
//! them: a fault of the B itself, and an integer that leaves the range which an assumption gives.
//! The same reasoning accepts a counterexample if no such claim fails on it before the property.
//!
//! That leaves the constraints, which remove runs from the model. Those of the translation are the
//! hypotheses of the B, and the user's are a listed assumption. But constraints may remove more
//! than was meant: they may admit no run or end every run, they may read a value that the model
//! has and the B has not, and an operation's own precondition may be contradictory. Each of these
//! has a check of its own. The first and the last are searches, which can miss a case.
//!
//! That the translator does otherwise translate faithfully is not argued here. `validate` checks it
//! for a given project, and `docs/soundness.md` lists what a translation assumes.
//!
//! # The table
//!
//! [`rule`] has a row for each [`Cause`]. A verdict only ever moves to "indeterminate", with a
//! [`Reason`]. Other modules find the causes and do what the row says:
//!
//! | Cause | Module |
//! |---|---|
//! | A claim fails on a counterexample, a hypothesis is left out, a step idles | `counterexample` |
//! | A claim is not valid, or is left out | `b_verdicts` |
//! | The constraints admit no run, or end every run | `vacuity` |
//! | A constraint may read a value that the B does not have | `masked` |
//! | An operation can never run | `enabled` |

use super::{Assumption, Reason};
use crate::translate::{Claim, ClaimKind, FailureImpact, Omission};

/// Something that may set the runs of the model apart from those of the B.
#[derive(Clone, Copy)]
pub(super) enum Cause<'a> {
    /// This claim is not valid, or fails on a counterexample.
    Failed(&'a Claim),
    /// The model lacks this claim, or a part of it.
    Omitted(&'a Omission),
    /// The model lacks a precondition, a property or an invariant that it should assume.
    HypothesisLeftOut,
    /// A step runs no operation, and the model cannot tell that none is able to run.
    IdleStep,
    /// The constraints admit no run.
    NoRun,
    /// The constraints end every run after this many steps at most.
    RunsEnd { steps: usize },
    /// A constraint may read a value that the B does not have.
    ConstraintOnUndefined,
    /// No state and no inputs let this root operation run.
    NeverEnabled { operation: &'a str },
}

/// A row of the table.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Rule {
    /// Why the cause itself is reported as indeterminate. Without this, a claim that fails is
    /// falsified like any property.
    pub own: Option<Reason>,
    pub valid: OnValid,
    pub counterexample: OnCounterexample,
}

/// What a cause does to the other verdicts "valid".
#[derive(Debug, PartialEq, Eq)]
pub(super) enum OnValid {
    Stands,
    /// They stand, and the report lists this.
    Qualified(Assumption),
    /// They stand only if a second model, which is free of the cause, confirms them.
    Rechecked(Reason),
    Withdrawn(Reason),
}

/// What a cause does to a counterexample, to another property, in which it occurs.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum OnCounterexample {
    Stands,
    Withdrawn(Reach, Reason),
}

/// Which counterexamples a cause withdraws. A *requirement* is a property that is no claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reach {
    /// All, even if it occurs only at their last step.
    All,
    /// Those that go on after it.
    LaterSteps,
    /// Those that go on after it, and all those to requirements.
    LaterStepsAndRequirements,
    /// All, but for those that break another claim of [`FailureImpact::Model`] in the same step.
    /// Otherwise two such faults would hide each other.
    AllButPeers,
    /// All those to requirements.
    Requirements,
}

/// Where in a counterexample a cause occurs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum When {
    BeforeLastStep,
    AtLastStep,
}

/// The table.
pub(super) fn rule(cause: Cause) -> Rule {
    use {ClaimKind as Kind, FailureImpact as Impact};

    let rests_on = |name: &str| Reason::RestsOn { claim: name.to_owned() };
    let after = |reach, claim: &Claim| {
        OnCounterexample::Withdrawn(reach, Reason::AfterFailure { claim: claim.name.clone() })
    };
    // The failure shows a limit of the translation and no fault. The B has runs beyond that limit.
    let limit = |claim: &Claim, own, reach| Rule {
        own: Some(own),
        valid: OnValid::Withdrawn(rests_on(&claim.name)),
        counterexample: after(reach, claim),
    };

    match cause {
        Cause::Failed(claim) => match (claim.impact, claim.kind) {
            // An invariant, an assertion or a precondition. The model goes on as the code does.
            (Impact::None, _) => Rule::HARMLESS,

            // A division by zero, an overflow, a choice without an outcome. B says nothing of what
            // follows, so whatever the model does then is as good as anything else.
            (Impact::Fault, _) => Rule {
                valid: OnValid::Qualified(Assumption::UpToFault { claim: claim.name.clone() }),
                ..Rule::HARMLESS
            },

            // An integer without a bound leaves the range that the report lists as an assumption.
            // It is exact until the end of its cycle.
            (Impact::Approximate, Kind::Range) => Rule {
                own: Some(Reason::BeyondMachineIntegers),
                valid: OnValid::Stands,
                counterexample: after(Reach::LaterSteps, claim),
            },

            // No operation was found to be enabled, though one may be. See `Cause::IdleStep`.
            (Impact::Approximate, Kind::Deadlock) => {
                Rule { own: Some(Reason::NoSolutionFound), ..Rule::HARMLESS }
            }

            // No outcome was found for a choice, though it may have one. The choice is then not
            // constrained, so the model has more runs than the B.
            (Impact::Approximate, _) => Rule {
                own: Some(Reason::NoSolutionFound),
                valid: OnValid::Stands,
                counterexample: after(Reach::All, claim),
            },

            // An integer leaves its declared range. It is exact until the end of its cycle, and
            // then clamped. The second model has room for it up to MININT..MAXINT.
            (Impact::Narrow, _) => Rule {
                own: None,
                valid: OnValid::Rechecked(rests_on(&claim.name)),
                counterexample: after(Reach::LaterSteps, claim),
            },

            // A value does not fit its variable, or an invariant that stands for a loop is wrong.
            // That is a fault of the B, past which the model holds values that the B has not.
            (Impact::Model, _) => Rule {
                own: None,
                valid: OnValid::Withdrawn(rests_on(&claim.name)),
                counterexample: after(Reach::AllButPeers, claim),
            },

            // A loop is cut. If the later claims of the cycle hold wherever it is cut, then one
            // that fails in the same step has failed within the unrolled iterations.
            (Impact::Limit, Kind::LoopExit) if claim.guards_later_claims => {
                limit(claim, Reason::MoreIterations, Reach::LaterStepsAndRequirements)
            }
            (Impact::Limit, Kind::LoopExit) => limit(claim, Reason::MoreIterations, Reach::All),

            // A variable of a loop that its invariant stands for leaves MININT..MAXINT.
            (Impact::Limit, Kind::Overflow) => limit(claim, Reason::LoopVariableBeyond, Reach::All),

            // A property fails for the sizes that Balise picked for the deferred sets.
            (Impact::Limit, Kind::Properties) => limit(claim, Reason::PickedSetSizes, Reach::All),

            // A set outgrows the members that the model has for it.
            (Impact::Limit, Kind::Range) => limit(claim, Reason::SetOutgrown, Reach::All),

            // An abstraction and its implementation give one instance arguments that differ.
            (Impact::Limit, _) => limit(claim, Reason::NoSolutionFound, Reach::All),
        },

        // A claim that is left out counts as one that is not valid. No trace shows it to fail.
        Cause::Omitted(omission) => Rule {
            own: Some(Reason::LeftOut(omission.reason.clone())),
            valid: match omission.impact {
                Impact::None | Impact::Fault | Impact::Approximate | Impact::Narrow => {
                    OnValid::Stands
                }
                Impact::Model | Impact::Limit => OnValid::Withdrawn(rests_on(&omission.name)),
            },
            counterexample: OnCounterexample::Stands,
        },

        // The model has more runs than the B.
        Cause::HypothesisLeftOut => Rule {
            counterexample: OnCounterexample::Withdrawn(Reach::All, Reason::HypothesisLeftOut),
            ..Rule::HARMLESS
        },

        // Such a step changes no variable, so no claim needs it to fail. A requirement may.
        Cause::IdleStep => Rule {
            counterexample: OnCounterexample::Withdrawn(Reach::Requirements, Reason::IdleStep),
            ..Rule::HARMLESS
        },

        // Anything holds of no run.
        Cause::NoRun => Rule { valid: OnValid::Withdrawn(Reason::NoRun), ..Rule::HARMLESS },

        // The second model lacks the constraints that are to blame.
        Cause::RunsEnd { steps } => {
            Rule { valid: OnValid::Rechecked(Reason::RunsEnd { steps }), ..Rule::HARMLESS }
        }

        // In the second model such values are nil, and a constraint that is nil removes no run.
        Cause::ConstraintOnUndefined => {
            Rule { valid: OnValid::Rechecked(Reason::RemovedByConstraint), ..Rule::HARMLESS }
        }

        // The claims in its body are valid for want of runs. They stand, but this is reported
        // beside them, so that the model as a whole does not pass.
        Cause::NeverEnabled { operation } => Rule {
            own: Some(Reason::NeverEnabled { operation: operation.to_owned() }),
            ..Rule::HARMLESS
        },
    }
}

impl Rule {
    const HARMLESS: Rule =
        Rule { own: None, valid: OnValid::Stands, counterexample: OnCounterexample::Stands };
}

impl OnValid {
    /// Why a verdict is withdrawn, unless it stands. `is_confirmed` says whether it is valid in the
    /// second model, and is false if there is none.
    pub fn reason(&self, is_confirmed: impl FnOnce() -> bool) -> Option<&Reason> {
        match self {
            OnValid::Stands | OnValid::Qualified(_) => None,
            OnValid::Rechecked(reason) => (!is_confirmed()).then_some(reason),
            OnValid::Withdrawn(reason) => Some(reason),
        }
    }
}

impl OnCounterexample {
    /// Why a counterexample is withdrawn, unless it stands. `broken` is the claim that it breaks,
    /// or `None` for a requirement.
    pub fn reason(&self, when: When, broken: Option<&Claim>) -> Option<&Reason> {
        let OnCounterexample::Withdrawn(reach, reason) = self else { return None };
        let goes_on = when == When::BeforeLastStep;
        let is_reached = match reach {
            Reach::All => true,
            Reach::LaterSteps => goes_on,
            Reach::LaterStepsAndRequirements => goes_on || broken.is_none(),
            Reach::AllButPeers => {
                goes_on || broken.is_none_or(|claim| claim.impact != FailureImpact::Model)
            }
            Reach::Requirements => broken.is_none(),
        };
        is_reached.then_some(reason)
    }
}

#[cfg(test)]
mod tests;
