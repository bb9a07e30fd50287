//! The state of typing one item, and its names: locals, their order of typing, and lookup under the
//! visibility rules.
//!
//! Both dialects type by unification. Atelier B's adds that a name is typed, by a typing predicate
//! or a first write, before any other use.

use std::ops::Range;
use std::sync::Arc;

use prover::Sort;
use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::SmolStr;
use syntax::b::ast;

use super::names::{Occurrence, Region, Role, Subject};
use super::overloads::Postponed;
use super::scope::{Datum, Found, Scope};
use super::unify::{Unifier, describe};
use super::visibility::{Access, Column, Origin};
use super::{closest, respell, rules};
use crate::Notation;
use crate::NotationRules;
use crate::b::ir::{LinkKind, Reference, Span, Symbol, SymbolKind};
use crate::{Db, Diagnostic, Dialect, Rule, Settings, settings};

/// What typing finds besides the typed form.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Notes {
    pub diagnostics: Vec<Diagnostic<Span>>,
    pub occurrences: Vec<Occurrence>,
    pub regions: Vec<Region>,
    /// The instance that each `missing-sees` diagnostic is about, in their order, for its fix.
    pub missing_sees: Vec<String>,
    /// An error was found here, or something that is used here has one.
    pub has_errors: bool,
}

pub struct Typer<'a> {
    pub db: &'a Db,
    pub scope: &'a Scope,
    pub settings: &'a Settings,
    pub is_prob: bool,
    pub notation: &'static NotationRules,
    pub item: u32,
    pub column: Column,
    pub unifier: Unifier,
    pub postponed: Vec<Postponed>,
    pub notes: Notes,
    /// Every name that the item declares or types, in or out of scope.
    pub locals: Vec<Local>,
    /// The variables that `$0` may follow here, by declaration.
    pub before: Vec<Span>,
    pub in_loop_invariant: bool,
    /// In VALUES, the names that have no value yet.
    pub unvalued: FxHashSet<SmolStr>,
    /// For the predicate of an `#` that is a conjunct, the predicate that it is a conjunct of and
    /// may type names for.
    pub enclosing: FxHashMap<ast::Span, ast::Span>,
    /// How many `or`, `not`, `=>`, binders and applications enclose the formula at hand. Atelier B
    /// does not look for untyped names inside those.
    pub depth: u32,
    in_scope: FxHashMap<SmolStr, usize>,
}

pub struct Local {
    /// Its sort may be an unknown until the item is settled.
    pub symbol: Arc<Symbol>,
    pub state: State,
    pub is_used: bool,
    /// The predicate that may type it.
    pub typed_by: Option<ast::Span>,
    /// The [`Typer::depth`] of that predicate.
    pub depth: u32,
    /// Its first use while untyped, of those that are tolerated if it is typed later.
    early_use: Option<Span>,
    hides: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    Untyped,
    Typed,
    /// Used while untyped: the diagnostic of that index says so.
    Reported(usize),
}

/// A name, resolved.
pub struct Resolved {
    pub reference: Reference,
    pub sort: Sort,
    pub local: Option<usize>,
}

/// Looking for a near spelling reads every name in scope, which a text full of faults must not do
/// for each.
const SPELLING_HINT_LIMIT: usize = 20;

impl Notes {
    pub fn report(&mut self, diagnostic: Diagnostic<Span>) {
        self.has_errors |= diagnostic.is_error();
        self.diagnostics.push(diagnostic);
    }

    pub fn error(&mut self, rule: &Rule, span: Span, message: impl Into<String>) {
        self.report(Diagnostic::new(rule, span, message));
    }

    pub fn record(&mut self, span: Span, subject: Subject, role: Role) {
        self.occurrences.push(Occurrence { span, subject, role });
    }

    pub fn append(&mut self, other: Notes) {
        self.diagnostics.extend(other.diagnostics);
        self.occurrences.extend(other.occurrences);
        self.regions.extend(other.regions);
        self.has_errors |= other.has_errors;
    }

