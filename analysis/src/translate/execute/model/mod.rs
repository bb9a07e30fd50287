//! The whole model: constants, the initialisation, one operation of the root at each step, and the
//! memories between.
//!
//! `operation` runs each operation of the root, and `step` chooses among them. `invariants` claims
//! what must hold of every state, `environment` has the machines that are only seen, `abstraction`
//! those that run their specification, and `publish` gives the variables their stable paths.

mod abstraction;
mod environment;
mod invariants;
mod operation;
mod publish;
mod step;

pub use step::offered_operations;

use prover::Stop;

use super::Translator;
use super::loops::LoopBounds;
use super::state::{Moment, SlotId};
use crate::b::check;
use crate::b::ir::{Component, ComponentKind};
use crate::translate::emit::listing::{Contents, Listing};
use crate::translate::emit::origin::{Note, Origin};
use crate::translate::instance::{Depth, Instances, Role};
use crate::translate::values::formula::{Domain, Formula};
use crate::translate::values::shape::Shape;
use crate::translate::values::value::Value;
use crate::translate::{Assumption, Fallible, Obstacle, Options, Translation};
use crate::{Db, SourceFile, project};

/// The instances under a root, each as deep as the options let it run.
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

/// Makes passes over a root until the bounds of its loops are settled.
pub fn translate(
    db: &Db,
    root: SourceFile,
    options: &Options,
    stop: &Stop,
) -> Fallible<Translation> {
    let instances = instances(db, root, options)?;
    check_instances(&instances, options)?;
    let mut loops = LoopBounds::new(options, stop);
    loop {
        let mut translator = Translator::new(db, &instances, options, loops);
        let outcome = translator.model();
        if translator.is_too_large() {
            translator.loops.forbid_shortcut();
        }
        // Even a pass that failed is repeated if it has learnt something: one that unrolled too far
        // may be too large where the next is not.
        if !translator.loops.needs_another_pass() {
            return outcome.map(|()| translator.finish());
        }
        loops = translator.loops.next_pass(options);
    }
}

fn check_instances(instances: &Instances, options: &Options) -> Fallible<()> {
    let mut components = instances.all.iter().flat_map(|instance| &instance.chain);
    if let Some(faulty) = components.rfind(|component| component.has_errors) {
        return Err(Obstacle::FaultyComponent(faulty.name.clone()).at(faulty.span));
    }
    for name in &options.abstracted {
        if instances.all.iter().skip(1).all(|instance| instance.machine().name != *name) {
            return Err(Obstacle::NoSuchMachine(name.clone()).into());
        }
    }
    Ok(())
}

/// The parts of the model that its phases share.
struct Layout {
    /// The instances that have a state, each after those that it links to.
    order: Vec<usize>,
    /// The variables that memories keep.
    remembered: Vec<SlotId>,
    /// The variables of the machines that are only seen.
    environment: Vec<SlotId>,
}

