//! The kinds of tokens and nodes in an Event-B tree.

crate::lossless::kinds! {
    EventB:
    Whitespace Comment UnclosedComment End Identifier Integer Quote
    /// `x'`.
    Primed
    /// `@inv1`.
    Label
    /// A sign that is not built in. A theory may declare it.
    Symbol

    LeftParen RightParen LeftBracket RightBracket LeftBrace RightBrace Comma Colon Equal Defines Bar
    /// Any other built-in operator or constant, such as `∪` or `card`.
    Sign

    RefinesKeyword SeesKeyword ExtendsKeyword ImportsKeyword SetsKeyword ConstantsKeyword
    VariablesKeyword TypesKeyword OperatorsKeyword AxiomsKeyword InvariantsKeyword TheoremsKeyword
    VariantKeyword EventsKeyword
    EventKeyword ConvergentKeyword AnticipatedKeyword OrdinaryKeyword InitialisationKeyword
    AnyKeyword WhereKeyword WithKeyword ThenKeyword
    ContextKeyword MachineKeyword TheoryKeyword EndKeyword TheoremKeyword ExtendedKeyword
    InfixKeyword ForKeyword AssociativeKeyword CommutativeKeyword

    File Header Section Name TypeParameters TypeDeclaration Constructors
    Operator Parameter ResultSet Condition Definition
    Variant LabelledFormula Formula Event Status Refinement EventPart
    Skipped
    /// An empty node at each place where the parser met an error.
    Error
}

impl SyntaxKind {
    pub fn is_trivia(self) -> bool {
        matches!(self, Self::Whitespace | Self::Comment | Self::UnclosedComment)
    }

    /// A keyword ends a formula that has no quotes. Between quotes it is a name.
    pub fn is_keyword(self) -> bool {
        (Self::RefinesKeyword..=Self::CommutativeKeyword).contains(&self)
    }

    pub(super) fn is_sign(self) -> bool {
        (Self::LeftParen..=Self::Sign).contains(&self)
    }

    pub(super) fn starts_section(self) -> bool {
        (Self::RefinesKeyword..=Self::EventsKeyword).contains(&self)
    }

    pub(super) fn starts_event(self) -> bool {
        (Self::EventKeyword..=Self::InitialisationKeyword).contains(&self)
    }

    pub(super) fn starts_event_part(self) -> bool {
        (Self::AnyKeyword..=Self::ThenKeyword).contains(&self)
    }

    /// How the token changes the number of open brackets.
    pub(super) fn nesting(self) -> i32 {
        match self {
            Self::LeftParen | Self::LeftBracket | Self::LeftBrace => 1,
            Self::RightParen | Self::RightBracket | Self::RightBrace => -1,
            _ => 0,
        }
    }
}
