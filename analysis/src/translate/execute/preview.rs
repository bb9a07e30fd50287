//! One operation in HLL, for the editor. Calls stay references and a loop shows two iterations, so
//! no solver runs.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Translator;
use super::calls::{OperationVersion, ResolvedOperation};
use super::frame::View;
use super::loops::LoopBounds;
use super::state::SlotId;
use crate::b::check;
use crate::b::ir::Span;
use crate::translate::emit::document::{Document, NamespaceId};
use crate::translate::emit::origin::{Note, Origin};
use crate::translate::emit::print::Printer;
use crate::translate::evaluate::binding::Unknown;
use crate::translate::instance::{Depth, Instances};
use crate::translate::values::formula::StreamId;
use crate::translate::values::value::Value;
use crate::translate::{Fallible, Obstacle, Options};
use crate::{Db, SourceFile, project};

const INITIALISATION: &str = "INITIALISATION";
/// The most refinements to follow in search of an implementation, since they may form a cycle.
const MAX_REFINEMENTS: usize = 32;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Preview {
    pub occurrences: Vec<Occurrence>,
    /// Inner statements come before the one that holds them.
    pub statements: Vec<Statement>,
    /// The operation's namespace.
    pub text: String,
}

/// A variable where code reads or writes it. `t(i) := E` does both at one span.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Occurrence {
    pub span: Span,
    pub written: bool,
    /// Such as `xx_1`. In a loop there is one for each iteration shown.
    pub versions: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    pub span: Span,
    /// Its equations with those of the statements in it, in order. Those of an IF or a loop end
    /// with its merges.
    pub equations: Vec<String>,
    /// Why it has no translation, if it has none.
    pub obstacle: Option<Obstacle>,
}

/// Collects a preview while the operation runs.
#[derive(Default)]
pub struct PreviewRecorder {
    occurrences: IndexMap<(Span, Access), Vec<String>, FxBuildHasher>,
    statements: IndexMap<Span, RecordedStatement, FxBuildHasher>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Access {
    Read,
    Write,
}

#[derive(Default)]
struct RecordedStatement {
    /// The numbers of the streams that its runs made.
    streams: Vec<usize>,
    obstacle: Option<Obstacle>,
}

/// Translates the operation or event of this name, or else the initialisation if the name is
/// `INITIALISATION`.
pub fn preview(db: &Db, file: SourceFile, name: &str) -> Option<Preview> {
    let operation = match name {
        INITIALISATION => check::initialisation(db, file),
        _ => check::operation(db, file, name.into()),
    }?;
    let instances = Instances::new(db, file, &|_| Depth::Values).ok()?;
    let options = Options::default();
    let mut translator = Translator::new(db, &instances, &options, LoopBounds::default());
    translator.recorder = Some(PreviewRecorder::default());
    translator.name_implementations();
    translator.declare_sets().ok()?;

    let running = OperationVersion { context: instances.running(0), operation };
    let specification = match check::local_specification(db, file, name.into()) {
        Some(operation) => OperationVersion { operation, ..running },
        None => translator
            .resolver()
            .resolve(0, &name.into())
            .map_or(running, |found| found.specification),
    };
    let callee = ResolvedOperation { running, specification };
    let namespace = match name {
        INITIALISATION => translator.document.namespace(Some(translator.here()), name),
        _ => translator.call_namespace(running),
    };
    translator.in_operation(running.context, namespace, |this| {
        // What fails here shows as the obstacle of the statements that depend on it.
        let _ = this.preview_inputs(callee);
        let _ = this.run_body(callee);
    });
    Some(translator.recorder.take()?.finish(db, &translator.document, namespace))
}

impl PreviewRecorder {
    pub fn read(&mut self, span: Span, version: String) {
        self.occurrence(span, Access::Read, version);
    }

    pub fn write(&mut self, span: Span, version: String) {
        self.occurrence(span, Access::Write, version);
    }

