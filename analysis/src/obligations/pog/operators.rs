//! POG's operators: their spelling, their meaning and the sorts of their operands.

use prover::{Arrow, Binder, Op, Sort};

/// One way to spell an operator.
pub struct Row {
    pub spelling: &'static str,
    pub op: Op,
    /// A pattern for the sort of each operand. A pattern is in prefix notation: `S` set of, `P`
    /// pair of, `R` relation between, `Q` sequence of, `i` integer, `r` real, `f` float, `n` any
    /// one of those three, and `a` to `d` any sort.
    pub operands: &'static [&'static str],
}

/// One way to spell a binder.
pub struct BinderRow {
    pub spelling: &'static str,
    pub binder: Binder,
    /// The pattern for the sort of its body.
    pub body: &'static str,
}

pub const COMPARISONS: &[Row] = &[
    row(":", Op::Member, &["a", "Sa"]),
    row("<:", Op::Subset, &["Sa", "Sa"]),
    row("<<:", Op::StrictSubset, &["Sa", "Sa"]),
    row("=", Op::Equal, &["a", "a"]),
    row("<i", Op::Less, &["i", "i"]),
    row("<r", Op::Less, &["r", "r"]),
    row("<f", Op::Less, &["f", "f"]),
    row("<=i", Op::LessEqual, &["i", "i"]),
    row("<=r", Op::LessEqual, &["r", "r"]),
    row("<=f", Op::LessEqual, &["f", "f"]),
];

