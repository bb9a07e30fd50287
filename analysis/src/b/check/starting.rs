//! The clauses on data that a new component needs: all at once for a skeleton, or one by one as
//! quick fixes. The fixes are made when the editor asks, and are no part of the diagnostics.

use prover::Sort;
use syntax::b::ast::ClauseKind;

use super::fixes::{add_conjunct, add_entries, clause_text};
use super::interface::{exports, interface, scope};
use super::operation::{typed_initialisation, typed_operation};
use super::placeholders::{Placeholders, assigned};
use super::scope::Scope;
use super::values::is_to_value;
use super::visibility::Origin;
use super::{Subject, describe_sort, listed, occurrence_at, rules};
use crate::b::ir::{ComponentKind, Reference, Symbol, SymbolKind};
use crate::{Db, Diagnostic, Fix, Location, SourceFile, project};

/// The types that are offered for a datum of which the text tells nothing.
const COMMON_TYPES: [&str; 3] = ["NAT", "INT", "BOOL"];

/// VALUES, the variables, their types and the INITIALISATION for a component that will refine the
/// one in `file`. An implementation keeps only the variables that B0 has a type for.
pub fn data_clauses(db: &Db, file: SourceFile, kind: ComponentKind) -> String {
    let (Some(scope), Some(exports)) = (scope(db, file), exports(db, file)) else {
        return String::new();
    };
    let is_b0 = kind == ComponentKind::Implementation;
    let data = || exports.data.iter().map(|(name, datum)| (name, &*datum.reference.symbol));
    let needs_value = |symbol: &&Symbol| {
        matches!(symbol.kind, SymbolKind::DeferredSet | SymbolKind::Constant { concrete: true })
    };
    let unvalued = data().map(|(_, symbol)| symbol).filter(needs_value).filter(|_| is_b0);
    let mut placeholders = placeholders(db, scope, is_b0, unvalued.collect());
    let values = placeholders.valuations();
    let (mut names, mut types, mut settings) = (Vec::new(), Vec::new(), Vec::new());
    for (name, symbol) in data().filter(|(_, symbol)| symbol.kind.is_variable()) {
        if symbol.kind.is_abstract() {
            if is_b0 {
                let Some(set) = placeholders.b0_type(symbol) else { continue };
                types.push(format!("{name} : {set}"));
            }
            names.push(name.to_string());
        }
        settings.extend(placeholders.initialisation(name, symbol));
    }
    let clauses = [
        (ClauseKind::Values, values),
        (variables_clause(kind), names),
        (ClauseKind::Invariant, types),
        (ClauseKind::Initialisation, settings),
    ];
    let clauses = clauses.into_iter().filter(|(_, entries)| !entries.is_empty());
    clauses.map(|(clause, entries)| clause_text(clause, kind, &entries) + "\n").collect()
}

/// The fixes for a diagnostic of a component in classical B, if it is about something absent.
pub fn starting_fixes(db: &Db, diagnostic: &Diagnostic) -> Vec<Fix> {
    let (place, is) = (diagnostic.place, |rule: &crate::Rule| diagnostic.code == rule.code);
    let Some(scope) = scope(db, place.file) else { return Vec::new() };
    let mut fixes = Vec::new();
    if is(&rules::MISSING_VALUATION) {
        fixes.extend(add_values(db, scope));
    }
    if (is(&rules::MISSING_CLAUSE) || is(&rules::UNTYPED)) && diagnostic.fixes.is_empty() {
        fixes.extend(add_types(db, scope, place));
    }
    if is(&rules::MISSING_CLAUSE) || is(&rules::NOT_INITIALISED) {
        fixes.extend(add_initialisation(db, scope));
    }
    if is(&rules::NOT_VISIBLE) || is(&rules::READ_ONLY) {
        fixes.extend(keep_variable(db, scope, place));
    }
    fixes
}

fn placeholders<'a>(
    db: &'a Db,
    scope: &'a Scope,
    is_b0: bool,
    unvalued: Vec<&'a Symbol>,
) -> Placeholders<'a> {
    let valued = scope.retyped.0.iter().filter(|(_, sort)| *sort == Sort::Int).map(|it| &*it.0);
    let due = unvalued.iter().filter(|symbol| symbol.kind == SymbolKind::DeferredSet);
    let integer_sets = valued.chain(due.copied().map(|symbol| &*symbol.name)).collect();
    Placeholders { db, scope, is_b0, unvalued, integer_sets }
}

fn variables_clause(kind: ComponentKind) -> ClauseKind {
    match kind {
        ComponentKind::Implementation => ClauseKind::ConcreteVariables,
        _ => ClauseKind::AbstractVariables,
    }
}

