//! A component without the bodies of its operations: its scope, its typed clauses, and what it
//! offers to others.
//!
//! Components under REFSEES may need one another's constants. They are typed in a few rounds, each
//! of which reads the drafts of the round before, so no query depends on itself.

use std::sync::Arc;

use prover::Sort;
use smol_str::SmolStr;
use syntax::b::ast::{self, ClauseBody, ClauseKind};

use super::scope::{Datum, ExportedOperation, Exports, Instance, Renaming, Scope, Table};
use super::settle::Settler;
use super::typer::{Notes, Typer};
use super::visibility::Column;
use super::{b0, clauses, rules};
use crate::Method;
use crate::b::ir::{Component, ComponentKind, Formula, LinkKind, Span, SymbolKind};
use crate::project::{self, HEADER, Item, Outline};
use crate::{Db, Diagnostic, Dialect, SourceFile, settings};

/// How often a constant's type may hop from one component under REFSEES to another.
const DRAFT_ROUNDS: u8 = 3;

#[derive(Debug, PartialEq, Eq)]
pub struct Interface {
    pub component: Component,
    pub notes: Notes,
    scope: Arc<Scope>,
    exports: Arc<Exports>,
}

pub struct Builder<'a> {
    pub db: &'a Db,
    pub outline: &'a Outline,
    pub is_prob: bool,
    /// `None` but for a draft.
    pub round: Option<u8>,
    pub scope: Scope,
    pub component: Component,
    pub notes: Notes,
    /// The names that lead to a component that is missing.
    pub missing: Vec<SmolStr>,
}

pub type Clause = Item<Arc<ast::Clause>>;

#[salsa::tracked(returns(as_ref))]
pub fn interface(db: &dyn salsa::Database, file: SourceFile) -> Option<Interface> {
    build(db, file, None)
}

/// Apart from the interface, so that an edit to a predicate that changes no type re-types no
/// operation.
#[salsa::tracked(returns(as_deref))]
pub fn scope(db: &dyn salsa::Database, file: SourceFile) -> Option<Arc<Scope>> {
    Some(interface(db, file)?.scope.clone())
}

#[salsa::tracked(returns(clone))]
pub fn exports(db: &dyn salsa::Database, file: SourceFile) -> Option<Arc<Exports>> {
    Some(interface(db, file)?.exports.clone())
}

#[salsa::tracked(returns(clone))]
fn draft_exports(db: &dyn salsa::Database, file: SourceFile, round: u8) -> Option<Arc<Exports>> {
    Some(build(db, file, Some(round))?.exports)
}

fn build(db: &Db, file: SourceFile, round: Option<u8>) -> Option<Interface> {
    let outline = project::outline(db, file)?;
    let mut builder = Builder::new(db, file, outline, round);
    let arguments = builder.link();
    clauses::check(outline, &builder.scope, settings(db, file).dialect, &mut builder.notes);
    builder.declare();
    builder.retype_sets();
    builder.component.constraints =
        builder.typing_clause(ClauseKind::Constraints, Column::Constraints);
    builder.component.properties =
        builder.typing_clause(ClauseKind::Properties, Column::Properties);
    builder.instantiate(&arguments);
    builder.glue();
    builder.values();
    builder.component.invariant = builder.typing_clause(ClauseKind::Invariant, Column::Invariant);
    builder.assertions();
    builder.promote(&arguments);
    Some(builder.finish())
}

