//! POG's operators: their spelling, their meaning and the sorts of their operands.

use prover::{Arrow, Binder, Op, Sort};

/// A spelling, an operator, and a pattern for each operand. A pattern is in prefix notation: `S`
/// set of, `P` pair of, `R` relation between, `Q` sequence of, `i` integer, `r` real, `f` float,
/// `n` any one of those three, and `a` to `d` any sort.
pub type Row = (&'static str, Op, &'static [&'static str]);

pub const COMPARISONS: &[Row] = &[
    (":", Op::Member, &["a", "Sa"]),
    ("<:", Op::Subset, &["Sa", "Sa"]),
    ("<<:", Op::StrictSubset, &["Sa", "Sa"]),
    ("=", Op::Equal, &["a", "a"]),
    ("<i", Op::Less, &["i", "i"]),
    ("<r", Op::Less, &["r", "r"]),
    ("<f", Op::Less, &["f", "f"]),
    ("<=i", Op::LessEqual, &["i", "i"]),
    ("<=r", Op::LessEqual, &["r", "r"]),
    ("<=f", Op::LessEqual, &["f", "f"]),
];

/// The writer takes the first row that fits, so spellings without a sort letter come last.
pub const EXPRESSIONS: &[Row] = &[
    ("+i", Op::Add, &["i", "i"]),
    ("+r", Op::Add, &["r", "r"]),
    ("+f", Op::Add, &["f", "f"]),
    ("-i", Op::Subtract, &["i", "i"]),
    ("-r", Op::Subtract, &["r", "r"]),
    ("-f", Op::Subtract, &["f", "f"]),
    ("-s", Op::Difference, &["Sa", "Sa"]),
    ("*i", Op::Multiply, &["i", "i"]),
    ("*r", Op::Multiply, &["r", "r"]),
    ("*f", Op::Multiply, &["f", "f"]),
    ("*s", Op::Product, &["Sa", "Sb"]),
    ("/i", Op::Divide, &["i", "i"]),
    ("/r", Op::Divide, &["r", "r"]),
    ("/f", Op::Divide, &["f", "f"]),
    ("**i", Op::Power, &["i", "i"]),
    ("**r", Op::Power, &["r", "i"]),
    ("mod", Op::Modulo, &["i", "i"]),
    ("..", Op::Interval, &["i", "i"]),
    ("|->", Op::Pair, &["a", "b"]),
    ("\\/", Op::Union, &["Sa", "Sa"]),
    ("/\\", Op::Intersection, &["Sa", "Sa"]),
    ("<->", Op::Relations(Arrow::RELATION), &["Sa", "Sb"]),
    ("+->", function(false, false, false), &["Sa", "Sb"]),
    ("-->", function(true, false, false), &["Sa", "Sb"]),
    (">+>", function(false, true, false), &["Sa", "Sb"]),
    (">->", function(true, true, false), &["Sa", "Sb"]),
    ("+->>", function(false, false, true), &["Sa", "Sb"]),
    ("-->>", function(true, false, true), &["Sa", "Sb"]),
    (">+>>", function(false, true, true), &["Sa", "Sb"]),
    (">->>", function(true, true, true), &["Sa", "Sb"]),
    ("[", Op::Image, &["Rab", "Sa"]),
    ("(", Op::Apply, &["Rab", "a"]),
    (";", Op::Compose, &["Rab", "Rbc"]),
    ("><", Op::DirectProduct, &["Rab", "Rac"]),
    ("||", Op::ParallelProduct, &["Rab", "Rcd"]),
    ("prj1", Op::FirstProjection, &["Sa", "Sb"]),
    ("prj2", Op::SecondProjection, &["Sa", "Sb"]),
    ("<|", Op::DomainRestriction, &["Sa", "Rab"]),
    ("<<|", Op::DomainSubtraction, &["Sa", "Rab"]),
    ("|>", Op::RangeRestriction, &["Rab", "Sb"]),
    ("|>>", Op::RangeSubtraction, &["Rab", "Sb"]),
    ("<+", Op::Override, &["Rab", "Rab"]),
    ("iterate", Op::Iterate, &["Raa", "i"]),
    ("^", Op::Concatenate, &["Qa", "Qa"]),
    ("->", Op::Prepend, &["a", "Qa"]),
    ("<-", Op::Append, &["Qa", "a"]),
    ("/|\\", Op::Take, &["Qa", "i"]),
    ("\\|/", Op::Drop, &["Qa", "i"]),
    ("-i", Op::Negate, &["i"]),
    ("-r", Op::Negate, &["r"]),
    ("imax", Op::Maximum, &["Si"]),
    ("rmax", Op::Maximum, &["Sr"]),
    ("imin", Op::Minimum, &["Si"]),
    ("rmin", Op::Minimum, &["Sr"]),
    ("card", Op::Cardinality, &["Sa"]),
    ("dom", Op::Domain, &["Rab"]),
    ("ran", Op::Range, &["Rab"]),
    ("POW", Op::Subsets { finite: false, non_empty: false }, &["Sa"]),
    ("POW1", Op::Subsets { finite: false, non_empty: true }, &["Sa"]),
    ("FIN", Op::Subsets { finite: true, non_empty: false }, &["Sa"]),
    ("FIN1", Op::Subsets { finite: true, non_empty: true }, &["Sa"]),
    ("union", Op::UnionOf, &["SSa"]),
    ("inter", Op::IntersectionOf, &["SSa"]),
    ("seq", Op::Sequences { injective: false, non_empty: false }, &["Sa"]),
    ("seq1", Op::Sequences { injective: false, non_empty: true }, &["Sa"]),
    ("iseq", Op::Sequences { injective: true, non_empty: false }, &["Sa"]),
    ("iseq1", Op::Sequences { injective: true, non_empty: true }, &["Sa"]),
    ("perm", Op::Permutations, &["Sa"]),
    ("~", Op::Inverse, &["Rab"]),
    ("id", Op::Identity, &["Sa"]),
    ("closure", Op::ReflexiveClosure, &["Raa"]),
    ("closure1", Op::Closure, &["Raa"]),
    ("size", Op::Size, &["Qa"]),
    ("first", Op::Head, &["Qa"]),
    ("last", Op::Last, &["Qa"]),
    ("front", Op::Front, &["Qa"]),
    ("tail", Op::Tail, &["Qa"]),
    ("rev", Op::Reverse, &["Qa"]),
    ("conc", Op::Flatten, &["QQa"]),
    ("fnc", Op::ToFunction, &["Rab"]),
    ("rel", Op::ToRelation, &["RaSb"]),
    ("real", Op::ToReal, &["i"]),
    ("floor", Op::Floor, &["r"]),
    ("ceiling", Op::Ceiling, &["r"]),
    (",", Op::Pair, &["a", "b"]),
    ("+", Op::Add, &["n", "n"]),
    ("-", Op::Subtract, &["n", "n"]),
    ("-", Op::Difference, &["Sa", "Sa"]),
    ("-", Op::Negate, &["n"]),
    ("*", Op::Multiply, &["n", "n"]),
    ("*", Op::Product, &["Sa", "Sb"]),
    ("/", Op::Divide, &["n", "n"]),
    ("**", Op::Power, &["n", "i"]),
    ("max", Op::Maximum, &["Sn"]),
    ("min", Op::Minimum, &["Sn"]),
];

/// A spelling, a binder, and the pattern of its body.
pub const BINDERS: &[(&str, Binder, &str)] = &[
    ("%", Binder::Lambda, "a"),
    ("iSIGMA", Binder::Sum, "i"),
    ("rSIGMA", Binder::Sum, "r"),
    ("iPI", Binder::Product, "i"),
    ("rPI", Binder::Product, "r"),
    ("UNION", Binder::Union, "Sa"),
    ("INTER", Binder::Intersection, "Sa"),
    ("SIGMA", Binder::Sum, "n"),
    ("PI", Binder::Product, "n"),
];

/// The operators on trees, of which the provers know nothing.
pub const TREES: &[&str] = &[
    "tree", "btree", "top", "sons", "prefix", "postfix", "sizet", "mirror", "left", "right",
    "infix", "bin", "const", "rank", "father", "subtree", "arity", "son",
];

/// The sorts that the letters of a row stand for.
#[derive(Default)]
pub struct Letters([Option<Sort>; 5]);

impl Letters {
    pub fn fit(&mut self, pattern: &str, sort: &Sort) -> bool {
        self.fit_next(&mut pattern.bytes(), sort)
    }

    /// The sort of a pattern whose letters are all known.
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

const fn function(total: bool, injective: bool, surjective: bool) -> Op {
    Op::Relations(Arrow { functional: true, total, injective, surjective })
}
