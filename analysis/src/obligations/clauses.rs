//! The obligations that belong to no operation: the well-definedness of the clauses, the arguments
//! of instances, VALUES and ASSERTIONS.

use std::sync::Arc;

use indexmap::IndexSet;
use prover::{Term, Variable};

use super::execution::{Frame, Role, Run, split_precondition};
use super::graph::InstanceGraph;
use super::hypotheses::{Conjunct, Context};
use super::path::{Claim, UsableBy};
use super::witness::{self, Choice, Namesakes};
use super::{Clause, Fallible, Group, Justification, Kind, NoGoal, definedness, event_b, formula};
use crate::b::check;
use crate::b::ir::{
    Component, ComponentKind, Formula, Link, LinkKind, Span, Symbol, SymbolKind, Valuation,
};
use crate::{Db, Notation};

/// For the clauses, which are no code even in an implementation.
const OWN: Frame = Frame { instance: 0, role: Role::Specification };

pub fn group(db: &Db, graph: &InstanceGraph) -> Fallible<Group> {
    let (component, hypotheses) = (graph.component(db, 0)?, &graph.hypotheses);
    let nothing = Context::default();
    let mut run = Run::new(db, graph, &nothing, "CONSTRAINTS")?;
    prove_defined(&mut run, &component.constraints, Clause::Constraints)?;
    run.path.restart(&hypotheses.properties, "PROPERTIES");
    prove_defined(&mut run, &component.properties, Clause::Properties)?;
    if component.kind == ComponentKind::Implementation {
        run.path.restart(&hypotheses.values, "VALUES");
        prove_values(&mut run, component)?;
    }
    let imports = component.links.iter().any(|link| link.kind == LinkKind::Imports);
    run.path.restart(&hypotheses.arguments, if imports { "IMPORTS" } else { "INCLUDES" });
    for (link, &instance) in component.links.iter().zip(&graph.instances[0].links) {
        if link.kind.creates_instance() {
            prove_arguments(&mut run, link, instance)?;
        }
    }
    run.path.restart(&hypotheses.invariant, "INVARIANT");
    prove_defined(&mut run, &component.invariant, Clause::Invariant)?;
    prove_assertions(&mut run, component)?;
    for (link, &seen) in component.links.iter().zip(&graph.instances[0].links) {
        if link.kind == LinkKind::Sees && graph.instances[seen].root != 0 {
            keep_under_seen_operations(&mut run, link, seen)?;
        }
    }
    run.path.restart(&hypotheses.operations, "VARIANT");
    if let Some(variant) = &component.variant {
        run.evaluate(variant, OWN)?;
    }
    if component.method.rules().has_events {
        event_b::machine_obligations(&mut run, component)?;
    }
    if let Some((span, diagnostic)) = check::unsafe_links(db, component.file).first() {
        let reason = NoGoal::UnsafeLink { diagnostic: diagnostic.clone() };
        let group = Group::not_generated(db, component.file, "LINKS", Some(*span), reason);
        run.path.group.obligations.extend(group.obligations);
    }
    Ok(run.path.group)
}

/// Each conjunct of a clause that others assume must be defined, given those before it.
fn prove_defined(run: &mut Run, conjuncts: &[Formula], clause: Clause) -> Fallible {
    let justification = Justification::Clause(clause);
    // The instances of a theory's axioms come first. The theory has shown that they are defined.
    let own = run.path.graph.instances[0].file;
    let (axioms, conjuncts) =
        conjuncts.split_at(conjuncts.partition_point(|conjunct| conjunct.span.file != own));
    for axiom in axioms {
        run.restrict_as(axiom, OWN.trusted(axiom.span), Kind::Guard, justification)?;
    }
    for conjunct in conjuncts {
        run.restrict_as(conjunct, OWN, Kind::Guard, justification)?;
    }
    Ok(())
}

fn prove_assertions(run: &mut Run, component: &Component) -> Fallible {
    if Notation::of(run.db, component.file).rules().has_ordered_theorems {
        return event_b::prove_theorems(run, component);
    }
    run.path.restart(&run.path.graph.hypotheses.assertions, "ASSERTIONS");
    for assertion in &component.assertions {
        run.prove_and_assume(assertion, OWN, Kind::Assertion, None)?;
    }
    Ok(())
}

/// An invariant that reads a seen machine's variables must be kept by that machine's operations
/// too.
fn keep_under_seen_operations(run: &mut Run, link: &Link, seen: usize) -> Fallible {
    let graph = run.path.graph;
    let reads_it = |conjunct: &&Conjunct| {
        graph.instances[seen].state.iter().any(|it| conjunct.term.mentions(it))
    };
    let exposed: Vec<Conjunct> =
        graph.hypotheses.preserved.iter().filter(reads_it).cloned().collect();
    if exposed.is_empty() {
        return Ok(());
    }
    let machine = graph.component(run.db, seen)?;
    for name in machine.operations.iter().chain(machine.promoted.iter().map(|(name, _)| name)) {
        let Some(operation) = graph.operation(run.db, seen, name)? else { continue };
        run.path.restart(&graph.hypotheses.operations, "SEES");
        run.declare_parameters(&[operation])?;
        let frame = operation.trusted(link.span);
        let (condition, body) = split_precondition(&operation.operation.body);
        if let Some(condition) = condition {
            run.restrict(condition, frame, Kind::Precondition)?;
        }
        run.execute(body, frame)?;
        run.preserve(&exposed, link.span)?;
    }
    Ok(())
}

