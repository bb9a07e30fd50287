//! What the implementations of a machine import. A module is a machine with its refinements and
//! implementations.
//!
//! A specification does not say which instances its code changes, so a proof that sees one of them
//! has to ask here.

use rustc_hash::FxHashSet;
use smol_str::{SmolStr, format_smolstr};
use syntax::b::ast::{ClauseKind, ComponentKind};

use super::{Link, abstractions, implementations, links, node, refinements};
use crate::{Db, SourceFile};

/// A machine under the prefixes that lead to it, with their dots.
pub type InstanceName = (SmolStr, SourceFile);

/// More instances than any real project has. Renamed imports can make their number exponential.
pub const MAX_INSTANCES: usize = 20_000;

/// The implementations at the end of each chain of refinements of a machine.
pub fn implementations_of(db: &Db, machine: SourceFile) -> Vec<SourceFile> {
    let (mut found, mut pending) = (Vec::new(), vec![machine]);
    while let Some(file) = pending.pop() {
        if is_implementation(db, file) {
            found.push(file);
        } else {
            pending.extend(refinements(db, file).iter().rev());
        }
    }
    found
}

/// Whether an instance that a machine includes is also the one that runs, and so the one that
/// others can see. A refinement may instead replace its variables by any others.
pub fn runs_included(db: &Db, machine: SourceFile, instance: &InstanceName) -> bool {
    runs_included_below(db, &mut vec![machine], instance)
}

/// The instances that the code behind an instance's operations may change, or `None` if they are
/// too many to list.
///
/// The code may call what it sees, whose code may change what it imports in turn. The prefix of
/// such an instance is counted from the SEES.
pub fn changed_by_code(db: &Db, start: InstanceName) -> Option<FxHashSet<InstanceName>> {
    let (mut changed, mut visited) = (FxHashSet::default(), FxHashSet::default());
    let mut pending = vec![start];
    while let Some((prefix, machine)) = pending.pop() {
        if !visited.insert((prefix.clone(), machine)) {
            continue;
        }
        if visited.len() > MAX_INSTANCES {
            return None;
        }
        let bodies = implementations_of(db, machine);
        let is_implemented = !bodies.is_empty();
        for body in if is_implemented { bodies } else { vec![machine] } {
            for (link, target) in resolved_links(db, body) {
                if link.clause == ClauseKind::Sees {
                    pending.push((link.prefix.clone(), target));
                } else if creates(link) && (is_implemented || !is_imported(db, target)) {
                    let instance = (format_smolstr!("{prefix}{}", link.prefix), target);
                    changed.insert(instance.clone());
                    pending.push(instance);
                }
            }
        }
    }
    Some(changed)
}

/// `path` holds the machines that lead here, and ends with the one that is asked about.
fn runs_included_below(db: &Db, path: &mut Vec<SourceFile>, instance: &InstanceName) -> bool {
    let Some(&machine) = path.last() else { return false };
    let bodies = implementations_of(db, machine);
    if bodies.is_empty() {
        return !is_imported(db, instance.1);
    }
    bodies.into_iter().all(|body| {
        let imports_it = |(link, target): (&Link, SourceFile)| {
            let Some(inner) = within(link, instance).filter(|_| creates(link)) else {
                return false;
            };
            if inner == (SmolStr::default(), target) {
                return true;
            }
            if path.contains(&target) || !includes(db, target, &inner) {
                return false;
            }
            path.push(target);
            let runs = runs_included_below(db, path, &inner);
            path.pop();
            runs
        };
        abstractions(db, body).all(|level| includes(db, level, instance))
            && resolved_links(db, body).any(imports_it)
    })
}

/// Whether a specification includes an instance, directly or not.
fn includes(db: &Db, specification: SourceFile, instance: &InstanceName) -> bool {
    resolved_links(db, specification).filter(|(link, _)| creates(link)).any(|(link, target)| {
        within(link, instance).is_some_and(|inner| {
            inner == (SmolStr::default(), target) || includes(db, target, &inner)
        })
    })
}

/// An instance as the target of a link would name it.
fn within(link: &Link, (prefix, machine): &InstanceName) -> Option<InstanceName> {
    Some((prefix.strip_prefix(link.prefix.as_str())?.into(), *machine))
}

/// Whether any implementation in the workspace imports an instance of a machine.
#[salsa::tracked(returns(copy))]
fn is_imported(db: &dyn salsa::Database, machine: SourceFile) -> bool {
    let mut all = implementations(db).flat_map(|file| resolved_links(db, file));
    all.any(|(link, target)| target == machine && creates(link))
}

fn is_implementation(db: &Db, file: SourceFile) -> bool {
    node(db, file).is_some_and(|node| node.kind == ComponentKind::Implementation)
}

fn creates(link: &Link) -> bool {
    matches!(link.clause, ClauseKind::Imports | ClauseKind::Includes | ClauseKind::Extends)
}

fn resolved_links(db: &Db, file: SourceFile) -> impl Iterator<Item = (&Link, SourceFile)> {
    links(db, file).links.iter().filter_map(|link| Some((link, link.target?)))
}
