//! The whole model: constants, the initialisation, one operation of the root at each step, and the
//! memories between.

use prover::{Stop, digest};
use rustc_hash::FxHashSet;

use super::bound::Loops;
use super::claim::{ClaimKind, FailureImpact};
use super::data::variables;
use super::omission::Purpose;
use super::state::{SlotId, Storage};
use super::translator::{Frame, Translator, View};
use crate::b::check;
use crate::b::ir::{Component, ComponentKind};
use crate::translate::Assumption;
use crate::translate::Obstacle;
use crate::translate::emit::document::{NamespaceId, Origin};

use crate::translate::emit::print::Printer;
use crate::translate::evaluate::scope::free_names;
use crate::translate::instance::{Depth, Instances, Role};
use crate::translate::values::formula::{Domain, Formula};
use crate::translate::values::set::refuel;
use crate::translate::values::shape::Shape;
use crate::translate::values::value::LISTED;
use crate::translate::{Fallible, Omission, Options, Translation};
use crate::{Db, SourceFile, project};

pub fn instances<'db>(
    db: &'db Db,
    root: SourceFile,
    options: &Options,
) -> Fallible<Instances<'db>> {
    let is_code =
        check::component(db, root).is_some_and(|root| root.kind == ComponentKind::Implementation);
    let depth = |machine: &Component| match is_code {
        false => Depth::Specification,
        true if options.abstracts(db, root, &machine.name) => Depth::Values,
        true => Depth::Code,
    };
    Instances::new(db, root, &depth)
}

pub fn translate(
    db: &Db,
    root: SourceFile,
    options: &Options,
    stop: &Stop,
) -> Fallible<Translation> {
    let instances = instances(db, root, options)?;
    let components = instances.all.iter().flat_map(|instance| &instance.chain);
    if let Some(faulty) = components.clone().rfind(|component| component.has_errors) {
        return Err(Obstacle::FaultyComponent(faulty.name.clone()).at(faulty.span));
    }
    if let Some(stray) = options
        .abstracted
        .iter()
        .find(|name| instances.all[1..].iter().all(|instance| instance.machine().name != *name))
    {
        return Err(Obstacle::NoSuchMachine(stray.clone()).into());
    }
    let mut loops = Loops::new(stop);
    loop {
        let mut translator = Translator::new(db, &instances, options, loops);
        let outcome = translator.model();
        if translator.is_too_large() {
            translator.loops.shorten_all();
        }
        // A pass that unrolled too far may be too large where the next is not, but only if it has
        // learnt something.
        if !translator.loops.is_stale || stop.is_stopped() {
            return outcome.map(|()| translator.finish());
        }
        loops = translator.loops.carried_over(options.loop_invariants);
    }
}

