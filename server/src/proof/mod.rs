//! What the command line and the language server share to prove: the choice of a solver and the
//! cache on disk. `batch` spreads the goals of a command over the threads.

pub mod batch;
mod cache;

use analysis::prover::SolverChoice;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::cache::disk_cache;

/// The SMT solver to use beside the embedded engines. `auto` takes those that are found, and
/// `builtin` takes none.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Deserialize, Serialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum SolverSetting {
    Auto,
    Builtin,
    Z3,
    Cvc5,
}

impl From<SolverSetting> for SolverChoice {
    fn from(setting: SolverSetting) -> SolverChoice {
        match setting {
            SolverSetting::Auto => SolverChoice::Auto,
            SolverSetting::Builtin => SolverChoice::Builtin,
            SolverSetting::Z3 => SolverChoice::Z3,
            SolverSetting::Cvc5 => SolverChoice::Cvc5,
        }
    }
}
