//! A component's links: what each may name, the arguments of instances, and promoted operations.

use prover::Sort;
use rustc_hash::{FxHashMap, FxHashSet};
use syntax::b::ast::{self, ClauseKind};

use super::architecture::has_state;
use super::interface::{Builder, Clause};
use super::names::{Role, Subject};
use super::operation::{Parameter, header, signature};
use super::scope::{ExportedOperation, Exports, FoundOperation, Instance, Linked, Renaming};
use super::substitution::plural;
use super::typer::Typer;
use super::visibility::Column;
use super::{closest, rules};
use crate::b::ir::{Callee, ComponentKind, Formula, Link, LinkKind, Span, SymbolKind};
use crate::project::{self, node};
use crate::{Diagnostic, SourceFile};

/// The most instances that a machine includes at any depth. Each level of renamed copies can double
/// their number.
const INSTANCE_LIMIT: usize = 2_000;

/// The text of each of the scope's links.
pub type LinkSyntax<'a> = Vec<(&'a Clause, &'a ast::Reference)>;

impl<'a> Builder<'a> {
    /// Puts the abstraction and the linked machines in the scope.
    pub fn link(&mut self) -> LinkSyntax<'a> {
        let (outline, resolved) = (self.outline, project::links(self.db, self.scope.file));
        for diagnostic in &resolved.diagnostics {
            self.notes.report(diagnostic.clone());
        }
        let (mut written, mut instances) = (LinkSyntax::new(), FxHashMap::default());
        for ((clause, syntax), link) in outline.references().zip(&resolved.links) {
            let Some((machine, exports)) =
                link.target.and_then(|file| Some((file, self.exports_of(file, link.clause)?)))
            else {
                self.scope.is_incomplete = true;
                self.notes.has_errors = true;
                if link.target.is_none()
                    && project::find_component(self.db, self.scope.file, &link.name)
                        == project::Lookup::Missing
                {
                    self.missing = vec![link.name.clone()];
                }
                continue;
            };
            self.note_link(link, machine, &exports);
            let kind = match link.clause {
                ClauseKind::Refines => {
                    self.refine(link, syntax, machine, exports);
                    continue;
                }
                ClauseKind::Sees => LinkKind::Sees,
                ClauseKind::Uses => LinkKind::Uses,
                ClauseKind::Refsees => LinkKind::RefSees,
                _ if self.scope.kind == ComponentKind::Implementation => LinkKind::Imports,
                _ => LinkKind::Includes,
            };
            let instance = Instance { prefix: link.prefix.clone(), machine };
            let linked =
                Linked { kind, instance, exports, renaming: Renaming::default(), span: link.span };
            self.check_form(&linked, link, syntax);
            if self.is_new_instance(&linked, &link.name, &mut instances) {
                let (prefix, span) = (link.prefix.clone(), link.span);
                self.component.links.push(Link {
                    kind,
                    prefix,
                    machine,
                    arguments: Vec::new(),
                    span,
                });
                self.scope.links.push(linked);
                written.push((clause, syntax));
            }
        }
        if matches!(self.scope.kind, ComponentKind::Refinement | ComponentKind::Implementation)
            && outline.clause(ClauseKind::Refines).is_none()
        {
            self.require_clause(
                ClauseKind::Refines,
                self.component.span,
                &format!("`{}`", self.component.name),
            );
            self.scope.is_incomplete = true;
        }
        if !self.scope.is_incomplete {
            self.check_companions();
        }
        written
    }

    /// Types the arguments of each instance, and learns from them what its set parameters stand
    /// for.
    pub fn instantiate(&mut self, written: &LinkSyntax) {
        for (index, (clause, syntax)) in written.iter().enumerate() {
            let (exports, is_owner) =
                (self.scope.links[index].exports.clone(), self.scope.links[index].is_owner());
            if !is_owner || exports.parameters.is_empty() && syntax.arguments.is_empty() {
                continue;
            }
            let run = |typer: &mut Typer| typer.arguments(syntax, &exports);
            let arguments = self.typed(clause, Column::Arguments, run, |settler, arguments| {
                for argument in arguments.iter_mut() {
                    settler.formula(argument);
                }
            });
            let sets = exports
                .parameters
                .iter()
                .zip(&arguments)
                .filter(|(it, _)| it.kind == SymbolKind::SetParameter);
            let sorts = sets.filter_map(|(it, argument)| {
                Some((it.name.clone(), argument.sort.element()?.clone()))
            });
            self.scope.links[index].renaming = Renaming(sorts.collect());
            self.component.links[index].arguments = arguments;
        }
        // The types of a machine may mention the parameters of those that it uses.
        for index in 0..self.scope.links.len() {
            let links = &self.scope.links;
            let used =
                links.iter().filter(|other| links[index].exports.used.contains(&other.instance));
            let more: Vec<_> = used.flat_map(|other| other.renaming.0.clone()).collect();
            self.scope.links[index].renaming.0.extend(more);
        }
    }

    pub fn promote(&mut self, written: &LinkSyntax) {
        let mut promoted = Vec::new();
        let refined = self.scope.abstraction.as_ref().map(|(_, exports)| exports.clone());
        for (index, link) in self.scope.links.iter().enumerate() {
            let names = link
                .exports
                .operations
                .keys()
                .filter(|_| written[index].0.syntax.kind == ClauseKind::Extends);

            promoted.extend(names.map(|name| {
                (
                    link.prefixed(name),
                    Callee { link: Some(index), name: name.clone(), span: link.span },
                )
            }));
        }
        let mut seen: FxHashSet<_> = promoted.iter().map(|(name, _)| name.clone()).collect();
        for (key, name) in self.outline.names(ClauseKind::Promotes) {
            let (span, text) = (self.span(key, name.span), &name.text);
            match self.scope.find_operation(text) {
                Some(FoundOperation { link, name, exported })
                    if self.scope.links[link].is_owner() =>
                {
                    self.notes.record(span, Subject::Operation(exported.declaration), Role::Read);
                    if seen.insert(text.clone()) {
                        promoted.push((
                            text.clone(),
                            Callee { link: Some(link), name: name.clone(), span },
                        ));
                    } else {
                        self.notes.error(
                            &rules::NAME_CLASH,
                            span,
                            format!("`{text}` is promoted twice"),
                        );
                    }
                }
                _ if self.scope.is_incomplete => self.notes.has_errors = true,
                _ => {
                    let message = format!("no included or imported machine offers `{text}`");
                    let owned = self.scope.links.iter().filter(|link| link.is_owner());
                    let near = closest(
                        text,
                        owned.flat_map(|link| link.operations().map(|(name, _)| name)),
                    );
                    self.notes.report(super::respell(
                        Diagnostic::new(&rules::UNKNOWN_OPERATION, span, message),
                        near,
                    ));
                }
            }
        }
        if let Some(refined) = refined.filter(|_| self.round.is_none()) {
            for (name, callee) in &promoted {
                self.check_promotion(name, callee.span, refined.operations.get(name));
            }
        }
        self.component.promoted = promoted;
    }

    fn note_link(&mut self, link: &project::Link, machine: SourceFile, exports: &Exports) {
        if let Some(target) = node(self.db, machine) {
            self.notes.record(link.span, Subject::Component(target.span), Role::Read);
        }
        if link.clause == ClauseKind::Refsees {
            self.scope.is_incomplete |=
                project::outline(self.db, machine).is_some_and(|it| it.is_incomplete);
            return;
        }
        self.scope.is_incomplete |= exports.is_incomplete;
        if let Some(last) = exports.missing.last().filter(|_| self.missing.is_empty()) {
            self.missing =
                [link.name.clone()].into_iter().chain(exports.missing.iter().cloned()).collect();
            let chain: Vec<_> = [&self.component.name]
                .into_iter()
                .chain(&self.missing)
                .map(|name| format!("`{name}`"))
                .collect();
            let message =
                format!("`{}` needs `{last}`, which is missing: {}", link.name, chain.join(" -> "));
            self.notes.error(&rules::MISSING_DEPENDENCY, link.span, message);
        }
    }

    fn refine(
        &mut self,
        link: &project::Link,
        syntax: &ast::Reference,
        file: SourceFile,
        exports: std::sync::Arc<Exports>,
    ) {
        if matches!(self.scope.kind, ComponentKind::Machine | ComponentKind::System) {
            self.scope.is_incomplete = true;
        } else if self.scope.abstraction.is_some() {
            self.notes.error(&rules::INVALID_LINK, link.span, "a component refines one other");
        } else {
            if !link.prefix.is_empty() || !syntax.arguments.is_empty() && !self.is_prob {
                self.notes.error(
                    &rules::INVALID_LINK,
                    link.span,
                    "REFINES takes a bare name, without prefix or arguments",
                );
            } else if !exports.used.is_empty() && !self.is_prob {
                self.notes.error(
                    &rules::INVALID_LINK,
                    link.span,
                    format!("`{}` has USES, so it cannot be refined", link.name),
                );
            }
            self.scope.method = exports.method;
            self.component.refines = Some(file);
            self.scope.abstraction = Some((file, exports));
        }
    }

    fn check_form(&mut self, linked: &Linked, link: &project::Link, syntax: &ast::Reference) {
        let (name, keyword) = (&link.name, link.clause.keyword());
        let message = if !linked.is_owner() && !syntax.arguments.is_empty() {
            format!("{keyword} refers to an instance that exists already, so it takes no arguments")
        } else if linked.kind != LinkKind::Sees
            && link.prefix.matches('.').count() > 1
            && !self.is_prob
        {
            format!("an instance under {keyword} has one prefix at most")
        } else if !linked.exports.used.is_empty()
            && !self.is_prob
            && matches!(linked.kind, LinkKind::Sees | LinkKind::Imports)
        {
            format!("`{name}` has USES, so it can only be included")
        } else {
            return;
        };
        self.notes.error(&rules::INVALID_LINK, link.span, message);
    }

    /// `known` holds the instances that earlier links name, and those that earlier inclusions bring
    /// along.
    fn is_new_instance(
        &mut self,
        linked: &Linked,
        name: &str,
        known: &mut FxHashMap<Instance, Span>,
    ) -> bool {
        if project::abstractions(self.db, self.scope.file)
            .any(|file| file == linked.instance.machine)
        {
            self.notes.error(
                &rules::LINK_CYCLE,
                linked.span,
                format!("`{name}` is this component's own machine"),
            );
            return false;
        }
        let mut brought: Vec<_> = linked
            .instances()
            .take(if linked.kind == LinkKind::Includes { usize::MAX } else { 1 })
            .collect();
        brought.retain(|instance| {
            *instance == linked.instance
                || !known.contains_key(instance)
                || has_state(self.db, instance.machine)
        });
        let diagnostic = if known.len() + brought.len() > INSTANCE_LIMIT {
            Diagnostic::new(
                &rules::TOO_LARGE,
                linked.span,
                format!("a component has {INSTANCE_LIMIT} instances at most"),
            )
        } else if let Some((instance, first)) =
            brought.iter().find_map(|it| known.get_key_value(it))
        {
            let machine = node(self.db, instance.machine).map_or(name, |node| &node.name);
            let message =
                format!("the instance `{}{machine}` is reached through two links", instance.prefix);
            Diagnostic::new(&rules::DUPLICATE_LINK, linked.span, message)
                .with_related(*first, "the other link")
        } else {
            known.extend(brought.into_iter().map(|instance| (instance, linked.span)));
            return true;
        };
        self.notes.report(diagnostic);
        self.scope.is_incomplete = true;
        false
    }

    /// Some links demand others: the SEES of the abstraction, and the USES of an included machine.
    fn check_companions(&mut self) {
        let spelled = |instance: &Instance| {
            format!(
                "{}{}",
                instance.prefix,
                node(self.db, instance.machine).map_or("", |node| &node.name)
            )
        };
        let links = &self.scope.links;
        let has = |kind, instance: &Instance| {
            links.iter().any(|link| link.kind == kind && link.instance == *instance)
        };
        for instance in self.scope.abstraction.iter().flat_map(|(_, exports)| &exports.seen) {
            if !has(LinkKind::Sees, instance) && !self.is_prob {
                let message = format!(
                    "the abstraction sees `{}`, so this component must see it too",
                    spelled(instance)
                );
                self.notes.error(&rules::MISSING_SEES, self.component.span, message);
                self.notes.missing_sees.push(spelled(instance));
            }
        }
        for link in links.iter().filter(|link| link.kind == LinkKind::Includes) {
            let is_included = |used: &Instance| {
                links
                    .iter()
                    .filter(|other| other.kind == LinkKind::Includes)
                    .any(|other| other.instances().any(|it| it == *used))
            };
            for used in link.exports.used.iter().filter(|used| !is_included(used)) {
                let message = format!(
                    "this machine uses `{}`, which must be included with it",
                    spelled(used)
                );
                self.notes.error(&rules::INVALID_LINK, link.span, message);
            }
        }
    }

    /// A promoted operation stands for the abstraction's, so it needs the same header and types.
    fn check_promotion(&mut self, name: &str, span: Span, specified: Option<&ExportedOperation>) {
        let Some(specified) = specified else {
            self.notes.has_errors = true;
            if !self.scope.is_incomplete {
                self.notes.error(
                    &rules::UNKNOWN_OPERATION,
                    span,
                    format!("the abstraction has no operation `{name}`"),
                );
            }
            return;
        };
        let Some(found) = self.scope.find_operation(name) else { return };
        let (Some(above), Some(below)) = (
            signature(self.db, specified.declaration),
            signature(self.db, found.exported.declaration),
        ) else {
            return;
        };
        let renamings = [specified, &found.exported]
            .map(|exported| exported.renaming.then(&self.scope.retyped));
        let agree = |above: &[Parameter], below: &[Parameter]| {
            above.len() == below.len()
                && above.iter().zip(below).all(|(above, below)| {
                    let sorts = above.sort(&renamings[0]).zip(below.sort(&renamings[1]));
                    above.symbol.name == below.symbol.name
                        && sorts.is_none_or(|(above, below)| above == below)
                })
        };
        if !agree(&above.inputs, &below.inputs) || !agree(&above.outputs, &below.outputs) {
            let message = format!(
                "the promoted operation must have the header and the types of `{}`",
                header(name, above)
            );
            let diagnostic = Diagnostic::new(&rules::SIGNATURE_MISMATCH, span, message)
                .with_related(specified.declaration, "as specified here");
            self.notes.report(
                diagnostic.with_related(found.exported.declaration, "the promoted operation"),
            );
        }
    }
}

