//! Short ways to build and recognise the terms that rules speak of.

use smol_str::format_smolstr;

use crate::{Arrow, Binder, Kind, Op, Sort, Term, Variable};

/// Applies an operator to terms or references to them.
macro_rules! make {
    ($op:expr $(, $argument:expr)*) => {
        $crate::Term::apply($op, [$($crate::Term::clone(&$argument)),*])
    };
}
pub(crate) use make;

/// Starts the name of each variable that a simplified term binds. No source text holds it.
pub const BOUND: char = '\u{1}';
/// Starts the name of each variable that a prover makes up.
pub const FRESH: char = '\u{2}';
/// The name of the opaque operator of [`seal`].
const SEALED: &str = "\u{1}sealed";
const ANY_SEQUENCE: Op = Op::Sequences { injective: false, non_empty: false };

pub fn is_bound(variable: &Variable) -> bool {
    variable.name.starts_with(BOUND)
}

/// The free variables that a binder around the term binds.
pub fn loose_variables(term: &Term) -> Vec<Variable> {
    term.free_variables().into_iter().filter(is_bound).collect()
}

/// A value that differs from every other literal.
pub fn is_literal(term: &Term) -> bool {
    matches!(
        term.as_apply(),
        Some((Op::Bool(_) | Op::Int(_) | Op::Real(_) | Op::String(_) | Op::Element(_), _))
    ) && *term.sort() != Sort::Float
}

pub fn arguments<'a>(term: &'a Term, wanted: &Op) -> Option<&'a [Term]> {
    term.as_apply().filter(|(op, _)| *op == wanted).map(|(_, arguments)| arguments)
}

pub fn is_empty(set: &Term) -> bool {
    matches!(set.as_apply(), Some((Op::Extension, [])))
}

pub fn is_universe(set: &Term) -> bool {
    matches!(set.as_apply(), Some((Op::Universe, _)))
}

/// The sort of the members of a term that is known to be a set.
pub fn element_sort(set: &Term) -> Sort {
    set.sort().element().expect("the term is a set").clone()
}

pub fn empty_like(set: &Term) -> Term {
    Term::extension(element_sort(set), [])
}

pub fn non_empty(set: &Term) -> Term {
    make!(Op::Subset, set, empty_like(set)).negated()
}

pub fn within(value: &Term, low: &Term, high: &Term) -> Term {
    Term::and([make!(Op::LessEqual, low, value), make!(Op::LessEqual, value, high)])
}

pub fn at_least(value: &Term, low: i32) -> Term {
    make!(Op::LessEqual, Term::int(low), value)
}

pub fn plus(value: &Term, amount: i32) -> Term {
    make!(Op::Add, value, Term::int(amount))
}

pub fn in_domain(point: &Term, relation: &Term) -> Term {
    make!(Op::Member, point, make!(Op::Domain, relation))
}

pub fn maps(relation: &Term, from: &Term, to: &Term) -> Term {
    make!(Op::Member, make!(Op::Pair, from, to), relation)
}

/// The normal form of "is a function".
pub fn functional(relation: &Term) -> Term {
    let (from, to) = relation.sort().ends().expect("the term is a relation");
    let [from, to] = [from, to].map(|sort| Term::universe(sort.clone()));
    make!(Op::Member, relation, make!(Op::Relations(Arrow::PARTIAL_FUNCTION), from, to))
}

pub fn as_functional(predicate: &Term) -> Option<&Term> {
    let [relation, set] = arguments(predicate, &Op::Member)? else { return None };
    arguments(set, &Op::Relations(Arrow::PARTIAL_FUNCTION))?
        .iter()
        .all(is_universe)
        .then_some(relation)
}

/// The normal form of "is a sequence".
pub fn sequential(relation: &Term) -> Term {
    let (_, item) = relation.sort().ends().expect("the term is a relation");
    make!(Op::Member, relation, make!(ANY_SEQUENCE, Term::universe(item.clone())))
}

pub fn as_sequential(predicate: &Term) -> Option<&Term> {
    let [relation, set] = arguments(predicate, &Op::Member)? else { return None };
    arguments(set, &ANY_SEQUENCE)?.iter().all(is_universe).then_some(relation)
}

/// The same set, closed to all rules. It stands for what is left of a partial operator outside its
/// condition.
pub fn seal(set: &Term) -> Term {
    Term::apply_with_sort(Op::Opaque(SEALED.into()), [set.clone()], set.sort().clone())
}

pub fn as_sealed(set: &Term) -> Option<&Term> {
    match set.as_apply()? {
        (Op::Opaque(name), [inner]) if name == SEALED => Some(inner),
        _ => None,
    }
}

/// Whether a set is a mere name, of which only hypotheses tell the members.
pub fn is_atomic(set: &Term) -> bool {
    matches!(
        set.kind(),
        Kind::Variable(_) | Kind::Apply(Op::Apply | Op::Field(_) | Op::First | Op::Second, _)
    )
}