impl<'db> Translator<'db> {
    fn model(&mut self) -> Fallible<()> {
        let (root, order) = (self.instances.all[0].running(), self.instances.in_order());
        self.declare_sets()?;
        self.declare_constants()?;
        self.state_abstractions(&order);
        self.assumptions.extend(self.options.wide.then(|| Assumption::WideVariables));
        let mut slots = Vec::new();
        for datum in self.data.stored.keys().copied().collect::<Vec<_>>() {
            slots.extend(self.slot(datum)?);
        }
        let (outside, own): (Vec<SlotId>, Vec<SlotId>) =
            slots.into_iter().partition(|slot| self.is_environment(*slot));

        let (inner, origin) =
            (self.data.homes[0].inner, Origin::new(root.span, "the first cycle of "));
        let name = self.document.reserve(inner, "first");
        let first =
            self.document.declare(inner, &name, &Shape::Scalar(Domain::BOOL), false, origin)?;
        self.document.remember(
            &first,
            &Formula::truth(true).into(),
            &Formula::truth(false).into(),
        )?;
        let (mut initial, mut specified) = (Vec::new(), Vec::new());
        self.branch(first.value.scalar()?, |this| {
            this.environment(&outside, &order)?;
            specified = this.observe_changes(0);
            for instance in &order {
                let start = this.state.moment();
                this.initialise(*instance)?;
                let is_code =
                    |component: &Component| component.kind == ComponentKind::Implementation;
                if is_code(root) && !is_code(this.instances.all[*instance].running()) {
                    specified.extend(this.observe_changes(start));
                }
            }
            for slot in &own {
                let version = this.current_or_any(*slot, None)?;
                this.state.set(*slot, version.clone());
                initial.push(version.value);
            }
            this.claim_state(&own, &order)
        })?;
        self.forget_calls();
        self.begin_veils()?;

        let mut memories = Vec::new();
        for slot in &own {
            let version = self.memory(*slot)?;
            memories.extend(version.held.clone());
            self.state.set(*slot, version);
        }
        self.environment(&outside, &order)?;
        let start = self.state.moment();
        self.loops.cycle_start = Some(start);
        self.trace_map.operations = self.cycle()?;
        self.claim_state(&own, &order)?;
        for ((slot, memory), initial) in own.iter().zip(&memories).zip(&initial) {
            let last = self.read(*slot, None)?;
            refuel();
            self.document
                .remember(memory, initial, &last)
                .map_err(|refusal| refusal.at(self.state.slots[slot.0].declaration))?;
        }
        self.publish_variables(&order, start);
        self.publish_calls()?;
        self.finish_constants()?;
        self.end_veils()?;
        self.trace_map.machine = self.instances.all[0].name();
        self.trace_map.method = root.method;
        self.trace_map.first = self.document.path(first.holders[0].stream);
        self.trace_map.initial = specified;
        self.check_size()
    }

    fn finish(self) -> Translation {
        let mut printer = Printer::new(self.db, &self.document);
        printer.comment(&format!(
            "`{}` in HLL, by Balise. A step is one call of one of its operations.",
            self.instances.all[0].running().name
        ));
        self.assumptions
            .iter()
            .for_each(|assumption| printer.comment(&format!("Assumption: {assumption}")));
        let omissions = self.omitted_claims();
        for Omission { name, reason, .. } in &omissions {
            printer.comment(&format!("`{name}` is not checked: {reason}."));
        }
        let namespaces = self.document.namespaces.iter().enumerate();
        let top: Vec<NamespaceId> = namespaces
            .filter(|(_, namespace)| namespace.is_top)
            .map(|(index, _)| NamespaceId(index))
            .collect();
        printer.section("Namespaces:", &top, |printer, namespace| printer.namespace(*namespace));
        let claims = self.print_claims(&mut printer);
        let diagnostics = self
            .warnings
            .values()
            .map(|warning| warning.map_places(|span| project::locate(self.db, *span)))
            .collect();
        let operations =
            self.trace_map.operations.iter().filter_map(|operation| operation.called.declaration);
        Translation {
            operation_places: operations.map(|span| project::locate(self.db, span)).collect(),
            omissions,
            text: printer.text,
            map: printer.map,
            claims,
            assumptions: self.assumptions.into_iter().collect(),
            diagnostics,
            trace_map: self.trace_map,
            namespaces: top
                .iter()
                .map(|top| self.document.namespaces[top.0].name.clone())
                .collect(),
        }
    }

    fn is_environment(&self, slot: SlotId) -> bool {
        let storage = self.state.slots[slot.0].storage.as_ref();
        storage
            .is_some_and(|storage| self.instances.all[storage.instance].role == Role::Environment)
    }

