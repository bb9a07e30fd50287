//! Refinement chains: a machine, then each component that refines the one before it.

use crate::b::check;
use crate::b::ir::{Component, ComponentKind};
use crate::{Db, SourceFile, project};

/// The chain that ends with a component. `None` if one of its files holds no component.
pub fn chain_down_to(db: &Db, file: SourceFile) -> Option<Vec<&Component>> {
    let mut chain = vec![check::component(db, file)?];
    while let Some(above) = chain[0].refines.filter(|above| !has_file(&chain, *above)) {
        chain.insert(0, check::component(db, above)?);
    }
    Some(chain)
}

/// Each chain that leads from a machine to one of its implementations.
pub fn chains_to_implementations<'db>(
    db: &'db Db,
    machine: &'db Component,
) -> Vec<Vec<&'db Component>> {
    let mut found = Vec::new();
    extend(db, &mut vec![machine], &mut found);
    found
}

/// Collects each way to extend `chain` down to an implementation.
fn extend<'db>(db: &'db Db, chain: &mut Vec<&'db Component>, found: &mut Vec<Vec<&'db Component>>) {
    let Some(last) = chain.last().copied() else { return };
    if last.kind == ComponentKind::Implementation {
        found.push(chain.clone());
        return;
    }
    for &file in project::refinements(db, last.file) {
        if let Some(below) = check::component(db, file)
            && !has_file(chain, below.file)
        {
            chain.push(below);
            extend(db, chain, found);
            chain.pop();
        }
    }
}

fn has_file(chain: &[&Component], file: SourceFile) -> bool {
    chain.iter().any(|level| level.file == file)
}
