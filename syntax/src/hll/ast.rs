//! The abstract syntax of HLL, owned and free of tree nodes.
//!
//! Expressions and types live in one arena, which the files of a model share, so that analysis
//! keeps what it learns in plain tables. What a syntax error leaves out is `Missing`, or a name
//! without text.

use std::ops::Index;

use smol_str::SmolStr;
use text_size::TextRange;

#[derive(Clone, Debug, Default)]
pub struct Arena {
    pub expressions: Vec<Expression>,
    pub types: Vec<Type>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ExpressionId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeId(pub u32);

#[derive(Clone, Debug, Default)]
pub struct Ast {
    pub items: Vec<Item>,
    pub arena: Arena,
    /// Where descriptions of the language disagree on how operators group.
    pub ambiguities: Vec<(TextRange, Ambiguity)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ambiguity {
    /// `a -> b <-> c`
    ImplicationWithEquivalence,
    /// `-a ^ b`
    NegatedPower,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name {
    /// With its quotes, if it has any.
    pub text: SmolStr,
    pub range: TextRange,
}

#[derive(Clone, Debug)]
pub struct Path {
    pub absolute: bool,
    pub namespaces: Box<[Name]>,
    pub name: Name,
}

#[derive(Clone, Debug)]
pub struct Item {
    pub kind: ItemKind,
    pub range: TextRange,
}

#[derive(Clone, Debug)]
pub enum ItemKind {
    Namespace {
        name: Name,
        items: Vec<Item>,
    },
    Constant {
        name: Name,
        type_: TypeId,
        value: ExpressionId,
    },
    Alias {
        name: Name,
        type_: TypeId,
    },
    Enum {
        name: Name,
        values: Vec<Name>,
    },
    Sort {
        name: Name,
        values: Vec<Name>,
        included: Vec<Path>,
    },
    /// One declarator, its suffixes folded into its type.
    Stream {
        name: Name,
        type_: TypeId,
        role: Role,
    },
    Definition(Definition),
    Output(ExpressionId),
    Constraint {
        condition: ExpressionId,
        initial: bool,
    },
    Obligation(ExpressionId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Input,
    /// `I(x)` among the inputs.
    InitialInput,
    Declared,
}

/// `x := e` has an `always`; `x := e, f` has an `initial` and a `next`.
#[derive(Clone, Debug)]
pub struct Definition {
    /// Several when a composite is unfolded, where `_` drops a part.
    pub targets: Vec<Name>,
    pub parameters: Vec<Parameters>,
    pub always: Option<ExpressionId>,
    pub initial: Option<ExpressionId>,
    pub next: Option<ExpressionId>,
}

#[derive(Clone, Debug)]
pub struct Parameters {
    pub brackets: Brackets,
    pub names: Vec<Name>,
    pub range: TextRange,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Brackets {
    /// Of an array.
    Square,
    /// Of a function.
    Round,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub range: TextRange,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    Missing,
    Bool,
    Int,
    Range(ExpressionId, ExpressionId),
    Bits { signed: bool, width: ExpressionId },
    Tuple(Vec<TypeId>),
    Struct(Vec<(Name, TypeId)>),
    Mapping(Suffix, TypeId),
    Named(Path),
}

#[derive(Clone, Debug)]
pub enum Suffix {
    Dimensions(Vec<ExpressionId>),
    Domains(Vec<TypeId>),
}

#[derive(Clone, Debug)]
pub struct Expression {
    pub kind: ExpressionKind,
    pub range: TextRange,
}

#[derive(Clone, Debug)]
pub enum ExpressionKind {
    Missing,
    Bool(bool),
    /// As written; see [`digits`].
    Integer(SmolStr),
    Path(Path),
    Not(ExpressionId),
    Negate(ExpressionId),
    /// A row of operators of one level. `->` and `^` group to the right, the others to the left.
    Chain(ExpressionId, Vec<(Operator, ExpressionId)>),
    Compare(Comparison, ExpressionId, ExpressionId),
    Member(ExpressionId, Domain),
    If {
        branches: Vec<(ExpressionId, ExpressionId)>,
        otherwise: ExpressionId,
    },
    Lambda {
        shape: Vec<Suffix>,
        parameters: Vec<Parameters>,
        body: ExpressionId,
    },
    Access(ExpressionId, Vec<Accessor>),
    Next(ExpressionId),
    Pre {
        type_: Option<TypeId>,
        operand: ExpressionId,
        initial: Option<ExpressionId>,
    },
    Call(Builtin, Vec<ExpressionId>),
    Cast(TypeId, ExpressionId),
    With {
        base: ExpressionId,
        accessors: Vec<Accessor>,
        value: ExpressionId,
    },
    Case {
        subjects: Vec<ExpressionId>,
        rows: Vec<Row>,
    },
    Quantified {
        quantifier: Quantifier,
        bounds: Vec<(Name, Domain)>,
        body: ExpressionId,
        default: Option<ExpressionId>,
    },
    Collection(Vec<ExpressionId>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Implies,
    Equivalent,
    Xor,
    Or,
    And,
    ShiftLeft,
    ShiftRight,
    Add,
    Subtract,
    Multiply,
    Divide,
    FloorDivide,
    CeilingDivide,
    Remainder,
    Power,
}

impl Operator {
    pub fn is_logical(self) -> bool {
        matches!(self, Self::Implies | Self::Equivalent | Self::Xor | Self::Or | Self::And)
    }

    pub fn divides(self) -> bool {
        matches!(self, Self::Divide | Self::FloorDivide | Self::CeilingDivide | Self::Remainder)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

#[derive(Clone, Copy, Debug)]
pub enum Domain {
    Range(ExpressionId, ExpressionId),
    Type(TypeId),
    Items(ExpressionId),
}

#[derive(Clone, Debug)]
pub struct Accessor {
    pub kind: AccessorKind,
    pub range: TextRange,
}

#[derive(Clone, Debug)]
pub enum AccessorKind {
    Field(Name),
    /// `usize::MAX` stands for any position that is larger.
    Position(usize),
    Apply(Brackets, Vec<ExpressionId>),
}

#[derive(Clone, Debug)]
pub struct Row {
    pub patterns: Vec<Pattern>,
    pub result: ExpressionId,
    pub range: TextRange,
}

#[derive(Clone, Debug)]
pub enum Pattern {
    Any,
    Value(ExpressionId),
    Typed(TypeId, Option<Name>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    All,
    Some,
    Sum,
    Product,
    Minimum,
    Maximum,
    Select,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    Absolute,
    Minimum,
    Maximum,
    BitAnd,
    BitOr,
    BitXor,
    BitNot,
    FromBits { signed: bool },
    ToBits,
    PopulationCount(Comparison),
}

impl Builtin {
    pub fn named(word: &str) -> Option<Self> {
        Some(match word {
            "$abs" => Self::Absolute,
            "$min" => Self::Minimum,
            "$max" => Self::Maximum,
            "$and" => Self::BitAnd,
            "$or" => Self::BitOr,
            "$xor" => Self::BitXor,
            "$not" => Self::BitNot,
            "bin2u" => Self::FromBits { signed: false },
            "bin2s" => Self::FromBits { signed: true },
            "u2bin" | "s2bin" => Self::ToBits,
            "population_count_eq" => Self::PopulationCount(Comparison::Equal),
            "population_count_gt" => Self::PopulationCount(Comparison::Greater),
            "population_count_lt" => Self::PopulationCount(Comparison::Less),
            _ => return None,
        })
    }
}

/// The radix of an integer literal and its digits, which may hold underscores; `None` if it is
/// malformed.
pub fn digits(literal: &str) -> Option<(u32, &str)> {
    let (radix, digits) = match literal.get(..2) {
        Some("0b" | "0B") => (2, &literal[2..]),
        Some("0x" | "0X") => (16, &literal[2..]),
        _ => (10, literal),
    };
    let is_group =
        |group: &str| !group.is_empty() && group.chars().all(|digit| digit.is_digit(radix));
    digits.split('_').all(is_group).then_some((radix, digits))
}

impl Index<ExpressionId> for Arena {
    type Output = Expression;

    fn index(&self, id: ExpressionId) -> &Expression {
        &self.expressions[id.0 as usize]
    }
}

impl Index<TypeId> for Arena {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.types[id.0 as usize]
    }
}
