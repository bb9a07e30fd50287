//! The B that a piece of the HLL comes from, as the comments of the text give it.

use std::fmt;

use smol_str::SmolStr;

use super::claim::ClaimKind;
use crate::b::ir::Span;

/// The B that a stream or a constraint comes from. The default is none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    pub span: Option<Span>,
    pub note: Note,
}

/// What the HLL is to that B. Its text goes before a quotation of the B.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Note {
    /// Its plain translation.
    #[default]
    None,
    Claim(ClaimKind),
    FirstCycle,
    FreeConstant,
    Memory,
    Unwritten,
    Environment,
    Input,
    Argument,
    Output,
    Condition,
    Branch,
    Merge,
    LoopInvariant,
    Selector,
    Guards,
    SomeEnabled,
}

/// What a namespace holds. Its text is the comment above the namespace.
#[derive(Clone, Debug)]
pub enum Heading {
    Instance { name: String, component: SmolStr },
    CallOfCode(SmolStr),
    CallOfSpecification(SmolStr),
}

impl Origin {
    pub fn at(span: Span) -> Origin {
        Origin::new(span, Note::None)
    }

    pub fn new(span: Span, note: Note) -> Origin {
        Origin { span: Some(span), note }
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Note::None => "",
            Note::Claim(kind) => kind.phrase(),
            Note::FirstCycle => "the first cycle of ",
            Note::FreeConstant => "any fixed value for ",
            Note::Memory => "at the start of a cycle, ",
            Note::Unwritten => "before it is written, ",
            Note::Environment => "set by the environment: ",
            Note::Input => "the input ",
            Note::Argument => "an argument of ",
            Note::Output => "the output ",
            Note::Condition => "a condition of ",
            Note::Branch => "the branch of ",
            Note::Merge => "after ",
            Note::LoopInvariant => "by the invariant of ",
            Note::Selector => "the operation to run in ",
            Note::Guards => "the guards of ",
            Note::SomeEnabled => "some operation is enabled in ",
        })
    }
}

impl fmt::Display for Heading {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Heading::Instance { name, component } => write!(f, "`{name}` as `{component}` has it."),
            Heading::CallOfCode(operation) => write!(f, "A call of `{operation}`."),
            Heading::CallOfSpecification(operation) => {
                write!(f, "A call of `{operation}`, from its specification.")
            }
        }
    }
}
