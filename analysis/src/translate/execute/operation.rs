//! The operations of the root: which may run at a step, with what inputs, and which one does.

use std::sync::Arc;

use prover::digest;
use smol_str::SmolStr;

use super::call::{Contract, Resolved, conditions_on_outputs, opening};
use super::choice::{Chosen, Solvable};
use super::claim::{ClaimKind, Failure, FailureImpact, Marks};
use super::omission::Purpose;
use super::state::{Branch, Changes};
use super::translator::{Frame, Translator, View};
use crate::Db;
use crate::Notation;
use crate::b::check;
use crate::b::ir::{self, ComponentKind, Substitution, SubstitutionKind};
use crate::translate::Assumption;
use crate::translate::Obstacle;
use crate::translate::emit::document::{Held, NamespaceId, Origin};

use crate::translate::Fallible;
use crate::translate::emit::trace_map::ObservedCall;
use crate::translate::evaluate::binding::{Source, Unknown, conjuncts};
use crate::translate::evaluate::partial::{narrowing, partial_parts};
use crate::translate::values::formula::{Domain, Formula};
use crate::translate::values::set::refuel;
use crate::translate::values::shape::Shape;
use crate::translate::values::value::Value;

/// One root operation, run as if it were chosen.
struct Candidate {
    name: SmolStr,
    /// Where it is specified.
    span: ir::Span,
    chosen: Formula,
    /// That its precondition and guards hold for this step's inputs.
    enabled: Formula,
    /// That nothing fails before its last guard. Otherwise it may be chosen, so that the fault
    /// shows.
    is_decided: Formula,
    /// That they hold for some inputs.
    possible: Solvable,
    changes: Changes,
    /// From its start to its last guard, and to its end.
    marks: [Marks; 2],
    inputs: Vec<(SmolStr, Held)>,
    outputs: Vec<(SmolStr, Held)>,
}

impl<'db> Translator<'db> {
    /// Runs the operation that an input chooses. A step changes nothing only where no operation is
    /// known to be enabled.
    pub fn cycle(&mut self) -> Fallible<Vec<ObservedCall>> {
        let (names, root, stable) =
            (self.root_operations()?, self.instances.all[0].running(), self.data.homes[0].stable);
        let selector = (names.len() > 1).then(|| self.selector(&names)).transpose()?;
        let mut candidates = Vec::new();
        for (index, name) in names.into_iter().enumerate() {
            let chosen = selector.as_ref().map_or(Formula::truth(true), |selector| {
                selector.equals(&selector.domain.literal(index as i128))
            });
            candidates.push(self.candidate(name, chosen)?);
        }
        let (here, origin) = (self.here(), Origin::new(root.span, "some operation is enabled in "));
        let possible =
            Formula::any(candidates.iter().map(|candidate| candidate.possible.condition.clone()))
                .settled();
        let possible = self.document.shorten(here, "possible", possible, origin)?;
        let is_allowed = |candidate: &Candidate| candidate.is_decided.implies(&candidate.enabled);
        let runs = Formula::all(
            candidates.iter().map(|candidate| candidate.chosen.implies(&is_allowed(candidate))),
        );
        self.document.constrain(here, possible.implies(&runs), origin)?;
        let is_exact = candidates.iter().all(|candidate| candidate.possible.is_exact);
        self.trace_map.may_idle = !is_exact;
        if !candidates.is_empty() && (is_exact || self.settings.deadlock_freedom) {
            self.claim_relied_on(
                ClaimKind::Deadlock,
                root.span,
                possible.clone(),
                if is_exact { FailureImpact::None } else { FailureImpact::Approximate },
            )?;
        }
        let (mut branches, mut observed, flags) =
            (Vec::new(), Vec::new(), self.document.namespace(Some(stable), "called"));
        for candidate in candidates {
            let allowed = is_allowed(&candidate);
            let Candidate {
                name,
                span,
                chosen,
                enabled,
                is_decided,
                changes,
                marks,
                inputs,
                outputs,
                ..
            } = candidate;
            let taken = Value::from(if possible.always() { chosen } else { chosen.and(&allowed) });
            let flag = self.document.reserve(flags, &name);
            let flag =
                self.document.define(flags, &flag, &taken, &taken.shape(), Origin::default())?;
            let called = flag.value.scalar()?.settled();
            for (_, input) in &inputs {
                let is_free = input.holders.iter().all(|holder| self.is_input(holder.stream));
                self.veil(input, if is_free { &[] } else { &marks[..1] }, &called);
            }
            outputs.iter().for_each(|(_, output)| self.veil(output, &marks[1..], &called));
            let observe = |values: &[(SmolStr, Held)]| {
                values
                    .iter()
                    .map(|(name, held)| self.document.observe(name.to_string(), None, held))
                    .collect()
            };
            observed.push(ObservedCall {
                machine: self.instances.all[0].name(),
                name: name.to_string(),
                called: self.document.observe(String::new(), Some(span), &flag),
                inputs: observe(&inputs),
                outputs: observe(&outputs),
                changed: Vec::new(),
                site: Vec::new(),
                is_query: false,
            });
            self.trace_map.has_doubtful_guard |= !is_decided.always();
            let taken = if is_decided.always() { called } else { called.and(&enabled) };
            branches.push(Branch { condition: taken.clone(), taken, changes });
        }
        self.merge(&branches, root.span)?;
        Ok(observed)
    }

