//! One operation of the root, run as if it were chosen: its inputs, when it is enabled, and what it
//! changes.

use smol_str::SmolStr;

use crate::b::ir::{self, Span, Substitution, SubstitutionKind};
use crate::translate::emit::claim::ClaimKind;
use crate::translate::emit::document::NamespaceId;
use crate::translate::emit::origin::{Note, Origin};
use crate::translate::evaluate::binding::{Unknown, ValueSource};
use crate::translate::evaluate::names::conjuncts;
use crate::translate::evaluate::partial::{narrowing, partial_parts};
use crate::translate::evaluate::scope::Scope;
use crate::translate::execute::Translator;
use crate::translate::execute::calls::{OperationVersion, ResolvedOperation};
use crate::translate::execute::claims::{FailureEffect, PredicateUse, Stretch};
use crate::translate::execute::frame::View;
use crate::translate::execute::state::Changes;
use crate::translate::execute::substitutions::{
    ChosenVariable, Feasibility, Guards, Parameter, feasibility,
};
use crate::translate::instance::Context;
use crate::translate::values::formula::Formula;
use crate::translate::values::value::Value;
use crate::translate::{Fallible, Obstacle};

pub struct Candidate {
    pub name: SmolStr,
    /// Where it is specified.
    pub span: Span,
    /// That the selector names it.
    pub chosen: Formula,
    /// That its precondition and guards hold for this step's inputs.
    pub enabled: Formula,
    /// That nothing fails before its last guard.
    pub is_decided: Formula,
    /// That its precondition and guards hold for some inputs.
    pub possible: Feasibility,
    pub changes: Changes,
    pub to_last_guard: Stretch,
    pub to_end: Stretch,
    /// With the variables of its ANYs.
    pub inputs: Vec<Parameter>,
    pub outputs: Vec<Parameter>,
}

/// The inputs of a root operation and what restricts them.
struct Opening<'db> {
    inputs: Vec<Parameter>,
    /// The inputs, then the variables of the ANYs that open the body.
    unknowns: Vec<Unknown>,
    /// As many of those as have been given a shape.
    variables: Vec<ChosenVariable>,
    /// The conjuncts of the precondition that have a translation, then those of the opening guards.
    conjuncts: Vec<&'db ir::Formula>,
    /// The number of those guards.
    guards: usize,
}

impl Candidate {
    /// That it may be chosen: it is enabled, or something fails before its last guard, so that the
    /// fault shows.
    pub fn is_allowed(&self) -> Formula {
        self.is_decided.implies(&self.enabled)
    }
}

impl<'db> Translator<'db> {
    pub(super) fn candidate(&mut self, name: SmolStr, chosen: Formula) -> Fallible<Candidate> {
        let callee = self.resolver().resolve(0, &name)?;
        // A promoted operation assumes the precondition of the root's machine, and claims those
        // further in.
        let outer = self.resolver().outer_specifications(0, &name);
        let (&specification, further) = outer.split_first().unwrap_or((&callee.specification, &[]));
        let (context, span) = (specification.context, specification.operation.span);
        let stable = self.document.namespace(Some(self.namespaces.stable(0)), &name);
        self.calls.start_site(self.root().span, &name);

        let (mut opening, precondition) = self
            .in_clauses(context, View::LATEST, |this| this.declare_inputs(specification, stable))?;
        let origin = Origin::new(span, Note::Claim(ClaimKind::Precondition));
        let precondition = self.shorten("precondition", precondition, origin)?;
        // Under an abstract root, the guards that open the operation count with its precondition.
        if !self.runs_code(0) && std::ptr::eq(specification.operation, callee.running.operation) {
            opening.add_guards(specification.after_precondition());
        }
        let possible = self.possibility(context, &mut opening);

        let (start, mut results) = (self.claims.position(), Vec::new());
        self.guards = if self.runs_code(0) {
            Guards::of_code(start)
        } else {
            Guards::of_specification(start)
        };
        self.state.start_noting();
        let changes = self.branch(chosen.and(&precondition), |this| {
            results = this.run_root(callee, further, &opening.inputs, span)?;
            Ok(())
        })?;
        let guards = self.guards.finish();
        // A guard further in is not covered by the search for inputs that enable the operation.
        let possible =
            if guards.blocking.len() == opening.guards { possible } else { Feasibility::unknown() };
        let enabled = precondition.and(&Formula::any(guards.blocking).not()).settled();
        let enabled = self.shorten("enabled", enabled, Origin::new(span, Note::Guards))?;
        self.state.stop_noting(&enabled);
        let effects = [FailureEffect::ArbitraryValues, FailureEffect::Continues];
        let is_decided = self.claims.none_fails(&effects, guards.stretch.clone());
        let is_decided = self.shorten("decided", is_decided, Origin::default())?;

        let inputs = self.publish_inputs(stable, opening.inputs, guards.parameters);
        let mut outputs = Vec::new();
        for (output, value) in specification.operation.outputs.iter().zip(&results) {
            outputs.extend(self.publish_parameter(stable, &output.name, value));
        }
        Ok(Candidate {
            name,
            span,
            chosen,
            enabled,
            is_decided,
            possible,
            changes,
            to_last_guard: guards.stretch,
            to_end: start..self.claims.position(),
            inputs,
            outputs,
        })
    }

