//! The typed intermediate form of B: names resolved, overloads chosen, definitions expanded, and no
//! text offsets.
//!
//! `check` produces it, through these queries:
//! - `check::component(db, file) -> Option<&Component>`: everything but the operations' bodies;
//! - `check::operation(db, file, name) -> Option<&Operation>`: one entry of OPERATIONS or EVENTS;
//! - `check::local_specification(db, file, name) -> Option<&Operation>`: one entry of
//!   LOCAL_OPERATIONS;
//! - `check::initialisation(db, file) -> Option<&Operation>`;
//! - `project::locate(db, span) -> Location`;
//! - `project::refinements(db, file) -> &[SourceFile]`: the components that refine this one
//!   directly.
//!
//! A component's form does not depend on who links to it: prefixes and arguments are applied by its
//! readers.

use std::sync::Arc;

use prover::{Binder, Op, Sort};
use smol_str::SmolStr;

use crate::Method;
use crate::SourceFile;
pub use crate::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ComponentKind {
    Machine,
    Refinement,
    Implementation,
    System,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Component {
    pub file: SourceFile,
    pub name: SmolStr,
    pub kind: ComponentKind,
    /// The name in the header.
    pub span: Span,
    /// That of the machine or system at the top of the refinement chain.
    pub method: Method,
    /// Whether this part, or that of a component that it links to, has an error. Nothing may then
    /// be proved of it.
    pub has_errors: bool,
    /// The machine's symbols, all down the refinement chain.
    pub parameters: Vec<Arc<Symbol>>,
    pub refines: Option<SourceFile>,
    /// In text order. They form no cycle, those of REFSEES aside.
    pub links: Vec<Link>,
    /// These three hold what this component declares itself.
    pub sets: Vec<SetDeclaration>,
    pub constants: Vec<Arc<Symbol>>,
    pub variables: Vec<Arc<Symbol>>,
    /// Concrete variables of the abstractions, which pass down undeclared and keep their symbol.
    pub inherited_variables: Vec<Reference>,
    /// The pairs of data that are one datum because they have one name.
    pub homonyms: Vec<Homonym>,
    /// Each of these lists holds the top-level conjuncts of its clause, in order.
    pub constraints: Vec<Formula>,
    pub properties: Vec<Formula>,
    pub invariant: Vec<Formula>,
    pub assertions: Vec<Formula>,
    pub values: Vec<Valuation>,
    /// Deferred sets that VALUES turns into another sort. This component's form already has the
    /// new sort; those of its abstractions have the old one.
    pub retyped_sets: Vec<(SmolStr, Sort)>,
    pub variant: Option<Formula>,
    /// The names under OPERATIONS or EVENTS, in order, with those of implemented local operations.
    pub operations: Vec<SmolStr>,
    pub local_operations: Vec<SmolStr>,
    /// Operations offered through PROMOTES or EXTENDS, under their names here.
    pub promoted: Vec<(SmolStr, Callee)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    pub kind: LinkKind,
    /// The instance's prefix with its dots, such as `left.`; empty without one.
    pub prefix: SmolStr,
    pub machine: SourceFile,
    pub arguments: Vec<Formula>,
    pub span: Span,
}

/// EXTENDS is `Includes`, or `Imports` in an implementation, with every operation promoted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LinkKind {
    Sees,
    Includes,
    Imports,
    Uses,
    RefSees,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SetDeclaration {
    pub symbol: Arc<Symbol>,
    /// Empty for a deferred set.
    pub elements: Vec<Arc<Symbol>>,
}

/// A declared name. Its `declaration` identifies it, and gives the component that owns it.
///
/// Sorts name their sets by the bare name, so two sets of one name that never meet in a scope share
/// a sort. A reader that gathers formulas from several scopes must keep such sets apart.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Symbol {
    pub name: SmolStr,
    pub kind: SymbolKind,
    /// Arbitrary where the item that should type it has errors.
    pub sort: Sort,
    pub declaration: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SymbolKind {
    /// Its members have the sort `Deferred(name)`, which stands for the argument's sort in an
    /// instance.
    SetParameter,
    ScalarParameter,
    DeferredSet,
    EnumeratedSet,
    /// With its index in the enumeration.
    Element(u32),
    Constant {
        concrete: bool,
    },
    Variable {
        concrete: bool,
    },
    Input,
    Output,
    /// Of VAR.
    Local,
    /// Of ANY, LET or a binder.
    Bound,
}

/// A symbol as seen from a component. `sort` in the enclosing formula is its sort in that instance.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Reference {
    /// The prefixes, with their dots, of the instances that lead from the component to the
    /// symbol's owner. Empty for sets and constants, which all instances share.
    pub prefix: SmolStr,
    pub symbol: Arc<Symbol>,
}

