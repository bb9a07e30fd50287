//! Terms for tests, written as `(operator argument...)` with B's spellings.
//!
//! A variable's first letter gives its sort: `p` a Boolean, `s` and `t` sets of integers, `f`, `g`
//! and `r` relations on integers, `d` an element of the deferred set `D`, `u` a subset of it, `h` a
//! relation from it to the integers, `v` a real, and any other an integer. A binder is `(! x y
//! predicate)`, with its body after the predicate.

use crate::{Arrow, Binder, Op, Sort, Term, Variable};

pub fn read(text: &str) -> Term {
    let spaced = text.replace('(', " ( ").replace(')', " ) ");
    term(&mut spaced.split_whitespace()).unwrap()
}

/// `None` at a closing bracket.
fn term<'a>(words: &mut impl Iterator<Item = &'a str>) -> Option<Term> {
    let head = match words.next().unwrap() {
        ")" => return None,
        "(" => words.next().unwrap(),
        word => return Some(atom(word)),
    };
    let mut arguments: Vec<Term> = std::iter::from_fn(|| term(words)).collect();
    let binder = match head {
        "!" => Binder::ForAll,
        "#" => Binder::Exists,
        "set" => Binder::Comprehension,
        "%" => Binder::Lambda,
        "SIGMA" => Binder::Sum,
        "PI" => Binder::Product,
        "UNION" => Binder::Union,
        "INTER" => Binder::Intersection,
        _ => return Some(Term::apply(operator(head), arguments)),
    };
    let body = (!matches!(head, "!" | "#" | "set")).then(|| arguments.pop().unwrap());
    let predicate = arguments.pop().unwrap();
    let variables: Vec<Variable> =
        arguments.iter().map(|it| it.as_variable().unwrap().clone()).collect();
    Some(Term::bind(binder, variables, predicate, body))
}

fn atom(word: &str) -> Term {
    let deferred = Sort::Deferred("D".into());
    let sort = match word {
        _ if word.parse::<i64>().is_ok() => return Term::int(word.parse::<i64>().unwrap()),
        "{}" => return Term::extension(Sort::Int, []),
        "[]" => return Term::extension(Sort::pair(Sort::Int, Sort::Int), []),
        "D" => return Term::universe(deferred),
        "INTEGER" => return Term::universe(Sort::Int),
        "NATURAL" => return Term::apply(Op::Naturals, []),
        "NAT" => return read("(.. 0 2147483647)"),
        "INT" => return read("(.. -2147483647 2147483647)"),
        _ => match &word[..1] {
            "p" => Sort::Bool,
            "s" | "t" => Sort::set(Sort::Int),
            "f" | "g" | "r" => Sort::relation(Sort::Int, Sort::Int),
            "d" => deferred,
            "u" => Sort::set(deferred),
            "h" => Sort::relation(deferred, Sort::Int),
            "v" => Sort::Real,
            _ => Sort::Int,
        },
    };
    Variable::new(word, sort).term()
}

#[rustfmt::skip]
fn operator(word: &str) -> Op {
    use Op::*;
    let total = Arrow::TOTAL_FUNCTION;
    let table = [
        ("not", Not), ("&", And), ("or", Or), ("=>", Implies), ("if", Ite), ("=", Equal),
        ("<", Less), ("<=", LessEqual), ("+", Add), ("-", Subtract), ("*", Multiply),
        ("/", Divide), ("mod", Modulo), ("rem", Remainder), ("/>", FloorDivide), ("**", Power),
        ("and", BitAnd), ("xor", BitXor), ("real", ToReal), ("floor", Floor), ("ceiling", Ceiling),
        ("|->", Pair), ("{", Extension), ("..", Interval), (":", Member), ("<:", Subset),
        ("<<:", StrictSubset), ("finite", Finite), ("cup", Union), ("cap", Intersection),
        ("minus", Difference), ("x", Product),
        ("POW", Subsets { finite: false, non_empty: false }), ("union", UnionOf),
        ("inter", IntersectionOf), ("card", Cardinality), ("min", Minimum), ("max", Maximum),
        ("<->", Relations(Arrow::RELATION)), ("+->", Relations(Arrow::PARTIAL_FUNCTION)),
        ("-->", Relations(total)), (">->", Relations(Arrow { injective: true, ..total })),
        ("-->>", Relations(Arrow { surjective: true, ..total })), ("dom", Domain), ("ran", Range),
        ("~", Inverse), ("id", Identity), ("image", Image), ("@", Apply), (";", Compose),
        ("><", DirectProduct), ("||", ParallelProduct), ("prj1", FirstProjection),
        ("prj2", SecondProjection), ("<|", DomainRestriction), ("<<|", DomainSubtraction),
        ("|>", RangeRestriction), ("|>>", RangeSubtraction), ("<+", Override),
        ("iterate", Iterate), ("closure", ReflexiveClosure), ("closure1", Closure),
        ("fnc", ToFunction), ("rel", ToRelation), ("[", Sequence),
        ("seq", Sequences { injective: false, non_empty: false }),
        ("iseq", Sequences { injective: true, non_empty: false }), ("perm", Permutations),
        ("size", Size), ("first", Head), ("last", Last), ("front", Front), ("tail", Tail),
        ("rev", Reverse), ("^", Concatenate), ("conc", Flatten), ("->", Prepend), ("<-", Append),
        ("take", Take), ("drop", Drop),
    ];
    let found = table.into_iter().find(|(name, _)| *name == word);
    found.unwrap_or_else(|| panic!("no operator {word}")).1
}
