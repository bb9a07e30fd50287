//! The static check of B: names, types, visibility, B0 and architecture. It produces the typed form
//! of [`crate::b::ir`].
//!
//! A component is checked in parts, each a query without text offsets: its [`interface`], its
//! initialisation, and each operation. Other components read only its exports and the signatures of
//! its operations.
//!
//! - `interface` checks the clauses, with `declarations`, `linking`, `homonymy` and `values`.
//! - `operation` checks one operation, with `substitution`, `call` and `flow`.
//! - Both type their formulas with a `typer`: see `formula`, `binders`, `operators`, `overloads`,
//!   `unify` and `settle`. It finds names in a `scope`, and `names` lists them for the editor.
//! - `clauses` and `visibility` have the language manual's tables, and `b0` its rules for code.
//! - `completeness` and `architecture` have the rules on a whole component and a whole project.
//! - `rules` declares every diagnostic, `report` places them in the text, and `fixes` mends them.
//! - `starting` writes the clauses that a new component lacks, with values from `placeholders`.

mod architecture;
mod b0;
mod binders;
mod call;
mod clauses;
mod completeness;
mod declarations;
mod fixes;
mod flow;
mod formula;
mod homonymy;
mod interface;
mod linking;
mod names;
mod operation;
mod operators;
mod overloads;
mod placeholders;
mod report;
pub mod rules;
mod scope;
mod settle;
mod starting;
mod substitution;
#[cfg(test)]
mod tests;
mod typer;
mod unify;
mod values;
mod visibility;
mod walk;

pub use architecture::{has_state, unsafe_links};
pub use names::{
    Occurrence, Role, Subject, Visible, occurrence_at, occurrences, occurrences_in, visible_at,
};
pub use report::{diagnostics, unread_text};
use smol_str::SmolStr;
pub use starting::{data_clauses, starting_fixes};
pub use unify::describe as describe_sort;
pub use visibility::Origin;

use crate::b::ir::{Component, LinkKind, Operation, Span};
use crate::b::theory::specialised;
pub(crate) use crate::base::spelling::closest;
use crate::{Db, Diagnostic, SourceFile};

/// Everything but the bodies of the operations. `None` for a file that holds no component.
pub fn component(db: &Db, file: SourceFile) -> Option<&Component> {
    specialised(db, file).map_or_else(|| generic::component(db, file), |it| Some(&it.component))
}

/// An entry of OPERATIONS or EVENTS.
pub fn operation(db: &Db, file: SourceFile, name: SmolStr) -> Option<&Operation> {
    match specialised(db, file) {
        Some(specialised) => specialised.events.get(&name),
        None => generic::operation(db, file, name),
    }
}

/// An entry of LOCAL_OPERATIONS.
pub fn local_specification(db: &Db, file: SourceFile, name: SmolStr) -> Option<&Operation> {
    operation_at(db, *interface::scope(db, file)?.local_operations.get(&name)?)
}

/// The operation or local specification that a span lies in, such as that of
/// [`Subject::Operation`].
pub fn operation_at(db: &Db, span: Span) -> Option<&Operation> {
    Some(&operation::typed_operation(db, span.file, span.item)?.operation)
}

pub fn initialisation(db: &Db, file: SourceFile) -> Option<&Operation> {
    specialised(db, file)
        .map_or_else(|| generic::initialisation(db, file), |it| it.initialisation.as_ref())
}

/// The typed form in which the operators of Event-B theories are still polymorphic.
pub(crate) mod generic {
    use super::*;

    pub fn component(db: &Db, file: SourceFile) -> Option<&Component> {
        let component = &interface::interface(db, file)?.component;
        if component.has_errors || !has_late_errors(db, file) {
            Some(component)
        } else {
            faulty_component(db, file)
        }
    }

    pub fn operation(db: &Db, file: SourceFile, name: SmolStr) -> Option<&Operation> {
        operation_at(db, *interface::scope(db, file)?.operations.get(&name)?)
    }

    /// For the rules that make late errors. Empty if the clauses have an error already.
    pub fn properties(db: &Db, file: SourceFile) -> &[crate::b::ir::Formula] {
        let component = interface::interface(db, file).map(|interface| &interface.component);
        component
            .filter(|component| !component.has_errors)
            .map_or(&[], |component| &component.properties)
    }

    pub fn initialisation(db: &Db, file: SourceFile) -> Option<&Operation> {
        Some(&operation::typed_initialisation(db, file)?.operation)
    }
}

/// Offers another spelling for the name at the diagnostic's place.
fn respell(diagnostic: Diagnostic<Span>, near: Option<SmolStr>) -> Diagnostic<Span> {
    let Some(near) = near else { return diagnostic };
    let edits = vec![(diagnostic.place, near.to_string())];
    diagnostic
        .with_help(format!("did you mean `{near}`?"))
        .with_fix(format!("Change to `{near}`"), edits)
}

/// "`a`", "`a` and `b`", "`a`, `b`, `c`, `d`, `e` and 7 more".
fn listed(names: impl Iterator<Item = impl std::fmt::Display>) -> String {
    const SHOWN: usize = 5;
    let mut names: Vec<_> = names.map(|name| format!("`{name}`")).collect();
    if names.len() > SHOWN + 1 {
        let rest = names.split_off(SHOWN);
        names.push(format!("{} more", rest.len()));
    }
    let last = names.pop().unwrap_or_default();
    if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) }
}

/// The errors that the interface cannot know of, since finding them needs it.
#[salsa::tracked(returns(copy))]
fn has_late_errors(db: &dyn salsa::Database, file: SourceFile) -> bool {
    let links =
        interface::interface(db, file).into_iter().flat_map(|interface| &interface.component.links);
    let mut peers = links.filter(|link| link.kind == LinkKind::RefSees);
    !completeness::recursions(db, file).is_empty()
        || !crate::b::theory::uniformity::diagnostics(db, file).is_empty()
        || peers.any(|peer| {
            interface::interface(db, peer.machine).is_none_or(|peer| peer.component.has_errors)
        })
}

#[salsa::tracked(returns(as_ref))]
fn faulty_component(db: &dyn salsa::Database, file: SourceFile) -> Option<Component> {
    Some(Component { has_errors: true, ..interface::interface(db, file)?.component.clone() })
}
