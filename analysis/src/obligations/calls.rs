//! A call stands for the callee's specification, never for its code.

use prover::{Term, Variable};
use rustc_hash::FxHashMap;

use super::run::{Frame, Run, opening};
use super::world::{Located, Scope};
use super::{Attempt, Kind};
use crate::ir::{Callee, Formula, Span, Target};

impl<'a> Run<'a> {
    pub fn callee(&self, callee: &Callee, instance: usize) -> Attempt<Located<'a>> {
        let world = self.path.world;
        let found = match callee.link.and_then(|link| world.instances[instance].links.get(link)) {
            Some(linked) => world.operation(self.db, *linked, &callee.name)?,
            None => world.local_specification(self.db, instance, &callee.name)?,
        };
        found.ok_or_else(|| format!("the operation `{}` has no specification", callee.name))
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
        let values = arguments.iter().map(|argument| self.evaluate(argument, frame)).collect::<Attempt<Vec<_>>>()?;
        // A precondition may speak of an output, which stands for the variable that receives it.
        let mut received = Vec::new();
        for target in results {
            received.push(target.path.is_empty().then_some(self.path.value(&self.variable(target, frame)?)));
        }
        let outer = self.locals.clone();
        let symbols = operation.inputs.iter().chain(&operation.outputs);
        let parameters: Vec<Variable> = symbols.map(|symbol| self.declare(symbol, inner)).collect();
        for (parameter, value) in parameters.iter().zip(values.into_iter().map(Some).chain(received)) {
            match value {
                Some(value) if *value.sort() != parameter.sort => {
                    return Err(format!("`{}` of `{}` is given a value of another type", parameter.name, callee.name));
                }
                Some(value) => self.path.state.insert(parameter.clone(), value),
                None => None,
            };
        }
        let (condition, body) = opening(&operation.body);
        match condition {
            Some(condition) if frame.is_own() => self.demand(condition, inner, Kind::Precondition, Some(span))?,
            Some(condition) => self.trust(condition, inner)?,
            None => {}
        }
        self.before_results(results, frame, &outer, |run| run.execute(body, inner))?;
        let values: Vec<Term> = parameters[operation.inputs.len()..].iter().map(|v| self.path.value(v)).collect();
        self.forget(parameters);
        self.locals = outer;
        self.assign(results.iter().zip(values), frame, span)
    }

    /// Runs a callee's body, which is followed by the writes of the results.
    fn before_results(
        &mut self,
        results: &[Target],
        frame: Frame,
        locals: &FxHashMap<Span, Variable>,
        body: impl FnOnce(&mut Self) -> Attempt,
    ) -> Attempt {
        let scope = Scope { world: self.path.world, instance: frame.instance, locals: Some(locals) };
        let written =
            results.iter().map(|target| scope.variable(&target.variable).cloned()).collect::<Attempt<Vec<_>>>()?;
        self.matching.iter_mut().for_each(|matching| matching.later.extend(written.iter().cloned()));
        body(self)?;
        self.matching.iter_mut().for_each(|matching| matching.later.truncate(matching.later.len() - written.len()));
        Ok(())
    }
}
