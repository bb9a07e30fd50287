//! A call stands for the callee's specification, never for its code.

use std::sync::Arc;

use indexmap::IndexSet;
use prover::{Term, Variable};

use super::{Frame, Role, Run, split_precondition};
use crate::b::ir::{Callee, Formula, Operation, Span, Symbol, Target};
use crate::obligations::graph::InstanceOperation;
use crate::obligations::path::{Claim, UsableBy};
use crate::obligations::{Fallible, Justification, Kind, NoGoal, formula};

impl<'a> Run<'a> {
    /// The specification that a call in the text of an instance stands for.
    pub fn callee(&self, callee: &Callee, instance: usize) -> Fallible<InstanceOperation<'a>> {
        let graph = self.path.graph;
        let found = match callee.link.and_then(|link| graph.instances[instance].links.get(link)) {
            Some(linked) => graph.operation(self.db, *linked, &callee.name)?,
            None => graph.local_specification(self.db, instance, &callee.name)?,
        };
        found.ok_or_else(|| NoGoal::NoSpecification { operation: callee.name.clone() })
    }

    pub(super) fn call(
        &mut self,
        callee: &Callee,
        arguments: &[Formula],
        results: &[Target],
        frame: Frame,
        span: Span,
    ) -> Fallible {
        let InstanceOperation { instance, operation } = self.callee(callee, frame.instance)?;
        let inner = Frame { instance, ..frame.trusted(span) };
        let mut values = Vec::new();
        for argument in arguments {
            values.push(Some(self.evaluate(argument, frame)?));
        }
        // A precondition may speak of an output, which stands for the variable that receives it.
        let receivers = self.variables(results, frame)?;
        for (target, receiver) in results.iter().zip(&receivers) {
            values.push(target.path.is_empty().then(|| self.path.value(receiver)));
        }
        let outer = self.locals.clone();
        let parameters = self.pass_values(callee, operation, values, inner)?;

        if frame.is_own() {
            self.prove_inputs_in_range(operation, inner, span)?;
            self.prove_invariants_of_callee(instance, span)?;
        }
        if frame.role == Role::Code && callee.link.is_none() {
            self.refuse_aliased_results(&callee.name, results, frame)?;
            self.prove_representation(&callee.name, span)?;
        }
        let (condition, body) = split_precondition(&operation.body);
        match condition {
            Some(condition) if frame.is_own() => {
                self.prove_and_assume(condition, inner, Kind::Precondition, Some(span))?
            }
            Some(condition) => self.assume_proved(condition, inner, Justification::Guaranteed)?,
            None => {}
        }

        // The receivers are written after the body.
        let mark = self.expect_writes(receivers);
        if frame.role == Role::Code {
            self.execute_used(body, inner)?;
        } else {
            self.execute(body, inner)?;
        }
        self.stop_expecting_writes(mark);

        let outputs = &parameters[operation.inputs.len()..];
        let values: Vec<Term> = outputs.iter().map(|output| self.path.value(output)).collect();
        self.forget(parameters);
        self.locals = outer;
        let changed: Vec<usize> = self.changed_by_code(callee, frame).collect();
        self.forget_seen(changed, span);
        self.assign(results.iter().zip(values), frame, span)
    }

    /// Declares the inputs and then the outputs of a callee, with the first values that they have.
    fn pass_values(
        &mut self,
        callee: &Callee,
        operation: &Operation,
        values: Vec<Option<Term>>,
        inner: Frame,
    ) -> Fallible<Vec<Variable>> {
        let symbols = operation.inputs.iter().chain(&operation.outputs);
        let parameters: Vec<Variable> = symbols.map(|symbol| self.declare(symbol, inner)).collect();
        for (parameter, value) in parameters.iter().zip(values) {
            let Some(value) = value else { continue };
            if *value.sort() != parameter.sort {
                let (operation, parameter) = (callee.name.clone(), parameter.name.clone());
                return Err(NoGoal::ArgumentOfAnotherType { operation, parameter });
            }
            self.path.state.insert(parameter.clone(), value);
        }
        Ok(parameters)
    }

    /// The seen instances that the code behind a call may change. Only an implementation runs that
    /// code.
    pub fn changed_by_code(&self, callee: &Callee, frame: Frame) -> impl Iterator<Item = usize> {
        let interferences =
            self.path.graph.interferences.iter().filter(move |_| frame.role == Role::Code);
        interferences.filter(|it| callee.link.is_none_or(|link| link == it.link)).map(|it| it.seen)
    }

    /// Goes on knowing nothing of some seen instances but their invariants.
    pub fn forget_seen(&mut self, instances: impl IntoIterator<Item = usize>, site: Span) {
        let graph = self.path.graph;
        for seen in instances.into_iter().collect::<IndexSet<_>>() {
            for variable in &graph.instances[seen].state {
                let value = self.path.version(variable).term();
                self.path.write(variable, value, Some(site));
            }
            for conjunct in graph.hypotheses.seen.get(&seen).into_iter().flatten() {
                self.path.assume(self.path.now(&conjunct.term), UsableBy::AllGoals);
            }
        }
    }

    /// The callee was proved for inputs of their types. A set argument may be only a part of what
    /// the caller can pass.
    pub fn prove_inputs_in_range(
        &mut self,
        operation: &Operation,
        inner: Frame,
        site: Span,
    ) -> Fallible {
        for claim in self.input_ranges(operation, inner) {
            self.path.prove(claim, site)?;
        }
        Ok(())
    }

    /// That the inputs lie in their types, unless the precondition says so.
    pub fn input_ranges(&self, operation: &Operation, inner: Frame) -> Vec<Claim> {
        let scope = self.scope(inner);
        let gives_ranges =
            |condition| formula::require_ranges(&operation.inputs, condition, &scope).is_ok();
        if split_precondition(&operation.body).0.is_some_and(gives_ranges) {
            return Vec::new();
        }
        let claim = |input: &Arc<Symbol>| {
            let term = Term::member(
                self.path.value(&self.locals[&input.declaration]),
                scope.values_of(&input.sort),
            );
            Claim::new(Kind::Precondition, term, input.declaration)
        };
        operation.inputs.iter().map(claim).collect()
    }

    /// The callee was proved under the invariants of all that it reaches. The caller may have
    /// broken one that joins two machines, by an earlier call, and the specification of a local
    /// operation may have written an imported variable.
    fn prove_invariants_of_callee(&mut self, callee: usize, site: Span) -> Fallible {
        let graph = self.path.graph;
        let linking =
            graph.hypotheses.linking.iter().filter(|it| graph.reaches(callee, it.instance));
        for conjunct in linking.map(|it| it.conjunct.clone()).chain(self.exposed_invariants.clone())
        {
            let term = self.path.now(&conjunct.term);
            self.path.prove(Claim::new(Kind::Precondition, term.clone(), conjunct.span), site)?;
            self.path.assume(term, UsableBy::AllGoals);
        }
        Ok(())
    }
}
