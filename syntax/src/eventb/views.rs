//! Typed views over the lossless tree of Event-B. A part that the text lacks is `None`.

pub use rowan::ast::AstNode;
use rowan::ast::support::{child, children, token};

use super::{Convergence, EventB, Kind, SyntaxKind, SyntaxNode, SyntaxToken};
use crate::lossless::{all_tokens, own_tokens};

crate::lossless::views! {
    EventB:
    File
    /// `machine M`, `context C` or `theory T(A, B)`.
    Header
    /// A keyword such as `axioms`, and all that it lists.
    Section
    /// A name, or the symbol that names an operator.
    Name
    TypeParameters
    /// A carrier set, or a type of a theory.
    TypeDeclaration
    /// `= red | green`.
    Constructors
    Operator
    /// `x: S`.
    Parameter
    /// `: S`, after the parameters of an operator.
    ResultSet
    /// `for P`.
    Condition
    /// `≙ E`.
    Definition
    Variant
    /// An axiom, an invariant, a guard, a witness or an action.
    LabelledFormula
    /// The tokens of a formula, without its quotes.
    Formula
    Event
    /// `convergent`, `anticipated` or `ordinary`.
    Status
    /// `refines a, b` or `extends a`, in the heading of an event.
    Refinement
    /// `any`, `where`, `with` or `then`, and all that it lists.
    EventPart
}

impl File {
    pub(super) fn of_root(root: SyntaxNode) -> File {
        File(root)
    }

    pub fn header(&self) -> Option<Header> {
        child(&self.0)
    }

    pub fn kind(&self) -> Option<Kind> {
        Kind::of_keyword(own_tokens(&self.header()?.0).next()?.kind())
    }

    pub fn name(&self) -> Option<Name> {
        child(&self.header()?.0)
    }

    pub fn type_parameters(&self) -> Vec<Name> {
        self.header().map_or_else(Vec::new, |header| type_parameters(&header.0))
    }

    pub fn sections(&self) -> impl Iterator<Item = Section> + use<> {
        children(&self.0)
    }

    pub fn events(&self) -> impl Iterator<Item = Event> + use<> {
        self.sections().flat_map(|section| section.events())
    }

    pub fn final_end(&self) -> Option<SyntaxToken> {
        token(&self.0, SyntaxKind::EndKeyword)
    }

    /// Every token, with the blanks and comments.
    pub fn tokens(&self) -> impl Iterator<Item = SyntaxToken> + use<> {
        all_tokens(&self.0)
    }
}

impl Section {
    /// Events and theorems need no keyword before them.
    pub fn keyword(&self) -> Option<SyntaxKind> {
        own_tokens(&self.0).next().map(|keyword| keyword.kind())
    }

    /// The components, constants or variables that it lists.
    pub fn names(&self) -> impl Iterator<Item = Name> + use<> {
        children(&self.0)
    }

    pub fn types(&self) -> impl Iterator<Item = TypeDeclaration> + use<> {
        children(&self.0)
    }

    pub fn operators(&self) -> impl Iterator<Item = Operator> + use<> {
        children(&self.0)
    }

    pub fn formulas(&self) -> impl Iterator<Item = LabelledFormula> + use<> {
        children(&self.0)
    }

    pub fn variant(&self) -> Option<Variant> {
        child(&self.0)
    }

    pub fn events(&self) -> impl Iterator<Item = Event> + use<> {
        children(&self.0)
    }
}

impl Name {
    pub fn text(&self) -> String {
        self.0.to_string()
    }
}

impl TypeDeclaration {
    pub fn name(&self) -> Option<Name> {
        child(&self.0)
    }

    pub fn parameters(&self) -> Vec<Name> {
        type_parameters(&self.0)
    }

    /// `None` unless it is an enumerated data type.
    pub fn constructors(&self) -> Option<Vec<Name>> {
        child(&self.0).map(|Constructors(list)| children(&list).collect())
    }
}

impl Operator {
    pub fn name(&self) -> Option<Name> {
        child(&self.0)
    }

    pub fn parameters(&self) -> impl Iterator<Item = Parameter> + use<> {
        children(&self.0)
    }

    pub fn is_infix(&self) -> bool {
        token(&self.0, SyntaxKind::InfixKeyword).is_some()
    }

    /// The words `associative` and `commutative`.
    pub fn laws(&self) -> impl Iterator<Item = SyntaxToken> + use<> {
        own_tokens(&self.0).filter(|word| {
            matches!(word.kind(), SyntaxKind::AssociativeKeyword | SyntaxKind::CommutativeKeyword)
        })
    }

    pub fn result(&self) -> Option<Formula> {
        child(&self.0).and_then(|ResultSet(part)| child(&part))
    }

    pub fn condition(&self) -> Option<Formula> {
        child(&self.0).and_then(|Condition(part)| child(&part))
    }

    pub fn definition(&self) -> Option<Formula> {
        child(&self.0).and_then(|Definition(part)| child(&part))
    }
}

impl Parameter {
    pub fn name(&self) -> Option<Name> {
        child(&self.0)
    }

    pub fn set(&self) -> Option<Formula> {
        child(&self.0)
    }
}

impl Variant {
    pub fn formula(&self) -> Option<Formula> {
        child(&self.0)
    }
}

impl LabelledFormula {
    pub fn label(&self) -> Option<SyntaxToken> {
        token(&self.0, SyntaxKind::Label)
    }

    pub fn formula(&self) -> Option<Formula> {
        child(&self.0)
    }

    /// Whether it is marked `theorem`, or stands under `theorems`.
    pub fn is_theorem(&self) -> bool {
        let section = self.0.parent().and_then(Section::cast);
        token(&self.0, SyntaxKind::TheoremKeyword).is_some()
            || section.and_then(|it| it.keyword()) == Some(SyntaxKind::TheoremsKeyword)
    }
}

impl Event {
    pub fn name(&self) -> Option<Name> {
        child(&self.0)
    }

    /// If several are written, the last one counts.
    pub fn convergence(&self) -> Convergence {
        let status = children(&self.0).last().and_then(|Status(it)| own_tokens(&it).next());
        match status.map(|word| word.kind()) {
            Some(SyntaxKind::ConvergentKeyword) => Convergence::Convergent,
            Some(SyntaxKind::AnticipatedKeyword) => Convergence::Anticipated,
            _ => Convergence::Ordinary,
        }
    }

    pub fn refinements(&self) -> impl Iterator<Item = Refinement> + use<> {
        children(&self.0)
    }

    pub fn parts(&self) -> impl Iterator<Item = EventPart> + use<> {
        children(&self.0)
    }
}

impl Refinement {
    /// The word `extends` or `extended`; `None` for `refines`.
    pub fn extension(&self) -> Option<SyntaxToken> {
        own_tokens(&self.0).next().filter(|word| word.kind() != SyntaxKind::RefinesKeyword)
    }

    /// The abstract events, the initialisation apart.
    pub fn names(&self) -> impl Iterator<Item = Name> + use<> {
        children(&self.0)
    }
}

impl EventPart {
    pub fn keyword(&self) -> Option<SyntaxKind> {
        own_tokens(&self.0).next().map(|keyword| keyword.kind())
    }

    pub fn names(&self) -> impl Iterator<Item = Name> + use<> {
        children(&self.0)
    }

    pub fn formulas(&self) -> impl Iterator<Item = LabelledFormula> + use<> {
        children(&self.0)
    }
}

fn type_parameters(owner: &SyntaxNode) -> Vec<Name> {
    child(owner).map_or_else(Vec::new, |TypeParameters(list)| children(&list).collect())
}
