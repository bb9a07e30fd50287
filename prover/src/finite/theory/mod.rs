//! Quantifier-free formulas over unbounded integers and uninterpreted functions, and a solver for
//! them.
//!
//! The Boolean structure is an and-inverter graph, some of whose inputs are atoms `sum <= bound`.
//! Everything that is not linear is a *number* with a definition. Each number has a range that
//! follows from the assertions, and comparisons that the ranges decide never become atoms.

mod bits;
mod linear;
mod model;
mod nonlinear;
mod simplex;
mod solve;

use std::collections::BTreeMap;

pub use linear::Linear;
use linear::{Id, Sum};
pub use model::Model;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed};
use rustc_hash::{FxHashMap, FxHashSet};
pub use solve::{Arithmetic, Satisfiability};

use crate::aig::{Aig, Lit, Node};
use crate::blast::Bitwise;
use crate::{Interval, Stop};

/// The ranges of the theory keep their ends exact, however large.
pub type Range = Interval<BigInt>;

pub struct Theory {
    pub aig: Aig,
    stop: Stop,
    numbers: Vec<Number>,
    by_definition: FxHashMap<Definition, Id>,
    /// The atoms by their input node, and those of each sum by their bound.
    atoms: FxHashMap<usize, Atom>,
    atoms_by_sum: FxHashMap<Sum, BTreeMap<BigInt, Lit>>,
    /// Comparisons that were pushed into the branches of a choice, and how many more may be.
    lifted: FxHashMap<Atom, Lit>,
    lifts_left: u32,
    /// Uninterpreted predicates: their arguments by input node, and the inverse.
    predicates: FxHashMap<usize, Application>,
    predicate_inputs: FxHashMap<Application, Lit>,
    /// What every solver is told.
    clauses: Vec<Vec<Lit>>,
    /// The assertions that a model must justify: always, and when it relies on an input.
    roots: Vec<Lit>,
    attached: FxHashMap<usize, Vec<Lit>>,
    /// Literals that the assertions make true outright.
    units: FxHashSet<Lit>,
    unit_atoms: Vec<Lit>,
    backends: solve::Backends,
}

/// `sum <= bound`. The factors have no common divisor, and the first is positive.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Atom {
    sum: Sum,
    bound: BigInt,
}

