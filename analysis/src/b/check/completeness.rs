//! The rules on a component as a whole: the name of its file, operations that it lacks, and
//! recursion.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use syntax::b::ast::ComponentKind as Kind;

use super::interface::{interface, scope};
use super::operation::typed_operation;
use super::rules;
use crate::Notation;
use crate::b::ir::{ComponentKind, Span};
use crate::project::{self, Lookup};
use crate::{Db, Diagnostic, Dialect, Severity, SourceFile, settings};

pub fn check_file_name(db: &Db, file: SourceFile) -> Option<Diagnostic<Span>> {
    let (node, path) =
        (project::node(db, file).filter(|node| !node.name.is_empty())?, file.path(db));
    if crate::is_unsaved(path) {
        return None;
    }
    let notation = Notation::of(db, file).rules();
    // ProB asks little of a file's name, but only where the user chose its dialect.
    let is_prob = settings(db, file).dialect == Dialect::Prob && notation.dialect.is_none();
    let extension = notation.extension.unwrap_or(match node.kind {
        Kind::Machine => "mch",
        Kind::Refinement => "ref",
        Kind::Implementation => "imp",
        Kind::System => "sys",
    });
    let has_extension =
        is_prob || path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension));
    let stem = path.file_stem()?.to_string_lossy();
    if *stem != *node.name || !has_extension {
        let message = format!("this component belongs in a file named `{}.{extension}`", node.name);
        let mut diagnostic = Diagnostic::new(&rules::FILE_NAME, node.span, message);
        diagnostic.severity = if is_prob { Severity::Warning } else { Severity::Error };
        let is_name = stem.starts_with(char::is_alphabetic)
            && stem.chars().all(|it| it.is_alphanumeric() || it == '_');
        let edits = vec![(node.span, stem.to_string())];
        return Some(if has_extension && is_name {
            diagnostic.with_fix(format!("Rename to `{stem}`"), edits)
        } else {
            diagnostic
        });
    }
    // The first of two is left alone, so that the fault gives one message.
    let Lookup::Ambiguous(first, _) = project::find_component(db, file, &node.name) else {
        return None;
    };
    let other =
        project::node(db, first).filter(|other| first != file && other.name == node.name)?;
    let diagnostic = Diagnostic::new(
        &rules::DUPLICATE_COMPONENT,
        node.span,
        format!("this folder has another component named `{}`", node.name),
    );
    Some(diagnostic.with_related(other.span, "the other"))
}

/// The operations that an implementation must define and does not, each with its specification.
pub fn missing_operations(db: &Db, file: SourceFile) -> Vec<(&SmolStr, Span)> {
    let (Some(interface), Some(scope)) = (interface(db, file), scope(db, file)) else {
        return Vec::new();
    };
    let component = &interface.component;
    // An operation that is misspelt or unreadable has an error of its own, and may be the one that
    // is missing.
    let is_explained = || {
        let mut defined = scope.operations.iter();
        defined.any(|(name, span)| {
            super::operation::specification(scope, name).is_none()
                || project::operation_syntax(db, file, span.item).is_some_and(|it| it.has_errors)
        })
    };
    let above = scope.abstraction.iter().filter(|_| scope.kind == ComponentKind::Implementation);
    let specified = above
        .flat_map(|(_, exports)| &exports.operations)
        .map(|(name, exported)| (name, exported.declaration));
    let is_allowed =
        scope.kind == ComponentKind::Implementation || settings(db, file).dialect == Dialect::Prob;
    let local = component
        .local_operations
        .iter()
        .filter(|_| is_allowed)
        .filter_map(|name| Some((name, *scope.local_operations.get(name)?)));
    let promoted: rustc_hash::FxHashSet<_> =
        component.promoted.iter().map(|(name, _)| name).collect();
    let missing: Vec<_> = specified
        .chain(local)
        .filter(|(name, _)| !scope.operations.contains_key(*name) && !promoted.contains(name))
        .collect();
    if missing.is_empty() || scope.is_incomplete || is_explained() { Vec::new() } else { missing }
}

/// One error for each cycle of calls among local operations.
#[salsa::tracked(returns(deref))]
pub fn recursions(db: &dyn salsa::Database, file: SourceFile) -> Vec<Diagnostic<Span>> {
    let (Some(interface), Some(scope)) = (interface(db, file), scope(db, file)) else {
        return Vec::new();
    };
    let calls = |name: &SmolStr| {
        Some(&typed_operation(db, file, scope.operations.get(name)?.item)?.local_calls)
    };
    let mut graph: FxHashMap<_, _> = interface
        .component
        .local_operations
        .iter()
        .filter_map(|name| Some((name, calls(name)?)))
        .collect();
    let mut diagnostics = Vec::new();
    for start in &interface.component.local_operations {
        let (mut queue, mut callers) = (VecDeque::from([start]), FxHashMap::default());
        while let Some(caller) = queue.pop_front() {
            for (callee, span) in graph.get(caller).into_iter().copied().flatten() {
                callers.entry(callee).or_insert_with(|| {
                    queue.extend((callee != start).then_some(callee));
                    (caller, *span)
                });
            }
        }
        let Some(&(last, span)) = callers.get(start) else { continue };
        let back =
            std::iter::successors(Some(last), |name| (*name != start).then(|| callers[name].0));
        let mut names: Vec<_> =
            [start].into_iter().chain(back).map(|name| format!("`{name}`")).collect();
        names.reverse();
        diagnostics.push(Diagnostic::new(
            &rules::RECURSIVE_OPERATION,
            span,
            format!("this call is recursive: {}", names.join(" -> ")),
        ));
        graph.remove(start);
    }
    diagnostics
}
