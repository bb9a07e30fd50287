//! The well-definedness conditions of the B Language Reference Manual, and the results that code
//! must keep within INT.

use prover::{Arrow, Binder, Kind, Op, Sort, Term, Variable};

/// What the outermost operator of a term asks of its operands, leaving out what their form already
/// shows.
pub fn conditions(term: &Term) -> Vec<Term> {
    let (op, operands) = match term.kind() {
        Kind::Variable(_) => return Vec::new(),
        Kind::Apply(op, operands) => (op, &**operands),
        Kind::Bind { binder, variables, predicate, .. } => {
            let over = |binder| Term::bind(binder, variables.clone(), predicate.clone(), None);
            return match binder {
                Binder::Sum | Binder::Product => vec![finite(over(Binder::Comprehension))],
                Binder::Intersection => vec![over(Binder::Exists)],
                _ => Vec::new(),
            };
        }
    };
    let at_least = |low: i32, term: &Term| match term.as_int() {
        Some(value) if *value >= low.into() => Term::bool(true),
        _ => Term::less_equal(Term::int(low), term.clone()),
    };
    let mut conditions = match (op, operands) {
        (Op::Divide | Op::FloorDivide | Op::Remainder, [_, divisor]) => vec![non_zero(divisor)],
        (Op::Modulo, [dividend, divisor]) => vec![at_least(0, dividend), at_least(1, divisor)],
        (Op::Power | Op::Iterate, [_, count]) => vec![at_least(0, count)],
        (Op::Apply, [function, argument]) => {
            vec![in_domain(argument, function), is_function(function)]
        }
        (Op::ToRelation, [function]) => vec![is_function(function)],
        (Op::Cardinality | Op::Permutations, [set]) => vec![finite(set.clone())],
        (Op::Minimum | Op::Maximum, [set]) => {
            vec![non_empty(set), has_extreme(set, op)]
        }
        (Op::IntersectionOf, [sets]) => vec![non_empty(sets)],
        (Op::Size | Op::Reverse | Op::Append, [sequence, ..]) | (Op::Prepend, [_, sequence]) => {
            vec![is_sequence(sequence)]
        }
        (Op::Concatenate, [left, right]) => vec![is_sequence(left), is_sequence(right)],
        (Op::Head | Op::Last | Op::Front | Op::Tail, [sequence]) => {
            vec![is_sequence(sequence), non_empty(sequence)]
        }
        (Op::Take | Op::Drop, [sequence, count]) => {
            let lengths = Term::apply(Op::Interval, [Term::int(0), unary(Op::Size, sequence)]);
            vec![is_sequence(sequence), Term::member(count.clone(), lengths)]
        }
        (Op::Flatten, [sequences]) => {
            let all = every_member(&unary(Op::Range, sequences), "part", |part| is_sequence(&part));
            vec![is_sequence(sequences), all]
        }
        // Nothing is known of trees, so this stays unknown and is not silently taken to hold.
        (Op::Opaque(name), [_, ..]) if TREE_OPERATORS.contains(&name.as_str()) => {
            vec![Term::apply_with_sort(
                Op::Opaque(format!("{name}_is_defined").into()),
                operands,
                Sort::Bool,
            )]
        }
        _ => Vec::new(),
    };
    conditions.retain(|condition| condition.as_bool() != Some(true));
    conditions
}

/// The results, partial ones included, of an integer operator that may leave INT although its
/// operands are inside.
pub fn results_to_bound(op: &Op, operands: &[Term], (low, high): (i64, i64)) -> Vec<Term> {
    let up_to = |count: usize| Term::apply(op.clone(), &operands[..count]);
    match op {
        Op::Add | Op::Multiply => (2..=operands.len()).map(up_to).collect(),
        Op::Subtract | Op::Power | Op::Negate | Op::Floor | Op::Ceiling => {
            vec![up_to(operands.len())]
        }
        Op::Divide if low.checked_neg() != Some(high) => vec![up_to(operands.len())],
        _ => Vec::new(),
    }
}

pub fn in_domain(argument: &Term, function: &Term) -> Term {
    Term::member(argument.clone(), unary(Op::Domain, function))
}