struct Number {
    definition: Definition,
    range: Range,
    /// Linear consequences of the definition, for the solver that does not blast it.
    lemmas: Vec<Lit>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Definition {
    Free(Id),
    Application(Application),
    Choice(Lit, Linear, Linear),
    Alias(Linear),
    Product(Id, Id),
    /// Both round toward zero. For a divisor of zero the quotient is zero and the remainder is the
    /// dividend.
    Quotient(Linear, Linear),
    Remainder(Linear, Linear),
    Bitwise(Bitwise, Linear, Linear),
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Application {
    symbol: u128,
    arguments: Vec<Linear>,
}

/// How many choices one comparison may be pushed into.
const MOST_LIFTS: u32 = 256;

impl Theory {
    pub fn new(stop: &Stop) -> Theory {
        Theory {
            aig: Aig::new(),
            stop: stop.clone(),
            numbers: Vec::new(),
            by_definition: FxHashMap::default(),
            atoms: FxHashMap::default(),
            atoms_by_sum: FxHashMap::default(),
            lifted: FxHashMap::default(),
            lifts_left: 0,
            predicates: FxHashMap::default(),
            predicate_inputs: FxHashMap::default(),
            clauses: Vec::new(),
            roots: Vec::new(),
            attached: FxHashMap::default(),
            units: FxHashSet::default(),
            unit_atoms: Vec::new(),
            backends: solve::Backends::default(),
        }
    }

    pub fn fresh(&mut self, range: Range) -> Linear {
        Linear::number(self.number(Definition::Free(self.numbers.len()), range))
    }

    /// An uninterpreted function. Each symbol always has the same range.
    pub fn function(&mut self, symbol: u128, arguments: Vec<Linear>, range: Range) -> Linear {
        Linear::number(
            self.number(Definition::Application(Application { symbol, arguments }), range),
        )
    }

    pub fn predicate(&mut self, symbol: u128, arguments: Vec<Linear>) -> Lit {
        let application = Application { symbol, arguments };
        *self.predicate_inputs.entry(application.clone()).or_insert_with(|| {
            let input = self.aig.input();
            self.predicates.insert(input.node(), application);
            input
        })
    }

    pub fn choice(&mut self, condition: Lit, then: &Linear, otherwise: &Linear) -> Linear {
        match self.settle(condition) {
            Lit::FALSE => otherwise.clone(),
            condition if condition == Lit::TRUE || then == otherwise => then.clone(),
            condition if condition.is_negated() => self.choice(!condition, otherwise, then),
            condition => {
                let range = self.range(then).join(&self.range(otherwise));
                Linear::number(
                    self.number(
                        Definition::Choice(condition, then.clone(), otherwise.clone()),
                        range,
                    ),
                )
            }
        }
    }

    pub fn range(&self, value: &Linear) -> Range {
        let mut range = Range::point(value.constant.clone());
        for (id, factor) in &value.sum {
            range.add_multiple(&self.numbers[*id].range, factor);
        }
        range
    }

    pub fn less_equal(&mut self, left: &Linear, right: &Linear) -> Lit {
        self.lifts_left = MOST_LIFTS;
        self.not_positive(left.minus(right))
    }

    pub fn less(&mut self, left: &Linear, right: &Linear) -> Lit {
        !self.less_equal(right, left)
    }

    pub fn equal(&mut self, left: &Linear, right: &Linear) -> Lit {
        if let Some((a, b)) = left.as_constant().zip(right.as_constant()) {
            return Lit::constant(a == b);
        }
        let (below, above) = (self.less_equal(left, right), self.less_equal(right, left));
        self.aig.and(below, above)
    }

    pub fn within(&mut self, value: &Linear, low: &Linear, high: &Linear) -> Lit {
        let (above, below) = (self.less_equal(low, value), self.less_equal(value, high));
        self.aig.and(above, below)
    }

    /// The literal, or a constant if the assertions decide it outright.
    pub fn settle(&self, literal: Lit) -> Lit {
        match (self.units.contains(&literal), self.units.contains(&!literal)) {
            (false, false) => literal,
            (truth, _) => Lit::constant(truth),
        }
    }

    pub fn assert(&mut self, fact: Lit) {
        let mut pending = vec![fact];
        while let Some(literal) = pending.pop() {
            if literal == Lit::TRUE || !self.units.insert(literal) {
                continue;
            }
            match self.aig.node(literal) {
                Node::And(left, right) if !literal.is_negated() => pending.extend([right, left]),
                _ => {
                    self.clauses.push(vec![literal]);
                    self.roots.push(literal);
                    if self.atoms.contains_key(&literal.node()) {
                        self.unit_atoms.push(literal);
                        self.tighten(literal);
                    }
                }
            }
        }
    }

    pub fn assert_if(&mut self, condition: Lit, fact: Lit) {
        let implication = self.aig.implies(self.settle(condition), fact);
        self.assert(implication);
    }

    /// Asserts a fact that matters only to models that rely on the input.
    pub fn attach(&mut self, input: Lit, fact: Lit) {
        self.clauses.push(vec![fact]);
        self.attached.entry(input.node()).or_default().push(fact);
    }

    /// Narrows the ranges by the asserted atoms, whatever order those came in.
    pub fn propagate(&mut self) {
        for _ in 0..2 {
            for atom in self.unit_atoms.clone().into_iter().rev() {
                self.tighten(atom);
            }
        }
    }

    fn number(&mut self, definition: Definition, range: Range) -> Id {
        *self.by_definition.entry(definition.clone()).or_insert_with(|| {
            self.numbers.push(Number { definition, range, lemmas: Vec::new() });
            self.numbers.len() - 1
        })
    }

    /// The value that an atom's literal says is not positive.
    fn slack(&self, literal: Lit) -> Linear {
        let atom = &self.atoms[&literal.node()];
        let value = Linear { sum: atom.sum.clone(), constant: -&atom.bound };
        if literal.is_negated() { value.negated().offset(1) } else { value }
    }

    fn tighten(&mut self, literal: Lit) {
        let value = self.slack(literal);
        for (index, (id, factor)) in value.sum.iter().enumerate().take(8) {
            let mut rest = value.clone();
            rest.sum.remove(index);
            let Some(least) = self.range(&rest).low else { continue };
            let bound = (-least).div_floor(&factor.abs());
            let implied = match factor.is_positive() {
                true => Range::at_most(bound),
                false => Range::at_least(-bound),
            };
            let narrowed = self.numbers[*id].range.meet(&implied);
            if narrowed.is_empty() {
                return self.clauses.push(vec![Lit::FALSE]);
            }
            self.numbers[*id].range = narrowed;
        }
    }

    fn not_positive(&mut self, value: Linear) -> Lit {
        let range = self.range(&value);
        if range.high.is_some_and(|high| !high.is_positive()) {
            return Lit::TRUE;
        }
        if range.low.is_some_and(|low| low.is_positive()) {
            return Lit::FALSE;
        }
        if value.sum[0].1.is_negative() {
            return !self.not_positive(value.negated().offset(1));
        }
        let Linear { mut sum, constant } = value;
        let divisor = sum
            .iter()
            .fold(BigInt::ZERO, |all, (_, it)| if all.is_one() { all } else { all.gcd(it) });
        if !divisor.is_one() {
            for (_, factor) in &mut sum {
                *factor /= &divisor;
            }
        }
        let atom = Atom { sum, bound: (-constant).div_floor(&divisor) };
        let literal = self.lift(&atom).unwrap_or_else(|| self.atom(atom));
        self.settle(literal)
    }

    /// Compares the branches of a choice instead of the choice: tables and state machines so become
    /// Boolean.
    fn lift(&mut self, atom: &Atom) -> Option<Lit> {
        let [(id, _)] = atom.sum[..] else { return None };
        let Definition::Choice(condition, then, otherwise) = self.numbers[id].definition.clone()
        else {
            return None;
        };
        if let Some(&known) = self.lifted.get(atom) {
            return Some(known);
        }
        self.lifts_left = self.lifts_left.checked_sub(1)?;
        let [then, otherwise] =
            [then, otherwise].map(|branch| self.not_positive(branch.offset(-&atom.bound)));
        let literal = self.aig.ite(condition, then, otherwise);
        self.lifted.insert(atom.clone(), literal);
        Some(literal)
    }

    fn atom(&mut self, atom: Atom) -> Lit {
        let by_bound = self.atoms_by_sum.entry(atom.sum.clone()).or_default();
        if let Some(&known) = by_bound.get(&atom.bound) {
            return known;
        }
        // The solver's first guess for an input is true, so it starts among the small values.
        let literal = self.aig.input();
        self.clauses.extend(
            by_bound.range(..&atom.bound).next_back().map(|(_, &tighter)| vec![!tighter, literal]),
        );
        self.clauses.extend(
            by_bound.range(&atom.bound..).next().map(|(_, &looser)| vec![!literal, looser]),
        );
        by_bound.insert(atom.bound.clone(), literal);
        self.atoms.insert(literal.node(), atom);
        literal
    }
}