/// The components of a pair or the fields of a record; nothing for other terms.
pub fn parts(term: &Term) -> Vec<Term> {
    match (term.as_apply(), term.sort()) {
        (Some((Op::Pair | Op::Record, parts)), _) => parts.to_vec(),
        (_, Sort::Pair(_)) => vec![make!(Op::First, term), make!(Op::Second, term)],
        (_, Sort::Record(fields)) => {
            (0..fields.len() as u32).map(|index| make!(Op::Field(index), term)).collect()
        }
        _ => Vec::new(),
    }
}

pub fn sides(pair: &Term) -> (Term, Term) {
    match pair.as_apply() {
        Some((Op::Pair, [left, right])) => (left.clone(), right.clone()),
        _ => (make!(Op::First, pair), make!(Op::Second, pair)),
    }
}

/// A value of a sort, put together from a value for each part that is no pair or record.
pub fn assemble(sort: &Sort, leaf: &mut dyn FnMut(&Sort) -> Term) -> Term {
    match sort {
        Sort::Pair(pair) => make!(Op::Pair, assemble(&pair.0, leaf), assemble(&pair.1, leaf)),
        Sort::Record(fields) => {
            let values: Vec<Term> = fields.iter().map(|(_, field)| assemble(field, leaf)).collect();
            Term::apply_with_sort(Op::Record, values, sort.clone())
        }
        _ => leaf(sort),
    }
}

/// The term with the components of `tuple` put for the variables of a binder.
pub fn instantiate(term: &Term, variables: &[Variable], tuple: &Term) -> Term {
    let (mut rest, mut values) = (tuple.clone(), rustc_hash::FxHashMap::default());
    for variable in variables[1..].iter().rev() {
        let (left, right) = sides(&rest);
        values.insert(variable.clone(), right);
        rest = left;
    }
    values.insert(variables[0].clone(), rest);
    term.substitute(&values)
}

pub fn replace(term: &Term, variable: &Variable, value: &Term) -> Term {
    term.substitute_with(
        &|other| (other == variable).then(|| value.clone()),
        &mut Default::default(),
    )
}

pub fn comprehension(variables: &[Variable], predicate: &Term) -> Term {
    Term::bind(Binder::Comprehension, variables, predicate.clone(), None)
}

/// The variables and predicate of an existential quantifier, the only one that simplified terms
/// hold.
pub fn as_exists(term: &Term) -> Option<(&[Variable], &Term)> {
    match term.kind() {
        Kind::Bind { binder: Binder::Exists, variables, predicate, .. } => {
            Some((variables, predicate))
        }
        _ => None,
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Junction {
    And,
    Or,
}

pub fn conjuncts_of(term: &Term) -> Vec<Term> {
    junction_operands(term, Junction::And)
}

pub fn disjuncts_of(term: &Term) -> Vec<Term> {
    junction_operands(term, Junction::Or)
}

/// The operands of a conjunction or a disjunction, through nesting and negation.
pub fn junction_operands(term: &Term, junction: Junction) -> Vec<Term> {
    let conjunction = junction == Junction::And;
    let (mut found, mut pending) = (Vec::new(), vec![(term, true)]);
    let mut seen = rustc_hash::FxHashSet::default();
    while let Some((term, positive)) = pending.pop() {
        match term.as_apply() {
            Some((Op::Not, [inner])) => pending.push((inner, !positive)),
            Some((op @ (Op::And | Op::Or), operands))
                if (*op == Op::And) == (conjunction == positive) =>
            {
                if seen.insert((term, positive)) {
                    pending.extend(operands.iter().rev().map(|operand| (operand, positive)));
                }
            }
            Some((Op::Implies, [premise, conclusion])) if conjunction != positive => {
                pending.extend([(conclusion, positive), (premise, !positive)]);
            }
            _ => found.push(if positive { term.clone() } else { term.negated() }),
        }
    }
    found
}

/// The distinct subterms, the term included.
pub fn subterms(term: &Term) -> Vec<&Term> {
    let (mut seen, mut found, mut next) = (rustc_hash::FxHashSet::default(), vec![term], 0);
    while let Some(&term) = found.get(next) {
        found.extend(term.children().filter(|child| seen.insert(*child)));
        next += 1;
    }
    found
}

/// All values of a Boolean or enumerated sort.
pub fn values_of(sort: &Sort) -> Option<Vec<Term>> {
    match sort {
        Sort::Bool => Some(vec![Term::bool(false), Term::bool(true)]),
        Sort::Enumeration(enumeration) => {
            let indices = 0..enumeration.elements.len() as u32;
            Some(
                indices
                    .map(|index| Term::apply_with_sort(Op::Element(index), [], sort.clone()))
                    .collect(),
            )
        }
        _ => None,
    }
}

/// The name of a bound variable. Its level is above that of every bound variable that is free in
/// its binder.
pub fn bound_variable(level: u32, index: usize, sort: &Sort) -> Variable {
    Variable::new(format_smolstr!("{BOUND}{level}.{index}"), sort.clone())
}

pub fn level(variable: &Variable) -> Option<u32> {
    variable.name.strip_prefix(BOUND)?.split('.').next()?.parse().ok()
}
