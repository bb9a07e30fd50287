//! One operation in HLL, for the editor. Calls stay references and a loop shows two iterations, so
//! no solver runs.

use std::ops::Range;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::bound::Loops;
use super::call::{Resolved, opening};
use super::translator::{Frame, Translator, View};
use crate::b::check;
use crate::b::ir::{Operation, Span};
use crate::translate::Obstacle;
use crate::translate::emit::document::Origin;
use crate::translate::emit::print::Printer;
use crate::translate::instance::{Depth, Instances};
use crate::translate::values::formula::StreamId;
use crate::translate::{Fallible, Options, Untranslatable};
use crate::{Db, SourceFile};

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

/// A statement's lines, and why it has no more.
type Recorded = (Vec<Range<usize>>, Option<Untranslatable>);

#[derive(Default)]
pub struct Recorder {
    occurrences: IndexMap<(Span, bool), Vec<String>, FxBuildHasher>,
    statements: IndexMap<Span, Recorded, FxBuildHasher>,
}

/// Translates the operation or event of this name, or else the initialisation if the name is
/// `INITIALISATION`.
pub fn preview(db: &Db, file: SourceFile, name: &str) -> Option<Preview> {
    let is_initialisation = name == "INITIALISATION";
    let operation = if is_initialisation {
        check::initialisation(db, file)
    } else {
        check::operation(db, file, name.into())
    }?;
    let (instances, options) =
        (Instances::new(db, file, &|_| Depth::Values).ok()?, Options::default());
    let mut translator = Translator::new(db, &instances, &options, Loops::default());
    translator.recorder = Some(Recorder::default());
    translator.name_implementations();
    translator.declare_sets().ok()?;
    let context = instances.running(0);
    let local = check::local_specification(db, file, name.into())
        .map(|specification| (context, specification));
    let specification =
        local.or_else(|| Some(translator.resolve(0, &name.into()).ok()?.specification));
    let resolved = Resolved {
        context,
        operation,
        specification: specification.unwrap_or((context, operation)),
    };
    let namespace = match is_initialisation {
        true => translator.document.namespace(Some(translator.here()), name),
        false => translator.call_namespace(resolved),
    };
    translator.within(translator.operation_frame(context, namespace), |this| {
        // What fails here shows where the statements that depend on it are refused.
        let _ = this.preview_inputs(resolved.specification, operation);
        let _ = this.run_operation(resolved);
    });

    let (Recorder { occurrences, statements }, document) =
        (translator.recorder.take()?, &translator.document);
    let mut printer = Printer::new(db, document);
    let equations: Vec<Option<String>> = (0..document.streams.len())
        .map(|index| printer.equation(StreamId(index), namespace))
        .collect();
    let statement =
        |(span, (ranges, refusal)): (Span, (Vec<Range<usize>>, Option<Untranslatable>))| {
            Statement {
                span,
                equations: ranges
                    .into_iter()
                    .flat_map(|range| equations[range].iter().flatten().cloned())
                    .collect(),
                obstacle: refusal.map(|refusal| *refusal.obstacle),
            }
        };
    printer.namespace(namespace);
    Some(Preview {
        occurrences: occurrences
            .into_iter()
            .map(|((span, written), versions)| Occurrence { span, written, versions })
            .collect(),
        statements: statements.into_iter().map(statement).collect(),
        text: printer.text,
    })
}

impl Recorder {
    pub fn occurrence(&mut self, span: Span, written: bool, version: String) {
        let versions = self.occurrences.entry((span, written)).or_default();
        if !versions.contains(&version) {
            versions.push(version);
        }
    }

    pub fn statement(
        &mut self,
        span: Span,
        streams: Range<usize>,
        refusal: Option<Untranslatable>,
    ) {
        let (ranges, known) = self.statements.entry(span).or_default();
        ranges.push(streams);
        *known = known.take().or(refusal);
    }
}

impl Translator<'_> {
    /// Gives the inputs any values of the shapes that the precondition leaves.
    fn preview_inputs(
        &mut self,
        (context, specification): (crate::translate::instance::Context, &Operation),
        operation: &Operation,
    ) -> Fallible<()> {
        let unknowns: Vec<_> = specification
            .inputs
            .iter()
            .map(|input| crate::translate::evaluate::binding::Unknown::of(input))
            .collect();
        let parts = opening(specification).0;
        let scope = self
            .within(Frame::outside(context, View::Shapes), |this| this.scope(&parts, &unknowns));
        let slots: Vec<_> = operation.inputs.iter().map(|input| self.local(input)).collect();
        for ((input, unknown), slot) in operation.inputs.iter().zip(&unknowns).zip(slots) {
            let shape = scope
                .next_source(std::slice::from_ref(unknown), &parts)?
                .1
                .shape(&scope, unknown)?;
            let shape = self.bounded(&shape, &input.name);
            self.write_input(slot, &shape, Origin::new(input.declaration, "the input "))?;
        }
        Ok(())
    }

    /// Names the namespaces of the linked machines as the whole translation does, without reading
    /// their code.
    fn name_implementations(&mut self) {
        let root = &self.instances.all[0];
        for &instance in
            root.links[root.level].iter().filter(|_| self.in_implementation()).collect::<Vec<_>>()
        {
            let below =
                |file: &SourceFile| crate::project::refinements(self.db, *file).first().copied();
            let last =
                std::iter::successors(Some(self.instances.all[instance].machine().file), below)
                    .take(32)
                    .last();
            let path = last
                .map(|file| file.path(self.db))
                .filter(|path| path.extension().is_some_and(|extension| extension == "imp"));
            if let Some(stem) = path.and_then(|path| path.file_stem()?.to_str()) {
                self.data.homes[instance].inner =
                    self.document.numbered_namespace(None, stem, String::new());
            }
        }
    }
}
