//! The little that the parser remembers of a formula once it has read it.
//!
//! The parser builds no tree, yet a few rules depend on what came before: `f(x)` is a call or the
//! target of an assignment, and Atelier B wants brackets around some operands.

use crate::b::ast::BinaryOp;

/// A formula that has been read. The unwritten brackets of a ProB definition do not count.
#[derive(Clone, Copy)]
pub(super) struct Parsed {
    pub first_token: u32,
    pub shape: Shape,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Name,
    /// `f(x)`, where `f` is a name.
    AppliedName,
    /// Any other run of applications and fields after a name, such as `f(x)'a`.
    PartOfName,
    Binary(BinaryOp),
    Tuple(List),
    Other,
}

/// Formulas with commas between them, seen as the left of an assignment.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct List {
    /// The first token of the first that is not a name.
    pub not_variable: Option<u32>,
    /// The first token of the first that `:=` cannot assign.
    pub not_assignable: Option<u32>,
}

impl Shape {
    /// The shape of this formula followed by arguments.
    pub fn applied(self) -> Shape {
        if self == Shape::Name { Shape::AppliedName } else { self.part() }
    }

    /// The shape of a field of this formula.
    pub fn part(self) -> Shape {
        if self.is_assignable() { Shape::PartOfName } else { Shape::Other }
    }

    fn is_assignable(self) -> bool {
        matches!(self, Shape::Name | Shape::AppliedName | Shape::PartOfName)
    }
}

impl List {
    pub fn push(&mut self, formula: Parsed) {
        let first = Some(formula.first_token);
        self.extend(List {
            not_variable: first.filter(|_| formula.shape != Shape::Name),
            not_assignable: first.filter(|_| !formula.shape.is_assignable()),
        });
    }

    pub fn extend(&mut self, later: List) {
        self.not_variable = self.not_variable.or(later.not_variable);
        self.not_assignable = self.not_assignable.or(later.not_assignable);
    }
}
