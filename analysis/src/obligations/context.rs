//! The hypotheses that the B method gives to each kind of obligation.

use std::sync::Arc;

use prover::{Arrow, Goal, Op, Sort, Term, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use super::NoGoal;
use super::instance_graph::InstanceGraph;
use super::sets::Components;
use super::{Attempt, Basis, Clause, Origin, Probe, Provenance, definedness, formula, sharing};
use crate::b::ir::{Bound, Formula, FormulaKind, Span, SymbolKind};

/// Hypotheses that many goals share.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Context {
    pub terms: Arc<[Term]>,
    pub origins: Arc<[Origin]>,
    /// The hypotheses and what plainly follows from them. Such a goal is not worth listing.
    known: FxHashSet<Term>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conjunct {
    pub term: Term,
    pub span: Span,
}

/// Each context is named for what is proved under it.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Hypotheses {
    pub properties: Context,
    pub values: Context,
    pub arguments: Context,
    pub initialisation: Context,
    pub invariant: Context,
    pub assertions: Context,
    pub operations: Context,
    pub local_operations: Context,
    /// All the clauses that the component assumes. Every context is a part of them.
    pub probe: Option<Arc<Probe>>,
    /// The properties that VALUES must establish.
    pub valued: Vec<Conjunct>,
    /// The invariant, with the parts of included machines' invariants that speak of what they use,
    /// and the invariants of the other sub-machines.
    pub preserved: Vec<Conjunct>,
    /// The conjuncts of included machines' invariants that speak of what they use, each with its
    /// instance. The component's own calls can break them.
    pub linking: Vec<(usize, Conjunct)>,
    /// The invariant of each seen instance, with those of what it includes.
    pub seen: FxHashMap<usize, Vec<Conjunct>>,
    /// The invariants of what is included or imported.
    pub imported: Vec<Conjunct>,
    /// Those of their conjuncts that each machine keeps by itself, since they speak of its own
    /// variables alone.
    pub encapsulated: Vec<Conjunct>,
    /// What the types of the concrete variables say of their representation, which code keeps even
    /// while the invariant is broken.
    pub representation: Vec<Term>,
}

impl Context {
    pub fn new<'a>(groups: impl IntoIterator<Item = &'a Vec<Origin>>) -> Context {
        let mut listed = FxHashSet::default();
        let all = groups.into_iter().flatten();
        let origins: Arc<[Origin]> =
            all.filter(|it| !is_trivial(&it.fact) && listed.insert(&it.fact)).cloned().collect();
        let known = origins.iter().flat_map(|origin| consequences(&origin.fact)).collect();
        Context {
            terms: origins.iter().map(|origin| origin.fact.clone()).collect(),
            origins,
            known,
        }
    }

    fn probe(&self) -> Option<Arc<Probe>> {
        let goal =
            Goal { context: self.terms.clone(), local: Vec::new(), conclusion: Term::bool(false) };
        let provenance = Provenance { context: self.origins.clone(), ..Provenance::default() };
        (!self.terms.is_empty())
            .then(|| Arc::new(Probe::new("CLAUSES".into(), goal, provenance, Vec::new())))
    }

    pub fn shows(&self, term: &Term) -> bool {
        is_trivial(term) || self.known.contains(term)
    }
}

/// A hypothesis, and the conditions of well-definedness that it states in other words.
pub fn consequences(term: &Term) -> Vec<Term> {
    let mut found = vec![term.clone()];
    if let Some((Op::Member, [element, set])) = term.as_apply() {
        match set.as_apply() {
            Some((Op::Relations(arrow), _)) if arrow.functional => {
                found.push(definedness::is_function(element))
            }
            Some((Op::Sequences { .. } | Op::Permutations, _)) => {
                found
                    .extend([definedness::is_function(element), definedness::is_sequence(element)]);
            }
            _ => {}
        }
    }
    found
}

/// Whether a predicate is true by its form alone, as the typing ones are.
fn is_trivial(term: &Term) -> bool {
    match term.as_apply() {
        Some((Op::Bool(value), _)) => *value,
        Some((Op::Equal, [left, right])) => left == right,
        Some((Op::Member | Op::Subset, [_, set])) => {
            matches!(set.as_apply(), Some((Op::Universe, _)))
        }
        _ => false,
    }
}

