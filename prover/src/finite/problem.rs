//! A goal as facts that a counterexample would satisfy, split into parts that share no symbol.
//!
//! An equation `x = e` defines `x`. A variable that is defined without any free symbol is a mere
//! name for a constant, and does not tie together the facts that use it.

use std::cell::RefCell;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smol_str::{SmolStr, format_smolstr};

use crate::{Arrow, Binder, Goal, Kind, Op, Sort, Term, Variable, digest};

pub struct Problem {
    pub definitions: FxHashMap<Variable, Term>,
    /// For a variable that is no scalar, a set that holds it. These and the definitions form no
    /// cycle.
    pub types: FxHashMap<Variable, Term>,
    /// Those that come from the conclusion are first.
    pub parts: Vec<Part>,
}

#[derive(Default)]
pub struct Part {
    /// All but the definitions.
    pub facts: Vec<Term>,
    /// Every variable that the part reads, through definitions too.
    pub variables: IndexSet<Variable, FxBuildHasher>,
    /// The deferred and carrier sets.
    pub sets: IndexSet<SmolStr, FxBuildHasher>,
    /// Whether a counterexample has to satisfy it: it is tied, if only by a constant, to the
    /// conclusion or to a local hypothesis.
    pub required: bool,
    pub from_conclusion: bool,
    /// Identifies all of the above, with the definitions that the facts read.
    pub digest: u128,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Origin {
    Conclusion,
    Local,
    Context,
}

#[derive(Default)]
struct Symbols {
    variables: Vec<Variable>,
    sets: Vec<SmolStr>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Symbol {
    Variable(Variable),
    Set(SmolStr),
}

/// A thread's cache of the symbols of terms is emptied once it is this large.
const MOST_CACHED_SYMBOLS: usize = 1 << 15;

impl Problem {
    pub fn new(goal: &Goal) -> Problem {
        let mut problem = Problem {
            definitions: FxHashMap::default(),
            types: FxHashMap::default(),
            parts: Vec::new(),
        };
        let facts = facts(goal);
        let mut read = FxHashSet::default();
        let defines: Vec<bool> = facts.keys().map(|fact| problem.define(fact, &mut read)).collect();
        let plain =
            || facts.keys().zip(&defines).filter(|(_, defines)| !**defines).map(|(fact, _)| fact);
        problem.find_types(plain(), &mut read);

        let mut constants = FxHashMap::default();
        let tight = groups(&facts, |variable| !problem.is_constant(variable, &mut constants));
        let loose = groups(&facts, |_| true);
        let required: FxHashSet<usize> = facts
            .values()
            .zip(&loose)
            .filter(|(origin, _)| **origin < Origin::Context)
            .map(|(_, it)| *it)
            .collect();
        let mut parts: IndexMap<usize, Part, FxBuildHasher> = IndexMap::default();
        for (index, (fact, origin)) in facts.iter().enumerate() {
            let (part, symbols) = (parts.entry(tight[index]).or_default(), symbols(fact));
            // A hypothesis without symbols is true or false outright, so it is always checked.
            part.required |= required.contains(&loose[index])
                || symbols.variables.is_empty() && symbols.sets.is_empty();
            part.from_conclusion |= *origin == Origin::Conclusion;
            if !defines[index] {
                part.facts.push(fact.clone());
            }
            part.variables.extend(symbols.variables.iter().cloned());
            part.sets.extend(symbols.sets.iter().cloned());
        }
        for mut part in parts.into_values() {
            let mut next = 0;
            while let Some(variable) = part.variables.get_index(next) {
                let read = problem.definitions.get(variable).map(symbols).unwrap_or_default();
                part.variables.extend(read.variables.iter().cloned());
                next += 1;
            }
            let meanings: Vec<_> =
                part.variables.iter().map(|it| (it, problem.definitions.get(it))).collect();
            part.digest = digest(&(&part.facts, meanings, part.required, part.from_conclusion));
            problem.parts.push(part);
        }
        problem.parts.sort_by_key(|part| !part.from_conclusion);
        problem
    }

    /// Takes the fact as a definition if it can be one. `read` holds the variables that definitions
    /// read.
    fn define(&mut self, fact: &Term, read: &mut FxHashSet<Variable>) -> bool {
        let Some((Op::Equal, [left, right])) = fact.as_apply() else { return false };
        for (mut name, value) in [(left, right), (right, left)] {
            while let Some(alias) = name.as_variable().and_then(|it| self.definitions.get(it)) {
                name = alias;
            }
            if let Some(variable) = name.as_variable().cloned()
                && !self.depends(value, &variable, read)
            {
                read.extend(symbols(value).variables.iter().cloned());
                self.definitions.insert(variable, value.clone());
                return true;
            }
        }
        false
    }

