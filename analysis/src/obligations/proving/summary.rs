//! What the verdicts on many obligations add up to: their counts, and the contradictions found.

use std::sync::Arc;

use prover::Verdict;
use rustc_hash::FxHashSet;

use crate::obligations::Obligation;
use crate::obligations::vacuity::{self, CheckedVerdict, Contradiction};
use crate::{Db, Diagnostic, Location, SourceFile, Span};

/// The verdicts of several obligations, counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub proved: usize,
    pub refuted: usize,
    pub unknown: usize,
    /// How many of the proofs did not need their goals.
    pub vacuous: usize,
    /// How many goals were decided without the conjuncts of a contradiction.
    pub set_aside: usize,
}

/// Gathers the contradictions that probes and goals have found, so as to report each once.
#[derive(Default)]
pub struct ContradictionReport {
    /// Each contradiction comes with the place to use if its hypotheses have none.
    of_probes: Vec<(Arc<Contradiction>, Location)>,
    of_goals: Vec<(Arc<Contradiction>, Location)>,
    /// The causes and conjuncts of the obligations that are not proved. A contradiction that
    /// follows from one of these needs no message of its own.
    unproved: FxHashSet<Span>,
}

impl Tally {
    pub fn of<'j>(verdicts: impl IntoIterator<Item = &'j CheckedVerdict>) -> Tally {
        let mut tally = Tally::default();
        for checked in verdicts {
            match checked.verdict {
                Verdict::Proved { .. } => tally.proved += 1,
                Verdict::Refuted { .. } => tally.refuted += 1,
                Verdict::Unknown { .. } => tally.unknown += 1,
            }
            tally.vacuous += usize::from(checked.is_vacuous);
            tally.set_aside += usize::from(!checked.set_aside.is_empty());
        }
        tally
    }

    pub fn total(self) -> usize {
        self.proved + self.refuted + self.unknown
    }
}

impl ContradictionReport {
    /// Adds what a probe of this component has found.
    pub fn add_probe(&mut self, file: SourceFile, found: Vec<Arc<Contradiction>>) {
        let start = Location { file, range: Default::default() };
        self.of_probes.extend(found.into_iter().map(|contradiction| (contradiction, start)));
    }

    /// Adds one of Balise's own obligations, with its verdict if it has one yet.
    pub fn add_obligation(
        &mut self,
        obligation: &Obligation,
        place: Location,
        checked: Option<&CheckedVerdict>,
    ) {
        if !checked.is_some_and(CheckedVerdict::is_proved) {
            self.unproved.extend([obligation.conjunct, obligation.span]);
        }
        if let Some(checked) = checked {
            self.add_set_aside(place, checked);
        }
    }

    /// Adds the contradictions that the goal at `place` was decided without.
    pub fn add_set_aside(&mut self, place: Location, checked: &CheckedVerdict) {
        self.of_goals.extend(checked.set_aside.iter().map(|found| (found.clone(), place)));
    }

    /// An error for each distinct contradiction, before the levels of the settings apply.
    pub fn errors(self, db: &Db) -> Vec<Diagnostic> {
        vacuity::diagnostics(db, self.of_probes.into_iter().chain(self.of_goals), &self.unproved)
    }
}
