//! The operators and binders of the term language, with their meaning and their result sorts.
//!
//! **Partial operators.** Outside its well-definedness condition an operator has *some* value of
//! its sort, which depends on its arguments alone and is otherwise unknown. A goal is proved only
//! if it holds whatever those values are, and refuted only if it fails whatever they are.
//! Well-definedness is a goal of its own.

use num_bigint::BigInt;
use num_rational::BigRational;
use smol_str::SmolStr;

use crate::Sort;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    // Without arguments. The sort of the term says which set or enumeration is meant.
    Bool(bool),
    Int(BigInt),
    Real(Box<BigRational>),
    String(SmolStr),
    /// The element of an enumeration at this index.
    Element(u32),
    /// All values of the element sort: INTEGER, BOOL, STRING, REAL, an enumerated or deferred set.
    Universe,
    Naturals,
    /// The integers from 1 up.
    PositiveNaturals,

    // Logic. `And` and `Or` take any number of arguments. Equivalence is `Equal` on Booleans.
    Not,
    And,
    Or,
    Implies,
    /// If, then, else, at any sort.
    Ite,
    Equal,

    // Arithmetic on two integers, two reals or two floats; `Add` and `Multiply` take two or more.
    Less,
    LessEqual,
    Negate,
    Add,
    Subtract,
    Multiply,
    /// Rounds toward zero on integers. Needs a divisor other than 0.
    Divide,
    /// B's `mod`. Needs `a >= 0` and `b >= 1`.
    Modulo,
    /// `a - b * (a / b)`, with the sign of `a`. Needs `b /= 0`.
    Remainder,
    /// Rounds down. Needs `b /= 0`.
    FloorDivide,
    /// Needs an exponent `>= 0`; `0 ** 0` is 1.
    Power,
    /// Bitwise, on two's complement of unbounded width.
    BitAnd,
    BitOr,
    BitXor,
    ToReal,
    Floor,
    Ceiling,

    // Pairs and records. Fields come in the order of the record's sort.
    Pair,
    First,
    Second,
    Record,
    /// The field at this index.
    Field(u32),
    /// The record (first argument) with the field at this index replaced (second argument).
    WithField(u32),
    /// `struct(...)`: the records whose fields lie in the argument sets.
    Records,

    // Sets.
    /// The set of the arguments; the empty set or sequence without any.
    Extension,
    Interval,
    Member,
    Subset,
    StrictSubset,
    /// The predicate "is a finite set".
    Finite,
    Union,
    Intersection,
    Difference,
    Product,
    /// POW, POW1, FIN and FIN1.
    Subsets {
        finite: bool,
        non_empty: bool,
    },
    /// `union(U)`.
    UnionOf,
    /// `inter(U)`. Needs `U /= {}`.
    IntersectionOf,
    Cardinality,
    Minimum,
    Maximum,

    // Relations. Arguments come in the order in which B writes them.
    /// `A <-> B` and every other arrow.
    Relations(Arrow),
    Domain,
    Range,
    Inverse,
    Identity,
    /// `r[S]`.
    Image,
    /// `f(x)`. Where `x` is in the domain of a relation that is no function, the value is one of
    /// its images.
    Apply,
    /// `(r ; s)`: first `r`, then `s`.
    Compose,
    DirectProduct,
    ParallelProduct,
    /// `prj1(A, B)`.
    FirstProjection,
    /// `prj2(A, B)`.
    SecondProjection,
    DomainRestriction,
    DomainSubtraction,
    RangeRestriction,
    RangeSubtraction,
    Override,
    /// `iterate(r, n)`. Needs `n >= 0`. B's texts disagree on the set over which `iterate(r, 0)` is
    /// the identity; it is taken over the whole sort.
    Iterate,
    /// `closure(r)`: `iterate(r, 0) \/ closure1(r)`.
    ReflexiveClosure,
    /// `closure1(r)`.
    Closure,
    /// `fnc(r)`.
    ToFunction,
    /// `rel(f)`.
    ToRelation,

    // Sequences, which are functions on `1..n`.
    /// `[a, b, c]`.
    Sequence,
    /// seq, seq1, iseq and iseq1.
    Sequences {
        injective: bool,
        non_empty: bool,
    },
    Permutations,
    Size,
    /// `first(s)`.
    Head,
    Last,
    Front,
    Tail,
    Reverse,
    Concatenate,
    /// `conc(s)`.
    Flatten,
    /// `e -> s`.
    Prepend,
    /// `s <- e`.
    Append,
    Take,
    Drop,

    /// A function of its arguments of which nothing else is known, such as a tree operator. A goal
    /// that depends on its value is never refuted.
    Opaque(SmolStr),
}

/// What an arrow demands of a relation. `<->` demands nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Arrow {
    pub functional: bool,
    pub total: bool,
    pub injective: bool,
    pub surjective: bool,
}