    /// Records one run of a statement, with the numbers of the streams that it made.
    pub fn statement(&mut self, span: Span, streams: std::ops::Range<usize>, result: Fallible<()>) {
        let statement = self.statements.entry(span).or_default();
        statement.streams.extend(streams);
        if let Err(error) = result {
            statement.obstacle.get_or_insert(*error.obstacle);
        }
    }

    fn occurrence(&mut self, span: Span, access: Access, version: String) {
        let versions = self.occurrences.entry((span, access)).or_default();
        if !versions.contains(&version) {
            versions.push(version);
        }
    }

    fn finish(self, db: &Db, document: &Document, namespace: NamespaceId) -> Preview {
        let mut printer = Printer::new(db, document);
        let equations: Vec<Option<String>> = (0..document.stream_count())
            .map(|index| printer.equation(StreamId(index), namespace))
            .collect();
        let occurrences = self.occurrences.into_iter().map(|((span, access), versions)| {
            Occurrence { span, written: access == Access::Write, versions }
        });
        let statements = self.statements.into_iter().map(|(span, recorded)| Statement {
            span,
            equations: recorded.streams.iter().filter_map(|own| equations[*own].clone()).collect(),
            obstacle: recorded.obstacle,
        });
        printer.namespace(namespace);
        let (text, _) = printer.finish();
        Preview { occurrences: occurrences.collect(), statements: statements.collect(), text }
    }
}

impl Translator<'_> {
    /// Stands for a call: its outputs and what it changes are streams of the callee, left
    /// undefined.
    pub fn preview_call(&mut self, callee: ResolvedOperation, span: Span) -> Fallible<Vec<Value>> {
        let (origin, outputs) = (Origin::at(span), &callee.running.operation.outputs);
        let slots: Vec<SlotId> =
            outputs.iter().map(|output| self.state.add_local(output)).collect();
        for slot in self.writes(&callee.specification.operation.body)? {
            let shape = self.any_shape(slot, None)?;
            self.write_input(slot, &shape, origin)?;
        }
        let mut values = Vec::new();
        for (slot, output) in slots.into_iter().zip(outputs) {
            let shape = self.any_shape(slot, None)?;
            let name = self.document.reserve(self.here(), &output.name);
            values.push(self.document.input(self.here(), &name, &shape, origin)?.value);
        }
        Ok(values)
    }

    /// Gives the inputs any values of the shapes that the precondition leaves.
    fn preview_inputs(&mut self, callee: ResolvedOperation) -> Fallible<()> {
        let (specification, inputs) = (callee.specification, &callee.running.operation.inputs);
        let unknowns = Unknown::of_each(&specification.operation.inputs);
        let parts = specification.precondition();
        let scope = self
            .in_clauses(specification.context, View::Shapes, |this| this.scope(&parts, &unknowns));
        let slots = self.declare_locals(inputs);
        for ((input, unknown), slot) in inputs.iter().zip(&unknowns).zip(slots) {
            let (_, source) = scope.next_source(std::slice::from_ref(unknown), &parts)?;
            let shape = self.truncated(&source.shape(&scope, unknown)?, &input.name);
            self.write_input(slot, &shape, Origin::new(input.declaration, Note::Input))?;
        }
        Ok(())
    }

    /// Names the namespaces of the imported machines as the whole translation does, without reading
    /// their code.
    fn name_implementations(&mut self) {
        if !self.in_implementation() {
            return;
        }
        let (db, root) = (self.db, &self.instances.all[0]);
        for &instance in &root.links[root.level] {
            let machine = self.instances.all[instance].machine().file;
            let below = |file: &SourceFile| project::refinements(db, *file).first().copied();
            let last = std::iter::successors(Some(machine), below).take(MAX_REFINEMENTS).last();
            let path = last.unwrap_or(machine).path(db);
            if path.extension().is_some_and(|extension| extension == "imp")
                && let Some(stem) = path.file_stem().and_then(|stem| stem.to_str())
            {
                self.namespaces.rename_inner(instance, stem, &mut self.document);
            }
        }
    }
}