impl Translator<'_> {
    fn model(&mut self) -> Fallible<()> {
        self.declare_sets()?;
        self.declare_constants()?;
        let order = self.instances.in_order();
        self.state_abstractions(&order);
        if self.options.wide {
            self.assumptions.insert(Assumption::WideVariables);
        }
        let layout = self.lay_out_variables(order)?;
        self.trace_map.machine = self.instances.all[0].name();
        self.trace_map.method = self.root().method;

        // The initialisation only gives the memories their first values, so its writes are undone.
        let (is_first, mut initial) = (self.first_cycle()?, Vec::new());
        self.branch(is_first, |this| {
            initial = this.initialise(&layout)?;
            Ok(())
        })?;
        self.forget_calls();

        self.begin_masks()?;
        let start = self.cycle(&layout, &initial)?;
        self.publish_variables(&layout.order, start);
        self.publish_calls()?;
        self.finish_constants()?;
        self.end_masks()?;
        self.check_size()
    }

    fn lay_out_variables(&mut self, order: Vec<usize>) -> Fallible<Layout> {
        let mut layout = Layout { order, remembered: Vec::new(), environment: Vec::new() };
        for datum in self.data.variables().all_stored() {
            let Some(slot) = self.slot(datum)? else { continue };
            match &self.state[slot].storage {
                Some(storage) if self.is_environment(storage.instance) => {
                    layout.environment.push(slot)
                }
                _ => layout.remembered.push(slot),
            }
        }
        Ok(layout)
    }

    /// Declares the stream that is true in the first cycle only.
    fn first_cycle(&mut self) -> Fallible<Formula> {
        let (inner, origin) =
            (self.namespaces.inner(0), Origin::new(self.root().span, Note::FirstCycle));
        let name = self.document.reserve(inner, "first");
        let first = self.document.memory(inner, &name, &Shape::Scalar(Domain::BOOL), origin)?;
        let [yes, no] = [true, false].map(|value| Value::from(Formula::truth(value)));
        self.document.remember(&first, &yes, &no)?;
        self.trace_map.first = self.document.path(first.leaves[0].id);
        first.value.scalar()
    }

    /// Runs every initialisation, and returns the values of the remembered variables.
    fn initialise(&mut self, layout: &Layout) -> Fallible<Vec<Value>> {
        self.choose_environment(layout)?;
        self.trace_map.initial = self.observe_changes(Moment::FIRST);
        for &instance in &layout.order {
            let start = self.state.moment();
            self.initialise_instance(instance)?;
            if self.runs_code(0) && !self.runs_code(instance) {
                let changes = self.observe_changes(start);
                self.trace_map.initial.extend(changes);
            }
        }
        let mut values = Vec::new();
        for &slot in &layout.remembered {
            let version = self.current_or_any(slot, None)?;
            values.push(version.value.clone());
            self.state.set(slot, version);
        }
        self.claim_state(layout)?;
        Ok(values)
    }

    fn initialise_instance(&mut self, instance: usize) -> Fallible<()> {
        let own = &self.instances.all[instance];
        let operation = check::initialisation(self.db, own.running().file);
        let Some(operation) = operation.filter(|_| own.role == Role::Running) else {
            return Ok(());
        };
        if operation.has_errors {
            return Err(Obstacle::FaultyInitialisation.at(operation.span));
        }
        let namespace =
            self.document.namespace(Some(self.namespaces.inner(instance)), "INITIALISATION");
        self.calls.start_site(operation.span, &own.name());
        let context = self.instances.running(instance);
        self.in_operation(context, namespace, |this| this.run(&operation.body))
    }

    /// Runs one step from the memories, and defines them. Returns the moment before the step.
    fn cycle(&mut self, layout: &Layout, initial: &[Value]) -> Fallible<Moment> {
        let mut memories = Vec::new();
        for &slot in &layout.remembered {
            let version = self.memory(slot)?;
            memories.extend(version.streams.clone());
            self.state.set(slot, version);
        }
        self.choose_environment(layout)?;
        let start = self.state.moment();
        self.loops.start_cycle(start);
        self.step()?;
        self.claim_state(layout)?;
        for ((&slot, memory), initial) in layout.remembered.iter().zip(&memories).zip(initial) {
            let next = self.read(slot)?;
            self.budget.refuel();
            let result = self.document.remember(memory, initial, &next);
            result.map_err(|error| error.at(self.state[slot].declaration))?;
        }
        Ok(start)
    }

    fn finish(mut self) -> Translation {
        let (db, document) = (self.db, &self.document);
        let assumptions = Vec::from_iter(self.assumptions.iter().cloned());
        let omissions = self.omitted_claims();
        let contents = Contents {
            root: &self.root().name,
            assumptions: &assumptions,
            omissions: &omissions,
            document,
            claims: &self.claim_definitions(),
        };
        let listing = contents.print(db);
        let versions = self.recorded_versions(&listing);
        let Listing { text, map, claims, .. } = listing;
        let namespaces = document.top_namespaces().map(|top| document[top].name.clone()).collect();
        let assignments = self.finish_assignments(&text).into();
        let operations = self.trace_map.operations.iter();
        let operations = operations.filter_map(|operation| operation.called.declaration);
        Translation {
            text,
            map,
            claims,
            omissions,
            operation_places: operations.map(|span| project::locate(db, span)).collect(),
            assumptions,
            diagnostics: self.omissions.diagnostics(db),
            namespaces,
            assignments,
            versions,
            trace_map: self.trace_map,
        }
    }
}
