//! The obligations of the initialisation, of an operation and of a local operation.

use indexmap::IndexSet;
use prover::{Term, Variable};
use smol_str::SmolStr;

use super::NoGoal;
use super::context::Conjunct;
use super::instance_graph::{InstanceGraph, Located};
use super::path::{Claim, Reach};
use super::run::{Frame, Role, Run, opening};
use super::{Attempt, Basis, Effect, Group, INITIALISATION, Kind, event};
use crate::Db;
use crate::b::ir::{ComponentKind, Span, Substitution};

pub fn group(db: &Db, graph: &InstanceGraph, name: &SmolStr) -> Attempt<Group> {
    let (component, header) = (graph.component(db, 0)?, graph.header(db, name));
    let mut run = Run::new(db, graph, &graph.hypotheses.operations, name)?;
    if name == INITIALISATION {
        run.initialisation(header)?;
    } else if let Some(specification) = graph.local_specification(db, 0, name)? {
        run.local_operation(specification, name, header)?;
    } else if component.method.rules().has_events {
        event::obligations(&mut run, name, header)?;
    } else {
        match run.body(name, header)? {
            Some(abstraction) => {
                run.refine_operation(abstraction, &graph.hypotheses.preserved, header)?
            }
            None => run.preserve(&graph.hypotheses.preserved, header)?,
        }
    }
    Ok(run.path.group)
}

pub fn effect(db: &Db, graph: &InstanceGraph, name: &SmolStr) -> Attempt<Effect> {
    let header = graph.header(db, name);
    let mut run = Run::new(db, graph, &graph.hypotheses.operations, name)?;
    if name == INITIALISATION {
        run.path.context = &graph.hypotheses.initialisation;
        run.sequence(&run.initialisations(0, run.own_frame()?, header)?)?;
    } else {
        run.body(name, header)?;
    }
    let path = run.path;
    let outputs: Vec<Term> = path.outputs.iter().map(|output| path.value(output)).collect();
    let state: Vec<_> = graph.instances[0]
        .state
        .iter()
        .map(|variable| (variable.clone(), path.value(variable)))
        .collect();
    let steps = path.hypotheses(outputs.iter().chain(state.iter().map(|(_, value)| value)), false);
    Ok(Effect { context: path.context.terms.clone(), steps, inputs: path.inputs, outputs, state })
}

impl<'a> Run<'a> {
    pub fn own_frame(&self) -> Attempt<Frame> {
        let is_code = self.path.graph.component(self.db, 0)?.kind == ComponentKind::Implementation;
        Ok(Frame { instance: 0, role: if is_code { Role::Code } else { Role::Specification } })
    }

    /// Proves conjuncts in the current state.
    pub fn preserve(&mut self, conjuncts: &[Conjunct], header: Span) -> Attempt {
        for Conjunct { term, span } in conjuncts {
            let now = self.path.now(term);
            if !self.path.context.shows(&now) {
                let claim = Claim {
                    subject: term.free_variables(),
                    ..Claim::new(Kind::Invariant, now, *span)
                };
                self.path.prove(claim, header)?;
            }
        }
        Ok(())
    }

    /// The variables that the component has in common with its abstractions, and the outputs.
    pub fn shared(&self) -> Vec<Variable> {
        let levels = &self.path.graph.instances[..self.path.graph.levels];
        let shared = levels[0]
            .state
            .iter()
            .filter(|variable| levels[1..].iter().any(|l| l.state.contains(*variable)));
        shared.chain(&self.path.outputs).cloned().collect()
    }

