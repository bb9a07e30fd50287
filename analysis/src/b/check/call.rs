//! Typing of operation calls: which operation a name stands for, whether it may be called, and what
//! it writes.

use smol_str::format_smolstr;
use syntax::b::ast;

use super::names::{Role, Subject};
use super::operation::{Parameter, Signature, signature};
use super::rules;
use super::scope::{ExportedOperation, Renaming};
use super::substitution::{BodyTyper, Write, plural};
use super::visibility::{self, Access, Column, Origin};
use crate::Diagnostic;
use crate::b::ir::{Callee, Reference, Span, SubstitutionKind};

impl<'a> BodyTyper<'a> {
    pub fn call(
        &mut self,
        outputs: &[ast::Formula],
        name: &ast::Name,
        arguments: &[ast::Formula],
        span: Span,
    ) -> Option<SubstitutionKind> {
        let arguments: Vec<_> =
            arguments.iter().map(|argument| self.typer.expression(argument)).collect();
        let destinations = self.destinations(outputs);
        let found = self.callee(name).filter(|(_, exported, signature)| {
            self.counts_fit(name, exported, signature, [arguments.len(), outputs.len()], span)
        });
        let Some((callee, exported, signature)) = found else {
            for destination in destinations {
                let sort = self.typer.lost();
                self.receive(destination, &sort, span);
            }
            return None;
        };
        let renaming = exported.renaming.then(&self.typer.scope.retyped);
        for (argument, input) in arguments.iter().zip(&signature.inputs) {
            let expected = self.sort_of(input, &renaming);
            if !self.typer.unifier.unify(&argument.sort, &expected) {
                let diagnostic = self.typer.mismatch(argument.span, &argument.sort, &expected);
                let note = format!("the input `{}`", input.symbol.name);
                self.typer.notes.report(diagnostic.with_related(input.symbol.declaration, note));
            }
        }
        for Reference { prefix, symbol } in &signature.writes {
            let variable = Reference {
                prefix: format_smolstr!("{}{prefix}", exported.prefix),
                symbol: symbol.clone(),
            };
            let mut results = destinations.iter().flatten().map(|destination| &destination.target);
            if let Some(result) =
                results.find(|result| result.variable.identity() == variable.identity())
            {
                self.report_written_twice(
                    &variable,
                    result.span,
                    callee.span,
                    "at once: the operation changes it too",
                );
            }
            self.writes.push(Write { variable, span: callee.span });
        }
        let (mut results, errors) = (Vec::new(), self.typer.notes.diagnostics.len());
        for ((destination, output), syntax) in
            destinations.into_iter().zip(&signature.outputs).zip(outputs)
        {
            let sort = self.sort_of(output, &renaming);
            let sort =
                if self.typer.notes.diagnostics.len() > errors { self.typer.lost() } else { sort };
            results.push(self.receive(destination, &sort, self.typer.span(syntax.span)));
        }
        Some(SubstitutionKind::Call {
            callee,
            arguments,
            results: results.into_iter().collect::<Option<_>>()?,
        })
    }

    pub fn sort_of(&mut self, parameter: &Parameter, renaming: &Renaming) -> prover::Sort {
        parameter.sort(renaming).unwrap_or_else(|| self.typer.lost())
    }

    fn callee(&mut self, name: &ast::Name) -> Option<(Callee, ExportedOperation, &'a Signature)> {
        let (db, scope, column, text) =
            (self.typer.db, self.typer.scope, self.typer.column, &name.text);
        let span = self.typer.span(name.span);
        if let Some(&declaration) =
            scope.local_operations.get(text).filter(|_| column == Column::Code)
        {
            self.typer.notes.record(span, Subject::Operation(declaration), Role::Call);
            self.local_calls.push((text.clone(), span));
            let exported =
                ExportedOperation { declaration, prefix: "".into(), renaming: Renaming::default() };
            return Some((
                Callee { link: None, name: text.clone(), span },
                exported,
                signature(db, declaration)?,
            ));
        }
        let Some(found) = scope.find_operation(text) else {
            self.report_not_callable(name);
            return None;
        };
        let (declaration, origin) =
            (found.exported.declaration, Origin::Link(scope.links[found.link].kind));
        self.typer.notes.record(span, Subject::Operation(declaration), Role::Call);
        let refusal = |message| {
            Diagnostic::new(&rules::NOT_VISIBLE, span, message)
                .with_related(declaration, "declared here")
        };
        let access = visibility::to_operation(origin, column);
        if access == Access::Hidden {
            self.typer.notes.report(refusal(format!(
                "`{text}` is an operation{}, which cannot be called",
                origin.describe()
            )));
            return None;
        }
        let signature = signature(db, declaration)?;
        match signature.writes.first() {
            Some(written) if access == Access::Read => {
                let message = format!(
                    "`{text}` changes `{}`, a variable{}",
                    written.spelled(),
                    origin.describe()
                );
                self.typer.notes.report(
                    refusal(message).with_help(
                        "through SEES, only operations that change nothing can be called",
                    ),
                );
            }
            None if column != Column::LocalSpecification || access == Access::Read => {}
            _ => self.instance_calls.push((found.link, span)),
        }
        Some((
            Callee { link: Some(found.link), name: found.name.clone(), span },
            found.exported,
            signature,
        ))
    }

    fn counts_fit(
        &mut self,
        name: &ast::Name,
        exported: &ExportedOperation,
        signature: &Signature,
        given: [usize; 2],
        span: Span,
    ) -> bool {
        let counts = [
            ("input", signature.inputs.len(), given[0]),
            ("output", signature.outputs.len(), given[1]),
        ];
        let Some((noun, expected, given)) =
            counts.into_iter().find(|(_, expected, given)| expected != given)
        else {
            return true;
        };
        let message =
            format!("`{}` has {}, but the call gives {given}", name.text, plural(expected, noun));
        let diagnostic = Diagnostic::new(&rules::WRONG_COUNT, span, message);
        self.typer.notes.report(diagnostic.with_related(exported.declaration, "declared here"));
        false
    }

    fn report_not_callable(&mut self, name: &ast::Name) {
        let (scope, text, span) = (self.typer.scope, &name.text, self.typer.span(name.span));
        let inherited = || Some(scope.abstraction.as_ref()?.1.operations.get(text)?.declaration);
        let own = scope.local_operations.get(text).or(scope.operations.get(text)).copied();
        let diagnostic = if let Some(declaration) = own.or_else(inherited) {
            self.typer.notes.record(
                span,
                Subject::Operation(inherited().unwrap_or(declaration)),
                Role::Call,
            );
            Diagnostic::new(
                &rules::NOT_VISIBLE,
                span,
                format!("`{text}` is an operation of this module, so it cannot be called here"),
            )
            .with_help(
                "call operations of included, imported or seen machines, or local \
                 operations from OPERATIONS",
            )
            .with_related(declaration, "declared here")
        } else if scope.is_incomplete || text.is_empty() {
            return;
        } else if self.typer.local(text).is_some() || scope.find(text).is_some() {
            Diagnostic::new(
                &rules::UNKNOWN_OPERATION,
                span,
                format!("`{text}` is a datum, not an operation"),
            )
        } else {
            let diagnostic = Diagnostic::new(
                &rules::UNKNOWN_OPERATION,
                span,
                format!("no linked machine offers `{text}`"),
            );
            self.typer.suggest(diagnostic, text, scope.operation_names(self.typer.column))
        };
        self.typer.notes.report(diagnostic);
    }
}
