//! The obligations of Event-B: those of refinement, and feasibility, convergence and freedom from
//! deadlock.

use prover::{Op, Sort, Term};
use smol_str::SmolStr;
use syntax::eventb::Convergence;

use super::NoGoal;
use super::instance_graph::Located;
use super::path::{Claim, Reach};
use super::refine::Matching;
use super::run::{Frame, Role, Run};
use super::{Attempt, INITIALISATION, Kind, definedness, theorems, witness};
use crate::Notation;
use crate::b::ir::{Formula, Span, Substitution, SubstitutionKind};

pub fn obligations(run: &mut Run, name: &SmolStr, header: Span) -> Attempt {
    let graph = run.path.graph;
    // An event that others refine under new names is gone.
    let Some(event) = run.versions(0, name)?.first().copied() else { return Ok(()) };
    if graph.instances[event.instance].top != 0 {
        if run.is_left_to_a_peer(name)? {
            return Ok(());
        }
        run.execute(&event.operation.body, event.trusted(header))?;
        // It writes directly what may now belong to an included machine.
        run.preserve(&graph.hypotheses.imported, header)?;
        return run.preserve(&graph.hypotheses.preserved, header);
    }
    // A promoted event owes all that the component's own do, but for the conditions that its
    // machine has proved.
    let frame = if event.instance == 0 { run.own_frame()? } else { event.trusted(header) };
    let action = match Notation::of(run.db, header.file).rules().has_ordered_theorems {
        true => theorems::among_guards(run, &event.operation.body, frame)?,
        false => assume_guard(run, &event.operation.body, frame)?,
    };
    feasibility(run, header, |run| run.execute(action, frame.trusted(header)))?;
    let abstractions: Vec<Located> = match &event.operation.refines[..] {
        [] => run.versions(1, name)?.into_iter().take(1).collect(),
        names => names.iter().map(|name| nearest(run, 1, name)).collect::<Attempt<_>>()?,
    };
    let usual =
        if abstractions.is_empty() { Convergence::Convergent } else { Convergence::Ordinary };
    let convergence =
        crate::project::eventb::convergence(run.db, header.file, name.clone()).unwrap_or(usual);
    let variants = variants(run, convergence, header)?;
    run.execute(action, frame)?;
    variants.into_iter().try_for_each(|variant| variant.compare(run, header))?;
    if graph.levels == 1 {
        return run.preserve(&graph.hypotheses.preserved, header);
    }
    run.keep_parameters(event.operation, &abstractions)?;
    // A new event refines `skip`, and a merged one the choice of its abstract events.
    run.refine(&run.shared(), &graph.hypotheses.preserved, header, |run| {
        one_of(run, &abstractions, header)
    })
}

/// A variant that an event must lower, or must not raise.
struct Variant<'a> {
    formula: &'a Formula,
    frame: Frame,
    before: Term,
    duty: Convergence,
}

impl Variant<'_> {
    fn compare(self, run: &mut Run, header: Span) -> Attempt {
        let below = match (self.before.sort(), self.duty) {
            (Sort::Int, Convergence::Anticipated) => Op::LessEqual,
            (Sort::Int, _) => Op::Less,
            (_, Convergence::Anticipated) => Op::Subset,
            _ => Op::StrictSubset,
        };
        let after = run.evaluate(self.formula, self.frame)?;
        if self.frame.instance != 0 && after == self.before {
            return Ok(());
        }
        let lower = Term::apply(below, [after, self.before]);
        run.path.prove(Claim::new(Kind::Convergence, lower, self.formula.span), header)
    }
}

/// The variants before an event. The component's own is proved to be bounded. Those of the other
/// sub-machines must not rise, or their new events could take turns with this one for ever.
fn variants<'a>(run: &mut Run<'a>, duty: Convergence, header: Span) -> Attempt<Vec<Variant<'a>>> {
    let (graph, mut variants) = (run.path.graph, Vec::new());
    if duty == Convergence::Ordinary || graph.component(run.db, 0)?.variant.is_none() {
        return Ok(variants);
    }
    let is_gone =
        |it: prover::Variable| graph.state.contains(&it) && !graph.instances[0].state.contains(&it);
    for (instance, duty) in
        [(0, duty)].into_iter().chain(graph.peers().map(|peer| (peer, Convergence::Anticipated)))
    {
        let Some(formula) = &graph.component(run.db, instance)?.variant else { continue };
        let frame = Frame { instance, role: Role::Trusted(header) };
        let before = run.evaluate(formula, frame)?;
        if before.free_variables().into_iter().any(is_gone) {
            return Err(NoGoal::VariantReadsVanishedVariable);
        }
        if instance == 0 {
            let bounded = match before.sort() {
                Sort::Int => Term::less_equal(Term::int(0), before.clone()),
                _ => definedness::finite(before.clone()),
            };
            run.path.prove(Claim::new(Kind::Convergence, bounded, formula.span), header)?;
        }
        variants.push(Variant { formula, frame, before, duty });
    }
    Ok(variants)
}

