//! The quick fixes that add text to a component. The views of its tree tell where the text goes.
//!
//! They write classical B, so a file that has no tree of B gets none.

use syntax::b::Expanded;
use syntax::b::ast::ClauseKind;
use syntax::b::views::{Clause, Operation};
use text_size::TextRange;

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
    let (after, text) = match (last, component.clause(ClauseKind::Operations)) {
        (Some(last), _) => (last.range(), format!(";\n\n{stubs}")),
        (None, Some(empty)) => (empty.item_range(), format!("\n{stubs}")),
        (None, None) => {
            let clause = component.clauses().last()?;
            let end = last_operation(&clause).map_or(clause.item_range(), |last| last.range());
            (end, format!("\nOPERATIONS\n{stubs}"))
        }
    };
    let edits = vec![insertion(db, file, &tree, after, &text)];
    Some(Fix { title: "Add the missing operations".into(), edits })
}

fn last_operation(clause: &Clause) -> Option<Operation> {
    clause.operations().filter(|operation| operation.name().is_some()).last()
}

/// Inserts text after a range of the tree, with the line ends of the file.
fn insertion(
    db: &Db,
    file: SourceFile,
    tree: &Expanded<'_>,
    after: TextRange,
    text: &str,
) -> (Location, String) {
    let text =
        if file.text(db).contains("\r\n") { text.replace('\n', "\r\n") } else { text.to_owned() };
    (Location { file, range: TextRange::empty(tree.locate(after).end()) }, text)
}