impl<'a> Builder<'a> {
    fn new(db: &'a Db, file: SourceFile, outline: &'a Outline, round: Option<u8>) -> Builder<'a> {
        let kind = match outline.header.kind {
            ast::ComponentKind::Machine => ComponentKind::Machine,
            ast::ComponentKind::Refinement => ComponentKind::Refinement,
            ast::ComponentKind::Implementation => ComponentKind::Implementation,
            ast::ComponentKind::System => ComponentKind::System,
        };
        let scope = Scope {
            file,
            kind,
            method: if kind == ComponentKind::System { Method::EventB } else { Method::ClassicalB },
            is_incomplete: outline.is_incomplete || outline.clause(ClauseKind::Freetypes).is_some(),
            own: Table::default(),
            links: Vec::new(),
            abstraction: None,
            retyped: Renaming::default(),
            operations: Default::default(),
            local_operations: Default::default(),
        };
        let component = Component {
            file,
            name: outline.header.name.text.clone(),
            kind,
            span: Span::new(file, HEADER, outline.header.name.span),
            method: Method::ClassicalB,
            has_errors: false,
            parameters: Vec::new(),
            refines: None,
            links: Vec::new(),
            sets: Vec::new(),
            constants: Vec::new(),
            variables: Vec::new(),
            inherited_variables: Vec::new(),
            homonyms: Vec::new(),
            constraints: Vec::new(),
            properties: Vec::new(),
            invariant: Vec::new(),
            assertions: Vec::new(),
            values: Vec::new(),
            retyped_sets: Vec::new(),
            variant: None,
            operations: Vec::new(),
            local_operations: Vec::new(),
            promoted: Vec::new(),
        };
        let (is_prob, notes) = (settings(db, file).dialect == Dialect::Prob, Notes::default());
        Builder { db, outline, is_prob, round, scope, component, notes, missing: Vec::new() }
    }

    pub fn span(&self, item: u32, tokens: ast::Span) -> Span {
        Span::new(self.scope.file, item, tokens)
    }

    /// What a linked component offers in this round. `None` in the first round of one under
    /// REFSEES.
    pub fn exports_of(&self, file: SourceFile, clause: ClauseKind) -> Option<Arc<Exports>> {
        match (clause, self.round) {
            (ClauseKind::Refsees, round) => {
                draft_exports(self.db, file, round.unwrap_or(DRAFT_ROUNDS).checked_sub(1)?)
            }
            (_, Some(round)) => draft_exports(self.db, file, round),
            (_, None) => exports(self.db, file),
        }
    }

    /// Types a part of a clause. `settle` gets what `run` gave, once all its sorts are known.
    pub fn typed<T>(
        &mut self,
        clause: &Clause,
        column: Column,
        run: impl FnOnce(&mut Typer) -> T,
        settle: impl FnOnce(&mut Settler, &mut T),
    ) -> T {
        let mut typer = Typer::new(self.db, &self.scope, clause.key, column);
        let mut result = run(&mut typer);
        let mut settler = typer.finish();
        settle(&mut settler, &mut result);
        let mut notes = settler.into_notes();
        if clause.syntax.has_errors {
            notes.silence();
        }
        self.notes.append(notes);
        result
    }

    /// Reports that something needs a clause, unless a syntax error may have swallowed that.
    pub fn require_clause(&mut self, kind: ClauseKind, span: Span, subject: &str) {
        self.notes.has_errors = true;
        if !self.scope.is_incomplete && !self.outline.has_errors {
            self.notes.error(
                &rules::MISSING_CLAUSE,
                span,
                format!("{subject} needs the clause {}", kind.keyword()),
            );
        }
    }

    /// CONSTRAINTS, PROPERTIES or INVARIANT, which type the component's data of one kind.
    fn typing_clause(&mut self, kind: ClauseKind, column: Column) -> Vec<Formula> {
        let is_due = |datum: &&Datum| {
            let typed_in = match datum.reference.symbol.kind {
                SymbolKind::ScalarParameter => ClauseKind::Constraints,
                SymbolKind::Constant { .. } => ClauseKind::Properties,
                _ => ClauseKind::Invariant,
            };
            typed_in == kind && datum.sort.is_none()
        };
        let mut due: Vec<_> = self
            .scope
            .own
            .values()
            .filter(is_due)
            .map(|datum| datum.reference.symbol.clone())
            .collect();
        // A datum of an abstraction that failed to type it is not this component's fault.
        due.retain(|symbol| self.scope.in_abstraction(&symbol.name).is_none());
        let Some(clause) = self.outline.clause(kind) else {
            if let Some(first) = due.first() {
                self.require_clause(
                    kind,
                    first.declaration,
                    &format!("the type of `{}`", first.name),
                );
            }
            return Vec::new();
        };
        let ClauseBody::Formula(syntax) = &clause.syntax.body else { return Vec::new() };
        // A second clause of this kind is an error of its own, and a lost declaration may have
        // typed them.
        let is_reliable = self.outline.clauses_of(kind).count() == 1 && !self.scope.is_incomplete;
        let run = |typer: &mut Typer| {
            typer.notes.has_errors |= !is_reliable && !due.is_empty();
            for symbol in &due {
                typer.adopt(symbol, None);
            }
            let conjuncts = typer.typing_conjuncts(syntax, 0..due.len());
            if is_reliable {
                typer.require_typed(0..due.len(), None);
            }
            (
                conjuncts,
                typer
                    .symbols(0..due.len())
                    .into_iter()
                    .map(|symbol| (symbol, false))
                    .collect::<Vec<_>>(),
            )
        };
        let (conjuncts, symbols) =
            self.typed(clause, column, run, |settler, (conjuncts, symbols)| {
                for conjunct in conjuncts.iter_mut() {
                    settler.formula(conjunct);
                }
                for (symbol, is_typed) in symbols.iter_mut() {
                    *is_typed = settler.symbol(symbol);
                }
            });
        for (symbol, is_typed) in symbols {
            let sort = is_typed.then(|| symbol.sort.clone());
            self.scope.own.insert(symbol.name.clone(), Datum::declared(symbol, sort));
        }
        conjuncts
    }

    /// ASSERTIONS and VARIANT.
    fn assertions(&mut self) {
        let outline = self.outline;
        for clause in outline.clauses_of(ClauseKind::Assertions) {
            let ClauseBody::Formulas(all) = &clause.syntax.body else { continue };
            for syntax in all {
                let run = |typer: &mut Typer| typer.typing_conjuncts(syntax, 0..0);
                let conjuncts = self.typed(clause, Column::Invariant, run, |settler, conjuncts| {
                    for conjunct in conjuncts.iter_mut() {
                        settler.formula(conjunct);
                    }
                });
                self.component.assertions.extend(conjuncts);
            }
        }
        if let Some(clause) = outline.clause(ClauseKind::Variant)
            && let ClauseBody::Formula(syntax) = &clause.syntax.body
        {
            let run = |typer: &mut Typer| {
                let variant = typer.expression(syntax);
                if !typer.notation.has_set_variants
                    || typer.unifier.shallow(&variant.sort).element().is_none()
                {
                    typer.expect(variant.span, &variant.sort, &Sort::Int);
                }
                variant
            };
            self.component.variant =
                Some(self.typed(clause, Column::Invariant, run, Settler::formula));
        }
    }

    fn finish(mut self) -> Interface {
        self.list_declarations();
        if self.outline.clause(ClauseKind::Initialisation).is_none()
            && b0::is_on(settings(self.db, self.scope.file), "Variables_Initialisation")
            && let Some(first) = self.scope.owned_variables().first()
        {
            let symbol = &first.symbol;
            let place = if symbol.declaration.file == self.scope.file {
                symbol.declaration
            } else {
                self.component.span
            };
            self.require_clause(
                ClauseKind::Initialisation,
                place,
                &format!("the variable `{}`", symbol.name),
            );
        }

        let links = self
            .scope
            .links
            .iter()
            .filter(|link| link.kind != LinkKind::RefSees)
            .map(|link| &link.exports);
        let mut linked = links.chain(self.scope.abstraction.iter().map(|(_, exports)| exports));
        self.component.has_errors =
            self.notes.has_errors || self.outline.has_errors || linked.any(|it| it.has_errors);
        self.component.method = self.scope.method;
        self.component.inherited_variables = self.scope.inherited_variables().collect();
        let exports = Arc::new(if self.scope.kind == ComponentKind::Implementation {
            Exports::default()
        } else {
            self.exports()
        });
        Interface {
            component: self.component,
            notes: self.notes,
            scope: Arc::new(self.scope),
            exports,
        }
    }

    fn exports(&self) -> Exports {
        let (scope, mut exports) = (&self.scope, Exports::default());
        if let Some((_, above)) = &scope.abstraction {
            let kept =
                above.data.iter().filter(|(_, datum)| !datum.reference.symbol.kind.is_abstract());
            exports.data.extend(kept.map(|(name, datum)| (name.clone(), datum.clone())));
            exports.operations = above.operations.clone();
            exports.is_incomplete = above.is_incomplete;
        }
        for link in &scope.links {
            match link.kind {
                LinkKind::Sees => exports.seen.push(link.instance.clone()),
                LinkKind::Uses => exports.used.push(link.instance.clone()),
                LinkKind::Includes => {
                    exports.data.extend(link.data().map(|(name, datum)| (name, link.adapt(datum))));
                    exports.included.extend(link.instances());
                }
                LinkKind::Imports | LinkKind::RefSees => {}
            }
        }
        // What a seen machine values by homonymy is that machine's from here on.
        for homonym in self
            .component
            .homonyms
            .iter()
            .filter(|homonym| !homonym.concrete.symbol.kind.is_variable())
        {
            let seen = scope.links.iter().filter(|link| link.kind == LinkKind::Sees);
            if { seen }.any(|link| link.find(&homonym.concrete.symbol.name).is_some()) {
                exports.data.shift_remove(&homonym.concrete.symbol.name);
            }
        }
        exports.data.extend(scope.own.iter().map(|(name, datum)| (name.clone(), datum.clone())));
        let own = self
            .component
            .operations
            .iter()
            .filter(|name| !scope.local_operations.contains_key(*name));
        let own = own.filter_map(|name| {
            Some((
                name,
                ExportedOperation {
                    declaration: *scope.operations.get(name)?,
                    prefix: "".into(),
                    renaming: Renaming::default(),
                },
            ))
        });
        let promoted = self
            .component
            .promoted
            .iter()
            .filter_map(|(name, _)| Some((name, scope.find_operation(name)?.exported)));
        if scope.abstraction.is_none() || scope.method.rules().refinement_adds_operations {
            for (name, exported) in promoted.chain(own) {
                exports.operations.entry(name.clone()).or_insert(exported);
            }
        }
        exports.parameters = self.component.parameters.clone();
        exports.method = scope.method;
        exports.has_errors = self.component.has_errors;
        exports.is_incomplete |= scope.is_incomplete;
        exports.missing = self.missing.clone();
        exports
    }

    pub fn clash(&mut self, name: &str, span: Span, other: Span, what: &str) {
        let diagnostic = Diagnostic::new(
            &rules::NAME_CLASH,
            span,
            format!("`{name}` is already the name of {what}"),
        );
        self.notes.report(diagnostic.with_related(other, "declared here"));
    }
}

impl super::scope::Linked {
    /// The instance itself, then those that it includes at any depth.
    pub fn instances(&self) -> impl Iterator<Item = Instance> {
        let inner = self.exports.included.iter();
        let inner = inner
            .map(|inner| Instance { prefix: self.prefixed(&inner.prefix), machine: inner.machine });
        [self.instance.clone()].into_iter().chain(inner)
    }
}
