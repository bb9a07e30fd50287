//! Quantifiers. A short one is written out. Any other is an input of the graph, given meaning as
//! models rely on it: where it is true it gets a witness, and where it is false, instances at the
//! ground terms that the model uses.

use indexmap::IndexMap;
use num_bigint::BigInt;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Ground;
use super::build::*;
use super::solutions::Query;
use crate::aig::Lit;
use crate::finite::problem::{as_exists, conjuncts};
use crate::finite::theory::Model;
use crate::{Kind, Op, Sort, Term, Variable};

#[derive(Default)]
pub struct Quantifiers {
    open: Vec<Quantifier>,
    /// The ground terms that instances may use.
    points: IndexMap<Term, InstantiationPoint, FxBuildHasher>,
    /// How many instances lie behind the terms now being encoded.
    generation: u32,
    /// How many copies of the current term the enclosing quantifiers are writing out, less one.
    copies: usize,
}

/// `literal` says that the query has a solution.
struct Quantifier {
    literal: Lit,
    query: Query,
    generation: u32,
    /// The sets that it speaks of, worked out when first needed.
    symbols: Option<FxHashSet<Variable>>,
    witnesses: Option<Vec<Term>>,
    written_out: bool,
    instances: FxHashSet<Vec<Term>>,
}

struct InstantiationPoint {
    generation: u32,
    /// The functions and sets that it is an argument of.
    symbols: Vec<Variable>,
    /// Whether it suits every quantifier, as a witness does.
    general: bool,
}

/// Which quantifiers are instantiated at a point from the start.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Usage {
    AnyQuantifier,
    /// Those that mention a function or a set of which it is an argument.
    BySymbols,
}

/// A value for each of the first variables of a query.
struct PartialInstance {
    values: Vec<Term>,
    /// The sum of the positions of the values among their candidates.
    rank: usize,
    /// The latest generation among the values.
    generation: u32,
}

/// At the greatest effort, a quantifier with up to this many instances is written out.
const MOST_WRITTEN_OUT: usize = 1100;
/// The most instances that one quantifier gets in one round.
const BATCH: usize = 40;