/// Every binder has variables, a predicate over them and, where said, a body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binder {
    /// The predicate is the whole implication.
    ForAll,
    Exists,
    /// The set of the tuples of the variables that satisfy the predicate.
    Comprehension,
    /// With a body, as are all that follow.
    Lambda,
    Sum,
    Product,
    Union,
    Intersection,
}

impl Arrow {
    pub const RELATION: Arrow =
        Arrow { functional: false, total: false, injective: false, surjective: false };
    pub const PARTIAL_FUNCTION: Arrow = Arrow { functional: true, ..Arrow::RELATION };
    pub const TOTAL_FUNCTION: Arrow = Arrow { total: true, ..Arrow::PARTIAL_FUNCTION };
}

impl Op {
    /// The sort of this operator's result. `None` where the arguments do not have the right shape,
    /// or do not fix it (`Element`, `Universe`, `Record`, `Records`, `Opaque`, an empty
    /// `Extension` or `Sequence`).
    pub fn result_sort<'a>(&self, argument: impl Fn(usize) -> Option<&'a Sort>) -> Option<Sort> {
        use Op::*;
        let element = |index| argument(index)?.element().cloned();
        let ends = |index| argument(index)?.ends().map(|(from, to)| (from.clone(), to.clone()));
        Some(match self {
            Element(_) | Universe | Record | Records | Opaque(_) => return None,
            Bool(_) | Not | And | Or | Implies | Equal | Less | LessEqual => Sort::Bool,
            Member | Subset | StrictSubset | Finite => Sort::Bool,
            Int(_) | Modulo | Remainder | FloorDivide | BitAnd | BitOr | BitXor => Sort::Int,
            Floor | Ceiling | Cardinality | Size => Sort::Int,
            Real(_) | ToReal => Sort::Real,
            String(_) => Sort::String,
            Naturals | PositiveNaturals | Interval => Sort::set(Sort::Int),
            Negate | Add | Subtract | Multiply | Divide | Power | WithField(_) | Union
            | Intersection | Difference | RangeRestriction | RangeSubtraction | Override
            | Iterate | ReflexiveClosure | Closure | Front | Tail | Reverse | Concatenate
            | Append | Take | Drop => argument(0)?.clone(),
            Ite | DomainRestriction | DomainSubtraction | Prepend => argument(1)?.clone(),
            Pair => Sort::pair(argument(0)?.clone(), argument(1)?.clone()),
            First => argument(0)?.components()?.0.clone(),
            Second => argument(0)?.components()?.1.clone(),
            Field(index) => argument(0)?.fields()?.get(*index as usize)?.1.clone(),
            Extension | Subsets { .. } => Sort::set(argument(0)?.clone()),
            Product => Sort::relation(element(0)?, element(1)?),
            UnionOf | IntersectionOf | Minimum | Maximum => element(0)?,
            Relations(_) => Sort::set(Sort::relation(element(0)?, element(1)?)),
            Domain => Sort::set(ends(0)?.0),
            Range | Image => Sort::set(ends(0)?.1),
            Inverse => ends(0).map(|(from, to)| Sort::relation(to, from))?,
            Identity => Sort::relation(element(0)?, element(0)?),
            Apply | Head | Last | Flatten => ends(0)?.1,
            Compose => Sort::relation(ends(0)?.0, ends(1)?.1),
            DirectProduct => Sort::relation(ends(0)?.0, Sort::pair(ends(0)?.1, ends(1)?.1)),
            ParallelProduct => Sort::relation(
                Sort::pair(ends(0)?.0, ends(1)?.0),
                Sort::pair(ends(0)?.1, ends(1)?.1),
            ),
            FirstProjection => Sort::relation(Sort::pair(element(0)?, element(1)?), element(0)?),
            SecondProjection => Sort::relation(Sort::pair(element(0)?, element(1)?), element(1)?),
            ToFunction => Sort::relation(ends(0)?.0, Sort::set(ends(0)?.1)),
            ToRelation => Sort::relation(ends(0)?.0, ends(0)?.1.element()?.clone()),
            Sequence => Sort::sequence(argument(0)?.clone()),
            Sequences { .. } | Permutations => Sort::set(Sort::sequence(element(0)?)),
        })
    }
}

impl Binder {
    /// The sort of the result, given the sort of the tuple of variables and that of the body.
    pub fn result_sort(self, tuple: Sort, body: Option<&Sort>) -> Option<Sort> {
        Some(match self {
            Binder::ForAll | Binder::Exists => Sort::Bool,
            Binder::Comprehension => Sort::set(tuple),
            Binder::Lambda => Sort::relation(tuple, body?.clone()),
            Binder::Sum | Binder::Product | Binder::Union | Binder::Intersection => body?.clone(),
        })
    }
}
