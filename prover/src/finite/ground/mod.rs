//! Set theory into the quantifier-free theory.
//!
//! Every term handled here is ground: bound variables are replaced before a body is looked at. A
//! scalar other than a Boolean is an integer, a pair or a record is its components, and a set is
//! known only by what is asked of it. Whatever has no encoding is an uninterpreted function of its
//! arguments.
//!
//! Without an [`Instance`], each model of the facts gives a model of the encoding, so a
//! contradiction is a proof. With one, sets get small explicit shapes: a contradiction then proves
//! nothing, and a model is only a candidate.

mod build;
mod functions;
mod instance;
mod listing;
mod membership;
mod numbers;
mod quantifiers;
mod resolve;
mod solutions;

pub use instance::{Instance, Measure};
use rustc_hash::FxHashMap;
use smol_str::{SmolStr, format_smolstr};

use super::problem::{Part, Problem, as_exists};
use super::theory::{Linear, Range, Theory};
use crate::aig::Lit;
use crate::{Kind, Op, Sort, Stop, Term, Variable, digest};

/// The grounding of one part of a goal, with what has been encoded so far.
pub struct Ground<'a> {
    pub theory: Theory,
    /// For each partial operator of an instance: an input that says it is defined, and what the
    /// input stands for.
    pub defined: Vec<(Lit, Lit)>,
    problem: &'a Problem,
    instance: Option<Instance>,
    stop: Stop,
    /// The steps left. After them, every new term is unknown.
    fuel: u32,
    names: u32,
    formulas: FxHashMap<Term, Lit>,
    numbers: FxHashMap<Term, Linear>,
    resolved: FxHashMap<Term, Term>,
    listings: FxHashMap<(Term, bool), Option<listing::Listing>>,
    /// Variables that stand for literals and sums, so that those can be put in terms.
    literal_names: FxHashMap<Lit, Term>,
    number_names: FxHashMap<(Linear, Sort), Term>,
    /// The integers that stand for strings and reals.
    literals: FxHashMap<Term, usize>,
    /// What free variables that are no scalars have been made of.
    shapes: FxHashMap<Variable, Term>,
    sizes: FxHashMap<SmolStr, Linear>,
    /// The functions whose membership of a function space is built into their encoding.
    declared: FxHashMap<Term, functions::FunctionSpace>,
    /// The shapes that lie in a function space by construction.
    spaces: FxHashMap<Term, functions::FunctionSpace>,
    /// The flags that leave a member out of a shape.
    absences: FxHashMap<Variable, Lit>,
    /// The sets whose cardinality is uninterpreted, each with it.
    counted: Vec<(Term, Term)>,
    functional: FxHashMap<Term, bool>,
    images: FxHashMap<(Term, Term), Term>,
    /// Whether an interval of unknown length may be taken to be short.
    windows: bool,
    /// Whether the slots or the window of the instance have been used.
    limited: bool,
    quantifiers: quantifiers::Quantifiers,
}

/// How many steps the encoding of one part may take.
const FUEL: u32 = 1_500_000;

