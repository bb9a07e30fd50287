//! Removes polymorphism from the typed form.
//!
//! Each use of an operator at some type becomes a constant of its own, each instance of a type
//! becomes a carrier set, and the axioms and theorems of the theory are repeated for the types that
//! its parameters take.

use std::hash::BuildHasher;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use prover::{Op, Sort};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smol_str::SmolStr;

use super::{assign, constructor, parts, type_parameter, uniformity};
use crate::Notation;
use crate::b::check::{describe_sort, generic};
use crate::b::ir::{
    Component, Formula, FormulaKind, Operation, Selector, Span, Substitution, SubstitutionKind,
    Symbol, SymbolKind,
};
use crate::project::eventb::{document, reach};
use crate::{Db, SourceFile};

/// An axiom is repeated this many times at most. Past that, goals have fewer hypotheses.
const MOST_INSTANCES: usize = 256;

#[derive(Debug, PartialEq, Eq)]
pub struct Specialised {
    /// Its properties start with the instances of axioms, whose spans are in the theory.
    pub component: Component,
    pub initialisation: Option<Operation>,
    pub events: FxHashMap<SmolStr, Operation>,
    /// The types that each parameter takes, here or in what this component builds on.
    taken: FxHashMap<SmolStr, IndexSet<Sort>>,
}

/// `None` where nothing is polymorphic, and the typed form is right as it is.
pub fn specialised(db: &Db, file: SourceFile) -> Option<&Specialised> {
    Notation::of(db, file).rules().has_theories.then(|| specialise(db, file))?
}

#[salsa::tracked(returns(as_ref))]
fn specialise(db: &dyn salsa::Database, file: SourceFile) -> Option<Specialised> {
    let mut theories = reach::seen(db, file);
    theories.retain(|theory| !document(db, *theory).parameters.is_empty());
    if theories.is_empty() && document(db, file).parameters.is_empty() {
        return None;
    }
    let mut component = generic::component(db, file)?.clone();
    let mut rewriter = Rewriter::default();
    // An axiom may relate an operator that is used here to one that only a context or an
    // abstraction uses.
    let linked = component.links.iter().map(|link| link.machine).chain(component.refines);
    for (parameter, sorts) in
        linked.filter_map(|other| specialised(db, other)).flat_map(|it| &it.taken)
    {
        rewriter.taken.entry(parameter.clone()).or_default().extend(sorts.iter().cloned());
    }
    component.properties.retain(|property| !declares_constructor(property));
    let formulas = [&mut component.properties, &mut component.invariant, &mut component.assertions];
    for formula in formulas.into_iter().flatten().chain(&mut component.variant) {
        rewriter.formula(formula);
    }
    let glued = component
        .homonyms
        .iter_mut()
        .flat_map(|it| [&mut it.abstracted.symbol, &mut it.concrete.symbol]);
    for it in component.constants.iter_mut().chain(&mut component.variables).chain(glued) {
        rewriter.symbol(it);
    }
    let mut event = |operation: &Operation| {
        let mut operation = operation.clone();
        rewriter.substitution(&mut operation.body);
        operation
    };
    let initialisation = generic::initialisation(db, file).map(&mut event);
    let events =
        component.operations.iter().filter_map(|name| generic::operation(db, file, name.clone()));
    let events = events.map(|operation| (operation.name.clone(), event(operation))).collect();
    // The axioms of a theory may use those that it imports at further types, so the importer comes
    // first.
    for theory in theories.into_iter().rev().filter_map(|theory| generic::component(db, theory)) {
        let facts = theory
            .properties
            .iter()
            .chain(&theory.assertions)
            .filter(|fact| !declares_constructor(fact));
        let instances: Vec<_> = facts.flat_map(|fact| rewriter.instances(fact)).collect();
        component.properties.splice(0..0, instances);
    }
    component.constants.extend(rewriter.constants.into_values());
    Some(Specialised { component, initialisation, events, taken: rewriter.taken })
}

#[derive(Default)]
struct Rewriter {
    /// The types of the parameters, while an axiom is repeated.
    assignment: Vec<(SmolStr, Sort)>,
    /// The types that each parameter has taken.
    taken: FxHashMap<SmolStr, IndexSet<Sort>>,
    constants: IndexMap<Span, Arc<Symbol>>,
}

impl Rewriter {
    fn instances(&mut self, fact: &Formula) -> Vec<Formula> {
        let parameters = uniformity::parameters(fact);
        // At its own parameters, the fact is a hypothesis as it stands.
        if !parameters.iter().any(|parameter| self.taken.contains_key(parameter)) {
            return Vec::new();
        }
        let mut assignments = vec![Vec::new()];
        for parameter in &parameters {
            // A parameter that takes no type here stays the set that it is in its theory.
            let itself = IndexSet::from([Sort::Carrier(parameter.clone())]);
            let sorts = self.taken.get(parameter).unwrap_or(&itself).iter();
            let extended = assignments.iter().flat_map(|partial: &Vec<_>| {
                sorts
                    .clone()
                    .map(|sort| [&partial[..], &[(parameter.clone(), sort.clone())]].concat())
            });
            assignments = extended.take(MOST_INSTANCES).collect();
        }
        let instance = |assignment| {
            self.assignment = assignment;
            let mut instance = fact.clone();
            self.formula(&mut instance);
            instance
        };
        assignments.into_iter().map(instance).collect()
    }

    fn assigned(&self, sort: &Sort) -> Sort {
        assign(sort, &self.assignment)
    }