    fn depends(&self, term: &Term, variable: &Variable, read: &FxHashSet<Variable>) -> bool {
        let (mut pending, mut seen) = (symbols(term).variables.clone(), FxHashSet::default());
        while let Some(next) = pending.pop() {
            if next == *variable {
                return true;
            }
            if let Some(meaning) = self.definitions.get(&next).or(self.types.get(&next))
                && read.contains(variable)
                && seen.insert(next)
            {
                pending.extend(symbols(meaning).variables.iter().cloned());
            }
        }
        false
    }

    fn find_types<'a>(
        &mut self,
        facts: impl Iterator<Item = &'a Term>,
        read: &mut FxHashSet<Variable>,
    ) {
        let (mut candidates, mut domains) = (Vec::new(), FxHashMap::default());
        for fact in facts {
            let Some((op, [left, right])) = fact.as_apply() else { continue };
            if let (Op::Equal, Some((Op::Domain, [function]))) = (op, left.as_apply()) {
                domains.insert(self.unfold(function).clone(), right.clone());
            }
            let set = match op {
                Op::Member => self.unfold(right).clone(),
                Op::Subset | Op::StrictSubset => {
                    Term::apply(Op::Subsets { finite: false, non_empty: false }, [right.clone()])
                }
                _ => continue,
            };
            let left = self.unfold(left);
            if left.as_variable().is_some()
                && matches!(left.sort(), Sort::Set(_) | Sort::Pair(_) | Sort::Record(_))
            {
                candidates.push((left.clone(), set));
            }
        }
        for (variable, set) in candidates.clone() {
            if let (Some((Op::Relations(arrow), [_, to])), Some(domain)) =
                (set.as_apply(), domains.get(&variable))
            {
                candidates.push((
                    variable,
                    Term::apply(
                        Op::Relations(Arrow { total: true, ..*arrow }),
                        [domain.clone(), to.clone()],
                    ),
                ));
            }
        }
        candidates.sort_by_key(|(_, set)| match set.as_apply() {
            Some((Op::Relations(Arrow { functional: true, total: true, .. }), _)) => 0,
            Some((Op::Sequences { .. } | Op::Permutations, _)) => 1,
            Some((Op::Relations(Arrow { functional: true, .. }), _)) => 2,
            Some((_, [inner]))
                if matches!(inner.as_apply(), Some((Op::Universe | Op::Naturals, _))) =>
            {
                4
            }
            _ => 3,
        });
        for (variable, set) in candidates {
            if let Some(variable) = variable.as_variable().filter(|it| !self.types.contains_key(it))
                && !self.depends(&set, variable, read)
            {
                read.extend(symbols(&set).variables.iter().cloned());
                self.types.insert(variable.clone(), set);
            }
        }
    }

    fn unfold<'a>(&'a self, mut term: &'a Term) -> &'a Term {
        while let Some(definition) = term.as_variable().and_then(|it| self.definitions.get(it)) {
            term = definition;
        }
        term
    }

