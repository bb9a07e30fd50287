//! Why an obligation has no goal. Its verdict is then "unknown", with this as the reason.

use std::fmt::{self, Display};

use smol_str::SmolStr;

use super::formula::LoweringError;
use super::pog;
use crate::b::instances::{MAX_INSTANCES, TooManyInstances};

/// What keeps a goal from being generated. The fields are names as the B text spells them.
///
/// Most are shapes of project under which a hypothesis would have no justification.
/// `docs/soundness.md` says which hypothesis each of those protects.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NoGoal {
    // Errors that `check` reports.
    NoComponent,
    ComponentHasErrors {
        component: SmolStr,
    },
    OperationHasErrors {
        component: SmolStr,
        operation: SmolStr,
    },
    StatementHasErrors,
    /// An error of architecture, which the settings may have lowered, with its message.
    UnsafeLink {
        diagnostic: String,
    },
    UnknownVariable {
        prefix: SmolStr,
        name: SmolStr,
    },
    NoSuchOperation {
        operation: SmolStr,
    },
    NoSpecification {
        operation: SmolStr,
    },
    NoImplementation {
        operation: SmolStr,
    },
    VersionsDiffer {
        operation: SmolStr,
    },
    WrittenInParallel {
        variable: SmolStr,
    },

    // Limits.
    TooManyInstances,
    TooManyImports,
    TooManyStatements {
        limit: usize,
    },
    TooManyHypotheses,

    // Links.
    UsesNotIncluded {
        machine: SmolStr,
        misuse: Misuse,
    },
    LinkToRefinement {
        refinement: SmolStr,
    },
    LinkToOwnModule {
        component: SmolStr,
        machine: SmolStr,
    },
    AmbiguousInstance {
        component: SmolStr,
        machine: SmolStr,
    },
    InitialisationOrder {
        reader: SmolStr,
        seen: SmolStr,
    },

    // Constants and sets, which all the instances of a machine share.
    ValuedTwice {
        machine: SmolStr,
        modules: [SmolStr; 2],
    },
    ConstantsReadParameter {
        component: SmolStr,
    },
    ConstantsOfDifferentArguments {
        machine: SmolStr,
    },
    HomonymsJoined {
        name: SmolStr,
    },
    SetValuedElsewhere {
        set: SmolStr,
    },

    // Formulas and types.
    Formula(LoweringError),
    ValueOfAnotherType {
        constant: SmolStr,
    },
    AssignmentOfAnotherType {
        variable: SmolStr,
    },
    ArgumentOfAnotherType {
        operation: SmolStr,
        parameter: SmolStr,
    },

    // Operations.
    OutputWithoutRange {
        output: SmolStr,
    },
    AliasedResult {
        operation: SmolStr,
        variable: SmolStr,
    },
    LoopInAbstraction,

    // Event-B.
    NoSuchEvent {
        event: SmolStr,
    },
    ParameterOfAnotherType {
        event: SmolStr,
        parameter: SmolStr,
    },
    VariantReadsVanishedVariable,
    VariableComesBack {
        component: SmolStr,
        variable: SmolStr,
    },

    // Sub-machines.
    RefSeesOutsideSubMachines,
    NotASibling {
        member: SmolStr,
        component: SmolStr,
    },
    ConstantDeclaredTwice {
        components: [SmolStr; 2],
        constant: SmolStr,
    },
    NotNamedBack {
        member: SmolStr,
        other: SmolStr,
    },
    InitialisationReadsForeignVariable {
        variable: SmolStr,
    },

    /// A goal of a POG file that cannot be read.
    Unreadable(pog::Error),
}

/// What is done with a machine that has USES, and that may only be included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Misuse {
    Refined,
    Seen,
    Imported,
}

impl From<LoweringError> for NoGoal {
    fn from(error: LoweringError) -> NoGoal {
        NoGoal::Formula(error)
    }
}

impl From<TooManyInstances> for NoGoal {
    fn from(_: TooManyInstances) -> NoGoal {
        NoGoal::TooManyInstances
    }
}

