//! A flattened model: a transition system, and what its parts are called in the text.

use std::sync::Arc;

use prover::{System, Term};
use smol_str::SmolStr;

use super::Place;

#[derive(Clone, Debug, Default)]
pub struct Design {
    pub system: System,
    /// In the order of the system's.
    pub properties: Vec<Property>,
    /// In the order of the text; then the outputs that are not lone names.
    pub streams: Vec<Stream>,
    /// Where the system's constraints stand.
    pub constraints: Vec<Place>,
    pub initial_constraints: Vec<Place>,
    /// The constraints at the later steps that `X(...)` reaches. A property assumes them only as
    /// far as it reads ahead itself, so that a run which the constraints are about to end
    /// still counts.
    pub future_constraints: Vec<Term>,
    /// Whether some constraint may be nil.
    pub has_nil_constraint: bool,
}

#[derive(Clone, Debug)]
pub struct Property {
    pub name: String,
    pub kind: PropertyKind,
    pub place: Place,
    /// Whether a user's obligation is nil, which breaks it.
    pub nil: Term,
    /// A user's obligation by its value alone, which a nil does not break.
    pub nil_aside: Option<Term>,
    /// How many later steps it reads, which its trace should then show.
    pub lookahead: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PropertyKind {
    User,
    /// A place in the text makes no obligation, constraint or output nil; or a memory stays in its
    /// range.
    Sanity,
    /// Nobody claims it, and it is not to be shown, but the others are easier to prove if it holds.
    Lemma,
}

#[derive(Clone, Debug)]
pub struct Stream {
    /// Such as `A::x`.
    pub path: String,
    pub place: Place,
    pub role: Role,
    pub is_output: bool,
    /// All of them in order or, of a stream that is too large or was not asked for, those that the
    /// system holds.
    pub leaves: Vec<Leaf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Declared as an input, or free for want of a definition.
    Input,
    Memory,
    Defined,
}

/// A scalar component of a stream.
#[derive(Clone, Debug)]
pub struct Leaf {
    /// Such as `[0, 1].speed` or `(red)`.
    pub suffix: String,
    /// The indices, arguments and field positions of the suffix, as constants.
    pub indices: Vec<Term>,
    /// It means nothing where `nil` holds. A value of an enumeration or a sort is its number.
    pub value: Term,
    pub nil: Term,
    pub values: Values,
    /// The variables of the system through which a run chooses this leaf.
    pub slots: Vec<Slot>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Values {
    Bool,
    Int(Option<Arc<prover::Bounds>>),
    /// The names by number, and the numbers that the leaf's type has.
    Named {
        names: Arc<[SmolStr]>,
        codes: Arc<[u32]>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    /// At each step, this input is the leaf's value `ahead` steps later.
    Input { index: usize, ahead: usize },
    /// At step 0, this memory is the leaf's value at step `step`.
    Memory { index: usize, step: usize },
}
