//! Calls. Each is inlined in a namespace of its own, under that of the callee's instance.

use indexmap::{IndexMap, IndexSet};
use prover::Op;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smol_str::SmolStr;

use super::claim::{ClaimKind, Marks};
use super::omission::Purpose;
use super::state::SlotId;
use super::translator::{Frame, Translator};
use crate::b::check;
use crate::b::ir::{
    self, Callee, ComponentKind, FormulaKind, Operation, Span, Substitution, SubstitutionKind,
    SymbolKind, Target,
};
use crate::translate::Obstacle;
use crate::translate::emit::document::{Held, NamespaceId, Origin, Role};
use crate::translate::emit::observed::Observed;
use crate::translate::emit::trace_map::{ObservedCall, Site};
use crate::translate::evaluate::binding::conjuncts;
use crate::translate::evaluate::scope::free_names;
use crate::translate::instance::Context;
use crate::translate::values::formula::Formula;
use crate::translate::values::set::refuel;
use crate::translate::values::value::{LISTED, Value};
use crate::translate::{Fallible, Untranslatable};

#[derive(Default)]
pub struct Calls {
    /// For each operation of each instance, its calls in order.
    made: IndexMap<(usize, SmolStr), Made, FxBuildHasher>,
    /// The operations that are also called in a loop that its invariant stands for, where no
    /// stream tells of it.
    untold: FxHashSet<(usize, SmolStr)>,
    /// Whether such a loop is in progress.
    pub is_summarising: bool,
    /// The variables of the ANYs of the root operation in progress.
    pub parameters: Vec<(SmolStr, Held)>,
    pub site: Site,
    active: Vec<(usize, SmolStr)>,
}

struct Made {
    span: Span,
    /// How many of the values of a call are inputs.
    inputs: usize,
    calls: Vec<Call>,
}

/// When a call is made, and its inputs and outputs by name.
struct Call {
    path: Formula,
    values: Vec<(SmolStr, Value)>,
    /// From the start of the root's operation to the start of the call, and to its end.
    marks: [Marks; 2],
}

/// The operation that a call runs.
#[derive(Clone, Copy)]
pub struct Resolved<'db> {
    pub context: Context,
    pub operation: &'db Operation,
    /// The version that holds the precondition.
    pub specification: Contract<'db>,
}

/// A version of an operation whose precondition a caller must meet.
pub type Contract<'db> = (Context, &'db Operation);

