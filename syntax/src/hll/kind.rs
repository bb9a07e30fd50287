//! The kinds of tokens and nodes in an HLL tree.

crate::lossless::kinds! {
    Hll:
    Whitespace Comment Pragma Unknown End Identifier Integer Underscore

    Assign PathSeparator Colon Semicolon Comma Dot Bar FatArrow
    LeftParen RightParen LeftBracket RightBracket LeftBrace RightBrace
    Tilde And Or Xor Arrow Equivalent Equal NotEqual Less LessEqual Greater GreaterEqual
    Plus Minus Star Slash FloorSlash CeilingSlash Percent Caret ShiftLeft ShiftRight

    ConstantsKeyword TypesKeyword InputsKeyword DeclarationsKeyword DefinitionsKeyword
    OutputsKeyword
    ConstraintsKeyword ProofKeyword NamespacesKeyword ObligationsKeyword
    BoolKeyword IntKeyword SignedKeyword UnsignedKeyword EnumKeyword SortKeyword StructKeyword
    TupleKeyword
    TrueKeyword FalseKeyword IfKeyword ThenKeyword ElifKeyword ElseKeyword LambdaKeyword
    WithKeyword CastKeyword
    PreKeyword NextKeyword InitialKeyword QuantifierKeyword BuiltinKeyword ItemsKeyword

    Model Section Namespace Constant TypeAlias EnumDefinition SortDefinition Declaration
    Definition Statement
    Declarator Target Parameters Name Path Values
    BoolType IntType TupleType StructType FunctionType ArrayType NamedType Field
    Range Items Dimensions Domains
    Literal Prefix Chain Membership Conditional Lambda Access Next Pre Call Cast With Case
    Quantified Parenthesised
    Collection FieldAccessor IndexAccessor CallAccessor Row Pattern Bound
    Missing Skipped
}

impl SyntaxKind {
    pub fn is_trivia(self) -> bool {
        matches!(self, Self::Whitespace | Self::Comment | Self::Pragma)
    }

    pub fn is_keyword(self) -> bool {
        (Self::ConstantsKeyword..=Self::ItemsKeyword).contains(&self)
    }

    pub fn starts_section(self) -> bool {
        (Self::ConstantsKeyword..=Self::NamespacesKeyword).contains(&self)
    }

    pub fn is_operator(self) -> bool {
        (Self::Tilde..=Self::ShiftRight).contains(&self)
    }

    pub fn is_type(self) -> bool {
        (Self::BoolType..=Self::NamedType).contains(&self)
    }

    /// Whether this is a node that a section lists.
    pub fn is_item(self) -> bool {
        (Self::Namespace..=Self::Statement).contains(&self)
    }
}
