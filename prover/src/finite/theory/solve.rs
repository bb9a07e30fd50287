//! The search for a model. Two SAT solvers take turns, with growing budgets: one checks its
//! assignments with the simplex method, and the other has the arithmetic as circuits. They share
//! what they learn about the theory.

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::bits::Circuits;
use super::simplex::{Answer, Simplex};
use super::{Linear, Model, Shape, Theory};
use crate::aig::{Lit, Solver};

pub enum Outcome {
    Satisfied(Box<Model>),
    Contradictory,
    Unknown,
}

#[derive(Default)]
pub struct Engines {
    /// The linear solver and the blasting one, each with the number of clauses that it has been
    /// given.
    solvers: [Option<(Solver, usize)>; 2],
    circuits: Circuits,
    /// Whether the blasting solver had the last success.
    blast_first: bool,
}

enum Turn {
    Done(Outcome),
    OutOfBudget,
    /// A larger budget would not help.
    Stuck,
}

impl Theory {
    /// Unless `exact`, a model may get products and bit operations wrong. Each of the `turns` has
    /// three times the budget of the one before.
    pub fn solve(&mut self, assumptions: &[Lit], exact: bool, turns: u32) -> Outcome {
        let mut engines = std::mem::take(&mut self.engines);
        let (mut stuck, mut outcome) = ([false; 2], Outcome::Unknown);
        let order = [engines.blast_first, !engines.blast_first];
        for (turn, blast) in (0..turns).flat_map(|turn| order.map(|blast| (turn, blast))) {
            if stuck[usize::from(blast)] || self.stop.is_stopped() {
                continue;
            }
            let (stop, scale) = (self.stop.clone(), 3_i32.saturating_pow(turn));
            let solver = engines.solvers[usize::from(blast)].get_or_insert_with(|| {
                (
                    if blast {
                        Solver::new(move || stop.is_stopped())
                    } else {
                        Solver::plain(move || stop.is_stopped())
                    },
                    0,
                )
            });
            let result = match blast {
                true => self.blasting_turn(solver, &mut engines.circuits, assumptions, scale),
                false => self.linear_turn(solver, assumptions, exact, scale),
            };
            match result {
                Turn::Done(found) => {
                    (outcome, engines.blast_first) = (found, blast);
                    break;
                }
                Turn::Stuck => stuck[usize::from(blast)] = true,
                Turn::OutOfBudget => {}
            }
        }
        self.engines = engines;
        outcome
    }

    fn run(
        &self,
        (solver, given): &mut (Solver, usize),
        assumptions: &[Lit],
        scale: i32,
    ) -> Option<bool> {
        self.clauses[*given..].iter().for_each(|clause| solver.add_clause(&self.aig, clause));
        *given = self.clauses.len();
        solver.limit_conflicts(scale.saturating_mul(1000));
        if self.stop.is_stopped() { None } else { solver.solve(&self.aig, assumptions) }
    }

    fn linear_turn(
        &mut self,
        solver: &mut (Solver, usize),
        assumptions: &[Lit],
        exact: bool,
        scale: i32,
    ) -> Turn {
        let mut corrections = 0;
        for _ in 0..scale.saturating_mul(100) {
            match self.run(solver, assumptions, scale) {
                Some(true) => {}
                Some(false) => return Turn::Done(Outcome::Contradictory),
                None => break,
            }
            let mut model = Model::justify(self, solver.0.model(&self.aig), assumptions, true);
            let (simplex, complete) = self.linear_problem(&model);
            match simplex.solve(20_000 * scale.min(100) as usize) {
                Some(Answer::Conflict(mut reasons)) => {
                    reasons.sort_unstable();
                    reasons.dedup();
                    self.clauses.push(reasons.into_iter().map(|reason| !reason).collect());
                    continue;
                }
                Some(Answer::Values(values)) if complete || !exact => {
                    model
                        .numbers()
                        .to_vec()
                        .into_iter()
                        .zip(values)
                        .for_each(|(id, it)| model.set(id, it.into()));
                }
                _ => return if scale > 9 { Turn::Stuck } else { Turn::OutOfBudget },
            }
            if self.congruence(&model) {
                continue;
            }
            if !exact || !self.correct(&model) {
                return Turn::Done(Outcome::Satisfied(Box::new(model)));
            }
            corrections += 1;
            if corrections > 8 * scale {
                return if scale > 3 { Turn::Stuck } else { Turn::OutOfBudget };
            }
        }
        Turn::OutOfBudget
    }

