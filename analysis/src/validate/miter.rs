//! Proves the goals of a validation as circuits. Arrays and records are first taken apart into
//! their scalars.
//!
//! The two sides of such a goal are nearly the same circuit, which a SAT solver sees at once and a
//! general prover does not. What is not proved here is left to the general prover.

use prover::aig::{Aig, Lit, Solver};
use prover::blast::{Bits, Blaster};
use prover::{Arrow, Goal, Op, Sort, Stop, System, Term};
use rustc_hash::{FxHashMap, FxHashSet};

/// The most members of a set that is written out.
const MOST_MEMBERS: usize = 4096;

/// One circuit over the streams of a system, which grows with each goal.
pub(super) struct Miter {
    circuit: Aig,
    blaster: Blaster,
    /// That the bits of each stream spell a value of it.
    in_range: Vec<Lit>,
    rewritten: FxHashMap<Term, Term>,
}

/// A predicate as a circuit.
struct Predicate {
    is_defined: Lit,
    /// Its value where it is defined.
    holds: Lit,
}

impl Miter {
    pub fn new(system: &System) -> Miter {
        let mut miter = Miter {
            circuit: Aig::new(),
            blaster: Blaster::new(),
            in_range: Vec::new(),
            rewritten: FxHashMap::default(),
        };
        let memories = system.memories.iter().map(|memory| &memory.stream);
        for stream in system.inputs.iter().chain(memories) {
            if let Ok((bits, in_range)) =
                Bits::fresh(&mut miter.circuit, &stream.variable.sort, stream.range.as_ref())
            {
                miter.blaster.bind(&stream.variable, bits);
                miter.in_range.push(in_range);
            }
        }
        miter
    }

    /// A hypothesis without a circuit is passed over.
    pub fn proves(&mut self, goal: &Goal, stop: Stop) -> bool {
        let Some(conclusion) = self.blast(&goal.conclusion) else { return false };
        let mut clauses = vec![[!conclusion.is_defined, !conclusion.holds]];
        for hypothesis in goal.hypotheses().flat_map(Term::conjuncts) {
            if let Some(hypothesis) = self.blast(&hypothesis) {
                clauses.push([!hypothesis.is_defined, hypothesis.holds]);
            }
        }
        let mut solver = Solver::new(move || stop.is_stopped());
        for in_range in &self.in_range {
            solver.assert(&self.circuit, *in_range);
        }
        for clause in &clauses {
            solver.add_clause(&self.circuit, clause);
        }
        solver.solve(&self.circuit, &[]) == Some(false)
    }

    fn blast(&mut self, predicate: &Term) -> Option<Predicate> {
        let predicate = self.rewrite(predicate);
        let scalar = self.blaster.blast(&mut self.circuit, &predicate).ok()?;
        Some(Predicate { is_defined: scalar.defined, holds: scalar.bits.literal().ok()? })
    }

    fn rewrite(&mut self, term: &Term) -> Term {
        if let Some(known) = self.rewritten.get(term) {
            return known.clone();
        }
        let result = simplified(term.map_children(|child| self.rewrite(child)));
        self.rewritten.insert(term.clone(), result.clone());
        result
    }
}

/// A term whose operands are already simplified, with its own operator pushed down to the scalars.
fn simplified(term: Term) -> Term {
    rewrite_once(&term).unwrap_or(term)
}

/// An index is taken to lie in its array, which each goal either assumes or concludes.
fn rewrite_once(term: &Term) -> Option<Term> {
    let sort = term.sort();
    let set = |members: Vec<Term>| Term::apply_with_sort(Op::Extension, members, sort.clone());
    match term.as_apply()? {
        (Op::Product, [indices, values]) => product(indices, values, sort),
        (Op::Override, [old, change]) => overridden(old, change, sort),
        (Op::Apply, [array, index]) => element(array, index),
        (Op::Domain, [array]) => {
            Some(set(entries(array)?.iter().map(|entry| entry.index.clone()).collect()))
        }
        (Op::Range, [array]) => {
            Some(set(entries(array)?.iter().map(|entry| entry.value.clone()).collect()))
        }
        (Op::Member, [member, set]) => membership(member, set),
        (Op::Field(index), [record]) => {
            Some(operands(record, &Op::Record)?[*index as usize].clone())
        }
        (Op::WithField(index), [record, value]) => {
            let mut fields = operands(record, &Op::Record)?.to_vec();
            fields[*index as usize] = value.clone();
            Some(Term::apply_with_sort(Op::Record, fields, sort.clone()))
        }
        (Op::Equal, [left, right]) => equality_by_parts(left, right),
        (Op::Ite, [condition, then, otherwise]) => choice_by_parts(condition, then, otherwise),
        _ => None,
    }
}

fn product(indices: &Term, values: &Term, sort: &Sort) -> Option<Term> {
    let (indices, values) = (members(indices)?, members(values)?);
    if indices.len() * values.len() > MOST_MEMBERS {
        return None;
    }
    let pairs = indices.iter().flat_map(|index| values.iter().map(move |it| (index, it.clone())));
    Some(array(pairs, sort))
}

/// `old <+ {index |-> value}`.
fn overridden(old: &Term, change: &Term, sort: &Sort) -> Option<Term> {
    let [pair] = operands(change, &Op::Extension)? else { return None };
    let [index, value] = operands(pair, &Op::Pair)? else { return None };
    let pairs = (entries(old)?.into_iter())
        .map(|entry| (entry.index, choose(&equal(index, entry.index), value, entry.value)));
    Some(array(pairs, sort))
}