impl<'a> Ground<'a> {
    /// Encodes and asserts the facts of a part.
    pub fn new(
        problem: &'a Problem,
        part: &Part,
        instance: Option<Instance>,
        stop: &Stop,
    ) -> Ground<'a> {
        let mut ground = Ground {
            theory: Theory::new(stop),
            defined: Vec::new(),
            problem,
            instance,
            stop: stop.clone(),
            fuel: FUEL,
            names: 0,
            formulas: FxHashMap::default(),
            numbers: FxHashMap::default(),
            resolved: FxHashMap::default(),
            listings: FxHashMap::default(),
            literal_names: FxHashMap::default(),
            number_names: FxHashMap::default(),
            literals: FxHashMap::default(),
            shapes: FxHashMap::default(),
            sizes: FxHashMap::default(),
            declared: FxHashMap::default(),
            spaces: FxHashMap::default(),
            absences: FxHashMap::default(),
            counted: Vec::new(),
            functional: FxHashMap::default(),
            images: FxHashMap::default(),
            windows: false,
            limited: false,
            quantifiers: quantifiers::Quantifiers::default(),
        };
        if ground.instance.is_none() {
            for variable in &part.variables {
                ground.declare(variable);
            }
        }
        // Bounds come first, since the ranges that they give simplify the rest.
        let (bounds, others): (Vec<&Term>, Vec<&Term>) =
            part.facts.iter().partition(|fact| is_bound(fact));
        for facts in [bounds, others] {
            for fact in facts {
                let literal = ground.formula(fact);
                ground.theory.assert(literal);
            }
            ground.theory.propagate();
        }
        for variable in part
            .variables
            .iter()
            .filter(|it| matches!(it.sort, Sort::Deferred(_) | Sort::Carrier(_)))
        {
            ground.note_result(&variable.term());
        }
        ground
    }

    pub fn is_exhausted(&self) -> bool {
        self.fuel == 0
    }

    /// Whether an instance with more slots or longer windows would allow more.
    pub fn is_limited(&self) -> bool {
        self.limited
    }

    pub fn formula(&mut self, term: &Term) -> Lit {
        let literal = match self.formulas.get(term).copied() {
            Some(known) => known,
            None if !self.step() => self.theory.aig.input(),
            None => {
                let resolved = self.resolve(term);
                let literal =
                    if resolved == *term { self.encode(term) } else { self.formula(&resolved) };
                self.formulas.insert(term.clone(), literal);
                literal
            }
        };
        self.theory.settle(literal)
    }

    fn step(&mut self) -> bool {
        self.fuel = if self.fuel.is_multiple_of(256) && self.stop.is_stopped() {
            0
        } else {
            self.fuel.saturating_sub(1)
        };
        self.fuel > 0
    }

    fn encode(&mut self, term: &Term) -> Lit {
        let (op, arguments) = match term.kind() {
            Kind::Variable(_) => return self.theory.aig.input(),
            Kind::Apply(op, arguments) => (op, &arguments[..]),
            Kind::Bind { .. } => {
                return match (as_exists(term), as_exists(&term.negated())) {
                    (Some((variables, body)), _) => self.exists(variables, &body),
                    (_, Some((variables, body))) => !self.exists(variables, &body),
                    _ => self.theory.aig.input(),
                };
            }
        };
        match (op, arguments) {
            (Op::Bool(value), _) => Lit::constant(*value),
            (Op::Not, [inner]) => !self.formula(inner),
            (Op::And, _) => self.all(arguments, |this, it| this.formula(it)),
            (Op::Or, _) => self.any(arguments, |this, it| this.formula(it)),
            (Op::Implies, [premise, conclusion]) => {
                self.formula(&Term::or([premise.negated(), conclusion.clone()]))
            }
            (Op::Ite, [condition, then, otherwise]) => {
                let [condition, then, otherwise] =
                    [condition, then, otherwise].map(|it| self.formula(it));
                self.theory.aig.ite(condition, then, otherwise)
            }
            (Op::Equal, [left, right]) => self.equal(left, right),
            (Op::Less | Op::LessEqual, [left, right]) if self.is_arithmetic(left.sort()) => {
                let (left, right) = (self.number(left), self.number(right));
                if *op == Op::Less {
                    self.theory.less(&left, &right)
                } else {
                    self.theory.less_equal(&left, &right)
                }
            }
            (Op::Member, [element, set]) => self.unfold_membership(element, set),
            (Op::Subset, [part, whole]) => self.unfold_subset(part, whole),
            (Op::StrictSubset, [part, whole]) => self.formula(&Term::and([
                build::subset(part, whole),
                build::subset(whole, part).negated(),
            ])),
            (Op::Finite, [set]) => self.finite(set),
            _ => {
                let unknown = self.uninterpreted(term);
                self.formula(&unknown)
            }
        }
    }

    fn equal(&mut self, left: &Term, right: &Term) -> Lit {
        if left == right {
            return Lit::TRUE;
        }
        match left.sort() {
            Sort::Bool => {
                let (left, right) = (self.formula(left), self.formula(right));
                self.theory.aig.iff(left, right)
            }
            Sort::Set(_) => {
                self.formula(&Term::and([build::subset(left, right), build::subset(right, left)]))
            }
            Sort::Pair(_) | Sort::Record(_) => {
                let (left, right) = (self.parts(left), self.parts(right));
                self.all(left.iter().zip(&right), |this, (a, b)| this.same(a, b))
            }
            _ => {
                let (left, right) = (self.number(left), self.number(right));
                self.theory.equal(&left, &right)
            }
        }
    }

    /// Equality, remembered where it is costly.
    fn same(&mut self, left: &Term, right: &Term) -> Lit {
        match (left.as_int(), right.as_int()) {
            (Some(a), Some(b)) => Lit::constant(a == b),
            _ => self.formula(&Term::equal(left.clone(), right.clone())),
        }
    }

    fn member(&mut self, element: &Term, set: &Term) -> Lit {
        self.formula(&build::member(element, set))
    }

    fn all<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut test: impl FnMut(&mut Self, T) -> Lit,
    ) -> Lit {
        let mut literals = Vec::new();
        for item in items {
            match test(self, item) {
                Lit::FALSE => return Lit::FALSE,
                literal => literals.push(literal),
            }
        }
        self.theory.aig.all(literals)
    }

    fn any<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut test: impl FnMut(&mut Self, T) -> Lit,
    ) -> Lit {
        !self.all(items, |this, item| !test(this, item))
    }

    /// `first`, and the second unless `first` is false outright.
    fn and(&mut self, first: Lit, second: impl FnOnce(&mut Self) -> Lit) -> Lit {
        let second = if first == Lit::FALSE { first } else { second(self) };
        self.theory.aig.and(first, second)
    }

    /// A variable that no goal mentions.
    fn fresh(&mut self, sort: &Sort) -> Variable {
        self.names += 1;
        Variable::new(format_smolstr!("\0{}", self.names), sort.clone())
    }

    /// A term of the sort made of fresh variables, none of which is a pair or a record.
    fn pattern(&mut self, sort: &Sort, variables: &mut Vec<Variable>) -> Term {
        let Some(sorts) = build::part_sorts(sort) else {
            variables.push(self.fresh(sort));
            return variables[variables.len() - 1].term();
        };
        let parts = sorts.iter().map(|sort| self.pattern(sort, variables)).collect();
        build::tuple(sort, parts)
    }

    /// `for all x: claim(x)`, over a sort.
    fn every(&mut self, sort: &Sort, claim: impl FnOnce(&Term) -> Term) -> Term {
        let mut variables = Vec::new();
        let pattern = self.pattern(sort, &mut variables);
        Term::for_all(variables, claim(&pattern))
    }

    fn some(&mut self, sort: &Sort, claim: impl FnOnce(&Term) -> Term) -> Term {
        self.every(sort, |element| claim(element).negated()).negated()
    }

    fn name_literal(&mut self, literal: Lit) -> Term {
        if let Some(truth) = literal.as_constant() {
            return Term::bool(truth);
        }
        if !self.literal_names.contains_key(&literal) {
            let name = self.fresh(&Sort::Bool).term();
            self.formulas.insert(name.clone(), literal);
            self.literal_names.insert(literal, name);
        }
        self.literal_names[&literal].clone()
    }

    fn name_number(&mut self, value: Linear, sort: &Sort) -> Term {
        if let (Some(constant), Sort::Int) = (value.as_constant(), sort) {
            return Term::int(constant.clone());
        }
        let key = (value, sort.clone());
        if !self.number_names.contains_key(&key) {
            let name = self.fresh(sort).term();
            self.numbers.insert(name.clone(), key.0.clone());
            self.number_names.insert(key.clone(), name);
        }
        self.number_names[&key].clone()
    }

    /// A value of the term's sort of which only this is known: it depends on the operator and its
    /// arguments alone.
    fn uninterpreted(&mut self, term: &Term) -> Term {
        let mut arguments = Vec::new();
        let symbol = self.signature_of_parts(term, &mut arguments, 3);
        self.unknown(symbol, &arguments, term.sort())
    }

    fn unknown(&mut self, symbol: u128, arguments: &[Linear], sort: &Sort) -> Term {
        if let Some(sorts) = build::part_sorts(sort) {
            let parts = sorts
                .iter()
                .enumerate()
                .map(|(index, it)| self.unknown(digest(&(symbol, index)), arguments, it));
            return build::tuple(sort, parts.collect());
        }
        match sort {
            Sort::Bool => {
                let literal = self.theory.predicate(symbol, arguments.to_vec());
                self.name_literal(literal)
            }
            Sort::Set(_) => {
                let arguments: Vec<Term> =
                    arguments.iter().map(|it| self.name_number(it.clone(), &Sort::Int)).collect();
                Term::apply_with_sort(
                    Op::Opaque(format_smolstr!("\0{symbol:x}")),
                    arguments,
                    sort.clone(),
                )
            }
            _ => {
                let range = self.range_of(sort);
                let value = self.theory.function(symbol, arguments.to_vec(), range);
                self.name_number(value, sort)
            }
        }
    }

    /// Splits a term into a skeleton and scalars: two terms with one skeleton and equal scalars are
    /// equal.
    fn signature(&mut self, term: &Term, scalars: &mut Vec<Linear>, depth: u32) -> u128 {
        match term.sort() {
            Sort::Bool => {
                let literal = self.formula(term);
                scalars.push(self.theory.choice(literal, &Linear::constant(1), &Linear::default()));
            }
            Sort::Set(_) if depth == 0 => return self.resolve(term).digest(),
            Sort::Set(_) | Sort::Pair(_) | Sort::Record(_) => {
                let resolved = self.resolve(term);
                return self.signature_of_parts(
                    &resolved,
                    scalars,
                    depth - u32::from(term.sort().element().is_some()),
                );
            }
            _ => scalars.push(self.number(term)),
        }
        digest(term.sort())
    }

    fn signature_of_parts(&mut self, term: &Term, scalars: &mut Vec<Linear>, depth: u32) -> u128 {
        let Some((op, arguments)) = term.as_apply() else { return term.digest() };
        let parts: Vec<u128> =
            arguments.iter().map(|argument| self.signature(argument, scalars, depth)).collect();
        digest(&(op, term.sort(), parts))
    }

    /// The integers that stand for the values of a scalar sort.
    fn range_of(&self, sort: &Sort) -> Range {
        match (sort, &self.instance) {
            (Sort::Enumeration(set), _) => {
                Range::new(0.into(), (set.elements.len() as i64 - 1).into())
            }
            (Sort::Deferred(_) | Sort::Carrier(_), Some(instance)) => {
                Range::new(0.into(), (instance.size - 1).into())
            }
            _ => Range::default(),
        }
    }

    /// In an instance, reals are scaled integers.
    fn is_arithmetic(&self, sort: &Sort) -> bool {
        *sort == Sort::Int || *sort == Sort::Real && self.instance.is_some()
    }
}

/// Whether a fact only limits a variable.
fn is_bound(fact: &Term) -> bool {
    let leaf = |term: &Term| term.children().next().is_none();
    match fact.as_apply() {
        Some((Op::Not, [inner])) => is_bound(inner),
        Some((Op::Member, [element, _])) => leaf(element) && *element.sort() == Sort::Int,
        Some((Op::Less | Op::LessEqual, sides)) => sides.iter().all(leaf),
        _ => leaf(fact),
    }
}
