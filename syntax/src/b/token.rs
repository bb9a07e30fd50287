//! Tokens, and the tables that give each word and symbol its token.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;
use text_size::TextRange;

use super::Place;
use super::ast::{BinaryOp, Binder, Builtin, ClauseKind, ComponentKind, Constant};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: TokenKind,
    pub range: TextRange,
    pub(crate) first_on_line: bool,
    pub(crate) file: u8,
    /// One more than the index of the outermost definition call that made it, or 0.
    pub(crate) call: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum TokenKind {
    Whitespace,
    Comment,
    Name,
    /// `x$0`.
    Before,
    Integer,
    Real,
    String,
    /// `<file.def>`.
    LibraryFile,
    Component(ComponentKind),
    Clause(ClauseKind),
    Keyword(Keyword),
    Constant(Constant),
    Builtin(Builtin),
    Binder(Binder),
    Operator(BinaryOp),
    /// An operator that takes its operands in the other order: `⊇` for `<:`.
    Mirrored(BinaryOp),
    And,
    Or,
    Not,
    Comma,
    Dot,
    Bar,
    Quote,
    Tilde,
    Assign,
    BecomesMember,
    Output,
    Defines,
    EmptySet,
    EmptySequence,
    OpenParen,
    CloseParen,
    OpenBracket,
    CloseBracket,
    OpenBrace,
    CloseBrace,
    /// Unwritten brackets, which keep the shape of a ProB definition or argument.
    OpenGroup,
    CloseGroup,
    /// Text that has been reported already.
    Error,
    /// The end of the text, or of the item being parsed.
    Stop,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Keyword {
    Any,
    Assert,
    Be,
    Begin,
    Case,
    Choice,
    Do,
    Either,
    Else,
    Elsif,
    End,
    If,
    In,
    /// Of a loop; the clause is a [`TokenKind::Clause`].
    Invariant,
    Let,
    Of,
    Or,
    Pre,
    Rec,
    Select,
    Skip,
    Struct,
    Then,
    Var,
    Variant,
    When,
    Where,
    While,
    Witness,
}

pub(crate) const SEMICOLON: TokenKind = TokenKind::Operator(BinaryOp::Composition);
pub(crate) const PARALLEL: TokenKind = TokenKind::Operator(BinaryOp::ParallelProduct);
pub(crate) const EQUAL: TokenKind = TokenKind::Operator(BinaryOp::Equal);
pub(crate) const COLON: TokenKind = TokenKind::Operator(BinaryOp::Member);
pub(crate) const MINUS: TokenKind = TokenKind::Operator(BinaryOp::Subtract);
pub(crate) const END: TokenKind = TokenKind::Keyword(Keyword::End);
pub(crate) const DEFINITIONS: TokenKind = TokenKind::Clause(ClauseKind::Definitions);

/// Priorities that the parser names. A higher one binds tighter.
pub(crate) const IMPLICATION: u8 = 30;
pub(crate) const CONNECTIVE: u8 = 40;
pub(crate) const COMPARISON: u8 = 60;
pub(crate) const COMMA: u8 = 115;
pub(crate) const SET_OPERATOR: u8 = 160;
pub(crate) const POWER: u8 = 200;

/// Every reserved word of either dialect.
pub fn keywords() -> impl Iterator<Item = (&'static str, TokenKind)> {
    let constants = Constant::ALL.iter().map(|it| (it.text(), TokenKind::Constant(*it)));
    let functions = Builtin::ALL.iter().filter(|it| !matches!(it, Builtin::Succ | Builtin::Pred));
    let clauses = CLAUSES.iter().map(|it| (it.keyword(), TokenKind::Clause(*it)));
    let keywords = KEYWORDS.iter().map(|(text, it)| (*text, TokenKind::Keyword(*it)));
    let functions = functions.map(|it| (it.text(), TokenKind::Builtin(*it)));
    constants.chain(functions).chain(clauses).chain(keywords).chain(OTHER_WORDS.iter().copied())
}

impl Token {
    pub(crate) fn place(self) -> Place {
        Place { file: self.file.into(), range: self.range }
    }
}

impl From<Keyword> for TokenKind {
    fn from(keyword: Keyword) -> Self {
        TokenKind::Keyword(keyword)
    }
}

impl TokenKind {
    pub fn is_trivia(self) -> bool {
        matches!(self, Self::Whitespace | Self::Comment)
    }

    /// Whether it is `:=`, `::` or `<--`, which no formula holds.
    pub(crate) fn assigns(self) -> bool {
        matches!(self, Self::Assign | Self::BecomesMember | Self::Output)
    }

    pub(crate) fn opens_bracket(self) -> bool {
        matches!(self, Self::OpenParen | Self::OpenBracket | Self::OpenBrace | Self::OpenGroup)
    }

    pub(crate) fn closes_bracket(self) -> bool {
        matches!(self, Self::CloseParen | Self::CloseBracket | Self::CloseBrace | Self::CloseGroup)
    }

    /// Whether an END answers it. CASE and its EITHER have one each.
    pub(crate) fn opens_block(self) -> bool {
        use Keyword::*;
        matches!(
            self,
            Self::Keyword(
                Any | Assert
                    | Begin
                    | Case
                    | Choice
                    | Either
                    | If
                    | Let
                    | Pre
                    | Select
                    | Var
                    | While
                    | Witness
            )
        )
    }

    /// How it changes the depth of brackets and blocks.
    pub(crate) fn nesting(self) -> i32 {
        i32::from(self.opens_bracket() || self.opens_block())
            - i32::from(self.closes_bracket() || self == END)
    }

    /// Whether a formula or a substitution can end with it.
    pub(crate) fn ends_phrase(self) -> bool {
        use TokenKind::*;
        matches!(
            self,
            Name | Before
                | Integer
                | Real
                | String
                | Constant(_)
                | Tilde
                | EmptySet
                | EmptySequence
        ) || matches!(self, Keyword(self::Keyword::End | self::Keyword::Skip) | LibraryFile)
            || self.closes_bracket()
    }

    /// The priority of an infix token. Comparisons take whole expressions, as in ProB. Wherever
    /// Atelier B's own table differs, its reading is ill formed, and the parser says so.
    pub(crate) fn priority(self) -> Option<u8> {
        match self {
            Self::And | Self::Or => Some(CONNECTIVE),
            Self::Comma => Some(COMMA),
            Self::Mirrored(BinaryOp::Composition) => Some(SET_OPERATOR),
            Self::Operator(operator) | Self::Mirrored(operator) => Some(operator.priority()),
            _ => None,
        }
    }
}

impl BinaryOp {
    pub(crate) fn priority(self) -> u8 {
        use BinaryOp::*;
        match self {
            Composition | ParallelProduct => 20,
            Implies => IMPLICATION,
            Equivalent => 50,
            Equal | NotEqual | Member | NotMember | Subset | StrictSubset | NotSubset
            | NotStrictSubset => COMPARISON,
            Less | LessEqual | Greater | GreaterEqual => COMPARISON,
            OfType => 120,
            Relations | TotalRelations | SurjectiveRelations | TotalSurjectiveRelations => 125,
            PartialFunctions | TotalFunctions | PartialInjections | TotalInjections => 125,
            PartialSurjections | TotalSurjections | PartialBijections | TotalBijections => 125,
            Union | Intersection | Maplet | Override | DirectProduct => SET_OPERATOR,
            DomainRestriction | DomainSubtraction | RangeRestriction | RangeSubtraction => {
                SET_OPERATOR
            }
            Concatenate | Prepend | Append | Take | Drop => SET_OPERATOR,
            Interval => 170,
            Add | Subtract | Difference => 180,
            Multiply | Product | Divide | Modulo => 190,
            Power => POWER,
        }
    }
}

pub(crate) fn word(text: &str) -> Option<TokenKind> {
    static WORDS: LazyLock<FxHashMap<&str, TokenKind>> = LazyLock::new(|| keywords().collect());
    WORDS.get(text).copied()
}

pub(crate) struct Symbol {
    pub text: &'static str,
    pub kind: TokenKind,
    /// For a symbol that only ProB reads: what Atelier B writes instead, if anything.
    pub prob_only: Option<&'static str>,
}

/// The longest symbol that starts the text.
pub(crate) fn symbol(text: &[u8]) -> Option<&'static Symbol> {
    static BY_FIRST_BYTE: LazyLock<Vec<Vec<Symbol>>> = LazyLock::new(|| {
        let mut table: Vec<Vec<Symbol>> = (0..256).map(|_| Vec::new()).collect();
        for symbol in symbols() {
            table[usize::from(symbol.text.as_bytes()[0])].push(symbol);
        }
        for row in &mut table {
            row.sort_by_key(|symbol| std::cmp::Reverse(symbol.text.len()));
        }
        table
    });
    BY_FIRST_BYTE[usize::from(*text.first()?)]
        .iter()
        .find(|symbol| text.starts_with(symbol.text.as_bytes()))
}