    /// Gives the variables of the machines that are only seen any values that their invariants
    /// allow.
    fn environment(&mut self, slots: &[SlotId], order: &[usize]) -> Fallible<()> {
        for &slot in slots {
            let own = &self.state.slots[slot.0];
            let Some(storage) = own.storage.clone() else { continue };
            let (name, span) = (own.name.clone(), own.declaration);
            let origin = Origin::new(span, "set by the environment: ");
            let frame = Frame::outside(self.instances.running(storage.instance), View::Now);
            self.within(frame, |this| {
                if storage.is_cut {
                    this.leave_out_members(&name, span);
                }
                this.write_input(slot, &storage.shape, origin)
            })?;
        }
        for instance in order
            .iter()
            .copied()
            .filter(|instance| self.instances.all[*instance].role == Role::Environment)
        {
            let (context, mut defined) = (self.instances.running(instance), Formula::truth(true));
            for conjunct in &self.instances.component(context).invariant {
                let mut holds = self
                    .value_in(context, View::At(usize::MAX), conjunct)
                    .and_then(|value| value.scalar());
                free_names(conjunct, &mut |name, _, _| {
                    if self
                        .instances
                        .changes_apart_from(self.instances.datum(instance, name), instance)
                    {
                        holds = Err(Obstacle::InvariantOnOtherSeenMachine.into());
                    }
                });
                if let Some(holds) = self.affordable(holds, conjunct.span, Purpose::Hypothesis) {
                    self.within(Frame::outside(context, View::At(usize::MAX)), |this| {
                        this.suppose(conjunct, holds, &mut defined)
                    })?;
                } else {
                    self.trace_map.has_omitted_hypothesis = true;
                }
            }
        }
        Ok(())
    }

    fn initialise(&mut self, instance: usize) -> Fallible<()> {
        let context = self.instances.running(instance);
        let operation = check::initialisation(self.db, self.instances.component(context).file);
        let Some(operation) =
            operation.filter(|_| self.instances.all[instance].role == Role::Running)
        else {
            return Ok(());
        };
        if operation.has_errors {
            return Err(Obstacle::FaultyInitialisation.at(operation.span));
        }
        let namespace =
            self.document.namespace(Some(self.data.homes[instance].inner), "INITIALISATION");
        self.calls.site =
            vec![(operation.span, digest(&self.instances.all[instance].name()) as u32)];
        self.within(self.operation_frame(context, namespace), |this| this.run(&operation.body))
    }

    /// Claims that the variables fit their memories, the invariants that the code must keep, and
    /// the assertions.
    fn claim_state(&mut self, slots: &[SlotId], order: &[usize]) -> Fallible<()> {
        let mut fits = Vec::new();
        for &slot in slots {
            let Some(storage) = self.state.slots[slot.0].storage.clone() else { continue };
            refuel();
            let holds = self.read(slot, None)?.fits(&storage.shape)?;
            fits.push((slot, storage, holds));
        }
        fits.retain(|(.., fits)| !fits.always());
        // A variable's typing conjuncts claim that it fits, so it needs no claim of its own once
        // they are all made.
        let typing = fits
            .iter()
            .filter(|_| !self.options.wide)
            .flat_map(|(_, storage, _)| storage.typing.iter().flatten());
        let (typing, mut claimed): (FxHashSet<_>, _) =
            (typing.copied().collect(), FxHashSet::default());
        let instances = self.instances;
        let refined =
            (0..instances.all.len()).filter(|instance| instances.is_refined_away(*instance));
        for context in
            order.iter().copied().chain(refined).flat_map(|instance| instances.levels(instance))
        {
            let component = instances.component(context);
            let is_assumed = instances.all[context.instance].role == Role::Environment;
            let invariant = component.invariant.iter().filter(|_| !is_assumed);
            let invariant = invariant.map(|conjunct| (ClaimKind::Invariant, conjunct));
            for (kind, conjunct) in invariant
                .chain(component.assertions.iter().map(|conjunct| (ClaimKind::Assertion, conjunct)))
            {
                self.within(Frame::outside(context, View::At(usize::MAX)), |this| {
                    let holds = this.annotation(conjunct, kind);
                    let Some(holds) = holds
                        .filter(|_| !this.data.gluing.contains(&(context.instance, conjunct.span)))
                    else {
                        return Ok(());
                    };
                    let key = (context.instance, conjunct.span);
                    claimed.insert(key);
                    this.claim_relied_on(
                        kind,
                        conjunct.span,
                        holds,
                        if typing.contains(&key) {
                            FailureImpact::Narrow
                        } else {
                            FailureImpact::None
                        },
                    )
                })?;
            }
        }
        for (slot, Storage { instance, is_bounded, typing, .. }, fits) in fits {
            let is_typed = typing.is_some_and(|conjuncts| {
                conjuncts.iter().all(|conjunct| claimed.contains(conjunct))
            });
            let impact = match (is_typed, is_bounded) {
                _ if self.options.wide => FailureImpact::Fault,
                (true, false) => continue,
                (true, true) => FailureImpact::Approximate,
                (false, _) => FailureImpact::Narrow,
            };
            let span = self.state.slots[slot.0].declaration;
            self.within(Frame::outside(self.instances.running(instance), View::Now), |this| {
                this.claim_relied_on(ClaimKind::Range, span, fits, impact)
            })?;
        }
        Ok(())
    }

