//! All the diagnostics of a file, placed in the text, with the fixes that need the text or other
//! files.

use syntax::b::SyntaxDiagnostic;
use syntax::b::ast::{ClauseKind, ComponentKind};

use super::completeness::{check_file_name, missing_operations, recursions};
use super::fixes::{add_link, add_operations};
use super::names::all_notes;
use super::operation::{header, signature};
use super::{architecture, b0, listed, rules};
use crate::b::ir::Span;
use crate::project::{self, Source, locate, locate_in_definition};
use crate::{Db, Diagnostic, Severity, SourceFile};

/// Looking for the machine that declares a name reads the neighbouring files, so it is done for a
/// few names only.
const LINK_FIX_LIMIT: usize = 10;
/// How many of the missing operations have their specification pointed at.
const SHOWN_SPECIFICATIONS: usize = 5;

/// Those of a component or of a definition file. One may lie in a definition file that the
/// component reads.
#[salsa::tracked(returns(deref))]
pub fn diagnostics(db: &dyn salsa::Database, file: SourceFile) -> Vec<Diagnostic> {
    let source = project::source(db, file);
    let mut all: Vec<_> =
        source.parse.diagnostics.iter().map(|diagnostic| from_syntax(source, diagnostic)).collect();
    if source.parse.component.is_none() {
        return all;
    }
    let name = check_file_name(db, file);
    let typed = all_notes(db, file).flat_map(|notes| &notes.diagnostics);
    let mut missing_sees = all_notes(db, file).flat_map(|notes| &notes.missing_sees);
    let mut link_fixes = 0..LINK_FIX_LIMIT;
    for diagnostic in name
        .iter()
        .chain(typed)
        .chain(recursions(db, file))
        .chain(crate::b::theory::uniformity::diagnostics(db, file))
        .chain(b0::check_clauses(db, file))
        .chain(architecture::diagnostics(db, file))
    {
        let mut placed = place(db, diagnostic);
        if [rules::UNKNOWN_NAME.code, rules::UNKNOWN_OPERATION.code].contains(&placed.code)
            && link_fixes.next().is_some()
        {
            offer_link(db, file, &mut placed);
        } else if placed.code == rules::MISSING_SEES.code
            && let Some(name) = missing_sees.next()
        {
            placed.fixes.extend(add_link(db, file, ClauseKind::Sees, name));
        }
        all.push(placed);
    }
    all.extend(report_missing_operations(db, file));
    all.sort_by_key(|diagnostic| (diagnostic.place.file != file, diagnostic.place.range.start()));
    // A definition that is called twice brings its faults twice.
    all.dedup_by(|next, kept| next.place == kept.place && next.message == kept.message);
    all
}

/// The syntax errors after which the parser may have skipped text, even whole clauses.
pub fn unread_text(db: &Db, file: SourceFile) -> Vec<Diagnostic> {
    let source = project::source(db, file);
    let errors = source.parse.diagnostics.iter().filter(|it| it.is_error && !it.loses_nothing());
    errors.map(|error| from_syntax(source, error)).collect()
}

fn from_syntax(source: &Source, diagnostic: &SyntaxDiagnostic) -> Diagnostic {
    Diagnostic {
        code: diagnostic.code,
        severity: if diagnostic.is_error { Severity::Error } else { Severity::Warning },
        place: source.location(diagnostic.place),
        message: diagnostic.message.clone(),
        help: diagnostic.help.clone(),
        related: diagnostic
            .related
            .iter()
            .map(|(place, note)| (source.location(*place), note.clone()))
            .collect(),
        fixes: Vec::new(),
    }
}

