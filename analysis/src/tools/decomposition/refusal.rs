//! Why a decomposition is not attempted at all.

use std::fmt;

use smol_str::SmolStr;

/// The machine is not of a form that can be decomposed, or the partition does not fit it.
#[derive(Debug)]
pub enum Refusal {
    UnfitMachine,
    NoVariables,
    InheritedEvent {
        machine: SmolStr,
        event: SmolStr,
    },
    /// ProB's definitions keep their shape, which their text written out would lose.
    ProbDefinitions,
    /// A parameter hides a variable or another parameter.
    NameClash {
        event: SmolStr,
        name: SmolStr,
    },
    TooFewParts,
    UnknownMember(Members, SmolStr),
    NotInOnePart(Members, SmolStr),
}

/// What the parts of a partition list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Members {
    Events,
    Variables,
}

impl Members {
    fn noun(self) -> &'static str {
        match self {
            Members::Events => "event",
            Members::Variables => "variable",
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnfitMachine => formatter.write_str(
                "only a system or its refinement, in Atelier B's form, with abstract variables \
                 and no link but SEES, can be decomposed",
            ),
            Self::NoVariables => formatter.write_str("the machine has no variables to share out"),
            Self::InheritedEvent { machine, event } => {
                write!(formatter, "`{machine}` inherits the event `{event}`: write it out first")
            }
            Self::ProbDefinitions => formatter
                .write_str("in the `prob` dialect, write the calls of definitions out first"),
            Self::NameClash { event, name } => {
                write!(formatter, "`{event}` has two data named `{name}`: rename one")
            }
            Self::TooFewParts => formatter
                .write_str("a decomposition needs two parts or more, each with a name of its own"),
            Self::UnknownMember(members, name) => {
                write!(formatter, "the machine has no {} `{name}`", members.noun())
            }
            Self::NotInOnePart(members, name) => {
                write!(formatter, "the {} `{name}` must be in exactly one part", members.noun())
            }
        }
    }
}

impl std::error::Error for Refusal {}
