//! Typed views over the lossless tree of an ASTD. A part that the text lacks is `None`.

pub use rowan::ast::AstNode;
use rowan::ast::support::{child, children, token};

use super::{AstdLanguage, SyntaxKind, SyntaxNode, SyntaxToken};
use crate::lossless::{all_tokens, own_tokens};

crate::lossless::views! {
    AstdLanguage:
    File
    /// `ASTD` and the name.
    Header
    /// A clause of B, such as `INCLUDES Lock`.
    Clause
    /// `BEHAVIOUR` and the diagram.
    Behaviour
    Name
    /// The tokens of a set, a predicate or the body of a clause, with any brackets around them.
    Formula
    Automaton
    Closure
    Guard
    /// A quantifier and the diagram under it.
    Quantified
    Parallel
    /// Text that should have been a diagram, with the diagram that follows it, if there is one.
    UnknownDiagram
    /// `synchronise x : S on a, b`, and its kin.
    Quantifier
    /// `on a, b`.
    SharedLabels
    /// `when (P)`.
    When
    /// `states a, b`.
    StateList
    InitialState
    FinalStates
    /// `state a is` and a diagram.
    NestedState
    Transition
    /// `(x)`, after a label.
    Argument
    IfFinal
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Diagram {
    Automaton(Automaton),
    Closure(Closure),
    Guard(Guard),
    Quantified(Quantified),
    Parallel(Parallel),
    Unknown(UnknownDiagram),
}

/// What an automaton lists after its states.
pub enum Member {
    NestedState(NestedState),
    Transition(Transition),
    /// A diagram that belongs to no state. Only a text with errors has one.
    Stray(UnknownDiagram),
}

impl File {
    pub(super) fn of_root(root: SyntaxNode) -> File {
        File(root)
    }

    pub fn name(&self) -> Option<Name> {
        child(&self.0).and_then(|Header(header)| child(&header))
    }

    pub fn clauses(&self) -> impl Iterator<Item = Clause> + use<> {
        children(&self.0)
    }

    pub fn behaviour(&self) -> Option<Behaviour> {
        child(&self.0)
    }

    /// Every token, with the blanks and comments.
    pub fn tokens(&self) -> impl Iterator<Item = SyntaxToken> + use<> {
        all_tokens(&self.0)
    }
}

impl Clause {
    pub fn keyword(&self) -> Option<SyntaxToken> {
        own_tokens(&self.0).next()
    }

    pub fn body(&self) -> Option<Formula> {
        child(&self.0)
    }
}

impl Behaviour {
    pub fn keyword(&self) -> Option<SyntaxToken> {
        own_tokens(&self.0).next()
    }

    pub fn diagram(&self) -> Option<Diagram> {
        diagrams(&self.0).next()
    }
}

impl Name {
    pub fn text(&self) -> String {
        self.0.to_string()
    }
}

impl Diagram {
    pub fn cast(node: SyntaxNode) -> Option<Diagram> {
        Some(match node.kind() {
            SyntaxKind::Automaton => Diagram::Automaton(Automaton(node)),
            SyntaxKind::Closure => Diagram::Closure(Closure(node)),
            SyntaxKind::Guard => Diagram::Guard(Guard(node)),
            SyntaxKind::Quantified => Diagram::Quantified(Quantified(node)),
            SyntaxKind::Parallel => Diagram::Parallel(Parallel(node)),
            SyntaxKind::UnknownDiagram => Diagram::Unknown(UnknownDiagram(node)),
            _ => return None,
        })
    }

    pub fn syntax(&self) -> &SyntaxNode {
        match self {
            Diagram::Automaton(Automaton(node))
            | Diagram::Closure(Closure(node))
            | Diagram::Guard(Guard(node))
            | Diagram::Quantified(Quantified(node))
            | Diagram::Parallel(Parallel(node))
            | Diagram::Unknown(UnknownDiagram(node)) => node,
        }
    }

    /// The first word of the diagram.
    pub fn keyword(&self) -> Option<SyntaxToken> {
        all_tokens(self.syntax()).next()
    }

    /// The body of an operator, or the two sides of `parallel`.
    pub fn operands(&self) -> impl Iterator<Item = Diagram> + use<> {
        diagrams(self.syntax())
    }

    /// All the transitions inside, at any depth.
    pub fn transitions(&self) -> impl Iterator<Item = Transition> + use<> {
        self.syntax().descendants().filter_map(Transition::cast)
    }
}

impl Guard {
    pub fn predicate(&self) -> Option<Formula> {
        child(&self.0)
    }
}

impl Quantified {
    pub fn quantifier(&self) -> Option<Quantifier> {
        child(&self.0)
    }
}

impl Quantifier {
    pub fn name(&self) -> Option<Name> {
        child(&self.0)
    }

    pub fn set(&self) -> Option<Formula> {
        child(&self.0)
    }

    pub fn shared_labels(&self) -> Vec<Name> {
        names_under::<SharedLabels>(&self.0)
    }

    pub fn predicate(&self) -> Option<Formula> {
        child(&self.0).and_then(|When(when)| child(&when))
    }
}

impl Parallel {
    pub fn shared_labels(&self) -> Vec<Name> {
        names_under::<SharedLabels>(&self.0)
    }
}

impl Automaton {
    pub fn name(&self) -> Option<Name> {
        child(&self.0)
    }

    pub fn states(&self) -> Vec<Name> {
        names_under::<StateList>(&self.0)
    }

    /// Whether the list of states was read to its end. A missing comma shows only as an error where
    /// `initial` is expected.
    pub fn has_all_states(&self) -> bool {
        child(&self.0).is_some_and(|list: StateList| !list.has_errors())
            && child(&self.0).is_some_and(|initial: InitialState| !initial.has_errors())
    }

    pub fn initial_state(&self) -> Option<Name> {
        names_under::<InitialState>(&self.0).pop()
    }

    pub fn final_states(&self) -> Vec<Name> {
        names_under::<FinalStates>(&self.0)
    }

    pub fn members(&self) -> impl Iterator<Item = Member> + use<> {
        self.0.children().filter_map(|node| match node.kind() {
            SyntaxKind::NestedState => Some(Member::NestedState(NestedState(node))),
            SyntaxKind::Transition => Some(Member::Transition(Transition(node))),
            _ => UnknownDiagram::cast(node).map(Member::Stray),
        })
    }
}

impl NestedState {
    pub fn name(&self) -> Option<Name> {
        child(&self.0)
    }

    pub fn diagram(&self) -> Option<Diagram> {
        diagrams(&self.0).next()
    }
}

impl Transition {
    pub fn source(&self) -> Option<Name> {
        child(&self.0)
    }

    pub fn target(&self) -> Option<Name> {
        children(&self.0).nth(1)
    }

    pub fn on_keyword(&self) -> Option<SyntaxToken> {
        token(&self.0, SyntaxKind::OnKeyword)
    }

    pub fn label(&self) -> Option<Name> {
        children(&self.0).nth(2)
    }

    pub fn argument(&self) -> Option<Name> {
        names_under::<Argument>(&self.0).pop()
    }

    pub fn if_final(&self) -> Option<IfFinal> {
        child(&self.0)
    }

    pub fn when(&self) -> Option<When> {
        child(&self.0)
    }

    pub fn guard(&self) -> Option<Formula> {
        child(&self.when()?.0)
    }
}

fn diagrams(parent: &SyntaxNode) -> impl Iterator<Item = Diagram> + use<> {
    parent.children().filter_map(Diagram::cast)
}

/// The names in the child of this type.
fn names_under<List: AstNode<Language = AstdLanguage>>(parent: &SyntaxNode) -> Vec<Name> {
    child(parent).map_or_else(Vec::new, |list: List| children(list.syntax()).collect())
}
