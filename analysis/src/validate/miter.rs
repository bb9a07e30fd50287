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
const LISTED: usize = 4096;

pub struct Miter {
    circuit: Aig,
    blaster: Blaster,
    /// That the bits of each stream spell a value of it.
    inside: Vec<Lit>,
    rewritten: FxHashMap<Term, Term>,
}

impl Miter {
    pub fn new(system: &System) -> Miter {
        let mut miter = Miter {
            circuit: Aig::new(),
            blaster: Blaster::new(),
            inside: Vec::new(),
            rewritten: FxHashMap::default(),
        };
        for stream in
            system.inputs.iter().chain(system.memories.iter().map(|memory| &memory.stream))
        {
            if let Ok((bits, inside)) =
                Bits::fresh(&mut miter.circuit, &stream.variable.sort, stream.range.as_ref())
            {
                miter.blaster.bind(&stream.variable, bits);
                miter.inside.push(inside);
            }
        }
        miter
    }

    /// A hypothesis without a circuit is passed over.
    pub fn proves(&mut self, goal: &Goal, stop: Stop) -> bool {
        let Some((defined, value)) = self.blast(&goal.conclusion) else { return false };
        let mut clauses = vec![vec![!defined, !value]];
        for hypothesis in goal.hypotheses().flat_map(Term::conjuncts) {
            clauses.extend(self.blast(&hypothesis).map(|(defined, value)| vec![!defined, value]));
        }
        let mut solver = Solver::new(move || stop.is_stopped());
        self.inside.iter().for_each(|inside| solver.assert(&self.circuit, *inside));
        clauses.iter().for_each(|clause| solver.add_clause(&self.circuit, clause));
        solver.solve(&self.circuit, &[]) == Some(false)
    }

    /// Whether a predicate is defined, and its value if it is.
    fn blast(&mut self, predicate: &Term) -> Option<(Lit, Lit)> {
        let predicate = self.rewrite(predicate);
        let scalar = self.blaster.blast(&mut self.circuit, &predicate).ok()?;
        Some((scalar.defined, scalar.bits.literal().ok()?))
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

/// One step, on a term whose operands are done. An index is taken to lie in its array, which each
/// goal either assumes or concludes.
fn simplified(term: Term) -> Term {
    let choose = |condition: &Term, then: &Term, otherwise: &Term| {
        if then == otherwise {
            then.clone()
        } else {
            simplified(Term::ite(condition.clone(), then.clone(), otherwise.clone()))
        }
    };
    let equal = |left: &Term, right: &Term| simplified(Term::equal(left.clone(), right.clone()));
    let rebuilt = |operator: Op, operands: Vec<Term>| {
        Term::apply_with_sort(operator, operands, term.sort().clone())
    };
    let array = |cells: Vec<(&Term, Term)>| {
        rebuilt(
            Op::Extension,
            cells
                .into_iter()
                .map(|(key, value)| Term::apply(Op::Pair, [key.clone(), value]))
                .collect(),
        )
    };
    let step = || -> Option<Term> {
        Some(match term.as_apply()? {
            (Op::Product, [keys, values]) => {
                let (keys, values) = (members(keys)?, members(values)?);
                (keys.len() * values.len() <= LISTED).then(|| {
                    array(
                        keys.iter()
                            .flat_map(|key| values.iter().map(move |value| (key, value.clone())))
                            .collect(),
                    )
                })?
            }
            (Op::Override, [old, new]) => {
                let [pair] = operands(new, &Op::Extension)? else { return None };
                let [index, value] = operands(pair, &Op::Pair)? else { return None };
                array(
                    cells(old)?
                        .into_iter()
                        .map(|(key, old)| (key, choose(&equal(index, key), value, old)))
                        .collect(),
                )
            }
            (Op::Apply, [function, index]) => {
                let cells = cells(function)?;
                let ((_, last), others) = cells.split_last()?;
                others.iter().rfold((*last).clone(), |rest, (key, value)| {
                    choose(&equal(index, key), value, &rest)
                })
            }
            (Op::Domain, [function]) => rebuilt(
                Op::Extension,
                cells(function)?.into_iter().map(|(key, _)| key.clone()).collect(),
            ),
            (Op::Range, [function]) => rebuilt(
                Op::Extension,
                cells(function)?.into_iter().map(|(_, value)| value.clone()).collect(),
            ),
            (Op::Member, [function, space])
                if let Some(ends) = operands(space, &Op::Relations(Arrow::PARTIAL_FUNCTION)) =>
            {
                let own = [Op::Domain, Op::Range]
                    .map(|end| simplified(Term::apply(end, [function.clone()])));
                (cells(function).is_some() && ends == own).then(|| Term::bool(true))?
            }
            (Op::Member, [element, set]) => {
                Term::or(operands(set, &Op::Extension)?.iter().map(|member| equal(element, member)))
            }
            (Op::Field(index), [record]) => operands(record, &Op::Record)?[*index as usize].clone(),
            (Op::WithField(index), [record, value]) => {
                let mut fields = operands(record, &Op::Record)?.to_vec();
                fields[*index as usize] = value.clone();
                rebuilt(Op::Record, fields)
            }
            (Op::Equal, [left, right]) if is_literal(left) && is_literal(right) => {
                Term::bool(left == right)
            }
            (Op::Equal, [left, right]) => match (left.as_apply()?, right.as_apply()?) {
                ((Op::Pair, ours), (Op::Pair, theirs))
                | ((Op::Record, ours), (Op::Record, theirs)) => {
                    Term::and(ours.iter().zip(theirs).map(|(one, other)| equal(one, other)))
                }
                _ => Term::and(
                    aligned(left, right)?.into_iter().map(|(_, one, other)| equal(one, other)),
                ),
            },
            (Op::Ite, [condition, then, otherwise]) if let Some(value) = condition.as_bool() => {
                if value { then } else { otherwise }.clone()
            }
            (Op::Ite, [condition, then, otherwise]) => {
                match operands(then, &Op::Record).zip(operands(otherwise, &Op::Record)) {
                    Some((ours, theirs)) => rebuilt(
                        Op::Record,
                        ours.iter()
                            .zip(theirs)
                            .map(|(one, other)| choose(condition, one, other))
                            .collect(),
                    ),
                    None => array(
                        aligned(then, otherwise)?
                            .into_iter()
                            .map(|(key, one, other)| (key, choose(condition, one, other)))
                            .collect(),
                    ),
                }
            }
            _ => return None,
        })
    };
    step().unwrap_or(term)
}

fn operands<'t>(term: &'t Term, operator: &Op) -> Option<&'t [Term]> {
    term.as_apply().filter(|(own, _)| *own == operator).map(|(_, operands)| operands)
}

