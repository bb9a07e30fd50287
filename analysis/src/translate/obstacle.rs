//! Why a piece of B has no translation.

use std::fmt;

use smol_str::SmolStr;

use crate::b::ir::Span;

pub type Fallible<T> = Result<T, Untranslatable>;

/// An obstacle, and the smallest construct that is known to hold it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Untranslatable {
    /// Boxed, since every step of the translator returns a [`Fallible`].
    pub obstacle: Box<Obstacle>,
    pub span: Option<Span>,
}

/// What cannot be translated. Its text completes the words "cannot translate".
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Obstacle {
    // The project and the options.
    NoComponent,
    TooManyInstances { limit: usize },
    ImportsItself(SmolStr),
    FaultyComponent(SmolStr),
    FaultyOperation(SmolStr),
    FaultyInitialisation,
    FaultySubstitution,
    FaultyFormula,
    IllTyped,
    NoSuchMachine(String),
    NoSuchOperation(String),

    // Types and operators that HLL lacks.
    Reals,
    HugeInteger,
    EmptyType,
    StringComparison,
    SetOfStrings,
    StoredSetOfSets,
    InfiniteIndex,
    InfiniteSequence,
    UnboundedFiniteness,
    UnboundedExtremum,
    UnboundedAggregate,
    QuantifierOverStrings,
    InfiniteQuantifier,
    OpaqueOperator(SmolStr),
    UnknownOperator,

    // Limits of size.
    OutOfFuel,
    QuantifierOverSubsets,
    LargeQuantifier,
    LargeSearch { limit: u64 },
    LargeClosure { limit: u64 },
    LargeIterate { limit: i128 },
    LargeEquation { limit: u64 },
    LargeModel { culprit: Option<Expansion>, limit: u64 },
    LargeConstant,

    // Constants and variables.
    NoValue(SmolStr),
    CircularValue(SmolStr),
    CircularType(SmolStr),
    Uninitialised(SmolStr),
    PartlyAssigned(SmolStr),
    NotGlued(SmolStr),
    Unstorable { variable: SmolStr, cause: Box<Obstacle> },
    ParameterisedConstants { machine: SmolStr },
    DifferentArguments { instance: String, one: SmolStr, other: SmolStr },
    DifferentValues { constant: SmolStr, one: SmolStr, other: SmolStr },
    AmbiguousSet { datum: SmolStr, set: SmolStr, reader: SmolStr },
    InvariantOnOtherSeenMachine,
    NeedsDefinedness,

    // Substitutions.
    NoBody(SmolStr),
    RecursiveCall(SmolStr),
    PreconditionOnOutput,
    VanishedTarget(SmolStr),
    ParallelWrites(SmolStr),
    ChoiceOfPart,
    Unchoosable { variable: SmolStr, cause: Box<Obstacle> },
    LoopTimeout,
    Cancelled,
    LoopWithoutVariant,
    UncheckedLoopInvariant,
}

/// A construct whose translation repeats other code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expansion {
    Loop,
    Call(SmolStr),
}

impl Untranslatable {
    pub fn ill_typed() -> Untranslatable {
        Obstacle::IllTyped.into()
    }

    /// Places this, unless a smaller construct already has.
    pub fn at(mut self, span: Span) -> Untranslatable {
        self.span.get_or_insert(span);
        self
    }
}

impl Obstacle {
    pub fn at(self, span: Span) -> Untranslatable {
        Untranslatable::from(self).at(span)
    }

    /// What the user can do about it.
    pub fn help(&self) -> Option<&'static str> {
        match self {
            Obstacle::LargeModel { .. } => {
                Some("`--abstract MACHINE` translates a machine from its specification instead")
            }
            Obstacle::AmbiguousSet { .. } => Some("rename one of the two sets"),
            _ => None,
        }
    }
}

impl From<Obstacle> for Untranslatable {
    fn from(obstacle: Obstacle) -> Untranslatable {
        Untranslatable { obstacle: Box::new(obstacle), span: None }
    }
}

