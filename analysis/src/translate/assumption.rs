//! What a verdict on a translation rests on, beyond the B itself.

use std::fmt;

use smol_str::SmolStr;

/// Its text is one sentence.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Assumption {
    /// A machine has several implementations, of which the first is translated.
    ChosenImplementation { machine: SmolStr, implementation: SmolStr },
    /// An instance is only seen, so its variables are inputs.
    Environment { instance: String },
    /// An instance runs its specification in place of code.
    Specification { instance: String },
    /// Only these operations of the root run.
    OnlyOperations(Vec<String>),
    /// The size of a deferred set or set parameter that nothing values.
    SetSize { set: SmolStr, size: u32 },
    /// The integers that are kept as the indices of a set or function over too many.
    IndexRange { datum: SmolStr, low: i128, high: i128 },
    /// The range that stands for all integers.
    IntegerRange { low: i128, high: i128 },
    /// See [`super::Options::wide`].
    WideVariables,
    /// The PROPERTIES of an implemented component can be met.
    SatisfiableProperties { component: SmolStr },
    /// The PROPERTIES of large constants that no code reads are dropped.
    UnreadConstants,
    /// A loop is replaced by its invariant.
    LoopInvariant(LoopPlace),
    /// Two implementations that are compared have one environment.
    SameEnvironment,
    /// An implementation and the HLL design that it is compared with have the same inputs.
    SameInputs,
}

/// Where a loop stands. Its text is like "line 7 of `Main_i`".
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LoopPlace {
    pub component: SmolStr,
    /// From one.
    pub line: u32,
}

impl fmt::Display for Assumption {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        use Assumption::*;
        match self {
            ChosenImplementation { machine, implementation } => write!(
                f,
                "`{machine}` has several implementations, and `{implementation}` is the one \
                 translated."
            ),
            Environment { instance } => write!(
                f,
                "`{instance}` is seen and not imported: at each cycle its variables take any \
                 values that its invariant allows."
            ),
            Specification { instance } => {
                write!(f, "`{instance}` is translated from its specification.")
            }
            OnlyOperations(names) => write!(f, "No operation runs but `{}`.", names.join("`, `")),
            SetSize { set, size } => {
                write!(f, "`{set}` has size {size}: its members are 1..{size}.")
            }
            IndexRange { datum, low, high } => {
                write!(f, "`{datum}` is a set or function over no integers but {low}..{high}.")
            }
            IntegerRange { low, high } => write!(
                f,
                "An integer whose type has no bound lies within {low}..{high}, which is wider \
                 than MININT..MAXINT."
            ),
            WideVariables => {
                write!(f, "A variable that leaves its declared range stays within MININT..MAXINT.")
            }
            SatisfiableProperties { component } => write!(
                f,
                "The PROPERTIES of `{component}` have a solution for its constants without \
                 VALUES, which `balise prove` checks."
            ),
            UnreadConstants => write!(
                f,
                "PROPERTIES are not assumed of constants that no code reads and that HLL cannot \
                 hold."
            ),
            LoopInvariant(place) => write!(f, "The loop at {place} is replaced by its invariant."),
            SameEnvironment => write!(
                f,
                "Both receive the same operation and inputs, among those that both preconditions \
                 allow, and the same answers from machines without code."
            ),
            SameInputs => write!(
                f,
                "Both receive the same inputs, among those that the B's precondition and the \
                 design's types and constraints all allow."
            ),
        }
    }
}

impl fmt::Display for LoopPlace {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "line {} of `{}`", self.line, self.component)
    }
}