/// `f : dom(f) +-> ran(f)`.
pub fn is_function(function: &Term) -> Term {
    if matches!(
        function.kind(),
        Kind::Bind { binder: Binder::Lambda, .. } | Kind::Apply(Op::Sequence, _)
    ) {
        return Term::bool(true);
    }
    let ends = [unary(Op::Domain, function), unary(Op::Range, function)];
    Term::member(function.clone(), Term::apply(Op::Relations(Arrow::PARTIAL_FUNCTION), ends))
}

/// `s : seq(ran(s))`.
pub fn is_sequence(sequence: &Term) -> Term {
    if matches!(sequence.as_apply(), Some((Op::Sequence, _) | (Op::Extension, []))) {
        return Term::bool(true);
    }
    let sequences = Op::Sequences { injective: false, non_empty: false };
    Term::member(sequence.clone(), unary(sequences, &unary(Op::Range, sequence)))
}

pub fn non_empty(set: &Term) -> Term {
    match set.as_apply() {
        Some((Op::Extension | Op::Sequence, [_, ..]) | (Op::Universe, _)) => Term::bool(true),
        _ => Term::equal(set.clone(), Term::apply_with_sort(Op::Extension, [], set.sort().clone()))
            .negated(),
    }
}

pub fn finite(set: Term) -> Term {
    let is_listed = matches!(set.as_apply(), Some((Op::Extension | Op::Interval, _)));
    if is_listed || set.sort().element().is_some_and(has_finitely_many) {
        Term::bool(true)
    } else {
        Term::apply(Op::Finite, [set])
    }
}

const TREE_OPERATORS: &[&str] = &[
    "const", "top", "sons", "prefix", "postfix", "sizet", "mirror", "rank", "father", "son",
    "subtree", "arity", "bin", "left", "right", "infix",
];

fn has_finitely_many(sort: &Sort) -> bool {
    match sort {
        Sort::Bool | Sort::Enumeration(_) | Sort::Deferred(_) => true,
        Sort::Set(element) => has_finitely_many(element),
        Sort::Pair(pair) => has_finitely_many(&pair.0) && has_finitely_many(&pair.1),
        Sort::Record(fields) => fields.iter().all(|(_, field)| has_finitely_many(field)),
        Sort::Int | Sort::Real | Sort::Float | Sort::String | Sort::Carrier(_) => false,
    }
}

fn non_zero(divisor: &Term) -> Term {
    let zero = match divisor.sort() {
        Sort::Int => Term::int(0),
        Sort::Real => Term::apply(Op::Real(Box::default()), []),
        _ => return Term::bool(true),
    };
    let is_literal = matches!(divisor.as_apply(), Some((Op::Int(_) | Op::Real(_), _)));
    if is_literal && *divisor != zero {
        Term::bool(true)
    } else {
        Term::equal(divisor.clone(), zero).negated()
    }
}

/// That a set, if not empty, has the member that `max` or `min` asks for.
fn has_extreme(set: &Term, extreme: &Op) -> Term {
    let greatest = *extreme == Op::Maximum;
    match set.sort().element() {
        _ if finite(set.clone()).as_bool() == Some(true) => Term::bool(true),
        Some(Sort::Int) => {
            let side = if greatest { Op::Intersection } else { Op::Difference };
            finite(Term::apply(side, [set.clone(), Term::apply(Op::Naturals, [])]))
        }
        _ => {
            let extreme = member_of(set, "extreme");
            let bounds = every_member(set, "other", |other| match greatest {
                true => Term::less_equal(other, extreme.term()),
                false => Term::less_equal(extreme.term(), other),
            });
            Term::exists(
                vec![extreme.clone()],
                Term::and([Term::member(extreme.term(), set.clone()), bounds]),
            )
        }
    }
}

fn every_member(set: &Term, name: &str, claim: impl Fn(Term) -> Term) -> Term {
    let member = member_of(set, name);
    Term::for_all(
        vec![member.clone()],
        Term::implies(Term::member(member.term(), set.clone()), claim(member.term())),
    )
}

/// No name in a B text starts with `_`, so nothing is captured.
fn member_of(set: &Term, name: &str) -> Variable {
    Variable::new(format!("_{name}"), set.sort().element().cloned().unwrap_or(Sort::Int))
}

fn unary(op: Op, operand: &Term) -> Term {
    Term::apply(op, [operand.clone()])
}