impl Typer<'_> {
    fn arguments(&mut self, syntax: &ast::Reference, exports: &Exports) -> Vec<Formula> {
        let arguments: Vec<_> =
            syntax.arguments.iter().map(|argument| self.expression(argument)).collect();
        if arguments.len() != exports.parameters.len() {
            let (expected, given) =
                (plural(exports.parameters.len(), "parameter"), arguments.len());
            let message =
                format!("`{}` has {expected}, but the link gives {given}", syntax.name.text);
            self.error(&rules::WRONG_COUNT, syntax.span, message);
            return arguments;
        }
        let pairs = || exports.parameters.iter().zip(&arguments);
        let sets = pairs().filter(|(parameter, _)| parameter.kind == SymbolKind::SetParameter);
        let renaming = Renaming(
            sets.map(|(parameter, argument)| (parameter.name.clone(), self.element(argument)))
                .collect(),
        );
        for (parameter, argument) in
            pairs().filter(|(parameter, _)| parameter.kind == SymbolKind::ScalarParameter)
        {
            let sort: Option<Sort> =
                exports.data.get(&parameter.name).and_then(|datum| datum.sort.clone());
            let expected = sort.map_or_else(|| self.lost(), |sort| renaming.apply(sort));
            self.expect(argument.span, &argument.sort, &expected);
        }
        arguments
    }
}
