//! The owned, untyped tree of a B component, with its definitions expanded. It is lowered from the
//! green tree.
//!
//! It holds no text offset. A [`Span`] counts expanded tokens from the start of its item (the
//! header, a clause or an operation), so an edit to a comment or to another item leaves an item
//! equal to what it was. [`super::SourceMap`] turns an item and a span back into a place.
//!
//! An `Error` node stands where the parser has already reported a fault: say nothing more about it.

use std::sync::Arc;

use smol_str::SmolStr;

pub use super::operator::{BinaryOp, Binder, Builtin, Constant};

/// Expanded tokens `start..end`, trivia aside, counted from the first token of the item.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn cover(self, other: Span) -> Span {
        Span { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    /// The first token alone: the keyword of a clause or of a substitution.
    pub fn first(self) -> Span {
        Span { start: self.start, end: self.end.min(self.start + 1) }
    }

    pub fn contains(self, token: u32) -> bool {
        self.start <= token && token < self.end
    }
}

/// What spans are relative to. The numbers index [`Component::clauses`] and
/// [`Component::operations`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum ItemId {
    Header,
    Clause(u32),
    Operation(u32),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Component {
    pub header: Arc<Header>,
    /// In text order. The parser checks neither repeats nor which kind of component takes which.
    pub clauses: Vec<Arc<Clause>>,
    /// Those of OPERATIONS, EVENTS and LOCAL_OPERATIONS, in text order.
    pub operations: Vec<Arc<Operation>>,
}

/// A name as written, prefixes included (`a.b.x`). Empty where the parser found none.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    pub text: SmolStr,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Header {
    pub kind: ComponentKind,
    pub name: Name,
    pub parameters: Vec<Name>,
    pub span: Span,
}

/// An Event-B refinement is a `Refinement` whose chain ends in a `System`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum ComponentKind {
    Machine,
    Refinement,
    Implementation,
    System,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Clause {
    pub kind: ClauseKind,
    pub body: ClauseBody,
    /// From the keyword on; the keyword alone when the body is [`ClauseBody::Elsewhere`].
    pub span: Span,
    /// A syntax error was reported in it, so parts may be missing.
    pub has_errors: bool,
}

/// Synonyms are merged: CONSTANTS is `ConcreteConstants` and VARIABLES is `AbstractVariables`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum ClauseKind {
    Constraints,
    Refines,
    Sees,
    Refsees,
    Includes,
    Extends,
    Imports,
    Uses,
    Promotes,
    Definitions,
    Sets,
    Freetypes,
    ConcreteConstants,
    AbstractConstants,
    Properties,
    Values,
    ConcreteVariables,
    AbstractVariables,
    Invariant,
    Assertions,
    Variant,
    Initialisation,
    Operations,
    LocalOperations,
    Events,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ClauseBody {
    /// REFINES, SEES, REFSEES, INCLUDES, EXTENDS, IMPORTS, USES. Any may carry arguments here.
    References(Vec<Reference>),
    /// PROMOTES, constants, variables.
    Names(Vec<Name>),
    Sets(Vec<SetDeclaration>),
    Freetypes(Vec<Freetype>),
    /// CONSTRAINTS, PROPERTIES, INVARIANT, VARIANT.
    Formula(Formula),
    /// ASSERTIONS.
    Formulas(Vec<Formula>),
    Values(Vec<Valuation>),
    /// INITIALISATION.
    Substitution(Substitution),
    /// DEFINITIONS, and the clauses whose content is in [`Component::operations`].
    Elsewhere,
}

/// `prefix.Machine(arguments)`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Reference {
    pub name: Name,
    pub arguments: Vec<Formula>,
    /// The path of ProB's `/*@file "path" */`.
    pub file: Option<SmolStr>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SetDeclaration {
    pub name: Name,
    /// `None` for a deferred set.
    pub elements: Option<Vec<Name>>,
    pub span: Span,
}

/// ProB's `List(T) = nil, cons(T * List(T))`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Freetype {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub constructors: Vec<(Name, Option<Formula>)>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Valuation {
    pub name: Name,
    pub value: Formula,
    pub span: Span,
}

/// `outputs <-- name(inputs) ref refines = body`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Operation {
    /// `Operations`, `LocalOperations` or `Events`.
    pub clause: ClauseKind,
    pub outputs: Vec<Name>,
    pub name: Name,
    pub inputs: Vec<Name>,
    pub refines: Vec<Name>,
    pub body: Substitution,
    pub span: Span,
    /// A syntax error was reported in it, so parts may be missing.
    pub has_errors: bool,
}