fn symbols() -> Vec<Symbol> {
    let is_prob = |text: &str| PROB_SYMBOLS.iter().any(|(prob, ..)| *prob == text);
    let operators = BinaryOp::ALL
        .iter()
        .filter(|it| **it != BinaryOp::Product)
        .map(|it| (it.text(), TokenKind::Operator(*it)));
    let ascii: Vec<_> = operators.chain(PUNCTUATION.iter().copied()).collect();
    let meaning = |text: &str| {
        ascii.iter().find(|(it, _)| *it == text).map(|(_, kind)| *kind).or_else(|| word(text))
    };
    let mut all = Vec::new();
    for (text, kind) in ascii.iter().filter(|(text, _)| !is_prob(text)) {
        all.push(Symbol { text, kind: *kind, prob_only: None });
    }
    for (text, same) in UNICODE {
        all.extend(meaning(same).map(|kind| Symbol { text, kind, prob_only: None }));
    }
    for (text, same, instead) in PROB_SYMBOLS {
        all.extend(meaning(same).map(|kind| Symbol { text, kind, prob_only: Some(instead) }));
    }
    for (text, operator) in MIRRORED {
        all.push(Symbol { text, kind: TokenKind::Mirrored(*operator), prob_only: Some("") });
    }
    all
}

#[rustfmt::skip]
const CLAUSES: &[ClauseKind] = {
    use ClauseKind::*;
    &[
        Constraints, Refines, Sees, Refsees, Includes, Extends, Imports, Uses, Promotes,
        Definitions, Sets, Freetypes, ConcreteConstants, AbstractConstants, Properties, Values,
        ConcreteVariables, AbstractVariables, Invariant, Assertions, Variant, Initialisation,
        Operations, LocalOperations, Events,
    ]
};