impl Ground<'_> {
    /// How far [`Ground::refine`] can look.
    pub const EFFORTS: u32 = 3;

    /// Gives the quantifiers that the model relies on more meaning. Answers whether there was any
    /// to give.
    ///
    /// Effort 0 takes only arguments of the functions that a quantifier mentions. Later ones take
    /// any term, allow longer chains of instances, and write out longer lists.
    pub fn refine(&mut self, model: &Model, effort: u32) -> bool {
        let mut progress = false;
        let usable = self.usable_points(model, effort);
        for index in 0..self.quantifiers.open.len() {
            match model.relies_on(self.quantifiers.open[index].literal) {
                _ if self.is_exhausted() => break,
                Some(true) => progress |= self.witness(index),
                Some(false) if !self.quantifiers.open[index].written_out => {
                    progress |= effort == Self::EFFORTS - 1 && self.write_out(index)
                        || self.add_instances(index, &usable, effort);
                }
                _ => {}
            }
        }
        self.quantifiers.generation = 0;
        progress
    }

    /// Instantiates at integers with which the evaluator broke a fact.
    pub fn refine_at(&mut self, model: &Model, values: &[BigInt]) -> bool {
        let mut progress = false;
        for index in 0..self.quantifiers.open.len() {
            let quantifier = &self.quantifiers.open[index];
            if model.relies_on(quantifier.literal) != Some(false) {
                continue;
            }
            let mut columns = Vec::new();
            for variable in quantifier.query.variables.clone() {
                columns.push(match variable.sort {
                    Sort::Int => values.iter().map(|it| (0, Term::int(it.clone()))).collect(),
                    sort => self
                        .list(&Term::universe(sort))
                        .iter()
                        .flat_map(|it| it.iter())
                        .map(|(_, it)| (0, it.clone()))
                        .collect(),
                });
            }
            progress |= self.instantiate_all(index, &columns);
        }
        progress
    }

    /// For each quantifier that the model makes true, the values of its integer witnesses.
    pub fn witnesses(&self, model: &Model) -> Vec<Vec<BigInt>> {
        let relied =
            self.quantifiers.open.iter().filter(|it| model.relies_on(it.literal) == Some(true));
        let value = |witness: &Term| {
            self.numbers
                .get(witness)
                .filter(|_| *witness.sort() == Sort::Int)
                .map(|it| model.value(&self.theory, it))
        };
        relied
            .filter_map(|it| Some(it.witnesses.as_ref()?.iter().filter_map(value).collect()))
            .collect()
    }

    pub(super) fn exists(&mut self, variables: &[Variable], predicate: &Term) -> Lit {
        let query = self.query(variables, predicate, &Term::bool(true));
        self.solvable(query)
    }

    pub(super) fn note_point(&mut self, term: &Term, set: Option<&Term>) {
        let symbols = set.map(|it| it.free_variables()).unwrap_or_default();
        let usage = if set.is_none() { Usage::AnyQuantifier } else { Usage::BySymbols };
        self.note(term, &symbols, usage);
    }

    /// A point that is tried only when the arguments of functions do not suffice.
    pub(super) fn note_result(&mut self, term: &Term) {
        self.note(term, &[], Usage::BySymbols);
    }

    fn note(&mut self, term: &Term, symbols: &[Variable], usage: Usage) {
        let general = usage == Usage::AnyQuantifier;
        let term = match term.sort() {
            Sort::Bool => return,
            Sort::Pair(_) | Sort::Record(_) => {
                for part in self.parts(term) {
                    self.note(&part, symbols, usage);
                }
                return;
            }
            Sort::Set(_) => self.resolve(term),
            _ => self.canonical(term),
        };
        let generation = self.quantifiers.generation;
        let point = self.quantifiers.points.entry(term).or_insert(InstantiationPoint {
            generation,
            symbols: Vec::new(),
            general,
        });
        point.general |= general;
        for symbol in symbols.iter().filter(|it| it.sort.element().is_some()) {
            if !point.symbols.contains(symbol) {
                point.symbols.push(symbol.clone());
            }
        }
    }

    /// One term for all those that are the same sum.
    fn canonical(&mut self, term: &Term) -> Term {
        match term.sort() {
            Sort::Bool | Sort::Set(_) => term.clone(),
            sort => {
                let value = self.number(term);
                self.name_number(value, sort)
            }
        }
    }

    fn solvable(&mut self, mut query: Query) -> Lit {
        // Existential quantifiers among the conjuncts join this one, where equations may then fix
        // more.
        while let Some(index) =
            query.conjuncts.iter().position(|it| as_exists(it).is_some() && !query.is_ground(it))
        {
            let conjunct = query.conjuncts.remove(index);
            if let Some((variables, body)) = as_exists(&conjunct) {
                let inner = self.query(variables, &body, &query.result);
                query.variables.extend(inner.variables);
                query.conjuncts.extend(inner.conjuncts);
            }
        }
        self.eliminate(&mut query);
        let (ground, groups) = independent(&query);
        let ground = self.all(&ground, |this, it| this.formula(it));
        self.and(ground, |this| this.all(groups, Self::solvable_group))
    }

    fn solvable_group(&mut self, query: Query) -> Lit {
        let (copies, most) = (
            self.quantifiers.copies + 1,
            self.instance.map_or(16, |instance| 16 + 16 * instance.slots),
        );
        let limit = most.min(16 * most / copies);
        // A disjunction of equations is split, so that each branch fixes its own witness.
        if let Some((index, branches)) = query
            .conjuncts
            .iter()
            .enumerate()
            .find_map(|(index, it)| Some((index, branches(&query, it)?)))
            && branches.len() <= limit
        {
            self.quantifiers.copies = copies * branches.len() - 1;
            let literal = self.any(branches, |this, branch| {
                let mut inner = query.clone();
                inner.conjuncts.splice(index..=index, conjuncts(&branch));
                this.solvable(inner)
            });
            self.quantifiers.copies = copies - 1;
            return literal;
        }
        self.quantifiers.copies = copies * 3 - 1;
        let windows = std::mem::replace(&mut self.windows, false);
        let entries = self.enumerate(query.clone(), limit);
        (self.quantifiers.copies, self.windows) = (copies - 1, windows);
        if let Some(entries) = entries {
            return self.theory.aig.any(entries.iter().map(|(holds, _)| *holds));
        }
        let (literal, generation) = (self.theory.aig.input(), self.quantifiers.generation);
        let instances = FxHashSet::default();
        let quantifier = Quantifier {
            literal,
            query,
            generation,
            symbols: None,
            witnesses: None,
            written_out: false,
            instances,
        };
        self.quantifiers.open.push(quantifier);
        literal
    }

    fn witness(&mut self, index: usize) -> bool {
        let quantifier = &self.quantifiers.open[index];
        if quantifier.witnesses.is_some() {
            return false;
        }
        let (literal, query) = (quantifier.literal, quantifier.query.clone());
        self.quantifiers.generation = quantifier.generation;
        let mut renamed = query.clone();
        let witnesses: FxHashMap<Variable, Term> =
            query.variables.iter().map(|it| (it.clone(), self.fresh(&it.sort).term())).collect();
        renamed.replace(&witnesses);
        self.quantifiers.open[index].witnesses =
            Some(query.variables.iter().map(|it| witnesses[it].clone()).collect());
        let holds = self.all(&renamed.conjuncts, |this, it| this.formula(it));
        for variable in &query.variables {
            self.note_point(&witnesses[variable], None);
        }
        let fact = self.theory.aig.implies(literal, holds);
        self.theory.attach(literal, fact);
        true
    }

    fn write_out(&mut self, index: usize) -> bool {
        let Quantifier { literal, ref query, generation, .. } = self.quantifiers.open[index];
        self.quantifiers.generation = generation + 1;
        let Some(entries) = self.enumerate(query.clone(), MOST_WRITTEN_OUT) else { return false };
        let any = self.theory.aig.any(entries.iter().map(|(holds, _)| *holds));
        let fact = self.theory.aig.implies(any, literal);
        self.theory.attach(literal, fact);
        self.quantifiers.open[index].written_out = true;
        true
    }

    fn usable_points(&mut self, model: &Model, effort: u32) -> Vec<usize> {
        let usable = |(_, (term, point)): &(usize, (&Term, &InstantiationPoint))| {
            point.generation <= effort + 1
                && self.numbers.get(*term).is_none_or(|value| model.uses(value))
        };
        self.quantifiers.points.iter().enumerate().filter(usable).map(|(index, _)| index).collect()
    }

    fn add_instances(&mut self, index: usize, usable: &[usize], effort: u32) -> bool {
        let Quantifier { ref query, generation, .. } = self.quantifiers.open[index];
        if generation > effort + 2 {
            return false;
        }
        let query = query.clone();
        let symbols =
            self.quantifiers.open[index].symbols.take().unwrap_or_else(|| self.symbols(&query));
        self.quantifiers.generation = generation;
        let mut columns = Vec::new();
        for variable in &query.variables {
            let suits = |point: &InstantiationPoint| {
                effort > 0 || point.general || point.symbols.iter().any(|it| symbols.contains(it))
            };
            let points = usable.iter().filter_map(|&it| self.quantifiers.points.get_index(it));
            let mut column: Vec<(u32, Term)> = points
                .filter(|(term, point)| *term.sort() == variable.sort && suits(point))
                .map(|(term, point)| (point.generation, term.clone()))
                .collect();
            if effort > 0 || symbols.is_empty() || column.is_empty() {
                for guess in self.guesses(&query, variable) {
                    column.insert(0, (generation, self.canonical(&guess)));
                }
            }
            column.sort_by_key(|(generation, _)| *generation);
            columns.push(column);
        }
        self.quantifiers.open[index].symbols = Some(symbols);
        self.instantiate_all(index, &columns)
    }

    /// The terms that the query itself suggests: bounds, and what the variable is compared with.
    /// Never none.
    fn guesses(&mut self, query: &Query, variable: &Variable) -> Vec<Term> {
        let name = variable.term();
        let mut found = self.bounds(query, &name).concat();
        let (mut seen, mut pending): (FxHashSet<&Term>, Vec<&Term>) =
            (FxHashSet::default(), query.conjuncts.iter().collect());
        while let Some(term) = pending.pop().filter(|_| found.len() < 12) {
            let Some((op, arguments)) = term.as_apply().filter(|_| seen.insert(term)) else {
                continue;
            };
            pending.extend(arguments.iter().filter(|it| *it.sort() == Sort::Bool));
            if let (Op::Member, [element, set]) = (op, arguments)
                && *element == name
                && query.is_ground(set)
            {
                self.named_members(set, 4, &mut found);
            }
            let (Op::Equal | Op::Less | Op::LessEqual | Op::Subset, [a, b]) = (op, arguments)
            else {
                continue;
            };
            for (own, other) in [(a, b), (b, a)] {
                if *own == name && query.is_ground(other) {
                    found.push(other.clone());
                    if variable.sort == Sort::Int {
                        found.extend([offset(other, -1), offset(other, 1)]);
                    }
                }
            }
        }
        match &variable.sort {
            Sort::Bool => found.extend([false, true].map(Term::bool)),
            Sort::Set(element) => found.push(Term::extension(Sort::clone(element), [])),
            Sort::Int if found.is_empty() => found.push(Term::int(0)),
            sort if found.is_empty() => found.push(Variable::new("\0any", sort.clone()).term()),
            _ => {}
        }
        found
    }

    fn named_members(&mut self, set: &Term, depth: u32, found: &mut Vec<Term>) {
        match self.resolve(set).as_apply() {
            Some((Op::Extension, members)) => found.extend(members.iter().take(8).cloned()),
            Some((Op::Union, parts) | (Op::Ite, [_, parts @ ..])) if depth > 0 => {
                for part in parts {
                    self.named_members(part, depth - 1, found);
                }
            }
            _ => {}
        }
    }

    /// Adds new instances, early entries of all columns first.
    fn instantiate_all(&mut self, index: usize, columns: &[Vec<(u32, Term)>]) -> bool {
        let mut rows = vec![PartialInstance { values: Vec::new(), rank: 0, generation: 0 }];
        for column in columns {
            let mut longer = Vec::new();
            for row in &rows {
                for (position, (generation, term)) in column.iter().enumerate() {
                    longer.push(PartialInstance {
                        values: [&row.values[..], std::slice::from_ref(term)].concat(),
                        rank: row.rank + position,
                        generation: row.generation.max(*generation),
                    });
                }
            }
            rows = longer;
            rows.sort_by_key(|row| row.rank);
            rows.truncate(6 * BATCH);
        }
        let quantifier = &mut self.quantifiers.open[index];
        let is_new = |row: &PartialInstance| quantifier.instances.insert(row.values.clone());
        let rows: Vec<_> = rows.into_iter().filter(is_new).take(BATCH).collect();
        let (literal, query, own) =
            (quantifier.literal, quantifier.query.clone(), quantifier.generation);
        for PartialInstance { values, generation, .. } in &rows {
            self.quantifiers.generation = own.max(*generation) + 1;
            let mut instance = query.clone();
            instance
                .replace(&query.variables.iter().cloned().zip(values.iter().cloned()).collect());
            let holds = self.all(&instance.conjuncts, |this, it| this.formula(it));
            let fact = self.theory.aig.implies(holds, literal);
            self.theory.attach(literal, fact);
        }
        !rows.is_empty()
    }

    /// The free set variables of the query, through definitions and types.
    fn symbols(&self, query: &Query) -> FxHashSet<Variable> {
        let (mut seen, mut pending) = (FxHashSet::default(), query.conjuncts.clone());
        let mut found = FxHashSet::default();
        while let Some(term) = pending.pop() {
            if !seen.insert(term.clone()) {
                continue;
            }
            pending.extend(term.children().cloned());
            let Kind::Variable(variable) = term.kind() else { continue };
            match self
                .problem
                .definitions
                .get(variable)
                .filter(|_| variable.sort.element().is_some())
            {
                Some(definition) => pending.push(definition.clone()),
                None => found.extend(variable.sort.element().map(|_| variable.clone())),
            }
            pending.extend(self.declared.get(&term).map(|space| space.from.clone()));
        }
        found
    }
}

