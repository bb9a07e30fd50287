//! The visibility tables of the language manual: what each clause may do with a datum or an
//! operation, by its origin.

use crate::b::ir::{ComponentKind, LinkKind, SymbolKind};

/// How a name reaches a component.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// Declared here, or passed down the refinement chain.
    Own,
    /// An abstract datum of the abstraction that this level does not keep.
    Vanishing,
    Link(LinkKind),
}

/// The place of a use: a column of the tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Constraints,
    Arguments,
    Properties,
    Values,
    Invariant,
    Code,
    /// ASSERT and WITNESS predicates, loop invariants and variants.
    Annotation,
    LocalSpecification,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    Hidden,
    /// For an operation: it may be called if it changes no variable.
    Read,
    Write,
}

/// A row for each of: parameters; sets and concrete constants; abstract constants; concrete
/// variables; abstract variables; operations. In a row, a letter for each [`Column`].
type Rows = [&'static [u8; 8]; 6];

#[rustfmt::skip]
fn rows(origin: Origin, user: ComponentKind) -> Rows {
    use ComponentKind::Implementation;
    use LinkKind::*;
    match (origin, user) {
        //   parameters   sets         constants    concrete     abstract     operations
        (Origin::Own, Implementation) =>
            [b"-r--rrrr", b"-rrrrrrr", b"-rr-rrrr", b"----rwrw", b"----rwrw", b"--------"],
        (Origin::Own, _) =>
            [b"rr--rrrr", b"-rrrrrrr", b"-rr-rrrr", b"----rwrw", b"----rwrw", b"--------"],
        (Origin::Vanishing, _) =>
            [b"--------", b"--------", b"--r-r-rr", b"--------", b"----r-rr", b"--------"],
        (Origin::Link(Sees), Implementation) =>
            [b"--------", b"-rrrrrrr", b"--r-r-rr", b"-----rrr", b"------rr", b"-----r-r"],
        (Origin::Link(Sees), _) =>
            [b"--------", b"-rrrrrrr", b"-rr-rrrr", b"-----rrr", b"-----rrr", b"-----r-r"],
        (Origin::Link(Includes), _) =>
            [b"--------", b"--rrrrrr", b"--r-rrrr", b"----rrrr", b"----rrrr", b"-----w-w"],
        (Origin::Link(Imports), _) =>
            [b"--------", b"--rrrrrr", b"--r-r-rr", b"----rrrw", b"----r-rw", b"-----w-w"],
        (Origin::Link(Uses), _) =>
            [b"----rrrr", b"--r-rrrr", b"--r-rrrr", b"----rrrr", b"----rrrr", b"--------"],
        (Origin::Link(RefSees), _) =>
            [b"--------", b"--r-rrrr", b"--r-rrrr", b"-----rrr", b"-----rrr", b"--------"],
    }
}

pub fn to_datum(origin: Origin, kind: SymbolKind, column: Column, user: ComponentKind) -> Access {
    let row = match kind {
        SymbolKind::SetParameter | SymbolKind::ScalarParameter => 0,
        SymbolKind::DeferredSet | SymbolKind::EnumeratedSet | SymbolKind::Element(_) => 1,
        SymbolKind::Constant { concrete } => 1 + usize::from(!concrete),
        SymbolKind::Variable { concrete } => 3 + usize::from(!concrete),
        SymbolKind::Input | SymbolKind::Bound => return Access::Read,
        SymbolKind::Output | SymbolKind::Local => return Access::Write,
    };
    access(rows(origin, user)[row], column)
}

pub fn to_operation(origin: Origin, column: Column) -> Access {
    // The row is the same for every kind of component.
    access(rows(origin, ComponentKind::Machine)[5], column)
}

fn access(row: &[u8; 8], column: Column) -> Access {
    match row[column as usize] {
        b'r' => Access::Read,
        b'w' => Access::Write,
        _ => Access::Hidden,
    }
}

impl Column {
    pub fn describe(self) -> &'static str {
        match self {
            Column::Constraints => "CONSTRAINTS",
            Column::Arguments => "the arguments of an instance",
            Column::Properties => "PROPERTIES",
            Column::Values => "VALUES",
            Column::Invariant => "INVARIANT or ASSERTIONS",
            Column::Code => "the code of this component",
            Column::Annotation => "an assertion or a loop annotation",
            Column::LocalSpecification => "LOCAL_OPERATIONS",
        }
    }
}

impl Origin {
    /// What follows "a variable".
    pub fn describe(self) -> &'static str {
        match self {
            Origin::Own => "",
            Origin::Vanishing => " of the abstraction",
            Origin::Link(LinkKind::Sees) => " of a seen machine",
            Origin::Link(LinkKind::Includes) => " of an included machine",
            Origin::Link(LinkKind::Imports) => " of an imported machine",
            Origin::Link(LinkKind::Uses) => " of a used machine",
            Origin::Link(LinkKind::RefSees) => " of a component under REFSEES",
        }
    }
}

impl SymbolKind {
    /// The kind in words, with its article.
    pub fn describe(self) -> &'static str {
        match self {
            SymbolKind::SetParameter => "a set parameter",
            SymbolKind::ScalarParameter => "a parameter",
            SymbolKind::DeferredSet => "a deferred set",
            SymbolKind::EnumeratedSet => "an enumerated set",
            SymbolKind::Element(_) => "an enumerated element",
            SymbolKind::Constant { concrete: true } => "a concrete constant",
            SymbolKind::Constant { concrete: false } => "an abstract constant",
            SymbolKind::Variable { concrete: true } => "a concrete variable",
            SymbolKind::Variable { concrete: false } => "an abstract variable",
            SymbolKind::Input => "an input",
            SymbolKind::Output => "an output",
            SymbolKind::Local => "a local variable",
            SymbolKind::Bound => "a bound variable",
        }
    }

    pub fn is_variable(self) -> bool {
        matches!(self, SymbolKind::Variable { .. })
    }

    pub fn is_parameter(self) -> bool {
        matches!(self, SymbolKind::SetParameter | SymbolKind::ScalarParameter)
    }

    /// Whether a refinement loses the datum unless it declares it again.
    pub(super) fn is_abstract(self) -> bool {
        matches!(
            self,
            SymbolKind::Constant { concrete: false } | SymbolKind::Variable { concrete: false }
        )
    }
}
