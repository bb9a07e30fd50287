//! The rewriting loop, and the rules for logic, equality, pairs and records.

use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::format_smolstr;

use super::build::*;
use super::facts::Facts;
use super::quantifier::plain_comprehension;
use super::range::Range;
use crate::{Binder, Kind, Op, Sort, Stop, Term, Variable};

/// Rewrites terms to equal ones: equal wherever the facts hold, whatever partial operators give
/// outside their conditions. When its fuel or time runs out it leaves terms as they are.
///
/// In a result, implications and universal quantifiers are gone, integer comparisons are linear
/// forms against a literal, arrows are spelled out, and bound variables have standard names, so
/// that facts never apply to them.
pub struct Simplifier {
    pub(super) facts: Facts,
    /// Whether sets are spelled out in quantified logic, for the first-order encoding.
    pub(super) unfolding: bool,
    pub(super) done: FxHashMap<Term, Term>,
    /// The range of an integer, or of the members of a set of integers.
    pub(super) ranges: FxHashMap<Term, Range>,
    pub(super) functions: FxHashMap<Term, bool>,
    pub(super) fresh: u32,
    fuel: u32,
    depth: u32,
    stop: Stop,
}

/// How many terms one simplifier may rewrite.
const FUEL: u32 = 1_500_000;
/// The deepest recursion of rewriting, which must fit in [`crate::STACK_SIZE`].
const MOST_DEPTH: u32 = 20_000;

impl Simplifier {
    pub(super) fn new(facts: Facts, fresh: u32, stop: &Stop) -> Simplifier {
        let (done, ranges, functions) = Default::default();
        Simplifier {
            facts,
            unfolding: false,
            done,
            ranges,
            functions,
            fresh,
            fuel: FUEL,
            depth: 0,
            stop: stop.clone(),
        }
    }

    /// A simplifier that spells sets out. It knows only which names are functions, and their
    /// domains, so that it does not use a hypothesis to rewrite that same hypothesis away.
    pub fn unfolder(&mut self, predicates: &[Term]) -> Simplifier {
        let facts = self.facts_of_functions(predicates);
        Simplifier { unfolding: true, ..Simplifier::new(facts, self.fresh + (1 << 30), &self.stop) }
    }

    pub fn rewrite(&mut self, term: &Term) -> Term {
        if let Some((op, [])) = term.as_apply()
            && !matches!(op, Op::Sequence | Op::And | Op::Or)
        {
            return term.clone();
        }
        if let Some(result) = self.done.get(term) {
            return result.clone();
        }
        if self.fuel.is_multiple_of(256) && self.stop.is_stopped() {
            self.fuel = 0;
        }
        if self.fuel == 0 || self.depth == MOST_DEPTH {
            return term.clone();
        }
        (self.fuel, self.depth) = (self.fuel - 1, self.depth + 1);
        // A rule that comes back to this term finds it unchanged, which ends every cycle.
        self.done.insert(term.clone(), term.clone());
        let result = match self.step(term) {
            Some(next) if next != *term => {
                debug_assert_eq!(next.sort(), term.sort(), "{term:?} became {next:?}");
                let result = self.rewrite(&next);
                self.done.insert(term.clone(), result.clone());
                result
            }
            _ => term.clone(),
        };
        self.depth -= 1;
        result
    }

    /// Whether rewriting alone shows the predicate.
    pub fn holds(&mut self, predicate: &Term) -> bool {
        self.rewrite(predicate).as_bool() == Some(true)
    }

    pub fn is_exhausted(&self) -> bool {
        self.fuel == 0
    }

    pub fn fresh(&mut self, sort: &Sort) -> Variable {
        self.fresh += 1;
        Variable::new(format_smolstr!("{FRESH}{}", self.fresh), sort.clone())
    }

    pub fn some(&mut self, sort: &Sort, predicate: impl FnOnce(&Term) -> Term) -> Term {
        let variable = self.fresh(sort);
        let predicate = predicate(&variable.term());
        Term::exists(vec![variable], predicate)
    }

    pub fn every(&mut self, sort: &Sort, predicate: impl FnOnce(&Term) -> Term) -> Term {
        self.some(sort, |value| predicate(value).negated()).negated()
    }