fn add_values(db: &Db, scope: &Scope) -> Option<Fix> {
    let values = &interface(db, scope.file)?.component.values;
    let above = scope.abstraction.iter().flat_map(|(_, exports)| &exports.data);
    let data = above.filter(|(name, _)| !scope.own.contains_key(*name)).chain(&scope.own);
    let due = data.filter(|(name, _)| {
        scope.find(name).is_some_and(|found| is_to_value(&found))
            && values.iter().all(|valuation| valuation.target.symbol.name != **name)
    });
    let due = due.map(|(_, datum)| &*datum.reference.symbol).collect();
    let entries = placeholders(db, scope, true, due).valuations();
    add_entries(db, scope, ClauseKind::Values, &entries, "Add the missing values".to_owned())
}

fn add_initialisation(db: &Db, scope: &Scope) -> Option<Fix> {
    let present = typed_initialisation(db, scope.file);
    let is_set = |variable: &Reference| {
        let mut names = present.iter().flat_map(|typed| &typed.notes.occurrences);
        names.any(|name| {
            name.role == super::Role::Write
                && name.subject.declaration() == variable.symbol.declaration
        })
    };
    let is_typed = |variable: &Reference| {
        scope.find(&variable.spelled()).is_some_and(|found| found.datum.sort.is_some())
    };
    let is_b0 = scope.kind == ComponentKind::Implementation;
    let placeholders = placeholders(db, scope, is_b0, Vec::new());
    let (mut names, mut entries) = (Vec::new(), Vec::new());
    for variable in scope.owned_variables().iter().filter(|it| is_typed(it) && !is_set(it)) {
        let name = variable.spelled();
        if let Some(entry) = placeholders.initialisation(&name, &variable.symbol) {
            entries.push(entry);
            names.push(name);
        }
    }
    let title = format!("Initialise {}", listed(names.iter()));
    add_entries(db, scope, ClauseKind::Initialisation, &entries, title)
}

/// Declares again a variable of the abstraction that the code names.
fn keep_variable(db: &Db, scope: &Scope, place: Location) -> Option<Fix> {
    let name = datum_at(db, place).filter(|it| it.symbol.kind.is_variable())?.spelled();
    scope.find(&name).filter(|found| found.origin == Origin::Vanishing)?;
    let clause = variables_clause(scope.kind);
    let title = format!("Declare `{name}` in {}", clause.keyword());
    add_entries(db, scope, clause, &[name.to_string()], title)
}

fn add_types(db: &Db, scope: &Scope, place: Location) -> Vec<Fix> {
    let Some(Reference { symbol, .. }) = datum_at(db, place) else { return Vec::new() };
    let clause = match symbol.kind {
        SymbolKind::Variable { .. } => ClauseKind::Invariant,
        SymbolKind::Constant { .. } => ClauseKind::Properties,
        SymbolKind::ScalarParameter => ClauseKind::Constraints,
        _ => return Vec::new(),
    };
    if scope.own.get(&symbol.name).is_none_or(|datum| datum.sort.is_some()) {
        return Vec::new();
    }
    let sets = match assigned_sort(db, scope.file, &symbol.name) {
        Some(Sort::Int) => vec!["NAT".to_owned(), "INT".to_owned()],
        Some(sort) => vec![describe_sort(sort)],
        None => COMMON_TYPES.map(str::to_owned).into(),
    };
    let conjuncts = sets.into_iter().map(|set| format!("{} : {set}", symbol.name));
    conjuncts.filter_map(|conjunct| add_conjunct(db, scope, clause, conjunct)).collect()
}

/// The sort of a value that the component assigns to a variable.
fn assigned_sort<'db>(db: &'db Db, file: SourceFile, name: &str) -> Option<&'db Sort> {
    fn is_known(sort: &Sort) -> bool {
        match sort {
            Sort::Carrier(_) => false,
            Sort::Set(element) => is_known(element),
            Sort::Pair(pair) => is_known(&pair.0) && is_known(&pair.1),
            Sort::Record(fields) => fields.iter().all(|(_, sort)| is_known(sort)),
            _ => true,
        }
    }
    let headings = project::outline(db, file)?.operations.iter();
    let operations = headings.filter_map(|heading| typed_operation(db, file, heading.key));
    let bodies = typed_initialisation(db, file).into_iter().chain(operations);
    let values = bodies.filter_map(|typed| assigned(&typed.operation.body, name));
    values.map(|value| &value.sort).find(|sort| is_known(sort))
}

fn datum_at(db: &Db, place: Location) -> Option<&Reference> {
    match &occurrence_at(db, place.file, place.range.start())?.subject {
        Subject::Datum(datum) => Some(datum),
        _ => None,
    }
}
