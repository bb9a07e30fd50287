//! The types of B's operators, as tables. Those that are overloaded on numbers and sets are in
//! `overloads`.

use prover::{Arrow, Op};
use syntax::b::ast::{BinaryOp, Builtin};

/// A sort with up to four parameters.
#[derive(Clone, Copy)]
pub enum Shape {
    Parameter(usize),
    Bool,
    Int,
    Real,
    Set(&'static Shape),
    Pair(&'static Shape, &'static Shape),
}

pub struct Typing {
    pub op: Op,
    pub operands: &'static [Shape],
    pub result: Shape,
}

use Shape::{Bool, Int, Pair, Parameter, Real, Set};

const A: Shape = Parameter(0);
const B: Shape = Parameter(1);
const C: Shape = Parameter(2);
const D: Shape = Parameter(3);
pub const SET_A: Shape = Set(&A);
const SET_B: Shape = Set(&B);
const SETS_A: Shape = Set(&SET_A);
const A_B: Shape = Pair(&A, &B);
const A_TO_A: Shape = Set(&Pair(&A, &A));
const A_TO_B: Shape = Set(&A_B);
const A_TO_C: Shape = Set(&Pair(&A, &C));
const A_TO_SET_B: Shape = Set(&Pair(&A, &SET_B));
const SEQUENCE: Shape = Set(&Pair(&Int, &A));
const PATH: Shape = Set(&Pair(&Int, &Int));
const TREE: Shape = Set(&Pair(&PATH, &A));
const FOREST: Shape = Set(&Pair(&Int, &TREE));

pub const APPLY: Typing = Typing { op: Op::Apply, operands: &[A_TO_B, A], result: B };
pub const IMAGE: Typing = Typing { op: Op::Image, operands: &[A_TO_B, SET_A], result: SET_B };
pub const INVERSE: Typing =
    Typing { op: Op::Inverse, operands: &[A_TO_B], result: Set(&Pair(&B, &A)) };

/// A negated operator has the typing of its opposite.
pub fn binary(operator: BinaryOp) -> Option<Typing> {
    use BinaryOp::*;
    let arrow = |functional, total, injective, surjective| -> (Op, &'static [Shape], Shape) {
        (
            Op::Relations(Arrow { functional, total, injective, surjective }),
            &[SET_A, SET_B],
            Set(&A_TO_B),
        )
    };
    let (op, operands, result): (Op, &'static [Shape], Shape) = match operator {
        Equal | NotEqual => (Op::Equal, &[A, A], Bool),
        Member | NotMember => (Op::Member, &[A, SET_A], Bool),
        Subset | NotSubset => (Op::Subset, &[SET_A, SET_A], Bool),
        StrictSubset | NotStrictSubset => (Op::StrictSubset, &[SET_A, SET_A], Bool),
        Modulo => (Op::Modulo, &[Int, Int], Int),
        Interval => (Op::Interval, &[Int, Int], Set(&Int)),
        Union => (Op::Union, &[SET_A, SET_A], SET_A),
        Intersection => (Op::Intersection, &[SET_A, SET_A], SET_A),
        Difference => (Op::Difference, &[SET_A, SET_A], SET_A),
        Product => (Op::Product, &[SET_A, SET_B], Set(&A_B)),
        Maplet => (Op::Pair, &[A, B], A_B),
        DomainRestriction => (Op::DomainRestriction, &[SET_A, A_TO_B], A_TO_B),
        DomainSubtraction => (Op::DomainSubtraction, &[SET_A, A_TO_B], A_TO_B),
        RangeRestriction => (Op::RangeRestriction, &[A_TO_B, SET_B], A_TO_B),
        RangeSubtraction => (Op::RangeSubtraction, &[A_TO_B, SET_B], A_TO_B),
        Override => (Op::Override, &[A_TO_B, A_TO_B], A_TO_B),
        DirectProduct => (Op::DirectProduct, &[A_TO_B, A_TO_C], Set(&Pair(&A, &Pair(&B, &C)))),
        Composition => (Op::Compose, &[A_TO_B, Set(&Pair(&B, &C))], A_TO_C),
        ParallelProduct => (
            Op::ParallelProduct,
            &[A_TO_B, Set(&Pair(&C, &D))],
            Set(&Pair(&Pair(&A, &C), &Pair(&B, &D))),
        ),
        Concatenate => (Op::Concatenate, &[SEQUENCE, SEQUENCE], SEQUENCE),
        Prepend => (Op::Prepend, &[A, SEQUENCE], SEQUENCE),
        Append => (Op::Append, &[SEQUENCE, A], SEQUENCE),
        Take => (Op::Take, &[SEQUENCE, Int], SEQUENCE),
        Drop => (Op::Drop, &[SEQUENCE, Int], SEQUENCE),
        Relations => arrow(false, false, false, false),
        TotalRelations => arrow(false, true, false, false),
        SurjectiveRelations => arrow(false, false, false, true),
        TotalSurjectiveRelations => arrow(false, true, false, true),
        PartialFunctions => arrow(true, false, false, false),
        TotalFunctions => arrow(true, true, false, false),
        PartialInjections => arrow(true, false, true, false),
        TotalInjections => arrow(true, true, true, false),
        PartialSurjections => arrow(true, false, false, true),
        TotalSurjections => arrow(true, true, false, true),
        PartialBijections => arrow(true, false, true, true),
        TotalBijections => arrow(true, true, true, true),
        Implies | Equivalent | OfType => return None,
        Less | LessEqual | Greater | GreaterEqual | Add | Subtract | Multiply | Divide | Power => {
            return None;
        }
    };
    Some(Typing { op, operands, result })
}

pub const PRODUCT: Typing = Typing { op: Op::Product, operands: &[SET_A, SET_B], result: A_TO_B };

/// The typing of a built-in function that has so many arguments.
pub fn builtin(function: Builtin, count: usize) -> Option<Typing> {
    use Builtin as F;
    let subsets = |finite, non_empty| Op::Subsets { finite, non_empty };
    let sequences = |injective, non_empty| Op::Sequences { injective, non_empty };
    let tree = || Op::Opaque(function.text().into());
    let (op, operands, result): (Op, &'static [Shape], Shape) = match function {
        F::Max => (Op::Maximum, &[SET_A], A),
        F::Min => (Op::Minimum, &[SET_A], A),
        F::Card => (Op::Cardinality, &[SET_A], Int),
        F::Real => (Op::ToReal, &[Int], Real),
        F::Floor => (Op::Floor, &[Real], Int),
        F::Ceiling => (Op::Ceiling, &[Real], Int),
        F::Pow => (subsets(false, false), &[SET_A], SETS_A),
        F::Pow1 => (subsets(false, true), &[SET_A], SETS_A),
        F::Fin => (subsets(true, false), &[SET_A], SETS_A),
        F::Fin1 => (subsets(true, true), &[SET_A], SETS_A),
        F::Union => (Op::UnionOf, &[SETS_A], SET_A),
        F::Inter => (Op::IntersectionOf, &[SETS_A], SET_A),
        F::Id => (Op::Identity, &[SET_A], A_TO_A),
        F::Prj1 => (Op::FirstProjection, &[SET_A, SET_B], Set(&Pair(&A_B, &A))),
        F::Prj2 => (Op::SecondProjection, &[SET_A, SET_B], Set(&Pair(&A_B, &B))),
        F::Dom => (Op::Domain, &[A_TO_B], SET_A),
        F::Ran => (Op::Range, &[A_TO_B], SET_B),
        F::Iterate => (Op::Iterate, &[A_TO_A, Int], A_TO_A),
        F::Closure => (Op::ReflexiveClosure, &[A_TO_A], A_TO_A),
        F::Closure1 => (Op::Closure, &[A_TO_A], A_TO_A),
        F::Fnc => (Op::ToFunction, &[A_TO_B], A_TO_SET_B),
        F::Rel => (Op::ToRelation, &[A_TO_SET_B], A_TO_B),
        F::Seq => (sequences(false, false), &[SET_A], Set(&SEQUENCE)),
        F::Seq1 => (sequences(false, true), &[SET_A], Set(&SEQUENCE)),
        F::Iseq => (sequences(true, false), &[SET_A], Set(&SEQUENCE)),
        F::Iseq1 => (sequences(true, true), &[SET_A], Set(&SEQUENCE)),
        F::Perm => (Op::Permutations, &[SET_A], Set(&SEQUENCE)),
        F::Size => (Op::Size, &[SEQUENCE], Int),
        F::First => (Op::Head, &[SEQUENCE], A),
        F::Last => (Op::Last, &[SEQUENCE], A),
        F::Front => (Op::Front, &[SEQUENCE], SEQUENCE),
        F::Tail => (Op::Tail, &[SEQUENCE], SEQUENCE),
        F::Rev => (Op::Reverse, &[SEQUENCE], SEQUENCE),
        F::Conc => (Op::Flatten, &[Set(&Pair(&Int, &SEQUENCE))], SEQUENCE),
        F::Tree | F::Btree => (tree(), &[SET_A], Set(&TREE)),
        F::Const => (tree(), &[A, FOREST], TREE),
        F::Top => (tree(), &[TREE], A),
        F::Sons => (tree(), &[TREE], FOREST),
        F::Prefix | F::Postfix | F::Infix => (tree(), &[TREE], SEQUENCE),
        F::Sizet => (tree(), &[TREE], Int),
        F::Mirror | F::Left | F::Right => (tree(), &[TREE], TREE),
        F::Rank | F::Arity => (tree(), &[TREE, PATH], Int),
        F::Father => (tree(), &[TREE, PATH], PATH),
        F::Son => (tree(), &[TREE, PATH, Int], PATH),
        F::Subtree => (tree(), &[TREE, PATH], TREE),
        F::Bin if count == 1 => (Op::Opaque("leaf".into()), &[A], TREE),
        F::Bin => (tree(), &[TREE, A, TREE], TREE),
        F::Finite => (Op::Finite, &[SET_A], Bool),
        F::PairFirst => (Op::First, &[A_B], A),
        F::PairSecond => (Op::Second, &[A_B], B),
        F::Bool | F::Succ | F::Pred | F::Partition => return None,
    };
    Some(Typing { op, operands, result })
}