    fn root_operations(&mut self) -> Fallible<Vec<SmolStr>> {
        let own = &self.instances.all[0];
        let mut names = offered(self.db, own);
        if let Some(stray) =
            self.options.operations.iter().find(|wanted| !names.iter().any(|name| name == *wanted))
        {
            return Err(Obstacle::NoSuchOperation(stray.clone()).at(own.running().span));
        }
        if !self.options.operations.is_empty() {
            self.assumptions.insert(Assumption::OnlyOperations(self.options.operations.clone()));
        }
        names.retain(|name| {
            self.options.operations.is_empty()
                || self.options.operations.iter().any(|wanted| name == wanted)
        });
        Ok(names)
    }

    fn selector(&mut self, names: &[SmolStr]) -> Fallible<Formula> {
        let namespace = self.document.namespace(Some(self.data.homes[0].stable), "operation");
        let name = self.document.reserve(namespace, "chosen");
        let enumeration = self.document.enumeration(
            namespace,
            Arc::new(prover::Enumeration { name: "Operation".into(), elements: names.to_vec() }),
        );
        let origin = Origin::new(self.instances.all[0].running().span, "the operation to run in ");
        let selector = self.document.declare(
            namespace,
            &name,
            &Shape::Scalar(Domain::enumerated(enumeration)),
            true,
            origin,
        )?;
        self.trace_map.selector = Some(self.document.path(selector.holders[0].stream));
        selector.value.scalar()
    }

