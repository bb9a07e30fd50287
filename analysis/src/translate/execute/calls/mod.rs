//! Calls. Each is inlined in a namespace of its own, under that of the callee's instance.
//!
//! `resolve` finds the operation that a call runs, and `log` keeps the calls of a cycle for traces
//! and requirements.

mod log;
mod resolve;

pub use resolve::{OperationId, OperationVersion, ResolvedOperation, Resolver};

use indexmap::IndexSet;
use prover::digest;
use rustc_hash::FxBuildHasher;

use self::log::CallLog;
use super::Translator;
use super::claims::PredicateUse;
use super::frame::{Frame, View};
use super::state::SlotId;
use crate::b::ir::{
    self, Callee, ComponentKind, Operation, Span, Substitution, SymbolKind, Target,
};
use crate::translate::emit::claim::ClaimKind;
use crate::translate::emit::document::NamespaceId;
use crate::translate::emit::origin::{Heading, Note, Origin};
use crate::translate::emit::trace_map::Site;
use crate::translate::instance::Context;
use crate::translate::values::formula::Formula;
use crate::translate::values::shape::Shape;
use crate::translate::values::streams::ValueStreams;
use crate::translate::values::value::Value;
use crate::translate::{Expansion, Fallible, Obstacle};

#[derive(Default)]
pub struct Calls {
    /// The operations in progress, from the outside in, without that of the root.
    stack: Vec<OperationId>,
    site: Site,
    log: CallLog,
}

impl Calls {
    pub fn is_in_call(&self) -> bool {
        !self.stack.is_empty()
    }

    /// Starts the [`Site`] of an initialisation or an operation of the root.
    pub fn start_site(&mut self, span: Span, name: &str) {
        self.site = vec![(span, digest(&name.to_owned()) as u32)];
    }

    /// The site of the loop or call at `span`.
    pub fn site_of(&self, span: Span) -> Site {
        [&self.site[..], &[(span, 0)]].concat()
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
        let (resolver, caller) = (self.resolver(), self.frame.context());
        let resolved = resolver.resolve_call(caller, callee)?;
        let arguments = arguments.iter().map(|argument| self.evaluate(argument));
        let arguments = arguments.collect::<Fallible<Vec<_>>>()?;
        let places = self.places(results)?;
        let outer = match callee.link {
            Some(link) => {
                resolver.outer_specifications(self.instances.linked(caller, link), &callee.name)
            }
            None => Vec::new(),
        };
        let outputs = self.expanding(Expansion::Call(callee.name.clone()), span, |this| {
            this.at_site(span, 0, |this| this.invoke(resolved, &outer, &arguments, span))
        })?;
        for (place, output) in places.iter().zip(&outputs) {
            self.assign(place, output, span)?;
        }
        Ok(())
    }

    /// Does `work` inside the call at `span`, or the loop there after this many iterations.
    pub fn at_site<T>(
        &mut self,
        span: Span,
        iterations: u32,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.calls.site.push((span, iterations));
        let result = work(self);
        self.calls.site.pop();
        result
    }