/// A fault in a definition file is shown there; one in a definition of the component itself, at the
/// call.
fn place(db: &Db, diagnostic: &Diagnostic<Span>) -> Diagnostic {
    let mut placed = diagnostic.map_places(|span| locate(db, *span));
    for (fix, original) in placed.fixes.iter_mut().zip(&diagnostic.fixes) {
        for ((place, _), (span, _)) in
            fix.edits.iter_mut().zip(&original.edits).filter(|(_, (span, _))| span.start < span.end)
        {
            *place = locate_in_definition(db, *span).unwrap_or(*place);
        }
    }
    match locate_in_definition(db, diagnostic.place) {
        Some(written) if written.file != placed.place.file => {
            let call = std::mem::replace(&mut placed.place, written);
            placed.with_related(call, "in the definition that is called here")
        }
        Some(written) => placed.with_related(written, "written in this definition"),
        None => placed,
    }
}

/// If a neighbouring machine declares the name that is unknown, offers a link to it.
fn offer_link(db: &Db, file: SourceFile, diagnostic: &mut Diagnostic) {
    let Some(name) =
        diagnostic.place.file.text(db).get(std::ops::Range::<usize>::from(diagnostic.place.range))
    else {
        return;
    };
    let (Some(own), links) = (project::node(db, file), &project::links(db, file).links) else {
        return;
    };
    let is_linked = |other| {
        links.iter().any(|link| link.target == Some(other))
            || project::abstractions(db, file).any(|it| it == other)
    };
    let is_operation = diagnostic.code == rules::UNKNOWN_OPERATION.code;
    let machines = project::neighbours(db, file)
        .filter(|(_, other)| other.text(db).contains(name) && !is_linked(*other));
    let Some((machine, other)) =
        { machines }.find(|(_, other)| declares(db, *other, name, is_operation))
    else {
        return;
    };
    let owning = if own.kind == ComponentKind::Implementation {
        ClauseKind::Imports
    } else {
        ClauseKind::Includes
    };
    let clauses =
        if is_operation { [owning, ClauseKind::Sees] } else { [ClauseKind::Sees, owning] };
    diagnostic.help =
        Some(format!("`{machine}` declares it; add `{} {machine}`", clauses[0].keyword()));
    diagnostic.related.extend(
        project::node(db, other)
            .map(|node| (locate(db, node.span), format!("this machine declares `{name}`"))),
    );
    diagnostic
        .fixes
        .splice(0..0, clauses.into_iter().filter_map(|clause| add_link(db, file, clause, machine)));
}

fn declares(db: &Db, file: SourceFile, name: &str, is_operation: bool) -> bool {
    use ClauseKind::{AbstractConstants, AbstractVariables, ConcreteConstants, ConcreteVariables};
    let is_machine = |outline: &&project::Outline| {
        matches!(outline.header.kind, ComponentKind::Machine | ComponentKind::System)
    };
    let Some(outline) = project::outline(db, file).filter(is_machine) else { return false };
    if is_operation {
        return outline.operations.iter().any(|operation| operation.syntax.name.text == name);
    }
    let sets = outline.sets().flat_map(|(_, set)| set.elements.iter().flatten().chain([&set.name]));
    let data = [AbstractConstants, ConcreteConstants, AbstractVariables, ConcreteVariables]
        .into_iter()
        .flat_map(|kind| outline.names(kind));
    sets.chain(data.map(|(_, name)| name)).any(|declared| declared.text == name)
}

fn report_missing_operations(db: &Db, file: SourceFile) -> Option<Diagnostic> {
    let (missing, node) = (missing_operations(db, file), project::node(db, file)?);
    missing.first()?;
    let message =
        format!("`{}` does not define {}", node.name, listed(missing.iter().map(|(name, _)| name)));
    let mut diagnostic = Diagnostic::new(&rules::MISSING_OPERATION, locate(db, node.span), message);
    diagnostic.related = missing
        .iter()
        .map(|(name, span)| (locate(db, *span), format!("`{name}` is specified here")))
        .take(SHOWN_SPECIFICATIONS)
        .collect();
    let headings =
        missing.iter().filter_map(|(name, span)| Some(header(name, signature(db, *span)?)));
    diagnostic.fixes.extend(add_operations(db, file, headings));
    Some(diagnostic)
}
