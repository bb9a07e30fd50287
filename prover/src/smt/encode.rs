//! Encodes simplified predicates of set theory in first-order logic with arithmetic.
//!
//! Pairs and records are flattened into their parts. A set is a value of an uninterpreted sort,
//! with a membership predicate. Membership of a compound set is unfolded, and what remains of each
//! operator is an uninterpreted function with lemmas for its occurrences. Every formula produced is
//! true when each symbol is read as the operator that it is named after, so a contradiction among
//! them proves the goal, while a model of them shows nothing.

use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::{SmolStr, format_smolstr};

use crate::simplify::Simplifier;
use crate::simplify::build::*;
use crate::{Kind, Op, Sort, Term, Variable};

/// Formulas over Booleans, numbers, enumerations and uninterpreted sorts. They hold only the
/// logical operators but `Implies`, `Exists`, `LessEqual`, `Add`, `Multiply`, `ToReal`, `Floor`,
/// literals and `Opaque` functions.
pub struct Problem {
    pub assertions: Vec<Term>,
}

/// Which lemmas to state about the operators that the encoding leaves uninterpreted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LemmaSet {
    Basic,
    /// Also those that are costly for a solver.
    Thorough,
}

/// The `Opaque` functions that have a meaning: Euclidean division and remainder, and the division
/// of reals.
pub const QUOTIENT: &str = "div";
pub const REMAINDER: &str = "mod";
pub const RATIO: &str = "/";

/// `None` if time or fuel runs out. `known` knows the hypotheses.
pub fn encode(predicates: &[Term], known: &mut Simplifier, lemmas: LemmaSet) -> Option<Problem> {
    let mut encoder = Encoder {
        unfolder: known.unfolder(predicates),
        known,
        thorough: lemmas == LemmaSet::Thorough,
        assertions: Vec::new(),
        pending: predicates.iter().map(|predicate| (predicate.clone(), 0)).collect(),
        depth: 0,
        occurrences: Default::default(),
        stated: Default::default(),
        formulas: Default::default(),
        values: Default::default(),
        shapes: Default::default(),
        failed: false,
    };
    encoder.drain();
    encoder.relate_occurrences();
    encoder.drain();
    (!encoder.failed && !encoder.unfolder.is_exhausted())
        .then_some(Problem { assertions: encoder.assertions })
}

pub(super) struct Encoder<'a> {
    pub known: &'a mut Simplifier,
    pub unfolder: Simplifier,
    pub thorough: bool,
    /// How many lemmas led to the formula in hand.
    pub depth: u32,
    pub occurrences: super::lemmas::Occurrences,
    assertions: Vec<Term>,
    pending: std::collections::VecDeque<(Term, u32)>,
    stated: FxHashSet<Term>,
    formulas: FxHashMap<(Term, Polarity), Term>,
    values: FxHashMap<Term, Vec<Term>>,
    /// A number for each binder, but for the names of its free variables.
    shapes: FxHashMap<(Term, Vec<Sort>), usize>,
    failed: bool,
}

/// Whether a formula is asserted, denied or both. It guides choices between equivalent encodings.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Polarity {
    Asserted,
    Denied,
    Both,
}

/// The terms of a lemma get lemmas of their own, so the chain is cut at this length.
const MOST_DEPTH: u32 = 3;