#[rustfmt::skip]
const KEYWORDS: &[(&str, Keyword)] = {
    use Keyword::*;
    &[
        ("ANY", Any), ("ASSERT", Assert), ("BE", Be), ("BEGIN", Begin), ("CASE", Case),
        ("CHOICE", Choice), ("DO", Do), ("EITHER", Either), ("ELSE", Else), ("ELSIF", Elsif),
        ("END", End), ("IF", If), ("IN", In), ("LET", Let), ("OF", Of), ("OR", Or),
        ("PRE", Pre), ("rec", Rec), ("SELECT", Select), ("skip", Skip), ("struct", Struct),
        ("THEN", Then), ("VAR", Var), ("WHEN", When), ("WHERE", Where), ("WHILE", While),
        ("WITNESS", Witness),
    ]
};

const OTHER_WORDS: &[(&str, TokenKind)] = &[
    ("MACHINE", TokenKind::Component(ComponentKind::Machine)),
    ("MODEL", TokenKind::Component(ComponentKind::Machine)),
    ("REFINEMENT", TokenKind::Component(ComponentKind::Refinement)),
    ("IMPLEMENTATION", TokenKind::Component(ComponentKind::Implementation)),
    ("SYSTEM", TokenKind::Component(ComponentKind::System)),
    ("CONSTANTS", TokenKind::Clause(ClauseKind::ConcreteConstants)),
    ("VISIBLE_CONSTANTS", TokenKind::Clause(ClauseKind::ConcreteConstants)),
    ("HIDDEN_CONSTANTS", TokenKind::Clause(ClauseKind::AbstractConstants)),
    ("VARIABLES", TokenKind::Clause(ClauseKind::AbstractVariables)),
    ("VISIBLE_VARIABLES", TokenKind::Clause(ClauseKind::ConcreteVariables)),
    ("HIDDEN_VARIABLES", TokenKind::Clause(ClauseKind::AbstractVariables)),
    ("INITIALIZATION", TokenKind::Clause(ClauseKind::Initialisation)),
    ("EXPRESSIONS", DEFINITIONS),
    ("PREDICATES", DEFINITIONS),
    ("SIGMA", TokenKind::Binder(Binder::Sum)),
    ("PI", TokenKind::Binder(Binder::Product)),
    ("UNION", TokenKind::Binder(Binder::Union)),
    ("INTER", TokenKind::Binder(Binder::Intersection)),
    ("mod", TokenKind::Operator(BinaryOp::Modulo)),
    ("or", TokenKind::Or),
    ("not", TokenKind::Not),
];