fn element(array: &Term, index: &Term) -> Option<Term> {
    let entries = entries(array)?;
    let (last, others) = entries.split_last()?;
    Some(others.iter().rfold(last.value.clone(), |rest, entry| {
        choose(&equal(index, entry.index), entry.value, &rest)
    }))
}

fn membership(member: &Term, set: &Term) -> Option<Term> {
    // `f : dom(f) +-> ran(f)` is how well-definedness says that `f` is a function.
    if let Some(ends) = operands(set, &Op::Relations(Arrow::PARTIAL_FUNCTION)) {
        let own = [Op::Domain, Op::Range].map(|end| simplified(Term::apply(end, [member.clone()])));
        return (entries(member).is_some() && ends == own).then(|| Term::bool(true));
    }
    Some(Term::or(operands(set, &Op::Extension)?.iter().map(|other| equal(member, other))))
}

fn equality_by_parts(left: &Term, right: &Term) -> Option<Term> {
    if is_literal(left) && is_literal(right) {
        return Some(Term::bool(left == right));
    }
    Some(match (left.as_apply()?, right.as_apply()?) {
        ((Op::Pair, ours), (Op::Pair, theirs)) | ((Op::Record, ours), (Op::Record, theirs)) => {
            Term::and(ours.iter().zip(theirs).map(|(one, other)| equal(one, other)))
        }
        _ => Term::and(aligned(left, right)?.iter().map(|(ours, other)| equal(ours.value, other))),
    })
}

fn choice_by_parts(condition: &Term, then: &Term, otherwise: &Term) -> Option<Term> {
    if let Some(holds) = condition.as_bool() {
        return Some(if holds { then.clone() } else { otherwise.clone() });
    }
    if let Some((ours, theirs)) = operands(then, &Op::Record).zip(operands(otherwise, &Op::Record))
    {
        let fields = ours.iter().zip(theirs).map(|(one, other)| choose(condition, one, other));
        return Some(Term::apply_with_sort(
            Op::Record,
            Vec::from_iter(fields),
            then.sort().clone(),
        ));
    }
    let pairs = (aligned(then, otherwise)?.into_iter())
        .map(|(ours, other)| (ours.index, choose(condition, ours.value, other)));
    Some(array(pairs, then.sort()))
}

fn equal(left: &Term, right: &Term) -> Term {
    simplified(Term::equal(left.clone(), right.clone()))
}

fn choose(condition: &Term, then: &Term, otherwise: &Term) -> Term {
    if then == otherwise {
        return then.clone();
    }
    simplified(Term::ite(condition.clone(), then.clone(), otherwise.clone()))
}

/// An array that is written out, from its indices and their values.
fn array<'t>(pairs: impl Iterator<Item = (&'t Term, Term)>, sort: &Sort) -> Term {
    let pairs = pairs.map(|(index, value)| Term::apply(Op::Pair, [index.clone(), value]));
    Term::apply_with_sort(Op::Extension, Vec::from_iter(pairs), sort.clone())
}

/// The operands of a term, if it applies this operator.
fn operands<'t>(term: &'t Term, operator: &Op) -> Option<&'t [Term]> {
    term.as_apply().filter(|(own, _)| *own == operator).map(|(_, operands)| operands)
}

fn is_literal(term: &Term) -> bool {
    term.as_apply().is_some_and(|(operator, operands)| {
        matches!(operator, Op::Bool(_) | Op::Int(_) | Op::Element(_) | Op::Pair)
            && operands.iter().all(is_literal)
    })
}

struct Entry<'t> {
    index: &'t Term,
    value: &'t Term,
}

/// The entries of an array that is written out, with distinct literals for its indices.
fn entries(array: &Term) -> Option<Vec<Entry<'_>>> {
    let mut seen = FxHashSet::default();
    let entry = |pair| match operands(pair, &Op::Pair)? {
        [index, value] if is_literal(index) && seen.insert(index) => Some(Entry { index, value }),
        _ => None,
    };
    operands(array, &Op::Extension)?.iter().map(entry).collect()
}

/// Each entry of one array with the other's value at that index, if both have the same indices.
fn aligned<'t>(one: &'t Term, other: &'t Term) -> Option<Vec<(Entry<'t>, &'t Term)>> {
    let ours = entries(one)?;
    let theirs: FxHashMap<&Term, &Term> =
        entries(other)?.into_iter().map(|entry| (entry.index, entry.value)).collect();
    if ours.len() != theirs.len() {
        return None;
    }
    ours.into_iter().map(|entry| theirs.get(entry.index).map(|other| (entry, *other))).collect()
}

/// The members of a small set.
fn members(set: &Term) -> Option<Vec<Term>> {
    match (set.as_apply()?, set.sort().element()?) {
        ((Op::Extension, members), _) => Some(members.to_vec()),
        ((Op::Interval, [low, high]), _) => {
            let low = i64::try_from(low.as_int()?).ok()?;
            let high = i64::try_from(high.as_int()?).ok()?;
            let is_small = high.saturating_sub(low) < MOST_MEMBERS as i64;
            is_small.then(|| (low..=high).map(Term::int).collect())
        }
        ((Op::Universe, _), Sort::Bool) => Some([false, true].map(Term::bool).into()),
        ((Op::Universe, _), sort @ Sort::Enumeration(enumeration)) => {
            let element = |index| Term::apply_with_sort(Op::Element(index), [], sort.clone());
            Some((0..enumeration.elements.len() as u32).map(element).collect())
        }
        _ => None,
    }
}
