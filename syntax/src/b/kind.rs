//! The kinds of the nodes and tokens of the rowan tree, and the numbers that rowan stores for them.

use std::sync::LazyLock;

use super::ast::{BinaryOp, Binder, Builtin};
use super::token::{self, Keyword, TokenKind};

/// Classical B, as a language of rowan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum B {}

macro_rules! node_kinds {
    ($($(#[$doc:meta])* $kind:ident,)*) => {
        /// What a node or a token is. The comments give the child nodes, in order; keywords,
        /// brackets, separators and `Error` nodes may stand between them.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum SyntaxKind {
            $($(#[$doc])* $kind,)*
            Token(TokenKind),
        }

        const NODES: &[SyntaxKind] = &[$(SyntaxKind::$kind,)*];

        impl From<SyntaxKind> for rowan::SyntaxKind {
            #[inline]
            fn from(kind: SyntaxKind) -> Self {
                enum Index { $($kind,)* }
                match kind {
                    $(SyntaxKind::$kind => number(Family::Node, Index::$kind as u8),)*
                    SyntaxKind::Token(token) => token.into(),
                }
            }
        }
    };
}

node_kinds! {
    File,
    /// `Header Clause*`.
    Component,
    /// `Name Parameters?`.
    Header,
    /// Its keyword, then the entries that this keyword calls for.
    Clause,
    /// `Name* OperationName Parameters? Name* substitution`. The first names are the outputs, and
    /// the last are the events that it refines.
    Operation,
    OperationName,
    /// `Name*`.
    Parameters,
    /// `formula+`.
    Arguments,
    /// `Name Arguments?`: a component that a clause links to.
    Reference,
    /// `Name Name*`: the set, then its elements.
    SetDeclaration,
    /// `Name Parameters? (Name formula?)+`.
    Freetype,
    /// `Name formula`.
    Valuation,
    /// A name that is not a formula. A missing one is empty, or holds an invalid token.
    Name,
    /// `Name? formula`: a field of a `Record` or of a `Struct`.
    Field,
    /// `formula substitution`, from the keyword before the condition.
    Branch,
    /// `formula+ substitution`, from `EITHER` or `OR`.
    CaseArm,
    /// `substitution`, from `ELSE`.
    ElseBranch,

    /// `Name`, then the body: a formula, a substitution, or bare tokens if it is neither.
    Definition,
    /// `"x.def"` or `<x.def>` in a DEFINITIONS clause.
    DefinitionFile,
    /// The name of a definition and its arguments, as bare tokens.
    DefinitionCall,

    /// Tokens that were skipped inside a phrase, after a syntax error.
    Error,
    /// Tokens that were skipped after a header, a clause or an operation.
    Leftover,

    // Formulas. `is_formula` relies on the first and the last.
    /// A formula that is missing, and then empty, or that cannot be read.
    InvalidFormula,
    NameUse,
    Literal,
    /// `formula`.
    Bracketed,
    /// `formula`, between the unwritten brackets of a ProB definition.
    FormulaGroup,
    /// `formula formula+`.
    Conjunction,
    /// `formula formula+`.
    Disjunction,
    /// `formula formula+`.
    Tuple,
    /// `formula formula`, with the operator between them.
    Binary,
    /// `formula`, after `not`.
    Not,
    /// `formula`, after `-`.
    Negation,
    /// `formula` or `Arguments`, after a keyword such as `card`.
    BuiltinCall,
    /// `formula Arguments`.
    Application,
    /// `formula formula`.
    Image,
    /// `formula`, before `~`.
    Inverse,
    /// `formula Name`.
    FieldAccess,
    /// `formula*`.
    SetExtension,
    /// `formula*`.
    SequenceExtension,
    /// `Field*`.
    Record,
    /// `Field*`.
    Struct,
    /// `Name* formula formula?`, after a binder or the `{` of a comprehension.
    Quantified,
    /// `(formula formula)+ formula`.
    IfFormula,
    /// `Name* formula formula`.
    LetFormula,
    /// `substitution formula`.
    Establishes,

    // Substitutions. `is_substitution` and `is_block` rely on the order.
    /// A substitution that is missing, and then empty, or that cannot be read.
    InvalidSubstitution,
    Skip,
    /// `substitution`, between the unwritten brackets of a ProB definition.
    SubstitutionGroup,
    /// `formula+ formula+`, with `:=` between the two lists.
    Assignment,
    /// `formula+ formula`.
    BecomesMember,
    /// `formula+ formula`.
    BecomesSuch,
    /// `formula`: a name, applied to the arguments if there are any.
    Call,
    /// `formula+ Name Arguments?`.
    CallWithOutputs,
    /// `substitution substitution+`.
    Sequence,
    /// `substitution substitution+`.
    Parallel,
    /// `substitution`.
    Begin,
    /// `Branch`.
    Precondition,
    /// `Branch`.
    Assert,
    /// `Branch`.
    Witness,
    /// `substitution+`.
    Choice,
    /// `Branch+ ElseBranch?`.
    If,
    /// `Branch+ ElseBranch?`.
    Select,
    /// `formula CaseArm+ ElseBranch?`.
    Case,
    /// `Name* formula substitution`.
    Any,
    /// `Name* formula substitution`.
    Let,
    /// `Name* substitution`.
    Var,
    /// `formula substitution formula formula`.
    While,
}

impl SyntaxKind {
    pub fn is_formula(self) -> bool {
        (Self::InvalidFormula..=Self::Establishes).contains(&self)
    }

    pub fn is_substitution(self) -> bool {
        (Self::InvalidSubstitution..=Self::While).contains(&self)
    }

    /// Whether it is a substitution that runs from a keyword to an END.
    pub fn is_block(self) -> bool {
        (Self::Begin..=Self::While).contains(&self)
    }

    /// The kind of a token; `None` for a node.
    pub fn token(self) -> Option<TokenKind> {
        if let Self::Token(kind) = self { Some(kind) } else { None }
    }
}

impl rowan::Language for B {
    type Kind = SyntaxKind;

    fn kind_from_raw(raw: rowan::SyntaxKind) -> SyntaxKind {
        raw.into()
    }

    fn kind_to_raw(kind: SyntaxKind) -> rowan::SyntaxKind {
        kind.into()
    }
}

impl From<rowan::SyntaxKind> for SyntaxKind {
    #[inline]
    fn from(raw: rowan::SyntaxKind) -> Self {
        let index = usize::from(raw.0);
        NODES.get(index).copied().unwrap_or_else(|| Self::Token(TOKEN_BY_NUMBER[index]))
    }
}

/// Whether rowan's number is that of a blank or a comment. Quicker than decoding it.
#[inline]
pub(super) fn is_trivia(raw: rowan::SyntaxKind) -> bool {
    raw == TokenKind::Whitespace.into() || raw == TokenKind::Comment.into()
}

/// The high byte of a kind's number. The low byte tells the members of a family apart, so a token
/// of the tree keeps all that the lexer knew of it.
enum Family {
    Node,
    Plain,
    Component,
    Clause,
    Keyword,
    Constant,
    Builtin,
    Binder,
    Operator,
    Mirrored,
}

#[inline]
fn number(family: Family, member: u8) -> rowan::SyntaxKind {
    rowan::SyntaxKind(u16::from_be_bytes([family as u8, member]))
}

macro_rules! token_numbers {
    (plain: $($plain:ident)*; families: $($family:ident)*;) => {
        const PLAIN_TOKENS: &[TokenKind] = &[$(TokenKind::$plain,)*];

        impl From<TokenKind> for rowan::SyntaxKind {
            #[inline]
            fn from(kind: TokenKind) -> Self {
                enum Index { $($plain,)* }
                match kind {
                    $(TokenKind::$plain => number(Family::Plain, Index::$plain as u8),)*
                    $(TokenKind::$family(member) => number(Family::$family, member as u8),)*
                }
            }
        }
    };
}

token_numbers! {
    plain: Whitespace Comment Name Before Integer Real String LibraryFile And Or Not Comma Dot Bar
        Quote Tilde Assign BecomesMember Output Defines EmptySet EmptySequence OpenParen CloseParen
        OpenBracket CloseBracket OpenBrace CloseBrace OpenGroup CloseGroup Error Stop;
    families: Component Clause Keyword Constant Builtin Binder Operator Mirrored;
}

static TOKEN_BY_NUMBER: LazyLock<Vec<TokenKind>> = LazyLock::new(|| {
    let mut table = vec![TokenKind::Error; usize::from(number(Family::Mirrored, u8::MAX).0) + 1];
    let loop_keywords = [Keyword::Invariant, Keyword::Variant].map(TokenKind::Keyword);
    let kinds = (PLAIN_TOKENS.iter().copied())
        .chain(token::keywords().map(|(_, kind)| kind))
        .chain(loop_keywords)
        .chain(Builtin::ALL.iter().copied().map(TokenKind::Builtin))
        .chain(Binder::ALL.iter().copied().map(TokenKind::Binder))
        .chain(BinaryOp::ALL.iter().copied().map(TokenKind::Operator))
        .chain(BinaryOp::ALL.iter().copied().map(TokenKind::Mirrored));
    for kind in kinds {
        table[usize::from(rowan::SyntaxKind::from(kind).0)] = kind;
    }
    table
});