/// Proves that an action has at least one outcome.
pub fn feasibility<'a>(
    run: &mut Run<'a>,
    header: Span,
    action: impl FnOnce(&mut Run<'a>) -> Attempt,
) -> Attempt {
    for claim in run.conditions_of_an_outcome(action)? {
        let span = if claim.conjunct.file == header.file { claim.conjunct } else { header };
        run.path.prove(Claim { kind: Kind::Feasibility, subject: Vec::new(), ..claim }, span)?;
    }
    Ok(())
}

/// Refuses a variable with the name of one that vanished above. It would be another variable, which
/// neither the abstract invariants nor the inherited events touch.
pub fn admit_variables(run: &Run) -> Attempt {
    let graph = run.path.graph;
    let own = &graph.component(run.db, 0)?.variables;
    for level in 2..graph.levels {
        let above = graph.component(run.db, level)?;
        let state = &graph.instances[level].state;
        let gone = state.iter().filter(|variable| !graph.instances[0].state.contains(*variable));
        for name in gone.filter_map(|variable| variable.name.split('#').next()) {
            if own.iter().any(|variable| variable.name == name) {
                return Err(NoGoal::VariableComesBack {
                    component: above.name.clone(),
                    variable: name.into(),
                });
            }
        }
    }
    Ok(())
}

/// Proves that some event can occur; in a refinement, wherever some abstract event can.
pub fn deadlock_freedom(run: &mut Run, header: Span) -> Attempt {
    let own = enabled(run, 0, header)?;
    // An abstraction without events has no such goal, and gives nothing to build on.
    let (graph, mut has_events) = (run.path.graph, false);
    for level in 1..graph.levels {
        let component = graph.component(run.db, level)?;
        has_events |= !component.operations.is_empty() || !component.promoted.is_empty();
    }
    if has_events {
        let abstracted = enabled(run, 1, header)?;
        run.path.assume(abstracted, Reach::All);
    }
    run.path.prove(Claim::new(Kind::DeadlockFreedom, own, header), header)
}

fn one_of<'a>(run: &mut Run<'a>, events: &[Located<'a>], header: Span) -> Attempt {
    let arm = |run: &mut Run<'a>, index: usize| {
        run.execute(&events[index].operation.body, events[index].trusted(header))
    };
    run.any_of(0..events.len(), &arm, header)
}

fn nearest<'a>(run: &Run<'a>, level: usize, name: &SmolStr) -> Attempt<Located<'a>> {
    run.versions(level, name)?
        .first()
        .copied()
        .ok_or_else(|| NoGoal::NoSuchEvent { event: name.clone() })
}

/// Assumes the guard that opens an event, and gives its action.
fn assume_guard<'a>(
    run: &mut Run<'a>,
    mut body: &'a Substitution,
    frame: Frame,
) -> Attempt<&'a Substitution> {
    loop {
        body = match &body.kind {
            SubstitutionKind::Any { variables, predicate, body } => {
                run.declare_chosen(variables, frame);
                run.restrict(predicate, frame, Kind::Guard)?;
                body
            }
            SubstitutionKind::Select { branches, otherwise: None } if branches.len() == 1 => {
                run.restrict(&branches[0].0, frame, Kind::Guard)?;
                &branches[0].1
            }
            SubstitutionKind::Select { branches, otherwise: None } => {
                let guards = branches
                    .iter()
                    .map(|(guard, _)| run.evaluate(guard, frame.trusted(guard.span)));
                let some = Term::or(guards.collect::<Attempt<Vec<_>>>()?);
                run.restrict_to(
                    Claim::new(Kind::Guard, some, body.span),
                    frame,
                    super::Basis::Branch,
                );
                return Ok(body);
            }
            SubstitutionKind::Precondition { condition, body } => {
                run.restrict(condition, frame, Kind::Guard)?;
                body
            }
            SubstitutionKind::Witness { predicate, body } => {
                run.witness(predicate, frame)?;
                body
            }
            _ => return Ok(body),
        };
    }
}

/// That the guard of one of a level's events holds.
fn enabled(run: &mut Run, level: usize, header: Span) -> Attempt<Term> {
    let (graph, mut events, mut guards) = (run.path.graph, Vec::new(), Vec::new());
    let dropped = graph
        .component(run.db, level)?
        .operations
        .iter()
        .filter(|name| !graph.operations.contains(*name));
    for name in graph.operations.iter().chain(dropped).filter(|name| *name != INITIALISATION) {
        if level > 0 || !run.is_left_to_a_peer(name)? {
            events.extend(run.versions(level, name)?.first().copied());
        } else {
            events.extend(graph.operation(run.db, 0, name)?);
        }
    }
    for peer in graph.peers().filter(|_| level == 0) {
        for name in &graph.component(run.db, peer)?.operations {
            events.extend(graph.operation(run.db, peer, name)?);
        }
    }
    for event in events {
        let (matching, _) = run.matched(Matching::default(), run.path.state.clone(), |run| {
            assume_guard(run, &event.operation.body, event.trusted(header)).map(|_| ())
        })?;
        let variables = matching.choices.into_iter().map(|choice| choice.variable).collect();
        guards.push(witness::exists(
            variables,
            &Term::and(matching.claims.iter().map(Claim::guarded)),
        ));
    }
    Ok(Term::or(guards))
}
