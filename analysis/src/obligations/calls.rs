//! A call stands for the callee's specification, never for its code.

use std::sync::Arc;

use indexmap::IndexSet;
use prover::{Term, Variable};
use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::NoGoal;
use super::instance_graph::{Located, Scope};
use super::path::{Claim, Reach};
use super::run::{Frame, Role, Run, opening};
use super::{Attempt, Basis, Kind, formula};
use crate::b::check::{self, Subject};
use crate::b::ir::{Callee, Formula, Operation, Span, Symbol, Target};

impl<'a> Run<'a> {
    pub fn callee(&self, callee: &Callee, instance: usize) -> Attempt<Located<'a>> {
        let graph = self.path.graph;
        let found = match callee.link.and_then(|link| graph.instances[instance].links.get(link)) {
            Some(linked) => graph.operation(self.db, *linked, &callee.name)?,
            None => graph.local_specification(self.db, instance, &callee.name)?,
        };
        found.ok_or_else(|| NoGoal::NoSpecification { operation: callee.name.clone() })
    }

    pub fn call(
        &mut self,
        callee: &Callee,
        arguments: &[Formula],
        results: &[Target],
        frame: Frame,
        span: Span,
    ) -> Attempt {
        let Located { instance, operation } = self.callee(callee, frame.instance)?;
        let inner = Frame { instance, ..frame.trusted(span) };
        let values = arguments
            .iter()
            .map(|argument| self.evaluate(argument, frame))
            .collect::<Attempt<Vec<_>>>()?;
        // A precondition may speak of an output, which stands for the variable that receives it.
        let mut received = Vec::new();
        for target in results {
            received.push(
                target.path.is_empty().then_some(self.path.value(&self.variable(target, frame)?)),
            );
        }
        let outer = self.locals.clone();
        let symbols = operation.inputs.iter().chain(&operation.outputs);
        let parameters: Vec<Variable> = symbols.map(|symbol| self.declare(symbol, inner)).collect();
        for (parameter, value) in
            parameters.iter().zip(values.into_iter().map(Some).chain(received))
        {
            match value {
                Some(value) if *value.sort() != parameter.sort => {
                    return Err(NoGoal::ArgumentOfAnotherType {
                        operation: callee.name.clone(),
                        parameter: parameter.name.clone(),
                    });
                }
                Some(value) => self.path.state.insert(parameter.clone(), value),
                None => None,
            };
        }
        if frame.is_own() {
            self.prove_inputs_in_range(operation, inner, span)?;
            self.prove_invariants_of_callee(instance, span)?;
        }
        if frame.role == Role::Code && callee.link.is_none() {
            self.refuse_aliased_results(&callee.name, results, frame)?;
            self.prove_representation(&callee.name, span)?;
        }
        let (condition, body) = opening(&operation.body);
        match condition {
            Some(condition) if frame.is_own() => {
                self.demand(condition, inner, Kind::Precondition, Some(span))?
            }
            Some(condition) => self.trust(condition, inner, Basis::Guaranteed)?,
            None => {}
        }
        self.before_results(results, frame, &outer, |run| {
            if frame.role == Role::Code {
                run.execute_used(body, inner)
            } else {
                run.execute(body, inner)
            }
        })?;
        let values: Vec<Term> =
            parameters[operation.inputs.len()..].iter().map(|v| self.path.value(v)).collect();
        self.forget(parameters);
        self.locals = outer;
        let changed: Vec<usize> = self.changed_by_code(callee, frame).collect();
        self.forget_seen(changed, span);
        self.assign(results.iter().zip(values), frame, span)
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
                self.path.assume(self.path.now(&conjunct.term), Reach::All);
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
    ) -> Attempt {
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
        if opening(&operation.body).0.is_some_and(gives_ranges) {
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
    fn prove_invariants_of_callee(&mut self, callee: usize, site: Span) -> Attempt {
        let graph = self.path.graph;
        let linking =
            graph.hypotheses.linking.iter().filter(|(owner, _)| graph.reaches(callee, *owner));
        for conjunct in linking.map(|(_, conjunct)| conjunct.clone()).chain(self.touched.clone()) {
            let term = self.path.now(&conjunct.term);
            self.path.prove(Claim::new(Kind::Precondition, term.clone(), conjunct.span), site)?;
            self.path.assume(term, Reach::All);
        }
        Ok(())
    }

    /// What a local operation assumes of the concrete variables that it names.
    pub fn representation(&self, name: &SmolStr) -> Attempt<Vec<&'a Term>> {
        let facts = &self.path.graph.hypotheses.representation;
        let named = if facts.is_empty() { Vec::new() } else { self.named_by(name)? };
        Ok(facts
            .iter()
            .filter(|fact| named.iter().any(|variable| fact.mentions(variable)))
            .collect())
    }

    /// A result is taken to be copied out after the call. Code may as well write it in place, and
    /// the two differ if the callee can name the variable that receives it.
    fn refuse_aliased_results(
        &self,
        callee: &SmolStr,
        results: &[Target],
        frame: Frame,
    ) -> Attempt {
        for target in results.iter().filter(|target| target.variable.symbol.kind.is_variable()) {
            if self.named_by(callee)?.contains(&self.variable(target, frame)?) {
                let name = &target.variable.symbol.name;
                return Err(NoGoal::AliasedResult {
                    operation: callee.clone(),
                    variable: name.clone(),
                });
            }
        }
        Ok(())
    }

    /// The variables that a local operation names, or that those which it calls do.
    fn named_by(&self, name: &SmolStr) -> Attempt<Vec<Variable>> {
        let (db, graph) = (self.db, self.path.graph);
        let (own, scope) = (graph.component(db, 0)?, graph.scope(0));
        let items = |name: &SmolStr| {
            let texts = [
                check::local_specification(db, own.file, name.clone()),
                check::operation(db, own.file, name.clone()),
            ];
            texts.into_iter().flatten().map(|text| text.span.item)
        };
        let (mut reached, mut next, mut named) =
            (items(name).collect::<IndexSet<u32>>(), 0, Vec::new());
        while let Some(&item) = reached.get_index(next) {
            next += 1;
            for occurrence in
                check::occurrences(db, own.file).filter(|occurrence| occurrence.span.item == item)
            {
                match &occurrence.subject {
                    Subject::Datum(datum) => named.extend(scope.variable(datum).ok().cloned()),
                    Subject::Operation(declaration) if declaration.file == own.file => {
                        reached.extend(
                            check::operation_at(db, *declaration)
                                .iter()
                                .flat_map(|it| items(&it.name)),
                        );
                    }
                    _ => {}
                }
            }
        }
        Ok(named)
    }

    /// A variable that has not been written since the operation began, or since its storage was
    /// made, needs no goal.
    fn prove_representation(&mut self, callee: &SmolStr, site: Span) -> Attempt {
        for fact in self.representation(callee)? {
            let now = self.path.now(fact);
            if now != *fact {
                self.path.prove_condition(Kind::WellDefinedness, now, site)?;
            }
        }
        Ok(())
    }

    /// Runs a callee's body, which is followed by the writes of the results.
    fn before_results(
        &mut self,
        results: &[Target],
        frame: Frame,
        locals: &FxHashMap<Span, Variable>,
        body: impl FnOnce(&mut Self) -> Attempt,
    ) -> Attempt {
        let scope =
            Scope { graph: self.path.graph, instance: frame.instance, locals: Some(locals) };
        let written = results
            .iter()
            .map(|target| scope.variable(&target.variable).cloned())
            .collect::<Attempt<Vec<_>>>()?;
        self.matching
            .iter_mut()
            .for_each(|matching| matching.later.extend(written.iter().cloned()));
        body(self)?;
        self.matching
            .iter_mut()
            .for_each(|matching| matching.later.truncate(matching.later.len() - written.len()));
        Ok(())
    }
}