    /// The bounds that the model relies on, and whether all of them fit the simplex's numbers.
    fn linear_problem(&self, model: &Model) -> (Simplex, bool) {
        let mut simplex = Simplex::new(model.numbers().len());
        let mut complete = true;
        let small = |value: &BigInt| value.to_i128().filter(|_| value.bits() < 120);
        let mut bound = |sum: &[(usize, BigInt)], upper: bool, bound: &BigInt, reason: Lit| {
            let multiple = |(id, factor): &(usize, BigInt)| {
                model.numbers().binary_search(id).ok().zip(small(factor))
            };
            match sum.iter().map(multiple).collect::<Option<Vec<_>>>().zip(small(bound)) {
                Some((sum, bound)) => simplex.bound(&sum, upper, bound, reason),
                // A single number's bound that is too far to write is also too far to reach.
                None => {
                    complete &= matches!(sum, [(_, one)] if *one == 1.into())
                        && upper == (*bound > BigInt::ZERO)
                }
            }
        };
        for &id in model.numbers() {
            let (number, itself) = (&self.numbers[id], Linear::number(id));
            for (end, upper) in [(&number.range.low, false), (&number.range.high, true)] {
                end.iter().for_each(|end| bound(&itself.sum, upper, end, Lit::TRUE));
            }
            let (value, reason) = match &number.shape {
                Shape::Alias(value) => (value, Lit::TRUE),
                Shape::Choice(condition, then, _) if model.assigned(*condition) => {
                    (then, *condition)
                }
                Shape::Choice(condition, _, otherwise) => (otherwise, !*condition),
                _ => continue,
            };
            let difference = itself.minus(value);
            [false, true]
                .into_iter()
                .for_each(|upper| bound(&difference.sum, upper, &value.constant, reason));
        }
        for &input in model.inputs() {
            if let Some(atom) = self.atoms.get(&input.node()) {
                bound(
                    &atom.sum,
                    !input.is_negated(),
                    &(&atom.bound + u8::from(input.is_negated())),
                    input,
                );
            }
        }
        (simplex, complete)
    }

    fn blasting_turn(
        &mut self,
        solver: &mut (Solver, usize),
        circuits: &mut Circuits,
        assumptions: &[Lit],
        scale: i32,
    ) -> Turn {
        self.propagate();
        for _ in 0..scale.saturating_mul(100) {
            circuits.facts.drain(..).for_each(|fact| solver.0.assert(&self.aig, fact));
            // A model is sought inside the windows; a contradiction counts only without them.
            let mut result = self.run(solver, &[assumptions, &circuits.windows].concat(), scale);
            if result == Some(false)
                && circuits.windows.iter().any(|&window| solver.0.failed(window))
            {
                result = self.run(solver, assumptions, scale);
            }
            match result {
                Some(true) => {}
                Some(false) => return Turn::Done(Outcome::Contradictory),
                None => break,
            }
            let mut model = Model::justify(self, solver.0.model(&self.aig), assumptions, false);
            let mut news = false;
            for &input in model.inputs() {
                news |= circuits.connect(self, input);
            }
            for &id in model.numbers() {
                news |= !circuits.words.contains_key(&id);
                circuits.number(self, id);
            }
            if news {
                continue;
            }
            if model.numbers().iter().any(|id| !model.assigned(circuits.words[id].1)) {
                return Turn::Stuck;
            }
            for id in model.numbers().to_vec() {
                model.set(id, circuits.words[&id].0.value(|bit| model.assigned(bit)));
            }
            if !self.congruence(&model) {
                return Turn::Done(Outcome::Satisfied(Box::new(model)));
            }
        }
        Turn::OutOfBudget
    }

    /// Asserts that equal arguments give equal results wherever the model denies it. Answers
    /// whether it does.
    fn congruence(&mut self, model: &Model) -> bool {
        let functions = model.numbers().iter().filter_map(|&id| match &self.numbers[id].shape {
            Shape::Application(application) => Some((application, Ok(Linear::number(id)))),
            _ => None,
        });
        let predicates = model
            .inputs()
            .iter()
            .filter_map(|it| Some((self.predicates.get(&it.node())?, Err(*it))));
        let (mut first, mut clashes) = (FxHashMap::default(), Vec::new());
        for (application, result) in functions.chain(predicates) {
            let point: Vec<BigInt> =
                application.arguments.iter().map(|it| model.value(self, it)).collect();
            let (other, earlier) =
                first.entry((application.symbol, point)).or_insert((application, result.clone()));
            let agree = match (&result, &*earlier) {
                (Ok(a), Ok(b)) => model.value(self, a) == model.value(self, b),
                (Err(a), Err(b)) => a.is_negated() == b.is_negated(),
                _ => true,
            };
            if !agree {
                clashes.push((
                    application.arguments.clone(),
                    other.arguments.clone(),
                    result,
                    earlier.clone(),
                ));
            }
        }
        for (left, right, result, earlier) in &clashes {
            let same: Vec<Lit> = left.iter().zip(right).map(|(a, b)| self.equal(a, b)).collect();
            let agree = match (result, earlier) {
                (Ok(a), Ok(b)) => self.equal(a, b),
                (Err(a), Err(b)) => self.aig.xor(*a, *b),
                _ => Lit::TRUE,
            };
            let same = self.aig.all(same);
            self.assert_if(same, agree);
        }
        !clashes.is_empty()
    }
}