#[rustfmt::skip]
const PUNCTUATION: &[(&str, TokenKind)] = {
    use TokenKind::*;
    &[
        ("&", And), (",", Comma), (".", Dot), ("|", Bar), ("'", Quote), ("~", Tilde),
        (":=", Assign), ("::", BecomesMember), ("<--", Output), ("==", Defines),
        ("∅", EmptySet), ("<>", EmptySequence), ("(", OpenParen), (")", CloseParen),
        ("[", OpenBracket), ("]", CloseBracket), ("{", OpenBrace), ("}", CloseBrace),
        ("!", Binder(self::Binder::ForAll)), ("#", Binder(self::Binder::Exists)),
        ("%", Binder(self::Binder::Lambda)),
    ]
};

/// Symbols of both dialects, each with the ASCII that means the same.
#[rustfmt::skip]
const UNICODE: &[(&str, &str)] = &[
    ("∧", "&"), ("∨", "or"), ("¬", "not"), ("⇒", "=>"), ("⇔", "<=>"), ("∀", "!"), ("∃", "#"),
    ("λ", "%"), ("≠", "/="), ("≤", "<="), ("≥", ">="), ("∈", ":"), ("∉", "/:"), ("⊆", "<:"),
    ("⊂", "<<:"), ("⊈", "/<:"), ("⊄", "/<<:"), ("∪", "\\/"), ("∩", "/\\"), ("×", "*"),
    ("÷", "/"), ("‥", ".."), ("↦", "|->"), ("↔", "<->"), ("⇸", "+->"), ("→", "-->"),
    ("⤔", ">+>"), ("↣", ">->"), ("⤀", "+->>"), ("↠", "-->>"), ("⤖", ">->>"), ("◁", "<|"),
    ("⩤", "<<|"), ("◀", "<<|"), ("▷", "|>"), ("⩥", "|>>"), ("▶", "|>>"), ("⊗", "><"),
    ("∥", "||"), ("⁻¹", "~"), ("⋖", "<+"), ("\u{E103}", "<+"), ("∖", "\\"), ("⌒", "^"),
    ("⇾", "->"), ("⇽", "<-"), ("↑", "/|\\"), ("↓", "\\|/"), ("≔", ":="), (":∈", "::"),
    ("←", "<--"), ("ℤ", "INTEGER"), ("ℕ", "NATURAL"), ("ℕ₁", "NATURAL1"), ("ℙ", "POW"),
    ("ℙ₁", "POW1"), ("∑", "SIGMA"), ("∏", "PI"), ("⋃", "UNION"), ("⋂", "INTER"),
    ("\u{E100}", "<<->"), ("\u{E101}", "<->>"), ("\u{E102}", "<<->>"),
];

/// ProB's own symbols: the spelling, its meaning, and what Atelier B writes.
#[rustfmt::skip]
const PROB_SYMBOLS: &[(&str, &str, &str)] = &[
    ("⨯", "*", "*"), ("˄", "**", "**"), ("\\", "\\", "-"), ("∼", "~", "~"), ("‖", "||", "||"),
    ("·", ".", "."), ("⋅", ".", "."), ("•", ".", "."), ("⊤", "btrue", "0 = 0"),
    ("⊥", "bfalse", "0 = 1"), ("ℝ", "REAL", "REAL"), ("𝔹", "BOOL", "BOOL"),
    ("ℕ1", "NATURAL1", "NATURAL1"), ("ℙ1", "POW1", "POW1"), ("⊊", "<<:", "<<:"),
    ("⟹", "=>", "=>"), ("⟺", "<=>", "<=>"), ("⟵", "<--", "<--"), ("≜", "==", "=="),
    ("⦂", "⦂", ""), (">+>>", ">+>>", ""), ("@finite", "@finite", ""),
    ("@partition", "@partition", ""), ("@prj1", "@prj1", ""), ("@prj2", "@prj2", ""),
];

const MIRRORED: &[(&str, BinaryOp)] = &[
    ("⊇", BinaryOp::Subset),
    ("⊃", BinaryOp::StrictSubset),
    ("⊉", BinaryOp::NotSubset),
    ("⊅", BinaryOp::NotStrictSubset),
    ("∋", BinaryOp::Member),
    ("∌", BinaryOp::NotMember),
    ("∘", BinaryOp::Composition),
];