    /// Declares the inputs of a root operation, and returns them with its precondition.
    fn declare_inputs(
        &mut self,
        specification: OperationVersion<'db>,
        stable: NamespaceId,
    ) -> Fallible<(Opening<'db>, Formula)> {
        let (symbols, mut conjuncts) =
            (&specification.operation.inputs, specification.precondition());
        let unknowns = Unknown::of_each(symbols);
        let mut scope = self.scope(&conjuncts, &unknowns);
        let (mut inputs, mut variables) = (Vec::new(), Vec::new());
        for (unknown, symbol) in unknowns.iter().zip(symbols) {
            let (alone, span) = (std::slice::from_ref(unknown), symbol.declaration);
            let allowed = scope
                .next_source(alone, &narrowing(alone, &conjuncts))
                .and_then(|(_, source)| source.shape(&scope, unknown))
                .map_err(|error| error.at(span))?;
            let shape = self.truncated_input(&allowed, &unknown.name, span);
            let streams = self
                .root_input(stable, &unknown.name, &shape, Origin::new(span, Note::Input))
                .map_err(|error| error.at(span))?;
            scope = scope.with(&unknown.key, streams.value.clone());
            inputs.push(Parameter { name: unknown.name.clone(), streams });
            variables.push(ChosenVariable::input(unknown.clone(), shape, &allowed));
        }
        for part in specification.conditions_on_outputs().into_iter().flat_map(partial_parts) {
            self.omit(part.span, PredicateUse::DEFINEDNESS, Obstacle::PreconditionOnOutput);
        }
        let precondition = self.assumed_precondition(&scope, &mut conjuncts)?;
        Ok((Opening { inputs, unknowns, variables, conjuncts, guards: 0 }, precondition))
    }

    /// The condition on the inputs. Those for which the precondition is not well defined may be
    /// given too, so that the fault shows. It drops the conjuncts that have no translation.
    fn assumed_precondition(
        &mut self,
        scope: &Scope,
        conjuncts: &mut Vec<&ir::Formula>,
    ) -> Fallible<Formula> {
        let (mut earlier, mut holds, mut defined) = (Vec::new(), Vec::new(), Formula::truth(true));
        for conjunct in std::mem::take(conjuncts) {
            self.budget.refuel();
            let own = scope.test(conjunct);
            let Some(own) = self.keep_or_omit(own, conjunct.span, PredicateUse::Hypothesis) else {
                self.trace_map.has_omitted_hypothesis = true;
                continue;
            };
            let so_far = defined.and(&self.claim_defined(&earlier, scope, conjunct)?);
            defined = self.shorten("defined", so_far, Origin::default())?;
            holds.push(defined.implies(&own).settled());
            earlier.push(own.settled());
            conjuncts.push(conjunct);
        }
        Ok(Formula::all(holds))
    }

