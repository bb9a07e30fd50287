//! The operators, built-in functions and constants of B, each with its ASCII spelling.

macro_rules! spelled {
    ($(#[$doc:meta])* $name:ident { $($(#[$note:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum $name { $($(#[$note])* $variant,)* }

        impl $name {
            pub const ALL: &'static [$name] = &[$($name::$variant,)*];

            pub fn text(self) -> &'static str {
                match self { $($name::$variant => $text,)* }
            }

            pub fn from_text(text: &str) -> Option<$name> {
                match text { $($text => Some($name::$variant),)* _ => None }
            }
        }
    };
}

spelled! {
    /// ProB's mirrored forms (`⊇`, `∋`, `∘`) arrive as these, with the operands swapped.
    BinaryOp {
        Implies = "=>",
        Equivalent = "<=>",
        Equal = "=",
        NotEqual = "/=",
        Member = ":",
        NotMember = "/:",
        Subset = "<:",
        StrictSubset = "<<:",
        NotSubset = "/<:",
        NotStrictSubset = "/<<:",
        Less = "<",
        LessEqual = "<=",
        Greater = ">",
        GreaterEqual = ">=",
        Add = "+",
        /// On numbers or sets.
        Subtract = "-",
        /// On numbers or sets.
        Multiply = "*",
        Divide = "/",
        Modulo = "mod",
        Power = "**",
        Interval = "..",
        Union = "\\/",
        Intersection = "/\\",
        /// On sets only.
        Difference = "\\",
        /// Event-B's, on sets only. In B this sign is another spelling of `*`.
        Product = "×",
        Maplet = "|->",
        DomainRestriction = "<|",
        DomainSubtraction = "<<|",
        RangeRestriction = "|>",
        RangeSubtraction = "|>>",
        Override = "<+",
        DirectProduct = "><",
        Composition = ";",
        ParallelProduct = "||",
        Concatenate = "^",
        Prepend = "->",
        Append = "<-",
        Take = "/|\\",
        Drop = "\\|/",
        Relations = "<->",
        TotalRelations = "<<->",
        SurjectiveRelations = "<->>",
        TotalSurjectiveRelations = "<<->>",
        PartialFunctions = "+->",
        TotalFunctions = "-->",
        PartialInjections = ">+>",
        TotalInjections = ">->",
        PartialSurjections = "+->>",
        TotalSurjections = "-->>",
        PartialBijections = ">+>>",
        TotalBijections = ">->>",
        /// ProB's type annotation: the left operand, which has the type that the right one names.
        OfType = "⦂",
    }
}

spelled! {
    Binder {
        ForAll = "!",
        Exists = "#",
        Lambda = "%",
        Sum = "SIGMA",
        Product = "PI",
        Union = "UNION",
        Intersection = "INTER",
        Comprehension = "{",
    }
}

spelled! {
    Constant {
        True = "TRUE",
        False = "FALSE",
        /// The predicate that holds.
        Truth = "btrue",
        /// The predicate that does not.
        Falsity = "bfalse",
        MaxInt = "MAXINT",
        MinInt = "MININT",
        Bool = "BOOL",
        String = "STRING",
        Integer = "INTEGER",
        Natural = "NATURAL",
        Natural1 = "NATURAL1",
        Int = "INT",
        Nat = "NAT",
        Nat1 = "NAT1",
        Real = "REAL",
        Float = "FLOAT",
        /// As a function value; `succ(x)` is a [`Builtin`].
        Succ = "succ",
        Pred = "pred",
    }
}

spelled! {
    /// A keyword applied to bracketed arguments. In the `prob` dialect the tree operators are
    /// not keywords, and arrive as applications of names.
    Builtin {
        Bool = "bool",
        Succ = "succ",
        Pred = "pred",
        Max = "max",
        Min = "min",
        Card = "card",
        Real = "real",
        Floor = "floor",
        Ceiling = "ceiling",
        Pow = "POW",
        Pow1 = "POW1",
        Fin = "FIN",
        Fin1 = "FIN1",
        Union = "union",
        Inter = "inter",
        Id = "id",
        Prj1 = "prj1",
        Prj2 = "prj2",
        Dom = "dom",
        Ran = "ran",
        Iterate = "iterate",
        Closure = "closure",
        Closure1 = "closure1",
        Fnc = "fnc",
        Rel = "rel",
        Seq = "seq",
        Seq1 = "seq1",
        Iseq = "iseq",
        Iseq1 = "iseq1",
        Perm = "perm",
        Size = "size",
        First = "first",
        Last = "last",
        Front = "front",
        Tail = "tail",
        Rev = "rev",
        Conc = "conc",
        Tree = "tree",
        Btree = "btree",
        Const = "const",
        Top = "top",
        Sons = "sons",
        Prefix = "prefix",
        Postfix = "postfix",
        Sizet = "sizet",
        Mirror = "mirror",
        Rank = "rank",
        Father = "father",
        Son = "son",
        Subtree = "subtree",
        Arity = "arity",
        Bin = "bin",
        Left = "left",
        Right = "right",
        Infix = "infix",
        /// A predicate.
        Finite = "@finite",
        /// A predicate: the first argument is the disjoint union of the others.
        Partition = "@partition",
        /// The left of a pair; also ProB's `prj1` with one argument.
        PairFirst = "@prj1",
        PairSecond = "@prj2",
    }
}

impl Builtin {
    /// The least and the greatest number of arguments. `bin` takes one or three, never two.
    pub fn arity(self) -> (usize, usize) {
        use Builtin::*;
        match self {
            Prj1 | Prj2 | Iterate | Const | Rank | Father | Subtree | Arity => (2, 2),
            Son => (3, 3),
            Bin => (1, 3),
            Partition => (1, usize::MAX),
            _ => (1, 1),
        }
    }

    pub fn is_tree_operator(self) -> bool {
        (Builtin::Tree..=Builtin::Infix).contains(&self)
    }
}
