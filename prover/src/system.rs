//! A synchronous transition system over scalar streams (Booleans, integers, enumerations).
//!
//! Every term speaks of one step, and its free variables are inputs and memories. A defined stream
//! is a shared subterm.

use num_bigint::BigInt;

use crate::{Term, Value, Variable};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct System {
    /// Free at every step, within their ranges.
    pub inputs: Vec<Stream>,
    pub memories: Vec<Memory>,
    /// Assumed at every step of a run, up to and including the one at which a property is judged.
    pub constraints: Vec<Term>,
    /// Assumed at step 0.
    pub initial_constraints: Vec<Term>,
    /// Each is claimed at every step.
    pub properties: Vec<Term>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stream {
    pub variable: Variable,
    /// The least and greatest value of an integer stream. `None` for other sorts, and for an
    /// unbounded integer.
    pub range: Option<(BigInt, BigInt)>,
}

/// `initial` and `next` must stay in the stream's range. A front end that cannot be sure of that
/// clamps them and makes leaving the range a property: a range never cuts a run off.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Memory {
    pub stream: Stream,
    /// The value at step 0, which may read inputs and other memories at step 0, without a cycle.
    /// `None`: any.
    pub initial: Option<Term>,
    /// The value at the next step, computed at this one.
    pub next: Term,
}

/// The values at one step, in the order of the system's inputs and memories.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Step {
    pub inputs: Vec<Value>,
    pub memories: Vec<Value>,
}
