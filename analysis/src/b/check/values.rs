//! The VALUES clause: one value for each deferred set and concrete constant, and the sorts that
//! sets so take.

use prover::Sort;
use rustc_hash::FxHashMap;
use syntax::b::ast::{self, ClauseBody, ClauseKind, FormulaKind as Syntax};

use super::interface::{Builder, Clause};
use super::names::{Role, Subject};
use super::scope::{Datum, Found};
use super::typer::Typer;
use super::visibility::{Column, Origin};
use super::{listed, rules};
use crate::Diagnostic;
use crate::b::ir::{ComponentKind, Span, Symbol, SymbolKind, Valuation};

impl<'a> Builder<'a> {
    /// A valued set has its new sort in all clauses, so this looks at VALUES before any is typed.
    pub fn retype_sets(&mut self) {
        for valuation in self.valuations().into_iter().flat_map(|(_, valuations)| valuations) {
            let name = &valuation.name.text;
            let found = self.scope.find(name).filter(is_to_value);
            if found
                .is_none_or(|found| found.datum.reference.symbol.kind != SymbolKind::DeferredSet)
            {
                continue;
            }
            let named = match &valuation.value.unbracketed().kind {
                Syntax::Name(other) => {
                    self.scope.find(other).and_then(|found| found.datum.sort?.element().cloned())
                }
                _ => None,
            };
            let step = super::scope::Renaming(vec![(name.clone(), named.unwrap_or(Sort::Int))]);
            self.scope.retyped = self.scope.retyped.then(&step);
        }
        self.component.retyped_sets = self.scope.retyped.0.clone();
        // Data that are kept from the abstraction have their sorts already.
        for datum in self.scope.own.values_mut().filter(|_| !self.scope.retyped.0.is_empty()) {
            let symbol = &datum.reference.symbol;
            if datum.sort.is_some()
                && matches!(symbol.kind, SymbolKind::Constant { .. } | SymbolKind::Variable { .. })
            {
                let symbol = Symbol {
                    sort: self.scope.retyped.apply(symbol.sort.clone()),
                    ..Symbol::clone(symbol)
                };
                *datum = Datum::typed(symbol);
            }
        }
    }

    pub fn values(&mut self) {
        if self.scope.kind != ComponentKind::Implementation {
            return;
        }
        let above = self.scope.abstraction.iter().flat_map(|(_, exports)| exports.data.keys());
        let names =
            above.filter(|name| !self.scope.own.contains_key(*name)).chain(self.scope.own.keys());
        let due = names.filter_map(|name| self.scope.find(name).filter(is_to_value));
        let mut due: Vec<_> = due.map(|found| found.datum.reference.symbol).collect();
        let mut place = self.component.span;
        if let Some((clause, valuations)) = self.valuations() {
            place = self.span(clause.key, clause.syntax.span.first());
            let run = |typer: &mut Typer| {
                let is_free = typer.is_prob
                    || typer.settings.switch("Allow_Read_Cst_In_Values") == Some(true);
                typer.unvalued =
                    due.iter().filter(|_| !is_free).map(|symbol| symbol.name.clone()).collect();
                let mut seen = FxHashMap::default();
                valuations
                    .iter()
                    .filter_map(|valuation| typer.valuation(valuation, &mut seen))
                    .collect::<Vec<_>>()
            };
            self.component.values = self.typed(clause, Column::Values, run, |settler, values| {
                for valuation in values.iter_mut() {
                    settler.formula(&mut valuation.value);
                }
            });
            let valued: rustc_hash::FxHashSet<_> =
                valuations.iter().map(|valuation| &valuation.name.text).collect();
            due.retain(|symbol| !valued.contains(&symbol.name));
        }
        if let Some(first) = due
            .first()
            .filter(|_| !self.scope.is_incomplete && !self.outline.has_errors && !self.is_prob)
        {
            let message = format!(
                "VALUES gives no value to {}",
                listed(due.iter().map(|symbol| &symbol.name))
            );
            self.notes.report(
                Diagnostic::new(&rules::MISSING_VALUATION, place, message)
                    .with_related(first.declaration, "declared here"),
            );
        }
    }

    fn valuations(&self) -> Option<(&'a Clause, &'a [ast::Valuation])> {
        let clause = self
            .outline
            .clause(ClauseKind::Values)
            .filter(|_| self.scope.kind == ComponentKind::Implementation)?;
        if let ClauseBody::Values(valuations) = &clause.syntax.body {
            Some((clause, valuations))
        } else {
            None
        }
    }
}

impl Typer<'_> {
    fn valuation<'v>(
        &mut self,
        syntax: &'v ast::Valuation,
        seen: &mut FxHashMap<&'v str, Span>,
    ) -> Option<Valuation> {
        let (name, span, value) =
            (&syntax.name.text, self.span(syntax.name.span), self.expression(&syntax.value));
        self.unvalued.remove(name);
        let Some(found) = self.scope.find(name) else {
            self.resolve(name, syntax.name.span, Role::Write);
            return None;
        };
        let Datum { reference, sort } = found.datum.clone();
        self.notes.record(span, Subject::Datum(reference.clone()), Role::Write);
        let refusal = |message| Diagnostic::new(&rules::INVALID_VALUATION, span, message);
        if !is_to_value(&found) {
            let message = format!(
                "`{name}` is {}{}, which takes no value here",
                reference.symbol.kind.describe(),
                found.origin.describe()
            );
            self.notes.report(
                refusal(message).with_related(reference.symbol.declaration, "declared here"),
            );
        } else if let Some(first) = seen.insert(name, span) {
            self.notes.report(
                refusal(format!("`{name}` is valued twice")).with_related(first, "first here"),
            );
        } else {
            let sort = sort.unwrap_or_else(|| self.lost());
            let fits = self.expect(value.span, &value.sort, &sort);
            let is_set = reference.symbol.kind == SymbolKind::DeferredSet;
            if fits
                && is_set
                && !self.is_prob
                && !matches!(sort.element(), Some(Sort::Int | Sort::Deferred(_)))
            {
                self.notes.error(
                    &rules::INVALID_VALUATION,
                    value.span,
                    "a deferred set is valued by an interval or another deferred set",
                );
            }
        }
        Some(Valuation { target: reference, value, span: self.span(syntax.span) })
    }
}

/// What a linked machine has too is valued there.
pub fn is_to_value(found: &Found) -> bool {
    let kind = found.datum.reference.symbol.kind;
    found.origin == Origin::Own
        && matches!(kind, SymbolKind::DeferredSet | SymbolKind::Constant { concrete: true })
}