    /// After a syntax error, other faults of the item are most likely its echoes.
    pub fn silence(&mut self) {
        self.diagnostics.clear();
        self.has_errors = true;
    }
}

impl<'a> Typer<'a> {
    pub fn new(db: &'a Db, scope: &'a Scope, item: u32, column: Column) -> Typer<'a> {
        let settings = settings(db, scope.file);
        Typer {
            db,
            scope,
            settings,
            is_prob: settings.dialect == Dialect::Prob,
            notation: Notation::of(db, scope.file).rules(),
            item,
            column,
            unifier: Unifier::default(),
            postponed: Vec::new(),
            notes: Notes::default(),
            locals: Vec::new(),
            before: Vec::new(),
            in_loop_invariant: false,
            unvalued: FxHashSet::default(),
            enclosing: FxHashMap::default(),
            depth: 0,
            in_scope: FxHashMap::default(),
        }
    }

    pub fn span(&self, tokens: ast::Span) -> Span {
        Span::new(self.scope.file, self.item, tokens)
    }

    pub fn error(&mut self, rule: &Rule, tokens: ast::Span, message: impl Into<String>) {
        self.notes.error(rule, self.span(tokens), message);
    }

    /// An unknown sort, in the place of one that a fault reported elsewhere has lost.
    pub fn lost(&mut self) -> Sort {
        self.notes.has_errors = true;
        self.unifier.fresh()
    }

    pub fn describe(&self, sort: &Sort) -> String {
        crate::b::theory::spelling::without_theories(&describe(&self.unifier.resolve(sort)))
    }

    /// Unifies, or reports at `span` that `found` is not what was expected.
    pub fn expect(&mut self, span: Span, found: &Sort, expected: &Sort) -> bool {
        let fits = self.unifier.unify(found, expected);
        if !fits {
            self.notes.report(self.mismatch(span, found, expected));
        }
        fits
    }

    pub fn mismatch(&self, span: Span, found: &Sort, expected: &Sort) -> Diagnostic<Span> {
        let is_homogeneous = expected.ends().is_some_and(|(from, to)| from == to);
        let expected = match self.describe(expected).as_str() {
            "POW(? * ?)" if is_homogeneous => "a relation from a set to itself".to_owned(),
            "POW(POW(?))" => "a set of sets".to_owned(),
            "POW(?)" => "a set".to_owned(),
            "POW(? * ?)" => "a relation".to_owned(),
            "POW(INTEGER * ?)" => "a sequence".to_owned(),
            sort => format!("`{sort}`"),
        };
        Diagnostic::new(
            &rules::TYPE_MISMATCH,
            span,
            format!("expected {expected}, found `{}`", self.describe(found)),
        )
    }

    /// Brings into scope a symbol that is declared elsewhere, with its sort or to be typed here.
    pub fn adopt(&mut self, symbol: &Symbol, sort: Option<Sort>) -> usize {
        let state = if sort.is_some() || self.is_prob { State::Typed } else { State::Untyped };
        let sort = sort.unwrap_or_else(|| self.unifier.fresh());
        let index = self.locals.len();
        let hides = self.in_scope.insert(symbol.name.clone(), index);
        let symbol = Arc::new(Symbol { sort, ..symbol.clone() });
        self.locals.push(Local {
            symbol,
            state,
            is_used: false,
            typed_by: None,
            depth: 0,
            early_use: None,
            hides,
        });
        index
    }

    /// Declares a name, which must differ from those of the locals from `first` on.
    pub fn declare(
        &mut self,
        name: &ast::Name,
        kind: SymbolKind,
        sort: Option<Sort>,
        first: usize,
    ) {
        let (text, declaration) = (&name.text, self.span(name.span));
        let twin = self.local(text).filter(|index| *index >= first);
        if let Some(twin) = twin {
            let diagnostic = Diagnostic::new(
                &rules::NAME_CLASH,
                declaration,
                format!("`{text}` is declared twice"),
            );
            self.notes.report(
                diagnostic
                    .with_related(self.locals[twin].symbol.declaration, "first declared here"),
            );
            self.locals[twin].state = State::Typed;
        } else if text.contains('.') && !self.is_prob {
            self.error(
                &rules::INVALID_NAME,
                name.span,
                format!("`{text}` is {}, so it takes no prefix", kind.describe()),
            );
        }
        if kind != SymbolKind::Bound
            && !self.is_prob
            && let Some(outer) = self.scope.own.get(text)
        {
            let hidden = &outer.reference.symbol;
            let message = format!("`{text}` hides {} of this component", hidden.kind.describe());
            self.notes.report(
                Diagnostic::new(&rules::HIDDEN_NAME, declaration, message)
                    .with_related(hidden.declaration, "declared here"),
            );
        }
        let index =
            self.adopt(&Symbol { name: text.clone(), kind, sort: Sort::Int, declaration }, sort);
        let reference = self.resolved(index).reference;
        self.notes.record(declaration, Subject::Datum(reference), Role::Declaration);
    }

    /// Declares names that are in scope over `extent`, until [`Typer::close`].
    pub fn open(
        &mut self,
        names: &[ast::Name],
        kind: SymbolKind,
        extent: ast::Span,
    ) -> Range<usize> {
        let first = self.locals.len();
        for name in names {
            self.declare(name, kind, None, first);
        }
        self.mark_region(first..self.locals.len(), extent);
        first..self.locals.len()
    }

    pub fn mark_region(&mut self, locals: Range<usize>, extent: ast::Span) {
        let region =
            Region { span: self.span(extent), column: self.column, symbols: self.symbols(locals) };
        self.notes.regions.push(region);
    }

    pub fn symbols(&self, locals: Range<usize>) -> Vec<Arc<Symbol>> {
        self.locals[locals].iter().map(|local| local.symbol.clone()).collect()
    }

    pub fn close(&mut self, locals: Range<usize>) -> Vec<Arc<Symbol>> {
        for local in self.locals[locals.clone()].iter().rev() {
            match local.hides {
                Some(outer) => self.in_scope.insert(local.symbol.name.clone(), outer),
                None => self.in_scope.remove(&local.symbol.name),
            };
        }
        self.symbols(locals)
    }

    pub fn local(&self, name: &str) -> Option<usize> {
        self.in_scope.get(name).copied()
    }

    /// Reports those of the locals that are still untyped, at their declaration or at `place`.
    pub fn require_typed(&mut self, locals: impl IntoIterator<Item = usize>, place: Option<Span>) {
        for index in locals {
            let Local { symbol, state: State::Untyped, .. } = &self.locals[index] else { continue };
            let message = format!("nothing gives `{}` a type", symbol.name);
            let place = self.locals[index].early_use.or(place).unwrap_or(symbol.declaration);
            let diagnostic = Diagnostic::new(&rules::UNTYPED, place, message);
            self.report_untyped(index, diagnostic);
        }
    }

    /// Resolves a name that is read or written.
    pub fn resolve(&mut self, name: &str, tokens: ast::Span, role: Role) -> Option<Resolved> {
        let span = self.span(tokens);
        let resolved = match self.local(name) {
            Some(index) => {
                self.locals[index].is_used = true;
                let resolved = self.resolved(index);
                let symbol = &resolved.reference.symbol;
                if role == Role::Write
                    && !matches!(symbol.kind, SymbolKind::Output | SymbolKind::Local)
                {
                    self.report_read_only(name, span, symbol, Origin::Own);
                } else if role != Role::Write {
                    self.check_typed(index, span);
                }
                resolved
            }
            None => {
                let Some(found) = self.scope.find(name) else {
                    self.report_unknown(name, span);
                    return None;
                };
                self.check_access(name, span, &found, role);
                let Datum { reference, sort } = found.datum;
                let sort = sort.map(|sort| self.instantiate(sort, &reference.symbol));
                Resolved { reference, sort: sort.unwrap_or_else(|| self.lost()), local: None }
            }
        };
        self.notes.record(span, Subject::Datum(resolved.reference.clone()), role);
        Some(resolved)
    }

    /// Reports a local that is read before it is typed.
    pub fn check_typed(&mut self, index: usize, span: Span) {
        let local = &mut self.locals[index];
        let is_written = matches!(local.symbol.kind, SymbolKind::Output | SymbolKind::Local);
        if local.state == State::Untyped
            && local.typed_by.is_some()
            && self.depth > local.depth
            && !is_written
        {
            local.early_use.get_or_insert(span);
            return;
        }
        let Local { symbol, state: State::Untyped, .. } = &self.locals[index] else { return };
        let diagnostic = match symbol.kind {
            SymbolKind::Output | SymbolKind::Local => {
                let message = format!(
                    "`{}` is read before anything writes it and gives it a type",
                    symbol.name
                );
                Diagnostic::new(&rules::READ_BEFORE_WRITE, span, message)
            }
            _ => Diagnostic::new(
                &rules::UNTYPED,
                span,
                format!("`{}` is used before it has a type", symbol.name),
            ),
        };
        self.report_untyped(index, diagnostic.with_related(symbol.declaration, "declared here"));
    }

    /// Notes that a typing predicate or a first write has just given the local its sort.
    pub fn mark_typed(&mut self, index: usize, source: Span) {
        if self.locals[index].state != State::Untyped {
            return;
        }
        self.locals[index].state = State::Typed;
        self.retry_postponed();
        let Local { symbol, early_use, .. } = &self.locals[index];
        if let Some(span) = early_use {
            self.notes.error(
                &rules::NONSTANDARD,
                *span,
                format!("`{}` is used before it has a type", symbol.name),
            );
        }
        if !self.notes.has_errors && !self.unifier.is_known(&symbol.sort) {
            let message = format!(
                "this does not fix the type of `{}`: `{}`",
                symbol.name,
                self.describe(&symbol.sort)
            );
            let help = "`{}`, `[]` and a record without labels take a type but give none; type the \
                 name first";
            self.notes
                .report(Diagnostic::new(&rules::AMBIGUOUS_TYPE, source, message).with_help(help));
        }
    }

    /// Adds the nearest of the candidates to a diagnostic about `name`.
    pub fn suggest(
        &self,
        diagnostic: Diagnostic<Span>,
        name: &str,
        candidates: impl Iterator<Item = SmolStr>,
    ) -> Diagnostic<Span> {
        if self.notes.diagnostics.len() > SPELLING_HINT_LIMIT {
            return diagnostic;
        }
        respell(diagnostic, closest(name, candidates))
    }

    /// Outside its theory, each use of a polymorphic operator has unknowns of its own for the type
    /// parameters.
    fn instantiate(&mut self, sort: Sort, symbol: &Symbol) -> Sort {
        if !self.notation.has_theories || symbol.declaration.file == self.scope.file {
            return sort;
        }
        let unknown = |parameter| (parameter, self.unifier.fresh());
        let assignment: Vec<_> =
            crate::b::theory::type_parameters(&sort).into_iter().map(unknown).collect();
        crate::b::theory::assign(&sort, &assignment)
    }

    fn resolved(&self, index: usize) -> Resolved {
        let symbol = self.locals[index].symbol.clone();
        let sort = self.unifier.shallow(&symbol.sort).clone();
        Resolved {
            reference: Reference { prefix: SmolStr::default(), symbol },
            sort,
            local: Some(index),
        }
    }

    fn report_untyped(&mut self, index: usize, diagnostic: Diagnostic<Span>) {
        // A definition that could not be read may well have typed it.
        if self.scope.is_incomplete && self.notes.has_errors {
            self.locals[index].state = State::Typed;
            return;
        }
        let Symbol { name, kind, .. } = &*self.locals[index].symbol;
        let place = match kind {
            SymbolKind::ScalarParameter => "CONSTRAINTS",
            SymbolKind::Constant { .. } => "PROPERTIES",
            SymbolKind::Variable { .. } => "the INVARIANT",
            SymbolKind::Input => "the PRE that opens the operation",
            _ => "its predicate",
        };
        let help = match kind {
            SymbolKind::Output | SymbolKind::Local => {
                format!("the first write to `{name}` gives it its type")
            }
            _ => format!("state `{name} : ...` as a conjunct of {place}, before any other use"),
        };
        self.locals[index].state = State::Reported(self.notes.diagnostics.len());
        self.notes.report(diagnostic.with_help(help));
    }

    fn check_access(&mut self, name: &str, span: Span, found: &Found, role: Role) {
        let (symbol, origin) = (&found.datum.reference.symbol, found.origin);
        let access = self.scope.access(self.db, name, found, self.column);
        if role == Role::Write && access != Access::Write {
            self.report_read_only(name, span, symbol, origin);
        } else if access == Access::Hidden {
            let (kind, column) = (symbol.kind.describe(), self.column.describe());
            let message = format!(
                "`{name}` is {kind}{}, which is not visible in {column}",
                origin.describe()
            );
            let mut diagnostic = Diagnostic::new(&rules::NOT_VISIBLE, span, message);
            if self.column == Column::Code && symbol.kind.is_abstract() {
                diagnostic = diagnostic.with_help(match origin {
                    Origin::Vanishing => {
                        "declare it again in this component, or use the data that refine it"
                    }
                    _ => "code reads concrete data only; call an operation that returns the value",
                });
            }
            self.notes.report(diagnostic.with_related(symbol.declaration, "declared here"));
        } else if self.column == Column::Invariant
            && origin == Origin::Link(LinkKind::Sees)
            && symbol.kind.is_variable()
        {
            let message = format!(
                "`{name}` is a seen variable, so the operations of its machine must keep this \
                 predicate"
            );
            self.notes.error(&rules::SEEN_IN_INVARIANT, span, message);
        } else if self.unvalued.contains(name) {
            let diagnostic = Diagnostic::new(
                &rules::INVALID_VALUATION,
                span,
                format!("`{name}` has no value yet"),
            );
            self.notes.report(diagnostic.with_help("value it earlier in the clause"));
        }
    }

    fn report_read_only(&mut self, name: &str, span: Span, symbol: &Symbol, origin: Origin) {
        let message = format!(
            "`{name}` is {}{}, which cannot be written here",
            symbol.kind.describe(),
            origin.describe()
        );
        let mut diagnostic = Diagnostic::new(&rules::READ_ONLY, span, message);
        if symbol.kind.is_variable()
            && matches!(origin, Origin::Link(LinkKind::Includes | LinkKind::Imports))
        {
            diagnostic = diagnostic.with_help("call an operation of that machine");
        }
        self.notes.report(diagnostic.with_related(symbol.declaration, "declared here"));
    }

    fn report_unknown(&mut self, name: &str, span: Span) {
        if self.scope.is_incomplete || name.is_empty() {
            self.notes.has_errors = true;
            return;
        }
        let scope = self.scope;
        let operation = scope.operations.get(name).copied();
        let diagnostic = match operation
            .or_else(|| Some(scope.find_operation(name)?.exported.declaration))
        {
            Some(declaration) => Diagnostic::new(
                &rules::EXPECTED_EXPRESSION,
                span,
                format!("`{name}` is an operation, not a datum"),
            )
            .with_help(format!(
                "an operation is called as a substitution: `result <-- {name}(...)`"
            ))
            .with_related(declaration, "declared here"),
            None => {
                let diagnostic = Diagnostic::new(
                    &rules::UNKNOWN_NAME,
                    span,
                    format!("`{name}` is not declared"),
                );
                self.suggest(diagnostic, name, self.in_scope.keys().cloned().chain(scope.names()))
            }
        };
        self.notes.report(diagnostic);
    }
}