impl Encoder<'_> {
    /// Adds a predicate that is true for all values of its loose variables.
    pub fn lemma(&mut self, predicate: Term) {
        if self.depth < MOST_DEPTH {
            self.pending
                .push_back((Term::for_all(loose_variables(&predicate), predicate), self.depth + 1));
        }
    }

    fn drain(&mut self) {
        while let Some((predicate, depth)) = self.pending.pop_front() {
            self.depth = depth;
            let unfolded = self.unfolder.rewrite(&predicate);
            if self.unfolder.is_exhausted() {
                return;
            }
            for conjunct in conjuncts_of(&unfolded) {
                if conjunct.as_bool() != Some(true) && self.stated.insert(conjunct.clone()) {
                    let formula = self.formula(&conjunct, Polarity::Asserted);
                    self.assertions.push(formula);
                }
            }
        }
        self.depth = 0;
    }

    fn formula(&mut self, predicate: &Term, polarity: Polarity) -> Term {
        use Op::*;
        if let Some(formula) = self.formulas.get(&(predicate.clone(), polarity)) {
            return formula.clone();
        }
        let formula = match predicate.kind() {
            _ if let Some((variables, inner)) = as_exists(predicate) => {
                self.failed |= !variables
                    .iter()
                    .all(|variable| is_bound(variable) && parts(&variable.term()).is_empty());
                self.occurrences
                    .quantified
                    .extend(variables.iter().map(|variable| variable.sort.clone()));
                Term::exists(variables.to_vec(), self.formula(inner, polarity))
            }
            Kind::Apply(op, operands) => match (op, &operands[..]) {
                (Not, [inner]) => {
                    let opposite = match polarity {
                        Polarity::Asserted => Polarity::Denied,
                        Polarity::Denied => Polarity::Asserted,
                        Polarity::Both => Polarity::Both,
                    };
                    self.formula(inner, opposite).negated()
                }
                (And | Or, _) => predicate.map_children(|operand| self.formula(operand, polarity)),
                (Ite, [condition, then, otherwise]) => {
                    let condition = self.formula(condition, Polarity::Both);
                    Term::ite(
                        condition,
                        self.formula(then, polarity),
                        self.formula(otherwise, polarity),
                    )
                }
                (Equal, [left, right]) => self.equality(left, right, polarity),
                (LessEqual, [left, _]) if *left.sort() != Sort::Float => {
                    predicate.map_children(|side| self.scalar(side))
                }
                (Member, [element, set]) => {
                    self.note_element(element);
                    self.note_set(set);
                    function("in", [self.values(element), self.values(set)].concat(), &Sort::Bool)
                }
                _ => self.leaf(predicate).remove(0),
            },
            _ => self.leaf(predicate).remove(0),
        };
        self.formulas.insert((predicate.clone(), polarity), formula.clone());
        formula
    }

    fn equality(&mut self, left: &Term, right: &Term, polarity: Polarity) -> Term {
        if let Sort::Pair(_) | Sort::Record(_) = left.sort() {
            let each = Term::and(
                parts(left).into_iter().zip(parts(right)).map(|(a, b)| Term::equal(a, b)),
            );
            let each = self.unfolder.rewrite(&each);
            return self.formula(&each, polarity);
        }
        let identical = Term::equal(self.scalar(left), self.scalar(right));
        if left.sort().element().is_none() {
            return identical;
        }
        // Identity gives congruence, and inclusion both ways gives the members. Each implies the
        // other.
        let both_ways = self
            .unfolder
            .rewrite(&Term::and([make!(Op::Subset, left, right), make!(Op::Subset, right, left)]));
        let same_members = self.formula(&both_ways, polarity);
        match polarity {
            Polarity::Asserted => Term::and([identical, same_members]),
            Polarity::Denied => Term::or([identical, same_members]),
            Polarity::Both if loose_variables(&identical).is_empty() => {
                self.assertions.push(Term::equal(identical.clone(), same_members));
                identical
            }
            Polarity::Both => same_members,
        }
    }

    /// The value of a term that is no pair or record.
    fn scalar(&mut self, term: &Term) -> Term {
        self.values(term).remove(0)
    }

    /// The value of each part of a term.
    fn values(&mut self, term: &Term) -> Vec<Term> {
        if *term.sort() == Sort::Bool {
            vec![self.formula(term, Polarity::Both)]
        } else {
            self.leaf(term)
        }
    }

    fn leaf(&mut self, term: &Term) -> Vec<Term> {
        if let Some(values) = self.values.get(term) {
            return values.clone();
        }
        let values = match term.kind() {
            Kind::Variable(variable) => match &leaves(&variable.sort)[..] {
                [only] if *only == variable.sort => vec![term.clone()],
                _ => functions(&format!("var.{}", variable.name), Vec::new(), term.sort()),
            },
            Kind::Apply(op, operands) => self.application(term, op, operands),
            Kind::Bind { .. } => self.binder(term),
        };
        self.values.insert(term.clone(), values.clone());
        self.note_term(term);
        values
    }

    fn application(&mut self, term: &Term, op: &Op, operands: &[Term]) -> Vec<Term> {
        use Op::*;
        let is_exact = matches!(term.sort(), Sort::Int | Sort::Real);
        match (op, operands) {
            _ if is_literal(term) => vec![term.clone()],
            _ if let Some(inner) = as_sealed(term) => self.values(inner),
            (Pair | Record, _) => {
                operands.iter().flat_map(|operand| self.values(operand)).collect()
            }
            (First | Second | Field(_), [whole]) => {
                let index = if let Field(index) = op {
                    *index as usize
                } else {
                    usize::from(*op == Second)
                };
                let start =
                    parts(whole)[..index].iter().map(|part| leaves(part.sort()).len()).sum();
                self.values(whole)[start..][..leaves(term.sort()).len()].to_vec()
            }
            (Ite, [condition, then, otherwise]) => {
                let (condition, otherwise) = (self.scalar(condition), self.values(otherwise));
                self.values(then)
                    .into_iter()
                    .zip(otherwise)
                    .map(|(a, b)| Term::ite(condition.clone(), a, b))
                    .collect()
            }
            (Add | Multiply | ToReal | Floor, _) if is_exact => {
                vec![term.map_children(|operand| self.scalar(operand))]
            }
            (Negate, [operand]) if is_exact => vec![minus(&self.scalar(operand))],
            (Subtract, [left, right]) if is_exact => {
                vec![make!(Add, self.scalar(left), minus(&self.scalar(right)))]
            }
            (Ceiling, [operand]) => vec![minus(&make!(Floor, minus(&self.scalar(operand))))],
            (Divide | Modulo | Remainder | FloorDivide, [left, right]) if is_exact => {
                vec![division(op, &self.scalar(left), &self.scalar(right))]
            }
            _ => {
                let values = operands.iter().flat_map(|operand| self.values(operand)).collect();
                functions(&format!("{op:?}"), values, term.sort())
            }
        }
    }

    /// A function of the binder's free variables, shared by the binders that differ only in those.
    fn binder(&mut self, term: &Term) -> Vec<Term> {
        let free = term.free_variables();
        let place = |(index, variable): (usize, &Variable)| {
            (
                variable.clone(),
                Variable::new(format_smolstr!("{FRESH}place{index}"), variable.sort.clone()).term(),
            )
        };
        let shape = term.substitute(&free.iter().enumerate().map(place).collect());
        // Only bound variables that are loose bear on the names of the binder's own.
        let shape = if free.iter().any(is_bound) { self.unfolder.rewrite(&shape) } else { shape };
        let count = self.shapes.len();
        let sorts = free.iter().map(|variable| variable.sort.clone()).collect();
        let number = *self.shapes.entry((shape, sorts)).or_insert(count);
        let values = free.iter().flat_map(|variable| self.values(&variable.term())).collect();
        functions(&format!("binder{number}"), values, term.sort())
    }
}

