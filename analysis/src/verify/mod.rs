//! Model checking and simulation, and what their results on HLL mean for the B that it came from.
//!
//! A [`SourceModel`] is an HLL model that can state its results in terms of its sources: an
//! [`HllModel`] is made of HLL files alone, and a [`BModel`] of a translated B root with any
//! requirement files. `checking` runs the model checker on either, and `simulation` runs one on
//! given or drawn inputs. `selection` finds the models of a project, and `content` says which edits
//! leave their verdicts as they are.
//!
//! The checker's answer is not always the verdict. `withdrawal` has the argument for what "valid"
//! means on B code, and the table of all that takes a verdict back. Read it first.
//!
//! Nothing here is a query, since the checker is slow and can be stopped. Call it on a thread whose
//! stack has [`prover::STACK_SIZE`] bytes.

mod b_model;
mod b_verdicts;
mod checking;
mod content;
mod counterexample;
mod enabled;
mod masked;
mod reason;
mod selection;
mod simulation;
mod source_model;
pub mod trace;
mod vacuity;
mod verdict;
mod withdrawal;

pub use b_model::{BModel, EquivalenceTarget, ModelDefinition, static_errors, translated};
pub use checking::{Flattening, flatten};
pub use reason::{Assumption, Reason};
pub use selection::{
    ProjectModel, ShowPath, configured_root, listed_models, models, models_of, requirements,
    root_of, trials,
};
pub use simulation::{Interpretation, Simulation, SimulationOptions, simulate};
pub use source_model::{HllModel, SourceModel};
pub use verdict::{Answer, Engine, Verdict, VerdictState, Verification};
