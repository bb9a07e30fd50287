//! Why the interpreter stops before the end of a cycle, with the words for each.

use std::fmt;

use smol_str::SmolStr;

use crate::b::ir::Span;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Interruption {
    Fault(Span, Fault),
    Unsupported(Span, Unsupported),
    /// The code calls this specification, and the environment has no such call next.
    UnexpectedCall {
        operation: SmolStr,
    },
}

/// A rule of B0 that the code breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Overflow,
    DivisionByZero,
    Modulo,
    NegativeExponent,
    IndexOutside,
}

/// Something that the interpreter cannot run or has no value for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unsupported {
    Substitution,
    Formula,
    /// An operator that B0 lacks, or a product that is too large.
    Operator,
    NoBody,
    ReadOfUnwritten,
    PartOfUnwritten,
    CircularConstant,
    LongCycle,
    LargeArray,
    LargeInput,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Fault::Overflow => "an overflow",
            Fault::DivisionByZero => "a division by zero",
            Fault::Modulo => "`mod` of a negative number, or by one below 1",
            Fault::NegativeExponent => "a negative exponent",
            Fault::IndexOutside => "an index outside its array",
        })
    }
}

impl fmt::Display for Unsupported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Unsupported::Substitution => "a substitution that is not B0",
            Unsupported::Formula => "a formula that is not B0",
            Unsupported::Operator => "a formula that is not B0, or a very large array",
            Unsupported::NoBody => "a call of an operation without a body",
            Unsupported::ReadOfUnwritten => "a read of what has no value",
            Unsupported::PartOfUnwritten => "a change to a part of what has no value",
            Unsupported::CircularConstant => "a constant whose value depends on itself",
            Unsupported::LongCycle => "a cycle that runs too long",
            Unsupported::LargeArray => "a very large array",
            Unsupported::LargeInput => "an input too large to read",
        })
    }
}
