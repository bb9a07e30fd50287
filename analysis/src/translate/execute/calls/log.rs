//! The calls that a cycle makes. Requirements read the last one of each operation at a stable path,
//! and traces and comparisons read each call of a specification.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smol_str::SmolStr;

use super::{OperationId, OperationVersion};
use crate::b::ir::{Operation, Span};
use crate::translate::Fallible;
use crate::translate::emit::document::NamespaceId;
use crate::translate::emit::origin::Origin;
use crate::translate::emit::trace_map::ObservedCall;
use crate::translate::execute::Translator;
use crate::translate::execute::claims::Stretch;
use crate::translate::execute::state::{Moment, SlotId};
use crate::translate::values::formula::Formula;
use crate::translate::values::streams::ValueStreams;
use crate::translate::values::value::{MAX_LISTED, Value};

/// The most calls that one formula spans before a stream names it.
const CALLS_PER_STREAM: usize = 32;

#[derive(Default)]
pub struct CallLog {
    operations: IndexMap<OperationId, OperationCalls, FxBuildHasher>,
    /// The operations that are also called in a loop that its invariant stands for, where no stream
    /// shows the call.
    unobserved: FxHashSet<OperationId>,
}

/// Where the execution stood when a call began.
pub struct CallStart {
    path: Formula,
    moment: Moment,
    /// The number of streams.
    streams: usize,
    /// The position among the claims.
    position: usize,
}

/// The calls of one operation, in order. There is at least one.
struct OperationCalls {
    span: Span,
    /// The inputs, then the outputs.
    parameters: Vec<SmolStr>,
    input_count: usize,
    calls: Vec<LoggedCall>,
}

struct LoggedCall {
    /// When it is made.
    path: Formula,
    /// One for each parameter.
    values: Vec<Value>,
    /// From the start of the root's operation to the start of the call.
    to_start: Stretch,
    /// From there to its end.
    to_end: Stretch,
}

