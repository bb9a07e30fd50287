//! Notes each assignment of a cycle with the path that leads to it, so that the editor can show a
//! cycle on the statements that ran. Nothing here changes the model.

use smol_str::{SmolStr, format_smolstr};

use super::{SlotId, State};
use crate::b::ir::Span;
use crate::translate::emit::assignments::{Assignment, Assignments, Condition};
use crate::translate::emit::document::NamespaceId;
use crate::translate::emit::observed::Observed;
use crate::translate::emit::origin::Origin;
use crate::translate::emit::print::Printer;
use crate::translate::execute::Translator;
use crate::translate::values::formula::Formula;
use crate::translate::values::streams::ValueStreams;
use crate::translate::values::value::{MAX_LISTED, Value};

/// The namespace of the added streams. No B name can clash with it.
const NAMESPACE: &str = "#cycle";

#[derive(Default)]
pub struct AssignmentLog {
    guards: Vec<Guard>,
    writes: Vec<Write>,
    /// The guard that the root operation in progress is enabled. Nothing is noted without one.
    operation: Option<usize>,
}

struct Guard {
    outer: Option<usize>,
    holds: Formula,
}

struct Write {
    statement: Span,
    name: SmolStr,
    guard: usize,
    written: Element,
    /// Those that the model has for the value.
    streams: Option<ValueStreams>,
}

/// What `f(i)(j) := E` writes.
pub struct Element {
    pub indices: Vec<Value>,
    pub value: Value,
}

impl State {
    /// Starts to note the assignments of an operation of the root.
    pub fn start_noting(&mut self) {
        self.log.operation = Some(self.log.guards.len());
        self.log.guards.push(Guard { outer: None, holds: Formula::truth(true) });
    }

    /// Ends the operation. None of it runs unless it is `enabled`.
    pub fn stop_noting(&mut self, enabled: &Formula) {
        if let Some(operation) = self.log.operation.take() {
            self.log.guards[operation].holds = enabled.clone();
        }
    }

    /// The innermost guard on the way here.
    fn noted_guard(&mut self) -> Option<usize> {
        let mut guard = self.log.operation?;
        let known = self.path.iter().rposition(|step| step.noted.is_some());
        for step in &mut self.path[known.unwrap_or(0)..] {
            guard = *step.noted.get_or_insert_with(|| {
                self.log.guards.push(Guard { outer: Some(guard), holds: step.guard.clone() });
                self.log.guards.len() - 1
            });
        }
        Some(guard)
    }
}

impl Translator<'_> {
    /// Notes that a statement has just written a slot, or only one `element` of it.
    pub fn note_assignment(&mut self, slot: SlotId, element: Option<Element>, statement: Span) {
        let Some(guard) = self.state.noted_guard() else { return };
        let Some(version) = self.state.current(slot) else { return };
        let streams = version.streams.clone().filter(|_| element.is_none());
        let whole = || Element { indices: Vec::new(), value: version.value.clone() };
        let written = element.unwrap_or_else(whole);
        let prefix = &self.instances.all[self.frame.instance()].prefix;
        let name = format_smolstr!("{prefix}{}", self.state[slot].name);
        self.state.log.writes.push(Write { statement, name, guard, written, streams });
    }

    /// Does `work` that is no part of a run, such as an iteration from an arbitrary state.
    pub fn without_noting<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let operation = self.state.log.operation.take();
        let result = work(self);
        self.state.log.operation = operation;
        result
    }

    /// Adds streams to the document, so the `translation` must have been printed already.
    pub fn finish_assignments(&mut self, translation: &str) -> Assignments {
        let AssignmentLog { guards, writes, .. } = std::mem::take(&mut self.state.log);
        let namespace = self.document.namespace(None, NAMESPACE);
        let mut assignments = Assignments::default();
        for Guard { outer, holds } in guards {
            let holds = self.add_streams(namespace, &holds.into());
            assignments.conditions.push(Condition { outer, holds });
        }
        for Write { statement, name, guard, written, streams } in writes {
            let value = match streams {
                // Streams do not hold the text of a string.
                _ if matches!(written.value, Value::Text(_)) => None,
                Some(streams) => Some(self.document.observe(String::new(), None, &streams)),
                None => self.add_streams(namespace, &written.value),
            };
            let indices = written.indices.iter().map(|index| self.add_streams(namespace, index));
            let indices = indices.collect();
            let path = statement.file.path(self.db).to_owned();
            let assignment = Assignment { statement, path, name, indices, value, condition: guard };
            assignments.all.push(assignment);
        }
        let mut printer = Printer::new(self.db, &self.document);
        printer.section("Namespaces:", &[namespace], |printer, own| printer.namespace(*own));
        assignments.text = format!("{translation}{}", printer.finish().0);
        assignments
    }

    fn add_streams(&mut self, namespace: NamespaceId, value: &Value) -> Option<Observed> {
        let shape = Some(value.shape()).filter(|shape| shape.cells() <= MAX_LISTED)?;
        let name = self.document.version(namespace, "value");
        self.budget.refuel();
        let streams = self.document.define(namespace, &name, value, &shape, Origin::default());
        Some(self.document.observe(name, None, &streams.ok()?))
    }
}