    fn candidate(&mut self, name: SmolStr, chosen: Formula) -> Fallible<Candidate> {
        let resolved = self.resolve(0, &name)?;
        // A promoted operation assumes the precondition of the root's machine, and claims those
        // further in.
        let outer = self.outer_contracts(0, &name);
        let (&(context, specification), further) =
            outer.split_first().unwrap_or((&resolved.specification, &[]));
        let stable = self.document.namespace(Some(self.data.homes[0].stable), &name);
        let is_code = self.instances.all[0].running().kind == ComponentKind::Implementation;
        self.calls.site =
            vec![(self.instances.all[0].running().span, digest(&name.to_string()) as u32)];
        self.blocked = (!is_code).then(Vec::new);

        let (mut parts, mut rest) = opening(specification);
        let mut unknowns: Vec<Unknown> =
            specification.inputs.iter().map(|input| Unknown::of(input)).collect();
        let (inputs, mut picked, condition) = self
            .within(Frame::outside(context, View::At(usize::MAX)), |this| {
                this.root_inputs(specification, stable, &unknowns, &mut parts)
            })?;
        let condition = self.document.shorten(
            self.here(),
            "precondition",
            condition,
            Origin::new(specification.span, "the precondition of "),
        )?;
        // Under an abstract root, the guards that open the operation count with its precondition.
        let mut guards = 0;
        while let (false, true, Some((variables, guard, body))) =
            (is_code, std::ptr::eq(specification, resolved.operation), guarded(rest))
        {
            unknowns.extend(variables.iter().map(|variable| Unknown::of(variable)));
            parts.extend(conjuncts(guard));
            (rest, guards) = (body, guards + 1);
        }
        let scope = self.within(Frame::outside(context, View::At(usize::MAX)), |this| {
            this.scope(&parts, &unknowns)
        });
        let planned = self.plan(&scope, &mut picked, &inputs, &unknowns, &parts);
        let mut possible = self.solvable(&scope, &picked, &parts);

        let (mut outputs, start) = (Vec::new(), self.claims.mark());
        self.guarded = start..start;
        let changes = self.branch(chosen.and(&condition), |this| {
            outputs = this.run_root(resolved, further, &inputs, specification.span)?;
            Ok(())
        })?;
        let blocked = self.blocked.take().unwrap_or_default();
        if planned.is_err() || blocked.len() != guards {
            possible = Solvable { condition: Formula::truth(false), is_exact: false };
        }
        let enabled = condition.and(&Formula::any(blocked).not()).settled();
        let enabled = self.document.shorten(
            self.here(),
            "enabled",
            enabled,
            Origin::new(specification.span, "the guards of "),
        )?;
        let is_decided =
            self.claims.avoid(&[Failure::Invents, Failure::Continues], self.guarded.clone());
        let is_decided =
            self.document.shorten(self.here(), "decided", is_decided, Origin::default())?;
        let (mut inputs, mut unnamed) = (inputs, std::mem::take(&mut self.calls.parameters));
        if self.options.mask.is_some() {
            unnamed.splice(..0, inputs.drain(..));
        }
        for (name, held) in unnamed {
            inputs.extend(self.name_held(stable, &name, &held.value).map(|held| (name, held)));
        }
        let marks = [self.guarded.clone(), start..self.claims.mark()];
        let named = specification.outputs.iter().zip(outputs);
        let outputs = named
            .filter_map(|(output, value)| {
                Some((output.name.clone(), self.name_held(stable, &output.name, &value)?))
            })
            .collect();
        Ok(Candidate {
            name,
            span: specification.span,
            chosen,
            enabled,
            is_decided,
            possible,
            changes,
            marks,
            inputs,
            outputs,
        })
    }

    /// Declares the inputs of a root operation, and drops from `parts` the conjuncts that have no
    /// translation.
    #[expect(clippy::type_complexity, reason = "the one caller takes the three apart")]
    fn root_inputs(
        &mut self,
        operation: &ir::Operation,
        stable: NamespaceId,
        unknowns: &[Unknown],
        parts: &mut Vec<&ir::Formula>,
    ) -> Fallible<(Vec<(SmolStr, Held)>, Vec<Chosen>, Formula)> {
        let (mut scope, mut inputs, mut picked) =
            (self.scope(parts, unknowns), Vec::new(), Vec::new());
        for (unknown, input) in unknowns.iter().zip(&operation.inputs) {
            let alone = std::slice::from_ref(unknown);
            let source = scope.next_source(alone, &narrowing(alone, parts));
            let allowed = source
                .and_then(|(_, source)| source.shape(&scope, unknown))
                .map_err(|refusal| refusal.at(input.declaration))?;
            let (shape, (home, name)) = (
                self.bounded_input(&allowed, &unknown.name, input.declaration),
                self.behind_veil(stable, &unknown.name),
            );
            let held = self.document.declare(
                home,
                &name,
                &shape,
                true,
                Origin::new(input.declaration, "the input "),
            );
            let held = held.map_err(|refusal| refusal.at(input.declaration))?;
            scope = scope.with(&unknown.key, held.value.clone());
            inputs.push((unknown.name.clone(), held));
            picked.push(Chosen {
                unknown: unknown.clone(),
                is_cut: shape != allowed,
                input: Some(shape),
            });
        }
        for part in conditions_on_outputs(operation).into_iter().flat_map(partial_parts) {
            self.leave_out(part.span, Purpose::DEFINEDNESS, &Obstacle::PreconditionOnOutput);
        }
        // Inputs for which the precondition is not well defined may be given too, so that the fault
        // shows.
        let (mut earlier, mut holds, mut defined) = (Vec::new(), Vec::new(), Formula::truth(true));
        for conjunct in std::mem::take(parts) {
            refuel();
            let Some(own) =
                self.affordable(scope.test(conjunct), conjunct.span, Purpose::Hypothesis)
            else {
                self.trace_map.has_omitted_hypothesis = true;
                continue;
            };
            let so_far = defined.and(&self.claim_defined(&earlier, &scope, conjunct)?);
            defined = self.document.shorten(self.here(), "defined", so_far, Origin::default())?;
            holds.push(defined.implies(&own).settled());
            earlier.push(own.settled());
            parts.push(conjunct);
        }
        Ok((inputs, picked, Formula::all(holds)))
    }

