//! The search for a model. Two SAT solvers take turns, with growing budgets: one checks its
//! assignments with the simplex method, and the other has the arithmetic as circuits. They share
//! what they learn about the theory.

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::bits::BitBlasting;
use super::simplex::{Answer, Side, Simplex};
use super::{Definition, Linear, Model, Theory};
use crate::aig::{Lit, Solver};

pub enum Satisfiability {
    Satisfied(Box<Model>),
    Contradictory,
    Unknown,
}

/// How true a model must be to products and bit operations.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    /// It need only satisfy the linear lemmas about them.
    Linearised,
    Exact,
}

/// A way to deal with the arithmetic. It indexes [`Backends::solvers`].
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Backend {
    #[default]
    Simplex,
    BitBlasting,
}

/// What the two solvers keep from one search to the next.
#[derive(Default)]
pub struct Backends {
    solvers: [Option<SatSolver>; 2],
    blasting: BitBlasting,
    /// The one that had the last success, which goes first.
    preferred: Backend,
}

struct SatSolver {
    sat: Solver,
    /// How many of the theory's clauses it has been given.
    given: usize,
}

enum Turn {
    Done(Satisfiability),
    OutOfBudget,
    /// A larger budget would not help.
    Stuck,
}

/// The value of an uninterpreted function or predicate at some arguments.
#[derive(Clone)]
enum Applied {
    Function(Linear),
    /// The literal that is true in the model.
    Predicate(Lit),
}

/// Two applications of one symbol to equal arguments, whose results differ in a model.
struct Clash {
    arguments: [Vec<Linear>; 2],
    results: [Applied; 2],
}

/// Each turn has this many times the budgets of the one before.
const GROWTH: i32 = 3;
/// In the first turn: how many assignments a solver may propose.
const ASSIGNMENTS: i32 = 100;
/// In the first turn: the conflicts for one assignment.
const CONFLICTS: i32 = 1000;
/// In the first turn: the effort of the simplex method on one assignment.
const SIMPLEX_EFFORT: usize = 20_000;
/// In the first turn: how many models may get new lemmas for their products and bit operations.
const CORRECTIONS: i32 = 8;

impl Theory {
    /// Gives each solver up to this many turns.
    pub fn solve(
        &mut self,
        assumptions: &[Lit],
        arithmetic: Arithmetic,
        turns: u32,
    ) -> Satisfiability {
        let mut backends = std::mem::take(&mut self.backends);
        let (mut is_stuck, mut outcome) = ([false; 2], Satisfiability::Unknown);
        let order = match backends.preferred {
            Backend::Simplex => [Backend::Simplex, Backend::BitBlasting],
            Backend::BitBlasting => [Backend::BitBlasting, Backend::Simplex],
        };
        for (turn, backend) in (0..turns).flat_map(|turn| order.map(|backend| (turn, backend))) {
            if is_stuck[backend as usize] || self.stop.is_stopped() {
                continue;
            }
            let scale = GROWTH.saturating_pow(turn);
            let solver =
                backends.solvers[backend as usize].get_or_insert_with(|| self.start(backend));
            let result = match backend {
                Backend::Simplex => self.linear_turn(solver, assumptions, arithmetic, scale),
                Backend::BitBlasting => {
                    self.blasting_turn(solver, &mut backends.blasting, assumptions, scale)
                }
            };
            match result {
                Turn::Done(found) => {
                    (outcome, backends.preferred) = (found, backend);
                    break;
                }
                Turn::Stuck => is_stuck[backend as usize] = true,
                Turn::OutOfBudget => {}
            }
        }
        self.backends = backends;
        outcome
    }

    fn start(&self, backend: Backend) -> SatSolver {
        let stop = self.stop.clone();
        let is_stopped = move || stop.is_stopped();
        let sat = match backend {
            Backend::Simplex => Solver::plain(is_stopped),
            Backend::BitBlasting => Solver::new(is_stopped),
        };
        SatSolver { sat, given: 0 }
    }