/// The writer takes the first row that fits, so spellings without a sort letter come last.
pub const EXPRESSIONS: &[Row] = &[
    row("+i", Op::Add, &["i", "i"]),
    row("+r", Op::Add, &["r", "r"]),
    row("+f", Op::Add, &["f", "f"]),
    row("-i", Op::Subtract, &["i", "i"]),
    row("-r", Op::Subtract, &["r", "r"]),
    row("-f", Op::Subtract, &["f", "f"]),
    row("-s", Op::Difference, &["Sa", "Sa"]),
    row("*i", Op::Multiply, &["i", "i"]),
    row("*r", Op::Multiply, &["r", "r"]),
    row("*f", Op::Multiply, &["f", "f"]),
    row("*s", Op::Product, &["Sa", "Sb"]),
    row("/i", Op::Divide, &["i", "i"]),
    row("/r", Op::Divide, &["r", "r"]),
    row("/f", Op::Divide, &["f", "f"]),
    row("**i", Op::Power, &["i", "i"]),
    row("**r", Op::Power, &["r", "i"]),
    row("mod", Op::Modulo, &["i", "i"]),
    row("..", Op::Interval, &["i", "i"]),
    row("|->", Op::Pair, &["a", "b"]),
    row("\\/", Op::Union, &["Sa", "Sa"]),
    row("/\\", Op::Intersection, &["Sa", "Sa"]),
    row("<->", Op::Relations(Arrow::RELATION), &["Sa", "Sb"]),
    row("+->", Op::Relations(Arrow::PARTIAL_FUNCTION), &["Sa", "Sb"]),
    row("-->", Op::Relations(Arrow::TOTAL_FUNCTION), &["Sa", "Sb"]),
    row(">+>", Op::Relations(PARTIAL_INJECTION), &["Sa", "Sb"]),
    row(">->", Op::Relations(TOTAL_INJECTION), &["Sa", "Sb"]),
    row("+->>", Op::Relations(PARTIAL_SURJECTION), &["Sa", "Sb"]),
    row("-->>", Op::Relations(TOTAL_SURJECTION), &["Sa", "Sb"]),
    row(">+>>", Op::Relations(PARTIAL_BIJECTION), &["Sa", "Sb"]),
    row(">->>", Op::Relations(TOTAL_BIJECTION), &["Sa", "Sb"]),
    row("[", Op::Image, &["Rab", "Sa"]),
    row("(", Op::Apply, &["Rab", "a"]),
    row(";", Op::Compose, &["Rab", "Rbc"]),
    row("><", Op::DirectProduct, &["Rab", "Rac"]),
    row("||", Op::ParallelProduct, &["Rab", "Rcd"]),
    row("prj1", Op::FirstProjection, &["Sa", "Sb"]),
    row("prj2", Op::SecondProjection, &["Sa", "Sb"]),
    row("<|", Op::DomainRestriction, &["Sa", "Rab"]),
    row("<<|", Op::DomainSubtraction, &["Sa", "Rab"]),
    row("|>", Op::RangeRestriction, &["Rab", "Sb"]),
    row("|>>", Op::RangeSubtraction, &["Rab", "Sb"]),
    row("<+", Op::Override, &["Rab", "Rab"]),
    row("iterate", Op::Iterate, &["Raa", "i"]),
    row("^", Op::Concatenate, &["Qa", "Qa"]),
    row("->", Op::Prepend, &["a", "Qa"]),
    row("<-", Op::Append, &["Qa", "a"]),
    row("/|\\", Op::Take, &["Qa", "i"]),
    row("\\|/", Op::Drop, &["Qa", "i"]),
    row("-i", Op::Negate, &["i"]),
    row("-r", Op::Negate, &["r"]),
    row("imax", Op::Maximum, &["Si"]),
    row("rmax", Op::Maximum, &["Sr"]),
    row("imin", Op::Minimum, &["Si"]),
    row("rmin", Op::Minimum, &["Sr"]),
    row("card", Op::Cardinality, &["Sa"]),
    row("dom", Op::Domain, &["Rab"]),
    row("ran", Op::Range, &["Rab"]),
    row("POW", Op::Subsets { finite: false, non_empty: false }, &["Sa"]),
    row("POW1", Op::Subsets { finite: false, non_empty: true }, &["Sa"]),
    row("FIN", Op::Subsets { finite: true, non_empty: false }, &["Sa"]),
    row("FIN1", Op::Subsets { finite: true, non_empty: true }, &["Sa"]),
    row("union", Op::UnionOf, &["SSa"]),
    row("inter", Op::IntersectionOf, &["SSa"]),
    row("seq", Op::Sequences { injective: false, non_empty: false }, &["Sa"]),
    row("seq1", Op::Sequences { injective: false, non_empty: true }, &["Sa"]),
    row("iseq", Op::Sequences { injective: true, non_empty: false }, &["Sa"]),
    row("iseq1", Op::Sequences { injective: true, non_empty: true }, &["Sa"]),
    row("perm", Op::Permutations, &["Sa"]),
    row("~", Op::Inverse, &["Rab"]),
    row("id", Op::Identity, &["Sa"]),
    row("closure", Op::ReflexiveClosure, &["Raa"]),
    row("closure1", Op::Closure, &["Raa"]),
    row("size", Op::Size, &["Qa"]),
    row("first", Op::Head, &["Qa"]),
    row("last", Op::Last, &["Qa"]),
    row("front", Op::Front, &["Qa"]),
    row("tail", Op::Tail, &["Qa"]),
    row("rev", Op::Reverse, &["Qa"]),
    row("conc", Op::Flatten, &["QQa"]),
    row("fnc", Op::ToFunction, &["Rab"]),
    row("rel", Op::ToRelation, &["RaSb"]),
    row("real", Op::ToReal, &["i"]),
    row("floor", Op::Floor, &["r"]),
    row("ceiling", Op::Ceiling, &["r"]),
    row(",", Op::Pair, &["a", "b"]),
    row("+", Op::Add, &["n", "n"]),
    row("-", Op::Subtract, &["n", "n"]),
    row("-", Op::Difference, &["Sa", "Sa"]),
    row("-", Op::Negate, &["n"]),
    row("*", Op::Multiply, &["n", "n"]),
    row("*", Op::Product, &["Sa", "Sb"]),
    row("/", Op::Divide, &["n", "n"]),
    row("**", Op::Power, &["n", "i"]),
    row("max", Op::Maximum, &["Sn"]),
    row("min", Op::Minimum, &["Sn"]),
];