/// A predicate or an expression: the parser does not tell them apart.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Formula {
    pub kind: FormulaKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum FormulaKind {
    /// Missing or unreadable.
    Error,
    Name(SmolStr),
    /// `x$0`, without the suffix.
    Before(SmolStr),
    /// Decimal digits of any length, without a sign; hexadecimal and binary are converted.
    Integer(SmolStr),
    /// As written: `1.5`, or ProB's `1.5e-3`.
    Real(SmolStr),
    /// Without quotes, escapes resolved.
    String(SmolStr),
    Constant(Constant),
    /// Written brackets. A ProB definition call keeps its shape without one.
    Paren(Box<Formula>),
    /// `a & b & c`: two or more.
    And(Vec<Formula>),
    /// `a or b or c`: two or more.
    Or(Vec<Formula>),
    Not(Box<Formula>),
    /// `a, b, c`: two or more, meaning `(a |-> b) |-> c`.
    Tuple(Vec<Formula>),
    Binary(BinaryOp, Box<Formula>, Box<Formula>),
    /// `-a`.
    Negate(Box<Formula>),
    /// `r~`.
    Inverse(Box<Formula>),
    /// `card(S)`. The parser has checked the count against [`Builtin::arity`].
    Builtin(Builtin, Vec<Formula>),
    /// `f(a, b)`: one or more arguments.
    Apply(Box<Formula>, Vec<Formula>),
    /// `r[S]`.
    Image(Box<Formula>, Box<Formula>),
    /// `r'label`.
    Field(Box<Formula>, Name),
    /// `{a, b}`; `{}` has no element.
    Set(Vec<Formula>),
    /// `[a, b]`; `[]` and `<>` have no element.
    Sequence(Vec<Formula>),
    /// `rec(a: 1, b: 2)`, `rec(1, 2)`.
    Record(Vec<Field>),
    /// `struct(a: NAT)`: every field has a label.
    Struct(Vec<Field>),
    Quantified(Box<Quantified>),
    /// ProB's `IF p THEN a ELSIF q THEN b ELSE c END`.
    If {
        branches: Vec<(Formula, Formula)>,
        otherwise: Box<Formula>,
    },
    /// ProB's `LET x BE x = e IN body END`.
    Let {
        names: Vec<Name>,
        predicate: Box<Formula>,
        body: Box<Formula>,
    },
    /// ProB's `[S] P`.
    Establishes(Box<Substitution>, Box<Formula>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub label: Option<Name>,
    pub value: Formula,
}

/// `!x.(predicate)`, `{x | predicate}`, `%x.(predicate | body)`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Quantified {
    pub binder: Binder,
    pub names: Vec<Name>,
    /// Without the binder's own brackets. For `!`, the parser does not insist on an implication.
    pub predicate: Formula,
    /// Present for `%`, SIGMA, PI, UNION, INTER and ProB's `{x . P | E}`.
    pub body: Option<Formula>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Substitution {
    pub kind: SubstitutionKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum SubstitutionKind {
    /// Missing or unreadable.
    Error,
    Skip,
    /// `BEGIN S END`.
    Block(Box<Substitution>),
    /// `x, f(i), r'a := E, F, G`. A target is a `Name` under any number of `Apply` and `Field`.
    /// The counts may differ (`x := 1, 2`): that is for the type checker to judge.
    Assign {
        targets: Vec<Formula>,
        values: Vec<Formula>,
    },
    /// `x, y :: S`.
    BecomesMember {
        targets: Vec<Name>,
        set: Formula,
    },
    /// `x, y :(P)`.
    BecomesSuch {
        targets: Vec<Name>,
        predicate: Formula,
    },
    /// `outputs <-- name(arguments)`. Outputs have the shape of assignment targets.
    Call {
        outputs: Vec<Formula>,
        name: Name,
        arguments: Vec<Formula>,
    },
    /// `S ; T ; U`: two or more.
    Sequence(Vec<Substitution>),
    /// `S || T || U`: two or more.
    Parallel(Vec<Substitution>),
    Precondition(Box<Branch>),
    Assert(Box<Branch>),
    Witness(Box<Branch>),
    Choice(Vec<Substitution>),
    /// The IF branch, then each ELSIF.
    If {
        branches: Vec<Branch>,
        otherwise: Option<Box<Substitution>>,
    },
    /// The SELECT branch, then each WHEN.
    Select {
        branches: Vec<Branch>,
        otherwise: Option<Box<Substitution>>,
    },
    Case {
        selector: Formula,
        arms: Vec<CaseArm>,
        otherwise: Option<Box<Substitution>>,
    },
    Any {
        names: Vec<Name>,
        predicate: Formula,
        body: Box<Substitution>,
    },
    Let {
        names: Vec<Name>,
        predicate: Formula,
        body: Box<Substitution>,
    },
    Var {
        names: Vec<Name>,
        body: Box<Substitution>,
    },
    While(Box<Loop>),
}

/// `condition THEN body`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Branch {
    pub condition: Formula,
    pub body: Substitution,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CaseArm {
    pub labels: Vec<Formula>,
    pub body: Substitution,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Loop {
    pub condition: Formula,
    pub body: Substitution,
    pub invariant: Formula,
    pub variant: Formula,
}

impl Formula {
    /// The formula inside any written brackets.
    pub fn unbracketed(&self) -> &Formula {
        let mut formula = self;
        while let FormulaKind::Paren(inner) = &formula.kind {
            formula = inner;
        }
        formula
    }
}

impl ClauseKind {
    pub fn holds_operations(self) -> bool {
        matches!(self, Self::Operations | Self::LocalOperations | Self::Events)
    }

    pub fn keyword(self) -> &'static str {
        match self {
            Self::Constraints => "CONSTRAINTS",
            Self::Refines => "REFINES",
            Self::Sees => "SEES",
            Self::Refsees => "REFSEES",
            Self::Includes => "INCLUDES",
            Self::Extends => "EXTENDS",
            Self::Imports => "IMPORTS",
            Self::Uses => "USES",
            Self::Promotes => "PROMOTES",
            Self::Definitions => "DEFINITIONS",
            Self::Sets => "SETS",
            Self::Freetypes => "FREETYPES",
            Self::ConcreteConstants => "CONCRETE_CONSTANTS",
            Self::AbstractConstants => "ABSTRACT_CONSTANTS",
            Self::Properties => "PROPERTIES",
            Self::Values => "VALUES",
            Self::ConcreteVariables => "CONCRETE_VARIABLES",
            Self::AbstractVariables => "ABSTRACT_VARIABLES",
            Self::Invariant => "INVARIANT",
            Self::Assertions => "ASSERTIONS",
            Self::Variant => "VARIANT",
            Self::Initialisation => "INITIALISATION",
            Self::Operations => "OPERATIONS",
            Self::LocalOperations => "LOCAL_OPERATIONS",
            Self::Events => "EVENTS",
        }
    }
}
