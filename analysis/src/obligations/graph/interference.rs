//! Finds the seen instances that a call may change, which a goal must then forget.

use super::InstanceGraph;
use crate::b::ir::{Component, ComponentKind};
use crate::obligations::{Fallible, NoGoal};
use crate::{Db, project};

/// A seen instance that the code behind a link may change, although the link's specification does
/// not say so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interference {
    /// The index among the component's own links.
    pub link: usize,
    pub seen: usize,
}

impl InstanceGraph {
    /// Empty where the project keeps to the rules of architecture.
    pub(super) fn find_interferences(
        &self,
        db: &Db,
        component: &Component,
    ) -> Fallible<Vec<Interference>> {
        let seen: Vec<usize> =
            self.seen_roots().filter(|root| !self.instances[*root].state.is_empty()).collect();
        let mut found = Vec::new();
        if component.kind != ComponentKind::Implementation || seen.is_empty() {
            return Ok(found);
        }
        for (link, &target) in self.instances[0].links.iter().enumerate() {
            let target = &self.instances[target];
            let changed = project::changed_by_code(db, (target.prefix.clone(), target.file))
                .ok_or(NoGoal::TooManyImports)?;
            for &seen in &seen {
                if changed.iter().any(|name| self.may_be_named(seen, name)) {
                    found.push(Interference { link, seen });
                }
            }
        }
        Ok(found)
    }

    /// Whether a name may mean a seen instance. The prefix of that instance counts from an ancestor
    /// of its seer, which may lie above the component or below.
    fn may_be_named(&self, seen: usize, (prefix, file): &project::InstanceName) -> bool {
        let Some(own) = Some(&self.instances[seen]).filter(|seen| seen.file == *file) else {
            return false;
        };
        let seers =
            (0..self.instances.len()).filter(|seer| self.instances[*seer].links.contains(&seen));
        let mut ancestors = seers
            .flat_map(|seer| self.instances.ancestors(seer))
            .map(|ancestor| &self.instances[ancestor]);
        own.prefix.ends_with(prefix.as_str())
            || ancestors
                .any(|ancestor| prefix.strip_prefix(ancestor.prefix.as_str()) == Some(&own.prefix))
    }
}