    /// Runs an operation in a new namespace, and returns its outputs. It claims the preconditions
    /// of the `outer` specifications as well as its own.
    pub fn invoke(
        &mut self,
        callee: ResolvedOperation<'db>,
        outer: &[OperationVersion<'db>],
        arguments: &[Value],
        span: Span,
    ) -> Fallible<Vec<Value>> {
        let (running, id) = (callee.running, callee.running.id());
        if self.calls.stack.contains(&id) {
            return Err(Obstacle::RecursiveCall(id.name).into());
        }
        let (caller, namespace) = (self.frame.context(), self.call_namespace(running));
        let frame = Frame::of_operation(running.context, namespace, self.state.moment())
            .called_from(&self.frame);
        let start = self.start_of_call()?;
        self.calls.stack.push(id);
        let outputs = self.within(frame, |this| {
            for (input, argument) in running.operation.inputs.iter().zip(arguments) {
                let slot = this.declare_local(input);
                this.write(slot, argument, Origin::new(span, Note::Argument))?;
            }
            let outer =
                outer.iter().filter(|specification| **specification != callee.specification);
            for &specification in outer.chain([&callee.specification]) {
                this.claim_precondition(specification, running.operation, caller, span)?;
            }
            let outputs = this.run_body(callee)?;
            this.log_call(running, start, &outputs)?;
            Ok(outputs.into_iter().map(|output| output.value).collect())
        });
        self.calls.stack.pop();
        outputs
    }

    pub fn call_namespace(&mut self, running: OperationVersion) -> NamespaceId {
        let name = &running.operation.name;
        let heading = match self.instances.component(running.context).kind {
            ComponentKind::Implementation => Heading::CallOfCode(name.clone()),
            _ => Heading::CallOfSpecification(name.clone()),
        };
        let parent = self.namespaces.inner(running.context.instance);
        self.document.numbered_namespace(Some(parent), name, Some(heading))
    }

    /// Runs the body in the current frame, whose inputs are set, and names the outputs.
    pub fn run_body(&mut self, callee: ResolvedOperation) -> Fallible<Vec<ValueStreams>> {
        let operation = callee.running.operation;
        let slots = self.declare_locals(&operation.outputs);
        // The precondition of a specification is the caller's business.
        let is_specification = std::ptr::eq(operation, callee.specification.operation);
        self.run(if is_specification {
            callee.running.after_precondition()
        } else {
            &operation.body
        })?;
        let mut outputs = Vec::new();
        for (output, slot) in operation.outputs.iter().zip(slots) {
            let value = self.read(slot).map_err(|error| error.at(output.declaration))?;
            let (name, shape) = (self.document.reserve(self.here(), &output.name), value.shape());
            let origin = Origin::new(output.declaration, Note::Output);
            self.budget.refuel();
            // An output that no stream can hold is passed on as an expression.
            let streams = self.document.define(self.here(), &name, &value, &shape, origin);
            outputs.push(streams.unwrap_or(ValueStreams {
                value,
                shape: Shape::Nothing,
                leaves: Vec::new(),
            }));
        }
        Ok(outputs)
    }

    /// The slots that a substitution may write, in the current frame or through calls.
    pub fn writes(&mut self, substitution: &Substitution) -> Fallible<Vec<SlotId>> {
        let mut slots = IndexSet::<SlotId, FxBuildHasher>::default();
        for reached in self.resolver().reach(self.frame.context(), substitution)? {
            for Target { variable, .. } in reached.targets() {
                let slot = match variable.symbol.kind {
                    SymbolKind::Variable { .. } => {
                        self.slot(self.instances.datum(reached.context.instance, variable))?
                    }
                    _ if reached.is_in_callee => None,
                    _ => self.frame.local(&variable.symbol),
                };
                slots.extend(slot);
            }
        }
        Ok(slots.into_iter().collect())
    }

    /// Claims, of the call at `span` in `caller`, that the inputs of the `running` operation meet
    /// the precondition of a specification.
    fn claim_precondition(
        &mut self,
        specification: OperationVersion,
        running: &Operation,
        caller: Context,
        span: Span,
    ) -> Fallible<()> {
        let usage = PredicateUse::Claim(ClaimKind::Precondition);
        let (on_inputs, on_outputs) =
            (specification.precondition(), specification.conditions_on_outputs());
        let parts = self.in_specification(specification, running, |this| {
            let mut parts = Vec::new();
            for conjunct in &on_inputs {
                let scope = this.scope_of(conjunct);
                if let Some(holds) = this.keep_or_omit(scope.test(conjunct), conjunct.span, usage) {
                    this.claim_defined(&parts, &scope, conjunct)?;
                    parts.push(holds);
                }
            }
            Fallible::Ok(parts)
        })?;
        if !parts.is_empty() {
            // The claim belongs to the caller, but its stream stands with the arguments.
            let frame = Frame::outside(caller, View::Now).in_namespace(self.here());
            self.within(frame, |this| {
                this.claim(ClaimKind::Precondition, span, Formula::all(parts))
            })?;
        }
        self.in_clauses(specification.context, View::Now, |this| {
            for conjunct in &on_outputs {
                this.omit(conjunct.span, usage, Obstacle::PreconditionOnOutput);
            }
        });
        if on_inputs.iter().chain(&on_outputs).any(|conjunct| self.omissions.has(conjunct.span)) {
            self.claims.note_partial_call(span);
        }
        Ok(())
    }
}
