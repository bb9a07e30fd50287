//! Why a POG file, or a goal in it, cannot be read or written.

use std::fmt::{self, Display};

use prover::{Binder, Op};
use smol_str::SmolStr;

use crate::obligations::NoGoal;

/// A fault in a file, with its line, from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub line: u32,
    pub fault: Fault,
}

/// What is wrong at a line. `element` is the name of the XML element there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fault {
    // The XML.
    MalformedXml(String),
    TooDeep { limit: usize },
    MissingAttribute { element: SmolStr, attribute: SmolStr },
    MissingChild { element: SmolStr, child: SmolStr },
    WrongChildCount { element: SmolStr, wanted: usize, found: usize },

    // The structure of the file.
    NotPog { root: SmolStr },
    OtherVersion { version: SmolStr },
    OlderFormat,
    DuplicateDefine,
    UnknownDefine { name: SmolStr },
    DuplicateLocalHypothesis,
    UnknownLocalHypothesis { number: SmolStr },

    // Sets and types.
    NotASet,
    ValuesNotMembers,
    ValueListedTwice,
    SetRedeclared,
    NotAType { element: SmolStr },
    CircularType,
    MissingType,

    // Formulas.
    NotAPredicate { element: SmolStr, op: SmolStr },
    NotAnExpression { element: SmolStr, op: SmolStr },
    UnknownOperator { op: SmolStr, arity: usize },
    IllTypedOperands { op: SmolStr },
    IllTyped { element: SmolStr },
    Untyped { element: SmolStr },
    MalformedValue { element: SmolStr },
    MalformedIdentifier,
    BoundTwice,
}

/// Why some goals cannot be written.
#[derive(Clone, Debug)]
pub enum WriteError {
    NoGoal(NoGoal),
    /// POG has the binder only for bodies of other types.
    NoSuchBinder(Binder),
    /// POG lacks the operator, or has it only for operands of other types.
    NoSuchOperator(Op),
    TooLarge,
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.fault)
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use Fault::*;
        match self {
            MalformedXml(detail) => write!(f, "malformed XML: {detail}"),
            TooDeep { limit } => write!(f, "elements are nested more than {limit} deep"),
            MissingAttribute { element, attribute } => {
                write!(f, "`{element}` lacks the attribute `{attribute}`")
            }
            MissingChild { element, child } => write!(f, "`{element}` lacks the element `{child}`"),
            WrongChildCount { element, wanted, found } => {
                write!(f, "`{element}` must hold {wanted} element(s), not {found}")
            }
            NotPog { root } => write!(f, "this is not a POG file: its root element is `{root}`"),
            OtherVersion { version } => {
                write!(f, "this file is in POG {version}; Balise reads only POG 1.0")
            }
            OlderFormat => write!(
                f,
                "this file is in a format older than POG 1.0, which Balise does not read; \
                 generate it again with a recent Atelier B, or prove the B source itself"
            ),
            DuplicateDefine => write!(f, "two `Define` elements have this name"),
            UnknownDefine { name } => write!(f, "no `Define` is `{name}`"),
            DuplicateLocalHypothesis => write!(f, "two `Local_Hyp` elements have this number"),
            UnknownLocalHypothesis { number } => {
                write!(f, "no `Local_Hyp` has the number {number}")
            }
            NotASet => write!(f, "this set is not typed as a set"),
            ValuesNotMembers => write!(f, "these values are not typed as members of their set"),
            ValueListedTwice => write!(f, "a value is listed twice"),
            SetRedeclared => write!(f, "this set was declared before with other elements"),
            NotAType { element } => write!(f, "`{element}` is not a type of POG 1.0"),
            CircularType => write!(f, "this type is circular or too large"),
            MissingType => write!(f, "this type refers to one that is missing"),
            NotAPredicate { element, op } => {
                write!(f, "`{element} {op}` is not a predicate of POG 1.0")
            }
            NotAnExpression { element, op } => {
                write!(f, "`{element} {op}` is not an expression of POG 1.0")
            }
            UnknownOperator { op, arity } => {
                write!(f, "POG 1.0 has no operator `{op}` of {arity} operand(s)")
            }
            IllTypedOperands { op } => write!(f, "the operands of `{op}` are not well typed"),
            IllTyped { element } => write!(f, "`{element}` is not well typed"),
            Untyped { element } => write!(f, "`{element}` has no type"),
            MalformedValue { element } => write!(f, "`{element}` has a malformed value"),
            MalformedIdentifier => write!(f, "malformed identifier"),
            BoundTwice => write!(f, "a variable is bound twice"),
        }
    }
}

impl Display for WriteError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use WriteError::*;
        match self {
            NoGoal(reason) => reason.fmt(f),
            NoSuchBinder(binder) => write!(f, "POG has no binder {binder:?} of this type"),
            NoSuchOperator(Op::Opaque(name)) => write!(f, "POG has no operator `{name}`"),
            NoSuchOperator(op) => write!(f, "POG has no operator {op:?} of this type"),
            TooLarge => write!(f, "the POG file would be larger than 1 GB"),
        }
    }
}

impl std::error::Error for Error {}

impl std::error::Error for WriteError {}