/// The ground conjuncts, and the others in groups that share no variable.
fn independent(query: &Query) -> (Vec<Term>, Vec<Query>) {
    let (mut ground, mut groups): (Vec<Term>, Vec<Query>) = (Vec::new(), Vec::new());
    for conjunct in &query.conjuncts {
        let variables: Vec<Variable> =
            query.variables.iter().filter(|it| conjunct.mentions(it)).cloned().collect();
        if variables.is_empty() {
            ground.push(conjunct.clone());
            continue;
        }
        let mut joined =
            Query { variables: Vec::new(), conjuncts: Vec::new(), result: query.result.clone() };
        for group in
            groups.extract_if(.., |group| group.variables.iter().any(|it| variables.contains(it)))
        {
            joined.variables.extend(group.variables);
            joined.conjuncts.extend(group.conjuncts);
        }
        joined.conjuncts.push(conjunct.clone());
        joined.variables = query
            .variables
            .iter()
            .filter(|it| variables.contains(it) || joined.variables.contains(it))
            .cloned()
            .collect();
        groups.push(joined);
    }
    (ground, groups)
}

/// The cases of a conjunct that is a disjunction, if one of them has an equation for a variable.
fn branches(query: &Query, conjunct: &Term) -> Option<Vec<Term>> {
    let cases = match conjunct.as_apply()? {
        (Op::Ite, [condition, then, otherwise]) => {
            vec![
                Term::and([condition.clone(), then.clone()]),
                Term::and([condition.negated(), otherwise.clone()]),
            ]
        }
        _ => conjuncts(&conjunct.negated()).iter().map(Term::negated).collect(),
    };
    let own = |term: &Term| term.as_variable().is_some_and(|it| query.variables.contains(it));
    let equates = |term: &Term| {
        matches!(term.as_apply(), Some((Op::Equal, sides)) if sides.iter().any(own))
            || as_exists(term).is_some()
    };
    (cases.len() > 1 && cases.iter().any(|case| conjuncts(case).iter().any(equates)))
        .then_some(cases)
}