fn leaves(sort: &Sort) -> Vec<Sort> {
    match sort {
        Sort::Pair(pair) => [leaves(&pair.0), leaves(&pair.1)].concat(),
        Sort::Record(fields) => fields.iter().flat_map(|(_, field)| leaves(field)).collect(),
        _ => vec![sort.clone()],
    }
}

/// Functions of one name are the same only if the sorts of their arguments and results are.
fn function(name: impl Into<SmolStr>, arguments: Vec<Term>, sort: &Sort) -> Term {
    Term::apply_with_sort(Op::Opaque(name.into()), arguments, sort.clone())
}

/// A function for each part of a sort.
fn functions(name: &str, arguments: Vec<Term>, sort: &Sort) -> Vec<Term> {
    if !matches!(sort, Sort::Pair(_) | Sort::Record(_)) {
        return vec![function(name, arguments, sort)];
    }
    // Two tuple sorts may have the same parts, and must not share their functions.
    let tag = crate::digest(sort) as u64;
    let part = |(index, leaf)| {
        function(format_smolstr!("{name}.{index}.{tag:x}"), arguments.clone(), leaf)
    };
    leaves(sort).iter().enumerate().map(part).collect()
}

fn number(value: i32, sort: &Sort) -> Term {
    match sort {
        Sort::Real => Term::apply(Op::Real(Box::new(num_bigint::BigInt::from(value).into())), []),
        _ => Term::int(value),
    }
}

fn minus(value: &Term) -> Term {
    make!(Op::Multiply, number(-1, value.sort()), value)
}

fn division(op: &Op, left: &Term, right: &Term) -> Term {
    let sort = left.sort();
    let call = |name: &str, a: &Term, b: &Term| function(name, vec![a.clone(), b.clone()], sort);
    let choose = |condition: Term, then: Term, otherwise: Term| match condition.as_bool() {
        Some(value) => [otherwise, then][usize::from(value)].clone(),
        None => Term::ite(condition, then, otherwise),
    };
    let from = |value: &Term, low: i32| {
        value.as_int().map_or_else(|| at_least(value, low), |v| Term::bool(*v >= low.into()))
    };
    let toward_zero = |name| {
        choose(from(left, 0), call(name, left, right), minus(&call(name, &minus(left), right)))
    };
    let zero = number(0, sort);
    let not_zero = if is_literal(right) {
        Term::bool(*right != zero)
    } else {
        make!(Op::Equal, right, zero).negated()
    };
    let (defined, value) = match op {
        _ if *sort == Sort::Real => (not_zero, call(RATIO, left, right)),
        Op::Divide => (not_zero, toward_zero(QUOTIENT)),
        Op::Remainder => (not_zero, toward_zero(REMAINDER)),
        Op::Modulo => (Term::and([from(left, 0), from(right, 1)]), call(REMAINDER, left, right)),
        _ => (
            not_zero,
            choose(
                from(right, 0),
                call(QUOTIENT, left, right),
                call(QUOTIENT, &minus(left), &minus(right)),
            ),
        ),
    };
    choose(defined, value, call(&format!("{op:?}"), left, right))
}