    fn is_constant(&self, variable: &Variable, known: &mut FxHashMap<Variable, bool>) -> bool {
        let Some(definition) = self.definitions.get(variable) else { return false };
        if let Some(&constant) = known.get(variable) {
            return constant;
        }
        let symbols = symbols(definition);
        let constant = symbols.sets.is_empty()
            && symbols.variables.iter().all(|it| self.is_constant(it, known));
        known.insert(variable.clone(), constant);
        constant
    }
}

/// The conjuncts of the hypotheses and of the negated conclusion. The variables of their outer
/// existential quantifiers become free, under their own names where those are not taken.
fn facts(goal: &Goal) -> IndexMap<Term, Origin, FxBuildHasher> {
    let mut pending = vec![(goal.conclusion.negated(), Origin::Conclusion)];
    pending.extend(goal.local.iter().rev().map(|it| (it.clone(), Origin::Local)));
    pending.extend(goal.context.iter().rev().map(|it| (it.clone(), Origin::Context)));
    let mut taken: FxHashSet<SmolStr> = FxHashSet::default();
    for (term, _) in &pending {
        taken.extend(symbols(term).variables.iter().map(|it| it.name.clone()));
    }
    let mut facts = IndexMap::default();
    while let Some((term, origin)) = pending.pop() {
        for conjunct in conjuncts(&term) {
            let Some((variables, body)) = as_exists(&conjunct) else {
                facts
                    .entry(conjunct)
                    .and_modify(|known: &mut Origin| *known = origin.min(*known))
                    .or_insert(origin);
                continue;
            };
            let mut renaming = FxHashMap::default();
            for variable in variables {
                let mut name = variable.name.clone();
                while !taken.insert(name.clone()) {
                    name = format_smolstr!("{name}'");
                }
                renaming
                    .insert(variable.clone(), Variable::new(name, variable.sort.clone()).term());
            }
            pending.push((body.substitute(&renaming), origin));
        }
    }
    facts
}

/// The predicate as a conjunction, with negations pushed through the connectives. True conjuncts
/// are left out.
pub fn conjuncts(predicate: &Term) -> Vec<Term> {
    let (mut found, mut seen, mut pending) =
        (Vec::new(), FxHashSet::default(), vec![(predicate, true)]);
    while let Some((term, truth)) = pending.pop() {
        match (term.as_apply(), truth) {
            _ if !seen.insert((term.digest(), truth)) => {}
            (Some((Op::Not, [inner])), _) => pending.push((inner, !truth)),
            (Some((Op::And, parts)), true) | (Some((Op::Or, parts)), false) => {
                pending.extend(parts.iter().rev().map(|part| (part, truth)));
            }
            (Some((Op::Implies, [premise, conclusion])), false) => {
                pending.extend([(conclusion, false), (premise, true)])
            }
            (Some((Op::Bool(value), _)), _) if *value == truth => {}
            (Some((Op::Member, [_, set])), true)
                if matches!(set.as_apply(), Some((Op::Universe, _))) => {}
            _ => found.push(if truth { term.clone() } else { term.negated() }),
        }
    }
    found
}

/// The variables and the predicate of an existential or a negated universal quantifier.
pub fn as_exists(term: &Term) -> Option<(&[Variable], Term)> {
    match term.kind() {
        Kind::Bind { binder: Binder::Exists, variables, predicate, .. } => {
            Some((variables, predicate.clone()))
        }
        Kind::Apply(Op::Not, inner) => match inner.first()?.kind() {
            Kind::Bind { binder: Binder::ForAll, variables, predicate, .. } => {
                Some((variables, predicate.negated()))
            }
            _ => None,
        },
        _ => None,
    }
}

/// For each fact, the index of one fact of its group. A group is tied by deferred sets and by the
/// variables that `ties`.
fn groups(
    facts: &IndexMap<Term, Origin, FxBuildHasher>,
    mut ties: impl FnMut(&Variable) -> bool,
) -> Vec<usize> {
    fn find(leaders: &mut [usize], mut index: usize) -> usize {
        while leaders[index] != index {
            leaders[index] = leaders[leaders[index]];
            index = leaders[index];
        }
        index
    }
    let (mut leaders, mut first): (Vec<usize>, _) =
        ((0..facts.len()).collect(), FxHashMap::default());
    for (index, fact) in facts.keys().enumerate() {
        let symbols = symbols(fact);
        let variables =
            symbols.variables.iter().filter(|it| ties(it)).cloned().map(Symbol::Variable);
        for symbol in variables.chain(symbols.sets.iter().cloned().map(Symbol::Set)) {
            let (own, other) = (
                find(&mut leaders, index),
                find(&mut leaders, *first.entry(symbol).or_insert(index)),
            );
            leaders[own] = other;
        }
    }
    (0..facts.len()).map(|index| find(&mut leaders, index)).collect()
}

/// Goals share most of their hypotheses, so each thread remembers these.
fn symbols(term: &Term) -> Rc<Symbols> {
    thread_local!(static KNOWN: RefCell<FxHashMap<u128, Rc<Symbols>>> = RefCell::default());
    KNOWN.with_borrow_mut(|known| {
        if known.len() > MOST_CACHED_SYMBOLS {
            known.clear();
        }
        let find = || Rc::new(Symbols { variables: term.free_variables(), sets: sets(term) });
        known.entry(term.digest()).or_insert_with(find).clone()
    })
}

fn sets(term: &Term) -> Vec<SmolStr> {
    let found = RefCell::new(IndexSet::<SmolStr, FxBuildHasher>::default());
    let (mut seen, mut sorts, mut pending) =
        (FxHashSet::default(), FxHashSet::default(), vec![term]);
    while let Some(term) = pending.pop() {
        if seen.insert(term.digest()) {
            pending.extend(term.children());
            let bound =
                if let Kind::Bind { variables, .. } = term.kind() { &variables[..] } else { &[] };
            for sort in bound
                .iter()
                .map(|it| &it.sort)
                .chain([term.sort()])
                .filter(|&sort| sorts.insert(sort))
            {
                sort.map_leaves(&|leaf| {
                    if let Sort::Deferred(name) | Sort::Carrier(name) = leaf {
                        found.borrow_mut().insert(name.clone());
                    }
                    None
                });
            }
        }
    }
    found.into_inner().into_iter().collect()
}
