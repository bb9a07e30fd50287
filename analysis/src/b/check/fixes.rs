//! The quick fixes that add text to a component. The views of its tree tell where the text goes.
//!
//! They write classical B, so a file that has no tree of B gets none.

use syntax::b::Expanded;
use syntax::b::TokenKind;
use syntax::b::ast::{self, BinaryOp, ClauseBody, ClauseKind, FormulaKind};
use syntax::b::views::{Clause, Operation};
use text_size::{TextRange, TextSize};

use super::scope::Scope;
use crate::b::ir::{ComponentKind, Span};
use crate::{Db, Fix, Location, SourceFile, project};

/// Adds a machine to a clause of links, or that clause after the header and REFINES.
pub fn add_link(db: &Db, file: SourceFile, kind: ClauseKind, machine: &str) -> Option<Fix> {
    let tree = project::source(db, file).parse.expanded();
    let component = tree.file.component()?;
    let last_of = |kind| {
        let references = component.clause(kind)?.references();
        Some(references.filter(|it| it.name().is_some()).last()?.range())
    };
    let clause = format!("{} {machine}", kind.keyword());
    let (after, text) = match (last_of(kind), last_of(ClauseKind::Refines)) {
        (Some(last), _) => (last, format!(", {machine}")),
        (None, Some(refined)) => (refined, format!("\n{clause}")),
        (None, None) => (component.header()?.range(), format!("\n{clause}")),
    };
    Some(Fix {
        title: format!("Add `{clause}`"),
        edits: vec![insertion(db, file, &tree, after, &text)],
    })
}

/// Adds an empty operation for each heading, with an OPERATIONS clause if there is none.
pub fn add_operations(
    db: &Db,
    file: SourceFile,
    headings: impl Iterator<Item = String>,
) -> Option<Fix> {
    let stubs =
        headings.map(|heading| format!("    {heading} =\n    BEGIN\n        skip\n    END"));
    let stubs = stubs.collect::<Vec<_>>().join(";\n\n");
    let tree = project::source(db, file).parse.expanded();
    let component = tree.file.component()?;
    let own_clauses = component.clauses().filter(|it| it.kind() == Some(ClauseKind::Operations));
    let last = own_clauses.filter_map(|clause| last_operation(&clause)).last();
    let edit = match (last, component.clause(ClauseKind::Operations)) {
        (Some(last), _) => insertion(db, file, &tree, last.range(), &format!(";\n\n{stubs}")),
        (None, Some(empty)) => {
            insertion(db, file, &tree, empty.item_range(), &format!("\n{stubs}"))
        }
        (None, None) => {
            new_clause(db, file, ClauseKind::Operations, &format!("OPERATIONS\n{stubs}"))?
        }
    };
    Some(Fix { title: "Add the missing operations".into(), edits: vec![edit] })
}

/// Adds names, valuations or substitutions to the end of a clause, which is made if need be.
pub fn add_entries(
    db: &Db,
    scope: &Scope,
    kind: ClauseKind,
    entries: &[String],
    title: String,
) -> Option<Fix> {
    entries.first()?;
    let file = scope.file;
    let present = match kind {
        // The outline leaves out its body.
        ClauseKind::Initialisation => project::initialisation_syntax(db, file),
        _ => project::outline(db, file)?.clause(kind),
    };
    let edit = match present {
        Some(clause) => {
            let separator = match &clause.syntax.body {
                ClauseBody::Substitution(ast::Substitution {
                    kind: ast::SubstitutionKind::Sequence(_),
                    ..
                }) => ";\n    ",
                _ => separator(kind, scope.kind),
            };
            let whole = project::locate(db, Span::new(file, clause.key, clause.syntax.span));
            let text = format!("{separator}{}", entries.join(separator));
            text_at(db, file, whole.range.end(), &text)
        }
        None => new_clause(db, file, kind, &clause_text(kind, scope.kind, entries))?,
    };
    Some(Fix { title, edits: vec![edit] })
}