impl Translator<'_> {
    pub fn start_of_call(&mut self) -> Fallible<CallStart> {
        Ok(CallStart {
            path: self.path()?,
            moment: self.state.moment(),
            streams: self.document.stream_count(),
            position: self.claims.position(),
        })
    }

    /// Call it in the callee's frame, once its body has run.
    pub fn log_call(
        &mut self,
        running: OperationVersion,
        start: CallStart,
        outputs: &[ValueStreams],
    ) -> Fallible<()> {
        let operation = running.operation;
        let has_chosen = self.document.has_input_since(start.streams);
        let mut values = Vec::new();
        for slot in self.input_slots(operation) {
            values.push(self.read(slot)?);
        }
        values.extend(outputs.iter().map(|output| output.value.clone()));
        let is_specification = !self.runs_code(running.context.instance);
        if self.loops.is_summarising() {
            self.calls.log.unobserved.insert(running.id());
            self.trace_map.has_unobserved_calls |= is_specification;
        }
        if is_specification && self.is_called_by_code() {
            let mut call = self.observe_call(running, &start, outputs)?;
            call.is_query &= !has_chosen;
            self.trace_map.abstracted.push(call);
        }
        let parameters = operation.inputs.iter().chain(&operation.outputs);
        let logged =
            self.calls.log.operations.entry(running.id()).or_insert_with(|| OperationCalls {
                span: operation.span,
                parameters: parameters.map(|parameter| parameter.name.clone()).collect(),
                input_count: operation.inputs.len(),
                calls: Vec::new(),
            });
        logged.calls.push(LoggedCall {
            path: start.path,
            values,
            to_start: self.guards.start()..start.position,
            to_end: self.guards.start()..self.claims.position(),
        });
        Ok(())
    }

    /// Forgets the calls so far, which were those of the initialisation.
    pub fn forget_calls(&mut self) {
        self.calls.log = CallLog::default();
    }

    /// Names, for requirements, whether each operation was called in the cycle and the values of
    /// its last call.
    pub fn publish_calls(&mut self) -> Fallible<()> {
        let CallLog { operations, unobserved } = std::mem::take(&mut self.calls.log);
        for (id, logged) in operations.iter().filter(|(id, _)| !unobserved.contains(*id)) {
            self.publish_operation(id, logged)?;
        }
        Ok(())
    }

    /// The stretches of the cycle that lead to the last change of an instance.
    pub fn until_last_call(&self, instance: usize) -> Vec<Stretch> {
        if instance == 0 || self.masks.may_miss_call_to(instance) {
            return self.cycle_so_far();
        }
        let own = self.calls.log.operations.iter().filter(|(id, _)| id.instance == instance);
        longest(own.flat_map(|(_, logged)| &logged.calls).map(|call| &call.to_end))
    }

    fn publish_operation(&mut self, id: &OperationId, logged: &OperationCalls) -> Fallible<()> {
        let (stable, inner) =
            (self.namespaces.stable(id.instance), self.namespaces.inner(id.instance));
        let mut called = Formula::truth(false);
        for group in logged.calls.chunks(CALLS_PER_STREAM) {
            called = self.document.shorten(inner, "called", called, Origin::default())?;
            called = called.or(&Formula::any(group.iter().map(|call| call.path.clone())));
        }
        let (to_start, to_end) = if self.masks.may_miss_call_of(id) {
            (self.cycle_so_far(), self.cycle_so_far())
        } else {
            let calls = || logged.calls.iter();
            (longest(calls().map(|call| &call.to_start)), longest(calls().map(|call| &call.to_end)))
        };
        let flags = self.document.namespace(Some(stable), "called");
        if let Some(flag) = self.publish(flags, &id.name, &called.clone().into(), logged.span) {
            self.mask(&flag, &to_start, &Formula::truth(true));
        }
        let namespace = self.document.namespace(Some(stable), &id.name);
        for (index, parameter) in logged.parameters.iter().enumerate() {
            if let Some(last) = self.last_value(inner, logged, index)
                && let Some(path) = self.publish(namespace, parameter, &last, logged.span)
            {
                let before = if index < logged.input_count { &to_start } else { &to_end };
                self.mask(&path, before, &called);
            }
        }
        Ok(())
    }

    /// The value of a parameter in the last call that is made, if a few streams can hold it.
    fn last_value(
        &mut self,
        namespace: NamespaceId,
        logged: &OperationCalls,
        index: usize,
    ) -> Option<Value> {
        let mut last = logged.calls[0].values[index].clone();
        for (number, call) in logged.calls.iter().enumerate().skip(1) {
            self.budget.refuel();
            last = Value::choose(&call.path, &call.values[index], &last).ok()?;
            if last.shape().cells() > MAX_LISTED {
                return None;
            }
            if number % CALLS_PER_STREAM == 0 {
                let name = self.document.later_version(namespace, &logged.parameters[index]);
                let streams =
                    self.document.define(namespace, &name, &last, &last.shape(), Origin::default());
                last = streams.ok()?.value;
            }
        }
        Some(last)
    }

    /// A call of a specification. It is a query if it has outputs and changes nothing.
    fn observe_call(
        &mut self,
        running: OperationVersion,
        start: &CallStart,
        outputs: &[ValueStreams],
    ) -> Fallible<ObservedCall> {
        let (here, operation) = (self.here(), running.operation);
        let (name, when) = (self.document.version(here, "called"), Value::from(start.path.clone()));
        let called = self.document.define(here, &name, &when, &when.shape(), Origin::default())?;
        let observe = |name: &str, streams| self.document.observe(name.to_owned(), None, streams);
        let inputs = self.input_slots(operation).into_iter().filter_map(|slot| {
            Some(observe(&self.state[slot].name, self.state.current(slot)?.streams.as_ref()?))
        });
        let results = operation.outputs.iter().zip(outputs);
        Ok(ObservedCall {
            machine: self.instances.all[running.context.instance].name(),
            name: operation.name.to_string(),
            called: observe("", &called),
            inputs: inputs.collect(),
            outputs: results.map(|(output, streams)| observe(&output.name, streams)).collect(),
            changed: self.observe_changes(start.moment),
            site: self.calls.site.clone(),
            is_query: !outputs.is_empty() && self.state.written_since(start.moment).is_empty(),
        })
    }

    fn input_slots(&self, operation: &Operation) -> Vec<SlotId> {
        operation.inputs.iter().filter_map(|input| self.frame.local(input)).collect()
    }

    /// Whether the operation in progress is reached through implementations alone.
    fn is_called_by_code(&self) -> bool {
        let mut callers = self.calls.stack.iter().rev().skip(1);
        !self.guards.can_block() && callers.all(|caller| self.runs_code(caller.instance))
    }
}

/// Of the stretches that start together, the longest.
fn longest<'a>(stretches: impl Iterator<Item = &'a Stretch>) -> Vec<Stretch> {
    let mut stretches: Vec<Stretch> = stretches.cloned().collect();
    stretches.sort_by_key(|stretch| (stretch.start, std::cmp::Reverse(stretch.end)));
    stretches.dedup_by_key(|stretch| stretch.start);
    stretches
}
