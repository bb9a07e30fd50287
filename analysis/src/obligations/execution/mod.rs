//! Symbolic execution of substitutions.
//!
//! A substitution is run in one of two ways. The usual one considers every choice that it can make,
//! and assumes its guards. The other is matching (see `refinement`), which looks for some run of an
//! abstraction: the proof may make its choices, and must show its guards.

mod assignments;
mod branches;
mod calls;
mod feasibility;
mod local_operations;
mod loops;
mod outputs;
mod predicates;
mod refinement;
mod writes;

use std::sync::Arc;

use prover::Variable;
use rustc_hash::FxHashMap;

pub use self::refinement::Matching;
use super::formula::{self, Names};
use super::graph::{InstanceGraph, InstanceOperation, Scope};
use super::hypotheses::{Conjunct, Context};
use super::path::Path;
use super::{Fallible, Justification, Kind, NoGoal};
use crate::Db;
use crate::b::ir::{ComponentKind, Formula, Span, Substitution, SubstitutionKind, Symbol};

/// A symbolic run of one operation, or of the clauses of a component.
pub struct Run<'a> {
    pub db: &'a Db,
    pub path: Path<'a>,
    /// Present while an abstraction is matched.
    pub matching: Option<Matching>,
    /// The variables that stand for operation parameters and for those of VAR, ANY and LET.
    pub locals: FxHashMap<Span, Variable>,
    /// The values that the concrete side gives to the abstraction's ANY variables, by WITNESS.
    pub witnesses: FxHashMap<Span, Variable>,
    /// The concrete side's own ANY variables.
    pub chosen: Vec<Variable>,
    /// The conjuncts of imported invariants on what the specification of a local operation writes
    /// itself.
    pub exposed_invariants: Vec<Conjunct>,
    /// How many statements were run.
    steps: usize,
}

/// Whose text is being run.
#[derive(Clone, Copy)]
pub struct Frame {
    pub instance: usize,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The component's own text: its conditions are goals.
    Specification,
    /// As above, and its integers must stay in INT.
    Code,
    /// Text whose conditions are proved where it is written. Its writes are blamed on this place.
    Trusted(Span),
}

/// Calls are expanded, so a short text can stand for very many statements.
const MAX_STEPS: usize = 100_000;