    /// When some inputs meet the precondition and the opening guards.
    fn possibility(&mut self, context: Context, opening: &mut Opening) -> Feasibility {
        let scope = self.in_clauses(context, View::LATEST, |this| {
            this.scope(&opening.conjuncts, &opening.unknowns)
        });
        let shaped = self.shape_any_variables(&scope, opening);
        let possible = feasibility(&scope, &opening.variables, &opening.conjuncts);
        if shaped.is_ok() { possible } else { Feasibility::unknown() }
    }

    /// Gives the variables of the opening ANYs shapes that their inputs will cover.
    fn shape_any_variables(&mut self, scope: &Scope, opening: &mut Opening) -> Fallible<()> {
        let mut scope = scope.clone();
        for (unknown, input) in opening.unknowns.iter().zip(&opening.inputs) {
            scope = scope.with(&unknown.key, input.streams.value.clone());
        }
        let mut pending = opening.unknowns[opening.inputs.len()..].to_vec();
        while !pending.is_empty() {
            let (index, source) =
                scope.next_source(&pending, &narrowing(&pending, &opening.conjuncts))?;
            let unknown = pending.remove(index);
            match source {
                ValueSource::Defined(value) => {
                    scope = scope.with(&unknown.key, value);
                    opening.variables.push(ChosenVariable::defined(unknown));
                }
                ValueSource::Ranging(allowed, _) => {
                    let shape = self.truncated(&allowed, &unknown.name);
                    scope = scope.with(&unknown.key, Value::unknown(&self.budget, &shape)?);
                    opening.variables.push(ChosenVariable::input(unknown, shape, &allowed));
                }
            }
        }
        Ok(())
    }

    /// Runs the operation and returns its outputs. One that the root promotes runs as a call.
    fn run_root(
        &mut self,
        callee: ResolvedOperation<'db>,
        outer: &[OperationVersion<'db>],
        inputs: &[Parameter],
        span: Span,
    ) -> Fallible<Vec<Value>> {
        let arguments: Vec<Value> = inputs.iter().map(|own| own.streams.value.clone()).collect();
        let running = callee.running;
        if running.context.instance != 0 {
            return self.invoke(callee, outer, &arguments, span);
        }
        let namespace = self.call_namespace(running);
        self.in_operation(running.context, namespace, |this| {
            for (input, argument) in running.operation.inputs.iter().zip(&arguments) {
                let slot = this.declare_local(input);
                this.write(slot, argument, Origin::new(input.declaration, Note::Input))?;
            }
            Ok(this.run_body(callee)?.into_iter().map(|output| output.value).collect())
        })
    }

    /// Gives the variables of the ANYs their stable paths. The inputs have theirs already, unless
    /// they are to be masked.
    fn publish_inputs(
        &mut self,
        stable: NamespaceId,
        inputs: Vec<Parameter>,
        of_anys: Vec<Parameter>,
    ) -> Vec<Parameter> {
        let (mut published, pending) = match self.options.mask {
            None => (inputs, Vec::new()),
            Some(_) => (Vec::new(), inputs),
        };
        for Parameter { name, streams } in pending.into_iter().chain(of_anys) {
            published.extend(self.publish_parameter(stable, &name, &streams.value));
        }
        published
    }

    fn publish_parameter(
        &mut self,
        stable: NamespaceId,
        name: &SmolStr,
        value: &Value,
    ) -> Option<Parameter> {
        self.budget.refuel();
        let streams = self.document.define_as(stable, name, value, Origin::default()).ok()?;
        Some(Parameter { name: name.clone(), streams })
    }
}

impl<'db> Opening<'db> {
    /// Adds the guards of the ANYs, and of the SELECTs with one branch, that open a body.
    fn add_guards(&mut self, body: &'db Substitution) {
        let (guard, rest) = match &body.kind {
            SubstitutionKind::Any { variables, predicate, body } => {
                self.unknowns.extend(Unknown::of_each(variables));
                (predicate, &**body)
            }
            SubstitutionKind::Select { branches, otherwise: None } if branches.len() == 1 => {
                (&branches[0].0, &branches[0].1)
            }
            _ => return,
        };
        self.conjuncts.extend(conjuncts(guard));
        self.guards += 1;
        self.add_guards(rest);
    }
}