pub const BINDERS: &[BinderRow] = &[
    binder("%", Binder::Lambda, "a"),
    binder("iSIGMA", Binder::Sum, "i"),
    binder("rSIGMA", Binder::Sum, "r"),
    binder("iPI", Binder::Product, "i"),
    binder("rPI", Binder::Product, "r"),
    binder("UNION", Binder::Union, "Sa"),
    binder("INTER", Binder::Intersection, "Sa"),
    binder("SIGMA", Binder::Sum, "n"),
    binder("PI", Binder::Product, "n"),
];

/// The operators on trees, of which the provers know nothing.
pub const TREES: &[&str] = &[
    "tree", "btree", "top", "sons", "prefix", "postfix", "sizet", "mirror", "left", "right",
    "infix", "bin", "const", "rank", "father", "subtree", "arity", "son",
];

/// The sorts that the variables in the patterns of a row stand for: `a` to `d`, then `n`.
#[derive(Default)]
pub struct SortBindings([Option<Sort>; 5]);

impl SortBindings {
    /// Whether a sort matches a pattern, whose unbound variables it then binds.
    pub fn fit(&mut self, pattern: &str, sort: &Sort) -> bool {
        self.fit_next(&mut pattern.bytes(), sort)
    }

    /// The sort of a pattern whose variables are all bound.
    pub fn sort(&self, pattern: &str) -> Option<Sort> {
        self.next_sort(&mut pattern.bytes())
    }

    fn fit_next(&mut self, pattern: &mut std::str::Bytes, sort: &Sort) -> bool {
        let mut both = |ends: Option<(&Sort, &Sort)>, pattern: &mut std::str::Bytes| {
            ends.is_some_and(|(left, right)| {
                self.fit_next(pattern, left) && self.fit_next(pattern, right)
            })
        };
        match pattern.next() {
            Some(b'P') => both(sort.components(), pattern),
            Some(b'R') => both(sort.ends(), pattern),
            Some(b'S') => sort.element().is_some_and(|element| self.fit_next(pattern, element)),
            Some(b'Q') => sort
                .ends()
                .is_some_and(|(index, item)| *index == Sort::Int && self.fit_next(pattern, item)),
            Some(b'i') => *sort == Sort::Int,
            Some(b'r') => *sort == Sort::Real,
            Some(b'f') => *sort == Sort::Float,
            Some(b'n') if !matches!(sort, Sort::Int | Sort::Real | Sort::Float) => false,
            Some(letter) => self.0[slot(letter)].get_or_insert_with(|| sort.clone()) == sort,
            None => false,
        }
    }

    fn next_sort(&self, pattern: &mut std::str::Bytes) -> Option<Sort> {
        Some(match pattern.next()? {
            b'P' => Sort::pair(self.next_sort(pattern)?, self.next_sort(pattern)?),
            b'R' => Sort::relation(self.next_sort(pattern)?, self.next_sort(pattern)?),
            b'S' => Sort::set(self.next_sort(pattern)?),
            b'Q' => Sort::sequence(self.next_sort(pattern)?),
            b'i' => Sort::Int,
            b'r' => Sort::Real,
            b'f' => Sort::Float,
            letter => self.0[slot(letter)].clone()?,
        })
    }
}

fn slot(letter: u8) -> usize {
    usize::from(letter - b'a').min(4)
}

const PARTIAL_INJECTION: Arrow = Arrow { injective: true, ..Arrow::PARTIAL_FUNCTION };
const TOTAL_INJECTION: Arrow = Arrow { injective: true, ..Arrow::TOTAL_FUNCTION };
const PARTIAL_SURJECTION: Arrow = Arrow { surjective: true, ..Arrow::PARTIAL_FUNCTION };
const TOTAL_SURJECTION: Arrow = Arrow { surjective: true, ..Arrow::TOTAL_FUNCTION };
const PARTIAL_BIJECTION: Arrow = Arrow { surjective: true, ..PARTIAL_INJECTION };
const TOTAL_BIJECTION: Arrow = Arrow { surjective: true, ..TOTAL_INJECTION };

const fn row(spelling: &'static str, op: Op, operands: &'static [&'static str]) -> Row {
    Row { spelling, op, operands }
}

const fn binder(spelling: &'static str, binder: Binder, body: &'static str) -> BinderRow {
    BinderRow { spelling, binder, body }
}
