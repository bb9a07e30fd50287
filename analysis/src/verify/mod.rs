//! Model checking, and what its verdicts on HLL mean for the B that the HLL came from.

mod b_model;
mod b_verdicts;
mod checking;
mod enabled;
mod masked;
mod selection;
pub mod trace;
mod vacuity;

pub use b_model::{BModel, EquivalenceTarget, ModelDefinition, translated};
pub use checking::{Answer, Gap, HllModel, SourceModel, Verdict, Verification, flatten};
pub use selection::{configured_root, model_files, requirements, root_of, verify_file};