impl Hypotheses {
    pub fn new(graph: &InstanceGraph, components: &Components) -> Attempt<Hypotheses> {
        let component = |index: usize| components[&graph.instances[index].file];
        let lower = |index: usize, formulas: &[Formula]| -> Attempt<Vec<Conjunct>> {
            let conjunct = |f: &Formula| {
                Ok(Conjunct { term: formula::lower(f, &graph.scope(index))?, span: f.span })
            };
            formulas.iter().flat_map(formula::conjuncts).map(conjunct).collect()
        };
        let assumed = |index: usize, clause: Clause, conjuncts: &[Conjunct]| -> Vec<Origin> {
            let (basis, level) = (Basis::Clause(clause), graph.level_of(index));
            conjuncts
                .iter()
                .map(|it| Origin { basis, fact: it.term.clone(), span: Some(it.span), level })
                .collect()
        };
        let clause = |index: usize, clause: Clause, formulas: &[Formula]| -> Attempt<Vec<Origin>> {
            Ok(assumed(index, clause, &lower(index, formulas)?))
        };

        let (mut outside, mut valued, mut read) = (Vec::new(), Vec::new(), FxHashSet::default());
        // These can hold only if the arguments meet the constraints, so they must not serve to show
        // that.
        let mut parametric = Vec::new();
        let parameterised: Vec<usize> = (0..graph.instances.len())
            .filter(|index| {
                !component(*index).parameters.is_empty()
                    || !component(*index).constraints.is_empty()
            })
            .collect();
        let (outer, chain): (Vec<usize>, Vec<usize>) =
            (1..graph.instances.len()).partition(|index| graph.is_outside(*index));
        for index in outer.into_iter().filter(|index| read.insert(component(*index).file)) {
            let properties = &component(index).properties;
            let is_parametric = !component(index).parameters.is_empty()
                && properties.iter().any(sharing::reads_a_parameter);
            let list = if is_parametric { &mut parametric } else { &mut outside };
            list.extend(clause(index, Clause::Properties, properties)?);
            let instance = &graph.instances[index];
            // The assertions of a machine rest on the constraints of all that it reaches.
            let is_constrained = || parameterised.iter().any(|other| graph.reaches(index, *other));
            if instance.state.is_empty()
                && !instance.is_peer
                && !component(index).assertions.is_empty()
                && !is_constrained()
            {
                let is_state = |variable: &Variable| {
                    graph.instances.iter().any(|it| it.state.contains(variable))
                };
                let mut assertions =
                    clause(index, Clause::Assertions, &component(index).assertions)?;
                assertions
                    .retain(|assertion| !assertion.fact.free_variables().iter().any(is_state));
                outside.extend(assertions);
            }
        }
        let mut inherited = Vec::new();
        for index in chain.into_iter().rev().filter(|index| read.insert(component(*index).file)) {
            let properties = lower(index, &component(index).properties)?;
            inherited.extend(assumed(index, Clause::Properties, &properties));
            valued.extend(properties);
            // CONSTRAINTS without parameters speak of constants, and a root has no instance to
            // establish them.
            if component(index).parameters.is_empty() {
                valued.extend(lower(index, &component(index).constraints)?);
            }
        }
        let own_properties = lower(0, &component(0).properties)?;
        let properties = assumed(0, Clause::Properties, &own_properties);
        valued.extend(own_properties);
        let mut values = Vec::new();
        for valuation in &component(0).values {
            let value = formula::lower(&valuation.value, &graph.scope(0))?;
            let term = Term::equal(graph.constant(&valuation.target, value.sort())?, value);
            values.extend(assumed(0, Clause::Values, &[Conjunct { term, span: valuation.span }]));
        }

        let [mut constraints, mut arguments, mut seen, mut peers, mut owned, mut abstracted] =
            [const { Vec::new() }; 6];
        let (mut imported, mut linking, mut encapsulated) = (Vec::new(), Vec::new(), Vec::new());
        let (mut used, mut by_root) = (Vec::new(), FxHashMap::<usize, Vec<Conjunct>>::default());
        for (index, instance) in graph.instances.iter().enumerate() {
            // What is seen from an abstraction may be what the component itself gives arguments to.
            let is_instantiated =
                || graph.instances[1..].iter().any(|it| it.top == 0 && it.file == instance.file);
            let list = if instance.parent.is_none() && !is_instantiated() {
                &mut constraints
            } else {
                &mut arguments
            };
            list.extend(clause(index, Clause::Constraints, &component(index).constraints)?);
            if index == 0 {
                continue;
            }
            let invariant = lower(index, &component(index).invariant)?;
            let list = match instance.top {
                0 => &mut owned,
                top if top < graph.levels => &mut abstracted,
                _ if instance.is_peer => &mut peers,
                _ => &mut seen,
            };
            list.extend(assumed(index, Clause::Invariant, &invariant));
            // Peers could prove their assertions from each other's.
            if !instance.is_peer {
                list.extend(clause(index, Clause::Assertions, &component(index).assertions)?);
            }
            if instance.is_peer {
                linking.extend(invariant.iter().cloned());
            }
            if instance.top >= graph.levels {
                by_root.entry(instance.top).or_default().extend(invariant.iter().cloned());
            }
            let is_foreign =
                |v: &Variable| graph.instances[0].state.contains(v) && !instance.state.contains(v);
            for conjunct in invariant.into_iter().filter(|_| instance.top == 0) {
                if !conjunct.term.free_variables().iter().any(is_foreign) {
                    encapsulated.push(conjunct.clone());
                } else if instance.parent == Some(0) {
                    linking.push(conjunct.clone());
                    used.push((index, conjunct.clone()));
                }
                imported.push(conjunct);
            }
        }
        arguments.extend(parametric);
        let mut preserved = lower(0, &component(0).invariant)?;
        let invariant = assumed(0, Clause::Invariant, &preserved);
        let assertions = clause(0, Clause::Assertions, &component(0).assertions)?;
        preserved.extend(linking);

        let has_locals = !component(0).local_operations.is_empty();
        let mut representation = Vec::new();
        for level in (0..graph.levels).filter(|_| has_locals) {
            for conjunct in component(level).invariant.iter().flat_map(formula::conjuncts) {
                representation.extend(representation_of(graph, level, conjunct)?);
            }
        }
        let all = [
            &constraints,
            &outside,
            &inherited,
            &properties,
            &values,
            &arguments,
            &seen,
            &owned,
            &peers,
            &abstracted,
            &invariant,
            &assertions,
        ];
        let first = |count: usize| Context::new(all.into_iter().take(count));
        let operations = first(12);
        Ok(Hypotheses {
            probe: operations.probe(),
            properties: Context::new([&outside, &inherited]),
            values: Context::new([&outside]),
            arguments: first(5),
            initialisation: first(7),
            invariant: first(10),
            assertions: first(11),
            operations,
            local_operations: first(if has_locals { 8 } else { 0 }),
            valued,
            preserved,
            linking: used,
            seen: by_root,
            imported,
            encapsulated,
            representation,
        })
    }
}

