//! The obligations of an operation and of a local operation.

use prover::Variable;
use smol_str::SmolStr;

use super::execution::{Frame, Role, Run, split_precondition};
use super::graph::{Instance, InstanceGraph, InstanceOperation};
use super::hypotheses::Conjunct;
use super::path::UsableBy;
use super::{Fallible, Group, INITIALISATION, Justification, Kind, NoGoal, event_b};
use crate::Db;
use crate::b::ir::{Span, Substitution};

/// The obligations of the operation of this name, or of [`INITIALISATION`].
pub fn group(db: &Db, graph: &InstanceGraph, name: &SmolStr) -> Fallible<Group> {
    let (has_events, header) = (graph.has_events(db, 0)?, graph.header(db, name));
    let mut run = Run::new(db, graph, &graph.hypotheses.operations, name)?;
    if name == INITIALISATION {
        run.initialisation(header)?;
    } else if let Some(specification) = graph.local_specification(db, 0, name)? {
        run.local_operation(specification, name, header)?;
    } else if has_events {
        event_b::obligations(&mut run, name, header)?;
    } else {
        run.operation(name, header)?;
    }
    Ok(run.path.group)
}

impl<'a> Run<'a> {
    /// An operation keeps the invariant, and refines its nearest abstract version if it has one.
    fn operation(&mut self, name: &SmolStr, header: Span) -> Fallible {
        let invariant = &self.path.graph.hypotheses.preserved;
        let Some(abstraction) = self.execute_body(name, header)? else {
            return self.preserve(invariant, header);
        };
        let body = split_precondition(&abstraction.operation.body).1;
        self.refine(&self.shared_variables(), invariant, header, |run| {
            run.execute(body, abstraction.trusted(header))
        })
    }

    /// Runs an operation under its preconditions, and gives the version that it must refine. An
    /// operation that a refinement leaves out stays as it was, and has only the new invariant
    /// to keep.
    fn execute_body(
        &mut self,
        name: &SmolStr,
        header: Span,
    ) -> Fallible<Option<InstanceOperation<'a>>> {
        let versions = self.path.graph.versions(self.db, 0, name)?;
        let Some((&first, above)) = versions.split_first() else {
            return Err(NoGoal::NoSuchOperation { operation: name.clone() });
        };
        let is_inherited = self.path.graph.instances[first.instance].root != 0;
        let frame = if first.instance == 0 { self.own_frame()? } else { first.trusted(header) };
        self.declare_parameters(&versions)?;
        self.require_outputs_in_range(&versions)?;
        for version in above.iter().rev() {
            self.assume_abstract_precondition(*version, header)?;
        }
        if !above.is_empty() && !is_inherited {
            self.prove_inputs_in_range(first.operation, frame, header)?;
        }
        let (condition, body) = split_precondition(&first.operation.body);
        if let Some(condition) = condition {
            if above.is_empty() || is_inherited {
                let justification = self.justify_precondition(first);
                self.restrict_as(condition, frame, Kind::Precondition, justification)?;
            } else {
                // Callers establish only the abstract preconditions, so this one must follow.
                let site = (first.instance != 0).then_some(header);
                self.prove_and_assume(condition, frame, Kind::Precondition, site)?;
            }
        }
        self.execute_used(body, frame)?;
        if is_inherited {
            // It writes directly what may now belong to an included or imported machine.
            self.preserve(&self.path.graph.hypotheses.imported, header)?;
        } else {
            self.assume_imported_invariants(&[(body, frame)])?;
        }
        self.path.probe();
        Ok(above.first().copied().filter(|_| !is_inherited))
    }

    /// A refinement assumes what callers establish for an abstract version.
    fn assume_abstract_precondition(
        &mut self,
        version: InstanceOperation<'a>,
        header: Span,
    ) -> Fallible {
        let frame = version.trusted(header);
        for range in self.input_ranges(version.operation, frame) {
            self.path.assume(range.term, UsableBy::AllGoals);
        }
        match split_precondition(&version.operation.body).0 {
            Some(condition) => {
                self.assume_proved(condition, frame, self.justify_precondition(version))
            }
            None => Ok(()),
        }
    }

    /// Why a version's precondition is assumed. The arguments of an instance may rule out an
    /// operation that is promoted.
    fn justify_precondition(&self, version: InstanceOperation<'a>) -> Justification {
        if version.instance < self.path.graph.levels {
            Justification::Precondition
        } else {
            Justification::Branch
        }
    }

    /// After some steps, assumes the invariants of what is included or imported. Each machine
    /// has proved that its own operations keep them, which spares the prover from deriving them
    /// again from the callees' specifications.
    pub(super) fn assume_imported_invariants(
        &mut self,
        steps: &[(&'a Substitution, Frame)],
    ) -> Fallible {
        let mut direct = Vec::new();
        for (step, frame) in steps.iter().filter(|(_, frame)| frame.is_own()) {
            direct.extend(self.writes(step, *frame)?.into_iter().filter(|write| !write.by_callee));
        }
        let graph = self.path.graph;
        let is_written =
            |it: &Instance| direct.iter().any(|write| it.state.contains(&write.variable));
        // That holds only if nothing else wrote their variables.
        if !graph.instances.iter().filter(|it| it.parent == Some(0)).any(is_written) {
            for conjunct in &graph.hypotheses.encapsulated {
                let (fact, frame) = (self.path.now(&conjunct.term), self.own_frame()?);
                self.assume(fact, conjunct.span, frame, Justification::Guaranteed);
            }
        }
        Ok(())
    }

    /// A local operation may run while the invariant is broken, so it neither has that nor owes it.
    fn local_operation(
        &mut self,
        specification: InstanceOperation<'a>,
        name: &SmolStr,
        header: Span,
    ) -> Fallible {
        let graph = self.path.graph;
        let (condition, body) = split_precondition(&specification.operation.body);
        let start = |run: &mut Self, versions: &[InstanceOperation<'a>], frame: Frame| {
            run.path.restart(&graph.hypotheses.local_operations, name);
            run.declare_parameters(versions)?;
            run.require_outputs_in_range(versions)?;
            for fact in run.representation(name)? {
                run.path.assume(fact.clone(), UsableBy::SafetyGoals);
            }
            condition.map_or(Ok(()), |it| {
                run.restrict_as(it, frame, Kind::Precondition, Justification::Precondition)
            })
        };
        let frame = Frame { instance: 0, role: Role::Specification };
        start(self, &[specification], frame)?;
        // An imported machine's own operations keep its invariant, but what the specification
        // writes directly must be shown to.
        let written = self.writes(body, frame)?;
        let is_exposed =
            |c: &&Conjunct| written.iter().any(|w| !w.by_callee && c.term.mentions(&w.variable));
        self.exposed_invariants =
            graph.hypotheses.imported.iter().filter(is_exposed).cloned().collect();
        self.execute_branch(body, frame)?;
        let exposed_invariants = std::mem::take(&mut self.exposed_invariants);
        self.preserve(&exposed_invariants, specification.operation.span)?;

        let code = graph
            .operation(self.db, 0, name)?
            .ok_or_else(|| NoGoal::NoImplementation { operation: name.clone() })?;
        start(self, &[code, specification], frame.trusted(header))?;
        self.execute_branch(&code.operation.body, self.own_frame()?)?;
        let shared: Vec<Variable> =
            graph.instances[0].state.iter().chain(&self.path.outputs).cloned().collect();
        self.refine(&shared, &[], header, |run| run.execute(body, frame.trusted(header)))
    }
}