impl<'a> Run<'a> {
    /// A run whose goals assume `context`, and are listed under the name `operation`.
    pub fn new(
        db: &'a Db,
        graph: &'a InstanceGraph,
        context: &'a Context,
        operation: &str,
    ) -> Fallible<Run<'a>> {
        Ok(Run {
            db,
            path: Path::new(graph, context, graph.component(db, 0)?.name.clone(), operation),
            matching: None,
            locals: FxHashMap::default(),
            witnesses: FxHashMap::default(),
            chosen: Vec::new(),
            exposed_invariants: Vec::new(),
            steps: 0,
        })
    }

    /// The frame for the component's own operations.
    pub fn own_frame(&self) -> Fallible<Frame> {
        let is_code = self.path.graph.component(self.db, 0)?.kind == ComponentKind::Implementation;
        Ok(Frame { instance: 0, role: if is_code { Role::Code } else { Role::Specification } })
    }

    pub fn scope(&self, frame: Frame) -> Scope<'_> {
        Scope { graph: self.path.graph, instance: frame.instance, locals: Some(&self.locals) }
    }

    /// Gives all versions of an operation the same inputs and outputs.
    pub fn declare_parameters(&mut self, versions: &[InstanceOperation<'a>]) -> Fallible {
        let Some(first) = versions.first() else { return Ok(()) };
        let frame = first.trusted(first.operation.span);
        self.path.inputs =
            first.operation.inputs.iter().map(|symbol| self.declare(symbol, frame)).collect();
        self.path.outputs =
            first.operation.outputs.iter().map(|symbol| self.declare(symbol, frame)).collect();
        for InstanceOperation { operation, .. } in versions {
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

    /// Makes a fresh variable for a parameter or a local.
    pub fn declare(&mut self, symbol: &Symbol, frame: Frame) -> Variable {
        let variable = self.path.fresh(&symbol.name, self.scope(frame).sort(&symbol.sort));
        self.locals.insert(symbol.declaration, variable.clone());
        variable
    }

    /// Runs a substitution from the current state, and makes the goals that it gives rise to.
    pub fn execute(&mut self, substitution: &'a Substitution, frame: Frame) -> Fallible {
        use SubstitutionKind::*;
        self.steps += 1;
        if self.steps > MAX_STEPS {
            return Err(NoGoal::TooManyStatements { limit: MAX_STEPS });
        }
        if frame.role == Role::Code {
            self.prove_feasible(substitution, frame)?;
        }
        let span = substitution.span;
        match &substitution.kind {
            Skip => Ok(()),
            Assign(pairs) => self.becomes_equal(pairs, frame, span),
            BecomesElement { targets, set } => self.becomes_element(targets, set, frame, span),
            BecomesSuchThat { targets, predicate } => {
                self.becomes_such_that(targets, predicate, frame, span)
            }
            Sequence(steps) => {
                self.sequence(&steps.iter().map(|step| (step, frame)).collect::<Vec<_>>())
            }
            Parallel(parts) => self.parallel(parts, frame),
            Precondition { condition, body } => {
                if self.path.graph.has_events(self.db, frame.instance)? {
                    // An event has no caller, so its PRE is a guard.
                    self.restrict(condition, frame, Kind::Guard)?;
                } else {
                    self.assert(condition, frame, Kind::Precondition)?;
                }
                self.execute(body, frame)
            }
            Assert { condition, body } => {
                self.assert(condition, frame, Kind::Assertion)?;
                self.execute(body, frame)
            }
            If { branches, otherwise } => {
                self.execute_if(branches, otherwise.as_deref(), frame, span)
            }
            Case { selector, branches, otherwise } => {
                self.execute_case(selector, branches, otherwise.as_deref(), frame, span)
            }
            Select { branches, otherwise } => {
                self.execute_select(branches, otherwise.as_deref(), frame, span)
            }
            Choice(bodies) => {
                self.any_of(0..bodies.len(), &|run, index| run.execute(&bodies[index], frame), span)
            }
            Any { variables, predicate, body } => {
                self.execute_any(variables, predicate, body, frame)
            }
            Var { variables, body } => self.execute_var(variables, body, frame),
            While(repeat) => self.execute_loop(repeat, frame, Span { end: span.start + 1, ..span }),
            Call { callee, arguments, results } => {
                self.call(callee, arguments, results, frame, span)
            }
            Witness { predicate, body } => {
                self.witness(predicate, frame)?;
                self.execute(body, frame)
            }
            Error => Err(NoGoal::StatementHasErrors),
        }
    }

    /// The predicate of a PRE or an ASSERT is proved where it is written, and assumed elsewhere.
    fn assert(&mut self, condition: &Formula, frame: Frame, kind: Kind) -> Fallible {
        if frame.is_own() {
            self.prove_and_assume(condition, frame, kind, None)
        } else {
            self.assume_proved(condition, frame, Justification::Guaranteed)
        }
    }

    fn execute_any(
        &mut self,
        variables: &[Arc<Symbol>],
        predicate: &Formula,
        body: &'a Substitution,
        frame: Frame,
    ) -> Fallible {
        formula::require_ranges(variables, predicate, &self.scope(frame))?;
        let declared = self.declare_chosen(variables, frame);
        self.restrict_as(predicate, frame, Kind::Guard, self.justify_choice(frame)?)?;
        self.execute(body, frame)?;
        self.forget(declared);
        Ok(())
    }

    fn execute_var(
        &mut self,
        variables: &[Arc<Symbol>],
        body: &'a Substitution,
        frame: Frame,
    ) -> Fallible {
        let declared: Vec<Variable> =
            variables.iter().map(|symbol| self.declare(symbol, frame)).collect();
        for (variable, symbol) in declared.iter().zip(variables) {
            // Matching may choose its first value, unless it could then choose one that the type
            // lacks.
            if !self.scope(frame).is_partial(&symbol.sort) {
                self.add_choice(variable);
            }
        }
        self.execute(body, frame)?;
        self.forget(declared);
        Ok(())
    }

    /// Runs steps in turn. While matching, each step is told what the later ones write.
    pub fn sequence(&mut self, steps: &[(&'a Substitution, Frame)]) -> Fallible {
        let mut marks = Vec::new();
        if self.matching.is_some() {
            for (step, frame) in steps.iter().rev() {
                let written = self.writes(step, *frame)?;
                marks.push(self.expect_writes(written.into_iter().map(|write| write.variable)));
            }
        }
        for (step, frame) in steps {
            if let Some(mark) = marks.pop() {
                self.stop_expecting_writes(mark);
            }
            self.execute(step, *frame)?;
        }
        Ok(())
    }

    /// Takes variables out of the state, once they are out of scope.
    pub fn forget(&mut self, variables: impl IntoIterator<Item = Variable>) {
        for variable in variables {
            self.path.state.remove(&variable);
        }
    }

    /// Declares the variables of an ANY.
    pub fn declare_chosen(&mut self, symbols: &[Arc<Symbol>], frame: Frame) -> Vec<Variable> {
        let declare = |symbol: &Arc<Symbol>| {
            let variable = self.declare(symbol, frame);
            match &self.matching {
                Some(_) => self.match_chosen(symbol, &variable),
                None if frame.is_own() => self.chosen.push(variable.clone()),
                None => {}
            }
            variable
        };
        symbols.iter().map(declare).collect()
    }
}

impl Frame {
    /// Whether the conditions of the text are this component's to prove.
    pub fn is_own(self) -> bool {
        !matches!(self.role, Role::Trusted(_))
    }

    /// For the formulas that an implementation holds but does not execute.
    pub fn annotation(self) -> Frame {
        if self.role == Role::Code { Frame { role: Role::Specification, ..self } } else { self }
    }

    /// For a text whose conditions get no goal here.
    pub fn trusted(self, site: Span) -> Frame {
        if self.is_own() { Frame { role: Role::Trusted(site), ..self } } else { self }
    }
}

impl InstanceOperation<'_> {
    pub fn trusted(&self, site: Span) -> Frame {
        Frame { instance: self.instance, role: Role::Trusted(site) }
    }
}

/// An operation's precondition, and what follows it.
pub fn split_precondition(body: &Substitution) -> (Option<&Formula>, &Substitution) {
    match &body.kind {
        SubstitutionKind::Precondition { condition, body } => (Some(condition), body),
        _ => (None, body),
    }
}