    /// An operation's versions from a level up, the nearest first.
    pub fn versions(&self, level: usize, name: &SmolStr) -> Attempt<Vec<Located<'a>>> {
        let (graph, mut found) = (self.path.graph, Vec::new());
        for level in graph.inheriting(self.db, level) {
            match graph.operation(self.db, level, name)? {
                Some(version) => found.push(version),
                None if self.is_renamed(level, name)? => break,
                None => {}
            }
        }
        Ok(found)
    }

    /// Whether an event of this level takes the place of an abstract one, by `ref`.
    fn is_renamed(&self, level: usize, name: &SmolStr) -> Attempt<bool> {
        let graph = self.path.graph;
        for member in graph.peers().filter(|_| level == 0).chain([level]) {
            let component = graph.component(self.db, member)?;
            for other in component
                .operations
                .iter()
                .filter(|_| component.method.rules().refinement_adds_operations)
            {
                if graph
                    .operation(self.db, member, other)?
                    .is_some_and(|it| it.operation.refines.contains(name))
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Runs an operation under its preconditions, and gives the version that it must refine. An
    /// operation that a refinement leaves out stays as it was, and has only the new invariant
    /// to keep.
    fn body(&mut self, name: &SmolStr, header: Span) -> Attempt<Option<Located<'a>>> {
        let versions = self.versions(0, name)?;
        let Some((&first, above)) = versions.split_first() else {
            return Err(NoGoal::NoSuchOperation { operation: name.clone() });
        };
        let is_inherited = self.path.graph.instances[first.instance].top != 0;
        let frame = if first.instance == 0 { self.own_frame()? } else { first.trusted(header) };
        self.parameters(&versions)?;
        self.admit_outputs(&versions)?;
        for version in above.iter().rev() {
            for range in self.input_ranges(version.operation, version.trusted(header)) {
                self.path.assume(range.term, Reach::All);
            }
            opening(&version.operation.body).0.iter().try_for_each(|c| {
                self.trust(c, version.trusted(header), self.precondition(*version))
            })?;
        }
        if !above.is_empty() && !is_inherited {
            self.prove_inputs_in_range(first.operation, frame, header)?;
        }
        let (condition, body) = opening(&first.operation.body);
        if let Some(condition) = condition {
            if above.is_empty() || is_inherited {
                self.restrict_as(condition, frame, Kind::Precondition, self.precondition(first))?;
            } else {
                self.demand(
                    condition,
                    frame,
                    Kind::Precondition,
                    (first.instance != 0).then_some(header),
                )?;
            }
        }
        self.execute_used(body, frame)?;
        if is_inherited {
            // It writes directly what may now belong to an included or imported machine.
            self.preserve(&self.path.graph.hypotheses.imported, header)?;
        } else {
            self.recall_imported(&[(body, frame)])?;
        }
        self.path.probe();
        Ok(above.first().copied().filter(|_| !is_inherited))
    }

    /// Why a version's precondition is assumed. The arguments of an instance may rule out an
    /// operation that is promoted.
    fn precondition(&self, version: Located<'a>) -> Basis {
        if version.instance < self.path.graph.levels { Basis::Precondition } else { Basis::Branch }
    }

    /// After some steps, assumes the invariants of what is included or imported. Each machine
    /// proves that its own operations keep them, and to have that done again through the
    /// callees' specifications is the harder way.
    fn recall_imported(&mut self, steps: &[(&'a Substitution, Frame)]) -> Attempt {
        let mut direct = Vec::new();
        for (step, frame) in steps.iter().filter(|(_, frame)| frame.is_own()) {
            direct.extend(self.writes(step, *frame)?.into_iter().filter(|write| !write.by_callee));
        }
        let graph = self.path.graph;
        let mut owned = graph.instances.iter().filter(|instance| instance.parent == Some(0));
        if !owned
            .any(|instance| direct.iter().any(|write| instance.state.contains(&write.variable)))
        {
            for conjunct in &graph.hypotheses.encapsulated {
                let (fact, frame) = (self.path.now(&conjunct.term), self.own_frame()?);
                self.assume(fact, conjunct.span, frame, Basis::Guaranteed);
            }
        }
        Ok(())
    }

    /// Gives all versions of an operation the same inputs and outputs.
    pub fn parameters(&mut self, versions: &[Located<'a>]) -> Attempt {
        let Some(first) = versions.first() else { return Ok(()) };
        let frame = first.trusted(first.operation.span);
        self.path.inputs =
            first.operation.inputs.iter().map(|symbol| self.declare(symbol, frame)).collect();
        self.path.outputs =
            first.operation.outputs.iter().map(|symbol| self.declare(symbol, frame)).collect();
        for Located { operation, .. } in versions {
            if (operation.inputs.len(), operation.outputs.len())
                != (self.path.inputs.len(), self.path.outputs.len())
            {
                return Err(NoGoal::VersionsDiffer { operation: operation.name.clone() });
            }
            let symbols =
                operation.inputs.iter().chain(&operation.outputs).map(|symbol| symbol.declaration);
            self.locals
                .extend(symbols.zip(self.path.inputs.iter().chain(&self.path.outputs).cloned()));
        }
        Ok(())
    }

    fn refine_operation(
        &mut self,
        abstraction: Located<'a>,
        invariant: &[Conjunct],
        header: Span,
    ) -> Attempt {
        let body = opening(&abstraction.operation.body).1;
        self.refine(&self.shared(), invariant, header, |run| {
            run.execute(body, abstraction.trusted(header))
        })
    }

    fn initialisation(&mut self, header: Span) -> Attempt {
        let graph = self.path.graph;
        graph.admit_initialisation(self.db)?;
        self.path.context = &graph.hypotheses.initialisation;
        let steps = self.initialisations(0, self.own_frame()?, header)?;
        if graph.component(self.db, 0)?.method.rules().has_events {
            let trusted: Vec<_> =
                steps.iter().map(|(step, frame)| (*step, frame.trusted(header))).collect();
            event::feasibility(self, header, |run| run.sequence(&trusted))?;
        }
        let shared = self.initialise_peers(header)?;
        for (step, frame) in &steps {
            self.forget_seen(graph.interferences.iter().map(|it| it.seen), header);
            self.execute_used(step, *frame)?;
        }
        self.agree(shared, header)?;
        self.recall_imported(&steps)?;
        self.path.probe();
        if graph.levels == 1 {
            return self.preserve(&graph.hypotheses.preserved, header);
        }
        let abstraction =
            self.initialisations(1, Frame { instance: 1, role: Role::Trusted(header) }, header)?;
        self.refine(&self.shared(), &graph.hypotheses.preserved, header, |run| {
            run.sequence(&abstraction)
        })
    }

    /// The initialisations that make a level's state, each instance after those that it links to.
    fn initialisations(
        &self,
        level: usize,
        frame: Frame,
        site: Span,
    ) -> Attempt<Vec<(&'a Substitution, Frame)>> {
        fn visit(
            graph: &InstanceGraph,
            instance: usize,
            started: &mut IndexSet<usize>,
            order: &mut Vec<usize>,
        ) {
            if started.insert(instance) {
                let links = graph.instances[instance].links.iter();
                let owned = links.filter(|linked| {
                    graph.instances[**linked].top == graph.instances[instance].top
                });
                owned.for_each(|linked| visit(graph, *linked, started, order));
                order.push(instance);
            }
        }
        let mut order = Vec::new();
        visit(self.path.graph, level, &mut IndexSet::new(), &mut order);
        let mut steps = Vec::new();
        for instance in order {
            if let Some(found) =
                self.path.graph.operation(self.db, instance, &INITIALISATION.into())?
            {
                steps.push((
                    &found.operation.body,
                    if instance == level { frame } else { found.trusted(site) },
                ));
            }
        }
        Ok(steps)
    }

    /// A local operation may run while the invariant is broken, so it neither has that nor owes it.
    fn local_operation(
        &mut self,
        specification: Located<'a>,
        name: &SmolStr,
        header: Span,
    ) -> Attempt {
        let graph = self.path.graph;
        let (condition, body) = opening(&specification.operation.body);
        let start = |run: &mut Self, versions: &[Located<'a>], frame: Frame| {
            run.path.restart(&graph.hypotheses.local_operations, name);
            run.parameters(versions)?;
            run.admit_outputs(versions)?;
            for fact in run.representation(name)? {
                run.path.assume(fact.clone(), Reach::Safety);
            }
            condition.iter().try_for_each(|it| {
                run.restrict_as(it, frame, Kind::Precondition, Basis::Precondition)
            })
        };
        let frame = Frame { instance: 0, role: Role::Specification };
        start(self, &[specification], frame)?;
        // An imported machine's own operations keep its invariant.
        let written = self.writes(body, frame)?;
        let is_touched =
            |c: &&Conjunct| written.iter().any(|w| !w.by_callee && c.term.mentions(&w.variable));
        self.touched = graph.hypotheses.imported.iter().filter(is_touched).cloned().collect();
        self.execute_branch(body, frame)?;
        let touched = std::mem::take(&mut self.touched);
        self.preserve(&touched, specification.operation.span)?;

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

impl Located<'_> {
    pub fn trusted(&self, site: Span) -> Frame {
        Frame { instance: self.instance, role: Role::Trusted(site) }
    }
}
