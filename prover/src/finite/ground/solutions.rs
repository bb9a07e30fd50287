//! The values of bound variables that satisfy a predicate: by equations where they fix them, else
//! by listing.

use rustc_hash::FxHashMap;

use super::Ground;
use super::build::*;
use super::listing::{Entry, Listing};
use crate::aig::Lit;
use crate::finite::problem::conjuncts;
use crate::{Op, Sort, Term, Variable};

/// Variables of its own, none a pair or a record; conjuncts over them; and a term to report for
/// each solution.
#[derive(Clone)]
pub struct Query {
    pub variables: Vec<Variable>,
    pub conjuncts: Vec<Term>,
    pub result: Term,
}

/// A pattern over the variables of a query, with a ground set that holds it in every solution.
struct Generator {
    pattern: Term,
    set: Term,
    /// The index of the conjunct that says just that, if one does.
    conjunct: Option<usize>,
}

impl Query {
    pub fn is_ground(&self, term: &Term) -> bool {
        !self.variables.iter().any(|variable| term.mentions(variable))
    }

    pub fn replace(&mut self, replacements: &FxHashMap<Variable, Term>) {
        let mut done = FxHashMap::default();
        let mut put = |term: &Term| {
            term.substitute_with(&|variable| replacements.get(variable).cloned(), &mut done)
        };
        self.conjuncts = self.conjuncts.iter().flat_map(|it| conjuncts(&put(it))).collect();
        self.result = put(&self.result);
        self.variables.retain(|variable| !replacements.contains_key(variable));
    }
}

