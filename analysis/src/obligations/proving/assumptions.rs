//! What the proofs of a project take for granted, since no obligation among them establishes it.

use std::fmt;

use smol_str::SmolStr;

use crate::b::check;
use crate::b::ir::LinkKind;
use crate::{Db, SourceFile, obligations, project, settings};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Assumption {
    IntegerRange {
        min_int: i64,
        max_int: i64,
    },
    /// An imported machine has no implementation among the sources.
    NoImplementation {
        machine: SmolStr,
    },
    /// Nothing refines a component that has PROPERTIES, so nothing gives its constants values.
    NoValues {
        component: SmolStr,
    },
    /// A component has obligations, but was not among those proved.
    NotProved {
        component: SmolStr,
    },
}

/// The assumptions that the components in `sources` bring, with repetitions. `proved` lists those
/// whose obligations were given to the prover.
pub fn assumptions(db: &Db, sources: &[SourceFile], proved: &[SourceFile]) -> Vec<Assumption> {
    let is_refined = |file: SourceFile| !project::refinements(db, file).is_empty();
    let mut found = Vec::new();
    for component in sources.iter().filter_map(|file| check::component(db, *file)) {
        let (file, name) = (component.file, &component.name);
        let settings = settings(db, file);
        let (min_int, max_int) = (settings.min_int, settings.max_int);
        found.push(Assumption::IntegerRange { min_int, max_int });
        for link in &component.links {
            if link.kind == LinkKind::Imports
                && !is_refined(link.machine)
                && let Some(machine) = check::component(db, link.machine)
            {
                found.push(Assumption::NoImplementation { machine: machine.name.clone() });
            }
        }
        if !component.properties.is_empty() && component.refines.is_none() && !is_refined(file) {
            found.push(Assumption::NoValues { component: name.clone() });
        }
        if !proved.contains(&file) && !obligations::of_file(db, file).is_empty() {
            found.push(Assumption::NotProved { component: name.clone() });
        }
    }
    found
}

impl fmt::Display for Assumption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Assumption::IntegerRange { min_int, max_int } => {
                write!(f, "MININT is {min_int} and MAXINT is {max_int}.")
            }
            Assumption::NoImplementation { machine } => write!(
                f,
                "`{machine}` has no implementation here: its code is taken to meet its \
                 specification."
            ),
            Assumption::NoValues { component } => write!(
                f,
                "The PROPERTIES of `{component}` are assumed: no VALUES clause here shows that \
                 they can be met."
            ),
            Assumption::NotProved { component } => write!(
                f,
                "The obligations of `{component}` are assumed: it was not among the paths given."
            ),
        }
    }
}