    /// Names each variable's value at the start of the cycle and at its end.
    fn publish_variables(&mut self, order: &[usize], start: usize) {
        for &instance in order.iter().rev() {
            let (stable, mut seen) = (self.data.homes[instance].stable, FxHashSet::default());
            let earlier = self.document.namespace(Some(stable), "before");
            for variable in self
                .instances
                .levels(instance)
                .rev()
                .flat_map(|context| variables(self.instances.component(context)))
            {
                let (datum, name) = (
                    self.instances.datum(instance, &variable),
                    format!("{}{}", variable.prefix, variable.symbol.name),
                );
                if !seen.insert(name.clone()) {
                    continue;
                }
                let is_own =
                    self.data.stored.get(&datum).is_some_and(|(owner, _)| *owner == instance);
                let shape = self.slot(datum).ok().flatten().and_then(|slot| {
                    Some(self.state.slots[slot.0].storage.as_ref()?.shape.clone())
                });
                let owner = self.data.stored.get(&datum).map_or(0, |(owner, _)| *owner);
                let [before, after] =
                    [(earlier, start), (stable, usize::MAX)].map(|(namespace, moment)| {
                        let value = self.variable_at(datum, &name, moment).ok()?;
                        // A glued variable keeps the layout of its declared type where it can.
                        let declared = self
                            .variable_shape(datum, &variable.symbol)
                            .ok()
                            .map(|declared| declared.join(&value.shape()));
                        let shape = shape.clone().or_else(|| {
                            declared
                                .into_iter()
                                .chain([value.shape()])
                                .find(|shape| shape.cells() <= LISTED)
                        })?;
                        let (stream, origin) = (
                            self.document.reserve(namespace, &name),
                            Origin::new(variable.symbol.declaration, ""),
                        );
                        refuel();
                        let held = self
                            .document
                            .define(namespace, &stream, &value, &shape, origin)
                            .ok()?;
                        if self.options.mask.is_some()
                            && self.instances.all[owner].role != Role::Environment
                        {
                            let marks = if namespace == stable {
                                self.until_last_call(owner)
                            } else {
                                Vec::new()
                            };
                            self.veil(&held, &marks, &Formula::truth(true));
                        }
                        let name = format!("{}.{name}", self.instances.all[instance].name());
                        Some(self.document.observe(name, Some(datum.declaration), &held))
                    });
                let Some((before, after)) = before.zip(after) else { continue };
                if instance == 0
                    && variables(self.instances.all[0].machine()).any(|own| own.symbol.name == name)
                {
                    self.trace_map.visible.push(after.renamed(&name));
                }
                if is_own && self.instances.all[instance].role == Role::Environment {
                    self.trace_map.environment.push(after.clone());
                }
                self.trace_map
                    .variables
                    .extend(is_own.then_some(crate::translate::ObservedVariable { before, after }));
            }
        }
    }
}