impl Display for NoGoal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use NoGoal::*;
        match self {
            NoComponent => write!(f, "the file holds no component"),
            ComponentHasErrors { component } => {
                write!(f, "`{component}`, or a component that it refers to, has errors")
            }
            OperationHasErrors { component, operation } => {
                write!(f, "`{operation}` of `{component}` has errors")
            }
            StatementHasErrors => write!(f, "a statement has errors"),
            UnsafeLink { diagnostic } => write!(f, "{diagnostic}"),
            UnknownVariable { prefix, name } => {
                write!(f, "`{prefix}{name}` belongs to no linked machine")
            }
            NoSuchOperation { operation } => write!(f, "there is no operation `{operation}`"),
            NoSpecification { operation } => {
                write!(f, "the operation `{operation}` has no specification")
            }
            NoImplementation { operation } => write!(f, "`{operation}` has no implementation"),
            VersionsDiffer { operation } => {
                write!(f, "the versions of `{operation}` have different parameters")
            }
            WrittenInParallel { variable } => write!(f, "two branches of `||` write `{variable}`"),
            TooManyInstances => {
                write!(f, "the component reaches more than {MAX_INSTANCES} instances of machines")
            }
            TooManyImports => write!(f, "the imports lead to too many instances"),
            TooManyStatements { limit } => {
                write!(f, "with its calls expanded, the operation has more than {limit} statements")
            }
            TooManyHypotheses => write!(f, "the operation is too long: split it"),
            UsesNotIncluded { machine, misuse } => write!(
                f,
                "`{machine}` has USES and is {misuse}, so nothing keeps its invariant: include it"
            ),
            LinkToRefinement { refinement } => {
                write!(f, "`{refinement}` is a refinement: link to its machine instead")
            }
            LinkToOwnModule { component, machine } => {
                write!(f, "`{component}` names `{machine}`, whose module leads to it")
            }
            AmbiguousInstance { component, machine } => write!(
                f,
                "`{component}` names `{machine}`, and it is not clear which of its instances that \
                 means"
            ),
            InitialisationOrder { reader, seen } => {
                write!(f, "`{reader}` reads `{seen}`, which another import may not have set up yet")
            }
            ValuedTwice { machine, modules: [first, second] } => write!(
                f,
                "the constants and sets of `{machine}` are valued twice, for `{first}` and for \
                 `{second}`"
            ),
            ConstantsReadParameter { component } => write!(
                f,
                "all instances share the constants of `{component}`, so they cannot depend on a \
                 parameter"
            ),
            ConstantsOfDifferentArguments { machine } => write!(
                f,
                "two instances of `{machine}` share constants that depend on their different \
                 arguments"
            ),
            HomonymsJoined { name } => write!(
                f,
                "two linked machines each have a `{name}`, and this module makes them one"
            ),
            SetValuedElsewhere { set } => {
                write!(f, "`{set}` is valued here, but a linked machine has it from elsewhere")
            }
            ValueOfAnotherType { constant } => {
                write!(f, "the value of `{constant}` does not have its type")
            }
            AssignmentOfAnotherType { variable } => {
                write!(f, "`{variable}` is given a value of another type")
            }
            ArgumentOfAnotherType { operation, parameter } => {
                write!(f, "`{parameter}` of `{operation}` is given a value of another type")
            }
            OutputWithoutRange { output } => write!(
                f,
                "`{output}` has the type of a set parameter: write all of it first, or put \
                 `{output} : ...` in the precondition"
            ),
            AliasedResult { operation, variable } => write!(
                f,
                "`{variable}` receives a result of `{operation}`, which uses it too: receive it \
                 in a VAR"
            ),
            LoopInAbstraction => write!(f, "a loop in an abstraction cannot be refined"),
            NoSuchEvent { event } => write!(f, "there is no event `{event}`"),
            ParameterOfAnotherType { event, parameter } => write!(
                f,
                "the parameter `{parameter}` has another type in the abstract event `{event}`"
            ),
            VariantReadsVanishedVariable => {
                write!(f, "the variant reads a variable that this refinement does not keep")
            }
            VariableComesBack { component, variable } => {
                write!(f, "`{variable}` of `{component}` has vanished, and cannot come back")
            }
            RefSeesOutsideSubMachines => write!(
                f,
                "REFSEES has obligations only between Event-B refinements that are not refined \
                 further"
            ),
            NotASibling { member, component } => write!(
                f,
                "`{member}` must refine the same parent as `{component}`, and include nothing"
            ),
            ConstantDeclaredTwice { components: [first, second], constant } => {
                write!(f, "`{first}` and `{second}` both declare the constant `{constant}`")
            }
            NotNamedBack { member, other } => {
                write!(f, "`{member}` must name `{other}` under REFSEES, to keep its invariant")
            }
            InitialisationReadsForeignVariable { variable } => write!(
                f,
                "the initialisation of a sub-machine reads `{variable}`, which has no value yet"
            ),
            Formula(error) => error.fmt(f),
            Unreadable(error) => error.fmt(f),
        }
    }
}

impl Display for Misuse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Misuse::Refined => "refined",
            Misuse::Seen => "seen",
            Misuse::Imported => "imported",
        })
    }
}