    /// Forgets results that newer facts may improve.
    pub(super) fn refresh(&mut self) {
        self.done.clear();
        self.ranges.clear();
        self.functions.clear();
    }

    fn step(&mut self, term: &Term) -> Option<Term> {
        if let Some(renamed) = standard_names(term) {
            return Some(renamed);
        }
        if let Some((Op::Ite, [condition, then, otherwise])) = term.as_apply()
            && let Some(value) = self.rewrite(condition).as_bool()
        {
            return Some(if value { then } else { otherwise }.clone());
        }
        if let Some(set) = plain_comprehension(term) {
            return Some(set.clone());
        }
        let inner = term.map_children(|child| self.rewrite(child));
        if inner != *term {
            return Some(inner);
        }
        if let Some(value) = self.facts.value(term) {
            return Some(value.clone());
        }
        match term.kind() {
            Kind::Variable(_) => None,
            Kind::Apply(op, arguments) => self.application(term, op, arguments),
            Kind::Bind { binder, variables, predicate, body } => match (binder, body) {
                (Binder::ForAll, _) => {
                    Some(Term::exists(variables.to_vec(), predicate.negated()).negated())
                }
                (Binder::Exists, _) => self.exists(variables, predicate),
                (Binder::Comprehension, _) => self.set_of(term, variables, predicate),
                (Binder::Sum | Binder::Product, Some(body)) => {
                    self.fold(*binder, variables, predicate, body)
                }
                (Binder::Lambda | Binder::Union, _) if predicate.as_bool() == Some(false) => {
                    Some(empty_like(term))
                }
                _ => None,
            },
        }
    }

    fn application(&mut self, term: &Term, op: &Op, arguments: &[Term]) -> Option<Term> {
        use Op::*;
        if matches!(op, First | Second | Field(_) | Apply | Domain | Size | Cardinality | Finite)
            && let Some((Ite, [condition, then, otherwise])) = arguments[0].as_apply()
        {
            let at = |first: &Term| {
                Term::apply(op.clone(), [std::slice::from_ref(first), &arguments[1..]].concat())
            };
            return Some(make!(Ite, condition, at(then), at(otherwise)));
        }
        match (op, arguments) {
            (Not, [inner]) => Some(inner.negated()),
            (And, _) => Some(junction(term, Junction::And)),
            (Or | Implies, _) => Some(junction(term, Junction::Or)),
            (Ite, [condition, then, otherwise]) => Some(choice(condition, then, otherwise)),
            (Equal, [left, right]) => self.equality(left, right),
            (First | Second, [pair]) => {
                Some(self::arguments(pair, &Pair)?[usize::from(*op == Second)].clone())
            }
            (Field(index), [record]) => {
                Some(self::arguments(record, &Record)?[*index as usize].clone())
            }
            (WithField(index), [record, value]) => {
                let mut fields = parts(record);
                fields[*index as usize] = value.clone();
                Some(Term::apply_with_sort(Record, fields, record.sort().clone()))
            }
            (
                Less | LessEqual | Negate | Add | Subtract | Multiply | Divide | Modulo | Remainder
                | FloorDivide,
                _,
            )
            | (Power | BitAnd | BitOr | BitXor | ToReal | Floor | Ceiling, _) => {
                self.arithmetic(term, op, arguments)
            }
            (Member, [element, set]) => self.membership(term, element, set),
            (Subset, [left, right]) => self.inclusion(left, right),
            (StrictSubset, [left, right]) => {
                Some(Term::and([make!(Subset, left, right), make!(Subset, right, left).negated()]))
            }
            (Finite, [set]) => self.finiteness(set),
            (Apply | Head | Last | Size, _) => self.lookup(op, arguments),
            _ => self.set_expression(term, op, arguments),
        }
    }

