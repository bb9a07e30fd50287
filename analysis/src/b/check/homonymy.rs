//! Data that are one because they have one name: kept by a refinement, or taken over by a linked
//! machine.

use prover::Sort;
use smol_str::SmolStr;

use super::interface::Builder;
use super::rules;
use super::scope::{Datum, Found};
use super::unify::describe;
use super::visibility::Origin;
use crate::Diagnostic;
use crate::b::ir::{Homonym, LinkKind, Reference, Span, Symbol, SymbolKind};

impl Builder<'_> {
    /// Finds the homonyms. The arguments of instances are typed by now, the component's own
    /// variables not yet.
    pub fn glue(&mut self) {
        let mut is_set_at_fault = false;
        let own: Vec<_> = self
            .scope
            .own
            .keys()
            .filter_map(|name| Some((name.clone(), self.owning_link(name)?)))
            .collect();
        for (name, (span, found)) in own {
            let Some(mut datum) = self.scope.own.get(&name).cloned() else { continue };
            // Other pairs are clashes, which were reported with the declaration.
            if self.scope.kind != crate::b::ir::ComponentKind::Implementation
                || !may_glue(datum.reference.symbol.kind, &found)
            {
                continue;
            }
            if datum.sort.is_none()
                && let Some(sort) = found.datum.sort.clone()
            {
                let symbol = Symbol {
                    sort: self.scope.retyped.apply(sort),
                    ..Symbol::clone(&datum.reference.symbol)
                };
                datum = Datum::typed(symbol);
            }
            self.scope.own.shift_remove(&name);
            self.join(&name, &datum, span, found, &mut is_set_at_fault);
        }
        let Some((_, above)) = self.scope.abstraction.clone() else { return };
        for (name, datum) in &above.data {
            if let Some(own) = self.scope.own.get(name) {
                self.component.homonyms.push(Homonym {
                    abstracted: datum.reference.clone(),
                    concrete: own.reference.clone(),
                });
            } else if let Some((span, found)) = self.owning_link(name) {
                self.join(name, datum, span, found, &mut is_set_at_fault);
            }
        }
    }

    /// The first link that brings a name, with what it brings.
    pub fn owning_link(&self, name: &str) -> Option<(Span, Found)> {
        let mut links = self.scope.links.iter().filter(|link| link.kind != LinkKind::RefSees);
        links.find_map(|link| Some((link.span, link.find(name)?)))
    }

    /// `is_set_at_fault` tells that the last enumerated set was reported, which its elements need
    /// not be.
    fn join(
        &mut self,
        name: &SmolStr,
        datum: &Datum,
        link: Span,
        found: Found,
        is_set_at_fault: &mut bool,
    ) {
        let (ours, theirs): (&Reference, _) = (&datum.reference, found.datum.reference.clone());
        let kind = ours.symbol.kind;
        let sorts = datum.sort.clone().zip(found.datum.sort.clone());
        let sorts = sorts.map(|(ours, theirs)| {
            (self.scope.retyped.apply(ours), self.scope.retyped.apply(theirs))
        });
        let fault = match sorts {
            _ if !may_glue(kind, &found) => {
                let (there, origin) = (theirs.symbol.kind.describe(), found.origin.describe());
                Some((
                    &rules::NAME_CLASH,
                    format!(
                        "`{name}` is both {} of this module and {there}{origin}",
                        kind.describe()
                    ),
                ))
            }
            Some((ours, theirs)) if ours != theirs => {
                Some((&rules::HOMONYM_MISMATCH, disagreement(name, kind, &ours, &theirs)))
            }
            _ => None,
        };
        let is_element = matches!(kind, SymbolKind::Element(_));
        if !is_element {
            *is_set_at_fault = fault.is_some();
        }
        match fault {
            Some(_) if is_element && *is_set_at_fault => {}
            Some((rule, message)) => self.notes.report(
                Diagnostic::new(rule, link, message)
                    .with_related(ours.symbol.declaration, "declared here")
                    .with_related(theirs.symbol.declaration, "and here"),
            ),
            None => {
                self.component.homonyms.push(Homonym { abstracted: ours.clone(), concrete: theirs })
            }
        }
    }
}

/// Whether a datum of this kind, in the module, may be one with a linked machine's.
fn may_glue(kind: SymbolKind, found: &Found) -> bool {
    use SymbolKind::*;
    match (kind, found.datum.reference.symbol.kind) {
        (Variable { concrete: true }, Variable { concrete: false }) => false,
        (Variable { .. }, Variable { .. }) => {
            matches!(found.origin, Origin::Link(LinkKind::Includes | LinkKind::Imports))
        }
        (Constant { concrete }, Constant { concrete: there }) => there || !concrete,
        (DeferredSet, DeferredSet) | (EnumeratedSet, EnumeratedSet) | (Element(_), Element(_)) => {
            true
        }
        _ => false,
    }
}

fn disagreement(name: &str, kind: SymbolKind, ours: &Sort, theirs: &Sort) -> String {
    match kind {
        SymbolKind::EnumeratedSet => {
            format!("the two sets `{name}` do not have the same elements in the same order")
        }
        _ => format!(
            "`{name}` has type `{}` in this module, but `{}` in the linked machine",
            describe(ours),
            describe(theirs)
        ),
    }
}
