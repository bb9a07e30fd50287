//! The claims of the B that the HLL does not make, and why.

use std::fmt;

use smol_str::SmolStr;

use super::claim::FailureImpact;
use crate::Location;
use crate::translate::Obstacle;

/// A claim of the B that no proof obligation of the HLL covers in full.
#[derive(Clone, Debug)]
pub struct Omission {
    /// As that of a [`super::claim::Claim`].
    pub name: String,
    pub place: Location,
    pub reason: OmissionReason,
    pub impact: FailureImpact,
}

/// Either a predicate is missing from the model, or some values of the datum that is named are.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum OmissionReason {
    Untranslatable(Obstacle),
    /// A set that is read before it is written has only the indices that it has later.
    UninitialisedSet(SmolStr),
    /// A choice has only the values that the invariant leaves for its variable.
    ChoiceOutsideType(SmolStr),
    /// A set over too many integers is cut to a few, and the settings state no size for it.
    TruncatedSet(SmolStr),
}

impl OmissionReason {
    /// Whether a predicate is left out. Otherwise values are, and the model may lack runs.
    pub fn is_of_predicate(&self) -> bool {
        matches!(self, OmissionReason::Untranslatable(_))
    }

    pub fn impact(&self) -> FailureImpact {
        if self.is_of_predicate() { FailureImpact::None } else { FailureImpact::Limit }
    }
}

impl fmt::Display for OmissionReason {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            OmissionReason::Untranslatable(obstacle) => {
                write!(f, "it is left out of the HLL model: cannot translate {obstacle}")
            }
            OmissionReason::UninitialisedSet(name) => write!(
                f,
                "`{name}` may not be initialised, and the model gives it only some values of its \
                 type"
            ),
            OmissionReason::ChoiceOutsideType(name) => write!(
                f,
                "`{name}` may be given a value outside its type, and the model has only those \
                 inside"
            ),
            OmissionReason::TruncatedSet(name) => write!(
                f,
                "`{name}` may hold more integers than the model gives it; `set-sizes` can state a \
                 size to check for"
            ),
        }
    }
}