/// What one component has for an operation.
enum Version<'db> {
    Defined(Contract<'db>),
    /// From an instance, where it has this name.
    Promoted(usize, &'db SmolStr),
}

fn is_same(one: Contract, other: Contract) -> bool {
    one.0 == other.0 && std::ptr::eq(one.1, other.1)
}

/// The precondition that opens an operation, and the rest.
pub fn opening(operation: &Operation) -> (Vec<&ir::Formula>, &Substitution) {
    let SubstitutionKind::Precondition { condition, body } = &operation.body.kind else {
        return (Vec::new(), &operation.body);
    };
    // Some styles type the outputs there.
    (conjuncts(condition).into_iter().filter(|conjunct| !reads_output(conjunct)).collect(), body)
}

fn reads_output(formula: &ir::Formula) -> bool {
    let mut found = false;
    free_names(formula, &mut |reference, _, _| {
        found |= reference.symbol.kind == SymbolKind::Output
    });
    found
}

/// The conjuncts of an opening precondition that say more of an output than its type.
pub fn conditions_on_outputs(operation: &Operation) -> Vec<&ir::Formula> {
    let SubstitutionKind::Precondition { condition, .. } = &operation.body.kind else {
        return Vec::new();
    };
    let is_typing = |conjunct: &ir::Formula| match &conjunct.kind {
        FormulaKind::Apply(Op::Member | Op::Subset, sides) => {
            matches!(sides[0].kind, FormulaKind::Name(_)) && is_type(&sides[1])
        }
        _ => false,
    };
    conjuncts(condition)
        .into_iter()
        .filter(|conjunct| reads_output(conjunct) && !is_typing(conjunct))
        .collect()
}

/// Whether a set is written as a whole type.
fn is_type(set: &ir::Formula) -> bool {
    match &set.kind {
        FormulaKind::Name(name) => {
            matches!(name.symbol.kind, SymbolKind::EnumeratedSet | SymbolKind::DeferredSet)
        }
        FormulaKind::Apply(
            Op::Universe
            | Op::Product
            | Op::Records
            | Op::Subsets { finite: false, non_empty: false },
            parts,
        ) => parts.iter().all(is_type),
        _ => false,
    }
}

impl<'db> Translator<'db> {
    pub fn call(
        &mut self,
        callee: &Callee,
        arguments: &[ir::Formula],
        results: &[Target],
        span: Span,
    ) -> Fallible<()> {
        let resolved = self.resolve_call(self.frame.context, callee)?;
        let arguments = arguments
            .iter()
            .map(|argument| self.evaluate(argument))
            .collect::<Fallible<Vec<_>>>()?;
        let places =
            results.iter().map(|target| self.place(target)).collect::<Fallible<Vec<_>>>()?;
        self.growth.push((
            span,
            crate::translate::obstacle::Expansion::Call(callee.name.clone()),
            self.document.size,
        ));
        self.calls.site.push((span, 0));
        let linked = callee.link.map(|link| self.instances.linked(self.frame.context, link));
        let outer =
            linked.map_or_else(Vec::new, |linked| self.outer_contracts(linked, &callee.name));
        let outputs = self.invoke(resolved, &outer, &arguments, span);
        self.calls.site.pop();
        self.growth.pop();
        places
            .iter()
            .zip(outputs?)
            .try_for_each(|(place, output)| self.assign(place, &output, span))
    }

    /// Runs an operation in a new namespace, and returns its outputs. It also claims the `outer`
    /// preconditions.
    pub fn invoke(
        &mut self,
        resolved: Resolved<'db>,
        outer: &[Contract<'db>],
        arguments: &[Value],
        span: Span,
    ) -> Fallible<Vec<Value>> {
        let Resolved { context, operation, .. } = resolved;
        let key = (context.instance, operation.name.clone());
        if self.calls.active.contains(&key) {
            return Err(Obstacle::RecursiveCall(operation.name.clone()).into());
        }
        let (caller, namespace) = (self.frame.context, self.call_namespace(resolved));
        let mut frame = self.operation_frame(context, namespace);
        if caller == context {
            frame.entry = self.frame.entry;
        }
        let (path, start) =
            (self.path()?, (self.state.moment(), self.document.streams.len(), self.claims.mark()));
        self.calls.active.push(key);
        let outputs = self.within(frame, |this| {
            for (input, argument) in operation.inputs.iter().zip(arguments) {
                let slot = this.local(input);
                this.write(slot, argument, Origin::new(span, "an argument of "))?;
            }
            if this.recorder.is_some() {
                return this.refer(resolved, span);
            }
            let outer =
                outer.iter().filter(|contract| !is_same(**contract, resolved.specification));
            for &contract in outer.chain([&resolved.specification]) {
                if let Some(holds) = this.precondition(contract, operation)? {
                    let frame = Frame {
                        namespace: Some(namespace),
                        ..Frame::outside(caller, this.frame.view)
                    };
                    this.within(frame, |this| this.claim(ClaimKind::Precondition, span, holds))?;
                }
                let on_outputs = conditions_on_outputs(contract.1);
                for conjunct in &on_outputs {
                    this.within(Frame::outside(contract.0, this.frame.view), |this| {
                        let purpose = Purpose::Claim(ClaimKind::Precondition);
                        this.leave_out(conjunct.span, purpose, &Obstacle::PreconditionOnOutput)
                    });
                }
                if opening(contract.1)
                    .0
                    .iter()
                    .chain(&on_outputs)
                    .any(|conjunct| this.omissions.has(conjunct.span))
                {
                    this.claims.partial_calls.insert(span);
                }
            }
            let outputs = this.run_operation(resolved)?;
            this.note_call(resolved, path, &outputs, start)?;
            Ok(outputs)
        });
        self.calls.active.pop();
        Ok(outputs?.into_iter().map(|output| output.value).collect())
    }

    pub fn call_namespace(&mut self, resolved: Resolved) -> NamespaceId {
        let (instance, name) = (resolved.context.instance, &resolved.operation.name);
        let is_code =
            self.instances.component(resolved.context).kind == ComponentKind::Implementation;
        let comment =
            format!("A call of `{name}`{}.", if is_code { "" } else { ", from its specification" });
        self.document.numbered_namespace(Some(self.data.homes[instance].inner), name, comment)
    }

    /// Runs the body in the current frame, whose inputs are set, and names the outputs.
    pub fn run_operation(&mut self, resolved: Resolved) -> Fallible<Vec<Held>> {
        let operation = resolved.operation;
        let slots: Vec<SlotId> =
            operation.outputs.iter().map(|output| self.local(output)).collect();
        let is_specification = std::ptr::eq(operation, resolved.specification.1);
        self.run(if is_specification { opening(operation).1 } else { &operation.body })?;
        let mut outputs = Vec::new();
        for (output, slot) in operation.outputs.iter().zip(slots) {
            let value = self.read(slot, None).map_err(|refusal| refusal.at(output.declaration))?;
            let (name, shape) = (self.document.reserve(self.here(), &output.name), value.shape());
            refuel();
            let held = self.document.define(
                self.here(),
                &name,
                &value,
                &shape,
                Origin::new(output.declaration, "the output "),
            );
            outputs.push(held.unwrap_or(Held {
                value,
                shape: crate::translate::values::shape::Shape::Nothing,
                holders: Vec::new(),
            }));
        }
        Ok(outputs)
    }

    /// The precondition of `specification` on the inputs of `operation`, which the current frame
    /// holds.
    pub fn precondition(
        &mut self,
        (context, specification): (Context, &Operation),
        operation: &Operation,
    ) -> Fallible<Option<Formula>> {
        let mut frame = self.operation_frame(context, self.here());
        for (theirs, own) in specification.inputs.iter().zip(&operation.inputs) {
            frame.locals.extend(
                self.frame.locals.get(&own.declaration).map(|slot| (theirs.declaration, *slot)),
            );
        }
        frame.copies = std::mem::take(&mut self.frame.copies);
        let (parts, copies) = self.within(frame, |this| {
            let mut parts = Vec::new();
            for conjunct in opening(specification).0 {
                let scope = this.scope(&[conjunct], &[]);
                let purpose = Purpose::Claim(ClaimKind::Precondition);
                if let Some(holds) = this.affordable(scope.test(conjunct), conjunct.span, purpose) {
                    this.claim_defined(&parts, &scope, conjunct)?;
                    parts.push(holds);
                }
            }
            Ok::<_, Untranslatable>((parts, std::mem::take(&mut this.frame.copies)))
        })?;
        self.frame.copies = copies;
        Ok((!parts.is_empty()).then(|| Formula::all(parts)))
    }

    pub fn resolve_call(&self, context: Context, callee: &Callee) -> Fallible<Resolved<'db>> {
        let Some(link) = callee.link else {
            let file = self.instances.component(context).file;
            let specification = check::local_specification(self.db, file, callee.name.clone());
            let operation = check::operation(self.db, file, callee.name.clone());
            return self.resolved(
                &callee.name,
                operation.map(|operation| (context, operation)),
                specification.map(|found| (context, found)),
            );
        };
        self.resolve(self.instances.linked(context, link), &callee.name)
    }

    /// An operation of an instance: its version nearest to the level that runs, behind any
    /// promotions.
    pub fn resolve(&self, instance: usize, name: &SmolStr) -> Fallible<Resolved<'db>> {
        match self.nearest_version(instance, name) {
            Some(Version::Promoted(linked, name)) => self.resolve(linked, name),
            Some(Version::Defined(found))
                if self.instances.component(found.0).method.rules().has_events =>
            {
                self.resolved(name, Some(found), Some(found))
            }
            Some(Version::Defined(found)) => {
                self.resolved(name, Some(found), self.contract(instance, name))
            }
            None => self.resolved(name, None, None),
        }
    }

    /// The specifications on the way to a promoted operation, from the outside in, without that of
    /// the operation itself.
    pub fn outer_contracts(&self, instance: usize, name: &SmolStr) -> Vec<Contract<'db>> {
        let Some(Version::Promoted(linked, inner)) = self.nearest_version(instance, name) else {
            return Vec::new();
        };
        let mut contracts = Vec::from_iter(self.contract(instance, name));
        contracts.extend(self.outer_contracts(linked, inner));
        contracts.dedup_by(|one, other| is_same(*one, *other));
        contracts
    }

    /// The operation as the machine of an instance offers it, perhaps from a machine that it
    /// includes.
    fn contract(&self, instance: usize, name: &SmolStr) -> Option<Contract<'db>> {
        match self.instances.levels(instance).find_map(|context| self.version_at(context, name))? {
            Version::Promoted(linked, name) => self.contract(linked, name),
            Version::Defined(found) => Some(found),
        }
    }

    fn nearest_version(&self, instance: usize, name: &SmolStr) -> Option<Version<'db>> {
        self.instances.levels(instance).rev().find_map(|context| self.version_at(context, name))
    }

    fn version_at(&self, context: Context, name: &SmolStr) -> Option<Version<'db>> {
        let component = self.instances.component(context);
        match component.promoted.iter().find(|(promoted, _)| promoted == name) {
            Some((_, callee)) => {
                Some(Version::Promoted(self.instances.linked(context, callee.link?), &callee.name))
            }
            None => Some(Version::Defined((
                context,
                check::operation(self.db, component.file, name.clone())?,
            ))),
        }
    }

    /// The slots that a substitution may write, in the current frame or through calls.
    pub fn writes(
        &mut self,
        substitution: &Substitution,
    ) -> Fallible<IndexSet<SlotId, FxBuildHasher>> {
        let mut slots = IndexSet::default();
        for (context, substitution, is_own) in self.reach(substitution)? {
            for Target { variable, .. } in parts(substitution).0 {
                slots.extend(match variable.symbol.kind {
                    SymbolKind::Variable { .. } => {
                        self.slot(self.instances.datum(context.instance, variable))?
                    }
                    _ => self
                        .frame
                        .locals
                        .get(&variable.symbol.declaration)
                        .copied()
                        .filter(|_| is_own),
                });
            }
        }
        Ok(slots)
    }

    /// The substitutions that one may run, each with its context and whether it is in the current
    /// frame.
    pub fn reach<'a>(
        &self,
        substitution: &'a Substitution,
    ) -> Fallible<Vec<(Context, &'a Substitution, bool)>>
    where
        'db: 'a,
    {
        let (mut reached, mut seen) = (Vec::new(), FxHashSet::default());
        let mut pending = vec![(self.frame.context, substitution, true)];
        while let Some((context, substitution, is_own)) = pending.pop() {
            reached.push((context, substitution, is_own));
            pending.extend(
                parts(substitution).1.into_iter().rev().map(|inner| (context, inner, is_own)),
            );
            if let SubstitutionKind::Call { callee, .. } = &substitution.kind {
                let resolved = self.resolve_call(context, callee)?;
                if seen.insert((resolved.context, resolved.operation.span)) {
                    pending.push((resolved.context, &resolved.operation.body, false));
                }
            }
        }
        Ok(reached)
    }

    /// Keeps the variables of an ANY of a root operation, which a trace shows as its parameters.
    pub fn note_parameters(&mut self, slots: &[SlotId]) -> Fallible<()> {
        for slot in
            slots.iter().filter(|_| self.calls.active.is_empty()).copied().collect::<Vec<_>>()
        {
            let held = self.current_or_any(slot, None)?.held;
            self.calls
                .parameters
                .extend(held.map(|held| (self.state.slots[slot.0].name.clone(), held)));
        }
        Ok(())
    }

    /// Names, for requirements, whether each operation was called in the cycle and the values of
    /// its last call.
    pub fn publish_calls(&mut self) -> Fallible<()> {
        for ((instance, name), Made { span, inputs, calls }) in std::mem::take(&mut self.calls.made)
        {
            if self.calls.untold.contains(&(instance, name.clone())) {
                continue;
            }
            let (stable, inner) =
                (self.data.homes[instance].stable, self.data.homes[instance].inner);
            let mut called = Formula::truth(false);
            for group in calls.chunks(32) {
                called = self.document.shorten(inner, "called", called, Origin::default())?;
                called = called.or(&Formula::any(group.iter().map(|call| call.path.clone())));
            }
            let is_unseen = self.veils.unseen.contains(&(instance, name.clone()));
            let [at_start, at_end] = [0, 1].map(|moment| match is_unseen {
                true => self.cycle_so_far(),
                false => longest(calls.iter().map(|call| &call.marks[moment])),
            });
            let flags = self.document.namespace(Some(stable), "called");
            if let Some(flag) = self.publish(flags, &name, &called.clone().into(), span) {
                self.veil(&flag, &at_start, &Formula::truth(true));
            }
            let namespace = self.document.namespace(Some(stable), &name);
            for (index, (parameter, _)) in calls[0].values.iter().enumerate() {
                if let Ok(Some(last)) = self.last_value(inner, parameter, &calls, index)
                    && let Some(path) = self.publish(namespace, parameter, &last, span)
                {
                    self.veil(&path, if index < inputs { &at_start } else { &at_end }, &called);
                }
            }
        }
        Ok(())
    }

    /// The stretches of the cycle that lead to the last change of an instance.
    pub fn until_last_call(&self, instance: usize) -> Vec<Marks> {
        if instance == 0 || self.veils.unseen.iter().any(|(callee, _)| *callee == instance) {
            return self.cycle_so_far();
        }
        let own = self.calls.made.iter().filter(|((callee, _), _)| *callee == instance);
        longest(own.flat_map(|(_, made)| &made.calls).map(|call| &call.marks[1]))
    }

    /// The variables of instances that were written since a moment, as they are now.
    pub fn observe_changes(&self, since: usize) -> Vec<Observed> {
        let observe = |slot: SlotId| {
            let own = &self.state.slots[slot.0];
            let name = format!(
                "{}.{}",
                self.instances.all[own.storage.as_ref()?.instance].name(),
                own.name
            );
            Some(self.document.observe(
                name,
                Some(own.declaration),
                self.state.current(slot)?.held.as_ref()?,
            ))
        };
        self.state.written_since(since).into_iter().filter_map(observe).collect()
    }

    /// Forgets the calls so far, which were those of the initialisation.
    pub fn forget_calls(&mut self) {
        self.calls.made.clear();
        self.calls.untold.clear();
    }

    fn last_value(
        &mut self,
        namespace: NamespaceId,
        name: &str,
        calls: &[Call],
        index: usize,
    ) -> Fallible<Option<Value>> {
        let mut last = calls[0].values[index].1.clone();
        for (number, call) in calls.iter().enumerate().skip(1) {
            refuel();
            last = Value::choose(&call.path, &call.values[index].1, &last)?;
            if last.shape().cells() > LISTED {
                return Ok(None);
            }
            if number % 32 == 0 {
                let name = self.document.version(namespace, name, 1);
                last = self
                    .document
                    .define(namespace, &name, &last, &last.shape(), Origin::default())?
                    .value;
            }
        }
        Ok(Some(last))
    }

    fn note_call(
        &mut self,
        resolved: Resolved,
        path: Formula,
        outputs: &[Held],
        (start, streams, mark): (usize, usize, usize),
    ) -> Fallible<()> {
        let Resolved { context, operation, .. } = resolved;
        let has_chosen = self.document.streams[streams..]
            .iter()
            .any(|stream| matches!(stream.role, Role::Input));
        let mut values = Vec::new();
        for input in &operation.inputs {
            values.push((
                input.name.clone(),
                self.read(self.frame.locals[&input.declaration], None)?,
            ));
        }
        values.extend(
            operation
                .outputs
                .iter()
                .zip(outputs)
                .map(|(output, held)| (output.name.clone(), held.value.clone())),
        );
        let own = &self.instances.all[context.instance];
        if self.calls.is_summarising {
            self.calls.untold.insert((context.instance, operation.name.clone()));
            self.trace_map.has_unobserved_calls |=
                own.running().kind != ComponentKind::Implementation;
        }
        if own.running().kind != ComponentKind::Implementation
            && self.blocked.is_none()
            && !self.is_within_specification()
        {
            let (name, when) =
                (self.document.version(self.here(), "called", 0), Value::from(path.clone()));
            let called = self.document.define(
                self.here(),
                &name,
                &when,
                &when.shape(),
                Origin::default(),
            )?;
            let observe =
                |name: &str, span, held: &Held| self.document.observe(name.to_owned(), span, held);
            self.trace_map.abstracted.push(ObservedCall {
                machine: own.name(),
                name: operation.name.to_string(),
                called: observe("", None, &called),
                inputs: operation
                    .inputs
                    .iter()
                    .filter_map(|input| {
                        Some(observe(
                            &input.name,
                            None,
                            self.state
                                .current(self.frame.locals[&input.declaration])?
                                .held
                                .as_ref()?,
                        ))
                    })
                    .collect(),
                is_query: !has_chosen
                    && !outputs.is_empty()
                    && self.state.written_since(start).is_empty(),
                outputs: operation
                    .outputs
                    .iter()
                    .zip(outputs)
                    .map(|(output, held)| observe(&output.name, None, held))
                    .collect(),
                changed: self.observe_changes(start),
                site: self.calls.site.clone(),
            });
        }
        let key = (context.instance, operation.name.clone());
        let marks = [mark, self.claims.mark()].map(|end| self.guarded.start..end);
        let made = Made { span: operation.span, inputs: operation.inputs.len(), calls: Vec::new() };
        self.calls.made.entry(key).or_insert(made).calls.push(Call { path, values, marks });
        Ok(())
    }

    /// Whether the caller of the operation in progress is itself a specification.
    fn is_within_specification(&self) -> bool {
        let callers = self.calls.active.iter().rev().skip(1);
        callers
            .map(|(instance, _)| self.instances.all[*instance].running().kind)
            .any(|kind| kind != ComponentKind::Implementation)
    }

    /// Stands for a call in the editor: its outputs and what it changes are streams of the callee,
    /// left undefined.
    fn refer(&mut self, resolved: Resolved, span: Span) -> Fallible<Vec<Held>> {
        let origin = Origin::new(span, "");
        let slots: Vec<SlotId> = resolved
            .operation
            .outputs
            .iter()
            .map(|output| self.state.add(output, &output.sort, None))
            .collect();
        for slot in self.writes(&resolved.specification.1.body)? {
            let shape = self.any_shape(slot, None)?;
            self.write_input(slot, &shape, origin)?;
        }
        let mut outputs = Vec::new();
        for (slot, output) in slots.into_iter().zip(&resolved.operation.outputs) {
            let (shape, name) =
                (self.any_shape(slot, None)?, self.document.reserve(self.here(), &output.name));
            outputs.push(self.document.declare(self.here(), &name, &shape, true, origin)?);
        }
        Ok(outputs)
    }

    fn resolved(
        &self,
        name: &str,
        found: Option<(Context, &'db Operation)>,
        specification: Option<(Context, &'db Operation)>,
    ) -> Fallible<Resolved<'db>> {
        let (context, operation) = found.ok_or_else(|| Obstacle::NoBody(name.into()))?;
        let specification = specification.unwrap_or((context, operation));
        if (operation.has_errors || specification.1.has_errors) && self.recorder.is_none() {
            let span = if operation.has_errors { operation.span } else { specification.1.span };
            return Err(Obstacle::FaultyOperation(name.into()).at(span));
        }
        Ok(Resolved { context, operation, specification })
    }
}

/// Of the stretches that start together, the longest.
fn longest<'a>(stretches: impl Iterator<Item = &'a Marks>) -> Vec<Marks> {
    let mut stretches: Vec<Marks> = stretches.cloned().collect();
    stretches.sort_by_key(|marks| (marks.start, std::cmp::Reverse(marks.end)));
    stretches.dedup_by_key(|marks| marks.start);
    stretches
}

/// What a substitution writes by itself, and the substitutions in it.
fn parts(substitution: &Substitution) -> (Vec<&Target>, Vec<&Substitution>) {
    use SubstitutionKind::*;
    match &substitution.kind {
        Skip | Error => (Vec::new(), Vec::new()),
        Assign(pairs) => (pairs.iter().map(|(target, _)| target).collect(), Vec::new()),
        BecomesElement { targets, .. }
        | BecomesSuchThat { targets, .. }
        | Call { results: targets, .. } => (targets.iter().collect(), Vec::new()),
        Sequence(inner) | Parallel(inner) | Choice(inner) => (Vec::new(), inner.iter().collect()),
        Precondition { body, .. }
        | Assert { body, .. }
        | Any { body, .. }
        | Var { body, .. }
        | Witness { body, .. } => (Vec::new(), vec![body]),
        If { branches, otherwise } | Select { branches, otherwise } => {
            (Vec::new(), super::statement::bodies(branches, otherwise))
        }
        Case { branches, otherwise, .. } => {
            (Vec::new(), super::statement::bodies(branches, otherwise))
        }
        While(repeat) => (Vec::new(), vec![&repeat.body]),
    }
}