impl InstanceGraph {
    /// Whether an instance is seen, or is included or imported by the component itself. Its
    /// constants are not for the component to value.
    pub fn is_outside(&self, instance: usize) -> bool {
        let top = self.instances[instance].top;
        instance >= self.levels && (top == 0 || top >= self.levels)
    }

    /// See [`Origin::level`].
    pub fn level_of(&self, instance: usize) -> usize {
        Some(self.instances[instance].top).filter(|top| *top < self.levels).unwrap_or(Origin::SEEN)
    }

    /// The term for what VALUES gives a value of this sort.
    pub fn constant(&self, target: &crate::b::ir::Reference, sort: &Sort) -> Attempt<Term> {
        let term =
            self.constants.get(&target.symbol.declaration).filter(|term| term.sort() == sort);
        term.cloned()
            .ok_or_else(|| NoGoal::ValueOfAnotherType { constant: target.symbol.name.clone() })
    }
}

/// For a conjunct that types a concrete variable: that an integer lies in INT, and that an array
/// has its domain.
fn representation_of(
    graph: &InstanceGraph,
    level: usize,
    conjunct: &Formula,
) -> Attempt<Vec<Term>> {
    let FormulaKind::Apply(Op::Member, operands) = &conjunct.kind else { return Ok(Vec::new()) };
    let is_variable =
        |name: &&crate::b::ir::Reference| matches!(name.symbol.kind, SymbolKind::Variable { .. });
    let FormulaKind::Name(name) = &operands[0].kind else { return Ok(Vec::new()) };
    if name.symbol.kind != (SymbolKind::Variable { concrete: true })
        || formula::references(&operands[1]).iter().any(is_variable)
    {
        return Ok(Vec::new());
    }
    let scope = graph.scope(level);
    let (variable, set) =
        (formula::lower(&operands[0], &scope)?, formula::lower(&operands[1], &scope)?);
    let integers = formula::bound(Bound::Int, graph.bounds);
    let if_bounded = |range: &Term, claim| {
        Term::implies(Term::apply(Op::Subset, [range.clone(), integers.clone()]), claim)
    };
    Ok(match (set.as_apply(), variable.sort().ends()) {
        (Some((Op::Relations(arrow), [domain, range])), Some((_, cell)))
            if arrow.functional && arrow.total =>
        {
            let arrays =
                |range| Term::apply(Op::Relations(Arrow::TOTAL_FUNCTION), [domain.clone(), range]);
            let mut facts =
                vec![Term::member(variable.clone(), arrays(Term::universe(cell.clone())))];
            if *cell == Sort::Int {
                facts.push(if_bounded(
                    range,
                    Term::member(variable.clone(), arrays(integers.clone())),
                ));
            }
            facts
        }
        _ if *variable.sort() == Sort::Int => {
            vec![if_bounded(&set, Term::member(variable, integers.clone()))]
        }
        _ => Vec::new(),
    })
}
