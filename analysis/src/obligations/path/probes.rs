//! Asks whether what a path has assumed can hold. `vacuity` answers.

use std::sync::Arc;

use prover::{Goal, Term};

use super::{Entry, EntryKind, GoalClass, MAX_SIZE, Path};
use crate::obligations::{Justification, Origin, Probe, Provenance};

impl Path<'_> {
    /// At the end of a branch, asks whether the assumptions made in it can hold. One probe covers
    /// them all.
    pub fn probe(&mut self) {
        let is_new = |entry: &&Arc<Entry>| {
            self.probed.as_ref().is_none_or(|probed| !Arc::ptr_eq(probed, entry))
        };
        let is_assumed_here = |entry: &Arc<Entry>| {
            entry.guards.starts_with(&self.guards)
                && match &entry.kind {
                    EntryKind::Fact { origin, .. } => origin.justification.is_assumption(),
                    EntryKind::Write { .. } => false,
                }
        };
        let Some(later) = self.entries.iter().rev().take_while(is_new).position(is_assumed_here)
        else {
            return;
        };
        // One alternative may be without an outcome. It is the choice as a whole that must have
        // one.
        if self.guards.iter().any(|guard| self.alternatives.contains(guard)) {
            return;
        }
        let entries = &self.entries[..self.entries.len() - later];
        let question = self.goal(entries, Term::bool(false), GoalClass::Other);
        self.probed = entries.last().cloned();
        self.push_probe(question, Vec::new());
    }

    /// Asks whether `feasible` held before the entries from `mark` on, which assume that it did.
    pub fn probe_feasibility(&mut self, mark: usize, feasible: Term) {
        let assumed = self.entries[mark..].iter().filter_map(|entry| match &entry.kind {
            EntryKind::Fact { origin, .. }
                if matches!(
                    origin.justification,
                    Justification::Outcome { .. } | Justification::InitialOutcome
                ) =>
            {
                Some(Origin::clone(origin))
            }
            _ => None,
        });
        let outcome: Vec<Origin> = assumed.collect();
        if !outcome.is_empty() && !self.context.shows(&feasible) {
            self.push_probe(self.goal(&self.entries[..mark], feasible, GoalClass::Other), outcome);
        }
    }

    fn push_probe(&mut self, (goal, mut provenance): (Goal, Provenance), outcome: Vec<Origin>) {
        provenance.probes = self.graph.hypotheses.probe.iter().cloned().collect();
        self.size += goal.local.len();
        if self.size <= MAX_SIZE {
            self.group.probes.push(Arc::new(Probe::new(
                self.operation.clone(),
                goal,
                provenance,
                outcome,
            )));
        }
    }
}
