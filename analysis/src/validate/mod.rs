//! Two readings of B0 that share no logic with the translator, to check it against.
//!
//! - `interpreter` runs code on concrete values, and [`compare`] runs it beside a simulation of the
//!   HLL.
//! - `symbolic` runs code on terms. From those, `goals` states that the HLL computes the same, and
//!   [`validate`] proves the goals: as circuits in `miter` if it can, or else with the prover.
//!
//! Both find what a name stands for in their own `instance_tree`. Of the translator they use only
//! its results: the claims, and the trace map that says which streams hold which data. Keep it so,
//! since a fault in shared code would be the same on both sides, and would never show.

mod compare;
mod goals;
mod instance_tree;
mod interpreter;
mod miter;
mod obstacle;
mod symbolic;
mod validation;

pub(crate) use compare::compare;
pub use compare::{Comparison, Difference, DifferentValues, Incomparable};
pub use goals::Statement;
pub(crate) use instance_tree::InstanceTree;
pub use interpreter::{Fault, Unsupported};
pub use obstacle::Obstacle;
pub use validation::{
    DecidedGoal, GoalVerdict, Undecided, Validation, ValidationOptions, validate,
};
