//! The obligations that belong to no operation: the well-definedness of the clauses, the arguments
//! of instances, VALUES and ASSERTIONS.

use std::sync::Arc;

use indexmap::IndexSet;
use prover::{Term, Variable};

use super::NoGoal;
use super::context::{Conjunct, Context};
use super::instance_graph::InstanceGraph;
use super::path::{Claim, Reach};
use super::run::{Frame, Role, Run, opening};
use super::witness::{self, Choice};
use super::{Attempt, Basis, Clause, Group, Kind, definedness, event, formula};
use crate::Notation;
use crate::b::check;
use crate::b::ir::{Component, ComponentKind, Formula, LinkKind, Span, Symbol, SymbolKind};
use crate::{Db, settings};

const OWN: Frame = Frame { instance: 0, role: Role::Specification };

pub fn group(db: &Db, graph: &InstanceGraph) -> Attempt<Group> {
    let (component, hypotheses, nothing) =
        (graph.component(db, 0)?, &graph.hypotheses, Context::default());
    let mut run = Run::new(db, graph, &nothing, "CONSTRAINTS")?;
    assumed(&mut run, &component.constraints, Clause::Constraints)?;
    run.path.restart(&hypotheses.properties, "PROPERTIES");
    assumed(&mut run, &component.properties, Clause::Properties)?;
    if component.kind == ComponentKind::Implementation {
        run.path.restart(&hypotheses.values, "VALUES");
        values(&mut run, component)?;
    }
    let imports = component.links.iter().any(|link| link.kind == LinkKind::Imports);
    run.path.restart(&hypotheses.arguments, if imports { "IMPORTS" } else { "INCLUDES" });
    arguments(&mut run, component)?;
    run.path.restart(&hypotheses.invariant, "INVARIANT");
    assumed(&mut run, &component.invariant, Clause::Invariant)?;
    if Notation::of(db, component.file).rules().has_ordered_theorems {
        super::theorems::of_component(&mut run, component)?;
    } else {
        run.path.restart(&hypotheses.assertions, "ASSERTIONS");
        component
            .assertions
            .iter()
            .try_for_each(|assertion| run.demand(assertion, OWN, Kind::Assertion, None))?;
    }
    keep_under_seen_operations(&mut run, component)?;
    run.path.restart(&hypotheses.operations, "VARIANT");
    component.variant.iter().try_for_each(|variant| run.evaluate(variant, OWN).map(|_| ()))?;
    if component.method.rules().has_events {
        event::admit_variables(&run)?;
    }
    let has_events = graph.operations.len() > 1 || graph.levels > 1;
    // A system with neither events nor variables is a context.
    if component.method.rules().has_events
        && (has_events || !graph.state.is_empty())
        && settings(db, component.file).deadlock_freedom
    {
        run.path.restart(&hypotheses.operations, "EVENTS");
        if let Err(reason) = event::deadlock_freedom(&mut run, component.span) {
            run.path.group.obligations.extend(
                Group::not_generated(db, component.file, "EVENTS", None, reason).obligations,
            );
        }
    }
    for (span, reason) in check::unsafe_links(db, component.file).iter().take(1) {
        let group = Group::not_generated(
            db,
            component.file,
            "LINKS",
            Some(*span),
            NoGoal::UnsafeLink { diagnostic: reason.clone() },
        );
        run.path.group.obligations.extend(group.obligations);
    }
    Ok(run.path.group)
}

/// A clause that others assume: each conjunct must be defined.
fn assumed(run: &mut Run, conjuncts: &[Formula], clause: Clause) -> Attempt {
    let basis = Basis::Clause(clause);
    // The instances of a theory's axioms come first. The theory has shown that they are defined.
    let own = run.path.graph.instances[0].file;
    let (borrowed, conjuncts) =
        conjuncts.split_at(conjuncts.partition_point(|conjunct| conjunct.span.file != own));
    borrowed.iter().try_for_each(|axiom| {
        run.restrict_as(axiom, OWN.trusted(axiom.span), Kind::Guard, basis)
    })?;
    conjuncts.iter().try_for_each(|conjunct| run.restrict_as(conjunct, OWN, Kind::Guard, basis))
}

/// An invariant that reads a seen machine's variables must be kept by that machine's operations
/// too.
fn keep_under_seen_operations(run: &mut Run, component: &Component) -> Attempt {
    let graph = run.path.graph;
    let links = component.links.iter().zip(&graph.instances[0].links);
    for (link, &seen) in
        links.filter(|(link, seen)| link.kind == LinkKind::Sees && graph.instances[**seen].top != 0)
    {
        let reads_it = |conjunct: &&Conjunct| {
            graph.instances[seen].state.iter().any(|it| conjunct.term.mentions(it))
        };
        let exposed: Vec<Conjunct> =
            graph.hypotheses.preserved.iter().filter(reads_it).cloned().collect();
        let machine = graph.component(run.db, seen)?;
        let names = machine.operations.iter().chain(machine.promoted.iter().map(|(name, _)| name));
        for name in names.filter(|_| !exposed.is_empty()) {
            let Some(operation) = graph.operation(run.db, seen, name)? else { continue };
            run.path.restart(&graph.hypotheses.operations, "SEES");
            run.parameters(&[operation])?;
            let ((condition, body), frame) =
                (opening(&operation.operation.body), operation.trusted(link.span));
            condition
                .iter()
                .try_for_each(|condition| run.restrict(condition, frame, Kind::Precondition))?;
            run.execute(body, frame)?;
            run.preserve(&exposed, link.span)?;
        }
    }
    Ok(())
}