/// A name that both sides have resolves to `concrete`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Homonym {
    /// The abstraction's datum, or the implementation's own where an import implements it.
    pub abstracted: Reference,
    /// Declared again here, or in a machine that this component includes, imports or sees.
    pub concrete: Reference,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Valuation {
    pub target: Reference,
    pub value: Formula,
    pub span: Span,
}

/// A predicate or an expression. `bool(P)` is `P`, and `P <=> Q` is `Equal`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Formula {
    pub kind: FormulaKind,
    pub sort: Sort,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FormulaKind {
    Name(Reference),
    /// `x$0`.
    Before(Reference),
    /// MAXINT and its kin, which depend on the settings.
    Bound(Bound),
    /// `/=` and `/:` are `Not` of their opposites, `succ(x)` is an `Add`, `f(a, b)` applies `f` to
    /// a `Pair`, and tree operators are `Opaque`.
    Apply(Op, Vec<Formula>),
    /// `a > b` or `a >= b`, kept as written.
    Greater {
        or_equal: bool,
        operands: Box<[Formula; 2]>,
    },
    Bind {
        binder: Binder,
        variables: Vec<Arc<Symbol>>,
        predicate: Box<Formula>,
        body: Option<Box<Formula>>,
    },
    /// Only in an item that has errors.
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bound {
    MaxInt,
    MinInt,
    Int,
    Nat,
    Nat1,
}

/// An operation, an event, a local operation's specification, or the initialisation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Operation {
    pub name: SmolStr,
    /// The name in the header, or the keyword INITIALISATION.
    pub span: Span,
    /// Each level of a refinement chain has symbols of its own for these; they correspond by
    /// position.
    pub inputs: Vec<Arc<Symbol>>,
    pub outputs: Vec<Arc<Symbol>>,
    /// The abstract events named after `ref`.
    pub refines: Vec<SmolStr>,
    /// With the PRE that opens it, if any.
    pub body: Substitution,
    pub has_errors: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Substitution {
    pub kind: SubstitutionKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SubstitutionKind {
    Skip,
    /// `x, y := E, F`, all at once.
    Assign(Vec<(Target, Formula)>),
    /// `x, y :: S`.
    BecomesElement {
        targets: Vec<Target>,
        set: Formula,
    },
    /// `x, y :(P)`: in `P`, `Name` is a target's new value and `Before` its old one.
    BecomesSuchThat {
        targets: Vec<Target>,
        predicate: Formula,
    },
    Sequence(Vec<Substitution>),
    Parallel(Vec<Substitution>),
    Precondition {
        condition: Formula,
        body: Box<Substitution>,
    },
    Assert {
        condition: Formula,
        body: Box<Substitution>,
    },
    /// One branch for IF and one for each ELSIF.
    If {
        branches: Vec<(Formula, Substitution)>,
        otherwise: Option<Box<Substitution>>,
    },
    Select {
        branches: Vec<(Formula, Substitution)>,
        otherwise: Option<Box<Substitution>>,
    },
    Case {
        selector: Formula,
        branches: Vec<(Vec<Formula>, Substitution)>,
        otherwise: Option<Box<Substitution>>,
    },
    Choice(Vec<Substitution>),
    /// ANY, and LET with its equalities as the predicate.
    Any {
        variables: Vec<Arc<Symbol>>,
        predicate: Formula,
        body: Box<Substitution>,
    },
    Var {
        variables: Vec<Arc<Symbol>>,
        body: Box<Substitution>,
    },
    While(Box<Loop>),
    Call {
        callee: Callee,
        arguments: Vec<Formula>,
        results: Vec<Target>,
    },
    /// Event-B. The predicate names the abstract event's ANY variables by their own symbols.
    Witness {
        predicate: Formula,
        body: Box<Substitution>,
    },
    /// Only in an item that has errors.
    Error,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Loop {
    pub condition: Formula,
    pub body: Substitution,
    pub invariant: Formula,
    pub variant: Formula,
}

/// What is written: a variable, or a part of one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    pub variable: Reference,
    /// The sort of the whole variable here.
    pub sort: Sort,
    /// The variable's name.
    pub span: Span,
    /// From the variable inward.
    pub path: Vec<Selector>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Selector {
    /// `f(i, j)` has one index, a `Pair`.
    Index(Formula),
    Field(u32),
}

/// An operation as the caller names it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Callee {
    /// The index in the calling component's `links`; `None` for a local operation.
    pub link: Option<usize>,
    /// The name in the linked machine, without the link's prefix. That machine defines it or has
    /// it in `promoted`.
    pub name: SmolStr,
    pub span: Span,
}
