//! What the provers say of a goal, and the words for why they could not decide it.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use crate::finite::NoCounterexample;
use crate::smt::{SolverFailure, SolverKind};
use crate::{Value, Variable};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Verdict {
    Proved { engine: ProofEngine },
    Refuted { engine: ProofEngine, counterexample: Counterexample },
    Unknown { reason: UnknownReason },
}

/// What decided a goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ProofEngine {
    /// The simplifier, the embedded prover or the search for counterexamples.
    Builtin,
    Z3,
    Cvc5,
}

/// Values that the evaluator has confirmed against a goal.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counterexample {
    /// A variable that a hypothesis defines as an infinite or huge set is left out.
    pub values: Vec<(Variable, Value)>,
    /// Total functions too large to list: `values` has only their exceptions, and this is their
    /// value elsewhere.
    pub defaults: Vec<(Variable, Value)>,
    /// The size taken for each deferred or carrier set.
    pub sizes: Vec<(SmolStr, u32)>,
}

/// Why a goal is neither proved nor refuted. Reports show its `Display`; its serialised form is for
/// the proof cache alone.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum UnknownReason {
    Cancelled,
    NoProof(FailedSearch),
    /// An engine panicked with this message.
    Panic(String),
    /// The front end could not state the goal, or does not accept its verdict, for a reason that
    /// belongs to its notation. The prover never gives this one.
    FrontEnd(String),
}

/// How far the engines went on a goal that they did not decide.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FailedSearch {
    /// The time that ran out. `None` if every engine gave up before that.
    pub timeout: Option<Duration>,
    pub smt_obstacle: Option<SmtObstacle>,
    pub solver_failures: Vec<SolverFailure>,
    /// How the search for a counterexample ended, if it had a turn.
    pub refutation: Option<NoCounterexample>,
}

/// What kept the SMT solvers from a goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SmtObstacle {
    NoSolver,
    TooLargeToEncode,
}

impl From<SolverKind> for ProofEngine {
    fn from(kind: SolverKind) -> ProofEngine {
        match kind {
            SolverKind::Z3 => ProofEngine::Z3,
            SolverKind::Cvc5 => ProofEngine::Cvc5,
        }
    }
}

impl fmt::Display for ProofEngine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            ProofEngine::Builtin => "builtin",
            ProofEngine::Z3 => SolverKind::Z3.name(),
            ProofEngine::Cvc5 => SolverKind::Cvc5.name(),
        })
    }
}

impl fmt::Display for UnknownReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            UnknownReason::Cancelled => write!(f, "the proof was cancelled"),
            UnknownReason::NoProof(search) => write!(f, "{search}"),
            UnknownReason::Panic(message) => write!(f, "a fault in Balise ({message})"),
            UnknownReason::FrontEnd(reason) => write!(f, "{reason}"),
        }
    }
}

impl fmt::Display for FailedSearch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "no proof was found")?;
        if let Some(timeout) = self.timeout {
            write!(f, " in {} s", timeout.as_secs_f64())?;
        }
        match self.smt_obstacle {
            Some(SmtObstacle::NoSolver) => write!(f, " without an SMT solver")?,
            Some(SmtObstacle::TooLargeToEncode) => {
                write!(f, "; the goal is too large for the SMT encoding")?;
            }
            None => {}
        }
        for failure in &self.solver_failures {
            write!(f, "; {failure}")?;
        }
        if let Some(refutation) = &self.refutation {
            write!(f, "; {refutation}")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::smt::SolverFault;

    #[test]
    fn a_failed_search_lists_what_each_engine_met() {
        let crash = SolverFault::Crashed("signal: 11".into());
        let search = FailedSearch {
            timeout: None,
            smt_obstacle: Some(SmtObstacle::TooLargeToEncode),
            solver_failures: vec![SolverFailure { solver: SolverKind::Z3, fault: crash }],
            refutation: Some(NoCounterexample::UpToMembers(12)),
        };
        assert_eq!(
            search.to_string(),
            "no proof was found; the goal is too large for the SMT encoding; \
             z3 crashed (signal: 11); no counterexample was found with sets of up to 12 members"
        );
        let search = FailedSearch {
            timeout: Some(Duration::from_millis(1500)),
            smt_obstacle: Some(SmtObstacle::NoSolver),
            ..FailedSearch::default()
        };
        assert_eq!(search.to_string(), "no proof was found in 1.5 s without an SMT solver");
    }
}
