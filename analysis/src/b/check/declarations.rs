//! The names that a component declares, and the clashes among all the names of its scope.

use std::sync::Arc;

use prover::{Enumeration, Sort};
use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::SmolStr;
use syntax::b::ast::{self, ClauseKind};

use super::interface::Builder;
use super::names::{Role, Subject};
use super::rules;
use super::scope::{Datum, Linked};
use super::visibility::Origin;
use crate::Diagnostic;
use crate::Notation;
use crate::b::ir::{ComponentKind, LinkKind, SetDeclaration, Span, Symbol, SymbolKind};
use crate::project::{self, HEADER, node};

/// What a link makes visible under some name.
#[derive(Clone, Copy)]
struct LinkedName {
    declaration: Span,
    /// `None` for an operation.
    kind: Option<SymbolKind>,
}

impl Builder<'_> {
    pub fn declare(&mut self) {
        let outline = self.outline;
        self.notes.record(
            self.component.span,
            Subject::Component(self.component.span),
            Role::Declaration,
        );
        self.declare_parameters();
        for (key, set) in outline.sets() {
            self.declare_set(key, set);
        }
        let clauses = [
            (ClauseKind::ConcreteConstants, SymbolKind::Constant { concrete: true }),
            (ClauseKind::AbstractConstants, SymbolKind::Constant { concrete: false }),
            (ClauseKind::ConcreteVariables, SymbolKind::Variable { concrete: true }),
            (ClauseKind::AbstractVariables, SymbolKind::Variable { concrete: false }),
        ];
        for (clause, kind) in clauses {
            for (key, name) in outline.names(clause) {
                self.declare_datum(key, name, kind, None);
            }
        }
        self.declare_operations();
        self.check_links_apart();
        if !self.is_prob {
            self.check_component_names();
        }
    }

    /// Nothing that the component declares may be named like it, or like one that it refers to.
    fn check_component_names(&mut self) {
        let linked = project::links(self.db, self.scope.file)
            .links
            .iter()
            .map(|link| (link.name.clone(), link.span));
        for (name, other) in linked.chain([(self.component.name.clone(), self.component.span)]) {
            let datum = self.scope.own.get(&name).map(|datum| datum.reference.symbol.declaration);
            let is_new = |_: &Span| {
                self.scope
                    .abstraction
                    .as_ref()
                    .is_none_or(|(_, above)| !above.operations.contains_key(&name))
            };
            if let Some(span) = datum.or(self.scope.operations.get(&name).copied().filter(is_new)) {
                self.clash(&name, span, other, "a component");
            }
        }
    }

    /// Lists the component's own data, now that they have their sorts.
    pub fn list_declarations(&mut self) {
        let taken_over = self.component.homonyms.iter().map(|homonym| &homonym.abstracted);
        let taken_over = taken_over.filter(|name| name.symbol.declaration.file == self.scope.file);
        for reference in self.scope.own.values().map(|datum| &datum.reference).chain(taken_over) {
            let symbol = &reference.symbol;
            self.notes.record(
                symbol.declaration,
                Subject::Datum(reference.clone()),
                Role::Declaration,
            );
            match symbol.kind {
                SymbolKind::Constant { .. } => self.component.constants.push(symbol.clone()),
                SymbolKind::Variable { .. } => self.component.variables.push(symbol.clone()),
                SymbolKind::SetParameter | SymbolKind::ScalarParameter => {
                    self.component.parameters.push(symbol.clone())
                }
                _ => {}
            }
            if symbol.name.len() == 1 && !self.is_prob {
                let message = format!("Atelier B's prover takes `{}` for a wildcard", symbol.name);
                self.notes.error(&rules::SHORT_NAME, symbol.declaration, message);
            }
        }
    }

    fn declare_parameters(&mut self) {
        let names = &self.outline.header.parameters;
        if matches!(self.scope.kind, ComponentKind::Refinement | ComponentKind::Implementation) {
            return self.repeat_parameters(names);
        }
        if let Some(first) =
            names.first().filter(|_| self.scope.kind == ComponentKind::System && !self.is_prob)
        {
            self.notes.error(
                &rules::SIGNATURE_MISMATCH,
                self.span(HEADER, first.span),
                "a system has no parameters",
            );
        }
        for name in names.iter().filter(|name| !name.text.is_empty()) {
            if name.text.chars().any(char::is_lowercase) {
                self.declare_datum(HEADER, name, SymbolKind::ScalarParameter, None);
            } else {
                let sort = Sort::set(Sort::Deferred(name.text.clone()));
                self.declare_datum(HEADER, name, SymbolKind::SetParameter, Some(sort));
            }
        }
    }

    fn repeat_parameters(&mut self, names: &[ast::Name]) {
        let Some((file, above)) = &self.scope.abstraction else { return };
        self.component.parameters = above.parameters.clone();
        for name in names {
            if let Some(datum) = above
                .data
                .get(&name.text)
                .filter(|datum| datum.reference.symbol.kind.is_parameter())
            {
                self.notes.record(
                    self.span(HEADER, name.span),
                    Subject::Datum(datum.reference.clone()),
                    Role::Declaration,
                );
            }
        }
        let expected: Vec<_> = above.parameters.iter().map(|parameter| &*parameter.name).collect();
        if names.iter().map(|name| &*name.text).eq(expected.iter().copied())
            || self.scope.is_incomplete
        {
            return;
        }
        let (name, start) = (&self.component.name, self.component.span);
        let header = if expected.is_empty() {
            name.to_string()
        } else {
            format!("{name}({})", expected.join(", "))
        };
        let span = Span { end: names.last().map_or(start.end, |last| last.span.end + 1), ..start };
        let diagnostic = Diagnostic::new(
            &rules::SIGNATURE_MISMATCH,
            span,
            format!("the header must be `{header}`"),
        )
        .with_related(node(self.db, *file).map_or(start, |node| node.span), "the abstraction");
        self.notes.report(
            diagnostic.with_fix("Repeat the parameters of the machine", vec![(span, header)]),
        );
        self.scope.is_incomplete = true;
    }

    fn declare_set(&mut self, key: u32, set: &ast::SetDeclaration) {
        let name = set.name.text.clone();
        let elements = set.elements.iter().flatten().filter(|element| !element.text.is_empty());
        let names: Vec<_> = elements.clone().map(|element| element.text.clone()).collect();
        let (kind, sort) = match names.is_empty() {
            true if Notation::of(self.db, self.scope.file).rules().has_carrier_sets => {
                (SymbolKind::DeferredSet, Sort::Carrier(name))
            }
            true => (SymbolKind::DeferredSet, Sort::Deferred(name)),
            false => (
                SymbolKind::EnumeratedSet,
                Sort::Enumeration(Arc::new(Enumeration { name, elements: names })),
            ),
        };
        let errors = self.notes.diagnostics.len();
        let symbol = self.declare_datum(key, &set.name, kind, Some(Sort::set(sort.clone())));
        let is_faulty = self.notes.diagnostics.len() > errors;
        let elements = (0..).zip(elements);
        let elements = elements.map(|(index, name)| {
            self.declare_datum(key, name, SymbolKind::Element(index), Some(sort.clone()))
        });
        let elements = elements.collect();
        // A set that is declared again brings its elements with it: that is one fault.
        if is_faulty {
            self.notes.diagnostics.truncate(errors + 1);
        }
        self.component.sets.push(SetDeclaration { symbol, elements });
    }

    fn declare_datum(
        &mut self,
        key: u32,
        name: &ast::Name,
        kind: SymbolKind,
        mut sort: Option<Sort>,
    ) -> Arc<Symbol> {
        let (text, declaration) = (&name.text, self.span(key, name.span));
        let above = self.scope.in_abstraction(text);
        let is_kept = above.as_ref().is_some_and(|above| {
            matches!(
                (above.datum.reference.symbol.kind, kind),
                (SymbolKind::Variable { concrete: false }, SymbolKind::Variable { .. })
                    | (SymbolKind::Constant { concrete: false }, SymbolKind::Constant { .. })
            )
        });
        if let Some(above) = above.as_ref().filter(|_| is_kept) {
            sort = above.datum.sort.clone();
            self.notes.has_errors |= sort.is_none();
        }
        let symbol = Arc::new(Symbol {
            name: text.clone(),
            kind,
            sort: sort.clone().unwrap_or(Sort::Int),
            declaration,
        });
        let in_implementation = self.scope.kind == ComponentKind::Implementation;
        let is_homonym = |origin, other: SymbolKind| match origin {
            Origin::Link(LinkKind::RefSees) => other.is_variable() == kind.is_variable(),
            Origin::Link(LinkKind::Imports) if kind.is_variable() => other == kind,
            Origin::Link(_) => in_implementation && !kind.is_variable() && other == kind,
            _ => is_kept,
        };
        let own =
            self.scope.own.get(text).map(|datum| (Origin::Own, datum.reference.symbol.clone()));
        let is_repeated = own.is_some();
        let others = above
            .into_iter()
            .chain(self.scope.in_links(text))
            .map(|it| (it.origin, it.datum.reference.symbol));
        if let Some((origin, other)) =
            own.or({ others }.find(|(origin, other)| !is_homonym(*origin, other.kind)))
        {
            let origin = if other.declaration.file != self.scope.file && origin == Origin::Own {
                Origin::Vanishing
            } else {
                origin
            };
            self.clash(
                text,
                declaration,
                other.declaration,
                &format!("{}{}", other.kind.describe(), origin.describe()),
            );
        } else if text.contains('.') && !is_kept && !self.scope.is_incomplete && !self.is_prob {
            let message =
                format!("`{text}` has a prefix, but the abstraction has no variable of that name");
            self.notes.error(&rules::INVALID_NAME, declaration, message);
        } else if !self.is_prob {
            self.check_against_other_names(text, declaration);
        }
        if !is_repeated {
            self.scope.own.insert(text.clone(), Datum::declared(symbol.clone(), sort));
        }
        symbol
    }

    /// A datum may not be named like an operation of a link or of the abstraction.
    fn check_against_other_names(&mut self, name: &str, span: Span) {
        let above =
            self.scope.abstraction.as_ref().and_then(|(_, exports)| exports.operations.get(name));
        if let Some(other) =
            above.map(|exported| exported.declaration).or_else(|| self.linked_operation(name))
        {
            self.clash(name, span, other, "an operation");
        }
    }

    fn linked_operation(&self, name: &str) -> Option<Span> {
        let found = self.scope.find_operation(name)?;
        (!matches!(self.scope.links[found.link].kind, LinkKind::Uses | LinkKind::RefSees))
            .then_some(found.exported.declaration)
    }

    fn declare_operations(&mut self) {
        for operation in self
            .outline
            .operations
            .iter()
            .filter(|operation| !operation.syntax.name.text.is_empty())
        {
            let (name, is_local) = (&operation.syntax.name.text, operation.syntax.is_local);
            let span = self.span(operation.key, operation.syntax.name.span);
            let (table, list) = match is_local {
                true => (&mut self.scope.local_operations, &mut self.component.local_operations),
                false => (&mut self.scope.operations, &mut self.component.operations),
            };
            if let Some(&first) = table.get(name) {
                self.clash(name, span, first, "an operation");
                continue;
            }
            table.insert(name.clone(), span);
            list.push(name.clone());
            let above = self
                .scope
                .abstraction
                .as_ref()
                .and_then(|(_, exports)| exports.operations.get(name));
            let above = above.map(|exported| exported.declaration);
            if let Some(other) = self.linked_operation(name) {
                self.clash(name, span, other, "an operation of a linked machine");
            } else if let Some(other) = above.filter(|_| is_local) {
                self.clash(name, span, other, "an operation of the abstraction");
            } else if above.is_some() || self.is_prob {
            } else if let Some(found) = self.scope.find(name).filter(|found| found.is_in_scope()) {
                let symbol = found.datum.reference.symbol;
                self.clash(
                    name,
                    span,
                    symbol.declaration,
                    &format!("{}{}", symbol.kind.describe(), found.origin.describe()),
                );
            } else if name.contains('.') && !self.scope.is_incomplete {
                self.notes.error(
                    &rules::INVALID_NAME,
                    span,
                    format!("`{name}` has a prefix, but refines no operation of that name"),
                );
            }
        }
    }

    /// Reports the names that two links bring, once for each pair of links.
    fn check_links_apart(&mut self) {
        let links: Vec<_> =
            self.scope.links.iter().filter(|link| link.kind != LinkKind::RefSees).collect();
        // The largest table is only probed, since it is often a context that dwarfs the others.
        let size = |index: &usize| {
            links[*index].exports.data.len() + links[*index].exports.operations.len()
        };
        let Some(largest) = (0..links.len()).max_by_key(size).filter(|_| links.len() > 1) else {
            return;
        };
        let mut seen = FxHashMap::<SmolStr, (usize, LinkedName)>::default();
        seen.reserve(
            (0..links.len()).filter(|index| *index != largest).map(|index| size(&index)).sum(),
        );
        let mut reported = FxHashSet::default();
        for (index, link) in links.iter().enumerate().filter(|(index, _)| *index != largest) {
            for (name, this) in linked_names(link) {
                let other = match find_linked_name(links[largest], &name) {
                    Some(other) => Some((largest, other)),
                    None => seen.insert(name.clone(), (index, this)),
                };
                let Some((other_index, other)) = other.filter(|(other, _)| *other != index) else {
                    continue;
                };
                let (first, second) =
                    (links[index.min(other_index)], links[index.max(other_index)]);
                let is_static = this.kind.is_some_and(|kind| !kind.is_variable());
                let is_shared = this.declaration == other.declaration
                    && (is_static || !first.is_owner() && !second.is_owner());
                let is_parameter =
                    |kind: Option<SymbolKind>| kind.is_some_and(SymbolKind::is_parameter);
                let is_tolerated = self.is_prob && this.kind.is_none() != other.kind.is_none();
                let is_allowed = is_shared
                    || is_tolerated
                    || is_parameter(this.kind) && is_parameter(other.kind);
                if !is_allowed && reported.insert((first.span, second.span)) {
                    let diagnostic = Diagnostic::new(
                        &rules::NAME_CLASH,
                        second.span,
                        format!("two linked machines bring the name `{name}`"),
                    )
                    .with_related(first.span, "the other link")
                    .with_related(other.declaration, "one declaration");
                    self.notes
                        .report(diagnostic.with_related(this.declaration, "the other declaration"));
                }
            }
        }
    }
}