impl Ground<'_> {
    /// `result` for each solution, if there are at most `limit` candidates.
    pub(super) fn solutions(
        &mut self,
        variables: &[Variable],
        predicate: &Term,
        result: &Term,
        limit: usize,
    ) -> Option<Vec<Entry>> {
        let query = self.query(variables, predicate, result);
        self.enumerate(query, limit)
    }

    /// The variables are renamed, so that no ground term that joins the query is captured.
    pub(super) fn query(
        &mut self,
        variables: &[Variable],
        predicate: &Term,
        result: &Term,
    ) -> Query {
        let mut own = Vec::new();
        let renaming =
            variables.iter().map(|it| (it.clone(), self.pattern(&it.sort, &mut own))).collect();
        let mut query =
            Query { variables: own, conjuncts: vec![predicate.clone()], result: result.clone() };
        query.replace(&renaming);
        query
    }

    pub(super) fn enumerate(&mut self, mut query: Query, limit: usize) -> Option<Vec<Entry>> {
        self.eliminate(&mut query);
        let (ground, open): (Vec<Term>, Vec<Term>) =
            query.conjuncts.iter().cloned().partition(|it| query.is_ground(it));
        let possible = self.all(&ground, |this, it| this.formula(it));
        if possible == Lit::FALSE {
            return Some(Vec::new());
        }
        if query.variables.is_empty() {
            return Some(vec![(possible, query.result)]);
        }
        query.conjuncts = open;
        let mut best: Option<(Generator, Listing)> = None;
        for generator in self.generators(&query) {
            let shortest = best.as_ref().map_or(limit + 1, |(_, members)| members.len());
            if let Some(members) = self.list(&generator.set).filter(|it| it.len() < shortest) {
                best = Some((generator, members));
            }
        }
        let (Generator { pattern, conjunct, .. }, members) = best.filter(|_| self.step())?;
        if let Some(index) = conjunct {
            query.conjuncts.remove(index);
        }
        let mut found = Vec::new();
        for (present, value) in members.iter() {
            let mut inner = query.clone();
            inner.conjuncts.insert(0, equal(&pattern, value));
            let there = self.theory.aig.and(possible, *present);
            let entries = self.enumerate(inner, (limit / members.len()).max(1))?;
            found.extend(
                entries
                    .into_iter()
                    .map(|(holds, result)| (self.theory.aig.and(there, holds), result)),
            );
        }
        Some(found)
    }

    /// The one-point rule, as often as it applies.
    pub(super) fn eliminate(&mut self, query: &mut Query) {
        let mut index = 0;
        while index < query.conjuncts.len() && !query.variables.is_empty() && self.step() {
            let conjunct = query.conjuncts[index].clone();
            if let Some((variable, value)) = fixes(query, &conjunct) {
                query.conjuncts.remove(index);
                query.replace(&[(variable, value)].into_iter().collect());
                index = 0;
            } else if let Some(simpler) = self.expose(query, &conjunct) {
                query.conjuncts.splice(index..=index, conjuncts(&simpler));
            } else {
                index += 1;
            }
        }
    }

    /// The conjunct in a form that shows the equations and generators inside it.
    fn expose(&mut self, query: &Query, conjunct: &Term) -> Option<Term> {
        let (op @ (Op::Equal | Op::Member), [left, right]) = conjunct.as_apply()? else {
            return None;
        };
        if query.is_ground(conjunct) {
            return None;
        }
        let constructed = |term: &Term| matches!(term.as_apply(), Some((Op::Pair | Op::Record, _)));
        if *op == Op::Equal {
            let (pattern, other) = if constructed(left) { (left, right) } else { (right, left) };
            let select = |index: usize| match (constructed(other), pattern.as_apply()) {
                (true, _) => other.children().nth(index).cloned(),
                (_, Some((Op::Pair, _))) => {
                    Some(unary(if index == 0 { Op::First } else { Op::Second }, other))
                }
                _ => Some(unary(Op::Field(index as u32), other)),
            };
            let equations = pattern
                .children()
                .enumerate()
                .map(|(index, part)| Some(equal(part, &select(index)?)));
            return constructed(pattern)
                .then(|| equations.collect::<Option<Vec<_>>>())
                .flatten()
                .map(Term::and);
        }
        let set = if query.is_ground(right) { self.resolve(right) } else { right.clone() };
        match (left.as_apply(), set.as_apply()) {
            (_, Some((Op::Universe, _))) => Some(Term::bool(true)),
            (_, Some((Op::Extension, [only]))) => Some(equal(left, only)),
            (_, Some((Op::Intersection, [a, b]))) => {
                Some(Term::and([member(left, a), member(left, b)]))
            }
            (_, Some((Op::Difference, [a, b]))) => {
                Some(Term::and([member(left, a), member(left, b).negated()]))
            }
            (Some((Op::Pair | Op::Record, parts)), Some((Op::Product | Op::Records, factors))) => {
                Some(Term::and(
                    parts.iter().zip(factors).map(|(part, factor)| member(part, factor)),
                ))
            }
            (Some((Op::Pair, [a, b])), Some((Op::Inverse, [relation]))) => {
                Some(related(b, a, relation))
            }
            // A function that has a list is better read from it, unless the argument is known.
            (Some((Op::Pair, [a, b])), _)
                if query.is_ground(&set)
                    && self.is_functional(&set)
                    && (query.is_ground(a)
                        || self.instance.is_none()
                        || self.list(&set).is_none()) =>
            {
                let domain = self.declared.get(&set).and_then(|it| it.domain().cloned());
                let inside = domain.map_or_else(|| in_domain(a, &set), |domain| member(a, &domain));
                Some(Term::and([inside, equal(b, &binary(Op::Apply, &set, a))]))
            }
            _ => None,
        }
    }

    fn generators(&mut self, query: &Query) -> Vec<Generator> {
        let mut found = Vec::new();
        for (index, conjunct) in query.conjuncts.iter().enumerate() {
            let Some((op, [left, right])) = conjunct.as_apply() else { continue };
            if !is_pattern(query, left) || !query.is_ground(right) {
                continue;
            }
            let (set, conjunct) = match op {
                Op::Member => (right.clone(), Some(index)),
                Op::Subset | Op::StrictSubset => {
                    (unary(Op::Subsets { finite: false, non_empty: false }, right), None)
                }
                _ => continue,
            };
            found.push(Generator { pattern: left.clone(), set, conjunct });
        }
        for variable in &query.variables {
            let over = |set| Generator { pattern: variable.term(), set, conjunct: None };
            if variable.sort != Sort::Int {
                found.push(over(Term::universe(variable.sort.clone())));
            }
            let [lows, highs] = self.bounds(query, &variable.term());
            for (low, high) in
                lows.iter().flat_map(|low| highs.iter().map(move |high| (low, high))).take(4)
            {
                found.push(over(binary(Op::Interval, low, high)));
            }
        }
        found
    }

    /// The ground lower and upper bounds that the conjuncts give a variable.
    pub(super) fn bounds(&mut self, query: &Query, variable: &Term) -> [Vec<Term>; 2] {
        let mut ends = [Vec::new(), Vec::new()];
        for conjunct in query.conjuncts.iter().filter(|_| *variable.sort() == Sort::Int) {
            let (positive, atom) = match conjunct.as_apply() {
                Some((Op::Not, [atom])) => (false, atom),
                _ => (true, conjunct),
            };
            match atom.as_apply() {
                Some((op @ (Op::Less | Op::LessEqual), [left, right]))
                    if left == variable || right == variable =>
                {
                    let (upper, gap) =
                        ((left == variable) == positive, i32::from((*op == Op::Less) == positive));
                    let other = if left == variable { right } else { left };
                    ends[usize::from(upper)].push(offset(other, if upper { -gap } else { gap }));
                }
                Some((Op::Member, [element, set])) if positive && element == variable => {
                    let set = if query.is_ground(set) { self.resolve(set) } else { set.clone() };
                    match set.as_apply() {
                        Some((Op::Interval, limits)) => {
                            for (end, it) in ends.iter_mut().zip(limits) {
                                end.push(it.clone());
                            }
                        }
                        Some((Op::Naturals, _)) => ends[0].push(Term::int(0)),
                        Some((Op::PositiveNaturals, _)) => ends[0].push(Term::int(1)),
                        _ => {}
                    }
                }
                _ => {}
            }
        }
        ends.map(|terms| terms.into_iter().filter(|it| query.is_ground(it)).collect())
    }
}

/// The variable that the conjunct equates with a term without it.
fn fixes(query: &Query, conjunct: &Term) -> Option<(Variable, Term)> {
    let own = |term: &Term| term.as_variable().filter(|it| query.variables.contains(it)).cloned();
    match conjunct.as_apply() {
        Some((Op::Equal, [left, right])) => {
            [(left, right), (right, left)].into_iter().find_map(|(name, value)| {
                own(name).filter(|it| !value.mentions(it)).map(|it| (it, value.clone()))
            })
        }
        Some((Op::Not, [inner])) => Some((own(inner)?, Term::bool(false))),
        _ => Some((own(conjunct)?, Term::bool(true))),
    }
}

/// Whether equating the term with a value fixes a variable.
fn is_pattern(query: &Query, term: &Term) -> bool {
    match term.as_apply() {
        Some((Op::Pair | Op::Record, parts)) => parts.iter().any(|part| is_pattern(query, part)),
        _ => term.as_variable().is_some_and(|it| query.variables.contains(it)),
    }
}
