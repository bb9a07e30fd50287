//! The parameters that an event shares with the events that it extends or refines.

use indexmap::IndexSet;

use crate::b::check;
use crate::b::ir::{Operation, Span, SubstitutionKind};
use crate::{Db, SourceFile, project};

/// Each declaration of a parameter of this name, paired with that in the abstract event. An event
/// that extends another has declarations of its own for what it inherits.
pub fn shared_parameters(db: &Db, name: &str, files: &[SourceFile]) -> Vec<(Span, Span)> {
    // A machine may pass a parameter down without ever naming it.
    let chains = files.iter().flat_map(|file| project::abstractions(db, *file).chain([*file]));
    let files: IndexSet<SourceFile> = chains.collect();
    let mut pairs = Vec::new();
    for component in files.into_iter().filter_map(|file| check::component(db, file)) {
        let Some(above) = component.refines.filter(|_| component.method.rules().has_events) else {
            continue;
        };
        for event in &component.operations {
            let Some(event) = check::operation(db, component.file, event.clone()) else { continue };
            let Some(own) = parameter(event, name) else { continue };
            let namesake = event.refines.is_empty().then_some(&event.name);
            for refined in event.refines.iter().chain(namesake) {
                let refined = check::operation(db, above, refined.clone());
                pairs.extend(refined.and_then(|it| parameter(it, name)).map(|other| (other, own)));
            }
        }
    }
    pairs
}

fn parameter(event: &Operation, name: &str) -> Option<Span> {
    let SubstitutionKind::Any { variables, .. } = &event.body.kind else { return None };
    Some(variables.iter().find(|variable| variable.name == name)?.declaration)
}