fn is_literal(term: &Term) -> bool {
    term.as_apply().is_some_and(|(operator, operands)| {
        matches!(operator, Op::Bool(_) | Op::Int(_) | Op::Element(_) | Op::Pair)
            && operands.iter().all(is_literal)
    })
}

/// The indices and elements of an array that is written out.
fn cells(array: &Term) -> Option<Vec<(&Term, &Term)>> {
    let mut seen = FxHashSet::default();
    let cell = |pair| {
        operands(pair, &Op::Pair)
            .filter(|halves| is_literal(&halves[0]) && seen.insert(&halves[0]))
            .map(|halves| (&halves[0], &halves[1]))
    };
    operands(array, &Op::Extension)?.iter().map(cell).collect()
}

/// The cells of two arrays with the same indices.
fn aligned<'t>(one: &'t Term, other: &'t Term) -> Option<Vec<(&'t Term, &'t Term, &'t Term)>> {
    let (ours, theirs): (_, FxHashMap<_, _>) = (cells(one)?, cells(other)?.into_iter().collect());
    (ours.len() == theirs.len()).then(|| {
        ours.into_iter().map(|(key, value)| Some((key, value, *theirs.get(key)?))).collect()
    })?
}

fn members(set: &Term) -> Option<Vec<Term>> {
    match (set.as_apply()?, set.sort().element()?) {
        ((Op::Extension, members), _) => Some(members.to_vec()),
        ((Op::Interval, [low, high]), _) => {
            let (low, high) =
                (i64::try_from(low.as_int()?).ok()?, i64::try_from(high.as_int()?).ok()?);
            (high.saturating_sub(low) < LISTED as i64)
                .then(|| (low..=high).map(Term::int).collect())
        }
        ((Op::Universe, _), Sort::Bool) => Some([false, true].map(Term::bool).into()),
        ((Op::Universe, _), sort @ Sort::Enumeration(set)) => Some(
            (0..set.elements.len() as u32)
                .map(|index| Term::apply_with_sort(Op::Element(index), [], sort.clone()))
                .collect(),
        ),
        _ => None,
    }
}