fn arguments(run: &mut Run, component: &Component) -> Attempt {
    let (graph, frame) = (run.path.graph, run.own_frame()?);
    for (link, &instance) in component
        .links
        .iter()
        .zip(&graph.instances[0].links)
        .filter(|(link, _)| link.kind.creates_instance())
    {
        let machine = graph.component(run.db, instance)?;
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
        let inner = Frame { instance, role: Role::Trusted(link.span) };
        let scalars = machine
            .parameters
            .iter()
            .filter(|parameter| parameter.kind == SymbolKind::ScalarParameter);
        if formula::require_ranges_in(scalars.clone(), &machine.constraints, &graph.scope(instance))
            .is_err()
        {
            for parameter in scalars {
                let value = graph.instances[instance].parameters[&parameter.declaration].clone();
                let term = Term::member(value, graph.scope(instance).values_of(&parameter.sort));
                run.path
                    .prove(Claim::new(Kind::Constraints, term, parameter.declaration), link.span)?;
            }
        }
        machine
            .constraints
            .iter()
            .try_for_each(|c| run.demand(c, inner, Kind::Constraints, Some(link.span)))?;
    }
    Ok(())
}

/// Some values of the abstract constants must satisfy the properties of the whole chain.
fn values(run: &mut Run, component: &Component) -> Attempt {
    let (graph, frame) = (run.path.graph, run.own_frame()?);
    let mut open: IndexSet<Variable> = IndexSet::new();
    let constants = |instance: usize| -> Attempt<Vec<Variable>> {
        let symbols = graph.component(run.db, instance)?.constants.iter();
        Ok(symbols
            .filter_map(|symbol| graph.constants.get(&symbol.declaration)?.as_variable().cloned())
            .collect())
    };
    let (outside, chain): (Vec<usize>, Vec<usize>) =
        (0..graph.instances.len()).partition(|index| graph.is_outside(*index));
    for instance in chain {
        open.extend(constants(instance)?);
        // A constant that is declared again has its range from the abstraction.
        let level = graph.component(run.db, instance)?;
        let is_new = |symbol: &&Arc<Symbol>| {
            !level.homonyms.iter().any(|it| it.concrete.symbol.declaration == symbol.declaration)
        };
        formula::require_ranges_in(
            level.constants.iter().filter(is_new),
            &level.properties,
            &graph.scope(instance),
        )?;
    }
    for instance in outside {
        let fixed = constants(instance)?;
        open.retain(|constant| !fixed.contains(constant));
    }
    let mut valued = Vec::new();
    for valuation in &component.values {
        let value = run.evaluate(&valuation.value, frame)?;
        if valuation.target.symbol.kind == SymbolKind::DeferredSet {
            finite_and_not_empty(
                run,
                value.clone(),
                Kind::Values,
                valuation.target.symbol.declaration,
                valuation.span,
            )?;
        }
        let constant = graph.constant(&valuation.target, value.sort())?;
        valued.extend(constant.as_variable().map(|variable| (variable.clone(), valuation.span)));
        if let Some(variable) = constant.as_variable() {
            // An equation with itself on the right, or for what another machine values, could be
            // false.
            let is_own = open.shift_remove(variable)
                || valuation.target.symbol.kind == SymbolKind::DeferredSet;
            let is_circular =
                value.free_variables().iter().any(|used| used == variable || open.contains(used));
            if !is_own || is_circular {
                let term = Term::equal(constant.clone(), value.clone());
                run.path.prove(Claim::new(Kind::Values, term, valuation.span), valuation.span)?;
            }
        }
        run.path.assume(Term::equal(constant, value), Reach::All);
    }
    let claim = |c: &Conjunct| Claim::new(Kind::Values, c.term.clone(), c.span);
    let choices = open.into_iter().map(Choice::new);
    for claim in witness::settle(
        choices.collect(),
        graph.hypotheses.valued.iter().map(claim).collect(),
        false,
    ) {
        let last = valued.iter().rfind(|(constant, _)| claim.term.mentions(constant));
        run.path.prove(claim, last.map_or(component.span, |(_, span)| *span))?;
    }
    Ok(())
}

/// What every deferred set and set parameter is taken to be.
fn finite_and_not_empty(
    run: &mut Run,
    set: Term,
    kind: Kind,
    declaration: Span,
    span: Span,
) -> Attempt {
    let terms = [definedness::non_empty(&set), definedness::finite(set)];
    terms.into_iter().try_for_each(|term| run.path.prove(Claim::new(kind, term, declaration), span))
}