/// The arguments of an included or imported instance must be defined, lie in the types of the
/// parameters, and meet the CONSTRAINTS.
fn prove_arguments(run: &mut Run, link: &Link, instance: usize) -> Fallible {
    let (graph, frame) = (run.path.graph, run.own_frame()?);
    let (machine, scope) = (graph.component(run.db, instance)?, graph.scope(instance));
    for (parameter, argument) in machine.parameters.iter().zip(&link.arguments) {
        let value = run.evaluate(argument, frame)?;
        if parameter.kind == SymbolKind::SetParameter {
            finite_and_not_empty(
                run,
                value,
                Kind::Constraints,
                parameter.declaration,
                argument.span,
            )?;
        }
    }
    let scalars = machine.parameters.iter().filter(|it| it.kind == SymbolKind::ScalarParameter);
    if formula::require_ranges_in(scalars.clone(), &machine.constraints, &scope).is_err() {
        for parameter in scalars {
            let value = graph.instances[instance].parameters[&parameter.declaration].clone();
            let term = Term::member(value, scope.values_of(&parameter.sort));
            run.path
                .prove(Claim::new(Kind::Constraints, term, parameter.declaration), link.span)?;
        }
    }
    let inner = Frame { instance, role: Role::Trusted(link.span) };
    for constraint in &machine.constraints {
        run.prove_and_assume(constraint, inner, Kind::Constraints, Some(link.span))?;
    }
    Ok(())
}

/// With the VALUES, some values of the other constants must satisfy the properties of the whole
/// chain.
fn prove_values(run: &mut Run, component: &Component) -> Fallible {
    let graph = run.path.graph;
    let mut open = constants_to_value(run.db, graph)?;
    let mut valued = Vec::new();
    for valuation in &component.values {
        if let Some(constant) = assume_valuation(run, valuation, &mut open)?.as_variable() {
            valued.push((constant.clone(), valuation.span));
        }
    }
    let choices = open.into_iter().map(Choice::new).collect();
    let claim = |it: &Conjunct| Claim::new(Kind::Values, it.term.clone(), it.span);
    let claims = graph.hypotheses.valued.iter().map(claim).collect();
    for claim in witness::eliminate_choices(choices, claims, Namesakes::AreHints) {
        let last = valued.iter().rfind(|(constant, _)| claim.term.mentions(constant));
        run.path.prove(claim, last.map_or(component.span, |(_, span)| *span))?;
    }
    Ok(())
}

/// The constants of the refinement chain, apart from those that a linked machine has too.
fn constants_to_value(db: &Db, graph: &InstanceGraph) -> Fallible<IndexSet<Variable>> {
    let variables = |component: &Component| -> Vec<Variable> {
        let terms =
            component.constants.iter().filter_map(|it| graph.constants.get(&it.declaration));
        terms.filter_map(Term::as_variable).cloned().collect()
    };
    let (outside, chain): (Vec<usize>, Vec<usize>) =
        (0..graph.instances.len()).partition(|index| graph.is_outside(*index));
    let mut open = IndexSet::new();
    for instance in chain {
        let level = graph.component(db, instance)?;
        open.extend(variables(level));
        // A constant that is declared again has its range from the abstraction.
        let is_new = |symbol: &&Arc<Symbol>| {
            !level.homonyms.iter().any(|it| it.concrete.symbol.declaration == symbol.declaration)
        };
        let new = level.constants.iter().filter(is_new);
        formula::require_ranges_in(new, &level.properties, &graph.scope(instance))?;
    }
    for instance in outside {
        let fixed = variables(graph.component(db, instance)?);
        open.retain(|constant| !fixed.contains(constant));
    }
    Ok(open)
}

/// Assumes an equation of VALUES, after the goals that justify it, and gives its left side. `open`
/// has the constants that have no value yet.
fn assume_valuation(
    run: &mut Run,
    valuation: &Valuation,
    open: &mut IndexSet<Variable>,
) -> Fallible<Term> {
    let (symbol, span) = (&valuation.target.symbol, valuation.span);
    let value = run.evaluate(&valuation.value, run.own_frame()?)?;
    let is_set = symbol.kind == SymbolKind::DeferredSet;
    if is_set {
        finite_and_not_empty(run, value.clone(), Kind::Values, symbol.declaration, span)?;
    }
    let constant = run.path.graph.constant(&valuation.target, value.sort())?;
    let equation = Term::equal(constant.clone(), value.clone());
    if let Some(variable) = constant.as_variable() {
        // An equation with itself on the right, or for what another machine values, could be false.
        let is_own = open.shift_remove(variable) || is_set;
        let is_circular =
            value.free_variables().iter().any(|used| used == variable || open.contains(used));
        if !is_own || is_circular {
            run.path.prove(Claim::new(Kind::Values, equation.clone(), span), span)?;
        }
    }
    run.path.assume(equation, UsableBy::AllGoals);
    Ok(constant)
}

/// Proves what every deferred set and set parameter is taken to be.
fn finite_and_not_empty(
    run: &mut Run,
    set: Term,
    kind: Kind,
    declaration: Span,
    span: Span,
) -> Fallible {
    for term in [definedness::non_empty(&set), definedness::finite(set)] {
        run.path.prove(Claim::new(kind, term, declaration), span)?;
    }
    Ok(())
}