impl fmt::Display for Untranslatable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "cannot translate {}", self.obstacle)
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        use Obstacle::*;
        match self {
            NoComponent => write!(f, "a file that holds no B component"),
            TooManyInstances { limit } => write!(f, "a project of more than {limit} instances"),
            ImportsItself(name) => write!(f, "`{name}`, which imports itself"),
            FaultyComponent(name) => {
                write!(f, "`{name}`, which has errors or links to a component that has")
            }
            FaultyOperation(name) => write!(f, "`{name}`, which has errors"),
            FaultyInitialisation => write!(f, "an initialisation that has errors"),
            FaultySubstitution => write!(f, "a substitution with errors"),
            FaultyFormula => write!(f, "a formula with errors"),
            IllTyped => write!(f, "a formula whose types disagree"),
            NoSuchMachine(name) => write!(
                f,
                "`{name}` from its specification: no machine under the root has that name"
            ),
            NoSuchOperation(name) => write!(f, "`{name}`, which is no operation of the root"),

            Reals => write!(f, "real and floating-point numbers"),
            HugeInteger => write!(f, "an integer this large"),
            EmptyType => write!(f, "a datum of an empty type"),
            StringComparison => write!(f, "a comparison of strings"),
            SetOfStrings => write!(f, "a set of strings"),
            StoredSetOfSets => write!(f, "a stored set of sets"),
            InfiniteIndex => write!(f, "a set or function over infinitely many integers"),
            InfiniteSequence => write!(f, "a sequence that may be infinite"),
            UnboundedFiniteness => write!(f, "the finiteness of an unbounded set"),
            UnboundedExtremum => write!(f, "the extremum of an unbounded set"),
            UnboundedAggregate => {
                write!(f, "a count, sum, product or extremum over an unbounded set")
            }
            QuantifierOverStrings => write!(f, "a quantifier over strings"),
            InfiniteQuantifier => write!(f, "a quantifier over infinitely many integers"),
            OpaqueOperator(name) => write!(f, "the operator `{name}`"),
            UnknownOperator => write!(f, "this operator"),

            OutOfFuel => write!(f, "a set expression this intricate"),
            QuantifierOverSubsets => write!(f, "a quantifier over the subsets of a large set"),
            LargeQuantifier => write!(f, "a quantifier over this many values"),
            LargeSearch { limit } => write!(f, "a search among more than {limit} values"),
            LargeClosure { limit } => {
                write!(f, "the closure of a relation on more than {limit} values")
            }
            LargeIterate { limit } => {
                write!(f, "`iterate` but for a constant number of times, up to {limit}")
            }
            LargeEquation { limit } => {
                write!(f, "a formula whose HLL has more than {limit} operators")
            }
            LargeModel { culprit, limit } => {
                match culprit {
                    Some(Expansion::Loop) => write!(f, "this loop")?,
                    Some(Expansion::Call(name)) => write!(f, "this call of `{name}`")?,
                    None => write!(f, "this project")?,
                }
                write!(f, ": inlined, it takes the model past {limit} operators")
            }
            LargeConstant => write!(f, "a constant that takes many streams"),

            NoValue(name) => write!(f, "`{name}`, which has no value here"),
            CircularValue(name) => write!(f, "`{name}`, whose value depends on itself"),
            CircularType(name) => write!(f, "`{name}`, whose type depends on itself"),
            Uninitialised(name) => write!(f, "`{name}` before it is initialised"),
            PartlyAssigned(name) => write!(f, "`{name}` before it is given a value as a whole"),
            NotGlued(name) => {
                write!(f, "`{name}`, an abstract variable that no equality glues to concrete ones")
            }
            Unstorable { variable, cause } => write!(f, "`{variable}`, which is {cause}"),
            ParameterisedConstants { machine } => {
                write!(f, "several instances of `{machine}`, whose constants depend on a parameter")
            }
            DifferentArguments { instance, one, other } => {
                write!(f, "`{instance}`, to which `{one}` and `{other}` give different arguments")
            }
            DifferentValues { constant, one, other } => write!(
                f,
                "`{constant}`, one constant to which `{one}` and `{other}` give different values"
            ),
            AmbiguousSet { datum, set, reader } => write!(
                f,
                "`{datum}`, whose type `{set}` is another set than `{reader}` means by that name"
            ),
            InvariantOnOtherSeenMachine => {
                write!(f, "an invariant on the variables of another seen machine")
            }
            NeedsDefinedness => write!(f, "a formula that needs it"),

            NoBody(name) => write!(f, "`{name}`, an operation without a body"),
            RecursiveCall(name) => write!(f, "a recursive call of `{name}`"),
            PreconditionOnOutput => write!(f, "a precondition on an output"),
            VanishedTarget(name) => {
                write!(f, "a change of `{name}`, which the refinement does not keep")
            }
            ParallelWrites(name) => write!(f, "two changes of `{name}` at once"),
            ChoiceOfPart => write!(f, "`:(` on a part of a variable"),
            Unchoosable { variable, cause } => {
                write!(f, "a choice of `{variable}`, which is {cause}")
            }
            Cancelled => write!(f, "this, since the translation was cancelled"),
            LoopTimeout => write!(f, "this loop in the time allowed"),
            LoopWithoutVariant => {
                write!(f, "a loop without a bound whose variant has no translation")
            }
            UncheckedLoopInvariant => {
                write!(f, "a loop by an invariant that is too large to check")
            }
        }
    }
}