    fn run(&self, solver: &mut SatSolver, assumptions: &[Lit], scale: i32) -> Option<bool> {
        for clause in &self.clauses[solver.given..] {
            solver.sat.add_clause(&self.aig, clause);
        }
        solver.given = self.clauses.len();
        solver.sat.limit_conflicts(scale.saturating_mul(CONFLICTS));
        if self.stop.is_stopped() { None } else { solver.sat.solve(&self.aig, assumptions) }
    }

    fn linear_turn(
        &mut self,
        solver: &mut SatSolver,
        assumptions: &[Lit],
        arithmetic: Arithmetic,
        scale: i32,
    ) -> Turn {
        let exact = arithmetic == Arithmetic::Exact;
        let mut corrections = 0;
        for _ in 0..scale.saturating_mul(ASSIGNMENTS) {
            match self.run(solver, assumptions, scale) {
                Some(true) => {}
                Some(false) => return Turn::Done(Satisfiability::Contradictory),
                None => break,
            }
            let mut model =
                Model::justify(self, solver.sat.model(&self.aig), assumptions, Backend::Simplex);
            let (simplex, complete) = self.linear_problem(&model);
            match simplex.solve(SIMPLEX_EFFORT * scale.min(100) as usize) {
                Some(Answer::Conflict(mut reasons)) => {
                    reasons.sort_unstable();
                    reasons.dedup();
                    self.clauses.push(reasons.into_iter().map(|reason| !reason).collect());
                    continue;
                }
                Some(Answer::Values(values)) if complete || !exact => {
                    for (id, it) in model.numbers().to_vec().into_iter().zip(values) {
                        model.set(id, it.into());
                    }
                }
                _ => return if scale > 9 { Turn::Stuck } else { Turn::OutOfBudget },
            }
            if self.congruence(&model) {
                continue;
            }
            if !exact || !self.correct(&model) {
                return Turn::Done(Satisfiability::Satisfied(Box::new(model)));
            }
            corrections += 1;
            if corrections > CORRECTIONS * scale {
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
        let mut bound = |sum: &[(usize, BigInt)], side: Side, bound: &BigInt, reason: Lit| {
            let multiple = |(id, factor): &(usize, BigInt)| {
                model.numbers().binary_search(id).ok().zip(small(factor))
            };
            match sum.iter().map(multiple).collect::<Option<Vec<_>>>().zip(small(bound)) {
                Some((sum, bound)) => simplex.bound(&sum, side, bound, reason),
                // A single number's bound that is too far to write is also too far to reach.
                None => {
                    complete &= matches!(sum, [(_, one)] if *one == 1.into())
                        && (side == Side::Upper) == (*bound > BigInt::ZERO)
                }
            }
        };
        for &id in model.numbers() {
            let (number, itself) = (&self.numbers[id], Linear::number(id));
            for (end, side) in [(&number.range.low, Side::Lower), (&number.range.high, Side::Upper)]
            {
                if let Some(end) = end {
                    bound(&itself.sum, side, end, Lit::TRUE);
                }
            }
            let (value, reason) = match &number.definition {
                Definition::Alias(value) => (value, Lit::TRUE),
                Definition::Choice(condition, then, _) if model.assigned(*condition) => {
                    (then, *condition)
                }
                Definition::Choice(condition, _, otherwise) => (otherwise, !*condition),
                _ => continue,
            };
            let difference = itself.minus(value);
            for side in [Side::Lower, Side::Upper] {
                bound(&difference.sum, side, &value.constant, reason);
            }
        }
        for &input in model.inputs() {
            if let Some(atom) = self.atoms.get(&input.node()) {
                if input.is_negated() {
                    bound(&atom.sum, Side::Lower, &(&atom.bound + 1), input);
                } else {
                    bound(&atom.sum, Side::Upper, &atom.bound, input);
                }
            }
        }
        (simplex, complete)
    }

    fn blasting_turn(
        &mut self,
        solver: &mut SatSolver,
        blasting: &mut BitBlasting,
        assumptions: &[Lit],
        scale: i32,
    ) -> Turn {
        self.propagate();
        for _ in 0..scale.saturating_mul(ASSIGNMENTS) {
            for fact in blasting.facts.drain(..) {
                solver.sat.assert(&self.aig, fact);
            }
            // A model is sought inside the windows; a contradiction counts only without them.
            let mut result = self.run(solver, &[assumptions, &blasting.windows].concat(), scale);
            if result == Some(false)
                && blasting.windows.iter().any(|&window| solver.sat.failed(window))
            {
                result = self.run(solver, assumptions, scale);
            }
            match result {
                Some(true) => {}
                Some(false) => return Turn::Done(Satisfiability::Contradictory),
                None => break,
            }
            let mut model = Model::justify(
                self,
                solver.sat.model(&self.aig),
                assumptions,
                Backend::BitBlasting,
            );
            let mut has_grown = false;
            for &input in model.inputs() {
                has_grown |= blasting.connect(self, input);
            }
            for &id in model.numbers() {
                has_grown |= !blasting.words.contains_key(&id);
                blasting.number(self, id);
            }
            if has_grown {
                continue;
            }
            if model.numbers().iter().any(|id| !model.assigned(blasting.words[id].1)) {
                return Turn::Stuck;
            }
            for id in model.numbers().to_vec() {
                model.set(id, blasting.words[&id].0.value(|bit| model.assigned(bit)));
            }
            if !self.congruence(&model) {
                return Turn::Done(Satisfiability::Satisfied(Box::new(model)));
            }
        }
        Turn::OutOfBudget
    }

    /// Asserts that equal arguments give equal results wherever the model denies it. Answers
    /// whether it does.
    fn congruence(&mut self, model: &Model) -> bool {
        let clashes = self.clashes(model);
        for Clash { arguments: [left, right], results } in &clashes {
            let same: Vec<Lit> = left.iter().zip(right).map(|(a, b)| self.equal(a, b)).collect();
            let agree = match results {
                [Applied::Function(a), Applied::Function(b)] => self.equal(a, b),
                // The two literals have opposite signs, so the predicates agree where these differ.
                [Applied::Predicate(a), Applied::Predicate(b)] => self.aig.xor(*a, *b),
                _ => Lit::TRUE,
            };
            let same = self.aig.all(same);
            self.assert_if(same, agree);
        }
        !clashes.is_empty()
    }

    fn clashes(&self, model: &Model) -> Vec<Clash> {
        let functions =
            model.numbers().iter().filter_map(|&id| match &self.numbers[id].definition {
                Definition::Application(application) => {
                    Some((application, Applied::Function(Linear::number(id))))
                }
                _ => None,
            });
        let predicates = model.inputs().iter().filter_map(|input| {
            Some((self.predicates.get(&input.node())?, Applied::Predicate(*input)))
        });
        let (mut first, mut clashes) = (FxHashMap::default(), Vec::new());
        for (application, result) in functions.chain(predicates) {
            let point: Vec<BigInt> =
                application.arguments.iter().map(|it| model.value(self, it)).collect();
            let (other, earlier) =
                first.entry((application.symbol, point)).or_insert((application, result.clone()));
            let agree = match (&result, &*earlier) {
                (Applied::Function(a), Applied::Function(b)) => {
                    model.value(self, a) == model.value(self, b)
                }
                (Applied::Predicate(a), Applied::Predicate(b)) => a.is_negated() == b.is_negated(),
                _ => true,
            };
            if !agree {
                let arguments = [application.arguments.clone(), other.arguments.clone()];
                clashes.push(Clash { arguments, results: [result, earlier.clone()] });
            }
        }
        clashes
    }
}
