//! HLL's built-in operators, as hover, completion and signature help describe them.

pub struct Operator {
    pub word: &'static str,
    pub form: &'static str,
    pub meaning: &'static str,
}

pub const OPERATORS: &[Operator] = &[
    Operator {
        word: "pre",
        form: "pre(stream, initial)",
        meaning: "The stream's value at the step before. At step 0, the initial value, or nil \
                  without one.",
    },
    Operator { word: "X", form: "X(stream)", meaning: "The stream's value at the next step." },
    Operator { word: "I", form: "I(stream)", meaning: "At step 0 only." },
    Operator {
        word: "cast",
        form: "cast<int unsigned 8>(value)",
        meaning: "The low bits of an integer, read as the type: it wraps.",
    },
    Operator { word: "$abs", form: "$abs(value)", meaning: "The absolute value." },
    Operator {
        word: "$min",
        form: "$min(left, right)",
        meaning: "The lesser of two integers. As a quantifier, the least value, or nil over an \
                  empty domain.",
    },
    Operator {
        word: "$max",
        form: "$max(left, right)",
        meaning: "The greater of two integers. As a quantifier, the greatest value, or nil \
                  over an empty domain.",
    },
    Operator {
        word: "$and",
        form: "$and(left, right)",
        meaning: "Bitwise and, in two's complement.",
    },
    Operator { word: "$or", form: "$or(left, right)", meaning: "Bitwise or, in two's complement." },
    Operator {
        word: "$xor",
        form: "$xor(left, right)",
        meaning: "Bitwise exclusive or, in two's complement.",
    },
    Operator { word: "$not", form: "$not(value)", meaning: "Bitwise complement: `-value - 1`." },
    Operator {
        word: "$items",
        form: "$items(array)",
        meaning: "As a quantifier's domain: the components of an array or function.",
    },
    Operator {
        word: "bin2u",
        form: "bin2u(bits, count)",
        meaning: "The unsigned integer of the first bits of an array. Index 0 is the least \
                  significant.",
    },
    Operator {
        word: "bin2s",
        form: "bin2s(bits, count)",
        meaning: "The signed integer of the first bits of an array. Index 0 is the least \
                  significant.",
    },
    Operator {
        word: "u2bin",
        form: "u2bin(value, count)",
        meaning: "The low bits of an integer, as an array.",
    },
    Operator {
        word: "s2bin",
        form: "s2bin(value, count)",
        meaning: "The low bits of an integer in two's complement, as an array.",
    },
    Operator {
        word: "population_count_eq",
        form: "population_count_eq(conditions, count)",
        meaning: "Whether exactly so many of the conditions hold.",
    },
    Operator {
        word: "population_count_gt",
        form: "population_count_gt(conditions, count)",
        meaning: "Whether more than so many of the conditions hold.",
    },
    Operator {
        word: "population_count_lt",
        form: "population_count_lt(conditions, count)",
        meaning: "Whether fewer than so many of the conditions hold.",
    },
    Operator {
        word: "SELECT",
        form: "SELECT i : [0, 9] (condition, default)",
        meaning: "The one value that meets the condition: nil if several do, and the default \
                  or nil if none does.",
    },
    Operator { word: "#", form: "left # right", meaning: "Or." },
    Operator { word: "#!", form: "left #! right", meaning: "Exclusive or." },
    Operator {
        word: "/",
        form: "dividend / divisor",
        meaning: "Division that rounds toward zero.",
    },
    Operator {
        word: "%",
        form: "dividend % divisor",
        meaning: "The remainder of `/`, with the sign of the dividend.",
    },
    Operator { word: "/>", form: "dividend /> divisor", meaning: "Division that rounds down." },
    Operator { word: "/<", form: "dividend /< divisor", meaning: "Division that rounds up." },
];

pub fn operator(word: &str) -> Option<&'static Operator> {
    OPERATORS.iter().find(|operator| operator.word == if word == "PRE" { "pre" } else { word })
}

impl Operator {
    /// For one that is written as a call.
    pub fn parameters(&self) -> Option<Vec<&'static str>> {
        Some(
            self.form
                .strip_prefix(self.word)?
                .strip_prefix('(')?
                .strip_suffix(')')?
                .split(", ")
                .collect(),
        )
    }
}
