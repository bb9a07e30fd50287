//! One operation, event or initialisation, typed in a query of its own; and its signature, which is
//! all that callers and refinements read of it.

use std::sync::Arc;

use prover::Sort;
use rustc_hash::FxHashSet;
use smol_str::SmolStr;
use syntax::b::ast::{self, ClauseBody, ClauseKind, SubstitutionKind as Syntax};

use super::clauses::Level;
use super::interface::scope;
use super::names::{Role, Subject};
use super::scope::{ExportedOperation, Renaming, Scope};
use super::substitution::BodyTyper;
use super::typer::{Notes, Typer};
use super::visibility::Column;
use super::{b0, flow, rules};
use crate::b::ir::{
    ComponentKind, Operation, Reference, Span, Substitution, SubstitutionKind, Symbol, SymbolKind,
};
use crate::{Db, Diagnostic, SourceFile, project};

#[derive(Debug, PartialEq, Eq)]
pub struct Typed {
    pub operation: Operation,
    pub notes: Notes,
    pub local_calls: Vec<(SmolStr, Span)>,
    signature: Arc<Signature>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Signature {
    pub inputs: Vec<Parameter>,
    pub outputs: Vec<Parameter>,
    /// The state variables that it may change, itself or through calls.
    pub writes: Vec<Reference>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Parameter {
    pub symbol: Arc<Symbol>,
    is_typed: bool,
    /// For B0: the domain of an input that is an array, and the part of its typing predicate that
    /// is not B0.
    pub domain: Option<b0::Domain>,
    pub unimplementable: Option<Span>,
}

impl Parameter {
    pub fn sort(&self, renaming: &Renaming) -> Option<Sort> {
        self.is_typed.then(|| renaming.apply(self.symbol.sort.clone()))
    }
}

/// The signature of the operation whose name is declared there.
pub fn signature(db: &Db, declaration: Span) -> Option<&Signature> {
    signature_of(db, declaration.file, declaration.item)
}

#[salsa::tracked(returns(as_deref))]
fn signature_of(db: &dyn salsa::Database, file: SourceFile, key: u32) -> Option<Arc<Signature>> {
    Some(typed_operation(db, file, key)?.signature.clone())
}

#[salsa::tracked(returns(as_ref))]
pub fn typed_operation(db: &dyn salsa::Database, file: SourceFile, key: u32) -> Option<Typed> {
    let (syntax, scope) = (project::operation_syntax(db, file, key)?, scope(db, file)?);
    let is_specification = syntax.clause == ClauseKind::LocalOperations;
    let (level, column) = if is_specification {
        (Level::LocalSpecification, Column::LocalSpecification)
    } else {
        (Level::of(scope), Column::Code)
    };
    let mut body = BodyTyper::new(Typer::new(db, scope, key, column), level);
    let name = body.typer.span(syntax.name.span);
    let specified = if is_specification { None } else { specification(scope, &syntax.name.text) };
    let subject =
        Subject::Operation(specified.as_ref().map_or(name, |exported| exported.declaration));
    body.typer.notes.record(name, subject, Role::Declaration);
    body.check_event(syntax);
    body.parameters(syntax, specified.as_ref());
    let (inputs, outputs) =
        (syntax.outputs.len()..body.typer.locals.len(), 0..syntax.outputs.len());
    let typed = body.body(&syntax.body, inputs.clone(), outputs.clone());
    body.typer.require_typed(outputs.clone(), None);
    let operation = Operation {
        name: syntax.name.text.clone(),
        span: name,
        inputs: body.typer.symbols(inputs),
        outputs: body.typer.symbols(outputs),
        refines: syntax.refines.iter().map(|name| name.text.clone()).collect(),
        body: typed,
        has_errors: syntax.has_errors,
    };
    Some(body.finish(operation, &[]))
}

#[salsa::tracked(returns(as_ref))]
pub fn typed_initialisation(db: &dyn salsa::Database, file: SourceFile) -> Option<Typed> {
    let (clause, scope) = (project::initialisation_syntax(db, file)?, scope(db, file)?);
    let ClauseBody::Substitution(syntax) = &clause.syntax.body else { return None };
    let mut body =
        BodyTyper::new(Typer::new(db, scope, clause.key, Column::Code), Level::of(scope));
    let (typed, span) = (body.substitution(syntax), body.typer.span(clause.syntax.span.first()));
    let variables = scope.owned_variables();
    let written: FxHashSet<_> = body.writes.iter().map(|write| write.variable.identity()).collect();
    let unset: Vec<_> =
        variables.iter().filter(|variable| !written.contains(&variable.identity())).collect();
    if !unset.is_empty()
        && !body.typer.notes.has_errors
        && !scope.is_incomplete
        && b0::is_on(body.typer.settings, "Variables_Initialisation")
    {
        let message = format!(
            "INITIALISATION does not set {}",
            super::listed(unset.iter().map(|name| name.spelled()))
        );
        let diagnostic = Diagnostic::new(&rules::NOT_INITIALISED, span, message);
        body.typer
            .notes
            .report(diagnostic.with_related(unset[0].symbol.declaration, "declared here"));
    }
    let (name, has_errors) =
        (ClauseKind::Initialisation.keyword().into(), clause.syntax.has_errors);
    let (inputs, outputs, refines) = Default::default();
    Some(body.finish(
        Operation { name, span, inputs, outputs, refines, body: typed, has_errors },
        &variables,
    ))
}

/// The operation whose header an entry of OPERATIONS must repeat.
pub fn specification(scope: &Scope, name: &str) -> Option<ExportedOperation> {
    match scope.local_operations.get(name) {
        Some(&declaration) => Some(ExportedOperation {
            declaration,
            prefix: "".into(),
            renaming: Renaming::default(),
        }),
        None => scope.abstraction.as_ref()?.1.operations.get(name).cloned(),
    }
}

/// `outputs <-- name(inputs)`.
pub fn header(name: &str, signature: &Signature) -> String {
    let list = |parameters: &[Parameter]| {
        parameters.iter().map(|it| &*it.symbol.name).collect::<Vec<_>>().join(", ")
    };
    let outputs = if signature.outputs.is_empty() {
        String::new()
    } else {
        format!("{} <-- ", list(&signature.outputs))
    };
    let inputs = if signature.inputs.is_empty() {
        String::new()
    } else {
        format!("({})", list(&signature.inputs))
    };
    format!("{outputs}{name}{inputs}")
}

impl Scope {
    /// The variables that the initialisation must set.
    pub fn owned_variables(&self) -> Vec<Reference> {
        let declared = self
            .own
            .values()
            .map(|datum| &datum.reference)
            .filter(|name| name.symbol.kind.is_variable());
        declared.cloned().chain(self.inherited_variables()).collect()
    }

    /// The concrete variables of the abstraction, but for those that a linked machine takes over.
    pub fn inherited_variables(&self) -> impl Iterator<Item = Reference> {
        let above = self.abstraction.iter().flat_map(|(_, exports)| &exports.data);
        let concrete = above.filter(|(_, datum)| {
            datum.reference.symbol.kind == SymbolKind::Variable { concrete: true }
        });
        concrete
            .filter(|(name, _)| self.in_links(name).is_none())
            .map(|(_, datum)| datum.reference.clone())
    }
}

impl BodyTyper<'_> {
    /// Declares the outputs, then the inputs, with the sorts of the specification if there is one.
    fn parameters(&mut self, syntax: &ast::Operation, specified: Option<&ExportedOperation>) {
        let is_specification = self.level == Level::LocalSpecification;
        let (scope, name) = (self.typer.scope, &syntax.name);
        let above = specified
            .and_then(|exported| Some((exported, signature(self.typer.db, exported.declaration)?)));
        let must_refine =
            matches!(scope.kind, ComponentKind::Refinement | ComponentKind::Implementation)
                && !(is_specification || scope.method.rules().refinement_adds_operations);
        let mut is_lost = must_refine && above.is_none();
        if is_lost && !scope.is_incomplete && scope.abstraction.is_some() {
            self.report_unspecified(name);
        }
        if let Some((exported, signature)) = above {
            let same = |names: &[ast::Name], above: &[Parameter]| {
                names
                    .iter()
                    .map(|name| &name.text)
                    .eq(above.iter().map(|parameter| &parameter.symbol.name))
            };
            if !same(&syntax.inputs, &signature.inputs)
                || !same(&syntax.outputs, &signature.outputs)
            {
                is_lost = true;
                self.report_header(syntax, exported, signature);
            }
        }
        let renaming =
            above.map(|(exported, _)| exported.renaming.then(&scope.retyped)).unwrap_or_default();
        let outputs = syntax.outputs.iter().map(|name| (name, SymbolKind::Output));
        let mut sources = above
            .iter()
            .flat_map(|(_, signature)| signature.outputs.iter().chain(&signature.inputs));
        for (name, kind) in
            outputs.chain(syntax.inputs.iter().map(|name| (name, SymbolKind::Input)))
        {
            let sort = if is_lost {
                Some(self.typer.lost())
            } else {
                sources.next().map(|it| self.sort_of(it, &renaming))
            };
            self.typer.declare(name, kind, sort, 0);
        }
        self.typer.notes.has_errors |= is_lost;
        self.typer.mark_region(0..self.typer.locals.len(), syntax.span);
    }

    fn report_unspecified(&mut self, name: &ast::Name) {
        let scope = self.typer.scope;
        let message = format!("the abstraction has no operation `{}`", name.text);
        let help = match scope.kind {
            ComponentKind::Implementation => "specify it in the machine, or under LOCAL_OPERATIONS",
            _ => "a refinement adds no operation; specify it in the machine",
        };
        let diagnostic =
            Diagnostic::new(&rules::UNKNOWN_OPERATION, self.typer.span(name.span), message)
                .with_help(help);
        let above = scope.abstraction.iter().flat_map(|(_, exports)| exports.operations.keys());
        let candidates = above
            .chain(scope.local_operations.keys())
            .filter(|name| !scope.operations.contains_key(*name));
        self.typer.notes.report(self.typer.suggest(diagnostic, &name.text, candidates.cloned()));
    }

    fn report_header(
        &mut self,
        syntax: &ast::Operation,
        exported: &ExportedOperation,
        signature: &Signature,
    ) {
        let end = syntax.inputs.last().map_or(syntax.name.span.end, |input| input.span.end + 1);
        let span = self.typer.span(ast::Span { start: syntax.span.start, end });
        let expected = header(&syntax.name.text, signature);
        let diagnostic = Diagnostic::new(
            &rules::SIGNATURE_MISMATCH,
            span,
            format!("the header must be `{expected}`"),
        )
        .with_related(exported.declaration, "as specified here");
        self.typer.notes.report(
            diagnostic.with_fix("Repeat the header of the specification", vec![(span, expected)]),
        );
    }

    /// Checks the form of an event and its `ref`, and gathers what its witnesses may name.
    fn check_event(&mut self, syntax: &ast::Operation) {
        let (db, scope) = (self.typer.db, self.typer.scope);
        if !scope.method.rules().has_events {
            if let Some(name) = syntax.refines.first().filter(|_| !scope.is_incomplete) {
                self.typer.error(
                    &rules::INVALID_EVENT,
                    name.span,
                    "only the refinement of a SYSTEM takes `ref`",
                );
            }
            return;
        }
        if !self.typer.is_prob {
            self.check_event_form(syntax);
        }
        let mut named = FxHashSet::default();
        for name in &syntax.refines {
            let span = self.typer.span(name.span);
            match specification(scope, &name.text) {
                _ if !named.insert(&name.text) => {
                    self.typer.error(
                        &rules::INVALID_EVENT,
                        name.span,
                        format!("`{}` is named twice", name.text),
                    );
                }
                Some(exported) => self.typer.notes.record(
                    span,
                    Subject::Operation(exported.declaration),
                    Role::Read,
                ),
                None if scope.is_incomplete => {}
                None => self.typer.error(
                    &rules::INVALID_EVENT,
                    name.span,
                    format!("the abstraction has no event `{}`", name.text),
                ),
            }
        }
        let refined = if syntax.refines.is_empty() {
            std::slice::from_ref(&syntax.name)
        } else {
            &syntax.refines
        };
        for name in refined {
            let mut chain = project::abstractions(db, scope.file);
            if let Some(above) =
                chain.find_map(|file| super::generic::operation(db, file, name.text.clone()))
            {
                chosen_variables(&above.body, &mut self.witnessed);
            }
        }
    }

    fn check_event_form(&mut self, syntax: &ast::Operation) {
        if let Some(parameter) = syntax.outputs.iter().chain(&syntax.inputs).next() {
            let diagnostic = Diagnostic::new(
                &rules::NONSTANDARD,
                self.typer.span(parameter.span),
                "an event has no parameters",
            );
            self.typer.notes.report(diagnostic.with_help("introduce them with ANY"));
        }
        match &syntax.body.kind {
            Syntax::Select { otherwise: Some(_), .. }
            | Syntax::Precondition(_)
            | Syntax::Assert(_) => {}
            Syntax::If { .. }
            | Syntax::Case { .. }
            | Syntax::Choice(_)
            | Syntax::Let { .. }
            | Syntax::Var { .. } => {}
            _ => return,
        }
        let message = "an event starts with BEGIN, ANY, SELECT without ELSE, skip or an assignment";
        self.typer.error(&rules::INVALID_EVENT, syntax.body.span.first(), message);
    }

    /// `unset` are the state variables that have no value at the start.
    fn finish(self, mut operation: Operation, unset: &[Reference]) -> Typed {
        let (db, scope, is_prob) = (self.typer.db, self.typer.scope, self.typer.is_prob);
        let mut settler = self.typer.finish();
        settler.substitution(&mut operation.body);
        let parameters = |symbols: &mut [Arc<Symbol>]| {
            let settled = symbols.iter_mut().map(|symbol| (settler.symbol(symbol), symbol.clone()));
            settled
                .map(|(is_typed, symbol)| Parameter {
                    symbol,
                    is_typed,
                    domain: None,
                    unimplementable: None,
                })
                .collect::<Vec<_>>()
        };
        let (mut inputs, outputs) =
            (parameters(&mut operation.inputs), parameters(&mut operation.outputs));
        for input in
            inputs.iter_mut().filter(|input| input.is_typed && self.level != Level::Implementation)
        {
            input.domain = b0::input_domain(&operation, &input.symbol);
            input.unimplementable =
                b0::input_fault(crate::settings(db, scope.file), &operation, &input.symbol);
        }
        let mut seen = FxHashSet::default();
        let writes = self.writes.iter().map(|write| &write.variable);
        let writes = writes.filter(|variable| {
            variable.symbol.kind.is_variable() && seen.insert(variable.identity())
        });
        let signature = Arc::new(Signature { inputs, outputs, writes: writes.cloned().collect() });
        let mut notes = settler.into_notes();
        if operation.has_errors {
            notes.silence();
        }
        if !notes.has_errors {
            flow::check(db, scope, &operation, unset, &mut notes);
            if self.level == Level::Implementation && !is_prob {
                notes.diagnostics.extend(b0::check_code(db, scope, &operation));
            }
        }
        operation.has_errors = notes.has_errors;
        Typed { operation, notes, local_calls: self.local_calls, signature }
    }
}

fn chosen_variables(substitution: &Substitution, found: &mut Vec<Arc<Symbol>>) {
    if let SubstitutionKind::Any { variables, .. } = &substitution.kind {
        found.extend(variables.iter().cloned());
    }
    for part in substitution.parts() {
        chosen_variables(part, found);
    }
}