    fn equality(&mut self, left: &Term, right: &Term) -> Option<Term> {
        if left == right || is_literal(left) && is_literal(right) {
            return Some(Term::bool(left == right));
        }
        for (this, other) in [(left, right), (right, left)] {
            match this.as_apply() {
                Some((Op::Bool(value), _)) => {
                    return Some(if *value { other.clone() } else { other.negated() });
                }
                Some((Op::Not, [inner])) => return Some(make!(Op::Equal, inner, other).negated()),
                Some((Op::Pair | Op::Record, own)) => {
                    return Some(Term::and(
                        own.iter().zip(parts(other)).map(|(a, b)| make!(Op::Equal, a, b)),
                    ));
                }
                Some((Op::Ite, [condition, then, otherwise]))
                    if is_literal(other) && is_literal(then) =>
                {
                    let [then, otherwise] =
                        [then, otherwise].map(|branch| make!(Op::Equal, branch, other));
                    return Some(make!(Op::Ite, condition, then, otherwise));
                }
                _ => {}
            }
        }
        match left.sort() {
            Sort::Int => Some(self.integer_equality(left, right)),
            Sort::Set(_) => {
                self.set_equality(left, right).or_else(|| Some(ordered_equality(left, right)))
            }
            _ => Some(ordered_equality(left, right)),
        }
    }
}

pub(super) fn ordered_equality(left: &Term, right: &Term) -> Term {
    let key = |term: &Term| (is_literal(term), term.digest());
    if key(left) <= key(right) {
        make!(Op::Equal, left, right)
    } else {
        make!(Op::Equal, right, left)
    }
}

/// The binder with standard names for its variables, unless it has them.
fn standard_names(term: &Term) -> Option<Term> {
    let Kind::Bind { binder, variables, predicate, body } = term.kind() else { return None };
    let own = term.free_variables().iter().filter_map(level).max().map_or(0, |outer| outer + 1);
    let standard: Vec<Variable> =
        variables.iter().enumerate().map(|(i, v)| bound_variable(own, i, &v.sort)).collect();
    if standard[..] == variables[..] {
        return None;
    }
    let renaming = variables.iter().cloned().zip(standard.iter().map(Variable::term)).collect();
    let body = body.as_ref().map(|body| body.substitute(&renaming));
    Some(Term::bind(*binder, standard, predicate.substitute(&renaming), body))
}

/// Flattened and without repeats, or a constant if an operand or two opposite ones decide it.
fn junction(term: &Term, kind: Junction) -> Term {
    let conjunction = kind == Junction::And;
    let (mut kept, mut seen) = (Vec::new(), FxHashSet::default());
    for operand in junction_operands(term, kind) {
        let (atom, positive) = match operand.as_apply() {
            Some((Op::Not, [inner])) => (inner.digest(), false),
            _ => (operand.digest(), true),
        };
        if operand.as_bool() == Some(!conjunction) || seen.contains(&(atom, !positive)) {
            return Term::bool(!conjunction);
        }
        if seen.insert((atom, positive)) {
            kept.push(operand);
        }
    }
    if conjunction { Term::and(kept) } else { Term::or(kept) }
}

fn choice(condition: &Term, then: &Term, otherwise: &Term) -> Term {
    let branch = |term: &Term, index: usize| match arguments(term, &Op::Ite) {
        Some(inner) if inner[0] == *condition => inner[index].clone(),
        _ if term == condition => Term::bool(index == 1),
        _ => term.clone(),
    };
    let (then, otherwise) = (branch(then, 1), branch(otherwise, 2));
    match (condition.as_apply(), then.as_bool(), otherwise.as_bool()) {
        _ if then == otherwise => then,
        (Some((Op::Not, [inner])), ..) => make!(Op::Ite, inner, otherwise, then),
        (_, Some(true), _) => Term::or([condition.clone(), otherwise]),
        (_, Some(false), _) => Term::and([condition.negated(), otherwise]),
        (_, _, Some(true)) => Term::or([condition.negated(), then]),
        (_, _, Some(false)) => Term::and([condition.clone(), then]),
        _ => make!(Op::Ite, condition, then, otherwise),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repeated_member_counts_once_when_the_set_is_too_deep_to_rewrite() {
        let size =
            make!(Op::Cardinality, make!(Op::Extension, Term::int(1), Term::int(2), Term::int(1)));
        let mut simplifier = Simplifier::new(Facts::default(), 0, &Stop::default());
        simplifier.depth = MOST_DEPTH - 1;
        assert_eq!(simplifier.rewrite(&size), Term::int(2));
    }
}