/// Puts a conjunct at the start of a clause, which is made if need be.
pub fn add_conjunct(db: &Db, scope: &Scope, kind: ClauseKind, conjunct: String) -> Option<Fix> {
    let (file, title) = (scope.file, format!("Add `{conjunct}`"));
    let Some(clause) = project::outline(db, file)?.clause(kind) else {
        return add_entries(db, scope, kind, &[conjunct], title);
    };
    let ClauseBody::Formula(predicate) = &clause.syntax.body else { return None };
    let range = project::locate(db, Span::new(file, clause.key, predicate.span)).range;
    let edits = if is_conjunction(predicate) {
        vec![text_at(db, file, range.start(), &format!("{conjunct} & "))]
    } else {
        let opening = text_at(db, file, range.start(), &format!("{conjunct} & ("));
        vec![opening, text_at(db, file, range.end(), ")")]
    };
    Some(Fix { title, edits })
}

/// A whole clause, without a final line end.
pub fn clause_text(kind: ClauseKind, component: ComponentKind, entries: &[String]) -> String {
    format!("{}\n    {}", kind.keyword(), entries.join(separator(kind, component)))
}

fn separator(kind: ClauseKind, component: ComponentKind) -> &'static str {
    match kind {
        ClauseKind::Initialisation if component != ComponentKind::Implementation => " ||\n    ",
        ClauseKind::Initialisation | ClauseKind::Values => ";\n    ",
        ClauseKind::ConcreteVariables | ClauseKind::AbstractVariables => ", ",
        _ => " &\n    ",
    }
}

/// Whether the predicate keeps its meaning after `P &` without brackets.
fn is_conjunction(predicate: &ast::Formula) -> bool {
    match &predicate.kind {
        FormulaKind::Or(_) | FormulaKind::Binary(BinaryOp::Implies, ..) => false,
        FormulaKind::And(parts) => parts.first().is_none_or(is_conjunction),
        _ => true,
    }
}

/// Inserts a clause before the first that usually follows it, or else before the component's END.
/// The tree of the text as written tells where, since the other lacks the DEFINITIONS.
fn new_clause(
    db: &Db,
    file: SourceFile,
    kind: ClauseKind,
    clause: &str,
) -> Option<(Location, String)> {
    let tree = project::source(db, file).parse.written();
    let component = tree.component()?;
    let follows = |other: ClauseKind| {
        other > kind && other != ClauseKind::Definitions && kind != ClauseKind::Operations
    };
    let next = component.clauses().find(|clause| clause.kind().is_some_and(follows));
    let next = next.and_then(|clause| clause.keyword()).or_else(|| component.end());
    let next = next.map_or(tree.range().end(), |token| token.text_range().start());
    // The first line end after the code before it, so that comments stay with what they are about.
    let mut line_end = None;
    for token in tree.tokens().take_while(|token| token.text_range().end() <= next) {
        match token.kind().token() {
            Some(TokenKind::Whitespace) if line_end.is_none() => {
                let blanks = token.text().find(['\r', '\n']).map(|at| &token.text()[..at]);
                line_end = blanks.map(|it| token.text_range().start() + TextSize::of(it));
            }
            Some(kind) if kind.is_trivia() => {}
            _ => line_end = None,
        }
    }
    Some(match line_end {
        Some(offset) => text_at(db, file, offset, &format!("\n{clause}")),
        None => text_at(db, file, next, &format!("\n{clause}\n")),
    })
}

fn last_operation(clause: &Clause) -> Option<Operation> {
    clause.operations().filter(|operation| operation.name().is_some()).last()
}

/// Inserts text after a range of the tree.
fn insertion(
    db: &Db,
    file: SourceFile,
    tree: &Expanded<'_>,
    after: TextRange,
    text: &str,
) -> (Location, String) {
    text_at(db, file, tree.locate(after).end(), text)
}

/// Inserts text, with the line ends of the file.
fn text_at(db: &Db, file: SourceFile, offset: TextSize, text: &str) -> (Location, String) {
    let text =
        if file.text(db).contains("\r\n") { text.replace('\n', "\r\n") } else { text.to_owned() };
    (Location { file, range: TextRange::empty(offset) }, text)
}
