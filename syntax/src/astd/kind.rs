//! The kinds of tokens and nodes in the tree of an ASTD.

crate::lossless::kinds! {
    AstdLanguage:
    Whitespace Comment End Identifier LeftParen RightParen Comma Colon Arrow Bool
    /// Any other token of B.
    Other

    SeesKeyword IncludesKeyword SetsKeyword ConcreteConstantsKeyword AbstractConstantsKeyword
    PropertiesKeyword InvariantKeyword AssertionsKeyword
    /// The keyword of a clause of B that an ASTD cannot have.
    ForeignClauseKeyword

    AutomatonKeyword ClosureKeyword GuardKeyword InterleaveKeyword SynchroniseKeyword WeakKeyword
    ParallelKeyword
    AstdKeyword BehaviourKeyword EndKeyword FinalKeyword IfKeyword InitialKeyword IsKeyword
    OnKeyword StateKeyword StatesKeyword WhenKeyword WithKeyword
    /// `END`, which closes the file.
    FileEndKeyword

    File Header Clause Behaviour Name Formula
    Automaton Closure Guard Quantified Parallel UnknownDiagram
    Quantifier SharedLabels When
    StateList InitialState FinalStates NestedState Transition Argument IfFinal
    Skipped
    /// An empty node at each place where the parser met an error.
    Error
}

impl SyntaxKind {
    pub fn is_trivia(self) -> bool {
        matches!(self, Self::Whitespace | Self::Comment)
    }

    pub(super) fn starts_clause(self) -> bool {
        (Self::SeesKeyword..=Self::ForeignClauseKeyword).contains(&self)
    }

    pub(super) fn starts_diagram(self) -> bool {
        (Self::AutomatonKeyword..=Self::ParallelKeyword).contains(&self)
    }
}