impl super::scope::Found {
    /// False for the parameter of a machine that is linked otherwise than by USES.
    fn is_in_scope(&self) -> bool {
        !self.datum.reference.symbol.kind.is_parameter()
            || matches!(self.origin, Origin::Own | Origin::Link(LinkKind::Uses))
    }
}

impl LinkedName {
    fn of_datum(symbol: &Symbol) -> LinkedName {
        LinkedName { declaration: symbol.declaration, kind: Some(symbol.kind) }
    }
}

fn linked_names(link: &Linked) -> impl Iterator<Item = (SmolStr, LinkedName)> {
    let data = link
        .data()
        .map(|(name, Datum { reference, .. })| (name, LinkedName::of_datum(&reference.symbol)));
    let operations = link.operations().filter(|_| link.kind != LinkKind::Uses);
    data.chain(operations.map(|(name, exported)| {
        (name, LinkedName { declaration: exported.declaration, kind: None })
    }))
}

fn find_linked_name(link: &Linked, name: &str) -> Option<LinkedName> {
    let symbol = link.find(name).map(|found| found.datum.reference.symbol);
    symbol.map(|symbol| LinkedName::of_datum(&symbol)).or_else(|| {
        let exported = link.exports.operations.get(name.strip_prefix(&*link.instance.prefix)?)?;
        (link.kind != LinkKind::Uses)
            .then_some(LinkedName { declaration: exported.declaration, kind: None })
    })
}