    fn symbol(&self, symbol: &mut Arc<Symbol>) {
        *symbol = Arc::new(Symbol {
            sort: carriers(&self.assigned(&symbol.sort)),
            ..Symbol::clone(symbol)
        });
    }

    fn formula(&mut self, formula: &mut Formula) {
        let sort = self.assigned(&formula.sort);
        formula.sort = carriers(&sort);
        let is_type = match &formula.kind {
            FormulaKind::Name(name) => name.symbol.kind == SymbolKind::DeferredSet,
            FormulaKind::Apply(Op::Apply, operands) => operands.first().is_some_and(is_constructor),
            _ => false,
        };
        match &mut formula.kind {
            kind if is_type => {
                if let FormulaKind::Apply(_, operands) = kind {
                    self.note(&operands[0]);
                }
                *kind = FormulaKind::Apply(Op::Universe, Vec::new());
            }
            FormulaKind::Name(name) if matches!(name.symbol.kind, SymbolKind::Constant { .. }) => {
                name.symbol = self.constant(&name.symbol, &sort);
            }
            FormulaKind::Name(name) | FormulaKind::Before(name) => self.symbol(&mut name.symbol),
            FormulaKind::Apply(_, operands) => {
                for operand in operands.iter_mut() {
                    self.formula(operand);
                }
            }
            FormulaKind::Greater { operands, .. } => {
                for operand in operands.iter_mut() {
                    self.formula(operand);
                }
            }
            FormulaKind::Bind { variables, predicate, body, .. } => {
                for variable in variables.iter_mut() {
                    self.symbol(variable);
                }
                for part in [predicate].into_iter().chain(body) {
                    self.formula(part);
                }
            }
            FormulaKind::Bound(_) | FormulaKind::Error => {}
        }
    }

    /// The constant that stands for an operator at this sort. Every file gives it the same
    /// declaration.
    fn constant(&mut self, generic: &Symbol, sort: &Sort) -> Arc<Symbol> {
        let symbol = Symbol { sort: carriers(sort), ..generic.clone() };
        if *sort == generic.sort {
            return Arc::new(symbol);
        }
        self.record(&generic.sort, sort);
        let declaration = Span { item: FxBuildHasher.hash_one(sort) as u32, ..generic.declaration };
        self.constants
            .entry(declaration)
            .or_insert_with(|| Arc::new(Symbol { declaration, ..symbol }))
            .clone()
    }

    fn note(&mut self, name: &Formula) {
        if let FormulaKind::Name(reference) = &name.kind {
            self.record(&reference.symbol.sort, &self.assigned(&name.sort));
        }
    }

    /// Notes what the parameters in `generic` are in `instance`.
    fn record(&mut self, generic: &Sort, instance: &Sort) {
        if let Some(parameter) = type_parameter(generic) {
            self.taken.entry(parameter.into()).or_default().insert(instance.clone());
        }
        for (generic, instance) in parts(generic).into_iter().zip(parts(instance)) {
            self.record(generic, instance);
        }
    }

    fn substitution(&mut self, substitution: &mut Substitution) {
        use SubstitutionKind::*;
        let (mut targets, mut formulas, mut bodies) = (Vec::new(), Vec::new(), Vec::new());
        match &mut substitution.kind {
            Assign(pairs) => {
                (targets, formulas) =
                    pairs.iter_mut().map(|(target, value)| (target, value)).unzip()
            }
            BecomesElement { targets: all, set: formula }
            | BecomesSuchThat { targets: all, predicate: formula } => {
                (targets, formulas) = (all.iter_mut().collect(), vec![formula]);
            }
            Parallel(parts) => bodies.extend(parts),
            Select { branches, .. } => {
                (formulas, bodies) = branches.iter_mut().map(|(guard, body)| (guard, body)).unzip()
            }
            Assert { condition, body } | Witness { predicate: condition, body } => {
                (formulas, bodies) = (vec![condition], vec![&mut **body]);
            }
            Any { variables, predicate, body } => {
                for variable in variables.iter_mut() {
                    self.symbol(variable);
                }
                (formulas, bodies) = (vec![predicate], vec![&mut **body]);
            }
            // An event holds no other substitution that has a formula.
            _ => {}
        }
        for target in targets {
            self.symbol(&mut target.variable.symbol);
            target.sort = carriers(&target.sort);
            for selector in &mut target.path {
                if let Selector::Index(index) = selector {
                    formulas.push(index);
                }
            }
        }
        for formula in formulas {
            self.formula(formula);
        }
        for body in bodies {
            self.substitution(body);
        }
    }
}

/// The sort with a carrier set, of which nothing is known, for each instance of a type.
fn carriers(sort: &Sort) -> Sort {
    match sort {
        Sort::Set(element) => Sort::set(carriers(element)),
        Sort::Pair(pair) => Sort::pair(carriers(&pair.0), carriers(&pair.1)),
        Sort::Record(_) => Sort::Carrier(describe_sort(sort).into()),
        _ => sort.clone(),
    }
}

fn is_constructor(formula: &Formula) -> bool {
    let values = formula.sort.ends().and_then(|(_, values)| values.element());
    let FormulaKind::Name(name) = &formula.kind else { return false };
    values.and_then(constructor) == Some(&*name.symbol.name)
}

fn declares_constructor(fact: &Formula) -> bool {
    let FormulaKind::Apply(Op::Member, operands) = &fact.kind else { return false };
    operands.first().is_some_and(is_constructor)
}