    /// Adds to `picked` the variables of the opening ANYs, with shapes that their inputs will
    /// cover.
    fn plan(
        &mut self,
        scope: &crate::translate::evaluate::scope::Scope,
        picked: &mut Vec<Chosen>,
        inputs: &[(SmolStr, Held)],
        unknowns: &[Unknown],
        parts: &[&ir::Formula],
    ) -> Fallible<()> {
        let mut scope =
            unknowns.iter().zip(inputs).fold(scope.clone(), |scope, (unknown, (_, held))| {
                scope.with(&unknown.key, held.value.clone())
            });
        let mut pending = unknowns[inputs.len()..].to_vec();
        while !pending.is_empty() {
            let (index, source) = scope.next_source(&pending, &narrowing(&pending, parts))?;
            let unknown = pending.remove(index);
            let (value, input, is_cut) = match source {
                Source::Defined(value) => (value, None, false),
                Source::Ranging(allowed, _) => {
                    let shape = self.bounded(&allowed, &unknown.name);
                    (Value::unknown(&shape)?, Some(shape.clone()), shape != allowed)
                }
            };
            scope = scope.with(&unknown.key, value);
            picked.push(Chosen { unknown, input, is_cut });
        }
        Ok(())
    }

    fn run_root(
        &mut self,
        resolved: Resolved<'db>,
        outer: &[Contract<'db>],
        inputs: &[(SmolStr, Held)],
        span: ir::Span,
    ) -> Fallible<Vec<Value>> {
        let arguments: Vec<Value> = inputs.iter().map(|(_, held)| held.value.clone()).collect();
        if resolved.context.instance != 0 {
            return self.invoke(resolved, outer, &arguments, span);
        }
        let namespace = self.call_namespace(resolved);
        self.within(self.operation_frame(resolved.context, namespace), |this| {
            for (input, argument) in resolved.operation.inputs.iter().zip(&arguments) {
                let slot = this.local(input);
                this.write(slot, argument, Origin::new(input.declaration, "the input "))?;
            }
            Ok(this.run_operation(resolved)?.into_iter().map(|output| output.value).collect())
        })
    }

    fn name_held(&mut self, namespace: NamespaceId, name: &str, value: &Value) -> Option<Held> {
        let name = self.document.reserve(namespace, name);
        refuel();
        self.document.define(namespace, &name, value, &value.shape(), Origin::default()).ok()
    }
}

/// The variables, the guard and the body of an ANY or of a SELECT with one branch.
fn guarded(
    substitution: &Substitution,
) -> Option<(&[Arc<ir::Symbol>], &ir::Formula, &Substitution)> {
    match &substitution.kind {
        SubstitutionKind::Any { variables, predicate, body } => Some((variables, predicate, body)),
        SubstitutionKind::Select { branches, otherwise: None } if branches.len() == 1 => {
            Some((&[], &branches[0].0, &branches[0].1))
        }
        _ => None,
    }
}

/// The operations of a root. The refinement of a system also has the abstract events that it does
/// not mention, except in a `.eventb` file, where they are gone.
pub fn offered(db: &Db, own: &crate::translate::instance::Instance) -> Vec<SmolStr> {
    let mut names: Vec<SmolStr> = Vec::new();
    let levels = match own.running() {
        running if Notation::of(db, running.file).rules().drops_unrefined_events => {
            &own.chain[own.level..=own.level]
        }
        running if running.method.rules().refinement_adds_operations => &own.chain[..],
        _ => &own.chain[..1],
    };
    for level in levels {
        let events = level
            .operations
            .iter()
            .filter_map(|name| check::operation(db, level.file, name.clone()));
        let refined: Vec<&SmolStr> = events.flat_map(|event| &event.refines).collect();
        let offered = level.operations.iter().chain(level.promoted.iter().map(|(name, _)| name));
        let offered: Vec<SmolStr> =
            offered.filter(|name| !level.local_operations.contains(name)).cloned().collect();
        names.retain(|name| !refined.contains(&name) && !offered.contains(name));
        names.extend(offered);
    }
    names
}
